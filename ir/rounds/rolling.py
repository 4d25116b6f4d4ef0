"""A circuit cut at the ends of its cycles, with equal cycles stored once. The steps and their order stay the same."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, zip_longest

import stim

from ...files.errors import InvalidProgram
from ..operations.flow import Repeat, folded, repeat_of, run_counts, validate_flow
from .cycles import Excerpt, LongLoop, find_cycles
from .stim_steps import Piece, Pieces, Step, as_written, gives_result, steps_of

# Sums of coordinates that are whole multiples of this are exact.
_COORDINATE_GRID = 2.0**-10


def rolled(circuit: stim.Circuit) -> tuple[Pieces, int | None]:
    """The noiseless circuit's pieces, and its cycles: None if its loops are nested too deep to count them."""
    steps = steps_of(circuit)
    written = as_written(steps)
    if (excerpt := Excerpt.of(steps)) is None:
        return written, None
    cycles = find_cycles(excerpt)
    if cycles.number == 1 or _repeats_its_cycle(written, cycles.number):
        return written, cycles.number
    pieces = _stored_once(excerpt, _round_ends(excerpt, cycles.closing))
    try:
        validate_flow(pieces.flow, len(pieces.blocks))
    except InvalidProgram:  # Folding took a repeat past the limits.
        return written, cycles.number
    return pieces, cycles.number


def _repeats_its_cycle(written: Pieces, cycles: int) -> bool:
    """Whether one loop holds every cycle, so that the user has said where each starts."""
    repeated = [
        (runs, any(map(gives_result, written.blocks[block])))
        for block, runs in run_counts(written.flow).items()
        if runs > 1 and any(step.kind in ("gate", "product") for step in written.blocks[block])
    ]
    return repeated == [(cycles, True)]


def _round_ends(excerpt: Excerpt, closing: list[int]) -> set[int]:
    """Where each round ends, and where the preparation does."""
    steps, measurements = excerpt.steps, Counter(step.qubits for step in excerpt.steps if step.kind == "measure")
    ends = [_round_end(excerpt, check, measurements) for check in closing]
    if len(ends) < 2:
        return set(ends)
    preparation = _preparation_end(steps[: ends[0]], steps[ends[0] : ends[1]])
    before_last, last = (_acting(steps[start:end]) for start, end in list(pairwise([preparation, *ends]))[-2:])
    if before_last != last and not any(step.kind in ("gate", "product") for step in steps[ends[-1] :]):
        ends.pop()  # A last round of its own may share its detection with the readout.
    return {preparation, *ends, *(seam for end in ends for seam in _seams_before_a_gate(excerpt, end))}


def _seams_before_a_gate(excerpt: Excerpt, place: int) -> Iterator[int]:
    """What stands between one loop and the next stays apart from both."""
    while place < len(excerpt.steps) and excerpt.steps[place].kind not in ("gate", "product", "measure"):
        place += 1
        if place in excerpt.seams:
            yield place


def _round_end(excerpt: Excerpt, check: int, measurements: Counter[tuple[int, ...]]) -> int:
    """After the round's measurements: where a loop's body ends, or else after all that reads them."""
    steps, measured = excerpt.steps, {excerpt.steps[check].qubits}
    after_measuring = after_reading = place = check + 1
    while place < len(steps) and (step := steps[place]).kind not in ("gate", "product"):
        if step.kind == "measure":
            if measurements[step.qubits] == 1 or step.qubits in measured:
                break
            measured.add(step.qubits)
            after_measuring = place + 1
        place += 1
        if step.kind in ("measure", "feedback", "annotation"):
            after_reading = place
    return next((seam for seam in range(after_measuring, place + 1) if seam in excerpt.seams), after_reading)


def _preparation_end(first: list[Step], second: list[Step]) -> int:
    """Where the first round starts to do what the second does; failing that, after any gates that the second lacks."""
    places = [place for place, step in enumerate(first) if step.kind != "annotation"]
    if (acting := _acting(second)) == _acting(first)[-len(acting) :]:
        return places[-len(acting)]
    gates = [step for step in second if step.kind in ("gate", "product")]
    places = [place for place, step in enumerate(first) if step.kind in ("gate", "product")]
    if len(places) > len(gates) > 0 and [first[place] for place in places[-len(gates) :]] == gates:
        return places[-len(gates) - 1] + 1
    return 0


def _acting(steps: Iterable[Step]) -> list[Step]:
    return [step for step in steps if step.kind != "annotation"]


def _stored_once(excerpt: Excerpt, round_ends: set[int]) -> Pieces:
    cuts, repeats = _with_loops_turned(excerpt, round_ends)
    spans = list(pairwise(sorted({0, *cuts, len(excerpt.steps)})))
    pieces = [tuple(excerpt.steps[start:end]) for start, end in spans]
    if not repeats and not any(step.name == "SHIFT_COORDS" for step in excerpt.steps):
        _shift_coordinates(pieces)
    parts = {piece: _gates_apart(piece) for piece in pieces}
    users = Counter(middle for _, middle, _ in parts.values())
    numbers: dict[Piece, int] = {}
    starts: list[int] = []
    flow: list[int | Repeat] = []
    for (start, _), piece in zip(spans, pieces, strict=True):
        for part in filter(None, parts[piece] if users[parts[piece][1]] > 1 else (piece,)):
            starts.append(start)
            flow.append(numbers.setdefault(part, len(numbers)))
    for repeat in repeats:
        first, end = bisect_left(starts, repeat.start), bisect_left(starts, repeat.start + repeat.length)
        flow[first:end], starts[first:end] = [repeat_of(repeat.times, folded(flow[first:end]))], [repeat.start]
    return Pieces(tuple(numbers), folded(flow))


def _with_loops_turned(excerpt: Excerpt, round_ends: set[int]) -> tuple[set[int], list[LongLoop]]:
    """Every cut, and each long loop moved on to the start of a round: (u v)^n is u (v u)^(n - 1) v."""
    cuts, ends, turned = set(round_ends), sorted(round_ends), []
    for loop in excerpt.loops:
        start, end = loop.start, loop.start + loop.length
        # An inner loop must lie whole on one side of the new start.
        latest = min((inner.start for inner in excerpt.loops if start < inner.start < end), default=end - 1)
        first_end = next(iter(ends[bisect_left(ends, start) :]), end)
        if first_end <= latest:
            start = first_end
        elif first_end >= end:  # It holds no round, and stays as it is.
            cuts.update(range(start - 2 * loop.length, end + 2 * loop.length, loop.length))
        cuts.update((start, start + loop.length))
        turned.append(loop._replace(start=start))
    return cuts, turned


def _gates_apart(piece: Piece) -> tuple[Piece, Piece, Piece]:
    """The detectors and the like that open a piece, its middle, and those that close it."""
    acting = [place for place, step in enumerate(piece) if step.kind != "annotation"] or [0]
    return piece[: acting[0]], piece[acting[0] : acting[-1] + 1], piece[acting[-1] + 1 :]


def _shift_coordinates(pieces: list[Piece]) -> None:
    """Make rounds equal that differ only by a steady drift in their detectors' coordinates, as flattened ones do."""
    first = 0
    while first + 2 < len(pieces):
        shift, count = _drift(pieces[first], pieces[first + 1]), 1
        while any(shift) and first + count < len(pieces):
            if pieces[first + count] != _moved(pieces[first], [count * offset for offset in shift]):
                break
            count += 1
        if count > 1:
            pieces[first : first + count] = [(*pieces[first], _shift(shift))] * count
            if first + count < len(pieces):
                pieces[first + count] = (_shift(-count * offset + 0.0 for offset in shift), *pieces[first + count])
        first += count


def _drift(piece: Piece, following: Piece) -> list[float]:
    pairs = [(a.arguments, b.arguments) for a, b in zip(piece, following, strict=False) if a.name == "DETECTOR"]
    before, after = max(pairs, key=lambda pair: len(pair[0]), default=((), ()))
    shift = [new - old for old, new in zip(before, after, strict=False)]
    return shift if all(abs(offset) < 2**20 and offset % _COORDINATE_GRID == 0 for offset in shift) else []


def _moved(piece: Piece, shift: Sequence[float]) -> Piece:
    def moved(coordinates: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(map(sum, zip_longest(coordinates, shift[: len(coordinates)], fillvalue=0.0)))

    return tuple(step._replace(arguments=moved(step.arguments)) if step.name == "DETECTOR" else step for step in piece)


def _shift(offsets: Iterable[float]) -> Step:
    return Step("annotation", "SHIFT_COORDS", (), (), tuple(offsets))
