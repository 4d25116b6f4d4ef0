"""Leakage, a global beam and readout light, against three-level ions simulated directly."""

import pickle
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import stim
from edited_programs import only, small_device, surface_memory
from leaky_ions import LeakyIons

from ionmux.backends.decoding import decoder
from ionmux.backends.sampling.experiment import Experiment
from ionmux.backends.sampling.sampler import Sampler
from ionmux.backends.sampling.tasks import Task
from ionmux.backends.verification import noisy_circuit, program_faults, verify
from ionmux.compiler import compile_circuit
from ionmux.hardware import InputError, Noise

# A Bell pair whose ZZ an ancilla reads three times, and whose XX is read at the end.
BELL_PAIR = """RX 0\nR 1\nCX 0 1\nREPEAT 3 {\nR 2\nCX 0 2 1 2\nM 2\nDETECTOR rec[-1]\n}
    MX 0 1\nDETECTOR rec[-1] rec[-2]"""
YTTERBIUM = {"scattering_channel": "spin-flip", "scattering_leakage": 0.5}
CASES = {
    "spin flips": {"scattering_channel": "spin-flip", "scattering_per_pi": 1e-4},
    "leaks in gates": {**YTTERBIUM, "scattering_per_pi": 1e-4},
    "global beam": {**YTTERBIUM, "idle_scattering_per_s": 20},
    "global beam and repump": {**YTTERBIUM, "idle_scattering_per_s": 20, "repump_efficiency": 0.7},
    "readout light": {"readout_neighbour_photons": 0.04},
    "reset light": {"reset_neighbour_photons": 0.04},
}


@cache
def bell_pair():
    return compile_circuit(stim.Circuit(BELL_PAIR), small_device().replace(crystal={"ions": 3}), strategy="paper")


def sampled(model, shots=1_000_000):
    detectors, _ = Sampler(model, Task(1.0), seed=1).sample(0, shots)
    return np.bincount(detectors @ 2 ** np.arange(4), minlength=16) / shots


def distance(first, second):
    """Total variation, as a fraction of the probability that anything fires."""
    return np.abs(first - second)[1:].sum() / (1 - second[0])


@pytest.mark.parametrize("case", CASES)
def test_sampled_detectors_are_those_of_twirled_three_level_ions(case):
    noise = only(**CASES[case])
    direct = LeakyIons(bell_pair(), noise, twirled=True).run()
    model = program_faults(bell_pair(), noise, all_detectors=True)
    assert 0.03 < 1 - direct[0] < 0.4
    assert distance(sampled(model), direct) < 0.03
    if noise.leaks:
        as_independent_paulis = replace(model, leakage=None)
        assert distance(sampled(as_independent_paulis, 100_000), direct) > 0.15


@pytest.mark.parametrize(("case", "most"), [("leaks in gates", 0.15), ("global beam", 0.15), ("reset light", 0.08)])
def test_ions_that_no_one_twirls_are_not_far_off(case, most):
    """A leaked ion then always reads bright, and turns its partners coherently. A global beam makes leaks in gates."""
    noise = only(**CASES[case])
    direct = LeakyIons(bell_pair(), noise, twirled=False).run()
    found = sampled(program_faults(bell_pair(), noise, all_detectors=True))
    assert distance(found, direct) < most
    assert 1 - found[0] == pytest.approx(1 - direct[0], rel=0.08)


def test_the_budget_and_the_assumptions_name_each_new_source():
    result = verify(surface_memory(), "lab-yb", shots=0)
    budget, lab = ({line.source: line for line in r.budget} for r in (result, verify(surface_memory(), "lab", shots=0)))
    light = {f"{window}_{kind}" for window in ("readout", "reset") for kind in ("light", "leakage")}
    assert set(budget) - set(lab) == {"leakage", "idle_scattering", "idle_leakage", "repump", *light}
    for half in ("scattering", "leakage"):
        assert budget[half].faults_per_cycle == pytest.approx(lab["scattering"].faults_per_cycle / 2, rel=1e-3)
    assert 0 < budget["leakage"].seen_per_cycle < budget["leakage"].faults_per_cycle
    assert budget["repump"].faults_per_cycle == pytest.approx(17 * 6e-5 * 4 / 3, rel=1e-3)
    assert any("must repump" in said for said in result.caveats)
    assert not any("leaves out" in said for said in result.assumptions)


def test_a_memory_fails_more_often_without_its_repump():
    def failures(**changes):
        noise = only(**YTTERBIUM, idle_scattering_per_s=1.5, **changes)
        return verify(surface_memory(6), noise, scales=[1], shots=600, workers=1).logical.points[0].failures

    assert 0 < 1.5 * failures(repump_efficiency=1) < failures()


def test_counts_are_kept_apart_by_how_long_leaks_last():
    model = program_faults(bell_pair(), only(**CASES["global beam"]))
    other = replace(model, leakage=replace(model.leakage, stays=model.leakage.stays / 2))
    names = [
        Experiment(m, decoder("ionmux"), 0).strong_id(Task(1.0))
        for m in (model, pickle.loads(pickle.dumps(model)), other)
    ]
    assert names[0] == names[1] != names[2]


@pytest.mark.parametrize("name", ["lab-yb", "lab-dual"])
def test_a_stim_circuit_is_refused_for_a_noise_that_leaks_with_a_remedy_that_works(name):
    with pytest.raises(InputError, match="cannot hold a fault that lasts") as refusal:
        noisy_circuit(surface_memory(), name)
    without = dict.fromkeys(re.findall(r"(\w+)=0", str(refusal.value)), 0)
    assert "[scattering]" in str(noisy_circuit(surface_memory(), Noise.load(name).replace(**without)))
