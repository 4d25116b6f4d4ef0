"""The predicted gates against the Schrodinger equation in a Fock basis, which shares no formula with the compiler."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from pulse_shapes import written_out
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
from scipy.linalg import cosm, expm, sinm

from ionmux.hardware import Device, Envelope, InputError, Modes
from ionmux.hardware.forces.drive import (
    Drives,
    entangling_angles_rad,
    pair_angles_per_hz2,
    rabi_for_angle_hz,
    residual_displacements,
)

TAU = 2 * np.pi
STEP_S = 5e-9
X, Y, ONE = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.eye(2)


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def on_ion(ion, pauli):
    return np.kron(pauli, ONE) if ion == 0 else np.kron(ONE, pauli)


def evolve(couplings, strengths_hz, energies_hz, states, duration_s, tolerance=1e-7):
    """Each state under its own H(t) / h = energies + strength(t) coupling, in the frame that turns with the modes."""

    def derivative(time_s, flat):
        turn = np.exp(-1j * TAU * time_s * energies_hz)
        pushed = (couplings @ (turn * flat.reshape(states.shape))[..., None])[..., 0]
        return (-1j * TAU * strengths_hz(time_s)[..., None] * turn.conj() * pushed).ravel()

    start = states.astype(complex).ravel()
    solution = solve_ivp(
        derivative, (0, duration_s), start, "DOP853", [duration_s], rtol=tolerance, atol=tolerance / 100, max_step=1e-7
    )
    return solution.y.reshape(states.shape)


def split_steps(couplings, strengths_hz, energies_hz):
    """The ground state under each case's commuting couplings[case, term], of strengths_hz[step, case, term].

    It is as `evolve`, but for the phases of excited states, and several times quicker for a long pulse.
    """
    _, bases = np.linalg.eigh(np.einsum("ctab,t->cab", couplings, np.pi ** np.arange(couplings.shape[1])))
    back = bases.conj().swapaxes(1, 2)
    kicks = -1j * TAU * STEP_S * np.einsum("cka,ctab,cbk->ckt", back, couplings, bases, optimize=True).real
    free = back * np.exp(-1j * TAU * STEP_S * energies_hz) @ bases
    states = back[:, :, :1]
    for now_hz in strengths_hz[..., None].astype(complex):
        states = free @ (np.exp(kicks @ now_hz) * states)
    return (bases @ states)[..., 0]


def gate_angles(states, phonon_index=0):
    """Theta of exp(i Theta XX), from what became of |00>."""
    by_spin = states.reshape(len(states), 4, -1)[np.arange(len(states)), :, phonon_index]
    return np.arctan((by_spin[:, 3] / by_spin[:, 0]).imag)


def test_the_carrier_weakens_a_gate_and_predistortion_restores_it():
    device = Device.load("yb512-travelling")
    mode_hz, beat_hz, duration_s, levels = 2.164e6, 2.264e6, 200e-6, 5
    rabis_hz = np.array([0.2e6, 0.5e6, 1.0e6, 1.25e6, 4.27e6])
    position = lowering(levels) + lowering(levels).T
    carrier = np.kron(on_ion(0, Y) + on_ion(1, Y), np.eye(levels))
    forces = [np.kron(on_ion(0, X) + on_ion(1, X), position) * 18e3 / rabi_hz for rabi_hz in rabis_hz]
    couplings = np.array([forces[0]] + [force + carrier for force in forces + forces[:4]])
    times_s = np.arange(STEP_S / 2, duration_s, STEP_S)
    wanted_hz = np.outer(np.sin(np.pi * times_s / duration_s) ** 2, rabis_hz)
    corrected_hz = device.beam_rabi_hz(0, wanted_hz[:, :4], beat_hz)
    envelopes_hz = np.hstack([wanted_hz[:, :1], wanted_hz, corrected_hz])
    strengths_hz = envelopes_hz * np.sin(TAU * beat_hz * times_s)[:, None]
    states = split_steps(couplings[:, None], strengths_hz[..., None], np.tile(mode_hz * np.arange(levels), 4))

    without_carrier, *angles = gate_angles(states)
    fractions = np.array(angles) / without_carrier
    assert without_carrier == pytest.approx(-np.pi / 4, rel=0.05)
    # An independent implementation's integration of the same gates.
    assert fractions[:4] == pytest.approx([0.994, 0.965, 0.867, 0.800], abs=2e-3)
    assert fractions[4] == pytest.approx(0.09, abs=0.01)
    assert fractions[5:] == pytest.approx(1, abs=5e-4)
    with pytest.raises(InputError, match=r"4\.27 MHz"):
        device.beam_rabi_hz(0, 4.27e6, beat_hz)


@pytest.mark.parametrize("phonons", [0, 1])
def test_calibrated_drive_gives_the_gate_with_modulator_carrier_and_every_lamb_dicke_order(phonons):
    full_scale_hz, beat_hz, duration_s, levels = 1.6e6, 2.364e6, 100e-6, 5 + phonons
    plain = Device.load("yb512-travelling").replace(
        trap={"x": "3 MHz", "y": "1.2 MHz"}, crystal={"ions": 2}, calibration={"full_scale_rabi_hz": full_scale_hz}
    )
    bent = plain.replace(calibration={"modulator": {"model": "sine", "saturation_drive": 1}})
    calibrated = bent.replace(calibration={"mean_phonons": phonons})
    modes = plain.modes
    rabi_hz = rabi_for_angle_hz(pair_angles_per_hz2(modes, [0, 1], beat_hz, 0.0, duration_s))
    times_s = np.linspace(0, duration_s, 20_001)
    force_hz, beat = rabi_hz * np.sin(np.pi * times_s / duration_s) ** 2, np.sin(TAU * beat_hz * times_s)
    drives = [
        device.drive_for_rabi(0, 2 * device.beam_rabi_hz(0, force_hz, beat_hz) * beat)
        for device in (calibrated, bent, bent.replace(beams={"carrier": "nulled"}), plain)
    ]
    half_rabi_hz = CubicSpline(times_s, full_scale_hz * np.sin(np.pi / 2 * np.transpose(drives)) / 2)

    position, identity = lowering(levels) + lowering(levels).T, np.eye(levels)
    positions = np.array([np.kron(position, identity), np.kron(identity, position)])
    phases = np.einsum("im,m,mab->iab", modes.vectors, modes.lamb_dicke, positions)
    coupling = sum(np.kron(on_ion(i, Y), cosm(phases[i])) + np.kron(on_ion(i, X), sinm(phases[i])) for i in (0, 1))
    energies_hz = reduce(np.add.outer, [np.zeros(4), *np.outer(modes.frequencies_hz, np.arange(levels))]).ravel()
    start = phonons * levels + phonons
    states = evolve(coupling, half_rabi_hz, energies_hz, np.eye(len(coupling))[[start] * 4], duration_s, 1e-6)

    whole, no_debye_waller, no_carrier, no_modulator = gate_angles(states, start) / (-np.pi / 4)
    assert whole == pytest.approx(1, abs=4e-3)
    assert no_debye_waller < 1 - 0.015 * (2 * phonons + 1)
    assert no_carrier < no_debye_waller - 0.02
    assert abs(no_modulator - 1) > 0.1


def test_two_simultaneous_gates_have_the_predicted_angles_crosstalk_and_residual_motion():
    modes = Device.load("yb512").replace(trap={"x": "3 MHz", "y": "0.5 MHz"}, crystal={"ions": 5}).modes
    duration_s, drift_hz, levels = 60e-6, 500.0, 12
    ions = np.array([0, 2, 1, 4])
    beats_hz, phases_rad = np.repeat([2.215e6, 2.252e6], 2), np.repeat([0.0, 0.7], 2)
    rabis_hz = np.repeat([330e3, 520e3], 2)
    drives = Drives(ions, beats_hz, rabis_hz, phases_rad, duration_s)

    # X on each ion is conserved, so each pattern of X values drives each mode separately.
    patterns = np.array(list(product([1, -1], repeat=4)))
    coupling = modes.vectors[ions] * modes.lamb_dicke

    def strengths_hz(time_s):
        forces_hz = rabis_hz * np.sin(np.pi * time_s / duration_s) ** 2 * np.sin(TAU * beats_hz * time_s + phases_rad)
        return (patterns * forces_hz) @ coupling

    states = evolve(
        lowering(levels) + lowering(levels).T + 0j,
        strengths_hz,
        np.outer(modes.frequencies_hz + drift_hz, np.arange(levels)),
        np.tile(np.eye(levels)[0], (len(patterns), 5, 1)),
        duration_s,
        tolerance=1e-9,
    )

    gathered_rad = np.angle(states[..., 0]).sum(axis=1)
    angles_rad = np.einsum("s,sp,sq->pq", gathered_rad, patterns, patterns) / len(patterns) * (1 - np.eye(4))
    mean_lowering = np.einsum("sma,ab,smb->sm", states.conj(), lowering(levels), states)
    displacements = patterns.T @ mean_lowering / len(patterns)
    assert np.abs(angles_rad[:2, 2:]).max() > 1e-3
    assert np.abs(displacements).max() > 1e-3
    assert entangling_angles_rad(modes, drives, drift_hz) == pytest.approx(angles_rad, abs=1e-6)
    assert residual_displacements(modes, drives, drift_hz) == pytest.approx(displacements, abs=1e-6)


def test_two_flat_top_gates_in_adjacent_bands_do_what_is_predicted_with_the_carrier():
    device, envelope, duration_s, levels = Device.load("yb512-travelling"), Envelope("flat-top", 0.3), 100e-6, 5
    mode = Modes(np.array([2.164e6]), np.full((4, 1), 0.5), np.array([0.045]))
    times_s = np.arange(STEP_S / 2, duration_s, STEP_S)

    def on(ion, pauli):
        return np.kron(np.kron(np.eye(2**ion), pauli), np.eye(2 ** (3 - ion)))

    def gates(teeth):
        beats_hz = 2.284e6 + np.array([0, teeth]) * 1.3 / duration_s
        phases_rad = -np.pi * beats_hz * duration_s
        angles = pair_angles_per_hz2(mode, [(0, 1), (2, 3)], beats_hz, phases_rad, duration_s, envelope=envelope)
        columns = (column.repeat(2) for column in (beats_hz, rabi_for_angle_hz(angles), phases_rad))
        return Drives(np.arange(4), *columns, duration_s, envelope)

    # In the plan's spacing, predistorted and not; and at a spacing that is not orthogonal.
    cases = [gates(1), gates(1), gates(0.6)]
    beats_hz, phases_rad = (
        np.array([getattr(case, key)[::2] for case in cases]) for key in ("frequency_hz", "motional_phase_rad")
    )
    forces_hz = written_out(envelope, times_s / duration_s)[:, None, None] * [case.rabi_hz[::2] for case in cases]
    beams_hz = device.beam_rabi_hz(0, forces_hz, beats_hz)
    beams_hz[:, 1] = forces_hz[:, 1]
    position = 0.5 * 0.045 * (lowering(levels) + lowering(levels).T)
    each_ion = np.array([np.kron(on(ion, X), position) + np.kron(on(ion, Y), np.eye(levels)) for ion in range(4)])
    each_gate, energies_hz = each_ion[::2] + each_ion[1::2], np.tile(2.164e6 * np.arange(levels), 16)

    strengths_hz = beams_hz * np.sin(TAU * beats_hz * times_s[:, None, None] + phases_rad)
    states = split_steps(np.array([each_gate] * 3), strengths_hz, energies_hz)
    played, uncorrected, crowded = states.reshape(3, 16, levels)[:, :, 0]

    def infidelity(state, angles_rad):
        generator = sum(angles_rad[i, j] * on(i, X) @ on(j, X) for i in range(4) for j in range(i))
        return 1 - abs(np.vdot(expm(1j * generator)[:, 0], state)) ** 2

    two_gates = -np.pi / 4 * np.kron(np.eye(2), X)
    assert 0.9e6 < cases[0].rabi_hz.max() < 1.25e6
    assert infidelity(played, entangling_angles_rad(mode, cases[0])) < 2e-4
    assert infidelity(played, two_gates) < 1e-3
    assert infidelity(uncorrected, two_gates) > 0.02
    assert infidelity(crowded, two_gates) > 0.2
    assert infidelity(crowded, entangling_angles_rad(mode, cases[2])) < 2e-3
