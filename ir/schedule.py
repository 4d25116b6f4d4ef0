"""The third level: each gate in a time slot and a band."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..files.errors import InvalidProgram
from .circuit import Block, Gate, dependencies, describe_operation
from .operations.band_plans import BandPlan
from .placement import Placement


class BandedGate(NamedTuple):
    """A gate in a slot.

    Args:
        operation: Its index in the circuit's block.
        band: Its band's number in the plan.
    """

    operation: int
    band: int


@dataclass(frozen=True)
class BlockSchedule:
    """When each operation of one block runs.

    Args:
        slots: The gates of each slot.
        gaps: For each slot, the indices of the other operations that run before it. One more gap ends the block.
    """

    slots: tuple[tuple[BandedGate, ...], ...]
    gaps: tuple[tuple[int, ...], ...]

    def running_order(self) -> list[int]:
        """The indices of the block's operations, in the order that they run."""
        order = list(self.gaps[0])
        for slot, gap in zip(self.slots, self.gaps[1:], strict=True):
            order += [*(gate.operation for gate in slot), *gap]
        return order


@dataclass(frozen=True)
class Schedule:
    """A placed circuit with each gate in a slot and a band.

    Args:
        placement: The circuit on its ions.
        plan: The bands.
        blocks: A schedule for each block of the circuit.
        remarks: What the strategy traded.
    """

    placement: Placement
    plan: BandPlan
    blocks: tuple[BlockSchedule, ...]
    remarks: tuple[str, ...] = ()

    def validate(self) -> None:
        """Raise `InvalidProgram` unless every operation runs once, in an allowed order, and nothing collides."""
        circuit = self.placement.circuit
        self.placement.validate()
        self.plan.validate(self.placement.device)
        if len(self.blocks) != len(circuit.blocks):
            raise InvalidProgram(f"The schedule has {len(self.blocks)} blocks and the circuit {len(circuit.blocks)}.")
        for number, (block, schedule) in enumerate(zip(circuit.blocks, self.blocks, strict=True)):
            _validate_order(f"Block {number}", block, schedule, circuit.reorderable)
            for index, slot in enumerate(schedule.slots):
                gates = [block[gate.operation] for gate in slot]
                ions = self.placement.ion_pairs(gate for gate in gates if isinstance(gate, Gate))
                validate_slot(f"Block {number}, slot {index}", ions.ravel().tolist(), [g.band for g in slot], self.plan)

    def dump(self) -> str:
        """Every operation with its slot and band, as text."""
        lines = [str(self.plan)]
        for number, (block, schedule) in enumerate(zip(self.placement.circuit.blocks, self.blocks, strict=True)):
            lines.append(f"block {number}")
            for index, gap in enumerate(schedule.gaps):
                lines += [f"  {describe_operation(block[operation])}" for operation in gap]
                for gate in schedule.slots[index] if index < len(schedule.slots) else ():
                    lines.append(f"  slot {index} band {gate.band}: {describe_operation(block[gate.operation])}")
        return "\n".join(lines)


def validate_slot(place: str, ions: Sequence[int], bands: Sequence[int], plan: BandPlan) -> None:
    """No ion is driven twice, and each gate has a band of the plan: its own, unless the plan reuses bands."""
    if twice := [ion for ion, count in Counter(ions).items() if count > 1]:
        raise InvalidProgram(f"{place}: ion {twice[0]} is driven twice. Move one of its gates to another slot.")
    for band, count in Counter(bands).items():
        if not 0 <= band < plan.count:
            raise InvalidProgram(f"{place}: there is no band {band}. The plan has bands 0 to {plan.count - 1}.")
        if count > 1 and not plan.reuse:
            raise InvalidProgram(f"{place}: {count} gates collide in band {band}. Give each its own.")


def _validate_order(place: str, block: Block, schedule: BlockSchedule, reorderable: bool) -> None:
    if len(schedule.gaps) != len(schedule.slots) + 1:
        raise InvalidProgram(f"{place}: {len(schedule.slots)} slots need {len(schedule.slots) + 1} gaps around them.")
    order = schedule.running_order()
    counts = Counter(order)
    if unknown := set(counts) - set(range(len(block))):
        raise InvalidProgram(f"{place}: there is no operation {min(unknown)}.")
    in_slots = {gate.operation for slot in schedule.slots for gate in slot}
    for index, operation in enumerate(block):
        if counts[index] != 1:
            raise InvalidProgram(f"{place}: {describe_operation(operation)} runs {counts[index]} times, not once.")
        if isinstance(operation, Gate) != (index in in_slots):
            raise InvalidProgram(f"{place}: {describe_operation(operation)}: gates go in slots and the rest in gaps.")
    position = {operation: index for index, operation in enumerate(order)}
    for earlier, later in dependencies(block, reorderable):
        if position[earlier] > position[later]:
            raise InvalidProgram(
                f"{place}: {describe_operation(block[later])} runs before {describe_operation(block[earlier])}, "
                "but must come after it."
            )
