"""Encoded circuits are simulated beside the bare ones, by tableaus. The front end itself uses flows."""

import re
from functools import cache

import numpy as np
import pytest
import stim

from ionmux import CssCode, InputError, StabilizerCode, code, logical_circuit
from ionmux.backends.decoding.circuit_faults import observables_basis
from ionmux.compiler import bivariate_bicycle
from ionmux.compiler.frontends.logical.encoder import prove_action
from ionmux.compiler.frontends.logical.relabelling import Labels
from ionmux.hardware import InputNotice
from ionmux.ir import Gate, InvalidProgram

HAMMING = np.array([[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]])
ORDER = np.random.default_rng(0).permutation(25)
CODES = {
    "steane": CssCode(HAMMING, HAMMING, name="steane"),
    "other generators": CssCode(HAMMING, np.cumsum(HAMMING, axis=0) % 2),
    "surface3": code("surface3"),
    "shuffled surface5": CssCode(code("surface5").hx[:, ORDER], code("surface5").hz[:, ORDER]),
    "four": CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]]),
    "bicycle": bivariate_bicycle(3, 3, "1 + x + y", "1 + x^2 + y^2"),
}
CNOT = "R{0} 0 1\nREPEAT 3 {{\nTICK\n}}\nCX 0 1\nREPEAT 3 {{\nTICK\n}}\nM{0} 0 1"


def encoded(name, text, **options):
    return logical_circuit(CODES.get(name) or code(name), stim.Circuit(text), **options)


def rank(rows):
    rows, found = np.array(rows, dtype=bool), 0
    for column in rows.T:
        if column.any():
            rows[column.copy()] ^= rows[column.argmax()].copy()
            found += 1
    return found


def shots_of(circuit, count):
    shots = []
    for seed in range(count):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do(circuit)
        shots.append(simulator.current_measurement_record())
    return np.array(shots)


@cache
def printed_action(name, line):
    """The gate on one block's logical qubits, read back from the sentence that a user is shown."""
    k, actions = CODES[name].k, encoded(name, f"R 0 1\n{line} 0\nM 0 1").logical.actions
    images = dict(re.findall(r"([XZ]\d+) -> ([XZ\d ]+)", "".join(actions)))
    default = {"X": "Z", "Z": "X"} if line == "H" else {"X": "X", "Z": "Z"}
    xs, zs = (
        [
            stim.PauliString(images.get(f"{a}{i}", f"{default[a]}{i}").replace(" ", "*")) * stim.PauliString(k)
            for i in range(k)
        ]
        for a in "XZ"
    )
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs).to_circuit()


def on_plain_qubits(name, logical):
    k, plain = CODES[name].k, stim.Circuit()
    for step in logical.flattened():
        for group in step.target_groups():
            firsts = [k * target.value for target in group]
            if step.name in ("H", "I"):
                for gate in printed_action(name, str(step).rstrip(" 0123456789")):
                    plain.append(gate.name, [firsts[0] + target.value for target in gate.targets_copy()])
            else:
                plain.append(step.name, [first + qubit for qubit in range(k) for first in firsts])
    return plain


def random_logical(rng, has_shifts):
    def gates(live, count):
        lines = []
        for _ in range(count):
            a, b = rng.permutation(live)[:2]
            shift = f"I[shift x^{rng.integers(3)} y^{rng.integers(3)}] {a}"
            lines.append(rng.choice([f"CX {a} {b}", f"CX {b} {a}", f"H {a}", "TICK", shift if has_shifts else "TICK"]))
        return lines

    def basis():
        return rng.choice(["", "X"])

    lines = [f"R{basis()} 0", f"R{basis()} 2", *gates([0, 2], 3), f"R{basis()} 1", *gates([0, 1, 2], 2)]
    lines += [f"REPEAT {rng.integers(1, 15)} {{", *gates([0, 1, 2], 3), "}", f"M{basis()} 1", *gates([0, 2], 2)]
    lines += ["REPEAT 2 {", f"R{basis()} 1", *gates([0, 1, 2], 2), f"M{basis()} 1", "}"]
    return stim.Circuit("\n".join([*lines, f"M{basis()} 2", *["TICK"] * rng.integers(2), f"M{basis()} 0"]))


@pytest.mark.filterwarnings("ignore:No parity")
@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize("seed", range(5))
def test_random_circuits_fix_what_the_plain_circuit_fixes(name, seed):
    logical = random_logical(np.random.default_rng(seed), name == "bicycle")
    circuit = logical_circuit(CODES[name], logical, ancillas=[None, 1, None, 5, 8][seed])
    plain = shots_of(on_plain_qubits(name, logical), 45)
    parities = np.zeros((circuit.bare.to_stim().num_observables, plain.shape[1]), dtype=int)
    for observable in circuit.bare.blocks[-1] if len(parities) else ():
        parities[observable.index, list(observable.records)] = 1
    assert rank(parities) == len(parities) == plain.shape[1] - rank(plain ^ plain[0])
    values = plain @ parities.T % 2
    assert (values == values[0]).all()
    for each, expected in (circuit, values[0]), (circuit.bare, values[0]), (circuit.idle or circuit, None):
        each.validate()
        text = each.to_stim()
        converter = text.compile_m2d_converter(skip_reference_sample=True)
        fired, observed = converter.convert(measurements=shots_of(text, 8), separate_observables=True)
        assert not fired.any()
        assert observed.shape[1] == len(parities)
        assert (observed == (observed[0] if expected is None else expected)).all()


@pytest.mark.filterwarnings("ignore:No parity")
@pytest.mark.parametrize("name", ["steane", "surface3", "shuffled surface5"])
@pytest.mark.parametrize("seed", range(4))
def test_no_detector_is_missing_or_redundant(name, seed):
    """Once each block has had a cycle, the detectors and observables span every fixed parity of the results."""
    text = re.sub(r"(?m)^( *RX? .*)$", r"\1\nTICK", str(random_logical(np.random.default_rng(seed), False)))
    circuit = encoded(name, text).to_stim()
    assert circuit.num_detectors + circuit.num_observables == circuit.count_determined_measurements()


@pytest.mark.parametrize("basis", ["", "X"])
def test_a_cnot_keeps_the_distance_and_the_bases_apart(basis):
    circuit = encoded("surface3", CNOT.format(basis))
    text = circuit.to_stim()
    assert (text.num_observables, circuit.cycles) == (2, 6)
    assert sorted(filter(None, map(len, circuit.gates))) == [9, 48]
    assert len(observables_basis(text).detectors) == 2 * 4 * 7
    assert max(len(step.targets_copy()) for step in text.flattened() if step.name == "DETECTOR") == 5
    noisy = stim.Circuit()
    for step in text.flattened():
        if step.name == "M":
            noisy.append("X_ERROR", step.targets_copy(), 0.01)
        noisy.append(step)
        if step.name == "DETECTOR":
            noisy.append("DEPOLARIZE1", range(18), 0.01)
    search = {"dont_explore_detection_event_sets_with_size_above": 4, "dont_explore_edges_with_degree_above": 4}
    assert (
        len(noisy.search_for_undetectable_logical_errors(**search, dont_explore_edges_increasing_symptom_degree=True))
        == 3
    )


def test_long_repeats_and_relabellings_store_one_cycle():
    circuit = encoded("bb72", "R 0 1\nREPEAT 1000000 {\nTICK\n}\nREPEAT 24 {\nH 0\nI[shift x y^2] 1\nTICK\n}\nM 0 1")
    assert circuit.cycles == 1_000_024
    assert len(circuit.blocks) < 6
    assert [len(gates) for gates in circuit.gates if gates] == [2 * 72 * 6]
    assert [action.split(":")[0] for action in circuit.logical.actions] == [
        "H also mixes a block's logical qubits",
        "The shift x^1 y^2 (where x^6 = y^6 = 1) mixes a block's logical qubits",
    ]


def test_a_shift_moves_each_qubit_as_the_polynomials_say():
    (gates,) = filter(None, encoded("bb72", "R 0 1\nI[shift x^2*y] 0\nCX 0 1\nM 0 1").gates)
    expected = [(h + 6 * i + j, 72 + h + 6 * ((i + 2) % 6) + (j + 1) % 6) for h in (0, 36) for i, j in np.ndindex(6, 6)]
    assert [(gate.control, gate.target) for gate in gates] == expected


def test_h_swaps_the_two_qubits_of_the_four_qubit_code():
    assert encoded("four", "R 0\nH 0\nMX 0").logical.actions == (
        "H also permutes a block's logical qubits: X0 -> Z1, X1 -> Z0, Z0 -> X1, Z1 -> X0.",
    )
    assert encoded("steane", "R 0\nH 0\nMX 0").logical.actions == ()


def test_the_proof_objects_to_a_wrong_gate():
    steane, labels, cnot = CODES["steane"], [Labels(tuple(range(7)))] * 2, stim.Tableau.from_named_gate("CX")
    prove_action("CX", steane, [Gate(q, 7 + q) for q in range(7)], labels, labels, cnot)
    for gates in [Gate(7 + q, q) for q in range(7)], [Gate(q, 7 + q) for q in range(6)]:
        with pytest.raises(InvalidProgram, match="does not act"):
            prove_action("CX", steane, gates, labels, labels, cnot)
    plain, turned = [Labels(tuple(range(9)))], [Labels(tuple(range(9)), turned=True)]
    with pytest.raises(InvalidProgram, match="does not act"):  # The surface code's H needs its quarter turn.
        prove_action("H", CODES["surface3"], (), plain, turned, stim.Tableau.from_named_gate("H"))


@pytest.mark.parametrize(
    ("name", "line", "reason"),
    [
        ("steane", "S 0", "no transversal S"),
        ("steane", "CZ 0 1", "Write H, CX and H"),
        ("steane", "MY 0", "only in X or in Z"),
        ("steane", "MZZ 0 1", "lattice surgery"),
        ("steane", "X_ERROR(0.1) 0", "noise model"),
        ("steane", "M(0.1) 0", "noise model"),
        ("steane", "M !0", "no inversion"),
        ("steane", "CX sweep[0] 1", "no feedback"),
        ("steane", "DETECTOR", "derives the detectors"),
        ("steane", "H[fast] 0", "tag"),
        ("steane", "I 0", "no shift"),
        ("steane", "CX 0 2", "block 2, which is not prepared"),
        ("steane", "M 0 0", "has been read"),
        ("steane", "I[shift x] 0", "only a bicycle code"),
        ("steane", "REPEAT 30000 { R 0", "over 20,000 steps"),
        ("bicycle", "I[shift x + y] 0", "not one monomial"),
        ("bicycle", "I[shift] 0", "not one monomial"),
    ],
)
def test_refusals_name_the_line_and_the_reason(tmp_path, name, line, reason):
    (path := tmp_path / "bad.stim").write_text(f"# {{\nR 0 1  # }}\n\n{line}\n" + "}" * ("{" in line))
    with pytest.raises(InputError, match=f"bad.stim:4: .*{reason}"):
        logical_circuit(CODES[name], path)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (CssCode(np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]]), "line 2: .*no permutation"),
        (code("surface4"), "no permutation"),  # It has seven checks of one kind and eight of the other.
        (StabilizerCode(["XZZX", "ZXXZ"]), "not a CSS code"),
        (CssCode([[1, 1]], [[1, 1]]), "no logical qubit"),
        (CssCode(HAMMING, HAMMING, negated=[1]), "minus sign"),
    ],
)
def test_codes_that_are_refused(given, reason):
    with pytest.raises(InputError, match=reason):
        logical_circuit(given, stim.Circuit("R 0\nH 0\nMX 0"))


def test_a_circuit_with_only_random_results_gets_a_notice():
    with pytest.warns(InputNotice, match="no observables"):
        assert encoded("steane", "RX 0\nTICK\nM 0").to_stim().num_observables == 0
