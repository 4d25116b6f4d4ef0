"""Anyone's stim circuit, through the whole compiler."""

import warnings

import numpy as np
import pytest
import stim
from small import ONE_QUBIT, TWO_QUBIT, device, outcomes_and_state, random_circuit

from ionmux import InputError, PulseProgram, compile_circuit, read_input
from ionmux.compiler import check_equivalent
from ionmux.hardware import InputNotice
from ionmux.ir import InvalidProgram


def compiled(text, **settings):
    return compile_circuit(stim.Circuit(str(text)), settings.pop("on", device()), **{"strategy": "paper", **settings})


def gate_count(program):
    return sum(len(slot.gates) for slot in program.slots)


def assert_same_channel(source, program):
    qubits, ions = zip(*((placed.qubit, placed.ion) for placed in program.qubits), strict=True)
    native = program.to_stim()
    for sweep in [(0, 0), (0, 1)] if source.num_sweep_bits or native.num_sweep_bits else [()]:
        assert outcomes_and_state(source, qubits, sweep) == outcomes_and_state(native, ions, sweep)


@pytest.mark.parametrize("name", ONE_QUBIT + TWO_QUBIT)
def test_every_gate_at_its_fewest_native_gates(name):
    program = compiled(f"{name} 0 1\nCX 0 1")
    fewest = 3 if name == "SWAP" else 2 if "SWAP" in name else int(name in TWO_QUBIT and name != "II")
    assert gate_count(program) == fewest + 1
    assert {item.name for item in program.to_stim()} <= {"SQRT_XX", "TICK", *ONE_QUBIT}
    assert_same_channel(stim.Circuit(f"{name} 0 1\nCX 0 1"), program)


@pytest.mark.parametrize(
    ("text", "gates", "slots"),
    [
        ("MPP X0*Y1*Z2*X3*X4*Z5*Y6*Y7", 14, 6),
        ("SPP X0*Y1*Z2*X3", 5, 3),
        ("SPP_DAG !Y0*Z1", 1, 1),
        ("MZZ 0 1 2 3", 4, 2),
        ("MPAD 0 1\nMRY 7 7", 0, 0),
        ("MPP X0*Z1*X0 X0*Y0*X0*Y0\nH 0", 0, 0),
    ],
)
def test_products_fold_in_a_tree(text, gates, slots):
    program = compiled(text)
    assert (gate_count(program), len(program.slots)) == (gates, slots)
    assert_same_channel(stim.Circuit(text), program)


@pytest.mark.parametrize("seed", range(60))
def test_random_circuits_keep_their_meaning(seed, tmp_path):
    source = random_circuit(np.random.default_rng(seed))
    strategy = "optimized" if seed % 3 == 0 else "paper"
    settings = {"strategy": strategy, "effort": 0.02, "reorder": seed % 2 == 0, "allow_random": True}
    program = compiled(source, **settings)
    if seed % 4 < 2:
        program = compiled(source, slots=len(program.cycle_slots) + 3, **settings)
    assert_same_channel(source, program)
    native = program.to_stim()
    assert (native.num_measurements, native.num_detectors) == (source.num_measurements, source.num_detectors)
    assert native.get_detector_coordinates() == source.get_detector_coordinates()
    program.save(tmp_path / "program.json")
    assert PulseProgram.load(tmp_path / "program.json") == program


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("S 2", "S_DAG 2"),
        ("CX 0 1", "CX 1 0"),
        ("M 0 1", "M 1 0"),
        ("M 0 1", "M 0 !1"),
        ("CZ rec[-2] 2", "CZ rec[-1] 2"),
        ("sweep[0]", "sweep[1]"),
        ("DETECTOR rec[-1]", "DETECTOR rec[-2]"),
        ("REPEAT 3", "REPEAT 2"),
        ("MY 2", "MY 2\nX 9"),
    ],
)
def test_equivalence_check_objects_to_any_change(old, new):
    text = "S 2\nCX 0 1\nM 0 1\nREPEAT 3 {\nCZ rec[-2] 2\nCX sweep[0] 2\nMY 2\nDETECTOR rec[-1]\n}"
    program = compiled(text, allow_random=True)
    with pytest.raises(InvalidProgram):
        check_equivalent(stim.Circuit(text.replace(old, new)), program)


def test_repeats_are_never_unrolled():
    program = compiled("R 0 1\nREPEAT 1000 {\nREPEAT 1000000 {\nCX 0 1\nMR 1\n}\nH 0\n}")
    assert (len(program.slots), program.cycles) == (1, 10**9)
    assert program.to_stim().num_measurements == 10**9


def test_an_unrolled_circuit_has_its_rounds_found():
    source = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=4).flattened()
    program = compiled(source, slots=6)
    assert (program.cycles, len(program.cycle_slots), len(program.slots)) == (4, 6, 6)


def test_noise_is_dropped_with_one_notice_and_holds_no_ion():
    with pytest.warns(InputNotice, match="noise") as notices:
        program = compiled("X_ERROR(0.1) 900\nCX 5 70000\nDEPOLARIZE2(0.1) 5 6\nHERALDED_ERASE(0.1) 5\nM(0.1) 5")
    assert len(notices) == 1
    assert [placed.qubit for placed in program.qubits] == [5, 70000]
    assert program.to_stim().num_measurements == 2


def test_tags_and_coordinates_stay_as_written():
    source = stim.Circuit("M 0")
    source.append("DETECTOR", [stim.target_rec(-1)], [0.123456789012], tag="a]\nX 0 #\\")
    source += stim.Circuit("H 0\nOBSERVABLE_INCLUDE[ü](2) X0")
    native = compile_circuit(source, device(), strategy="paper", allow_random=True).to_stim()
    assert source[1] in list(native)
    assert native[-1].tag == "ü"


def test_each_qubit_keeps_its_order_unless_allowed():
    text = "CX 0 1 0 2 2 3 3 4"
    assert len(compiled(text).slots) == 4
    assert len(compiled(text, reorder=True).slots) == 3


@pytest.mark.parametrize("strategy", ["paper", "optimized"])
def test_wide_layers_are_split(strategy):
    narrow = device().replace(bands={"count": 3, "plans": ["integer"], "reuse": False})
    program = compiled("CZ " + " ".join(map(str, range(14))), on=narrow, strategy=strategy, effort=0.05)
    assert len(program.slots) == 3
    assert max(pulse.band for slot in program.slots for pulse in slot.pulses) <= 2


@pytest.mark.parametrize("strategy", ["paper", "optimized"])
@pytest.mark.parametrize("text", ["", "H 0\nM 0", "CX 0 1"])
def test_tiny_circuits(text, strategy):
    program = compiled(text, strategy=strategy, slots=5, effort=0.05)
    assert gate_count(program) == text.count("CX")


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("H " + " ".join(map(str, range(21))), {}, "needs 21 ions.*crystal.ions to 21"),
        ("CX 0 1 1 2", {"slots": 1}, "pass --slots 2"),
        ("CX 0 1 1 2", {"slots": 1, "strategy": "optimized"}, "pass --slots 2"),
        ("MPP X0*Z0", {}, "not Hermitian"),
        ("M 0\nCX 1 rec[-1]", {}, "would change a measurement result"),
        ("REPEAT 2000000000 {\nH 0\n}", {}, "1,000,000,000"),
        ("REPEAT 1 {\n" * 17 + "H 0" + "\n}" * 17, {}, "more than 16 deep"),
        ("H 0", {"strategy": "optimised"}, 'Did you mean "optimized"'),
        ("H 0", {"effort": 0}, "effort"),
        ("H 0", {"placement": {3: 1}}, "qubit 3"),
    ],
)
def test_refusals(text, settings, message):
    with pytest.raises(InputError, match=message):
        compiled(text, **settings)


def test_a_gate_whose_angle_is_positive_gets_the_opposite_axis():
    # Measured modes of three ions, in which the second mode, where the outer two move against each other, dominates.
    tilt, top = [1, 0, -1] / np.sqrt(2), [0.1, 1, 0.1] / np.sqrt(1.02)
    vectors = np.column_stack([np.cross(tilt, top), tilt, top])
    modes = {"frequencies_hz": [1.5e6, 2.163e6, 2.164e6], "vectors": vectors}
    program = compiled("CX 0 1", on=device(3).replace(crystal={"modes": modes}), placement={0: 0, 1: 2})
    assert [pulse.spin_phase_rad for pulse in program.slots[0].pulses] == [0, np.pi]
    assert_same_channel(stim.Circuit("CX 0 1"), program)


@pytest.mark.parametrize(
    ("name", "ions"),
    [
        ("clifft_feedback.stim", 20),
        ("mqt_tetrahedral_hx.npy", 30),
        ("qasmbench_qec9xz_n17.qasm", 20),
        ("quits_144_12_Hx.mtx", 288),
        ("relay_bb144_memory_Z.stim", 288),
        ("relay_surface_d3_X.stim", 30),
        ("tesseract_midout_color_d5.stim", 30),
        ("tesseract_bb288_OVERSIZE.stim", 512),
    ],
)
def test_files_from_other_projects(shared, name, ions):
    source, machine = read_input(shared / "inputs" / name), device(ions)
    with warnings.catch_warnings(action="ignore", category=InputNotice):
        if "OVERSIZE" in name:
            with pytest.raises(InputError, match="needs 576 ions"):
                compile_circuit(source, machine)
            machine = machine.replace(crystal={"ions": 576})
        program = compile_circuit(source, machine, strategy="paper")
    native = program.to_stim()
    # stim refuses to build this unless every detector and observable is deterministic.
    model = native.detector_error_model()
    if isinstance(source, stim.Circuit):
        assert (model.num_detectors, native.num_measurements) == (source.num_detectors, source.num_measurements)
    else:
        assert model.num_observables == source.k
