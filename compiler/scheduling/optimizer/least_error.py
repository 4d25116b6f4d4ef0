"""Least logical error, within any ceilings on the power and the slots: choose a design, then optimise within it.

Every fault counts for the detection events that it causes. That ranks programs; only `verify` gives an error rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, log

import numpy as np

from ....hardware import Envelope, Noise
from ....hardware.forces.envelope import SIN2
from ....hardware.values import Ints
from ....ir import Circuit, Schedule
from ...request import Request
from ..warming import guessed_gates_s, warmed
from . import tuning
from .annealing import side_by_side
from .costs import Goal
from .crosstalk import sampled_bands
from .designs import Design, Estimate, Estimator, gate_times_s, idle_error, idle_events
from .orders import Order, interleaved_order, quickest_order
from .placing import PairTables, group_gates, place
from .repairs import best_passing
from .search import random_for, schedule_gates
from .setting import Placed, Setting, Solution, Warmth, allowed_kinds, allowed_plans
from .severity import Severity
from .weaknesses import Weaknesses


@dataclass(frozen=True)
class _Choice:
    estimator: Estimator
    estimate: Estimate
    site_of: Ints
    held: bool = False  # Whether the placing takes the order to hold its gates in their layers.


def least_error(circuit: Circuit, request: Request, weaknesses: Weaknesses) -> Schedule:
    """The best schedule within the limits; or else the one nearest to them, for the caller to refuse."""
    if request.goal != "error":
        request = replace(request, effort=tuning.POWER_BUDGET_EFFORT * request.effort)
    shapes = _shapes(request)
    widest = max((plan for shape in shapes for plan in allowed_plans(request.device, shape)), key=lambda p: p.count)
    own = quickest_order(circuit, widest.count, request)
    orders = [order for order in (own, interleaved_order(circuit, widest.count)) if order]
    if not any(_slot_range(order, request) for order in orders):
        min(orders, key=lambda order: order.fewest_slots).problem(request.slots)  # Refuses, and says what would fit.
    orders = [order for order in orders if _slot_range(order, request)]
    if (request.slots or inf) >= tuning.ROOM_FOR_OWN_ORDER * own.fewest_slots:
        orders = [own]

    problem = own.problem(None)
    base = Setting(request, problem, widest, weaknesses, Severity.of(problem, request))
    start = _rough_placement(base)
    searches = [partial(_first_choice, order, base, start, shape) for order in orders for shape in shapes]
    choices = _contenders(side_by_side(searches), tuning.CLOSE_FIRST_DESIGNS)
    warm = _warmed_by(choices[0].estimate.design, base)
    # Only a run shows whether a circuit's own order holds its gates in their layers, so a second one assumes so.
    if len(choices) == 1 and not choices[0].estimator.order.by_checks and not base.is_hasty:
        choices *= 2
    searches = [partial(_refined, choice, base, warm, run) for run, choice in enumerate(choices)]
    choices = _contenders(side_by_side(searches), tuning.CLOSE_DESIGNS)
    if len(choices) == 1 and weaknesses.hook_sets and not base.is_hasty:  # Luck decides much of a small code's hooks.
        choices *= 2
    runs = [partial(_realised, choice, warm, run) for run, choice in enumerate(choices)]
    best = best_passing(side_by_side(runs), _rank)
    if best.power_hz > (request.power_hz or inf):
        best = _most_frugal(orders[0], base, start, shapes[-1])
    return best.schedule()


def _rough_placement(base: Setting) -> Ints:
    """For power alone, which finds the large-scale order that the steeper cost of errors would freeze out."""
    # Errors have no price here, so the noise is one that is quick to tabulate.
    rough = Setting(replace(base.request, noise=Noise.load("conservative")), base.problem, base.plan, Weaknesses())
    tables, rng = PairTables.of(rough), random_for(rough, 2)
    tables.costs.rabi_hz[tables.pair_of[_bad_sites(base)]] *= tuning.BAD_ION
    return place(rough, Goal(0, 0), group_gates(base.problem), base.request.effort, rng, tables=tables).site_of


def _bad_sites(base: Setting) -> Ints:
    """Where even the easiest gates fail often. A design that is fitted to a qubit there leaves it no room to move."""
    ions = base.sites.ions
    nearest = np.array([ions[np.argsort(base.request.device.distances_um(ion, ions))[1:3]] for ion in ions])
    pairs = np.column_stack([ions.repeat(nearest.shape[1]), nearest.ravel()])
    errors = base.response_in(sampled_bands(base.band_count, most=4)).of_pairs(pairs).error
    least = errors.reshape(len(ions), -1).min(axis=1)
    return np.flatnonzero(least > tuning.BAD_ION * np.median(least))


def _warmed_by(design: Design, base: Setting) -> Setting:
    """For the design's cycle, or one far enough from the first guess to show how the errors grow with the warmth."""
    guess_s, gates_s = guessed_gates_s(base.request), design.gates_s
    apart = tuning.WARMTHS_APART
    gates_s = max(gates_s, guess_s * apart) if gates_s > guess_s else min(gates_s, guess_s / apart)
    return replace(base, request=warmed(base.request, gates_s), warmth=Warmth(gates_s))


def _most_frugal(order: Order, base: Setting, start: Ints, shape: Envelope) -> Solution:
    """The least power there is, whatever the budget, so that the budget which a refusal names is sure to work."""
    request, device = base.request, base.request.device
    slots, (shortest_s, longest_s) = _slot_range(order, request)[-1], gate_times_s(device)
    design = Design(allowed_kinds(device, shape)[-1], slots, longest_s, 0.0, shape.roll_off)
    setting = _setting_for(order, base, design)
    rng = random_for(base, 0)
    placed = place(setting, Goal(1.0, 0), group_gates(setting.problem), request.effort, rng, start=start)
    solution = schedule_gates(setting, placed, request.effort, rng)
    slowest = best_passing([solution], lambda s: s.power_hz)
    shortened = _shortest(partial(_with_gate_time, solution, design), longest_s, shortest_s, longest_s)
    shortened = best_passing([shortened], _rank)
    return shortened if shortened.power_hz <= (request.power_hz or inf) else slowest


def _setting_for(order: Order, base: Setting, design: Design) -> Setting:
    plan, weaknesses = design.plan(base.request.device), base.weaknesses.in_order(order)
    return replace(base, problem=order.problem(design.slots), plan=plan, weaknesses=weaknesses)


def _with_gate_time(solution: Solution, design: Design, gate_time_s: float) -> Solution:
    """Under a ceiling on the power the detuning follows the gate time, so that the bands keep their loops."""
    request = solution.setting.request
    detuning_hz = design.detuning_hz * (design.gate_time_s / gate_time_s if request.power_hz else 1)
    plan = replace(design, gate_time_s=gate_time_s, detuning_hz=detuning_hz).plan(request.device)
    return replace(solution, setting=replace(solution.setting, plan=plan))


def _shapes(request: Request) -> list[Envelope]:
    names = [request.envelope] if request.envelope else request.device.bands.envelopes
    if request.goal != "error":
        names = [request.envelope or "sin2"]
    return [SIN2 if name == "sin2" else Envelope(name, tuning.FIRST_ROLL_OFF) for name in names]


def _slot_range(order: Order, request: Request) -> range:
    """`slots` is a ceiling for the goal of error, and exact beside a power budget alone."""
    most = len(order.circuit.gates[order.circuit.cycle_blocks[0]])
    ceiling = min(request.slots or most, most)
    exact = request.slots is not None and request.goal != "error"
    return range(max(order.fewest_slots, ceiling if exact else 0), ceiling + 1)


def _first_choice(order: Order, base: Setting, site_of: Ints, shape: Envelope) -> _Choice:
    device, slots = base.request.device, _slot_range(order, base.request)
    estimator = Estimator(order, base, site_of, tuning.FIRST_OVERLOAD)
    *sparser, densest = allowed_kinds(device, shape)
    start = Design(densest, 2 * slots[0], device.bands.gate_time_s, device.bands.lowest_detuning_hz, shape.roll_off)
    best = estimator.best(start, slots, tuning.FIRST_STEPS)
    for kind in reversed(sparser):
        other = estimator.within_limits(replace(best.design, kind=kind))
        if other.load <= max(best.load, 1) and other.events <= best.events * (1 + tuning.WORTH_A_DENSER_PLAN):
            best = other
    return _Choice(estimator, best, site_of)


def _contenders(choices: list[_Choice], close: float) -> list[_Choice]:
    """The best, and the next if the estimate cannot tell them apart."""
    first, *rest = sorted(choices, key=lambda choice: choice.estimate.rank)
    rest = [] if first.estimator.is_hasty else rest
    most_load, most_events = max(first.estimate.load, 1), close * first.estimate.events
    return [first, *(c for c in rest[:1] if c.estimate.load <= most_load and c.estimate.events <= most_events)]


def _placed(choice: _Choice, base: Setting, effort: float, rng: np.random.Generator) -> Placed:
    setting = _setting_for(choice.estimator.order, base, choice.estimate.design)
    groups = group_gates(setting.problem, setting.problem.layer_of if choice.held else None)
    return place(setting, _goal(setting, choice.estimator, choice.estimate), groups, effort, rng, start=choice.site_of)


def _refined(choice: _Choice, base: Setting, warm: Setting, run: int) -> _Choice:
    """Place quickly for the design, and choose the design for that placement."""
    order, request = choice.estimator.order, base.request
    choice = replace(choice, held=not order.by_checks and (order.circuit is not base.problem.circuit or run == 1))
    site_of = _placed(choice, warm, tuning.QUICK_EFFORT * request.effort, random_for(base, run)).site_of
    estimator, slots = Estimator(order, warm, site_of, tuning.MIDDLE_OVERLOAD), _slot_range(order, request)
    best = estimator.best_of_all(choice.estimate.design, slots, tuning.MIDDLE_STEPS)
    if request.noise.heats and 0 < best.events < inf:
        as_guessed = Estimator(order, base, site_of).estimate(best.design)
        exponent = log(best.events / as_guessed.events) / log(warm.warmth.gates_s / guessed_gates_s(request))
        estimator.warmth = warm.warmth._replace(exponent=max(exponent, 0))
        best = estimator.best(best.design, slots, tuning.MIDDLE_STEPS[1:])
    return _Choice(estimator, best, site_of, choice.held)


def _realised(choice: _Choice, base: Setting, run: int) -> Solution:
    """Place in earnest, adjust the design, and schedule."""
    order, request, rng = choice.estimator.order, base.request, random_for(base, 3 + run)
    base = replace(base, warmth=choice.estimator.warmth)
    placed = _placed(choice, base, request.effort, rng)
    estimator = Estimator(order, base, placed.site_of)
    best = estimator.best(choice.estimate.design, _slot_range(order, request), tuning.LAST_STEPS)

    def scheduled(best: Estimate, effort: float) -> Solution:
        setting = _setting_for(order, base, best.design)
        goal = _goal(setting, estimator, best)
        return _retimed(schedule_gates(setting, replace(placed, goal=goal), effort, rng), best)

    # The estimate packs the hardest gates perfectly. If one that found no low band slows them all, try with more room.
    solution, roomier_s = scheduled(best, request.effort), tuning.ROOM_FOR_HARD_GATES * best.design.gate_time_s
    if solution.setting.plan.duration_s > roomier_s:
        roomier = estimator.estimate(replace(best.design, gate_time_s=roomier_s))
        return min(solution, scheduled(roomier, 2 * request.effort), key=_rank)
    return solution


def _goal(setting: Setting, estimator: Estimator, best: Estimate) -> Goal:
    """Power is worth the events that it would save by shortening the gates, and little where it has no ceiling."""
    assert setting.severity is not None
    gates = len(setting.problem.nodes)
    worth = max(tuning.ERROR_SHARES[0], tuning.LEAST_WORTH_OF_POWER * min(best.power_load, 1) ** 2) * best.events
    if best.power_load > tuning.NEAR_A_LIMIT:
        design = best.design
        slower = replace(design, gate_time_s=1.1 * design.gate_time_s, detuning_hz=design.detuning_hz / 1.1)
        worth = max(worth, (estimator.estimate(slower).events - best.events) / log(1.1) / tuning.POWER_LAW)
    of_gates = max(best.events - idle_events(setting, setting.plan, setting.problem.slot_count, 0), 0)
    error_price_hz = best.summed_rabi_hz / max(worth + of_gates, 1e-300)
    strong_hz = tuning.STRONG_GATE * best.summed_rabi_hz / gates if setting.request.power_hz else inf
    wait_price_hz = error_price_hz * setting.severity.idle_ancilla * idle_error(setting.request, setting.plan)
    power_weight = min(worth * error_price_hz / best.summed_rabi_hz, 0.999) or 0.999
    return Goal(error_price_hz, wait_price_hz, strong_rabi_hz=strong_hz, power_weight=power_weight)


def _load(solution: Solution) -> float:
    power_load = solution.power_hz / (solution.setting.request.power_hz or inf)
    return max(power_load, float(solution.gates.load.max())) * (1 + 1e-9)


def _rank(solution: Solution) -> tuple[float, int, float]:
    return max(_load(solution), 1), solution.distance_lost, _events(solution)


def _events(solution: Solution) -> float:
    setting, problem = solution.setting, solution.setting.problem
    idle = idle_events(setting, setting.plan, problem.slot_count, problem.mean_visit_slots(solution.slot_of))
    of_gates = float(solution.gates.error.sum()) + setting.crosstalk_weight * solution.crosstalk + solution.bursts
    return (idle + of_gates) * setting.warmth.factor(problem.slot_count * setting.plan.duration_s)


def _retimed(solution: Solution, estimate: Estimate) -> Solution:
    """The same slots and bands at the best gate time within the limits, now that every gate is known."""
    design, device = estimate.design, solution.setting.request.device
    at = partial(_with_gate_time, solution, design)
    tries = [solution, *(at(design.gate_time_s * factor) for factor in tuning.LAST_GATE_TIMES)]
    best = min(tries, key=_events)
    if _load(best) > 1 or (best is tries[1] and max(_load(best), estimate.power_load) > tuning.NEAR_A_LIMIT):
        return _shortest(at, best.setting.plan.duration_s, *gate_times_s(device))
    return best


def _shortest(at: Callable[[float], Solution], time_s: float, shortest_s: float, longest_s: float) -> Solution:
    """The solution with the shortest gates whose load is at most 1; or else that with the longest."""
    tolerance, too_short_s, enough_s = 0.002, shortest_s * 0.999, inf
    for _ in range(20):
        load = _load(at(time_s))
        too_short_s, enough_s = (too_short_s, time_s) if load <= 1 else (time_s, enough_s)
        if 1 - tolerance < load <= 1 or too_short_s >= min(longest_s, enough_s * (1 - tolerance)):
            break
        time_s = float(np.clip(time_s * (load * (1 + tolerance / 2)) ** (1 / tuning.POWER_LAW), shortest_s, longest_s))
        if not too_short_s < time_s < enough_s:
            time_s = (too_short_s * min(enough_s, longest_s)) ** 0.5
    return at(min(enough_s, longest_s))
