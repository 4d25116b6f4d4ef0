"""What a gate costs in each band: its Rabi rate, its faults of every source, and a penalty past the beams' limit."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf
from typing import Any

import numpy as np

from ....hardware.faults import faults_per_gate, mid_pulse_flips, rates_by_source
from ....hardware.faults.between_bands import BetweenBands
from ....hardware.faults.candidates import BandResponse, CandidateGates, ListedPairs, calibrated_angle_per_mode
from ....hardware.faults.coherent import Residual
from ....hardware.faults.fault_source import FaultSource
from ....hardware.values import Floats, Ints
from ....ir import BandPlan
from ...request import Request
from . import tuning
from .annealing import side_by_side
from .severity import Severity
from .weighting import Sensitivity


@dataclass(frozen=True, eq=False)
class Costs:
    """Arrays of one shape, with the band last. `load` is the Rabi rate as a fraction of the beams' limit.

    `error` is the faults expected, or with a `Severity` their detection events. `stray` counts those faults that fall
    on a bystander too, where there are any. `flips` counts both ions' flips in mid-pulse, where others follow them.
    """

    rabi_hz: Floats
    error: Floats
    load: Floats
    stray: Floats | None = None
    flips: Floats | None = None

    def weighted_by(self, sensitivity: Sensitivity) -> "Costs":
        """With each error weighted by what it does to the code."""
        return replace(self, error=sensitivity.of(self.error))

    def penalty_hz(self, goal: "Goal") -> Floats:
        too_strong_hz = tuning.STRONG_SLOPE * np.maximum(self.rabi_hz - goal.strong_rabi_hz, 0)
        if self.load.max() <= 1:
            return too_strong_hz
        excess = np.maximum(self.load - 1, 0)
        slope = tuning.OVER_LIMIT_SLOPE if goal.power_weight == 1 else tuning.RETIMING_SLOPE
        over_limit = (tuning.OVER_LIMIT_STEP * (excess > 0) + slope * excess).astype(excess.dtype)
        return self.rabi_hz * over_limit / (1 + excess) + too_strong_hz

    def side_hz(self, goal: "Goal") -> Floats:
        """All but the Rabi rate, in the same unit."""
        return float(goal.error_price_hz) * self.error + self.penalty_hz(goal)

    def total_hz(self, goal: "Goal") -> Floats:
        return goal.power_weight * self.rabi_hz + self.side_hz(goal)

    @property
    def arrays(self) -> dict[str, Floats]:
        return {name: array for name, array in vars(self).items() if array is not None}

    def __getitem__(self, index: Any) -> "Costs":
        return Costs(**{name: array[index] for name, array in self.arrays.items()})

    def at(self, bands: Ints) -> "Costs":
        """Each gate in its own band."""
        return self[np.arange(len(bands)), bands]

    def in_every_band(self, sampled_bands: Ints) -> "Costs":
        """Interpolated from these bands."""
        shares = interpolation(sampled_bands, np.arange(sampled_bands[-1] + 1))
        return Costs(**{name: array @ shares.T for name, array in self.arrays.items()})


def interpolation(sampled: Ints, wanted: Ints) -> Floats:
    """The matrix [wanted, sampled] that interpolates linearly."""
    return np.column_stack([np.interp(wanted, sampled, row) for row in np.eye(len(sampled))])


@dataclass(frozen=True)
class Goal:
    """How much Rabi rate a unit of error is worth, and a slot of one ancilla's waiting.

    With a budget for the mean weighted error, the price of errors is steered to meet it, and to go on to `error_aim`
    while that is cheap. Rates above `strong_rabi_hz` are discouraged. `plain_budget` bounds the mean error alone.
    Where errors matter most, `power_weight` is below 1, which keeps a gate's whole cost near its Rabi rate.
    """

    error_price_hz: float
    wait_price_hz: float
    error_budget: float | None = None
    error_aim: float = inf
    strong_rabi_hz: float = inf
    plain_budget: float = inf
    power_weight: float = 1.0

    def typical_hz(self, gates: Costs) -> float:
        """The unit of the annealers' temperatures."""
        if self.power_weight == 1:
            return float(gates.rabi_hz.mean())
        return float((self.power_weight * gates.rabi_hz + self.error_price_hz * gates.error).mean())

    def held(self, weighted_error: float, plain_error: float) -> float:
        """The weighted error; or as far over its budget as the plain mean error is over its own, if that is further."""
        excess = plain_error / self.plain_budget
        return max(weighted_error, excess * self.error_budget) if self.error_budget and excess > 1 else weighted_error

    def rank(self, power_hz: float, mean_error: float) -> tuple[bool, float]:
        """Lower is better: within the budget first, then least power, allowing for the errors that are cheap."""
        over_budget = mean_error > 1.001 * (self.error_budget or inf)
        return over_budget, power_hz * max(mean_error / self.error_aim, 1) ** tuning.CHEAP_ERRORS

    def steered(self, mean_error: float, gates: Costs, gain: float) -> "Goal":
        """The goal with its price moved toward the budget; or lowered, while the beams cannot give some gate.

        What counts as a strong gate follows the mean of these gates.
        """
        if not self.error_budget:
            return self

        def toward(error: float) -> float:
            ratio = tuning.YIELD_TO_LIMIT if gates.load.max() > 1 else np.clip(mean_error / error, 0.5, 2)
            return float(self.error_price_hz * ratio**gain)

        least_hz, most_hz = np.array(tuning.ERROR_SHARES) * gates.rabi_hz.mean() / self.error_budget
        cheap_hz = tuning.CHEAP_ERRORS * gates.rabi_hz.mean() / max(mean_error, self.error_aim)
        price_hz = np.clip(max(toward(self.error_budget), min(toward(self.error_aim), cheap_hz)), least_hz, most_hz)
        strong_hz = tuning.STRONGEST_GATE * float(gates.rabi_hz.mean())
        return replace(self, error_price_hz=float(price_hz), strong_rabi_hz=strong_hz)


class Response:
    """A crystal's response in some bands of a plan, from which the cost of any pair of ions follows."""

    def __init__(
        self,
        request: Request,
        plan: BandPlan,
        bands: Ints,
        severity: Severity | None = None,
        strongest_hz: float = inf,
    ) -> None:
        self._response = BandResponse(request.device, request.noise, plan.unit_drives[bands], request.phonons)
        self._severity, self._strongest_hz = severity, strongest_hz

    @property
    def angle_per_mode(self) -> Floats:
        return self._response.cached(calibrated_angle_per_mode)

    @cached_property
    def between_bands(self) -> BetweenBands:
        response = self._response
        return BetweenBands.of(response.device.modes, response.noise, response.bands, self.angle_per_mode)

    def of_pairs(self, pairs: Ints | ListedPairs) -> Costs:
        """Arrays [pair, band]."""
        gates = self._response.of_pairs(pairs)
        rates = rates_by_source(gates)
        flips = mid_pulse_flips(gates, rates) if self._response.noise.motion == "full" else None
        return replace(self._costs(gates, rates), flips=flips)

    def of_all_pairs(self, ions: Ints) -> Costs:
        """Single-precision arrays [pair, band], for the pairs of `numpy.triu_indices`, in its order."""
        upper = np.triu(np.ones((len(ions), len(ions)), dtype=bool))

        def in_bands(bands: Ints) -> list[list[Floats]]:
            each = (self._response.of_all_pairs(ions, band) for band in bands)
            found = (self._costs(gates, rates_by_source(gates)).arrays.values() for gates in each)
            return [[array[:, :, 0][upper].astype(np.float32) for array in arrays] for arrays in found]

        halves = np.array_split(np.arange(len(self._response.bands.frequency_hz)), 2)
        low, high = side_by_side([partial(in_bands, bands) for bands in halves])
        return Costs(*(np.array(by_band).T for by_band in zip(*low, *high, strict=True)))

    def loads(self, pairs: ListedPairs) -> Floats:
        """`of_pairs(pairs).load`, without the work of finding the faults."""
        return self._load(self._response.of_pairs(pairs))

    def residuals(self, pairs: Ints) -> Floats:
        """[pair, band]: both ions' residual motion."""
        return Residual().per_gate(self._response.of_pairs(pairs))

    def _load(self, gates: CandidateGates) -> Floats:
        return gates.rabi_hz / np.minimum(gates.limit_hz, self._strongest_hz)

    def _costs(self, gates: CandidateGates, by_source: dict[FaultSource, Floats | float]) -> Costs:
        severity, load = self._severity, self._load(gates)
        if severity is None:
            return Costs(gates.rabi_hz, faults_per_gate(by_source), load)
        rates = {source.name: rate for source, rate in by_source.items()}
        events = np.minimum(sum(severity.of_source[name] * rate for name, rate in rates.items()), severity.ruined_gate)
        stray = [severity.bystanders[name] * rate for name, rate in rates.items() if severity.bystanders[name]]
        return Costs(gates.rabi_hz, events, load, np.minimum(sum(stray), 1) if stray else None)
