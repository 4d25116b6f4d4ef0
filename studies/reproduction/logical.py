"""Fig. 4b and Fig. S5: logical error rates, by the paper's decoder and its estimator."""

import math
from typing import NamedTuple

import numpy as np

from ...backends.report.style import COLOURS, INK, MARKERS
from ...backends.sampling import Extrapolation, LogicalError
from .comparison import Claim, Comparison, compare, exponent, logical_rate, searched
from .panel import Panel, finish, log_axes
from .schedules import POWER_LABEL, PUBLISHED, TEXT_POWER_KHZ
from .study import FULL, Case, Study

_TARGET = 1e-12
_LOW_POWER_HZ = 290e3
_SLOTS = 36
# The supplement's slope and rate per cycle at that many slots.
_PUBLISHED = {"conservative": (9.87, 3.4e-6), "aggressive": (9.77, 3.7e-11)}

_DEPHASING = "Every qubit dephases here, as the text says. If only the data qubits do, the rate is far lower."
_SAME_DEPHASING = (
    "The paper is at odds with itself: this case dephases as much as 36 slots under aggressive noise and has larger "
    "angle and measurement errors, yet that one is given 3.7e-11."
)
_DECODER_FLOOR = (
    "A straight line misses the floor of shots on which the decoder does not converge, so for this reading it falls "
    "well below a long direct run's rate, which is near the paper's."
)
_FAR = "The line's end depends on the scales fitted, which the paper does not give."


class _Estimate(NamedTuple):
    per_cycle: float | None
    interval: tuple[float, float] | None
    method: str
    note: str


def _estimate(logical: LogicalError) -> _Estimate:
    """The paper's choice: the rate as measured if it could be, or else the straight line's."""
    if logical.method == "direct" and logical.per_cycle == 1 and logical.interval:
        return _Estimate(logical.interval[0], logical.interval, "lower_bound", "Every shot failed: a lower bound.")
    if logical.method == "direct":
        return _Estimate(logical.per_cycle, logical.interval, "direct", "Measured directly.")
    if fit := logical.power_law:
        return _Estimate(fit.per_cycle, fit.interval, "extrapolated", f"Extrapolated over {fit.decades:.1f} decades.")
    return _Estimate(None, None, "none", "The points give no falling line.")


def _compare_rate(
    study: Study, figure: str, case: Case, published: float, *, detail: str = "", cause: str = ""
) -> Comparison:
    ours = _estimate(study.sampled(case).logical)
    too_high = (ours.per_cycle or 0) > published
    extrapolated = ours.method == "extrapolated"
    floor = extrapolated and case.dephasing == "data" and not too_high
    causes = (cause * too_high, _DECODER_FLOOR * floor, _FAR * extrapolated)
    return compare(
        figure,
        f"Logical error per cycle, {case}{detail}",
        logical_rate(published),
        ours.per_cycle,
        interval=ours.interval,
        note=ours.note,
        cause=" ".join(filter(None, causes)),
    )


def _sampled_less(study: Study) -> str:
    failures, scales = study.sizes.failures, len(study.sizes.loads)
    if failures >= FULL.failures:
        return ""
    return f"{failures} failures a point, not the paper's {FULL.failures}, at up to {scales} high noise scales."


def logical_error_against_power(study: Study) -> Panel:
    low_power_slots = study.slots_within(_LOW_POWER_HZ)
    schedules = sorted({*study.sizes.sampled_slots, low_power_slots})
    picture, axes = log_axes(POWER_LABEL, "Logical error per cycle")
    rows = []
    for noise, colour, marker in zip(_PUBLISHED, COLOURS, MARKERS, strict=False):
        curve = []
        for slots in schedules:
            ours, power_hz = _estimate(study.sampled(Case(slots, noise)).logical), study.program(slots).power_hz
            rows.append([noise, slots, power_hz, ours.method, ours.per_cycle, *(ours.interval or (None, None))])
            if ours.per_cycle and ours.interval:
                curve.append((power_hz / 1e3, ours.per_cycle))
                axes.vlines(power_hz / 1e3, *ours.interval, color=colour, linewidth=1)
                face = "white" if ours.method == "extrapolated" else colour
                shape = "^" if ours.method == "lower_bound" else marker
                axes.plot(*curve[-1], shape, color=colour, markerfacecolor=face, zorder=3)
        axes.plot(*zip(*curve, strict=True), color=colour, label=noise)
        at_target_khz = TEXT_POWER_KHZ if noise == "conservative" else _LOW_POWER_HZ / 1e3
        axes.plot(
            [PUBLISHED[_SLOTS][2], at_target_khz], [_PUBLISHED[noise][1], _TARGET], "*", color=colour, markersize=10
        )
    axes.plot([], [], "o", color=INK, label="measured")
    axes.plot([], [], "o", color=INK, markerfacecolor="white", label="extrapolated")
    axes.plot([], [], "*", color=INK, markersize=10, label="paper")
    finish(axes)
    return Panel(
        "X memory, every qubit dephasing, with 95% intervals. An extrapolation's interval covers the scatter of the "
        "counts, and not the error of taking the curve for a line. A triangle is a lower bound: every shot failed.",
        ("noise", "slots", "power_hz", "method", "per_cycle", "low", "high"),
        rows,
        picture,
        [
            _compare_rate(study, "4b", Case(12, "conservative"), _TARGET, cause=_SAME_DEPHASING),
            _compare_rate(study, "4b", Case(low_power_slots, "aggressive"), _TARGET, detail=" (within 0.29 MHz)"),
        ],
        _sampled_less(study),
    )


def extrapolation(study: Study) -> Panel:
    cases = (Case(_SLOTS, "conservative"), Case(_SLOTS, "aggressive"), Case(_SLOTS, "conservative", "data"))
    picture, axes = log_axes("Noise scale", f"Logical error per shot of {study.rounds} cycles")
    rows, comparisons = [], []
    for case, colour, marker in zip(cases, COLOURS, MARKERS, strict=False):
        logical, (slope, per_cycle) = study.sampled(case).logical, _PUBLISHED[case.noise]
        points, fit = logical.points, logical.power_law
        scales, rates = [point.scale for point in points], np.array([point.rate for point in points], float)
        axes.plot(scales, rates, marker, color=colour, markersize=4, label=str(case))
        axes.vlines(scales, *zip(*(point.interval for point in points), strict=True), color=colour, linewidth=1)
        rows += [[*case[1:], p.scale, p.shots, p.failures, p.unconverged, p.rate, *p.interval] for p in points]
        if fit:
            axes.plot(*zip(*fit.curve, strict=True), color=colour, linewidth=1)
            axes.plot(*fit.curve[0], marker, color=colour, markerfacecolor="none", markersize=7)
        if case.dephasing == "all":
            axes.plot(1, 1 - (1 - per_cycle) ** study.rounds, "*", color=colour, markersize=10)
        interval = _slope_interval(fit) if fit else None
        comparisons += [
            _compare_rate(study, "S5", case, per_cycle, cause=_DEPHASING * (case == cases[0])),
            compare("S5", f"Fitted slope, {case}", exponent(slope), fit.slope if fit else None, interval=interval),
        ]
    axes.plot([], [], "*", color=INK, markersize=10, label="paper")
    finish(axes)
    faults = study.sampled(cases[0]).distinct_faults
    return Panel(
        "Filled marks are measured, with 95% intervals. Each line is fitted to the points above scale 1, and ends in "
        "an open mark. The paper says that every qubit dephases; the third curve lets only the data qubits do so.",
        ("noise", "dephasing", "scale", "shots", "failures", "unconverged", "per_block", "low", "high"),
        rows,
        picture,
        [
            *comparisons,
            _lasting_slope(study, study.sampled(cases[0]).logical),
            compare("S5", f"Distinct faults at {_SLOTS} slots", searched(186_029), faults),
        ],
        _sampled_less(study),
    )


def _slope_interval(fit: Extrapolation) -> tuple[float, float]:
    """95%, for a line weighted by failures."""
    logarithms = np.log([point.scale for point in fit.points])
    weights = np.array([point.failures for point in fit.points])
    margin = 1.96 / math.sqrt(weights @ (logarithms - np.average(logarithms, weights=weights)) ** 2)
    return fit.slope - margin, fit.slope + margin


def _lasting_slope(study: Study, logical: LogicalError) -> Comparison:
    """Half of a logical fault defeats any decoder, so no rate falls with a higher power than that half's weight."""
    published = min(slope for slope, _ in _PUBLISHED.values())
    allowed = (study.code.distance + 1) // 2 if study.code.distance else None
    found = logical.distance
    circuit = (
        f" This circuit has a logical fault of weight {found.faults}, which allows {found.steepest_slope}."
        if found
        else ""
    )
    return compare(
        "S5",
        "Steepest slope that the code's distance lets last",
        Claim(f"{published:g}, carried to scale 1", f"at least {published:g}", low=published),
        allowed,
        cause=f"A steeper line must flatten at some lower noise.{circuit}",
    )
