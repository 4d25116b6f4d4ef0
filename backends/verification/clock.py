"""A program on the exports' clock: the pulses and windows that they play between slots, and how long it all takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...hardware import Noise
from ...hardware.machine.window_kinds import COOLING, DETECTION
from ...hardware.phonons.occupations import Occupations, Warming, detection_quanta_per_s, heating_quanta_per_s
from ...ir import PulseProgram, Repeat
from ...ir.operations.flow import Flow, run_counts
from ..export.sequence.events import Clock, Event, Gates, Window
from ..export.sequence.timeline import built_sections, unlimited


@dataclass(frozen=True)
class WallTime:
    """How long a program lasts, with its single-qubit pulses and all its windows.

    Args:
        cycle_s: One cycle. A preparation or a final readout that is a section of its own is left out.
        experiment_s: The whole program, with every repeat.
    """

    cycle_s: float
    experiment_s: float


@dataclass(frozen=True)
class PlayedSection:
    """Blocks that the exports play as one piece, which ends in the pulses that close every ion's frame."""

    blocks: tuple[int, ...]
    events: list[Event]
    runs: int


def played_sections(program: PulseProgram) -> list[PlayedSection]:
    """On the device's sample clock, for a carrier that runs on through the experiment."""
    device, runs = unlimited(program.device), run_counts(program.flow)
    built = built_sections(program, device, Clock.of(device.electronics))
    return [PlayedSection(blocks, own, runs[blocks[0]]) for blocks, own in built.items()]


def summed_time(program: PulseProgram, sections: Iterable[PlayedSection], time_s: Callable[[Event], float]) -> WallTime:
    with_slots_s = total_s = 0.0
    for section in sections:
        section_s = section.runs * sum(map(time_s, section.events))
        total_s += section_s
        with_slots_s += section_s * any(isinstance(event, Gates) for event in section.events)
    return WallTime((with_slots_s or total_s) / max(1, program.cycles), total_s)


def played_time(program: PulseProgram) -> Callable[[Event], float]:
    rate_hz = program.device.electronics.sample_rate_hz
    return lambda event: event.ticks / rate_hz


def counted_time(program: PulseProgram, noise: Noise) -> Callable[[Event], float]:
    """How long qubits dephase in an event: as long as it is played, unless the noise says otherwise."""
    played_s, counted = played_time(program), noise.on(program.device)

    def time_s(event: Event) -> float:
        if isinstance(event, Gates) or not event.ticks:
            return played_s(event)
        key = event.kind.noise_time_key if isinstance(event, Window) else "single_qubit_time_s"
        if key is None:
            return 0.0 if noise.clock == "paper" else played_s(event)
        stated_s = float(getattr(counted, key))
        return stated_s if key in noise.own_times or not stated_s else played_s(event)

    return time_s


def occupations(program: PulseProgram, noise: Noise, sections: Iterable[PlayedSection] | None = None) -> Occupations:
    """The modes' phonons through the whole experiment, which starts cold. They heat for as long as qubits dephase."""
    modes = program.device.modes
    if not noise.heats:
        return Occupations.steady(noise.mean_phonons, len(modes.frequencies_hz))
    sections = played_sections(program) if sections is None else sections
    time_s, quanta_per_s = counted_time(program, noise), heating_quanta_per_s(modes, noise)
    nothing = Warming.of(np.zeros(len(quanta_per_s)))

    def of_event(event: Event) -> Warming:
        kind, ions = (event.kind, event.ions) if isinstance(event, Window) else (None, ())
        rates = quanta_per_s + detection_quanta_per_s(modes, noise, ions if kind == DETECTION else ())
        return Warming.of(rates * time_s(event), slot=isinstance(event, Gates), cools=kind == COOLING)

    of_block = {each.blocks[0]: reduce(Warming.then, map(of_event, each.events), nothing) for each in sections}

    def of_flow(flow: Flow) -> Warming:
        steps = (of_flow(s.body).repeated(s.count) if isinstance(s, Repeat) else of_block.get(s, nothing) for s in flow)
        return reduce(Warming.then, steps, nothing)

    return of_flow(program.flow).occupations(noise.mean_phonons)
