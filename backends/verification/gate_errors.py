"""What each stored slot does at one drift, by the exact integrals. Nothing here depends on how often a slot runs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...hardware import Noise
from ...hardware.faults.coherent import SlotErrors, slot_errors
from ...hardware.faults.paulis import rotation_probability
from ...hardware.forces.drive import Real, entangling_angles_rad, gate_numbers
from ...hardware.forces.response_cache import ResponseCache
from ...hardware.noise import as_noise
from ...ir import InvalidProgram, PulseProgram
from ..program_facts import checked_slot
from .clock import occupations

_CACHE_BYTES = 2**27
_ABSURD_RAD = 1e30


@dataclass(frozen=True, eq=False)
class GateErrors:
    """The errors of a program's gates at one drift.

    Args:
        drift_hz: The signed shift of every mode.
        slots: The errors of each stored slot, by its number.
    """

    drift_hz: float
    slots: tuple[SlotErrors, ...]

    @property
    def angle_error(self) -> Real:
        """For every gate, slot by slot."""
        return _joined(slot.angle_error for slot in self.slots)

    @property
    def crosstalk(self) -> Real:
        """For every gate, slot by slot."""
        return _joined(slot.crosstalk for slot in self.slots)

    @property
    def residual(self) -> Real:
        """For every driven ion, slot by slot."""
        return _joined(slot.residual for slot in self.slots)


def _joined(arrays: Iterable[Real]) -> Real:
    return np.concatenate([np.zeros(0), *arrays])


class Integrals:
    """A program's integrals, done once for slots that play the same pulses. `alike` is the first such slot of each."""

    def __init__(self, program: PulseProgram, cache: ResponseCache | None = None) -> None:
        self.program, self.cache = program, cache or ResponseCache(program.device.modes)
        first: dict[object, int] = {}
        self.alike = [
            first.setdefault((slot.duration_s, slot.shape, slot.pulses), n) for n, slot in enumerate(program.slots)
        ]
        self.drives = {number: program.slots[number].drives for number in first.values()}
        widest = max((len(drives.ions) for drives in self.drives.values()), default=0)
        self.cached_matrices = max(1, _CACHE_BYTES // (8 * widest**2 + 4096))
        self._angles: Callable[[int, float], Real] = lru_cache(self.cached_matrices)(self._integrate)

    def angles_rad(self, slot: int, drift_hz: float) -> Real:
        """Theta between the slot's driven ions, in the order of its pulses."""
        return self._angles(self.alike[slot], drift_hz)

    def errors(self, drift_hz: float, mean_phonons: Real | float) -> GateErrors:
        distinct = {number: self._slot_errors(number, drift_hz, mean_phonons) for number in self.drives}
        return GateErrors(drift_hz, tuple(distinct[number] for number in self.alike))

    def _integrate(self, slot: int, drift_hz: float) -> Real:
        drives = self.drives[slot]
        if not len(drives.ions):
            return np.eye(0)
        if (lowest_hz := drives.frequency_hz.min()) <= 0:
            raise InvalidProgram(f"Slot {slot} has a pulse at {lowest_hz:g} Hz. Give it its band's frequency.")
        with np.errstate(over="ignore", invalid="ignore"):
            angles_rad = entangling_angles_rad(self.program.device.modes, drives, drift_hz, self.cache)
        if not (np.abs(angles_rad) < _ABSURD_RAD).all():
            raise InvalidProgram(f"Slot {slot}: its pulses are too strong or too long to integrate. Check their units.")
        return angles_rad

    def _slot_errors(self, slot: int, drift_hz: float, mean_phonons: Real | float) -> SlotErrors:
        modes = self.program.device.modes
        angles_rad = self.angles_rad(slot, drift_hz)
        return slot_errors(modes, self.drives[slot], angles_rad, drift_hz, mean_phonons, self.cache)


def errors_against_drift(
    program: PulseProgram, drifts_hz: Iterable[float], noise: str | Path | Noise = "conservative"
) -> list[GateErrors]:
    """Angle error, crosstalk and residual motion at each of several drifts.

    Args:
        program: A compiled program.
        drifts_hz: Signed shifts of every mode.
        noise: The noise, or its preset's name or its file. Only the modes' occupations are taken from it.
    """
    integrals, phonons = Integrals(program), occupations(program, as_noise(noise)).counted
    return [integrals.errors(float(drift_hz), phonons) for drift_hz in drifts_hz]


def crosstalk_matrix(program: PulseProgram, slot: int, *, drift_hz: float = 0.0) -> Real:
    """sin^2 Theta between a slot's driven ions, in the order of its pulses; zero within each gate.

    Args:
        program: A compiled program.
        slot: A number in `program.slots`.
        drift_hz: The signed shift of every mode.
    """
    checked_slot(program, slot)
    angles_rad = Integrals(program).angles_rad(slot, drift_hz)
    gate = gate_numbers(len(angles_rad))
    return rotation_probability(angles_rad) * (gate[:, None] != gate)
