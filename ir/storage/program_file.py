"""The program file: versioned JSON, checked against its schema on the way in."""

import json
from dataclasses import dataclass, fields
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final, Literal, TypeVar

from pydantic import TypeAdapter, ValidationError

from ...files.atomic import write_text
from ...files.errors import located
from ...files.text import parse_json, read_text
from ...hardware import Device, InputError
from ...hardware.machine.device import LATER_KEYS
from ..checks.program_rules import validate_structure
from ..operations.band_plans import BandPlan
from ..operations.flow import Repeat
from ..operations.pulses import Instruction
from ..operations.records import Record
from .content import PlacedQubit, ProgramContent, Provenance
from .source_circuit import LogicalSource, Source

FORMAT = "ionmux-program"
# Each version only adds keys, whose defaults are what the one before meant. Those of version 3 are the device's, for
# shelving, cooling and the channels' timing, and version 4 adds `logical`. A program is written in the oldest version
# from 2 that holds it.
FORMAT_VERSION: Final = 4
MAX_FILE_BYTES = 2**31
Program = TypeVar("Program", bound=ProgramContent)


@dataclass(frozen=True)
class ProgramFile(Record):
    """An ionmux pulse program. `device` has the keys of a device file, with everything inline."""

    format: Literal["ionmux-program"]
    version: Literal[1, 2, 3, 4]
    producer: str
    name: str
    provenance: Provenance
    plan: BandPlan
    cycle_block: int | None
    cycles: int
    flow: tuple[int | Repeat, ...]
    qubits: tuple[PlacedQubit, ...]
    blocks: tuple[tuple[Instruction, ...], ...]
    device: dict[str, Any]
    source: Source | None = None
    logical: LogicalSource | None = None


@cache
def _adapter() -> TypeAdapter[ProgramFile]:
    return TypeAdapter(ProgramFile)


def program_schema() -> dict[str, Any]:
    """The JSON schema of the program file, as published in `program.schema.json`."""
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_adapter().json_schema()}


def _content(source: ProgramContent | ProgramFile) -> dict[str, Any]:
    return {field.name: getattr(source, field.name) for field in fields(ProgramContent) if field.name != "device"}


def save_program(program: ProgramContent, path: str | Path) -> None:
    validate_structure(program)
    producer = f"ionmux {version('ionmux')}"
    device = program.device.to_dict()
    is_newest = program.logical or any(placed.role == "xz_check" for placed in program.qubits)
    has_later_keys = "readout" in device or any(key in device[section] for section, key in LATER_KEYS)
    needed: Literal[2, 3, 4] = FORMAT_VERSION if is_newest else 3 if has_later_keys else 2
    file = ProgramFile("ionmux-program", needed, producer, device=device, **_content(program))
    content = _adapter().dump_python(file, mode="json", exclude=None if program.logical else {"logical"})
    write_text(path, _layout(content, "") + "\n")


def _layout(value: Any, indent: str) -> str:
    """JSON with one instruction to a line, so that programs can be read and compared."""
    inner = indent + " "
    if isinstance(value, dict) and any(_is_nested(item) or isinstance(item, dict) for item in value.values()):
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if _is_nested(value):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def load_program(path: str | Path, kind: type[Program]) -> Program:
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    _check_header(path, text)
    try:
        with located(path):
            file = _adapter().validate_json(text)
            program = kind(device=Device.from_dict(file.device), **_content(file))
            validate_structure(program)
    except ValidationError as error:
        problem = error.errors()[0]
        place = ".".join(map(str, problem["loc"])) or "the file"
        found = "" if problem["type"] == "missing" else f" is {problem['input']!r:.60}"
        raise InputError(f"{path}: {place}{found}: {problem['msg']}. Correct it, or compile again.") from None
    return program


def _check_header(path: str | Path, text: str) -> None:
    remedy = "Give a file that `ionmux compile` wrote."
    header = parse_json(text, path, remedy)
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise InputError(f'{path} is not a pulse program: it lacks "format": "{FORMAT}". {remedy}')
    if isinstance(found := header.get("version"), int) and found > FORMAT_VERSION:
        raise InputError(
            f"{path} is in format version {found}, from {header.get('producer')!r}; "
            f"this ionmux reads up to version {FORMAT_VERSION}. Upgrade ionmux."
        )
