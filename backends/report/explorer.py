"""The interactive part of the report: its markup, and the data from which explorer.js draws."""

import json
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.colors import to_hex

from ...hardware.values import Floats
from ...ir import PulseProgram
from ..wording import ERROR_NAMES
from .page import folded, tag
from .scene import STRENGTH_COLOURS, GateTable, band_axis, crystal_view, frequency_unit, ion_kinds, strongest_slot


def explorer(program: PulseProgram, gates: GateTable, errors: Floats) -> Markup:
    """`errors` has a row for each of `ERROR_NAMES`, and a column for each gate."""
    # The data hold no user's text; with "<" spelled out, nothing in them could end the element even so.
    data = json.dumps(_data(program, gates, errors), separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    last = len(program.slots) - 1
    chooser = tag(
        "div",
        tag("label", "Slot ", tag("input", id="slot", type="number", min=0, max=last, step=1)),
        tag("input", id="slider", type="range", min=0, max=last, aria_label="Slot"),
        tag("output", id="slot-facts"),
        class_="chooser",
    )
    crystal = tag("svg", id="crystal", role="img", aria_label="The crystal and the chosen slot's gates")
    chart = tag("svg", id="chart", role="img", aria_label="Gates by slot and band, and power by slot")
    hint = "Point at a gate, in either drawing, for its ions, band and errors. Click the chart to choose a slot."
    hint += " Gates that share a band split its cell." * bool((gates.sharers > 1).any())
    listing = folded("This slot's gates as a table", tag("div", id="listing", class_="scroll"))
    return Markup().join(
        [
            tag("noscript", "These two drawings need JavaScript. ", tag("code", "ionmux show"), " lists the gates."),
            chooser,
            tag("div", crystal, chart, class_="scroll wide"),
            tag("p", hint, class_="note"),
            listing,
            tag("div", id="tip", role="tooltip", hidden=""),
            tag("script", Markup(data), id="data", type="application/json"),
        ]
    )


def _data(program: PulseProgram, gates: GateTable, errors: Floats) -> dict[str, Any]:
    view, cycle = crystal_view(program, gates), program.cycle_slots
    return {
        "crystal": {
            "positions": view.positions_um.round(3).tolist(),
            "low": view.low_um.round(3).tolist(),
            "high": view.high_um.round(3).tolist(),
            "bow": view.bow.round(4).tolist(),
            "spacing": round(view.spacing_um, 3),
            "labels": view.labels,
            "kinds": [kind._asdict() for kind in ion_kinds(program)],
            "qubits": {placed.ion: placed.qubit for placed in program.qubits},
        },
        "gates": {
            **{
                name: getattr(gates, name).tolist() for name in ("slot", "control", "target", "band", "rank", "sharers")
            },
            "frequencyHz": gates.frequency_hz.round(1).tolist(),
            "rabiHz": _rounded(gates.rabi_hz, 6),
            "distanceUm": gates.distance_um.round(1).tolist(),
        },
        "errors": {name: _rounded(row, 2) for name, row in zip(ERROR_NAMES, errors, strict=True)},
        "powersHz": _rounded(np.array(program.slot_powers_hz), 6),
        "boundHz": program.provenance.power_bound_hz,
        "comHz": round(program.device.modes.com_hz, 1),
        "bands": band_axis(program, gates),
        "cycle": [cycle.start, cycle.stop],
        "firstSlot": strongest_slot(program),
        "topRabiHz": program.top_rabi_hz or 1.0,
        "rabiUnit": frequency_unit(program.top_rabi_hz),
        "powerUnit": frequency_unit(program.power_hz),
        "colours": [to_hex(STRENGTH_COLOURS(level)) for level in range(STRENGTH_COLOURS.N)],
    }


def _rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]
