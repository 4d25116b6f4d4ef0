"""What a circuit stores: how many logical qubits, in which basis, and whether it is a memory at all.

All of it is read from the operators that the observables and the detectors stand for in mid-experiment, between two
rounds. Two observables that differ by checks are the same one.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import stim

from ...ir import InvalidProgram, Observable, PulseProgram
from ...ir.operations.flow import cut_short, unrolled, unrolled_length
from ...ir.rounds.stim_steps import Piece, Pieces, as_written, gives_result, lines_of, packed, steps_of
from ..parity_rank import bit_mask, rank_of_masks
from .checks.without_source import is_css_memory

_MOST_STEPS = 500_000
_MEASURED = (
    "its observables are products of its checks, as in a logical measurement, so judge it by the shots that fail"
)
_NOT_HELD = "no qubit holds its observables from one round to the next"


@dataclass(frozen=True)
class StoredQubits:
    """The logical qubits that a circuit's observables test.

    Attributes:
        count: How many. X and Z of one qubit count once, and so does an observable that is given twice.
        basis: "X", "Z", "both", or None for any other single one.
        exposed: How many would fail by dephasing if they were bare and in the same state: none in the Z basis.
        exposed_at_rest: The same for the ions, which may rest in other frames than the circuit's qubits.
        no_memory: Why the circuit is no memory. Empty if it is one.
    """

    count: int
    basis: str | None = None
    exposed: int = 0
    exposed_at_rest: int = 0
    no_memory: str = ""


def declared_qubits(program: PulseProgram) -> StoredQubits:
    """A qubit for each observable, for a program that cannot be followed."""
    return StoredQubits(len({step.index for block in program.blocks for step in block if isinstance(step, Observable)}))


def written_out(pieces: Pieces) -> Piece:
    """The steps in order, with long repeats cut short. Raises `InvalidProgram` if they are still too many."""
    for flow in (cut_short(pieces.flow, 12), cut_short(pieces.flow, 2)):
        if unrolled_length(pieces.blocks, flow) <= _MOST_STEPS:
            return tuple(step for block in unrolled(flow) for step in pieces.blocks[block])
    raise InvalidProgram("The circuit is too long to follow.")


def stored_qubits(program: PulseProgram) -> StoredQubits:
    if not declared_qubits(program).count:
        return StoredQubits(0, no_memory="it has no observables")
    try:
        source = program.source
        pieces, qubits = packed(source.pieces() if source else as_written(steps_of(program.to_stim())))
        observables, checks = _operators(written_out(pieces))
    except (InvalidProgram, ValueError, IndexError):
        return declared_qubits(program)

    def independent(operators: Sequence[stim.PauliString], parts: slice = slice(2)) -> int:
        return rank_of_masks(_masks([*checks, *operators], parts)) - rank_of_masks(_masks(checks, parts))

    if not (rank := independent(observables)):
        return StoredQubits(0, no_memory=_MEASURED if any(each.weight for each in observables) else _NOT_HELD)
    watched = {qubit for check in checks for qubit in check.pauli_indices()}
    guarded = [stim.PauliString([p * (q in watched) for q, p in enumerate(each)]) for each in observables]
    no_memory = ""
    if not any(each.weight for each in guarded):
        no_memory = "no check watches the qubits that it stores, which are bare themselves"
    elif program.cycles == 1 and not is_css_memory(program):
        no_memory = "its checks do not come round again"
    if independent(guarded) == rank:  # This leaves out a reference qubit, through which both bases are tested at once.
        observables = guarded

    clashes = (bit_mask(np.array([not one.commutes(other) for other in observables])) for one in observables)
    count = rank - rank_of_masks(clashes) // 2
    x_part, z_part = slice(0, 1), slice(1, 2)
    exposed = independent(observables, x_part)
    basis = "both" if rank == 2 * count else "Z" if not exposed else None if independent(observables, z_part) else "X"
    frame_of = {placed.qubit: placed.frame for placed in program.qubits if source and placed.frame != "I"}
    frames = {node: frame_of[qubit] for node, qubit in enumerate(qubits) if qubit in frame_of}
    observables, checks = _turned(observables, frames), _turned(checks, frames)
    return StoredQubits(count, basis, min(count, exposed), min(count, independent(observables, x_part)), no_memory)


def _operators(steps: Piece) -> tuple[list[stim.PauliString], list[stim.PauliString]]:
    """Those of the observables, and those of the detectors, at the experiment's middle."""
    middle = _middle(steps)
    circuit = stim.Circuit("\n".join([*lines_of(steps[:middle]), "TICK", *lines_of(steps[middle:])]))
    regions = circuit.detecting_regions(ticks=[0], ignore_anticommutation_errors=True)
    observables = [region[0] for target, region in regions.items() if target.is_logical_observable_id()]
    return observables, [region[0] for target, region in regions.items() if target.is_relative_detector_id()]


def _middle(steps: Piece) -> int:
    """After the middle one of the detections that gates follow; or else after the gates, or before any result."""
    last_gate = max((place for place, step in enumerate(steps) if step.kind in ("gate", "product")), default=None)
    if last_gate is None:
        return next((place for place, step in enumerate(steps) if gives_result(step)), len(steps) // 2)
    pairs = enumerate(pairwise(steps[: last_gate + 1]), 1)
    ends = [place for place, (one, following) in pairs if gives_result(one) and not gives_result(following)]
    return ends[len(ends) // 2] if ends else last_gate + (steps[last_gate].kind == "gate")


def _masks(operators: Iterable[stim.PauliString], parts: slice) -> Iterable[int]:
    """Each operator's X part, its Z part, or the two side by side."""
    return (bit_mask(np.concatenate(operator.to_numpy()[parts])) for operator in operators)


def _turned(operators: list[stim.PauliString], frames: Mapping[int, str]) -> list[stim.PauliString]:
    turns = stim.Circuit("\n".join(f"{frame} {node}" for node, frame in frames.items()))
    return [operator.after(turns) for operator in operators]
