"""The whole experiment on one clock: what every format that plays pulses is written from.

The timeline is a flow of sections. A section starts and ends with no frame owed on any ion, so the same pulses are
right wherever, and however often, it runs.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby
from math import isclose, lcm

import numpy as np

from ....hardware import Device
from ....hardware.forces.drive import on_both_ions, pair_angles_per_hz2
from ....hardware.machine.window_kinds import window_kinds
from ....ir import FrameUpdate, Measure, Pulse, PulseProgram, Repeat, Reset, Rotation, Slot
from ....ir.operations.flow import Flow, run_counts
from ....ir.operations.pulses import Instruction
from ..selection import Selection
from .events import Clock, Event, Gates, Rotations, Wait, Window
from .feedback import FEEDBACK_NOTE, corrections_csv
from .section import SectionBuilder
from .window_order import Future, Ions, WindowOrder, end_block, futures, successors, supply_notes

_PLAYED = (Slot, Rotation, FrameUpdate, Reset, Measure)
_LONGEST_WAIT_S = 10e-6


@dataclass(frozen=True)
class Timeline:
    """`flow` lists indices of `sections`. Events hold the selected `ions` alone, but keep the whole crystal's timing.

    `corrections` is the CSV table that stands for the program's conditional Paulis, if it has any.
    """

    clock: Clock
    ions: tuple[int, ...]
    sections: tuple[tuple[Event, ...], ...]
    flow: Flow
    notes: tuple[str, ...]
    corrections: str | None

    @property
    def events(self) -> Iterator[Event]:
        """Every stored event, once."""
        return (event for section in self.sections for event in section)

    def section_ticks(self, section: int) -> int:
        return sum(event.ticks for event in self.sections[section])

    @property
    def ticks(self) -> int:
        """The length of the experiment, repeats included."""
        return sum(runs * self.section_ticks(section) for section, runs in run_counts(self.flow).items())


def build_timeline(
    program: PulseProgram, clock: Clock, selection: Selection | None = None, *, stored_carrier: bool = False
) -> Timeline:
    """The timeline of a valid program. Phases count from a carrier that runs on through the whole experiment.

    With `stored_carrier`, for electronics that replay the carrier from memory, they count from one that starts at
    phase zero with each section. Sections then end in a `Wait` that closes the carrier or, where no short one can,
    in pulses that make up for its jump.
    """
    selection = selection or Selection()
    ions, slot_numbers = selection.ions_in(program), selection.slots_in(program)
    program = selection.excerpt(program)
    carriers_hz = {ion: float(program.device.carriers_hz[ion]) for ion in program.qubit_on}
    period = _common_period(set(carriers_hz.values()), clock) if stored_carrier else 1

    def retimed(slot: Slot) -> tuple[Pulse, ...]:
        return retimed_pulses(program, slot, _played_s(slot.duration_s, clock))

    def closed(builder: SectionBuilder) -> list[Event]:
        events = builder.close_with_slip(carriers_hz) if period is None else _padded(builder.close(), period, clock)
        return [_selected(event, set(ions), slot_numbers) for event in events if event.ticks]

    built, flow = built_sections(program, program.device, clock, retimed, closed), _grouped(_played_flow(program))[1]
    sections = {blocks[0]: tuple(events) for blocks, events in built.items() if events}
    flow = _renumbered(_simplified(flow, set(sections)), {first: index for index, first in enumerate(sections)})
    notes = _rounding_notes(program, clock)
    notes += supply_notes(program.device, (event for events in sections.values() for event in events))
    if period is None:
        notes.append("The carriers share no short period, so each section ends in pulses that make up their phase.")
    if (corrections := corrections_csv(program)) is not None:
        notes.append(FEEDBACK_NOTE)
    return Timeline(clock, ions, tuple(sections.values()), flow, tuple(notes), corrections)


def supplied_timeline(program: PulseProgram, selection: Selection) -> Timeline | None:
    """For a format that plays no pulse: the timeline, if the lab must shelve or cool in it."""
    if not (program.device.shelves or program.device.cools):
        return None
    return build_timeline(
        replace(program, device=unlimited(program.device)), Clock.of(program.device.electronics), selection
    )


def unlimited(device: Device) -> Device:
    """For timing alone: a pulse that the beams cannot give would still take its time."""
    return device if device.beams.largest_rabi_hz is None else device.replace(beams={"largest_rabi_hz": None})


def _played_s(duration_s: float, clock: Clock) -> float:
    played_s = clock.ticks(duration_s) / clock.rate_hz
    return duration_s if isclose(played_s, duration_s, rel_tol=1e-10) else played_s


def built_sections(
    program: PulseProgram,
    device: Device,
    clock: Clock,
    pulses_of: Callable[[Slot], Sequence[Pulse]] = lambda slot: slot.pulses,
    close: Callable[[SectionBuilder], list[Event]] = SectionBuilder.close,
) -> dict[tuple[int, ...], list[Event]]:
    """The events of each section, by its blocks. A block with nothing to play is in none.

    A section counts on an ion being reset already only if every section that can come before it leaves it so.
    """
    groups, flow = _grouped(_played_flow(program))
    if not groups:
        return {}
    qubit_ions, first, later = frozenset(program.qubit_on), end_block(flow, 0), successors(flow)
    ahead = futures(program) if device.shelves or device.cools else None
    # A program that opens with a loop, and uses a qubit that it has not reset, counts on starting in |0>.
    unprepared = ahead[first][0].needed if ahead and run_counts(flow)[first] > 1 else frozenset()
    cleared: dict[int, Ions] = {first: qubit_ions - unprepared if unprepared else frozenset()}
    built, waiting = {}, [first]
    while waiting:
        blocks = groups[waiting.pop()]
        order = WindowOrder(device, clock, qubit_ions, cleared[blocks[0]])
        if ahead is None:
            needs = [Future()] * (1 + sum(len(program.slot_numbers(block)) for block in blocks))
        else:
            needs = [*(future for block in blocks for future in ahead[block][1:-1]), ahead[blocks[-1]][-1]]
        builder = SectionBuilder(device, clock, order, needs)
        numbers = (number for block in blocks for number in program.slot_numbers(block))
        for step in (part for block in blocks for whole in program.blocks[block] for part in _parts(whole)):
            if isinstance(step, Slot):
                builder.add_gates(next(numbers), clock.ticks(step.duration_s), pulses_of(step), step.shape)
            elif isinstance(step, _PLAYED):
                builder.add(step)
        built[blocks] = close(builder)
        for following in sorted(later[blocks[0]]):
            if (common := cleared.get(following, qubit_ions) & order.cleared) != cleared.get(following):
                cleared[following] = common
                waiting += [following] * (following not in waiting)
    return {blocks: built[blocks] for blocks in groups.values()}


def _parts(step: Instruction) -> Iterable[Instruction]:
    return (*step.before, step, *step.after) if isinstance(step, Slot) else (step,)


def _played_flow(program: PulseProgram) -> Flow:
    played = {number for number, block in enumerate(program.blocks) if any(isinstance(s, _PLAYED) for s in block)}
    return _simplified(program.flow, played)


def _simplified(flow: Flow, played: set[int]) -> Flow:
    """Without the other blocks, and with neighbouring runs of one body as one repeat."""
    runs: list[tuple[int, Flow]] = []
    for step in flow:
        times, body = (step.count, _simplified(step.body, played)) if isinstance(step, Repeat) else (1, (step,))
        if len(body) == 1 and isinstance(body[0], Repeat):
            times, body = times * body[0].count, body[0].body
        if body and (isinstance(step, Repeat) or step in played):
            runs.append((times + runs.pop()[0] if runs and runs[-1][1] == body else times, body))
    return tuple(step for times, body in runs for step in (body if times == 1 else (Repeat(times, body),)))


def _grouped(flow: Flow) -> tuple[dict[int, tuple[int, ...]], Flow]:
    """Neighbouring blocks that run only once make one section, named after the first. Any other block is its own."""
    runs = run_counts(flow)
    groups: dict[int, tuple[int, ...]] = {block: (block,) for block in runs}
    steps: list[int | Repeat] = []
    for once, neighbours in groupby(flow, lambda step: isinstance(step, int) and runs[step] == 1):
        if once:
            blocks = tuple(groups.pop(block)[0] for block in neighbours if isinstance(block, int))
            groups[blocks[0]] = blocks
            steps.append(blocks[0])
        else:
            steps += neighbours
    return {block: groups[block] for block in runs if block in groups}, tuple(steps)


def _renumbered(flow: Flow, numbers: dict[int, int]) -> Flow:
    return tuple(Repeat(s.count, _renumbered(s.body, numbers)) if isinstance(s, Repeat) else numbers[s] for s in flow)


def _common_period(carriers_hz: set[float], clock: Clock) -> int | None:
    """The fewest playable ticks that hold whole periods of every carrier, if that is a short time."""
    period = lcm(clock.granularity, *((Fraction(hz) / Fraction(clock.rate_hz)).denominator for hz in carriers_hz))
    return period if period <= max(_LONGEST_WAIT_S * clock.rate_hz, clock.granularity) else None


def _padded(events: list[Event], period: int, clock: Clock) -> list[Event]:
    missing = -sum(event.ticks for event in events) % period
    return [*events, Wait(clock.shortest + (missing - clock.shortest) % period)] if missing else events


def _selected(event: Event, ions: set[int], slot_numbers: Sequence[int]) -> Event:
    """An excerpt's event on the chosen ions alone, with the number that its slot has in the whole program."""
    if isinstance(event, Gates):
        return Gates(event.ticks, slot_numbers[event.slot], tuple(pulse for pulse in event.pulses if pulse.ion in ions))
    if isinstance(event, Rotations):
        return replace(event, pulses=tuple(pulse for pulse in event.pulses if pulse.ion in ions))
    if isinstance(event, Window):
        return replace(event, ions=tuple(ion for ion in event.ions if ion in ions))
    return event


def _rounding_notes(program: PulseProgram, clock: Clock) -> list[str]:
    notes, plan, durations = [], program.plan, program.device.durations
    gate_s = _played_s(plan.duration_s, clock)
    if program.slots and gate_s != plan.duration_s:
        notes.append(
            f"The gate time is rounded from {plan.duration_s * 1e6:.9g} to {gate_s * 1e6:.9g} us, "
            f"{clock.ticks(gate_s):,} ticks at {clock.rate_hz / 1e6:.9g} MHz. The bands' spacing follows, from "
            f"{plan.spacing_hz:.9g} to {plan.spacing_hz * plan.duration_s / gate_s:.9g} Hz, and Rabi rates are "
            "retuned to keep every angle."
        )
    wanted = {"single-qubit pulses": durations.pi_pulse_s}
    wanted |= {kind.label: kind.duration_s(durations) for kind in window_kinds(program.device)}
    rounded = [
        f"{name} from {wanted_s * 1e6:.9g} to {played_s * 1e6:.9g} us"
        for name, wanted_s in wanted.items()
        if not isclose(played_s := clock.ticks(wanted_s) / clock.rate_hz, wanted_s, rel_tol=1e-10)
    ]
    return [*notes, f"Times are rounded up to the clock: {', '.join(rounded)}."] if rounded else notes


def retimed_pulses(program: PulseProgram, slot: Slot, duration_s: float) -> tuple[Pulse, ...]:
    """The bands' spacing follows the gate time, to stay on its sweet spot, and the Rabi rates keep each angle."""
    if duration_s == slot.duration_s or not slot.pulses:
        return slot.pulses
    old = program.plan
    new = replace(old, duration_s=duration_s, spacing_hz=old.spacing_hz * old.duration_s / duration_s)
    modes, pairs, bands = program.device.modes, slot.ion_pairs, slot.gate_bands
    before, after = (
        pair_angles_per_hz2(
            modes, pairs, plan.frequencies_hz[bands], plan.motional_phases_rad[bands], plan.duration_s, 0.0, slot.shape
        )
        for plan in (old, new)
    )
    frequencies_hz, phases_rad = new.frequencies_hz.tolist(), new.motional_phases_rad.tolist()
    return tuple(
        replace(
            pulse,
            frequency_hz=frequencies_hz[pulse.band],
            motional_phase_rad=phases_rad[pulse.band],
            rabi_hz=pulse.rabi_hz * gain,
        )
        for pulse, gain in zip(slot.pulses, on_both_ions(np.sqrt(np.abs(before / after))).tolist(), strict=True)
    )
