"""Two estimators of the rate at scale 1, from noisier points.

That of Tang, Duan and Wu is a line through log rate against log scale. The other goes by fault count, after Beverland
et al. (arXiv:2511.15177), for unequal probabilities.

The number of faults in a shot is exactly Poisson (see sampler.py), so a shot fails with the probability
sum over w of Poisson(w) f(w), where the spectrum f(w) is the failure rate of shots with w faults. It is taken as zero
below the onset, the fewest faults that are known to defeat the decoder. Where the points reach down to the onset, f
is interpolated between them. Elsewhere it is fitted:

    -ln(1 - f(w)) = c * binomial(w, onset) * w ** growth
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, xlogy

from .points import CHI_SQUARED_95, Point, per_cycle

MOST_POINTS = 5
FEWEST_FAILURES = 3
_SATURATED = 0.25
_Z_95 = 1.96

Spectrum = Callable[[NDArray[np.float64]], NDArray[np.float64]]
_SpectrumFit = tuple[
    list[Point], Spectrum, list[Spectrum]
]  # the points used, the best spectrum, and the extremes at 95%


@dataclass(frozen=True)
class Extrapolation:
    """A rate at scale 1 that is fitted to noisier points, and not measured.

    Args:
        per_cycle: The fitted rate.
        interval: Its 95% interval, which covers the scatter of the counts, and not a wrong choice of curve.
        slope: d log(rate) / d log(scale) at scale 1.
        decades: How far the rate per shot lies below the lowest one measured among `points`.
        points: The points that were fitted.
        curve: Pairs of scale and rate per shot, for drawing.
    """

    per_cycle: float
    interval: tuple[float, float]
    slope: float
    decades: float
    points: tuple[Point, ...]
    curve: tuple[tuple[float, float], ...]

    @classmethod
    def of(
        cls,
        block_rate: Callable[[float], float],
        block_interval: Sequence[float],
        points: Sequence[Point],
        top_scale: float,
        cycles: int,
        observables: int = 1,
    ) -> "Extrapolation":
        """What a fitted curve says of scale 1.

        Args:
            block_rate: The curve: the rate per shot at a scale.
            block_interval: Its 95% interval at scale 1.
            points: The points that were fitted.
            top_scale: Where `curve` ends.
            cycles: The cycles in a shot.
            observables: The independent observables.
        """
        rate, (low, high) = block_rate(1.0), block_interval
        return cls(
            per_cycle=per_cycle(rate, cycles, observables),
            interval=(per_cycle(low, cycles, observables), per_cycle(high, cycles, observables)),
            slope=math.log(block_rate(1.001) / rate) / math.log(1.001),
            decades=max(0.0, math.log10(min(point.rate for point in points if point.rate) / rate)),
            points=tuple(points),
            curve=tuple((scale, block_rate(scale)) for scale in np.geomspace(1, max(top_scale, 1.1), 25).tolist()),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        return {
            "per_cycle": self.per_cycle,
            "interval": list(self.interval),
            "slope": self.slope,
            "decades": self.decades,
            "fitted": [point.scale if point.faults is None else point.faults for point in self.points],
            "curve": [list(pair) for pair in self.curve],
        }


def telling(point: Point) -> bool:
    """Enough failures to give a rate, and not so many that the curve has begun to flatten toward 1."""
    return FEWEST_FAILURES <= point.failures <= _SATURATED * point.kept_shots


class _LogFit(NamedTuple):
    coefficients: NDArray[np.float64]  # the paper's a and b
    covariance: NDArray[np.float64]

    def rate(self, scale: float, deviations: float = 0.0) -> float:
        at = np.array([1.0, math.log(scale)])
        logarithm = float(at @ self.coefficients) + deviations * math.sqrt(at @ self.covariance @ at)
        return math.exp(min(0.0, max(logarithm, -700.0)))


def _line(points: Sequence[Point]) -> _LogFit | None:
    """Least squares, weighted by failures: with 50 at every point, that is the paper's plain fit."""
    if len({point.scale for point in points}) < 2:
        return None
    rates, failures = np.array([point.rate for point in points]), np.array([point.failures for point in points])
    design = np.c_[np.ones(len(points)), np.log([point.scale for point in points])]
    solver = np.linalg.pinv(design * np.sqrt(failures)[:, None]) * np.sqrt(failures)
    coefficients, variance = solver @ np.log(rates), (1 - rates) / failures
    misfit = np.sum((np.log(rates) - design @ coefficients) ** 2 / variance) / max(len(points) - 2, 1)
    return _LogFit(coefficients, max(1.0, misfit) * (solver * variance) @ solver.T)


def fit_power_law(points: Sequence[Point], cycles: int, observables: int = 1) -> Extrapolation | None:
    """From the lowest points above scale 1. None unless they show that the rate falls with the noise."""
    fitted = sorted((point for point in points if point.scale > 1 and telling(point)), key=lambda point: point.scale)
    fitted = fitted[:MOST_POINTS]
    line = _line(fitted)
    if line is None or line.coefficients[1] <= _Z_95 * math.sqrt(line.covariance[1, 1]):
        return None
    interval = (line.rate(1, -_Z_95), line.rate(1, _Z_95))
    return Extrapolation.of(line.rate, interval, fitted, fitted[-1].scale, cycles, observables)


def bend(points: Sequence[Point]) -> Point | None:
    """The lowest point that lies clearly above the line through the points over it: the sign of a floor."""
    failing = sorted((point for point in points if point.failures), key=lambda point: point.scale)
    for index, point in enumerate(failing[:2]):
        line = _line([above for above in failing[index + 1 :] if telling(above)][:MOST_POINTS])
        if line is not None and point.interval[0] > 1.2 * line.rate(point.scale, _Z_95):
            return point
    return None


def fit_spectrum(
    points: Sequence[Point], mean_faults: float, onset: int, cycles: int, observables: int = 1
) -> Extrapolation | None:
    """None unless the points reach the onset, or show how the rate falls toward it."""
    ordered = sorted(points, key=_faults)
    onset = min([onset, *(_faults(point) for point in ordered if point.failures)])
    measured = [point for point in ordered if point.failures >= FEWEST_FAILURES]
    fit = _interpolated(measured) if measured and _faults(measured[0]) == onset else _fitted(ordered, onset)
    if fit is None:
        return None
    used, best, extremes = fit

    def shot_rate(spectrum: Spectrum, scale: float) -> float:
        mean = scale * mean_faults
        faults = np.arange(onset, onset + 3 * math.ceil(mean) + 200, dtype=float)
        return max(float(np.exp(xlogy(faults, mean) - mean - gammaln(faults + 1)) @ spectrum(faults)), 1e-300)

    rates = [shot_rate(spectrum, 1.0) for spectrum in extremes]
    top_scale = _faults(used[-1]) / mean_faults
    return Extrapolation.of(partial(shot_rate, best), (min(rates), max(rates)), used, top_scale, cycles, observables)


def _interpolated(points: list[Point]) -> _SpectrumFit:
    counts = np.log([_faults(point) for point in points])

    def through(rates: Sequence[float], beyond: float) -> Spectrum:
        return lambda faults: np.exp(np.interp(np.log(faults), counts, np.log(rates), right=math.log(beyond)))

    rates = [point.rate or 0.0 for point in points]
    lows, highs = zip(*(point.interval for point in points), strict=True)
    return points, through(rates, rates[-1]), [through(lows, lows[-1]), through(highs, 1.0)]


def _fitted(ordered: list[Point], onset: int) -> _SpectrumFit | None:
    """Maximum likelihood over the lowest points, those without a failure included."""
    anchors = [point for point in ordered if telling(point)][:MOST_POINTS]
    if not anchors:
        return None
    used = [
        p
        for p in ordered
        if p in anchors or (onset <= _faults(p) < _faults(anchors[-1]) and p.failures < FEWEST_FAILURES)
    ]
    counts, shots, failures = np.array([(_faults(point), point.shots, point.failures) for point in used], float).T
    if np.count_nonzero(known := failures > 0) < 2:
        return None
    centre = np.average(np.log(counts), weights=failures)

    def design(faults: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.c_[np.ones(len(faults)), np.log(faults) - centre]

    def log_choices(faults: NDArray[np.float64]) -> NDArray[np.float64]:
        return gammaln(faults + 1) - gammaln(faults + 1 - onset)

    def spectrum(parameters: NDArray[np.float64], faults: NDArray[np.float64]) -> NDArray[np.float64]:
        return -np.expm1(-np.exp(np.clip(design(faults) @ parameters + log_choices(faults), -600, 3)))

    best = np.linalg.lstsq(design(counts[known]), np.log((failures / shots)[known]) - log_choices(counts[known]))[0]
    for _ in range(50):  # Fisher scoring, in half steps
        rates = spectrum(best, counts)
        gradient = design(counts) * (-(1 - rates) * np.log1p(-rates))[:, None]
        weights = shots / (rates * (1 - rates))
        covariance = np.linalg.inv(gradient.T * weights @ gradient)
        best = best + 0.5 * covariance @ (gradient.T * weights @ (failures / shots - rates))
    misfit = np.sum(weights * (failures / shots - rates) ** 2) / max(len(used) - 2, 1)
    covariance *= CHI_SQUARED_95 * max(1.0, misfit)
    if best[1] + onset <= math.sqrt(covariance[1, 1]):
        return None
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    rim = best + (np.linalg.cholesky(covariance) @ [np.cos(angles), np.sin(angles)]).T
    return used, partial(spectrum, best), [partial(spectrum, parameters) for parameters in rim]


def _faults(point: Point) -> int:
    return point.faults or 0
