"""The front end itself: a code and a logical circuit in, an ordinary circuit out."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import stim
from scipy import sparse

from ....files.errors import InputError, InputNotice
from ....ir import Circuit
from ....ir.circuit import Block
from ....ir.operations.flow import run_counts
from ....ir.storage.source_circuit import LogicalSource
from ..code_circuit import CodeCircuit
from ..codes import CssCode
from ..codes.matrices import require_room
from ..turns import Turns, css_cycle, css_roles, in_turns
from .bare_ions import Parities, on_bare_ions
from .encoder import Encoder, joint_check
from .logical_text import SHIFT, LogicalSteps, each_step, read_logical
from .relabelling import Relabelling
from .walker import Relabellings


@dataclass(frozen=True)
class LogicalCircuit(CodeCircuit):
    """A logical circuit, encoded. It compiles like any other.

    `idle` has the same cycles and observables with no gate between blocks, each block being prepared as it is read; it
    is None if there is no such gate to leave out. `ancillas` is None where the compiler may share them to fit.
    """

    encoding: "_Encoding" = field(kw_only=True, repr=False)
    cycle_runs: tuple[int, ...] = field(kw_only=True)
    ancillas: int | None = field(kw_only=True)
    idle: "LogicalCircuit | None" = field(default=None, kw_only=True, repr=False)

    @property
    def logical(self) -> LogicalSource:
        return self.encoding.source

    @property
    def bare(self) -> Circuit:
        """The same circuit on plain qubits."""
        return self.encoding.bare

    def with_ancillas(self, ancillas: int) -> "LogicalCircuit":
        return self.encoding.circuit(self.name, ancillas)

    @property
    def block_code(self) -> CssCode:
        return self.encoding.code

    @property
    def check_blocks(self) -> tuple[int, ...]:
        return self.cycle_runs

    @cached_property
    def cycle_blocks(self) -> tuple[int, ...]:
        """The cycle that accounts for most gates, however often the gates between blocks run."""
        if not self.cycle_runs:
            return super().cycle_blocks
        runs = run_counts(self.flow)
        return (max(self.cycle_runs, key=lambda run: runs[run] * len(self.gates[run])),)


def logical_circuit(
    code: CssCode, logical: str | Path | stim.Circuit, *, ancillas: int | None = None
) -> LogicalCircuit:
    """Apply a circuit to blocks of a code, with its detectors and observables derived and its action proved.

    The data qubits come first, block by block in rising order of the blocks' numbers, and then the ancillas.

    Args:
        code: The CSS code of every block.
        logical: A stim circuit or its file, whose qubit numbers are blocks. It may hold R, RX, M, MX, CX, H, a bicycle
            code's shifts as `I[shift x^2 y]`, REPEAT, and TICK for one cycle of every live block's checks.
        ancillas: Measure all blocks' checks in turns with this many ancillas. By default each check has its own, and
            the compiler shares them only if the crystal is too small.

    >>> from ionmux import code
    >>> bell = stim.Circuit("RX 0\\nR 1\\nTICK\\nCX 0 1\\nTICK\\nM 0 1")
    >>> logical_circuit(code("bb72"), bell).to_stim().num_observables
    12
    """
    _require_blocks_of(code)
    steps, written = read_logical(logical)
    name = f"{'logical' if isinstance(logical, stim.Circuit) else Path(logical).stem} on {code.name}"
    numbers = sorted({number for step in each_step(steps) for number in step.blocks})
    if not numbers:
        raise InputError(f"{name!r} has no block. Prepare one with R or RX.")
    require_room(len(numbers) * code.n, repr(name))
    relabellings: dict[tuple[str, str], Relabelling] = {}
    for step in each_step(steps):
        if step.name in ("H", SHIFT) and (step.name, step.shift) not in relabellings:
            relabellings[step.name, step.shift] = Relabelling.of(code, step)
    bare, parities = on_bare_ions(name, steps, code, numbers, relabellings)
    if not parities:
        notice = f"No parity of the results of {name!r} is fixed, so it has no observables and no logical error."
        warnings.warn(notice, InputNotice, stacklevel=2)
    actions = tuple(filter(None, dict.fromkeys(gate.action for gate in relabellings.values())))
    source = LogicalSource(code.name, code.n, code.k, tuple(numbers), tuple(str(written).split("\n")), actions)
    return _Encoding(steps, code, source, relabellings, bare, parities).circuit(name, ancillas)


@dataclass(frozen=True)
class _Encoding:
    """All that does not depend on the ancillas."""

    steps: LogicalSteps
    code: CssCode
    source: LogicalSource
    relabellings: Relabellings
    bare: Circuit
    parities: Parities

    def circuit(self, name: str, ancillas: int | None) -> LogicalCircuit:
        numbers = list(self.source.blocks)
        joint = _side_by_side(self.code, len(numbers))
        turns = in_turns(joint, ancillas)
        cycle_of = partial(_cycle_of, self.code, joint, turns)
        encoder_for = partial(Encoder, self.code, numbers, self.relabellings, cycle_of, self.parities)

        def encoded(encoder: Encoder) -> LogicalCircuit:
            flow = encoder.walk(self.steps)
            runs, cycles = run_counts(flow), tuple(sorted(encoder.cycle_runs))
            return LogicalCircuit(
                name,
                css_roles(joint, turns) if cycles else dict.fromkeys(range(joint.n), "data"),
                encoder.runs,
                flow,
                reorderable=True,
                counted_cycles=sum(runs[run] for run in cycles) or 1,
                code=joint,
                encoding=self,
                cycle_runs=cycles,
                ancillas=ancillas,
            )

        circuit = encoded(encoder := encoder_for())
        if not any(step.name == "CX" for step in each_step(self.steps)):
            return circuit
        return replace(circuit, idle=encoded(encoder_for(encoder.read_along)))


def _require_blocks_of(code: object) -> None:
    if not isinstance(code, CssCode):
        what = "a circuit" if isinstance(code, stim.Circuit | Circuit) else "not a CSS code"
        raise InputError(f"A logical circuit acts on blocks of a CSS code, and the input is {what}. Give a CSS code.")
    if not code.k:
        raise InputError(f"{code.name!r} has no logical qubit for a logical circuit to act on. Give another code.")
    if code.negated:
        raise InputError(
            f"Check {code.negated[0]} of {code.name!r} has a minus sign, which a transversal CX does not keep. Remove "
            "the signs: the code stays the same up to Pauli gates."
        )


def _side_by_side(code: CssCode, count: int) -> CssCode:
    hx, hz = (sparse.block_diag([checks] * count, format="csr") for checks in (code.hx, code.hz))
    return CssCode(hx, hz, name=code.name, distance=code.distance)


def _cycle_of(
    code: CssCode, joint: CssCode, turns: Turns, live: frozenset[int]
) -> tuple[Block, dict[tuple[int, int], int]]:
    count, checks = joint.n // code.n, range(len(code.x_checks) + len(code.z_checks))
    own = {joint_check(code, count, block, check): (block, check) for block in live for check in checks}
    turns = turns.only(own)
    return css_cycle(joint, turns), {own[check]: result for check, result in turns.results.items()}
