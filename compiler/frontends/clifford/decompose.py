"""Rewriting Cliffords: two-qubit ones and Pauli products as the fewest gates, and runs on one qubit as one."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import stim

from ....ir import Clifford, Gate, Measure, Reset
from ....ir.circuit import Block, Operation, clifford_name, then
from ....ir.operations.instructions import Pauli, targets_of

Factor = tuple[int, Pauli]

_AXES: tuple[Pauli, ...] = ("Z", "X", "Y")
SWAP_WITH_Z = {"X": "H", "Y": "H_YZ", "Z": "I"}
_ROOT = {"X": "SQRT_X", "Y": "SQRT_Y", "Z": "S"}


def two_qubit_gate(name: str, first: int, second: int) -> list[Operation]:
    axes, after = _shortest_form(name)
    # A CNOT written target first is still listed with its control as the control.
    gates = [Gate(second, first) if pair == ("X", "Z") else Gate(first, second, *pair) for pair in axes]
    return [*gates, Clifford(first, after[0]), Clifford(second, after[1])]


@cache
def _shortest_form(name: str) -> tuple[tuple[tuple[Pauli, Pauli], ...], tuple[str, str]]:
    """The axes of the fewest gates that leave only single-qubit Cliffords to do, and those Cliffords."""
    wanted = stim.gate_data(name).tableau
    inverses = {(p, q): stim.gate_data(f"{p}C{q}").tableau for p, q in product(_AXES, repeat=2)}
    for length in range(4):
        forms = []
        for axes in product(inverses, repeat=length):
            rest = wanted
            for pair in axes:
                rest = inverses[pair].then(rest)
            if after := _as_local(rest):
                forms.append((axes, after))
        if forms:
            return max(forms, key=lambda form: form[1].count("I"))
    raise ValueError(f"{name} is no two-qubit Clifford.")


def _as_local(tableau: stim.Tableau) -> tuple[str, str] | None:
    names = []
    for qubit in (0, 1):
        x, z = tableau.x_output(qubit), tableau.z_output(qubit)
        if x[1 - qubit] or z[1 - qubit]:
            return None
        alone = stim.Tableau.from_conjugated_generators(
            xs=[x[qubit : qubit + 1] * x.sign], zs=[z[qubit : qubit + 1] * z.sign]
        )
        names.append(clifford_name(alone))
    return names[0], names[1]


def reset(qubit: int, axis: Pauli) -> list[Operation]:
    return [Reset(qubit), Clifford(qubit, SWAP_WITH_Z[axis])]


def measure_product(factors: Sequence[Factor], negated: bool) -> list[Operation]:
    """Measure a product of w Paulis with 2(w - 1) gates."""
    fold, [(qubit, axis)] = _fold(factors, 1)
    turn = Clifford(qubit, SWAP_WITH_Z[axis])
    return [*fold, turn, Measure(qubit, negated), turn, *reversed(fold)]


def phase_product(factors: Sequence[Factor], negated: bool) -> list[Operation]:
    """exp(-i pi/4 P), or its inverse, for a product P of w > 1 Paulis with 2w - 3 gates."""
    fold, rest = _fold(factors, 2)
    core: list[Operation] = [Clifford(qubit, _ROOT[axis] + "_DAG" * negated) for qubit, axis in rest]
    if len(rest) == 2:
        core.append(Gate(rest[0][0], rest[1][0], rest[0][1], rest[1][1]))
    return [*fold, *core, *reversed(fold)]


def _fold(factors: Sequence[Factor], keep: int) -> tuple[list[Gate], list[Factor]]:
    """A balanced tree of gates that gathers a product onto `keep` of its factors, and those factors."""
    gates, rest = [], list(factors)
    while len(rest) > keep:
        (qubit, axis), (holder, holder_axis), *rest = rest
        gates.append(Gate(qubit, holder, axis, "X" if holder_axis == "Z" else "Z"))
        rest.append((holder, holder_axis))
    return gates, rest


def merge_cliffords(operations: Sequence[Operation]) -> Block:
    """One Clifford where several follow each other on a qubit, and none just before a reset."""
    merged: list[Operation | None] = []
    latest: dict[int, tuple[int, str]] = {}
    for operation in operations:
        if isinstance(operation, Clifford):
            if operation.target not in latest:
                latest[operation.target] = len(merged), "I"
                merged.append(None)
            index, so_far = latest[operation.target]
            name = then(so_far, operation.name)
            latest[operation.target] = index, name
            merged[index] = None if name == "I" else Clifford(operation.target, name)
            continue
        for qubit in targets_of(operation):
            if qubit in latest:
                index, _ = latest.pop(qubit)
                if isinstance(operation, Reset):
                    merged[index] = None
        merged.append(operation)
    return tuple(operation for operation in merged if operation is not None)
