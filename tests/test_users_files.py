"""Every command, asked to write over each kind of file that it reads."""

import os
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from ionmux import InputError
from ionmux.cli import main
from ionmux.studies import run

FILES = {
    "lab.yaml": "extends: base.yaml\n",
    "base.yaml": "extends: yb512\ncrystal: {positions: camera.csv}\n",
    "camera.csv": "ion,x_um,y_um\n0,0,-11\n1,0,0\n2,0,11\n",
    "noise.yaml": "extends: quiet.yaml\n",
    "quiet.yaml": "extends: conservative\n",
    "code_hx.txt": "1 1 1 1\n",
    "code_hz.txt": "1 1 1 1\n",
    "bell.stim": "R 0 1\nH 0\nCX 0 1\nM 0 1\n",
}
DEVICE, NOISE = ("lab.yaml", "base.yaml", "camera.csv"), ("noise.yaml", "quiet.yaml")
READS = {
    "compile bell.stim --strategy paper --device lab.yaml --noise noise.yaml": ("bell.stim", *DEVICE, *NOISE),
    "compile code_hx.txt --strategy paper": ("code_hz.txt",),
    "crystal lab.yaml": DEVICE,
    "recalibrate program.json --device lab.yaml": ("program.json", *DEVICE),
    "report program.json --noise noise.yaml --shots 0": ("program.json", *NOISE),
    "export program.json --format csv": ("program.json",),
}


@pytest.fixture
def folder(empty_folder):
    for name, text in FILES.items():
        Path(name).write_text(text)
    shutil.copyfile(Path(__file__).parent / "samples/program_v1.json", "program.json")
    return empty_folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_refused_as_an_input(folder, command):
    before = contents(folder)
    result = CliRunner().invoke(main, command.split())
    assert (result.exit_code, "an input" in result.stderr) == (2, True), result.stderr
    assert contents(folder) == before


@pytest.mark.parametrize(("command", "name"), [(command, name) for command in READS for name in READS[command]])
def test_no_command_writes_over_what_it_reads(folder, command, name):
    assert_refused_as_an_input(folder, f"{command} -o {name}")
    os.link(name, "alias")
    assert_refused_as_an_input(folder, f"{command} -o alias")


def test_a_report_does_not_replace_its_own_counts(folder):
    assert_refused_as_an_input(folder, "report program.json --shots 0 --counts both -o both")


@pytest.mark.usefixtures("blank_pictures")
def test_a_run_does_not_replace_the_circuit_that_it_was_given(folder):
    settings = {"device": "lab.yaml", "strategy": "paper", "shots": 0}
    run("bell.stim", "out", **settings)
    before = contents(folder)
    assert not [path for path in before if path.name.startswith(".") or path.suffix == ".lock"]
    with pytest.raises(InputError, match=r"circuit\.stim is an input"):
        run("out/circuit.stim", "out", **settings)
    assert contents(folder) == before
