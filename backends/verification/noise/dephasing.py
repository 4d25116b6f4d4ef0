"""Which qubits dephase when, under each reading of the paper."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....hardware import Noise
from ....hardware.faults.idling import dephasing_probability
from ....hardware.faults.paulis import Faults, flips
from ....ir import Measure, PulseProgram, Reset, Slot
from ....ir.operations.flow import unrolled
from ....ir.operations.pulses import Instruction

Mask = NDArray[np.bool_]

READINGS = {
    "all": "every qubit dephases in every slot",
    "active": "data qubits dephase in every slot, and an ancilla from its first gate to its last",
    "data": "only data qubits dephase",
}


def dephasing(noise: Noise, ions: ArrayLike, time_s: ArrayLike) -> Faults:
    return flips("dephasing", ions, "Z", dephasing_probability(noise, time_s))


def dephases_when_driven(program: PulseProgram, reading: str) -> Mask:
    """Under every reading but "data", a qubit dephases during its own gates."""
    dephases = np.full(program.device.ion_count, reading != "data")
    dephases[[qubit.ion for qubit in program.qubits if qubit.role == "data"]] = True
    return dephases


def dephasing_masks(program: PulseProgram, reading: str) -> list[Mask]:
    """For each block, the ions that dephase: row 2k in the interval before its slot k, row 2k + 1 in that slot."""
    placed, data = np.zeros((2, program.device.ion_count), dtype=bool)
    placed[list(program.qubit_on)] = True
    data[[qubit.ion for qubit in program.qubits if qubit.role == "data"]] = True
    if reading != "active":
        rows = (2 * sum(isinstance(step, Slot) for step in block) + 1 for block in program.blocks)
        return [np.broadcast_to(placed if reading == "all" else data, (count, len(data))) for count in rows]
    order = list(unrolled(program.flow, most_passes=2))
    since = _entangled(program.blocks, order, len(data))
    until = _entangled([block[::-1] for block in program.blocks], order[::-1], len(data))
    return [data | (begun & unfinished[::-1]) for begun, unfinished in zip(since, until, strict=True)]


def _entangled(blocks: Sequence[Sequence[Instruction]], order: list[int], ion_count: int) -> list[Mask]:
    """Whether each ion has had a gate since it was last reset or measured, on any run of the block."""
    nobody = np.zeros(ion_count, dtype=bool)
    ends = [(_through(block, nobody)[-1], _through(block, ~nobody)[-1]) for block in blocks]
    on_entry, state = np.zeros((len(blocks), ion_count), dtype=bool), nobody
    for number in order:
        on_entry[number] |= state
        state = np.where(state, ends[number][1], ends[number][0])
    return [_through(block, entry) for block, entry in zip(blocks, on_entry, strict=True)]


def _through(block: Sequence[Instruction], on_entry: Mask) -> Mask:
    state, rows = on_entry.copy(), []
    for step in block:
        if isinstance(step, Slot):
            rows.append(state.copy())
            state[[pulse.ion for pulse in step.pulses]] = True
            rows.append(state.copy())
        elif isinstance(step, Reset | Measure):
            state[step.target] = False
    return np.array([*rows, state])
