"""The top of the report: its two answers, what could change them, and what the pulses ask of the machine."""

from markupsafe import Markup

from ...hardware.machine.window_kinds import windows_text
from ...hardware.values import frequency_text
from ...ir import PulseProgram
from ..program_facts import blocks_text, envelope_text, frames_text, pulse_area_text, slots_text, strategy_text
from ..verification import Verification
from ..verification.verdict import Answer, Figure, figures, memory_answer, other_basis_text, pulses_answer, scope
from ..wording import counted, noise_text, scientific, time_text, times
from .page import bullets, folded, tag

_MARKS = {"Yes": "✓", "No": "✗", "Undecided": "?"}


def verdict(verification: Verification) -> Markup:
    program, other = verification.program, verification.other_basis
    device = program.device
    facts = [
        f"{counted(len(program.qubits), 'qubit')} on {device.name} ({counted(device.ion_count, 'ion')})",
        *filter(None, [blocks_text(program), strategy_text(program)]),
        noise_text(verification.noise.name),
    ]
    answers = (
        _answer(pulses_answer(verification), bullets(verification.problems) if verification.problems else ""),
        _answer(memory_answer(verification), tag("p", scope(verification), class_="note")),
    )
    parts = [
        tag("h1", program.name),
        tag("p", " · ".join(facts), class_="note"),
        tag("div", *answers, class_="answers"),
    ]
    parts.append(tag("div", *map(_card, figures(verification, scientific, "µ")), class_="cards"))
    if other and (text := other_basis_text(verification, scientific)):
        parts.append(tag("p", f"In the {other.basis} basis: {text}.", class_="note"))
    if verification.cycle_note:
        parts.append(tag("p", verification.cycle_note, class_="note"))
    return tag("header", *parts, *_caveats(verification), id="verdict")


def _answer(answer: Answer, details: object) -> Markup:
    look = "Undecided" if answer.condition else answer.word  # A Yes on a condition must not look like a plain one.
    said = tag("p", tag("strong", f"{_MARKS[look]} {answer.said}"), f" {answer.why}")
    return tag("div", tag("h3", answer.question), said, details, class_=f"answer {look.lower()}")


def card(name: str, value: str, unit: str, *notes: str) -> Markup:
    shown = tag("p", tag("span", value, class_="figure"), f" {unit}")
    return tag("div", tag("h3", name), shown, *(tag("p", note, class_="note") for note in notes))


def _card(figure: Figure) -> Markup:
    notes = [f"{note[0].upper()}{note[1:]}." for note in figure.notes]
    return card(figure.name.capitalize(), figure.value, figure.unit, *notes)


def _caveats(verification: Verification) -> list[Markup]:
    logical = verification.logical
    shown = (*logical.headline_warnings, *verification.caveats)
    lesser = [text for text in verification.assumptions if text not in shown]
    parts = [tag("h3", "What could change the answer"), bullets(shown)] if shown else []
    if verification.remedies:
        parts += [tag("h3", "What would help"), bullets(verification.remedies)]
    if lesser:
        parts.append(folded(counted(len(lesser), "lesser assumption"), bullets(lesser)))
    return parts


def pulses_section(verification: Verification) -> list[Markup]:
    """For a program that has gates."""
    program = verification.program
    top_gate = card("Top gate", frequency_text(program.top_rabi_hz), "", "The strongest gate's peak Rabi rate.")
    area = card(
        "Pulse area",
        pulse_area_text(program, "π"),
        "per ion and gate",
        "The light delivered, on average. Scattering follows this, and not the power.",
        f"Envelope: {envelope_text(program)}.",
    )
    parts = [tag("div", _power(program), top_gate, area, _cycle(verification), class_="cards")]
    if frames := frames_text(program):
        parts.append(tag("p", f"{frames}, which changes the errors that their dephasing makes.", class_="note"))
    if program.provenance.remarks:
        parts += [tag("h3", "What the compiler says it traded"), bullets(program.provenance.remarks)]
    return parts


def _power(program: PulseProgram) -> Markup:
    notes = ["The strongest slot's summed peak Rabi rate, over the ions of the crystal."]
    if bound_hz := program.provenance.power_bound_hz:
        notes.append(
            f"That is {program.power_hz / bound_hz:.3g} times the compiler's lower bound for this placement, slot "
            f"count and band sharing, {frequency_text(bound_hz)}."
        )
    return card("Power", frequency_text(program.power_hz), "per ion", *notes)


def _cycle(verification: Verification) -> Markup:
    program, wall_s = verification.program, verification.cycle_wall_time_s
    if not program.cycle_slots:
        return card("Cycle time", "none", "", "There is no cycle of gates.")
    gates = program.cycle_gates
    notes = [
        f"{counted(gates, 'gate')} in {slots_text(program, program.cycle_slots, 'µ')}, run {times(program.cycles)}."
    ]
    if wall_s:
        notes.append(f"With single-qubit pulses, {windows_text(program.device)}, {time_text(wall_s, 'µ')}.")
        notes.append("That includes a share of the preparation and the readout, which the timeline may leave out.")
    return card("Cycle time", time_text(program.cycle_time_s, "µ"), "of gates", *notes)
