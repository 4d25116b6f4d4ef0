"""Pulses as int16 samples, streamed a chunk at a time to each card's data file.

A gate is cut into rows. Along a row its envelope is a straight line and its phases advance as along any other, so no
sine is taken per sample.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from math import ceil, tau
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hardware import Envelope
from ....hardware.values import Floats, Ints
from ..sequence.events import GatePulse
from .cards import Card, Converter, Part, Piece, Signal, beam_and_phase, square_drive
from .sequence import Layout

# Writes an ion's outputs for a chunk, given the first and the last of the chunk's edges.
Source = Callable[[NDArray[np.int16], int, int], None]

CHUNK_SAMPLES = 2**16

# With this many rows on a ramp, however short it is, straight lines miss the envelope by 4e-6 of its peak.
_RAMP_ROWS = 512
_LONGEST_ROW = 1024
# The modulator's inverse is looked up in steps of a quarter of a 16-bit code of response.
_TABLE_STEPS = 2**17
_GOLDEN = (5**0.5 - 1) / 2
# A beam's wave is needed again on each card that cancels its spill. This many take about 30 MB.
_CACHED_WAVES = 2048
_COMPARED_BYTES = 2**20


class Renderer:
    """The converter's device must state its full scale, and every pulse must be within it."""

    def __init__(self, converter: Converter) -> None:
        self._converter = converter
        self._top = converter.full_scale_code // converter.step
        modulator = converter.device.calibration.modulator
        responses = np.empty(0) if modulator.is_linear else np.linspace(-1, 1, 2 * _TABLE_STEPS + 1)
        self._inverse = (self._top * modulator.drive(responses)).astype(np.float32)
        # I and Q are two carriers of no frequency, a quarter turn apart.
        self._outputs = (1, -1j) if converter.baseband else (1,)
        self._wave = lru_cache(_CACHED_WAVES)(self._new_wave)
        self._an_ion_with = {factor: ion for ion, factor in enumerate(converter.device.debye_waller.tolist())}

    def chunks(self, card: Card, piece: Piece) -> Iterator[NDArray[np.int16]]:
        """Rows of one sample for each output. Each chunk is overwritten by the next."""
        signals = [signal for signal in piece.signals if isinstance(signal, Signal)]
        pulse = signals[0].parts[0].pulse if signals else None
        edges = _edges(piece.ticks, pulse.envelope if isinstance(pulse, GatePulse) else None)
        frames = np.zeros((min(CHUNK_SAMPLES, piece.ticks), len(card.outputs)), dtype=np.int16)
        sources = []
        for column, signal in enumerate(piece.signals):
            outputs = frames[:, column * card.width : (column + 1) * card.width]
            if isinstance(signal, Signal):
                source = self._gate(signal, edges) if isinstance(pulse, GatePulse) else self._square(signal, edges)
                sources.append((source, outputs))
            elif signal:
                outputs[:] = self._converter.full_scale_code
        cuts = np.searchsorted(edges, np.arange(0, piece.ticks, CHUNK_SAMPLES - _LONGEST_ROW)).tolist()
        for first, last in pairwise(dict.fromkeys([*cuts, len(edges) - 1])):
            count = edges[last] - edges[first]
            for source, outputs in sources:
                source(outputs[:count], first, last)
            yield frames[:count].astype("<i2", copy=False)

    def _gate(self, signal: Signal, edges: Ints) -> Source:
        from .gate_samples import fill_mixture, fill_pulse

        converter, inverse, step = self._converter, self._inverse, self._converter.step
        scale = (_TABLE_STEPS if len(inverse) else self._top) / converter.full_scale_hz(signal.ion)
        parts = [self._rows(part, int(edges[-1]), scale) for part in signal.parts]
        levels, beats, carriers, beat_turns, carrier_turns = parts[0]
        fill, dither = fill_pulse, []
        if signal.tones:
            columns = list(zip(*parts, strict=True))
            levels, beats, carriers = (np.stack(column, axis=1) for column in columns[:3])
            beat_turns, carrier_turns = map(np.stack, columns[3:])
            fill, dither = fill_mixture, [_white_dither()]
        turned = [carriers * turn for turn in self._outputs]

        def write(outputs: NDArray[np.int16], first: int, last: int) -> None:
            for output, phasors in zip(outputs.T, turned, strict=True):
                rows = edges[first : last + 1], levels[first:], beats[first:], phasors[first:]
                fill(output, *rows, beat_turns, carrier_turns, inverse, step, *dither)

        return write

    def _rows(self, part: Part, ticks: int, scale: float) -> tuple[np.ndarray, ...]:
        """The kernels' arrays for one pulse or tone, with Rabi rates times `scale`."""
        pulse, converter = part.pulse, self._converter
        assert isinstance(pulse, GatePulse)
        # Pulses that differ only in their ions and spin phases have one wave.
        alike = self._an_ion_with[converter.device.debye_waller[pulse.ion]]
        crests_hz, beats = self._wave(replace(pulse, ion=alike, partner_ion=0, spin_phase_rad=0, rf_phase_rad=0), ticks)
        beat, carrier = (tau * hz / converter.rate_hz for hz in (pulse.frequency_hz, converter.carrier_hz(pulse.ion)))
        carriers = _carrier_at_edges(carrier, ticks, pulse.envelope) * (part.phasor / abs(part.weight))
        levels = crests_hz * np.float32(scale * abs(part.weight))
        return levels, beats, carriers.astype(np.complex64), _turns(beat), _turns(carrier)

    def _new_wave(self, pulse: GatePulse, ticks: int) -> tuple[NDArray[np.float32], NDArray[np.complex64]]:
        """The beat's crest at each edge, and its phase at each row's start."""
        edges, rate_hz = _edges(ticks, pulse.envelope), self._converter.rate_hz
        beam_hz, edges_rad = beam_and_phase(self._converter.device, pulse, edges / rate_hz, ticks / rate_hz)
        beat_rad = tau * pulse.frequency_hz / rate_hz * edges[:-1] + (edges_rad[:-1] + edges_rad[1:]) / 2
        return (2 * beam_hz).astype(np.float32), np.exp(1j * beat_rad).astype(np.complex64)

    def _square(self, signal: Signal, edges: Ints) -> Source:
        """Dithered by under half a code: a weak, steady tone would repeat its rounding errors, not average them."""

        def write(outputs: NDArray[np.int16], first: int, last: int) -> None:
            start, stop = int(edges[first]), int(edges[last])
            drive = self._top * square_drive(self._converter, signal, start, stop)
            for output, turn in zip(outputs.T, self._outputs, strict=True):
                output[:] = np.rint((drive * turn).real + _even_dither(start, stop)) * self._converter.step

        return write


@lru_cache(16)
def _edges(ticks: int, envelope: Envelope | None) -> Ints:
    """The first tick of each row, and then the end. Rows are short on the envelope's ramps and long between them."""
    ramp = 0 if envelope is None else ceil(envelope.ramp * ticks)
    rising = np.append(np.arange(0, ramp, min(max(ramp // _RAMP_ROWS, 1), _LONGEST_ROW)), ramp)
    return np.unique(np.concatenate([rising, np.arange(ramp, ticks - ramp, _LONGEST_ROW), ticks - rising]))


@lru_cache(16)
def _carrier_at_edges(rad_per_tick: float, ticks: int, envelope: Envelope) -> NDArray[np.complex128]:
    return np.exp(1j * rad_per_tick * _edges(ticks, envelope)[:-1])


@lru_cache(1024)
def _turns(rad_per_tick: float) -> NDArray[np.float32]:
    phases_rad = rad_per_tick * np.arange(_LONGEST_ROW)
    return np.array([np.cos(phases_rad), np.sin(phases_rad)], dtype=np.float32)


@lru_cache(4)
def _even_dither(start: int, stop: int) -> Floats:
    turns = np.arange(start + 1, stop + 1) * _GOLDEN
    return turns - np.rint(turns)


@lru_cache(1)
def _white_dither() -> NDArray[np.float32]:
    """Under half a code. With it, a tone that is weaker than one code is still played on average."""
    return np.random.default_rng(0).uniform(-0.499, 0.499, CHUNK_SAMPLES).astype(np.float32)


class Stored(NamedTuple):
    """The first sample of each of the layout's segments. Segments that came out equal have the same."""

    starts: list[int]
    sha512: str


def write_data(path: Path, card: Card, layout: Layout, renderer: Renderer, wrote: Callable[[int], None]) -> Stored:
    frame_bytes = 2 * len(card.outputs)
    digest, starts = hashlib.sha512(), []
    earlier: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    with path.open("w+b") as file:
        for segment in layout.segments:
            start, before, checksum = file.tell(), digest.copy(), 0
            for piece in segment:
                for chunk in renderer.chunks(card, piece):
                    digest.update(chunk.data)
                    if any(piece.signals):
                        checksum += int(chunk.view(np.uint16).sum(dtype=np.uint16))
                        file.write(chunk.data)
                    else:
                        file.seek(chunk.nbytes, 1)  # Silence takes no space on a disk that keeps holes.
                wrote(piece.ticks * frame_bytes)
            size = file.truncate() - start
            alike = earlier[size, checksum % 2**16]
            twin = next((other for other in alike if _equal(file, other, start, size)), None)
            if twin is None:
                alike.append(start)
                file.seek(start + size)
            else:
                digest = before
                file.truncate(file.seek(start))
            starts.append((start if twin is None else twin) // frame_bytes)
    return Stored(starts, digest.hexdigest())


def _equal(file: BinaryIO, first: int, second: int, size: int) -> bool:
    def read(offset: int, count: int) -> bytes:
        file.seek(offset)
        return file.read(count)

    parts = ((done, min(_COMPARED_BYTES, size - done)) for done in range(0, size, _COMPARED_BYTES))
    return all(read(first + done, count) == read(second + done, count) for done, count in parts)
