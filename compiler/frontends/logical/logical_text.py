"""Reading a logical circuit: stim's language, in which each qubit number is a block of the code."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import stim

from ....files.errors import InputError
from ....files.text import excerpt, read_text
from ....ir.operations.flow import MAX_REPEATS
from ..stim_files import parse_stim

PREPARATIONS = {"R": "Z", "RX": "X"}
READOUTS = {"M": "Z", "MX": "X"}
SHIFT = "I"

# An instruction with its tag, a brace or a comment. stim lets a brace share its line with instructions.
_PIECE = re.compile(r"#.*|[{}]|(?:\[[^\]]*\]|[^{}#])+")
_ALLOWED = "A logical circuit may hold R, RX, M, MX, CX, H, I[shift x^i y^j], TICK and REPEAT."
_REASONS = {
    ("DETECTOR", "OBSERVABLE_INCLUDE"): "ionmux derives the detectors and the observables itself. Remove it",
    ("MR", "MRX"): "a block's readout and its next preparation are two steps. Write each on its own line",
    ("RY", "MY", "MRY"): "a CSS code's qubits prepare and read a block only in X or in Z",
    ("MPP", "MXX", "MYY", "MZZ"): "measuring a product of blocks takes lattice surgery, or a further block and CX",
    ("X", "Y", "Z"): "a Pauli gate only flips results. Apply it to them afterwards",
    ("CZ",): "it is transversal only through H. Write H, CX and H",
    ("QUBIT_COORDS", "SHIFT_COORDS"): "the compiler places the blocks and labels the detectors. Remove it",
    (SHIFT,): "it names no shift. TICK is what lets the blocks idle",
}


class LogicalStep(NamedTuple):
    """One instruction on one block, or on two for CX. `shift` is a monomial's text, and `place` starts a refusal."""

    name: str
    blocks: tuple[int, ...]
    place: str
    shift: str = ""


class LogicalLoop(NamedTuple):
    times: int
    body: "list[LogicalStep | LogicalLoop]"


LogicalSteps = list[LogicalStep | LogicalLoop]


def read_logical(source: str | Path | stim.Circuit) -> tuple[LogicalSteps, stim.Circuit]:
    """The steps, and the circuit as stim reads it."""
    if isinstance(source, stim.Circuit):
        text, where, circuit = str(source), "The logical circuit, line ", source
    elif isinstance(source, str | Path):
        text, where = read_text(source), f"{source}:"
        circuit = parse_stim(text, Path(source))
    else:
        raise InputError(f"The logical circuit is a {type(source).__name__}. Give a stim.Circuit, or a file's path.")
    bodies: list[LogicalSteps] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        for piece in filter(None, map(str.strip, _PIECE.findall(line))):
            place = f"{where}{number}: {excerpt(piece)}"
            if piece == "}":
                bodies.pop()
            elif piece.upper().startswith("REPEAT"):
                bodies[-1].append(loop := LogicalLoop(int(piece.split()[-1]), []))
                bodies.append(loop.body)
                if loop.times > MAX_REPEATS:
                    raise InputError(f"{place} runs too often. Repeat at most {MAX_REPEATS:,} times.")
            elif piece[0] not in "#{":
                bodies[-1] += _steps(stim.CircuitInstruction(piece), place)
    return bodies[0], circuit


def each_step(steps: LogicalSteps) -> Iterator[LogicalStep]:
    """As written, with a loop's body once."""
    for step in steps:
        yield from each_step(step.body) if isinstance(step, LogicalLoop) else [step]


def _steps(instruction: stim.CircuitInstruction, place: str) -> list[LogicalStep]:
    if reason := _objection(instruction):
        raise InputError(f"{place} is refused: {reason}. {_ALLOWED}")
    shift = instruction.tag.strip().removeprefix("shift").strip()
    groups = [[]] if instruction.name == "TICK" else instruction.target_groups()
    return [LogicalStep(instruction.name, tuple(target.value for target in group), place, shift) for group in groups]


def _objection(instruction: stim.CircuitInstruction) -> str:
    name = instruction.name
    is_shift = name == SHIFT and instruction.tag.strip().startswith("shift")
    if not is_shift and name not in (*PREPARATIONS, *READOUTS, "CX", "H", "TICK"):
        if reason := next((reason for names, reason in _REASONS.items() if name in names), ""):
            return reason
        if stim.gate_data(name).is_noisy_gate:
            return "errors come from the pulses and the noise model. Remove it"
        return f"ionmux knows no transversal {name}"
    if instruction.gate_args_copy():
        return "errors come from the pulses and the noise model. Remove the number in brackets"
    if instruction.tag and not is_shift:
        return "its tag would have no effect. Remove the tag"
    if any(not target.is_qubit_target or target.is_inverted_result_target for target in instruction.targets_copy()):
        return "each target must be a block's plain number, with no feedback and no inversion"
    return ""
