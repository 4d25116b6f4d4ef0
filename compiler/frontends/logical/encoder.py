"""A logical circuit's steps as proven operations on its blocks' qubits, with their detectors and observables."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cache, partial

import numpy as np
import stim

from ....ir import Clifford, Gate, InvalidProgram, Measure, Observable, Reset, ShiftCoordinates
from ....ir.circuit import Block, Operation, describe_operation
from ..codes import CssCode
from .bare_ions import Parities
from .expected_checks import ExpectedChecks
from .relabelling import OTHER_AXIS, Labels, Relabelling, logicals
from .walker import Relabellings, Walker

# For the live blocks: a cycle's operations, and the result that each block's each check gives, counting from 0.
CycleOf = Callable[[frozenset[int]], tuple[Block, Mapping[tuple[int, int], int]]]


class Encoder(Walker):
    """Block b has the qubits from b n on.

    With `idle_in`, no gate is played, and each preparation is along the axis given for it. `read_along` has, for each
    preparation, the axis along which its qubits were later measured.
    """

    def __init__(
        self,
        code: CssCode,
        numbers: list[int],
        relabellings: Relabellings,
        cycle_of: CycleOf,
        parities: Parities,
        idle_in: Mapping[int, str] | None = None,
    ) -> None:
        super().__init__(code, numbers, relabellings)
        self.read_along: dict[int, str] = {}
        self.cycle_runs: set[int] = set()
        self._cycle_of, self._idle_in, self._block_count = cycle_of, idle_in, len(numbers)
        self._labels = [Labels(tuple(range(code.n)))] * len(numbers)
        self._checks = ExpectedChecks(code)
        self._observables_with: defaultdict[int, list[int]] = defaultdict(list)
        for index, parity in enumerate(parities):
            for result in parity:
                self._observables_with[result].append(index)
        self._stored_cycle = cache(self._store_cycle)
        self._prove_cnot = cache(partial(_prove_cnot, code))
        self._prove_relabelling = cache(partial(_prove_relabelling, code))

    def prepare(self, block: int, axis: str) -> list[Operation]:
        axis = (self._idle_in or {}).get(self.live[block], axis)
        self._labels[block] = Labels(tuple(range(self.code.n)))
        self._checks.prepare(block, axis)
        return [*map(Reset, self._qubits(block)), *self._turns(block, axis)]

    def read(self, block: int, axis: str) -> list[Operation]:
        labels, n = self._labels[block], self.code.n
        along = self.read_along[self.live[block]] = labels.axis(axis)
        operations: list[Operation] = [*self._turns(block, along), *map(Measure, self._qubits(block))]
        self._checks.results += n
        for check, qubits in self._checks.of_axis[along].items():
            operations += self._checks.measure(block, check, (qubit - n for qubit in qubits), self._label(block, check))
        self._checks.forget(block)
        places: defaultdict[int, set[int]] = defaultdict(set)
        for result, logical in enumerate(logicals(self.code, axis), self.readouts * self.code.k):
            for index in self._observables_with[result]:
                places[index] ^= set(labels.of(np.flatnonzero(logical)))
        return [*operations, *(Observable(i, tuple(sorted(q - n for q in places[i]))) for i in sorted(places))]

    def cnot(self, control: int, target: int) -> list[Operation]:
        if self._idle_in is not None:
            return []
        first, second = self._labels[control], self._labels[target]
        self._prove_cnot(first, second)
        ends = (control, first.axis("Z"), first.places), (target, second.axis("X"), second.places)
        for (block, axis, places), (other, other_axis, partners) in ends, ends[::-1]:
            self._checks.multiply(block, OTHER_AXIS[axis], other, other_axis, dict(zip(places, partners, strict=True)))
        return _transversal(self.code, control, target, first, second)

    def relabel(self, block: int, gate: Relabelling) -> list[Operation]:
        if self._idle_in is None:
            self._prove_relabelling(gate, self._labels[block])
        self._labels[block] = gate.after(self._labels[block])
        return []

    def cycle(self) -> list[int]:
        run, results = self._stored_cycle(frozenset(self.live))
        self._checks.results += len(results)
        detectors = [
            detector
            for (block, check), result in sorted(results.items())
            for detector in self._checks.measure(block, check, [result - len(results)], self._label(block, check))
        ]
        return [*run, *self.stored([*detectors, ShiftCoordinates((0.0, 1.0))])]

    def state(self) -> Hashable:
        return tuple(self._labels), self._checks.state()

    def _store_cycle(self, live: frozenset[int]) -> tuple[list[int], Mapping[tuple[int, int], int]]:
        operations, results = self._cycle_of(live)
        self.cycle_runs.update(run := self.stored(operations))
        return run, results

    def _qubits(self, block: int) -> range:
        return range(block * self.code.n, (block + 1) * self.code.n)

    def _turns(self, block: int, axis: str) -> list[Operation]:
        return [Clifford(qubit, "H") for qubit in self._qubits(block) if axis == "X"]

    def _label(self, block: int, check: int) -> int:
        """As in a memory of all blocks together: after the data come all X checks, and then all Z checks."""
        return self._block_count * self.code.n + joint_check(self.code, self._block_count, block, check)


def joint_check(code: CssCode, block_count: int, block: int, check: int) -> int:
    """A block's check, by its number among those of all blocks."""
    x_count, z_count = len(code.x_checks), len(code.z_checks)
    return block * x_count + check if check < x_count else (block_count - 1) * x_count + block * z_count + check


def _transversal(code: CssCode, control: int, target: int, first: Labels, second: Labels) -> list[Operation]:
    """In an order that the labels do not change, so that equal gates are stored once."""
    return [
        Gate(control * code.n + place, target * code.n + partner, first.axis("Z"), second.axis("X"))
        for place, partner in sorted(zip(first.places, second.places, strict=True))
    ]


def _prove_cnot(code: CssCode, *labels: Labels) -> None:
    action = stim.Circuit("\n".join(f"CX {qubit} {code.k + qubit}" for qubit in range(code.k))).to_tableau()
    prove_action("CX", code, _transversal(code, 0, 1, *labels), labels, labels, action)


def _prove_relabelling(code: CssCode, gate: Relabelling, labels: Labels) -> None:
    prove_action(gate.name, code, (), [labels], [gate.after(labels)], gate.tableau)


def prove_action(
    name: str,
    code: CssCode,
    operations: Iterable[Operation],
    before: Sequence[Labels],
    after: Sequence[Labels],
    action: stim.Tableau,
) -> None:
    """Prove, by stim's flows, that a step keeps its blocks in the code and acts on their logical qubits as meant.

    Block b's qubits start at b n, and its logical qubits at b k. The checks are measured first, so that flows hold up
    to checks. No step takes X or Z to Y, so no signs arise.
    """
    measured = "".join(f"MPP {'*'.join(_factors(check))}\n" for check in _checks(code, before))
    circuit = stim.Circuit(measured + "\n".join(map(describe_operation, operations)))
    flows = [stim.Flow(output=check) for check in _checks(code, after)]
    inputs, outputs = _logicals(code, before), _logicals(code, after)
    for axis, image_of in ("X", action.x_output), ("Z", action.z_output):
        for qubit, operator in enumerate(inputs[axis]):
            image, product = image_of(qubit), stim.PauliString()
            for factor in image.pauli_indices():
                product *= outputs["IXYZ"[image[factor]]][factor]
            flows.append(stim.Flow(input=operator, output=product))
    circuit.append("I", [len(before) * code.n - 1])
    if None in circuit.solve_flow_measurements(flows):
        raise InvalidProgram(f"{name} does not act on the logical qubits of {code.name} as it should.")


def _checks(code: CssCode, blocks: Sequence[Labels]) -> list[stim.PauliString]:
    kinds = ("X", code.x_checks), ("Z", code.z_checks)
    return [each for axis, checks in kinds for each in _operators(code, blocks, axis, list(filter(None, checks)))]


def _logicals(code: CssCode, blocks: Sequence[Labels]) -> dict[str, list[stim.PauliString]]:
    supports = {axis: [np.flatnonzero(row).tolist() for row in logicals(code, axis)] for axis in "XZ"}
    return {axis: _operators(code, blocks, axis, supports[axis]) for axis in "XZ"}


def _operators(
    code: CssCode, blocks: Sequence[Labels], axis: str, supports: Sequence[Sequence[int]]
) -> list[stim.PauliString]:
    return [
        stim.PauliString("*".join(f"{labels.axis(axis)}{block * code.n + place}" for place in labels.of(support)))
        for block, labels in enumerate(blocks)
        for support in supports
    ]


def _factors(operator: stim.PauliString) -> list[str]:
    return [f"{'IXYZ'[operator[qubit]]}{qubit}" for qubit in operator.pauli_indices()]
