"""The modes as a typical slot finds them, once heating and detection have warmed them."""

from collections import Counter
from dataclasses import replace

from ...hardware.phonons.occupations import typical_phonons
from ...ir import Measure
from ...ir.operations.flow import run_counts
from ..request import Request

# Until the slots are chosen, a cycle is taken to have this many of the device's for each gate of its busiest qubit.
_SLOTS_PER_LAYER = 2


def guessed_gates_s(request: Request) -> float:
    """How long a cycle's gates take."""
    circuit = request.circuit
    gates: Counter[int] = Counter()
    for block, runs in run_counts(circuit.flow).items():
        for gate in circuit.gates[block]:
            gates.update({gate.control: runs, gate.target: runs})
    layers = max(gates.values(), default=0) / max(1, circuit.cycles)
    return _SLOTS_PER_LAYER * layers * request.device.bands.gate_time_s


def warmed(request: Request, gates_s: float | None = None) -> Request:
    """With each mode's occupation, if a cycle's gates take this long or as guessed. The top mode heats most."""
    if not request.noise.heats:
        return request
    circuit, cycles = request.circuit, max(1, request.circuit.cycles)
    reads = sum(
        runs
        for block, runs in run_counts(circuit.flow).items()
        for step in circuit.blocks[block]
        if isinstance(step, Measure) and circuit.roles[step.target] != "data"
    )
    gates_s = guessed_gates_s(request) if gates_s is None else gates_s
    phonons = typical_phonons(request.device, request.noise, cycles, gates_s, reads / cycles)
    # Rounded, so that the same inputs give the same program on any computer.
    return replace(request, occupations=tuple(float(f"{each:.3g}") for each in phonons))
