"""Our Relay-BP decoder: the graph that the kernel runs on, the rule for when to stop, and the second stage."""

from statistics import median_low
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from . import flat_problem, kernel
from .problem import Decoded, DecodingProblem, PreparedDecoder
from .pruning import unpruned_columns
from .rewiring import rewire, split_in_bases
from .second_stage import Search, SecondStage, SolutionsWanted
from .settings import KernelSettings
from .shot_priors import RaisedColumns, ShotPriors

# Small codes are the ones that converge at once to a wrong solution, and the ones where more solutions cost little.
# A graph whose faults span this many detectors is large; at half the span a quick shot wants four solutions.
_LARGE_SPAN = 256
_MOST_SOLUTIONS = 20
_LIKELY_COLUMNS_EACH, _MOST_WINDOWS = 3, 16
_MOST_MARGINALS = 2**26  # kept at once for the second stage
_NEARBY_DETECTORS = 128


class PreparedRelay(PreparedDecoder):
    def __init__(self, problem: DecodingProblem, settings: KernelSettings, seed: int, *, rewired: bool = False) -> None:
        columns = unpruned_columns(problem, settings.pruning, heralded=settings.uses_heralds)
        super().__init__(problem, _alike_together(problem, columns) if settings.second_stage else columns)
        if not self.graph.detectors.nnz:
            return
        random = np.random.default_rng(seed)
        self._steps_per_unit = flat_problem.steps_per_unit(self.graph, settings.arithmetic)
        second_basis = split_in_bases(self.graph) if rewired else None
        if second_basis is None:
            self._arrays, self._check_order = flat_problem.lay_out(self.graph, settings.arithmetic, random), None
            decisive = self.graph.detectors
        else:
            self._arrays, self._check_order, decisive = rewire(self.graph, second_basis, settings.arithmetic, random)
        heralds = self.graph.heralds if settings.uses_heralds else None
        self._shot_priors = heralds and ShotPriors(heralds, self._arrays, self._steps_per_unit)
        wanted = _solutions_wanted(settings, decisive, 1 if rewired else _blocks_side_by_side(self.graph))
        self._plan = kernel.Plan(
            flat_problem.draw_legs(
                settings.chains, settings.legs + 1, settings.first_strength, settings.strengths, random
            ),
            settings.first_iterations,
            settings.leg_iterations,
            wanted.by_the_relay,
            wanted.after_a_quick_one,
            layered=settings.schedule == "layered",
            hands_over=settings.second_stage,
            unanimous=second_basis is not None,  # the rewired graph's solutions have no weights to choose between
        )
        self._second_stage = SecondStage(self.graph, settings, wanted, random) if settings.second_stage else None

    def warm_up(self) -> None:
        super().warm_up()
        if self.graph.detectors.nnz and self._second_stage:
            Search(self._second_stage).warm_up()

    def _decode_into(self, syndromes: NDArray[np.uint8], decoded: Decoded) -> None:
        self._decode_heralded_into(syndromes, None, decoded)

    def _decode_heralded_into(
        self, syndromes: NDArray[np.uint8], heralds: NDArray[np.uint8] | None, decoded: Decoded
    ) -> None:
        shot_priors = None if heralds is None else self._shot_priors
        graph = shot_priors.silent if shot_priors else self._arrays
        state = flat_problem.new_state(graph, heralded=shot_priors is not None)
        search = Search(self._second_stage) if self._second_stage else None
        size = max(1, _MOST_MARGINALS // len(self._arrays.priors)) if search else len(syndromes)
        marginals = np.empty((min(size, len(syndromes)), self.columns if search else 0), self._arrays.priors.dtype)
        for start in range(0, len(syndromes), size):
            part = slice(start, start + size)
            events, answers = syndromes[part], Decoded._make(rows[part] for rows in decoded)
            fired, raised = None, RaisedColumns.none(graph)
            if shot_priors and heralds is not None:
                fired, raised = heralds[part], shot_priors.raised(heralds[part])
            shots = np.zeros(len(events), kernel.SHOT)
            kernel.run(
                graph, state, self._plan, kernel.ShotArrays(self._by_check(events), shots, answers, marginals, raised)
            )
            if search is None or self._second_stage is None:
                continue
            still_open = np.flatnonzero(shots["handed_over"])
            own_graphs = self._second_stage.graphs(None if fired is None else fired[still_open])
            for shot, own_graph in zip(still_open, own_graphs, strict=False):
                answer = search.answer(own_graph, events[shot], self._in_bytes(marginals[shot]))
                if answer.observables is not None:
                    answers.observables[shot] = answer.observables
                answers.converged[shot] |= answer.converged
                answers.iterations[shot] += answer.iterations

    def _by_check(self, syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The syndromes in the order of the kernel's checks. The checks that rewiring adds come last, and are 0."""
        return syndromes if self._check_order is None else np.take(syndromes, self._check_order, axis=1)

    def _in_bytes(self, marginals: NDArray[Any]) -> NDArray[np.int8]:
        """As the second stage's lanes hold them."""
        if marginals.dtype == np.int8 or self._second_stage is None:
            return marginals
        steps = np.rint(marginals * (self._second_stage.steps_per_unit / self._steps_per_unit))
        return np.clip(steps, -flat_problem.LARGEST_INT8_MARGINAL, flat_problem.LARGEST_INT8_MARGINAL).astype(np.int8)


def _alike_together(problem: DecodingProblem, columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """Nearby columns in order of degree, so that the processor foresees where the loop over each one ends."""
    starts = problem.detectors.indptr
    first_detector = np.append(problem.detectors.indices, 0)[starts[columns]]
    return columns[np.lexsort((np.diff(starts)[columns], first_detector // _NEARBY_DETECTORS))]


def _solutions_wanted(settings: KernelSettings, matrix: sparse.csc_array, blocks: int) -> SolutionsWanted:
    """Those of the settings, and more where a round of the code is small, above all if several such share it."""
    detectors, starts = matrix.indices, matrix.indptr
    seen = np.flatnonzero(np.diff(starts))
    # Detectors are numbered in time order and a fault spans about two rounds, so many rounds make no code large.
    span = (detectors[starts[seen + 1] - 1] - detectors[starts[seen]]).max() + 1 if seen.size else np.inf
    for_this_size = int(np.clip((_LARGE_SPAN * blocks / span) ** 2, 1, _MOST_SOLUTIONS))
    is_small, usual, confirmations = for_this_size > 1, settings.solutions, settings.confirmations
    quick = for_this_size if settings.trust_first_leg else usual
    if is_small and blocks > 1 and settings.trust_first_leg:
        # A solution is right only if it is so in every block at once, which takes more tries.
        quick = usual = max(usual, 2 * _MOST_SOLUTIONS)
        confirmations = 2 * confirmations + 2
    # The second stage's chains start alike, so in a small code their first solutions may all be wrong.
    return SolutionsWanted(quick, max(usual, quick), max(usual, _MOST_SOLUTIONS * is_small), confirmations, is_small)


def _blocks_side_by_side(problem: DecodingProblem) -> int:
    """How many codes share a round. Only rare faults join them, and the gates between them at a few moments."""
    count = problem.detector_count
    likely = problem.detectors[:, np.argsort(-problem.priors, kind="stable")[: _LIKELY_COLUMNS_EACH * count]]
    likely = likely[:, np.flatnonzero(np.diff(likely.indptr))].astype(np.int32)
    if not likely.nnz:
        return 1
    first, last = likely.indices[likely.indptr[:-1]], likely.indices[likely.indptr[1:] - 1]
    width, found = min(count, 2 * int(np.quantile(last - first, 0.9)) + 2), []
    for start in range(0, count - width + 1, max(width // 2, count // _MOST_WINDOWS, 1)):
        inside = likely[:, np.flatnonzero((first >= start) & (last < start + width))]
        _, group = connected_components(inside @ inside.T, directed=False)
        found.append(round(width / np.bincount(group).max()))
    return median_low(found)
