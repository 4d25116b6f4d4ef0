"""Placement on the true cost: each gate pays for its best band, at that band's price in the relaxed assignment."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from ....hardware.forces.drive import on_both_ions
from ....hardware.values import Floats, Ints
from . import tuning
from .annealing import new_state
from .costs import Costs, Goal
from .crosstalk import sampled_bands
from .gate_arrays import Problem
from .relaxed import relaxed_assignment
from .setting import Placed, Setting
from .swaps import Arrangement, anneal_sites, gate_graph, lighting_of
from .weighting import Sensitivity, e_folds

# Few enough to stay in the processor's cache.
_PAIRS_AT_ONCE = 8192
# A gate that runs more rarely is placed as if it ran this often, which keeps the tables of costs few.
_LEAST_FREQUENCY = 1 / 16


@dataclass(frozen=True, eq=False)
class SlotSharers:
    """Gates that are taken to share some slots freely."""

    gates: Ints
    slots: int


@dataclass(frozen=True, eq=False)
class PairTables:
    """The `costs` [pair, band] of every pair of sites in a few `bands`. `pair_of[site, site]` numbers the pairs."""

    bands: Ints
    pair_of: NDArray[np.int32]
    costs: Costs

    @classmethod
    def of(cls, setting: Setting) -> "PairTables":
        ions = setting.sites.ions
        first, second = np.triu_indices(len(ions))
        bands = sampled_bands(setting.band_count, len(first), tuning.PLACING_BANDS)
        pair_of = np.empty((len(ions), len(ions)), dtype=np.int32)
        pair_of[first, second] = pair_of[second, first] = np.arange(len(first))
        return cls(bands, pair_of, setting.response_in(bands).of_all_pairs(ions))

    def in_every_band(self, site_pairs: NDArray[np.uint16]) -> Costs:
        return self.costs[self.pair_of[tuple(site_pairs.T)]].in_every_band(self.bands)


def group_gates(problem: Problem, layer_of: Ints | None = None) -> list[SlotSharers]:
    """One group for each distinct block, or for each of the layers in which the circuit's order holds its gates."""
    layer_of = problem.part_of if layer_of is None else layer_of
    sizes = np.bincount(layer_of)
    slots = np.bincount(np.unique(np.column_stack([layer_of, problem.start_slots]), axis=0)[:, 0])
    alike = np.array_split(np.argsort(sizes / slots, kind="stable"), min(len(sizes), tuning.MOST_GROUPS))
    return [SlotSharers(np.flatnonzero(np.isin(layer_of, layers)), int(slots[layers].sum())) for layers in alike]


def relax(costs_hz: Floats, groups: list[SlotSharers]) -> tuple[Ints, Floats]:
    """Each gate's band in its group's relaxed assignment, and the prices [group, band]."""
    band_of, prices = np.zeros(len(costs_hz), dtype=np.int64), []
    for group in groups:
        band_of[group.gates], price = relaxed_assignment(costs_hz[group.gates], np.full(costs_hz.shape[1], group.slots))
        prices.append(price)
    return band_of, np.array(prices)


def place(
    setting: Setting,
    goal: Goal,
    groups: list[SlotSharers],
    effort: float,
    rng: np.random.Generator,
    *,
    start: Ints | None = None,
    tables: PairTables | None = None,
) -> Placed:
    """From a random placement in the crystal's middle; or from `start`, and then cool enough to keep its order."""
    problem, sites, weighting = setting.problem, setting.sites, setting.weighting
    count, qubits = len(sites.ions), len(sites.node_of)
    tables = tables or PairTables.of(setting)
    arrangement = Arrangement.of(sites, sites.central_sites(rng) if start is None else start)
    site_of, movable = arrangement.site_of, arrangement.movable
    lighting = lighting_of(setting)
    group_of = np.zeros(len(problem.nodes))
    for number, group in enumerate(groups):
        group_of[group.gates] = number
    sensitivity = Sensitivity(np.zeros(len(problem.nodes)), np.zeros(len(problem.nodes)), frequency=problem.frequency)
    frequency = np.maximum(2 ** np.round(np.log2(problem.frequency)), _LEAST_FREQUENCY)
    state = new_state(rng)
    cooling, each_stage = tuning.PLACING if start is None else tuning.REFINING, tuning.TEMPERATURES_PER_PRICING
    stages = cooling.temperatures // each_stage // (1 if effort >= 0.5 else 2)
    items = len(movable) * (1 if start is None else max(qubits, 100))
    steps = effort * min(cooling.steps_each * items, cooling.most_steps)
    urgency, prices = np.ones(len(groups)), np.zeros(0)
    by_stage = list(np.geomspace(cooling.hot, cooling.cold, stages * each_stage).reshape(stages, -1))
    if start is None:
        by_stage[0] = np.geomspace(*tuning.ORDERING, tuning.ORDERING_STAGES * each_stage)
    for stage, temperatures in enumerate(by_stage):
        costs = tables.in_every_band(site_of[problem.nodes])
        band_of, asked = relax(costs.weighted_by(sensitivity).total_hz(goal), groups)
        chosen = costs.at(band_of)
        if goal.power_weight < 1:
            _, unlimited = relax(goal.power_weight * costs.rabi_hz + goal.error_price_hz * costs.error, groups)
            asked = np.minimum(asked, tuning.MOST_PRICE_OF_A_LIMIT * unlimited)
        prices = asked if stage < stages // 2 else prices + tuning.PRICE_STEP * (asked - prices)
        sensitivity = weighting.sensitivity(chosen.error, sensitivity)
        powers = np.array([chosen.rabi_hz[group.gates].sum() / group.slots for group in groups])
        # Where the peak is what counts, a group that needs more power than the others weighs more next time.
        urgency = np.maximum(urgency * (powers / powers.max()) ** goal.power_weight, tuning.LEAST_GROUP_WEIGHT)
        urgency /= np.average(urgency, weights=powers)
        # Gates of one group whose exposure and frequency are alike share a table of costs.
        kinds = np.column_stack([group_of, _rounded(sensitivity.exposure), frequency])
        kinds, kind_of = np.unique(kinds, axis=0, return_inverse=True)
        graph = gate_graph(problem, kind_of.ravel(), count)
        pair_costs = _pair_costs(tables, kinds, prices[:, tables.bands], urgency, sensitivity, goal)
        if chosen.stray is not None:
            emitted = np.bincount(problem.nodes.ravel(), on_both_ions(chosen.stray) / 2, count)
            lighting.emitted_hz[:] += tuning.SENSITIVITY_STEP * (goal.error_price_hz * emitted - lighting.emitted_hz)
        goal = goal.steered(sensitivity.mean_error, chosen, gain=2)
        scale_hz = goal.typical_hz(chosen) * len(problem.nodes) / (3 * qubits)
        if len(movable):
            turns = ceil(steps / stages / each_stage / tuning.SWAPS_IN_A_ROW)
            temperatures_hz = temperatures * scale_hz
            anneal_sites(arrangement, graph, pair_costs, lighting, temperatures_hz, turns, tuning.SWAPS_IN_A_ROW, state)
    return Placed(site_of.astype(np.int64), goal, sensitivity)


def _rounded(exposure: Floats) -> Floats:
    """To nothing, the mean, or six times the mean."""
    levels = exposure.mean() * np.array([0, 1, 6])
    return levels[np.digitize(exposure, exposure.mean() * np.array([0.4, 2.5]))]


def _pair_costs(
    tables: PairTables, kinds: Floats, prices: Floats, urgency: Floats, sensitivity: Sensitivity, goal: Goal
) -> NDArray[np.float32]:
    """[kind, site, site] for kinds (group, exposure, frequency), in the best band, and on the mean background."""
    pair_costs = np.empty((len(kinds), len(tables.costs.error)), dtype=np.float32)
    background = float(sensitivity.background.mean())
    for start in range(0, pair_costs.shape[1], _PAIRS_AT_ONCE):
        pairs = slice(start, start + _PAIRS_AT_ONCE)
        totals_hz = tables.costs[pairs].total_hz(goal)
        exposed_hz = goal.error_price_hz * e_folds(tables.costs.error[pairs], background) if kinds[:, 1].any() else 0
        for table, (group, exposure, frequency) in zip(pair_costs, kinds.tolist(), strict=True):
            priced_hz = totals_hz + prices[int(group)].astype(np.float32)
            if exposure:
                priced_hz += frequency * exposure * exposed_hz
            if frequency < 1:
                priced_hz -= float((1 - frequency) * goal.error_price_hz) * tables.costs.error[pairs]
            table[pairs] = urgency[int(group)] * priced_hz.min(axis=-1)
    return pair_costs.take(tables.pair_of, axis=1)
