"""The same shots in the forms that labs keep them, and the advice when they are read in the wrong one."""

import json
import re
from collections import Counter
from pathlib import Path

import lab_shots
import numpy as np
import pytest
import sinter
import small
import stim
from click.testing import CliRunner
from scipy.stats import poisson

from ionmux import InputError, compile_circuit, read_input
from ionmux.backends.shots import decode
from ionmux.backends.shots.reading import shot_arrays, shot_length, shot_text
from ionmux.backends.shots.reading.photon_counts import _between_peaks
from ionmux.backends.shots.reading.shot_files import ShotFile
from ionmux.backends.shots.reading.shot_length import ShotLength
from ionmux.cli import main

pytestmark = pytest.mark.usefixtures("empty_folder")
SHOTS = 2000


def repetition(start="", flip=0.02, misread=0.02):
    """Three data qubits and three rounds. Its nine results are as many as its detectors and its observable."""
    checks = f"X_ERROR({flip}) 0 1 2\nCX 0 3 1 4 1 3 2 4\nMR({misread}) 3 4\n"
    return stim.Circuit(
        f"R 0 1 2 3 4\n{start}\n{checks}DETECTOR rec[-2]\nDETECTOR rec[-1]\n"
        + 2 * f"{checks}DETECTOR rec[-2] rec[-4]\nDETECTOR rec[-1] rec[-3]\n"
        + f"M({misread}) 0 1 2\nDETECTOR rec[-3] rec[-2] rec[-5]\nDETECTOR rec[-2] rec[-1] rec[-4]\n"
        + "OBSERVABLE_INCLUDE(0) rec[-1]"
    )


def compiled(circuit):
    return compile_circuit(circuit.without_noise(), small.device(), strategy="paper")


BITS = repetition().compile_sampler(seed=0).sample(SHOTS)
EVENTS = repetition().compile_m2d_converter().convert(measurements=BITS, append_observables=True)
DATA = np.arange(9) >= 6
STRINGS = ["".join(map(str, row)) for row in BITS.astype(int)]
COUNTS = Counter(STRINGS)


@pytest.fixture(autouse=True)
def _one_model_a_program(monkeypatch):
    lab_shots.remember_fault_models(monkeypatch)


@pytest.fixture(scope="module")
def program():
    return compiled(repetition())


@pytest.fixture(scope="module")
def plain(program):
    result = decode(program, BITS, "lab")
    assert np.array_equal(result.detectors.firings, EVENTS[:, :-1].sum(axis=0))
    assert 0 < result.failures < EVENTS[:, -1].sum() / 2
    return result


def assert_same(result, plain):
    assert np.array_equal(result.failed, plain.failed)
    assert np.array_equal(result.detectors.firings, plain.detectors.firings)
    assert not result.doubts


def read(name, text=None, bits=9, **options):
    if text is not None:
        Path(name).write_text(text)
    return ShotFile(name, ShotLength(bits, letters={"M": range(bits)}), **options).read()


def strings(shots):
    return ["".join(map(str, row)) for row in shots[:].astype(int)]


def registers(string):
    return " ".join([string[:2], string[2:4], string[4:6], string[6:]])


def said(program, shots, **options):
    try:
        return " ".join(decode(program, shots, "lab", **options).doubts)
    except InputError as refusal:
        return str(refusal)


@pytest.mark.parametrize(
    ("bits", "advice", "options"),
    [
        (BITS[:, ::-1], "with --last-bit-first", {"last_bit_first": True}),
        (~BITS, "with --inverted", {"inverted": True}),
        (~BITS[:, ::-1], "with --last-bit-first .* with --inverted", {"last_bit_first": True, "inverted": True}),
        (EVENTS, "with --events", {"events": True}),
        (BITS ^ DATA, "pass --logical-state 1", {"logical_state": "1"}),
    ],
)
def test_a_wrong_reading_names_the_option_that_gives_the_plain_result(program, plain, bits, advice, options):
    assert re.search(advice, said(program, bits))
    assert_same(decode(program, bits, "lab", **options), plain)
    assert re.search("without --|omit --", said(program, BITS, **options))


@pytest.mark.parametrize(("flip", "misread"), [(0, 0.05), (0.05, 0), (0.001, 0.001), (0.06, 0.06)])
def test_sound_results_draw_no_advice_although_they_may_hold_fewer_ones_than_their_events(program, flip, misread):
    assert "--" not in said(program, repetition("", flip, misread).compile_sampler(seed=1).sample(SHOTS), most_shots=0)


def test_an_ion_that_goes_bad_late_is_no_wrong_reading(program):
    bits = BITS.copy()
    bits[600:, 0:6:2] = np.random.default_rng(0).random((SHOTS - 600, 3)) < 0.5
    for order in ("record", "raw"):
        assert "--" not in " ".join(decode(program, bits, "lab", order=order, most_shots=0).doubts)


def test_sweep_bits_are_applied_and_never_taken_for_zeros_in_silence(plain):
    program = compiled(repetition("CX sweep[0] 0 sweep[0] 1 sweep[0] 2"))
    sweeps = np.random.default_rng(0).random((SHOTS, 1)) < 0.5
    stim.write_shot_data_file(data=sweeps, path="sweep.b8", format="b8", num_measurements=1)
    assert_same(decode(program, BITS ^ (sweeps & DATA), "lab", sweep_bits="sweep.b8"), plain)
    assert_same(decode(program, BITS, "lab", sweep_bits="zeros"), plain)
    assert decode(program, BITS, most_shots=0).summary()[0].startswith("Doubt: The circuit takes 1 sweep bit")
    assert "sweep bits for 1,999 shots" in said(program, BITS, sweep_bits=sweeps[1:])
    Path("counts.json").write_text(json.dumps(COUNTS))
    assert "cannot be paired" in said(program, "counts.json", sweep_bits=sweeps)


@pytest.mark.parametrize("kind", ["01", "b8", "dets"])
def test_detection_events_come_with_their_observables_in_one_file_or_two(program, plain, kind):
    for name, bits, detectors in (("both", EVENTS, 8), ("events", EVENTS[:, :8], 8), ("flips", EVENTS[:, 8:], 0)):
        sizes = {"num_detectors": detectors, "num_observables": bits.shape[1] - detectors}
        stim.write_shot_data_file(data=bits, path=f"{name}.{kind}", format=kind, **sizes)
    assert_same(decode(program, f"both.{kind}", "lab", events=True), plain)
    assert_same(decode(program, f"events.{kind}", "lab", observables=f"flips.{kind}"), plain)
    assert "--observables" in said(program, f"events.{kind}", events=True)


@pytest.mark.parametrize(
    ("bits", "options", "message"),
    [
        (EVENTS[:, :8], {}, "with --observables"),
        (EVENTS[:, :8], {"events": True}, "with --observables"),
        (EVENTS, {"observables": EVENTS[:, 8]}, "--events in place of --observables"),
        (EVENTS, {"events": True, "inverted": True}, "need no --inverted"),
        (BITS, {"sweep_bits": BITS}, "Leave out --sweep-bits"),
        (BITS, {"logical_state": "10"}, "has 1 observable"),
        (BITS, {"threshold": 3}, "Leave out --threshold"),
        (BITS * 9, {}, "--threshold auto"),
        (BITS * 9, {"threshold": "high"}, "Give auto, a number"),
        (BITS * 9, {"threshold": {}}, "has none"),
        (np.random.default_rng(0).poisson(8, BITS.shape), {"threshold": "auto"}, "no dark and bright peaks"),
        (np.random.default_rng(0).poisson(0.1, BITS.shape), {"threshold": "auto"}, "no dark and bright peaks"),
    ],
)
def test_options_that_do_not_fit_are_refused_with_those_that_do(program, bits, options, message):
    with pytest.raises(InputError, match=message):
        decode(program, bits, **options)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("bitstring,count\n", "{bits},{count}"),
        ("bitstring,shot_count\n", "{bits},{count}"),
        ("Counts;Outcome\n", '{count};"{registers}"'),
        (",bits,shots,probability\n", "{number},{registers},{count},0.1"),
        ("", "{bits} {count}"),
        (",".join(f"m{n}" for n in range(9)) + ",count\n", "{cells},{count}"),
    ],
)
def test_a_table_of_counts_gives_each_bit_string_so_often(header, row):
    rows = (
        row.format(number=number, bits=bits, registers=registers(bits), cells=",".join(bits), count=count)
        for number, (bits, count) in enumerate(COUNTS.items())
    )
    shots = read("counts.csv", header + "\n".join(rows))
    assert (Counter(strings(shots)), shots.in_time_order) == (COUNTS, False)


def test_the_first_shots_of_counts_are_a_fair_sample():
    shots = read("counts.json", '{"00 00 00 000": 500, "11 11 11 111": 500}')
    assert (len(shots), shots[:].sum()) == (1000, 4500)
    assert 30 < shots[:100][:, 0].sum() < 70


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{registers}"),
        ("first second third data\n", "{registers}"),
        ("shot,bits\n", "{number},{registers}"),
        ("shot_count,a,b,c,data\n", "{number},{columns}"),
        ("shot,Time (s)," + ",".join(f"m{n}" for n in range(9)) + "\n", "{number},0.25,{cells}"),
        ("", "{number:.18e} {floats}"),
    ],
)
@pytest.mark.parametrize("piece", [2**22, 4000])
def test_rows_give_the_same_shots_whole_and_in_pieces(monkeypatch, header, row, piece):
    monkeypatch.setattr(shot_text, "BITS_AT_ONCE", piece)
    rows = (
        row.format(
            number=number,
            registers=registers(bits),
            columns=registers(bits).replace(" ", ","),
            cells=",".join(bits),
            floats=" ".join(f"{int(bit):.18e}" for bit in bits),
        )
        for number, bits in enumerate(STRINGS[:400])
    )
    shots = read("shots.txt", header + "\n".join(rows) + "\n")
    assert (strings(shots), shots.in_time_order) == (STRINGS[:400], True)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "lost," * 8 + "lost\n" + ("0," * 8 + "1\n") * 5, r"a\.csv:1: "),
        ("a.csv", "gone," * 8 + "gone\n" + ("0," * 8 + "1\n") * 5, r"a\.csv:1: "),
        ("a.01", "lost\n" + "000000001\n" * 5, r'a\.01:1: "lost" is not a shot'),
        ("a.01", "000000001\n" * 900 + "000020001\n", r"a\.01:901: "),
        ("a.csv", "bits,probability\n000000000,0.9\n000000001,0.1\n", "not probabilities"),
        ("a.csv", "bits,count\n000000000,\n000000001,\n", r"a\.csv:2 has the count"),
        ("a.csv", "bits;count\n000000000;2.000\n000000001;49\n", "thousands separator"),
        ("a.json", '{"000000000": 0.9}', "not probabilities"),
        ("a.json", '{"000000000": 5, "000000000": 3}', "twice"),
        pytest.param("a.json", f'{{"000000000": {"1" * 5000}}}', "too long a number", id="overlong"),
        ("a.json", '{"0000": 5}', "has 4 results"),
        ("a.json", '{"counts": {"000000000": 5}, "shots": 5}', "--dataset"),
        ("a.json", '{"000000000": 999999999}', "Split the file"),
        ("a.h5", "0,1", "not a whole HDF5 file"),
    ],
)
def test_a_lost_shot_or_a_bad_count_is_refused_with_its_place(monkeypatch, name, text, message):
    monkeypatch.setattr(shot_text, "BITS_AT_ONCE", 4000)
    with pytest.raises(InputError, match=message):
        read(name, text)


def test_pytkets_registers_are_picked_and_ordered():
    names = [["c", [0]], ["c", [1]], ["c", [2]], *(["s", [n]] for n in range(6)), ["x", [0]]]
    outcome = {"width": 10, "array": [[0b110_00000, 0b1_1_000000]]}
    by_shot = {"qubits": [], "bits": names, "shots": outcome}
    by_count = {"qubits": [], "bits": names, "counts": [{"outcome": outcome, "count": 2}]}
    Path("results.json").write_text(json.dumps([by_shot, by_count]))
    for dataset, shots in (("0", 1), ("1", 2)):
        assert strings(read("results.json", dataset=dataset, registers=["s", "c"])) == ["000001110"] * shots
    with pytest.raises(InputError, match="--dataset with 0 to 1"):
        read("results.json")
    with pytest.raises(InputError, match=r"c \(3\), s \(6\), x \(1\).*--registers"):
        read("results.json", dataset="0")


def test_quantinuums_published_results_keep_as_many_shots_as_they_report(shared):
    path = shared / "inputs/quantinuum_pytket_results.json"
    kept = [(~read(path, bits=1, dataset=str(n), registers=["xDISCARD"])[:]).sum() for n in range(4)]
    assert kept == [491, 478, 467, 447]


def test_each_ions_threshold_is_found_near_the_best_and_can_be_given_again(program, plain):
    h5py = pytest.importorskip("h5py")
    ion_of = {placed.qubit: placed.ion for placed in program.qubits}
    qubits = np.array([3, 4, 3, 4, 3, 4, 0, 1, 2])
    dark, bright = np.array([1, 1, 30, 2, 0.2]), np.array([40, 25, 110, 30, 20])  # No one threshold suits all.
    with h5py.File("run.h5", "w") as file:
        file["datasets/counts"] = np.random.default_rng(0).poisson(np.where(BITS, bright[qubits], dark[qubits]))
        file["datasets/time"] = np.arange(SHOTS)
    result = decode(program, "run.h5", "lab", threshold="auto")
    assert_same(result, plain)
    for qubit, ion in ion_of.items():
        threshold = result.photons.thresholds[ion]
        assert poisson.sf(threshold, dark[qubit]) + poisson.cdf(threshold, bright[qubit]) < 1e-3
    program.save("program.json")
    Path("mine.csv").write_text(result.photons.table())
    line = "decode program.json run.h5 --dataset /datasets/counts --threshold mine.csv --noise lab -o out --json"
    assert json.loads(CliRunner().invoke(main, line.split()).stdout)["logical"]["failures"] == plain.failures
    assert Path("out/photons.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("dark", "bright"), [(0.5, 20), (0.02, 12), (3, 25)])
def test_a_found_threshold_misreads_hardly_more_than_the_best(dark, bright):
    rng, cuts = np.random.default_rng(0), np.arange(bright)
    counts = np.r_[rng.poisson(dark, 15_000), rng.poisson(bright, 3_000)]
    misread = 5 * poisson.sf(cuts, dark) + poisson.cdf(cuts, bright)
    assert misread[int(_between_peaks(Counter(counts.tolist())))] < 1.2 * misread.min()


def test_a_count_equal_to_the_threshold_is_dark(program, plain):
    np.savetxt("photons.csv", np.where(BITS, 11, 10), fmt="%d", delimiter=",")
    assert_same(decode(program, "photons.csv", "lab", threshold="10"), plain)


@pytest.mark.parametrize("kind", ["01", "b8", "r8", "ptb64", "hits", "dets"])
def test_small_batches_give_the_same_result(monkeypatch, program, plain, kind):
    for module in (shot_arrays, shot_length, shot_text):
        monkeypatch.setattr(module, "BITS_AT_ONCE", 2000)
    stim.write_shot_data_file(data=BITS[:1984], path=f"a.{kind}", format=kind, num_measurements=9)
    assert strings(read(f"a.{kind}")) == STRINGS[:1984]
    if kind == "01":
        assert_same(decode(program, BITS, "lab"), plain)


@pytest.mark.parametrize("name", ["a.b8", "a.ptb64", "a.npy", "a.01"])
def test_a_file_past_the_limit_is_refused_from_its_start(monkeypatch, name):
    """The rest of each file is zero bytes that take no room on disk."""
    monkeypatch.setattr(shot_text, "BITS_AT_ONCE", 4000)
    with Path(name).open("wb") as file:
        if name == "a.npy":
            np.lib.format.write_array_header_1_0(file, {"descr": "|b1", "fortran_order": False, "shape": (10**6, 9)})
        file.write(b"000000000\n" * 400 if name == "a.01" else b"\xff\xff")
        file.truncate(720_000)
    monkeypatch.setattr(shot_length, "MOST_BITS", 100_000)
    with pytest.raises(InputError, match="Split the file"):
        read(name)


@pytest.mark.parametrize(
    ("postselect", "detectors"), [("tagged", [0]), ("none", []), ("all", range(8)), ("2-3", [2, 3])]
)
def test_post_selection_discards_the_shots_whose_detectors_stim_fires(plain, postselect, detectors):
    tagged = stim.Circuit(str(repetition()).replace("DETECTOR", "DETECTOR[post-select]", 1))
    result = decode(compiled(tagged), BITS, "lab", postselect=postselect)
    discarded = EVENTS[:, list(detectors)].any(axis=1)
    failed, logical = plain.failed & ~discarded, result.to_dict()["logical"]
    assert np.array_equal(result.discarded, discarded)
    assert np.array_equal(result.failed, failed)
    assert (logical["shots"], logical["discards"]) == (SHOTS, discarded.sum())
    assert logical["per_block"] == failed.sum() / (~discarded).sum()
    line = next(line for line in result.summary() if line.startswith("Logical error"))
    assert (f"{100 * (~discarded).mean():.3g}% of shots kept" in line) == (postselect != "none")


def test_no_rate_is_given_if_no_shot_is_kept(program):
    result = decode(program, BITS[EVENTS[:, 0]][:10], "lab", postselect=[0])
    assert (result.per_cycle, result.to_dict()["logical"]["per_block"]) == (None, None)
    assert "kept no shot" in " ".join(result.summary())


@pytest.mark.parametrize("rounds", [5, 21])
def test_googles_published_shots_decode_as_well_as_their_pymatching(shared, rounds):
    folder = shared / f"inputs/google_d3_r{rounds:02}"
    program = compile_circuit(read_input(str(folder / "circuit_ideal.stim")), small.device(), strategy="paper")
    actual, theirs = (np.loadtxt(folder / f"obs_flips_{name}.01") for name in ("actual", "predicted_by_pymatching"))
    measured = decode(program, folder / "measurements.b8", sweep_bits=folder / "sweep.b8")
    assert measured.undecoded_failures == actual.sum()
    assert measured.failures <= 1.05 * (actual != theirs).sum()
    by_sinter = sinter.shot_error_rate_to_piece_error_rate(measured.failures / len(actual), pieces=rounds)
    assert measured.per_cycle == pytest.approx(by_sinter)
    events = decode(program, folder / "detection_events.b8", observables=folder / "obs_flips_actual.01", most_shots=300)
    assert np.array_equal(events.detectors.firings, measured.detectors.firings)
    assert np.array_equal(events.failed, measured.failed[:300])
