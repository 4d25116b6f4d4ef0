import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import lane_iterations
import numpy as np
import pytest
from decoding_problems import failures, random_problem, shots

from ionmux.backends.decoding import Decoded, DecodingProblem, decoder, flat_problem, kernel
from ionmux.backends.decoding.shot_priors import RaisedColumns

HARD = random_problem(60, 180, 0.035)
SHORT = {"first_iterations": 6, "leg_iterations": 5, "legs": 6}


@pytest.mark.parametrize("solutions", [1, 3])
def test_float_lanes_answer_as_the_library_does(solutions):
    pytest.importorskip("relay_bp")
    syndromes, _ = shots(HARD, 600)
    ours = decoder("paper", arithmetic="float32", solutions=solutions, **SHORT).prepare(HARD, 5).decode(syndromes)
    theirs = decoder("relay-bp", solutions=solutions, **SHORT).prepare(HARD, 5).decode(syndromes)
    other_strengths = decoder("relay-bp", solutions=solutions, **SHORT).prepare(HARD, 6).decode(syndromes)

    def differences(other):
        return ((ours.observables != other.observables).any(axis=1) | (ours.converged != other.converged)).sum()

    assert differences(theirs) <= 2
    assert differences(other_strengths) > 20
    # Some versions of the library leave each converging iteration out of their count.
    assert np.isin(ours.iterations - theirs.iterations, range(solutions + 1)).mean() > 0.99


def test_integer_lanes_fail_no_more_often_than_floats():
    syndromes, flips = shots(HARD, 3000)
    integers, floats = (
        failures(decoder("paper", legs=10, arithmetic=kind).prepare(HARD), syndromes, flips)
        for kind in ("int16", "float32")
    )
    assert floats > 200
    assert integers < 1.08 * floats


def test_bytes_converge_as_often_as_floats_where_marginals_saturate():
    random = np.random.default_rng(0)
    matrix = np.zeros((150, 300), np.uint8)
    for column in matrix.T:
        column[random.choice(150, random.integers(3, 9), replace=False)] = 1  # eight messages overflow a byte
    problem = DecodingProblem(matrix, matrix[:0], random.uniform(0.03, 0.1, 300))
    syndromes, _ = shots(problem, 600)
    left_by_bytes, left_by_floats = (
        np.sum(~decoder(second_stage=False, chains=1, arithmetic=kind).prepare(problem).decode(syndromes).converged)
        for kind in ("int8", "float32")
    )
    assert left_by_floats > 50
    assert left_by_bytes < 1.15 * left_by_floats


def layered_min_sum(problem, syndrome, strength, limit):
    """The textbook rule, a check at a time, with the memory term applied between iterations."""
    matrix, priors = problem.detectors.toarray().astype(bool), problem.weights
    messages, marginals = np.zeros(matrix.shape), priors
    for iteration in range(1, limit + 1):
        biases = (1 - strength) * priors + strength * marginals
        for check, row in enumerate(matrix):
            incoming = (biases + messages.sum(axis=0) - messages[check])[row]
            for place, column in enumerate(np.flatnonzero(row)):
                others = np.delete(incoming, place)
                messages[check, column] = (-1) ** int(syndrome[check]) * np.sign(others).prod() * abs(others).min()
        marginals = biases + messages.sum(axis=0)
        if np.array_equal(matrix.astype(int) @ (marginals <= 0) % 2, syndrome):
            return iteration, marginals <= 0
    return limit, marginals <= 0


def test_layered_schedule_follows_the_textbook_rule():
    problem = random_problem(20, 60, 0.06)
    syndromes = shots(problem, 30)[0]
    syndromes = syndromes[syndromes.any(axis=1)]
    settings = {"legs": 0, "first_iterations": 6, "first_strength": 0.25, "arithmetic": "float32"}
    decoded = decoder("paper", schedule="layered", **settings).prepare(problem).decode(syndromes)
    assert len(set(decoded.iterations)) > 3
    for syndrome, observables, iterations in zip(syndromes, decoded.observables, decoded.iterations, strict=True):
        expected_iterations, faults = layered_min_sum(problem, syndrome, 0.25, 6)
        assert iterations == expected_iterations
        assert np.array_equal(observables, problem.observables.toarray().astype(int) @ faults % 2)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("paper", SHORT),
        ("paper", {**SHORT, "chains": 40, "solutions": 4, "arithmetic": "float32"}),
        ("ionmux", {**SHORT, "legs": 1, "chains": 5, "second_stage_legs": 1}),
        ("ionmux", {**SHORT, "trust_first_leg": False, "second_stage_legs": 1}),
        ("ionmux", {**SHORT, "legs": 1, "second_stage": False}),
        ("relay-bp", SHORT),
    ],
)
def test_an_answer_depends_on_no_other_shot(name, settings):
    if name == "relay-bp":
        pytest.importorskip("relay_bp")
    syndromes, _ = shots(HARD, 150)
    prepared = decoder(name, **settings).prepare(HARD, 3)
    together = prepared.decode(syndromes)
    assert 0 < together.converged.sum() < len(syndromes)
    backwards = decoder(name, **settings).prepare(HARD, 3).decode(syndromes[::-1])
    alone = [prepared.decode(syndrome[None]) for syndrome in syndromes]
    for field, expected in enumerate(together):
        assert np.array_equal(backwards[field][::-1], expected)
        assert np.array_equal(np.concatenate([single[field] for single in alone]), expected)


def test_threads_can_share_a_prepared_decoder():
    syndromes, _ = shots(HARD, 1000)
    prepared = decoder("paper", **SHORT).prepare(HARD)
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(prepared.decode, np.split(syndromes, 4)))
    assert np.array_equal(np.concatenate([part.iterations for part in parts]), prepared.decode(syndromes).iterations)


def test_one_hopeless_shot_fills_every_lane():
    random = np.random.default_rng(0)
    problem = random_problem(60, 30, 0.01)  # a random syndrome is all but surely outside its span
    graph = flat_problem.lay_out(problem, "int16", random)
    plan = kernel.Plan(flat_problem.draw_legs(32, 4, 0.1, (-0.2, 0.6), random), 10, 10, 1, 1, True)
    decoded, syndrome = Decoded.blank(1, 3), random.integers(0, 2, (1, 60), np.uint8)
    batch = kernel.ShotArrays(
        syndrome, np.zeros(1, kernel.SHOT), decoded, np.zeros((1, 0), np.int16), RaisedColumns.none(graph)
    )
    iterations = kernel.run(graph, flat_problem.new_state(graph), plan, batch)
    assert decoded.iterations[0] == 32 * 4 * 10
    assert iterations == 2 * 4 * 10


@pytest.mark.parametrize("interval", [(-0.24, 0.66), (-0.99, 0.99)])
def test_memory_strengths_are_uniform_and_unrelated(interval):
    random = np.random.default_rng(0)
    graph = flat_problem.lay_out(random_problem(10, 4000, 0.01), "int16", random)
    first, *later = (
        flat_problem.column_strengths(graph, leg) for leg in flat_problem.draw_legs(1, 60, 0.1, interval, random)[0]
    )
    assert first == pytest.approx(0.1, abs=1e-4)
    assert np.quantile(later, np.linspace(0, 1, 5)) == pytest.approx(np.linspace(*interval, 5), abs=0.01)
    assert np.median(abs(np.corrcoef(later))) < 0.03
    assert np.median(abs(np.corrcoef(np.transpose(later)[:300]))) < 0.12  # 0.674 / sqrt(59) if independent


FRESH_PROCESS = """
import sys
import numpy as np
from decoding_problems import random_problem, shots
from ionmux.backends.decoding import decoder
assert not {"ldpc", "sinter", "relay_bp"} & set(sys.modules)
problem = random_problem(60, 180, 0.035)
print(decoder(legs=3).prepare(problem).decode(shots(problem, 100)[0]).iterations.tolist())
from ionmux.backends.decoding import kernel, shortlist
print(len(kernel.run.stats.cache_hits), len(shortlist.run_leg.stats.cache_hits))
"""


def in_fresh_process(script, **environment):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_new_process_loads_the_kernel_from_the_cache():
    iterations = decoder(legs=3).prepare(HARD).decode(shots(HARD, 100)[0]).iterations
    assert in_fresh_process(FRESH_PROCESS) == [str(iterations.tolist()), "1 1"]


def test_a_processor_without_wide_vectors_gives_the_same_answers():
    here, script = lane_iterations.digests(), "import lane_iterations; print(*lane_iterations.digests(), sep='\\n')"
    assert len(set(here)) == 20
    assert in_fresh_process(script, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == here
    # The rest is scalar code, which rounds alike on every processor unless it may be reordered or fused.
    assert not [file for file in Path(kernel.__file__).parent.glob("*.py") if b"fastmath" in file.read_bytes()]
