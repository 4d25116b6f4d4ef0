"""The gate checks as a constraint of every search.

The annealers only estimate crosstalk and residual motion. So a solution is checked with the exact integrals before it
is accepted. Gates that break a check move to other bands; where that is not enough, the pulses are made gentler.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....hardware import Envelope
from ....hardware.forces.drive import Drives, on_both_ions
from ....hardware.forces.response_cache import ResponseCache
from ....hardware.values import Floats, Ints
from ....ir import BandPlan
from ....ir.checks.gate_rules import rule_loads
from . import tuning
from .costs import Costs
from .designs import gate_times_s
from .setting import Setting, Solution

# The pulses are calibrated afresh when they are lowered, which may change their last digits.
_FULL_LOAD = 1 - 1e-6


def best_passing(solutions: Sequence[Solution], rank: Callable[[Solution], Any]) -> Solution:
    """Of the solutions and their repairs, the lowest in rank that passes the gate checks; or, if none does, of all."""
    passing: list[Solution] = []
    for solution in sorted(solutions, key=rank):
        if passing and min(map(rank, passing)) <= rank(solution):
            break
        passing += _repairs(solution)
    return min(passing or solutions, key=rank)


def _repairs(solution: Solution) -> list[Solution]:
    """The solution in its own plan if that will do, and else in the first plan that passes on each way to ease it."""
    found = _passing(solution, solution.setting.plan)
    if found and found.power_hz <= max(solution.power_hz, solution.setting.request.power_hz or np.inf):
        return [found]
    ways = (filter(None, (_passing(solution, plan) for plan in plans)) for plans in _gentler_plans(solution.setting))
    return list(filter(None, [found, *(next(way, None) for way in ways)]))


def _gentler_plans(setting: Setting) -> list[list[BandPlan]]:
    """Longer ramps; and longer gates, which at their longest go on to longer ramps and then to higher bands."""
    device, plan = setting.request.device, setting.plan
    detuning_hz, longest_s = plan.lowest_hz - device.modes.com_hz, gate_times_s(device)[1]

    def eased(time_s: float, shape: Envelope = plan.shape, rise: float = 1.0) -> BandPlan:
        return BandPlan.for_device(
            device, plan.kind, gate_time_s=time_s, lowest_detuning_hz=rise * detuning_hz, reuse=plan.reuse, shape=shape
        )

    ramps = [Envelope("flat-top", roll_off) for roll_off in tuning.ROLL_OFFS if roll_off > (plan.roll_off or 1)]
    times_s = [time_s for factor in tuning.REPAIR_FACTORS if (time_s := factor * plan.duration_s) < longest_s]
    return [
        [eased(plan.duration_s, shape) for shape in ramps],
        [eased(time_s) for time_s in times_s]
        + [eased(longest_s, shape) for shape in (plan.shape, *ramps)]
        + [eased(longest_s, rise=factor) for factor in tuning.REPAIR_FACTORS],
    ]


def _passing(solution: Solution, plan: BandPlan) -> Solution | None:
    """The solution in this plan, with any gates moved that must be. None if it fails, or asks more of the beams."""
    if solution.band_of.max() >= plan.count:
        return None
    most_load = max(float(solution.gates.load.max()), 1)
    if plan is not solution.setting.plan:
        solution = replace(solution, setting=replace(solution.setting, plan=plan))
    if solution.gates.load.max() > most_load:
        return None
    setting, pairs, band_of = solution.setting, solution.ion_pairs, solution.band_of.copy()
    cache = ResponseCache(setting.request.device.modes)
    for slot in np.unique(solution.slot_of):
        gates = np.flatnonzero(solution.slot_of == slot)
        if (excess := _excess(setting, pairs[gates], band_of[gates], solution.gates.rabi_hz[gates], cache)).any():
            if (bands := _rebanded(setting, pairs[gates], band_of[gates], excess, cache)) is None:
                return None
            band_of[gates] = bands
    return solution if np.array_equal(band_of, solution.band_of) else replace(solution, band_of=band_of)


def _excess(setting: Setting, pairs: Ints, bands: Ints, rabi_hz: Floats, cache: ResponseCache) -> Floats:
    """By how much each gate of a slot breaks the checks."""
    unit = setting.plan.unit_drives[on_both_ions(bands)]
    drives = Drives(
        pairs.ravel(), unit.frequency_hz, on_both_ions(rabi_hz), unit.motional_phase_rad, unit.duration_s, unit.envelope
    )
    return np.maximum(rule_loads(setting.request.device.modes, drives, bands, cache) - _FULL_LOAD, 0)


def _rebanded(setting: Setting, pairs: Ints, bands: Ints, excess: Floats, cache: ResponseCache) -> Ints | None:
    """Bands in which a slot passes, by one exchange after another, each the cheapest that lessens the breach."""
    if np.count_nonzero(excess) > tuning.MOST_EXCHANGES:
        return None
    costs = setting.response.of_pairs(pairs)
    for _ in range(tuning.MOST_EXCHANGES):
        for other in _exchanges(costs, bands, excess):
            if (left := _excess(setting, pairs, other, costs.at(other).rabi_hz, cache)).sum() < 0.9 * excess.sum():
                bands, excess = other, left
                break
        else:
            return None
        if not excess.any():
            return bands
    return None


def _exchanges(costs: Costs, bands: Ints, excess: Floats) -> Iterator[Ints]:
    """Either of the two worst gates in another band, whose gate takes its place. The cheapest come first."""
    now, found = costs.at(bands), []
    for gate in np.argsort(-excess, kind="stable")[: min(np.count_nonzero(excess), 2)]:
        for band in bands[gate] + np.outer(tuning.EXCHANGE_REACHES, (1, -1)).ravel():
            if 0 <= band < costs.rabi_hz.shape[1]:
                other = bands.copy()
                other[np.flatnonzero(bands == band)[:1]], other[gate] = bands[gate], band
                then = costs.at(other)
                if (then.load <= np.maximum(now.load, 1)).all():
                    cost = then.rabi_hz.sum() / now.rabi_hz.sum() + then.error.sum() / max(now.error.sum(), 1e-300)
                    found.append((cost, other))
    return (other for _, other in sorted(found, key=lambda pair: pair[0]))
