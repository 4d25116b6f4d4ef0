"""Files of shots, written by stim, NumPy and spreadsheets, and shots that do not fit the program."""

import numpy as np
import pytest
import small
import stim

from ionmux import InputError
from ionmux.backends.shots import decode
from ionmux.backends.shots.reading.shot_files import ShotFile
from ionmux.backends.shots.reading.shot_length import ShotLength
from ionmux.backends.shots.record import MeasurementRecord, Reading

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets", "csv", "npy")
RESULTS = 3 * 8 + 9


def random_bits(width=RESULTS, shots=128):
    bits = np.random.default_rng(1).random((shots, width)) < 0.5
    bits[[2, -1]] = False
    return bits


def read(path, rounds=3, **options):
    length = ShotLength.of_results(MeasurementRecord.of(small.surface_program(rounds)), Reading())
    return ShotFile(path, length, **options).read()[:]


def write(path, bits):
    kind = path.suffix[1:]
    if kind == "npy":
        np.save(path, bits)
    elif kind == "csv":
        np.savetxt(path, bits, fmt="%d", delimiter=",")
    else:
        stim.write_shot_data_file(data=bits, path=path, format=kind, num_measurements=bits.shape[1])
    return path


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("rounds", [3, 40])
def test_each_format_gives_the_bits_that_were_written(tmp_path, kind, rounds):
    bits = random_bits(8 * rounds + 9)
    path = write(tmp_path / f"shots.{kind}", bits)
    assert np.array_equal(read(path, rounds), bits)
    assert np.array_equal(read(path.rename(tmp_path / "shots.bin"), rounds, format=kind), bits)


def table(bits, header=None, separator=",", first=None, spell=lambda bit: str(int(bit))):
    rows = [([first(n)] if first else []) + [spell(bit) for bit in row] for n, row in enumerate(bits)]
    return "\r\n".join(separator.join(row) for row in ([header] if header else []) + rows) + "\r\n"


NAMES, NUMBERS = [f"m{n}" for n in range(RESULTS)], [str(n) for n in range(RESULTS)]


@pytest.mark.parametrize(
    "form",
    [
        {"header": NAMES},
        {"header": NUMBERS},
        {"header": ["", *NUMBERS], "first": str},
        {"header": ["Shot", *NAMES], "first": lambda n: str(7 * n), "separator": ";"},
        {"header": ["timestamp", *NAMES], "first": lambda n: f"12:00:{n:02}"},
        {"first": lambda n: str(n + 1), "separator": "\t"},
        {"spell": str},
        {"spell": lambda bit: f"{bit:.18e}", "separator": " "},
        {"header": ["bits"], "separator": ""},
    ],
)
def test_tables_with_headers_labels_and_other_spellings_give_the_same_bits(tmp_path, form):
    bits = random_bits(shots=20)
    (tmp_path / "shots.csv").write_text(table(bits, **form), encoding="utf-8-sig", newline="")
    assert np.array_equal(read(tmp_path / "shots.csv"), bits)


def test_columns_sorted_as_text_are_put_back_by_their_numbers(tmp_path):
    bits, order = random_bits(shots=20), np.argsort(NAMES)
    (tmp_path / "shots.csv").write_text(table(bits[:, order], sorted(NAMES)), newline="")
    assert np.array_equal(read(tmp_path / "shots.csv"), bits)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("rounds", [2, 4, 8])
def test_shots_of_a_program_with_other_rounds_are_refused(tmp_path, kind, rounds):
    bits = small.surface_program(rounds).to_stim().compile_sampler(seed=0).sample(320)
    with pytest.raises(InputError, match=f"program makes {RESULTS}") as refusal:
        decode(small.surface_program(3), write(tmp_path / f"shots.{kind}", bits))
    assert kind not in ("01", "csv", "npy") or f"{abs(rounds - 3)} round" in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.01", "0" * 33 + "\n" + "0" * 32, r"a\.01:2 has 32 results in a shot, and the program makes 33"),
        ("a.01", "0" * 24, "detection events"),
        ("a.01", "0" * 33 + "\n" + "2" * 33, r"a\.01:2: .* is not a shot"),
        ("a.01", "", "no shots"),
        ("a.dets", "shot D1 L0\n", "detection events"),
        ("a.hits", "3,33\n", r"a\.hits:1 names result 33"),
        ("a.csv", "0,1\n" * 33, "transpose"),
        ("a.csv", ("0," * 32 + "1\n") * 3 + "0," * 32 + "14\n", r'a\.csv:4: column 33 is "14".*threshold'),
        ("a.csv", "#N/A" + ",0" * 32 + "\n" + ("0," * 32 + "1\n") * 3, 'column 1 is "#N/A"'),
        ("a.npy", "0,1\n", "numpy.save"),
        ("a.xyz", "", "--format"),
    ],
)
def test_a_bad_file_is_refused_with_its_place_and_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (random_bits().T, "transpose"),
        (np.packbits(random_bits(), axis=1), "bit-packed"),
        (random_bits() * 12, "is 12. .*threshold"),
        (np.full((2, RESULTS), np.nan), "is nan"),
        (np.array([{}]), "array of numbers"),
        (np.array(["0101"]), "row of 0 and 1"),
    ],
)
def test_a_bad_array_is_refused_with_the_cause(tmp_path, array, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path / "shots.npy", array))


@pytest.mark.parametrize("header", [b"{[1]: 2}", b"-" * 9000 + b"1"], ids=["unhashable", "too deep"])
def test_an_array_with_a_damaged_header_is_refused(tmp_path, header):
    (tmp_path / "a.npy").write_bytes(b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header)
    with pytest.raises(InputError, match=r"numpy\.save"):
        read(tmp_path / "a.npy")
