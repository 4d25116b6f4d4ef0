"""What makes a pulse program valid: first that it can be read at all, then that its device can play it."""

from collections import Counter
from dataclasses import replace
from math import isclose, remainder, tau

import numpy as np

from ...files.errors import InvalidProgram, located
from ...hardware.faults.paulis import rotation_probability
from ...hardware.forces.drive import between_gates, entangling_angles_rad
from ...hardware.forces.response_cache import ResponseCache
from ..circuit import single_qubit_cliffords
from ..operations.flow import MAX_REPEATS, validate_flow
from ..operations.instructions import targets_of, validate_records
from ..operations.pulses import Slot
from ..placement import validate_ions
from ..schedule import validate_slot
from ..storage.content import ProgramContent

# The most crosstalk probability, summed over their four pairs of ions, between two gates that share a band.
MAX_SHARED_BAND_CROSSTALK = 1e-3


def validate_structure(program: ProgramContent) -> None:
    """Every index refers to something, and pulses pair up into gates."""
    validate_flow(program.flow, len(program.blocks))
    validate_records(program.blocks, program.flow)
    if program.cycle_block not in (None, *range(len(program.blocks))) or not 1 <= program.cycles <= MAX_REPEATS:
        raise InvalidProgram(f"The cycle, block {program.cycle_block} run {program.cycles} times, does not exist.")
    if not len(program.qubits) == len(program.qubit_on) == len({placed.qubit for placed in program.qubits}):
        raise InvalidProgram("The list of qubits has a qubit or an ion twice. Give each qubit one ion of its own.")
    if outside := [ion for ion in program.qubit_on if not 0 <= ion < program.device.ion_count]:
        raise InvalidProgram(f"There is no ion {outside[0]}: the crystal has {program.device.ion_count}.")
    for number, block in enumerate(program.blocks):
        for step in block:
            if isinstance(step, Slot):
                ions = [*(pulse.ion for pulse in step.pulses), *(part.target for part in step.before + step.after)]
            else:
                ions = list(targets_of(step))
            if empty := [ion for ion in ions if ion not in program.qubit_on]:
                raise InvalidProgram(f"Block {number} addresses ion {empty[0]}, which holds no qubit.")
    if strange := [placed for placed in program.qubits if placed.frame not in single_qubit_cliffords()]:
        raise InvalidProgram(f"Qubit {strange[0].qubit} rests in {strange[0].frame!r}. Name a single-qubit Clifford.")
    if program.source is not None:
        program.source.validate()
    if program.logical is not None:
        program.logical.validate({placed.qubit for placed in program.qubits if placed.role == "data"})
    with located("The plan", InvalidProgram):
        _ = program.plan.shape
    for number, slot in enumerate(program.slots):
        with located(f"Slot {number}", InvalidProgram):
            _ = slot.shape
        _validate_pairs(number, slot)


def _validate_pairs(number: int, slot: Slot) -> None:
    if slot.duration_s <= 0 or len(slot.pulses) % 2:
        raise InvalidProgram(
            f"Slot {number} has {len(slot.pulses)} pulses and lasts {slot.duration_s} s. "
            "It needs two pulses for each gate and a positive duration."
        )
    for control, target in slot.gates:
        paired = (control.partner_ion, target.partner_ion, control.role, target.role, control.band)
        if paired != (target.ion, control.ion, "control", "target", target.band):
            raise InvalidProgram(
                f"Slot {number}: the pulses on ions {control.ion} and {target.ion} are not one gate's. "
                "List each control just before its target, in one band, each naming the other as its partner."
            )


def validate_playable(program: ProgramContent) -> None:
    """Ions, bands, times and Rabi rates are within the device's limits."""
    device, plan = program.device, program.plan
    validate_ions({placed.qubit: placed.ion for placed in program.qubits}, device)
    plan.validate(device)
    frequencies_hz, phases_rad = plan.frequencies_hz, plan.motional_phases_rad
    cache = ResponseCache(device.modes)
    for number, slot in enumerate(program.slots):
        drives = slot.drives
        validate_slot(f"Slot {number}", drives.ions.tolist(), slot.gate_bands, plan)
        if not isclose(slot.duration_s, plan.duration_s, rel_tol=1e-12):
            raise InvalidProgram(
                f"Slot {number} lasts {slot.duration_s} s; the bands are laid out for {plan.duration_s}."
            )
        if slot.shape != plan.shape:
            raise InvalidProgram(
                f"Slot {number} has the envelope {slot.shape}; the bands are laid out for {plan.shape}."
            )
        limits_hz = np.broadcast_to(device.force_limit_hz(drives.ions, drives.frequency_hz), drives.ions.shape)
        for pulse, limit_hz in zip(slot.pulses, limits_hz, strict=True):
            place = f"Slot {number}, ion {pulse.ion}"
            phase_miss = remainder(pulse.motional_phase_rad - phases_rad[pulse.band], tau)
            if abs(pulse.frequency_hz - frequencies_hz[pulse.band]) > 1e-3 or abs(phase_miss) > 1e-6:
                raise InvalidProgram(
                    f"{place} is driven at {pulse.frequency_hz} Hz and {pulse.motional_phase_rad} rad; "
                    f"band {pulse.band} is at {frequencies_hz[pulse.band]} Hz and {phases_rad[pulse.band]} rad."
                )
            if not 0 <= pulse.rabi_hz <= limit_hz:
                raise InvalidProgram(
                    f"{place} needs {pulse.rabi_hz / 1e6:.4g} MHz; these beams give 0 to {limit_hz / 1e6:.4g} MHz. "
                    "Compile with more slots."
                )
        _validate_shared_bands(program, number, slot, cache)


def _validate_shared_bands(program: ProgramContent, number: int, slot: Slot, cache: ResponseCache) -> None:
    uses = Counter(slot.gate_bands)
    slot = replace(slot, pulses=tuple(pulse for pulse in slot.pulses if uses[pulse.band] > 1))
    bands = np.array(slot.gate_bands)
    sharing = np.triu(bands[:, None] == bands, 1)
    if not sharing.any():
        return
    angles_rad = entangling_angles_rad(program.device.modes, slot.drives, 0.0, cache)
    crosstalk = between_gates(rotation_probability(angles_rad)) * sharing
    first, second = np.unravel_index(crosstalk.argmax(), sharing.shape)
    if crosstalk[first, second] > MAX_SHARED_BAND_CROSSTALK:
        raise InvalidProgram(
            f"Slot {number}: the gates of ions {slot.gates[first].control.ion} and {slot.gates[second].control.ion} "
            f"collide in band {bands[first]}, with crosstalk {crosstalk[first, second]:.2g}; at most "
            f"{MAX_SHARED_BAND_CROSSTALK:g} is allowed. Give each its own band."
        )
