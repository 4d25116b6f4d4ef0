"""The tones that cancel measured spill, what a user is told of them, and each channel's light with them added."""

from cmath import rect
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....hardware import Device, InputError
from ....hardware.optics.cancellation import cancelling_weights, cancels_spill, measured_spill, playable_weights
from ..selection import ranges_text
from ..sequence.events import CarrierPulse, Event, GatePulse, Gates, Rotations
from .delays import advanced

Pulse = GatePulse | CarrierPulse

_WITHOUT_TONES = (
    "This export has no cancelling light, and `verify` counts on it. To verify what is played, set "
    "calibration.cancel_spill to false in the device file and run `ionmux recalibrate` with it."
)


class CancellingTone(NamedTuple):
    """A copy of another pulse's light on `ion`'s channel, at the RF frequencies of the source's own channel.

    Its Rabi rate is the source's times abs(weight), and its RF phase is the source's plus the weight's. A channel's
    pulse and tones add up as Rabi rates, before the modulator's inverse.
    """

    ion: int
    source: Pulse
    weight: complex


def cancelling_tones(device: Device, event: Event) -> list[CancellingTone]:
    """The tones for the event's pulses, as far as the channels have room for them."""
    if not cancels_spill(device) or not isinstance(event, Gates | Rotations) or not event.pulses:
        return []
    weights = event_weights(device, event).tocoo()
    entries = zip(weights.col.tolist(), weights.row.tolist(), weights.data.tolist(), strict=True)
    return [CancellingTone(ion, event.pulses[pulse], weight) for ion, pulse, weight in entries]


def event_weights(device: Device, event: Gates | Rotations) -> sparse.csr_array:
    """[pulse, ion]: the tones' weights."""
    ions = np.array([pulse.ion for pulse in event.pulses], dtype=np.int64)
    rabi_hz = np.array([pulse.rabi_hz for pulse in event.pulses])
    if isinstance(event, Gates):
        rabi_hz = device.beam_rabi_hz(ions, rabi_hz, [pulse.frequency_hz for pulse in event.pulses])
    return playable_weights(device, ions, rabi_hz, gates=isinstance(event, Gates))


def cancelling_notes(device: Device, events: Iterable[Event], *, has_tones: bool) -> list[str]:
    """Where an export's cancelling light is and where it falls short, or that it has none."""
    if not has_tones:
        return notes_without_tones(device)
    channels: set[int] = set()
    crowded: set[int] = set()
    lit: set[int] = set()
    for event in events:
        if isinstance(event, Gates | Rotations) and (ions := [pulse.ion for pulse in event.pulses]):
            weights = event_weights(device, event)
            channels.update(weights.indices.tolist())
            crowded.update((weights != cancelling_weights(device)[ions]).indices.tolist())
            lit.update(measured_spill(device)[ions].indices.tolist())
    notes = [
        f"Tones that cancel calibration.spill are on {len(channels):,} of the channels. They need the optical phases "
        "between the beams to stay as they were measured."
    ]
    if crowded:
        notes.append(
            f"The channels of ions {ranges_text(sorted(crowded))} lack the room for all of their cancelling light, so "
            "it is weakened there. `verify` counts what is left."
        )
    if unreached := sorted(lit.difference(np.flatnonzero(device.has_channel).tolist())):
        notes.append(f"Ions {ranges_text(unreached)} have no channel, so the light on them stays. `verify` counts it.")
    return notes


def wants_tones(device: Device, cancel_spill: object) -> bool:
    """Whether an export with this option has cancelling light."""
    if not isinstance(cancel_spill, bool | np.bool_):
        raise InputError(f"cancel_spill is {cancel_spill!r}. Give True or False.")
    return bool(cancel_spill) and cancels_spill(device)


def notes_without_tones(device: Device) -> list[str]:
    """For an export that has no cancelling light."""
    return [_WITHOUT_TONES] if cancels_spill(device) else []


def require_no_tones(device: Device, format: str, reason: str, cancel_spill: object) -> list[str]:
    """For a format that cannot play the tones: a refusal, or the notes of an export without them."""
    if wants_tones(device, cancel_spill):
        raise InputError(
            f"The {format} format cannot play the light that cancels calibration.spill: {reason}. Export as sigmf, or "
            "without that light by passing --no-cancel-spill (cancel_spill=False in Python)."
        )
    return notes_without_tones(device)


@dataclass(frozen=True)
class ChannelLight:
    """The sum of `parts`, each a pulse's signed Rabi rate times a complex weight that includes the RF phase.

    The pulses are advanced by this channel's delay. The sum never exceeds `crest_hz`.
    """

    ion: int
    parts: tuple[tuple[Pulse, complex], ...]
    crest_hz: float

    @property
    def has_own_pulse(self) -> bool:
        return any(pulse.ion == self.ion for pulse, _ in self.parts)


def channel_lights(
    device: Device, event: Event, *, gain: Callable[[Pulse], float] = lambda _: 1.0, spare_share: float = 0.0
) -> dict[int, ChannelLight]:
    """By ion. An instrument may need a `gain` on each pulse, or to keep a share of its full scale spare.

    The copies are weakened by the little that these take from their room.
    """
    if not isinstance(event, Gates | Rotations) or not event.pulses:
        return {}
    own: dict[int, Pulse] = {pulse.ion: pulse for pulse in event.pulses}
    rabi_hz = np.array([pulse.rabi_hz for pulse in event.pulses])
    if isinstance(event, Gates):
        rabi_hz = 2 * device.beam_rabi_hz(list(own), rabi_hz, [pulse.frequency_hz for pulse in event.pulses])
    crests_hz = {ion: gain(pulse) * float(hz) for (ion, pulse), hz in zip(own.items(), rabi_hz, strict=True)}
    tones: defaultdict[int, list[CancellingTone]] = defaultdict(list)
    for tone in cancelling_tones(device, event):
        tones[tone.ion].append(tone)

    lights = {}
    for ion in sorted({*own, *tones}):
        own_hz = crests_hz.get(ion, 0.0)
        wanted_hz = sum(abs(tone.weight) * crests_hz[tone.source.ion] for tone in tones[ion])
        room_hz = (1 - spare_share) * full_scale_hz(device, ion) - own_hz
        share = min(1.0, max(0.0, room_hz) / wanted_hz) if wanted_hz else 0.0
        weights: defaultdict[int, complex] = defaultdict(complex, {ion: 1.0} if ion in own else {})
        for tone in tones[ion]:
            weights[tone.source.ion] += share * tone.weight
        played = ((advanced(device, own[beam], ion), weight) for beam, weight in weights.items())
        parts = tuple((pulse, weight * rect(gain(pulse), pulse.rf_phase_rad)) for pulse, weight in played)
        if crest_hz := own_hz + share * wanted_hz:
            lights[ion] = ChannelLight(ion, parts, crest_hz)
    return lights


def full_scale_hz(device: Device, ion: int) -> float:
    """Of a device that has been given a full scale."""
    scales_hz = np.asarray(device.calibration.full_scale_rabi_hz)
    return float(scales_hz[ion] if scales_hz.ndim else scales_hz)


def complex_drive(device: Device, ion: int, rabi_hz: complex | np.ndarray) -> np.ndarray:
    """The modulator bends the size of the RF envelope, and passes its phase on."""
    size_hz = np.abs(rabi_hz)
    return np.asarray(rabi_hz * (device.drive_for_rabi(ion, size_hz) / np.where(size_hz > 0, size_hz, 1.0)))
