"""Least power for a slot budget, with gate errors held to a multiple of those of the paper's method."""

from concurrent.futures import Future
from dataclasses import replace
from functools import partial

import numpy as np

from ....hardware import Envelope
from ....hardware.forces.envelope import SIN2
from ....hardware.values import Ints
from ....ir import BandPlan, Circuit, Placement, Schedule
from ....ir.checks.gate_rules import MAX_RESIDUAL
from ...request import Request
from ..paper import schedule_by_layers
from . import tuning
from .annealing import side_by_side
from .costs import Costs, Goal
from .crosstalk import far_pairs_among, mean_crosstalk
from .gate_arrays import Problem
from .orders import Order, interleaved_order, own_order, quickest_order
from .placing import PairTables, group_gates, place, relax
from .repairs import best_passing
from .search import random_for, schedule_gates
from .setting import Placed, Setting, Solution, allowed_plans
from .weaknesses import Weaknesses


def least_power(
    circuit: Circuit, request: Request, weaknesses: Weaknesses, by_the_paper: Future[Placement]
) -> Schedule:
    shape = Envelope("flat-top", tuning.FIRST_ROLL_OFF) if request.envelope == "flat-top" else SIN2
    plans = allowed_plans(request.device, shape)
    order = _order_for(circuit, request, max(plan.count for plan in plans))
    problem = order.problem(request.slots)
    weaknesses = weaknesses.in_order(order)
    settings = [Setting(request, problem, plan, weaknesses) for plan in plans if plan.count >= problem.widest]
    for setting in settings:  # Their integrals are done while the baseline is still being placed.
        setting.response.of_pairs(setting.sites.ions[None, :2])
    baseline = _baseline(by_the_paper.result(), request, order, weaknesses)
    goal = _goal(problem, baseline, request.error_allowance * (1 if shape == SIN2 else tuning.FLAT_TOP_ALLOWANCE))
    guess = Placed(baseline.site_of, goal, baseline.setting.weighting.sensitivity(baseline.gates.error))
    costs_hz = side_by_side([partial(_relaxed_cost_hz, setting, guess) for setting in settings])
    setting = settings[int(np.argmin(costs_hz * (1 + tuning.WORTH_A_DENSER_PLAN) ** np.arange(len(settings))))]
    tables = PairTables.of(setting)

    def solve(run: int, layer_of: Ints | None) -> Solution:
        rng = random_for(setting, run)
        placed = place(setting, goal, group_gates(problem, layer_of), request.effort, rng, tables=tables)
        return schedule_gates(
            setting if shape == SIN2 else _best_roll_off(setting, placed), placed, request.effort, rng
        )

    # Only a run shows whether the order holds gates in their layers, or X checks apart from Z, so one run assumes so.
    layer_of = _turns_and_kinds(problem) if order.by_checks else problem.layer_of
    free, held = partial(solve, 0, None), partial(solve, 1, layer_of)
    found = side_by_side([held] if setting.is_hasty else [free, held])
    fits = baseline.setting.problem.slot_count == problem.slot_count and "integer" in request.device.bands.plans
    fits = fits and shape == SIN2 and not weaknesses.hooks and not request.placement
    if fits and own_order(circuit, request.device.bands.count).windows <= order.windows:
        found.append(baseline)

    def rank(solution: Solution) -> tuple[object, ...]:
        """Only a repair leaves the device's own gate time and detuning, and then by as little as it can."""
        plan, cost = solution.setting.plan, goal.rank(solution.power_hz, solution.mean_error)
        return solution.gates_over_limit, plan.lowest_hz, plan.duration_s, solution.distance_lost, cost

    # Gates beyond the beams' limit are for the caller to refuse, or to give more slots.
    playable = [solution for solution in found if not solution.gates_over_limit]
    best = best_passing(playable, rank) if playable else min(found, key=rank)
    return replace(best.schedule(), remarks=_eased(best.setting.plan, setting) + _trade(best, baseline))


def _eased(plan: BandPlan, asked: Setting) -> tuple[str, ...]:
    times_s, lowest_hz = (plan.duration_s, asked.plan.duration_s), (plan.lowest_hz, asked.plan.lowest_hz)
    if times_s[0] == times_s[1] and lowest_hz[0] == lowest_hz[1]:
        return ()
    detunings_khz = (np.array(lowest_hz) - asked.request.device.modes.com_hz) / 1e3
    return (
        f"No program was found to pass the gate checks with the device's gate time of {times_s[1] * 1e6:.0f} us and "
        f"lowest detuning of {detunings_khz[1]:.3g} kHz. This one has {times_s[0] * 1e6:.0f} us and "
        f"{detunings_khz[0]:.3g} kHz.",
    )


def _trade(best: Solution, baseline: Solution) -> tuple[str, ...]:
    errors = (best.gates.error.sum() + best.crosstalk) / max(baseline.gates.error.sum(), 1e-300)
    if round(errors, 1) <= 1:
        return ()
    return (
        f"The gates have about {errors:.1f} times the faults that the paper's method gives them under "
        f"{best.setting.request.noise.name} noise, for {best.power_hz / baseline.power_hz:.2g} of its power. "
        "--error-allowance sets that trade, and --goal error compiles for the least logical error.",
    )


def _turns_and_kinds(problem: Problem) -> Ints:
    roles = np.array([role for _, role in sorted(problem.circuit.roles.items())])
    return np.unique(2 * problem.windows[:, 0] + (roles[problem.nodes[:, 1]] != "data"), return_inverse=True)[1]


def _goal(problem: Problem, baseline: Solution, allowance: float) -> Goal:
    """Prices start from a guess that the gates will need half of the baseline's Rabi rates."""
    rabi_hz = float(baseline.gates.rabi_hz.mean()) / 2
    gates_per_visit = len(problem.nodes) / max(len(problem.visits), 1)
    wait_price_hz = tuning.WAITING_SHARE * rabi_hz * gates_per_visit / problem.slot_count
    budget = allowance * baseline.mean_error
    plain_budget = allowance * max(float(baseline.gates.error.mean()), 1e-30)
    aim = tuning.ERROR_AIM * _error_without_resonances(baseline)
    return Goal(0.1 * rabi_hz / budget, wait_price_hz, budget, aim, plain_budget=plain_budget)


def _error_without_resonances(baseline: Solution) -> float:
    """The paper's method is blind to them. That it sits on one is no reason to stay there, where leaving is cheap."""
    request = baseline.setting.request
    if request.noise.motion == "first-order":
        return baseline.mean_error
    setting = replace(baseline.setting, request=replace(request, noise=request.noise.replace(motion="first-order")))
    return max(setting.weighting.mean(replace(baseline, setting=setting).gates.error), 1e-30)


def _order_for(circuit: Circuit, request: Request, band_count: int) -> Order:
    """The circuit's own order within the device's own bands if that fits the budget, and else a tighter one."""
    orders = [quickest_order(circuit, min(request.device.bands.count, band_count), request)]
    if request.slots is not None and request.slots < orders[0].fewest_slots:
        orders += filter(None, (own_order(circuit, band_count), interleaved_order(circuit, band_count)))
    return min(orders, key=lambda order: max(order.fewest_slots, request.slots or 0))


def _baseline(placement: Placement, request: Request, order: Order, weaknesses: Weaknesses) -> Solution:
    """The paper's method, in as many slots or in the fewest that it can manage."""
    request = replace(request, placement={})
    own = own_order(placement.circuit, request.device.bands.count)
    slots = max(request.slots or order.fewest_slots, own.fewest_slots)
    schedule = schedule_by_layers(placement, replace(request, slots=slots))
    setting = Setting(request, own.problem(slots), schedule.plan, weaknesses, whole_plan=True)
    ions = [schedule.placement.ions[qubit] for qubit in setting.sites.node_of]
    solution = Solution(setting, np.searchsorted(setting.sites.ions, ions), *setting.problem.read(schedule))
    return replace(solution, mean_error=max(setting.weighting.mean(solution.gates.error), 1e-30))


def _relaxed(setting: Setting, placed: Placed) -> tuple[Ints, Costs]:
    """These ions' gates in the best bands, with no regard to slots."""
    costs = setting.costs(placed.site_of).weighted_by(placed.sensitivity)
    bands, _ = relax(costs.total_hz(placed.goal), group_gates(setting.problem))
    return bands, costs.at(bands)


def _relaxed_cost_hz(setting: Setting, placed: Placed) -> float:
    return float(_relaxed(setting, placed)[1].total_hz(placed.goal).sum())


def _flat_top_cost_hz(setting: Setting, placed: Placed) -> float:
    """With the crosstalk between bands, and raised by as much as the residual motion would break the gate rules."""
    slots, goal, pairs = setting.problem.slot_count, placed.goal, setting.ion_pairs(placed.site_of)
    bands, gates = _relaxed(setting, placed)
    squares_hz2 = np.bincount(bands, gates.rabi_hz**2, setting.band_count) / slots
    far_pairs = far_pairs_among(setting.request.device, pairs.ravel())
    crosstalk = slots * mean_crosstalk(setting.response.between_bands, far_pairs, squares_hz2)
    residual = setting.response.residuals(pairs)[np.arange(len(bands)), bands].max()
    cost_hz = float(gates.total_hz(goal).sum()) + goal.error_price_hz * setting.crosstalk_weight * crosstalk
    return cost_hz * max(float(residual) / MAX_RESIDUAL, 1)


def _best_roll_off(setting: Setting, placed: Placed) -> Setting:
    """Short ramps save power, and cost crosstalk and residual motion. The search goes downhill from the first."""
    device, kind, choices = setting.request.device, setting.plan.kind, tuning.ROLL_OFFS
    first = choices.index(tuning.FIRST_ROLL_OFF)
    best, least_hz = setting, _flat_top_cost_hz(setting, placed)
    for others in choices[first + 1 :], choices[:first][::-1]:
        for roll_off in others if best is setting else ():
            plan = BandPlan.for_device(device, kind, reuse=device.bands.reuse, shape=Envelope("flat-top", roll_off))
            if plan.count < setting.problem.widest:
                break
            other = replace(setting, plan=plan)
            if (cost_hz := _flat_top_cost_hz(other, placed)) >= least_hz:
                break
            best, least_hz = other, cost_hz
    return best
