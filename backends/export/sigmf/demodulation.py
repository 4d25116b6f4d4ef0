"""From a channel's samples to its light: through the RF carrier, the modulator and the channel's delay.

Light is a complex Rabi rate in Hz, with the RF signal's phase. All of an event's light is given at the same times and
against one reference frequency, so that the light of different channels can be added.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from math import ceil, tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ....hardware.values import Complex, Floats
from ..sequence.events import GatePulse, Gates
from .cards import Converter, Part, Signal, beam_and_phase, carrier_wave, square_drive

# Rounding and dither stay under these, in steps of the converter.
_PEAK_STEPS, _RMS_STEPS = 3.0, 1.0
# A predistorted signal has harmonics beyond any band. They may take this share of its peak, and of its rms.
_PREDISTORTED_SHARE = 0.03
# In beat frequencies: the band that is kept around a carrier, and the rate at which the force is sampled.
_BAND, _PREDISTORTED_BAND, _FORCE_RATE = 2.0, 5.5, 12.0
# Further than this over a ramp's length from its tones, a pulse has under 3e-5 of its peak.
_RAMP_SPREAD = 40.0


class DemodulatedLight(NamedTuple):
    """A channel's light, and what is wrong with its samples, if anything."""

    light_hz: Complex
    complaint: str | None = None


class Demodulator(ABC):
    """For one event. `samples` have a channel's outputs as columns."""

    def __init__(self, converter: Converter, ticks: int, times_s: Floats, reference_hz: float) -> None:
        self.converter, self.ticks, self.times_s, self._reference_hz = converter, ticks, times_s, reference_hz
        self._linear = converter.device.calibration.modulator.is_linear

    @abstractmethod
    def read(self, signal: Signal, samples: NDArray[np.int16]) -> DemodulatedLight: ...

    @abstractmethod
    def wanted_hz(self, own: Part) -> Complex:
        """The light that the pulse's ion should see."""

    def step_hz(self, ion: int) -> float:
        """One step of the converter, if the modulator is linear."""
        return self.converter.step * self.converter.full_scale_hz(ion) / self.converter.full_scale_code

    def carrier(self, ion: int) -> Complex:
        return np.exp(1j * tau * (self.converter.carrier_hz(ion) - self._reference_hz) * self.times_s)

    def _lag(self, ion: int, frequency_hz: float | Floats) -> Complex:
        """What the channel's delay does to a frequency in the samples, to which a baseband mixer adds the carrier."""
        device = self.converter.device
        mixer_hz = device.carriers_hz[ion] - self.converter.carrier_hz(ion)
        return np.exp(-1j * tau * (frequency_hz + mixer_hz) * device.delays_s[ion])

    def _through_modulator(self, ion: int, codes: Complex) -> Complex:
        """It changes the envelope's size and keeps its phase. It gives no more beyond its largest drive."""
        device, drive = self.converter.device, codes / self.converter.full_scale_code
        if self._linear:
            return self.converter.full_scale_hz(ion) * drive
        size = np.maximum(np.abs(drive), 1e-30)
        rabi_hz = device.rabi_for_drive_hz(ion, np.minimum(size, device.calibration.modulator.largest_drive))
        return drive * (rabi_hz / size).astype(size.dtype)


class GateDemodulator(Demodulator):
    """Keeps one band of each channel's spectrum, which holds the sidebands of all the carriers."""

    def __init__(self, converter: Converter, event: Gates, carriers_hz: Collection[float]) -> None:
        # The times run from the start of the earliest channel's pulse to the end of the latest's.
        delays_s = converter.device.delays_s
        self._length = fft.next_fast_len(event.ticks + ceil(np.ptp(delays_s) * converter.rate_hz), real=True)
        self.span_s = self._length / converter.rate_hz
        beat_hz = max(pulse.frequency_hz for pulse in event.pulses)
        ramp_s = event.pulses[0].envelope.ramp * event.ticks / converter.rate_hz
        band = _BAND if converter.device.calibration.modulator.is_linear else _PREDISTORTED_BAND
        reach_hz = max(band * beat_hz, beat_hz + _RAMP_SPREAD / ramp_s) + (max(carriers_hz) - min(carriers_hz)) / 2
        self._centre = round((min(carriers_hz) + max(carriers_hz)) / 2 * self.span_s)
        self._baseband = converter.baseband
        self._half = min(ceil(reach_hz * self.span_s), self._widest_half(self._centre))
        count = fft.next_fast_len(2 * self._half + 1)
        times_s = delays_s.min() + np.arange(count) * (self.span_s / count)
        super().__init__(converter, event.ticks, times_s, self._centre / self.span_s)

    def _widest_half(self, centre: int) -> int:
        return (self._length - 1) // 2 if self._baseband else min(centre, self._length // 2 - centre)

    def read(self, signal: Signal, samples: NDArray[np.int16]) -> DemodulatedLight:
        values, ion, count = samples.astype(np.float32), signal.ion, len(self.times_s)
        if self._baseband:
            spectrum = fft.fft(values.view(np.complex64)[:, 0], self._length, norm="forward")
        else:
            spectrum = 2 * fft.rfft(values[:, 0], self._length, norm="forward")
        centre, half, glitch_hz = self._centre, self._half, 0.0
        if self._linear:
            codes = _taken(spectrum, centre, half, count)
            light_hz = self._through_modulator(ion, codes)
        else:
            # The modulator needs all the drive's harmonics, and should turn them into light that has none.
            centre = round(self.converter.carrier_hz(signal.parts[0].pulse.ion) * self.span_s)
            half = self._widest_half(centre)
            codes = _taken(
                spectrum, centre, half, fft.next_fast_len(2 * (half + self._half + abs(centre - self._centre)) + 1)
            )
            light = fft.fft(self._through_modulator(ion, codes), norm="forward")
            light_hz = _taken(light, self._centre - centre, self._half, count)
            glitch_hz = float(np.abs(fft.ifft(light, norm="forward")).max())
        light_hz = self._delayed(ion, light_hz)
        stray_codes = float(np.linalg.norm(spectrum)) / (1 if self._baseband else np.sqrt(2))
        if stray_codes > _RMS_STEPS * self.converter.step + self._share * np.linalg.norm(codes) / np.sqrt(len(codes)):
            return DemodulatedLight(
                light_hz, f"the samples have {stray_codes:.3g} codes rms away from the pulse's frequencies"
            )
        if glitch_hz > self.tolerance_hz(ion, float(np.abs(light_hz).max())):
            return DemodulatedLight(
                light_hz, f"the Rabi rate has up to {glitch_hz / 1e3:.4g} kHz away from its frequencies"
            )
        return DemodulatedLight(light_hz)

    def _delayed(self, ion: int, light_hz: Complex) -> Complex:
        """The whole signal is late, its envelope too."""
        if not self.converter.device.has_delays:
            return light_hz
        offsets_hz = fft.fftfreq(len(light_hz), self.span_s / len(light_hz))
        turns = self._lag(ion, self._reference_hz + offsets_hz) * np.exp(1j * tau * offsets_hz * self.times_s[0])
        return fft.ifft(fft.fft(light_hz) * turns)

    @property
    def _share(self) -> float:
        return 0.0 if self._linear else _PREDISTORTED_SHARE

    def tolerance_hz(self, ion: int, peak_hz: float) -> float:
        """How far a channel's light may stray at any moment."""
        return _PEAK_STEPS * self.step_hz(ion) + self._share * peak_hz

    def wanted_hz(self, own: Part) -> Complex:
        pulse, duration_s = own.pulse, self.ticks / self.converter.rate_hz
        assert isinstance(pulse, GatePulse)
        # No export moves an envelope. The angles are integrated with it late, and so show what that does.
        device = self.converter.device
        beam_hz, beat_rad = beam_and_phase(device, pulse, self.times_s - device.delays_s[pulse.ion], duration_s)
        beat = np.sin(tau * pulse.frequency_hz * self.times_s + beat_rad)
        return 2 * beam_hz * beat * own.phasor * self.carrier(pulse.ion)

    def force_spectrum(self, own: Part, light_hz: Complex) -> Complex:
        """The Fourier transform of the force in rad/s that this light gives, at multiples of 1 / (2 `span_s`)."""
        pulse, device = own.pulse, self.converter.device
        assert isinstance(pulse, GatePulse)
        along_hz = (light_hz * (own.phasor * self.carrier(pulse.ion)).conj()).real
        count = fft.next_fast_len(max(len(along_hz), ceil(_FORCE_RATE * pulse.frequency_hz * self.span_s)), real=True)
        along_hz = fft.irfft(fft.rfft(along_hz, norm="forward"), count, norm="forward")
        # H = r/2 sigma, so the force is half of the Rabi rate along the gate's axis.
        force = np.pi * device.debye_waller[pulse.ion] * along_hz
        if device.beams.carrier == "present":
            force *= np.cos(_running_integral(2 * force, self.span_s))
        # The force's harmonics are far from every mode, and the device's model leaves them out.
        return fft.rfft(force, 2 * count)[: ceil(_BAND * pulse.frequency_hz * 2 * self.span_s)] * (self.span_s / count)


class RotationDemodulator(Demodulator):
    """Fits steady tones to each channel. With one carrier for all, the light is steady and one time is enough."""

    def __init__(self, converter: Converter, ticks: int, carriers_hz: Collection[float]) -> None:
        beats = (max(carriers_hz) - min(carriers_hz)) * ticks / converter.rate_hz
        count = min(16 + ceil(8 * beats), ticks) if beats else 1
        self._at = (2 * np.arange(count) + 1) * ticks // (2 * count)
        self._fits: dict[tuple[float, ...], tuple[Complex, Floats, Floats]] = {}
        super().__init__(converter, ticks, self._at / converter.rate_hz, min(carriers_hz))

    def read(self, signal: Signal, samples: NDArray[np.int16]) -> DemodulatedLight:
        converter = self.converter
        if converter.baseband:
            code = samples.mean(axis=0)
            codes, left_over = np.array([complex(*code)]) * self._lag(signal.ion, 0.0), samples - code
        else:
            carriers_hz = tuple(sorted({converter.carrier_hz(part.pulse.ion) for part in signal.parts}))
            waves, basis, inverse = self._fit(carriers_hz)
            left_over, codes = samples[:, 0].astype(np.float64), np.zeros(len(self._at), dtype=np.complex128)
            if len(carriers_hz) > 1 and not self._linear:
                # Predistortion mixes the carriers into more tones than can be fitted, so the fit starts from them.
                expected = converter.full_scale_code * square_drive(converter, signal, 0, self.ticks)
                late = converter.full_scale_code * square_drive(converter, self._late(signal), 0, self.ticks)
                left_over, codes = left_over - expected.real, late[self._at]
            amplitudes = inverse @ left_over
            left_over -= amplitudes @ basis
            codes = codes + amplitudes.view(np.complex128) * self._lag(signal.ion, np.array(carriers_hz)) @ waves
            codes *= np.exp(-1j * tau * self._reference_hz * self.times_s)
        square = np.abs(left_over).max() <= _PEAK_STEPS * converter.step
        complaint = None if square else "the samples are not a square single-qubit pulse"
        return DemodulatedLight(self._through_modulator(signal.ion, codes), complaint)

    def _late(self, signal: Signal) -> Signal:
        """Its steady tones after the channel's delay."""
        lags = (complex(self._lag(signal.ion, self.converter.carrier_hz(part.pulse.ion))) for part in signal.parts)
        parts = (part._replace(weight=part.weight * lag) for part, lag in zip(signal.parts, lags, strict=True))
        return Signal(signal.ion, None, tuple(parts))

    def _fit(self, carriers_hz: tuple[float, ...]) -> tuple[Complex, Floats, Floats]:
        """The carriers at the light's times, their two quadratures at every tick, and the inverse of those."""
        if carriers_hz not in self._fits:
            waves = np.array([carrier_wave(hz / self.converter.rate_hz, 0, self.ticks) for hz in carriers_hz])
            basis = np.stack([waves.real, -waves.imag], axis=1).reshape(-1, self.ticks)
            # Where every ion has its own carrier, no fit is used twice.
            self._fits = {carriers_hz: (waves[:, self._at], basis, np.linalg.pinv(basis.T, 1e-8))}
        return self._fits[carriers_hz]

    def wanted_hz(self, own: Part) -> Complex:
        return own.pulse.rabi_hz * own.phasor * self.carrier(own.pulse.ion)

    def rotation_vector_rad(self, own: Part, light_hz: Complex) -> complex:
        """The angle through which this light turns the spin, times exp(i axis)."""
        device, ion = self.converter.device, own.pulse.ion
        rabi_hz = np.mean(light_hz * self.carrier(ion).conj()) * np.exp(-1j * own.carrier_phase_rad)
        angle_rad = tau * device.debye_waller[ion] * abs(rabi_hz) * self.ticks / self.converter.rate_hz
        return complex(angle_rad * np.exp(1j * device.beams.carrier_axis_rad(ion, float(np.angle(rabi_hz)))))


def _taken(spectrum: Complex, centre: int, half: int, count: int) -> Complex:
    """The signal of the harmonics around `centre`, at `count` times. They are taken out of the spectrum."""
    band, offsets = np.zeros(count, dtype=spectrum.dtype), np.arange(-half, half + 1)
    band[offsets] = spectrum[centre + offsets]
    spectrum[centre + offsets] = 0
    return fft.ifft(band, norm="forward")


def _running_integral(values: Floats, span_s: float) -> Floats:
    """Of a signal with no mean. The Rabi rate's is the angle through which the carrier has turned the spin."""
    spectrum = fft.rfft(values)
    spectrum[0] = 0
    spectrum[1:] /= 1j * tau * np.arange(1, len(spectrum)) / span_s
    integral = fft.irfft(spectrum, len(values))
    return integral - integral[0]
