"""The `csv` format: the pulse table, and beside it the other instructions, envelopes, windows and cancelling tones."""

from cmath import phase
from collections.abc import Iterable, Iterator
from math import fsum, tau
from pathlib import Path
from typing import Any

import numpy as np

from ...files.text import csv_text
from ...hardware.optics.cancellation import cancelling_weights, playable_weights
from ...ir import (
    ConditionalPauli,
    Detector,
    FrameUpdate,
    Measure,
    Observable,
    Pad,
    PulseProgram,
    Repeat,
    Reset,
    Rotation,
    ShiftCoordinates,
    Slot,
)
from ...ir.operations.flow import Flow, run_counts
from ...ir.operations.pulses import Instruction
from .channels.cancelling import notes_without_tones, wants_tones
from .output import Output, file_in
from .selection import Selection
from .sequence.events import Gates, Window
from .sequence.section import wrapped
from .sequence.timeline import Timeline, supplied_timeline
from .sequence.window_order import supply_notes

Row = dict[str, Any]

PULSE_COLUMNS = (
    *("slot", "start_s", "duration_s", "ion", "partner_ion", "qubit", "role", "band", "frequency_hz", "rabi_hz"),
    *("motional_phase_rad", "spin_phase_rad", "envelope", "beam_rabi_hz", "roll_off", "rf_phase_rad"),
)
INSTRUCTION_COLUMNS = (
    *("block", "operation", "slot", "ion", "qubit", "angle_rad", "phase_rad", "value", "pauli", "records", "sweep"),
    *("coordinates", "tag", "rf_phase_rad"),
)
ENVELOPE_COLUMNS = ("envelope", "fraction", "value")
CANCELLING_COLUMNS = (
    *("slot", "ion", "beam_ion", "relative_rabi", "phase_rad", "operation", "carrier_hz", "frequency_hz"),
    *("beam_rabi_hz", "motional_phase_rad", "envelope"),
)
WINDOW_COLUMNS = ("section", "runs", "after_slot", "window", "duration_s", "ions")
ENVELOPE_POINTS = 2049

_DELAY_NOTE = (
    "The tables' phases are those that the ions should see. Play each row delay_s early, or add 2 pi delay_s times "
    "its carrier to the RF phase, and times frequency_hz to the motional phase."
)


def prepare(program: PulseProgram, selection: Selection, path: Path, *, cancel_spill: bool = True) -> Output:
    path = file_in(path, "pulses.csv")
    texts = {
        path.name: _timed_text(program, PULSE_COLUMNS, _pulse_rows(program, selection)),
        f"{path.stem}.instructions.csv": _timed_text(
            program, INSTRUCTION_COLUMNS, _instruction_rows(program, selection)
        ),
    }
    if envelopes := list(_envelope_rows(program, selection)):
        texts[f"{path.stem}.envelopes.csv"] = _text(ENVELOPE_COLUMNS, envelopes)
    notes = []
    if (timeline := supplied_timeline(program, selection)) and (windows := list(_window_rows(timeline))):
        texts[f"{path.stem}.windows.csv"] = _text(WINDOW_COLUMNS, windows)
        notes = [*supply_notes(program.device, timeline.events), f"{path.stem}.windows.csv lists the windows."]
    notes += [_DELAY_NOTE] * program.device.has_delays
    if not wants_tones(program.device, cancel_spill):
        return Output(path.parent, texts, (*notes, *notes_without_tones(program.device)))
    name = f"{path.stem}.cancelling.csv"
    texts[name] = _timed_text(
        program, CANCELLING_COLUMNS, [*_gate_tone_rows(program, selection), *_rotation_tone_rows(program, selection)]
    )
    notes.append(f"Play the tones in {name} too: `verify` counts on them to cancel the spill.")
    return Output(path.parent, texts, tuple(notes))


def _window_rows(timeline: Timeline) -> Iterator[Row]:
    runs = run_counts(timeline.flow)
    for number, section in enumerate(timeline.sections):
        slot = None
        for event in section:
            if isinstance(event, Gates):
                slot = event.slot
            elif isinstance(event, Window):
                duration_s, ions = event.ticks / timeline.clock.rate_hz, " ".join(map(str, event.ions))
                yield dict(
                    zip(WINDOW_COLUMNS, (number, runs[number], slot, event.kind.name, duration_s, ions), strict=True)
                )


def _text(columns: tuple[str, ...], rows: Iterable[Row]) -> str:
    return csv_text([columns, *(map(row.get, columns) for row in rows)], "\r\n")


def _timed_text(program: PulseProgram, columns: tuple[str, ...], rows: Iterable[Row]) -> str:
    """On a device with delays, a last column gives that of the channel that plays the row."""
    if not program.device.has_delays:
        return _text(columns, rows)
    delays_s = dict(enumerate(program.device.delays_s.tolist()))
    return _text((*columns, "delay_s"), (row | {"delay_s": delays_s.get(row.get("ion", -1))} for row in rows))


def _pulse_rows(program: PulseProgram, selection: Selection) -> Iterator[Row]:
    ions = set(selection.ions_in(program))
    durations_s = [slot.duration_s for slot in program.slots]
    for number in selection.slots_in(program):
        slot = program.slots[number]
        drives, start_s = slot.drives, fsum(durations_s[:number])
        beams_hz = program.device.beam_rabi_hz(drives.ions, drives.rabi_hz, drives.frequency_hz).tolist()
        for pulse, beam_hz in zip(slot.pulses, beams_hz, strict=True):
            if pulse.ion in ions:
                yield {name: getattr(pulse, name, None) for name in PULSE_COLUMNS} | {
                    "slot": number,
                    "start_s": start_s,
                    "duration_s": slot.duration_s,
                    "qubit": program.qubit_on[pulse.ion].qubit,
                    "envelope": slot.envelope,
                    "beam_rabi_hz": beam_hz,
                    "roll_off": slot.shape.roll_off,
                    "rf_phase_rad": wrapped(program.device.beams.force_rf_phase_rad(pulse.ion, pulse.spin_phase_rad)),
                }


def _envelope_rows(program: PulseProgram, selection: Selection) -> Iterator[Row]:
    """The shapes that the pulse table names, but for sin^2."""
    ions, fractions = set(selection.ions_in(program)), np.linspace(0, 1, ENVELOPE_POINTS)
    slots = (program.slots[number] for number in selection.slots_in(program))
    for shape in dict.fromkeys(slot.shape for slot in slots if any(pulse.ion in ions for pulse in slot.pulses)):
        if shape.name != "sin2":
            for fraction, value in zip(fractions.tolist(), shape(fractions).tolist(), strict=True):
                yield {"envelope": shape.name, "fraction": fraction, "value": value}


def _gate_tone_rows(program: PulseProgram, selection: Selection) -> Iterator[Row]:
    device = program.device
    for number in selection.slots_in(program):
        drives = program.slots[number].drives
        drives = drives[np.flatnonzero(np.isin(drives.ions, selection.ions_in(program)))]
        beams_hz = device.beam_rabi_hz(drives.ions, drives.rabi_hz, drives.frequency_hz)
        weights = playable_weights(device, drives.ions, beams_hz, gates=True).tocoo()
        for pulse, ion, weight in zip(weights.row, weights.col, weights.data, strict=True):
            yield _tone(program, ion, drives.ions[pulse], weight) | {
                "slot": number,
                "operation": "gates",
                "frequency_hz": float(drives.frequency_hz[pulse]),
                "beam_rabi_hz": float(abs(weight) * beams_hz[pulse]),
                "motional_phase_rad": float(drives.motional_phase_rad[pulse]),
                "envelope": drives.envelope.name,
            }


def _rotation_tone_rows(program: PulseProgram, selection: Selection) -> Iterator[Row]:
    """The tables leave the timing of rotations to the lab, so these hold for every rotation of the beam's ion."""
    beams = np.array(selection.ions_in(program), dtype=np.int64)
    weights = cancelling_weights(program.device)[beams].tocoo()
    for beam, ion, weight in zip(beams[weights.row], weights.col, weights.data, strict=True):
        yield _tone(program, ion, beam, weight) | {"operation": "rotation"}


def _tone(program: PulseProgram, ion: int, beam: int, weight: complex) -> Row:
    return {
        "ion": int(ion),
        "beam_ion": int(beam),
        "relative_rabi": float(abs(weight)),
        "phase_rad": phase(weight) % tau,
        "carrier_hz": float(program.device.carriers_hz[beam]),
    }


def _instruction_rows(program: PulseProgram, selection: Selection) -> Iterator[Row]:
    """The flow, and then each block. What reads the record is left out with the ions that fill it."""
    ions, numbers = set(selection.ions_in(program)), iter(selection.slots_in(program))
    program = selection.excerpt(program)
    yield from _flow_rows(program.flow)
    for block, steps in enumerate(program.blocks):
        for step in steps:
            for row in _slot_rows(step, next(numbers)) if isinstance(step, Slot) else _rows(step):
                reads_record = isinstance(step, Detector | Observable | Pad | ShiftCoordinates) or row.get("records")
                if selection.ions is not None and reads_record:
                    continue
                if "ion" not in row:
                    yield {"block": block, **row}
                elif row["ion"] in ions:
                    yield {"block": block, "qubit": program.qubit_on[row["ion"]].qubit, **row, **_in_rf(program, row)}


def _in_rf(program: PulseProgram, row: Row) -> Row:
    """A rotation's axis, or a frame update's angle, as a phase of the RF signal."""
    if "angle_rad" not in row:
        return {}
    spin_rad = row["phase_rad" if row["operation"] == "rotation" else "angle_rad"]
    return {"rf_phase_rad": wrapped(program.device.beams.carrier_rf_phase_rad(row["ion"], spin_rad))}


def _flow_rows(flow: Flow) -> Iterator[Row]:
    for step in flow:
        if isinstance(step, Repeat):
            yield {"operation": "repeat", "value": step.count}
            yield from _flow_rows(step.body)
            yield {"operation": "end_repeat"}
        else:
            yield {"operation": "run_block", "value": step}


def _slot_rows(slot: Slot, number: int) -> list[Row]:
    before, after = ([row for step in steps for row in _rows(step)] for steps in (slot.before, slot.after))
    return [{"slot": number, **row} for row in (*before, {"operation": "gates"}, *after)]


def _rows(step: Instruction) -> list[Row]:
    row: Row = {"operation": step.op}
    match step:
        case Rotation(ion, angle_rad, phase_rad):
            row |= {"ion": ion, "angle_rad": angle_rad, "phase_rad": phase_rad}
        case FrameUpdate(ion, angle_rad):
            row |= {"ion": ion, "angle_rad": angle_rad}
        case Reset(ion):
            row |= {"ion": ion}
        case Measure(ion, inverted):
            row |= {"ion": ion, "value": int(inverted)}
        case Pad(value):
            row |= {"value": value}
        case ConditionalPauli(ion, pauli, record, sweep):
            row |= {"ion": ion, "pauli": pauli, "records": _records([record] if record else []), "sweep": sweep}
        case Detector(records, coordinates, tag):
            row |= {"records": _records(records), "coordinates": _coordinates(coordinates), "tag": _inert(tag)}
        case Observable(index, records, paulis, tag):
            operators = " ".join(f"{axis}{ion}" for ion, axis in paulis)
            row |= {"value": index, "records": _records(records), "pauli": operators, "tag": _inert(tag)}
        case ShiftCoordinates(offsets):
            row |= {"coordinates": _coordinates(offsets)}
    return [row]


def _records(records: Iterable[int]) -> str:
    return " ".join(f"rec[{record}]" for record in records)


def _coordinates(values: tuple[float, ...]) -> str:
    return f"[{' '.join(repr(float(value)) for value in values)}]" if values else ""


def _inert(text: str) -> str:
    """A spreadsheet takes a cell for a formula by its first character, and leaves one after an apostrophe alone."""
    return f"'{text}" if text else ""
