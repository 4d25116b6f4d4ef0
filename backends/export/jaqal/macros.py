"""The timeline as Jaqal: a parallel block for each event, and a macro for each section."""

from collections import Counter
from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from ....hardware import Device, InputError
from ....hardware.machine.electronics import OctetWiring
from ....ir import PulseProgram
from ..channels.cancelling import require_no_tones
from ..channels.delays import advanced
from ..channels.instruments import (
    degrees,
    device_and_notes,
    difference_notes,
    envelope_key,
    flow_lines,
    records,
    require_frequencies,
)
from ..output import Output
from ..selection import Selection
from ..sequence.events import Event, GatePulse, Gates, Rotations, Window
from ..sequence.timeline import Timeline, build_timeline
from . import octet
from .octet import CLOCK, SYNC_TICKS, TABLE_WORDS, WORDS_PER_PULSE, Detail, Wiring
from .pulse_class import pulse_class_text


class _PulseCall(NamedTuple):
    """A gate of the pulse class, and the words that it takes in its channel's table."""

    gate: str
    channel: int
    arguments: str
    words: int = WORDS_PER_PULSE


def prepare(
    program: PulseProgram,
    selection: Selection,
    path: Path,
    *,
    wiring: OctetWiring | None = None,
    frequency_feedback: bool | None = None,
    cancel_spill: bool = True,
) -> Output:
    """The files for Sandia's Octet.

    Args:
        program: A valid program.
        selection: Its ions and slots to export.
        path: The folder to write.
        wiring: "ions-first" or "qscout", in place of `electronics.octet_wiring`.
        frequency_feedback: Whether the global beam follows the lock, in place of `electronics.octet_feedback`.
        cancel_spill: Must be False for a device that cancels `calibration.spill`, which the Octet cannot.
    """
    wired = Wiring.of(program.device, wiring, frequency_feedback)
    reason = "an Octet channel has two tones, and each gate that lights its ion would take two more"
    spill_notes = require_no_tones(program.device, "jaqal", reason, cancel_spill)
    timeline = build_timeline(program, CLOCK, selection)
    device, notes = device_and_notes(program, timeline)
    require_frequencies(device, timeline, CLOCK.rate_hz, "the Octet")
    if (global_hz := device.electronics.global_beam_hz) >= CLOCK.rate_hz:
        raise InputError(f"electronics.global_beam is {global_hz / 1e6:g} MHz; the Octet plays 0 to 409.6 MHz.")
    script = _fitting_script(device, timeline, wired)
    notes += [script.spline_note(), *wired.notes(device), *difference_notes(device, timeline), *spill_notes]
    words = {wired.ion_channels[ion]: octet.frequency_word(device.carriers_hz[ion]) for ion in timeline.ions}
    words |= dict.fromkeys(wired.services.values(), octet.frequency_word(global_hz))
    own = {
        "num_channels": wired.channel_count,
        "channels": wired.services,
        "ion_channels": {ion: wired.ion_channels[ion] for ion in timeline.ions},
        "ticks_before_gates": SYNC_TICKS,
        "wiring": wired.name,
        "frequency_feedback": wired.frequency_feedback,
    }
    texts = {
        "program.jaqal": script.text(),
        "ionmux_pulses.py": pulse_class_text(words, script.code_lists, frequency_feedback=wired.frequency_feedback),
        **records("jaqal", program, device, timeline, notes, own),
    }
    return Output(path, texts, tuple(notes))


class _JaqalScript:
    """Every stored event as calls of the pulse class, with envelopes in so much detail."""

    def __init__(self, device: Device, timeline: Timeline, wiring: Wiring, detail: Detail) -> None:
        self._device, self._flow, self._wiring, self._detail = device, timeline.flow, wiring, detail
        self._envelopes: dict[Hashable, octet.SplineEnvelope] = {}
        self.code_lists: dict[tuple[int, ...], int] = {}
        self._lengths = {_ticks(event) for event in timeline.events}
        self._sections = [[self._calls(event) for event in section] for section in timeline.sections]

    @property
    def splines(self) -> str:
        if any(envelope.flat_codes for envelope in self._envelopes.values()):
            return f"splines of {self._detail.ramp_knots} knots around a held amplitude"
        return f"splines of {self._detail.knots} knots"

    def spline_note(self) -> str:
        error_rad = max((envelope.angle_error_rad for envelope in self._envelopes.values()), default=0.0)
        return f"Envelopes are {self.splines}, estimated to move no angle by over {error_rad:.1e} rad."

    def fullest_table(self) -> tuple[int, int]:
        """A channel, and a bound on its words: each distinct call, a pause of each length, the start and the end."""
        words = Counter({self._wiring.services["global_beam"]: 0})
        for call in sorted({call for section in self._sections for block in section for call in block}):
            words[call.channel] += call.words
        channel, most = words.most_common(1)[0]
        return channel, most + WORDS_PER_PULSE * (len(self._lengths) + 2)

    def text(self) -> str:
        lines = [
            "// Written by ionmux. q[c] is channel c: manifest.json gives each ion's.",
            "from .ionmux_pulses usepulses *",
            "",
            f"register q[{self._wiring.channel_count}]",
        ]
        for number, section in enumerate(self._sections):
            lines += ["", f"macro passage_{number} {{"]
            for block in section:
                calls = (f"        {call.gate} q[{call.channel}] {call.arguments}" for call in block)
                lines += ["    <", *calls, "    >"]
            lines.append("}")
        flow = flow_lines(self._flow, lambda number: [f"passage_{number}"], lambda count, _: f"loop {count}")
        return "\n".join([*lines, "", "prepare_all", *flow, "measure_all"]) + "\n"

    def _calls(self, event: Event) -> list[_PulseCall]:
        if isinstance(event, Window):
            return [_PulseCall("marker", self._wiring.services[event.kind.marker_name], str(event.ticks))]
        calls = [_PulseCall("global_beam", self._wiring.services["global_beam"], str(_ticks(event)))]
        if isinstance(event, Gates):
            calls += [self._force(advanced(self._device, pulse), event.ticks) for pulse in event.pulses]
        elif isinstance(event, Rotations):
            for pulse in event.pulses:
                code, raised_ticks = octet.square_pulse(self._device, pulse, event.ticks)
                arguments = f"{event.ticks} {code} {raised_ticks} {_phase(advanced(self._device, pulse).rf_phase_rad)}"
                words = WORDS_PER_PULSE * (2 if raised_ticks else 1)
                calls.append(_PulseCall("rotate", self._wiring.ion_channels[pulse.ion], arguments, words))
        return calls

    def _force(self, pulse: GatePulse, ticks: int) -> _PulseCall:
        if (key := (ticks, envelope_key(self._device, pulse))) not in self._envelopes:
            self._envelopes[key] = octet.envelope(self._device, pulse, ticks, self._detail)
        envelope = self._envelopes[key]
        gate, shape = "force", str(self._number(envelope.codes))
        if envelope.flat_codes:
            gate, shape = "flat_force", f"{envelope.ramp_ticks} {shape} {self._number(envelope.flat_codes)}"
        beat = f"{octet.frequency_word(pulse.frequency_hz)} {_phase(pulse.motional_phase_rad)}"
        arguments = f"{ticks} {shape} {beat} {_phase(pulse.rf_phase_rad)}"
        # The sync is a pulse of its own.
        return _PulseCall(gate, self._wiring.ion_channels[pulse.ion], arguments, WORDS_PER_PULSE + envelope.words)

    def _number(self, codes: tuple[int, ...]) -> int:
        return self.code_lists.setdefault(codes, len(self.code_lists))


def _fitting_script(device: Device, timeline: Timeline, wiring: Wiring) -> _JaqalScript:
    for detail in octet.DETAILS:
        script = _JaqalScript(device, timeline, wiring, detail)
        channel, words = script.fullest_table()
        if words <= TABLE_WORDS:
            return script
    raise InputError(
        f"Channel {channel} needs {words:,} words of the Octet's table, even with {script.splines}; it holds "
        f"{TABLE_WORDS:,}. Write repeated rounds as a loop, or export a part with --slots."
    )


def _ticks(event: Event) -> int:
    return event.ticks + SYNC_TICKS * isinstance(event, Gates)


def _phase(angle_rad: float) -> str:
    """Jaqal reads no exponent without a decimal point."""
    return f"{degrees(angle_rad):.7f}".rstrip("0").rstrip(".")
