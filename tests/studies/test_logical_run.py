import json
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pytest
import stim
from click.testing import CliRunner
from small import device

from ionmux import CssCode, InputError, PulseProgram, code, compile_circuit, logical_circuit, read_input, run, verify
from ionmux.backends.report.scene import ion_kinds
from ionmux.backends.sampling import LogicalError, Point
from ionmux.backends.verification.whole_circuit import Rivals, beside_bare_ions, whole_circuit_dict
from ionmux.cli import main
from ionmux.compiler.pipeline import with_same_pulses
from ionmux.compiler.scheduling.optimizer.orders import own_order
from ionmux.hardware import InputNotice

TOP = Path(__file__).parents[2]
EXAMPLES = TOP / "examples"
STEANE = read_input(EXAMPLES / "steane.json")


def counted(failures, shots=10_000):
    return LogicalError(method="direct", reason="", cycles=1, decoder="", points=(Point(1, shots, failures, 0, 0),))


def test_the_ghz_example(tmp_path):
    options = {"device": EXAMPLES / "ions48.yaml", "effort": 0.05, "scales": [1], "shots": 2000, "workers": 1}
    result = run(EXAMPLES / "steane.json", tmp_path, logical=EXAMPLES / "ghz.stim", **options)
    found = json.loads((tmp_path / "verification.json").read_text())
    whole = found["whole_circuit"]
    assert result.passed
    assert found["cycles"] == 3
    assert whole["bare_gates"] == 2
    assert [whole[name]["shots"] for name in ("encoded", "idle", "bare")] == [2000] * 3
    assert 0 < whole["bare"]["failures"] < 30  # Three results, each wrong once in a thousand.
    native = stim.Circuit.from_file(tmp_path / "circuit.stim")
    assert native.num_observables == 2
    assert not native.compile_detector_sampler().sample(20, append_observables=True).any()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Bare ions", "Idle blocks", "block 2", "CX 1 2"))
    assert "the memory beat" not in page

    program = PulseProgram.load(tmp_path / "program.json")
    assert program == result.program
    assert any(placed.frame != "I" for placed in program.qubits)
    blocks = [kind for kind in ion_kinds(program) if kind.name.startswith("block")]
    assert [sorted(program.qubit_on[ion].qubit for ion in kind.ions) for kind in blocks] == [
        list(range(first, first + 7)) for first in (0, 7, 14)
    ]
    assert len({kind.fill for kind in blocks}) == 3
    alone = verify(program, shots=0)
    assert alone.passed
    assert alone.basis is None
    assert "no memory" in alone.summary()[1]


@pytest.mark.usefixtures("few_pictures")
def test_idle_blocks_discard_heralded_shots_too(tmp_path):
    circuit, shelving = stim.Circuit("R 0 1\nTICK\nCX 0 1\nTICK\nM 0 1"), device(20).replace(readout="shelved")
    options = {"device": shelving, "noise": "lab-dual", "strategy": "paper", "scales": [1], "shots": 400, "workers": 1}
    result = run(CssCode([[1] * 4], [[1] * 4]), tmp_path, logical=circuit, postselect="heralds", **options).verification
    # Eight data ions are shelved twice. Each time 0.5% stay bright, and 0.1% are read wrongly.
    for blocks in (result.logical, result.rivals.idle):
        assert blocks.kept_share == pytest.approx(0.994**16, abs=0.05)
    assert sum("of kept shots fail, with" in line for line in result.summary()) == 2


def test_the_example_of_two_gross_blocks_fits_its_crystal():
    circuit = logical_circuit(code("gross"), EXAMPLES / "cnot.stim", ancillas=144).to_stim()
    gates = [item for item in circuit.flattened() if stim.gate_data(item.name).is_two_qubit_gate]
    assert (circuit.num_qubits, circuit.num_observables) == (3 * 144, 24)
    assert sum(len(item.target_groups()) for item in gates) == 6 * (2 * 144 * 6) + 144


def test_that_examples_command_compiles_two_small_blocks(tmp_path):
    (small := tmp_path / "small.yaml").write_text("extends: yb512-dual\ncrystal: {ions: 24}\nbands: {count: 6}\n")
    files = {"--logical": EXAMPLES / "cnot.stim", "--noise": EXAMPLES / "cold.yaml", "-o": tmp_path / "cnot.json"}
    words = ["compile", EXAMPLES / "steane.json", "--device", small, "--ancillas", 6, "--goal", "error"]
    result = CliRunner().invoke(main, list(map(str, chain(words, ("--effort", 0.01), *files.items()))))
    assert "2 blocks of steane, with 2 logical qubits" in result.output
    program = PulseProgram.load(tmp_path / "cnot.json")
    assert (program.provenance.goal, len(program.qubits), program.to_stim().num_observables) == ("error", 20, 2)
    assert sum(len(slot.gates) for slot in program.slots) == 2 * 24 + 7


@pytest.mark.parametrize("strategy", ["paper", "optimized"])
@pytest.mark.usefixtures("blank_pictures")
def test_blocks_share_the_ancillas_that_fit(tmp_path, strategy):
    logical = stim.Circuit("R 0\nTICK\nRX 1\nCX 1 0\nTICK\nM 1\nTICK\nM 0")
    options = {"device": device(18), "strategy": strategy, "effort": 0.02, "scales": [1], "shots": 64, "workers": 1}
    with pytest.warns(InputNotice, match="room for 4 .* 12 checks in 3 turns"):
        found = run(STEANE, tmp_path, logical=logical, **options).verification
    assert found.passed
    assert len(found.program.qubits) == 18
    assert found.rivals.idle.direct.shots == found.rivals.bare.direct.shots == 64


def test_idle_blocks_play_the_same_cycles_and_nothing_else():
    circuit = logical_circuit(STEANE, stim.Circuit("RX 0\nTICK\nR 1\nH 1\nH 1\nCX 0 1\nTICK\nTICK\nH 0 1\nM 0 1"))
    program = compile_circuit(circuit, device(30), effort=0.05)
    idle = with_same_pulses(program, circuit, circuit.idle)
    assert verify(idle, shots=0).passed
    assert idle.cycles == program.cycles == 3
    assert set(idle.slots) < set(program.slots)
    assert sum(len(slot.gates) for slot in set(program.slots) - set(idle.slots)) == 7


def test_the_placement_weighs_gates_by_how_often_they_run():
    circuit = logical_circuit(STEANE, stim.Circuit("R 0\nTICK\nR 1\nCX 0 1\nTICK\nCX 0 1\nREPEAT 3 {\nTICK\n}\nM 0 1"))
    assert own_order(circuit, 100).problem(None).frequency.tolist() == [1 / 4] * 24 + [2 / 4] * 7 + [1] * 48


def test_every_data_qubit_is_weighed_though_no_cycle_checks_them_all():
    circuit = logical_circuit(STEANE, stim.Circuit("R 0\nTICK\nTICK\nM 0\nR 1\nTICK\nM 1"))
    assert {min(gate.control, gate.target) for gate in circuit.check_gates} == set(range(14))


@pytest.mark.parametrize(("own", "verdict"), [(5, "better"), (90, "undecided"), (300, "worse"), (0, "better")])
def test_the_winner_is_told_from_counts(own, verdict):
    found = beside_bare_ions(counted(own), Rivals(None, counted(100)), 2)
    assert found.verdict == verdict
    assert ("Bare ions win" in found.reason) == (verdict == "worse")


def test_the_cost_over_idling_has_its_sampling_error():
    cost = whole_circuit_dict(counted(400), Rivals(counted(400, 20_000), None))["cost_over_idling"]
    # The logarithm of a ratio of two counts of 400 scatters by sqrt(2 / 400).
    assert cost["ratio"] == 2
    assert cost["interval"] == pytest.approx([2 / 1.149, 2 * 1.149], rel=0.01)


def test_version_4_opens_and_its_blocks_are_checked(tmp_path):
    program = PulseProgram.load(TOP / "tests/samples/program_v4.json")
    assert verify(program, shots=0).passed
    assert program.logical.blocks == (0, 3)
    assert len(program.logical.actions) == 1
    with pytest.raises(InputError, match="not the table's 8 data qubits"):
        replace(program, logical=replace(program.logical, n=5)).save(tmp_path / "program.json")
    compile_circuit(CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]]), device(), strategy="paper").save(tmp_path / "memory.json")
    assert "logical" not in json.loads((tmp_path / "memory.json").read_text())


@pytest.mark.parametrize(
    ("words", "message"),
    [("surface3 --rounds 3", "--rounds is for a memory"), (str(EXAMPLES / "ghz.stim"), "the input is a circuit")],
)
def test_flags_that_do_not_go_with_it(tmp_path, words, message):
    arguments = ["compile", *words.split(), "--logical", str(EXAMPLES / "ghz.stim"), "-o", str(tmp_path / "p.json")]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 2
    assert message in " ".join(result.output.split())
