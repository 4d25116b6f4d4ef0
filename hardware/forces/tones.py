"""Drives on no ion in particular, and each segment of their envelope as a sum of complex exponentials.

In `Tones` time starts with the segment and is in units of its length: a frequency is the phase gathered there.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import spherical_jn

from ..values import Complex, Floats, Ints
from .envelope import SIN2, Envelope, Segment

# Nearer to a mode than this, a tone's difference quotient loses digits, and its limit is taken instead.
_RESONANT = 1e-2


@dataclass(frozen=True, eq=False)
class Tones:
    """Drives `w(t) sin(mu t + phi)` of unit strength. `phase_rad` is the beat's at the start of the whole pulse."""

    segment: Segment
    frequency_hz: Floats
    phase_rad: Floats
    pulse_s: float

    @property
    def duration_s(self) -> float:
        return self.pulse_s * self.segment.length

    def phases(self, frequencies_hz: Floats) -> Floats:
        """Frequencies in this segment's unit."""
        return 2 * np.pi * self.duration_s * frequencies_hz

    def phases_at_start(self, frequencies_hz: Floats) -> Floats:
        return 2 * np.pi * self.pulse_s * self.segment.start * frequencies_hz

    @cached_property
    def _start_rad(self) -> Floats:
        return self.phase_rad + self.phases_at_start(self.frequency_hz)

    @cached_property
    def upper(self) -> Floats:
        """[drive, tone]: the tones about +mu."""
        return 2 * np.pi * (self.duration_s * self.frequency_hz[:, None] + self.segment.exponentials[0])

    @cached_property
    def upper_weights(self) -> Complex:
        return np.exp(1j * self._start_rad)[:, None] * self.segment.exponentials[1] / 2j

    @cached_property
    def all(self) -> Floats:
        """The drive is `sum_b weights[b] exp(i all[b] t)`. It is real, so the lower tones mirror the upper ones."""
        return np.hstack([self.upper, -self.upper])

    @cached_property
    def weights(self) -> Complex:
        return np.hstack([self.upper_weights, self.upper_weights.conj()])

    def spectrum(self, probe: Floats) -> Complex:
        """F[drive, x], the integral of the drive times exp(i x t). `probe` is one row, or a row for each drive."""
        # A gate's angle, leftover motion and heating all ask for it at the modes.
        if (key := (probe.shape, probe.tobytes())) not in self._spectra:
            self._spectra[key] = self._spectrum(probe)
        return self._spectra[key].copy()

    @cached_property
    def _spectra(self) -> dict[tuple[tuple[int, ...], bytes], Complex]:
        return {}

    def _spectrum(self, probe: Floats) -> Complex:
        if probe.ndim == 1:
            distinct_hz, index = np.unique(self.frequency_hz, return_inverse=True)
        else:
            distinct_hz, index = self.frequency_hz, np.arange(len(probe))
        mu = self.phases(distinct_hz[:, None])
        above, below = self.segment.transform(np.stack([probe + mu, probe - mu]))[:, index]
        at_centre = np.exp(1j * (self._start_rad[:, None] + mu[index] / 2))
        return np.exp(0.5j * probe) * (at_centre * above - at_centre.conj() * below) / 2j

    def spectrum_until(self, probe: Floats, elapsed: float) -> Complex:
        """`spectrum` over only the first part of the segment."""
        return elapsed * np.einsum("qb,qbm->qm", self.weights, mean_turn((self.all[:, :, None] + probe) * elapsed))


@dataclass(frozen=True, eq=False)
class UnitDrives:
    """Drives of 1 Hz on no ion in particular, such as a plan's bands. The response of any ions follows from theirs."""

    frequency_hz: Floats
    motional_phase_rad: Floats
    duration_s: float
    envelope: Envelope = SIN2

    @cached_property
    def segments(self) -> list[Tones]:
        return [Tones(s, self.frequency_hz, self.motional_phase_rad, self.duration_s) for s in self.envelope.segments]

    def __getitem__(self, chosen: slice | Ints) -> "UnitDrives":
        return replace(self, frequency_hz=self.frequency_hz[chosen], motional_phase_rad=self.motional_phase_rad[chosen])

    def distinct(self) -> tuple["UnitDrives", NDArray[np.intp]]:
        """Each frequency and phase once, and which of those each drive has."""
        # Complex numbers sort as pairs do, and far sooner than the columns of an array.
        _, first, index = np.unique(
            self.frequency_hz + 1j * self.motional_phase_rad, return_index=True, return_inverse=True
        )
        return self[first], index


def over_tones(weights: Complex, terms: Floats) -> Complex:
    """`sum_b weights[drive, b] terms[drive, b, m]`, without a complex copy of the terms."""
    # A matrix product rounds otherwise, and the paper's placement is chaotic enough to change with the last bit.
    return np.einsum("qb,qbm->qm", weights.real, terms) + 1j * np.einsum("qb,qbm->qm", weights.imag, terms)


def mean_turn(phase: Floats) -> Complex:
    """The mean of exp(i phase u) for u from 0 to 1."""
    return np.exp(0.5j * phase) * np.sinc(phase / (2 * np.pi))


def resonances(tones: Floats, omega: Floats) -> tuple[NDArray[np.intp], ...]:
    """The drive, the tone and the mode wherever a tone lies on a mode."""
    rows, columns = np.nonzero((tones > omega.min() - _RESONANT) & (tones < omega.max() + _RESONANT))
    among_modes, modes = np.nonzero(np.abs(tones[rows, columns, None] - omega) < _RESONANT)
    return rows[among_modes], columns[among_modes], modes


def inverse_detunings(tones: Floats, omega: Floats) -> tuple[Floats, tuple[NDArray[np.intp], ...]]:
    """1 / (tone - omega) as [drive, tone, mode], zeroed at resonances, and the indices of those."""
    detunings, resonant = tones[:, :, None] - omega, resonances(tones, omega)
    detunings[resonant] = np.inf
    return np.reciprocal(detunings, out=detunings), resonant


def mean_slope(tones: Floats, weights: Complex, start: Floats, end: Floats) -> Complex:
    """(F(end) - F(start)) / (end - start) for close arguments, as the two-point Gauss mean of F'."""
    nodes = (start + end) / 2 + np.outer([-1, 1], end - start) / np.sqrt(12)
    half = (tones[..., None] + nodes.T[:, None, :]) / 2
    first_moment = np.exp(1j * half) * (spherical_jn(0, half) + 1j * spherical_jn(1, half)) / 2
    return 1j * (weights * first_moment.mean(axis=-1)).sum(axis=-1)
