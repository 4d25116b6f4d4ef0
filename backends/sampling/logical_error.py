"""A logical error rate, with what was measured, what is bounded and what is extrapolated kept apart."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..wording import counted, section
from .distance import DistanceBound
from .extrapolation import Extrapolation
from .margin import NoiseMargin
from .points import Point, kept_text, per_cycle

Method = Literal["direct", "extrapolated", "upper_bound", "none"]
Headline = Literal["rate", "range", "bound", "saturated", "none"]

# A figure whose interval spans a larger ratio than this is no headline.
_WIDEST_RATIO = 100.0


def two_digits(value: float) -> str:
    return f"{value:#.2g}".rstrip(".") if 0.01 <= value < 99 else f"{value:.1e}" if value else "0"


@dataclass(frozen=True, kw_only=True)
class LogicalError:
    """The probability per cycle that any observable is wrong, at scale 1, in the shots that are kept.

    Attributes:
        method: "direct", "extrapolated", "upper_bound" (`per_cycle` is then a 95% bound and not a rate) or "none".
        reason: Where the figure comes from, or why there is none.
        cycles: The cycles in a shot.
        decoder: The decoder's name.
        per_cycle: The figure. See `headline` before quoting it alone.
        interval: Its 95% interval, or an extrapolation's range of plausible values.
        points: The counts at each noise scale.
        fault_count_points: The counts of shots that hold exactly so many faults.
        power_law: The fit to `points`.
        spectrum: The fit to `fault_count_points`.
        upper_bound: Per cycle, at 95%, from the counts alone.
        distance: The lightest logical fault found.
        mean_faults: The faults in a shot at scale 1.
        left_out_probability: Those of them that are sampled, but that the decoder's graph lacks.
        detectors: Which were decoded, where they were chosen from a circuit's.
        warnings: What should make a reader doubt the figure.
        fit_warnings: Those of `warnings` that concern only the extrapolations.
        noise_margin: The noise scale at which one shot in a hundred fails.
        observables: How many are independent, which sets the rate at which failures saturate.
        postselected: The detectors that discard a shot when they fire, if any do.
        burst_distance: Like `distance`, with each likely burst of flips in mid-pulse as one fault. None without bursts.
    """

    method: Method
    reason: str
    cycles: int
    decoder: str
    per_cycle: float | None = None
    interval: tuple[float, float] | None = None
    points: tuple[Point, ...] = ()
    fault_count_points: tuple[Point, ...] = ()
    power_law: Extrapolation | None = None
    spectrum: Extrapolation | None = None
    upper_bound: float | None = None
    distance: DistanceBound | None = None
    mean_faults: float | None = None
    left_out_probability: float | None = None
    detectors: str | None = None
    warnings: tuple[str, ...] = ()
    fit_warnings: tuple[str, ...] = ()
    noise_margin: NoiseMargin | None = None
    observables: int = 1
    postselected: str | None = None
    burst_distance: DistanceBound | None = None

    def in_a_cycle(self, per_shot: float) -> float:
        """A rate per shot as a rate per cycle, allowing for saturation.

        Args:
            per_shot: The share of shots that fail.
        """
        return per_cycle(per_shot, self.cycles, self.observables)

    @property
    def kept_share(self) -> float | None:
        """The share of shots at scale 1 that are kept. None if post-selection is on and scale 1 was not sampled."""
        return self.direct.kept_share if self.direct else None if self.postselected else 1.0

    @property
    def kept_note(self) -> str:
        """That share in words. Empty without post-selection."""
        if not self.postselected:
            return ""
        return kept_text(self.direct) if self.direct else "an unknown share of shots kept"

    @property
    def shots_word(self) -> str:
        """What the rates are of."""
        return "kept shots" if self.postselected else "shots"

    @property
    def direct(self) -> Point | None:
        """The counts at scale 1."""
        return next((point for point in self.points if point.scale == 1), None)

    @property
    def lightest_fault(self) -> DistanceBound | None:
        """The lightest logical fault found, with bursts or without. It limits the slope of the extrapolations."""
        return self.burst_distance or self.distance

    @property
    def lower_bound(self) -> float | None:
        """Per cycle, for any decoder."""
        return self.in_a_cycle(self.distance.least_failure) if self.distance else None

    @property
    def headline_fit(self) -> Extrapolation | None:
        """The fit that gave `per_cycle`, if one did."""
        return (self.spectrum or self.power_law) if self.method == "extrapolated" else None

    @property
    def measured_interval(self) -> tuple[float, float]:
        """Where the rate per cycle lies with no fit, if less noise never fails more often."""
        if self.method == "direct" and self.interval:
            return self.interval
        floors = [self.in_a_cycle(point.interval[0]) for point in self.points if point.scale <= 1]
        return max([self.lower_bound or 0.0, *floors]), self.upper_bound or 1.0

    @property
    def headline(self) -> Headline:
        """What may be quoted: a "rate"; only a "range", which spans over two decades; an upper "bound"; or "none".

        If shots fail as often as a guess would, the counts are "saturated", and give only a lower bound.
        """
        if self.per_cycle is None or self.interval is None:
            return "none"
        if self.method == "upper_bound":
            return "bound"
        if self.direct and (self.direct.rate or 0.0) >= (1 - 2.0**-self.observables if self.cycles > 1 else 1):
            return "saturated"
        return "range" if self.interval[1] > _WIDEST_RATIO * self.interval[0] else "rate"

    @property
    def headline_warnings(self) -> tuple[str, ...]:
        """The warnings that bear on `figure_text`, which may not rest on a fit."""
        unused = () if self.method == "direct" or self.headline == "rate" else self.fit_warnings
        return tuple(warning for warning in self.warnings if warning not in unused)

    def figure_text(self, number: Callable[[float], str] = two_digits, *, ranged: bool = True) -> str:
        """The figure in a few words. An extrapolation that spans over two decades gives way to the measured bound.

        Args:
            number: Writes a rate per cycle.
            ranged: Whether a rate is followed by its interval.
        """
        if self.per_cycle is None or self.interval is None:
            return "not estimated"
        low, high = map(number, self.interval)
        if self.headline == "rate":
            return number(self.per_cycle) + f" ({low} to {high})" * ranged
        if self.headline == "saturated":
            return f"over {low}"
        return f"{low} to {high}" if self.method == "direct" else f"under {number(self.upper_bound or self.per_cycle)}"

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON, with the keys of docs/reference/verification.md."""
        fit = self.headline_fit
        return {
            "points": [point.to_dict() for point in self.points],
            "per_cycle": self.per_cycle,
            "interval": self.interval and list(self.interval),
            "method": self.method,
            "reason": self.reason,
            "decades_extrapolated": fit and fit.decades,
            "cycles": self.cycles,
            "fault_count_points": [point.to_dict() for point in self.fault_count_points],
            "power_law": self.power_law and self.power_law.to_dict(),
            "spectrum": self.spectrum and self.spectrum.to_dict(),
            "upper_bound": self.upper_bound,
            "lower_bound": self.lower_bound,
            "distance": self.distance and self.distance.to_dict(),
            "mean_faults": self.mean_faults,
            "decoder": self.decoder,
            "left_out_probability": self.left_out_probability,
            "detectors": self.detectors,
            "warnings": list(self.warnings),
            "headline": self.headline,
            "noise_margin": self.noise_margin and self.noise_margin.to_dict(),
            "observables": self.observables,
            "postselected": self.postselected,
            "kept_share": self.kept_share,
            "burst_distance": self.burst_distance and self.burst_distance.to_dict(),
        }

    def summary(self) -> list[str]:
        """Lines of plain text for a terminal."""
        kept = self.kept_note and f", with {self.kept_note}"
        lines = [f"Logical error per cycle: {self.figure_text()}{self._how()}{kept}", f"  {self.reason}"]
        if self.noise_margin:
            lines.append(f"Noise scale at which 1 shot in 100 fails: {self.noise_margin}")
        return [*lines, *self.details(), *section("Warnings", self.warnings)]

    def details(self) -> list[str]:
        """The part of `summary` that gives the counts, the bounds and the fits."""
        fits = {"by fault count": self.spectrum, "by power law": self.power_law}
        return [
            *section(f"Measured, in shots of {counted(self.cycles, 'cycle')}", self._measured()),
            *section("Bounded", self._bounded()),
            *section("Extrapolated, per cycle", (_fit_line(name, fit) for name, fit in fits.items() if fit)),
        ]

    def _how(self) -> str:
        if fit := self.headline_fit:
            return (
                ", measured (95% bound)"
                if self.headline == "range"
                else f", extrapolated over {fit.decades:.1f} decades"
            )
        return {"direct": ", measured", "upper_bound": " (95% bound)"}.get(self.method, "")

    def _measured(self) -> list[str]:
        every = (*self.points, *self.fault_count_points)
        if not every:
            return []
        fitted = [point for fit in (self.power_law, self.spectrum) if fit for point in fit.points]
        shown = [point for point in every if not fitted or len(every) <= 8 or point in fitted or point is self.direct]
        lines = [_point_line(point) for point in shown]
        if len(shown) < len(every):
            lines.append(f"and {len(every) - len(shown)} more points, which neither fit uses")
        if self.postselected:
            lines.append(f"post-selected on {self.postselected}")
        decoded = f", on {self.detectors}" if self.detectors else ""
        return [
            *lines,
            f"decoder {self.decoder}{decoded}; a shot holds {self.mean_faults:.3g} faults on average, "
            f"{self.left_out_probability:.2g} of them outside the decoder's graph",
        ]

    def _bounded(self) -> list[str]:
        lines = []
        if self.upper_bound is not None and self.method == "extrapolated":
            lines.append(f"under {self.upper_bound:.1e} per cycle (95%), from the counts alone")
        if self.distance:
            least = self.distance.least_probability
            among = f"faults likelier than {least:.1e}" if least else "all faults"
            lines.append(f"over {self.lower_bound:.1e} per cycle with any decoder")
            lines.append(f"circuit distance at most {self.distance.faults}, searching {among}")
        if self.distance and self.burst_distance:
            shorter = self.burst_distance.faults < self.distance.faults
            found = f"at most {self.burst_distance.faults}" if shorter else "no shorter one was found"
            lines.append(f"with each likely burst of flips in mid-pulse as one fault, {found}")
        return lines


def _point_line(point: Point) -> str:
    name = f"scale {point.scale:g}" if point.faults is None else f"{point.faults} faults"
    rate = f"under {point.interval[1]:.1e}" if point.rate is None else f"{point.rate:.1e}"
    counts = f"{point.failures:>6,} of {point.kept_shots:>10,} failed ({rate}), {point.unconverged:,} unconverged"
    return f"{name:<12}{counts}" + f", {kept_text(point)}" * bool(point.discards)


def _fit_line(name: str, fit: Extrapolation) -> str:
    low, high = fit.interval
    return (
        f"{name:<15}{fit.per_cycle:.1e} ({low:.1e} to {high:.1e}), slope {fit.slope:.1f}, "
        f"{fit.decades:.1f} decades below its lowest point"
    )
