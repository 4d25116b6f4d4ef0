import math

import numpy as np
import pytest
from scipy.stats import binomtest, linregress, poisson

from ionmux.backends.sampling import DistanceBound, LogicalError, Point
from ionmux.backends.sampling.conclusion import conclude
from ionmux.backends.sampling.extrapolation import fit_power_law, fit_spectrum


def until_50(scale, shots, faults=None):
    return Point(scale, int(shots), 50, 0, 0.0, faults, stopped_at_failure=True)


def on_curve(rate, scales):
    return tuple(until_50(scale, 49 / rate(scale) + 1) for scale in scales)


def concluded(points, distance=18, floor=0.0):
    bound = DistanceBound(tuple(range(distance)), 0.0, floor)
    return conclude(LogicalError(method="none", reason="", cycles=1, decoder="d", points=points, distance=bound))


def test_the_interval_is_clopper_and_pearsons():
    assert Point(1, 900, 7, 0, 0.0).interval == pytest.approx(binomtest(7, 900).proportion_ci())
    assert Point(1, 1000, 0, 0, 0.0).interval == pytest.approx((0, 3 / 1000), rel=0.01)
    assert Point(1, 4, 4, 0, 0.0).interval == pytest.approx(binomtest(4, 4).proportion_ci())


def test_the_power_law_is_the_papers_recipe():
    scales, shots = np.array([2.0, 2.5, 3.0, 3.5]), np.array([410_000, 39_000, 8_100, 1_500])
    line = linregress(np.log(scales), np.log(49 / (shots - 1)))
    fit = fit_power_law(list(map(until_50, scales, shots)), cycles=9)
    assert fit.slope == pytest.approx(line.slope)
    assert fit.per_cycle == pytest.approx(1 - (1 - math.exp(line.intercept)) ** (1 / 9), rel=1e-6)
    assert fit.decades == pytest.approx(math.log10(49 / 409_999) - line.intercept / math.log(10))


def test_the_power_laws_interval_covers_the_truth_19_times_in_20():
    rng = np.random.default_rng(1)
    draws = [[until_50(s, 50 + rng.negative_binomial(50, 1e-7 * s**9)) for s in (2.5, 3, 3.5, 4)] for _ in range(300)]
    covered = [low < 1e-7 < high for low, high in (fit_power_law(points, 1).interval for points in draws)]
    assert 0.92 < np.mean(covered) < 0.995


def test_the_spectrums_interval_covers_the_truth():
    rng = np.random.default_rng(1)
    # A Poisson count has E[binomial(w, 5)] = mean^5 / 5!.
    truth, rates = (
        1e-8 * 2.0**5 / 120,
        {faults: -math.expm1(-1e-8 * math.comb(faults, 5)) for faults in (30, 38, 46, 54)},
    )
    draws = [[until_50(1, 50 + rng.negative_binomial(50, rate), w) for w, rate in rates.items()] for _ in range(60)]
    fits = [fit_spectrum(points, 2.0, 5, 1) for points in draws]
    assert np.mean([fit.interval[0] < truth < fit.interval[1] for fit in fits]) > 0.88
    assert np.median([fit.per_cycle for fit in fits]) == pytest.approx(truth, rel=0.25)


def test_a_clean_line_that_the_distance_allows_raises_no_warning():
    result = concluded(on_curve(lambda scale: 1e-5 * scale**9, (1.5, 1.8, 2.2)))
    assert (result.method, result.warnings) == ("extrapolated", ())


def test_a_slope_too_steep_for_the_distance_warns_and_widens_the_range():
    result = concluded(on_curve(lambda scale: 1e-7 * scale**9, (2.5, 3, 4)), distance=10)
    assert any("must fall to 5" in warning for warning in result.warnings)
    assert result.per_cycle == pytest.approx(1e-7, rel=0.01)
    assert result.interval[1] == pytest.approx(1e-7 * 2.5**4, rel=0.01)


def test_a_fit_by_fault_count_alone_also_allows_for_flattening():
    points = tuple(until_50(1, 49 / (1e-3 * (faults / 100) ** 15) + 1, faults) for faults in (100, 110, 120))
    direct, bound = (Point(1, 1000, 0, 0, 0.0),), DistanceBound(tuple(range(10)), 0.0, 0.0)
    counted = {"points": direct, "fault_count_points": points, "distance": bound, "mean_faults": 10.0}
    result = conclude(LogicalError(method="none", reason="", cycles=1, decoder="d", **counted))
    assert result.per_cycle < 1e-11
    assert result.interval[1] == pytest.approx(1e-3 * 10.0**-5, rel=0.01)


def test_scattered_failures_give_a_rough_fit_that_says_so():
    counts = ((87, 100, 0), (99, 348, 1), (103, 100, 2), (112, 62, 4))
    points = tuple(Point(1, shots, failures, 0, 0.0, faults) for faults, shots, failures in counts)
    counted = {"points": (Point(1, 500, 0, 0, 0.0),), "fault_count_points": points, "mean_faults": 21.6}
    result = conclude(LogicalError(method="none", reason="", cycles=1, decoder="d", **counted))
    faults = np.arange(100)
    assert result.interval[0] < poisson(21.6).pmf(faults) @ (0.06 * (faults / 112) ** 18) < result.interval[1]
    assert any("rests on 7 failures" in warning for warning in result.warnings)


def test_the_range_covers_a_floor_of_non_convergence_that_the_line_misses():
    # BB18 with only data qubits dephasing, and the paper's decoder. At scale 1, 44 of a million shots failed.
    counts = ((1.7, 23_112, 49), (1.95, 7074, 46), (2.2, 1282, 50))
    result = concluded(tuple(Point(scale, shots, 50, stuck, 0.0, None, True) for scale, shots, stuck in counts))
    assert 5 * result.per_cycle < 44e-6 < result.interval[1]
    assert any("fails to converge" in warning for warning in result.warnings)


def test_points_that_bend_toward_a_floor_warn():
    result = concluded(on_curve(lambda scale: 1e-8 * scale**9 + 3e-5 * scale, (2, 3.5, 4, 4.5)))
    assert any("bend toward a floor" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "points",
    [
        (until_50(3, 5000),),
        (until_50(3, 5000), until_50(4, 4900)),
        (until_50(3, 5000), until_50(4, 50_000)),
        (until_50(3, 90), until_50(4, 55)),
        (Point(2, 1000, 0, 0, 0.0), Point(3, 1000, 1, 0, 0.0), until_50(4, 1000)),
    ],
    ids=["one point", "flat", "rising", "saturated", "too few failures"],
)
def test_points_that_support_no_line_give_only_a_bound(points):
    result = concluded(points)
    assert (result.method, result.power_law) == ("upper_bound", None)
    assert result.interval == (0, result.per_cycle)
    assert result.per_cycle > min(point.failures / point.shots for point in points)


def test_a_fit_under_what_any_decoder_could_do_is_not_the_answer():
    result = concluded(on_curve(lambda scale: 1e-9 * scale**9, (4, 5, 6)), floor=1e-6)
    assert result.method == "upper_bound"
    assert "contradicts a bound" in result.reason


def test_points_below_scale_1_say_nothing_of_it():
    result = concluded(on_curve(lambda scale: 0.1 * scale**3, (0.3, 0.5)))
    assert (result.method, result.per_cycle, result.interval) == ("none", None, None)


@pytest.mark.parametrize(("at_scale_1", "method"), [(1e-5, "extrapolated"), (1e-9, "direct")])
def test_a_lone_failure_at_scale_1_overrules_only_a_fit_that_cannot_explain_it(at_scale_1, method):
    scales = np.array([1.5, 1.8, 2.2]) * (1e-5 / at_scale_1) ** (1 / 9)
    result = concluded((Point(1, 30_000, 1, 0, 0.0), *on_curve(lambda scale: at_scale_1 * scale**9, scales)))
    assert result.method == method
    assert any("bend" in warning for warning in result.warnings) == (method == "direct")
