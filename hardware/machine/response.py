"""A machine's description, and its response: from RF drive to beam Rabi rate to force, and back.

Every map broadcasts over its arguments, is odd in its value, and refuses what is out of range. A gate whose force is
F(t) = rabi_hz sin^2(pi t / T) is played as the RF envelope

    drive_for_rabi(ion, 2 * beam_rabi_hz(ion, F(t), frequency_hz) * sin(mu t + phi))

The 2 is there because two tones, each of Rabi rate Omega, add up to 2 Omega at the crest of their beat.
"""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ...files.errors import InputError, located
from ...files.schema import KeyProblemError, Section
from ..forces.bands import Bands
from ..ions.crystal import Crystal
from ..ions.modes import Modes, drumhead_modes
from ..ions.species import Species
from ..ions.trap import Trap
from ..optics.beams import Beams, carrier_force_limit_hz, force_with_carrier_hz, rabi_with_carrier_hz, strongest_rabi_hz
from ..optics.calibration import Calibration
from ..values import Floats, Name, frequency_text, read_only
from .electronics import Durations, Electronics

_ROUNDING = 1e-12


class Machine(Section):
    """The sections of a device, and the physics that follows from them."""

    name: Name = Field(description="What programs and reports call the device. Default: the file's name.")
    species: Species = Field(
        description="The ion: `9Be+`, `24Mg+`, `25Mg+`, `40Ca+`, `43Ca+`, `87Sr+`, `88Sr+`, `111Cd+`, `133Ba+`, "
        "`137Ba+`, `138Ba+`, or `171Yb+` to `174Yb+`. Any other is given as `{mass: 174.94 u, charge: 1}`. A crystal "
        "has one species."
    )
    trap: Trap = Field(
        description="The trap's potential. The crystal lies in the xy plane, and the beams push along z."
    )
    crystal: Crystal = Field(
        description="Where the ions are, which of them may hold qubits, and their modes if they have been measured."
    )
    beams: Beams = Field(description="The Raman beams that drive the gates.")
    bands: Bands = Field(description="The frequencies that simultaneous gates share out, above the highest mode.")
    calibration: Calibration = Field(
        default_factory=Calibration,
        description="What a lab measures about each ion's beam. The whole section may be left out.",
    )
    electronics: Electronics = Field(
        default_factory=Electronics, description="The waveform generators. The whole section may be left out."
    )
    durations: Durations = Field(
        default_factory=Durations,
        description="The time that the exports leave, and `verify` counts, for each operation between slots. The "
        "defaults are assumptions.",
    )
    readout: Literal["in-place", "shelved"] = Field(
        default="in-place",
        description="`in-place` reads and resets ions beside the other qubits. `shelved` first moves those to a level "
        "that the light does not reach, and returns them afterwards.",
    )

    @model_validator(mode="after")
    def _spill_fits_the_crystal(self) -> Self:
        if (table := self.calibration.spill) is not None and (complaint := table.misfit(self.crystal.ions, self.beams)):
            raise KeyProblemError(("calibration", "spill"), f"is refused at {complaint}")
        return self

    @property
    def shelves(self) -> bool:
        """Whether the other qubits are shelved while some are read or reset."""
        return self.readout == "shelved"

    @property
    def cools(self) -> bool:
        """Whether the modes are cooled after a detection."""
        return self.durations.cooling_s > 0

    @cached_property
    def modes(self) -> Modes:
        """The drumhead modes, solved when first asked for."""
        with located(f"Device {self.name}"):
            return drumhead_modes(self.species, self.trap, self.crystal, self.beams.wavevector_per_m)

    @cached_property
    def debye_waller(self) -> Floats:
        """The factor by which each ion's motion weakens its carrier and its force."""
        phonons = self.calibration.mean_phonons
        if phonons is None:
            return self._per_ion(self.calibration.debye_waller, 1.0)
        vectors = self.modes.vectors
        spread = np.einsum("im,im,m->i", vectors, vectors, self.modes.lamb_dicke**2)
        return read_only(np.exp(-(phonons + 0.5) * spread))

    @property
    def carriers_hz(self) -> Floats:
        """The RF frequency at which each ion's channel drives its qubit on resonance."""
        return self._per_ion(self.calibration.carrier_hz, self.electronics.carrier_hz)

    @cached_property
    def delays_s(self) -> Floats:
        """How late each ion's channel is."""
        return self._per_ion(self.calibration.delay_s, 0.0)

    @property
    def has_delays(self) -> bool:
        """Whether any channel is late or early."""
        return bool(self.delays_s.any())

    def force_limit_hz(self, ions: ArrayLike, frequency_hz: ArrayLike) -> Floats:
        """The largest force (Eq. 1's Rabi rate) that the ions can be given at this beat frequency; inf if unlimited.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            frequency_hz: The band's frequency (mu / 2 pi).
        """
        largest_hz = (self.debye_waller * self.largest_tone_rabi_hz)[_index(ions)]
        rabi_hz, frequency_hz = np.broadcast_arrays(largest_hz, _floats(frequency_hz))
        if self.beams.carrier == "nulled":
            return rabi_hz.copy()
        reached_hz = force_with_carrier_hz(np.minimum(rabi_hz, strongest_rabi_hz(frequency_hz)), frequency_hz)
        return np.minimum(reached_hz, (1 - self.beams.carrier_margin) * carrier_force_limit_hz(frequency_hz))

    def force_hz(self, ions: ArrayLike, beam_rabi_hz: ArrayLike, frequency_hz: ArrayLike) -> Floats:
        """The force from two tones at +-frequency, each of this Rabi rate.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            beam_rabi_hz: The Rabi rate of each of the two tones.
            frequency_hz: The band's frequency (mu / 2 pi).
        """
        effective_hz = self.debye_waller[_index(ions)] * _floats(beam_rabi_hz)
        if self.beams.carrier == "nulled":
            return effective_hz * np.ones_like(_floats(frequency_hz))
        return force_with_carrier_hz(effective_hz, _floats(frequency_hz))

    def beam_rabi_hz(self, ions: ArrayLike, force_hz: ArrayLike, frequency_hz: ArrayLike) -> Floats:
        """The Rabi rate that each of the two tones needs for a force within `force_limit_hz`.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            force_hz: The force, as a pulse's `rabi_hz` gives it.
            frequency_hz: The band's frequency (mu / 2 pi).
        """
        effective_hz = _within(ions, force_hz, self.force_limit_hz(ions, frequency_hz), "a force")
        if self.beams.carrier == "present":
            effective_hz = rabi_with_carrier_hz(effective_hz, _floats(frequency_hz))
        return effective_hz / self.debye_waller[_index(ions)]

    def rabi_for_drive_hz(self, ions: ArrayLike, drive: ArrayLike) -> Floats:
        """The instantaneous Rabi rate r (H = r sigma / 2) under a signed RF envelope, in fractions of full scale.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            drive: The signed RF envelope, as a fraction of full scale.
        """
        modulator = self.calibration.modulator
        drive = _within(ions, drive, modulator.largest_drive, "a drive")
        return self._full_scale_hz(ions) * modulator.response(drive)

    def drive_for_rabi(self, ions: ArrayLike, rabi_hz: ArrayLike) -> Floats:
        """The signed RF envelope, in fractions of full scale, that gives an instantaneous Rabi rate.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            rabi_hz: The signed, instantaneous Rabi rate.
        """
        full_scale_hz = self._full_scale_hz(ions)
        return self.calibration.modulator.drive(_within(ions, rabi_hz, full_scale_hz, "a Rabi rate") / full_scale_hz)

    def tone_rabi_hz(self, ions: ArrayLike, tone_drive: ArrayLike) -> Floats:
        """Each sideband's Rabi rate under two pure tones, each of this amplitude. Their harmonics are left out.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            tone_drive: Each tone's amplitude, as a fraction of full scale.
        """
        modulator = self.calibration.modulator
        tone_drive = _within(ions, tone_drive, modulator.largest_drive / 2, "a drive")
        return self._full_scale_hz(ions) * modulator.tone_response(tone_drive)

    def tone_drive(self, ions: ArrayLike, beam_rabi_hz: ArrayLike) -> Floats:
        """The amplitude of each of two pure tones, for electronics that cannot shape the beat between them.

        Args:
            ions: An ion's number, or an array of them. All arguments broadcast together.
            beam_rabi_hz: The Rabi rate of each of the two tones.
        """
        modulator, full_scale_hz = self.calibration.modulator, self._full_scale_hz(ions)
        largest_hz = self.tone_rabi_hz(ions, modulator.largest_drive / 2)
        return modulator.tone_drive(_within(ions, beam_rabi_hz, largest_hz, "a Rabi rate per tone") / full_scale_hz)

    @cached_property
    def largest_tone_rabi_hz(self) -> Floats:
        """The most that each ion's channel gives each of a gate's two tones; inf if unlimited."""
        full_scale_hz = self._per_ion(self.calibration.full_scale_rabi_hz, np.inf)
        # Two pure tones reach less than a shaped beat does if the response curves upwards, as with two arms.
        modulator = self.calibration.modulator
        share = min(0.5, float(modulator.tone_response(_floats(modulator.largest_drive / 2))))
        return read_only(np.minimum(self._per_ion(self.beams.largest_rabi_hz, np.inf), share * full_scale_hz))

    @property
    def largest_carrier_rabi_hz(self) -> Floats:
        """The same for the one tone of a single-qubit pulse."""
        limits = self.beams.largest_rabi_hz, self.calibration.full_scale_rabi_hz
        return np.minimum(*(self._per_ion(limit, np.inf) for limit in limits))

    @property
    def has_channel(self) -> NDArray[np.bool_]:
        """Whether each ion's channel is on one of the device's boards."""
        electronics = self.electronics
        channels = np.array(electronics.channels or range(self.crystal.ions))
        return channels < (electronics.boards or np.inf) * electronics.channels_per_board

    def _full_scale_hz(self, ions: ArrayLike) -> Floats:
        if self.calibration.full_scale_rabi_hz is None:
            raise InputError(f"Device {self.name} does not say what a drive does. Add calibration.full_scale_rabi.")
        return self._per_ion(self.calibration.full_scale_rabi_hz, np.inf)[_index(ions)]

    def _per_ion(self, value: float | Floats | None, default: float) -> Floats:
        return np.broadcast_to(default if value is None else value, self.crystal.ions)


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def _index(ions: ArrayLike) -> np.ndarray:
    return np.asarray(ions, dtype=np.intp)


def _within(ions: ArrayLike, values: ArrayLike, limits: ArrayLike, what: str) -> Floats:
    """The values, broadcast against their limits. Only an excess as small as rounding is taken off."""
    values, limits = _floats(values), _floats(limits)
    allowed = np.abs(values) <= limits * (1 + _ROUNDING)
    if not allowed.all():
        arrays = np.broadcast_arrays(_index(ions), np.abs(values), limits, allowed)
        ion, needed, limit, _ = (array[~arrays[-1]] for array in arrays)
        worst = needed.argmax()
        text = "{:.4g} of full scale".format if what == "a drive" else frequency_text
        raise InputError(
            f"Ion {ion[worst]} is asked for {what} of {text(needed[worst])}; this device gives it at most "
            f"{text(limit[worst])}. Use more slots or longer pulses, or raise the device's limit."
        )
    return np.clip(values, -limits, limits)
