"""The faults that the decoder is told of: the noise model's, or those that the shots themselves show."""

import numpy as np
from scipy import sparse

from ...hardware.faults.paulis import mean_events, odd_probability
from ...hardware.values import Floats
from ..decoding import DecodingProblem, HeraldedFaults
from ..decoding.faults import FaultModel
from ..sampling.sampler import Sampler
from ..sampling.tasks import Task
from .fit import TOLERANCE, Fitted
from .signatures import Signatures

# A detector is off the model if it misses by this many standard deviations, the fit's tolerance included.
_MOST_DEVIATIONS = 4.0
# The model's faults keep this much of their probability, since the fit may set a rare but real fault to zero.
_LEAST_MODEL_SCALE = 0.1
# One fault's probability is capped well short of a coin toss, at which its weight would vanish.
_LIKELIEST_FAULT = 0.4
_MODEL_SHOTS, _SHOTS_AT_ONCE = 200_000, 2000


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
    variance = (np.maximum(measured, expected) + 1 / shots) / shots + (TOLERANCE * expected) ** 2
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
