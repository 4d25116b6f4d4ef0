"""The memory experiment of a code: a CSS code's, or that of any stabiliser code."""

import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, cast, overload

import numpy as np

from ...files.errors import InputNotice
from ...hardware import InputError
from ...ir import Circuit, Clifford, Detector, Gate, Measure, Observable, Repeat, Reset, ShiftCoordinates
from ...ir.circuit import Block, Operation, QubitRole
from ...ir.operations.flow import MAX_REPEATS, Flow, run_counts
from ...ir.operations.instructions import Pauli
from .clifford.decompose import SWAP_WITH_Z
from .code_circuit import CodeCircuit
from .codes import CssCode, StabilizerCode
from .codes.gate_order import gate_layers
from .codes.gf2 import packed, packed_rows, solution, unpacked
from .codes.pauli_products import PauliProduct
from .codes.readout import Readout
from .turns import Turns, css_cycle, css_roles, in_turns

Basis = Literal["X", "Z"]

DEFAULT_ROUNDS = 9
PREPARE, CYCLE, FIRST_DETECTORS, READ_OUT, LATER_DETECTORS = range(5)
_gate_layers = lru_cache(maxsize=4)(gate_layers)


@dataclass(frozen=True)
class MemoryCircuit(CodeCircuit):
    """The memory of a CSS code. `ancillas` is None where the compiler may share them to fit the crystal."""

    basis: Basis = field(default="X", kw_only=True)
    ancillas: int | None = field(default=None, kw_only=True)

    def interleaved(self) -> "MemoryCircuit | None":
        """The same experiment in the code's known order in which X and Z checks share layers, if it has one."""
        if self.code.interleaved_order is None or len(in_turns(self.code, self.ancillas).checks) > 1:
            return None
        layers = [layer for checks in self.code.interleaved_order for check in checks for layer in check]
        gates = (self.gates[CYCLE][index] for index in np.argsort(layers, kind="stable").tolist())
        cycle = tuple(next(gates) if isinstance(step, Gate) else step for step in self.blocks[CYCLE])
        return replace(self, blocks=(*self.blocks[:CYCLE], cycle, *self.blocks[CYCLE + 1 :]), reorderable=False)


@dataclass(frozen=True)
class StabilizerMemory(Circuit):
    """The memory of a code that is not CSS. Its order of gates is fixed."""

    code: StabilizerCode = field(kw_only=True)
    basis: Basis = field(default="X", kw_only=True)
    ancillas: int | None = field(default=None, kw_only=True)


@overload
def memory_circuit(
    code: CssCode, *, rounds: int = ..., basis: Basis = ..., ancillas: int | None = ...
) -> MemoryCircuit: ...
@overload
def memory_circuit(
    code: StabilizerCode, *, rounds: int = ..., basis: Basis = ..., ancillas: int | None = ...
) -> StabilizerMemory: ...
def memory_circuit(
    code: CssCode | StabilizerCode, *, rounds: int = DEFAULT_ROUNDS, basis: Basis = "X", ancillas: int | None = None
) -> Circuit:
    """Prepare the data in the basis, measure every check `rounds` times, then measure the data.

    Qubits are numbered data first, then X checks, then Z checks (or the generators, in their order), and each round's
    results are in that order. A detector's coordinates are its check's number in that order, and its round. With fewer
    ancillas than checks, the detectors stay the same and the results come turn by turn, by rising check in each.

    Args:
        code: The code whose checks are measured.
        rounds: How often they are measured.
        basis: "X" or "Z": the logical operators that are the observables. A `StabilizerCode`'s data are prepared and
            read along the axes that its `readout_axes` gives.
        ancillas: Measure the checks in turns with this many ancillas. By default each check has its own, and the
            compiler shares them only if the crystal is too small.

    >>> memory_circuit(StabilizerCode(["XZZX", "ZXXZ"]), rounds=3).to_stim().num_observables
    2
    """
    if basis not in ("X", "Z"):
        raise InputError(f"The basis is {basis!r}. Choose X or Z.")
    if not 1 <= rounds <= MAX_REPEATS:
        raise InputError(f"The number of rounds is {rounds}. Choose from 1 to {MAX_REPEATS:,}.")
    turns = in_turns(code, ancillas)
    roles: dict[int, QubitRole]
    if isinstance(code, CssCode):
        roles, readout, cycle = css_roles(code, turns), _css_readout(code, basis), css_cycle(code, turns)
    else:
        roles = {
            qubit: "data" if qubit < code.n else "ancilla" for qubit in sorted({*range(code.n), *turns.ancilla_of})
        }
        readout, cycle = code.readouts[basis], _stabilizer_cycle(code, turns)
        if unguarded := unpacked(readout.unguarded):
            warnings.warn(
                f"In basis {basis}, no stabiliser of {code.name!r} checks how data qubit {unguarded[0]} is prepared "
                f"and read ({len(unguarded)} of {code.n} are unchecked), so one fault there fails the experiment. "
                "Its logical error rate includes that cost, which more rounds dilute.",
                InputNotice,
                stacklevel=2,
            )
    # Each check's result, counting back from the end of a cycle.
    last = [place - len(turns.ancilla_of) for _, place in sorted(turns.results.items())]
    prepare, first_detectors, read_out = _ends(readout, code.n, last)
    next_round = ShiftCoordinates((0.0, 1.0))
    blocks = [prepare, cycle, (*first_detectors, next_round), read_out]
    later: list[Repeat] = []
    if rounds > 1:
        blocks.append((*(_detector(code.n + c, r, r - len(last)) for c, r in enumerate(last)), next_round))
        later.append(Repeat(rounds - 1, (CYCLE, LATER_DETECTORS)))
    flow: Flow = (PREPARE, CYCLE, FIRST_DETECTORS, *later, READ_OUT)
    if isinstance(code, CssCode):
        return MemoryCircuit(code.name, roles, tuple(blocks), flow, True, code=code, basis=basis, ancillas=ancillas)
    return StabilizerMemory(code.name, roles, tuple(blocks), flow, code=code, basis=basis, ancillas=ancillas)


def with_ancillas(memory: MemoryCircuit | StabilizerMemory, ancillas: int) -> MemoryCircuit | StabilizerMemory:
    """The same experiment with this many ancillas."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # Whatever there is to say of the code has been said.
        other = memory_circuit(
            memory.code, rounds=run_counts(memory.flow)[CYCLE], basis=memory.basis, ancillas=ancillas
        )
    return replace(memory, roles=other.roles, blocks=other.blocks, ancillas=ancillas)


def _css_readout(code: CssCode, basis: Basis) -> Readout:
    """Every qubit lies along the basis, which reveals the checks and the logical operators of that kind."""
    everywhere = (1 << code.n) - 1
    if basis == "X":
        axes, first, checks, logicals = PauliProduct(x=everywhere), 0, code.x_checks, code.logical_x
    else:
        axes, first, checks, logicals = PauliProduct(z=everywhere), len(code.x_checks), code.z_checks, code.logical_z
    signed = [((i,), axes.on(packed(c))._replace(negative=i in code.negated)) for i, c in enumerate(checks, first)]
    return Readout(axes, tuple(signed), tuple(map(axes.on, packed_rows(logicals))))


def _detector(label: int, *records: int) -> Detector:
    return Detector(records, (float(label), 0.0))


def _ends(readout: Readout, n: int, last: list[int]) -> tuple[Block, Block, Block]:
    """The preparation, the first round's detectors and the readout.

    Some data qubits start in the opposite state, so that every revealed stabiliser and logical operator is +1. Their
    results are inverted, which leaves each detector and observable 0.
    """
    revealed = [*(check for _, check in readout.checks), *readout.logicals]
    flipped = unpacked(solution((pauli.support, pauli.negative) for pauli in revealed))
    axes = {qubit: readout.axes.letter(qubit) for qubit in range(n)}
    turn = [Clifford(qubit, SWAP_WITH_Z[axis]) for qubit, axis in axes.items() if axis != "Z"]
    prepare: Block = (*map(Reset, axes), *(Clifford(qubit, "X") for qubit in flipped), *turn)
    first_detectors: list[Operation] = []
    read_out: list[Operation] = [*turn, *(Measure(qubit, qubit in flipped) for qubit in axes)]
    for factors, check in readout.checks:
        first_detectors.append(_detector(n + factors[-1], *(last[factor] for factor in factors)))
        records = (*(qubit - n for qubit in unpacked(check.support)), *(last[factor] - n for factor in factors))
        read_out.append(_detector(n + factors[-1], *records))
    for index, logical in enumerate(readout.logicals):
        read_out.append(Observable(index, tuple(qubit - n for qubit in unpacked(logical.support))))
    return prepare, tuple(first_detectors), tuple(read_out)


def _stabilizer_cycle(code: StabilizerCode, turns: Turns) -> Block:
    """Each ancilla starts in |+> and controls its generator's factors. Its result is 0 if the generator is +1.

    Generators that leave each other alone when all are measured at once do so in any turn, with the same hooks.
    """
    layers, paulis, ancilla_of = _gate_layers(code), code.paulis, turns.ancilla_of
    cycle: list[Operation] = []
    for turn in turns.checks:
        timed = sorted((layer, index, qubit) for index in turn for qubit, layer in layers[index].items())
        gates = [Gate(ancilla_of[index], q, "Z", cast(Pauli, paulis[index].letter(q))) for _, index, q in timed]
        hadamards = [Clifford(ancilla_of[index], "H") for index in turn]
        results = [Measure(ancilla_of[index], paulis[index].negative) for index in turn]
        cycle += [*(Reset(ancilla_of[index]) for index in turn), *hadamards, *gates, *hadamards, *results]
    return tuple(cycle)
