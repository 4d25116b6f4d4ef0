"""The code in a matrix file: half of a CSS pair, or a whole code as Pauli strings, [X | Z] or a matrix over GF(4)."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from ....files.errors import InputError, InputNotice, located
from ....files.text import read_text
from .css import SUBSYSTEM_ADVICE, CssCode
from .gf2 import Span
from .matrices import LARGEST_GF4_LABEL, StoredMatrix
from .matrix_pairs import is_half_of_pair, read_matrices, read_matrix_pair
from .pauli_products import PauliProduct, anticommuting, products_of
from .pauli_text import parse_paulis, pauli_lines
from .stabilizer import StabilizerCode, code_of


def read_matrix_file(path: Path, hz_path: Path | None = None) -> CssCode | StabilizerCode:
    suffix = path.suffix.lower()
    text = None if suffix in (".npy", ".npz") else read_text(path)
    if text is not None and suffix not in (".mtx", ".alist") and (listed := pauli_lines(text, path)):
        _require_alone(path, hz_path)
        lines, texts = zip(*listed, strict=True)
        paulis, n = parse_paulis(texts, [f"{path}:{line}: the generator" for line in lines])
        return recognised(paulis, n, str(path), path.stem, lines=lines)
    is_half = hz_path is not None or is_half_of_pair(path)
    held = read_matrices(path, 1 if is_half else LARGEST_GF4_LABEL, text)
    if "" not in held or (is_half and held[""].layout in ("plain", "halves")):
        return read_matrix_pair(path, held, hz_path)
    _require_alone(path, hz_path)
    return recognised(*generators_in(held[""], str(path)), str(path), path.stem, lines=held[""].lines)


def recognised(
    paulis: Sequence[PauliProduct],
    n: int,
    source: str,
    name: str,
    distance: int | None = None,
    lines: Sequence[int] = (),
) -> CssCode | StabilizerCode:
    """The code with these generators, as a `CssCode` if it is one."""
    with located(source):
        code = code_of(paulis, n, name, distance, lines)
        css = code.as_css()
    if css and (mixed := sum(bool(pauli.x and pauli.z) for pauli in paulis)):
        _notice(
            f"{source} is a CSS code, although {mixed} of its generators mix X and Z. Their X parts and Z parts are "
            f"measured instead, in {len(css.x_checks)} X checks and {len(css.z_checks)} Z checks in all."
        )
    return css or code


def generators_in(stored: StoredMatrix, source: str) -> tuple[list[PauliProduct], int]:
    """A whole code's generators and its number of qubits. Whatever the file leaves unsaid is stated in a notice."""
    matrix = stored.matrix
    rows, width = matrix.shape
    if not rows or not width:
        raise InputError(f"{source} holds an empty matrix. Give a row for each generator.")
    if stored.layout in ("gf4", "paulis") or matrix.data.max(initial=0) > 1:
        x_part, z_part = ((matrix == label) + (matrix == LARGEST_GF4_LABEL) for label in (1, 2))
        paulis = products_of(x_part, z_part, stored.negated)
        if stored.layout != "paulis":
            _notice(f"{source}: its entries 1, 2 and 3 were read as X, Z and Y.{_linearity_remark(paulis, width)}")
        return paulis, width
    n = width // 2
    in_halves = [] if width % 2 else products_of(matrix[:, :n], matrix[:, n:], stored.negated)
    if stored.layout == "halves":
        return in_halves, n
    alternating = [] if width % 2 else products_of(matrix[:, ::2], matrix[:, 1::2], stored.negated)
    readings = {"[X | Z]": in_halves, "X and Z columns in turn": alternating}
    # One row commutes with itself however it is read, which says nothing about what was meant.
    sound = [order for order, paulis in readings.items() if len(paulis) > 1 and not anticommuting(paulis)]
    if not sound:
        raise InputError(_neither_kind(source, in_halves, width))
    order = min(sound, key=lambda order: any(pauli.x and pauli.z for pauli in readings[order]))
    _notice(
        f"{source} has no H_Z beside it, so it was read as a whole code on {n} qubits, with {order}. "
        'If it is H_X, add --hz FILE; a "|" between the halves of each row, or Pauli strings, leave no doubt.'
    )
    return readings[order], n


def _neither_kind(source: str, in_halves: Sequence[PauliProduct], width: int) -> str:
    if pair := anticommuting(in_halves):
        fault = f"its rows {pair[0]} and {pair[1]} do not commute, counting from 0"
    else:
        fault = 'its one row needs a "|" between its halves' if in_halves else f"it has {width} columns, an odd number"
    return (
        f"{source} holds one matrix, but H_Z is missing: no file beside it is named as its partner (hx and hz). Add "
        "that file, or give the H_X file and name H_Z with --hz FILE (the same file, if the two are equal). "
        f"It is no symplectic matrix [X | Z] either: {fault}.{f' {SUBSYSTEM_ADVICE}' if pair else ''}"
    )


def _linearity_remark(paulis: Sequence[PauliProduct], n: int) -> str:
    """A linear code's matrix leaves out the multiples of its rows by a cube root of 1, which turn X to Z to Y."""
    closed = [*paulis, *(PauliProduct(pauli.z, pauli.x ^ pauli.z) for pauli in paulis)]
    k, linear_k = (n - len(Span(pauli.x | pauli.z << n for pauli in group)) for group in (paulis, closed))
    if k == linear_k or anticommuting(closed):
        return ""
    return (
        f" Each row is one generator, which gives k = {k}. If the code is linear over GF(4), with k = {linear_k}, "
        "add each row again with 2, 3 and 1 for 1, 2 and 3."
    )


def _require_alone(path: Path, hz_path: Path | None) -> None:
    if hz_path is not None:
        raise InputError(f"An H_Z file is given, but {path} holds a whole code. Leave out --hz.")


def _notice(message: str) -> None:
    warnings.warn(message, InputNotice, stacklevel=5)
