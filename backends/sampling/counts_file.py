"""Counts on disk: sinter's CSV, with three more columns that say which shots a row stands for.

Rows are only appended, under a lock and after reading what others have added, so no shot is in the file twice.
"""

import csv
import json
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

from ...files.atomic import require_replaceable
from ...files.errors import InputError
from ...files.job_files import note_input
from ...files.locks import locked
from ...files.text import csv_text
from .tasks import Batch, Ledger

_SINTER_COLUMNS = ("shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata", "custom_counts")
_COLUMNS = (*_SINTER_COLUMNS, "first_shot", "failed_shots", "unconverged_shots")
_HEADER = ",".join(_COLUMNS).encode() + b"\n"
_LONGEST_HEADER_BYTES = 4096
_MOST_MARKS_IN_A_ROW = 1000  # Python's csv module, and so sinter, refuses very long fields


class CountsFile:
    def __init__(self, path: str | Path) -> None:
        self._path = Path(path)
        self._ledgers: defaultdict[str, Ledger] = defaultdict(Ledger)
        self._bytes_read = self._lines_read = 0
        if self._path.is_dir():
            raise InputError(f"{path} is a folder. Give a file name for the counts.")
        if self._path.is_fifo() or self._path.is_block_device():
            raise InputError(f"{path} is a pipe or a disk, and counts are read back. Give a file name for the counts.")
        note_input(path)
        with self._up_to_date():
            pass

    def batches(self, strong_id: str) -> list[Batch]:
        """What the file held of a task when it was last read. It counts the discarded shots, but does not list them."""
        return self._ledgers[strong_id].runs

    def append(self, strong_id: str, decoder: str, metadata: dict[str, Any], batch: Batch) -> None:
        task = (decoder, strong_id, json.dumps(metadata, sort_keys=True, separators=(",", ":")))
        with self._up_to_date() as file:
            parts = (part for new in self._ledgers[strong_id].news(batch) for part in _short_parts(new))
            file.write(csv_text(_row(part, task) for part in parts).encode())

    @contextmanager
    def _up_to_date(self) -> Iterator[IO[bytes]]:
        try:
            require_replaceable(self._path)
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a+b") as file, locked(file.fileno()):
                self._read_on(file)
                yield file
                file.flush()  # While the lock is still held.
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot keep counts here ({error.strerror or error}). Choose another path."
            ) from error

    def _read_on(self, file: IO[bytes]) -> None:
        if file.seek(0, os.SEEK_END) < self._bytes_read:
            raise InputError(f"{self._path} was cut short or removed during the run. Run again to resume from it.")
        file.seek(self._bytes_read)
        for line in file:
            whole = line.endswith(b"\n")
            if not self._lines_read and (whole or not _HEADER.startswith(line)):
                _check_header(self._path, line)
            if not whole:  # its writer was killed
                file.truncate(self._bytes_read)
                break
            if self._lines_read and line.strip(b", \r\n"):
                self._read_row(line)
            self._bytes_read += len(line)
            self._lines_read += 1
        file.seek(0, os.SEEK_END)
        if not self._lines_read:
            file.write(_HEADER)

    def _read_row(self, line: bytes) -> None:
        try:
            row = dict(zip(_COLUMNS, next(csv.reader([line.decode()])), strict=True))
            batch = _batch(row)
        except (ValueError, csv.Error) as error:
            raise InputError(
                f"{self._path}:{self._lines_read + 1}: this row of counts is damaged. "
                "Delete the line, and its shots will be sampled again."
            ) from error
        self._ledgers[row["strong_id"].strip().lower()].add(batch)


def require_counts_or_nothing(path: Path) -> None:
    """Refuse, before the long work and without making it, a file that `CountsFile` would refuse as another's."""
    require_replaceable(path)
    if path.is_file():
        with path.open("rb") as file:
            line = file.readline(_LONGEST_HEADER_BYTES)
        if not _HEADER.startswith(line):
            _check_header(path, line)


def _check_header(path: Path, line: bytes) -> None:
    names = tuple(name.strip('" \r\n') for name in line.decode("utf-8-sig", "replace").split(","))
    if names != _COLUMNS:
        raise InputError(
            f"{path}:1: this is not a counts file as ionmux writes them, in UTF-8 with the columns "
            f"{','.join(_COLUMNS)}. Give the file as it was written, or a new file name."
        )


def _short_parts(batch: Batch) -> list[Batch]:
    cuts = sorted({*batch.failed, *batch.unconverged})[_MOST_MARKS_IN_A_ROW::_MOST_MARKS_IN_A_ROW]
    return [batch.part(start, stop) for start, stop in pairwise([batch.start, *cuts, batch.stop])]


def _row(batch: Batch, task: tuple[str, str, str]) -> list[Any]:
    custom_counts = f'{{"unconverged":{len(batch.unconverged)}}}' if batch.unconverged else ""
    marks = [" ".join(map(str, shots)) for shots in (batch.failed, batch.unconverged)]
    counts = (batch.shots, len(batch.failed), batch.discarded.bit_count())
    return [*counts, f"{batch.seconds:.4f}", *task, custom_counts, batch.start, *marks]


def _batch(row: dict[str, str]) -> Batch:
    start, seconds = int(row["first_shot"]), float(row["seconds"])
    stop = start + int(row["shots"])
    failed, unconverged = (tuple(map(int, row[name].split())) for name in ("failed_shots", "unconverged_shots"))
    in_order = all(a < b for shots in (failed, unconverged) for a, b in pairwise([start - 1, *shots, stop]))
    if not (in_order and 0 <= start < stop and len(failed) == int(row["errors"]) and 0 <= seconds < float("inf")):
        raise ValueError("the columns disagree")
    return Batch(start, stop, failed, unconverged, seconds)
