"""Which columns a decoder can do without.

Crosstalk adds a column for nearly every pair of ions in a slot, and each is the sum of two single-ion columns. When
it is left out, the decoder explains it by those two: the syndrome and the observables come out the same, and only its
weight is misjudged. Columns that are no such sum stay, since to drop one could put a floor under the failure rate.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels import cached_kernel, empty_table, place_in
from .faults import effect_hashes, stacked
from .problem import DecodingProblem

_NEVER_HAPPENS = 1e-15  # summed probability
_NEGLIGIBLE_SHARE = 1e-8
_OUTWEIGHED = np.log(10)  # its two parts together are this much likelier, so no lightest solution holds it
# A graph of this size is cheap enough that it keeps every column which could change a lightest solution.
_AFFORDABLE_COLUMNS = 4000
_AFFORDABLE_COLUMNS_PER_DETECTOR = 12
_HASH_MASK = 2**20 - 1


class _Candidates(NamedTuple):
    """Columns, likeliest first."""

    starts: NDArray[np.int64]  # where each one's part of `detectors` starts
    detectors: NDArray[np.int64]
    hashes: NDArray[np.int64]
    weights: NDArray[np.float64]
    optional: NDArray[np.bool_]
    negligible: NDArray[np.bool_]
    detector_starts: NDArray[np.int64]  # as `starts`, were the entries listed by detector


def unpruned_columns(problem: DecodingProblem, share: float, *, heralded: bool = False) -> NDArray[np.intp]:
    """The columns of the decoder's graph, in order of their first detector.

    Only the least likely columns, up to `share` of the summed probability, may go. One of those goes if it is the sum
    of two kept columns and is far less likely than both at once, or is negligible, or the graph is large without it.
    For a decoder that is `heralded`, the probabilities are those that silent heralds leave, and every column that a
    herald can make likely stays.
    """
    if not (heralded and problem.heralds):
        order = _likely_columns(problem, share)
    else:
        silent = DecodingProblem(problem.detectors, problem.observables, problem.heralds.silent_priors)
        order = np.union1d(_likely_columns(silent, share), problem.heralds.flips.indices)
        order = order[problem.priors[order] > 0]
    first_detector = np.append(problem.detectors.indices, 0)[problem.detectors.indptr[order]]
    return order[np.lexsort((order, first_detector))]


def _likely_columns(problem: DecodingProblem, share: float) -> NDArray[np.intp]:
    order = np.argsort(-problem.priors, kind="stable")[: np.count_nonzero(problem.priors)]
    tail = np.cumsum(problem.priors[order][::-1])[::-1]
    total = tail.max(initial=0.0)
    order = order[tail > min(_NEVER_HAPPENS, share * total)]
    optional = tail[: len(order)] <= share * total
    if optional.any():
        ranked = problem.detectors[:, order]
        candidates = _Candidates(
            starts=ranked.indptr.astype(np.int64),
            detectors=ranked.indices.astype(np.int64),
            hashes=effect_hashes(stacked(problem.detectors, problem.observables))[order].view(np.int64),
            weights=problem.weights[order],
            optional=optional,
            negligible=tail[: len(order)] <= _NEGLIGIBLE_SHARE * total,
            detector_starts=np.append(0, np.cumsum(np.bincount(ranked.indices))),
        )
        room = max(_AFFORDABLE_COLUMNS, _AFFORDABLE_COLUMNS_PER_DETECTOR * problem.detector_count)
        order = order[_keep(candidates, room, empty_table(len(order)))]
    return order


@cached_kernel(nogil=True)
def _keep(candidates: _Candidates, room: int, by_hash: Any) -> NDArray[np.bool_]:
    """Go through the columns, likeliest first, and keep those that the ones kept so far cannot stand in for."""
    starts, detectors, hashes, weights, optional, negligible, first = candidates
    keep = np.zeros(len(hashes), np.bool_)
    # Nearly every look-up would miss, and a byte for each value of the hash's last bits says so far sooner.
    maybe_unpruned = np.zeros(_HASH_MASK + 1, np.bool_)
    maybe_unpruned[0] = True
    # The hashes and weights of the kept columns at each detector, from its `first` place up to its `end`.
    end, part_hashes, part_weights = first.copy(), np.empty(len(detectors), np.int64), np.empty(len(detectors))
    for column in range(len(hashes)):
        if optional[column]:
            if starts[column] == starts[column + 1]:  # no detector sees it, so no solution would use it
                continue
            detector, replaced = detectors[starts[column]], False
            any_pair_will_do = negligible[column] or room <= 0
            for part in range(first[detector], end[detector]):
                rest_hash = hashes[column] ^ part_hashes[part]
                if not maybe_unpruned[rest_hash & _HASH_MASK]:
                    continue
                rest = by_hash[place_in(by_hash, hashes, rest_hash)]
                if rest >= 0 or rest_hash == 0:
                    outweighed = rest_hash == 0 or part_weights[part] + weights[rest] + _OUTWEIGHED <= weights[column]
                    replaced = any_pair_will_do or outweighed
                    if replaced:
                        break
            if replaced:
                continue
        keep[column] = maybe_unpruned[hashes[column] & _HASH_MASK] = True
        room -= 1
        place = place_in(by_hash, hashes, hashes[column])
        if by_hash[place] < 0:
            by_hash[place] = column
        for detector in detectors[starts[column] : starts[column + 1]]:
            part_hashes[end[detector]], part_weights[end[detector]] = hashes[column], weights[column]
            end[detector] += 1
    return keep
