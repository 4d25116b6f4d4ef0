"""Planning a waveform export, so that whatever cannot be played is refused before a sample is written."""

from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np

from ....files.listing import MANIFEST
from ....hardware import Device, InputError
from ....hardware.machine.window_kinds import markers_text, windows_text
from ....hardware.values import frequency_text
from ....ir import PulseProgram
from ..channels.cancelling import cancelling_notes, wants_tones
from ..channels.instruments import device_and_notes, gate_pulses
from ..output import Output, Progress
from ..selection import Selection
from ..sequence.events import Rotations
from ..sequence.timeline import Timeline, build_timeline
from .cards import Converter, cards_and_pieces
from .m4i import card_notes
from .manifest import Description
from .render import Renderer, write_data
from .sequence import lay_out

# How far from the carrier a signal reaches, in beat frequencies. Predistortion adds odd harmonics.
_LINEAR_REACH, _PREDISTORTED_REACH = 1.25, 7.5
# A ramp of length r spreads each tone by about this over r.
_RAMP_SPREAD = 8.0


def prepare(
    program: PulseProgram,
    selection: Selection,
    path: Path,
    *,
    baseband: bool = False,
    sample_rate_hz: float | None = None,
    cancel_spill: bool = True,
) -> Output:
    converter, timeline = converter_and_timeline(program, selection, baseband, sample_rate_hz)
    device, notes = device_and_notes(program, timeline)
    _require_within_full_scale(device, timeline)
    converter = replace(converter, device=device, cancels_spill=wants_tones(device, cancel_spill))
    pieces = cards_and_pieces(converter, timeline)
    cards = list(pieces)
    layouts = [lay_out(card, pieces[card], timeline.flow, device.electronics) for card in cards]
    notes += cancelling_notes(device, timeline.events, has_tones=converter.cancels_spill)
    beat_hz = max((pulse.frequency_hz for pulse in gate_pulses(timeline)), default=0.0)
    notes += card_notes(converter, cards, beat_hz + max(map(converter.carrier_hz, timeline.ions), default=0.0))
    if cards[-1].name == "markers":
        outputs = "two" if len(cards[-1].outputs) == 2 else "four"
        notes.append(
            f"The {markers_text(device)} markers are a recording of their own, for {outputs} outputs of a further card."
        )
    description, all_notes = Description(program, selection, converter, timeline), [*selection.notes(program), *notes]
    data_bytes = sum(2 * len(card.outputs) * sum(layout.lengths) for card, layout in zip(cards, layouts, strict=True))

    def stream(stage: Path, progress: Progress) -> None:
        renderer, done_bytes = Renderer(converter), 0

        def wrote(size_bytes: int) -> None:
            nonlocal done_bytes
            done_bytes += size_bytes
            progress(done_bytes / data_bytes)

        written = [
            (card, layout, write_data(stage / f"{card.name}.sigmf-data", card, layout, renderer, wrote))
            for card, layout in zip(cards, layouts, strict=True)
        ]
        for name, text in description.texts(written, all_notes):
            (stage / name).write_bytes(text.encode())

    texts = {} if timeline.corrections is None else {"corrections.csv": timeline.corrections}
    names = (MANIFEST, *(f"{card.name}.sigmf-{kind}" for card in cards for kind in ("data", "meta")))
    size_bytes = data_bytes + description.most_bytes(layouts)
    return Output(path, texts, tuple(notes), stream=stream, stream_bytes=size_bytes, stream_names=names)


def converter_and_timeline(
    program: PulseProgram, selection: Selection, baseband: bool, sample_rate_hz: float | None
) -> tuple[Converter, Timeline]:
    rate_hz = program.device.electronics.sample_rate_hz if sample_rate_hz is None else sample_rate_hz
    if not isinstance(rate_hz, Real) or not 1e5 <= rate_hz <= 1e11:
        raise InputError(f"The sample rate is {rate_hz!r}. Give a number of hertz from 1e5 to 1e11.")
    converter = Converter(program.device, float(rate_hz), bool(baseband))
    _require_bandwidth(program, selection, converter)
    timeline = build_timeline(program, converter.clock, selection, stored_carrier=not baseband)
    if not timeline.sections:
        raise InputError(f"The program plays no pulse, {windows_text(program.device, 'or')}, so it has no waveforms.")
    return converter, timeline


def _require_bandwidth(program: PulseProgram, selection: Selection, converter: Converter) -> None:
    beat_hz = max((pulse.frequency_hz for slot in program.slots for pulse in slot.pulses), default=0.0)
    reach_hz = beat_hz * (_LINEAR_REACH if program.device.calibration.modulator.is_linear else _PREDISTORTED_REACH)
    for slot in program.slots:
        reach_hz = max(reach_hz, beat_hz + _RAMP_SPREAD / (slot.shape.ramp * slot.duration_s))
    for ion in selection.ions_in(program):
        carrier_hz = converter.carrier_hz(ion)
        if carrier_hz + reach_hz >= converter.rate_hz / 2:
            raise InputError(
                f"Ion {ion}'s signal reaches {frequency_text(carrier_hz + reach_hz)}, which samples at "
                f"{frequency_text(converter.rate_hz)} cannot hold. Sample faster than twice that"
                f"{'' if converter.baseband else ', lower the carrier, or export baseband'}."
            )
        if not converter.baseband and carrier_hz <= reach_hz:
            raise InputError(
                f"Ion {ion}'s carrier is {frequency_text(carrier_hz)}, and its sidebands reach "
                f"{frequency_text(reach_hz)} from it. Raise the carrier, or export baseband."
            )


def _require_within_full_scale(device: Device, timeline: Timeline) -> None:
    gates = [(pulse.ion, pulse.rabi_hz, pulse.frequency_hz) for pulse in gate_pulses(timeline)]
    ions, force_hz, beat_hz = np.reshape(gates, (-1, 3)).T
    device.drive_for_rabi(ions, 2 * device.beam_rabi_hz(ions, force_hz, beat_hz))
    turns = [pulse for event in timeline.events if isinstance(event, Rotations) for pulse in event.pulses]
    device.drive_for_rabi([pulse.ion for pulse in turns], [pulse.rabi_hz for pulse in turns])
