"""Following a logical circuit step by step, into runs of operations that are each stored once."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from itertools import chain, groupby

from ....files.errors import InputError
from ....ir import Repeat
from ....ir.circuit import Block, Operation
from ....ir.operations.flow import Flow, folded, repeat_of
from ..codes import CssCode
from .logical_text import PREPARATIONS, READOUTS, LogicalLoop, LogicalStep, LogicalSteps
from .relabelling import Relabelling

_MOST_STEPS = 20_000
_STAGES = dict.fromkeys(PREPARATIONS, "prepare") | dict.fromkeys(READOUTS, "read") | {"TICK": "cycle"}

Relabellings = Mapping[tuple[str, str], Relabelling]


class Walker(ABC):
    """Blocks are counted from 0, and `numbers` are the file's names for them. `relabellings` go by name and shift.

    Neighbouring steps of a kind share a run, so that they are played together. Preparations and readouts are counted
    in the order that they happen.
    """

    def __init__(self, code: CssCode, numbers: list[int], relabellings: Relabellings) -> None:
        self.code, self._index = code, {number: index for index, number in enumerate(numbers)}
        self._relabellings, self._stored = relabellings, dict[Block, int]()
        self.live: dict[int, int] = {}  # The preparation that each live block came from.
        self.preparations = self.readouts = self._walked = 0

    @abstractmethod
    def prepare(self, block: int, axis: str) -> list[Operation]: ...
    @abstractmethod
    def read(self, block: int, axis: str) -> list[Operation]: ...
    @abstractmethod
    def cnot(self, control: int, target: int) -> list[Operation]: ...
    @abstractmethod
    def relabel(self, block: int, gate: Relabelling) -> list[Operation]: ...
    @abstractmethod
    def cycle(self) -> list[int]: ...
    @abstractmethod
    def state(self) -> Hashable:
        """All else that decides what the next steps give."""

    @property
    def runs(self) -> tuple[Block, ...]:
        return tuple(self._stored)

    def stored(self, operations: Iterable[Operation]) -> list[int]:
        run = tuple(operations)
        return [self._stored.setdefault(run, len(self._stored))] if run else []

    def walk(self, steps: LogicalSteps) -> Flow:
        flow: list[int | Repeat] = []
        for stage, group in groupby(steps, lambda step: isinstance(step, LogicalStep) and _STAGES.get(step.name)):
            operations: list[Operation] = []
            for step in group:
                if isinstance(step, LogicalLoop):
                    flow += self._loop(step)
                    continue
                blocks = self._blocks_of(step)
                if stage == "cycle":
                    flow += self.cycle() if self.live else ()
                else:
                    operations += self._operations(step, *blocks)
            flow += self.stored(operations)
        return folded(flow)

    def _blocks_of(self, step: LogicalStep) -> list[int]:
        self._walked += 1
        if self._walked > _MOST_STEPS:
            raise InputError(
                f"{step.place}: the circuit comes to over {_MOST_STEPS:,} steps, since a REPEAT is written out until "
                "its passes recur, and in full if it prepares or reads a block. Shorten it."
            )
        for number in () if step.name in PREPARATIONS else step.blocks:
            if self._index[number] not in self.live:
                raise InputError(
                    f"{step.place} uses block {number}, which is not prepared, or has been read. Put R or RX before it."
                )
        return [self._index[number] for number in step.blocks]

    def _operations(self, step: LogicalStep, block: int, target: int = -1) -> list[Operation]:
        if step.name in PREPARATIONS:
            self.live[block] = self.preparations
            self.preparations += 1
            return self.prepare(block, PREPARATIONS[step.name])
        if step.name in READOUTS:
            operations = self.read(block, READOUTS[step.name])
            del self.live[block]
            self.readouts += 1
            return operations
        if step.name == "CX":
            return self.cnot(block, target)
        return self.relabel(block, self._relabellings[step.name, step.shift])

    def _loop(self, loop: LogicalLoop) -> list[int | Repeat]:
        """Passes are written out until one starts as an earlier one did. Those since then are the repeat's body."""
        passes: list[Flow] = []
        first_with: dict[Hashable, int] = {}
        while len(passes) < loop.times:
            first = first_with.setdefault((self.preparations, self.readouts, self.state()), len(passes))
            if first < len(passes):
                times, left = divmod(loop.times - first, len(passes) - first)
                body = folded(chain.from_iterable(passes[first:]))
                repeat = (repeat_of(times, body),) if times > 1 and body else body
                passes[first:] = [repeat, *(self.walk(loop.body) for _ in range(left))]
                break
            passes.append(self.walk(loop.body))
        return list(chain.from_iterable(passes))
