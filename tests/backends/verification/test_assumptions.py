"""What `verify` says of a program that leans on something, or lies outside the model."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
import stim
from edited_programs import compiled, only, small_device, surface_memory
from flat_top import flat_top_program
from scipy.special import eval_laguerre

from ionmux.backends.verification import verify
from ionmux.backends.verification.assumptions import could_change_answer
from ionmux.compiler import code, compile_circuit, memory_circuit
from ionmux.hardware import InputNotice, Noise
from ionmux.hardware.forces.drive import entangling_angles_rad
from ionmux.hardware.forces.excursions import thermal_angle_variance, thermal_spread_rad


def saying(result, phrase):
    (sentence,) = (assumption for assumption in result.assumptions if phrase in assumption)
    return sentence


def test_the_thermal_spread_is_that_of_the_exact_debye_waller_factors():
    modes, pair, phonons = small_device().modes, np.array([[3, 11]]), 2.0
    occupations = np.random.default_rng(0).geometric(1 / (1 + phonons), (40_000, 1, 20)) - 1
    squares = (modes.vectors[pair[0]] * modes.lamb_dicke) ** 2
    factors = (np.exp(-squares / 2) * eval_laguerre(occupations, squares)).prod(axis=-1)
    assert factors.mean(axis=0) == pytest.approx(np.exp(-(thermal_spread_rad(modes, pair[0], phonons) ** 2) / 2), 1e-3)
    angles = factors.prod(axis=1)
    assert thermal_angle_variance(modes, pair, phonons) == pytest.approx(angles.var() / angles.mean() ** 2, rel=0.05)


def test_a_thousand_phonons_are_far_outside_the_model():
    with pytest.warns(InputNotice, match="far outside the model.*mean_phonons"):
        hot = verify(surface_memory(), Noise.load("conservative").replace(mean_phonons=1000), shots=0)
    assert hot.excursion.thermal_rad == pytest.approx(0.13084 * math.sqrt(2001), rel=0.1)
    assert "by up to 100%" in saying(hot, "Lamb-Dicke")
    assert could_change_answer(saying(hot, "Lamb-Dicke"))
    assert not could_change_answer(saying(verify(surface_memory(), "aggressive", shots=0), "Lamb-Dicke"))


@pytest.mark.filterwarnings("ignore::ionmux.hardware.InputNotice")
def test_a_detuning_written_as_a_frequency_is_named_as_the_cause():
    device = small_device().replace(bands={"lowest_detuning": "2.174 MHz"})
    program = compile_circuit(memory_circuit(code("surface3"), rounds=1), device, strategy="paper")
    with pytest.warns(InputNotice, match=r"far outside the model.*bands\.lowest_detuning.*write 10 kHz"):
        assert could_change_answer(saying(verify(program, shots=0), "The strongest gate"))


@pytest.mark.parametrize("kind", ["quadrature", "half-integer", "integer"])
def test_each_flat_top_plan_says_what_ten_milliradians_cost(kind):
    program = flat_top_program(memory_circuit(code("surface3"), rounds=1), small_device(), kind)
    said = saying(verify(program, shots=0), "10 mrad")
    modes, drives = program.device.modes, program.slots[int(np.argmax(program.slot_powers_hz))].drives
    exact, rng, squares = entangling_angles_rad(modes, drives), np.random.default_rng(1), []
    for _ in range(100):
        phases_rad = drives.motional_phase_rad + rng.normal(0, 0.01, len(drives.ions))
        squares.append(
            np.sum((entangling_angles_rad(modes, replace(drives, motional_phase_rad=phases_rad)) - exact) ** 2)
        )
    assert float(re.search(r"adds (\S+) of", said)[1]) == pytest.approx(np.mean(squares) / len(drives.ions), rel=0.4)


def test_only_what_could_change_the_answer_is_shown():
    result = verify(surface_memory(), shots=0)
    assert all(isinstance(assumption, str) for assumption in result.assumptions)
    assert could_change_answer(saying(result, "leaves out"))
    assert not could_change_answer(saying(result, "carrier is nulled"))
    assert not could_change_answer(saying(result, "Dephasing is read"))
    assert could_change_answer(saying(verify(compiled("CX 0 1"), only(drift_hz=500), shots=0), "twirled"))
    assert not could_change_answer(saying(verify(compiled("CX 0 1"), only(t2_s=1), shots=0), "twirled"))


def test_a_missing_global_beam_is_spoken_of_once():
    shelving = compile_circuit(stim.Circuit("CX 0 1\nM 0"), small_device("yb512-dual"), strategy="paper")
    assert "address both" in saying(verify(shelving, only(scattering_per_pi=1e-6), shots=0), "global beam")
    assert "leaves out" in saying(verify(compiled("CX 0 1"), only(scattering_per_pi=1e-6), shots=0), "global beam")


def test_a_single_fault_that_is_not_corrected_has_its_source_named():
    program = compiled("R 0 1\nCX 0 1\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]")
    noise = only(measurement_error=0.01, single_qubit_error=1e-4)
    first, *_ = verify(program, noise, scales=[1], shots=20, workers=1).logical.warnings
    assert first.endswith("comes mostly from measurement.")


def test_a_memory_whose_ancillas_take_turns_is_verified_without_its_source():
    for ancillas in (3, 7):
        memory = memory_circuit(code("surface3"), rounds=2, ancillas=ancillas)
        program = compile_circuit(memory, small_device(), strategy="paper")
        assert verify(replace(program, source=None), only(), shots=0).passed
