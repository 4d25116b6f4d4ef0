"""From counts to a conclusion: which figure the data support, and what should make a reader doubt it."""

import math
from collections.abc import Callable
from dataclasses import replace

from .extrapolation import FEWEST_FAILURES, Extrapolation, bend, fit_power_law, fit_spectrum
from .logical_error import LogicalError
from .margin import noise_margin

_FAR_DECADES = 2.0
_FEW_FAILURES = 10


def conclude(counted: LogicalError, source_of: Callable[[int], str] = lambda column: "") -> LogicalError:
    """Fill in the fits, the headline and the warnings of a result that holds only points and the distance."""
    cycles, observables = counted.cycles, counted.observables
    onset = counted.lightest_fault.steepest_slope if counted.lightest_fault else 1
    at_or_above = [point.interval[1] for point in counted.points if point.scale >= 1 and point.kept_shots]
    result = replace(
        counted,
        power_law=fit_power_law(counted.points, cycles, observables),
        spectrum=fit_spectrum(counted.fault_count_points, counted.mean_faults or 0.0, onset, cycles, observables),
        upper_bound=counted.in_a_cycle(min(at_or_above)) if at_or_above else None,
        noise_margin=noise_margin(counted.points, counted.mean_faults) if counted.mean_faults else None,
    )
    result = _with_headline(result)
    of_fits = tuple(_doubts_of_fits(result))
    return replace(result, warnings=(*result.warnings, *_doubts(result, source_of), *of_fits), fit_warnings=of_fits)


def _with_headline(result: LogicalError) -> LogicalError:
    if result.direct and not result.direct.kept_shots:
        reason = f"All {result.direct.shots:,} shots at scale 1 were discarded. Post-select on fewer detectors."
        return replace(result, reason=reason)
    if result.upper_bound is None:
        lacking = "No shot was kept" if result.postselected else "Nothing was sampled"
        return replace(result, reason=f"{lacking} at scale 1 or above. Sample there, or allow more time.")
    fit, ceiling = result.spectrum or result.power_law, result.upper_bound
    direct = result.direct
    floor = max(result.lower_bound or 0.0, result.in_a_cycle(direct.interval[0]) if direct else 0.0)

    measured = direct and direct.failures >= FEWEST_FAILURES
    if fit and not measured and max(floor, fit.interval[0]) <= min(ceiling, fit.interval[1]):
        (low, high), reason = _range(result, fit)
        rate, interval = min(max(fit.per_cycle, floor), ceiling), (max(low, floor), min(high, ceiling))
        return replace(result, method="extrapolated", per_cycle=rate, interval=interval, reason=reason)

    if direct and direct.rate:
        low, high = map(result.in_a_cycle, direct.interval)
        reason = f"{direct.failures:,} of {direct.kept_shots:,} {result.shots_word} failed at the noise as given."
        rate = result.in_a_cycle(direct.rate)
        return replace(result, method="direct", per_cycle=rate, interval=(low, high), reason=reason)

    if fit:
        why = "the fit contradicts a bound"
    elif any(point.failures for point in (*result.points, *result.fault_count_points)):
        why = "a fit needs failures at two or more points, at rates clearly apart and under 25%"
    else:
        why = "no shot failed at any point"
    seen = "No shot failed at scale 1" if direct else "Scale 1 was not sampled, so more noise gives the bound"
    reason = f"{seen}. There is no extrapolation: {why}."
    return replace(result, method="upper_bound", per_cycle=ceiling, interval=(0.0, ceiling), reason=reason)


def _range(result: LogicalError, fit: Extrapolation) -> tuple[tuple[float, float], str]:
    if onset := _measured_onset(result):
        return (
            fit.interval,
            f"From rates measured by fault count, taking shots with under {onset} faults never to fail.",
        )
    fits = [each for each in (result.spectrum, result.power_law) if each]
    ends = [end for each in fits for end in each.interval]
    reason = (
        f"From the fit {'by fault count' if fit is result.spectrum else 'by power law'}. The range spans "
        f"{'both fits' if len(fits) > 1 else 'its interval'} and a flattening right below the points."
    )
    slope = result.lightest_fault.steepest_slope if result.lightest_fault else math.inf
    if result.power_law and _limited_by_convergence(fit):
        slope = min(slope, result.power_law.slope / 2)
    return (min(ends), max(*ends, _if_it_flattens(result, slope))), reason


def _limited_by_convergence(fit: Extrapolation) -> bool:
    """Small clusters of faults can then trap the decoder, and on BB18 they have halved a slope unseen."""
    return 2 * sum(point.unconverged for point in fit.points) > sum(point.failures for point in fit.points)


def _measured_onset(result: LogicalError) -> int | None:
    """The fewest faults that are known to defeat the decoder, if the rate was measured with so few."""
    if result.spectrum is None or result.lightest_fault is None:
        return None
    lowest = result.spectrum.points[0]
    reached = lowest.failures >= FEWEST_FAILURES and (lowest.faults or 0) <= result.lightest_fault.steepest_slope
    return lowest.faults if reached else None


def _if_it_flattens(result: LogicalError, slope: float) -> float:
    """The rate if it falls only with this slope below the lowest point that was fitted."""
    if result.power_law:
        scale = result.power_law.points[0].scale
        return result.power_law.per_cycle * scale ** max(0.0, result.power_law.slope - slope)
    if not (result.spectrum and result.mean_faults):
        return 0.0
    lowest = next(point for point in result.spectrum.points if point.failures >= FEWEST_FAILURES)
    scale = max(1.0, (lowest.faults or 0) / result.mean_faults)
    return result.in_a_cycle((lowest.rate or 0.0) * scale**-slope) if slope < math.inf else 0.0


def _doubts(result: LogicalError, source_of: Callable[[int], str]) -> list[str]:
    doubts, distance, direct = [], result.lightest_fault, result.direct
    if distance and distance.steepest_slope == 1:
        can = (
            "flip an observable unseen" if distance.faults == 1 else "be mistaken for another with a different outcome"
        )
        fault = "fault" if distance is result.distance else "burst of flips in mid-pulse"
        names = " and ".join(sorted(set(map(source_of, distance.columns)))) if distance is result.distance else ""
        cause = f" The case that was found comes mostly from {names.replace('_', ' ')}." * bool(names)
        doubts.append(f"A single {fault} can {can}: this circuit does not correct every fault.{cause}")
    if direct and result.method == "direct" and direct.failures < min(_FEW_FAILURES, direct.kept_shots):
        doubts.append(_rests_on(direct.failures))
    return doubts


def _rests_on(failures: int) -> str:
    return f"The figure rests on {failures} failure{'s' * (failures > 1)}. Sample for longer to narrow it."


def _doubts_of_fits(result: LogicalError) -> list[str]:
    if result.direct and result.direct.failures >= FEWEST_FAILURES:
        return []
    doubts = []
    distance, power_law, spectrum, fit = result.lightest_fault, result.power_law, result.spectrum, result.headline_fit
    if power_law and distance and _clearly_steeper(power_law, distance.steepest_slope):
        doubts.append(
            f"The fitted slope, {power_law.slope:.1f}, cannot last: with a logical fault of weight {distance.faults} "
            f"it must fall to {distance.steepest_slope} or less as noise falls. If it does so right below the points, "
            f"the rate is {_if_it_flattens(result, distance.steepest_slope):.1e} per cycle."
        )
    if fit and result.postselected:
        doubts.append("There is no fit by fault count to check the power law, since that fit assumes no discards.")
    if bent := bend(result.points):
        doubts.append(
            f"The points bend toward a floor: scale {bent.scale:g} fails more often than those above it predict."
        )
    if (
        power_law
        and spectrum
        and max(power_law.interval[0], spectrum.interval[0]) > min(power_law.interval[1], spectrum.interval[1])
    ):
        doubts.append("The two fits disagree beyond their intervals: the curve matters more than the counts.")
    if fit and fit.decades > _FAR_DECADES:
        doubts.append(
            f"The extrapolation ends {fit.decades:.1f} decades below anything measured. Rare causes of failure "
            "would not show in these points."
        )
    if fit and _limited_by_convergence(fit) and not _measured_onset(result):
        doubts.append(
            "The decoder often fails to converge at these points. Such a decoder can have a floor that neither fit "
            "sees: on BB18, both have come out ten times too low. Only sampling at scale 1 settles it."
        )
    if fit and (failures := sum(point.failures for point in fit.points)) < 2 * _FEW_FAILURES:
        doubts.append(_rests_on(failures))
    return doubts


def _clearly_steeper(fit: Extrapolation, slope: int) -> bool:
    """Whether the line of that slope through the fit's lowest point ends above the fit's interval."""
    return fit.per_cycle * fit.points[0].scale ** (fit.slope - slope) > fit.interval[1]
