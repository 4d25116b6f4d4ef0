"""The exact response of a crystal to entangling pulses: both Magnus integrals in closed form.

An ion's drive is `Omega w(t) sin(mu t + phi)`, and a slot's evolution is
`exp(sum_l X_l (alpha_lm a_m^+ - h.c.) + i sum_{p<q} Theta_pq X_p X_q)`. On each segment of the envelope w the drive is
a sum of complex exponentials, so nothing is approximated: counter-rotating terms are kept, and any frequency is
allowed, resonant ones included. Theta is what each segment gathers alone, plus the area that each segment's
displacement sweeps with those before it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..ions.modes import Modes
from ..values import Complex, Floats, Ints
from .envelope import SIN2, Envelope
from .response_cache import ResponseCache
from .tones import Tones, UnitDrives, inverse_detunings, mean_slope, over_tones, resonances

Real = Floats

GATE_ANGLE_RAD = np.pi / 4
_ENTRIES_AT_ONCE = 2**16


@dataclass(frozen=True, eq=False)
class Drives:
    """Pulses that start together and share an envelope, one array entry for each driven ion.

    Where they are a slot's gates, each gate's control comes just before its target: see `by_gate`.
    """

    ions: Ints
    frequency_hz: Floats
    rabi_hz: Floats
    motional_phase_rad: Floats
    duration_s: float
    envelope: Envelope = SIN2

    @property
    def unit(self) -> UnitDrives:
        return UnitDrives(self.frequency_hz, self.motional_phase_rad, self.duration_s, self.envelope)

    def __getitem__(self, chosen: Ints) -> "Drives":
        settings = self.frequency_hz[chosen], self.rabi_hz[chosen], self.motional_phase_rad[chosen]
        return Drives(self.ions[chosen], *settings, self.duration_s, self.envelope)

    def shares_hz(self, modes: Modes) -> Floats:
        """Omega b_lm / 2 pi, as [ion, mode]."""
        return self.rabi_hz[:, None] * modes.vectors[self.ions]


def by_gate(per_ion: NDArray[Any]) -> NDArray[Any]:
    """From values for a slot's driven ions, [gate, control or target, ...]."""
    return per_ion.reshape(len(per_ion) // 2, 2, *per_ion.shape[1:])


def on_both_ions(per_gate: NDArray[Any]) -> NDArray[Any]:
    """From a value for each of a slot's gates, one for each driven ion."""
    return per_gate.repeat(2)


def gate_numbers(ion_count: int) -> Ints:
    """The gate of each of a slot's driven ions."""
    return np.arange(ion_count) // 2


def within_gates(matrix: Floats) -> Floats:
    """From a matrix over a slot's ions, each gate's own entry."""
    return np.diagonal(matrix, 1)[::2].copy()


def between_gates(matrix: Floats) -> Floats:
    """From a matrix over a slot's ions, the sum over the four pairs of each two gates; zero on the diagonal."""
    gates = len(matrix) // 2
    return matrix.reshape(gates, 2, gates, 2).sum(axis=(1, 3)) * (1 - np.eye(gates))


def entangling_angles_rad(
    modes: Modes, drives: Drives, drift_hz: float = 0.0, cache: ResponseCache | None = None
) -> Floats:
    """Theta for every pair of driven ions, gates and crosstalk alike: symmetric, with a zero diagonal."""
    return shifted_angles_rad(modes, drives, (0.0,), drift_hz, cache)[0, :, 0]


def shifted_angles_rad(
    modes: Modes, drives: Drives, shifts_rad: tuple[float, ...], drift_hz: float, cache: ResponseCache | None = None
) -> Floats:
    """Theta[i, p, j, q] between ions p and q, when their motional phases are greater by shifts i and j."""
    count, copies, cache = len(drives.ions), len(shifts_rad), cache or ResponseCache(modes)
    if not count:
        return np.zeros((copies, 0, copies, 0))
    phases_rad = np.add.outer(shifts_rad, drives.motional_phase_rad).ravel()
    shifted = replace(drives[np.tile(np.arange(count), copies)], motional_phase_rad=phases_rad)
    unit, index = shifted.unit.distinct()
    shares_hz = shifted.shares_hz(modes)

    # ordered[p, q] is the part of the double integral in which ion q pushes a mode and ion p feels it later.
    free = cache.rows(_free_motion, shifted.unit, drift_hz)
    free *= shares_hz[:, None, None]
    displacing, ringing = free.view(np.float64).reshape(len(index), 2, -1).swapaxes(0, 1)
    ordered = displacing @ ringing.T
    by_copy = ordered.reshape(copies, count, copies, count)
    overlaps, first_tone = cache.whole(_overlaps, unit), 0
    for segments in _alike_segments(unit):
        through_modes = _through_modes(modes, segments[0], drives, drift_hz)
        tones = slice(first_tone, first_tone := first_tone + through_modes.shape[-1])
        own = overlaps[:, :, tones][np.ix_(index, index)].reshape(*by_copy.shape, -1)
        by_copy -= np.einsum("ipjqb,pqb->ipjq", own, through_modes)
    for segment in unit.segments:
        _add_resonances(ordered, modes, segment, index, shares_hz, drift_hz)
    angles = (ordered + ordered.T).reshape(by_copy.shape)
    angles[:, np.arange(count), :, np.arange(count)] = 0.0
    return angles


def _free_motion(modes: Modes, drives: UnitDrives, drift_hz: float) -> Complex:
    """[drive, 2, segment, mode]: how each segment feels a mode's free motion, and the free motion left for it to feel.

    That is what earlier segments pushed, and the part of the segment's own response that starts it from rest.
    """
    displacing, ringing, earlier = [], [], np.zeros((), dtype=np.complex128)
    for tones in drives.segments:
        inverse, _ = inverse_detunings(tones.all, tones.phases(modes.frequencies_hz + drift_hz))
        displacing.append(_displacement(modes, tones, drift_hz))
        ringing.append(_from_spectrum(modes, tones, drift_hz, over_tones(tones.weights, inverse).conj()) + 1j * earlier)
        earlier = earlier + displacing[-1]
    return np.ascontiguousarray(np.transpose([displacing, ringing], (2, 0, 1, 3)))


def _alike_segments(drives: UnitDrives) -> list[list[Tones]]:
    """Segments with the same tones, such as a rise and a fall, together."""
    alike: dict[tuple[float, int], list[Tones]] = {}
    for tones in drives.segments:
        alike.setdefault((tones.segment.length, len(tones.segment.cosines)), []).append(tones)
    return list(alike.values())


def _overlaps(drives: UnitDrives) -> Floats:
    """[drive, other, tone]: a drive's overlap with each upper tone of another, for each kind of segment in turn."""
    found = []
    for segments in _alike_segments(drives):
        upper, place = np.unique(segments[0].upper, return_inverse=True)
        place = place.reshape(segments[0].upper.shape)
        found.append(sum((tones.spectrum(upper)[:, place] * tones.upper_weights).real for tones in segments))
    return np.concatenate(found, axis=-1)


def _through_modes(modes: Modes, like: Tones, drives: Drives, drift_hz: float) -> Floats:
    """[p, q, tone]: how strongly ion p is shaken at each tone of ion q, in segments `like` this. No phase enters."""
    omega = like.phases(modes.frequencies_hz + drift_hz)
    coupling = drives.shares_hz(modes) * like.phases(modes.lamb_dicke)
    upper = replace(like, frequency_hz=drives.frequency_hz).upper
    through = np.empty((len(upper), *upper.shape))
    # A few ions at a time, in order of frequency, keep the arrays in the processor's cache.
    in_order = np.argsort(drives.frequency_hz, kind="stable")
    for ions in np.array_split(in_order, min(len(upper), 1 + upper.size * len(omega) // _ENTRIES_AT_ONCE)):
        _, first, index = np.unique(drives.frequency_hz[ions], return_index=True, return_inverse=True)
        tones = upper[ions[first]]
        # A lower tone's term is the conjugate of its upper tone's, but for the detuning.
        response = (inverse_detunings(tones, omega)[0] + inverse_detunings(-tones, omega)[0])[index]
        response *= coupling[ions, None, :]
        through[:, ions] = (coupling @ response.reshape(-1, len(omega)).T).reshape(len(upper), len(ions), -1)
    return through


def _add_resonances(
    ordered: Floats, modes: Modes, tones: Tones, index: NDArray[np.intp], shares_hz: Floats, drift_hz: float
) -> None:
    """The terms of tones that lie on a mode, which `inverse_detunings` leaves out."""
    omega = tones.phases(modes.frequencies_hz + drift_hz)
    drive, tone, mode = resonances(tones.all, omega)
    if len(drive):
        coupling = shares_hz * tones.phases(modes.lamb_dicke)
        ions, resonance = np.nonzero(index[:, None] == drive)
        slopes = mean_slope(tones.all[:, None, :], tones.weights[:, None, :], tones.all[drive, tone], omega[mode])
        resonant = (slopes * tones.weights[drive, tone]).real[index] * coupling[:, mode]
        np.subtract.at(ordered.T, ions, (resonant[:, resonance] * coupling[ions, mode[resonance]]).T)


def angle_per_mode(modes: Modes, drives: UnitDrives, drift_hz: float = 0.0) -> Floats:
    """Weights `w[drive, m]` with `Theta_ij = rabi_i_hz rabi_j_hz sum_m w b_im b_jm` if both ions share a drive."""
    weights = np.zeros((len(drives.frequency_hz), len(modes.frequencies_hz)))
    earlier: Complex | None = None
    for tones in drives.segments:
        omega = tones.phases(modes.frequencies_hz + drift_hz)
        inverse, (drive, tone, mode) = inverse_detunings(tones.all, omega)
        at_modes = tones.spectrum(omega)
        driven = over_tones(tones.weights * tones.spectrum(tones.all), inverse)
        ordered = driven - at_modes * over_tones(tones.weights, inverse)
        if len(drive):
            slopes = mean_slope(tones.all[drive], tones.weights[drive], tones.all[drive, tone], omega[mode])
            np.add.at(ordered, (drive, mode), tones.weights[drive, tone] * slopes)
        weights -= 2 * ordered.real * tones.phases(modes.lamb_dicke) ** 2
        push = _from_spectrum(modes, tones, drift_hz, at_modes)
        if earlier is not None:
            weights += 2 * (push * earlier.conj()).imag
        earlier = push if earlier is None else earlier + push
    return weights


def pair_angles_per_hz2(
    modes: Modes,
    pairs: ArrayLike,
    frequency_hz: ArrayLike,
    motional_phase_rad: ArrayLike,
    duration_s: float,
    drift_hz: float = 0.0,
    envelope: Envelope = SIN2,
) -> Floats:
    """Theta of each pair of ions at a Rabi rate of 1 Hz, each pair with its own frequency and phase."""
    first, second = np.reshape(pairs, (-1, 2)).T
    frequencies_hz, phases_rad, _ = np.broadcast_arrays(frequency_hz, motional_phase_rad, first)
    distinct, index = UnitDrives(frequencies_hz, phases_rad, duration_s, envelope).distinct()
    weights = angle_per_mode(modes, distinct, drift_hz)
    return np.einsum("gm,gm,gm->g", modes.vectors[first], modes.vectors[second], weights[index])


def rabi_for_angle_hz(angle_per_hz2: ArrayLike, angle_rad: float = GATE_ANGLE_RAD) -> Floats:
    """Peak Rabi rate (Omega / 2 pi) that entangles a pair by the angle, of either sign; inf for an uncoupled pair."""
    with np.errstate(divide="ignore"):
        return np.sqrt(angle_rad / np.abs(angle_per_hz2))


def displacement_per_mode(modes: Modes, drives: UnitDrives, drift_hz: float = 0.0) -> Complex:
    """`d[drive, m]`, with `alpha_im = rabi_hz b_im d` at the end of the pulse."""
    return np.sum([_displacement(modes, tones, drift_hz) for tones in drives.segments], axis=0)


def residual_displacements(modes: Modes, drives: Drives, drift_hz: float = 0.0) -> Complex:
    """alpha[ion, mode]: where each ion's force leaves each mode at the end of the pulse."""
    unit, index = drives.unit.distinct()
    displacements = np.zeros((len(index), len(modes.frequencies_hz)), dtype=np.complex128)
    for tones in unit.segments:
        couplings = tones.phases(drives.rabi_hz)[:, None] * modes.vectors[drives.ions] * modes.lamb_dicke
        spectrum = tones.spectrum(tones.phases(modes.frequencies_hz + drift_hz))[index]
        displacements += _from_spectrum(modes, tones, drift_hz, spectrum, couplings)
    return displacements


def displacements_at(modes: Modes, drives: Drives, time_s: float, drift_hz: float = 0.0) -> Complex:
    """alpha[ion, mode] part of the way through the pulse: a point of each phase-space path."""
    unit, index = drives.unit.distinct()
    return drives.shares_hz(modes) * path_per_mode(modes, unit, time_s, drift_hz)[index]


def path_per_mode(modes: Modes, drives: UnitDrives, time_s: float, drift_hz: float = 0.0) -> Complex:
    """`displacement_per_mode` part of the way through the pulse."""
    path = np.zeros((len(drives.frequency_hz), len(modes.frequencies_hz)), dtype=np.complex128)
    for tones in drives.segments:
        elapsed = (time_s / drives.duration_s - tones.segment.start) / tones.segment.length
        if elapsed >= 1:
            path += _displacement(modes, tones, drift_hz)
        elif elapsed > 0:
            spectrum = tones.spectrum_until(tones.phases(modes.frequencies_hz + drift_hz), elapsed)
            path += _from_spectrum(modes, tones, drift_hz, spectrum)
    return path


def _displacement(modes: Modes, tones: Tones, drift_hz: float) -> Complex:
    return _from_spectrum(modes, tones, drift_hz, tones.spectrum(tones.phases(modes.frequencies_hz + drift_hz)))


def _from_spectrum(
    modes: Modes, tones: Tones, drift_hz: float, spectrum: Complex, couplings: Floats | None = None
) -> Complex:
    """A segment's displacement of each mode, in the frame that has turned with the mode since the pulse began.

    `couplings` are Omega eta_m b_lm times the segment's length; by default, those of 1 Hz and a b of 1.
    """
    couplings = tones.phases(modes.lamb_dicke) if couplings is None else couplings
    turned = np.exp(1j * tones.phases_at_start(modes.frequencies_hz + drift_hz))
    return -1j * couplings * turned * spectrum
