"""Gates on chosen pairs of ions, at the gate time of the paper's Figs. 2 and 3."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...hardware import Device, Modes
from ...hardware.faults.coherent import angle_error, thermal_spread
from ...hardware.faults.paulis import odd_probability
from ...hardware.forces.drive import (
    Drives,
    Real,
    displacement_per_mode,
    entangling_angles_rad,
    pair_angles_per_hz2,
    rabi_for_angle_hz,
)
from ...hardware.forces.tones import UnitDrives

GATE_TIME_S = 1e-3
_MODES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class CalibratedPairs:
    """A gate on each row of `pairs`, calibrated without drift, `detuning_hz` above the centre-of-mass mode."""

    modes: Modes
    pairs: NDArray[np.int64]
    detuning_hz: float

    @property
    def frequency_hz(self) -> float:
        return self.modes.com_hz + self.detuning_hz

    @cached_property
    def rabi_hz(self) -> Real:
        return rabi_for_angle_hz(self._angles_per_hz2(0.0))

    def at(self, detuning_hz: float) -> Self:
        return replace(self, detuning_hz=detuning_hz)

    def angle_error(self, drift_hz: float) -> Real:
        return angle_error(self._angles_per_hz2(drift_hz) * self.rabi_hz**2)

    def residual_error(self, drift_hz: float = 0.0) -> Real:
        """Of both ions, from the motional ground state."""
        drive = UnitDrives(np.array([self.frequency_hz]), np.zeros(1), GATE_TIME_S)
        (by_mode,) = thermal_spread(displacement_per_mode(self.modes, drive, drift_hz), 0.0)
        by_ion = self.modes.vectors**2 @ by_mode
        return odd_probability(self.rabi_hz[:, None] ** 2 * by_ion[self.pairs]).sum(axis=1)

    def _angles_per_hz2(self, drift_hz: float) -> Real:
        return pair_angles_per_hz2(self.modes, self.pairs, self.frequency_hz, 0.0, GATE_TIME_S, drift_hz)


def random_gates(device: Device, count: int, detuning_hz: float, seed: int) -> tuple[CalibratedPairs, CalibratedPairs]:
    """Two sets of gates. A row of one shares no ion with the same row of the other."""
    random = np.random.default_rng(seed)
    ions = np.array([random.choice(device.ion_count, 4, replace=False) for _ in range(count)])
    lower = CalibratedPairs(device.modes, ions[:, :2], detuning_hz)
    return lower, replace(lower, pairs=ions[:, 2:])


def crosstalk(lower: CalibratedPairs, upper: CalibratedPairs, separations_hz: Real, drift_hz: float = 0.0) -> Real:
    """The paper's epsilon_c[separation, row], with each upper gate moved that far above the lower gate of its row."""
    vectors = lower.modes.vectors
    shared = vectors[lower.pairs][:, :, None] * vectors[upper.pairs][:, None]
    squares = np.square(shared @ _cross_weights(lower, separations_hz, drift_hz)).sum(axis=(1, 2))
    upper_rabi_hz = np.array([upper.at(lower.detuning_hz + apart_hz).rabi_hz for apart_hz in separations_hz])
    return squares.T * (lower.rabi_hz * upper_rabi_hz) ** 2


def _cross_weights(gates: CalibratedPairs, separations_hz: Real, drift_hz: float) -> Real:
    """Each mode's share of the angle between two drives at 1 Hz, so that a thousand samples cost one integral.

    It is the angle between a made-up ion that moves in that mode alone and one that moves in every mode alike.
    """
    weights = []
    for start in range(0, len(gates.modes.frequencies_hz), _MODES_AT_ONCE):
        block = slice(start, start + _MODES_AT_ONCE)
        count = len(gates.modes.frequencies_hz[block])
        vectors = np.vstack([np.eye(count), np.ones((len(separations_hz), count))])
        probes = Modes(gates.modes.frequencies_hz[block], vectors, gates.modes.lamb_dicke[block])
        frequency_hz, each = gates.frequency_hz + np.r_[np.zeros(count), separations_hz], np.ones(len(vectors))
        drives = Drives(np.arange(len(vectors)), frequency_hz, each, 0 * each, GATE_TIME_S)
        weights.append(entangling_angles_rad(probes, drives, drift_hz)[:count, count:])
    return np.vstack(weights)
