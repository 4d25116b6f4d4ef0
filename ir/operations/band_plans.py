"""Band plans: the frequencies and motional phases that let gates run together without crosstalk.

An envelope has a spacing at which drives leave almost no crosstalk, whatever their phases: 3 / T for sin^2, and
1 / (T - ramp) for a flat top. One comb of such bands is the `integer` plan. Drives that are even and odd about the
pulse's centre leave none at any separation, so two such combs fit in one span. They lie between each other's teeth in
the `half-integer` plan and on the same teeth in the `quadrature` plan. Both need the beams' motional phases to hold
from ion to ion.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isclose, pi
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...files.errors import InvalidProgram
from ...hardware import Device, Envelope, Modes
from ...hardware.forces.drive import UnitDrives, pair_angles_per_hz2, rabi_for_angle_hz
from ...hardware.forces.envelope import SIN2, EnvelopeName
from .pulses import Pulse
from .records import Record

PlanKind = Literal["integer", "half-integer", "quadrature"]


@dataclass(frozen=True, slots=True)
class BandPlan(Record):
    """The bands that a program's gates may use, and the pulse length and shape for which they are laid out.

    Args:
        kind: "integer" is one comb of bands, "half-integer" has a second comb between its teeth, and "quadrature" has
            two bands on each frequency.
        lowest_hz: The first band's frequency (mu / 2 pi).
        spacing_hz: Between neighbouring frequencies.
        count: How many bands there are.
        duration_s: The gate time T.
        reuse: Whether gates of one slot may share a band, if the exact crosstalk between them is small.
        envelope: The name of the pulses' `shape`.
        roll_off: Its roll-off, for a flat top.

    >>> plan = BandPlan.for_device(Device.load("yb512"))
    >>> plan.count, plan.lowest_hz, plan.spacing_hz
    (124, 2174000.0, 3500.0)
    """

    kind: PlanKind
    lowest_hz: float
    spacing_hz: float
    count: int
    duration_s: float
    reuse: bool = False
    envelope: EnvelopeName = "sin2"
    roll_off: float | None = None

    @classmethod
    def for_device(
        cls,
        device: Device,
        kind: PlanKind = "integer",
        *,
        gate_time_s: float | None = None,
        lowest_detuning_hz: float | None = None,
        reuse: bool = False,
        shape: Envelope = SIN2,
    ) -> "BandPlan":
        """The device's bands. The gate time is rounded to the clock, and the spacing follows to keep its sweet spot.

        Args:
            device: Whose bands to lay out.
            kind: The plan. A denser one fills the same span with more bands.
            gate_time_s: In place of the device's own.
            lowest_detuning_hz: The first band's distance above the highest mode, in place of the device's own.
            reuse: Whether gates of one slot may share a band.
            shape: The pulses' envelope, which sets the spacing.
        """
        bands = device.bands
        duration_s = device.electronics.whole_ticks_s(gate_time_s or bands.gate_time_s)
        if isclose(duration_s, bands.gate_time_s, rel_tol=1e-12):
            duration_s = bands.gate_time_s
        spacing_hz, count = _comb(device, kind, duration_s, shape)
        lowest_hz = device.modes.com_hz + (lowest_detuning_hz or bands.lowest_detuning_hz)
        # Rounding keeps the last digits of the eigensolver out of the frequencies.
        return cls(kind, round(lowest_hz, 3), spacing_hz, count, duration_s, reuse, shape.name, shape.roll_off)

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        """Each band's frequency."""
        teeth = np.arange(self.count, dtype=np.float64) // (2 if self.kind == "quadrature" else 1)
        return self.lowest_hz + teeth * self.spacing_hz

    @property
    def motional_phases_rad(self) -> NDArray[np.float64]:
        # Half-integer sin^2 bands need none: each is a quarter turn from the next at the pulse's centre.
        """Each band's motional phase (phi)."""
        if self.kind == "integer" or (self.kind == "half-integer" and self.envelope == "sin2"):
            return np.zeros(self.count)
        half_turns = np.arange(self.count) % 2 / 2 - self.frequencies_hz * self.duration_s
        return np.pi * (half_turns % 2)

    @property
    def shape(self) -> Envelope:
        """The envelope for which the bands are laid out."""
        return Envelope(self.envelope, self.roll_off)

    @property
    def unit_drives(self) -> UnitDrives:
        """Every band's drive, for the integrals in `hardware.forces.drive`."""
        return UnitDrives(self.frequencies_hz, self.motional_phases_rad, self.duration_s, self.shape)

    def validate(self, device: Device) -> None:
        """Raise `InvalidProgram` unless the device allows this plan.

        Args:
            device: The device that is to play it.
        """
        bands = device.bands
        if self.kind not in bands.plans:
            raise InvalidProgram(f"The {self.kind} band plan is not in the device's bands.plans {list(bands.plans)}.")
        if self.envelope not in bands.envelopes:
            raise InvalidProgram(
                f"The {self.envelope} envelope is not in the device's bands.envelopes {list(bands.envelopes)}. "
                "Add it there if the electronics can play it."
            )
        if self.reuse and not bands.reuse:
            raise InvalidProgram("The plan reuses bands, which the device's bands.reuse does not allow.")
        shortest_s = device.electronics.whole_ticks_s(min(bands.shortest_gate_s, bands.gate_time_s))
        longest_s = device.electronics.whole_ticks_s(max(bands.longest_gate_s, bands.gate_time_s))
        if not shortest_s * (1 - 1e-9) <= self.duration_s <= longest_s * (1 + 1e-9):
            raise InvalidProgram(
                f"The gate time is {self.duration_s * 1e6:g} us; the device allows "
                f"{shortest_s * 1e6:g} to {longest_s * 1e6:g} us."
            )
        if not isclose(device.electronics.whole_ticks_s(self.duration_s), self.duration_s, rel_tol=1e-11):
            raise InvalidProgram(f"The gate time, {self.duration_s!r} s, is not on the device's clock. Recalibrate.")
        least_hz = min(bands.least_detuning_hz, bands.lowest_detuning_hz)
        if (detuning_hz := self.lowest_hz - device.modes.com_hz) < least_hz - 0.01:
            raise InvalidProgram(
                f"The lowest band is {detuning_hz:.0f} Hz above the top mode; the device asks for {least_hz:.0f} Hz."
            )
        spacing_hz, count = _comb(device, self.kind, self.duration_s, self.shape)
        if not isclose(self.spacing_hz, spacing_hz, rel_tol=1e-9) or not 1 <= self.count <= count:
            raise InvalidProgram(
                f"The plan has {self.count} bands {self.spacing_hz:g} Hz apart; at this gate time the device's "
                f"{self.kind} plan has at most {count}, {spacing_hz:g} Hz apart."
            )


def _comb(device: Device, kind: PlanKind, duration_s: float, shape: Envelope) -> tuple[float, int]:
    """Spacing and band count. A denser plan fills the span of the device's own bands, scaled to the gate time."""
    bands = device.bands
    own_spacing_hz = bands.spacing_hz * (bands.gate_time_s / duration_s)
    if kind == "integer" and shape == SIN2:
        return own_spacing_hz, bands.count
    sweet_spot_hz = shape.orthogonal_cycles / duration_s
    teeth = int((bands.count - 1) * own_spacing_hz / sweet_spot_hz + 1e-6) + 1
    return sweet_spot_hz / (2 if kind == "half-integer" else 1), teeth * (1 if kind == "integer" else 2)


def calibrated_pulses(
    modes: Modes, plan: BandPlan, pairs: NDArray[np.int64], bands: Sequence[int]
) -> tuple[Pulse, ...]:
    """Pulses that perform `SQRT_XX` on each (control, target) pair of ions."""
    if not len(bands):
        return ()
    frequencies_hz, phases_rad = plan.frequencies_hz[list(bands)], plan.motional_phases_rad[list(bands)]
    angles = pair_angles_per_hz2(modes, pairs, frequencies_hz, phases_rad, plan.duration_s, envelope=plan.shape)
    pulses: list[Pulse] = []
    for gate, ((control, target), rabi_hz) in enumerate(zip(pairs.tolist(), rabi_for_angle_hz(angles), strict=True)):
        if not np.isfinite(rabi_hz):
            raise InvalidProgram(
                f"Ions {control} and {target} share no mode, so no pulse entangles them. Check the modes."
            )
        drive = int(bands[gate]), float(frequencies_hz[gate]), float(rabi_hz), float(phases_rad[gate])
        # Above the centre-of-mass mode the angle is negative. Measured modes can turn it, and the axis turns it back.
        target_axis_rad = pi if angles[gate] > 0 else 0.0
        pulses += (
            Pulse(control, target, "control", *drive, 0.0),
            Pulse(target, control, "target", *drive, target_axis_rad),
        )
    return tuple(pulses)
