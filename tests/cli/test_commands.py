import csv
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
import stim
from click.testing import CliRunner

from ionmux import PulseProgram
from ionmux.cli import main
from ionmux.cli.terminal import status

STEANE = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
QUICK = ["--device", "lab.yaml", "--effort", "0.01"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.yaml").write_text("extends: yb512\ncrystal: {ions: 20}\n")
    (tmp_path / "steane.json").write_text(json.dumps({"n": 7, "checks": {"X": STEANE, "Z": STEANE}}))
    return tmp_path


def ionmux(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@cache
def program_bytes():
    ionmux("compile", "steane.json", "-o", "program.json", "--rounds", 2, "--basis", "z", *QUICK)
    return Path("program.json").read_bytes()


@pytest.fixture
def program(folder):
    (folder / "program.json").write_bytes(program_bytes())
    return folder / "program.json"


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_help_imports_nothing_heavy():
    script = "import sys, ionmux.cli; print(sorted({'numpy', 'stim', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.usefixtures("few_pictures")
def test_run_writes_everything(folder):
    result = ionmux("run", "surface3", "-o", "out", "--shots", 2000, "--workers", 1, *QUICK)
    out = folder / "out"
    assert "Are the pulses right? Yes" in result.stdout
    assert len(rows(out / "pulses.csv")) == 2 * 24
    assert stim.Circuit.from_file(out / "circuit.stim") == PulseProgram.load(out / "program.json").to_stim()
    assert json.loads((out / "verification.json").read_text())["logical"]["points"]
    assert "<html" in (out / "report.html").read_text(encoding="utf-8")
    assert list((out / "waveforms").glob("*.sigmf-data"))


def test_json_is_alone_on_standard_output(program):
    result = json.loads(ionmux("verify", program, "--json", "--scale", 2, "--scale", 4, "--shots", 300).stdout)
    assert [(point["scale"], point["shots"]) for point in result["logical"]["points"]] == [(2, 300), (4, 300)]
    assert 0 < result["gate_error"]["mean"] <= result["gate_error"]["max"]


@pytest.mark.usefixtures("blank_pictures")
def test_the_user_may_say_how_many_cycles_an_experiment_counts_as(folder, program):
    assert json.loads(ionmux("verify", program, "--json", "--shots", 0, "--cycles", 6).stdout)["cycles"] == 6
    ionmux("run", "steane.json", "-o", "out", "--rounds", 2, "--cycles", 1, "--shots", 0, *QUICK)
    written = json.loads((folder / "out/verification.json").read_text())
    assert (written["cycles"], written["other_basis"]["logical"]["cycles"]) == (1, 1)


@pytest.mark.usefixtures("blank_pictures")
def test_a_miscalibrated_program_fails(program):
    content = json.loads(program.read_text())
    next(step for step in content["blocks"][1] if step["op"] == "slot")["pulses"][0]["rabi_hz"] *= 1.1
    program.write_text(json.dumps(content))
    assert "FAILED" in ionmux("verify", program, "--shots", 0, status=1).stdout
    ionmux("report", program, "--shots", 0, "-o", "report.html", status=1)
    export = ["export", program, "--format", "openpulse", "-o", "pulses.qasm"]
    assert "--force" in ionmux(*export, status=2).stderr
    ionmux(*export, "--force")


def test_exported_samples_verify(program):
    ionmux("export", program, "--format", "sigmf", "--slots", "0-1", "-o", "waves")
    assert json.loads(ionmux("verify", program, "--samples", "waves", "--shots", 0, "--json").stdout)["samples"]


def test_an_export_tells_a_file_from_a_folder(folder):
    rows = [[ion, ion + 1, 0.005, 0.3] for ion in range(19)]
    (folder / "lab.yaml").write_text(f"extends: yb512\ncrystal: {{ions: 20}}\ncalibration: {{spill: {rows}}}\n")
    ionmux("compile", "steane.json", "--envelope", "flat-top", "--rounds", 1, "-o", "p.json", *QUICK)
    assert "Wrote t.csv and 3 files beside it" in ionmux("export", "p.json", "--format", "csv", "-o", "t.csv").stdout
    assert "files in waves" in ionmux("export", "p.json", "--format", "sigmf", "--slots", 0, "-o", "waves").stdout


def test_an_instruments_flags_do_what_its_options_do(folder, program):
    def exported(name, *flags):
        ionmux("export", program, "--format", "jaqal", "--slots", 0, "-o", name, *flags)
        return {path.name: path.read_bytes() for path in (folder / name).iterdir()}

    by_flags = exported("a", "--wiring", "qscout", "--no-frequency-feedback", "--no-cancel-spill")
    assert (
        by_flags == exported("b", "--option", "wiring=qscout", "--option", "frequency_feedback=false") != exported("c")
    )
    refused = ionmux("export", program, "--format", "stim", "-o", "c.stim", "--multi-frequency", status=2)
    assert "no option multi_frequency" in refused.stderr


def test_crystal_round_trip_and_recalibration(folder, program):
    ionmux("crystal", "lab.yaml", "-o", "positions.csv")
    assert list(rows(folder / "positions.csv")[0]) == ["ion", "x_um", "y_um"]
    (folder / "today.yaml").write_text("extends: yb512\ntrap: {z: 2.165 MHz}\ncrystal:\n  positions: positions.csv\n")
    ionmux("recalibrate", program, "--device", "today.yaml", "-o", "today.json")
    assert PulseProgram.load("today.json").plan.lowest_hz == 2.175e6
    assert "steane" in ionmux("show", "today.json").stdout


def test_a_time_budget_in_minutes_ends_the_sampling(program, folder):
    arguments = ["--scale", 1, "--shots", 10**12, "--time", "0.01min", "--workers", 1, "--counts", "counts.csv"]
    logical = json.loads(ionmux("verify", program, *arguments, "--json").stdout)["logical"]
    assert 0 < logical["points"][0]["shots"] <= sum(int(row["shots"]) for row in rows(folder / "counts.csv"))
    assert "budget ended" in logical["warnings"][0]


def test_a_bad_cluster_address_leaves_no_traceback_at_exit(program):
    pytest.importorskip("distributed")
    arguments = ["verify", program, "--shots", "10", "--cluster", "carrier-pigeon://127.0.0.1"]
    done = subprocess.run([sys.executable, "-m", "ionmux", *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "Traceback" not in done.stderr


def test_a_terminal_gets_a_bar_whose_words_stay_text(capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with status("Verifying") as update:
        update(0.25, "[bold]scale 2")
    shown = capsys.readouterr()
    assert all(part in shown.err for part in ("Verifying", "25%", "[bold]scale 2"))
    assert not shown.out


@pytest.mark.usefixtures("blank_pictures")
def test_sweep_reuses_placements_and_resumes(folder):
    arguments = ["sweep", "surface3", "-o", "sweep", "--slots", "8,24", "--rounds", 2, "--shots", 1000, *QUICK]
    ionmux(*arguments)
    table = rows(folder / "sweep/sweep.csv")
    assert [(row["strategy"], row["slots"]) for row in table] == [
        (s, n) for s in ("paper", "optimized") for n in ("8", "24")
    ]
    assert float(table[1]["power_hz"]) < float(table[0]["power_hz"])
    assert len({PulseProgram.load(folder / "sweep" / row["program"]).qubits for row in table[2:]}) == 1
    assert (folder / "sweep/sweep.png").read_bytes().startswith(b"\x89PNG")
    counts = (folder / "sweep/counts.csv").read_bytes()
    assert "Compiling" not in ionmux(*arguments).stderr
    assert (rows(folder / "sweep/sweep.csv"), (folder / "sweep/counts.csv").read_bytes()) == (table, counts)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compile bb81 -o p.json", "bb18"),
        ("compile surface3 -o p.json --device lab.yaml --strategy paper --slots 7", "--slots 8"),
        ("compile bb18 -o p.json --power 0.5", "no unit"),
        ("compile bb18 -o p.json --device lab.yaml", "needs 249 ions, for its data and one ancilla"),
        ("compile surface3 -o p.json --rounds 0", "rounds is 0"),
        ("compile surface3 -o .", "is a folder"),
        ("compile steane.json -o steane.json", "would be overwritten"),
        ("compile surface3 -o lab.yaml/p.json", "needs a folder there"),
        ("run surface3 -o out --noise loud", "loud"),
        ("run surface3 -o out --decoder nothing", "nothing"),
        ("run surface3 -o out --time 600", "with no unit"),
        ("verify missing.json", "missing.json"),
        ("verify steane.json", "not a pulse program"),
        ("export steane.json --format csv -o p.csv --ions 5-3", "rising range"),
        ("sweep surface3 -o out --slots 2 --device lab.yaml", "No budget"),
        ("sweep surface3 -o out --vary t2", "equals sign"),
        ("sweep surface3 -o out --vary t2=", "commas between"),
        ("sweep surface3 -o out --vary t2=1s,,2s", "commas between"),
        ("sweep surface3 -o out --vary t2=1s,2", "no unit"),
        ("sweep surface3 -o out --vary neighbor_spill=0.1", 'Did you mean "neighbour_spill"'),
        ("sweep surface3 -o out --vary gate_time=1ms", "Did you mean bands.gate_time"),
        ("sweep surface3 -o out --vary measurement_error=0.1,0.7", "measurement_error=0.7"),
        ("sweep surface3 -o out --vary t2=1s --vary t2_ms=5", "t2_s twice"),
        ("decode steane.json lab.yaml", "not a pulse program"),
    ],
)
def test_refusals_exit_2_and_write_nothing(folder, arguments, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = ionmux(*arguments.split(), status=2)
    assert message in result.stderr
    assert not result.stdout
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_name_cannot_steer_the_terminal(folder):
    (folder / "odd.yaml").write_text('extends: yb512\n"\\e[31m[red]": 1\n')
    result = CliRunner().invoke(main, ["crystal", "odd.yaml", "-o", "p.csv"], color=True)
    assert result.exit_code == 2
    assert "\x1b" not in result.stderr
    assert "[red]" in result.stderr
