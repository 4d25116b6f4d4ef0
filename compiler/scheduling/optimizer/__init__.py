"""The optimising strategy: least power for a slot budget, or least logical error."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ....hardware.faults.candidates import finite_rabi_hz
from ....ir import Circuit, PulseProgram, Schedule
from ...request import Request
from ..paper import place_by_infidelity, place_for_baseline, schedule_by_layers
from ..rabi import band_weights, pair_products
from ..resting import in_resting_frames


def optimize(circuit: Circuit, request: Request) -> Schedule:
    """Placement, slots, bands and resting frames together. Imported late, since the kernels need numba."""
    if not circuit.cycle_blocks:
        return schedule_by_layers(place_by_infidelity(circuit, request), request)
    with ThreadPoolExecutor(1) as pool:
        # The baseline's placement is slow to find, and lets the imports and other work run beside it.
        for_power = request.least != "error"
        by_the_paper = pool.submit(place_for_baseline, circuit, replace(request, placement={})) if for_power else None
        from .least_error import least_error
        from .least_power import least_power
        from .weaknesses import weaknesses_of

        weaknesses = weaknesses_of(circuit, request)
        if by_the_paper is None:
            schedule = least_error(circuit, request, weaknesses)
        else:
            schedule = least_power(circuit, request, weaknesses, by_the_paper)
    return schedule if weaknesses.frames is None else in_resting_frames(schedule, weaknesses.frames)


def bound_power(program: PulseProgram, request: Request) -> PulseProgram:
    """Note the relaxed assignment's bound: any gate of the cycle in any slot, each band shared at most as it is now."""
    from .relaxed import relaxed_assignment

    slots = [program.slots[number] for number in program.cycle_slots]
    if not slots:
        return program
    device, plan = program.device, program.plan
    sharing = np.max([np.bincount(slot.gate_bands, minlength=plan.count) for slot in slots], axis=0)
    pairs, index = np.unique(np.vstack([slot.ion_pairs for slot in slots]), axis=0, return_inverse=True)
    rabi_hz = finite_rabi_hz(pair_products(device, pairs) @ band_weights(device, plan).T)[index.ravel()]
    bands, _ = relaxed_assignment(rabi_hz, len(slots) * np.maximum(sharing, 1))
    bound_hz = 2 * float(rabi_hz[np.arange(len(bands)), bands].sum()) / len(slots) / device.ion_count
    return replace(program, provenance=replace(program.provenance, power_bound_hz=bound_hz * (1 - 1e-12)))
