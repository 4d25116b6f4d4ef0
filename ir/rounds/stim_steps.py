"""A stim circuit as single steps, so that it reads the same however its instructions were fused."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import Literal, NamedTuple

import stim

from ...files.errors import InputError
from ..operations.flow import Flow, Repeat, check_repeats
from ..operations.instructions import stim_arguments, stim_tag
from .gate_tags import tag_complaint

# A "product" measures several qubits at once, "feedback" reads a bit or adds a constant one, and a "turn" is a
# single-qubit gate.
StepKind = Literal["gate", "product", "measure", "reset", "turn", "feedback", "annotation"]

_QUBIT_NUMBER = re.compile(r"(?<![\[\d-])\d+")
ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")
_WITHOUT_EFFECT = ("TICK", "QUBIT_COORDS", "I_ERROR", "II_ERROR")


class Step(NamedTuple):
    """An instruction on one group of targets, which are stim's words: `3`, `!3`, `X0*Z1`, `rec[-1]` or `sweep[0]`."""

    kind: StepKind
    name: str
    targets: tuple[str, ...]
    qubits: tuple[int, ...]
    arguments: tuple[float, ...] = ()
    tag: str = ""


class Loop(NamedTuple):
    times: int
    body: "Sequence[Step | Loop]"


Piece = tuple[Step, ...]


class Pieces(NamedTuple):
    """Straight runs of steps, and the flow in which they run."""

    blocks: tuple[Piece, ...]
    flow: Flow


def steps_of(circuit: stim.Circuit, outer_runs: int = 1, depth: int = 0) -> list[Step | Loop]:
    """Without noise, ticks, qubits' coordinates, and tags other than those of detectors and observables."""
    steps: list[Step | Loop] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            check_repeats(item.repeat_count, outer_runs, depth)
            steps.append(Loop(item.repeat_count, steps_of(item.body_copy(), outer_runs * item.repeat_count, depth + 1)))
        else:
            steps += _instruction_steps(item)
    return steps


def piece_of(lines: Iterable[str]) -> Piece:
    """The steps of lines that hold no REPEAT."""
    circuit = stim.Circuit("\n".join(lines) + "\n")  # stim never returns from a tag that is open where the text ends.
    return tuple(step for step in steps_of(circuit) if isinstance(step, Step))


def _instruction_steps(item: stim.CircuitInstruction) -> Sequence[Step]:
    name = item.name
    if item.tag and (complaint := tag_complaint(name, item.tag)):
        raise InputError(complaint)
    if not (size := _group_size(name)):
        return ()
    # Tags and arguments may hold spaces, but a tag holds no "]" and arguments no ")".
    words = str(item).split("]", 1)[1] if item.tag else str(item)[len(name) :]
    targets = words.rpartition(")")[2].split()
    if name in ANNOTATIONS:
        qubits = tuple(int(word.lstrip("!")[1:]) for word in targets if not word.endswith("]"))
        tag = item.tag * (name != "SHIFT_COORDS")
        return [Step("annotation", name, tuple(targets), qubits, tuple(item.gate_args_copy()), tag)]
    if name.startswith("HERALDED"):
        name, targets = "MPAD", ["0"] * len(targets)
    return [_step(name, tuple(targets[first : first + size])) for first in range(0, len(targets), size)]


@cache
def _group_size(name: str) -> int:
    """0 for an instruction that does nothing to a noiseless circuit."""
    gate = stim.gate_data(name)
    if name in _WITHOUT_EFFECT or (gate.is_noisy_gate and not gate.produces_measurements):
        return 0
    return 2 if gate.is_two_qubit_gate else 1


@lru_cache(2**16)
def _step(name: str, targets: tuple[str, ...]) -> Step:
    if name == "MPAD":
        return Step("feedback", name, targets, ())
    gate = stim.gate_data(name)
    qubits = tuple(dict.fromkeys(map(int, _QUBIT_NUMBER.findall(" ".join(targets)))))
    kind: StepKind
    if any(word.endswith("]") for word in targets):
        kind = "feedback"
    elif len(qubits) > 1:
        kind = "product" if gate.produces_measurements else "gate"
    else:
        kind = "measure" if gate.produces_measurements else "reset" if gate.is_reset else "turn"
    return Step(kind, name, targets, qubits)


def gives_result(step: Step) -> bool:
    return step.kind in ("measure", "product") or step.name == "MPAD"


def resets(step: Step) -> bool:
    return step.kind == "reset" or step.name.startswith("MR")


def renumbered(word: str, nodes: Mapping[int, int]) -> str:
    """A target with each of its qubits' numbers replaced."""
    return str(nodes[int(word)]) if word.isdigit() else _QUBIT_NUMBER.sub(lambda q: str(nodes[int(q[0])]), word)


def packed(pieces: Pieces) -> tuple[Pieces, list[int]]:
    """The circuit on qubits 0, 1, 2 and so on, since stim keeps room for all up to the largest; and the old numbers."""
    qubits = sorted({qubit for block in pieces.blocks for step in block for qubit in step.qubits})
    nodes = {qubit: node for node, qubit in enumerate(qubits)}

    def moved(step: Step) -> Step:
        targets = tuple(renumbered(word, nodes) for word in step.targets) if step.qubits else step.targets
        return step._replace(targets=targets, qubits=tuple(nodes[qubit] for qubit in step.qubits))

    return Pieces(tuple(tuple(map(moved, block)) for block in pieces.blocks), pieces.flow), qubits


def lines_of(piece: Piece) -> Iterator[str]:
    """In stim's language, with floats in full and neighbouring steps of one name on one line."""
    for name, steps in groupby(piece, lambda step: step.name):
        if name in ANNOTATIONS:
            for step in steps:
                arguments = stim_arguments(step.arguments).replace(".0,", ",").replace(".0)", ")")
                yield " ".join((f"{name}{stim_tag(step.tag)}{arguments}", *step.targets))
        else:
            yield " ".join((name, *(word for step in steps for word in step.targets)))


def as_written(steps: Sequence[Step | Loop]) -> Pieces:
    """A block for each straight run between the loops."""
    blocks: list[Piece] = []

    def flow_of(items: Sequence[Step | Loop]) -> Flow:
        flow: list[int | Repeat] = []
        for _, group in groupby(items, type):
            run = list(group)
            flow += [Repeat(item.times, flow_of(item.body)) for item in run if isinstance(item, Loop)]
            if piece := tuple(item for item in run if isinstance(item, Step)):
                flow.append(len(blocks))
                blocks.append(piece)
        return tuple(flow)

    flow = flow_of(steps)
    return Pieces(tuple(blocks), flow)


def with_loops(blocks: Sequence[Piece], flow: Flow) -> list[Step | Loop]:
    steps: list[Step | Loop] = []
    for item in flow:
        steps += [Loop(item.count, with_loops(blocks, item.body))] if isinstance(item, Repeat) else blocks[item]
    return steps
