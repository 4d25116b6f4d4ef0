"""The second level: each qubit of a circuit on an ion of a device."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..files.errors import InvalidProgram
from ..hardware import Device
from .circuit import Circuit, Gate


@dataclass(frozen=True)
class Placement:
    """A circuit with each of its qubits on an ion.

    Args:
        circuit: The circuit.
        device: The device whose ions hold it.
        ions: Each qubit's ion.
    """

    circuit: Circuit
    device: Device
    ions: Mapping[int, int]

    def ion_pairs(self, gates: Iterable[Gate]) -> NDArray[np.int64]:
        """One row for each gate: the control's ion and the target's.

        Args:
            gates: Gates of the circuit.
        """
        pairs = [(self.ions[gate.control], self.ions[gate.target]) for gate in gates]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def validate(self) -> None:
        """Raise `InvalidProgram` unless each qubit has a usable ion to itself, and any that the device fixes."""
        if unmatched := set(self.circuit.roles) ^ set(self.ions):
            raise InvalidProgram(f"Qubit {min(unmatched)} is in only one of the circuit and the placement.")
        validate_ions(self.ions, self.device)

    def dump(self) -> str:
        """Each qubit's ion and position, as text."""
        return "\n".join(
            "qubit {} ({}) on ion {} at ({:.2f}, {:.2f}) um".format(
                qubit, self.circuit.roles[qubit], ion, *self.device.positions_um[ion]
            )
            for qubit, ion in sorted(self.ions.items())
        )


def validate_ions(ions: Mapping[int, int], device: Device) -> None:
    """Each qubit has a usable ion to itself, and the one that the device fixes for it, if any."""
    usable = set(device.usable_ions.tolist())
    holders = Counter(ions.values())
    fixed = device.fixed_placement
    for qubit, ion in ions.items():
        if ion not in usable:
            raise InvalidProgram(f"Qubit {qubit} is on ion {ion}, which is dead, reserved or not in the crystal.")
        if holders[ion] > 1:
            raise InvalidProgram(f"Qubit {qubit} shares ion {ion} with another qubit. Give each its own.")
        if fixed.get(qubit, ion) != ion:
            raise InvalidProgram(f"Qubit {qubit} is on ion {ion}, but the device fixes it on ion {fixed[qubit]}.")
