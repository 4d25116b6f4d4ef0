import csv
from unittest.mock import patch

import numpy as np
import pytest
import small
import stim
from click.testing import CliRunner

from ionmux import Device, PulseProgram
from ionmux.cli import main
from ionmux.hardware import InputNotice
from ionmux.hardware.phonons import spectra
from ionmux.studies import sweep

BELL = stim.Circuit("R 0 1\nH 0\nCX 0 1\nM 0 1")
QUICK = {"rounds": 2, "strategy": "paper", "workers": 1}


def rows(folder):
    with (folder / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_noise_key_moves_its_faults_and_the_logical_error_and_a_rerun_only_adds(tmp_path):
    def swept(*values):
        tasks = []
        settings = {"device": small.device(), "scales": [1], "shots": 2000, "progress": tasks.append}
        result = sweep("surface3", tmp_path, vary={"t2": values}, **settings, **QUICK)
        return result.points, sum(each.task.startswith("Compiling") for each in tasks)

    (short, long), compiled = swept("50 ms", "0.5s")
    assert compiled == 2
    assert [float(row["t2_s"]) for row in rows(tmp_path)] == [0.05, 0.5]
    assert short.faults["dephasing"] == pytest.approx(10 * long.faults["dephasing"], rel=0.02)
    assert short.logical_low > long.logical_high
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")
    points, compiled = swept("0.05 s", "0.5s", None)
    assert (points[:2], compiled) == ((short, long), 1)
    assert (points[2].varied, points[2].faults.get("dephasing", 0)) == ({"t2_s": "null"}, 0)


def test_a_nested_device_key_solves_another_crystal_for_each_value_of_a_grid(tmp_path):
    vary = {"trap.x_khz": [500, 700], "noise.dephasing": ["all", "data"]}
    result = sweep("surface3", tmp_path, vary=vary, device=small.device(), shots=0, **QUICK)
    assert [(row["trap.x_hz"], row["dephasing"]) for row in rows(tmp_path)] == [
        (x, who) for x in ("500000.0", "700000.0") for who in ("all", "data")
    ]
    loose, tight = (PulseProgram.load(tmp_path / result.points[n].program).device for n in (0, 2))
    assert (loose.trap.x_hz, tight.trap.x_hz) == (5e5, 7e5)
    assert abs(tight.positions_um[:, 0]).max() < abs(loose.positions_um[:, 0]).max()


@pytest.mark.usefixtures("blank_pictures")
def test_a_value_that_cannot_be_compiled_is_announced_and_left_out(tmp_path):
    said = []
    vary = {"crystal.dead": [[0], list(range(11))]}
    result = sweep("surface3", tmp_path, vary=vary, device=small.device(), shots=0, announce=said.append, **QUICK)
    assert [point.varied for point in result.points] == [{"crystal.dead": "[0]"}]
    assert "needs 10 ions" in result.left_out[0]
    assert "crystal.dead = [0, 1, 2, 3," in said[0]


@pytest.mark.usefixtures("blank_pictures")
def test_points_on_one_device_share_the_spectra_of_its_phonons(tmp_path):
    fresh = Device.load("yb512").replace(crystal={"ions": 4})
    with patch.object(spectra, "in_plane_lines", wraps=spectra.in_plane_lines) as worked_out:
        sweep(BELL, tmp_path, vary={"t2_s": [1, 2]}, device=fresh, strategy="paper", shots=0)
    assert worked_out.call_count == 1


def test_both_envelopes_are_compared_with_the_papers_by_power_area_and_top_gate(tmp_path):
    settings = {"device": small.device(), "rounds": 2, "slots": [8], "effort": 0.01, "shots": 0}
    sweep("surface3", tmp_path, envelope=["sin2", "flat-top"], **settings)
    paper, sin2, flat = table = rows(tmp_path)
    assert [(row["strategy"], row["envelope"]) for row in table] == [
        ("paper", "sin2"),
        ("optimized", "sin2"),
        ("optimized", "flat-top"),
    ]
    assert float(flat["power_hz"]) < float(sin2["power_hz"])
    pulses = [pulse for slot in PulseProgram.load(tmp_path / paper["program"]).slots for pulse in slot.pulses]
    rabi_hz = [pulse.rabi_hz for pulse in pulses]
    assert float(paper["top_rabi_hz"]) == max(rabi_hz)
    # Two tones make 2 |sin|, whose mean is 4 / pi, and sin^2 has half the area of a square pulse.
    area_rad = 2 * np.pi * np.mean(rabi_hz) * float(paper["gate_time_s"]) * 4 / np.pi / 2
    assert float(paper["pulse_area_rad"]) == pytest.approx(area_rad)


@pytest.mark.usefixtures("blank_pictures")
def test_a_post_selected_sweep_gives_the_share_kept(tmp_path):
    options = {"device": small.device(), "slots": [8], "scales": [1], "shots": 500, **QUICK}
    (point,) = sweep("surface3", tmp_path, postselect="all", **options).points
    assert 0.5 < point.kept_share == float(rows(tmp_path)[0]["kept_share"]) < 0.99


def test_an_interrupted_rerun_leaves_the_finished_table_and_a_whole_one_replaces_it(tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    settings = {"device": small.device(), "shots": 0, "strategy": "paper"}
    sweep(BELL, tmp_path, vary={"t2_s": [1, 2]}, **settings)
    before = [(tmp_path / name).read_bytes() for name in ("sweep.csv", "sweep.png")]
    with pytest.raises(KeyboardInterrupt):
        sweep(BELL, tmp_path, vary={"t2_s": [1, 2]}, on_point=interrupt, **settings)
    assert [(tmp_path / name).read_bytes() for name in ("sweep.csv", "sweep.png")] == before
    sweep(BELL, tmp_path, vary={"t2_s": [3]}, **settings)
    assert [row["t2_s"] for row in rows(tmp_path)] == ["3.0"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"durations.detection": ["1 ms", "2 ms"], "readout_time": ["3 ms"]}, "readout_time_s overrides it"),
        ({"electronics.bits": [12, 16]}, "electronics.bits changed no power"),
    ],
)
@pytest.mark.usefixtures("blank_pictures")
def test_a_key_that_does_nothing_is_named(tmp_path, vary, message):
    with pytest.warns(InputNotice) as notices:
        sweep(BELL, tmp_path, vary=vary, device=small.device(), strategy="paper", shots=0)
    (remark,) = (str(notice.message) for notice in notices if "--vary" in str(notice.message))
    assert message in remark


@pytest.mark.parametrize("values", ["1,000", "500,1,000", "0,05"])
def test_a_comma_within_a_number_is_refused(tmp_path, values):
    result = CliRunner().invoke(main, ["sweep", "surface3", "--vary", f"drift_hz={values}", "-o", str(tmp_path)])
    assert (result.exit_code, "thousands separator" in result.stderr) == (2, True)


@pytest.mark.usefixtures("blank_pictures")
def test_a_sweep_is_no_silent_yes_in_the_papers_model(tmp_path):
    soft = small.device(40, "yb512-travelling").replace(trap={"x": "0.9 MHz", "y": "0.6 MHz", "z": "2.3 MHz"})
    notes, options = [], {"device": soft, "scales": [1], "shots": 6000, "vary": {"t2": ["0.5 s"]}, **QUICK}
    with pytest.warns(InputNotice, match="resonant with two phonons"):
        sweep("surface3", tmp_path, announce=notes.append, **options)
    (row,) = rows(tmp_path)
    assert (row["break_even"], row["conditions"]) == ("better", "in the paper's model only")
    assert any("in the paper's model only" in note for note in notes)
