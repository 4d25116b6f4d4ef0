"""The page in headless Chromium, under a real pointer."""

import os
import shutil
from dataclasses import replace

import pytest
import small
from edited_programs import only
from reported import HOSTILE, chain, many_slots, no_gates, quickly_verified, shared_bands

from ionmux import code, compile_circuit, memory_circuit
from ionmux.backends.report import write_report
from ionmux.backends.wording import scientific

playwright = pytest.importorskip("playwright.sync_api")

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
MIDDLE_OF_PATH = """path => {
    const point = path.getPointAtLength(path.getTotalLength() / 2).matrixTransform(path.getScreenCTM());
    return [point.x, point.y];
}"""


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("needs Chromium on PATH")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        flags = [*FLAGS.split(), "--disable-sync"]
        launched = driver.chromium.launch(executable_path=found, args=flags, chromium_sandbox=not as_root)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    """One offline page for all tests, the one file that it may ask for, and a list of its complaints."""
    page, path, complaints = browser.new_page(offline=True), tmp_path_factory.mktemp("report") / "report.html", []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
    return page, path, complaints


@pytest.fixture
def opened(tab):
    """Opens a report. The test fails if the page logs anything, or asks for any other file."""
    page, path, complaints = tab
    complaints.clear()
    page.set_viewport_size({"width": 1200, "height": 4000})

    def open_report(verification):
        write_report(verification, path)
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
        return page

    yield open_report
    page.goto("about:blank")
    assert not complaints


def tip(page):
    playwright.expect(page.locator("#tip")).to_be_visible()
    names, texts = (page.locator(f"#tip {name}").all_inner_texts() for name in ("dt", "dd"))
    return dict(zip(names, texts, strict=True))


def in_chart(page, across, down):
    box = page.locator("#cells").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


@pytest.mark.usefixtures("few_pictures")
def test_pointing_at_an_arc_tells_of_its_gate(opened):
    verification = quickly_verified(chain())
    page = opened(verification)
    page.fill("#slot", "1")
    assert page.locator("#crystal .gates path").count() == 2
    for gate, (control, target) in enumerate(chain().slots[1].gates):
        page.mouse.move(*page.locator(f'[data-gate="{3 + gate}"]').evaluate(MIDDLE_OF_PATH))
        facts, slots = tip(page), [errors.slots[1] for errors in verification.drifted]
        assert (facts["control"].split()[1], facts["target"].split()[1]) == (str(control.ion), str(target.ion))
        assert (facts["band"], facts["distance"]) == (str(control.band), f"{5 * abs(control.ion - target.ion)} µm")
        assert facts["detuning"] == f"{10 + 3.5 * control.band:g} kHz"
        assert facts["angle error"] == scientific(max(slot.angle_error[gate] for slot in slots))
        assert facts["crosstalk"] == scientific(max(slot.crosstalk[gate] for slot in slots))
        assert facts["residual motion"] == scientific(max(s.residual[2 * gate : 2 * gate + 2].sum() for s in slots))
    page.mouse.move(5, 5)
    playwright.expect(page.locator("#tip")).to_be_hidden()
    page.fill("#slot", "99")
    page.locator("#slot").blur()
    assert page.input_value("#slot") == "1"


@pytest.mark.usefixtures("few_pictures")
def test_an_ancilla_that_measures_both_kinds_of_check_is_drawn(opened):
    """Chromium logs a path that it cannot read, which `opened` takes for a failure."""
    circuit = memory_circuit(code("surface3"), rounds=1, ancillas=4)
    program = compile_circuit(circuit, small.device(), strategy="paper")
    assert "X and Z check" in opened(quickly_verified(program)).locator("#crystal").text_content()


def test_each_gate_of_a_shared_band_can_be_pointed_at_and_names_stay_text(opened):
    program = shared_bands()
    program = replace(program, name=HOSTILE, provenance=replace(program.provenance, strategy=HOSTILE))
    page = opened(quickly_verified(program, only(name="<b>loud</b>", measurement_error=0.01)))
    sharing = [control for control, _ in program.slots[0].gates if control.band == 40]
    for control, down in zip(sharing, (0.25, 0.75), strict=True):
        page.mouse.move(*in_chart(page, 40.5 / 42, down / 8))
        assert tip(page)["control"].startswith(f"ion {control.ion} ")
        assert tip(page)["band"] == "40, shared by 2 gates"
    assert page.inner_text("h1").startswith(HOSTILE[: HOSTILE.index("\x1b")])
    assert "<b>loud</b> noise" in page.inner_text("#verdict")
    assert page.locator("b, [onerror]").count() == 0
    assert "12.5 kHz" in page.inner_text("#power-light-and-time")
    assert "lower bound" in page.text_content("#chart")


@pytest.mark.usefixtures("few_pictures")
def test_any_of_1500_slots_can_be_chosen(opened):
    program = many_slots()
    page = opened(quickly_verified(program))
    page.mouse.click(*in_chart(page, 0.5, 0.5))
    assert int(page.input_value("#slot")) == pytest.approx(750, abs=4)
    page.press("#slider", "End")
    assert page.input_value("#slot") == "1499"
    page.click("#crystal-and-schedule summary")
    assert page.locator("#listing td").first.inner_text().startswith(f"ion {program.slots[1499].pulses[0].ion} ")


def test_a_page_without_gates_fits_a_phone(opened):
    page = opened(quickly_verified(no_gates()))
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator("h2").all_inner_texts() == ["Error budget", "Crystal", "Modes and bands"]
