"""One core's program: two outputs, their command table and their SeqC.

There are two ways to use a core's two waveforms and two sines: one of each for an ion, or both as one ion's I and Q.
"""

from dataclasses import dataclass
from itertools import accumulate
from math import pi
from typing import Any, ClassVar, NamedTuple

from ....hardware import Device, InputError
from ..channels.cancelling import ChannelLight, Pulse, complex_drive
from ..channels.delays import advanced
from ..channels.instruments import degrees, flow_lines
from ..sequence.events import Event, GatePulse, Gates, Window
from ..sequence.timeline import Timeline
from .envelopes import Library

# The generators make a sine, and phases count from a cosine.
_COSINE_RAD = pi / 2

# As the vendor's compiler counts them, for an instrument without the memory extension.
MEMORY_SAMPLES = 2**26
CACHE_SAMPLES = 2**18
INSTRUCTIONS = 2**14
TABLE_ENTRIES = 1024
NESTED_LOOPS = 12

_CACHED_HEAD_SAMPLES = 2048
_LONGEST_PAUSE = 2**19 - 16
_INSTRUCTIONS_PER_LOOP = 6
_SETUP_INSTRUCTIONS = 32
_OSCILLATOR_RESET_S = 1e-6


class CoreSetting(NamedTuple):
    """For each of the core's waveforms a file's name or a SeqC expression; and its amplitude, and a sine's degrees."""

    sources: tuple[str, ...]
    settings: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class SignedOutputs:
    """Each output is its own waveform times its own sine. `ions` holds each output's ion, or None."""

    ions: tuple[int | None, ...]
    device: Device
    library: Library
    pulses: dict[int, dict[int, Pulse]]  # By an event's id, and by ion.

    routes: ClassVar = ("1", "2")
    modulation_modes: ClassVar = (1, 2)
    gains: ClassVar = ((1.0, 0.0), (0.0, 1.0))

    def playback(self, event: Event) -> CoreSetting | None:
        sources, settings, pulses = {}, [(0.0, 0.0), (0.0, 0.0)], self.pulses[id(event)]
        for output, ion in enumerate(self.ions):
            if ion is None or (pulse := pulses.get(ion)) is None:
                continue
            pulse = advanced(self.device, pulse)
            if isinstance(pulse, GatePulse) and isinstance(event, Gates):
                sources[output], amplitude = self.library.add(pulse, event)
            else:
                sources[output] = f"ones({event.ticks})"
                amplitude = float(self.device.drive_for_rabi(ion, pulse.rabi_hz))
            settings[output] = round(amplitude, 12), degrees(pulse.rf_phase_rad + _COSINE_RAD)
        if not sources:
            return None
        # An idle output plays its neighbour's waveform at zero amplitude.
        return CoreSetting(tuple(sources.get(output) or sources[1 - output] for output in range(2)), tuple(settings))


@dataclass(frozen=True)
class IQOutput:
    """Both waveforms go to both outputs: the first gets I sine0 + Q sine1, and the second I sine1 + Q sine0.

    One of `ions` is None, and its output stays off.
    """

    ions: tuple[int | None, ...]
    device: Device
    library: Library
    lights: dict[int, dict[int, ChannelLight]]  # By an event's id, and by ion.

    routes: ClassVar = ("1, 2", "1, 2")
    modulation_modes: ClassVar = (3, 4)
    gains: ClassVar = ((1.0, 1.0), (1.0, 1.0))

    def playback(self, event: Event) -> CoreSetting | None:
        ((output, ion),) = ((output, ion) for output, ion in enumerate(self.ions) if ion is not None)
        if (light := self.lights[id(event)].get(ion)) is None:
            return None
        if isinstance(event, Gates):
            sources, peak = self.library.add_sum(light, event)
            amplitudes = peak, peak
        else:
            drive = complex(complex_drive(self.device, ion, sum(w * pulse.rabi_hz for pulse, w in light.parts)))
            sources, amplitudes = (f"ones({event.ticks})",) * 2, (drive.real, drive.imag)
        phases = (degrees(_COSINE_RAD + pi / 2 * (sine != output)) for sine in range(2))
        return CoreSetting(sources, tuple(zip((round(value, 12) for value in amplitudes), phases, strict=True)))


Outputs = SignedOutputs | IQOutput


class _Wave(NamedTuple):
    """For each output a file's name, or a SeqC expression."""

    length: int
    sources: tuple[str, ...]


class Core:
    """`oscillators` holds the number of each sine's, and `waits` the SeqC that starts the core."""

    def __init__(
        self,
        name: str,
        outputs: Outputs,
        oscillators: tuple[int, int],
        timeline: Timeline,
        library: Library,
        divider: int,
        waits: tuple[str, ...],
    ) -> None:
        self.name, self.ions, self._waits = name, outputs.ions, waits
        self._outputs, self._oscillators, self._library, self._divider = outputs, oscillators, library, divider
        self._waves: dict[_Wave, int] = {}
        self._entries: dict[tuple[int, tuple[tuple[float, float], ...]], int] = {}
        sections = [self._section(events) for events in timeline.sections]
        self._body = [
            *self._pause(timeline.clock.ticks(_OSCILLATOR_RESET_S)),
            *flow_lines(timeline.flow, sections.__getitem__, lambda count, _: f"repeat ({count})"),
        ]
        self._require_room()

    def seqc(self) -> str:
        lines = [f"// Written by ionmux. Ions on the two outputs: {self.ions[0]}, {self.ions[1]}."]
        for wave, index in self._waves.items():
            sources = (f"placeholder({wave.length})" if self._is_file(s) else s for s in wave.sources)
            routed = (f"{route}, {source}" for route, source in zip(self._outputs.routes, sources, strict=True))
            lines.append(f"assignWaveIndex({', '.join(routed)}, {index});")
        # With the oscillators named, the vendor's compiler refuses a program that is numbered for the other model.
        mask = sum(1 << oscillator for oscillator in set(self._oscillators))
        reset = f"resetOscPhase({mask:#b}); // If this is refused, correct electronics.hdawg_multi_frequency."
        return "\n".join([*lines, "", *self._waits, reset, *self._body]) + "\n"

    def command_table(self) -> dict[str, Any]:
        table = []
        for (wave, settings), index in self._entries.items():
            entry = {"index": index, "waveform": {"index": wave, "samplingRateDivider": self._divider}}
            for output, (amplitude, phase_deg) in enumerate(settings):
                entry |= {f"amplitude{output}": {"value": amplitude}, f"phase{output}": {"value": phase_deg}}
            table.append(entry)
        return {"header": {"version": "1.1.0"}, "table": table}

    def uploads(self) -> dict[int, tuple[str, ...]]:
        """The two files that fill each placeholder."""
        return {index: wave.sources for wave, index in self._waves.items() if self._is_file(wave.sources[0])}

    def _is_file(self, source: str) -> bool:
        return source in self._library.lengths

    def _section(self, events: tuple[Event, ...]) -> list[str]:
        lines, idle_ticks = [], 0
        for event in events:
            if playback := _marked(event) if isinstance(event, Window) else self._outputs.playback(event):
                lines += [*self._pause(idle_ticks), self._play(event, playback)]
                idle_ticks = 0
            else:
                idle_ticks += event.ticks
        return lines + self._pause(idle_ticks)

    def _pause(self, ticks: int) -> list[str]:
        """In pieces that take one instruction each, and are nearly equal so that none is too short."""
        pieces, steps = -(-ticks // _LONGEST_PAUSE), ticks // 16
        return [f"playZero({16 * ((steps + piece) // pieces)}, {self._divider});" for piece in range(pieces)]

    def _play(self, event: Event, playback: CoreSetting) -> str:
        entry = self._waves.setdefault(_Wave(event.ticks, playback.sources), len(self._waves)), playback.settings
        return f"executeTableEntry({self._entries.setdefault(entry, len(self._entries))}); // {_title(event)}"

    def _require_room(self) -> None:
        lengths = [wave.length for wave in self._waves]
        loops = sum(line.endswith("{") for line in self._body)
        depth = max(accumulate(line.endswith("{") - line.endswith("}") for line in self._body))
        cached = sum(min(length, _CACHED_HEAD_SAMPLES) for length in lengths)
        instructions = _SETUP_INSTRUCTIONS + len(self._body) + (_INSTRUCTIONS_PER_LOOP - 2) * loops
        for needed, limit, what in (
            (sum(lengths) + 2 * _CACHED_HEAD_SAMPLES * len(lengths), MEMORY_SAMPLES, "samples of waveform memory"),
            (cached, CACHE_SAMPLES, "samples of waveform cache, to play without gaps"),
            (len(self._entries), TABLE_ENTRIES, "command-table entries"),
            (instructions, INSTRUCTIONS, "sequencer instructions"),
            (depth, NESTED_LOOPS, "registers for nested loops"),
        ):
            if needed > limit:
                ions = " and ".join(str(ion) for ion in self.ions if ion is not None)
                raise InputError(
                    f"{self.name} (ion {ions}) needs {needed:,} {what}; an HDAWG core has {limit:,}. "
                    "Write repeated rounds as one loop, shorten the device's durations, or export a part with --slots."
                )


def _marked(window: Window) -> CoreSetting:
    """Each of a core's two waveforms carries two markers."""
    wave, bit = divmod(window.kind.marker - 1, 2)
    sources = (f"marker({window.ticks}, {bit + 1})" if own == wave else f"zeros({window.ticks})" for own in range(2))
    return CoreSetting(tuple(sources), ((0.0, 0.0),) * 2)


def _title(event: Event) -> str:
    if isinstance(event, Gates):
        return f"slot {event.slot}"
    return event.kind.name if isinstance(event, Window) else "rotations"
