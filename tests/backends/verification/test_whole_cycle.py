"""Shelving, fluorescence, a global beam and the phonons' build-up, against closed forms and unrolled sums."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim
from edited_programs import compiled, only, surface_memory, wall_time

from ionmux import Device, Noise, PulseProgram, code, memory_circuit
from ionmux.backends.export.sequence.events import Clock, Gates, Window
from ionmux.backends.export.sequence.timeline import build_timeline
from ionmux.backends.report import describe, figures
from ionmux.backends.sampling.sampler import Sampler
from ionmux.backends.sampling.tasks import Task
from ionmux.backends.verification import program_faults, verify
from ionmux.backends.verification.clock import occupations
from ionmux.backends.verification.noise.noisy_program import NoisyProgram
from ionmux.backends.verification.steps import Repump
from ionmux.compiler.request import Request
from ionmux.compiler.scheduling.warming import warmed
from ionmux.ir.operations.flow import unrolled

SAMPLES = Path(__file__).parents[2] / "samples"
DUAL = {"readout": "shelved", "durations": {"detection": "1.5 ms", "cooling": "1.4 ms"}}
HEATING = {"heating_quanta_per_s": 100, "other_modes_heating_quanta_per_s": 5, "detection_heating_quanta_per_s": 2e4}
# Qubit 0 waits in |+> while qubit 1 is read three times.
WAITING = "RX 0\nREPEAT 3 {\nR 1\nM 1\n}\nMX 0\nDETECTOR rec[-1]"


def on(program, **changes):
    return replace(program, device=program.device.replace(**changes))


def per_experiment(program, noise):
    return {line.source: line.faults_per_cycle * program.cycles for line in verify(program, noise, shots=0).budget}


def test_the_presets_are_those_of_a_machine_that_shelves():
    device, noise = Device.load("yb512-dual"), Noise.load("lab-dual")
    times = device.durations
    assert (times.shelving_s, times.detection_s, times.cooling_s, times.return_s) == (50e-6, 1.5e-3, 1.4e-3, 50e-6)
    assert (device.trap.z_hz, device.readout, device.beams.carrier) == (2.4e6, "shelved", "present")
    changed = {key: value for key, value in noise.to_dict().items() if value != Noise.load("lab-yb").to_dict()[key]}
    assert {key: value for key, value in changed.items() if value} == {
        **{"name": "lab-dual", "mean_phonons": 0.1, "scattering_per_pi": 2.4e-6, "neighbour_spill": 1e-3},
        **{"shelving_error": 0.01, "shelving_heralded": 0.5},
    }


def test_a_cycle_gains_the_time_of_one_round_trip():
    usual, dual = (wall_time(program).cycle_s for program in (surface_memory(), on(surface_memory(), **DUAL)))
    assert dual - usual == pytest.approx(3e-3 - 200e-6, abs=10.1e-6)  # A layer of pulses may move.


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_failed_shelving_erases_a_qubit_and_the_rest_depolarises_it(share):
    noise = only(shelving_error=0.1, shelving_heralded=share)
    model = program_faults(on(compiled(WAITING), **DUAL), noise, all_detectors=True)
    fired = Sampler(model, Task(1.0), seed=0).sample(0, 200_000)[0].mean()
    flip = 0.1 * (share / 2 + (1 - share) * 2 / 3)
    assert fired == pytest.approx((1 - (1 - 2 * flip) ** 3) / 2, abs=0.003)


def test_a_shelved_qubit_dephases_through_the_whole_trip_and_feels_no_light():
    program = on(compiled(WAITING), **DUAL)
    noise = only(t2_s=1, clock="device", fluorescence_photons=2000, reset_neighbour_photons=0.01, repump_error=0.01)
    (line,) = verify(program, noise, shots=0).budget
    # No gate follows, so nothing is cooled.
    assert (line.source, line.seen_per_cycle * program.cycles) == (
        "dephasing",
        pytest.approx(3 * 1.62e-3 / 2, rel=0.01),
    )


def test_leaks_of_the_data_end_in_each_detection_where_the_camera_sees_them():
    program = on(surface_memory(), **DUAL)
    steps = NoisyProgram(program, only(shelving_error=0.01, shelving_heralded=1)).blocks[program.cycle_block]
    ends = [step for step in steps if isinstance(step, Repump)]
    assert sorted(ion for step in ends for ion in step.ions) == sorted(
        q.ion for q in program.qubits if q.role == "data"
    )
    assert {(step.efficiency, step.fluoresces) for step in ends} == {(1, True)}


def test_fluorescence_reaches_every_qubit_as_the_inverse_square():
    program = surface_memory()
    data, read = ([q.ion for q in program.qubits if (q.role == "data") == is_data] for is_data in (True, False))
    apart_um = np.linalg.norm(program.device.positions_um[data][:, None] - program.device.positions_um[read], axis=2)
    # 3.1e-5 of the photons at 4.3 um. Half the read ions are bright, and half the others; two photons in three leak.
    leaks = 2000 * 3.117e-5 * ((4.3 / apart_um) ** 2).sum() / 2 / 2 * 2 / 3
    # Three rounds light the data, and the final readout lights the ancillas.
    assert per_experiment(program, only(fluorescence_photons=2000))["readout_leakage"] == pytest.approx(4 * leaks, 1e-3)


def test_a_global_beam_lights_driven_and_idle_ions_alike():
    program = surface_memory()
    lit_s = sum(event.ticks for event in played(program) if not isinstance(event, Window)) / 560e6
    found = per_experiment(program, only(idle_scattering_per_s=2, scattering_leakage=1))
    assert found["idle_leakage"] == pytest.approx(17 * 2 * lit_s)


def played(program):
    timeline = build_timeline(program, Clock.of(program.device.electronics))
    return [event for section in unrolled(timeline.flow) for event in timeline.sections[section]]


@pytest.mark.parametrize("changes", [{}, DUAL])
@pytest.mark.parametrize("text", ["REPEAT 7 {\nCX 0 1\nMR 1\n}", "REPEAT 3 {\nREPEAT 5 {\nCX 0 1\n}\nMR 1\n}\nCX 0 2"])
def test_occupations_are_those_of_the_unrolled_experiment(text, changes):
    program = on(compiled(text), **changes)
    rates, shares = np.array([5] * 19 + [100]), program.device.modes.vectors**2
    phonons, seen = np.full(20, 0.1), []
    for event in played(program):
        time_s, kind = event.ticks / 560e6, event.kind.name if isinstance(event, Window) else ""
        seen += [phonons + rates * time_s / 2] * isinstance(event, Gates)
        recoil = 1e4 * shares[list(event.ions)].sum(axis=0) if kind == "detection" else 0
        phonons = np.full(20, 0.1) if kind == "cooling" else phonons + (rates + recoil) * time_s
    found = occupations(program, only(mean_phonons=0.1, clock="device", **HEATING))
    assert found.mean == pytest.approx(np.mean(seen, axis=0))
    assert found.counted == pytest.approx(np.mean(np.power(seen, 3), axis=0) ** (1 / 3))
    assert found.most == pytest.approx(np.max(seen, axis=0))


def test_the_sources_and_the_verdict_follow_the_phonons():
    noise = only(drift_hz=500, motion="full", clock="device", detection_heating_quanta_per_s=2e4)
    cold = per_experiment(surface_memory(), noise.replace(detection_heating_quanta_per_s=0))
    cooled = per_experiment(on(surface_memory(), **DUAL), noise)
    result = verify(surface_memory(), noise, shots=0)
    warm = {line.source: 3 * line.faults_per_cycle for line in result.budget}
    assert cooled["residual"] == pytest.approx(cold["residual"])
    assert warm["residual"] > 2 * cold["residual"]
    assert warm["three_phonon"] > 10 * cold.get("three_phonon", 0)
    # Each of two detections gives 2e4 * 200e-6 quanta for half of 8 ions, over 20 modes.
    assert any("build up from 0 to 1.6 a mode" in said for said in result.caveats)


def test_the_optimiser_sees_the_occupation_that_verify_counts():
    noise, program = Noise.load("lab-yb"), surface_memory()
    circuit = memory_circuit(code("surface3"), rounds=3)
    for each in (program, on(program, **DUAL)):
        counted = occupations(each, noise).counted.mean()
        assert warmed(Request(circuit, each.device, noise=noise)).phonons.mean() == pytest.approx(counted, rel=0.03)


def test_a_shelving_error_on_a_device_that_does_not_shelve_is_remarked_on():
    assert any("reads in place" in said for said in verify(compiled(WAITING), "lab-dual", shots=0).caveats)


def test_show_and_the_report_draw_the_cycle():
    program = on(surface_memory(), **DUAL)
    bar = next(line for line in describe(program) if "timeline" in line).split("|")[1]
    # 1.5 and 1.4 ms of about 10, in 72 letters.
    assert "".join(dict.fromkeys(bar.replace(".", ""))) == "=sDC0r"
    assert (bar.count("D"), bar.count("C")) == (pytest.approx(11, abs=1), pytest.approx(10, abs=1))
    labels = [label.get_text() for label in figures.timeline(program).axes[0].get_yticklabels()]
    assert labels[2:5] == ["shelving: 50 µs, 9 ions", "detection: 1.5 ms, 8 ions", "cooling: 1.4 ms, 8 ions"]


def test_only_a_program_that_needs_version_3_is_written_in_it(tmp_path):
    stored = PulseProgram.load(SAMPLES / "program_v3.json")
    assert (stored.device.shelves, stored.device.durations.cooling_s) == (True, 1.4e-3)
    assert stored.to_stim().num_measurements == stim.Circuit(WAITING).num_measurements
    for program, version in ((stored, 3), (on(stored, readout="in-place", durations={"cooling": 0}), 2)):
        program.save(tmp_path / "program.json")
        content = json.loads((tmp_path / "program.json").read_text())
        assert (content["version"], "readout" in content["device"]) == (version, version == 3)
        assert PulseProgram.load(tmp_path / "program.json").device == program.device
