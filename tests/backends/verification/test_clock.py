"""`verify` counts the time and the pulses that the exports play."""

import json
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stim
from edited_programs import compiled, only, small_device, surface_memory, wall_time

from ionmux.backends.export import export
from ionmux.backends.export.sequence.events import Clock, Gates, Rotations
from ionmux.backends.export.sequence.timeline import build_timeline
from ionmux.backends.verification import program_faults, verify
from ionmux.backends.verification.assumptions import could_change_answer
from ionmux.hardware import InputNotice, Noise
from ionmux.hardware.faults.idling import slot_time_s
from ionmux.ir import Detector, Measure
from ionmux.ir.operations.flow import unrolled

REPEATED = "R 0 1 2\nH 0\nREPEAT 3 {\nCZ 0 1\nS 0\nMR 1\nCX 2 1\n}\nH 2\nM 0 2"


def with_durations(program, **durations):
    return replace(program, device=program.device.replace(durations=durations))


def in_all(program, noise, source):
    budget = {line.source: line.faults_per_cycle for line in verify(program, noise, shots=0).budget}
    return budget[source] * program.cycles


def test_the_time_and_the_pulses_are_those_of_an_exported_manifest(tmp_path):
    program = with_durations(compiled("R 0 1\nH 0\nCZ 0 1\nS 0\nMR 1\nCX 0 1"), detection="0.3 ms", pi_pulse="7 us")
    export(program, "sigmf", tmp_path, baseband=True)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert wall_time(program).experiment_s == pytest.approx(manifest["duration_s"], rel=1e-12)

    noise = only(t2_s=1e4, single_qubit_error=1e-8, clock="device")
    assert in_all(program, noise, "single_qubit") == pytest.approx(1e-8 * len(manifest["rotations"]), rel=1e-6)
    lit_s = sum(len(w["ions"]) * w["sample_count"] for w in manifest["windows"]) / manifest["sample_rate_hz"]
    assert in_all(program, noise, "dephasing") == pytest.approx((2 * manifest["duration_s"] - lit_s) / 2e4, rel=1e-6)


def test_repeats_are_timed_as_the_timeline_plays_them():
    program = compiled(REPEATED)
    timeline = build_timeline(program, Clock.of(program.device.electronics))
    assert wall_time(program).experiment_s == pytest.approx(timeline.ticks / timeline.clock.rate_hz, rel=1e-12)
    short, long = wall_time(surface_memory(3)), wall_time(surface_memory(10**9))
    assert long.cycle_s == pytest.approx(short.cycle_s)
    assert long.experiment_s - short.experiment_s == pytest.approx((10**9 - 3) * short.cycle_s)


def pulse_tableau(angle_rad, phase_rad):
    turn = -1j * math.sin(angle_rad / 2) * np.exp(1j * phase_rad * np.array([-1, 1]))
    matrix = np.array([[math.cos(angle_rad / 2), turn[0]], [turn[1], math.cos(angle_rad / 2)]])
    return stim.Tableau.from_unitary_matrix(matrix, endian="little")


def as_played(program, noise):
    """The timeline's own pulses in its own order, each with its faults beside it. No frame of the program enters."""
    timeline = build_timeline(program, Clock.of(program.device.electronics))
    circuit, results = stim.Circuit(), defaultdict(list)

    def turn(tableau, ion):
        for item in tableau.to_circuit():
            circuit.append(item.name, [ion] * len(item.targets_copy()))

    def dephase(event, ions):
        circuit.append("Z_ERROR", ions, -math.expm1(-event.ticks / timeline.clock.rate_hz / 2 / noise.t2_s) / 2)

    for event in (event for section in unrolled(timeline.flow) for event in timeline.sections[section]):
        waiting = [ion for ion in timeline.ions if ion not in getattr(event, "ions", ())]
        dephase(event, waiting)
        if isinstance(event, Gates):
            for pair in zip(event.pulses[::2], event.pulses[1::2], strict=True):
                quarters = [round(pulse.spin_phase_rad / (math.pi / 2)) % 4 for pulse in pair]
                axes = [p.ion for p, count in zip(pair, quarters, strict=True) for _ in range(count)]
                miss = -math.expm1(-4 * (noise.intensity_error * math.pi / 4) ** 2) / 2
                circuit.append("S_DAG", axes)
                circuit.append("SQRT_XX", [pulse.ion for pulse in pair])
                circuit.append("E", [stim.target_x(pulse.ion) for pulse in pair], miss)
                circuit.append("S", axes)
        elif isinstance(event, Rotations):
            for pulse in event.pulses:
                turn(pulse_tableau(pulse.angle_rad, pulse.phase_rad), pulse.ion)
                miss = -math.expm1(-((noise.intensity_error * pulse.angle_rad) ** 2) / 2) / 2
                circuit.append("X_ERROR", [pulse.ion], miss * math.cos(pulse.phase_rad) ** 2)
                circuit.append("Y_ERROR", [pulse.ion], miss * math.sin(pulse.phase_rad) ** 2)
        else:
            for place, ion in enumerate(event.ions if event.kind.name == "detection" else (), circuit.num_measurements):
                results[ion].append(place)
            circuit.append("M" if event.kind.name == "detection" else "R", event.ions)
        dephase(event, waiting)

    record = []
    for step in (step for block in unrolled(program.flow) for step in program.blocks[block]):
        if isinstance(step, Measure):
            record.append(results[step.target].pop(0) - circuit.num_measurements)
        elif isinstance(step, Detector):
            circuit.append("DETECTOR", [stim.target_rec(record[back]) for back in step.records])
    return circuit


ECHOED = """R 0 1 2 3\nRX 4\nH 0
    REPEAT 4 {\nCZ 0 1\nS 0 4\nX 3\nCX 0 2\nCX 0 2\nMR 2\nDETECTOR rec[-1]\nM 3\nH 3\nH 3\n}
    MX 0 4\nM 1 3\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nDETECTOR rec[-3]\nDETECTOR rec[-4]"""


@pytest.mark.parametrize("make", [lambda: surface_memory(2), lambda: surface_memory(1, "Z"), lambda: compiled(ECHOED)])
def test_faults_flip_what_they_would_in_the_order_that_the_pulses_are_played(make):
    program = with_durations(make(), detection="3 ms", reset="1 ms", pi_pulse="0.5 ms")
    noise = only(t2_s=1, clock="device", dephasing_frame="lab", intensity_error=0.02)
    expected = {
        tuple(target.val for target in error.targets_copy()): error.args_copy()[0]
        for error in as_played(program, noise).detector_error_model()
        if error.type == "error"
    }
    model, found = program_faults(program, noise, all_detectors=True), defaultdict(float)
    for column, chance in zip(model.detectors.toarray().T, model.probabilities(), strict=True):
        effect = tuple(np.flatnonzero(column).tolist())
        found[effect] += chance - 2 * chance * found[effect]
    likely = [{effect: p for effect, p in each.items() if effect and p > 1e-5} for each in (found, expected)]
    # The gates' leftover motion, some 1e-6 each, is in the model alone.
    assert likely[0] == pytest.approx(likely[1], abs=3e-5)


@pytest.mark.parametrize("name", ["conservative", "aggressive", "lab"])
def test_a_long_detection_dephases_the_data_on_the_devices_clock(name):
    program, noise = surface_memory(), Noise.load(name).replace(clock="device")
    usual, slow = (in_all(p, noise, "dephasing") for p in (program, with_durations(program, detection="20 ms")))
    # Nine data qubits wait through each round's detection, and eight ancillas through the last.
    assert slow - usual == pytest.approx((3 * 9 + 8) * -math.expm1(-0.02 / noise.t2_s) / 2, rel=0.04)


@pytest.mark.parametrize(("detection", "shown"), [("200 us", False), ("100 us", True)])
def test_the_papers_noise_says_what_time_it_neglects(detection, shown):
    program = with_durations(surface_memory(), detection=detection)
    slots = 3 * len(program.slots)
    assert in_all(program, "conservative", "dephasing") == pytest.approx(17 * slots * -math.expm1(-3 / 3500) / 2)
    (said,) = (a for a in verify(program, shots=0).assumptions if "no time between slots" in a)
    assert could_change_answer(said) == shown


def test_a_noises_own_time_is_counted_with_a_notice_if_the_device_differs():
    program, noise = surface_memory(), Noise.load("lab").replace(readout_time="200 us")
    slow = with_durations(program, detection="20 ms")
    with pytest.warns(InputNotice, match=r"readout_time is 200 us, but durations\.detection is 20 ms"):
        assert in_all(slow, noise, "dephasing") == pytest.approx(in_all(program, "lab", "dephasing"))
    assert not any("contradicts" in said for said in verify(program, noise, shots=0).assumptions)


def test_noise_stored_by_the_first_release_keeps_its_zero_times():
    stored = json.loads((Path(__file__).parents[2] / "samples/outputs_v1/run/verification.json").read_text())["noise"]
    program = surface_memory()
    with pytest.warns(InputNotice, match="readout_time is 0 ms"):
        found = in_all(with_durations(program, detection="20 ms"), Noise.from_dict(stored), "dephasing")
    assert found == pytest.approx(in_all(program, "conservative", "dephasing"))


def test_only_a_time_that_was_written_is_the_noises_own():
    lab, slow = Noise.load("lab"), small_device().replace(durations={"detection": "20 ms", "pi_pulse": "30 us"})
    assert (lab.readout_time_s, Noise.load("conservative").readout_time_s) == (200e-6, 0)
    for same in (lab, lab.replace(t2="2 s"), Noise.from_dict(lab.to_dict())):
        assert same.on(slow).readout_time_s == 0.02
    for own in (lab.replace(readout_time="1 ms"), Noise.from_dict(lab.to_dict() | {"readout_time_s": 1e-3})):
        assert (own.on(slow).readout_time_s, own.on(slow).single_qubit_time_s) == (1e-3, 30e-6)
        assert own.replace(readout_time=None) == lab
    assert slot_time_s(slow, lab, 400e-6) == pytest.approx(430e-6)
    assert slot_time_s(small_device(), Noise.load("conservative"), 400e-6) == 400e-6
