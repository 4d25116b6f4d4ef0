"""What a run of the optimiser takes as given, and what it finds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import NamedTuple, get_args

import numpy as np

from ....hardware import Device, Envelope
from ....hardware.faults.idling import dephasing_probability
from ....hardware.forces.envelope import SIN2
from ....hardware.machine.plausibility import STRONGEST_FORCE
from ....hardware.values import Ints
from ....ir import BandPlan, Schedule
from ....ir.operations.band_plans import PlanKind
from ...request import Request
from ..sites import Sites
from . import tuning
from .costs import Costs, Goal, Response
from .gate_arrays import Problem
from .severity import Severity
from .weaknesses import Weaknesses
from .weighting import ErrorWeighting, Sensitivity


def allowed_kinds(device: Device, shape: Envelope) -> list[PlanKind]:
    """The device's band plans, from that which leans least on the beams' motional phases."""
    kinds = [kind for kind in get_args(PlanKind) if kind in device.bands.plans]
    # A flat top needs set phases in both dense plans, and quadrature has its bands a little lower.
    return [kind for kind in kinds if shape == SIN2 or kind != "half-integer" or "quadrature" not in kinds]


def allowed_plans(device: Device, shape: Envelope = SIN2) -> list[BandPlan]:
    """At the device's own gate time and lowest detuning."""
    kinds = allowed_kinds(device, shape)
    return [BandPlan.for_device(device, kind, reuse=device.bands.reuse, shape=shape) for kind in kinds]


class Warmth(NamedTuple):
    """The request's occupations are those of a cycle whose gates take `gates_s`. A longer cycle finds the modes warmer.

    By that alone, its errors grow as its length to the `exponent`.
    """

    gates_s: float = 1.0
    exponent: float = 0.0

    def factor(self, gates_s: float) -> float:
        return float((gates_s / self.gates_s) ** self.exponent)


@dataclass(frozen=True, eq=False)
class Setting:
    """Errors are counted by their `severity` if there is one, and else as faults, weighted by the code's logicals."""

    request: Request
    problem: Problem
    plan: BandPlan
    weaknesses: Weaknesses
    severity: Severity | None = None
    whole_plan: bool = False
    warmth: Warmth = field(default_factory=Warmth)

    @property
    def is_hasty(self) -> bool:
        return self.request.effort < tuning.HASTY_EFFORT

    @cached_property
    def sites(self) -> Sites:
        return Sites.of(self.problem.circuit, self.request)

    @cached_property
    def response(self) -> Response:
        return self.response_in(np.arange(self.band_count))

    @property
    def band_count(self) -> int:
        return self.plan.count if self.whole_plan else self.bands_for(self.problem.widest)

    def bands_for(self, gates: int) -> int:
        """The bands that could be of use to a slot of so many gates: theirs, and some to spare."""
        return min(self.plan.count, round(1.25 * gates) + 16)

    def response_in(self, bands: Ints) -> Response:
        request = self.request
        # Where the gate time is free, nothing else would keep a nulled carrier's forces inside the model. A power
        # budget is the user's word that strong forces are wanted, so it may go as far as the model does.
        reach = STRONGEST_FORCE if request.power_hz else 1.0
        strongest_hz = reach * request.device.modes.com_hz if request.least == "error" else inf
        return Response(request, self.plan, bands, self.severity, strongest_hz)

    @cached_property
    def weighting(self) -> ErrorWeighting:
        if self.severity is not None:
            return ErrorWeighting(self.problem.nodes[:, 1], frequency=self.problem.frequency)
        dephasing = dephasing_probability(self.request.noise, self.problem.slot_count * self.plan.duration_s)
        return ErrorWeighting.of(self.problem, self.weaknesses, float(dephasing))

    @property
    def crosstalk_weight(self) -> float:
        return tuning.CROSSTALK_WEIGHT * (1.0 if self.severity is None else self.severity.of_source["crosstalk"])

    @property
    def follower_weight(self) -> float:
        return 1.0 if self.severity is None else self.severity.follower

    def ion_pairs(self, site_of: Ints) -> Ints:
        return self.sites.ions[site_of[self.problem.nodes]]

    def costs(self, site_of: Ints) -> Costs:
        return self.response.of_pairs(self.ion_pairs(site_of))


@dataclass(frozen=True, eq=False)
class Placed:
    """The site of each node, and the price of errors and the sensitivity that the placement settled on."""

    site_of: Ints
    goal: Goal
    sensitivity: Sensitivity


@dataclass(frozen=True, eq=False)
class Solution:
    """`mean_error` is a gate's mean weighted error with crosstalk counted in, and `crosstalk` that of all gates.

    `bursts` is the error of all the ions that follow flips in mid-pulse. `distance_lost` is what hooks take from a
    small code, where that was counted.
    """

    setting: Setting
    site_of: Ints
    slot_of: Ints
    band_of: Ints
    mean_error: float = 0.0
    crosstalk: float = 0.0
    bursts: float = 0.0
    distance_lost: int = 0

    @property
    def ion_pairs(self) -> Ints:
        return self.setting.ion_pairs(self.site_of)

    @cached_property
    def gates(self) -> Costs:
        bands, place = np.unique(self.band_of, return_inverse=True)
        return self.setting.response_in(bands).of_pairs(self.ion_pairs).at(place)

    @property
    def power_hz(self) -> float:
        return 2 * float(np.bincount(self.slot_of, self.gates.rabi_hz).max()) / self.setting.request.device.ion_count

    @property
    def gates_over_limit(self) -> int:
        return int(np.count_nonzero(self.gates.load > 1))

    def schedule(self) -> Schedule:
        setting = self.setting
        shared = len(set(zip(self.slot_of, self.band_of, strict=True))) < len(self.slot_of)
        plan = replace(setting.plan, reuse=shared)
        return setting.problem.schedule(setting.sites.placement(self.site_of), plan, self.slot_of, self.band_of)
