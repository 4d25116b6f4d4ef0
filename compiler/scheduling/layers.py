"""A block's gates as the fewest conflict-free layers, and each block's share of a slot budget."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil

from ...hardware import InputError
from ...ir import Circuit, Gate, Measure
from ...ir.circuit import Block, dependencies
from ..frontends.code_circuit import CodeCircuit
from .colouring import colour_edges, largest_degree
from .visits import gates_by_turn, keeps_turns

Layers = list[list[int]]


@dataclass(frozen=True)
class Precedence:
    """For each operation of a block, those that come directly before and after it."""

    earlier: list[list[int]]
    later: list[list[int]]

    @classmethod
    def of(cls, block: Block, reorderable: bool) -> "Precedence":
        graph = cls([[] for _ in block], [[] for _ in block])
        for first, second in dependencies(block, reorderable):
            graph.earlier[second].append(first)
            graph.later[first].append(second)
        return graph


def fewest_layers(circuit: Circuit, block: int, width: int) -> Layers:
    """The block's gates, by index, in layers of at most `width`. In each turn, X checks come before Z checks."""
    operations, layers = circuit.blocks[block], Layers()
    if isinstance(circuit, CodeCircuit) and block in circuit.check_blocks:
        pairs = {i: (gate.control, gate.target) for i, gate in enumerate(operations) if isinstance(gate, Gate)}
        for turn, of_x in product(gates_by_turn(operations), (True, False)):
            gates = {index: pairs[index] for index in turn if (circuit.roles[pairs[index][1]] == "data") == of_x}
            layers += _check_layers(gates, width)
        return layers
    if keeps_turns(circuit) and len(turns := gates_by_turn(operations)) > 1:
        return _turn_by_turn(operations, turns, circuit.reorderable, width)
    return dependency_layers(circuit, block, width)


def fewest_window_layers(circuit: Circuit, block: int, width: int) -> Layers:
    """Each gate that waits for a measurement also waits for all others that can share that window."""
    operations = circuit.blocks[block]
    graph = Precedence.of(operations, False)
    turn_of: list[int] = []  # The turn of the last gate that each operation comes after,
    next_turn: list[int] = []  # and the first turn in which a gate can come after it.
    turns: defaultdict[int, list[int]] = defaultdict(list)
    for index, operation in enumerate(operations):
        turn, following = (max((of[i] for i in graph.earlier[index]), default=0) for of in (turn_of, next_turn))
        if isinstance(operation, Gate):
            turns[turn := following].append(index)
        turn_of.append(turn)
        next_turn.append(turn + 1 if isinstance(operation, Measure) else following)
    return _turn_by_turn(operations, (turns[turn] for turn in sorted(turns)), circuit.reorderable, width)


def _turn_by_turn(block: Block, turns: Iterable[list[int]], reorderable: bool, width: int) -> Layers:
    layers: Layers = []
    for turn in turns:
        members = set(turn)
        indices = [i for i in range(turn[0], turn[-1] + 1) if i in members or not isinstance(block[i], Gate)]
        own = tuple(block[index] for index in indices)
        found = (_list_schedule(own, Precedence.of(own, free), width) for free in sorted({False, reorderable}))
        layers += [[indices[gate] for gate in layer] for layer in min(found, key=len)]
    return layers


def _check_layers(gates: dict[int, tuple[int, int]], width: int) -> Layers:
    if not gates:
        return []
    indices, edges = list(gates), list(gates.values())
    colours = max(largest_degree(edges), ceil(len(edges) / width))
    return [[indices[edge] for edge in layer] for layer in colour_edges(tuple(edges), colours)]


def dependency_layers(circuit: Circuit, block: int, width: int) -> Layers:
    """List scheduling, longest remaining chain first. It is optimal when the order is fixed and no layer is full."""
    operations = circuit.blocks[block]
    orders = sorted({False, circuit.reorderable})
    return min((_list_schedule(operations, Precedence.of(operations, free), width) for free in orders), key=len)


def _list_schedule(block: Block, graph: Precedence, width: int) -> Layers:
    chain = [0] * len(block)
    for index in reversed(range(len(block))):
        chain[index] = isinstance(block[index], Gate) + max((chain[i] for i in graph.later[index]), default=0)
    waiting = [len(earlier) for earlier in graph.earlier]
    freed = [index for index, count in enumerate(waiting) if not count]
    ready: dict[int, Gate] = {}
    layers: Layers = []

    def finish(index: int) -> None:
        for later in graph.later[index]:
            waiting[later] -= 1
            if not waiting[later]:
                freed.append(later)

    while True:
        while freed:
            index = freed.pop()
            if isinstance(gate := block[index], Gate):
                ready[index] = gate
            else:
                finish(index)
        if not ready:
            return layers
        layer: list[int] = []
        busy: set[int] = set()
        for index in sorted(ready, key=lambda i: (-chain[i], i)):
            qubits = {ready[index].control, ready[index].target}
            if len(layer) < width and not qubits & busy:
                layer.append(index)
                busy |= qubits
                del ready[index]
                finish(index)
        layers.append(layer)


def fewest_cycle_slots(circuit: Circuit, layers: Sequence[Layers]) -> int:
    return max((len(layers[block]) for block in circuit.cycle_blocks), default=0)


def slot_budgets(circuit: Circuit, layers: Sequence[Layers], slots: int | None) -> list[int]:
    """Slots for each block. The budget is the cycle's; other blocks get as many for each of their gates.

    No block gets more slots than it has gates.
    """
    if slots is None or not circuit.cycle_blocks:
        return [len(block_layers) for block_layers in layers]
    if slots < (fewest := fewest_cycle_slots(circuit, layers)):
        raise InputError(
            f"A cycle of {circuit.name!r} does not fit in {slots} slots. It fits in {fewest}: pass --slots {fewest}."
        )
    cycle_gates = len(circuit.gates[circuit.cycle_blocks[0]])
    return [
        min(len(gates), max(len(block_layers), ceil(slots * len(gates) / cycle_gates)))
        for gates, block_layers in zip(circuit.gates, layers, strict=True)
    ]
