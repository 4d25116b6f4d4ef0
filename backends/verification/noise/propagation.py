"""What a Pauli fault flips, found by walking a program backwards from its detectors and observables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ....hardware import InputError
from ....hardware.faults.paulis import Faults, Leaks
from ....hardware.values import Ints
from ....ir import Clifford, ConditionalPauli, Detector, Measure, Observable, Pad, Reset
from ....ir.circuit import single_qubit_cliffords
from ....ir.operations.flow import Flow, run_counts, unrolled
from ..steps import Entangle, NoisyStep
from .leakage import LeakChains
from .noisy_program import NoisyProgram

# Detectors by their row, and observable k as -1 - k.
Effect = frozenset[int]
NOTHING: Effect = frozenset()

# Beyond this, detectors that never close would make the walk quadratic in the rounds.
MAX_OPEN_DETECTORS = 20_000


class Walk:
    """`watched` lists the detectors that are rows, by their number in the flow; None is all of them.

    After the walk, `random` holds what is not deterministic, with the ion whose measurement or reset shows it.
    """

    def __init__(self, noisy: NoisyProgram, flow: Flow, watched: NDArray[np.int64] | None = None) -> None:
        self._noisy, self._flow = noisy, flow
        self._rows = None if watched is None else {detector: row for row, detector in enumerate(watched.tolist())}
        ion_count = noisy.program.device.ion_count
        self._x, self._z = [NOTHING] * ion_count, [NOTHING] * ion_count
        self._readers: defaultdict[int, Effect] = defaultdict(frozenset)
        self._result = 0
        self._detector = sum(
            runs * sum(isinstance(step, Detector) for step in noisy.program.blocks[block])
            for block, runs in run_counts(flow).items()
        )
        self.random: dict[int, int] = {}
        self.effects: dict[Effect, int] = {NOTHING: 0}
        # The number of each site's effect, as `Faults.site_numbers` counts sites. It is stale for a changed ion.
        self._numbers = np.zeros(3 * ion_count, dtype=np.int64)
        self._changed: set[int] = set()
        self.chains = LeakChains(ion_count, self.numbered) if noisy.noise.leaks else None

    def faults(self, *, keep_effects: bool = True) -> Iterator[tuple[Faults, Ints, Ints]]:
        """Walk, yielding every group of faults, last first, with the numbers in `effects` of each fault's two parts.

        A fault flips nothing if they are equal. Without `keep_effects` they serve only for that, and memory is bounded.
        A leak's numbers serve only for that too: `chains` holds what it does.
        """
        for block in unrolled(self._flow, backwards=True):
            if not keep_effects and len(self.effects) > 4 * len(self._numbers):
                self.effects, self._changed = {NOTHING: 0}, set(range(len(self._x)))
            for step in self._noisy.steps(block, backwards=True):
                if self.chains and isinstance(step, Leaks):
                    yield step, self.chains.add(step), np.zeros(len(step.first), np.int64)
                elif isinstance(step, Faults):
                    numbers = np.append(self.numbered()[step.site_numbers], 0)
                    yield step, numbers[step.first], numbers[step.second]
                else:
                    self._undo(step)
                    if self.chains:
                        self.chains.pass_back(step)
        self._reach_start()

    def numbered(self) -> Ints:
        """For X, Y and Z on each ion at this point of the walk, the number of its effect. Few of those differ."""
        if self._changed:
            known, x, z, ions = self.effects, self._x, self._z, sorted(self._changed)
            effects = (effect for ion in ions for effect in (x[ion], x[ion] ^ z[ion], z[ion]))
            numbers = [known.setdefault(effect, len(known)) for effect in effects]
            self._numbers.reshape(-1, 3)[ions] = np.reshape(numbers, (-1, 3))
            self._changed.clear()
        return self._numbers

    def without_faults(self) -> None:
        """Walk, only to fill `random`."""
        for block in unrolled(self._flow, backwards=True):
            for step in reversed(self._noisy.blocks[block]):
                self._undo(step)
        self._reach_start()

    def _reach_start(self) -> None:
        for ion in range(len(self._z)):
            self._collapse(ion)

    def _flipped_by(self, ion: int, pauli: str) -> Effect:
        return self._x[ion] if pauli == "X" else self._z[ion] if pauli == "Z" else self._x[ion] ^ self._z[ion]

    def _undo(self, step: NoisyStep) -> None:
        x, z = self._x, self._z
        if isinstance(step, Clifford):
            ion, (of_x, of_z) = step.target, _images(step.name)
            x[ion], z[ion] = self._flipped_by(ion, of_x), self._flipped_by(ion, of_z)
            self._changed.add(ion)
        elif isinstance(step, Entangle):
            for first, second in step.pairs:
                if both := x[first] ^ x[second]:
                    z[first] ^= both
                    z[second] ^= both
                    self._changed.update((first, second))
                    _check_width(both)
        elif isinstance(step, Reset):
            self._collapse(step.target)
            x[step.target] = NOTHING
        elif isinstance(step, Measure | Pad):
            self._result -= 1
            readers = self._readers.pop(self._result, NOTHING)
            if isinstance(step, Measure):
                self._collapse(step.target)
                x[step.target] ^= readers
                _check_width(x[step.target])
        elif isinstance(step, ConditionalPauli) and step.record is not None:
            self._read([step.record], self._flipped_by(step.target, step.pauli))
        elif isinstance(step, Detector):
            self._detector -= 1
            row = self._detector if self._rows is None else self._rows.get(self._detector)
            if row is not None:
                self._read(step.records, frozenset([row]))
        elif isinstance(step, Observable):
            observable = frozenset([-1 - step.index])
            self._read(step.records, observable)
            for ion, pauli in step.paulis:
                x[ion] ^= observable if pauli != "X" else NOTHING
                z[ion] ^= observable if pauli != "Z" else NOTHING
                self._changed.add(ion)

    def _read(self, records: Sequence[int], readers: Effect) -> None:
        for record in records:
            self._readers[self._result + record] ^= readers

    def _collapse(self, ion: int) -> None:
        """The ion is in an eigenstate of Z here, so whatever Z would flip is random."""
        for row in self._z[ion]:
            self.random.setdefault(row, ion)
        self._z[ion] = NOTHING
        self._changed.add(ion)


def _check_width(effect: Effect) -> None:
    if len(effect) > MAX_OPEN_DETECTORS:
        raise InputError(
            f"One fault flips over {MAX_OPEN_DETECTORS:,} detectors. Make each detector compare a result with the "
            "round before, or use fewer rounds."
        )


@cache
def _images(clifford: str) -> tuple[str, str]:
    tableau = single_qubit_cliffords()[clifford]
    return "IXYZ"[tableau.x_output(0)[0]], "IXYZ"[tableau.z_output(0)[0]]
