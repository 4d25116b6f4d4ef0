"""Shots that are spoilt in known ways must be doubted for the right cause, and sound ones not at all."""

from functools import cache

import lab_shots
import numpy as np
import pytest
import small
import stim

from ionmux import code, compile_circuit, memory_circuit
from ionmux.backends.shots import decode
from ionmux.backends.shots.chance import RandomResults, RepeatedShots
from ionmux.backends.shots.detector_rates import RunRates
from ionmux.backends.shots.record import MeasurementRecord

# Two rounds of four X checks and four Z checks, and nine data qubits.
X_CHECKS, Z_CHECKS, DATA = np.r_[0:4, 8:12], np.r_[4:8, 12:16], np.r_[16:25]


@pytest.fixture(autouse=True)
def _one_model_a_program(monkeypatch):
    lab_shots.remember_fault_models(monkeypatch)


def surface():
    return small.surface_program(2)


def repetition_circuit(**noise):
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, **noise)


@cache
def repetition():
    return compile_circuit(repetition_circuit(), small.device(), strategy="paper")


def sampled(program, count=1000, seed=0, **noise):
    return lab_shots.sample(lab_shots.noisy(program.to_stim(), **{"level": 0.005} | noise), count, seed)


def judged(program, shots):
    return decode(program, shots, "lab", most_shots=0)


def ion_of(program, qubit):
    return next(placed.ion for placed in program.qubits if placed.qubit == qubit)


def changed(shots, where, value):
    shots = shots.copy()
    shots[where] = value
    return shots


def other_basis(_):
    circuit = memory_circuit(code("surface3"), rounds=2, basis="Z")
    return sampled(compile_circuit(circuit, small.device(), strategy="paper"))


SPOILT = {
    "zeros": (np.zeros_like, "All 1,000 shots hold only zeros"),
    "half filled": (lambda shots: changed(shots, np.s_[500:], 0), "Shots 501 to 1,000 hold only zeros"),
    "a little padding": (lambda shots: changed(shots, np.s_[980:], 0), "Shots 981 to 1,000 hold only zeros"),
    "dropped rows": (lambda shots: changed(shots, np.s_[::10], 0), "of 1,000 shots hold only zeros"),
    "one shot": (lambda shots: changed(shots, np.s_[:], shots[0]), "All 1,000 shots are the same"),
    "each twice": (lambda shots: np.repeat(shots, 2, axis=0), "equal the one before"),
    "saved twice": (lambda shots: np.tile(shots, (2, 1)), "from 1,001 on repeat those from 1 on"),
    "stuck random check": (lambda shots: changed(shots, np.s_[:, [4, 12]], 0), "result 4 is 1 in 0%"),
    "stuck fixed check": (lambda shots: changed(shots, np.s_[:, [1, 9]], 0), "never change"),
    "copied check": (lambda shots: changed(shots, np.s_[:, [4, 12]], shots[:, [5, 13]]), "4 and 5 must be independent"),
    "other basis": (other_basis, "taken in the other basis"),
    "Z before X": (lambda shots: shots[:, np.r_[4:8, 0:4, 12:16, 8:12, DATA]], "out of order, such as Z checks before"),
    "shuffled": (lambda shots: shots[:, np.random.default_rng(0).permutation(25)], "out of order"),
    "garbled check": (lambda shots: changed(shots, np.s_[:, [1, 9]], shots[::-1, [4, 5]]), "All of them use ion"),
    "inverted check": (lambda shots: shots ^ np.isin(range(25), [1, 9]), "are probably inverted"),
    "inverted data": (lambda shots: shots ^ np.isin(range(25), DATA), "data qubits are inverted"),
    "some data inverted": (lambda shots: shots ^ np.outer(shots[::-1, 4], np.isin(range(25), DATA)), "as if by chance"),
}


@pytest.mark.parametrize("name", SPOILT)
def test_spoilt_shots_are_doubted_first_and_for_their_cause(name):
    spoil, cause = SPOILT[name]
    result = judged(surface(), spoil(sampled(surface())))
    assert cause in result.doubts[0]
    assert result.summary()[0] == f"Doubt: {result.doubts[0]}"
    assert result.to_dict()["doubts"] == list(result.doubts)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("zeros", "only zeros"),
        ("half_padded", "Shots 251 to 500"),
        ("stuck_check", "a stuck channel"),
        ("z_basis", "other basis"),
        ("z_before_x", "out of order"),
        ("data_inverted", "inverted"),
        ("good", None),
    ],
)
def test_the_stored_examples_get_their_causes(shared, name, cause):
    doubts = judged(surface(), shared / f"faults/shots/s3_{name}.01").doubts
    assert cause in doubts[0] if cause else doubts == ()


@pytest.mark.parametrize("rounds", ["05", "21"])
def test_googles_shots_draw_no_doubt(shared, rounds):
    folder = shared / f"inputs/google_d3_r{rounds}"
    program = compile_circuit(stim.Circuit.from_file(folder / "circuit_ideal.stim"), small.device(), strategy="paper")
    assert decode(program, folder / "measurements.b8", sweep_bits=folder / "sweep.b8", most_shots=0).doubts == ()


def test_the_random_results_of_a_surface_code_are_its_other_checks_and_its_data():
    random = RandomResults(MeasurementRecord.of(surface()), surface().to_stim())
    assert random.columns.tolist() == sorted([*Z_CHECKS, *DATA])
    assert random.entropy_bits == 4 + (9 - 4 - 1)  # Four checks and the observable fix parities of the data.


def test_a_circuit_with_no_random_result_may_give_only_zeros():
    assert judged(repetition(), np.zeros((1000, 9), bool)).doubts == ()


def test_slightly_biased_readout_draws_no_doubt_in_many_shots():
    shots = sampled(surface(), 50_000)
    shots &= np.random.default_rng(0).random(shots.shape) > 0.04
    assert shots[:, DATA].mean() == pytest.approx(0.48, abs=0.003)
    assert judged(surface(), shots).doubts == ()


def test_uniform_noise_seldom_raises_any_alarm():
    """A small version of benchmarks/false_alarms.py. A repetition code's middle qubit never idles in a slot."""
    waiting = repetition_circuit(before_round_data_depolarization=0.03, before_measure_flip_probability=0.02)
    runs = [(repetition(), lab_shots.sample(waiting, count, count)) for count in (50, 300, 1000, 3000, 10_000, 30_000)]
    # Readout that loses ones harms only the checks that are random, though stim's circuit gives all checks one role.
    both_checks = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=3)
    program = compile_circuit(both_checks, small.device(), strategy="paper")
    shots = sampled(program, 30_000, level=0.002)
    runs.append((program, shots & (np.random.default_rng(0).random(shots.shape) > 0.04)))
    for program in (repetition(), surface()):
        runs += [(program, sampled(program, count, count)) for count in (1, 5, 30, 100, 300, 1000, 3000)]
    results = [judged(*run) for run in runs]
    assert [alarm for result in results for alarm in (*result.doubts, *result.changes, *result.suspects)] == []


def test_a_middle_qubit_that_is_truly_bad_is_still_found():
    ion = ion_of(repetition(), 2)
    shots = sampled(repetition(), 3000, each_slot={ion: ("DEPOLARIZE1", 0.03)})
    assert [suspect.ion for suspect in judged(repetition(), shots).suspects] == [ion]


@pytest.mark.parametrize(("qubit", "fault"), [(4, "gates"), (10, "readout"), (14, "readout")])
def test_an_ion_that_goes_bad_is_named_with_the_time(qubit, fault):
    ion = ion_of(surface(), qubit)
    shots = np.vstack([sampled(surface(), 1000), sampled(surface(), 2000, 1, **{fault: {ion: 0.1}})])
    result = judged(surface(), shots)
    (change,) = result.changes
    assert (change.ion, change.after_shot, change.until_shot) == (ion, pytest.approx(1000, abs=100), None)
    assert f"ion {ion} (qubit {qubit}" in result.doubts[0]
    assert f"around ion {ion}" in result.figure().axes[3].get_legend_handles_labels()[1]


def test_a_bad_spell_of_the_whole_machine_is_put_down_to_no_ion():
    shots = sampled(surface(), 4000)
    shots[1500:2500] = sampled(surface(), 1000, 1, level=0.015)
    (change,) = judged(surface(), shots).changes
    assert change.ion is None
    assert (change.after_shot, change.until_shot) == pytest.approx((1500, 2500), abs=130)
    assert change.changed_rate / change.usual_rate == pytest.approx(3, rel=0.2)


def test_a_mild_change_is_a_note_and_no_doubt():
    result = judged(surface(), np.vstack([sampled(surface(), 3000), sampled(surface(), 3000, 1, level=0.008)]))
    assert result.doubts == ()
    assert result.to_dict()["notes"][0].startswith("The whole machine changes after about shot")


def test_padding_shows_as_a_change_where_no_result_is_random():
    (change,) = judged(repetition(), changed(sampled(repetition(), 4000), np.s_[2000:], 0)).changes
    assert (change.ion, change.after_shot, change.changed_rate) == (None, pytest.approx(2000, abs=100), 0)


@pytest.mark.parametrize("batches", [1, 7, 300])
def test_the_size_of_the_batches_does_not_matter(batches):
    shots = changed(np.random.default_rng(0).random((5003, 30)) < 0.5, np.s_[1234:2345], 1)
    run, repeats = RunRates(30), RepeatedShots(30, entropy_bits=30, in_order=True)
    for batch in np.array_split(shots, batches):
        run.add(batch)
        repeats.add(batch)
    assert np.array_equal(run.firings, [shots[start : start + 8].sum(axis=0) for start in range(0, 5003, 8)])
    assert repeats.doubt().startswith("Shots 1,235 to 2,345 are the same")


def test_shots_with_no_order_in_time_may_come_sorted():
    shots = np.random.default_rng(0).random((5000, 4)) < 0.5
    doubts = []
    for in_order in (True, False):
        repeats = RepeatedShots(4, entropy_bits=4, in_order=in_order)
        repeats.add(shots[np.lexsort(shots.T)])
        doubts.append(repeats.doubt() is not None)
    assert doubts == [True, False]
