"""What a program is at each level, what makes it valid, and how it is saved.

    Circuit -> Placement -> Schedule -> PulseProgram

Each level is an immutable value with `validate()` and `dump()`.
"""

from ..files.errors import InvalidProgram
from .circuit import Circuit, Clifford, Gate
from .operations.band_plans import BandPlan
from .operations.flow import Repeat
from .operations.instructions import ConditionalPauli, Detector, Measure, Observable, Pad, Reset, ShiftCoordinates
from .operations.pulses import FrameUpdate, Pulse, Rotation, Slot
from .placement import Placement
from .program import PulseProgram
from .schedule import BandedGate, BlockSchedule, Schedule
from .storage.content import PlacedQubit, Provenance

__all__ = [
    "BandPlan",
    "BandedGate",
    "BlockSchedule",
    "Circuit",
    "Clifford",
    "ConditionalPauli",
    "Detector",
    "FrameUpdate",
    "Gate",
    "InvalidProgram",
    "Measure",
    "Observable",
    "Pad",
    "PlacedQubit",
    "Placement",
    "Provenance",
    "Pulse",
    "PulseProgram",
    "Repeat",
    "Reset",
    "Rotation",
    "Schedule",
    "ShiftCoordinates",
    "Slot",
]
