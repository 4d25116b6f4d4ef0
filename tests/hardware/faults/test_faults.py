"""Each noise source's formula against an integration or a Monte Carlo that does not use it."""

from dataclasses import replace

import numpy as np
import pytest
import stim
from edited_programs import small_device
from pulse_shapes import each_envelope, written_out
from scipy import sparse
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import j1

from ionmux import code, compile_circuit, verify
from ionmux.hardware import Modes, Noise, faults
from ionmux.hardware.faults.beam_control import Intensity, phase_error_variances
from ionmux.hardware.faults.candidates import AllPairs, BandResponse, ListedPairs
from ionmux.hardware.faults.fault_source import Conditions, FaultSource, PlayedSlot
from ionmux.hardware.faults.heating import heating_flips
from ionmux.hardware.faults.paulis import gate_flips
from ionmux.hardware.faults.phonon_resonances import PhononResonance
from ionmux.hardware.faults.spill import Spill
from ionmux.hardware.forces.drive import (
    Drives,
    entangling_angles_rad,
    pair_angles_per_hz2,
    rabi_for_angle_hz,
    residual_displacements,
)
from ionmux.hardware.forces.envelope import SIN2
from ionmux.hardware.forces.excursions import mean_square_path_per_mode, swings_rad
from ionmux.hardware.optics.light import Light

TAU = 2 * np.pi
# A slow mode keeps the integrations short.
ONE_MODE = Modes(np.array([100e3]), np.array([[0.8], [0.6]]), np.array([0.1]))


def gates(modes, pairs, frequencies_hz, duration_s, phases_rad=0.0, envelope=SIN2):
    angles = pair_angles_per_hz2(modes, pairs, frequencies_hz, phases_rad, duration_s, envelope=envelope)
    rabi_hz = rabi_for_angle_hz(angles)
    columns = (np.repeat(column, 2) for column in np.broadcast_arrays(frequencies_hz, rabi_hz, phases_rad))
    return Drives(np.ravel(pairs), *columns, duration_s, envelope)


def played(device, drives, drift_hz=0.0, **noise):
    conditions = Conditions(device, Noise.load("conservative").replace(**noise))
    return PlayedSlot(conditions, drives, drift_hz, entangling_angles_rad(device.modes, drives, drift_hz))


def force(drives, time_s):
    beat = np.sin(TAU * np.multiply.outer(time_s, drives.frequency_hz) + drives.motional_phase_rad)
    return TAU * drives.rabi_hz * beat * written_out(drives.envelope, time_s / drives.duration_s)[..., None]


def leftover(frequency_hz, envelope):
    """The displacement of the one mode by a drive whose beat is odd about the pulse's centre."""
    time = np.linspace(-100e-6, 100e-6, 4001)
    return written_out(envelope, time / 200e-6 + 0.5) @ (np.sin(TAU * frequency_hz * time) * np.sin(TAU * 100e3 * time))


@each_envelope
def test_heating_is_the_twirl_of_the_lindblad_equation(envelope):
    closing_hz = brentq(leftover, 114e3, 119e3, args=(envelope,))
    drives = gates(ONE_MODE, [(0, 1)], [closing_hz], 200e-6, -np.pi * closing_hz * 200e-6, envelope)
    quanta_per_s, levels = 1500.0, 18
    down = np.diag(np.sqrt(np.arange(1.0, levels)), 1)
    both_ways = down @ down.T + down.T @ down

    def coherence(left, right):
        def derivative(time_s, flat):
            rho, turned = flat.reshape(levels, levels), down * np.exp(-1j * TAU * 100e3 * time_s)
            place, push = turned + turned.conj().T, 0.1 * force(drives, time_s) * [0.8, 0.6]
            heat = down @ rho @ down.T + down.T @ rho @ down - (both_ways @ rho + rho @ both_ways) / 2
            return (-1j * (push @ left * place @ rho - push @ right * rho @ place) + quanta_per_s * heat).ravel()

        ground = np.eye(1, levels**2, dtype=complex)[0]
        end = solve_ivp(derivative, (0, 200e-6), ground, "DOP853", rtol=1e-7, atol=1e-9, max_step=2e-6).y[:, -1]
        return abs(end.reshape(levels, levels).trace())

    alone, (together,) = (1 - 2 * p for p in heating_flips(ONE_MODE, drives, np.array([quanta_per_s]), 0.0))
    assert alone[0] * together == pytest.approx(coherence((1, 1), (-1, 1)), abs=1e-5)
    assert alone[1] * together == pytest.approx(coherence((1, 1), (1, -1)), abs=1e-5)
    assert alone.prod() == pytest.approx((coherence((1, 1), (-1, -1)) + coherence((1, -1), (-1, 1))) / 2, abs=1e-5)
    assert 1 - together > 5e-4


@pytest.mark.parametrize("frequency_hz", [117.3e3, 105e3, 100e3, 40e3])
@each_envelope
def test_paths_agree_with_quadrature_on_and_off_resonance(frequency_hz, envelope):
    drives = Drives(np.array([0]), np.array([frequency_hz - 300]), np.array([5e4]), np.array([0.7]), 200e-6, envelope)
    times_s = np.linspace(0, 200e-6, 40_001)
    path = cumulative_trapezoid(
        0.08 * force(drives, times_s)[:, 0] * np.exp(1j * TAU * 99.7e3 * times_s), times_s, initial=0
    )
    expected = np.trapezoid(np.abs(path) ** 2, times_s) / 200e-6
    assert (0.8 * 5e4) ** 2 * mean_square_path_per_mode(ONE_MODE, drives.unit, -300.0)[0, 0] == pytest.approx(
        expected, rel=3e-4
    )


def test_the_swing_is_that_of_a_driven_oscillator():
    modes = small_device().modes
    drives = gates(modes, [(0, 7), (3, 12)], modes.com_hz + np.array([40e3, 300e3]), 857e-6)
    omega, mu = TAU * modes.frequencies_hz, TAU * drives.frequency_hz
    reach = modes.vectors[drives.ions] * modes.lamb_dicke
    steady = reach @ (reach * 2 * omega * TAU * drives.rabi_hz[:, None] / (mu[:, None] ** 2 - omega**2)).T
    assert swings_rad(modes, drives) == pytest.approx(np.abs(steady), rel=0.01, abs=1e-5)


@pytest.mark.parametrize("preset", ["yb512", "yb512-travelling"])
@each_envelope
def test_pulse_area_is_the_integral_of_the_played_rabi_rate(preset, envelope):
    device, times_s = small_device(preset), np.linspace(0, 200e-6, 200_001)
    light = Light(device, np.array([4]), np.array([1.25e6]), np.array([2.3e6]), envelope)
    beam_hz = device.beam_rabi_hz(4, 1.25e6 * written_out(envelope, times_s / 200e-6), 2.3e6)
    beat = TAU * 2 * beam_hz * np.sin(TAU * 2.3e6 * times_s)
    assert light.area_rad(200e-6) == pytest.approx([np.trapezoid(np.abs(beat), times_s)], rel=1e-3)
    assert light.peak_rabi_hz == pytest.approx([beam_hz.max()], rel=1e-6)


@pytest.mark.parametrize("preset", ["yb512", "yb512-travelling"])
@each_envelope
def test_intensity_error_agrees_with_monte_carlo(preset, envelope):
    device, rng = small_device(preset), np.random.default_rng(1)
    drives = Drives(np.array([0, 1]), np.full(2, 2.3e6), np.full(2, 1.2e6), np.zeros(2), 857e-6, envelope)
    envelope = written_out(envelope, np.linspace(0, 1, 41))
    beams_hz = device.beam_rabi_hz(0, 1.2e6 * envelope, 2.3e6) * (1 + 0.01 * rng.normal(size=(2, 20_000, 1)))
    forces_hz = 2.3e6 * j1(2 * beams_hz / 2.3e6) if preset == "yb512-travelling" else beams_hz
    # Far from every mode, the angle gathers as the product of the two forces.
    angles_rad = np.pi / 4 * forces_hz.prod(axis=0).sum(axis=1) / ((1.2e6 * envelope) ** 2).sum()
    calibrated = replace(played(device, drives, intensity_error=0.01), angles_rad=np.full((2, 2), -np.pi / 4))
    (found,) = Intensity().in_slot(calibrated)
    assert found.probability == pytest.approx([np.mean(np.sin(angles_rad - np.pi / 4) ** 2)], rel=0.03)


def test_phase_error_makes_crosstalk_in_quadrature_as_monte_carlo_does():
    modes, duration_s, rng = small_device().modes, 857e-6, np.random.default_rng(2)
    frequency_hz = modes.com_hz + 30e3
    phases_rad = np.pi * (np.array([0, 0.5]) - frequency_hz * duration_s)
    drives = gates(modes, [(0, 7), (3, 12)], [frequency_hz] * 2, duration_s, phases_rad)
    ideal = entangling_angles_rad(modes, drives)
    assert np.abs(ideal[:2, 2:]).max() < 1e-10
    # Copies of the four ions, each with phase errors of its own, give every combination in one call.
    copies = 150
    many = Drives(*(np.tile(column, copies) for column in list(vars(drives).values())[:4]), duration_s)
    errors_rad = rng.normal(size=(copies // 2, 4))
    errors_rad = 0.1 * np.vstack([errors_rad, -errors_rad]) / np.sqrt(np.mean(errors_rad**2, axis=0))
    shaken = entangling_angles_rad(
        modes, replace(many, motional_phase_rad=many.motional_phase_rad + errors_rad.ravel())
    )
    sampled = np.mean((shaken.reshape(copies, 4, copies, 4) - ideal[:, None, :]) ** 2, axis=(0, 2))
    predicted = phase_error_variances(modes, drives, 0.1, 0.0)
    assert predicted[:2, 2:] == pytest.approx(sampled[:2, 2:], rel=0.02)
    assert predicted[0, 1] == pytest.approx(sampled[0, 1], rel=0.2)
    assert predicted[0, 1] == pytest.approx(3 * 0.1**4 * (np.pi / 4) ** 2, rel=0.05)


def test_spill_is_one_more_weak_drive_on_each_neighbour():
    device = small_device()
    drives = gates(device.modes, [(5, 9), (6, 14)], device.modes.com_hz + np.array([10e3, 52e3]), 6 / 7000)
    distances = np.linalg.norm(device.positions_um[:, None] - device.positions_um, axis=2) + np.diag([np.inf] * 20)
    expected = {}
    for beam, ion in enumerate(drives.ions):
        for neighbour in np.flatnonzero(distances[ion] <= 1.4 * distances[ion].min()):
            extra = (neighbour, drives.frequency_hz[beam], 0.003 * drives.rabi_hz[beam], 0.0)
            lit = Drives(*map(np.append, list(vars(drives).values())[:4], extra), drives.duration_s)
            for other, angle in zip(drives.ions, entangling_angles_rad(device.modes, lit, 500.0)[-1], strict=False):
                if other != neighbour:
                    expected[other, neighbour] = expected.get((other, neighbour), 0.0) + np.sin(angle) ** 2
    (half,) = Spill().in_slot(played(device, drives, 500.0, neighbour_spill=0.003))
    found = dict.fromkeys(expected, 0.0)
    for first, second, probability in zip(half.first, half.second, half.probability, strict=True):
        found[half.sites[first][0], half.sites[second][0]] += 2 * probability
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-13)
    assert max(found.values()) > 1e-6


def test_dephasing_during_a_gate_is_half_before_and_half_after():
    """The twirl of the Lindblad equation of two spins under XX, to first order in the rate."""
    paulis = {str(p)[1:]: p.to_unitary_matrix(endian="big").astype(complex) for p in stim.PauliString.iter_all(2)}
    one, rate = np.eye(4), 1e-4
    turn = -1j * np.pi / 4 * (np.kron(paulis["XX"], one) - np.kron(one, paulis["XX"]))
    decay = rate * (np.kron(paulis["Z_"], paulis["Z_"]) - np.eye(16))
    channel = np.eye(16)
    for share in np.sin(np.pi * (np.arange(100) + 0.5) / 100) ** 4 / 37.5:
        channel = expm(share * turn + decay / 100) @ channel
    error = channel @ expm(-turn)
    twirled = {name: np.vdot(np.kron(p, p.conj()), error).real / 16 for name, p in paulis.items() if name != "__"}
    carried = str(stim.PauliString("Z_").after(stim.Circuit("SQRT_XX 0 1")))[1:]
    expected = {name: rate / 2 * (name in ("Z_", carried)) for name in twirled}
    assert twirled == pytest.approx(expected, abs=rate * 1e-3)


@each_envelope
@pytest.mark.parametrize("preset", ["yb512", "yb512-travelling"])
def test_the_optimisers_rates_are_what_verification_counts_for_a_lone_gate(preset, envelope):
    device = small_device(preset)
    noise = Noise.load("lab").replace(neighbour_spill=1e-3, heating_quanta_per_s=10.0, drift_hz=40.0)
    pairs = np.array([(5, 9), (6, 14), (3, 4)])
    drives = gates(device.modes, pairs, device.modes.com_hz + np.array([14e3, 52e3, 300e3]), 6e-4, 0.3, envelope)
    response = BandResponse(device, noise, drives.unit[::2])
    listed = faults.rates_by_source(response.of_pairs(pairs))
    for gate, (first, second) in enumerate(pairs):
        alone = drives[np.array([2 * gate, 2 * gate + 1])]
        slot = PlayedSlot(Conditions(device, noise), alone, 40.0, entangling_angles_rad(device.modes, alone, 40.0))
        for source, table in faults.rates_by_source(response.of_all_pairs(np.arange(20), gate)).items():
            counted = sum(found.probability.sum() for found in source.in_slot(slot))
            if isinstance(source, PhononResonance):  # Each ion's mean number of flips, at the worse sign of the drift.
                odd = [source.in_slot(replace(slot, drift_hz=hz))[0].probability for hz in (40.0, -40.0)]
                counted = -np.log1p(-2 * np.max(odd, axis=0)).sum() / 2
            counted *= 1 if source.commutes else 2
            if source.name == "residual":  # Each mode at the worse sign of the drift.
                each_way = [np.abs(residual_displacements(device.modes, alone, hz)) ** 2 for hz in (40.0, -40.0)]
                counted = (2 * noise.mean_phonons + 1) * np.max(each_way, axis=0).sum()
            assert np.broadcast_to(listed[source], (3, 3))[gate, gate] == pytest.approx(counted, rel=0.01), source.name
            assert np.broadcast_to(table, (20, 20, 1))[first, second, 0] == pytest.approx(counted, rel=0.01)


class BadIon(FaultSource):
    """Every gate of one ion fails now and then."""

    name = "bad_ion"

    def __init__(self, ion):
        self.ion = ion

    def is_on(self, device, noise):
        return True

    def in_slot(self, slot):
        return [gate_flips(self.name, slot.drives.ions, 0.1 * (slot.drives.ions.reshape(-1, 2) == self.ion).any(1))]

    def per_gate(self, gates):
        return 0.1 * np.add(*gates.pairs.at_ends(1.0 * (gates.pairs.ions == self.ion)[:, None]))


def test_a_new_source_is_counted_by_verification_and_avoided_by_the_optimiser(monkeypatch):
    device = small_device()
    unaware = compile_circuit(code("surface3"), device, effort=0.05)
    ion = unaware.slots[0].pulses[0].ion
    its_gates = sum(pulse.ion == ion for slot in unaware.slots for pulse in slot.pulses)
    monkeypatch.setattr(faults, "SOURCES", [*faults.SOURCES, BadIon(ion)])
    budget = {line.source: line.faults_per_cycle for line in verify(unaware, shots=0).budget}
    assert budget["bad_ion"] == pytest.approx(0.1 * its_gates)
    for seed in range(3):
        assert ion not in compile_circuit(code("surface3"), device, effort=0.05, power_hz=1e6, seed=seed).qubit_on


@pytest.mark.parametrize(("beam", "expected"), [(0, 0.5 * (4**2 + 8**2)), (3, 0.0)])
def test_only_the_beams_of_a_pair_couple_it_through_neighbours(beam, expected):
    """The lit ion shares 4 with one end and 8 with the other. A table may list no beam that the program uses."""
    vectors, per_mode = np.array([[1.0], [2.0], [4.0], [3.0]]), np.ones((1, 1))
    weights = sparse.csr_array(([0.5], ([beam], [2])), shape=(4, 4))
    first, second = AllPairs(vectors, np.array([0, 1])).through_neighbours(weights, per_mode)
    assert (first[0, 1, 0], second[0, 1, 0]) == (expected, 0)
    first, second = ListedPairs(vectors, np.array([[0, 1]])).through_neighbours(weights, per_mode)
    assert (first[0, 0], second[0, 0]) == (expected, 0)
