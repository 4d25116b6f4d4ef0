"""The noise margin: the noise scale at which one shot in a hundred fails.

Unlike a rate many decades down, it can be measured in a minute. Between the points on either side of it, the hazard
-ln(1 - rate) is taken as a power of the scale. The interval is the profile likelihood's, so it does not matter whether
a point stopped at a count of shots or of failures.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scipy.special import xlogy

from .points import CHI_SQUARED_95, Point

FAILING_SHARE = 0.01

# A point whose rate is surely outside of these is too far away for one power to reach.
_NEAR_RATES = (1e-3, 0.25)
_SHALLOWEST = 0.8
_WIDEST_LOG = 8.0


@dataclass(frozen=True)
class NoiseMargin:
    """By what factor every fault's probability may grow, or must fall, for one shot in a hundred to fail.

    Attributes:
        scale: That factor. None if the points do not lie on both sides of it, so that they only bound it.
        interval: Its 95% interval. An end that nothing bounds is 0 or infinite.
    """

    scale: float | None
    interval: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON. An infinite end is null."""
        low, high = self.interval
        return {"per_block": FAILING_SHARE, "scale": self.scale, "interval": [low, high if high < math.inf else None]}

    def __str__(self) -> str:
        low, high = self.interval
        if self.scale is not None:
            return f"{self.scale:.3g} ({low:.3g} to {high:.3g})"
        if high == math.inf:
            return f"over {low:.3g}"
        return f"{low:.3g} to {high:.3g}" if low else f"under {high:.3g}"


class LocalFit:
    """The likeliest power of the scale through these points, with a slope between the two given."""

    def __init__(self, points: Sequence[Point], slopes: tuple[float, float]) -> None:
        self._points, self._slopes = points, slopes
        logs = [math.log(point.scale) for point in points]
        reach = (min(logs) - _WIDEST_LOG / slopes[1], max(logs) + _WIDEST_LOG / slopes[1])
        self._crossing, self._deviance = _least(lambda crossing: self._profile(crossing)[1], reach)
        self.slope = self._profile(self._crossing)[0]

    def scale_at(self, rate: float) -> float:
        return math.exp(self._crossing) * (_hazard(rate) / _hazard(FAILING_SHARE)) ** (1 / self.slope)

    def interval(self) -> tuple[float, float]:
        """For the scale at `FAILING_SHARE`, widened if the points scatter more than their counts explain."""
        from scipy.optimize import brentq

        misfit = self._deviance / (len(self._points) - 2) if len(self._points) > 2 else 1.0
        allowed = self._deviance + CHI_SQUARED_95 * max(1.0, misfit)

        def excess(crossing: float) -> float:
            return self._profile(crossing)[1] - allowed

        def end(side: int) -> float:
            far = self._crossing + side * _WIDEST_LOG
            return math.exp(brentq(excess, self._crossing, far, xtol=1e-4) if excess(far) > 0 else side * math.inf)

        return end(-1), end(1)

    def _profile(self, crossing: float) -> tuple[float, float]:
        """The best slope for a line that crosses at this log of the scale, and its deviance."""
        return _least(lambda slope: sum(_deviance(point, crossing, slope) for point in self._points), self._slopes)


def near_points(points: Sequence[Point]) -> list[Point]:
    """Those that tell where the rate passes `FAILING_SHARE`: none, unless a shot failed at one of them."""
    least, most = _NEAR_RATES
    near = [point for point in points if point.kept_shots and point.interval[0] <= most and point.interval[1] >= least]
    return near if any(point.failures for point in near) else []


def noise_margin(points: Sequence[Point], mean_faults: float) -> NoiseMargin | None:
    """None if the points do not even bound it. Less noise is taken never to fail more often."""
    below = max((point.scale for point in points if point.interval[1] < FAILING_SHARE), default=0.0)
    above = min((point.scale for point in points if point.interval[0] > FAILING_SHARE), default=math.inf)
    if below >= above:
        return None
    near = near_points(points)
    if len(near) > 1:
        lowest, highest = min(point.scale for point in near), max(point.scale for point in near)
        fit = LocalFit(near, (_SHALLOWEST, _steepest(highest * mean_faults)))
        scale, (low, high) = fit.scale_at(FAILING_SHARE), fit.interval()
        # A point that may itself lie at the crossing is as good as one on its far side.
        touched = any(point.failures and point.interval[0] <= FAILING_SHARE <= point.interval[1] for point in near)
        low, high = max(low, below), min(high, above)
        if (touched or lowest <= scale <= highest) and 0 < low <= scale <= high < math.inf:
            return NoiseMargin(scale, (low, high))
    return NoiseMargin(None, (below, above)) if below or above < math.inf else None


def _steepest(mean_faults: float) -> float:
    """Even a decoder that gave way at one count of faults would fail no more abruptly than that Poisson tail rises."""
    return 3 + 3 * math.sqrt(mean_faults)


def _hazard(rate: float) -> float:
    return -math.log1p(-rate)


def _deviance(point: Point, crossing: float, slope: float) -> float:
    exponent = slope * (math.log(point.scale) - crossing)
    hazard = _hazard(FAILING_SHARE) * math.exp(min(max(exponent, -600.0), 600.0))
    failed, passed = point.failures, point.kept_shots - point.failures
    best = xlogy(failed, failed / point.kept_shots) + xlogy(passed, passed / point.kept_shots)
    return 2 * (float(best) - failed * math.log(-math.expm1(-hazard)) + passed * hazard)


def _least(function: Callable[[float], float], between: tuple[float, float]) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(function, bounds=between, method="bounded", options={"xatol": 1e-4})
    return float(found.x), float(found.fun)
