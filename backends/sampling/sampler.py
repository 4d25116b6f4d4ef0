"""Exact shots from a whole fault model, at a cost proportional to the faults that occur.

A column that flips with probability q is the parity of a Poisson count of mean -ln(1 - 2q) / 2. Laid end to end, those
means make a line on which faults fall as one Poisson process. Given their number they fall independently, so the same
line also gives shots with a fixed number of faults, exactly, however unequal the probabilities.
A leak is one more event on that line, which goes on to toss coins along its ion's later stretches. So is a flip
in mid-pulse, which goes on to draw its moment and then the ions that follow it. If it is a leak, it does both.
A leak that lasts until a shelved window fires its herald. Each herald's error is an event too, which flips that bit.
"""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...kernels import cached_kernel, kernel_step
from ..decoding.faults import BurstDraws, FaultModel, stacked
from .tasks import Task, fault_rates

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_AS_THEY_COME = -1
_STRETCHES = 2**16
# While a shot is drawn, a herald's byte holds whether it is wrong, and whether any leak has reached it.
_WRONG, _LEAKED = 1, 2


class _Line(NamedTuple):
    ends: NDArray[np.float64]  # where each column's part of the line ends
    guide: NDArray[np.int32]  # the first column of each of the line's equal stretches: most searches then end at once
    starts: NDArray[np.int64]  # where each column's part of `rows` starts
    rows: NDArray[np.int32]  # the detectors, and then the observables, that the columns flip
    following: NDArray[np.int64]  # as in `Leakage`, whose stretches and effects come after the model's columns
    stays: NDArray[np.float64]
    first_leak: int
    bursts: BurstDraws  # whose roots come next on the line, and whose effects end the columns
    first_burst_column: int
    herald_of_stretch: NDArray[np.int64]
    herald_count: int  # their errors end the line, and their bytes end a shot's row


class Sampler:
    """The endless sequence of shots of one task. A shot depends on the seed, the task and its own index alone."""

    def __init__(self, model: FaultModel, task: Task, seed: int) -> None:
        self._detector_count = model.detectors.shape[0]
        effects = stacked(model.detectors, model.observables)
        following, stays = np.zeros(0, np.int64), np.zeros(0)
        if leakage := model.leakage:
            effects = sparse.csc_array(sparse.hstack([effects, leakage.effects], format="csc"))
            following, stays = leakage.following, leakage.stays
        first_burst_column, tables = effects.shape[1], BurstDraws()
        if bursts := model.bursts:
            effects, tables = sparse.csc_array(sparse.hstack([effects, bursts.effects], format="csc")), bursts.tables
        self._width = effects.shape[0]
        ends = np.cumsum(fault_rates(model, task.scale))
        marks = np.arange(_STRETCHES + 2) * (ends.max(initial=0.0) / _STRETCHES)
        guide = np.searchsorted(ends, marks).astype(np.int32)
        starts, rows = effects.indptr.astype(np.int64), effects.indices.astype(np.int32)
        heralds = (model.heralds.of_stretch, len(model.heralds.ions)) if model.heralds else (np.full(len(stays), -1), 0)
        self._line = _Line(
            ends, guide, starts, rows, following, stays, model.column_count, tables, first_burst_column, *heralds
        )
        self._faults = _AS_THEY_COME if task.faults is None else task.faults
        name = f"{seed} {float(task.scale)!r} {task.faults}".encode()
        self._key = np.uint64(int.from_bytes(hashlib.sha256(name).digest()[:8], "little"))

    def sample(self, start: int, stop: int) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """Detection events and observable flips of the shots from `start` up to `stop`, a row each."""
        return self.sample_with_heralds(start, stop)[:2]

    def sample_with_heralds(
        self, start: int, stop: int
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.uint8]]:
        """The same shots, and then their heralds, in the order of `LeakHeralds`."""
        flips = np.zeros((stop - start, self._width + self._line.herald_count), np.uint8)
        if len(self._line.ends):
            _sample(self._line, self._faults, self._key, start, flips)
        events, flipped, heralds = np.hsplit(flips, [self._detector_count, self._width])
        return events, flipped, (heralds // _LEAKED) ^ (heralds & _WRONG)


@kernel_step()
def _mix(state: Any) -> Any:
    """SplitMix64's output function (Steele, Lea and Flood, 2014)."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


@kernel_step()
def _uniform(state: Any) -> Any:
    return (_mix(state) >> np.uint64(11)) * 2.0**-53


@kernel_step()
def _flip(starts: NDArray[np.int64], rows: NDArray[np.int32], column: int, flips: NDArray[np.uint8]) -> None:
    for entry in range(starts[column], starts[column + 1]):
        flips[rows[entry]] ^= 1


@kernel_step()
def _burst(line: _Line, root: int, state: Any, flips: NDArray[np.uint8]) -> Any:
    """Apply a root, draw its moment and its followers, and give the generator's new state."""
    tables, starts, rows = line.bursts, line.starts[line.first_burst_column :], line.rows
    _flip(starts, rows, tables.effect[root], flips)
    state += _GOLDEN
    overlaps = tables.overlaps[np.searchsorted(tables.elapsed[tables.timing[root]], _uniform(state), side="right")]
    flip, share = tables.flip[tables.start[root] :], tables.share[root]
    turns_rad, beat = tables.turns_rad[tables.first_pair[root] :], tables.beat[tables.first_pair[root] :]
    for ion in range(tables.ion_count[root]):
        state += _GOLDEN
        angle_rad, uniform = share * (turns_rad[ion] * overlaps[beat[ion]]).real, _uniform(state)
        if uniform < angle_rad**2 and uniform < np.sin(angle_rad) ** 2:  # The first test spares most sines.
            _flip(starts, rows, flip[ion], flips)
            _flip(starts, rows, flip[tables.place[root]], flips)
    return _leak(line, tables.stretch[root], state, flips) if len(line.stays) else state


@kernel_step()
def _leak(line: _Line, first: int, state: Any, flips: NDArray[np.uint8]) -> Any:
    """Toss the coins of an ion that leaks in this stretch of its life, and give the generator's new state."""
    here = np.int64(first)
    while here >= 0:
        state += _GOLDEN
        bits = _mix(state)
        for coin in range(2):
            if bits >> np.uint64(coin) & np.uint64(1):
                _flip(line.starts, line.rows, line.first_leak + 2 * here + coin, flips)
        if line.herald_of_stretch[here] >= 0:
            flips[len(flips) - line.herald_count + line.herald_of_stretch[here]] |= _LEAKED
        here = line.following[here] if (bits >> np.uint64(11)) * 2.0**-53 < line.stays[here] else np.int64(-1)
    return state


@cached_kernel(nogil=True)
def _sample(line: _Line, faults: int, key: Any, first_shot: int, flips: NDArray[np.uint8]) -> None:
    ends, guide, starts, rows = line.ends, line.guide, line.starts, line.rows
    length, first_leak, first_root = ends[-1], line.first_leak, line.first_leak + len(line.stays)
    for shot in range(len(flips)):
        state = _mix(key + np.uint64(first_shot + shot) * _GOLDEN)
        position, placed = 0.0, 0
        while placed != faults:
            state += _GOLDEN
            uniform = _uniform(state)
            position = position - np.log1p(-uniform) if faults == _AS_THEY_COME else uniform * length
            if position >= length:
                break
            stretch = int(position / length * _STRETCHES)
            column, last = guide[stretch], min(guide[stretch + 1], len(ends) - 1)
            while column < last:
                middle = (column + last) >> 1
                column, last = (middle + 1, last) if ends[middle] <= position else (column, middle)
            if column >= len(ends) - line.herald_count:
                flips[shot, flips.shape[1] - len(ends) + column] ^= _WRONG
            elif column >= first_root:
                state = _burst(line, column - first_root, state, flips[shot])
            elif column >= first_leak:
                state = _leak(line, column - first_leak, state, flips[shot])
            else:
                for entry in range(starts[column], starts[column + 1]):
                    flips[shot, rows[entry]] ^= 1
            placed += 1
