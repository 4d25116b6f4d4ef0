"""The manifest and the SigMF metadata: where every pulse is, and how each card plays its recording."""

import json
from cmath import phase
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from math import tau
from typing import Any, NamedTuple

from ....files.listing import MANIFEST
from ....ir import PulseProgram, Repeat
from ....ir.operations.flow import Flow
from ..selection import Selection
from ..sequence.events import Event, GatePulse, Gates, Window
from ..sequence.timeline import Timeline
from .cards import Card, Converter, Part, Piece, Signal
from .render import Stored
from .sequence import Layout, memory_parts

Entry = dict[str, Any]

LISTS = ("pulses", "rotations", "windows", "cancelling")
FORMAT = "ionmux-sigmf"
# Version 3 adds the channels' delays, and an export that has none is still written as version 2.
FORMAT_VERSION = 3
# Of the SigMF extension that docs/ionmux.sigmf-ext.md describes.
EXTENSION_VERSION = "1.0.0"

_CONVENTIONS = {
    "time": "t counts from a pulse's sample_start, and T is its length. start_s is when it first plays.",
    "rf": "sample = full_scale_code * drive(t) * cos(2 pi carrier_hz t + carrier_phase_rad + rf_phase_rad)",
    "baseband": "I + iQ = full_scale_code * drive(t) * exp(i rf_phase_rad), for a mixer on a continuous carrier_hz",
    "drive": "drive(t) = r(t) / full_scale_rabi_hz for a linear modulator; otherwise the modulator's inverse of that",
    "pulses": "r(t) = 2 beam(t) sin(2 pi frequency_hz t + motional_phase_rad). beam(t) peaks at beam_rabi_hz and gives "
    "the force rabi_hz w(t) along spin_phase_rad. It has the shape of w unless beam_carrier is present: "
    "then it is predistorted, and so, by milliradians, is the beat's phase.",
    "envelope": "sin2: w = sin^2(pi t / T). flat-top: w = sin(pi/2 sin^2(pi t / 2 R)) until "
    "R = T roll_off / (1 + roll_off), then 1, and it falls as it rose.",
    "rotations": "r(t) = rabi_hz, which turns the spin by angle_rad about the axis at spin_phase_rad",
    "cancelling": "Each of tones is [beam ion, relative_rabi, phase_rad]. It adds relative_rabi exp(i phase_rad) times "
    "the complex r(t) of that ion's pulse at the same start_s, with that pulse's carrier and phases, to this "
    "channel's. The modulator's inverse then acts on the size of the sum.",
}
_DELAY_CONVENTION = {
    "delays": "A pulse's rf_phase_rad includes 2 pi carrier_hz delay_s, and its motional_phase_rad 2 pi frequency_hz "
    "delay_s, with its channel's delay_s. A cancelling tone has its own channel's delay_s in both, not the beam's.",
}


class Played(NamedTuple):
    """An entry, the one of `LISTS` that it belongs in, and the label of its SigMF annotation."""

    listed_in: str
    label: str
    entry: Entry


def played_by(
    converter: Converter,
    timeline: Timeline,
    card: Card,
    pieces: Sequence[Sequence[Piece]],
    starts: Mapping[tuple[int, int], int],
) -> Iterator[Played]:
    """`starts[section, event]` is the event's first sample in the card's recording."""
    first_ticks = _first_ticks(timeline)
    for number, section in enumerate(timeline.sections):
        tick = first_ticks[number]
        for index, (event, piece) in enumerate(zip(section, pieces[number], strict=True)):
            for column, signal in enumerate(piece.signals):
                place = {
                    "recording": card.name,
                    "column": column,
                    "sample_start": starts[number, index],
                    "sample_count": event.ticks,
                    "start_s": tick / converter.rate_hz,
                }
                if isinstance(signal, Signal):
                    if signal.own:
                        yield _pulse(converter, event, signal.own, place)
                    if signal.tones:
                        yield _tones(event, signal, place)
                elif signal and isinstance(event, Window):
                    name = event.kind.name
                    yield Played("windows", name, {"kind": name, **place, "ions": list(event.ions)})
            tick += event.ticks


def annotations(played: Sequence[Played]) -> list[Entry]:
    """In SigMF's order. Events that share their samples share an annotation."""
    distinct = {(entry["sample_start"], entry["sample_count"], entry["column"], label) for _, label, entry in played}
    return [
        {"core:sample_start": start, "core:sample_count": count, "core:label": label, "ionmux:column": column}
        for start, count, column, label in sorted(distinct)
    ]


def _pulse(converter: Converter, event: Event, own: Part, place: Entry) -> Played:
    pulse = own.pulse
    fields = {name: getattr(pulse, name) for name in pulse.__slots__} | {"carrier_phase_rad": own.carrier_phase_rad}
    if not (isinstance(event, Gates) and isinstance(pulse, GatePulse)):
        fields["spin_phase_rad"] = fields.pop("phase_rad")
        return Played("rotations", f"rotation ion {pulse.ion}", fields | place)
    beam_hz = float(converter.device.beam_rabi_hz(pulse.ion, pulse.rabi_hz, pulse.frequency_hz))
    shape = {"envelope": pulse.envelope.name, "roll_off": pulse.envelope.roll_off}
    entry = {"slot": event.slot, **fields, **shape, **place, "beam_rabi_hz": beam_hz}
    return Played("pulses", f"slot {event.slot} ion {pulse.ion}", entry)


def _tones(event: Event, signal: Signal, place: Entry) -> Played:
    # Nine digits are far finer than a code, and keep a large manifest small.
    tones = [
        [tone.pulse.ion, float(f"{abs(tone.weight):.9g}"), round(phase(tone.weight) % tau, 9)] for tone in signal.tones
    ]
    entry = {"slot": event.slot if isinstance(event, Gates) else None, "ion": signal.ion, **place, "tones": tones}
    return Played("cancelling", f"cancelling ion {signal.ion}", entry)


def _first_ticks(timeline: Timeline) -> dict[int, int]:
    """The tick at which each section first plays."""
    starts: dict[int, int] = {}

    def walk(flow: Flow, tick: int) -> int:
        for step in flow:
            if isinstance(step, Repeat):
                tick += step.count * (walk(step.body, tick) - tick)
            else:
                starts.setdefault(step, tick)
                tick += timeline.section_ticks(step)
        return tick

    walk(timeline.flow, 0)
    return starts


class Description:
    """Everything said about an export, given where each card's segments were stored."""

    def __init__(self, program: PulseProgram, selection: Selection, converter: Converter, timeline: Timeline) -> None:
        self._program, self._selection, self._converter, self._timeline = program, selection, converter, timeline
        self._producer = f"ionmux {version('ionmux')}"

    def most_bytes(self, layouts: Sequence[Layout]) -> int:
        """A bound on the size of `texts`, before there are any samples."""
        events = list(self._timeline.events)
        pieces = (piece for layout in layouts for section in layout.pieces for piece in section)
        signals = [signal for piece in pieces for signal in piece.signals if isinstance(signal, Signal)]
        entries = len(events) + sum(bool(signal.own) + bool(signal.tones) for signal in signals)
        entries += sum(len(layout.pieces[0][0].signals) for layout in layouts)
        tones = sum(len(signal.tones) for signal in signals)
        numbers = sum(len(event.ions) for event in events if isinstance(event, Window))
        rows = sum(len(layout.segments) + len(layout.steps) + 10 for layout in layouts)
        return len(_json(self._header())) + 4096 + 704 * entries + 128 * rows + 40 * tones + 8 * numbers

    def texts(self, cards: Sequence[tuple[Card, Layout, Stored]], notes: Sequence[str]) -> Iterator[tuple[str, str]]:
        """File names and contents."""
        lists: dict[str, list[Entry]] = {key: [] for key in ("channels", "cards", *LISTS)}
        for card, layout, stored in cards:
            starts = {
                (section, event): stored.starts[segment] + offset
                for section, places in enumerate(layout.places)
                for event, (segment, offset) in enumerate(places)
            }
            played = list(played_by(self._converter, self._timeline, card, layout.pieces, starts))
            summary = _card_entry(card, layout, stored)
            yield f"{card.name}.sigmf-meta", _json(self._metadata(card, summary, played))
            lists["cards"].append(summary)
            lists["channels"] += self._channels(card)
            for key, _, entry in played:
                lists[key].append(entry)
        for key in LISTS:
            lists[key].sort(key=lambda entry: (entry["start_s"], entry.get("ion", 0)))
        yield MANIFEST, _json({**self._header(), "notes": list(notes), **lists})

    def _header(self) -> Entry:
        converter, device = self._converter, self._converter.device
        return {
            "format": FORMAT,
            "version": FORMAT_VERSION if device.has_delays else 2,
            "producer": self._producer,
            "program": self._program.name,
            "device": device.name,
            "selection": asdict(self._selection),
            "signal": "baseband" if converter.baseband else "rf",
            "sample_rate_hz": converter.rate_hz,
            "bits": device.electronics.bits,
            "full_scale_code": converter.full_scale_code,
            "modulator": device.calibration.modulator.model_dump(mode="json"),
            "beam_carrier": device.beams.carrier,
            "cancels_spill": converter.cancels_spill,
            "duration_s": self._timeline.ticks / converter.rate_hz,
            "conventions": _CONVENTIONS | (_DELAY_CONVENTION if device.has_delays else {}),
        }

    def _channels(self, card: Card) -> Iterator[Entry]:
        device = self._converter.device
        for column, ion in enumerate(card.columns):
            if isinstance(ion, int):
                yield {
                    "ion": ion,
                    "qubit": self._program.qubit_on[ion].qubit if ion in self._program.qubit_on else None,
                    "channel": int(device.channels[ion]),
                    "recording": card.name,
                    "column": column,
                    "carrier_hz": float(device.carriers_hz[ion]),
                    "full_scale_rabi_hz": self._converter.full_scale_hz(ion),
                    **device.beams.geometry(ion),
                    **({"delay_s": float(device.delays_s[ion])} if device.has_delays else {}),
                }

    def _metadata(self, card: Card, summary: Entry, played: Sequence[Played]) -> Entry:
        return {
            "global": {
                "core:version": "1.2.0",
                "core:datatype": card.datatype,
                "core:sample_rate": self._converter.rate_hz,
                "core:num_channels": len(card.columns),
                "core:sha512": summary["sha512"],
                "core:recorder": self._producer,
                "core:description": f"One capture for each segment. {MANIFEST} has the sequence and every pulse.",
                "core:extensions": [{"name": "ionmux", "version": EXTENSION_VERSION, "optional": True}],
                "ionmux:columns": card.columns,
            },
            "captures": [{"core:sample_start": segment["sample_start"]} for segment in summary["segments"]],
            "annotations": annotations(played),
        }


def _card_entry(card: Card, layout: Layout, stored: Stored) -> Entry:
    lengths = dict(zip(stored.starts, layout.lengths, strict=True))
    numbers = {start: number for number, start in enumerate(lengths)}
    last = len(layout.steps) - 1
    return {
        "recording": card.name,
        "outputs": card.outputs,
        "columns": card.columns,
        "sha512": stored.sha512,
        "memory_parts": memory_parts(len(lengths)),
        "segments": [{"sample_start": start, "sample_count": count} for start, count in lengths.items()],
        "sequence": [
            {"segment": numbers[stored.starts[segment]], "loops": loops, "next": (n + 1) % (last + 1), "end": n == last}
            for n, (segment, loops) in enumerate(layout.steps)
        ],
    }


def _json(document: Entry) -> str:
    """One list entry to a line."""

    def value(item: Any) -> str:
        if isinstance(item, list) and item:
            return "[\n  " + ",\n  ".join(map(json.dumps, item)) + "\n ]"
        return json.dumps(item)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {value(item)}" for key, item in document.items()) + "\n}\n"
