"""What a replayed export does to the ions, by numerical integration, and small programs to try it on."""

import json
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from itertools import count

import numpy as np
import stim
from flat_top import flat_top_program
from raman_optics import spin_axes_rad
from scipy.linalg import expm
from spill_tables import spill_matrix

from ionmux.compiler import compile_circuit
from ionmux.hardware import Device
from ionmux.hardware.forces.drive import entangling_angles_rad
from ionmux.hardware.forces.envelope import SIN2
from ionmux.ir import BandPlan, Slot
from ionmux.ir.operations.band_plans import calibrated_pulses

# Three qubits are never measured, so every phase shows in the final state.
CIRCUIT = stim.Circuit("R 3\nH 0\nSQRT_X 2\nREPEAT 2 {\nCX 0 1 2 3\nS 1\nH_YZ 0\nMR 3\n}\nS_DAG 2")
HOSTILE_NAME = 'a"""\'\\ */ } // import os; usepulses x # coding: é'

CURVED = {
    "full_scale_rabi_hz": [3.0e6, 3.1e6, 3.2e6, 3.3e6, 3.4e6],
    "modulator": {"model": "sine", "saturation_drive": 1.0},
    "debye_waller": [0.99, 0.98, 0.97, 0.96, 0.95],
}
BOTH_ARMS = {"full_scale_rabi_hz": 5e6, "modulator": {"arms": 2}}
REWIRED = {
    "calibration": {"carrier_hz": [2e8, 2.01e8, 2.02e8, 2.03e8, 2.04e8]},
    "electronics": {"channels": [9, 8, 3, 2, 17]},
}
CASES = {
    "nulled": ("yb512", "integer", {}),
    "nulled, half-integer": ("yb512", "half-integer", {}),
    "travelling, quadrature": ("yb512-travelling", "quadrature", {}),
    "travelling, curved modulator": ("yb512-travelling", "integer", {"calibration": CURVED}),
    "travelling, both arms": ("yb512-travelling", "integer", {"calibration": BOTH_ARMS}),
    "travelling, at the limit": ("yb512-travelling", "integer", {"bands": {"lowest_detuning_hz": 1.45e5}}),
}

# Preset, plan, roll-off, lowest detuning and calibration. The calibrations are for six ions.
_CURVED_SIX = {**CURVED, "full_scale_rabi_hz": np.linspace(3e6, 3.5e6, 6), "debye_waller": np.linspace(0.99, 0.94, 6)}
FLAT_CASES = {
    "nulled, integer": ("yb512", "integer", 0.3, 1.2e5, {}),
    "nulled, half-integer, short ramps": ("yb512", "half-integer", 0.2, 1.4e5, {}),
    "nulled, quadrature, no flat part": ("yb512", "quadrature", 1.0, 1.2e5, {}),
    "travelling, half-integer, near the limit": ("yb512-travelling", "half-integer", 0.5, 2.1e5, {}),
    "travelling, quadrature, curved modulator": ("yb512-travelling", "quadrature", 0.3, 1.2e5, _CURVED_SIX),
    "travelling, integer, both arms": ("yb512-travelling", "integer", 0.3, 1.2e5, BOTH_ARMS),
}
TWO_GATES = stim.Circuit("H 0\nSQRT_X 3\nCX 0 1 2 3\nS 2")
THREE_GATES = stim.Circuit("H 0\nSQRT_X 3\nCX 0 1 2 3 4 5\nS 4")
# A whole number of the device's ticks, and of neither the Octet's nor the HDAWG's.
OFF_CLOCK = {"gate_time_s": 1752 * 32 / 560e6, "spacing_hz": 3e4}

X, Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])


@cache
def _five_ions(preset):
    return Device.load(preset).replace(
        crystal={"ions": 5},
        bands={"gate_time_s": 1e-4, "spacing_hz": 3e4, "lowest_detuning_hz": 1.2e5, "count": 4},
        durations={"reset_s": 5e-6, "detection_s": 8e-6},
    )


def small_device(preset="yb512", **changes):
    """Short, far detuned gates: quick to emulate, and so strong that the carrier matters."""
    return _five_ions(preset).replace(**changes) if changes else _five_ions(preset)


def compiled(device, circuit=CIRCUIT):
    return compile_circuit(stim.Circuit(str(circuit)), device, strategy="paper")


@cache
def small_program(case):
    preset, kind, changes = CASES[case]
    program = compiled(small_device(preset, **changes))
    return _with_bands(program, BandPlan.for_device(program.device, kind), lambda pairs: range(len(pairs)))


@cache
def flat_program(case):
    """Three gates at once, in the lowest three bands: in a dense plan, both kinds of neighbour."""
    preset, kind, roll_off, detuning_hz, calibration = FLAT_CASES[case]
    crystal = {"ions": 6, "placement": [[ion, ion] for ion in range(6)]}
    device = small_device(preset, crystal=crystal, bands=OFF_CLOCK, calibration=calibration)
    program = flat_top_program(THREE_GATES, device, kind, roll_off, detuning_hz)
    return _with_bands(program, program.plan, lambda pairs: range(len(pairs)))


def _with_bands(program, plan, bands_of):
    def rebanded(step):
        if not isinstance(step, Slot):
            return step
        pairs = step.drives.ions.reshape(-1, 2)
        pulses = calibrated_pulses(program.device.modes, plan, pairs, bands_of(pairs))
        return replace(step, pulses=pulses, envelope=plan.envelope, roll_off=plan.roll_off)

    return replace(program, plan=plan, blocks=tuple(tuple(map(rebanded, block)) for block in program.blocks))


def unrolled_circuit(rounds):
    """A gate a round on qubit 0, and no loop."""
    return stim.Circuit("\n".join(f"CX 0 {1 + number % 4}\nH 0" for number in range(rounds)))


def varied_program(gates, shape=SIN2):
    """One ion in so many gates, no two on the same band, so that they fill its tables."""
    device = Device.load("yb512").replace(crystal={"ions": 5}, bands={"count": gates})
    program = compiled(device, unrolled_circuit(gates))
    bands = count()
    return _with_bands(program, BandPlan.for_device(device, shape=shape), lambda pairs: [next(bands) for _ in pairs])


def files_in(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def manifest_in(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


@dataclass
class Step:
    """`drives` holds each ion's complex envelope about its carrier, each sample held for `tick_s`."""

    kind: str
    tick_s: float
    drives: dict
    lit_ions: tuple = ()
    start_s: float = 0.0


def cut_into_steps(manifest, outputs, markers, start):
    """Whole-experiment signals, cut where the manifest says. Silence and markers must be where it says too."""

    def events(flow):
        for step in flow:
            yield from manifest["passages"][step] if isinstance(step, int) else [*events(step["body"])] * step["repeat"]

    steps, quiet = [], np.ones(len(markers["reset"]), bool)
    wanted = {kind: np.zeros_like(quiet) for kind in markers}
    for event in events(manifest["flow"]):
        start += manifest.get("ticks_before_gates", 0) * (event["kind"] == "gates")
        span = slice(start, start := start + event["ticks"])
        drives = {ion: signal[span] for ion, signal in outputs.items() if signal[span].any()}
        steps.append(Step(event["kind"], 1 / manifest["clock_hz"], drives, tuple(event.get("ions", ()))))
        if (marker := "shelving" if event["kind"] == "return" else event["kind"]) in markers:
            wanted[marker][span] = True
        else:
            quiet[span] = False
    assert start <= len(quiet)
    assert all(np.array_equal(markers[kind], wanted[kind]) for kind in markers)
    assert not any(signal[quiet].any() for signal in outputs.values())
    return steps


def _felt(device, ion, envelope):
    """The axes of the carrier and of the force, and the signed Rabi rate in rad/s."""
    rf_phase_rad = np.angle(envelope[np.abs(envelope).argmax()])
    drive = envelope * np.exp(-1j * rf_phase_rad)
    assert np.abs(drive.imag).max() < 1e-6
    rabi = 2 * np.pi * device.debye_waller[ion] * device.rabi_for_drive_hz(ion, drive.real)
    return *spin_axes_rad(device, ion, rf_phase_rad), rabi


def through_the_spill_table(device, steps):
    """The light on each ion after the modulators and the table, as the steps of a linear device without spill.

    Also the most light that is left out of those steps, over the step's strongest: on an ion that its own channel
    barely drives, or a quarter turn from an ion's own pulse.
    """
    spill, carriers_hz, lit_steps, strays = spill_matrix(device) + np.eye(device.ion_count), device.carriers_hz, [], []
    for step in steps:
        light = 0
        for beam, drive in step.drives.items():
            own = device.calibration.modulator.response(np.abs(drive)) * np.exp(1j * np.angle(drive))
            times_s = step.start_s + (np.arange(len(drive)) + 0.5) * step.tick_s
            light += (
                spill[beam, :, None] * own * np.exp(2j * np.pi * np.outer(carriers_hz[beam] - carriers_hz, times_s))
            )
        kept = {}
        for ion, own in enumerate(light if step.drives else ()):
            if np.abs(own).max() > 0.15 * np.abs(light).max():
                axis = np.exp(0.5j * np.angle(own @ own))
                kept[ion] = (own / axis).real * axis
            strays.append(np.abs(own - kept.get(ion, 0)).max() / np.abs(light).max())
        lit_steps.append(replace(step, drives=kept))
    return device.replace(calibration={"modulator": {"model": "linear"}}), lit_steps, max(strays)


@lru_cache(4)
def _magnus_integral(forces, ions, tick_s, frequencies_hz):
    """[mode, ion, ion] for couplings of 1. The forces come as bytes, since a test asks again and again for the same."""
    forces, integrals = np.frombuffer(forces).reshape(ions, -1), []
    overlaps, ticks = forces @ forces.T, np.arange(forces.shape[1])
    for omega in 2 * np.pi * np.array(frequencies_hz):
        pushes = forces * (np.exp(1j * omega * tick_s * ticks) * 2 * np.sin(omega * tick_s / 2))
        ordered = (pushes @ (pushes.cumsum(axis=1) - pushes).conj().T).imag
        ordered += overlaps * (omega * tick_s - np.sin(omega * tick_s))
        integrals.append((ordered + ordered.T) / omega**2)
    return np.array(integrals)


def gate_angles(device, step):
    """Each driven ion's force axis, and Theta of every pair: the Magnus integral over the held samples."""
    parts = int(np.ceil(step.tick_s / 4e-9))
    tick_s, axes, forces = step.tick_s / parts, {}, []
    for ion, envelope in step.drives.items():
        _, axes[ion], rabi = _felt(device, ion, np.repeat(envelope, parts))
        if device.beams.carrier == "present":
            # In the frame that the carrier turns, the force falls by the cosine of the turn.
            rabi = np.diff(np.sin(rabi.cumsum() * tick_s), prepend=0) / tick_s
        forces.append(rabi / 2)
    integrals = _magnus_integral(np.array(forces).tobytes(), len(axes), tick_s, tuple(device.modes.frequencies_hz))
    couplings = device.modes.vectors[list(axes)] * device.modes.lamb_dicke
    angles, ions = np.einsum("mpq,pm,qm->pq", integrals, couplings, couplings), list(axes)
    return axes, {(ions[p], ions[q]): angles[p, q] for p in range(len(ions)) for q in range(p)}


def worst_misses(program, device, steps):
    """In radians: a gate's angle from pi/4, and an angle between ions of different gates."""
    gates = {frozenset((pulse.ion, pulse.partner_ion)) for slot in program.slots for pulse in slot.pulses}
    angles = [item for step in steps if step.kind == "gates" for item in gate_angles(device, step)[1].items()]
    return (
        max(abs(abs(angle) - np.pi / 4) for pair, angle in angles if frozenset(pair) in gates),
        max(abs(angle) for pair, angle in angles if frozenset(pair) not in gates),
    )


def crosstalk_misses(program, device, steps):
    """For each pair of ions in different gates, how far the size of their angle is from the program's own."""
    misses = []
    for slot, step in zip(program.slots, (step for step in steps if step.kind == "gates"), strict=True):
        place = {ion: index for index, ion in enumerate(slot.drives.ions)}
        exact = entangling_angles_rad(device.modes, slot.drives)
        for (p, q), angle in gate_angles(device, step)[1].items():
            if place[p] // 2 != place[q] // 2:
                misses.append(abs(abs(angle) - abs(exact[place[p], place[q]])))
    return misses


def state_distance(program, device, steps, circuit=CIRCUIT, *, crosstalk=True):
    """How far the steps leave a random state from where the source circuit does, with results thrown away."""
    return np.linalg.norm(np.subtract(*final_states(program, device, steps, circuit, crosstalk=crosstalk)))


def final_states(program, device, steps, circuit, *, crosstalk=True):
    """A random state's density matrix after the steps, and after the source circuit. Qubit 0 is the highest bit."""
    qubits = circuit.num_qubits
    qubit_on = {placed.ion: placed.qubit for placed in program.qubits}

    def on(qubit, matrix):
        return reduce(np.kron, [matrix if other == qubit else np.eye(2) for other in range(qubits)])

    def about(ion, axis):
        return on(qubit_on[ion], X * np.cos(axis) + Y * np.sin(axis))

    def lit(qubit, reset):
        return [on(qubit, np.diag([1, 0])), on(qubit, np.array([[0, 1], [0, 0]]) if reset else np.diag([0, 1]))]

    played, wanted = [], []
    for step in steps:
        if step.kind in ("reset", "detection"):
            played += [lit(qubit_on[ion], step.kind == "reset") for ion in step.lit_ions]
        if step.kind == "gates":
            axes, angles = gate_angles(device, step)
            kept = {pair: angle for pair, angle in angles.items() if crosstalk or abs(angle) > 0.5}
            played += [[expm(1j * angle * about(p, axes[p]) @ about(q, axes[q]))] for (p, q), angle in kept.items()]
        else:
            for ion, envelope in step.drives.items():
                axis, _, rabi = _felt(device, ion, envelope)
                played.append([expm(-0.5j * rabi.sum() * step.tick_s * about(ion, axis))])
    for instruction in circuit.flattened():
        if instruction.name in ("R", "M", "MR"):
            wanted += [lit(target.value, instruction.name != "M") for target in instruction.targets_copy()]
        else:
            tableau = stim.Circuit(f"I {qubits - 1}\n{instruction}").to_tableau()
            wanted.append([tableau.to_unitary_matrix(endian="big")])
    vector = np.random.default_rng(0).normal(size=(2**qubits, 2)) @ [1, 1j]
    start = np.outer(vector, vector.conj()) / np.vdot(vector, vector)
    return [reduce(lambda rho, ks: sum(k @ rho @ k.conj().T for k in ks), run, start) for run in (played, wanted)]


def calibrated_as(program, full_scale_rabi_hz):
    return program.device.replace(calibration={"full_scale_rabi_hz": full_scale_rabi_hz})


def assert_performs_the_circuit(program, device, steps):
    angle_miss_rad, crosstalk_rad = worst_misses(program, device, steps)
    assert angle_miss_rad < 2e-4
    assert crosstalk_rad < 2e-4
    assert state_distance(program, device, steps) < 3e-4
