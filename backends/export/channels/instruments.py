"""What the exports for vendors' instruments share: full scale, frequency limits, notes, loops and the manifest."""

import json
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from math import ceil, floor, log10
from typing import Any

import numpy as np

from ....hardware import Device, InputError
from ....hardware.optics.cancellation import cancelling_headroom
from ....hardware.values import frequency_text
from ....ir import PulseProgram, Repeat
from ....ir.operations.flow import Flow
from ..selection import ranges_text
from ..sequence.events import Event, GatePulse, Gates, Rotations, Window
from ..sequence.timeline import Timeline
from .cancelling import full_scale_hz
from .delays import delay_notes

MANIFEST_VERSION = 1

# Room for what retuning to another clock, and making up for held samples, add to the strongest pulse.
_HEADROOM = 1.02


def device_and_notes(program: PulseProgram, timeline: Timeline) -> tuple[Device, list[str]]:
    """The device with a full scale, and the notes with which every instrument's export opens."""
    device, scale_notes = _with_full_scale(program)
    return device, [*timeline.notes, *scale_notes, _geometry_note(device), *delay_notes(device, timeline)]


def _with_full_scale(program: PulseProgram) -> tuple[Device, list[str]]:
    """The device, given a full scale if it has none: the same one whichever ions, slots and instrument are chosen."""
    device = program.device
    if device.calibration.full_scale_rabi_hz is not None:
        return device, []
    peak_hz = 1 / (2 * device.durations.pi_pulse_s * float(device.debye_waller.min()))
    for slot in program.slots:
        drives = slot.drives
        peak_hz = max(peak_hz, 2 * device.beam_rabi_hz(drives.ions, drives.rabi_hz, drives.frequency_hz).max(initial=0))
    peak_hz *= cancelling_headroom(device)
    step_hz = 10.0 ** (floor(log10(peak_hz)) - 2)
    chosen_hz = ceil(_HEADROOM * peak_hz / step_hz) * step_hz
    return device.replace(calibration={"full_scale_rabi_hz": chosen_hz}), [
        "The device has no calibration.full_scale_rabi. The export assumes a linear modulator, and that one tone at "
        f"full scale gives every ion a Rabi rate of {frequency_text(chosen_hz)}."
    ]


def gate_pulses(timeline: Timeline) -> Iterator[GatePulse]:
    return (pulse for event in timeline.events if isinstance(event, Gates) for pulse in event.pulses)


def envelope_key(device: Device, pulse: GatePulse) -> Hashable:
    """Equal for pulses that have the same drive envelope, as a gate's two ions mostly do."""
    response = float(device.debye_waller[pulse.ion]), full_scale_hz(device, pulse.ion)
    return pulse.rabi_hz, pulse.frequency_hz, pulse.envelope, response


def switch(name: str, option: object, from_device: bool | None) -> bool | None:
    """An export's option if it is given, and otherwise the device's key."""
    if option is not None and not isinstance(option, bool | np.bool_):
        raise InputError(f"{name} is {option!r}. Give True or False.")
    return from_device if option is None else bool(option)


def _geometry_note(device: Device) -> str:
    """What the RF phases assume of the optics."""
    leg, order = device.beams.addressed_leg, device.beams.diffraction_order
    legs = f"the {leg} Raman leg" if isinstance(leg, str) else "on the Raman legs listed"
    orders = f"diffraction order {order:+}" if isinstance(order, int) else "the diffraction orders listed"
    return (
        f"RF phases are for addressed beams that are {legs}, in {orders} (beams.addressed_leg, "
        "beams.diffraction_order). If that is wrong, so are the gates: the manual's guide to electronics has a "
        "two-ion test."
    )


def difference_notes(device: Device, timeline: Timeline) -> list[str]:
    """For a format that drives the global beam too."""
    global_hz = device.electronics.global_beam_hz
    if not (ions := [ion for ion in timeline.ions if abs(device.carriers_hz[ion] - global_hz) < 1]):
        return []
    whose = "The ions' carrier" if len(ions) == len(timeline.ions) else f"The carrier of ion {ranges_text(ions)}"
    return [
        f"{whose} and the global beam are both at {frequency_text(global_hz)}, so they have no difference frequency: "
        "the lasers' own beat must equal the qubit's splitting, or the modulators work in opposite orders. If neither "
        "is so, set electronics.carrier and electronics.global_beam to the lab's values."
    ]


def require_frequencies(device: Device, timeline: Timeline, highest_hz: float, instrument: str) -> None:
    """Each ion's carrier and sidebands lie between zero and the instrument's highest frequency."""
    beats_hz = dict.fromkeys(timeline.ions, 0.0)
    for pulse in gate_pulses(timeline):
        beats_hz[pulse.ion] = max(beats_hz[pulse.ion], pulse.frequency_hz)
    for ion, beat_hz in beats_hz.items():
        if not beat_hz < (carrier_hz := device.carriers_hz[ion]) < highest_hz - beat_hz:
            raise InputError(
                f"Ion {ion} needs tones from {(carrier_hz - beat_hz) / 1e6:.6g} to {(carrier_hz + beat_hz) / 1e6:.6g} "
                f"MHz; {instrument} plays 0 to {highest_hz / 1e6:g} MHz. Change electronics.carrier, or "
                "calibration.carrier if the device has it."
            )


def flow_lines(flow: Flow, section_lines: Callable[[int], Sequence[str]], loop: Callable[[int, int], str]) -> list[str]:
    """The flow in a language with braces. `loop(count, depth)` is what stands before a loop's brace."""

    def lines(steps: Flow, depth: int) -> Iterator[str]:
        indent = "    " * depth
        for step in steps:
            if isinstance(step, Repeat):
                yield from (f"{indent}{loop(step.count, depth)} {{", *lines(step.body, depth + 1), f"{indent}}}")
            else:
                yield from (indent + line for line in section_lines(step))

    return list(lines(flow, 0))


def degrees(angle_rad: float) -> float:
    """From 0 up to 360, without the noise in the last digits that would make equal phases differ."""
    return round(float(np.degrees(angle_rad)) % 360, 7) % 360


def records(
    format: str, program: PulseProgram, device: Device, timeline: Timeline, notes: Sequence[str], own: Mapping[str, Any]
) -> dict[str, str]:
    """The files beside a program. The manifest is the only one to hold a user's text."""
    manifest = {
        "format": f"ionmux-{format}",
        "version": MANIFEST_VERSION,
        "program": program.name,
        "device": device.name,
        "notes": notes,
        "clock_hz": timeline.clock.rate_hz,
        "full_scale_rabi_hz": np.asarray(device.calibration.full_scale_rabi_hz).tolist(),
        "addressed_leg": device.beams.addressed_leg,
        "diffraction_order": device.beams.diffraction_order,
        "envelope": {"name": program.plan.envelope, "roll_off": program.plan.roll_off},
        **({"delay_s": device.delays_s.tolist()} if device.has_delays else {}),
        **own,
        "flow": _flow_json(timeline.flow),
        # The key that version 1 gave the sections.
        "passages": [[_event_json(event) for event in section] for section in timeline.sections],
    }
    texts = {"manifest.json": json.dumps(manifest, indent=1) + "\n"}
    return texts if timeline.corrections is None else {**texts, "corrections.csv": timeline.corrections}


def _flow_json(flow: Flow) -> list[Any]:
    return [
        {"repeat": step.count, "body": _flow_json(step.body)} if isinstance(step, Repeat) else step for step in flow
    ]


def _event_json(event: Event) -> dict[str, Any]:
    if isinstance(event, Gates):
        return {"kind": "gates", "ticks": event.ticks, "slot": event.slot}
    if isinstance(event, Window):
        return {"kind": event.kind.name, "ticks": event.ticks, "ions": event.ions}
    return {"kind": "rotations" if isinstance(event, Rotations) else "wait", "ticks": event.ticks}
