"""The Octet: its number formats and limits, as JaqalPaw 1.3 encodes them, and which channel carries what."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self, get_args

import numpy as np

from ....files.errors import InputError, suggestion
from ....hardware import Device
from ....hardware.forces.drive import GATE_ANGLE_RAD
from ....hardware.machine.electronics import OctetWiring
from ....hardware.machine.window_kinds import marker_names, markers_text
from ....hardware.values import Floats
from ....ir.checks.gate_rules import ANGLE_TOLERANCE_RAD
from ..channels.instruments import switch
from ..channels.sidebands import ramp_ticks, tone_amplitudes, tone_force_hz
from ..selection import ranges_text
from ..sequence.events import CarrierPulse, Clock, GatePulse


class Detail(NamedTuple):
    """Knots in the spline of a whole pulse, and of a ramp; and the steps that a flat part may be dithered over."""

    knots: int
    ramp_knots: int
    flat_steps: int


SHORTEST_TICKS = 4
# The second is for a table that the first would overfill.
DETAILS = (Detail(65, 17, 16), Detail(33, 9, 4))
CLOCK = Clock(409.6e6, shortest=SHORTEST_TICKS * (DETAILS[0].knots - 1))
SYNC_TICKS = 16
FULL_SCALE_CODE = 2**15 - 1

# A channel's sequence table, in words. Its tables of gates and of distinct words cannot fill before this one does.
TABLE_WORDS = 4096
WORDS_PER_PULSE = 8

_HZ_PER_WORD = 819.2e6 / 2**40
# A flat part is one amplitude code if that is this close, as a fraction of it.
_CLOSE_LEVEL = 2e-5
_CHECK_POINTS = (np.arange(256) + 0.5) / 256


@dataclass(frozen=True)
class SplineEnvelope:
    """Amplitude codes at a spline's knots, and the miss of the gate's angle that its squared force implies.

    With `flat_codes`, the spline is the rise. Those codes are then held in turn, and the spline is played backwards.
    """

    codes: tuple[int, ...]
    angle_error_rad: float
    ramp_ticks: int = 0
    flat_codes: tuple[int, ...] = ()

    @property
    def words(self) -> int:
        """Each pulse's own, and a word on both amplitudes for each further piece of a spline or step."""
        spline = WORDS_PER_PULSE + 2 * (len(self.codes) - 2)
        return 2 * spline + WORDS_PER_PULSE + 2 * (len(self.flat_codes) - 1) if self.flat_codes else spline


def frequency_word(frequency_hz: float) -> int:
    return round(frequency_hz / _HZ_PER_WORD)


def envelope(device: Device, pulse: GatePulse, ticks: int, detail: Detail) -> SplineEnvelope:
    ramp = ramp_ticks(pulse.envelope, ticks, CLOCK)
    knots, span = (detail.knots, 1.0) if ramp is None else (detail.ramp_knots, ramp / ticks)
    levels = FULL_SCALE_CODE * tone_amplitudes(device, pulse, np.linspace(0, span, knots))
    # The spline's output is rounded down, which half a code makes up for. Each knot's rounding is carried to the next.
    codes = np.pad(_carried(levels[1:-1] + 0.5), 1)
    if ramp is not None:
        codes[-1] = round(levels[-1] + 0.5)
    played = _natural_spline(knots) @ codes - 0.5
    wanted_hz, shares = pulse.force_hz(span * _CHECK_POINTS), np.full(len(played), 1 / len(played))
    flat_codes = np.zeros(0)
    if ramp is not None:
        is_close = abs(round(levels[-1]) - levels[-1]) <= _CLOSE_LEVEL * levels[-1]
        flat_codes = _carried(np.full(1 if is_close else detail.flat_steps, levels[-1]))
        played, wanted_hz = np.append(played, flat_codes), np.append(wanted_hz, [pulse.rabi_hz] * len(flat_codes))
        shares = np.append(2 * span * shares, [(1 - 2 * span) / len(flat_codes)] * len(flat_codes))
    peak = 2 * max(codes.max(), played.max() + 0.5) / FULL_SCALE_CODE
    if peak > device.calibration.modulator.largest_drive:
        raise InputError(
            f"The two tones on ion {pulse.ion} add up to {peak:.5f} of full scale once rounded, which is more than the "
            "modulator takes. Use more slots, or raise calibration.full_scale_rabi."
        )
    given_hz = tone_force_hz(device, pulse, np.abs(played) / FULL_SCALE_CODE)
    error_rad = GATE_ANGLE_RAD * abs(shares @ given_hz**2 / (shares @ wanted_hz**2) - 1)
    if error_rad > ANGLE_TOLERANCE_RAD:
        raise InputError(
            f"The Octet's spline would miss the angle of ions {pulse.ion} and {pulse.partner_ion} by {error_rad:.2g} "
            f"rad, with a peak of {codes.max():.0f} amplitude steps; the limit is {ANGLE_TOLERANCE_RAD:g} rad. "
            "Lower calibration.full_scale_rabi, or export as hdawg."
        )
    return SplineEnvelope(tuple(map(int, codes)), float(error_rad), ramp or 0, tuple(map(int, flat_codes)))


def _carried(levels: Floats) -> Floats:
    """Whole codes with the same running sum, to half a code."""
    return np.diff(np.rint(levels.cumsum()), prepend=0)


def square_pulse(device: Device, pulse: CarrierPulse, ticks: int) -> tuple[int, int]:
    """An amplitude code, and for how many ticks the next one is played, so that the area is finer than one code."""
    level = FULL_SCALE_CODE * float(device.drive_for_rabi(pulse.ion, pulse.rabi_hz))
    raised_ticks = round(level % 1 * ticks)
    if SHORTEST_TICKS <= raised_ticks <= ticks - SHORTEST_TICKS:
        return int(level), raised_ticks
    return round(level), 0


@cache
def _natural_spline(knots: int) -> Floats:
    """The matrix from values at the knots to values at the check points."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(np.linspace(0, 1, knots), np.eye(knots), bc_type="natural")(_CHECK_POINTS)


@dataclass(frozen=True)
class Wiring:
    """`ion_channels` has an entry for every ion of the crystal, and `services` the other channels by their job."""

    name: OctetWiring
    ion_channels: list[int]
    services: dict[str, int]
    frequency_feedback: bool
    channel_count: int

    @classmethod
    def of(cls, device: Device, name: OctetWiring | None, frequency_feedback: bool | None) -> Self:
        """The device's own, except for the options that are given."""
        electronics = device.electronics
        name = electronics.octet_wiring if name is None else name
        if name not in get_args(OctetWiring):
            raise InputError(f'There is no wiring "{name}". {suggestion(str(name), get_args(OctetWiring))}')
        feedback = switch("frequency_feedback", frequency_feedback, electronics.octet_feedback)
        is_qscout = name == "qscout"
        channels = device.channels + (is_qscout and electronics.channels is None)
        used = channels[device.usable_ions]
        if is_qscout and not used.all():
            raise InputError(
                f"electronics.channels puts ion {device.usable_ions[used.argmin()]} on channel 0, which the qscout "
                "wiring gives to the global beam. Number the ions' channels from 1."
            )
        services = {"global_beam": 0} if is_qscout else {}
        after_ions = [job for job in ("global_beam", *marker_names(device)) if job not in services]
        services |= {job: channel for channel, job in enumerate(after_ions, int(used.max()) + 1)}
        if electronics.octet_markers is not None:
            if len(electronics.octet_markers) < len(marker_names(device)):
                raise InputError(
                    "electronics.octet_markers has two channels, and this device has the markers "
                    f"{markers_text(device)}. Give four."
                )
            services.update(zip(marker_names(device), electronics.octet_markers, strict=False))
            if taken := {*electronics.octet_markers} & {*used.tolist(), services["global_beam"]}:
                raise InputError(
                    f"electronics.octet_markers has channel {min(taken)}, which the {name} wiring gives to "
                    f"{'the global beam' if min(taken) == services['global_beam'] else 'an ion'}. Choose a free one."
                )
        count = max(int(used.max()), *services.values()) + 1
        return cls(name, channels.tolist(), services, is_qscout if feedback is None else feedback, count)

    def notes(self, device: Device) -> list[str]:
        notes = [
            f"Compile with num_channels={self.channel_count}: the global beam and the {markers_text(device)} markers "
            f"are on channels {', '.join(map(str, self.services.values()))}. The global beam has "
            f"{'' if self.frequency_feedback else 'no '}frequency feedback."
        ]
        if self.services["global_beam"] != 0:
            notes.append(
                "JaqalPaw's global_delay takes channel 0 for the global beam, so leave it unset. To have the global "
                "beam there, set electronics.octet_wiring to qscout."
            )
        if ions := [ion for ion, channel in enumerate(self.ion_channels) if channel in self.services.values()]:
            notes.append(
                f"By the device's numbering, dead or reserved ion {ranges_text(ions)} would be on one of those "
                "channels, which play at full amplitude. Leave its modulator unplugged."
            )
        return notes
