"""A program's pulses as Clifford steps on ions. A gate stands for the SQRT_XX nearest to it; its miss is a fault."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import pi

from ...hardware.faults.paulis import Faults
from ...hardware.forces.drive import Real
from ...ir import Clifford, FrameUpdate, InvalidProgram, Rotation, Slot
from ...ir.checks.native import clifford_of
from ...ir.circuit import then
from ...ir.operations.instructions import Common


@dataclass(frozen=True, slots=True)
class Entangle:
    """SQRT_XX on each pair of ions of this slot."""

    slot: int
    pairs: tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class Repump:
    """Each of these ions that has leaked returns to its qubit with this probability, in an unknown state.

    With `fluoresces`, the ions should be shelved during a detection, so the camera sees each one that has leaked.
    """

    ions: tuple[int, ...]
    efficiency: float
    fluoresces: bool = False


NoisyStep = Clifford | Entangle | Repump | Faults | Common


def as_clifford(part: Rotation | FrameUpdate, place: str) -> Clifford:
    try:
        return Clifford(part.target, clifford_of(part))
    except InvalidProgram:
        phase_rad = part.phase_rad if isinstance(part, Rotation) else 0.0
        raise InvalidProgram(
            f"{place}, ion {part.target}: an angle of {part.angle_rad:.9g} rad and a phase of {phase_rad:.9g} rad "
            "make no Clifford gate. Both must be multiples of pi/2."
        ) from None


def merged(cliffords: Iterable[Clifford]) -> dict[int, str]:
    """What a run of single-qubit gates does to each ion."""
    names: dict[int, str] = {}
    for step in cliffords:
        names[step.target] = then(names.get(step.target, "I"), step.name)
    return names


def basis_changes(slot: Slot, number: int, angle_rad: Real) -> tuple[list[Clifford], list[Clifford]]:
    """Into the frame where every force is along X and every angle negative, and back to the circuit's."""
    place = f"Slot {number}"
    # A positive angle is a negative one about the opposite axis of either ion.
    axes = []
    for (control, target), flip in zip(slot.gates, (angle_rad > 0).tolist(), strict=True):
        axes += [(control.ion, control.spin_phase_rad), (target.ion, target.spin_phase_rad + pi * flip)]
    into = [*slot.before, *(FrameUpdate(ion, -axis_rad) for ion, axis_rad in axes if axis_rad)]
    back = [*(FrameUpdate(ion, axis_rad) for ion, axis_rad in axes if axis_rad), *slot.after]
    return [as_clifford(part, place) for part in into], [as_clifford(part, place) for part in back]
