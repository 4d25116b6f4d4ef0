"""The logical circuit with one plain qubit for each logical one: what the blocks are to do, and what they must beat."""

from collections.abc import Hashable
from dataclasses import replace

from ....files.errors import InputError
from ....ir import Circuit, Clifford, Gate, Measure, Observable, Reset
from ....ir.circuit import Operation
from ....ir.operations.flow import run_counts
from ....ir.operations.instructions import MAX_OBSERVABLES
from ..codes import CssCode
from .logical_text import LogicalSteps
from .relabelling import Relabelling, moved
from .walker import Relabellings, Walker

_MOST_OPERATIONS = 2_000_000

Parities = list[list[int]]


def on_bare_ions(
    name: str, steps: LogicalSteps, code: CssCode, numbers: list[int], relabellings: Relabellings
) -> tuple[Circuit, Parities]:
    """Also its observables: a basis of the fixed parities of its results, of which each readout gives k in a row."""
    walker = _BareWalker(code, numbers, relabellings)
    flow = walker.walk(steps)
    circuit = Circuit(f"{name} on bare ions", dict.fromkeys(range(len(numbers) * code.k), "data"), walker.runs, flow)
    results = walker.readouts * code.k
    operations = sum(runs * len(circuit.blocks[run]) for run, runs in run_counts(flow).items())
    if results > MAX_OBSERVABLES or operations > _MOST_OPERATIONS:
        raise InputError(
            f"{name!r} has {operations:,} operations on logical qubits, and {results:,} results. Keep them to "
            f"{_MOST_OPERATIONS:,} and {MAX_OBSERVABLES:,}."
        )
    parities = sorted(
        sorted(result % results for result in generator.measurements_copy())
        for generator in circuit.to_stim().flow_generators()
        if not generator.input_copy().weight and not generator.output_copy().weight
    )
    if observables := tuple(Observable(i, tuple(r - results for r in parity)) for i, parity in enumerate(parities)):
        circuit = replace(circuit, blocks=(*circuit.blocks, observables), flow=(*flow, len(circuit.blocks)))
    return circuit, parities


class _BareWalker(Walker):
    """Bare qubits have no checks to wait for, and they too are permuted by relabelling."""

    def __init__(self, code: CssCode, numbers: list[int], relabellings: Relabellings) -> None:
        super().__init__(code, numbers, relabellings)
        self._qubits = [tuple(range(block * code.k, (block + 1) * code.k)) for block in range(len(numbers))]

    def prepare(self, block: int, axis: str) -> list[Operation]:
        return [*map(Reset, self._qubits[block]), *self._hadamards(block, axis == "X")]

    def read(self, block: int, axis: str) -> list[Operation]:
        return [*self._hadamards(block, axis == "X"), *map(Measure, self._qubits[block])]

    def cnot(self, control: int, target: int) -> list[Operation]:
        return list(map(Gate, self._qubits[control], self._qubits[target]))

    def relabel(self, block: int, gate: Relabelling) -> list[Operation]:
        qubits = self._qubits[block]
        operations = [*self._hadamards(block, gate.turns), *(Gate(qubits[c], qubits[t]) for c, t in gate.cnots)]
        self._qubits[block] = moved(qubits, gate.logical_image)
        return operations

    def cycle(self) -> list[int]:
        return []

    def state(self) -> Hashable:
        return tuple(self._qubits)

    def _hadamards(self, block: int, wanted: bool) -> list[Operation]:
        return [Clifford(qubit, "H") for qubit in self._qubits[block] if wanted]
