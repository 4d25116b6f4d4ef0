"""A design is what is chosen before the annealers run: the order, slots, envelope, band plan, gate time and detuning.

Designs are ranked by a fast estimate of the detection events in a cycle, from a sample of a placement's gates.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import ceil, inf, log, log2
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ....hardware import Device, Envelope
from ....hardware.faults.between_bands import BetweenBands
from ....hardware.faults.candidates import ListedPairs
from ....hardware.faults.idling import dephasing_probability, idle_photons, slot_time_s
from ....hardware.forces.envelope import SIN2
from ....hardware.values import Ints
from ....ir import BandPlan
from ....ir.operations.band_plans import PlanKind
from ...request import Request
from . import tuning
from .burst_costs import mean_bursts, random_pairs_among
from .costs import Costs, Goal, interpolation
from .crosstalk import far_pairs_among, mean_crosstalk, sampled_bands
from .orders import Order
from .relaxed import relaxed_assignment
from .setting import Setting

_SAMPLED_BANDS, _SAMPLED_GATES, _HARDEST_GATES = 10, 300, 128
# Crosstalk between bands falls as the sixth power of their detuning, so only the lowest are integrated.
_LOW_BANDS = 24
_RANK = attrgetter("rank")


@dataclass(frozen=True)
class Design:
    """`detuning_hz` is the lowest band's, from the top mode. A sin^2 envelope has no `roll_off`."""

    kind: PlanKind
    slots: int
    gate_time_s: float
    detuning_hz: float
    roll_off: float | None

    @property
    def gates_s(self) -> float:
        return self.slots * self.gate_time_s

    def plan(self, device: Device) -> BandPlan:
        """The nearest that the device allows."""
        gate_time_s = float(np.clip(self.gate_time_s, *gate_times_s(device)))
        least_hz = min(device.bands.least_detuning_hz, device.bands.lowest_detuning_hz)
        return BandPlan.for_device(
            device,
            self.kind,
            gate_time_s=gate_time_s,
            lowest_detuning_hz=max(self.detuning_hz, least_hz, tuning.FEWEST_DETUNING_CYCLES / gate_time_s),
            reuse=device.bands.reuse,
            shape=SIN2 if self.roll_off is None else Envelope("flat-top", self.roll_off),
        )


def gate_times_s(device: Device) -> tuple[float, float]:
    bands = device.bands
    return min(bands.shortest_gate_s, bands.gate_time_s), max(bands.longest_gate_s, bands.gate_time_s)


def idle_error(request: Request, plan: BandPlan) -> float:
    """An idle qubit's faults in one slot and the single-qubit pulses after it."""
    noise, time_s = request.noise, slot_time_s(request.device, request.noise, plan.duration_s)
    return float(dephasing_probability(noise, time_s) + idle_photons(noise, time_s))


def idle_events(setting: Setting, plan: BandPlan, slots: float, visit_slots: float) -> float:
    """Of the data qubits through all slots, and of the ancillas through their visits."""
    assert setting.severity is not None
    ancillas = setting.severity.idle_ancilla * len(setting.problem.visits) * visit_slots
    return idle_error(setting.request, plan) * (setting.severity.idle_data * slots + ancillas)


class Estimate(NamedTuple):
    """For a cycle. A load is the use of a limit, which must not exceed 1: the power budget's, and the beams'."""

    design: Design
    events: float
    summed_rabi_hz: float
    power_load: float
    beam_load: float

    @property
    def load(self) -> float:
        return max(self.power_load, self.beam_load)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: within the limits first."""
        worth = tuning.WORTH_TWICE_THE_SLOTS_AT_ONE_POWER if self.power_load else tuning.WORTH_TWICE_THE_SLOTS
        return max(self.load, 1), self.events * (1 + worth) ** log2(self.design.slots)


_Move = Callable[[Design, float, range], Design]


class Estimator:
    """For one order and placement: the relaxed assignment of an even sample of its gates, from easy to hard.

    The very hardest gates are held to the beams' limit, times `overload`, in the lowest bands that they could have.
    """

    def __init__(self, order: Order, setting: Setting, site_of: Ints, overload: float = 1.0) -> None:
        self.order, self._setting = order, replace(setting, problem=order.problem(None))
        device, problem, pairs = setting.request.device, self._setting.problem, setting.ion_pairs(site_of)
        distances_um = device.distances_um(*pairs.T)
        count = min(len(pairs), _SAMPLED_GATES)
        picks = np.argsort(distances_um, kind="stable")[((np.arange(count) + 0.5) * len(pairs) / count).astype(int)]
        self._sample = ListedPairs(device.modes.vectors, pairs[picks], cached=True)
        self._gates_each = len(pairs) / count
        low_loads = setting.response_in(np.array([0])).loads(ListedPairs(device.modes.vectors, pairs))[:, 0]
        hardest = np.lexsort((-distances_um, -low_loads))[:_HARDEST_GATES]
        self._hardest, self._overload = ListedPairs(device.modes.vectors, pairs[hardest], cached=True), overload
        self._far_pairs = far_pairs_among(device, pairs.ravel())
        self._random_pairs = random_pairs_among(device, pairs)
        self._visit_slots = problem.mean_visit_slots(problem.start_slots)
        self._found = cache(self._estimate)
        self.warmth, self.is_hasty = setting.warmth, setting.is_hasty

    def estimate(self, design: Design) -> Estimate:
        found = self._found(design)
        return found._replace(events=found.events * self.warmth.factor(found.design.gates_s))

    def _estimate(self, design: Design) -> Estimate:
        request, stretch = self._setting.request, design.slots / self.order.fewest_slots
        setting = replace(self._setting, plan=design.plan(request.device))
        detuning_hz = round(setting.plan.lowest_hz - request.device.modes.com_hz)
        design = replace(design, gate_time_s=setting.plan.duration_s, detuning_hz=detuning_hz)
        slots = setting.problem.slot_count * stretch
        width = ceil(len(setting.problem.nodes) / slots)
        # Layers differ in size, so in a narrow plan the fullest slot may not fit where the mean one does.
        count = setting.plan.count
        if width > count or (setting.problem.widest > count and self.order.problem(design.slots).widest > count):
            return Estimate(design, inf, inf, inf, inf)
        bands = sampled_bands(setting.bands_for(width), 1, _SAMPLED_BANDS)
        response = setting.response_in(bands)
        costs = response.of_pairs(self._sample).in_every_band(bands)
        idle = idle_events(setting, setting.plan, slots, self._visit_slots * stretch)
        band_of = self._assigned(costs, slots / self._gates_each, idle / len(setting.problem.nodes))
        gates = costs.at(band_of)
        events = self._gates_each * gates.error.sum() + idle
        if design.roll_off or request.noise.motional_phase_error_rad:
            low = np.arange(min(band_of.max() + 1, _LOW_BANDS))
            per_mode = interpolation(bands, low) @ response.angle_per_mode
            model = BetweenBands.of(request.device.modes, request.noise, setting.plan.unit_drives[low], per_mode)
            squares_hz2 = np.bincount(band_of, gates.rabi_hz**2, len(low))[low] * self._gates_each / slots
            events += slots * setting.crosstalk_weight * mean_crosstalk(model, self._far_pairs, squares_hz2)
        if gates.flips is not None and width > 1:  # The annealers remove some, but pay nearly as much in crosstalk.
            together = mean_bursts(setting, self._random_pairs.shared(response.angle_per_mode), bands, gates, band_of)
            events += together * self._gates_each**2 / slots
        rabi_hz = self._gates_each * float(gates.rabi_hz.sum())
        power_load = 2 * rabi_hz / slots / request.device.ion_count / (request.power_hz or inf)
        hardest = response.loads(self._hardest)
        own_bands = interpolation(bands, (np.arange(len(hardest)) / slots).astype(np.int64))
        beam_load = max(gates.load.max(), (hardest * own_bands).sum(axis=1).max()) / self._overload
        return Estimate(design, float(events), rabi_hz, power_load, float(beam_load))

    def _assigned(self, costs: Costs, gates_per_band: float, idle_per_gate: float) -> Ints:
        """Under a ceiling, power saved shortens the cycle, so it counts as much as idling and the gates' errors do."""
        capacity = np.diff(np.round(gates_per_band * np.arange(costs.error.shape[1] + 1))).astype(np.int64)
        has_ceiling = self._setting.request.power_hz is not None
        events = costs.error.min(axis=1).mean() + has_ceiling * idle_per_gate
        error_price_hz = costs.rabi_hz[:, 0].mean() / max(events, 1e-300)
        goal = Goal(error_price_hz, 0, power_weight=1.0 if has_ceiling else tuning.ERROR_SHARES[0])
        usable = np.flatnonzero(capacity)
        return usable[relaxed_assignment(costs.total_hz(goal)[:, usable], capacity[usable])[0]]

    def within_limits(self, design: Design) -> Estimate:
        """With the gates made longer, if they must be."""
        shortest_s, longest_s = gate_times_s(self._setting.request.device)
        found = self.estimate(replace(design, gate_time_s=float(np.clip(design.gate_time_s, shortest_s, longest_s))))
        for _ in range(8):
            if not 1 < found.load < inf or found.design.gate_time_s >= 0.999 * longest_s:
                break
            # The hardest gates are in the lowest band, whose detuning stays, so they ease only as the root of the time.
            stretch = max((1.01 * found.power_load) ** (1 / tuning.POWER_LAW), (1.005 * found.beam_load) ** 2)
            longer_s = found.design.gate_time_s * stretch
            longer_s = min(longer_s, longest_s)
            # Power is saved fastest if the detuning falls as the gates grow longer.
            eased = design.gate_time_s / longer_s if found.power_load > 1 else 1.0
            found = self.estimate(replace(design, gate_time_s=longer_s, detuning_hz=design.detuning_hz * eased))
        return found

    def best_of_all(self, start: Design, slots: range, steps: tuple[float, ...]) -> Estimate:
        """A pattern search keeps to a valley. So after its first step, it goes on from the best of many designs."""
        found = self.best(start, slots, steps[:1])
        near_dips = sorted(self._closing(found.design, slots), key=_RANK)[: 1 if self.is_hasty else tuning.DIPS_TRIED]
        in_dips = (self.best(each.design, slots, steps[1:], (_further_round,)) for each in near_dips)
        return self.best(min([found, *in_dips, *self._spending(found.design)], key=_RANK).design, slots, steps[1:])

    def _closing(self, design: Design, slots: range) -> Iterator[Estimate]:
        """A flat top's residual motion dips at the gate times when the lowest band's path closes."""
        tried = list(product(tuning.TRIED_LOOPS, tuning.TRIED_ROLL_OFFS if design.roll_off else ()))
        for loops, roll_off in tried[:: 3 if self.is_hasty else 1]:
            gate_time_s = loops / design.detuning_hz / Envelope("flat-top", roll_off).mean
            count = min(max(round(design.slots * design.gate_time_s / gate_time_s), slots[0]), slots[-1])
            yield self.estimate(replace(design, slots=count, gate_time_s=gate_time_s, roll_off=roll_off))

    def _spending(self, design: Design) -> Iterator[Estimate]:
        """At each of several detunings, the gate time that just spends a power budget."""
        shortest_s, longest_s = gate_times_s(self._setting.request.device)
        for cycles in tuning.TRIED_DETUNING_CYCLES if self._setting.request.power_hz else ():
            found = self.estimate(replace(design, detuning_hz=cycles / design.gate_time_s))
            for _ in range(3):
                time_s = found.design.gate_time_s * (1.01 * found.load) ** (1 / tuning.POWER_LAW)
                time_s = min(max(time_s, shortest_s), longest_s)
                found = self.estimate(replace(design, gate_time_s=time_s, detuning_hz=cycles / time_s))
            yield self.within_limits(found.design)

    def best(self, start: Design, slots: range, steps: tuple[float, ...], moves: tuple[_Move, ...] = ()) -> Estimate:
        """A pattern search: each setting is scaled by a step while that helps, and then the step shrinks."""
        best = self.within_limits(replace(start, slots=min(max(start.slots, slots[0]), slots[-1])))
        for step in steps:
            improved = True
            while improved:
                improved = False
                for move in moves or _MOVES:
                    before = best
                    for factor in step, 1 / step:
                        while _is_better(found := self.within_limits(move(best.design, factor, slots)), best):
                            best, improved = found, not self.is_hasty
                        if best is not before:
                            break
        return best


def _is_better(found: Estimate, best: Estimate) -> bool:
    (load, events), (best_load, best_events) = found.rank, best.rank
    return load < best_load / 1.002 or (load <= best_load and events < best_events / 1.002)


def _more_slots(design: Design, factor: float, slots: range) -> Design:
    """In the same cycle time."""
    count = design.slots + 1 if 1 < factor < 1 + 1 / design.slots else round(design.slots * factor)
    count = min(max(count, slots[0]), slots[-1])
    return replace(design, slots=count, gate_time_s=design.gate_time_s * design.slots / count)


def _longer_gates(design: Design, factor: float, _: range) -> Design:
    return replace(design, gate_time_s=design.gate_time_s * factor)


def _further_round(design: Design, factor: float, slots: range) -> Design:
    """By part of one loop in phase space, since a flat top's dips in residual motion are that narrow."""
    loops = design.detuning_hz * design.gate_time_s
    return design if design.roll_off is None else _longer_gates(design, 1 + log(factor) / loops, slots)


def _higher_bands(design: Design, factor: float, _: range) -> Design:
    return replace(design, detuning_hz=design.detuning_hz * factor)


def _longer_ramps(design: Design, factor: float, _: range) -> Design:
    if design.roll_off is None:
        return design
    return replace(design, roll_off=round(min(max(design.roll_off * factor, tuning.ROLL_OFFS[0]), 1.0), 2))


def _faster(design: Design, factor: float, _: range) -> Design:
    """With as many loops in phase space."""
    return replace(design, gate_time_s=design.gate_time_s / factor, detuning_hz=design.detuning_hz * factor)


def _rounder(design: Design, factor: float, slots: range) -> Design:
    """Shorter gates need longer ramps, and the two pay only together."""
    return _longer_ramps(_more_slots(design, factor, slots), factor**2, slots)


def _narrower_slots(design: Design, factor: float, slots: range) -> Design:
    """At the same gate time, which may sit in a dip of the residual motion."""
    return replace(design, slots=_more_slots(design, factor, slots).slots)


_MOVES = _further_round, _longer_gates, _faster, _more_slots, _higher_bands, _longer_ramps, _rounder, _narrower_slots
