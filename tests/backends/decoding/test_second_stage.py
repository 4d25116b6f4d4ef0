import numpy as np
import pytest
from decoding_problems import effects, failures, random_problem, shots
from ldpc import BpOsdDecoder
from scipy import sparse

from ionmux.backends.decoding import DecodingProblem, decoder, flat_problem, ordered_statistics, shortlist


def laid_out(problem):
    return flat_problem.lay_out(problem, "int8", np.random.default_rng(0))


def solved(problem, syndrome, order, basis_from=0, loops_from=0):
    faults = np.zeros(len(problem.priors), np.uint8)
    found = ordered_statistics.solve(laid_out(problem), syndrome, np.uint32(order), basis_from, loops_from, faults)
    return faults if found else None


def test_second_stage_rescues_what_a_hurried_first_leg_leaves():
    problem = random_problem(60, 180, 0.02)
    sample = shots(problem, 200)
    hurried = {"chains": 1, "legs": 0, "first_iterations": 1}
    without, helped = (failures(decoder(second_stage=on, **hurried).prepare(problem), *sample) for on in (False, True))
    assert without > 30
    assert helped < without / 4


@pytest.fixture(scope="module")
def large_graph():
    """A problem, its shots, and how many of them ldpc fails."""
    problem = random_problem(200, 2400, 0.0055, observables=8)
    syndromes, flips = shots(problem, 60)
    peer = BpOsdDecoder(sparse.csr_matrix(problem.detectors), error_channel=list(problem.priors), max_iter=30)
    peers_flips = effects(problem, np.array([peer.decode(row) for row in syndromes]))[1]
    return problem, syndromes, flips, (peers_flips != flips).any(axis=1).sum()


@pytest.mark.parametrize("arithmetic", ["int8", "int16", "float32"])
def test_on_a_graph_larger_than_its_shortlist_it_beats_ldpcs_ordered_statistics(large_graph, arithmetic):
    problem, syndromes, flips, peers_failures = large_graph
    prepared = decoder(first_iterations=1, solutions=1, arithmetic=arithmetic).prepare(problem)
    assert peers_failures >= 5
    assert failures(prepared, syndromes, flips) < peers_failures


def test_a_fault_too_unlikely_for_the_lanes_is_found_by_ordered_statistics():
    problem = DecodingProblem(np.eye(3), np.eye(3), [0.1, 0.1, 1e-12])
    decoded = decoder(pruning=0).prepare(problem).decode(np.array([[0, 1, 1]]))
    assert decoded.observables.tolist() == [[0, 1, 1]]
    assert not decoded.converged[0]


@pytest.mark.parametrize("detectors", [5, 64, 257])
def test_ordered_statistics_explains_any_syndrome_in_any_order_and_loops_only_lighten(detectors):
    problem = random_problem(detectors, 3 * detectors, 0.05)
    random, gains = np.random.default_rng(1), []
    for syndrome in np.ascontiguousarray(shots(problem, 20)[0]):
        order = random.permutation(3 * detectors)
        plain, lightened = (solved(problem, syndrome, order, len(order), loops) for loops in (0, len(order)))
        assert (effects(problem, np.array([plain, lightened]))[0] == syndrome).all()
        gains.append(problem.weights @ plain - problem.weights @ lightened)
    assert min(gains) >= 0 < max(gains)


def test_ordered_statistics_looks_as_far_as_the_syndrome_needs_and_says_when_nothing_explains_it():
    detectors = np.zeros((3, 700), int)
    detectors[0, :-1] = detectors[1, -1] = 1
    problem = DecodingProblem(detectors, np.zeros((0, 700)), np.full(700, 0.01))
    assert np.flatnonzero(solved(problem, np.uint8([1, 1, 0]), np.arange(700), 10)).tolist() == [0, 699]
    assert solved(problem, np.uint8([1, 0, 1]), np.arange(700), 10) is None


def test_each_separate_cluster_is_taken_from_the_solution_that_is_lighter_there():
    triangle = np.array([[1, 1, 0], [0, 1, 1]])  # its first column has the effect of the other two
    problem = DecodingProblem(sparse.block_diag([triangle] * 2), np.zeros((0, 6)), np.full(6, 0.01))
    faults, rival = np.uint8([1, 0, 0, 0, 1, 1]), np.uint8([0, 1, 1, 1, 0, 0])
    ordered_statistics.take_lighter_parts(laid_out(problem), faults, rival)
    assert faults.tolist() == [1, 0, 0, 1, 0, 0]


def test_columns_are_ranked_to_within_a_sixteenth_of_their_odds():
    odds = np.float32(10 ** np.random.default_rng(0).uniform(-15, 0, 5000))
    in_order = odds[shortlist.ranked(odds)]
    assert np.all(abs(in_order / np.sort(odds)[::-1] - 1) <= 1 / 16)
