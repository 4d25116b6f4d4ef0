"""The first level: a Clifford circuit on qubits, with one kind of entangling gate, and the order that it must keep."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Literal

import stim

from ..files.errors import InvalidProgram
from .operations.flow import Flow, assemble, describe_flow, run_counts, validate_flow
from .operations.instructions import (
    Common,
    Detector,
    Measure,
    Observable,
    Pad,
    Pauli,
    ShiftCoordinates,
    records_of,
    stim_line,
    targets_of,
    validate_records,
)

QubitRole = Literal["data", "x_check", "z_check", "ancilla", "xz_check"]

_RECORD = -1  # The measurement record, among the qubits that order operations.


@dataclass(frozen=True, slots=True)
class Gate:
    """Apply `target_axis` to the target if the control's `control_axis` is -1. The default is a CNOT.

    Args:
        control: A qubit.
        target: Another qubit.
        control_axis: "X", "Y" or "Z".
        target_axis: "X", "Y" or "Z".

    >>> Gate(0, 1).name, Gate(0, 1, target_axis="Z").name
    ('CX', 'CZ')
    """

    control: int
    target: int
    control_axis: Pauli = "Z"
    target_axis: Pauli = "X"

    @property
    def name(self) -> str:
        """The gate's name in stim."""
        return stim.gate_data(f"{self.control_axis}C{self.target_axis}").name

    def axis_on(self, qubit: int) -> Pauli:
        """The operator of this qubit with which the gate commutes.

        Args:
            qubit: The control or the target.
        """
        return self.control_axis if qubit == self.control else self.target_axis


@dataclass(frozen=True, slots=True)
class Clifford:
    """A single-qubit Clifford gate.

    Args:
        target: The qubit.
        name: The gate's name in stim, such as "H".
    """

    target: int
    name: str


Operation = Gate | Clifford | Common
Block = tuple[Operation, ...]


@cache
def single_qubit_cliffords() -> dict[str, stim.Tableau]:
    """All 24, by name."""
    gates = stim.gate_data()
    return {name: gate.tableau for name, gate in sorted(gates.items()) if gate.is_unitary and gate.is_single_qubit_gate}


@cache
def _names_by_tableau() -> dict[str, str]:
    return {str(tableau): name for name, tableau in single_qubit_cliffords().items()}


def clifford_name(tableau: stim.Tableau) -> str:
    return _names_by_tableau()[str(tableau)]


@cache
def then(first: str, second: str) -> str:
    """The name of one single-qubit Clifford followed by another."""
    return clifford_name(single_qubit_cliffords()[first].then(single_qubit_cliffords()[second]))


@dataclass(frozen=True)
class Circuit:
    """Blocks of operations, and the flow in which they run.

    Args:
        name: What programs and reports call it.
        roles: Every qubit that needs an ion, with its role: "data", "x_check", "z_check", "xz_check" (an
            ancilla that serves checks of both kinds) or "ancilla".
        blocks: Runs of operations, each stored once.
        flow: The blocks' indices in the order that they run, and any `Repeat` of them.
        reorderable: Whether gates that commute on a qubit may change places. Otherwise each qubit keeps its order,
            which decides how faults spread.
        frames: Set on a circuit that stands for another. It becomes each `PlacedQubit.frame`.
        counted_cycles: How often the checks come round, where a front end has counted that.
    """

    name: str
    roles: Mapping[int, QubitRole]
    blocks: tuple[Block, ...]
    flow: Flow
    reorderable: bool = False
    frames: Mapping[int, str] = field(default_factory=dict, kw_only=True)
    counted_cycles: int | None = field(default=None, kw_only=True)

    @cached_property
    def gates(self) -> tuple[tuple[Gate, ...], ...]:
        """Each block's entangling gates."""
        return tuple(tuple(op for op in block if isinstance(op, Gate)) for block in self.blocks)

    @cached_property
    def cycle_blocks(self) -> tuple[int, ...]:
        """The blocks that hold the cycle: the list of gates that accounts for most of those that run."""
        runs = run_counts(self.flow)
        alike: dict[tuple[Gate, ...], list[int]] = {}
        for block, gates in enumerate(self.gates):
            if gates:
                alike.setdefault(gates, []).append(block)

        def weight(gates: tuple[Gate, ...]) -> tuple[bool, int]:
            passes = sum(runs[block] for block in alike[gates])
            return passes > 1, passes * len(gates)

        return tuple(alike[max(alike, key=weight)]) if alike else ()

    @cached_property
    def check_gates(self) -> tuple[Gate, ...]:
        """Each data qubit's gates with ancillas: those of the cycle, or else of the most-run block that has any."""
        runs, block_of, found = run_counts(self.flow), dict[int, int](), []
        for block in sorted(runs, key=lambda block: (block not in self.cycle_blocks, -runs[block], block)):
            for gate in self.gates[block]:
                data = [qubit for qubit in (gate.control, gate.target) if self.roles[qubit] == "data"]
                if len(data) == 1 and block_of.setdefault(data[0], block) == block:
                    found.append(gate)
        return tuple(found)

    @property
    def cycles(self) -> int:
        """`counted_cycles`, or else how often the cycle's gates run; 1 for a circuit that has none."""
        runs = run_counts(self.flow)
        return self.counted_cycles or sum(runs[block] for block in self.cycle_blocks) or 1

    def to_stim(self) -> stim.Circuit:
        """The same circuit in stim, with its repeats kept."""
        return assemble(self.flow, lambda block: stim.Circuit("\n".join(map(describe_operation, self.blocks[block]))))

    def validate(self) -> None:
        """Raise `InvalidProgram` unless the flow, the records and every operation are well formed."""
        validate_flow(self.flow, len(self.blocks))
        validate_records(self.blocks, self.flow)
        for number, block in enumerate(self.blocks):
            for operation in block:
                if unknown := [qubit for qubit in targets_of(operation) if qubit not in self.roles]:
                    raise InvalidProgram(f"Block {number}: {operation} uses qubit {unknown[0]}. Give it a role.")
                if isinstance(operation, Gate) and operation.control == operation.target:
                    raise InvalidProgram(f"Block {number}: {operation} needs two different qubits.")
                if isinstance(operation, Clifford) and operation.name not in single_qubit_cliffords():
                    raise InvalidProgram(f"Block {number}: {operation}: use stim's name of a single-qubit Clifford.")

    def dump(self) -> str:
        """Every block's operations, as text."""
        lines = [f"circuit {self.name!r}: {len(self.roles)} qubits, flow {describe_flow(self.flow)}"]
        for number, block in enumerate(self.blocks):
            lines += [f"block {number}", *(f"  {describe_operation(operation)}" for operation in block)]
        return "\n".join(lines)


def gate_indices(block: Block) -> list[int]:
    return [index for index, operation in enumerate(block) if isinstance(operation, Gate)]


def describe_operation(operation: Operation) -> str:
    """The operation in stim's language."""
    if isinstance(operation, Gate):
        return f"{operation.name} {operation.control} {operation.target}"
    if isinstance(operation, Clifford):
        return f"{operation.name} {operation.target}"
    return stim_line(operation)


def dependencies(block: Block, reorderable: bool) -> Iterator[tuple[int, int]]:
    """Pairs (earlier, later) of indices into the block, from which every other required order follows.

    Each qubit keeps its order, except that in a reorderable circuit a run of gates about one axis of the qubit is
    unordered. The measurement record counts as one more qubit, so results and whatever reads them keep their order.
    """
    previous_run: dict[int, list[int]] = {}
    current_run: dict[int, list[int]] = {}
    run_axis: dict[int, str | None] = {}
    for index, operation in enumerate(block):
        lines = set(targets_of(operation))
        if records_of(operation) or isinstance(operation, Measure | Pad | Detector | Observable | ShiftCoordinates):
            lines.add(_RECORD)
        for line in sorted(lines):
            axis = operation.axis_on(line) if reorderable and isinstance(operation, Gate) else None
            if axis is None or axis != run_axis.get(line):
                previous_run[line], current_run[line], run_axis[line] = current_run.get(line, []), [], axis
            current_run[line].append(index)
            for earlier in previous_run[line]:
                yield earlier, index
