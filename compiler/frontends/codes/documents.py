"""Codes described in YAML or JSON: by two polynomials, by each check's qubits, or by their generators."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import Field, NonNegativeInt, PositiveInt

from ....files.errors import InputError, InputNotice, located
from ....files.extends import without_version
from ....files.schema import Section, validated
from ....files.text import excerpt, parse_json, read_text
from ....files.yaml_files import Document, read_yaml
from .bicycle import PolynomialError, bivariate_bicycle
from .css import CssCode
from .matrices import checked_matrix, matrix_of, require_room
from .matrix_files import recognised
from .pauli_products import PauliProduct, products_of
from .pauli_text import parse_paulis
from .stabilizer import StabilizerCode

LARGEST_JSON_BYTES = 16_000_000

_OTHER_SPELLINGS = {"A": "a", "B": "b", "L": "l", "ell": "l", "M": "m", "N": "n", "x": "X", "z": "Z"}
_GENERATOR_KEYS = re.compile(r"stabili[sz]ers?|(stabili[sz]er_)?generators|paulis|pauli_strings|checks", re.IGNORECASE)
_SYMPLECTIC_KEYS = re.compile(r"(symplectic|stabili[sz]er|check)_matrix|symplectic|H", re.IGNORECASE)


class Generated(Section):
    stabilizers: list[str] | None = None
    symplectic: list[Any] | None = None
    signs: list[Any] | None = None
    n: PositiveInt | None = None
    k: NonNegativeInt | None = None
    name: str | None = None
    distance: PositiveInt | None = None


def generated_code(document: Document, path: Path) -> CssCode | StabilizerCode:
    spec = validated(Generated, document)
    key = "stabilizers" if "stabilizers" in document.data else "symplectic"
    if spec.stabilizers and spec.symplectic:
        raise document.refusal(("symplectic",), "gives the generators a second time. Keep one.")
    if spec.stabilizers:
        places = [document.place((key, index)) for index in range(len(spec.stabilizers))]
        paulis, n = parse_paulis(spec.stabilizers, places, spec.n)
    elif spec.symplectic:
        paulis, n = _symplectic_rows(spec.symplectic, spec.n, document)
    else:
        raise document.refusal((key,), "is empty. List the code's generators.")
    if spec.signs is not None:
        if len(spec.signs) != len(paulis) or any(sign not in (1, -1, "+", "-") for sign in spec.signs):
            raise document.refusal(("signs",), f"should list 1 or -1 for each of the {len(paulis)} generators.")
        signed = zip(paulis, spec.signs, strict=True)
        paulis = [pauli._replace(negative=pauli.negative ^ (sign in (-1, "-"))) for pauli, sign in signed]
    code = recognised(paulis, n, str(path), spec.name or path.stem, spec.distance)
    if spec.k not in (None, code.k):
        raise document.refusal(("k",), f"is {spec.k}, but these generators give k = {code.k}. Correct one of them.")
    return code


def _symplectic_rows(written: list[Any], n: int | None, document: Document) -> tuple[list[PauliProduct], int]:
    rows = []
    for index, row in enumerate(written):
        if isinstance(row, str) and re.fullmatch(r"[01\s|,]+", row):
            row = [int(digit) for digit in row if digit in "01"]
        if not isinstance(row, list) or any(entry not in (0, 1) for entry in row):
            raise document.refusal(("symplectic", index), 'should be zeros and ones, as [1, 0, 0, 1] or "10|01".')
        n = n or max(len(row) // 2, 1)
        if len(row) != 2 * n:
            raise document.refusal(("symplectic", index), f"has {len(row)} entries. [X | Z] on {n} qubits has {2 * n}.")
        rows.append(row)
    matrix = checked_matrix(rows, document.place(("symplectic",)))
    half = matrix.shape[1] // 2
    return products_of(matrix[:, :half], matrix[:, half:]), half


class _Bicycle(Section):
    l: PositiveInt  # noqa: E741
    m: PositiveInt
    a: str
    b: str
    name: str | None = None
    distance: PositiveInt | None = None


class _Checks(Section):
    x: list[list[NonNegativeInt]] = Field(alias="X")
    z: list[list[NonNegativeInt]] = Field(alias="Z")


class _Listed(Section):
    n: PositiveInt
    checks: _Checks
    name: str | None = None
    k: NonNegativeInt | None = None


def read_code_document(path: Path) -> CssCode | StabilizerCode:
    is_json = path.name.lower().endswith((".json", ".json.txt"))
    document = _read_json(path) if is_json else without_version(read_yaml(path))
    data = _respelled(document.data)
    renamed = list(zip(data, document.data, strict=True))
    lines = {(key,): document.lines[(written,)] for key, written in renamed if (written,) in document.lines}
    document = Document(data, document.source, document.lines | lines, {(key,): str(old) for key, old in renamed})
    if data.keys() & {"stabilizers", "symplectic"} and not isinstance(data.get("checks"), dict):
        return generated_code(_without_remarks(document, Generated) if is_json else document, path)
    if "checks" in document.data or "n" in document.data:
        return _listed_code(_without_remarks(document, _Listed) if is_json else document, path)
    if not document.data.keys() & {"l", "m", "a", "b"}:
        raise InputError(
            f'{path} does not describe a code. It needs "l", "m", "a" and "b"; "n" and "checks"; '
            '"stabilizers"; or "symplectic".'
        )
    spec = validated(_Bicycle, document)
    try:
        return bivariate_bicycle(spec.l, spec.m, spec.a, spec.b, name=spec.name or path.stem, distance=spec.distance)
    except PolynomialError as error:
        raise document.refusal((error.symbol,), str(error).removeprefix(f"{error.symbol} ")) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _listed_code(document: Document, path: Path) -> CssCode:
    try:
        spec = validated(_Listed, document)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. Each check is a flat list of qubits.") from None
    require_room(spec.n + len(spec.checks.x) + len(spec.checks.z), f"{path}: the code")
    for kind, checks in (("X", spec.checks.x), ("Z", spec.checks.z)):
        for index, check in enumerate(checks):
            for qubit, count in Counter(check).items():
                if qubit >= spec.n or count > 1:
                    fault = "twice. Keep one" if count > 1 else f"but n is {spec.n}. Count from 0 to {spec.n - 1}"
                    raise document.refusal(("checks", kind, index), f"has qubit {qubit} {fault}.")
    with located(path):
        code = CssCode(matrix_of(spec.checks.x, spec.n), matrix_of(spec.checks.z, spec.n), name=spec.name or path.stem)
    if spec.k not in (None, code.k):
        raise document.refusal(("k",), f"is {spec.k}, but these checks give k = {code.k}. Correct one of them.")
    return code


def _without_remarks(document: Document, model: type[Section]) -> Document:
    """Other projects keep authors, distances and layouts beside the checks."""
    others = [key for key in document.data if key not in model.model_fields]
    if others:
        warnings.warn(f"{document.source}: the keys {excerpt(', '.join(others))} are not used.", InputNotice, 4)
    return replace(document, data={key: value for key, value in document.data.items() if key not in others})


def _respelled(data: dict[Any, Any]) -> dict[Any, Any]:
    """A key given in both spellings keeps them, and is refused later."""
    usual = {key: spelling for key, spelling in _OTHER_SPELLINGS.items() if spelling not in data}
    for key, value in data.items():
        if isinstance(value, list) and _GENERATOR_KEYS.fullmatch(str(key)):
            if any(isinstance(item, str) for item in value):
                usual[key] = "stabilizers"
            elif key != "checks":
                usual[key] = "symplectic"
        elif _SYMPLECTIC_KEYS.fullmatch(str(key)):
            usual[key] = "symplectic"
    if isinstance(data.get("checks"), dict):  # Then generators are among the keys that are not used.
        usual = {key: spelling for key, spelling in usual.items() if key in _OTHER_SPELLINGS}
    respelled = {usual.pop(key, key): value for key, value in data.items()}
    if isinstance(checks := respelled.get("checks"), dict) and "checks" not in checks:
        respelled["checks"] = _respelled(checks)
    return respelled if len(respelled) == len(data) else data


def _read_json(path: Path) -> Document:
    remedy = "JSON has double quotes, no comments and no comma before a closing bracket."
    data = parse_json(read_text(path, max_bytes=LARGEST_JSON_BYTES), path, remedy)
    if isinstance(data, list) and data and all(isinstance(item, str | list) for item in data):
        data = {"generators": data}
    if not isinstance(data, dict):
        raise InputError(f'{path} does not describe a code. Write {{"n": 7, "checks": {{"X": [...], "Z": [...]}}}}.')
    return Document(data, str(path))
