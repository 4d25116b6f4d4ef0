"""What the rest of a program needs at each slot and at each block's end, over every way that its flow can go on."""

from collections import defaultdict
from itertools import pairwise

from ....ir import Measure, Observable, PulseProgram, Repeat, Reset, Slot
from ....ir.operations.flow import Flow, unrolled
from .window_order import Future, Ions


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
