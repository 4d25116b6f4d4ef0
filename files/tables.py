"""Tables of numbers as people and spreadsheets save them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from tokenize import TokenError
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .errors import InputError
from .numbers import NumberStyle, is_number
from .table_layout import folded, is_text, name_and_unit, split_table
from .text import LARGEST_FILE_BYTES, excerpt, read_text
from .units import SIZES, size_of

_PLAIN_ROW = re.compile(r"[-+0-9.eE\n]*")
_REMARKS = re.compile(r"(remark|comment|note|description|annotation|info|status|date|time|timestamp)s?")
_NUMBERED_NAME = re.compile(r"([^0-9]*?)[\s_#\[(-]*([0-9]{1,9})[])]?")


@dataclass(frozen=True)
class Table:
    """Rows of equal width, each with its line in the file. `header` is empty if the file has none."""

    source: str
    header: tuple[str, ...]
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    style: NumberStyle

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def place(self, row: int) -> str:
        """`positions.csv:7`."""
        return f"{self.source}:{self.lines[row]}"

    def find(self, *names: str) -> int | None:
        """The column headed by one of the names, in any case and with or without a unit."""
        wanted = {folded(name) for name in names}
        found = [index for index, heading in enumerate(self.header) if name_and_unit(heading)[0] in wanted]
        if len(found) > 1:
            first, second = (excerpt(self.header[index]) for index in found[:2])
            raise InputError(f"{self.source}: the columns {first} and {second} both give {names[0]}. Keep one.")
        return found[0] if found else None

    def column(self, index: int, *, unit: str | None = None, implied: Decimal | None = None) -> NDArray[np.float64]:
        """A column's numbers, converted to `unit` from the unit in its heading or else from one of size `implied`."""
        numbers = np.array([self._number(row, index) for row in range(len(self.rows))])
        size = 1 if unit is None else self._unit_size(index, unit, implied)
        return numbers if size == 1 else np.array([float(Decimal(repr(n)) * size) for n in numbers.tolist()])

    def numbers(self, columns: Iterable[int]) -> NDArray[np.float64]:
        """Those columns' cells, as a (rows, columns) array."""
        columns = list(columns)
        result = np.empty((len(self.rows), len(columns)))
        for row in range(len(self.rows)):
            result[row] = self._row_numbers(row, columns)
        return result

    def holds_remarks(self, index: int) -> bool:
        """Whether the column is headed as remarks are, or has words and no number, or is an empty spacer."""
        heading = folded(self.header[index]) if self.header else ""
        if _REMARKS.fullmatch(heading):
            return True
        if any(is_number(cells[index]) for cells in self.rows):
            return False
        cells = [cells[index] for cells in self.rows]
        return any(map(is_text, cells)) or not (heading or any(cells))

    def label_numbers(self, index: int) -> NDArray[np.float64]:
        """A column that numbers things, as 0, 1, 2 or with one word before each, as "ion 0" or "q[0]"."""
        word, numbers = numbered_names([cells[index] for cells in self.rows]) or ("", [])
        return np.array(numbers, dtype=float) if word else self.column(index)

    def with_numbered_header(self) -> "Table":
        """The table with its first row as its header, if it has none and that row counts its columns: "ion,0,1,2"."""
        counts = [cell for cell in self.rows[0] if is_number(cell)]
        if self.header or len(counts) < 3 or len(self.rows) < 2:
            return self
        try:
            numbers = [float(cell) for cell in counts]
        except ValueError:
            return self
        if numbers[0] not in (0, 1) or (np.diff(numbers) != 1).any():
            return self
        return replace(self, header=tuple(self.rows[0]), rows=self.rows[1:], lines=self.lines[1:])

    def _row_numbers(self, row: int, columns: Sequence[int]) -> NDArray[np.float64]:
        cells = list(map(self.rows[row].__getitem__, columns))
        if self.style.decimal_mark == "." and _PLAIN_ROW.fullmatch("\n".join(cells)):
            try:
                if np.isfinite(numbers := np.array(cells, dtype=float)).all():
                    return numbers
            except ValueError:
                pass  # The slow path below names the cell.
        return np.array([self._number(row, index) for index in columns])

    def _number(self, row: int, index: int) -> float:
        cell = self.rows[row][index]
        if not cell:
            raise InputError(f"{self.place(row)}: {self._column_name(index)} is empty. Write a number.")
        try:
            return self.style.value(cell)
        except ValueError as error:
            raise InputError(f"{self.place(row)}: {self._column_name(index)} is {excerpt(cell)}, {error}") from None

    def _unit_size(self, index: int, unit: str, implied: Decimal | None) -> Decimal:
        written = name_and_unit(self.header[index])[1] if self.header else None
        place, choices = f"{self.source}: {self._column_name(index)}", ", ".join(SIZES[unit])
        size = size_of(written, unit) if written else implied
        if size is None:
            fault = f'is in the unknown unit "{written}"' if written else "has no unit"
            raise InputError(f'{place} {fault}. Head it with one of {choices}, as in "name_{next(iter(SIZES[unit]))}".')
        if implied is not None and size != implied:
            raise InputError(f"{place} is in {written}, but the key that names the file says another unit. Keep one.")
        return size

    def _column_name(self, index: int) -> str:
        return f"column {excerpt(self.header[index]) if self.header and self.header[index] else index + 1}"


def numbered_names(names: Sequence[str]) -> tuple[str, list[int]] | None:
    """("q", [0, 1]) for "q0" and "q1": the word that all the names share, and their numbers."""
    found = [match for name in names if len(name) < 100 and (match := _NUMBERED_NAME.fullmatch(name))]
    if len(found) < len(names) or len(words := {folded(match[1]) for match in found}) != 1:
        return None
    return words.pop(), [int(match[2]) for match in found]


def read_table(path: str | Path, *, max_bytes: int = LARGEST_FILE_BYTES) -> Table:
    """The table in a file, whatever its separator and decimal mark, less its titles, comments and empty rows."""
    return parse_table(read_text(path, max_bytes=max_bytes), str(path))


def parse_table(text: str, source: str) -> Table:
    """The table in a file's text."""
    header, rows, lines, separator = split_table(text, source)
    style = NumberStyle.of((cell for cells in rows for cell in cells), separator) if "," in text else NumberStyle(".")
    return Table(source, header, rows, lines, style)


def npy_header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is stored by column, and the type. Whatever NumPy's parser raises comes as a ValueError."""
    try:
        return (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)
    except (TypeError, EOFError, SyntaxError, OverflowError, TokenError, RecursionError, MemoryError):
        raise ValueError("its header is damaged") from None
