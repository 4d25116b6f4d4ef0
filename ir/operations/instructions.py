"""Instructions that mean the same in a circuit and in a pulse program.

`target` is a qubit in a circuit and an ion in a program. A `record` counts back from the latest measurement result,
as stim's `rec[-k]` does: -1 is the latest.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ...files.errors import InvalidProgram
from .flow import Flow, Repeat
from .records import Record

Pauli = Literal["X", "Y", "Z"]

# The furthest that stim can look back in the record, and its largest sweep bit.
MAX_INDEX = 2**24 - 1
MAX_OBSERVABLES = 4096


@dataclass(frozen=True, slots=True)
class Reset(Record):
    """Prepare the state |0>.

    Args:
        target: A qubit in a circuit, or an ion in a program.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    target: int
    op: Literal["reset"] = "reset"


@dataclass(frozen=True, slots=True)
class Measure(Record):
    """Measure Z and add the result to the record.

    Args:
        target: A qubit in a circuit, or an ion in a program.
        inverted: Whether the result's opposite is recorded.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    target: int
    inverted: bool = False
    op: Literal["measure"] = "measure"


@dataclass(frozen=True, slots=True)
class Pad(Record):
    """Add a constant to the record.

    Args:
        value: 0 or 1.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    value: Literal[0, 1]
    op: Literal["pad"] = "pad"


@dataclass(frozen=True, slots=True)
class ConditionalPauli(Record):
    """Update the Pauli frame if a measurement result, or else a sweep bit, is 1. No pulse is played.

    Args:
        target: A qubit in a circuit, or an ion in a program.
        pauli: "X", "Y" or "Z".
        record: The result that decides, counting back from -1, the latest.
        sweep: The sweep bit that decides, if no result does.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    target: int
    pauli: Pauli
    record: int | None = None
    sweep: int | None = None
    op: Literal["conditional_pauli"] = "conditional_pauli"


@dataclass(frozen=True, slots=True)
class Detector(Record):
    """A parity of results that is constant without noise.

    Args:
        records: The results, counting back from -1, the latest.
        coordinates: As in stim. They only label it.
        tag: Its tag in stim.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    records: tuple[int, ...]
    coordinates: tuple[float, ...] = ()
    tag: str = ""
    op: Literal["detector"] = "detector"


@dataclass(frozen=True, slots=True)
class Observable(Record):
    """Add results and Pauli operators to a logical observable.

    Args:
        index: The observable's number.
        records: The results, counting back from -1, the latest.
        paulis: A (target, axis) for each Pauli operator.
        tag: Its tag in stim.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    index: int
    records: tuple[int, ...]
    paulis: tuple[tuple[int, Pauli], ...] = ()
    tag: str = ""
    op: Literal["observable"] = "observable"


@dataclass(frozen=True, slots=True)
class ShiftCoordinates(Record):
    """Offset the coordinates of later detectors.

    Args:
        offsets: What is added to each coordinate.
        op: The instruction's tag in a program file. Leave it as it is.
    """

    offsets: tuple[float, ...]
    op: Literal["shift_coordinates"] = "shift_coordinates"


Common = Reset | Measure | Pad | ConditionalPauli | Detector | Observable | ShiftCoordinates


def targets_of(instruction: object) -> tuple[int, ...]:
    """The qubits or ions that an instruction of either level touches."""
    if isinstance(instruction, Observable):
        return tuple(target for target, _ in instruction.paulis)
    return tuple(getattr(instruction, name) for name in ("control", "target") if hasattr(instruction, name))


def records_of(instruction: object) -> tuple[int, ...]:
    """The results that an instruction reads."""
    if isinstance(instruction, ConditionalPauli) and instruction.record is not None:
        return (instruction.record,)
    return instruction.records if isinstance(instruction, Detector | Observable) else ()


def retargeted(instruction: Common, new_target: Callable[[int], int]) -> Common:
    """The same instruction on other qubits or ions."""
    if isinstance(instruction, Observable):
        return replace(instruction, paulis=tuple((new_target(target), axis) for target, axis in instruction.paulis))
    if isinstance(instruction, Reset | Measure | ConditionalPauli):
        return replace(instruction, target=new_target(instruction.target))
    return instruction


def stim_line(instruction: Common) -> str:
    """The instruction in stim's language, with floats in full."""
    records = " ".join(f"rec[{record}]" for record in records_of(instruction))
    match instruction:
        case Reset(target):
            return f"R {target}"
        case Measure(target, inverted):
            return f"M {'!' * inverted}{target}"
        case Pad(value):
            return f"MPAD {value}"
        case ConditionalPauli(target, pauli, _, sweep):
            return f"C{pauli} {records or f'sweep[{sweep}]'} {target}"
        case Detector(_, coordinates, tag):
            return f"DETECTOR{stim_tag(tag)}{stim_arguments(coordinates)} {records}"
        case Observable(index, _, paulis, tag):
            return f"OBSERVABLE_INCLUDE{stim_tag(tag)}({index}) {records} {' '.join(f'{p}{t}' for t, p in paulis)}"
        case ShiftCoordinates(offsets):
            return f"SHIFT_COORDS{stim_arguments(offsets)}"


def stim_arguments(values: Sequence[float]) -> str:
    return f"({', '.join(repr(float(value)) for value in values)})" if values else ""


def stim_tag(text: str) -> str:
    escaped = text.translate({ord("\\"): "\\B", ord("]"): "\\C", ord("\r"): "\\r", ord("\n"): "\\n"})
    return f"[{escaped}]" if text else ""


def validate_records(blocks: Sequence[Iterable[object]], flow: Flow) -> None:
    """No instruction reads a result that does not exist yet, or an index that is out of range."""
    needs, adds = [], []
    for number, block in enumerate(blocks):
        needed = added = 0
        for instruction in block:
            if problem := _index_problem(instruction):
                raise InvalidProgram(f"Block {number}: {instruction}: {problem}.")
            needed = max(needed, -min(records_of(instruction), default=0) - added)
            added += isinstance(instruction, Measure | Pad)
        needs.append(needed)
        adds.append(added)

    def results_after(steps: Flow, results: int) -> int:
        for step in steps:
            if isinstance(step, Repeat):
                results += step.count * (results_after(step.body, results) - results)
            elif needs[step] > results:
                raise InvalidProgram(
                    f"Block {step} looks back {needs[step] - results} result(s) before the first measurement. "
                    "Correct its rec[...] targets."
                )
            else:
                results += adds[step]
        return results

    results_after(flow, 0)


def _index_problem(instruction: object) -> str | None:
    if not all(-MAX_INDEX <= record < 0 for record in records_of(instruction)):
        return f"a record must be between -1 and -{MAX_INDEX}"
    if isinstance(instruction, Observable) and not 0 <= instruction.index < MAX_OBSERVABLES:
        return f"number the observables from 0 to {MAX_OBSERVABLES - 1}"
    if isinstance(instruction, ConditionalPauli):
        if (instruction.record is None) == (instruction.sweep is None):
            return "give either a record or a sweep bit"
        if not 0 <= (instruction.sweep or 0) <= MAX_INDEX:
            return f"a sweep bit must be between 0 and {MAX_INDEX}"
    return None
