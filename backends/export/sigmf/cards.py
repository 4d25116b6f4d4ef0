"""Which card plays which ion, and what each of its columns plays in an event: as pulses, and as functions of time."""

from cmath import exp
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import tau
from typing import NamedTuple

import numpy as np

from ....hardware import Device, InputError
from ....hardware.machine.window_kinds import marker_names
from ....hardware.values import Complex, Floats, frequency_text, read_only
from ..channels.cancelling import cancelling_tones
from ..channels.delays import advanced
from ..sequence.events import CarrierPulse, Clock, GatePulse, Gates, Rotations, Window
from ..sequence.section import carrier_turns, wrapped
from ..sequence.timeline import Timeline


class Card(NamedTuple):
    """A column is an ion, a marker's name, or None for an output that is enabled only to make up the count."""

    name: str
    outputs: tuple[int, ...]
    columns: tuple[int | str | None, ...]

    @property
    def width(self) -> int:
        """The outputs of one column: two for I and Q."""
        return len(self.outputs) // len(self.columns)

    @property
    def datatype(self) -> str:
        return "ci16_le" if self.width == 2 else "ri16_le"


class Part(NamedTuple):
    """A pulse's light times a weight. `carrier_phase_rad` is that of the pulse's stored carrier at the first sample."""

    pulse: GatePulse | CarrierPulse
    carrier_phase_rad: float
    weight: complex = 1

    @property
    def phasor(self) -> complex:
        """The weight, turned to the RF signal's phase at the first sample."""
        return self.weight * exp(1j * (self.carrier_phase_rad + self.pulse.rf_phase_rad))


class Signal(NamedTuple):
    """What an ion's channel plays in an event, advanced by its delay: its own pulse, cancelling tones, or both."""

    ion: int
    own: Part | None
    tones: tuple[Part, ...]

    @property
    def parts(self) -> tuple[Part, ...]:
        return (self.own, *self.tones) if self.own else self.tones


class Piece(NamedTuple):
    """One event on one card. Each column has a signal, True for a marker that is high, or None."""

    ticks: int
    signals: tuple[Signal | bool | None, ...]


@dataclass(frozen=True)
class Converter:
    """The cards' settings."""

    device: Device
    rate_hz: float
    baseband: bool
    cancels_spill: bool = False

    @property
    def clock(self) -> Clock:
        """Every event is long enough to be a segment on a card with one output enabled, which needs the longest."""
        electronics = self.device.electronics
        shortest = electronics.shortest_segment * electronics.channels_per_board
        return Clock(self.rate_hz, electronics.granularity, shortest)

    @property
    def step(self) -> int:
        """A converter of fewer than 16 bits takes the highest ones."""
        return 2 ** (16 - self.device.electronics.bits)

    @property
    def full_scale_code(self) -> int:
        return 2**15 - self.step

    def full_scale_hz(self, ion: int) -> float:
        """The Rabi rate at the modulator's largest drive, which the device must state by now."""
        return self._full_scales_hz[ion]

    @cached_property
    def _full_scales_hz(self) -> list[float]:
        device = self.device
        return device.rabi_for_drive_hz(range(device.ion_count), device.calibration.modulator.largest_drive).tolist()

    def carrier_hz(self, ion: int) -> float:
        """The carrier that is in the samples."""
        return 0.0 if self.baseband else self._carriers_hz[ion]

    @cached_property
    def _carriers_hz(self) -> list[float]:
        return self.device.carriers_hz.tolist()


def cards_and_pieces(converter: Converter, timeline: Timeline) -> dict[Card, list[list[Piece]]]:
    """What each card plays, by section and event."""
    sections = [list(_signals(converter, timeline, number)) for number in range(len(timeline.sections))]
    lit = {column for section in sections for _, signals in section for column in signals if isinstance(column, int)}
    return {
        card: [[Piece(ticks, tuple(map(signals.get, card.columns))) for ticks, signals in own] for own in sections]
        for card in _cards(converter, timeline, sorted(lit.union(timeline.ions)))
    }


def _cards(converter: Converter, timeline: Timeline, played_ions: Sequence[int]) -> list[Card]:
    """The cards of these ions, and one for the markers. In baseband an ion takes two outputs, I and Q."""
    electronics = converter.device.electronics
    width = 2 if converter.baseband else 1
    if electronics.channels_per_board % width:
        raise InputError(
            f"Baseband takes two outputs for each ion, and electronics.channels_per_board is "
            f"{electronics.channels_per_board}. Make it even, or export RF."
        )
    places = electronics.channels_per_board // width
    ions_on: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for ion in played_ions:
        number, place = divmod(int(converter.device.channels[ion]), places)
        ions_on[number][place] = ion
    if electronics.boards is not None and (needed := max(ions_on, default=0) + 1) > electronics.boards:
        raise InputError(
            f"In baseband these ions need {needed} cards, and electronics.boards is {electronics.boards}. Export RF."
        )
    cards = []
    for number, ions in sorted(ions_on.items()):
        # A card enables one, two or four of its outputs.
        spare = [place for place in range(places) if place not in ions][: power_of_two(len(ions)) - len(ions)]
        enabled = sorted([*ions, *spare])
        outputs = tuple(width * place + part for place in enabled for part in range(width))
        cards.append(Card(f"card{number:03}", outputs, tuple(ions.get(place) for place in enabled)))
    if any(isinstance(event, Window) for event in timeline.events):
        names = marker_names(converter.device)
        cards.append(Card("markers", tuple(range(len(names))), names))
    return cards


def power_of_two(count: int) -> int:
    """The least that is not below the count."""
    return 1 << max(count - 1, 0).bit_length()


def _signals(
    converter: Converter, timeline: Timeline, section: int
) -> Iterator[tuple[int, dict[int | str | None, Signal | bool]]]:
    start = 0
    carriers_hz = {ion: converter.carrier_hz(ion) for ion in timeline.ions}
    for event in timeline.sections[section]:
        if isinstance(event, Gates | Rotations):
            phases_rad = {
                hz: wrapped(tau * carrier_turns(hz, start, converter.rate_hz)) for hz in {*carriers_hz.values()}
            }
            own = {
                pulse.ion: Part(advanced(converter.device, pulse), phases_rad[carriers_hz[pulse.ion]])
                for pulse in event.pulses
            }
            tones = _tones(converter, event, own) if converter.cancels_spill else {}
            yield event.ticks, {ion: Signal(ion, own.get(ion), tuple(tones.get(ion, ()))) for ion in {*own, *tones}}
        else:
            yield event.ticks, {event.kind.marker_name: True} if isinstance(event, Window) else {}
        start += event.ticks


def _tones(converter: Converter, event: Gates | Rotations, own: dict[int, Part]) -> dict[int, list[Part]]:
    tones: dict[int, list[Part]] = {}
    carriers_hz = converter.device.carriers_hz
    for ion, source, weight in cancelling_tones(converter.device, event):
        if converter.baseband and (offset_hz := abs(carriers_hz[ion] - carriers_hz[source.ion])):
            raise InputError(
                f"Baseband sigmf cannot cancel the light of beam {source.ion} on ion {ion}: their carriers are "
                f"{frequency_text(offset_hz)} apart, so the mixers' phases drift from one run of a segment to the "
                "next. Export RF, or without that light by passing --no-cancel-spill."
            )
        copy = advanced(converter.device, source, ion)
        tones.setdefault(ion, []).append(Part(copy, own[source.ion].carrier_phase_rad, weight))
    return tones


def beam_and_phase(device: Device, pulse: GatePulse, times_s: Floats, duration_s: float) -> tuple[Floats, Floats]:
    """Each tone's Rabi rate and the beat's phase, at rising times that lie close enough to give the envelope's slope.

    With the carrier present, x = 2 Omega / mu gives the force mu J1(x), and while it changes also x' J2(x) in
    quadrature. That would detune a strong gate by a few hertz, so the beat's phase is turned against it.
    """
    force_hz = pulse.force_hz(np.clip(times_s / duration_s, 0, 1))
    beam_hz = device.beam_rabi_hz(pulse.ion, force_hz, pulse.frequency_hz)
    if device.beams.carrier == "nulled":
        return beam_hz, np.full_like(beam_hz, pulse.motional_phase_rad)
    x = 2 * device.debye_waller[pulse.ion] / pulse.frequency_hz * beam_hz
    j2_over_j1 = x / (4 - x * x / (6 - x * x / 8))
    return beam_hz, pulse.motional_phase_rad - np.gradient(x, tau * pulse.frequency_hz * times_s) * j2_over_j1


def square_drive(converter: Converter, signal: Signal, start: int, stop: int) -> Complex:
    """The analytic signal at these ticks, carrier included, as a fraction of full scale."""
    at_carrier_hz: defaultdict[float, complex] = defaultdict(complex)
    for part in signal.parts:
        at_carrier_hz[converter.carrier_hz(part.pulse.ion)] += part.pulse.rabi_hz * part.phasor
    waves = [carrier_wave(hz / converter.rate_hz, start, stop) for hz in at_carrier_hz]
    rabi_hz = np.array(list(at_carrier_hz.values()))
    if len(waves) == 1:
        return _drive(converter, signal.ion, rabi_hz) * waves[0]
    return _drive(converter, signal.ion, rabi_hz @ np.array(waves))


@lru_cache(16)
def carrier_wave(turns_per_tick: float, start: int, stop: int) -> Complex:
    return read_only(np.exp(1j * tau * turns_per_tick * np.arange(start, stop)))


def _drive(converter: Converter, ion: int, rabi_hz: Complex) -> Complex:
    """The modulator changes the envelope's size and keeps its phase."""
    size_hz = np.maximum(np.abs(rabi_hz), 1e-30)
    response = np.minimum(size_hz / converter.full_scale_hz(ion), 1)  # Only rounding can take it further.
    return converter.device.calibration.modulator.drive(response) * rabi_hz / size_hz
