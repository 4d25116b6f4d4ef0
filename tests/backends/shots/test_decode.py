"""Shots that stim simulates, with noise that is not ionmux's, decoded and traced to their ions."""

import json
from collections import defaultdict

import lab_shots
import numpy as np
import pytest
import sinter
import small
import stim
from click.testing import CliRunner
from scipy.stats import binomtest

from ionmux import InputError, Noise, compile_circuit, export
from ionmux.backends.shots import decode
from ionmux.backends.verification import noisy_circuit, program_faults
from ionmux.cli import main

# A repetition code whose ancillas are reset by feedback, with an inverted result and padding.
FEEDBACK = """
R 0 1 2 3 4
MPAD 1 0
H 2
M 2
CX rec[-1] 2
MPAD 0 0
REPEAT 3 {
    CX 0 1 2 1 2 3 4 3
    CX sweep[0] 4 sweep[0] 4
    M 1 3
    CX rec[-2] 1 rec[-1] 3
    DETECTOR rec[-1] rec[-3]
    DETECTOR rec[-2] rec[-4]
}
M !0 2 4
DETECTOR rec[-1] rec[-2] rec[-4]
DETECTOR rec[-2] rec[-3] rec[-5]
OBSERVABLE_INCLUDE(0) rec[-2]
"""


@pytest.fixture(autouse=True)
def _one_model_a_program(monkeypatch):
    lab_shots.remember_fault_models(monkeypatch)


@pytest.fixture(scope="module")
def program():
    return small.surface_program(5)


@pytest.fixture(scope="module")
def feedback_program():
    return compile_circuit(stim.Circuit(FEEDBACK), small.device(), strategy="paper")


def ion_of(program, qubit):
    return next(placed.ion for placed in program.qubits if placed.qubit == qubit)


def shots_of(program, count, **noise):
    return lab_shots.sample(lab_shots.noisy(program.to_stim(), **noise), count)


def suspects(program, shots):
    return decode(program, shots, most_shots=0).suspects


def test_the_models_own_shots_fire_at_its_rates_and_blame_no_ion(program):
    circuit = noisy_circuit(program, "lab")
    shots = lab_shots.sample(circuit, 20_000)
    result = decode(program, shots, "lab", most_shots=0)
    events, _ = circuit.compile_m2d_converter().convert(measurements=shots, separate_observables=True)
    model = result.detectors.model
    assert np.array_equal(result.detectors.firings, events.sum(axis=0))
    assert np.abs((events.mean(axis=0) - model) / np.sqrt(model * (1 - model) / len(shots))).max() < 4
    assert not result.suspects
    assert not result.fitted_weights


def test_the_sampled_rates_of_a_model_that_barely_leaks_are_the_exact_rates_without_leaks(program):
    lab, shots = Noise.load("lab"), shots_of(program, 10)
    leaking = lab.replace(scattering_leakage=1e-4)
    assert program_faults(program, leaking).leakage is not None
    exact, sampled = (decode(program, shots, noise, most_shots=0).detectors.model for noise in (lab, leaking))
    assert sampled == pytest.approx(exact, rel=0.15)


class Parity(sinter.Decoder, sinter.CompiledDecoder):
    """Its answer can be worked out by hand, and differs from shot to shot."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return (np.bitwise_count(bit_packed_detection_event_data).sum(axis=1, keepdims=True) % 2).astype(np.uint8)


def test_each_shot_gets_its_own_prediction_and_the_interval_is_exact(feedback_program):
    circuit = lab_shots.noisy(feedback_program.to_stim(), level=0.02)
    shots = lab_shots.sample(circuit, 2000)
    events, flips = circuit.compile_m2d_converter().convert(measurements=shots, separate_observables=True)
    failed = events.sum(axis=1) % 2 != flips[:, 0]
    result = decode(feedback_program, shots, "lab", corrected=True, decoder=Parity(), workers=2)
    assert np.array_equal(result.failed, failed)
    assert result.undecoded_failures == flips.sum()
    per_block = np.array(binomtest(int(failed.sum()), 2000).proportion_ci())
    assert result.interval == pytest.approx((1 - (1 - 2 * per_block) ** (1 / 3)) / 2)


def test_decoding_corrects_most_flips(program):
    result = decode(program, shots_of(program, 3000, level=0.004), "lab", workers=1)
    assert 0 < result.failures < result.undecoded_failures / 3


def test_weights_fitted_to_a_bad_readout_decode_better_than_the_models(program):
    shots = shots_of(program, 3000, readout={ion_of(program, 4): 0.3, ion_of(program, 10): 0.2})
    fitted, modelled = (decode(program, shots, fit_weights=fit, workers=1) for fit in (True, False))
    assert (fitted.fitted_weights, modelled.fitted_weights) == (True, False)
    assert fitted.counts.interval[1] < modelled.counts.interval[0]


@pytest.mark.parametrize("qubit", [0, 4, 7, 9, 10, 14, 16])
def test_an_ion_with_bad_gates_is_the_only_suspect(program, qubit):
    ion = ion_of(program, qubit)
    (suspect,) = suspects(program, shots_of(program, 3000, gates={ion: 0.03}))
    assert (suspect.ion, suspect.qubit, suspect.symptom) == (ion, qubit, "qubit")


@pytest.mark.parametrize("qubit", [1, 4, 8])
def test_a_dephasing_data_ion_is_blamed_and_not_its_checks(program, qubit):
    ion = ion_of(program, qubit)
    found = suspects(program, shots_of(program, 3000, each_slot={ion: ("Z_ERROR", 0.01)}))
    assert [suspect.ion for suspect in found] == [ion]


def test_two_bad_ions_are_told_apart_and_a_readout_error_is_measured(program):
    data, check = ion_of(program, 4), ion_of(program, 9)
    found = {s.ion: s for s in suspects(program, shots_of(program, 10_000, gates={data: 0.03}, readout={check: 0.052}))}
    assert {ion: suspect.symptom for ion, suspect in found.items()} == {data: "qubit", check: "readout"}
    assert found[check].extra_faults == pytest.approx(5 * 0.05, rel=0.2)


@pytest.mark.parametrize(("symptom", "spoil"), [("stuck", np.zeros_like), ("inverted", np.logical_not)])
def test_an_ion_whose_results_are_stuck_or_inverted_is_named(program, symptom, spoil):
    shots, first_x_check = shots_of(program, 2000), slice(0, 40, 8)
    shots[:, first_x_check] = spoil(shots[:, first_x_check])
    assert [(s.ion, s.symptom) for s in suspects(program, shots)] == [(ion_of(program, 9), symptom)]


@pytest.mark.parametrize("count", [40, 50_000])
def test_noise_unlike_the_models_but_alike_on_all_ions_blames_none(program, count):
    idling = {placed.ion: ("DEPOLARIZE1", 0.003) for placed in program.qubits}
    assert not suspects(program, shots_of(program, count, level=0.001, each_slot=idling))


def test_shots_played_without_feedback_are_corrected(feedback_program):
    played = shots_of(feedback_program, 200, level=0, feedback=False)
    converter = feedback_program.to_stim().compile_m2d_converter()
    assert converter.convert(measurements=played, append_observables=True).any()
    result = decode(feedback_program, played)
    assert (result.detectors.firings.sum(), result.undecoded_failures) == (0, 0)
    with pytest.raises(InputError, match=r"without --corrected those fire in 0\.0%"):
        decode(feedback_program, played, corrected=True)


def test_bare_detections_get_their_inversions_and_padding(feedback_program):
    circuit = lab_shots.noisy(feedback_program.to_stim(), level=0, feedback=False)
    bare = stim.Circuit(
        "\n".join(line for line in str(circuit).splitlines() if "rec" not in line and "PAD" not in line)
    )
    shots = lab_shots.sample(stim.Circuit(str(bare).replace("!", "")), 100)
    result = decode(feedback_program, shots, order="raw")
    assert (result.detectors.firings.sum(), result.undecoded_failures) == (0, 0)
    with pytest.raises(InputError, match="pass --order raw"):
        decode(feedback_program, shots)


def test_windows_and_frames_follow_the_exported_detection_windows(tmp_path):
    program = small.surface_program(1)
    export(
        program, "sigmf", tmp_path, ions=[placed.ion for placed in program.qubits], baseband=True, sample_rate_hz=2e7
    )
    windows = [
        w["ions"] for w in json.loads((tmp_path / "manifest.json").read_text())["windows"] if w["kind"] == "detection"
    ]
    shots, results = shots_of(program, 200), defaultdict(list)
    measured = [t.value for step in program.to_stim().flattened() if step.name == "M" for t in step.targets_copy()]
    for ion, column in zip(measured, shots.T, strict=True):
        results[ion].append(column)
    frames = np.zeros((len(shots), len(windows), program.device.ion_count), bool)
    for number, ions in enumerate(windows):
        frames[:, number, ions] = np.column_stack([results[ion].pop(0) for ion in ions])
    listed = np.hstack([frames[:, number, ions] for number, ions in enumerate(windows)])
    expected = decode(program, shots, most_shots=0).detectors.firings
    for order, bits in (("windows", listed), ("frames", frames)):
        assert np.array_equal(decode(program, bits, order=order, most_shots=0).detectors.firings, expected)
    with pytest.raises(InputError, match="with --order windows"):
        decode(program, listed)


def test_a_program_with_nothing_to_decode_is_refused():
    bell = compile_circuit(stim.Circuit("H 0\nCX 0 1\nM 0 1"), small.device(), strategy="paper")
    with pytest.raises(InputError, match="nothing to decode"):
        decode(bell, [[0, 0]])


def test_the_command_names_the_bad_ion_and_writes_the_table_and_the_picture(program, empty_folder):
    def ionmux(line, status=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    ion = ion_of(program, 10)
    program.save("program.json")
    shots = shots_of(program, 1000, readout={ion: 0.1})
    np.save("shots.npy", shots)
    assert f"ion {ion} (qubit 10, X check)" in ionmux("decode program.json shots.npy -o out").stdout
    printed = json.loads(ionmux("decode program.json shots.npy -o out --json").stdout)
    assert printed == json.loads((empty_folder / "out/decoding.json").read_text())
    table = np.genfromtxt("out/detectors.csv", delimiter=",", names=True)
    assert len(table) == program.to_stim().num_detectors
    assert table[np.argmax(table["measured"] - table["model"])]["ion"] == ion
    assert (empty_folder / "out/detectors.png").read_bytes().startswith(b"\x89PNG")
    np.save("short.npy", shots[:, :-1])
    assert "has 48 results in a shot" in ionmux("decode program.json short.npy -o other", status=2).stderr
    assert not (empty_folder / "other").exists()
