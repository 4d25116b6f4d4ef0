"""The search for one shot that the first leg of belief propagation left open.

Thirty-two chains of Relay-BP run leg after leg on a shortlist of the shot's likeliest columns. Every second leg, their
mean odds rank the columns for ordered statistics. The answer is put together from the lightest parts of all solutions.
"""

from collections.abc import Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import flat_problem, ordered_statistics, shortlist
from .iteration import Graph
from .lanes import FLOAT_OCTAVE, MOST_LANES
from .problem import DecodingProblem
from .settings import KernelSettings
from .shot_priors import ShotPriors

# Numbers of columns are multiples of the shot's detection events. Most shots are solved on a short list. The rest
# usually hold unlikely faults, which only a long one takes in.
_FIRST_SHORTLIST, _SMALL_CODE_SHORTLIST, _SHORTLIST_GROWTH, _LONGEST_SHORTLIST = 4, 10, 3, 28
_BASIS_FROM, _LOOPS_FROM = 6, 28
_FEWEST_EVENTS = 60  # a shot with fewer is treated as having this many
_LEG_ITERATIONS = 16  # many short legs rank the columns better than a few long ones
_EARLY_LEGS, _LEGS_BETWEEN_SOLVING = 4, 2
_ENDLESS = MOST_LANES + 1  # more solutions than one leg can find


class SolutionsWanted(NamedTuple):
    after_a_quick_one: int  # if a shot's very first leg converges
    by_the_relay: int
    by_the_second_stage: int
    confirmations: int  # of its lightest, with which the second stage ends too
    is_small_code: bool


class ShotAnswer(NamedTuple):
    observables: NDArray[np.uint8] | None  # None if no set of faults explains the syndrome
    converged: bool
    iterations: int


class SecondStage:
    """What all shots share. It does not change, so threads may share it too."""

    def __init__(
        self, problem: DecodingProblem, settings: KernelSettings, wanted: SolutionsWanted, random: np.random.Generator
    ) -> None:
        self.solutions, self.confirmations = wanted.by_the_second_stage, wanted.confirmations
        self.first_shortlist = _SMALL_CODE_SHORTLIST if wanted.is_small_code else _FIRST_SHORTLIST
        self.observable_count = problem.observable_count
        self.steps_per_unit = flat_problem.steps_per_unit(problem, "int8")
        self.graph = flat_problem.lay_out(problem, "int8", random)
        self._shot_priors = problem.heralds and ShotPriors(problem.heralds, self.graph, self.steps_per_unit)
        # The chain left out is the one that starts with the same strength on every column.
        chains = flat_problem.draw_legs(1 + MOST_LANES, settings.second_stage_legs, 0, settings.strengths, random)[1:]
        self.legs = np.ascontiguousarray(chains.transpose(1, 2, 0))

    def graphs(self, heralds: NDArray[np.uint8] | None) -> Iterator[Graph]:
        """The graph of each of these shots in turn. Without heralds it is always the same."""
        return repeat(self.graph) if heralds is None or not self._shot_priors else self._shot_priors.graphs(heralds)


class Search:
    """The working memory of one thread."""

    def __init__(self, stage: SecondStage) -> None:
        self._stage = stage
        self._state = flat_problem.new_state(stage.graph)
        columns, int8 = len(stage.graph.priors), np.dtype(np.int8)
        self._ensemble = shortlist.Ensemble(
            marginals=flat_problem.vectors(columns, int8),
            odds=np.zeros(columns, np.float32),
            faults=np.zeros(columns, np.uint8),
            offers=flat_problem.vectors(stage.graph.decisive_checks, int8),
            # Held where the heaviest marginal's odds are still a normal float.
            odds_step=int(FLOAT_OCTAVE * min(1 / np.log(2) / stage.steps_per_unit, 0.9)),
        )

    def answer(self, graph: Graph, syndrome: NDArray[np.uint8], marginals: NDArray[np.int8]) -> ShotAnswer:
        """Go on from these marginals until enough chains converge, or ordered statistics confirms the lightest.

        `graph` is the stage's, with the shot's own priors if it has heralds.
        """
        stage, ensemble = self._stage, self._ensemble
        events = max(int(np.count_nonzero(syndrome)), _FEWEST_EVENTS)
        shortlist.start(ensemble, marginals)
        order = shortlist.ranked(ensemble.odds)
        lightest = _Lightest(graph, stage.observable_count)
        solutions = iterations = 0
        for number, strengths in enumerate(stage.legs):
            length = events * min(stage.first_shortlist + _SHORTLIST_GROWTH * number, _LONGEST_SHORTLIST)
            # Wrong solutions are nearly all found late, so late ones count only as confirmations.
            wanted = stage.solutions - solutions if number < _EARLY_LEGS else _ENDLESS
            leg = shortlist.Leg(strengths, _LEG_ITERATIONS, wanted)
            found, spent = shortlist.run_leg(graph, self._state, ensemble, syndrome, order[:length], leg)
            solutions, iterations = solutions + found, iterations + spent * MOST_LANES
            if found:
                lightest.improve(ensemble.faults)
            if found >= wanted or (number >= _EARLY_LEGS and lightest.confirmations >= stage.confirmations):
                break
            order = shortlist.ranked(ensemble.odds)
            legs_done = number + 1
            if (legs_done >= _EARLY_LEGS and legs_done % _LEGS_BETWEEN_SOLVING == 0) or legs_done == len(stage.legs):
                if not self._solve(graph, syndrome, order, events):
                    break
                lightest.improve(ensemble.faults)
                if lightest.confirmations >= stage.confirmations:
                    break
        return ShotAnswer(lightest.observables, solutions > 0, iterations)

    def _solve(self, graph: Graph, syndrome: NDArray[np.uint8], order: NDArray[np.uint32], events: int) -> bool:
        sizes = _BASIS_FROM * events, _LOOPS_FROM * events
        return bool(ordered_statistics.solve(graph, syndrome, order, *sizes, self._ensemble.faults))

    def warm_up(self) -> None:
        """Load or compile every kernel, on a shot without events."""
        graph = self._stage.graph
        syndrome = np.zeros(graph.decisive_checks, np.uint8)
        self.answer(graph, syndrome, graph.priors)
        self._solve(graph, syndrome, shortlist.ranked(self._ensemble.odds), 1)
        ordered_statistics.take_lighter_parts(graph, self._ensemble.faults, self._ensemble.faults)


class _Lightest:
    """The lightest solution so far, and how many later ones had its observables. Wrong solutions seldom agree."""

    def __init__(self, graph: Graph, observable_count: int) -> None:
        self._graph, self._observable_count = graph, observable_count
        self._faults: NDArray[np.uint8] | None = None
        self.observables: NDArray[np.uint8] | None = None
        self.confirmations = 0

    def improve(self, rival: NDArray[np.uint8]) -> None:
        if self._faults is None or self.observables is None:
            self._faults, self.observables = rival.copy(), self._flipped_by(rival)
            return
        ordered_statistics.take_lighter_parts(self._graph, self._faults, rival)
        before, self.observables = self.observables, self._flipped_by(self._faults)
        if not np.array_equal(self.observables, before):
            self.confirmations = 0
        elif np.array_equal(self._flipped_by(rival), before):
            self.confirmations += 1

    def _flipped_by(self, faults: NDArray[np.uint8]) -> NDArray[np.uint8]:
        observables = np.empty(self._observable_count, np.uint8)
        ordered_statistics.write_observables(self._graph, faults, observables)
        return observables
