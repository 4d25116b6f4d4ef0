"""The noise as a typical slot finds it, once heating and detection have warmed the modes."""

from collections import Counter

from ...hardware import Device, Noise
from ...hardware.phonons.occupations import typical_phonons
from ...hardware.values import Floats
from ...ir import Circuit, Gate, Measure
from ...ir.operations.flow import run_counts

# The slots are not chosen yet. A cycle is taken to have this many of the device's for each gate of its busiest qubit.
_SLOTS_PER_LAYER = 2
# The most that a noise's `mean_phonons` can be.
_MOST_PHONONS = 1000.0


def warm_noise(noise: Noise, device: Device, circuit: Circuit) -> Noise:
    """With one occupation for all modes."""
    if not noise.heats:
        return noise
    return noise.replace(mean_phonons=_rounded(_phonons(noise, device, circuit).mean()))


def warm_occupations(noise: Noise, device: Device, circuit: Circuit) -> tuple[float, ...] | None:
    """Each mode's own. The top mode heats most, and the lowest bands feel it most."""
    if not noise.heats:
        return None
    return tuple(map(_rounded, _phonons(noise, device, circuit)))


def _rounded(phonons: float) -> float:
    """So that the same inputs give the same program on any computer."""
    return min(float(f"{phonons:.3g}"), _MOST_PHONONS)


def _phonons(noise: Noise, device: Device, circuit: Circuit) -> Floats:
    gates: Counter[int] = Counter()
    reads, cycles = 0, max(1, circuit.cycles)
    for block, runs in run_counts(circuit.flow).items():
        for step in circuit.blocks[block]:
            if isinstance(step, Gate):
                gates.update({step.control: runs, step.target: runs})
            reads += runs * (isinstance(step, Measure) and circuit.roles[step.target] != "data")
    gates_s = _SLOTS_PER_LAYER * device.bands.gate_time_s * max(gates.values(), default=0) / cycles
    return typical_phonons(device, noise, cycles, gates_s, reads / cycles)
