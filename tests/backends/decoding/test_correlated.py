from functools import cache

import numpy as np
import pytest
import stim
from decoding_problems import effects, failures, shots, surface_circuit, surface_problem

from ionmux.backends.decoding import DecodingProblem, decoder
from ionmux.backends.decoding.circuit_faults import detectors_for, fault_model, observables_basis
from ionmux.backends.decoding.rewiring import rewire, split_in_bases

FIVE_QUBIT_CHECKS = "X0*Z1*Z2*X3 X1*Z2*Z3*X4 X0*X2*Z3*Z4 Z0*X1*X3*Z4"
STEANE_CHECKS = " ".join("*".join(p + q for q in check) for p in "XZ" for check in ("0246", "1256", "3456"))


def problem_of(circuit, **options):
    model = fault_model(circuit, **options)
    return DecodingProblem(model.detectors, model.observables, model.probabilities())


@cache
def depolarized_once(checks, qubits):
    """Both logical operators are observables, each paired with a noiseless reference qubit."""
    logicals = " ".join("*".join(f"{pauli}{qubit}" for qubit in range(qubits + 1)) for pauli in "XZ")
    count = len(checks.split()) + 2
    measure = f"MPP {checks} {logicals}"
    names = ["DETECTOR"] * (count - 2) + ["OBSERVABLE_INCLUDE(0)", "OBSERVABLE_INCLUDE(1)"]
    parities = [f"{name} rec[{place - count}] rec[{place - 2 * count}]" for place, name in enumerate(names)]
    noise = f"DEPOLARIZE1(0.01) {' '.join(map(str, range(qubits)))}"
    return problem_of(stim.Circuit("\n".join([measure, noise, measure, *parities])))


def test_only_the_correlated_decoder_is_given_both_bases():
    circuit = surface_circuit(3, 0.01)
    assert len(detectors_for(decoder("correlated"), circuit).detectors) == 24
    assert len(detectors_for(decoder("ionmux"), circuit).detectors) == 16


@pytest.mark.parametrize("distance", [4, 5])
def test_the_faults_alone_show_the_bases_that_the_circuit_has(distance):
    circuit = surface_circuit(distance, 0.005)
    *detectors, observable = split_in_bases(surface_problem(distance, 0.005))
    assert np.array_equal(np.flatnonzero(detectors == observable), observables_basis(circuit).detectors)
    assert split_in_bases(problem_of(circuit, detectors=observables_basis(circuit).detectors)) is None


def test_the_rewired_graph_has_the_plain_ones_solutions_for_any_split():
    problem, random = surface_problem(3, 0.02), np.random.default_rng(0)
    graph, order, _ = rewire(problem, random.random(25) < 0.5, "int8", random)
    checks = np.zeros((len(graph.check_starts) - 1, len(graph.priors)), int)
    checks[np.repeat(np.arange(len(checks)), np.diff(graph.check_starts)), graph.edge_offsets // 32] = 1
    faults = random.random((50, len(problem.priors))) < 0.05
    count = len(graph.priors) - len(problem.priors)
    ties = checks[24:]
    parts = (ties[:, :count].T @ ties[:, count:] @ faults.T % 2).T  # each tie holds one effect, which it fixes
    assert ties[:, count:].sum(axis=0).max() == 2
    assert np.array_equal(parts @ checks[:24, :count].T % 2, effects(problem, faults)[0][:, order])
    assert np.array_equal(parts @ np.diff(graph.observable_starts)[:count] % 2, effects(problem, faults)[1][:, 0])


def test_both_bases_fail_less_often_than_one_and_than_matching():
    circuit, problem = surface_circuit(5, 0.011, rounds=3), surface_problem(5, 0.011, rounds=3)
    syndromes, flips = shots(problem, 2500)
    own = observables_basis(circuit).detectors
    one_basis = failures(decoder().prepare(problem_of(circuit, detectors=own)), syndromes[:, own], flips)
    matching = failures(decoder("pymatching").prepare(problem), syndromes, flips)
    assert failures(decoder("correlated").prepare(problem), syndromes, flips) < 0.9 * min(one_basis, matching)


@pytest.mark.parametrize(("checks", "qubits", "splits"), [(FIVE_QUBIT_CHECKS, 5, False), (STEANE_CHECKS, 7, True)])
def test_every_single_fault_is_corrected_with_or_without_two_bases(checks, qubits, splits):
    problem = depolarized_once(checks, qubits)
    assert (split_in_bases(problem) is not None) == splits
    singles = effects(problem, np.eye(3 * qubits, dtype=int))
    assert failures(decoder("correlated").prepare(problem), *singles) == 0


def test_an_answer_on_the_rewired_graph_depends_on_no_other_shot():
    problem = surface_problem(3, 0.02)
    syndromes, _ = shots(problem, 80)
    prepared = decoder("correlated", chains=3, legs=4).prepare(problem)
    alone = [prepared.decode(syndrome[None]) for syndrome in syndromes]
    for field, expected in enumerate(prepared.decode(syndromes)):
        assert np.array_equal(np.concatenate([single[field] for single in alone]), expected)
