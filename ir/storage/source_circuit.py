"""The circuit that a program was compiled from, as the program stores it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import stim

from ...files.errors import InvalidProgram, located
from ..circuit import QubitRole
from ..operations.flow import MAX_REPEATS, Repeat, assemble, validate_flow
from ..operations.records import Record
from ..rounds.stim_steps import Pieces, lines_of, piece_of

_NOT_ONE_INSTRUCTION = re.compile(r"\A\W*REPEAT|[\r\n]", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class QubitGroup(Record):
    """The qubits that were compiled with one role and one resting frame."""

    role: QubitRole
    frame: str
    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Source(Record):
    """The noiseless source circuit: blocks of lines in stim's language, and the flow in which they run.

    `counted_cycles` is how often its checks come round, and `stated_cycles` the count that the user gave in its place.
    `cycle_gates` is the number of entangling gates in the cycle.
    """

    blocks: tuple[tuple[str, ...], ...]
    flow: tuple[int | Repeat, ...]
    qubits: tuple[QubitGroup, ...]
    cycle_gates: int
    counted_cycles: int
    stated_cycles: int | None = None

    @property
    def cycles(self) -> int:
        return self.stated_cycles or self.counted_cycles

    def validate(self) -> None:
        """All but the lines' own syntax, which `pieces` reads."""
        with located("The stored source", InvalidProgram):
            validate_flow(self.flow, len(self.blocks))
        for number, block in enumerate(self.blocks):
            if line := next(filter(_NOT_ONE_INSTRUCTION.search, block), None):
                raise InvalidProgram(
                    f"The stored source's block {number} has the line {line!r:.60}. Each line is one instruction, and "
                    "repeats go in the flow. Compile again."
                )
        if not all(1 <= count <= MAX_REPEATS for count in (self.counted_cycles, self.cycles)):
            raise InvalidProgram(f"The stored source's cycles are not from 1 to {MAX_REPEATS:,}. Compile again.")

    def pieces(self) -> Pieces:
        try:
            return Pieces(tuple(map(piece_of, self.blocks)), self.flow)
        except (ValueError, IndexError) as error:
            reason = " ".join(str(error).split())[:200].rstrip(".")
            raise InvalidProgram(f"stim cannot read the stored source: {reason!r}. Compile again.") from None

    def to_stim(self) -> stim.Circuit:
        """The source as one circuit, on its own qubits."""
        return stim_circuit(self.pieces())


@dataclass(frozen=True, slots=True)
class LogicalSource(Record):
    """The circuit on blocks of a code that the source encodes. It names things, and the pulses are not held to it.

    `blocks` has the blocks' numbers as `lines` use them. The data qubits of the i-th are the `n` from i n on, and hold
    `k` logical qubits. `actions` say what each relabelling does to those.
    """

    code: str
    n: int
    k: int
    blocks: tuple[int, ...]
    lines: tuple[str, ...]
    actions: tuple[str, ...] = ()

    def validate(self, data_qubits: set[int]) -> None:
        count = len(self.blocks) * self.n
        if not 0 < self.k <= self.n or not 0 < count == len(data_qubits) or data_qubits != set(range(count)):
            raise InvalidProgram(
                f"The logical circuit has {len(self.blocks):,} block(s) of {self.n:,} qubits with {self.k:,} logical "
                f"one(s), which are not the table's {len(data_qubits):,} data qubits. Compile again."
            )


def stim_circuit(pieces: Pieces) -> stim.Circuit:
    blocks = [stim.Circuit("\n".join(lines_of(block))) for block in pieces.blocks]
    return assemble(pieces.flow, blocks.__getitem__)


def grouped(qubits: Iterable[tuple[int, QubitRole, str]]) -> tuple[QubitGroup, ...]:
    """From each qubit with its role and frame."""
    groups: defaultdict[tuple[QubitRole, str], list[int]] = defaultdict(list)
    for qubit, role, frame in sorted(qubits):
        groups[role, frame].append(qubit)
    return tuple(QubitGroup(role, frame, tuple(members)) for (role, frame), members in groups.items())
