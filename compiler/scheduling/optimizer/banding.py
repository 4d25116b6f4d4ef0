"""Bands for the gates of every slot, with short gates that lie far apart sharing one where the device allows."""

from math import ceil
from typing import NamedTuple

import numpy as np

from ....hardware.values import Floats, Ints
from ..rabi import cheapest_bands
from . import tuning
from .annealing import State, accepts, below, helper, kernel, new_state, peak_penalty, soft_peak, uniform
from .burst_costs import BurstTables, bursts_among, bursts_with
from .costs import Costs, Goal
from .crosstalk import CrosstalkTables, crosstalk_per_hz4, crosstalk_tables
from .setting import Placed, Setting


class _Tables(NamedTuple):
    rabi_hz: Floats
    error: Floats
    penalty_hz: Floats
    crosstalk: CrosstalkTables
    crosstalk_weight: float
    most_in_one_band: float
    most_between_bands: float
    excess_price_hz: float


class _Assignment(NamedTuple):
    holders: Ints  # [slot, band, place]: a gate, or -1. A band's gates come first.
    slot_of: Ints
    band_of: Ints
    powers: Floats
    by_slot: Ints  # The gates, slot after slot.
    first_of_slot: Ints


class _Round(NamedTuple):
    power_weight: float
    error_price: float
    temperature: float
    sharpness: float
    steps: int
    hopeless_hz: float


class Banded(NamedTuple):
    """Each gate's band; a gate's mean weighted error, with crosstalk counted in; and all crosstalk and bursts."""

    band_of: Ints
    mean_error: float
    crosstalk: float
    bursts: float = 0.0


def assign_bands(
    setting: Setting, placed: Placed, costs: Costs, bursts: BurstTables, slot_of: Ints, effort: float,
    rng: np.random.Generator,
) -> Banded:  # fmt: skip
    """From each slot's optimal assignment, this trades error for power from the easier slots to the peak."""
    (count, band_count), weighting = costs.rabi_hz.shape, setting.weighting
    goal, sensitivity = placed.goal, placed.sensitivity
    slots = np.split(np.argsort(slot_of, kind="stable"), np.cumsum(np.bincount(slot_of))[:-1])
    band_of = np.zeros(count, dtype=np.int64)
    holders = np.full((len(slots), band_count, tuning.MOST_SHARING if setting.plan.reuse else 1), -1)
    totals_hz = costs.weighted_by(sensitivity).total_hz(goal)
    for slot, gates in enumerate(slots):
        band_of[gates] = cheapest_bands(totals_hz[gates])[0]
        holders[slot, band_of[gates], 0] = gates
    tables = _tables(setting, placed, costs, slots, band_of)
    typical_hz, cooling = goal.typical_hz(costs.at(band_of)), tuning.BANDING
    steps = ceil(max(effort * cooling.steps(count), 10 * count))
    # A move costs more the more bands it touches, and this keeps the time in bounds.
    steps = ceil(steps / (1 + len(tables.crosstalk.links) / band_count) ** 0.5)
    sensitivity = weighting.sensitivity(costs.at(band_of).error, sensitivity)
    state = new_state(rng)
    by_slot, first_of_slot = np.concatenate(slots), np.cumsum([0, *map(len, slots)])
    assignment = _Assignment(holders, slot_of, band_of, np.zeros(len(slots)), by_slot, first_of_slot)

    rounds: list[tuple[tuple[float, ...], Banded]] = []

    def anneal(goal: Goal, temperature: float, sharpness: float) -> float:
        nonlocal sensitivity
        tables.error[:] = sensitivity.of(costs.error)
        hopeless_hz = (temperature * tuning.HOPELESS_RISE + tuning.MOST_BURSTS_SAVED) * typical_hz
        this_round = _Round(
            goal.power_weight, goal.error_price_hz, temperature * typical_hz, sharpness, steps, hopeless_hz
        )
        summed = _anneal(tables, bursts, assignment, this_round, state)
        weighted_crosstalk, gates = summed - tables.error[np.arange(count), band_of].sum(), costs.at(band_of)
        crosstalk = max(float(weighted_crosstalk), 0.0) / tables.crosstalk_weight
        sensitivity = weighting.sensitivity(gates.error, sensitivity)
        weighted_error = sensitivity.mean_error + weighted_crosstalk / count
        error = goal.held(weighted_error, gates.error.mean() + crosstalk / count)
        rank = int(np.count_nonzero(gates.load > 1)), *goal.rank(assignment.powers.max(), error)
        rounds.append((rank, Banded(band_of.copy(), error, crosstalk)))
        return error

    blunt, sharp = tuning.BANDING_SHARPNESS
    for temperature, sharpness in np.geomspace([cooling.hot, blunt], [cooling.cold, sharp], cooling.temperatures):
        error = anneal(goal, temperature, sharpness)
        goal = goal.steered(error, costs.at(band_of), gain=1)
    for _ in range(tuning.MOST_EXTRA_TEMPERATURES):
        if not goal.error_budget or error <= goal.error_budget:
            break
        goal = goal.steered(1.03 * error, costs.at(band_of), gain=1)
        error = anneal(goal, cooling.cold, sharp)
    # Where a few gates decide the error its price swings, and they may freeze at the wrong end of a swing.
    is_steered = goal.error_budget and error <= goal.error_budget
    _, best = min(rounds, key=lambda each: each[0]) if is_steered else rounds[-1]
    return best._replace(bursts=sum(bursts_among(bursts, gates, best.band_of) for gates in slots))


def _tables(setting: Setting, placed: Placed, costs: Costs, slots: list[Ints], band_of: Ints) -> _Tables:
    chosen, vectors = costs.at(band_of), setting.request.device.modes.vectors
    negligible = tuning.NEGLIGIBLE_CROSSTALK * float(chosen.error.mean()) / setting.crosstalk_weight
    model, pairs = setting.response.between_bands, setting.ion_pairs(placed.site_of)
    return _Tables(
        costs.rabi_hz,
        np.empty_like(costs.error),
        costs.penalty_hz(placed.goal),
        crosstalk_tables(model, vectors, pairs, slots, chosen.rabi_hz, negligible),
        setting.crosstalk_weight,
        tuning.MOST_CROSSTALK,
        tuning.MOST_CROSSTALK_BETWEEN_BANDS,
        tuning.OVER_LIMIT_STEP * placed.goal.typical_hz(chosen),
    )


@kernel
def _anneal(tables: _Tables, bursts: BurstTables, assignment: _Assignment, this_round: _Round, state: State) -> float:
    """Exchange one gate, or all, between two bands of a slot, again and again. Gives the error, less bursts."""
    holders, slot_of, band_of, powers, by_slot, first_of_slot = assignment
    power_weight, error_price, temperature, sharpness, steps, hopeless_hz = this_round
    slot_count, band_count, places = holders.shape
    summed_error = 0.0
    for slot in range(slot_count):
        powers[slot] = 0.0
        for band in range(band_count):
            power, error, _ = _band_cost(tables, holders[slot], band, band, band_count)
            powers[slot] += power
            summed_error += error
    for step in range(steps):
        if step % (20 * slot_count) == 0:
            level, width = soft_peak(powers, sharpness)
        gate = below(state, len(slot_of))
        slot, here = slot_of[gate], band_of[gate]
        reach = 1 + int(band_count * uniform(state) ** 4)
        there = here + (reach if uniform(state) < 0.5 else -reach)
        if not 0 <= there < band_count:
            continue
        bands, own, other = holders[slot], -1, -1
        if places > 1 and uniform(state) < 0.6:
            own, other = 0, below(state, places)
            while bands[here, own] != gate:
                own += 1
        more_power = more_error = more_penalty = 0.0
        for turn in range(4):  # Both bands before the exchange, and both after. One call compiles sooner than four.
            if turn == 2:
                own, other = _exchange(bands, here, there, own, other)
            power, error, penalty = _band_cost(tables, bands, there if turn % 2 else here, here, here + turn % 2)
            sign = -1.0 if turn < 2 else 1.0
            more_power += sign * power
            more_error += sign * error
            more_penalty += sign * penalty
        rise = peak_penalty(powers[slot] + more_power, level, width) - peak_penalty(powers[slot], level, width)
        rise = power_weight * rise + error_price * more_error + more_penalty
        others = by_slot[first_of_slot[slot] : first_of_slot[slot + 1]]
        # The moved gates take their bands one at a time, so that a burst between two of them counts once.
        for place in range(2 * places if len(bursts.sample) and rise < hopeless_hz else 0):
            band = there if place % 2 else here
            mover = bands[band, place // 2]
            for turn in range(2 if mover >= 0 and band_of[mover] != band else 0):
                band_of[mover] = band if turn else band_of[mover]
                rise += (2 * turn - 1) * error_price * bursts_with(bursts, others, len(others), band_of, mover)
        if accepts(state, rise, temperature):
            powers[slot] += more_power
            summed_error += more_error
        else:
            _exchange(bands, here, there, own, other)
        for band in (here, there):
            for place in range(places):
                if bands[band, place] >= 0:
                    band_of[bands[band, place]] = band
    return summed_error


@helper
def _exchange(bands: Ints, here: int, there: int, own: int, other: int) -> tuple[int, int]:
    """Exchange two places, or two whole bands if they are -1. Gives the places whose exchange undoes that."""
    if own < 0:
        for place in range(bands.shape[1]):
            bands[here, place], bands[there, place] = bands[there, place], bands[here, place]
        return own, other
    if bands[there, other] < 0:  # The last gate leaves for the first vacancy, so that no band has a hole.
        while other and bands[there, other - 1] < 0:
            other -= 1
        while own + 1 < bands.shape[1] and bands[here, own + 1] >= 0:
            bands[here, own], bands[here, own + 1] = bands[here, own + 1], bands[here, own]
            own += 1
    bands[here, own], bands[there, other] = bands[there, other], bands[here, own]
    return own, other


@helper
def _band_cost(tables: _Tables, bands: Ints, band: int, skip_from: int, skip_to: int) -> tuple[float, float, float]:
    """The summed Rabi rate, error and penalty of one band's gates, with their crosstalk but that to skipped bands."""
    crosstalk, rabi_hz, places = tables.crosstalk, tables.rabi_hz, bands.shape[1]
    power = error = penalty = between = 0.0
    for place in range(places):
        gate = bands[band, place]
        if gate < 0:
            break
        power += rabi_hz[gate, band]
        error += tables.error[gate, band]
        penalty += tables.penalty_hz[gate, band]
        for earlier in range(place):
            other = bands[band, earlier]
            coupled, curved = crosstalk_per_hz4(crosstalk, gate, other, band, band)
            rate = (rabi_hz[gate, band] * rabi_hz[other, band]) ** 2 * (coupled + curved)
            between += rate
            penalty += np.inf if rate > tables.most_in_one_band else 0.0
        for link in range(crosstalk.first_link[band], crosstalk.first_link[band + 1]):
            near = crosstalk.links[link]
            for other_place in range(0 if skip_from <= near < skip_to else places):
                other = bands[near, other_place]
                if other < 0:
                    break
                strength_hz4 = (rabi_hz[gate, band] * rabi_hz[other, near]) ** 2
                coupled, curved = crosstalk_per_hz4(crosstalk, gate, other, band, near)
                between += strength_hz4 * (coupled + curved)
                # The gate checks are without noise, and then only the curvature acts between bands.
                penalty += tables.excess_price_hz * max(strength_hz4 * curved / tables.most_between_bands - 1, 0.0)
    return power, error + tables.crosstalk_weight * between, penalty
