"""Checks measured in turns, with fewer ancillas than checks."""

from functools import cache
from itertools import groupby
from math import ceil

import numpy as np
import pytest
import stim
from scipy import sparse
from small import device

from ionmux import InputError, PulseProgram, code, compile_circuit, decode, memory_circuit, run, verify
from ionmux.backends.verification.bases import memory_basis
from ionmux.compiler import CssCode, StabilizerCode, in_basis
from ionmux.compiler.frontends.clifford.reader import from_stim
from ionmux.compiler.frontends.turns import in_turns
from ionmux.compiler.request import Request
from ionmux.compiler.scheduling.layers import fewest_window_layers
from ionmux.compiler.scheduling.optimizer.orders import own_order
from ionmux.compiler.scheduling.optimizer.severity import Severity
from ionmux.compiler.scheduling.optimizer.weaknesses import weaknesses_of
from ionmux.hardware import InputNotice
from ionmux.ir import Measure, Reset, Slot

FIVE = StabilizerCode(["XZZXI", "-IXZZX", "XIXZZ", "ZXIXZ"])
SIGNED = CssCode(code("surface3").hx, code("surface3").hz, negated=[1, 6])
pytestmark = pytest.mark.filterwarnings("ignore:In basis ., no stabiliser")


@cache
def on_twelve_ions():
    with pytest.warns(InputNotice, match="room for 3 .* 8 checks in 3 turns"):
        return compile_circuit(memory_circuit(code("surface3"), rounds=3), device(12), effort=0.05)


def events_of_a_flip(circuit, qubit, pauli):
    """With the error after the first round."""
    whole = circuit.to_stim().flattened()
    place = next(index for index, step in enumerate(whole) if step.name == "DETECTOR")
    whole.insert(place, stim.CircuitInstruction(f"{pauli}_ERROR", [qubit], [1]))
    return whole.compile_detector_sampler().sample(1, append_observables=True).tolist()


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize(("source", "ancillas"), [(SIGNED, 1), (SIGNED, 3), (SIGNED, 7), (FIVE, 1), (FIVE, 3)])
def test_each_error_fires_the_detectors_that_it_does_with_an_ancilla_for_every_check(source, ancillas, basis):
    plain, shared = (memory_circuit(source, rounds=3, basis=basis, ancillas=count) for count in (None, ancillas))
    assert sorted(shared.roles) == list(range(source.n + ancillas))
    assert shared.to_stim().get_detector_coordinates() == plain.to_stim().get_detector_coordinates()
    assert not np.any(shared.to_stim().reference_detector_and_observable_signs()[0])
    for qubit in range(source.n):
        for pauli in "XZ":
            assert events_of_a_flip(shared, qubit, pauli) == events_of_a_flip(plain, qubit, pauli)


@pytest.mark.parametrize("ancillas", [1, 5, 8, 11, 12, 13, 23])
def test_the_turns_are_fewest_and_even_and_use_every_ancilla(ancillas):
    turns = in_turns(code("surface5"), ancillas)
    sizes = [len(turn) for turn in turns.checks]
    assert len(sizes) == ceil(24 / ancillas)
    assert max(sizes) - min(sizes) <= 1
    assert sorted(turns.results) == list(range(24))
    assert len(set(turns.ancilla_of)) == ancillas
    assert all(len({turns.ancilla_of[check] for check in turn}) == len(turn) for turn in turns.checks)


def test_an_ancilla_serves_checks_that_overlap_and_so_keeps_to_one_of_two_blocks():
    block = code("bb72")
    both = CssCode(*(sparse.block_diag([checks] * 2) for checks in (block.hx, block.hz)))
    turns = in_turns(both, 72)
    z_check_of = dict(zip(turns.ancilla_of[72:], both.z_checks, strict=True))
    assert all(set(check) & set(z_check_of[a]) for a, check in zip(turns.ancilla_of[:72], both.x_checks, strict=True))
    assert [len(turn) for turn in turns.only(range(36)).checks] == [36]


def test_four_checks_of_one_ancilla_lie_together_on_a_surface_code():
    surface = code("surface9")
    centres = np.array([np.mean(np.divmod(check, 9), axis=1) for check in (*surface.x_checks, *surface.z_checks)])
    ancilla_of = np.array(in_turns(surface, 20).ancilla_of)
    spreads = [centres[ancilla_of == ancilla].var(axis=0).sum() ** 0.5 for ancilla in set(ancilla_of)]
    assert np.mean(spreads) < 1.2  # Four plaquettes around a qubit have 0.71, and four random ones about 3.3.


@pytest.mark.parametrize(
    ("source", "ancillas", "turns", "options"),
    [
        (code("surface3"), 7, 2, {"effort": 0.05, "slots": 14}),
        (code("surface3"), 3, 3, {"effort": 0.05, "goal": "error"}),
        (code("surface3"), 5, 2, {"strategy": "paper"}),
        (FIVE, 3, 2, {"effort": 0.05}),
        (FIVE, 2, 2, {"strategy": "paper"}),
    ],
)
def test_a_turn_takes_one_window_and_no_ancilla_waits_through_one(source, ancillas, turns, options):
    program = compile_circuit(memory_circuit(source, rounds=2), device(), ancillas=ancillas, **options)
    assert (len(program.qubits), program.cycles) == (source.n + ancillas, 2)
    assert verify(program, shots=0).passed
    windows, live = 0, set()
    for is_slot, steps in groupby(program.blocks[program.cycle_block], lambda step: isinstance(step, Slot)):
        steps = [] if is_slot else list(steps)
        if measured := {step.target for step in steps if isinstance(step, Measure)}:
            assert measured == live
            windows, live = windows + 1, set()
        live |= {step.target for step in steps if isinstance(step, Reset)}
    assert windows == turns


def test_surface3_on_twelve_ions_keeps_its_distance_in_both_bases(tmp_path):
    on_twelve_ions().save(tmp_path / "program.json")
    program = PulseProgram.load(tmp_path / "program.json")
    assert "xz_check" in {placed.role for placed in program.qubits}
    for basis in "XZ":
        played = in_basis(program, memory_circuit(code("surface3"), rounds=2, basis=basis))
        assert (memory_basis(played), played.slots) == (basis, program.slots)
        noisy = stim.Circuit()
        for step in played.to_stim().flattened():
            noisy.append(step)
            if step.name == "SQRT_XX":
                noisy.append("DEPOLARIZE2", step.targets_copy(), 1e-3)
        assert len(noisy.shortest_graphlike_error()) == 3
    assert compile_circuit(program.to_stim(), device(12), strategy="paper").cycles == 3


def test_frames_and_the_worth_of_faults_are_those_of_the_checks_whoever_measures_them():
    circuits = [memory_circuit(code("surface3"), ancillas=count) for count in (None, 2)]
    requests = [Request(circuit, device(), effort=0.05) for circuit in circuits]
    plain, shared = (weaknesses_of(request.circuit, request).frames for request in requests)
    assert plain
    assert shared == plain
    plain, shared = (Severity.of(own_order(r.circuit, 8).problem(None), r) for r in requests)
    assert shared.idle_data == plain.idle_data
    assert shared.ruined_gate == pytest.approx(plain.ruined_gate, rel=0.05)


def test_decode_names_a_shared_ancilla_that_is_misread():
    program, noisy = on_twelve_ions(), stim.Circuit()
    bad = next(placed.ion for placed in program.qubits if placed.role == "xz_check")
    for step in program.to_stim().flattened():
        for target in step.targets_copy() if step.name == "M" else ():
            noisy.append("M", [target], 0.08 if target.value == bad else 0.002)
        if step.name != "M":
            noisy.append(step)
    found = decode(program, noisy.compile_sampler(seed=1).sample(3000), most_shots=0)
    assert [(suspect.ion, suspect.symptom) for suspect in found.suspects] == [(bad, "readout")]


@pytest.mark.usefixtures("few_pictures")
def test_run_verifies_both_bases_and_reports_the_shared_ancillas(tmp_path):
    result = run("surface3", tmp_path, rounds=2, device=device(12), strategy="paper", ancillas=2, shots=0)
    assert result.passed
    assert {result.verification.basis, result.verification.other_basis.basis} == {"X", "Z"}
    assert "X and Z check" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("source", "ions", "ancillas", "message"),
    [
        (code("surface3"), 9, None, "needs 10 ions, for its data and one ancilla"),
        (code("surface3"), 12, 4, "Pass --ancillas 3 or fewer"),
        (code("surface3"), 12, 0, "ancillas is 0"),
        (code("surface3"), 12, 2.5, "whole number"),
        (stim.Circuit("CX 0 1"), 12, 1, "is for codes"),
    ],
)
def test_refusals(source, ions, ancillas, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(source, device(ions), ancillas=ancillas)


@pytest.mark.parametrize("options", [{}, {"reorder": True}, {"goal": "error"}])
def test_a_stim_circuit_that_uses_its_ancillas_twice_stops_twice_to_detect(options):
    source = memory_circuit(code("surface3"), rounds=2, ancillas=4).to_stim()
    program = compile_circuit(source, device(13, "yb512-dual"), effort=0.02, **options)
    steps = (step for step in program.blocks[program.cycle_block] if isinstance(step, Slot | Measure))
    assert [kind for kind, _ in groupby(steps, type)] == [Slot, Measure] * 2


def test_a_budget_of_slots_that_only_overlapping_turns_meet_is_still_met():
    source = memory_circuit(code("surface3"), rounds=2, ancillas=4).to_stim()
    fewest = len(compile_circuit(source, device(13, "yb512-dual"), strategy="paper").cycle_slots)
    assert len(compile_circuit(source, device(13, "yb512-dual"), effort=0.02, slots=fewest).cycle_slots) == fewest


def test_turns_keep_the_order_of_gates_that_a_rotation_parts():
    turn = "R 3 4\nCX 0 3\nH 0\nCX 0 4 4 1 1 2\nM 3 4\n"
    circuit = from_stim(stim.Circuit(turn + turn.replace("H 0", "H_YZ 0")), reorderable=True)
    for block, operations in enumerate(circuit.blocks):
        layer_of = {gate: n for n, layer in enumerate(fewest_window_layers(circuit, block, 8)) for gate in layer}
        on_0 = [layer_of[gate] for gate in sorted(layer_of) if operations[gate].control == 0]
        assert on_0 == sorted(on_0)


def test_the_notice_names_the_fewest_ancillas_for_as_many_turns():
    with pytest.warns(InputNotice, match="room for 6 .* 2 turns. Try --ancillas 4"):
        assert len(compile_circuit(code("surface3"), device(15), strategy="paper").qubits) == 15
