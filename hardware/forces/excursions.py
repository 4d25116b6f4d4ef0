"""The ions' motion during a pulse: how far each mode strays, which heating acts on, and how far each ion swings."""

import numpy as np

from ..ions.modes import Modes
from ..values import Complex, Floats, Ints
from .drive import Drives, UnitDrives, path_per_mode
from .response_cache import ResponseCache
from .tones import Tones, mean_turn, over_tones

# A mode this near to a tone, in radians over the segment, is nudged away to keep the sum finite.
_LEAST_DETUNING = 1e-4


def mean_square_path_per_mode(modes: Modes, drives: UnitDrives, drift_hz: float) -> Floats:
    """`p[drive, m]`, with `(rabi_hz b_im)^2 p` the mean of |alpha_im|^2 over the pulse."""
    frequencies_hz = modes.frequencies_hz + drift_hz
    mean_square = np.zeros((len(drives.frequency_hz), len(frequencies_hz)))
    reached = np.zeros(mean_square.shape, dtype=np.complex128)
    for tones in drives.segments:
        omega = tones.phases(frequencies_hz)
        detunings = tones.all[:, :, None] + omega
        detunings += 2 * _LEAST_DETUNING * (np.abs(detunings) < _LEAST_DETUNING).any(axis=1, keepdims=True)
        # Each tone adds a circle from the point reached so far: radius * (exp(i detuning t) - 1).
        inverse = 1 / detunings
        scale = tones.duration_s * np.exp(1j * tones.phases_at_start(frequencies_hz))
        centre = reached - scale * over_tones(tones.weights, inverse)
        beats = mean_turn(tones.all[:, :, None] - tones.all[:, None, :])
        overlaps = (tones.weights[:, :, None] * beats * tones.weights[:, None, :].conj()).real
        circles = tones.duration_s**2 * np.einsum("qbm,qbm->qm", inverse, overlaps @ inverse)
        circling = scale * _mean_circling(tones, omega, detunings, inverse)
        mean_square += tones.segment.length * (circles + 2 * (centre.conj() * circling).real + np.abs(centre) ** 2)
        reached += 1j * scale * tones.spectrum(omega)
    return (2 * np.pi * modes.lamb_dicke) ** 2 * np.maximum(mean_square, 0.0)


def _mean_circling(tones: Tones, omega: Floats, detunings: Floats, inverse: Floats) -> Complex:
    """The weighted sum over the tones of `mean_turn(detuning) / detuning`.

    The turn is a tone's times a mode's, which spares an exponential for each pair. That loses digits near a resonance,
    so there it is taken whole. A nudged mode is one such.
    """
    squares = inverse**2
    drive, mode = np.nonzero(squares.max(axis=1) > 1)
    turned = np.exp(1j * omega) * over_tones(tones.weights * np.exp(1j * tones.all), squares)
    found = (turned - over_tones(tones.weights, squares)) / 1j
    found[drive, mode] = (tones.weights[drive] * inverse[drive, :, mode] * mean_turn(detunings[drive, :, mode])).sum(1)
    return found


def swings_rad(modes: Modes, drives: Drives, cache: ResponseCache | None = None) -> Floats:
    """[l, j]: the amplitude of driven ion l's beam phase, dk z, under ion j's force at the height of the pulse."""
    centre_s = drives.duration_s / 2
    path = (cache or ResponseCache(modes)).rows(path_per_mode, drives.unit, centre_s)
    turning = drives.shares_hz(modes) * path * np.exp(-2j * np.pi * modes.frequencies_hz * centre_s)
    reach = 2 * modes.vectors[drives.ions] * modes.lamb_dicke
    speed = reach @ (turning.imag * modes.frequencies_hz).T
    # The ion moves at the drive's frequency, so its place and its speed at one moment give the amplitude.
    return np.hypot(reach @ turning.real.T, speed / drives.frequency_hz)


def thermal_spread_rad(modes: Modes, ions: Ints, mean_phonons: Floats | float) -> Floats:
    """The rms of each ion's beam phase, dk z, in thermal modes. It weakens a force by the factor exp(-spread^2 / 2)."""
    return np.sqrt(modes.vectors[ions] ** 2 @ ((2 * mean_phonons + 1) * modes.lamb_dicke**2))


def thermal_angle_variance(modes: Modes, pairs: Ints, mean_phonons: Floats | float) -> Floats:
    """The relative variance of each pair's angle from shot to shot, as the modes' occupations vary, to lowest order.

    Each phonon of mode m takes the fraction (eta_m b_im)^2 from ion i's force.
    """
    per_phonon = (modes.vectors[pairs] ** 2).sum(axis=1) * modes.lamb_dicke**2
    return (mean_phonons * (mean_phonons + 1) * per_phonon**2).sum(axis=1)
