"""The fault model of a whole program, as samplers and decoders take it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....hardware import InputError, Noise
from ....hardware.faults.paulis import Leaks
from ....hardware.noise import as_noise
from ....hardware.values import Floats, Ints
from ....ir import InvalidProgram, Observable, PulseProgram
from ....ir.checks.program_rules import validate_structure
from ....ir.operations.flow import unrolled_length
from ...decoding.circuit_faults import DetectorChoice, every_detector, merge_columns, observables_basis
from ...decoding.faults import FaultModel
from .bursts import BurstList
from .noisy_program import NoisyProgram
from .propagation import Effect, Walk
from .stim_circuits import noiseless_circuit

MAX_FAULTS = 40_000_000
MAX_STEPS = 5_000_000
# Detector flips, summed over the distinct faults.
MAX_ENTRIES = 100_000_000

_REMEDY = "Use fewer rounds, or check only the gates with --shots 0."


@dataclass(frozen=True, eq=False)
class ProgramFaults(FaultModel):
    """A program's faults, grouped into columns by their effect.

    Args:
        detectors: A 1 wherever the column flips the row's detector.
        observables: The same for the observables.
        fault_column: The column of each primitive fault.
        fault_probability: The probability of each primitive fault.
        kept: The detectors that have rows: row `r` is the program's detector `kept.detectors[r]`.
        drift_hz: The drift, with the sign that gives the larger summed faults.
        leakage: The faults that last, if there are any, with their heralds.
        bursts: The flips in mid-pulse, which take other ions with them, if there are any.
        sources: The source of each run of primitive faults, with its length.
    """

    kept: DetectorChoice
    drift_hz: float


def program_faults(
    program: PulseProgram, noise: str | Path | Noise = "conservative", *, all_detectors: bool = False
) -> ProgramFaults:
    """Every twirled fault of the program's pulses, and the detectors and observables that it flips.

    Args:
        program: A compiled program.
        noise: The noise, or its preset's name or its file.
        all_detectors: Keep every detector. Otherwise only those in the observables' basis are kept, where the circuit
            has such a split.
    """
    validate_structure(program)
    noisy = NoisyProgram(program, as_noise(noise))
    check_size(noisy)
    circuit = noiseless_circuit(noisy, program.flow)
    return fault_model_of(noisy, every_detector(circuit) if all_detectors else observables_basis(circuit))


def check_size(noisy: NoisyProgram) -> None:
    """Refuse a program that is too long to unroll, from its stored blocks alone."""
    faults = sum(runs * noisy.fault_count(block) for block, runs in noisy.runs.items())
    steps = unrolled_length(noisy.blocks, noisy.program.flow)
    for count, limit, what in ((faults, MAX_FAULTS, "faults"), (steps, MAX_STEPS, "instructions")):
        if count > limit:
            raise InputError(
                f"With its repeats unrolled, the program has {count:,} {what}; an error model may have {limit:,}. "
                + _REMEDY
            )


def fault_model_of(noisy: NoisyProgram, choice: DetectorChoice) -> ProgramFaults:
    program = noisy.program
    walk = Walk(noisy, program.flow, choice.detectors)
    columns, burst_list = _EffectPairs(), BurstList(walk.chains)
    for faults, first, second in walk.faults():
        alone = burst_list.take(faults, first)
        if not isinstance(faults, Leaks):
            columns.add(faults.source, alone, first, second)
    if walk.random:
        raise InvalidProgram("A detector or an observable is random without noise. `ionmux verify` says which.")
    indices = [step.index for block in program.blocks for step in block if isinstance(step, Observable)]
    detector_count, leakage, bursts = len(choice.detectors), None, None
    effects = _effect_columns(list(walk.effects), detector_count, max(indices, default=-1) + 1)
    if burst_list:
        bursts = burst_list.bursts(effects, columns.add("mid_pulse", *burst_list.stand_ins()))
    if walk.chains:
        stand_ins = columns.add("leakage", *walk.chains.stand_ins())
        leakage = walk.chains.leakage(effects, len(stand_ins), noisy.noise.measurement_error)
    model = replace(columns.model(effects, detector_count), leakage=leakage, bursts=bursts)
    return ProgramFaults(**vars(model), kept=choice, drift_hz=noisy.worse.drift_hz)


def _effect_columns(effects: list[Effect], detector_count: int, observable_count: int) -> sparse.csc_array:
    """A column for each effect, with the detectors' rows and then the observables'."""
    starts = np.cumsum([0, *map(len, effects)])
    _check_entries(int(starts[-1]))
    rows = np.fromiter((row for effect in effects for row in effect), np.int32, starts[-1])
    rows = np.where(rows < 0, detector_count - 1 - rows, rows)
    shape = (detector_count + observable_count, len(effects))
    columns = sparse.csc_array((np.ones(len(rows), np.uint8), rows, starts.astype(np.int32)), shape=shape)
    columns.sort_indices()
    return columns


def _check_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise InputError(
            f"The error model would hold {entries:,} detector flips; it may hold {MAX_ENTRIES:,}. {_REMEDY}"
        )


class _EffectPairs:
    """Faults as pairs of effect numbers, packed into one integer and made distinct a batch at a time."""

    _BATCH = 500_000

    def __init__(self) -> None:
        self._waiting: list[NDArray[np.int64]] = [np.zeros(0, np.int64)]
        self._waiting_count = self._count = 0
        self._sources: list[tuple[str, int]] = []
        self._batches: list[tuple[NDArray[np.int64], NDArray[np.int32]]] = []
        self._probabilities = [np.zeros(0)]

    def add(self, source: str, probability: Floats, first: Ints, second: Ints | int = 0) -> range:
        """Gives the places of the faults that matter, which are the only ones stored."""
        matters = (first != second) & (probability > 0)
        first, second = first[matters], np.broadcast_to(second, len(first))[matters]
        self._waiting.append(np.maximum(first, second) << 32 | np.minimum(first, second))
        self._probabilities.append(probability[matters])
        self._sources.append((source, len(first)))
        self._waiting_count += len(first)
        self._count += len(first)
        if self._waiting_count > self._BATCH:
            self._close_batch()
        return range(self._count - len(first), self._count)

    def _close_batch(self) -> None:
        pairs, place = np.unique(np.concatenate(self._waiting), return_inverse=True)
        self._batches.append((pairs, place.astype(np.int32)))
        self._waiting, self._waiting_count = [np.zeros(0, np.int64)], 0

    def model(self, sites: sparse.csc_array, detector_count: int) -> FaultModel:
        self._close_batch()
        pairs = np.sort(np.concatenate([pairs for pairs, _ in self._batches]))
        pairs = pairs[np.diff(pairs, prepend=-1) > 0][::-1]  # Several times quicker than np.unique's hash table.
        first, second, sizes = pairs >> 32, pairs & (2**32 - 1), np.diff(sites.indptr)
        _check_entries(int(sizes[first].sum() + sizes[second].sum()))
        effects = sparse.csc_array(sites[:, first] != sites[:, second], dtype=np.uint8)
        # No pair is empty, so with one certain fault for each, `fault_column` says where each pair went.
        merged = merge_columns(
            effects[:detector_count], effects[detector_count:], np.arange(len(pairs)), np.ones(len(pairs))
        )
        rising, column = pairs[::-1].copy(), merged.fault_column[::-1]
        fault_column = np.concatenate([column[np.searchsorted(rising, own)][place] for own, place in self._batches])
        probability = np.concatenate(self._probabilities)
        return replace(merged, fault_column=fault_column, fault_probability=probability, sources=tuple(self._sources))
