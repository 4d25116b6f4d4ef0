"""Gates as envelopes at a divided sample rate. The digital modulator adds the carrier."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ....hardware import Device, InputError
from ....hardware.values import Complex, Floats
from ..channels.cancelling import ChannelLight, Pulse, complex_drive
from ..channels.instruments import envelope_key
from ..sequence.events import Clock, GatePulse, Gates

SAMPLE_CLOCK_HZ = 2.4e9
FULL_SCALE_CODE = 2**15 - 1

_SAMPLES_PER_BEAT = 12
_LARGEST_DIVIDER = 13
# A slot's beats are used again by each of their neighbours' channels.
_CACHED_BEATS = 256


def rate_divider(highest_beat_hz: float) -> int:
    """The exponent of two that gives the slowest rate at which the beat is still well sampled."""
    divider = int(np.floor(np.log2(SAMPLE_CLOCK_HZ / (_SAMPLES_PER_BEAT * highest_beat_hz))))
    if divider < 0:
        raise InputError(f"A band lies at {highest_beat_hz / 1e6:g} MHz; the HDAWG samples beats of up to 200 MHz.")
    return min(divider, _LARGEST_DIVIDER)


def divided_clock(divider: int) -> Clock:
    return Clock(SAMPLE_CLOCK_HZ / 2**divider, granularity=16, shortest=32)


@dataclass(frozen=True)
class _Shape:
    """One file for a signed envelope, or two for I and Q. `drives` gives the samples of each."""

    names: tuple[str, ...]
    event: Gates
    peak: float
    drives: Callable[[], tuple[Floats, ...]]


class Library:
    """The distinct waveforms, each stretched to the full range. They are sampled only when written."""

    def __init__(self, device: Device, clock: Clock) -> None:
        self._device, self._clock = device, clock
        self._proportional = device.beams.carrier == "nulled" and device.calibration.modulator.is_linear
        self._shapes: dict[Hashable, _Shape] = {}
        self._cached_beat_hz = lru_cache(_CACHED_BEATS)(self._beat_hz)
        self.lengths: dict[str, int] = {}

    def hold_gain(self, pulse: Pulse) -> float:
        """What makes up for each sample of a beat being held for a whole tick."""
        return 1 / float(np.sinc(pulse.frequency_hz / self._clock.rate_hz)) if isinstance(pulse, GatePulse) else 1.0

    def add(self, pulse: GatePulse, event: Gates) -> tuple[str, float]:
        """The name of the pulse's file, and the amplitude to play it at."""
        device, gain = self._device, self.hold_gain(pulse)
        crest_hz = 2 * gain * device.beam_rabi_hz(pulse.ion, pulse.rabi_hz, pulse.frequency_hz)
        peak = self._peak(pulse.ion, float(crest_hz))
        strength = pulse.envelope if self._proportional else envelope_key(device, pulse)
        key = event.ticks, pulse.frequency_hz, pulse.motional_phase_rad, strength

        def drives() -> tuple[Floats]:
            return (device.drive_for_rabi(pulse.ion, gain * self._beat_hz(pulse, event.ticks)),)

        return self._stored(key, 1, event, peak, drives)[0], peak

    def add_sum(self, light: ChannelLight, event: Gates) -> tuple[tuple[str, ...], float]:
        """The same for a sum of pulses with any phases: the files of I and of Q."""
        peak = self._peak(light.ion, light.crest_hz)

        def drives() -> tuple[Floats, Floats]:
            rabi_hz: Complex = np.zeros(event.ticks, dtype=np.complex128)
            for pulse, weight in light.parts:
                rabi_hz += weight * self._cached_beat_hz(pulse, event.ticks)
            drive = complex_drive(self._device, light.ion, rabi_hz)
            return drive.real, drive.imag

        return self._stored((event.ticks, light), 2, event, peak, drives), peak

    def files(self) -> Iterator[tuple[str, NDArray[np.int16]]]:
        for shape in sorted(self._shapes.values(), key=lambda shape: shape.event.slot):
            for name, drive in zip(shape.names, shape.drives(), strict=True):
                yield name, np.rint(drive * (FULL_SCALE_CODE / shape.peak)).astype("<i2")

    def _peak(self, ion: int, crest_hz: float) -> float:
        try:
            return float(self._device.drive_for_rabi(ion, crest_hz))
        except InputError as error:
            raise InputError(
                f"{error} The HDAWG needs up to 1.2% more than the program does, because it holds each sample: "
                "compiling with beams.largest_rabi at 49% of calibration.full_scale_rabi leaves that room."
            ) from None

    def _stored(
        self, key: Hashable, files: int, event: Gates, peak: float, drives: Callable[[], tuple[Floats, ...]]
    ) -> tuple[str, ...]:
        if key not in self._shapes:
            names = tuple(f"waves/wave{len(self.lengths) + number:04}.npy" for number in range(files))
            self.lengths |= dict.fromkeys(names, event.ticks)
            self._shapes[key] = _Shape(names, event, peak, drives)
        return self._shapes[key].names

    def _beat_hz(self, pulse: GatePulse, ticks: int) -> Floats:
        """The signed Rabi rate in the middle of each tick."""
        middles = np.arange(ticks) + 0.5
        beam_hz = self._device.beam_rabi_hz(pulse.ion, pulse.force_hz(middles / ticks), pulse.frequency_hz)
        phases_rad = 2 * np.pi * pulse.frequency_hz / self._clock.rate_hz * middles + pulse.motional_phase_rad
        return np.asarray(2 * beam_hz * np.sin(phases_rad))
