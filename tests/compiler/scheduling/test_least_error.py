from functools import cache
from pathlib import Path

import pytest
import stim
from small import device

from ionmux import InputError, Noise, code, compile_circuit, memory_circuit, read_input, verify
from ionmux.compiler import Request, in_basis
from ionmux.compiler.scheduling.optimizer.orders import own_order
from ionmux.compiler.scheduling.optimizer.severity import Severity

LAB = Noise.load("lab")


def travelling(ions=20):
    return device(ions, "yb512-travelling")


@cache
def surface(**settings):
    return compile_circuit(memory_circuit(code("surface3"), rounds=3), travelling(), noise=LAB, effort=0.05, **settings)


def faults(program):
    result = verify(program, LAB, shots=0)
    assert result.passed, result.problems
    return sum(line.faults_per_cycle for line in result.budget)


def test_the_goal_of_error_has_fewer_faults_than_that_of_power():
    assert (surface().provenance.goal, surface(goal="error").provenance.goal) == ("power", "error")
    assert faults(surface(goal="error")) < 0.8 * faults(surface())


def test_power_and_slots_are_ceilings():
    free = surface(goal="error")
    held = surface(goal="error", slots=6, power_hz=free.power_hz / 3, envelope="sin2")
    assert len(held.cycle_slots) <= 6
    assert held.power_hz <= free.power_hz / 3
    assert len(surface(goal="error", slots=1000, envelope="sin2").cycle_slots) <= 24


def test_a_slot_ceiling_that_nothing_fits_is_refused_with_one_that_does():
    with pytest.raises(InputError, match="pass --slots 4"):
        surface(goal="error", slots=3)


def test_it_keeps_to_what_the_device_allows():
    bands = {"plans": ["integer"], "envelopes": ["sin2"], "shortest_gate": "600 us", "least_detuning": "20 kHz"}
    strict = travelling().replace(bands=bands | {"lowest_detuning": "20 kHz"})
    plan = compile_circuit(code("surface3"), strict, noise=LAB, goal="error", effort=0.05).plan
    assert (plan.kind, plan.envelope) == ("integer", "sin2")
    assert plan.duration_s >= 599e-6
    assert plan.lowest_hz >= strict.modes.com_hz + 19_999


def test_it_serves_a_circuit_that_is_no_code():
    source = stim.Circuit("R 0 1 2 3\nH 0\nCX 0 1 1 2 2 3\nM 0 1 2 3\nDETECTOR rec[-1] rec[-4]")
    assert faults(compile_circuit(source, travelling(), noise=LAB, goal="error", effort=0.05)) < 0.05


def test_a_nulled_carrier_with_no_ceiling_is_not_driven_past_the_modes_frequency():
    program = compile_circuit(code("surface3"), device(), goal="error", effort=0.05)
    assert program.top_rabi_hz <= program.device.modes.com_hz
    assert verify(program, shots=0).passed


def test_faults_weigh_the_detectors_that_they_fire():
    """In a bivariate bicycle code a qubit is in three checks of each type, and a check overlaps nine of the other."""
    circuit = memory_circuit(code("gross"))
    severity = Severity.of(own_order(circuit, 72).problem(None), Request(circuit, travelling(300), noise=LAB))
    along, across = (3 + 2) / 2, ((3 + 6) / 2 + (9 + 2) / 2) / 2
    assert severity.idle_data == 144 * 3
    assert severity.of_source["angle"] == pytest.approx(2 * along)
    assert severity.of_source["scattering"] == pytest.approx((along + 2 * across) / 3)
    assert severity.bystanders["spill"] > 0.5 > severity.bystanders["scattering"] == 0


@cache
def code18(basis):
    circuit = memory_circuit(read_input(Path(__file__).parents[2] / "samples/code18.json"), rounds=2, basis=basis)
    return compile_circuit(circuit, device(40), effort=0.3) if basis == "X" else in_basis(code18("X"), circuit)


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_no_two_faults_make_a_logical_of_the_18_qubit_code(basis):
    noisy = stim.Circuit()
    for item in code18(basis).to_stim().flattened():
        noisy.append(item)
        if item.name == "SQRT_XX":
            noisy.append("DEPOLARIZE2", item.targets_copy(), 0.001)
    flips = {}
    for error in noisy.detector_error_model().flattened():
        if error.type == "error":
            detectors = frozenset(target.val for target in error.targets_copy() if target.is_relative_detector_id())
            flips.setdefault(detectors, set()).add(frozenset(error.targets_copy()))
    assert frozenset() not in flips
    assert max(map(len, flips.values())) == 1


@pytest.mark.parametrize(
    "noise", ["lab-yb", Noise.load("conservative").replace(drift_hz=0, t2=None)], ids=["yb", "none"]
)
def test_it_serves_a_device_of_two_bands_under_any_noise(noise):
    narrow = travelling().replace(bands={"count": 2, "plans": ["integer"]})
    program = compile_circuit(code("surface3"), narrow, noise=noise, goal="error", effort=0.02)
    assert verify(program, shots=0).passed
