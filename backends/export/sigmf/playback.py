"""Reading an export as a card would: its manifest, its files, and the samples that its steps play at each moment."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, ValidationError

from ....files.errors import InputError
from ....files.listing import MANIFEST
from ....files.text import read_text
from ....ir import Repeat
from ....ir.operations.flow import Flow
from ..sequence.timeline import Timeline
from .cards import Card, Converter
from .manifest import FORMAT, FORMAT_VERSION, Entry
from .sequence import MOST_LOOPS, memory_parts

_LARGEST_JSON_BYTES = 2**30

Count = Annotated[int, Field(ge=0)]


class Mismatch(Exception):
    """The files are not what the program asks for."""


class _StatedSegment(BaseModel):
    sample_start: Count
    sample_count: Count


class _StatedStep(BaseModel):
    segment: Count
    loops: Count
    next: Count
    end: bool


class _StatedCard(BaseModel):
    recording: str
    outputs: tuple[int, ...]
    columns: tuple[int | str | None, ...]
    sha512: str
    memory_parts: int
    segments: list[_StatedSegment]
    sequence: list[_StatedStep]


class _Channel(BaseModel):
    ion: int
    recording: str
    column: int
    carrier_hz: float
    full_scale_rabi_hz: float = Field(gt=0, allow_inf_nan=False)
    # Version 1 has this geometry alone.
    addressed_leg: str = "lower"
    diffraction_order: int = 1
    delay_s: float = 0.0


class _StatedSelection(BaseModel):
    ions: list[int] | None
    slots: list[int] | None


class Manifest(BaseModel):
    """What is needed to play an export. Its lists of pulses are only compared with what the samples hold."""

    selection: _StatedSelection
    signal: Literal["rf", "baseband"]
    sample_rate_hz: float
    full_scale_code: int
    channels: list[_Channel]
    cards: list[_StatedCard]
    duration_s: float
    pulses: list[Entry]
    rotations: list[Entry]
    windows: list[Entry]
    cancelling: list[Entry] = []
    cancels_spill: bool = False


def read_manifest(path: Path) -> Manifest:
    remedy = "Give the folder that `ionmux export --format sigmf` wrote."
    data = _read_json(path, remedy)
    if data.get("format") != FORMAT:
        raise InputError(f'{path} lacks "format": "{FORMAT}". {remedy}')
    if data.get("version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} is in format version {data.get('version')!r:.20}, and this ionmux reads versions "
            f"1 to {FORMAT_VERSION}. Upgrade ionmux, or export again."
        )
    try:
        return Manifest.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{path}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}. Export again.") from None


def _read_json(path: Path, remedy: str) -> dict[str, Any]:
    text = read_text(path, max_bytes=_LARGEST_JSON_BYTES)
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). {remedy}") from None
    return data if isinstance(data, dict) else {}


class Playback:
    """One card's recording. Raises `Mismatch` unless it is wired as the device says and keeps the timeline's time."""

    def __init__(self, folder: Path, manifest: Manifest, card: Card, converter: Converter, timeline: Timeline) -> None:
        self.card, self._converter, self._timeline = card, converter, timeline
        self._path = folder / f"{card.name}.sigmf-data"
        entry = next((entry for entry in manifest.cards if entry.recording == card.name), None)
        if entry is None or not self._path.is_file():
            raise Mismatch(f"is missing from {MANIFEST if entry is None else 'the folder'}.")
        if (entry.outputs, entry.columns) != (card.outputs, card.columns):
            raise Mismatch(
                f"has {list(entry.columns)} on outputs {list(entry.outputs)}; "
                f"the device has {list(card.columns)} on outputs {list(card.outputs)}."
            )
        self._entry = entry
        # The first sample that the sequence plays for each section and event.
        self.starts: dict[tuple[int, int], int] = {}
        self._steps = self._linked_steps()
        self._number = self._loops_left = self._offset = 0
        self._follow(timeline.flow)
        if self._loops_left or next(self._steps, None):
            raise Mismatch("has a sequence that goes on after the experiment's end.")

    def samples(self, section: int, event: int) -> NDArray[np.int16]:
        """A row for each tick of the event, and a column for each output."""
        outputs, ticks = len(self.card.outputs), self._timeline.sections[section][event].ticks
        offset = 2 * outputs * self.starts[section, event]
        return np.fromfile(self._path, dtype="<i2", count=ticks * outputs, offset=offset).reshape(ticks, outputs)

    def metadata_problems(self, annotations: list[Entry]) -> Iterator[str]:
        with self._path.open("rb") as file:
            sha512 = hashlib.file_digest(file, "sha512").hexdigest()
        if sha512 != self._entry.sha512:
            yield f"{self._path.name} does not have the hash that {MANIFEST} gives it."
        if self._entry.memory_parts != memory_parts(len(self._entry.segments)):
            yield f"{MANIFEST} gives {self.card.name} a memory_parts that does not suit its segments."
        meta = self._path.with_suffix(".sigmf-meta")
        try:
            document = _read_json(meta, "Export again.")
        except InputError as error:
            yield str(error)
            return
        stated = document.get("global")
        for key, value in {
            "core:sha512": sha512,
            "core:datatype": self.card.datatype,
            "core:num_channels": len(self.card.columns),
            "core:sample_rate": self._converter.rate_hz,
            "ionmux:columns": list(self.card.columns),
        }.items():
            if not isinstance(stated, dict) or stated.get(key) != value:
                yield f"{meta.name}: {key} does not match the samples."
        captures = [{"core:sample_start": segment.sample_start} for segment in self._entry.segments]
        for key, entries in {"captures": captures, "annotations": annotations}.items():
            if not _includes(document.get(key), entries):
                yield f"{meta.name}: its {key} are not where the sequence plays the samples."

    def _linked_steps(self) -> Iterator[tuple[int, _StatedStep]]:
        steps, segments, number = self._entry.sequence, self._entry.segments, 0
        stored = self._path.stat().st_size // (2 * len(self.card.outputs))
        for _ in range(min(len(steps), self._converter.device.electronics.sequence_steps)):
            if number >= len(steps) or (step := steps[number]).segment >= len(segments):
                raise Mismatch(f"has a sequence that names a missing step or segment, at step {number}.")
            if not 1 <= step.loops <= MOST_LOOPS:
                raise Mismatch(f"loops {step.loops:,} times at step {number}, which a card cannot.")
            if segments[step.segment].sample_start + segments[step.segment].sample_count > stored:
                raise Mismatch(f"is cut short: segment {step.segment} lies beyond its {stored:,} samples.")
            yield number, step
            if step.end:
                return
            number = step.next
        raise Mismatch("has a sequence that never ends.")

    def _follow(self, flow: Flow) -> None:
        for step in flow:
            if not isinstance(step, Repeat):
                self._play(step, 1)
            elif len(step.body) == 1 and isinstance(step.body[0], int):
                self._play(step.body[0], step.count)
            else:
                for _ in range(step.count):
                    self._follow(step.body)

    def _play(self, section: int, runs: int) -> None:
        ticks = self._timeline.section_ticks(section)
        while runs:
            if self._current().sample_count == ticks and not self._offset:
                # All but the last of a step's loops are the same as that one.
                skipped = min(runs, self._loops_left) - 1
                runs, self._loops_left = runs - skipped, self._loops_left - skipped
            for index, event in enumerate(self._timeline.sections[section]):
                segment = self._current()
                start, self._offset = segment.sample_start + self._offset, self._offset + event.ticks
                if self._offset > segment.sample_count or self.starts.setdefault((section, index), start) != start:
                    raise Mismatch(f"has a sequence that is out of step with the experiment at step {self._number}.")
                if self._offset == segment.sample_count:
                    self._offset, self._loops_left = 0, self._loops_left - 1
            runs -= 1

    def _current(self) -> _StatedSegment:
        if not self._loops_left:
            if (following := next(self._steps, None)) is None:
                raise Mismatch("has a sequence that ends before the experiment does.")
            self._number, self._loops_left = following[0], following[1].loops
        return self._entry.segments[self._entry.sequence[self._number].segment]


def _includes(stated: Any, entries: list[Entry]) -> bool:
    """A lab's own SigMF tools may have added entries, and keys to ours."""
    if not isinstance(stated, list):
        return False
    keys = list(entries[0]) if entries else []
    found = {repr([entry.get(key) for key in keys]) for entry in stated if isinstance(entry, dict)}
    return all(repr([entry[key] for key in keys]) in found for entry in entries)
