"""What happens when in a cycle, as the exports play it."""

from typing import NamedTuple

from ...hardware.machine.window_kinds import COOLING, DETECTION, RESET, RETURN, SHELVING
from ...ir import PulseProgram
from ..export.sequence.events import Event, Gates, Rotations, Window
from ..verification.clock import played_sections, played_time
from ..wording import time_text

GATES, PULSES = "gates", "single-qubit pulses"
_WINDOW_LETTERS = {SHELVING: "s", DETECTION: "D", COOLING: "C", RESET: "0", RETURN: "r"}
_LETTERS = {GATES: "=", PULSES: ".", **{kind.label: letter for kind, letter in _WINDOW_LETTERS.items()}}
_BAR_WIDTH = 72


class TimedEvent(NamedTuple):
    """One event: what it is, when it starts, how long it lasts, and on how many ions."""

    name: str
    start_s: float
    duration_s: float
    ions: int


def cycle_spans(program: PulseProgram) -> list[TimedEvent]:
    """The section that holds the cycle, or else the longest. One that runs only once may hold several cycles."""
    time_s, spans, start_s = played_time(program), [], 0.0
    sections = played_sections(program)
    if not sections:
        return []
    section = max(sections, key=lambda each: (program.cycle_block in each.blocks, sum(map(time_s, each.events))))
    for event in section.events:
        if event.ticks and (found := _name_and_ions(event)):
            spans.append(TimedEvent(found[0], start_s, time_s(event), found[1]))
        start_s += time_s(event)
    return spans


def _name_and_ions(event: Event) -> tuple[str, int] | None:
    if isinstance(event, Window):
        return event.kind.label, len(event.ions)
    if isinstance(event, Gates | Rotations):
        return GATES if isinstance(event, Gates) else PULSES, len(event.pulses)
    return None


def by_name(spans: list[TimedEvent]) -> dict[str, list[TimedEvent]]:
    """In the order in which a lab runs them."""
    return {name: own for name in _LETTERS if (own := [span for span in spans if span.name == name])}


def timeline_lines(program: PulseProgram) -> list[str]:
    """A bar of letters, and its key. A window takes at least one letter, if the bar has room for them all."""
    if not (spans := cycle_spans(program)):
        return []
    total_s, bar = sum(span.duration_s for span in spans), ""
    has_room = sum(span.name not in (GATES, PULSES) for span in spans) <= _BAR_WIDTH // 4
    for name, start_s, duration_s, _ in spans:
        width = round(_BAR_WIDTH * (start_s + duration_s) / total_s) - round(_BAR_WIDTH * start_s / total_s)
        bar += _LETTERS[name] * max(width, has_room and name not in (GATES, PULSES))
    key = [
        f"{_LETTERS[name]} {name} {time_text(sum(span.duration_s for span in own))}"
        for name, own in by_name(spans).items()
    ]
    return [f"|{bar}| {time_text(total_s)}", *(", ".join(key[first : first + 4]) for first in range(0, len(key), 4))]
