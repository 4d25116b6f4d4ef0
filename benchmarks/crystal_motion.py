"""The motion beyond first order, and the size of what is still not modelled, for BB18 with `--goal error` under `lab`.

python benchmarks/crystal_motion.py FOLDER one_pulse dynamics rearranging unmodelled
"""

import time
from itertools import product

import numpy as np
from compiled import WORKERS, program, row, run
from scipy.special import i0e

from ionmux import Device, Noise, verify
from ionmux.backends.verification.dynamics.classical_crystal import ClassicalCrystal
from ionmux.backends.verification.lab_demands import turned_rad2
from ionmux.backends.verification.noise.noisy_program import NoisyProgram
from ionmux.hardware.faults import left_out
from ionmux.hardware.faults.fault_source import Conditions
from ionmux.hardware.faults.paulis import odd_probability
from ionmux.hardware.faults.phonon_resonances import InPlane, ThreePhonon, TwoPhonon
from ionmux.hardware.forces.drive import GATE_ANGLE_RAD, by_gate
from ionmux.hardware.forces.tones import UnitDrives
from ionmux.hardware.optics.light import Light
from ionmux.hardware.phonons.in_plane import InPlaneModes

LAB, DEVICE = Noise.load("lab"), Device.load("yb512-travelling")
MODES = DEVICE.modes
# All assumed.
TRAP_RF_HZ, WAIST_UM, LIGHT_SHIFT_SHARE, RISE_S, PRESSURE_MBAR = 35e6, 1.5, 2e-4, 30e-9, 1e-11
SAMPLED_SLOTS = 6


def bb18():
    return program("error-lab", device=DEVICE, noise=LAB, goal="error")


def one_pulse():
    """A sin^2 pulse of 0.5 MHz and 400 us, averaged over the ions, before it saturates."""
    detunings_hz = np.array([20e3, 50e3, 100e3, 200e3])
    drives = UnitDrives(MODES.com_hz + detunings_hz, np.zeros(4), 400e-6)
    cases = [(ThreePhonon(), 1, 0), (ThreePhonon(), 0.1, 0), (TwoPhonon(), 1, 0)]
    cases += [(InPlane(), 1, 5e-4), (InPlane(), 1, 1e-4), (InPlane(), 0.1, 5e-4)]
    row("", *(f"{hz / 1e3:g} kHz" for hz in detunings_hz))
    for source, phonons, temperature_k in cases:
        noise = LAB.replace(mean_phonons=phonons, in_plane_temperature_k=temperature_k)
        faults = source.faults_per_hz2(DEVICE, noise, np.arange(DEVICE.ion_count), drives, 0.0).mean(axis=0) * 0.5e6**2
        row(f"{source.name}, n = {phonons:g}, {temperature_k * 1e3:g} mK", *(f"{each:.2e}" for each in faults))


def dynamics():
    compiled, start_s = bb18(), time.process_time()
    print(*verify(compiled, LAB, shots=0, workers=WORKERS, dynamics=True).dynamics.summary(), sep="\n")
    print(f"{time.process_time() - start_s:.0f} s of CPU time")


def responses(ions, beats_hz, frequencies_hz=MODES.frequencies_hz, vectors=MODES.vectors):
    """[driven ion, ion]: how far each ion follows a steady force at the beat. A gate's angle goes as its own entry."""
    return vectors[ions] / (beats_hz[:, None] ** 2 - frequencies_hz**2) @ vectors.T


def with_other_modes(played, frequencies_hz, vectors):
    """The angle faults of pulses that were made for the device's modes."""

    def couplings(drives, *modes):
        controls, targets = by_gate(drives.ions).T
        return responses(controls, drives.frequency_hz[::2], *modes)[np.arange(len(targets)), targets]

    ratios = ((couplings(drives, frequencies_hz, vectors) / couplings(drives), times) for drives, times in played)
    return sum(times * np.sum(np.sin(GATE_ANGLE_RAD * (ratio - 1)) ** 2) for ratio, times in ratios)


def with_weaker_forces(played, gains):
    pairs = ((by_gate(gains[drives.ions]).prod(axis=1), times) for drives, times in played)
    return sum(times * np.sum(np.sin(GATE_ANGLE_RAD * (gain - 1)) ** 2) for gain, times in pairs)


def separations_um():
    apart_um = DEVICE.positions_um.T[:, :, None] - DEVICE.positions_um.T[:, None]
    return apart_um, np.linalg.norm(apart_um, axis=0) + np.diag(np.full(DEVICE.ion_count, np.inf))


def micromotion(played):
    """The RF field acts along x and z, so that every x is modulated by q / 2 of itself."""
    trap, (apart_um, distances_um) = DEVICE.trap, separations_um()
    q = 2 * np.linalg.norm([trap.x_hz, trap.y_hz, trap.z_hz]) / TRAP_RF_HZ
    squares = (apart_um[0] / distances_um) ** 2
    couplings = DEVICE.species.coulomb_hz2_um3 / distances_um**3 * (1 + q**2 / 16 * (15 * squares**2 - 3 * squares))
    stiffness, vectors = np.linalg.eigh(couplings + np.diag(trap.z_hz**2 - couplings.sum(axis=1)))
    yield "micromotion: the modes", with_other_modes(played, np.sqrt(stiffness), vectors)
    swings_um = q / 2 * np.abs(DEVICE.positions_um[:, 0])
    gains = i0e((swings_um / WAIST_UM) ** 2 / 2)  # The mean of one addressed beam's field.
    yield "micromotion: the largest swing in um", swings_um.max()
    yield "micromotion: the least share of a Rabi rate that is left", gains.min()
    yield "micromotion: addressing, if not calibrated", with_weaker_forces(played, gains)


def modulated_couplings(played):
    """In-plane modes change the response between every two driven ions, and bridge the gap between their bands."""
    plane, (apart_um, distances_um) = InPlaneModes.of(DEVICE), separations_um()
    slopes = 3 * DEVICE.species.coulomb_hz2_um3 * apart_um / distances_um**5
    squares_um2 = plane.extents_um**2 * plane.spreads(LAB.in_plane_temperature_k)
    sampled, total = played[:: max(1, len(played) // SAMPLED_SLOTS)], 0.0
    for drives, times in sampled:
        follows, (j, k) = responses(drives.ions, drives.frequency_hz).T, np.triu_indices(len(drives.ions), 1)
        pulled, both = slopes @ follows, follows[:, j] * follows[:, k]
        gradients = slopes.sum(axis=2)[:, :, None] * both + slopes @ both
        gradients -= follows[:, j] * pulled[:, :, k] + follows[:, k] * pulled[:, :, j]
        changes = np.tensordot(gradients, plane.vectors, ((0, 1), (0, 1)))
        forces = drives.rabi_hz[j] * drives.rabi_hz[k] * MODES.lamb_dicke[-1] ** 2 * MODES.com_hz
        power = np.abs(np.fft.rfft(drives.envelope(np.arange(4096) / 4096) ** 2, 16 * 4096) / 4096) ** 2
        gaps_hz = (drives.frequency_hz[j] - drives.frequency_hz[k])[:, None]
        offsets = (np.abs(plane.frequencies_hz + sign * gaps_hz) * drives.duration_s * 16 for sign in (1, -1))
        passed = sum(np.interp(offset, np.arange(len(power)), power) for offset in offsets) / 4
        variances = (2 * np.pi * drives.duration_s * forces) ** 2 * ((changes**2 * passed) @ squares_um2)
        total += times * odd_probability(variances).sum()
    return total * sum(times for _, times in played) / sum(times for _, times in sampled)


def single_qubit_pulses(noisy, phonons):
    squares_rad2, duration_s = turned_rad2(noisy), DEVICE.durations.pi_pulse_s
    yield "rotations: two phonons", left_out.rotation_two_phonon_faults(MODES, phonons, squares_rad2, duration_s)
    shares = (2 * phonons + 1) * (MODES.vectors * MODES.lamb_dicke) ** 2
    yield "rotations: sidebands", squares_rad2 / 4 @ shares @ np.sinc(MODES.frequencies_hz * duration_s) ** 2


def estimates(compiled):
    result, noisy = verify(compiled, LAB, shots=0), NoisyProgram(compiled, LAB)
    budget, played = {line.source: line.faults_per_cycle for line in result.budget}, noisy.played_in_a_cycle
    yield from ((f"counted: {source}", faults) for source, faults in budget.items())
    yield "seconds a cycle", noisy.wall_time.cycle_s
    phonons = np.full(DEVICE.ion_count, LAB.mean_phonons)
    yield "second harmonic", left_out.second_harmonic_faults(MODES, phonons, played)
    yield "second harmonic at 0.1 phonons", left_out.second_harmonic_faults(MODES, 0 * phonons + 0.1, played)
    yield from single_qubit_pulses(noisy, phonons)
    yield "angle against phonons and swings", result.excursion.error_per_gate * compiled.cycle_gates
    yield "modulated couplings", modulated_couplings(played)
    yield from micromotion(played)
    drifted_hz = MODES.frequencies_hz + LAB.drift_hz * np.random.default_rng(0).normal(size=(10, DEVICE.ion_count))
    yield "each mode's own drift", np.mean([with_other_modes(played, each, MODES.vectors) for each in drifted_hz])

    areas_rad = [(Light.of(DEVICE, drives).area_rad(drives.duration_s), times) for drives, times in played]
    photons = LAB.scattering_per_pi / np.pi * sum(times * areas.sum() for areas, times in areas_rad)
    yield "scattered photons", photons
    yield "recoil, at most", photons * result.excursion.rms_rad**2 / 4
    yield "light shift", sum(t * (np.sin(LIGHT_SHIFT_SHARE * areas / 2) ** 2).sum() for areas, t in areas_rad)
    yield "light shift for one fault, in Hz", left_out.tolerable_light_shift_hz(played)
    yield "phase noise for one fault, in dBc/Hz", 10 * np.log10(left_out.tolerable_phase_noise_per_hz(played))
    yield "axis error for one fault, in rad", left_out.tolerable_axis_error_rad(played)
    yield "collisions", left_out.collisions_per_s(DEVICE.ion_count, 1, PRESSURE_MBAR) * noisy.wall_time.cycle_s
    # A Gaussian beam's 10% to 90% rise is 2.56 standard deviations of its response.
    gain = np.exp(-((2 * np.pi * MODES.com_hz * RISE_S / 2.56) ** 2) / 2)
    yield "rise time, if not calibrated", with_weaker_forces(played, np.full(DEVICE.ion_count, gain))
    spectra = (
        (drives, t * drives.envelope.power_spectrum(drives.frequency_hz * drives.duration_s)) for drives, t in played
    )
    yield "carrier's own turn", sum((2 * np.pi * d.rabi_hz * d.duration_s) ** 2 / 2 @ power for d, power in spectra)
    yield "each ms of waiting", len(compiled.qubits) * 1e-3 / (2 * LAB.t2_s)


def rearranging():
    """The minimum that a run ends in, and what the gates would miss there with every beam still on its ion."""
    crystal, played = ClassicalCrystal(DEVICE), NoisyProgram(bb18(), LAB).played_in_a_cycle

    def two_phonon(device):
        conditions = Conditions(device, LAB)
        means = ((TwoPhonon().mean_faults(conditions, drives, 0.0), times) for drives, times in played)
        return f"{sum(times * odd_probability(mean).sum() for mean, times in means):.3g}"

    row("mK", "ions out of place", "furthest, in um", "angle faults a cycle", "two-phonon faults a cycle")
    row("at rest", 0, 0, 0, two_phonon(DEVICE))
    for temperature_k, seed in product((5e-4, 1e-4, 5e-5), range(3)):
        places_um, speeds = crystal.thermal_state(1, temperature_k, 1.3e-7, np.random.default_rng(seed))
        crystal.run(places_um, speeds, 1.3e-7, 800)
        rest_um = crystal.relaxed(places_um[:2])
        moved = DEVICE.replace(crystal={"positions_um": rest_um[:2].T})
        furthest_um = np.linalg.norm(rest_um - crystal.rest_um, axis=0).max()
        faults = with_other_modes(played, moved.modes.frequencies_hz, moved.modes.vectors)
        out_of_place = crystal.ions_out_of_place(rest_um)
        row(f"{temperature_k * 1e3:g}", out_of_place, f"{furthest_um:.2g}", f"{faults:.2g}", two_phonon(moved))


def unmodelled():
    """In faults a cycle, unless a row says otherwise."""
    for name, value in estimates(bb18()):
        row(name, f"{value:.3g}")


if __name__ == "__main__":
    run(one_pulse, dynamics, rearranging, unmodelled)
