"""The classical dynamics, against conservation laws, closed forms and the formulas that it is there to check."""

import json
from dataclasses import replace
from functools import cache
from math import sqrt, tau

import numpy as np
import pytest
import stim
from click.testing import CliRunner
from scipy import constants
from small import device as small_device

from ionmux import Device, Noise, compile_circuit, verify
from ionmux.backends.report import write_report
from ionmux.backends.verification.dynamics.classical_crystal import ClassicalCrystal
from ionmux.backends.verification.dynamics.motion_kernels import FREQUENCY_ERROR
from ionmux.backends.verification.dynamics.pulse_sums import PulseSums
from ionmux.backends.verification.dynamics.trajectories import check_dynamics, classical_limit, predicted_faults
from ionmux.cli.commands import main
from ionmux.hardware import InputError
from ionmux.hardware.faults.phonon_resonances import ThreePhonon
from ionmux.hardware.forces.drive import Drives

WARM = Noise.load("lab").replace(mean_phonons=2)
TERMS = [
    {"y": 4, "potential": "20 V", "length": "300 um"},
    {"x": 1, "y": 1, "z": 2, "potential": "2000 V", "length": "300 um"},
]


@cache
def soft_crystal():
    """Its 12 ions have lines of all three kinds above the top mode."""
    trap = {"x": "1.25 MHz", "y": "0.85 MHz", "z": "2.3 MHz"}
    return Device.load("yb512-travelling").replace(trap=trap, crystal={"ions": 12})


def pulses(device, detunings_hz=(100e3, 170e3, 250e3), duration_s=50e-6, force_hz=0.1e6):
    ions, ones = np.arange(device.ion_count), np.ones(device.ion_count)
    beats_hz = device.modes.com_hz + np.array(detunings_hz)
    return [(Drives(ions, hz * ones, force_hz * ones, 0 * ones, duration_s), 1.0) for hz in beats_hz]


@cache
def chain_program():
    chain = Device.load("yb512").replace(trap={"x": "2.5 MHz", "y": "0.3 MHz"}, crystal={"ions": 4})
    chain = chain.replace(bands={"count": 4, "spacing": "30 kHz", "lowest_detuning": "60 kHz"})
    return compile_circuit(stim.Circuit("R 0 1\nCX 0 1\nM 0 1"), chain, strategy="paper")


def test_energy_is_conserved_in_an_anharmonic_trap():
    crystal = ClassicalCrystal(small_device(9).replace(trap={"anharmonic": TERMS}))
    assert crystal.relaxed_by_um < 1e-3
    places_um, speeds = crystal.thermal_state(3, 1e-3, 1e-7, np.random.default_rng(0))

    def energy():
        return crystal.forces(places_um)[0] - crystal.forces(crystal.rest_um)[0] + (speeds**2).sum() / 2

    before = energy()
    crystal.run(places_um, speeds, 5e-8, 20_000)
    assert energy() == pytest.approx(before, rel=1e-3)


def test_two_ions_rock_at_the_known_frequency_within_the_stated_error():
    device = small_device(2)
    crystal, step_s = ClassicalCrystal(device), 1.1e-7
    places_um = crystal.rest_um + np.array([[0, 0], [0, 0], [1e-4, -1e-4]])
    z = crystal.run(places_um, np.zeros((3, 2)), step_s, 500)[0]
    found_hz = np.arccos((z[2:] + z[:-2]) @ z[1:-1] / (2 * z[1:-1] @ z[1:-1])) / (tau * step_s)
    rocking_hz = sqrt(device.trap.z_hz**2 - device.trap.y_hz**2)
    assert 0 < 1 - found_hz / rocking_hz < FREQUENCY_ERROR * (tau * rocking_hz * step_s) ** 4


def test_a_run_starts_with_the_phonons_in_every_mode_and_the_plane_at_its_temperature():
    device = soft_crystal().replace(trap={"anharmonic": TERMS})
    crystal, random, modes = ClassicalCrystal(device), np.random.default_rng(0), device.modes
    places_um, speeds = np.swapaxes([crystal.thermal_state(2, 0, 1e-7, random) for _ in range(1000)], 0, 1)
    quantum = constants.hbar * modes.frequencies_hz / (tau * device.species.mass_kg) * 1e12
    for amplitudes in (places_um[:, 2] @ modes.vectors * modes.frequencies_hz, speeds[:, 2] @ modes.vectors):
        assert (amplitudes**2).mean(axis=0) / quantum == pytest.approx(2.5, rel=0.15)
    states = [crystal.thermal_state(0, 1e-3, 1e-7, random) for _ in range(60)]
    joules = device.species.mass_kg * (tau * 1e-6) ** 2
    stored = np.mean([crystal.forces(p * [[1], [1], [0]])[0] for p, _ in states]) - crystal.forces(crystal.rest_um)[0]
    assert stored * joules / (12 * constants.k) == pytest.approx(1e-3, rel=0.12)
    assert np.mean([s[:2] ** 2 for _, s in states]) * joules / constants.k == pytest.approx(1e-3, rel=0.12)


def test_a_line_on_the_beat_gives_its_closed_form():
    device, step_s, size_rad = soft_crystal(), 1e-7, 1e-3
    played = pulses(device, [100e3])
    gathered, sums = PulseSums(device, played), np.zeros((12, 3), complex)
    phases_rad = np.tile(size_rad * np.cos(tau * 2.4e6 * step_s * np.arange(600) + 1), (12, 1))
    gathered.add(sums, phases_rad[:, :250], 0, step_s)
    gathered.add(sums, phases_rad[:, 250:], 250, step_s)
    found, error = gathered.faults(np.array([sums, sums]), np.ones(12), step_s)["in_plane"]
    assert (found, error) == pytest.approx((12 * (tau * 0.1e6 * size_rad * 50e-6 / 4) ** 2 / 2, 0), rel=1e-3)


def test_the_classical_limit_has_the_known_dependence_on_the_phonons():
    device = soft_crystal().replace(trap={"anharmonic": TERMS})
    noise, played = WARM.replace(mean_phonons=0.2), pulses(device, force_hz=1e4)
    heavy, warm = classical_limit(device, noise)
    assert heavy.modes.frequencies_hz == pytest.approx(device.modes.frequencies_hz)
    ratio = (
        predicted_faults(heavy, warm, played)["three_phonon"] / predicted_faults(device, noise, played)["three_phonon"]
    )
    assert ratio == pytest.approx(1.4**3 / 4 / (0.2 * 1.2 * 1.4), rel=0.03)


def test_warm_modes_agree_with_every_formula():
    found = check_dynamics(soft_crystal(), WARM, pulses(soft_crystal()), runs=300, workers=1)
    assert (found.crystal, found.agrees, len(found.sources)) == ("steady", True, 3)
    for line in found.sources:
        assert line.standard_error < 0.15 * line.found
        assert line.found == pytest.approx(line.classical_formula, rel=0.3)
        assert line.classical_formula == pytest.approx(line.formula, rel=0.15)


def test_a_wrong_formula_is_objected_to(monkeypatch):
    monkeypatch.setattr(ThreePhonon, "amplitude_hz2", lambda self, force_hz, light: force_hz**2 / 4)
    found = check_dynamics(soft_crystal(), WARM, pulses(soft_crystal()), runs=150, workers=1)
    assert [line.source for line in found.sources if not line.agrees] == ["three_phonon"]
    assert any("disagrees with the formula for three phonons" in said for said in found.assumptions(5e-4, 0))


def test_a_hot_crystal_melts():
    device = small_device(20)
    found = check_dynamics(device, WARM.replace(in_plane_temperature="0.5 K"), pulses(device), runs=4, workers=1)
    assert (found.crystal, found.agrees, found.sources) == ("melts", False, ())
    assert "melts within" in next(found.assumptions(0.5, 0))


def test_ions_that_changed_places_are_counted_and_those_that_only_swing_are_not():
    crystal = ClassicalCrystal(small_device(20))
    swinging = crystal.rest_um + np.array([[2.0], [0], [0]])
    assert (crystal.ions_out_of_place(swinging), crystal.torn_share(swinging)) == (0, 0)
    assert crystal.ions_out_of_place(swinging[:, [1, 0, *range(2, 20)]]) == 2


def test_measured_positions_are_relaxed_first():
    device = small_device(9)
    measured = device.replace(crystal={"positions_um": device.positions_um + np.eye(9, 2) * 0.3})
    found = check_dynamics(measured, WARM, pulses(measured), runs=2, workers=1)
    assert (found.relaxed_by_um, found.crystal) == (pytest.approx(0.3, abs=1e-3), "steady")
    assert "no equilibrium" in next(found.assumptions(5e-4, 0))


def test_work_without_end_is_refused():
    with pytest.raises(InputError, match="--dynamics-runs 8"):
        check_dynamics(Device.load("yb512"), WARM, pulses(Device.load("yb512"), duration_s=0.1))


@pytest.mark.parametrize("runs", [1, -3, 2.5, "yes"])
def test_a_bad_number_of_runs_is_refused(runs):
    with pytest.raises(InputError, match="number of runs"):
        verify(chain_program(), shots=0, dynamics=runs)


@pytest.mark.usefixtures("few_pictures")
def test_a_chain_under_the_first_order_depends_on_the_seed_and_not_on_the_workers(tmp_path):
    seen = []
    one = verify(chain_program(), shots=0, dynamics=6, workers=1, progress=seen.append)
    assert seen[-1].fraction == 1
    assert verify(chain_program(), shots=0, dynamics=6, workers=2).dynamics == one.dynamics
    assert verify(chain_program(), shots=0, dynamics=6, seed=1).dynamics != one.dynamics
    assert [line.source for line in one.dynamics.sources] == ["three_phonon", "in_plane"]
    assert any(line.startswith("Classical dynamics: 6 runs") for line in one.summary())
    assert verify(chain_program(), shots=0).to_dict()["dynamics"] is None
    write_report(one, tmp_path / "report.html")
    assert "classical formula" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_formulas_shown_are_those_of_the_budget_and_a_melt_is_a_caveat():
    noise = Noise.load("conservative").replace(drift=0)
    result = verify(chain_program(), noise, shots=0, dynamics=2)
    listed = {line.source: line.faults_per_cycle for line in (*result.budget, *result.uncounted)}
    expected = [listed["three_phonon"], listed.get("in_plane", 0) + listed["residual"]]
    assert [line.formula for line in result.dynamics.sources] == pytest.approx(expected)
    loose = replace(chain_program(), device=chain_program().device.replace(trap={"x": "0.62 MHz"}))
    hot = verify(loose, noise.replace(in_plane_temperature="1 K"), shots=0, dynamics=8)
    assert "the crystal " + hot.dynamics.crystal in hot.caveats[0]


def test_the_command_line(tmp_path):
    chain_program().save(tmp_path / "program.json")
    flags = ["verify", str(tmp_path / "program.json"), "--shots", "0", "--json", "--dynamics-runs", "3"]
    found = json.loads(CliRunner().invoke(main, flags).stdout)["dynamics"]
    assert (found["runs"], found["crystal"]) == (3, "steady")
