"""Waveforms as OpenPulse expressions, each declared once, and which of them each frame plays in an event.

An envelope is a short sum of shared waveforms: a list of samples would have a million entries for each gate. A frame
plays an ion's own pulse, or its sum with the light that cancels spill.
"""

from cmath import phase
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from math import pi, radians, tau
from typing import NamedTuple

import numpy as np

from ....hardware import Device, InputError
from ..channels.cancelling import ChannelLight, Pulse, channel_lights, complex_drive, full_scale_hz, require_no_tones
from ..channels.delays import advanced
from ..channels.instruments import degrees, envelope_key
from ..channels.sidebands import ramp_ticks, tone_amplitudes
from ..sequence.events import Clock, GatePulse, Gates, Rotations

MOST_TERMS = 64
FORCE_TOLERANCE = 5e-5

# Fractions of the rise, which the fall mirrors.
_RISEN = (np.arange(256) + 0.5) / 256
_ORDERS = np.arange(1, MOST_TERMS + 1)[:, None]

# For each family its waveforms, and the rows that give their weights. Odd sines suit a drive that starts with a slope,
# as it does when both Raman arms are modulated.
_ODD_SINES = np.sin(np.pi / 2 * (2 * _ORDERS - 1) * _RISEN)
_FAMILIES = {
    "hann": (np.sin(np.pi / 2 * _ORDERS * _RISEN) ** 2, -4 * np.cos(np.pi * _ORDERS * _RISEN) / len(_RISEN)),
    "arch": (_ODD_SINES, 2 * _ODD_SINES / len(_RISEN)),
}

MOST_POWERS = 12

# The error allowed in a channel's light, as a fraction of its crest: with a gate of its own, and with copies alone.
_GATE_TOLERANCE = 1e-4
_COPY_TOLERANCE = 2e-3
# The series and the polynomial may each overshoot a little.
_SPARE_SHARE = 1e-3
_SIZES = np.sin(np.linspace(0, np.pi / 2, 129))[1:]


@dataclass(frozen=True)
class Series:
    """The crest of the beat, as u runs from 0 to 1 over the rise and on to 2 over the fall. Between them it is `top`.

    The terms are a basis that follows any smooth rise: sin^2(k pi u/2) for "hann", and sin((2k - 1) pi u/2) for "arch".
    """

    family: str
    weights: tuple[float, ...]
    top: float


def envelope_series(device: Device, pulse: GatePulse, rise: float) -> Series:
    """The fewest terms that keep the force within its tolerance and the drive within the modulator's range.

    `rise` is the fraction of the pulse that the series covers on the way up.
    """
    elapsed = rise * _RISEN
    drive = 2 * tone_amplitudes(device, pulse, elapsed)
    # Where the envelope has levelled off, its samples give no slope.
    _, distinct = np.unique((drive / drive.max()).round(9), return_index=True)
    slopes = np.gradient(pulse.force_hz(elapsed[distinct]), drive[distinct])
    sensitivity = np.interp(drive, drive[distinct], slopes) / pulse.rabi_hz
    found = []
    for family, (waveforms, projections) in _FAMILIES.items():
        weights = projections @ drive
        sums = np.cumsum(weights[:, None] * waveforms, axis=0)
        close = np.abs((sums - drive) * sensitivity).max(axis=1) <= FORCE_TOLERANCE
        if (good := np.flatnonzero(close & (sums.max(axis=1) <= device.calibration.modulator.largest_drive))).size:
            *leading, top = (float(f"{value:.8g}") for value in (*weights[: good[0] + 1], drive[-1]))
            found.append(Series(family, tuple(leading), top))
    if not found:
        raise InputError(
            f"The envelope of ion {pulse.ion}'s gate with ion {pulse.partner_ion} is too sharp for {MOST_TERMS} sines. "
            "Keep gates further from the beams' and the modulator's limits, or export as hdawg or sigmf."
        )
    return min(found, key=lambda series: len(series.weights))


class Waveforms:
    """`names` gives the name of each expression, in an order in which they can be declared."""

    def __init__(self, device: Device, clock: Clock) -> None:
        self._device, self._clock = device, clock
        self._gates: dict[Hashable, tuple[str, ...]] = {}
        self.names: dict[str, str] = {}

    def named(self, kind: str, expression: str) -> str:
        return self.names.setdefault(expression, f"{kind}{len(self.names)}")

    def square(self, drive: float, phase_rad: float, ticks: int) -> str:
        return self.named("turn", shifted(f"constant({drive:.10g}, {ticks}dt)", phase_rad))

    def gate(self, pulse: GatePulse, ticks: int) -> tuple[str, ...]:
        """The signed envelope: one waveform, or a rise, a flat part that is a plain sine, and a fall."""
        if (key := (ticks, pulse.motional_phase_rad, envelope_key(self._device, pulse))) not in self._gates:
            self._gates[key] = self._pieces(pulse, ticks)
        return self._gates[key]

    def _pieces(self, pulse: GatePulse, ticks: int) -> tuple[str, ...]:
        if (ramp := ramp_ticks(pulse.envelope, ticks, self._clock)) is None:
            whole = self._crest(envelope_series(self._device, pulse, 0.5), ticks / 2, ticks)
            return (self.named("gate", f"mix({whole}, {self._beat(pulse, 0, ticks)})"),)
        series = envelope_series(self._device, pulse, ramp / ticks)
        rise, fall = self._crest(series, ramp, ramp), self._crest(series, ramp, ramp, falling=True)
        return (
            self.named("rise", f"mix({rise}, {self._beat(pulse, 0, ramp)})"),
            self.named("flat", f"scale({self._beat(pulse, ramp, ticks - 2 * ramp)}, {series.top!r})"),
            self.named("fall", f"mix({fall}, {self._beat(pulse, ticks - ramp, ramp)})"),
        )

    def _crest(self, series: Series, rise_ticks: float, ticks: int, *, falling: bool = False) -> str:
        terms = []
        for order, weight in enumerate(series.weights, 1):
            quarter_turns = order if series.family == "hann" else 2 * order - 1
            start_rad = falling * (quarter_turns % 4) * pi / 2
            term = self._sine("arch", ticks, quarter_turns * self._clock.rate_hz / (4 * rise_ticks), start_rad)
            if series.family == "hann":
                term = self.named("hann", f"mix({term}, {term})")
            terms.append(f"scale({term}, {weight!r})")
        return summed(terms)

    def _beat(self, pulse: GatePulse, start: int, ticks: int) -> str:
        phase_rad = (pulse.motional_phase_rad + tau * pulse.frequency_hz * start / self._clock.rate_hz) % tau
        return self._sine("beat", ticks, pulse.frequency_hz, phase_rad)

    def _sine(self, kind: str, ticks: int, frequency_hz: float, phase_rad: float) -> str:
        return self.named(kind, f"sine(1.0, {ticks}dt, {frequency_hz!r}, {phase_rad!r})")


def shifted(waveform: str, phase_rad: float) -> str:
    return f"phase_shift({waveform}, {radians(angle):.9f})" if (angle := degrees(phase_rad)) else waveform


def weighted(waveform: str, weight: complex) -> str:
    return shifted(f"scale({waveform}, {float(f'{abs(weight):.8g}')!r})", phase(weight))


def summed(terms: Sequence[str]) -> str:
    """As a balanced tree: `sum` takes two waveforms, and parsers limit their depth."""
    half = len(terms) // 2
    return f"sum({summed(terms[:half])}, {summed(terms[half:])})" if half else terms[0]


class Frame(NamedTuple):
    """On `ion`'s channel, at the carrier of the ion `carrier_of`."""

    ion: int
    carrier_of: int

    @property
    def name(self) -> str:
        return f"ion{self.ion}" if self.ion == self.carrier_of else f"ion{self.ion}_from{self.carrier_of}"


Plays = Iterator[tuple[Frame, list[str]]]


def own_plays(device: Device, waveforms: Waveforms, event: Gates | Rotations) -> Plays:
    for pulse in (advanced(device, own) for own in event.pulses):
        if isinstance(pulse, GatePulse):
            pieces = [shifted(piece, pulse.rf_phase_rad) for piece in waveforms.gate(pulse, event.ticks)]
        else:
            drive = float(device.drive_for_rabi(pulse.ion, pulse.rabi_hz))
            pieces = [waveforms.square(drive, pulse.rf_phase_rad, event.ticks)]
        yield Frame(pulse.ion, pulse.ion), pieces


def cancelling_plays(device: Device, waveforms: Waveforms, event: Gates | Rotations) -> Plays:
    """`waveforms` is that of a linear modulator. A copy at another carrier gets a frame of its own on the port."""
    carriers_hz = device.carriers_hz
    for ion, light in channel_lights(device, event, spare_share=_SPARE_SHARE).items():
        device.drive_for_rabi(ion, light.crest_hz)  # Refuses what is beyond full scale.
        parts: defaultdict[Frame, list[tuple[Pulse, complex]]] = defaultdict(list)
        for pulse, weight in light.parts:
            frame = Frame(ion, ion if carriers_hz[pulse.ion] == carriers_hz[ion] else pulse.ion)
            parts[frame].append((pulse, weight))
        if len(parts) > 1 and not device.calibration.modulator.is_linear:
            reason = f"ion {ion} needs it at another carrier than its own, and a curved modulator would mix the two"
            require_no_tones(device, "openpulse", reason, True)
        for frame, own in parts.items():
            if isinstance(event, Gates):
                yield frame, _summed_gates(device, waveforms, light, own, event.ticks)
            else:
                drive = complex(complex_drive(device, ion, sum(weight * pulse.rabi_hz for pulse, weight in own)))
                yield frame, [waveforms.square(abs(drive), phase(drive), event.ticks)]


def _summed_gates(
    device: Device, waveforms: Waveforms, light: ChannelLight, parts: Sequence[tuple[Pulse, complex]], ticks: int
) -> list[str]:
    """With z the light over its crest, the drive is z times a polynomial in z z*."""
    *lower, highest = _inverse_polynomial(device, light)
    unit_hz = light.crest_hz if lower else light.crest_hz / highest
    weights = [weight * full_scale_hz(device, pulse.ion) / unit_hz for pulse, weight in parts]
    sources = [waveforms.gate(pulse, ticks) for pulse, _ in parts if isinstance(pulse, GatePulse)]
    plays = []
    for pieces in zip(*sources, strict=True):
        drive = summed(list(map(weighted, pieces, weights)))
        if lower:
            z = waveforms.named("light", drive)
            conjugate = summed(list(map(weighted, pieces, (weight.conjugate() for weight in weights))))
            power, drive = waveforms.named("power", f"mix({z}, {conjugate})"), f"scale({z}, {highest!r})"
            for coefficient in reversed(lower):
                drive = waveforms.named("drive", f"sum(scale({z}, {coefficient!r}), mix({power}, {drive}))")
        plays.append(drive)
    return plays


def _inverse_polynomial(device: Device, light: ChannelLight) -> list[float]:
    """The coefficients of z, z^3, z^5... in the drive that gives z times the crest."""
    modulator, crest = device.calibration.modulator, light.crest_hz / full_scale_hz(device, light.ion)
    if modulator.is_linear:
        return [crest]
    wanted = modulator.drive(np.minimum(crest * _SIZES, 1))
    tolerance = _GATE_TOLERANCE if light.has_own_pulse else _COPY_TOLERANCE
    for count in range(1, MOST_POWERS + 1):
        powers = _SIZES[:, None] ** np.arange(1, 2 * count, 2)
        coefficients = np.linalg.lstsq(powers, wanted, rcond=None)[0]
        drive = powers @ coefficients
        in_range = drive.max() <= modulator.largest_drive
        if in_range and np.abs(modulator.response(drive) / crest - _SIZES).max() <= tolerance:
            break
    else:
        reason = f"{MOST_POWERS} powers of ion {light.ion}'s light do not follow the inverse of this modulator's curve"
        require_no_tones(device, "openpulse", reason, True)
    return [float(coefficient) for coefficient in coefficients]
