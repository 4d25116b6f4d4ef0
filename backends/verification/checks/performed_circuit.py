"""Whether the pulses perform a circuit, with the parities that the program declares, and equal to its source."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np
import stim

from ....ir import Detector, InvalidProgram, PulseProgram
from ....ir.checks.equivalence import differences
from ....ir.circuit import single_qubit_cliffords, then
from ....ir.operations.flow import Flow, cut_short, unrolled, unrolled_length
from ....ir.operations.instructions import validate_records
from ....ir.rounds.stim_steps import Pieces, packed
from ....ir.storage.source_circuit import Source, stim_circuit
from ...wording import counted
from ..noise.noisy_program import NoisyProgram
from ..noise.propagation import Walk
from ..noise.stim_circuits import noiseless_circuit
from ..steps import merged

_MOST_STEPS = 500_000


def wrong_basis_changes(noisy: NoisyProgram) -> Iterator[str]:
    """With its rotations, a gate must be a controlled Pauli, signs included, and other ions must be left alone."""
    for number, (slot, frames) in enumerate(zip(noisy.program.slots, noisy.frames, strict=True)):
        into, back = map(merged, frames)
        turns = {ion: (into.get(ion, "I"), back.get(ion, "I")) for ion in into | back}
        for control, target in slot.gates:
            if not _is_controlled_pauli(turns.pop(control.ion, ("I", "I")), turns.pop(target.ion, ("I", "I"))):
                yield (
                    f"Slot {number}: the rotations and spin phases of ions {control.ion} and {target.ion} do not make "
                    "their gate a controlled Pauli. One is missing, extra or reversed."
                )
        for ion, turn in turns.items():
            if then(*turn) != "I":
                yield f"Slot {number}: ion {ion} has no gate, but the slot's rotations leave it turned."


@cache
def _is_controlled_pauli(control: tuple[str, str], target: tuple[str, str]) -> bool:
    into, back = (
        single_qubit_cliffords()[a] + single_qubit_cliffords()[b] for a, b in zip(control, target, strict=True)
    )
    gate = into.then(stim.Tableau.from_named_gate("SQRT_XX")).then(back)
    return any(gate == stim.Tableau.from_named_gate(f"{p}C{q}") for p, q in product("XYZ", repeat=2))


def short_flow(noisy: NoisyProgram) -> Flow | None:
    """The flow with long repeats cut, so that checks take the same time for any count; None if no cut will do."""
    program = noisy.program
    limit = max(_MOST_STEPS, 4 * sum(map(len, noisy.blocks)))
    for flow in (cut_short(program.flow, 12), program.flow, cut_short(program.flow, 2), cut_short(program.flow, 1)):
        if unrolled_length(noisy.blocks, flow) <= limit and _has_its_records(program, flow):
            return flow
    return None


def _has_its_records(program: PulseProgram, flow: Flow) -> bool:
    try:
        validate_records(program.blocks, flow)
    except InvalidProgram:
        return False
    return True


def random_parities(noisy: NoisyProgram, flow: Flow, equals_source: bool) -> Iterator[str]:
    walk = Walk(noisy, flow)
    walk.without_faults()
    if not walk.random or (flow != noisy.program.flow and _stim_accepts(noisy)):
        return
    names = _Names(noisy.program, flow)
    cause = "A pulse is missing, extra or on the wrong ion."
    if equals_source:
        cause = "The source circuit has this fault too: correct it there."
    for row, ion in sorted(walk.random.items(), key=lambda item: (item[0] < 0, abs(item[0]))):
        yield (
            f"{names[row]} is random without noise: ion {ion} is prepared or measured in another basis than it needs. "
            f"{cause}"
        )


def _stim_accepts(noisy: NoisyProgram) -> bool:
    """Cutting a repeat can itself break a parity. stim judges the whole circuit, and folds repeats that settle."""
    try:
        noiseless_circuit(noisy, noisy.program.flow).detector_error_model()
    except ValueError:
        return False
    return True


def odd_parities(noisy: NoisyProgram, flow: Flow) -> list[str]:
    """The names of the detectors and observables that are 1 without noise."""
    detectors, observables = noiseless_circuit(noisy, flow).reference_detector_and_observable_signs()
    names = _Names(noisy.program, flow)
    return list(dict.fromkeys(names[row] for row in (*np.flatnonzero(detectors), *(-1 - np.flatnonzero(observables)))))


def source_has_odd_parities(source: Source) -> bool:
    """True also if that cannot be told quickly."""
    try:
        blocks, flow = source.pieces().blocks, cut_short(source.flow, 12)
        if unrolled_length(blocks, flow) > _MOST_STEPS:
            return True
        signs = stim_circuit(packed(Pieces(blocks, flow))[0]).reference_detector_and_observable_signs()
    except (InvalidProgram, ValueError, IndexError):
        return True
    return any(map(np.any, signs))


class _Names:
    """Detectors by their place in a stored block, which does not depend on the round."""

    def __init__(self, program: PulseProgram, flow: Flow) -> None:
        counts = [sum(isinstance(step, Detector) for step in block) for block in program.blocks]
        self._places = [(block, place) for block in unrolled(flow) for place in range(counts[block])]

    def __getitem__(self, row: int) -> str:
        return f"Observable {-1 - row}" if row < 0 else "Block {}'s detector {}".format(*self._places[row])


def source_differences(noisy: NoisyProgram, source: Source) -> list[str]:
    """Between the circuit that the pulses perform and the source. Every rotation must be Clifford."""
    try:
        return differences(source.pieces(), noisy.program, [slot.angle_rad for slot in noisy.still.slots])
    except InvalidProgram as error:
        return [str(error)]


def table_differences(program: PulseProgram, source: Source) -> Iterator[str]:
    """The ions need no check of their own: the proof reads the pulses through them."""
    compiled = {qubit: group for group in source.qubits for qubit in group.qubits}
    for placed in program.qubits:
        if (group := compiled.pop(placed.qubit, None)) is None:
            yield f"The qubit table has qubit {placed.qubit}, which the source does not."
        elif placed.role != group.role:
            yield f"The qubit table gives qubit {placed.qubit} the role {placed.role}; the source's is {group.role}."
        elif placed.frame != group.frame:
            yield f"The qubit table rests qubit {placed.qubit} in {placed.frame}; it was compiled for {group.frame}."
    yield from (f"The qubit table lacks the source's qubit {qubit}." for qubit in compiled)


def cycle_differences(program: PulseProgram, source: Source) -> Iterator[str]:
    if program.cycles != source.cycles:
        yield (
            f"The program says that it runs {counted(program.cycles, 'cycle')}, and its source {source.cycles:,}. "
            "To count them otherwise, pass --cycles."
        )
    if program.cycle_gates != source.cycle_gates:
        yield (
            f"The program's cycle_block, {program.cycle_block}, has {counted(program.cycle_gates, 'gate')}, where the "
            f"source's cycle has {source.cycle_gates:,}."
        )
