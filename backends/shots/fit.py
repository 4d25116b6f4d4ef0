"""Explaining the measured moments by a background, and by the faults of chosen ions.

The background is the noise model at any strength, plus readout, reset, qubit, gate and waiting faults that are alike
on all ions of a role. It is a weighted least-squares fit in which no fault's probability may be negative. Where the
shots show the noise model to be wrong, the decoder is told of the fitted faults instead.

A moment is how many faults flip a detector, or both of a pair.
A fault of probability p is counted as -ln(1 - 2p) / 2, which is p for a rare one. These counts add over independent
faults, and the shots give them for a detector and for a pair with no model.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.special import chdtri

from ...hardware.faults.paulis import mean_events, odd_probability
from ...hardware.values import Floats, Ints
from ...ir import PulseProgram
from ..decoding import DecodingProblem, HeraldedFaults
from ..decoding.faults import FaultModel
from ..sampling.sampler import Sampler
from ..sampling.tasks import Task
from .record import Bits
from .signatures import Signatures

# A detector that fires more often is a coin toss, from which no count can be found.
_HIGHEST_RATE = 0.45
_MOST_FLIPS_FOR_PAIRS = 4
_BYTES_AT_ONCE = 2**24
# No background is exact, so even with endless shots it is allowed to miss a row by this fraction.
_TOLERANCE = 0.2
_REWEIGHTINGS = 3
# Among so few ions, the background takes up most of the faults of one.
_FEW_IONS = 14
_FALSE_ALARMS = 0.002

# A detector is off the model if it misses by this many standard deviations, the fit's tolerance included.
_MOST_DEVIATIONS = 4.0
# The model's faults keep this much of their probability, since the fit may set a rare but real fault to zero.
_LEAST_MODEL_SCALE = 0.1
# One fault's probability is capped well short of a coin toss, at which its weight would vanish.
_LIKELIEST_FAULT = 0.4
_MODEL_SHOTS, _SHOTS_AT_ONCE = 200_000, 2000


def fault_counts(probability: Floats) -> Floats:
    return mean_events(np.minimum(probability, _HIGHEST_RATE))


@dataclass(frozen=True, eq=False)
class Moments:
    """Row `r` stands for the faults that flip both `first[r]` and `second[r]`, which may be the same detector."""

    first: Ints
    second: Ints

    @classmethod
    def telling(cls, flips: sparse.csc_array, usable: Bits) -> "Moments":
        """Every usable detector, and the pairs of them that one small fault can flip."""
        small = flips[:, np.flatnonzero(np.diff(flips.indptr) <= _MOST_FLIPS_FOR_PAIRS)]
        first, second = sparse.triu(small @ small.T + sparse.eye_array(flips.shape[0])).nonzero()
        both_usable = usable[first] & usable[second]
        return cls(first[both_usable].astype(np.int64), second[both_usable].astype(np.int64))

    def of_effects(self, flips: sparse.csc_array) -> sparse.csr_array:
        """1 where an effect counts towards a row."""
        by_detector = flips.tocsr().astype(np.uint8)
        return sparse.csr_array(by_detector[self.first].multiply(by_detector[self.second]))

    def of_faults(self, flips: sparse.csc_array, probability: Floats) -> Floats:
        shared = sparse.csr_array(flips.multiply(fault_counts(probability))) @ flips.T
        return np.asarray(shared[self.first, self.second]).ravel()

    def measured(self, events: Bits) -> tuple[Floats, Floats]:
        """The counts, and the variance that two detectors' chance coincidences add to theirs in one shot."""
        rates = events.mean(axis=0)
        packed = np.ascontiguousarray(np.packbits(events, axis=0).T)
        step = max(1, _BYTES_AT_ONCE // packed.shape[1])
        differing = np.concatenate(
            [
                np.bitwise_count(packed[self.first[at : at + step]] ^ packed[self.second[at : at + step]]).sum(axis=1)
                for at in range(0, len(self.first), step)
            ]
        )
        alone = fault_counts(rates)
        counts = (alone[self.first] + alone[self.second] - fault_counts(differing / len(events))) / 2
        # 1 / (1 - 2 r)^2 - 1 is the variance of a detector's sign, over its squared mean.
        spread = np.expm1(4 * alone) / 4
        single = self.first == self.second
        variance = np.where(single, spread[self.first] - alone[self.first], spread[self.first] * spread[self.second])
        return counts, np.where(differing > _HIGHEST_RATE * len(events), np.inf, variance)


class _IonFaults(NamedTuple):
    """An ion's causes, the rows that they reach, and what each adds to those."""

    causes: list[int]
    rows: Ints
    shapes: Floats


class Fitted(NamedTuple):
    """The noise model's strength, and how many faults have each effect of the signatures besides."""

    model_scale: float
    effect_counts: Floats


class _Solution(NamedTuple):
    """`residual` is in standard deviations, and `amounts` has the probability of each cause of each chosen ion."""

    weights: Floats
    residual: Floats
    amounts: dict[int, Floats]
    background: Floats


class Fit:
    """`ions` are those whose faults some detector would see."""

    def __init__(
        self, program: PulseProgram, known: Signatures, model: FaultModel, moments: Moments, events: Bits
    ) -> None:
        self._known, self._shots = known, len(events)
        self._measured, self._coincidences = moments.measured(events)
        self._shapes = sparse.csc_array(moments.of_effects(known.flips) @ known.counts)
        self._classes = known.causes_alike(program)
        uniform = (self._shapes[:, causes].sum(axis=1) for causes in self._classes)
        modelled = moments.of_faults(model.detectors, model.probabilities())
        self._background = sparse.csc_array(np.column_stack([modelled, *uniform]))
        self.ions: dict[int, _IonFaults] = {}
        for ion, causes in known.causes_by_ion().items():
            own = self._shapes[:, causes]
            if len(rows := np.unique(own.indices)):
                self.ions[ion] = _IonFaults(causes, rows, own[rows].toarray())
        self._solutions: dict[frozenset[int], _Solution] = {}

    def gains(self, chosen: Collection[int]) -> dict[int, float]:
        """For each other ion, how far its faults would lower chi-squared. Among many, all else is held, for speed."""
        if len(self.ions) <= _FEW_IONS:
            return {ion: max(self.evidence(ion, [*chosen, ion]), 0) for ion in self.ions if ion not in chosen}
        return {ion: self._gain(own.shapes, own.rows, chosen) for ion, own in self.ions.items() if ion not in chosen}

    def even_gain(self, ion: int, chosen: Collection[int]) -> float:
        """With all else held, if each kind of fault must be equally likely in all the ion's gates."""
        causes, rows, shapes = self.ions[ion]
        evenly = np.column_stack([shapes[:, np.isin(causes, kind)].sum(axis=1) for kind in self._known.by_kind(causes)])
        return self._gain(evenly, rows, chosen)

    def evidence(self, ion: int, chosen: Collection[int]) -> float:
        """How far chi-squared rises if this one of the chosen ions is left out, and all else is fitted again."""
        weights, residual, *_ = self._solved(chosen)
        others = self._columns(sorted(set(chosen) - {ion}))
        without = (self._measured - others @ self._amounts(others, weights)) * weights
        return float(without @ without - residual @ residual)

    def chance_evidence(self, ion: int) -> float:
        """What chance seldom gives to any sound ion. No fault may be negative, so half an ion's freedom is used."""
        freedom = np.linalg.matrix_rank(self.ions[ion].shapes, rtol=1e-3) / 2
        return float(chdtri(freedom, _FALSE_ALARMS / len(self.ions)))

    def extra_faults(self, ion: int, chosen: Collection[int]) -> tuple[float, float]:
        """In a shot: those that look like wrong results, and the rest."""
        causes, counts = self.ions[ion].causes, self._known.counts
        is_seen = np.diff(self._known.flips.indptr) > 0
        by_effect = is_seen * (counts[:, causes] @ self._solved(chosen).amounts[ion])
        misread = counts[:, [cause for cause in causes if self._known.causes[cause].kind == "readout"]].indices
        readout = float(by_effect[np.unique(misread)].sum())
        return readout, float(by_effect.sum()) - readout

    def fitted(self, chosen: Collection[int]) -> Fitted:
        solution, by_cause = self._solved(chosen), np.zeros(len(self._known.causes))
        model_scale, *by_class = solution.background
        for causes, amount in zip(self._classes, by_class, strict=True):
            by_cause[causes] += amount
        for ion, amounts in solution.amounts.items():
            by_cause[self.ions[ion].causes] += amounts
        return Fitted(float(model_scale), self._known.counts @ by_cause)

    def _gain(self, shapes: Floats, rows: Ints, chosen: Collection[int]) -> float:
        weights, residual, *_ = self._solved(chosen)
        _, left = nonnegative_fit(shapes * weights[rows, None], residual[rows])
        return float(residual[rows] @ residual[rows] - left**2)

    def _solved(self, chosen: Collection[int]) -> _Solution:
        if (key := frozenset(chosen)) not in self._solutions:
            self._solutions[key] = self._solve(sorted(chosen))
        return self._solutions[key]

    def _solve(self, chosen: list[int]) -> _Solution:
        columns = self._columns(chosen)
        starts = np.cumsum([self._background.shape[1], *(len(self.ions[ion].causes) for ion in chosen)])
        background = fitted = np.maximum(self._measured, self._measured.mean())
        for _ in range(_REWEIGHTINGS):
            weights = self._weights(fitted, background)
            amounts = self._amounts(columns, weights)
            fitted, background = columns @ amounts, self._background @ amounts[: starts[0]]
        common, *own, _ = np.split(amounts, starts)
        return _Solution(weights, (self._measured - fitted) * weights, dict(zip(chosen, own, strict=True)), common)

    def _columns(self, chosen: list[int]) -> sparse.csr_array:
        causes = [cause for ion in chosen for cause in self.ions[ion].causes]
        return sparse.hstack([self._background, self._shapes[:, causes]], format="csr")

    def _weights(self, fitted: Floats, background: Floats) -> Floats:
        """A count varies as the mean of what is expected and what is seen, so that a few events prove nothing."""
        counted = np.maximum((fitted + np.maximum(self._measured, fitted)) / 2, 0) + 1 / self._shots
        return 1 / np.sqrt((counted + self._coincidences) / self._shots + (_TOLERANCE * background) ** 2)

    def _amounts(self, columns: sparse.csr_array, weights: Floats) -> Floats:
        """By the normal equations, which are small however many rows there are. Columns may be alike or empty."""
        weighted = sparse.csr_array(columns.multiply(weights[:, None]))
        products, projections = (weighted.T @ weighted).toarray(), weighted.T @ (weights * self._measured)
        sizes = np.sqrt(np.diag(products))
        sizes[sizes == 0] = 1.0
        root = np.linalg.cholesky(products / np.outer(sizes, sizes) + 1e-9 * np.eye(len(sizes)))
        return nonnegative_fit(root.T, np.linalg.solve(root, projections / sizes))[0] / sizes


def nonnegative_fit(columns: Floats, wanted: Floats) -> tuple[Floats, float]:
    return nnls(columns, wanted, maxiter=100 * columns.shape[1])


def firing_rates(model: FaultModel) -> Floats:
    """Exact for independent faults. Leaks are not independent, so a model that has them is sampled.

    A burst counts as its lone faults, which is high only for a detector that two of them flip.
    """
    if model.leakage is None:
        return odd_probability(model.detectors @ mean_events(model.probabilities()))
    sampler, starts = Sampler(model, Task(1.0), seed=0), range(0, _MODEL_SHOTS, _SHOTS_AT_ONCE)
    return np.mean([sampler.sample(start, start + _SHOTS_AT_ONCE)[0].mean(axis=0) for start in starts], axis=0)


def model_misses(measured: Floats, expected: Floats, shots: int) -> bool:
    """Whether any detector's firing rate shows the model to be wrong."""
    variance = (np.maximum(measured, expected) + 1 / shots) / shots + (_TOLERANCE * expected) ** 2
    return bool(((measured - expected) ** 2 > _MOST_DEVIATIONS**2 * variance).any())


def fitted_problem(problem: DecodingProblem, known: Signatures, fitted: Fitted) -> DecodingProblem:
    """The fit saw only detectors, so the logical error that it leads to is not tuned to these shots' observables."""
    seen = np.flatnonzero(fitted.effect_counts > 0)

    def refitted(priors: Floats) -> Floats:
        counts = np.concatenate([max(fitted.model_scale, _LEAST_MODEL_SCALE) * priors, fitted.effect_counts[seen]])
        return np.minimum(odd_probability(counts), _LIKELIEST_FAULT)

    if heralds := problem.heralds:
        unheralded = sparse.csc_array((len(seen), heralds.herald_count))
        heralds = HeraldedFaults(refitted(heralds.silent_priors), sparse.vstack([heralds.flips, unheralded]))
    return DecodingProblem(
        sparse.hstack([problem.detectors, known.flips[:, seen]], format="csc", dtype=np.uint8),
        sparse.hstack([problem.observables, known.observables[:, seen]], format="csc", dtype=np.uint8),
        refitted(problem.priors),
        heralds,
    )
