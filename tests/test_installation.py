"""The command on a computer that is not a developer's: nowhere to write, a full disk, a reader that has gone."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import click
import numba
import numpy as np
import pytest
from click.testing import CliRunner
from numba.core import cpu

import ionmux
from ionmux import kernels
from ionmux.cli.terminal import Group

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and limits")
SAMPLE = Path(__file__).parent / "samples/program_v1.json"


def command(*arguments, **options):
    return subprocess.run([sys.executable, "-m", "ionmux", *arguments], text=True, check=False, **options)


@posix
def test_a_run_needs_no_writable_installation_or_home(tmp_path):
    """Permissions don't stop root, but a plain file where each cache's folder would go stops everyone."""
    installed, home = tmp_path / "site/ionmux", tmp_path / "home"
    leave_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "docs", "out", "tests")
    shutil.copytree(Path(ionmux.__file__).parent, installed, ignore=leave_out)
    for blocked in (home, *(package.parent / "__pycache__" for package in installed.rglob("__init__.py"))):
        blocked.touch()
    (tmp_path / "lab.yaml").write_text("extends: yb512\ncrystal: {ions: 4}\n")
    (tmp_path / "bell.stim").write_text("R 0 1\nH 0\nCX 0 1\nM 0 1\n")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG", "NUMBA", "MPL", "IONMUX"))}
    arguments = ["run", "bell.stim", "--device", "lab.yaml", "--strategy", "paper", "--shots", "0", "-o", "out"]
    environment = kept | {"HOME": str(home), "PYTHONPATH": str(installed.parent)}
    environment["NUMBA_OPT"] = "0"  # Its kernels must be compiled afresh, and have little to do.
    result = command(*arguments, cwd=tmp_path, env=environment, capture_output=True)
    assert result.returncode == 0, result.stderr
    assert result.stderr.count("NUMBA_CACHE_DIR") == 1
    assert "matplotlib" not in result.stderr.lower()
    assert list((tmp_path / "out/waveforms").glob("*.sigmf-data"))


def double(values):
    return 2 * values[0]


def test_a_kernel_runs_when_its_cache_is_damaged_or_cannot_be_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernels.cached_kernel()(double)(np.ones(1))
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:30])
    assert kernels.cached_kernel()(double)(np.ones(1)) == 2
    mended = kernels.cached_kernel()(double)
    assert (mended(np.ones(1)), sum(mended.stats.cache_hits.values())) == (2, 1)
    shutil.rmtree(index.parent)
    index.parent.touch()
    with pytest.warns(RuntimeWarning, match="cannot be kept"):
        assert mended(np.ones(1, np.int64)) == 2


def test_an_undocumented_option_that_numba_drops_is_left_out(monkeypatch):
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    options = kernels.cached_kernel(_nrt=False, nogil=True)(double).targetoptions
    assert options["nogil"]
    assert "_nrt" not in options


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (ZeroDivisionError("a bug"), 3, "ZeroDivisionError: a bug"),
        (EOFError(), 3, "unexpectedly"),
        (BaseException("a panic"), 3, "a panic"),
        (BrokenPipeError(32, "a worker's pipe"), 3, "a worker's pipe"),
        (MemoryError(), 3, "out of memory"),
        (OSError(28, "No space left on device"), 2, "No space left"),
        (PermissionError(13, "Permission denied", "shut/out"), 2, "shut/out cannot be used"),
        (click.FileError("name"), 2, "Error"),
        (KeyboardInterrupt(), 130, "Interrupted"),
        (SystemExit(1), 1, ""),
    ],
)
def test_only_a_failed_verification_exits_with_1(error, status, message):
    def fail():
        raise error

    result = CliRunner().invoke(Group(commands=[click.Command("fail", callback=fail)]), ["fail"])
    assert result.exit_code == status
    assert message in result.stderr


@posix
@pytest.mark.parametrize("arguments", [["--help"], ["show", SAMPLE]])
def test_a_closed_pipe_ends_the_command_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    result = command(*arguments, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, "")


@posix
def test_a_disk_that_takes_no_more_is_a_refusal_and_loses_nothing(tmp_path):
    import resource

    def limit_files_to_100_bytes():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    (tmp_path / "table.csv").write_text("old")
    options = {"stderr": subprocess.PIPE, "preexec_fn": limit_files_to_100_bytes, "cwd": tmp_path}
    options["env"] = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONUNBUFFERED": ""}
    with (tmp_path / "log").open("w") as log:
        printing = command("--help", stdout=log, **options)
    writing = command("export", SAMPLE, "--format", "csv", "-o", "table.csv", **options)
    assert [(result.returncode, "Make room" in result.stderr) for result in (printing, writing)] == [(2, True)] * 2
    assert {path.name for path in tmp_path.iterdir()} == {"log", "table.csv"}
    assert (tmp_path / "table.csv").read_text() == "old"
