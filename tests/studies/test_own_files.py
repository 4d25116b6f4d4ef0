"""A study replaces or removes its own earlier files, and nothing else."""

import json

import pytest
import small
import stim

from ionmux import InputError, PulseProgram, export
from ionmux.studies import reproduce, run, sweep

BELL = stim.Circuit("R 0 1\nH 0\nCX 0 1\nM 0 1")


def quick_run(source, folder, **settings):
    return run(source, folder, **{"device": small.device(), "strategy": "paper", "shots": 0} | settings)


def quick_sweep(source, folder, **settings):
    return sweep(source, folder, device=small.device(), strategy="paper", slots=[1], shots=0, **settings)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("study", "name"),
    [
        *((quick_run, name) for name in ("program.json", "report.html", "counts.csv", "waveforms/manifest.json")),
        *((quick_sweep, name) for name in ("sweep.csv", "sweep.png")),
        *((lambda _, folder, **more: reproduce(folder, only="3a", **more), n) for n in ("index.html", "fig3a.csv")),
    ],
)
def test_a_users_file_in_the_way_is_refused_before_any_work(tmp_path, study, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine\n")
    before, tasks = contents(tmp_path), []
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        study(BELL, tmp_path, progress=tasks.append)
    assert (contents(tmp_path), tasks) == (before, [])


@pytest.mark.usefixtures("blank_pictures")
def test_a_run_replaces_an_earlier_one_whole_and_spares_the_rest(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    first = quick_run(BELL, tmp_path)
    assert json.loads((tmp_path / "waveforms/manifest.json").read_text())["pulses"]
    assert PulseProgram.load(tmp_path / "program.json") == first.program

    with pytest.raises(InputError, match=r"circuit\.stim is an input"):
        quick_run(tmp_path / "circuit.stim", tmp_path)

    assert quick_run(stim.Circuit("R 0\nM 0"), tmp_path).waveforms is None
    assert not (tmp_path / "waveforms").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"

    export(first.program, "sigmf", tmp_path / "waveforms")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="separate sigmf export"):
        quick_run(BELL, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["pulses.cancelling.csv", "waveforms/card000.sigmf-data"])
def test_a_file_that_only_this_program_needs_is_refused_before_sampling(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine\n")
    device = small.device().replace(calibration={"spill": [[0, 1, 0.005, 0]]}, crystal={"placement": {0: 0, 1: 1}})
    tasks = []
    with pytest.raises(InputError, match=name.rpartition("/")[2]):
        quick_run(BELL, tmp_path, device=device, progress=tasks.append)
    assert [activity.task for activity in tasks] == ["Compiling"]


@pytest.mark.usefixtures("blank_pictures")
def test_an_export_into_a_runs_folder_spares_an_edited_table(tmp_path):
    program, table = quick_run(BELL, tmp_path).program, tmp_path / "pulses.instructions.csv"
    table.write_bytes(table.read_bytes() + b"mine\n")
    with pytest.raises(InputError, match="has been changed"):
        export(program, "csv", tmp_path / "pulses.csv")
