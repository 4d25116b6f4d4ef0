"""The order in which blocks run. Circuits and programs store each block once and list them by index."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass
from numbers import Integral

import stim

from ...files.errors import InputError, InvalidProgram
from .records import Record

MAX_NESTING = 16
MAX_REPEATS = 10**9
# The most blocks in a pattern that is folded into a repeat.
_LONGEST_PATTERN = 8


@dataclass(frozen=True, slots=True)
class Repeat(Record):
    """A loop in a flow.

    Args:
        count: How many times the body runs.
        body: Block indices and further repeats.
    """

    count: int
    body: tuple["int | Repeat", ...]


Flow = tuple[int | Repeat, ...]


def run_counts(flow: Flow) -> Counter[int]:
    """How often each block runs, found without unrolling."""
    counts: Counter[int] = Counter()
    for step in flow:
        if isinstance(step, Repeat):
            counts.update({block: runs * step.count for block, runs in run_counts(step.body).items()})
        else:
            counts[step] += 1
    return counts


def unrolled(flow: Flow, *, most_passes: int = MAX_REPEATS, backwards: bool = False) -> Iterator[int]:
    """Block indices in the order that they run. Two passes of a repeat show every way in which one follows another."""
    for step in reversed(flow) if backwards else flow:
        if isinstance(step, Repeat):
            for _ in range(min(step.count, most_passes)):
                yield from unrolled(step.body, most_passes=most_passes, backwards=backwards)
        else:
            yield step


def unrolled_length(blocks: Sequence[Sized], flow: Flow) -> int:
    """The steps that the flow runs. A block counts as one more, since even an empty one takes time to follow."""
    return sum(runs * (1 + len(blocks[block])) for block, runs in run_counts(flow).items())


def cut_short(flow: Flow, period: int) -> Flow:
    """With each repeat run fewer than two periods. A count keeps its remainder, since a parity may turn with it."""
    return tuple(
        Repeat(min(step.count, period + step.count % period), cut_short(step.body, period))
        if isinstance(step, Repeat)
        else step
        for step in flow
    )


def repeat_of(count: int, body: Flow) -> Repeat:
    if len(body) == 1 and isinstance(body[0], Repeat):
        return Repeat(count * body[0].count, body[0].body)
    return Repeat(count, body)


def folded(flow: Iterable[int | Repeat]) -> Flow:
    """With neighbouring passes of one body joined into a repeat."""
    items: list[int | Repeat] = []
    for item in flow:
        items.append(item)
        while _fold_end(items):
            pass
    return tuple(items)


def _fold_end(flow: list[int | Repeat]) -> bool:
    """Join the last items into a repeat, if they are passes of one body."""
    last = flow[-1]
    if isinstance(last, Repeat):
        if len(flow) > 1 and isinstance(before := flow[-2], Repeat) and before.body == last.body:
            flow[-2:] = [Repeat(before.count + last.count, last.body)]
            return True
        if tuple(flow[-1 - len(last.body) : -1]) == last.body:
            flow[-1 - len(last.body) :] = [Repeat(last.count + 1, last.body)]
            return True
    for length in range(1, min(len(flow), _LONGEST_PATTERN + 1)):
        body, before = tuple(flow[-length:]), flow[-length - 1]
        if isinstance(before, Repeat) and before.body == body:
            flow[-length - 1 :] = [Repeat(before.count + 1, body)]
            return True
        if tuple(flow[-2 * length : -length]) == body:
            flow[-2 * length :] = [repeat_of(2, body)]
            return True
    return False


def assemble(flow: Flow, block_circuit: Callable[[int], stim.Circuit]) -> stim.Circuit:
    """One stim circuit from the blocks' circuits, with the repeats kept."""
    circuit = stim.Circuit()
    for step in flow:
        if isinstance(step, Repeat):
            circuit.append(stim.CircuitRepeatBlock(step.count, assemble(step.body, block_circuit)))
        else:
            circuit += block_circuit(step)
    return circuit


def describe_flow(flow: Flow) -> str:
    """For instance `0 1 2 8x(1 3) 4`."""
    return " ".join(f"{s.count}x({describe_flow(s.body)})" if isinstance(s, Repeat) else str(s) for s in flow)


def check_repeats(count: int, outer_runs: int, depth: int) -> None:
    """Refuse a repeat at this depth, inside repeats that run `outer_runs` times, if it is beyond the limits."""
    if depth >= MAX_NESTING:
        raise InvalidProgram(f"Repeats are nested more than {MAX_NESTING} deep. Merge the outer ones into one count.")
    if not 1 <= count * outer_runs <= MAX_REPEATS:
        raise InvalidProgram(
            f"A repeat of {count:,} runs its body {count * outer_runs:,} times in all. "
            f"Keep that between 1 and {MAX_REPEATS:,}."
        )


def checked_cycles(cycles: object) -> int:
    """A count of cycles that the user gave."""
    if not isinstance(cycles, Integral) or isinstance(cycles, bool) or not 1 <= int(cycles) <= MAX_REPEATS:
        raise InputError(f"The number of cycles is {cycles!r}. Give a whole number from 1 to {MAX_REPEATS:,}.")
    return int(cycles)


def validate_flow(flow: Flow, block_count: int) -> None:
    """Every index names a block, every block runs, and repeats are within the limits."""

    def walk(steps: Flow, runs: int, depth: int) -> None:
        for step in steps:
            if isinstance(step, Repeat):
                check_repeats(step.count, runs, depth)
                walk(step.body, runs * step.count, depth + 1)
            elif not 0 <= step < block_count:
                raise InvalidProgram(f"The flow names block {step}; the blocks are 0 to {block_count - 1}.")

    walk(flow, 1, 0)
    if idle := set(range(block_count)) - set(run_counts(flow)):
        raise InvalidProgram(f"Block {min(idle)} never runs. Add it to the flow or remove it.")
