"""The Clifford circuit that a program's pulses perform, found from their parameters alone."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from math import pi

import stim

from ...files.errors import InvalidProgram
from ...hardware.values import Floats
from ..circuit import then
from ..operations.flow import assemble
from ..operations.instructions import retargeted, stim_line
from ..operations.pulses import FrameUpdate, Instruction, Rotation, Slot
from ..storage.content import ProgramContent
from .gate_rules import missed_angles

_ABOUT_X = ("I", "SQRT_X", "X", "SQRT_X_DAG")
_ABOUT_Z = ("I", "S", "Z", "S_DAG")


def native_circuit(program: ProgramContent) -> stim.Circuit:
    """`SQRT_XX` is the only two-qubit gate. Each slot's gates stand between two `TICK`s."""
    angles_rad = gate_angles_rad(program)
    return assemble(program.flow, cache(lambda block: stim.Circuit("\n".join(block_lines(program, block, angles_rad)))))


def gate_angles_rad(program: ProgramContent) -> list[Floats]:
    """Those of each slot's gates. Raises `InvalidProgram` if one misses pi/4, and so is no Clifford gate."""
    if missed := next(missed_angles(program.undisturbed_slots), None):
        raise InvalidProgram(missed)
    return [slot.angle_rad for slot in program.undisturbed_slots]


def block_lines(
    program: ProgramContent, block: int, angles_rad: Sequence[Floats], number_of: Callable[[int], int] = int
) -> list[str]:
    """A block in stim's language, with each ion written as `number_of(ion)`. Only the angles' signs are read."""
    slots, lines = iter(program.slot_numbers(block)), []
    for step in program.blocks[block]:
        if isinstance(step, Slot):
            lines += local_lines(step.before, number_of)
            lines += ["TICK", *_entangling_lines(step, angles_rad[next(slots)], number_of), "TICK"]
            lines += local_lines(step.after, number_of)
        else:
            lines += local_lines([step], number_of)
    return lines


def local_lines(instructions: Iterable[Instruction], number_of: Callable[[int], int] = int) -> list[str]:
    """Instructions other than slots, in stim's language."""
    return [
        f"{clifford_of(step)} {number_of(step.target)}"
        if isinstance(step, Rotation | FrameUpdate)
        else stim_line(retargeted(step, number_of))
        for step in instructions
        if not isinstance(step, Slot)
    ]


def clifford_of(step: Rotation | FrameUpdate) -> str:
    """stim's name for a rotation or frame update."""
    turns = _quarter_turns(step.angle_rad, step.target)
    if isinstance(step, FrameUpdate):
        return _ABOUT_Z[turns]
    axis = _quarter_turns(step.phase_rad, step.target)
    return then(then(_ABOUT_Z[-axis], _ABOUT_X[turns]), _ABOUT_Z[axis])


def _quarter_turns(angle_rad: float, ion: int) -> int:
    turns = round(angle_rad / (pi / 2))
    if abs(angle_rad - turns * pi / 2) > 1e-9:
        raise InvalidProgram(
            f"Ion {ion} has an angle or phase of {angle_rad} rad. A Clifford needs a multiple of pi/2."
        )
    return turns % 4


def _entangling_lines(slot: Slot, angles_rad: Floats, number_of: Callable[[int], int]) -> list[str]:
    into, gates, back = [], [], []
    for (control, target), angle_rad in zip(slot.gates, angles_rad, strict=True):
        gates.append(f"SQRT_XX {number_of(control.ion)} {number_of(target.ion)}")
        # A positive angle is a negative one about the opposite axis of either ion.
        for pulse, flip in ((control, 0), (target, 2 if angle_rad > 0 else 0)):
            if axis := (_quarter_turns(pulse.spin_phase_rad, pulse.ion) + flip) % 4:
                into.append(f"{_ABOUT_Z[-axis]} {number_of(pulse.ion)}")
                back.append(f"{_ABOUT_Z[axis]} {number_of(pulse.ion)}")
    return into + gates + back
