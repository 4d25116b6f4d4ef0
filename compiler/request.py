"""What a user asks of the compiler."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isfinite
from typing import Literal, get_args

import numpy as np

from ..files.errors import suggestion
from ..hardware import Device, InputError, Noise
from ..hardware.forces.envelope import EnvelopeName
from ..hardware.values import Floats
from ..ir import Circuit
from ..ir.placement import validate_ions

GoalName = Literal["power", "error"]
MAX_EFFORT = 1000
DEFAULT_ERROR_ALLOWANCE = 1.4


@dataclass(frozen=True)
class Request:
    """What is asked of the compiler. Every pass gets this beside the level that it works on.

    Args:
        circuit: What is to be compiled.
        device: The machine.
        slots: Time slots for one cycle, or None for the compiler's choice.
        power_hz: A ceiling on the peak per-ion Rabi rate, or None.
        noise: What the optimiser guards against.
        effort: The optimiser's steps, as a multiple of the usual.
        seed: Of every random choice.
        error_allowance: For the least power, the gate errors allowed, as a multiple of the paper strategy's.
        placement: The ions of some or all qubits. `pinned` adds those that the device fixes.
        envelope: "sin2", "flat-top", or None for the default.
        goal: "power", "error", or None. `least` says what then follows.
        resting_frames: Whether qubits wait in the frames where dephasing hurts least, or None for the default.
        occupations: The phonons that each drumhead mode is expected to hold, or None for the noise's in all.
    """

    circuit: Circuit
    device: Device
    slots: int | None = None
    power_hz: float | None = None
    noise: Noise = field(default_factory=lambda: Noise.load("conservative"))
    effort: float = 1.0
    seed: int = 0
    error_allowance: float = DEFAULT_ERROR_ALLOWANCE
    placement: Mapping[int, int] = field(default_factory=dict)
    envelope: EnvelopeName | None = None
    goal: GoalName | None = None
    resting_frames: bool | None = None
    occupations: tuple[float, ...] | None = None

    @property
    def pinned(self) -> dict[int, int]:
        """The ion of each of the circuit's qubits whose place the device or the request has chosen."""
        chosen = {**self.device.fixed_placement, **self.placement}
        return {qubit: ion for qubit, ion in chosen.items() if qubit in self.circuit.roles}

    @property
    def phonons(self) -> Floats | None:
        """The `occupations` as an array."""
        return None if self.occupations is None else np.array(self.occupations)

    @property
    def least(self) -> GoalName:
        """What is to be made least. A power budget with no goal is spent on the least error."""
        return self.goal or ("power" if self.power_hz is None else "error")

    def __post_init__(self) -> None:
        if strangers := set(self.placement) - set(self.circuit.roles):
            raise InputError(
                f"The placement names qubit {min(strangers)}, which the circuit does not use. Leave it out."
            )
        validate_ions(self.pinned, self.device)
        for setting, value, choices in ("envelope", self.envelope, EnvelopeName), ("goal", self.goal, GoalName):
            if value is not None and value not in get_args(choices):
                raise InputError(f"There is no {setting} {value!r}. {suggestion(str(value), get_args(choices))}")
        if self.envelope not in (None, *self.device.bands.envelopes):
            raise InputError(
                f"Device {self.device.name} allows the envelopes {list(self.device.bands.envelopes)}. If its "
                f'electronics can play {self.envelope}, write "envelopes: [sin2, flat-top]" under bands.'
            )
        if self.slots is not None and self.slots < 1:
            raise InputError(f"The slot budget is {self.slots}. Give 1 or more.")
        if self.power_hz is not None and not (isfinite(self.power_hz) and self.power_hz > 0):
            raise InputError(f"The power budget is {self.power_hz} Hz. Give a positive one.")
        if not 0 < self.effort <= MAX_EFFORT:
            raise InputError(
                f"The effort is {self.effort}. Give a number above 0 and up to {MAX_EFFORT}; 1 is the default."
            )
        if not 0.1 <= self.error_allowance <= 10:
            raise InputError(f"The error allowance is {self.error_allowance}. Give a multiple from 0.1 to 10.")
        if not 0 <= self.seed < 2**32:
            raise InputError(f"The seed is {self.seed}. Give a whole number from 0 to {2**32 - 1}.")
