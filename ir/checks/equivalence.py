"""Proof that a program's pulses do what its source does.

Blocks are compared one with one, and each pair once however often it runs. Where one hands over to the next, the qubits
may differ from the source's by their resting frames. These cancel from block to block, so the proof holds whatever the
program says they are. Where blocks do not match, the stretch between two repeats is compared as one, and then the whole
experiment written out, so that a difference which cancels later is none.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import stim

from ...files.errors import InvalidProgram
from ...hardware.values import Floats
from ..operations.flow import Flow, Repeat, describe_flow, run_counts, unrolled, unrolled_length
from ..rounds.rolling import rolled
from ..rounds.stim_steps import Piece, Pieces, as_written, gives_result, piece_of, steps_of
from ..storage.content import ProgramContent
from .native import block_lines, gate_angles_rad
from .stretches import Stretch, action_difference, annotation_difference, inverse_of

# What several blocks may amount to when they are compared as one: a few seconds' work. The time goes as the steps
# times the qubits, and as the square of the results.
_MOST_STEPS = 500_000
_MOST_STEPS_TIMES_QUBITS = 2 * 10**8
_MOST_RESULTS = 20_000


def check_equivalent(source: stim.Circuit, program: ProgramContent) -> None:
    """Raise `InvalidProgram`, naming what differs, unless the program's pulses perform the noiseless source circuit.

    They must act alike on every input, give the same results in the same order, and have the same detectors and
    observables.

    Args:
        source: The circuit, on the qubits of the program's table.
        program: A well-formed program whose gates meet their angles.
    """
    proof = _Proof(program, gate_angles_rad(program))
    written = as_written(steps_of(source))
    if proof.local_differences(written):
        require_equal(rolled(source)[0], program)


def require_equal(source: Pieces, program: ProgramContent) -> None:
    if found := differences(source, program, gate_angles_rad(program)):
        raise InvalidProgram(found[0])


def differences(source: Pieces, program: ProgramContent, angles_rad: Sequence[Floats]) -> list[str]:
    """A sentence for each place where the program is not the source. `angles_rad` are those of each slot's gates."""
    proof = _Proof(program, angles_rad)
    if not (found := proof.local_differences(source)):
        return []
    if not (proof.is_short(source) and proof.is_short(proof.played)):
        return [*found[:-1], f"{found[-1]} The experiment is too long to show whether a later step undoes this."]
    whole = proof.difference(source, tuple(unrolled(source.flow)), tuple(unrolled(program.flow)), False, False)
    if whole and _shape(source.flow) != _shape(program.flow):
        return [f"{found[0]} Written out, the program {whole}."]
    return found if whole else []


class _BlockRun(NamedTuple):
    """The blocks between one start or end of a repeat and the next, and the counts of the repeats around them."""

    counts: tuple[int, ...]
    blocks: tuple[int, ...]


def _runs(flow: Flow, counts: tuple[int, ...] = ()) -> Iterator[_BlockRun]:
    blocks: list[int] = []
    for step in flow:
        if isinstance(step, Repeat):
            yield _BlockRun(counts, tuple(blocks))
            yield from _runs(step.body, (*counts, step.count))
            blocks = []
        else:
            blocks.append(step)
    yield _BlockRun(counts, tuple(blocks))


def _shape(flow: Flow) -> list[tuple[int, ...]]:
    return [run.counts for run in _runs(flow)]


class _Proof:
    def __init__(self, program: ProgramContent, angles_rad: Sequence[Floats]) -> None:
        qubit_on = {placed.ion: placed.qubit for placed in program.qubits}
        lines = (block_lines(program, block, angles_rad, qubit_on.__getitem__) for block in range(len(program.blocks)))
        self.played = Pieces(tuple(map(piece_of, lines)), program.flow)
        self._qubit_count = len(qubit_on)
        frames = [(placed.qubit, placed.frame) for placed in program.qubits if placed.frame != "I"]
        self._enter = piece_of(f"{frame} {qubit}" for qubit, frame in frames)
        self._leave = piece_of(f"{inverse_of(frame)} {qubit}" for qubit, frame in frames)

    def local_differences(self, source: Pieces) -> list[str]:
        """None at all is a proof. Those that are found may yet cancel."""
        wanted, played = list(_runs(source.flow)), list(_runs(self.played.flow))
        if _shape(source.flow) != _shape(self.played.flow):
            own, other = (describe_flow(flow)[:200] for flow in (self.played.flow, source.flow))
            return [f"The program's repeats are not the source circuit's: its flow is {own}, and the source's {other}."]

        @cache
        def difference(ours: tuple[int, ...], theirs: tuple[int, ...], enters: bool, leaves: bool) -> str | None:
            found = self.difference(source, ours, theirs, enters, leaves)
            return found and f"{_place(theirs)} {found}."

        sentences: list[str] = []
        for number, (expected, found) in enumerate(zip(wanted, played, strict=True)):
            enters, leaves = number > 0, number < len(played) - 1
            pairs = _paired(expected.blocks, found.blocks, len(source.blocks))
            parts = [
                difference(*pair, enters or place > 0, leaves or place < len(pairs) - 1)
                for place, pair in enumerate(pairs)
            ]
            if any(parts) and self.is_short(Pieces(self.played.blocks, found.blocks)):
                parts *= bool(difference(expected.blocks, found.blocks, enters, leaves))
            sentences += filter(None, parts)
        return list(dict.fromkeys(sentences))

    def difference(
        self, source: Pieces, ours: Iterable[int], theirs: Iterable[int], enters: bool, leaves: bool
    ) -> str | None:
        """Between these blocks of the source and of the program, which `enters` and `leaves` in its resting frames."""
        wanted, played = _joined(source.blocks, ours), _joined(self.played.blocks, theirs)
        if enters != leaves or any(step.qubits for step in played):
            played = (*self._enter * enters, *played, *self._leave * leaves)
        stretches = Stretch(wanted), Stretch(played)
        return annotation_difference(*stretches, is_last=not leaves) or action_difference(*stretches)

    def is_short(self, pieces: Pieces) -> bool:
        most_steps = min(_MOST_STEPS, _MOST_STEPS_TIMES_QUBITS / (1 + self._qubit_count))
        results = sum(runs * sum(map(gives_result, pieces.blocks[n])) for n, runs in run_counts(pieces.flow).items())
        return unrolled_length(*pieces) <= most_steps and results <= _MOST_RESULTS


def _joined(blocks: Sequence[Piece], numbers: Iterable[int]) -> Piece:
    return tuple(chain.from_iterable(blocks[number] for number in numbers))


def _paired(
    wanted: tuple[int, ...], played: tuple[int, ...], stored: int
) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """One block with one, if they can be. The program may have added blocks, to enter and leave its frames."""
    if wanted and sum(block < stored for block in played) == len(wanted):
        remaining = iter(wanted)
        return [((next(remaining),) if block < stored else (), (block,)) for block in played]
    return [(wanted, played)]


def _place(blocks: tuple[int, ...]) -> str:
    if len(blocks) > 1:
        return f"The stretch from block {blocks[0]} to block {blocks[-1]}"
    return f"Block {blocks[0]}" if blocks else "Beside a repeat, the program"
