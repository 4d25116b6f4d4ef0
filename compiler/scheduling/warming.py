"""The modes as a typical slot finds them, once heating and detection have warmed them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...hardware.phonons.occupations import typical_phonons
from ...ir import Gate, Measure
from ...ir.operations.flow import run_counts
from ..request import Request

# Until the slots are chosen, a cycle is taken to have this many of the device's for each gate of its busiest qubit.
_SLOTS_PER_LAYER = 2
# New occupations need new spectra, which take seconds, so those that change 2 n + 1 by less than this are not taken up.
_NEAR_ENOUGH = 0.15


def warmed(request: Request, gates_s: float | None = None) -> Request:
    """With each mode's occupation, if a cycle's gates take this long. The top mode heats most."""
    circuit, device = request.circuit, request.device
    if not request.noise.heats:
        return request
    gates: Counter[int] = Counter()
    reads, cycles = 0, max(1, circuit.cycles)
    for block, runs in run_counts(circuit.flow).items():
        for step in circuit.blocks[block]:
            if isinstance(step, Gate):
                gates.update({step.control: runs, step.target: runs})
            reads += runs * (isinstance(step, Measure) and circuit.roles[step.target] != "data")
    if gates_s is None:
        gates_s = _SLOTS_PER_LAYER * device.bands.gate_time_s * max(gates.values(), default=0) / cycles
    phonons = typical_phonons(device, request.noise, cycles, gates_s, reads / cycles)
    if request.phonons is not None and np.allclose(2 * phonons + 1, 2 * request.phonons + 1, rtol=_NEAR_ENOUGH):
        return request
    # Rounded, so that the same inputs give the same program on any computer.
    return replace(request, occupations=tuple(float(f"{each:.3g}") for each in phonons))
