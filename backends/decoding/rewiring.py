"""The graph of arXiv:2510.14060, on which belief propagation can use both bases' detectors.

Many faults look the same to one basis, so the plain graph is full of short cycles. Here each distinct effect on a basis
is a column of its own, with no prior, and the detectors see only those. A further check ties each effect to the faults
that have it, so a fault touches two checks at most. The solutions, and their weights, are those of the plain graph.

The bases are judged from the faults alone, since sinter gives nothing else. A fault that both bases see, such as a Y,
is an X and a Z at once, and each of those is a fault too. So a column that is not two others side by side lies within
one basis, and such columns link up the detectors of each. Rewiring is exact for any split, so a wrong guess could only
make belief propagation converge less often.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...kernels import cached_kernel
from . import flat_problem
from .faults import effect_hashes, stacked
from .iteration import Graph
from .problem import DecodingProblem

# Of the probability. The least likely faults may be seen by both bases although their parts were left out, so
# fewer are trusted until two bases show.
_TRUSTED_SHARES = (0.98, 0.9, 0.75, 0.5)
_SMALLEST_BASIS = 1 / 8  # as a share of the larger one's rows
_IN_TWO_BASES = 0.9  # of all rows


class Rewired(NamedTuple):
    graph: Graph  # its columns are the effects, and then the faults
    detector_order: NDArray[np.intp]  # the detector that each of its first checks is
    decisive: sparse.csc_array  # the effects on the bases that hold observables: a shot is solved when those are


class _Basis(NamedTuple):
    detector_rows: NDArray[np.intp]
    detectors: sparse.csc_array  # a column for each effect
    observables: sparse.csc_array
    faults: sparse.csc_array  # a row for each effect: the faults that have it


def rewire(
    problem: DecodingProblem, in_second: NDArray[np.bool_], arithmetic: str, random: np.random.Generator
) -> Rewired:
    """`in_second` says for each detector, and then each observable, whether it is in the second basis."""
    bases = [_basis(problem, ~in_second), _basis(problem, in_second)]
    if not bases[0].observables.nnz:
        bases.reverse()
    first, second = bases
    first_ties, second_ties = (sparse.eye_array(basis.faults.shape[0], dtype=np.uint8) for basis in bases)
    # In this order, what the second basis learns reaches the first within an iteration.
    checks = sparse.block_array(
        [
            [first.detectors, None, None],
            [None, second.detectors, None],
            [None, second_ties, second.faults],
            [first_ties, None, first.faults],
        ],
        format="csc",
    )
    no_observables = sparse.csc_array(problem.observables.shape, dtype=np.uint8)
    observables = sparse.hstack([first.observables, second.observables, no_observables], format="csc")
    priors = np.append(np.full(checks.shape[1] - len(problem.priors), 0.5), problem.priors)
    steps = flat_problem.steps_per_unit(problem, arithmetic)
    graph = flat_problem.lay_out(DecodingProblem(checks, observables, priors), arithmetic, random, steps)

    decisive = sparse.csc_array(
        sparse.block_diag([first.detectors, second.detectors]) if second.observables.nnz else first.detectors
    )
    graph = graph._replace(
        column_starts=decisive.indptr.astype(np.uint32),
        column_checks=decisive.indices.astype(np.uint32),
        decisive_checks=decisive.shape[0],
    )
    return Rewired(graph, np.append(first.detector_rows, second.detector_rows), decisive)


def _basis(problem: DecodingProblem, within: NDArray[np.bool_]) -> _Basis:
    detector_rows = np.flatnonzero(within[: problem.detector_count])
    detectors = problem.detectors[detector_rows]
    observables = sparse.csc_array(problem.observables * within[problem.detector_count :, None])
    observables.eliminate_zeros()
    effects = stacked(detectors, observables)
    seen = np.flatnonzero(np.diff(effects.indptr))
    _, first_seen, kind = np.unique(effect_hashes(effects)[seen], return_index=True, return_inverse=True)
    # Effects keep the order of their first faults, which is that of time.
    examples, effect = np.unique(seen[first_seen][kind], return_inverse=True)
    faults = sparse.csc_array((np.ones(len(seen), np.uint8), (effect, seen)), (len(examples), len(problem.priors)))
    return _Basis(detector_rows, detectors[:, examples].sorted_indices(), observables[:, examples], faults)


def split_in_bases(problem: DecodingProblem) -> NDArray[np.bool_] | None:
    """For each detector, and then each observable, whether it is in the second of two bases. None without such two."""
    likeliest_first = np.argsort(-problem.priors, kind="stable")
    effects = stacked(problem.detectors, problem.observables)[:, likeliest_first]
    by_row = effects.tocsr()
    starts, rows = effects.indptr.astype(np.int64), effects.indices.astype(np.int64)
    shares = np.cumsum(problem.priors[likeliest_first]) / problem.priors.sum()
    trusted_counts = np.searchsorted(shares, _TRUSTED_SHARES) + 1
    row_starts, row_columns = by_row.indptr.astype(np.int64), by_row.indices.astype(np.int64)
    hashes = effect_hashes(effects).view(np.int64)
    single = _single_columns(starts, rows, row_starts, row_columns, hashes, int(trusted_counts[0]))

    for trusted in trusted_counts:
        groups = np.arange(effects.shape[0])
        _link(groups, starts, rows, single[single < trusted], -1, -1)
        sizes = np.bincount(groups, minlength=2)
        second, first = np.argsort(sizes, kind="stable")[-2:]
        # With few faults trusted, one basis falls to pieces, and two of those are no split.
        is_whole = trusted == trusted_counts[0] or sizes[first] + sizes[second] >= _IN_TWO_BASES * len(groups)
        if is_whole and sizes[second] >= max(2, _SMALLEST_BASIS * sizes[first]):
            _link(groups, starts, rows, np.arange(len(likeliest_first)), first, second)  # each stray row joins a basis
            return np.asarray(groups == groups[second])
    return None


@cached_kernel(nogil=True)
def _single_columns(starts: Any, rows: Any, row_starts: Any, row_columns: Any, hashes: Any, count: int) -> Any:
    """Those of the first `count` columns that are not the union of two others with no row in common."""
    sizes = {np.int64(0): 0}
    for column in range(len(hashes)):
        sizes[hashes[column]] = starts[column + 1] - starts[column]
    single, found = np.empty(len(hashes), np.int64), 0
    for column in range(min(count, len(hashes))):
        size = starts[column + 1] - starts[column]
        if size == 0:
            continue
        row = rows[starts[column]]
        for part in row_columns[row_starts[row] : row_starts[row + 1]]:
            rest_size = size - (starts[part + 1] - starts[part])
            if rest_size > 0 and sizes.get(hashes[column] ^ hashes[part], 0) == rest_size:
                break
        else:
            single[found] = column
            found += 1
    return single[:found]


@cached_kernel(nogil=True)
def _link(groups: Any, starts: Any, rows: Any, columns: Any, first: int, second: int) -> None:
    """Give the rows of each column in turn one group, but never the rows `first` and `second`, if those are given."""
    for column in columns:
        for edge in range(starts[column] + 1, starts[column + 1]):
            one, other = groups[rows[edge - 1]], groups[rows[edge]]
            separated = (groups[first], groups[second]) if first >= 0 else (-1, -1)
            if one == other or (one in separated and other in separated):
                continue
            for row in range(len(groups)):
                if groups[row] == other:
                    groups[row] = one
