"""A whole sweep's result, as a value and as tables."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from operator import attrgetter
from pathlib import Path

from ...files.text import csv_text
from .requirements import Requirement
from .sweep_points import SweepPoint

# These follow the varied keys, so that the columns of earlier releases keep their places.
_LAST_COLUMNS = ("kept_share", "summed_per_cycle", "summed_low", "summed_high", "to_beat_per_cycle", "conditions")


@dataclass(frozen=True)
class Sweep:
    """What `sweep` made.

    Attributes:
        folder: Where the table, the plot, the programs and the counts are.
        points: The table's rows.
        left_out: Why each point that is not among them could not be compiled.
        requirements: If the keys were varied `alone`, what each must reach.
    """

    folder: Path
    points: tuple[SweepPoint, ...]
    left_out: tuple[str, ...] = ()
    requirements: tuple[Requirement, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every program passes verification."""
        return all(point.passed for point in self.points)


def table_text(points: Sequence[SweepPoint]) -> str:
    first = [column.name for column in fields(SweepPoint) if column.name not in ("faults", "varied", *_LAST_COLUMNS)]
    columns = [*first, *points[0].varied, *_LAST_COLUMNS]
    rows = ([*attrgetter(*first)(each), *each.varied.values(), *attrgetter(*_LAST_COLUMNS)(each)] for each in points)
    return _inert_text(columns, rows)


def requirements_text(rows: Sequence[Requirement]) -> str:
    return _inert_text([column.name for column in fields(Requirement)], map(astuple, rows))


def _inert_text(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    return csv_text([columns, *(map(_inert, row) for row in rows)])


def _inert(cell: object) -> object:
    """A spreadsheet takes a cell for a formula by its first character."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
