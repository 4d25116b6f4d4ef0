"""The windows that read and reset some ions, in the order that a lab runs them, given what the program still needs.

Read in place, they are detection, cooling and reset. On a device that shelves, the qubits that must survive are shelved
first and returned last. Its light then reaches every other ion, so each of those ends in |0>, and a later reset of one
that has waited since needs no window. That is how one round trip serves a cycle's detection and the next one's reset.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from ....hardware import Device
from ....hardware.machine.window_kinds import COOLING, DETECTION, RESET, RETURN, SHELVING, WindowKind
from ....ir import Measure, Observable, PulseProgram, Repeat, Reset, Slot
from ....ir.operations.flow import Flow, unrolled
from ..selection import ranges_text
from .events import Clock, Event, Window

Ions = frozenset[int]


class Future(NamedTuple):
    """What the rest of the program asks at some moment: the ions whose state it needs, and whether it has gates."""

    needed: Ions = frozenset()
    has_gates: bool = False


class WindowOrder:
    """One section's windows. `cleared` are the ions that a reset has left in |0> before the program asked for it."""

    def __init__(self, device: Device, clock: Clock, qubit_ions: Ions, cleared: Ions) -> None:
        self._device, self._clock, self._qubit_ions, self.cleared = device, clock, qubit_ions, cleared
        self._has_spare_ions = device.ion_count - len(device.crystal.dead) > len(qubit_ions)

    def windows(self, read: Ions, reset: Ions, after: Future) -> Iterator[Window]:
        """The program reads the ions `read`, and then resets the ions `reset`."""
        needed = after.needed - reset
        free = self._qubit_ions - needed
        cools = self._device.cools and bool(read) and after.has_gates and (bool(free) or self._has_spare_ions)
        if not self._device.shelves:
            steps = (DETECTION, read, bool(read)), (COOLING, free, cools), (RESET, reset, bool(reset))
            yield from (self._window(kind, ions) for kind, ions, happens in steps if happens)
        elif not read and reset <= self.cleared:
            self.cleared -= reset
            yield Window(0, RESET, tuple(sorted(reset)))
        else:
            # A qubit that failed to shelve needs the reset too.
            resets = bool(reset or needed - read or (after.has_gates and free)) or cools
            # An ion that is read and used again can only be shelved once it has been read.
            late = needed & read if resets else frozenset()
            if needed - read:
                yield self._window(SHELVING, needed - read)
            if read:
                yield self._window(DETECTION, read)
            if late:
                yield self._window(SHELVING, late)
            if cools:
                yield self._window(COOLING, free)
            if resets:
                yield self._window(RESET, free, ahead=free - reset)
            if resets and needed:
                yield self._window(RETURN, needed)
            self.cleared = free - reset if resets else frozenset()

    def _window(self, kind: WindowKind, ions: Ions, ahead: Ions = frozenset()) -> Window:
        return Window(self._clock.ticks(kind.duration_s(self._device.durations)), kind, tuple(sorted(ions)), ahead)


def supply_notes(device: Device, events: Iterable[Event]) -> list[str]:
    """What the lab must do in the windows that go beyond reading and resetting."""
    notes, windows = [], [event for event in events if isinstance(event, Window)]
    if shelved := {ion for window in windows if window.kind == SHELVING for ion in window.ions}:
        notes.append(
            f"The lab must supply the light that shelves and returns qubits, on ions {ranges_text(sorted(shelved))}. "
            "Each window lists its own, and the shelving marker is high in both directions. A round trip must leave "
            "no phase on the qubit, and the light of detection and reset must reach every ion that is not shelved."
        )
    if any(window.kind == COOLING for window in windows):
        notes.append(
            "The lab must supply the light that cools every drumhead mode, through the ions that each cooling window "
            "lists and any spare ones" + ("." if device.shelves else ". It must spare the other qubits.")
        )
    return notes


def successors(flow: Flow) -> defaultdict[int, set[int]]:
    """The blocks that can run straight after each block."""
    found: defaultdict[int, set[int]] = defaultdict(set)
    for step in flow:
        if isinstance(step, Repeat):
            for block, later in successors(step.body).items():
                found[block] |= later
            if step.count > 1 and step.body:
                found[end_block(step.body, -1)].add(end_block(step.body, 0))
    for earlier, following in pairwise(step for step in flow if _stored_order((step,))):
        found[end_block((earlier,), -1)].add(end_block((following,), 0))
    return found


def end_block(flow: Flow, end: int) -> int:
    """The block that runs first (`end` is 0) or last (-1)."""
    return _stored_order(flow)[end]


def _stored_order(flow: Flow) -> list[int]:
    return list(unrolled(flow, most_passes=1))


def futures(program: PulseProgram) -> dict[int, list[Future]]:
    """For each block: at its start, before each of its slots, and at its end."""
    order, later = _stored_order(program.flow), successors(program.flow)
    found = {block: [Future()] for block in reversed(order)}
    left, changed = _left_unread(program, order), True
    while changed:
        changed = False
        for block, known in found.items():
            ends = [found[following][0] for following in later[block]] + [Future(left)] * (block == order[-1])
            end = Future(frozenset().union(*(each.needed for each in ends)), any(each.has_gates for each in ends))
            found[block] = _back_through(program, block, end)
            changed |= found[block][0] != known[0]
    return found


def _back_through(program: PulseProgram, block: int, end: Future) -> list[Future]:
    found, needed = [end], set(end.needed)
    for step in reversed(program.blocks[block]):
        if isinstance(step, Slot):
            needed.update(pulse.ion for pulse in step.pulses)
            found.append(Future(frozenset(needed), True))
        elif isinstance(step, Measure):
            needed.add(step.target)
        elif isinstance(step, Reset):
            needed.discard(step.target)
        elif isinstance(step, Observable):
            needed.update(ion for ion, _ in step.paulis)
    return [Future(frozenset(needed), found[-1].has_gates), *reversed(found)]


def _left_unread(program: PulseProgram, order: list[int]) -> Ions:
    """The qubits whose last state is the program's product: those never measured, or entangled since."""
    unread = set(program.qubit_on)
    for step in (step for block in order for step in program.blocks[block]):
        if isinstance(step, Slot):
            unread.update(pulse.ion for pulse in step.pulses)
        elif isinstance(step, Measure):
            unread.discard(step.target)
    return frozenset(unread)
