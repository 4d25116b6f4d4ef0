"""The fault model against stim's, and against the paper's channels written out by hand on CNOTs."""

import itertools
import math
import random

import numpy as np
import pytest
import stim
from edited_programs import compiled, only, surface_memory, with_block
from small import device

from ionmux.backends.verification import errors_against_drift, noisy_circuit, program_faults, verify
from ionmux.compiler import code, compile_circuit, memory_circuit
from ionmux.hardware import Device, InputError, Noise
from ionmux.hardware.faults.coherent import residual_flip_probability
from ionmux.hardware.forces.drive import entangling_angles_rad
from ionmux.ir import FrameUpdate, InvalidProgram, Measure, Rotation, Slot
from ionmux.ir.checks.native import local_lines
from ionmux.ir.operations.flow import unrolled

CIRCUITS = {
    "feedback": """
        R 0 1 2\nH 1\nCX 1 2 0 1\nH 0\nM 0 1\nCX rec[-1] 2\nCZ rec[-2] 2\nCY sweep[0] 0\nMPAD 1\nM 2
        DETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]""",
    "products": """
        MPP X0*Y1*Z2 Y0*X1\nMYY 3 4\nMPP X0*Y1*Z2 !Y0*X1\nMYY 3 4
        DETECTOR rec[-1] rec[-4]\nDETECTOR rec[-2] rec[-5]\nOBSERVABLE_INCLUDE(2) rec[-3] rec[-6]""",
    "y gates": """
        RY 0 1\nRX 2\nYCY 0 1\nYCX 1 2\nISWAP 0 2\nSQRT_YY 0 1\nC_XYZ 1\nC_ZYX 1\nSQRT_YY_DAG 0 1\nISWAP_DAG 0 2
        MY 0 1\nMX 2\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-3]""",
    "pauli targets": """
        RX 0\nR 1\nRY 2\nCX 0 1\nOBSERVABLE_INCLUDE(3) Y2\nCZ 1 2 1 2\nOBSERVABLE_INCLUDE(3) Y2
        OBSERVABLE_INCLUDE(0) X0 X1\nOBSERVABLE_INCLUDE(1) Z0 Z1\nOBSERVABLE_INCLUDE(2) Y0 Y1""",
    "nested repeats": """
        R 0 1 2 3\nM 2
        REPEAT 2 {\nREPEAT 3 {\nCX 0 2 1 2\nMR 2\nDETECTOR rec[-1] rec[-2]\n}\nCX 0 3\nSWAP 0 1\nCX 1 3\n}
        M 0 1 3\nDETECTOR rec[-2] rec[-3] rec[-4]\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]""",
}


def effects_of(model):
    detectors, observables = model.detectors.toarray().T, model.observables.toarray().T
    effects = [
        frozenset([*(f"D{model.kept.detectors[r]}" for r in d.nonzero()[0]), *(f"L{k}" for k in o.nonzero()[0])])
        for d, o in zip(detectors, observables, strict=True)
    ]
    assert len(set(effects)) == len(effects)
    return dict(zip(effects, model.probabilities(), strict=True))


def stims_effects(circuit, kept):
    effects, names = {}, {f"D{detector}" for detector in kept}
    for error in circuit.detector_error_model().flattened():
        targets = frozenset(n for n in map(str, error.targets_copy()) if n in names or n[0] == "L")
        if error.type == "error" and targets:
            old, new = effects.get(targets, 0.0), error.args_copy()[0]
            effects[targets] = old + new - 2 * old * new
    return effects


def assert_same_faults(model, circuit):
    expected = stims_effects(circuit, model.kept.detectors)
    assert expected
    assert effects_of(model) == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("noise", ["conservative", "lab"])
@pytest.mark.parametrize("name", CIRCUITS)
def test_any_circuit_has_the_faults_that_stim_finds(name, noise):
    program = compiled(CIRCUITS[name])
    assert_same_faults(program_faults(program, noise, all_detectors=True), noisy_circuit(program, noise, bursts=False))


@pytest.mark.parametrize("seed", range(5))
def test_a_random_circuit_and_its_inverse_have_the_faults_that_stim_finds(seed):
    rng = random.Random(seed)
    gates = [g for _, g in sorted(stim.gate_data().items()) if g.is_unitary and not g.takes_pauli_targets]
    there = stim.Circuit()
    for gate in rng.choices(gates, k=25):
        there.append(gate.name, rng.sample(range(6), 1 + gate.is_two_qubit_gate))
    read_out = "".join(f"\nM {qubit}\nDETECTOR rec[-1]" for qubit in range(6))
    program = compiled(f"{there}\nTICK\n{there.inverse()}{read_out}")
    assert_same_faults(program_faults(program, "lab"), noisy_circuit(program, "lab", bursts=False))


def papers_circuit(program, noise, drift_hz):
    """CNOTs, with each native X written as Z on a control and X on a target. Only for a code's memory."""
    modes, lines = program.device.modes, []
    for step in (step for block in unrolled(program.flow) for step in program.blocks[block]):
        if isinstance(step, Measure):
            lines.append(f"X_ERROR({noise.measurement_error}) {step.target}")
        if not isinstance(step, Slot):
            lines += local_lines([step])
            continue
        ends = [f"{'Z' if pulse.role == 'control' else 'X'}{pulse.ion}" for pulse in step.pulses]
        theta = entangling_angles_rad(modes, step.drives, drift_hz)
        lines += [f"CX {control.ion} {target.ion}" for control, target in step.gates]
        for i, j in itertools.combinations(range(len(ends)), 2):
            miss = theta[i, j] + (math.pi / 4 if i // 2 == j // 2 else 0)
            lines.append(f"E({math.sin(miss) ** 2}) {ends[i]} {ends[j]}")
        residuals = residual_flip_probability(modes, step.drives, noise.mean_phonons, drift_hz)
        lines += [f"E({chance}) {end}" for chance, end in zip(residuals, ends, strict=True)]
        idle = -math.expm1(-step.duration_s / noise.t2_s) / 2
        lines += [f"Z_ERROR({idle}) {qubit.ion}" for qubit in program.qubits]
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_a_memory_has_the_papers_five_channels_and_keeps_its_own_basis(basis):
    program, noise = surface_memory(3, basis), Noise.load("conservative")
    model = program_faults(program, noise)
    assert_same_faults(model, papers_circuit(program, noise, model.drift_hz))
    assert model.kept.description == "the 16 of 24 detectors in the observables' basis"


def test_the_drift_takes_the_sign_with_more_faults():
    program, noise = surface_memory(), only(drift_hz=500)

    def summed(drift_hz):
        noisy = [item for item in papers_circuit(program, noise, drift_hz) if item.name == "E"]
        return sum(item.gate_args_copy()[0] for item in noisy)

    assert program_faults(program, noise).drift_hz == max((500, -500), key=summed)


def test_spill_counts_in_choosing_the_sign_of_the_drift():
    """At this gate time a fall of the modes leaves more motion. A rise strengthens the stray couplings."""
    machine = device().replace(bands={"gate_time_s": 424e-6, "spacing_hz": 3 / 424e-6})
    program = compile_circuit(memory_circuit(code("surface3"), rounds=2), machine, strategy="paper")
    rise, fall = (sum(slot.total for slot in each.slots) for each in errors_against_drift(program, [500, -500]))
    noise = Noise.load("conservative")
    assert program_faults(program, noise).drift_hz == (500 if rise > fall else -500) == -500
    assert program_faults(program, noise.replace(neighbour_spill=0.03)).drift_hz == 500


def test_the_budget_sees_what_the_model_holds():
    program = surface_memory()
    budget = verify(program, "lab", shots=0).budget
    assert len(budget) == 15
    seen = sum(line.seen_per_cycle for line in budget)
    assert 3 * seen == pytest.approx(program_faults(program, "lab").fault_probability.sum())
    circuit = noisy_circuit(program, "lab", bursts=False).flattened()
    for line in budget:
        tagged = [item for item in circuit if item.tag == line.source]
        assert 3 * line.faults_per_cycle == pytest.approx(
            sum(i.gate_args_copy()[0] * len(i.target_groups()) for i in tagged)
        )


def test_the_noisy_circuit_is_the_native_one_and_keeps_its_repeats():
    program = surface_memory(10**6)
    circuit = noisy_circuit(program)
    assert circuit.num_detectors == program.to_stim().num_detectors
    assert len(circuit) < 2000
    short = surface_memory(1)
    assert noisy_circuit(short).without_noise().flow_generators() == short.to_stim().flow_generators()


def test_too_many_rounds_are_refused_with_the_remedy():
    for attempt in (program_faults, verify):
        with pytest.raises(InputError, match=r"fewer rounds.*--shots 0"):
            attempt(surface_memory(10**9))


def test_a_random_detector_has_no_model():
    program = surface_memory()
    unturned = [step for step in program.blocks[0] if not isinstance(step, Rotation | FrameUpdate)]
    with pytest.raises(InvalidProgram, match="random"):
        program_faults(with_block(program, 0, unturned))


def test_the_model_is_the_same_every_time():
    first, second = (program_faults(surface_memory(), "lab") for _ in range(2))
    assert np.array_equal(first.fault_column, second.fault_column)
    assert np.array_equal(first.fault_probability, second.fault_probability)
    assert (first.detectors != second.detectors).nnz == 0


@pytest.mark.filterwarnings("ignore::ionmux.hardware.InputNotice")
@pytest.mark.parametrize("name", ["relay_surface_d3_X", "tesseract_midout_color_d5"])
def test_other_projects_circuits_pass_and_have_the_faults_that_stim_finds(shared, name):
    source = stim.Circuit.from_file(shared / "inputs" / f"{name}.stim")
    program = compile_circuit(source, Device.load("yb512").replace(crystal={"ions": 40}), strategy="paper")
    assert verify(program, shots=0).passed
    assert_same_faults(program_faults(program), noisy_circuit(program))


@pytest.mark.parametrize(
    ("limit", "build"),
    [
        ("noise.model.MAX_ENTRIES", program_faults),
        ("noise.propagation.MAX_OPEN_DETECTORS", program_faults),
        ("noise.stim_circuits.MAX_WRITTEN_FAULTS", noisy_circuit),
    ],
)
def test_each_limit_refuses_what_is_beyond_it(monkeypatch, limit, build):
    monkeypatch.setattr(f"ionmux.backends.verification.{limit}", 1)
    with pytest.raises(InputError, match="rounds"):
        build(surface_memory())
