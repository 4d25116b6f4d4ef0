"""Fault models from stim circuits, and which of a circuit's detectors a decoder needs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...files.errors import InputError
from ...hardware.faults.paulis import mean_events, odd_probability
from .faults import FaultModel, stacked
from .problem import Decoder, DecodingProblem, HeraldedFaults


def fault_model(source: stim.Circuit | stim.DetectorErrorModel, *, detectors: ArrayLike | None = None) -> FaultModel:
    """The circuit's own noise, seen by all its detectors or by those listed. Each of stim's errors is one primitive."""
    errors = _error_model(source) if isinstance(source, stim.Circuit) else source
    first_observable = errors.num_detectors
    first_row = {"D": 0, "L": first_observable}
    rows: list[int] = []
    starts, probabilities = [0], []
    # A model's text keeps every digit, unlike a circuit's, and is read much faster than its instructions.
    for line in str(errors.without_tags().flattened()).splitlines():
        if line.startswith("error("):
            probability, _, targets = line.removeprefix("error(").partition(")")
            probabilities.append(float(probability))
            rows += [first_row[name[0]] + int(name[1:]) for name in targets.split() if name != "^"]
            starts.append(len(rows))
    shape = (first_observable + errors.num_observables, len(probabilities))
    effects = sparse.csc_array((np.ones(len(rows), np.uint8), np.array(rows, np.int64), starts), shape=shape).tocsr()
    seen = effects[:first_observable]
    if detectors is not None:
        seen = seen[np.asarray(detectors, np.int64)]
    return merge_columns(seen, effects[first_observable:], np.arange(len(probabilities)), probabilities)


def _error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    try:
        return circuit.detector_error_model(approximate_disjoint_errors=True)
    except ValueError as error:
        raise InputError(
            f"stim cannot list this circuit's faults: {str(error).splitlines()[0]} "
            "Every detector and observable must be deterministic without noise."
        ) from error


def merge_columns(
    detectors: sparse.sparray, observables: sparse.sparray, fault_column: ArrayLike, fault_probability: ArrayLike
) -> FaultModel:
    """A valid model from any columns: entries count modulo 2, equal columns merge and empty or impossible ones go.

    Columns keep the order in which they first appear.
    """
    effects = stacked(detectors, observables)
    effects.sum_duplicates()
    effects.data &= 1
    effects.eliminate_zeros()
    column = np.asarray(fault_column, np.int64)
    probability = np.asarray(fault_probability, np.float64)
    matters = (probability > 0) & (np.diff(effects.indptr)[column] > 0)
    column = _first_equal_column(effects)[column[matters]]
    used = np.bincount(column, minlength=effects.shape[1]) > 0
    merged = effects[:, np.flatnonzero(used)]
    return FaultModel(
        detectors=merged[: detectors.shape[0]],
        observables=merged[detectors.shape[0] :],
        fault_column=(np.cumsum(used) - 1).astype(np.int32)[column],
        fault_probability=probability[matters],
    )


def on_rows(problem: DecodingProblem, detectors: ArrayLike, observables: ArrayLike) -> DecodingProblem:
    """The problem as these rows alone see it, with the faults that they cannot tell apart merged."""
    rows = (
        problem.detectors.tocsr()[np.asarray(detectors, np.intp)],
        problem.observables.tocsr()[np.asarray(observables, np.intp)],
    )
    model = merge_columns(*rows, np.arange(len(problem.priors)), problem.priors)
    merged = DecodingProblem(model.detectors, model.observables, model.probabilities())
    if not (heralds := problem.heralds):
        return merged
    seen = np.intersect1d(np.concatenate([matrix.indices for matrix in rows]), np.flatnonzero(problem.priors))
    sums = sparse.csr_array((np.ones(len(seen)), (model.fault_column, seen)), (model.column_count, len(problem.priors)))
    flips = heralds.flips.copy()
    flips.data = mean_events(flips.data)
    flips = sparse.csc_array(sums @ flips)
    flips.data = odd_probability(flips.data)
    return replace(merged, heralds=HeraldedFaults(odd_probability(sums @ mean_events(heralds.silent_priors)), flips))


def _first_equal_column(effects: sparse.csc_array) -> NDArray[np.int64]:
    weights = np.diff(effects.indptr)
    first_equal = np.arange(effects.shape[1])
    for weight in np.unique(weights[weights > 0]):
        columns = np.flatnonzero(weights == weight)
        rows = effects.indices[effects.indptr[columns, None] + np.arange(weight)]
        as_bytes = rows.view(f"V{rows.itemsize * weight}").ravel()
        _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
        first_equal[columns] = columns[first[kind]]
    return first_equal


@dataclass(frozen=True, eq=False)
class DetectorChoice:
    """The indices of the detectors to decode, in order, and a phrase that says which they are."""

    detectors: NDArray[np.int64]
    description: str


def detectors_for(decoder: Decoder, circuit: stim.Circuit) -> DetectorChoice:
    """The detectors that this decoder is to be given."""
    return every_detector(circuit) if decoder.uses_all_detectors else observables_basis(circuit)


def every_detector(circuit: stim.Circuit) -> DetectorChoice:
    return DetectorChoice(np.arange(circuit.num_detectors), f"all {circuit.num_detectors:,} detectors")


def observables_basis(circuit: stim.Circuit) -> DetectorChoice:
    """The detectors in the observables' basis, or all of them where the circuit has no such split.

    Two detectors share a basis if they share a measurement, or anywhere watch the same Pauli of the same qubit. That
    holds in every single-qubit frame, so the circuit's gate set, noise and coordinates play no part.
    """
    count = circuit.num_detectors
    groups = [list(group) for group in set(_alike(circuit)) if group]
    members = np.array([member for group in groups for member in group], np.int64)
    leaders = np.array([group[0] for group in groups for _ in group], np.int64)
    size = count + circuit.num_observables
    links = sparse.coo_array((np.ones(len(members), bool), (members, leaders)), shape=(size, size))
    _, basis = connected_components(links, directed=False)
    # A detector that watches no qubit, such as an erasure's herald, belongs to every basis.
    chosen = np.flatnonzero(np.isin(basis[:count], basis[count:]) | ~np.isin(np.arange(count), members))
    if len(chosen) in (0, count):
        return every_detector(circuit)
    return DetectorChoice(chosen, f"the {len(chosen):,} of {count:,} detectors in the observables' basis")


def _alike(circuit: stim.Circuit) -> Iterator[frozenset[int]]:
    """Walk backwards, yielding sets of detectors (observables are numbered after them) that must share a basis."""
    nobody: frozenset[int] = frozenset()
    x: defaultdict[int, frozenset[int]] = defaultdict(frozenset)
    z: defaultdict[int, frozenset[int]] = defaultdict(frozenset)
    readers: defaultdict[int, frozenset[int]] = defaultdict(frozenset)
    detector = first_observable = circuit.num_detectors
    measured = circuit.num_measurements

    def watching(qubit: int) -> tuple[frozenset[int], ...]:
        if not (x[qubit] and z[qubit]):  # the usual case, which needs no arithmetic
            return (x[qubit] or z[qubit],)
        paulis = (x[qubit] - z[qubit], z[qubit] - x[qubit], x[qubit] & z[qubit])
        return (x[qubit] | z[qubit],) if all(paulis) else paulis

    for instruction in reversed(list(circuit.without_noise().decomposed().flattened())):
        name, targets = instruction.name, instruction.targets_copy()[::-1]
        if name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            if name == "DETECTOR":
                detector -= 1
                reader = {detector}
            else:
                reader = {first_observable + int(instruction.gate_args_copy()[0])}
            for target in targets:
                if target.is_measurement_record_target:
                    readers[measured + target.value] ^= reader
                if target.pauli_type in "XY":
                    x[target.value] ^= reader
                if target.pauli_type in "YZ":
                    z[target.value] ^= reader
        elif name == "CX":
            for target, control in zip(targets[::2], targets[1::2], strict=True):
                flipped, source = target.value, control.value
                if control.is_measurement_record_target:
                    readers[measured + source] ^= z[flipped]
                elif control.is_qubit_target:
                    x[flipped] ^= x[source]
                    z[source] ^= z[flipped]
                    yield from (*watching(source), *watching(flipped))
        elif name == "MPAD":
            measured -= len(targets)
        else:
            for qubit in (target.value for target in targets):
                if name == "H":
                    x[qubit], z[qubit] = z[qubit], x[qubit]
                elif name == "S":
                    z[qubit] ^= x[qubit]
                elif name == "R":
                    yield from watching(qubit)
                    x[qubit] = z[qubit] = nobody
                elif name == "M":
                    measured -= 1
                    yield from (readers[measured], *watching(qubit))
                    z[qubit] ^= readers.pop(measured)
                    yield from watching(qubit)
