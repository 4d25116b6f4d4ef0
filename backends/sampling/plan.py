"""Choosing what to sample, from the counts alone, so that whenever the budget ends it has been spent well.

What can be measured comes first: scale 1, and the noise margin. Then each estimator's ladder leads down from there.
Every round asks all of them for more. A ladder is points of falling noise, or of falling fault count, on a
logarithmic grid of levels.
"""

import math
from collections.abc import Callable
from itertools import chain, count
from typing import NamedTuple

from .collector import Collector
from .extrapolation import FEWEST_FAILURES, MOST_POINTS
from .margin import FAILING_SHARE, LocalFit, near_points
from .points import Point
from .tasks import Task

_LEVELS_AN_OCTAVE = 16
_PROBE_SHOTS = 100
_FALL_A_RUNG = 4.0

# Failures and shots for each point. A low rung with a few failures steadies a fit more than a high one with many.
_FIRST_ROUNDS = ((4, 1000), (10, 4000), (25, 12_000))
_FULL_ROUND_SHOTS = 30_000
# So many failed shots in a row show that a memory is lost.
_FIRST_DIRECT_FAILURES = 16
# Where a shot survives more faults than this, each failure takes long to decode, so the margin gets the first of them.
_FEW_FAULTS = 30
# With a margin beyond this, shots at scale 1 decode at once. They set the measured bound, so it need not wait for them.
_FAR_SCALE, _QUIET_SHOTS = 3.0, 12_000
# Under post-selection: the shots of the first round and of a point beside scale 1, and the least share worth keeping.
_FIRST_SHOTS, _SIDE_SHOTS, _LEAST_KEPT = 8000, 2000, 0.02


def level_of(factor: float) -> int:
    return round(_LEVELS_AN_OCTAVE * math.log2(factor))


def factor_of(level: int) -> float:
    return float(2 ** (level / _LEVELS_AN_OCTAVE))


class Ladder:
    """Tasks with up to `room` times `mean_faults` faults on average. Level 0 has just `mean_faults`.

    The first rung is where a few shots in a hundred fail, and a lower one is added whenever that is within reach, down
    to level 0. The level `landmark` is never stepped over.
    """

    def __init__(
        self, collector: Collector, task_at: Callable[[float], Task], mean_faults: float, room: float, landmark: int = 0
    ) -> None:
        self._collector, self._task_at, self._mean_faults, self._landmark = collector, task_at, mean_faults, landmark
        self.top = level_of(room)
        self.rungs: list[int] = []

    def task(self, level: int) -> Task:
        return self._task_at(factor_of(level))

    def faults_at(self, level: int) -> float:
        return self._mean_faults * factor_of(level)

    def likely_slope(self, level: int) -> float:
        """A decoder gives way over about one standard deviation of the number of faults."""
        return 1 + math.sqrt(self.faults_at(level))

    def advance(self, failures: int, shots: int) -> None:
        if not self.rungs:
            self.rungs = [self.climb()]
        for level in self.rungs[-MOST_POINTS:]:
            lowest = self._collector.collect(self.task(level), shots=shots, failures=failures)
        while not self._collector.spent and lowest.stopped_at_failure and lowest.shots * 2 <= shots:
            if (lower := self._next_rung(lowest)) is None:
                return
            self.rungs.append(lower)
            lowest = self._collector.collect(self.task(lower), shots=shots, failures=failures)

    def climb(self) -> int:
        """The lowest level, from 0 up, at which a few shots in a hundred fail, or else the top."""
        if self.task(0).faults == 1 and self.fails_often(self._landmark):
            return self._landmark
        quiet = max(self._landmark, min(self.top, level_of(0.25 / self._mean_faults)))
        while not self.fails_often(noisy := min(quiet + _LEVELS_AN_OCTAVE, self.top)):
            if noisy == self.top or self._collector.spent:
                return noisy
            quiet = noisy
        return self._bisect(quiet, noisy)

    def descend(self) -> int:
        """The same from 0 down, where level 0 fails often. With few enough faults, any level is quiet."""
        noisy = 0
        while self.fails_often(quiet := noisy - _LEVELS_AN_OCTAVE):
            noisy = quiet
        return self._bisect(quiet, noisy)

    def fails_often(self, level: int) -> bool:
        """Too much noise costs little, since a probe stops at its third failure."""
        probe = self._collector.collect(self.task(level), shots=_PROBE_SHOTS, failures=FEWEST_FAILURES)
        return probe.stopped_at_failure

    def _bisect(self, quiet: int, noisy: int) -> int:
        while noisy - quiet > _levels_to_fall(self.likely_slope(noisy)) and not self._collector.spent:
            middle = (quiet + noisy) // 2
            quiet, noisy = (quiet, middle) if self.fails_often(middle) else (middle, noisy)
        return noisy

    def _next_rung(self, lowest: Point) -> int | None:
        first, last = self.rungs[0], self.rungs[-1]
        slope = self.likely_slope(first)
        highest = self._collector.points[self.task(first)]
        if len(self.rungs) > 2 and highest.failures:
            fall = level_of(highest.failures / highest.shots * lowest.shots / lowest.failures)
            slope = min(max(fall / (first - last), slope / 4, 1.0), 2 * slope)
        wanted = max(last - _levels_to_fall(slope), self._landmark if last > self._landmark else 0)
        return next((level for level in range(wanted, -1, -1) if self.task(level) != self.task(last)), None)


def _levels_to_fall(slope: float) -> int:
    return max(1, level_of(_FALL_A_RUNG ** (1 / slope)))


def _ladders(collector: Collector, mean_faults: float, onset: int) -> tuple[Ladder, Ladder]:
    """By fault count, and by scale."""
    largest, fewest = collector.experiment.model.largest_scale, max(1.0, mean_faults)
    most = max(mean_faults * largest, 2 * onset, fewest, 64)
    return (
        Ladder(
            collector,
            lambda factor: Task(1.0, round(fewest * factor)),
            fewest,
            most / fewest,
            landmark=max(0, level_of(onset / fewest)),
        ),
        Ladder(collector, lambda factor: Task(min(float(f"{factor:.3g}"), largest)), mean_faults, largest),
    )


def sample_automatically(
    collector: Collector, mean_faults: float, onset: Callable[[], int], failures: int, budget: int
) -> None:
    """Sample until the budget ends or scale 1 has its failures.

    `onset()` faults are known to defeat the decoder. `budget` is the collector's shots in all, or 0 if it has no limit.
    """

    def at_scale_1(wanted: int, shots: int) -> Point:
        enough = min(max(wanted, _FIRST_DIRECT_FAILURES), failures)
        return collector.collect(Task(1.0), shots=shots // 2, failures=enough)

    if not mean_faults:
        collector.collect(Task(1.0), failures=failures)
        return
    at_scale_1(*_FIRST_ROUNDS[0])
    by_count, by_scale = _ladders(collector, mean_faults, onset())
    margin = _MarginSearch(collector, by_scale)
    if by_scale.faults_at(margin.rungs[0]) > _FEW_FAULTS:
        if margin.rungs[0] >= level_of(_FAR_SCALE):
            affordable = math.ceil(budget / 3) if budget else _QUIET_SHOTS
            collector.collect(Task(1.0), shots=min(_QUIET_SHOTS, affordable), failures=failures)
        for wanted, shots in _FIRST_ROUNDS:
            margin.refine(min(wanted, failures))
            at_scale_1(wanted, shots)

    for wanted, shots in chain(_FIRST_ROUNDS, ((failures, _FULL_ROUND_SHOTS << doublings) for doublings in count())):
        if collector.spent:
            return
        direct = at_scale_1(wanted, shots)
        margin.refine(min(wanted, failures))
        if direct.failures >= min(FEWEST_FAILURES, failures):  # measuring now costs no more than extrapolating
            margin.refine(math.ceil(failures / 2))
            collector.collect(Task(1.0), failures=failures)
            margin.refine(failures)
            return
        by_scale.rungs = by_scale.rungs or [level for level in margin.rungs if level > 0]
        for ladder in (by_count, by_scale):
            if not collector.spent:
                ladder.advance(max(min(wanted, failures), FEWEST_FAILURES), shots)


def sample_postselected(collector: Collector, failures: int) -> None:
    """Scale 1, and scales that double or halve from there to the noise margin, in rounds of growing size.

    The ladders would mistake a noise at which nearly every shot is discarded for one at which few fail.
    """
    largest = collector.experiment.model.largest_scale
    for shots in (_FIRST_SHOTS << 2 * rounds for rounds in count()):
        point = direct = collector.collect(Task(1.0), shots=shots, failures=failures)
        rising = (direct.rate or 0.0) < FAILING_SHARE
        while not collector.spent and (scale := point.scale * (2 if rising else 0.5)) <= largest:
            if rising and (point.interval[0] > FAILING_SHARE or point.kept_share < _LEAST_KEPT):
                break
            if not rising and (point.rate or 0.0) < FAILING_SHARE:
                break
            point = collector.collect(Task(scale), shots=max(_SIDE_SHOTS, shots // 8), failures=failures)
        if direct.stopped_at_failure or collector.spent:
            return


class _Aim(NamedTuple):
    """A point's wanted rate, the rates between which it is left where it is, and its share of the failures."""

    rate: float
    least: float
    most: float
    share: float


# The lower point fixes the crossing, and the upper one the slope that leads to it.
_AIMS = (_Aim(0.05, 0.025, 0.15, 0.5), _Aim(0.009, 0.005, 0.015, 1.0))
_MOST_MOVES = 3


class _MarginSearch:
    """Keeps two levels of a ladder of noise scales on either side of the margin: `rungs`, the upper one first."""

    def __init__(self, collector: Collector, scales: Ladder) -> None:
        self._collector, self._scales = collector, scales
        self._first = scales.descend() if scales.fails_often(0) else scales.climb()
        self.rungs = [self._first]

    def refine(self, failures: int) -> None:
        """Gather so many failures near the margin, moving a point whenever the counts show it to be misplaced."""
        for move in range(_MOST_MOVES):
            rungs = self._placed()
            if self._collector.spent or (move and rungs == self.rungs):
                return
            self.rungs = rungs
            for level, aim in zip(rungs[::-1], _AIMS[::-1], strict=False):
                wanted = max(FEWEST_FAILURES, math.ceil(aim.share * failures))
                self._collector.collect(self._scales.task(level), shots=round(wanted / aim.least), failures=wanted)

    def _placed(self) -> list[int]:
        near = near_points([point for point in self._collector.points.values() if point.faults is None and point.shots])
        if not near:
            return self.rungs if self._first == self._scales.top else [self.rungs[-1] - 1]
        likely = self._scales.likely_slope(self._first)
        fit = LocalFit(near, (max(1.0, likely / 2.5), 1.5 * likely))
        upper, lower = (min(self._level(fit, aim), self._scales.top) for aim in _AIMS)
        return [upper, min(lower, upper - 1)]

    def _level(self, fit: LocalFit, aim: _Aim) -> int:
        least, most = fit.scale_at(aim.least), fit.scale_at(aim.most)
        in_range = (level for level in self.rungs if least <= self._scales.task(level).scale <= most)
        return next(in_range, level_of(fit.scale_at(aim.rate)))
