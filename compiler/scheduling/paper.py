"""The passes of Tang, Duan and Wu, as published: the baseline that other strategies are measured against."""

from functools import cache, lru_cache

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment, quadratic_assignment

from ...hardware import Noise
from ...hardware.faults.candidates import BandResponse
from ...hardware.faults.coherent import drifted_miss_rad, residual_flip_probability
from ...hardware.faults.paulis import rotation_probability
from ...hardware.forces.drive import Drives
from ...hardware.values import Floats, Ints
from ...ir import BandedGate, BandPlan, Circuit, Placement, Schedule
from ..request import Request
from .between_slots import fit_between_slots
from .layers import Layers, fewest_cycle_slots, fewest_layers, slot_budgets
from .rabi import assignment_costs_hz, cheapest_bands
from .sites import Sites

# The paper ranks pairs at one fixed drift, whatever the noise.
_RANKING_NOISE = "conservative"
# Above this many sites, scipy's dense products would be much of the optimiser's time.
_MOST_SITES_FOR_DENSE_PRODUCTS = 256
# scipy's own rule for stopping FAQ.
_FAQ_ITERATIONS, _FAQ_TOLERANCE = 30, 0.03


def place_by_infidelity(circuit: Circuit, request: Request) -> Placement:
    """Least summed gate infidelity in the lowest band, by the fast approximate quadratic assignment (FAQ)."""
    sites = Sites.of(circuit, request)
    if len(sites.pinned) == len(sites.node_of) or not circuit.cycle_blocks:
        return sites.placement(sites.central_sites())
    tables = np.stack([sites.gate_counts(), _pair_infidelity(sites)], dtype=np.float64)
    return sites.placement(_dense_faq(tables.tobytes(), sites.pinned.tobytes(), len(sites.ions), request.seed))


@lru_cache(2)
def _dense_faq(tables: bytes, pinned: bytes, count: int, seed: int) -> Ints:
    """Remembered by content, since it takes seconds on 512 ions and is the same for every budget of slots."""
    counts, costs = np.frombuffer(tables).reshape(2, count, count)
    partial_match = np.frombuffer(pinned, dtype=np.int64).reshape(-1, 2)
    options = {"rng": np.random.default_rng(seed), "shuffle_input": True, "partial_match": partial_match}
    return np.asarray(quadratic_assignment(counts, costs, method="faq", options=options).col_ind)


def place_for_baseline(circuit: Circuit, request: Request) -> Placement:
    """`place_by_infidelity`, but by sparse products on a large crystal. Those break ties as another seed would.

    The optimiser's allowance of errors follows this placement, so on BB18 that luck moves its power by up to 3%.
    """
    sites = Sites.of(circuit, request)
    if len(sites.ions) <= _MOST_SITES_FOR_DENSE_PRODUCTS or len(sites.pinned):
        return place_by_infidelity(circuit, request)
    order = np.random.default_rng(request.seed).permutation(len(sites.ions))
    infidelity = _pair_infidelity(sites)[np.ix_(order, order)]
    return sites.placement(order[sparse_faq(sparse.csr_array(sites.gate_counts()), infidelity)])


def sparse_faq(counts: sparse.csr_array, costs: Floats) -> Ints:
    """The site of each node, by Frank and Wolfe's descent of `sum(P * (counts @ P @ costs))`. Both are symmetric."""
    nodes = np.arange(len(costs))
    shares, slope = np.full(costs.shape, 1 / len(nodes)), np.outer(counts.sum(axis=1), costs.mean(axis=0))
    for _ in range(_FAQ_ITERATIONS):
        # Shifting rows and columns changes no assignment's rank, and the solver finds the best one sooner.
        shifted = slope - slope.mean(axis=0)
        shifted -= shifted.mean(axis=1)[:, None]
        shifted -= shifted.min(axis=1)[:, None]
        site_of = linear_sum_assignment(shifted - shifted.min(axis=0))[1]
        direction, more_slope = -shares, counts @ costs[site_of] - slope
        direction[nodes, site_of] += 1
        fall, curvature = -np.vdot(direction, slope), np.vdot(direction, more_slope)
        step = np.clip(fall / curvature, 0, 1) if curvature > 0 else 1.0
        shares += step * direction
        slope += step * more_slope
        if step * np.linalg.norm(direction) < _FAQ_TOLERANCE * len(nodes) ** 0.5:
            break
    return linear_sum_assignment(shares, maximize=True)[1]


def _pair_infidelity(sites: Sites) -> Floats:
    device, noise, plan = sites.device, Noise.load(_RANKING_NOISE), BandPlan.for_device(sites.device)
    gates = BandResponse(device, noise, plan.unit_drives[:1]).of_all_pairs(sites.ions, 0)
    angle_error = rotation_probability(np.minimum(np.abs(drifted_miss_rad(gates)), np.pi / 2))[:, :, 0]
    one_hz = np.ones(len(sites.ions))
    drives = Drives(sites.ions, plan.lowest_hz * one_hz, one_hz, 0 * one_hz, plan.duration_s)
    residual_per_hz2 = residual_flip_probability(device.modes, drives, noise.mean_phonons, noise.drift_hz)
    residual = gates.rabi_hz[:, :, 0] ** 2 * (residual_per_hz2[:, None] + residual_per_hz2)
    infidelity = angle_error + np.minimum(residual, 1)
    np.fill_diagonal(infidelity, 0)
    return infidelity


def schedule_by_layers(placement: Placement, request: Request) -> Schedule:
    """Conflict-free layers, each dealt out by hardness into the number of slots that makes the peak least."""
    circuit, device = placement.circuit, placement.device
    plan = BandPlan.for_device(device)
    layers = [fewest_layers(circuit, block, plan.count) for block in range(len(circuit.blocks))]
    splitters = [_Splitter(placement, plan, block, block_layers) for block, block_layers in enumerate(layers)]
    slots = request.slots
    if request.power_hz is not None and slots is None and circuit.cycle_blocks:
        slots = _fewest_slots_within(request.power_hz, placement, layers, splitters)
    blocks = [
        fit_between_slots(block, circuit, splitter.slots(budget), just_in_time=False)
        for block, splitter, budget in zip(circuit.blocks, splitters, slot_budgets(circuit, layers, slots), strict=True)
    ]
    return Schedule(placement, plan, tuple(blocks))


class _Splitter:
    """The paper's C_l(r) for one block, and its least peak over the ways to share out a budget.

    The dynamic program `F_l(b) = min_r max(F_(l-1)(b - r), C_l(r))` runs over all layers at once. For a code that is
    the same as running it for X and for Z checks and then dividing the budget between them.
    """

    def __init__(self, placement: Placement, plan: BandPlan, block: int, layers: Layers) -> None:
        gates = placement.circuit.gates[block]
        operations = sorted(index for layer in layers for index in layer)
        costs = assignment_costs_hz(placement.device, plan, placement.ion_pairs(gates)) if gates else np.empty((0, 1))
        self._costs = dict(zip(operations, costs, strict=True))
        self._layers = [sorted(layer, key=lambda gate: -self._costs[gate][0]) for layer in layers]
        self._split = cache(self._deal)

    def _deal(self, layer: int, parts: int) -> tuple[float, list[list[BandedGate]]]:
        peak, slots = 0.0, []
        for part in range(parts):
            gates = self._layers[layer][part::parts]
            bands, cost = cheapest_bands(np.array([self._costs[gate] for gate in gates]))
            peak = max(peak, cost)
            slots.append([BandedGate(gate, int(band)) for gate, band in zip(gates, bands, strict=True)])
        return peak, slots

    def _best(self, budget: int) -> tuple[float, list[int]]:
        spare = budget - len(self._layers)
        peak = np.array([0.0] + [np.inf] * spare)
        choices = []
        for layer, gates in enumerate(self._layers):
            options = np.full((min(len(gates), spare + 1), spare + 1), np.inf)
            for extra, row in enumerate(options):
                row[extra:] = np.maximum(peak[: spare + 1 - extra], self._split(layer, extra + 1)[0])
            choices.append(options.argmin(axis=0))
            peak = options.min(axis=0)
        parts = []
        for choice in reversed(choices):
            parts.append(int(choice[spare]) + 1)
            spare -= parts[-1] - 1
        return float(peak[-1]), parts[::-1]

    def peak_hz(self, budget: int) -> float:
        """The largest sum over a slot's gates of their Rabi rates."""
        return self._best(budget)[0]

    def slots(self, budget: int) -> list[list[BandedGate]]:
        return [slot for layer, parts in enumerate(self._best(budget)[1]) for slot in self._split(layer, parts)[1]]


def _fewest_slots_within(
    power_hz: float, placement: Placement, layers: list[Layers], splitters: list[_Splitter]
) -> int:
    circuit = placement.circuit
    fewest, most = fewest_cycle_slots(circuit, layers), len(circuit.gates[circuit.cycle_blocks[0]])

    def power_at(slots: int) -> float:
        budgets = slot_budgets(circuit, layers, slots)
        return 2 * max(map(_Splitter.peak_hz, splitters, budgets)) / placement.device.ion_count

    # The last budget, one gate to a slot, is the nearest to any that cannot be met.
    return next((slots for slots in range(fewest, most) if power_at(slots) <= power_hz), most)
