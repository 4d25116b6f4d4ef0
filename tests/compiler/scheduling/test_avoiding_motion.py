"""The optimiser avoids the sources beyond first order. `verify` is the judge, and a blind optimiser the rival."""

from dataclasses import replace

import numpy as np
import pytest
import stim
from small import device

from ionmux import Envelope, Noise, code, compile_circuit, memory_circuit, verify
from ionmux.backends.verification.clock import occupations
from ionmux.compiler import Request
from ionmux.compiler.pipeline import STRATEGIES, Strategy
from ionmux.compiler.scheduling.optimizer import least_error, search
from ionmux.compiler.scheduling.optimizer.burst_costs import burst_tables
from ionmux.compiler.scheduling.optimizer.costs import Goal
from ionmux.compiler.scheduling.optimizer.orders import own_order
from ionmux.compiler.scheduling.optimizer.placing import group_gates, place
from ionmux.compiler.scheduling.optimizer.setting import Setting, allowed_plans
from ionmux.compiler.scheduling.optimizer.severity import Severity
from ionmux.compiler.scheduling.optimizer.weaknesses import Weaknesses
from ionmux.compiler.scheduling.warming import warmed

FULL = Noise.load("lab").replace(neighbour_spill=0)
BLIND = FULL.replace(motion="first-order")
LADDER = stim.Circuit("R 0 1 2 3 4\nH 0\nCX 0 1 1 2 2 3 3 4\nM 0 1 2 3 4\nDETECTOR rec[-1] rec[-5]")


def budget(program, noise=FULL):
    result = verify(program, noise, shots=0)
    assert result.passed, result.problems
    return {line.source: line.faults_per_cycle for line in result.budget}


def blind_and_aware(source, machine, **settings):
    settings |= {"effort": 0.02, "envelope": "sin2"}
    return (budget(compile_circuit(source, machine, noise=noise, **settings)) for noise in (BLIND, FULL))


def starting_at(machine, detuning_hz):
    return machine.replace(bands={"lowest_detuning_hz": detuning_hz, "least_detuning_hz": detuning_hz})


def chain():
    return device(5, "yb512-travelling").replace(trap={"x": "5 MHz", "y": "0.3 MHz"})


@pytest.mark.parametrize("goal", ["power", "error"])
def test_a_chains_gates_leave_a_line_of_three_phonons(goal):
    hz = chain().modes.frequencies_hz
    blind, aware = blind_and_aware(LADDER, starting_at(chain(), hz[3] - hz[1]), goal=goal)
    assert aware["three_phonon"] < 0.3 * blind["three_phonon"]
    assert sum(aware.values()) < sum(blind.values())


@pytest.mark.filterwarnings("ignore:The pulses are resonant")
def test_a_design_keeps_its_bands_under_the_sums_of_two_modes():
    machine = device(20, "yb512-travelling")
    top_hz, lowest_hz = machine.modes.frequencies_hz[[-1, 0]]
    # Every mode's square moves with the trap's. Here twice the lowest is 25 kHz above the top.
    trap_hz = (25e3 + (4 * 25e3**2 + 12 * (top_hz**2 - lowest_hz**2)) ** 0.5) / 3
    blind, aware = blind_and_aware(code("surface3"), machine.replace(trap={"z_hz": trap_hz}), goal="error")
    assert aware["two_phonon"] < 0.1 * blind["two_phonon"]
    assert sum(aware.values()) < sum(blind.values())


def test_a_resonance_weighs_by_its_pauli_even_where_no_line_is_near():
    circuit = memory_circuit(code("surface3"))
    severity = Severity.of(
        own_order(circuit, 8).problem(None), Request(circuit, device(20, "yb512-travelling"), noise=FULL)
    )
    on_axis, off_axis = severity.of_source["angle"] / 2, severity.ruined_gate / 2
    found = [severity.of_source[name] for name in ("three_phonon", "in_plane", "two_phonon")]
    assert [*found, severity.follower] == pytest.approx([on_axis, on_axis, off_axis, on_axis])


def test_a_leak_weighs_as_a_fault_that_spoils_the_ions_later_gates():
    circuit, noise = memory_circuit(code("surface3")), FULL.replace(scattering_per_pi=1e-6, scattering_leakage=1)
    severity = Severity.of(own_order(circuit, 8).problem(None), Request(circuit, device(20), noise=noise))
    assert severity.of_source["scattering"] == pytest.approx(severity.ruined_gate / 2)
    assert severity.of_source["scattering"] > severity.follower


def test_the_scheduler_counts_bursts_as_the_verifier_does_and_avoids_them(monkeypatch):
    """One placement and design, scheduled with and without the bursts' tables."""
    circuit, noise = memory_circuit(code("surface5"), rounds=3), FULL.replace(mean_phonons=0.1, motional_phase_error=0)
    request = Request(circuit, device(60, "yb512-travelling"), noise=noise, goal="error")
    problem, plan = own_order(circuit, 24).problem(12), allowed_plans(request.device, Envelope("flat-top", 0.5))[-1]
    setting = Setting(request, problem, plan, Weaknesses(), Severity.of(problem, request))
    goal = Goal(1e7, 0, power_weight=0.03)
    placed = place(setting, goal, group_gates(problem), 0.02, np.random.default_rng(0))

    def followers():
        solution = search.schedule_gates(setting, placed, 0.1, np.random.default_rng(0))
        passes = (lambda *_: solution.schedule(), *STRATEGIES["optimized"].passes[1:])
        program = compile_circuit(circuit, request.device, noise=noise, strategy=Strategy("given", passes))
        return solution.bursts / setting.follower_weight, budget(program, noise)["mid_pulse"]

    counted, aware = followers()
    monkeypatch.setattr(search, "burst_tables", lambda *given: burst_tables(*given[:2], replace(given[2], flips=None)))
    _, blind = followers()
    assert aware < 0.6 * blind
    assert counted == pytest.approx(aware, rel=0.3)


def test_the_optimiser_knows_that_the_top_mode_heats_most():
    seen = []
    spy = Strategy("spy", (lambda circuit, request: seen.append(request) or circuit, *STRATEGIES["paper"].passes))
    program = compile_circuit(memory_circuit(code("surface3"), rounds=9), device(), noise=FULL, slots=8, strategy=spy)
    counted = occupations(program, FULL).counted
    assert counted[-1] > 3 * counted.mean()
    assert seen[0].occupations == pytest.approx(counted, rel=0.15)


def test_the_search_for_a_design_warms_the_modes_for_its_own_cycle(monkeypatch):
    """So small a code gets short gates, and its cycle takes a fraction of the first guess."""
    seen, schedule_gates = [], least_error.schedule_gates
    monkeypatch.setattr(least_error, "schedule_gates", lambda *given: seen.append(given[0]) or schedule_gates(*given))
    program = compile_circuit(code("surface3"), device(), noise=BLIND, goal="error", envelope="sin2", effort=0.02)
    counted = occupations(program, BLIND).counted[-1]
    assert counted < 0.6 * warmed(Request(memory_circuit(code("surface3")), device(), noise=BLIND)).phonons[-1]
    assert seen[-1].request.phonons[-1] == pytest.approx(counted, rel=0.3)
