"""The timeline as OpenQASM 3: a calibration for each event, and a call of it wherever it runs."""

import json
from collections.abc import Sequence
from pathlib import Path

from ....hardware import Device, InputError
from ....hardware.machine.window_kinds import marker_names
from ....ir import PulseProgram
from ....ir.operations.flow import run_counts
from ..channels.cancelling import cancelling_notes, wants_tones
from ..channels.instruments import device_and_notes, difference_notes, flow_lines, gate_pulses
from ..output import Output, file_in
from ..selection import Selection
from ..sequence.events import Clock, Event, Gates, Rotations, Window
from ..sequence.timeline import Timeline, build_timeline
from .waveforms import Frame, Waveforms, cancelling_plays, own_plays

_EXTERNS = (
    "extern constant(complex[float[64]], duration) -> waveform;",
    "extern sine(complex[float[64]], duration, float[64], angle[64]) -> waveform;",
    "extern capture(frame) -> bit;",
)


def prepare(program: PulseProgram, selection: Selection, path: Path, *, cancel_spill: bool = True) -> Output:
    """One OpenQASM 3 file.

    Args:
        program: A valid program.
        selection: Its ions and slots to export.
        path: The file to write, or a folder for program.qasm.
        cancel_spill: False leaves out the light that cancels `calibration.spill`.
    """
    cancelling = wants_tones(program.device, cancel_spill)
    timeline = build_timeline(program, Clock.of(program.device.electronics), selection)
    device, notes = device_and_notes(program, timeline)
    for pulse in gate_pulses(timeline):
        if pulse.frequency_hz >= min(timeline.clock.rate_hz / 2, device.carriers_hz[pulse.ion]):
            raise InputError(
                f"Ion {pulse.ion} has a beat of {pulse.frequency_hz / 1e6:g} MHz, which must be below its carrier and "
                "below half the sample rate. Raise electronics.carrier or electronics.sample_rate."
            )
    notes += [*difference_notes(device, timeline), *cancelling_notes(device, timeline.events, has_tones=cancelling)]
    comments = [
        # JSON's escapes keep a name on its line.
        f"Written by ionmux: program {json.dumps(program.name)} on device {json.dumps(device.name)}.",
        f"dt is one sample at {timeline.clock.rate_hz!r} Hz. $i is ion i. Amplitudes are fractions of full scale.",
        "sine(a, d, f, p) is a sin(2 pi f t + p). capture() takes no time: it gives the latest detection's result.",
        *selection.notes(program),
        *notes,
    ]
    file = file_in(path, "program.qasm")
    corrections = f"{file.stem}.corrections.csv"
    lines = _OpenPulseScript(device, timeline, cancelling).lines()
    texts = {file.name: "\n".join([*(f"// {line}" for line in comments), *lines]) + "\n"}
    if timeline.corrections is not None:
        texts[corrections] = timeline.corrections
    return Output(file.parent, texts, tuple(notes))


class _OpenPulseScript:
    def __init__(self, device: Device, timeline: Timeline, cancelling: bool) -> None:
        self._device, self._timeline = device, timeline
        # A sum of pulses is made in Rabi rates, and goes through the modulator's inverse as a whole.
        linear = device.replace(calibration={"modulator": {"model": "linear"}}) if cancelling else device
        self._waveforms = Waveforms(linear, timeline.clock)
        self._plays = cancelling_plays if cancelling else own_plays
        self._frames = {Frame(ion, ion) for ion in timeline.ions}
        self._calibrations: dict[tuple[str, tuple[str, ...]], str] = {}
        self._measured: set[int] = set()
        self._results = [0] * len(timeline.sections)
        self._sections = [
            [line for event in section for line in self._call(event, number)]
            for number, section in enumerate(timeline.sections)
        ]

    def lines(self) -> list[str]:
        device, timeline = self._device, self._timeline
        frames = {"global_beam": (device.electronics.global_beam_hz, "global_beam_port")}
        frames |= {f"{name}_marker": (0.0, f"{name}_port") for name in marker_names(device)}
        for frame in sorted(self._frames):
            frames[frame.name] = device.carriers_hz[frame.carrier_of], f"channel{device.channels[frame.ion]}"
        declarations = [
            *_EXTERNS,
            # The specification writes `extern port`, which the reference parser does not read.
            *(f"port {port};" for port in dict.fromkeys(port for _, port in frames.values())),
            *(f"frame {name} = newframe({port}, {float(hz)!r}, 0.0);" for name, (hz, port) in frames.items()),
            *(f"waveform {name} = {expression};" for expression, name in self._waveforms.names.items()),
        ]
        lines = ["OPENQASM 3.0;", 'defcalgrammar "openpulse";', *_block("cal", declarations)]
        for (qubits, body), name in self._calibrations.items():
            lines += _block(f"defcal {name} {qubits}", body)
        lines += [f"defcal measure ${ion} -> bit {{ return capture(ion{ion}); }}" for ion in sorted(self._measured)]
        if results := sum(runs * self._results[number] for number, runs in run_counts(timeline.flow).items()):
            lines += ["", f"bit[{results}] results;", "int[64] taken = 0;"]
        loop = "for int[64] pass{1} in [1:{0}]".format
        return [*lines, "", *flow_lines(timeline.flow, self._sections.__getitem__, loop)]

    def _call(self, event: Event, section: int) -> list[str]:
        """Every calibration uses the global beam's frame, so its other frames start where the last event ended."""
        length = f"{event.ticks}dt"
        lit = self._waveforms.named("square", f"constant(1.0, {length})")
        title, body, ions = "wait", [f"delay[{length}] global_beam;"], []
        if isinstance(event, Window):
            title, ions = event.kind.name, list(event.ions)
            body.append(f"play({event.kind.marker_name}_marker, {lit});")
        elif isinstance(event, Gates | Rotations):
            title = f"slot{event.slot}" if isinstance(event, Gates) else "rotations"
            body, ions = [f"play(global_beam, {lit});"], [pulse.ion for pulse in event.pulses]
            for frame, waveforms in self._plays(self._device, self._waveforms, event):
                self._frames |= {frame, Frame(frame.ion, frame.ion)}
                body += [f"play({frame.name}, {waveform});" for waveform in waveforms]
        qubits = ", ".join(f"${ion}" for ion in ions or self._timeline.ions)
        name = self._calibrations.setdefault((qubits, tuple(body)), f"{title}_{len(self._calibrations)}")
        lines = [f"{name} {qubits};", "barrier;"]
        if isinstance(event, Window) and event.kind.gives_results and ions:
            self._measured.update(ions)
            self._results[section] += len(ions)
            lines += [f"results[taken + {place}] = measure ${ion};" for place, ion in enumerate(ions)]
            lines.append(f"taken += {len(ions)};")
        return lines


def _block(head: str, body: Sequence[str]) -> list[str]:
    return ["", f"{head} {{", *(f"    {line}" for line in body), "}"]
