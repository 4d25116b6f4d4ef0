import csv
from dataclasses import asdict

import numpy as np
import pytest

from ionmux.hardware import Device, InputError
from ionmux.hardware.faults.coherent import residual_flip_probability
from ionmux.hardware.forces.drive import Drives, entangling_angles_rad
from ionmux.studies.reproduction import FIGURES, reproduce
from ionmux.studies.reproduction.pairs import CalibratedPairs, crosstalk, random_gates

CHEAP = ("2a", "2b", "2c", "2d", "3a", "3b", "S1", "S3")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, said = tmp_path_factory.mktemp("paper"), []
    return folder, reproduce(folder, only=["s3", *CHEAP[:-1], "2A"], progress=said.append), said


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def row_of(comparisons, figure, words):
    (row,) = (row for row in comparisons if row.figure == figure and words in row.quantity)
    return row


def ours(comparisons, figure, words):
    return float(row_of(comparisons, figure, words).ours.split()[0])


@pytest.mark.parametrize(
    ("figure", "words", "published", "tolerance"),
    [
        ("2c", "Slope", 2, 0.1),
        ("3a", "nearest ion", 4.3, 0.02),
        ("3a", "farthest pair", 1, 0.1),
        ("3b", "10 kHz", 0.35, 0.1),
        ("3b", "50 kHz", 1.5, 0.1),
        ("3b", "200 kHz", 1.5, 0.1),
        ("S3", "Cycle time", 30.9, 0.02),
        ("S3", "Power", 200.9, 0.2),
    ],
)
def test_values_that_the_manual_says_agree_are_within_its_tolerance_of_the_papers(
    run, figure, words, published, tolerance
):
    assert ours(run[1], figure, words) == pytest.approx(published, rel=tolerance)
    assert row_of(run[1], figure, words).verdict == "agrees"


@pytest.mark.parametrize(
    ("figure", "words", "published", "cause"),
    [("2a", "Slope", -5, "one mode"), ("2b", "Slope", -10, "fixed"), ("3a", "nearest pair", 0.5, "alone")],
)
def test_slopes_that_miss_the_papers_by_over_a_tenth_are_reported_with_a_cause(run, figure, words, published, cause):
    row = row_of(run[1], figure, words)
    assert ours(run[1], figure, words) != pytest.approx(published, rel=0.1)
    assert (float(row.paper), row.verdict) == (published, "differs")
    assert cause in row.note


def test_sweet_spot_crosstalk_is_under_the_papers_limit(run):
    assert 0 < ours(run[1], "2d", "Sweet-spot") < 1e-11


def test_far_pairs_slopes_and_the_power_at_36_slots_are_an_independent_implementations(run):
    assert ours(run[1], "3b", "50 kHz") == pytest.approx(1.58, abs=0.04)
    assert ours(run[1], "3b", "200 kHz") == pytest.approx(1.57, abs=0.04)
    assert 158 <= ours(run[1], "S3", "Power") <= 189  # its range over seeds


def test_a_slope_is_the_fit_to_the_numbers_written(run):
    rows = rows_of(run[0] / "fig2a.csv")
    x, y = (np.log([float(row[column]) for row in rows]) for column in ("detuning_hz", "mean"))
    assert ours(run[1], "2a", "Slope") == pytest.approx(np.cov(x, y)[0, 1] / np.var(x, ddof=1), abs=0.01)


def test_sweet_spots_lie_where_the_paper_puts_them(run):
    turns = {}
    for row in rows_of(run[0] / "fig2b.csv"):
        turns.setdefault(row["family"], set()).add(float(row["separation_hz"]) / 1e3 % 1)
    assert turns == {"general": {0.25}, "integer": {0.0}, "half-integer": {0.5}}
    assert [row.verdict for row in run[1] if "sweet spots" in row.quantity] == ["agrees", "agrees"]


def test_the_schedule_holds_every_gate_once(run):
    rows = rows_of(run[0] / "figS3.csv")
    assert len(rows) == len({(row["control_ion"], row["target_ion"]) for row in rows}) == 1488
    assert sum(row["check"] == "X" for row in rows) == 744
    assert min(float(row["detuning_hz"]) for row in rows) == pytest.approx(10e3)
    peak_hz = max(2 * sum(float(row["rabi_hz"]) for row in rows if row["slot"] == str(n)) / 512 for n in range(36))
    assert ours(run[1], "S3", "Power") == pytest.approx(peak_hz / 1e3, abs=0.5)


def test_each_figure_is_written_once_with_the_table_and_the_index(run):
    folder, comparisons, said = run
    files = {f"fig{name}.{kind}" for name in CHEAP for kind in ("csv", "png")}
    assert {path.name for path in folder.iterdir()} == {*files, "comparison.csv", "index.html"}
    assert (folder / "fig2a.png").read_bytes().startswith(b"\x89PNG")
    assert rows_of(folder / "comparison.csv") == [asdict(row) for row in comparisons]
    index = (folder / "index.html").read_text(encoding="utf-8")
    assert index.count("<img") == len(CHEAP)
    assert "Not finished" not in index
    assert [text for text in said if text.startswith("Fig.")] == [f"Fig. {name}: {FIGURES[name]}" for name in CHEAP]


def test_the_seed_alone_decides_the_bytes(run, tmp_path):
    reproduce(tmp_path, only="S1")
    for name in ("figS1.csv", "figS1.png"):
        assert (tmp_path / name).read_bytes() == (run[0] / name).read_bytes()
    reproduce(tmp_path, only="S1", seed=1)
    assert (tmp_path / "figS1.csv").read_bytes() != (run[0] / "figS1.csv").read_bytes()


def test_errors_by_mode_equal_the_integrals_over_four_ions():
    device = Device.load("yb512").replace(crystal={"ions": 100})
    lower, upper = random_gates(device, 3, 10e3, seed=5)
    separations_hz = np.array([3250.0, 10e3])
    found = crosstalk(lower, upper, separations_hz, 300.0)
    for (point, sample), value in np.ndenumerate(found):
        gates = (lower, upper.at(10e3 + separations_hz[point]))
        ions = np.concatenate([each.pairs[sample] for each in gates])
        frequency_hz, rabi_hz = np.repeat([(each.frequency_hz, each.rabi_hz[sample]) for each in gates], 2, axis=0).T
        drives = Drives(ions, frequency_hz, rabi_hz, np.zeros(4), 1e-3)
        assert np.diagonal(entangling_angles_rad(device.modes, drives), 1)[::2] == pytest.approx(-np.pi / 4)
        angles_rad = entangling_angles_rad(device.modes, drives, 300.0)
        assert value == pytest.approx(np.sum(angles_rad[:2, 2:] ** 2), rel=1e-5, abs=0)
        flips = residual_flip_probability(device.modes, drives, 0.0, 300.0)
        assert lower.residual_error(300.0)[sample] == pytest.approx(flips[:2].sum(), rel=1e-9, abs=0)


def test_the_slope_over_all_short_pairs_is_an_independent_implementations():
    device = Device.load("yb512")
    pairs = np.column_stack(np.triu_indices(512, 1))[::5]
    lengths_um = device.distances_um(*pairs.T)
    rabi_hz = CalibratedPairs(device.modes, pairs[lengths_um < 30], 10e3).rabi_hz
    assert np.polyfit(np.log(lengths_um[lengths_um < 30]), np.log(rabi_hz), 1)[0] == pytest.approx(0.28, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": ["2a", "fig4b"]}, 'no figure "fig4b". Did you mean "4b"'),
        ({"only": ["1"]}, 'no figure "1"'),
        ({"only": ["schedules"]}, "Choose from: 2a, 2b"),
        ({"workers": 0}, "workers is 0"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_a_bad_request_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        reproduce(tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_folders_place_is_refused_before_any_work(tmp_path):
    (tmp_path / "out").write_text("mine")
    said = []
    with pytest.raises(InputError, match="is a file, and the output needs a folder"):
        reproduce(tmp_path / "out", only=["4b"], progress=said.append)
    assert not said
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.parametrize("full", [False, True])
def test_only_a_full_run_has_the_papers_fifty_failures_a_point(tmp_path, monkeypatch, full):
    monkeypatch.setattr("ionmux.studies.reproduction.figure_list.write_figures", lambda study, names, _: (study, names))
    study, names = reproduce(tmp_path, full=full)
    assert (study.sizes.failures == 50) == full
    assert (study.code.n, study.rounds, study.pairs, study.counts) == (248, 9, 1000, tmp_path / "counts.csv")
    assert names == list(FIGURES)
