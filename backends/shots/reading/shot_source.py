"""Everything that a lab gave for a run, as batches of results and detection events."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....files.errors import InputError
from ....files.text import excerpt
from ...wording import counted
from ..record import Bits, EventReader, Reading, ShotBatch
from .photon_counts import PhotonCounts, Threshold, thresholded
from .shot_files import ShotFile, Shots
from .shot_length import ShotLength

Given = str | Path | ArrayLike


class ShotSource:
    """The shots of one run, which can be gone through again and again. The arguments are those of `decode`.

    `in_time_order` is false for counts of bit strings, which come shuffled. `notes` say how the shots were read, and
    `doubts` what speaks against that reading.
    """

    def __init__(
        self,
        reader: EventReader,
        shots: Given,
        reading: Reading,
        *,
        format: str | None = None,
        dataset: str | None = None,
        registers: str | Sequence[str] | None = None,
        threshold: Threshold | None = None,
        sweep_bits: Given | None = None,
        observables: Given | None = None,
        logical_state: str | Sequence[int] | None = None,
    ) -> None:
        record, self.has_observables_apart = reader.record, observables is not None
        if reading.events or self.has_observables_apart:
            reading = reading._replace(events=True)
            _require_options_of_events(reading, threshold, sweep_bits, len(record.detectors))
            self.length = ShotLength.of_events(record, with_observables=observables is None)
        else:
            if threshold is not None and reading.order == "record":  # A count is a bare detection.
                reading = reading._replace(order="raw")
            self.length = ShotLength.of_results(record, reading, photons=threshold is not None)
        self.reader, self.reading = reader, reading
        self.logical_state = _logical_state(logical_state, record.observable_count)

        names = [name.strip() for name in registers.split(",")] if isinstance(registers, str) else registers
        file = ShotFile(shots, self.length, format, None if dataset is None else str(dataset), names)
        self.photons: PhotonCounts | None = None
        if threshold is None:
            self._shots = file.read()
        else:
            self._shots, self.photons = thresholded(file, record.column_ions(reading), threshold)
        self.name, self.length_is_certain = self._shots.source, self._shots.length_is_certain
        self.in_time_order = self._shots.in_time_order
        self.at_once = min(
            self.length.shots_at_once, ShotLength(len(record.ions) + len(record.detectors)).shots_at_once
        )

        count, are_zeros = reader.circuit.num_sweep_bits, isinstance(sweep_bits, str) and sweep_bits == "zeros"
        self._sweeps = self._beside(None if are_zeros else sweep_bits, count, "sweep bits", "M")
        self._observables = self._beside(observables, record.observable_count, "observables", "L")
        self.has_sweep_bits = sweep_bits is not None
        self.notes = [*dict.fromkeys(file.notes), *reader.notes(reading)]
        if not self.in_time_order:
            self.notes.append("The file counts its bit strings, so the shots have no order in time.")
        self.doubts = []
        if sweep_bits is None and not reading.events and reader.needs_sweep_bits():
            self.doubts.append(
                f"The circuit takes {counted(count, 'sweep bit')}, and the shots were decoded as if all were 0. Pass "
                "--sweep-bits with the file that holds them, or --sweep-bits zeros if none was applied."
            )

    def __len__(self) -> int:
        return len(self._shots)

    def batches(self, most: int | None = None) -> Iterator[ShotBatch]:
        """The shots in order, or the first so many."""
        end = len(self) if most is None else min(most, len(self))
        return (self.batch(slice(start, min(start + self.at_once, end))) for start in range(0, end, self.at_once))

    def batch(self, shots: Any, reading: Reading | None = None) -> ShotBatch:
        """Of a slice or an array of shots' numbers, as they were read or in another reading."""
        reading, bits = reading or self.reading, self._shots[shots]
        bits = (bits[:, ::-1] if reading.last_bit_first else bits) ^ reading.inverted
        if self._observables is not None:
            bits = np.hstack([bits, self._observables[shots]])
        batch = self.reader.batch(bits, reading, None if self._sweeps is None else self._sweeps[shots])
        return batch._replace(flips=batch.flips ^ self.logical_state[self.reader.observables])

    def _beside(self, given: Given | None, width: int, noun: str, letter: str) -> Shots | None:
        """A second file, with a row for each shot of the first."""
        if given is None:
            return None
        if not width:
            raise InputError(f"The program has no {noun}. Leave out --{noun.replace(' ', '-')}.")
        rows = ShotFile(given, ShotLength(width, noun, {letter: range(width)})).read()
        for part in (self._shots, rows):
            if not part.in_time_order:
                raise InputError(
                    f"{part.source} only counts its bit strings, so shots cannot be paired with their {noun}. "
                    "Give a row for each shot."
                )
        if len(rows) != len(self):
            raise InputError(
                f"{rows.source} has {noun} for {counted(len(rows), 'shot')}, and {self.name} holds {len(self):,}. "
                "Give both files of the same run, whole."
            )
        return rows


def _require_options_of_events(reading: Reading, threshold: object, sweep_bits: object, detectors: int) -> None:
    if not detectors:
        raise InputError("The program has no detectors. Give its measured results, without --events or --observables.")
    of_results = {
        "--order": reading.order != "record",
        "--corrected": reading.corrected,
        "--inverted": reading.inverted,
        "--threshold": threshold is not None,
        "--sweep-bits": sweep_bits is not None,
    }
    if given := [flag for flag, is_given in of_results.items() if is_given]:
        raise InputError(f"Detection events need no {' or '.join(given)}, which is for measured results. Leave it out.")


def _logical_state(given: str | Sequence[int] | None, count: int) -> Bits:
    if given is None:
        return np.zeros(count, bool)
    digits = re.sub("[ ,]", "", given) if isinstance(given, str) else "".join(str(n * 1) for n in np.ravel(given))
    if len(digits) != count or set(digits) - {"0", "1"}:
        raise InputError(
            f"The logical state is {excerpt(digits)}, and the program has {counted(count, 'observable')}. Give a 0 for "
            "each that was prepared as the program does, and a 1 for each that was prepared the other way."
        )
    return np.array([digit == "1" for digit in digits], bool)
