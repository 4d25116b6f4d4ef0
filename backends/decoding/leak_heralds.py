"""What a decoder is told of a model's faults, given what the heralds of leaked ions say.

A herald fires if its ion has leaked since its last window, except that it is wrong with the probability `error`. Bayes'
rule gives the chance `a` of a leak, whether it fires or not. The leak's start is unknown: by some stretch of the ion's
life, the share `s` of such leaks have begun. The ion then has a random Pauli with the probability `a s`, which is
exactly X, Y and Z independently, each with the bias `1 - 2p = sqrt(1 - a s)`.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...hardware.faults.paulis import mean_events, odd_probability
from .faults import FaultModel, LeakHeralds
from .problem import DecodingProblem, HeraldedFaults

_ALMOST_CERTAIN = 1 - 1e-9


def decoding_problem(model: FaultModel, scale: float = 1.0) -> DecodingProblem:
    """The model's columns, with every fault `scale` times likelier, and its heralds if it has any."""
    averaged = DecodingProblem(model.detectors, model.observables, model.probabilities(scale))
    if not (heralds := model.heralds):
        return averaged
    stand_ins = slice(len(model.fault_column) - len(heralds.reach), None)
    others = model.unheralded_probabilities(scale)

    leaked, error = -np.expm1(-scale * heralds.rates), scale * heralds.error
    silent, fired = (
        _stand_in_events(heralds, _leak_chance(leaked, if_leaked, 1 - if_leaked)) for if_leaked in (error, 1 - error)
    )
    columns, reached = model.fault_column[stand_ins], heralds.reach > 0
    silent_priors = odd_probability(mean_events(others) + np.bincount(columns, silent, model.column_count))
    entries = np.maximum(fired - silent, 0.0)[reached], (columns[reached], heralds.of_stand_in[reached])
    flips = sparse.csc_array(entries, shape=(model.column_count, len(heralds.ions)))
    flips.data = odd_probability(flips.data)
    return replace(averaged, heralds=HeraldedFaults(silent_priors, flips))


def _leak_chance(leaked: NDArray[np.float64], if_leaked: float, if_not: float) -> NDArray[np.float64]:
    """After seeing what has these two likelihoods."""
    seen = leaked * if_leaked + (1 - leaked) * if_not
    return np.minimum(np.divide(leaked * if_leaked, seen, out=np.zeros_like(seen), where=seen > 0), _ALMOST_CERTAIN)


def _stand_in_events(heralds: LeakHeralds, chance: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of each. An effect that the stretch before has made random adds only what has begun since."""
    own = chance[heralds.of_stand_in]
    return (np.log1p(-own * heralds.counted) - np.log1p(-own * heralds.begun)) / 4
