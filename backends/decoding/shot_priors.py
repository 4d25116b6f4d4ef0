"""Each shot's own priors: those that silent heralds leave, raised in the few columns that its fired heralds flip."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...hardware.faults.paulis import mean_events, odd_probability
from . import flat_problem
from .iteration import Graph
from .problem import HeraldedFaults, fault_weights

# Keeps the weight finite of a fault that a silent herald rules out.
_NEVER = 1e-15


class RaisedColumns(NamedTuple):
    """Shot `s` has the entries from `starts[s]` up to `starts[s + 1]`. Without heralds every array is empty."""

    starts: NDArray[np.int64]
    columns: NDArray[np.int64]
    weights: NDArray[np.float64]
    priors: NDArray[Any]  # the weights as lanes hold them

    @classmethod
    def none(cls, graph: Graph) -> "RaisedColumns":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0, graph.priors.dtype))


class ShotPriors:
    """For a graph whose last columns are the faults'. `silent` is that graph in a shot where no herald fires."""

    def __init__(self, heralds: HeraldedFaults, graph: Graph, steps_per_unit: float) -> None:
        self._arithmetic, self._steps_per_unit = graph.priors.dtype.name, steps_per_unit
        self._first_fault = first = len(graph.priors) - len(heralds.silent_priors)
        silent_priors = np.maximum(heralds.silent_priors, _NEVER)
        self._silent_events = mean_events(silent_priors)
        self._fired_events = sparse.csr_array(heralds.flips.T, copy=True)
        self._fired_events.data = mean_events(self._fired_events.data)
        weights = fault_weights(silent_priors)
        self.silent = graph._replace(
            weights=np.append(graph.weights[:first], weights),
            priors=np.append(graph.priors[:first], self._in_lanes(weights)),
        )

    def raised(self, fired: NDArray[np.uint8]) -> RaisedColumns:
        """`fired` has a row for each shot, with a 0 or 1 for each herald."""
        added = sparse.csr_array(sparse.csr_array(fired) @ self._fired_events)
        columns = added.indices.astype(np.int64)
        weights = fault_weights(odd_probability(self._silent_events[columns] + added.data))
        return RaisedColumns(
            added.indptr.astype(np.int64), self._first_fault + columns, weights, self._in_lanes(weights)
        )

    def graphs(self, fired: NDArray[np.uint8]) -> Iterator[Graph]:
        """The graph with each shot's own priors in turn."""
        raised = self.raised(fired)
        for entries in map(slice, raised.starts[:-1], raised.starts[1:]):
            columns, weights, priors = raised.columns[entries], self.silent.weights.copy(), self.silent.priors.copy()
            weights[columns], priors[columns] = raised.weights[entries], raised.priors[entries]
            yield self.silent._replace(weights=weights, priors=priors)

    def _in_lanes(self, weights: NDArray[np.float64]) -> NDArray[Any]:
        return flat_problem.lane_priors(weights, self._arithmetic, self._steps_per_unit)
