"""The report: its verdict, and then each section that the program and its verification have something for."""

import numpy as np
from markupsafe import Markup

from ...hardware import InputError
from ...hardware.values import Floats, frequency_text
from ...ir import PulseProgram
from ..verification import Verification
from ..verification.dynamics.dynamics_check import HEADER, DynamicsCheck
from ..wording import ERROR_NAMES, counted, scientific
from . import figures
from .explorer import explorer
from .logical_section import logical_section
from .noise_table import noise_table
from .page import asset, bullets, image, page, table, tag
from .scene import GateTable, worse_errors_by_gate
from .top_section import pulses_section, verdict

_WORST_GATES = 8


def report_page(verification: Verification) -> str:
    program = verification.program
    title = f"{program.name}: ionmux report"
    try:
        errors = worse_errors_by_gate(verification)
        gates = GateTable.of(program)
    except InputError as refusal:
        return page(title, verdict(verification), tag("p", refusal))
    sections: dict[str, list[Markup]] = {}
    if circuit := _logical_circuit(program):
        sections["Logical circuit"] = circuit
    if sampled := logical_section(verification):
        sections["Logical error"] = sampled
    sections["Error budget"] = _budget(verification)
    if len(gates):
        sections["Power, light and time"] = [*pulses_section(verification), _timeline(verification)]
        sections["Crystal and schedule"] = [explorer(program, gates, errors)]
    else:
        sections["Crystal"] = [image(figures.crystal(program), "The ions of the crystal, by role")]
    sections["Modes and bands"] = [_spectrum(verification, gates)]
    if len(gates) and verification.motion_faults_by_ion is not None and verification.motion_faults_by_ion.any():
        sections["Beyond first order"] = _beyond_first_order(verification)
    if verification.dynamics:
        sections["Classical dynamics"] = _dynamics(verification.dynamics)
    if len(gates):
        sections["One pulse"] = [_pulse(verification, gates, errors)]
        sections["Crosstalk and drift"] = _gate_errors(verification, gates, errors)
    if verification.samples:
        sections["Exported samples"] = [tag("pre", *(tag("div", line) for line in verification.samples.summary()))]

    anchors = {name: name.lower().replace(",", "").replace(" ", "-") for name in sections}
    contents = tag("nav", *(tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items()))
    body = [tag("section", tag("h2", name), *parts, id=anchors[name]) for name, parts in sections.items()]
    script = f'"use strict";\n{asset("drawing.js")}{asset("explorer.js")}' if len(gates) else ""
    return page(title, verdict(verification), contents, *body, script=script)


def _logical_circuit(program: PulseProgram) -> list[Markup]:
    if (logical := program.logical) is None:
        return []
    listing = tag("pre", *(tag("div", line) for line in logical.lines))
    return [listing, bullets(logical.actions)] if logical.actions else [listing]


def _timeline(verification: Verification) -> Markup:
    caption = "The cycle as the exports play it. In the windows that follow the pulses, the lab supplies the light."
    return image(figures.timeline(verification.program), "The gates, pulses and windows of a cycle in time", caption)


def _spectrum(verification: Verification, gates: GateTable) -> Markup:
    program = verification.program
    plan, modes = program.plan, program.device.modes
    caption = (
        f"{counted(len(modes.frequencies_hz), 'mode')} from {frequency_text(modes.frequencies_hz[0])} to "
        f"{frequency_text(modes.com_hz)}. The {plan.kind} plan has {counted(plan.count, 'band')}, "
        f"{frequency_text(plan.spacing_hz)} apart, from {frequency_text(plan.lowest_hz - modes.com_hz)} above the top "
        f"mode; the program plays {len(set(gates.band)):,} of them."
    )
    if plan.kind == "quadrature":
        caption += " Each frequency carries two bands, a quarter turn apart in motional phase."
    return image(figures.spectrum(program), "The frequencies of the modes and the bands", caption)


def _beyond_first_order(verification: Verification) -> list[Markup]:
    counted = "These faults are counted." if verification.noise.motion == "full" else "This noise does not count them."
    continua = (
        "Phonons that combine give lines and continua above the top mode. Each curve is the mean over the ions, for a "
        f"pulse of this program's length, envelope and rms force. {counted}"
    )
    at_risk = "Each ion's faults from these resonances, and from its neighbours' flips in mid-pulse."
    return [
        image(figures.continua(verification), "The continua of phonons, with the bands on them", continua),
        image(figures.ions_at_risk(verification), "The ions at risk", at_risk),
    ]


def _dynamics(check: DynamicsCheck) -> list[Markup]:
    rows = [line.cells for line in check.sources]
    figures_found = [table(HEADER, rows, numeric=(1, 2, 3)), tag("p", " ".join(check.notes), class_="note")]
    return [tag("p", f"The whole Coulomb force, in {check.description}."), *(figures_found if rows else ())]


def _pulse(verification: Verification, gates: GateTable, errors: Floats) -> Markup:
    gate = errors[ERROR_NAMES.index("residual motion")].argmax()
    caption = (
        f"The gate that leaves most motion behind: ions {gates.control[gate]} and {gates.target[gate]}, in slot "
        f"{gates.slot[gate]} and band {gates.band[gate]}. The path is that of the mode and spin state that it "
        "displaces furthest, in the mode's rotating frame and with no drift. It starts at the origin and ends at +."
    )
    figure = figures.pulse(verification.program, slot=int(gates.slot[gate]), ion=int(gates.control[gate]))
    return image(figure, "One gate's envelope, and its path in phase space", caption)


def _crosstalk(verification: Verification) -> Markup:
    crowded = [
        (slot.worst_crosstalk, -number, errors.drift_hz)
        for errors in verification.drifted
        for number, slot in enumerate(errors.slots)
        if len(slot.angle_error) > 1
    ]
    if not crowded:
        return tag("p", "No slot has two gates, so there is no crosstalk.")
    worst, before, drift_hz = max(crowded)
    caption = (
        f"The slot with the worst two gates, at {scientific(worst)}. "
        "A cell sums sin²Θ over the four pairs that take one ion from each gate."
    )
    figure = figures.crosstalk(verification.program, slot=-before, drift_hz=drift_hz)
    return image(figure, "The crosstalk between every two gates of a slot", caption)


def _drift(verification: Verification) -> Markup:
    caption = "All modes shift together, with no recalibration. Each point is the worse of the two signs."
    caption += " Lines only join the points: the residual oscillates between them."
    return image(figures.drift(verification), "Gate errors against the drift of the modes", caption)


def _budget(verification: Verification) -> list[Markup]:
    if verification.budget:
        caption = "Expected faults, over the whole crystal. Those seen flip a decoded detector or an observable."
        chart = image(figures.budget(verification), "Faults per cycle, by source", caption)
    else:
        chart = tag("p", "This noise makes no faults here." if verification.passed else "No faults were counted.")
    return [tag("div", chart, noise_table(verification.noise.on(verification.program.device)), class_="columns")]


def _gate_errors(verification: Verification, gates: GateTable, errors: Floats) -> list[Markup]:
    note = (
        f"Fault probabilities with the modes off by {verification.noise.drift_hz:g} Hz, each the larger over both "
        "signs. A gate is charged half of its crosstalk with each other gate, and the residual of both its ions."
    )
    pictures = tag("div", _crosstalk(verification), _drift(verification), class_="columns")
    return [pictures, tag("h3", "The worst gates"), _worst_gates(gates, errors), tag("p", note, class_="note")]


def _worst_gates(gates: GateTable, errors: Floats) -> Markup:
    header = ("slot", "ions", "band", "distance (µm)", "Rabi rate (kHz)", *ERROR_NAMES, "sum")
    rows: list[tuple[object, ...]] = [
        (
            gates.slot[gate],
            f"{gates.control[gate]}, {gates.target[gate]}",
            gates.band[gate],
            f"{gates.distance_um[gate]:.1f}",
            f"{gates.rabi_hz[gate] / 1e3:,.0f}",
            *map(scientific, (*errors[:, gate], errors[:, gate].sum())),
        )
        for gate in np.argsort(-errors.sum(axis=0), kind="stable")[:_WORST_GATES]
    ]
    means = (gates.distance_um.mean(), gates.rabi_hz.mean() / 1e3, *errors.mean(axis=1), errors.sum(axis=0).mean())
    mean_cells = (f"mean of {len(gates):,}", "", f"{means[0]:.1f}", f"{means[1]:,.0f}", *map(scientific, means[2:]))
    rows.append(("", *(tag("strong", cell) for cell in mean_cells)))
    return table(header, rows, numeric=range(len(header)))
