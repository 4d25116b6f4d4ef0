"""The page as a file: what it says of sound, sampled and broken programs."""

import html
import re
from dataclasses import replace
from functools import cache

import pytest
from edited_programs import compiled, only, surface_memory, with_pulses, with_slot
from reported import chain, no_gates, quickly_verified, sampled

from ionmux.backends.report import write_report
from ionmux.backends.report.noise_table import setting_text
from ionmux.backends.sampling import Point
from ionmux.backends.verification import both_bases
from ionmux.backends.wording import scientific
from ionmux.hardware import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@cache
def stored_qubit():
    """With few gates, so that its page is quick to draw."""
    checked = "REPEAT 3 {\nRX 2\nCX 2 0 2 1\nMX 2\nDETECTOR rec[-1]\n}"
    return quickly_verified(compiled(f"RX 0 1\n{checked}\nMX 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]"))


def text_of(verification, folder):
    write_report(verification, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    return html.unescape(re.sub(r"<[^>]*>", " ", re.sub(r"<(script|style).*?</\1>", "", page, flags=re.DOTALL)))


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.25, "0.25"), (9.96e-5, "1.0*10⁻⁴"), (517, "5.2*10²"), (float("inf"), "inf")]
)
def test_numbers_keep_two_digits(value, text):
    assert scientific(value) == text.replace("*", "\N{MULTIPLICATION SIGN}")


@pytest.mark.parametrize(
    ("counts", "phrases"),
    [
        ([(1, 16, 16)], ["No. Every shot failed", "over 0.92", "bound, not a rate"]),
        (
            [(1, 9000, 0), (10, 2000, 12), (12, 200, 12)],
            ["in the X basis only.", "0 of 9,000", "under 1.1", "extrapolation says only"],
        ),
        ([(1, 90, 0), (2, 5000, 50), (4, 1300, 50)], ["Extrapolated over 0.6 decades", "1 shot in 100"]),
    ],
)
@pytest.mark.usefixtures("few_pictures")
def test_the_two_answers_come_first_and_name_their_method(tmp_path, counts, phrases):
    verification = sampled(stored_qubit(), [Point(*count, 3, 0.0) for count in counts], cycles=3)
    verdict, rest = text_of(verification, tmp_path).split("Error budget", 1)
    verdict = " ".join(verdict.split())
    assert verdict.index("pulses right? ✓ Yes.") < verdict.index("beat bare qubits?") < verdict.index("per cycle")
    for phrase in (*phrases, "per second", "Largest source", *verification.assumptions):
        assert phrase in verdict
    assert re.search(r"scale {} +{:,} +{} +3".format(*counts[-1]), rest)


@pytest.mark.usefixtures("few_pictures")
def test_both_bases_are_drawn_and_the_worse_leads(tmp_path):
    lost, kept = (sampled(stored_qubit(), [Point(1, 900, failures, 0, 0.0)]) for failures in (900, 0))
    text = " ".join(text_of(both_bases({"X": kept, "Z": lost}), tmp_path).split())
    assert "✗ No. Every shot failed: 900 of 900. With conservative noise, in the Z basis, the worse of the two" in text
    assert re.search("Z basis Shots .* 900 900 0 .* X basis Shots .* 900 0 0 none failed", text)


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("drift_hz", 1500, "1.5 kHz"),
        ("t2_s", float("inf"), "infinite"),
        ("readout_time_s", 2e-4, "200 µs"),
        ("motional_phase_error_rad", 0.01, "10 mrad"),
        ("heating_quanta_per_s", 2000, "2000 /s"),
        ("neighbour_spill", 0.005, "0.5%"),
        ("scattering_per_pi", 5e-6, "5.0\N{MULTIPLICATION SIGN}10⁻⁶"),
        ("mean_phonons", 0.1, "0.1"),
        ("dephasing", "data", "data"),
    ],
)
def test_the_noise_is_shown_as_people_write_it(key, value, text):
    assert setting_text(only(**{key: value}), key) == text


@pytest.mark.parametrize(
    "edit",
    [
        lambda program: with_pulses(program, 0, {0, 1}, band=-3, rabi_hz=-3e9, frequency_hz=1e12),
        lambda program: with_pulses(program, 0, {0, 1}, band=10**30),
        lambda program: with_pulses(with_slot(program, 1, pulses=()), 0, range(6), rabi_hz=0.0),
        lambda program: with_slot(with_slot(program, 1, pulses=()), 0, pulses=()),
        lambda program: with_pulses(program, 0, {0}, ion=99),
        lambda program: replace(program, cycle_block=99),
    ],
)
def test_a_broken_program_gets_its_page(tmp_path, monkeypatch, edit):
    monkeypatch.setattr("ionmux.backends.report.page._DOTS_PER_INCH", 50)
    verification = quickly_verified(edit(chain()), only())
    text = text_of(verification, tmp_path)
    assert verification.problems
    assert "Verification FAILED" in text
    assert "Yes." not in text
    assert all(problem in text for problem in verification.problems)


@pytest.mark.usefixtures("few_pictures")
def test_the_worst_gate_heads_the_table(tmp_path):
    program = surface_memory()
    control, target = program.slots[5].gates[1]
    weak = with_pulses(program, 5, {2, 3}, rabi_hz=control.rabi_hz / 3**0.5)
    table = text_of(quickly_verified(weak, only()), tmp_path).split(" sum ")[1].split()
    # A third of the angle misses by 30 degrees.
    assert table[:4] == ["5", f"{control.ion},", str(target.ion), str(control.band)]
    assert table[6] == "0.25"


def test_the_page_is_one_file_and_repeats_exactly(tmp_path):
    verification = quickly_verified(no_gates())
    for name in ("a.html", "b.html"):
        write_report(verification, tmp_path / "new" / name)
    first, second = (file.read_bytes() for file in (tmp_path / "new").iterdir())
    assert first == second
    with pytest.raises(InputError, match="is a folder"):
        write_report(verification, tmp_path)
