from functools import cache

import numpy as np
import pytest
import stim
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from small import device

from ionmux import Noise, code, compile_circuit, memory_circuit, verify
from ionmux.backends.sampling import estimate_logical_error
from ionmux.backends.verification import errors_against_drift, program_faults
from ionmux.compiler import CssCode
from ionmux.compiler.frontends.codes.bicycle import shifts
from ionmux.compiler.request import Request
from ionmux.compiler.scheduling.optimizer.light_logicals import light_logicals
from ionmux.compiler.scheduling.optimizer.orders import own_order
from ionmux.compiler.scheduling.optimizer.placing import PairTables
from ionmux.compiler.scheduling.optimizer.relaxed import relaxed_assignment
from ionmux.compiler.scheduling.optimizer.setting import Setting, allowed_plans
from ionmux.compiler.scheduling.optimizer.weaknesses import Weaknesses
from ionmux.compiler.scheduling.optimizer.weighting import ErrorWeighting
from ionmux.ir.checks.gate_rules import gate_problems


@pytest.mark.parametrize("seed", range(10))
def test_relaxed_assignment_is_optimal_and_its_prices_prove_it(seed):
    rng = np.random.default_rng(seed)
    capacity = rng.integers(1, 5, 12)
    costs = rng.random((capacity.sum() - seed, 1)) * np.arange(12) + rng.random((capacity.sum() - seed, 12))
    bands, prices = relaxed_assignment(costs, capacity)
    copies = costs.repeat(capacity, axis=1)
    best = copies[linear_sum_assignment(copies)].sum()
    assert (np.bincount(bands, minlength=12) <= capacity).all()
    assert costs[np.arange(len(costs)), bands].sum() == pytest.approx(best)
    assert (costs + prices).min(axis=1).sum() - prices @ capacity == pytest.approx(best)


@pytest.mark.parametrize(("name", "distance"), [("surface5", 5), ("bb72", 6), ("gross", 12)])
def test_lightest_logicals_have_the_published_distance(name, distance):
    css = code(name)
    symmetries = shifts(css).reshape(-1, css.n)
    assert len(symmetries) == (1 if name == "surface5" else css.n // 2)
    pool = light_logicals(css.hx.toarray(), css.logical_x, symmetries, 0.2, np.random.default_rng(0)).astype(int)
    assert pool.sum(axis=1).min() == distance
    assert not (pool @ css.hz.toarray().T % 2).any()
    assert (pool @ css.logical_z.T % 2).any(axis=1).all()


def test_errors_on_one_logical_count_for_more_than_the_same_errors_elsewhere():
    rows, columns = np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))
    weighting = ErrorWeighting(np.arange(9), (sparse.csr_array(rows),))
    assert weighting.mean(1e-5 + 1e-2 * rows[0]) > 1.5 * weighting.mean(1e-5 + 1e-2 * columns[0])


@pytest.mark.parametrize("seed", range(5))
def test_sensitivity_gives_the_slope_of_the_weighted_error(seed):
    rng = np.random.default_rng(seed)
    logicals = sparse.csr_array(np.array([rng.permutation(10) < 4 for _ in range(6)], dtype=float))
    weighting = ErrorWeighting(np.arange(36) % 20, (logicals, logicals[::2]), 1e-3 * rng.integers(2, size=20))
    errors = 10 ** rng.uniform(-5, -2, 36)
    sensitivity = weighting.sensitivity(errors)
    predicted = sensitivity.of(1.0001 * errors[:, None]) - sensitivity.of(errors[:, None])
    changes = [36 * (weighting.mean(errors + 1e-4 * step) - weighting.mean(errors)) for step in np.diag(errors)]
    assert predicted.ravel() == pytest.approx(changes, rel=1e-3)


def test_a_code_with_checks_of_one_kind_and_an_unchecked_qubit_compiles():
    css = CssCode([[1, 1, 0, 0], [0, 1, 1, 0]], np.zeros((0, 4)))
    assert verify(compile_circuit(css, device(), effort=0.05), shots=0).passed


def test_pair_tables_hold_each_pairs_own_costs_either_way_round():
    circuit = memory_circuit(code("surface3"))
    request = Request(circuit, device(40), None, None, Noise.load("lab"), 1.0, 0, 1.4, {})
    setting = Setting(request, own_order(circuit, 8).problem(None), allowed_plans(request.device)[0], Weaknesses())
    tables, pairs = PairTables.of(setting), np.random.default_rng(0).permutation(40).reshape(-1, 2)
    direct = setting.response_in(tables.bands).of_pairs(setting.sites.ions[pairs])
    found = tables.costs[tables.pair_of[tuple(pairs.T)]].arrays
    assert set(found) == {"rabi_hz", "error", "load"}
    for name, array in found.items():
        assert array == pytest.approx(direct.arrays[name], rel=1e-5)


def gate_errors(program):
    assert not gate_problems(program)
    each_way = errors_against_drift(program, [500, -500])
    angle, crosstalk, residual = np.max(
        [[each.angle_error.mean(), each.crosstalk.mean(), each.residual.mean()] for each in each_way], axis=0
    )
    return angle + crosstalk + 2 * residual


@cache
def bb18():
    return compile_circuit(memory_circuit(code("bb18"), basis="Z"), "yb512", slots=12, resting_frames=False)


def test_bb18_needs_a_third_of_the_papers_power():
    program = bb18()
    assert program.provenance.power_bound_hz < program.power_hz <= 380e3
    assert gate_errors(program) <= 5e-4
    assert max(program.slot_powers_hz) < 1.02 * np.mean(program.slot_powers_hz)


def test_bb18s_strongest_gate_is_not_left_to_chance():
    assert bb18().top_rabi_hz <= 3.2e6


def test_bb18_has_no_weak_logical_along_its_seam():
    """Only gate errors reach Z memory. With logicals ignored 3% of these shots fail, and under `paper` 0.03%."""
    (point,) = estimate_logical_error(program_faults(bb18()), cycles=9, scales=[30], shots=1000, workers=1).points
    assert point.failures <= 6


def test_bb18_shares_bands_and_slots():
    program = bb18()
    assert program.plan.reuse
    assert any({"x_check", "z_check"} <= {program.qubit_on[p.ion].role for p in slot.pulses} for slot in program.slots)


@pytest.mark.parametrize(
    "source",
    [code("bb72"), code("surface5"), stim.Circuit.generated("surface_code:rotated_memory_z", distance=7, rounds=3)],
    ids=["bb72", "surface5", "stim"],
)
def test_beats_the_paper_without_more_errors(source):
    paper, ours = (
        compile_circuit(source, device(150), strategy=s, effort=0.1, error_allowance=0.9)
        for s in ("paper", "optimized")
    )
    assert len(ours.cycle_slots) == len(paper.cycle_slots)
    assert ours.power_hz < 0.9 * paper.power_hz
    assert gate_errors(ours) <= 1.01 * gate_errors(paper)


def circuit_distance(program):
    noisy = stim.Circuit()
    for item in program.to_stim().flattened():
        noisy.append(item)
        if item.name == "SQRT_XX":
            noisy.append("DEPOLARIZE2", item.targets_copy(), 0.001)
    return len(noisy.shortest_graphlike_error())


@pytest.mark.parametrize("basis", ["X", "Z"])
@pytest.mark.parametrize(("name", "slots"), [("surface3", None), ("surface5", None), ("surface5", 4), ("surface7", 20)])
def test_hooks_keep_the_surface_codes_distance(name, slots, basis):
    css = code(name)
    program = compile_circuit(memory_circuit(css, rounds=2, basis=basis), device(100), slots=slots, effort=0.3)
    assert circuit_distance(program) == css.distance


def test_only_the_devices_band_plans_are_used():
    plain = device(150).replace(bands={"plans": ["integer"], "reuse": False})
    quadrature = device(150).replace(bands={"plans": ["quadrature"]})
    first, second = (compile_circuit(code("bb72"), machine, effort=0.05) for machine in (plain, quadrature))
    assert (first.plan.kind, first.plan.reuse, second.plan.kind) == ("integer", False, "quadrature")
    assert second.power_hz < first.power_hz
    assert verify(second, shots=0).passed


def test_the_depth_seven_order_serves_a_tight_budget():
    program = compile_circuit(code("bb72"), device(150), slots=7, effort=0.05)
    assert len(program.slots) == 7
    assert program.to_stim().detector_error_model().num_observables == 12


def test_a_power_budget_is_spent_on_speed():
    paper = compile_circuit(code("bb72"), device(150), strategy="paper")
    ours = compile_circuit(code("bb72"), device(150), power_hz=paper.power_hz, effort=0.1)
    assert 0.98 * paper.power_hz < ours.power_hz <= paper.power_hz
    assert ours.cycle_time_s < 0.6 * paper.cycle_time_s
    assert gate_errors(ours) < gate_errors(paper)


def test_travelling_beams_are_never_asked_for_too_much():
    program = compile_circuit(code("bb18"), "yb512-travelling", slots=24, effort=0.09)
    # 0.5819 is the largest value of the Bessel function J1.
    assert all(p.rabi_hz < 0.5819 * p.frequency_hz for slot in program.slots for p in slot.pulses)
    assert len(program.slots) == 24
