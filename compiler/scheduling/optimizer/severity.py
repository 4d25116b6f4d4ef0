"""What a fault does to the code: how many detectors it fires, found from the cycle's gates alone.

A decoder's work grows with the detection events that it must explain, whatever their source. So a photon scattered from
an ancilla, which spreads to its check's qubits, counts for more than a wrong result, and light on a spare ion for none.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from ....hardware.faults import sources_on
from ....hardware.faults.fault_source import Conditions, PlayedSlot
from ....hardware.faults.paulis import Leaks
from ....hardware.forces.drive import Drives, entangling_angles_rad, pair_angles_per_hz2, rabi_for_angle_hz
from ....hardware.values import Floats
from ....ir import BandPlan, Circuit
from ...request import Request
from ..visits import unshared
from .gate_arrays import Problem

# A wrong result fires its detector in this round and in the next.
_WRONG_RESULT = 2.0


@dataclass(frozen=True, eq=False)
class Severity:
    """Detection events for one fault of each kind.

    `of_source` is for a gate's faults, with a lit bystander taken as an average qubit. `bystanders` says how often a
    source's fault has one, and `when_lit` what each qubit then counts for. `idle_data` is for all data qubits together.
    A `follower` is a driven ion that another's flip in mid-pulse turns about its gate's axis.
    """

    of_source: dict[str, float]
    bystanders: dict[str, float]
    when_lit: Floats
    ruined_gate: float
    idle_data: float
    follower: float
    idle_ancilla: float = _WRONG_RESULT

    @classmethod
    def of(cls, problem: Problem, request: Request) -> "Severity":
        circuit = problem.circuit
        by_visit, stands_for = unshared(circuit)
        along, across = (_mean_of_visits(events, stands_for) for events in _events(by_visit))
        qubits = sorted(circuit.roles)
        busy = min(problem.mean_visit_slots(problem.start_slots) / problem.slot_count, 1)
        # Outside its visit an ancilla is in a Z state, and a flip is only a wrong result.
        shares = [1.0 if circuit.roles[qubit] == "data" else busy for qubit in qubits]
        when_lit = np.array(
            [share * across[q] + (1 - share) * along[q] for q, share in zip(qubits, shares, strict=True)]
        )
        ends = [qubits[node] for node in problem.nodes.ravel()]
        on_axis, off_axis = fmean(along[qubit] for qubit in ends), fmean(across[qubit] for qubit in ends)
        of_source, bystanders = _by_source(request, on_axis, off_axis, float(when_lit.mean()))
        idle_data = sum(along[qubit] for qubit in qubits if circuit.roles[qubit] == "data")
        return cls(of_source, bystanders, when_lit, 2 * off_axis, idle_data, on_axis)


def _mean_of_visits(events: dict[int, float], stands_for: dict[int, int]) -> dict[int, float]:
    of_qubit: defaultdict[int, list[float]] = defaultdict(list)
    for visit, qubit in stands_for.items():
        of_qubit[qubit].append(events[visit])
    return {qubit: fmean(own) for qubit, own in of_qubit.items()}


def _events(circuit: Circuit) -> tuple[dict[int, float], dict[int, float]]:
    """For each qubit, the mean events of a Pauli along one of its gates' axes, and of one across it."""
    checked: defaultdict[int, list[tuple[int, str]]] = defaultdict(list)
    for gate in circuit.check_gates:
        for qubit, other in (gate.control, gate.target), (gate.target, gate.control):
            if circuit.roles[qubit] == "data" != circuit.roles[other]:
                checked[qubit].append((other, gate.axis_on(qubit)))
    along = {qubit: 1.0 if role == "data" else _WRONG_RESULT for qubit, role in circuit.roles.items()}
    across = dict(along)
    seen_by: defaultdict[int, set[int]] = defaultdict(set)
    for qubit, checks in checked.items():
        counts = Counter(axis for _, axis in checks)
        along[qubit] = fmean(len(checks) - counts[axis] for _, axis in checks)
        across[qubit] = (2 * len(checks) - along[qubit]) / 2  # Each check sees two of the three Paulis.
        for ancilla, axis in checks:
            seen_by[ancilla] |= {other for other, other_axis in checks if other_axis != axis}
    # A hook fires each check that it could with even odds, and one of the two Paulis flips the result too.
    return along, across | {ancilla: (len(others) + _WRONG_RESULT) / 2 for ancilla, others in seen_by.items()}


def _by_source(
    request: Request, on_axis: float, off_axis: float, bystander: float
) -> tuple[dict[str, float], dict[str, float]]:
    """From the Paulis that each source makes of one gate, so that a new source needs no weight of its own."""
    device, plan = request.device, BandPlan.for_device(request.device)
    ions = device.usable_ions[[len(device.usable_ions) // 4, len(device.usable_ions) // 2 or 1]]
    rabi_hz = rabi_for_angle_hz(pair_angles_per_hz2(device.modes, ions, plan.lowest_hz, 0.0, plan.duration_s))
    drives = Drives(ions, np.full(2, plan.lowest_hz), np.minimum(rabi_hz, 1e6).repeat(2), np.zeros(2), plan.duration_s)
    drift_hz = request.noise.drift_hz
    angles_rad = entangling_angles_rad(device.modes, drives, drift_hz)
    slot = PlayedSlot(Conditions(device, request.noise, None, request.phonons), drives, drift_hz, angles_rad)
    of_source, bystanders = {}, {}
    for source in sources_on(device, request.noise):
        total = events = outside = 0.0
        found = source.in_slot(slot)
        if not any(faults.probability.any() for faults in found):  # This gate may miss a resonance that others meet.
            found = [replace(faults, probability=np.ones(len(faults.probability))) for faults in found]
        for faults in found:
            is_outside = np.array([*(ion not in ions for ion, _ in faults.sites), False])
            # A leak spoils the ion's later gates, as a Pauli across the axis does, whatever Pauli its site names.
            is_leak = isinstance(faults, Leaks)
            driven = [on_axis if pauli == "X" and not is_leak else off_axis for _, pauli in faults.sites]
            weights = np.where(is_outside, bystander, [*driven, 0.0])
            total += faults.probability.sum()
            events += faults.probability @ (weights[faults.first] + weights[faults.second])
            outside += faults.probability @ (is_outside[faults.first] | is_outside[faults.second])
        of_source[source.name] = float(events / total) if total else 2 * on_axis
        bystanders[source.name] = float(outside / total) if total else 0.0
    return of_source, bystanders
