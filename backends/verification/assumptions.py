"""What a program leans on, and what its figures leave out, in sentences."""

import warnings
from collections import Counter
from collections.abc import Iterator
from math import isclose

import numpy as np

from ...files.errors import InputNotice
from ...files.units import split_name
from ...hardware import Device, Noise, carrier_force_limit_hz
from ...hardware.faults.beam_control import phase_error_variances
from ...hardware.faults.paulis import odd_probability
from ...hardware.ions.coulomb import Energy
from ...hardware.machine.electronics import Durations
from ...hardware.machine.plausibility import force_remark, setting_doubts
from ...hardware.noise import DURATION_OF
from ...hardware.optics.cancellation import cancels_spill
from ...hardware.optics.stray_light import neighbours, unmeasured_beams
from ...ir import InvalidProgram, PulseProgram, Slot
from ..decoding import Decoder
from ..decoding.faults import LeakHeralds
from ..wording import Aside, said, time_text
from .beyond_first_order import Excursion
from .lab_demands import about_cycle, about_species, addresses_both_beams, lab_demands
from .noise.budget import BEYOND_FIRST_ORDER, TELLING_SHARE, error_budget
from .noise.dephasing import READINGS
from .noise.noisy_program import NoisyProgram

_TRIAL_PHASE_ERROR_RAD = 0.01
# An ion that loses this much of its force is far outside the Lamb-Dicke limit.
_MOST_WEAKENING = 0.3
_COHERENT_SOURCES = ("angle", "crosstalk", "spill")

_SETTINGS = {
    "drift": ("drift_hz",),
    "measurement error": ("measurement_error",),
    "photon scattering": ("scattering_per_pi",),
    "heating": ("heating_quanta_per_s", "other_modes_heating_quanta_per_s"),
    "intensity error": ("intensity_error",),
    "motional-phase error": ("motional_phase_error_rad",),
    "light on neighbours": ("neighbour_spill",),
    "single-qubit error": ("single_qubit_error",),
    "preparation error": ("preparation_error",),
    "leakage": ("leaks",),
    "heating by detection": ("detection_heating_quanta_per_s",),
    "a global beam's scattering": ("idle_scattering_per_s",),
}
_IN_PLACE_SETTINGS = {
    "readout and reset light on neighbours": (
        "readout_neighbour_photons",
        "reset_neighbour_photons",
        "fluorescence_photons",
    )
}
_SHELVED_SETTINGS = {"shelving error": ("shelving_error",)}


def could_change_answer(assumption: str) -> bool:
    return not isinstance(assumption, Aside)


def _warned(sentence: str) -> str:
    warnings.warn(sentence, InputNotice, stacklevel=4)
    return sentence


def list_assumptions(noisy: NoisyProgram, excursion: Excursion | None) -> tuple[str, ...]:
    """Whatever puts a program far outside the model, or its noise at odds with its device, is an `InputNotice` too."""
    faults = _faults_by_source(noisy)
    pulses: tuple[str, ...] = ()
    if excursion is not None:
        telling = TELLING_SHARE * sum(faults.values()) / _gates_played(noisy)
        pulses = (*_about_forces(noisy, excursion, telling), *_about_bands(noisy, telling), *_about_spill(noisy))
        if faults:
            pulses += tuple(lab_demands(noisy, TELLING_SHARE * sum(faults.values()) / noisy.program.cycles))
    return (
        *about_species(noisy.program.device, noisy.noise),
        *pulses,
        *_about_time(noisy),
        *about_cycle(noisy),
        *_about_noise(noisy, faults),
    )


def _faults_by_source(noisy: NoisyProgram) -> dict[str, float]:
    """In the whole program. There are none to count if its pulses make no Clifford circuit."""
    try:
        lines = error_budget(noisy.in_full_motion, None)
    except InvalidProgram:
        return {}
    uncounted = BEYOND_FIRST_ORDER if noisy.noise.motion == "first-order" else {}
    return {line.source: line.faults_per_cycle * noisy.program.cycles for line in lines if line.source not in uncounted}


def _gates_played(noisy: NoisyProgram) -> int:
    blocks = noisy.program.blocks
    return sum(runs * len(s.gates) for n, runs in noisy.runs.items() for s in blocks[n] if isinstance(s, Slot))


def gates_over_carrier_limit(program: PulseProgram) -> int:
    """Stored gates that ask for more force than travelling-wave beams can give."""
    gates = (gate for slot in program.slots for gate in slot.gates)
    return sum(any(pulse.rabi_hz > carrier_force_limit_hz(pulse.frequency_hz) for pulse in gate) for gate in gates)


def _about_forces(noisy: NoisyProgram, excursion: Excursion, telling: float) -> Iterator[str]:
    program, device = noisy.program, noisy.program.device
    if remark := force_remark(device, program.top_rabi_hz):
        doubts = (doubt for doubt in setting_doubts(device) if doubt.path[0] == "bands")
        causes = (f"The likely cause: bands.{split_name(str(d.path[1]))[0]} {d.complaint}" for d in doubts)
        yield _warned(" ".join([remark, *causes]))
    if device.beams.carrier == "nulled":
        over = gates_over_carrier_limit(program)
        yield said(
            f"The carrier is nulled, as in a standing wave: {over:,} of {len(noisy.still.angle_error):,} gates need "
            "more force than travelling-wave beams can give.",
            matters=over > 0,
        )
    else:
        yield Aside(
            "The beams drive the carrier too, so each envelope must be played predistorted, as the exports are."
        )
    yield _about_lamb_dicke(noisy, excursion, telling)
    yield from _about_the_plane(device, noisy.noise)


def _about_the_plane(device: Device, noise: Noise) -> Iterator[str]:
    if not noise.in_plane_temperature_k:
        yield said(
            "The modes in the crystal's plane are taken to be in their ground state, since in_plane_temperature is 0. "
            "Doppler cooling leaves about 0.5 mK.",
            matters=noise.motion == "full",
        )
    at_rest = Energy.in_micrometres(device.species, device.trap).is_at_rest(device.positions_um.T)
    if device.crystal.modes is not None or not at_rest:
        yield Aside(
            "The in-plane modes are computed from trap.x, trap.y and the positions as given, whether or not the ions "
            "would rest there, and are coupled to the device's drumhead modes by the Coulomb force at those positions."
        )


def _about_lamb_dicke(noisy: NoisyProgram, excursion: Excursion, telling: float) -> str:
    phonons = noisy.occupations.counted.mean()
    sentence = (
        f"Gate angles are of first order in the Lamb-Dicke factor. Ion {excursion.ion} swings furthest, in slot "
        f"{excursion.slot}: {excursion.rms_rad:.2g} rad of beam phase (rms over spin states; no ion exceeds "
        f"{excursion.worst_rad:.2g}). Thermal motion, at {phonons:.4g} phonons a mode, adds "
        f"{excursion.thermal_rad:.2g} rad. Together they weaken a force by up to {100 * excursion.weakening:.3g}%. "
        "Calibration must make up the thermal part's mean; the rest would add about "
        f"{excursion.error_per_gate:.1e} to each gate's angle error, which is not counted."
    )
    if excursion.weakening < _MOST_WEAKENING:
        return said(sentence, matters=excursion.error_per_gate > telling)
    cause = (
        "Check mean_phonons: it is the occupation of one mode, not the sum over modes. Or cool the crystal further."
        if 2 * excursion.thermal_rad**2 > excursion.rms_rad**2
        else "Check the bands' detuning and the beams' wavelength and angle, or use more slots or longer gates."
    )
    return _warned(f"{sentence} That is far outside the model, and the figures cannot be trusted. {cause}")


def _about_bands(noisy: NoisyProgram, telling: float) -> Iterator[str]:
    program, plan = noisy.program, noisy.program.plan
    if plan.kind != "integer" or plan.envelope != "sin2":
        cost, counted = _phase_error_cost(noisy), noisy.noise.motional_phase_error_rad > 0
        leaning = "hardly leans on" if plan.kind == "integer" else "needs"
        yield said(
            f"The {plan.kind} band plan {leaning} motional phases that hold between beams: "
            f"{_TRIAL_PHASE_ERROR_RAD * 1e3:g} mrad rms adds {cost:.1e} of error per gate in the strongest slot"
            + ("." if plan.kind == "integer" else ", growing as its square.")
            + " This noise does not count that." * (not counted),
            matters=cost > telling and not counted,
        )
    uses = (count for slot in program.slots for count in Counter(slot.gate_bands).values())
    if sharing := sum(count for count in uses if count > 1):
        summed = float(noisy.still.crosstalk.mean())
        yield said(
            f"{sharing:,} gates share a band, which relies on the mode vectors being as computed: the worst two have "
            f"crosstalk {max(slot.worst_crosstalk for slot in noisy.still.slots):.1e}.",
            matters=summed > telling,
        )


def _phase_error_cost(noisy: NoisyProgram) -> float:
    program = noisy.program
    drives = program.slots[int(np.argmax(program.slot_powers_hz))].drives
    variances = phase_error_variances(program.device.modes, drives, _TRIAL_PHASE_ERROR_RAD, 0.0, noisy.integrals.cache)
    return float(odd_probability(variances).sum()) / max(1, len(drives.ions))


def _about_spill(noisy: NoisyProgram) -> Iterator[str]:
    device, error = noisy.program.device, noisy.noise.spill_calibration_error
    if cancels_spill(device):
        accuracy = (
            f"each entry is taken to be right to {error:.0%} rms, which a drift of {error:.2g} rad would use up"
            if error
            else "the table is taken to be exact, since spill_calibration_error is 0"
        )
        yield (
            "Spill is cancelled by light on the neighbours' channels, so the optical phases between beams must stay "
            f"stable, as calibration.spill has them: {accuracy}. This holds only for an export that plays the "
            "cancelling tones; otherwise set calibration.cancel_spill to false."
        )
    elif device.calibration.spill is not None:
        yield Aside(
            "Spill is taken from calibration.spill and is not cancelled, since calibration.cancel_spill is false."
        )
    yield from _about_unmeasured_spill(noisy)


def _about_unmeasured_spill(noisy: NoisyProgram) -> Iterator[str]:
    device, spill = noisy.program.device, noisy.noise.neighbour_spill
    if (table := device.calibration.spill) is None:
        return
    in_use, unmeasured = set(noisy.program.qubit_on), set(unmeasured_beams(device).tolist())
    if unmeasured:
        fate = f"keep the noise's neighbour_spill of {spill:g}, which nothing cancels"
        yield said(
            f"calibration.spill has no row for {len(unmeasured):,} of the "
            f"{device.ion_count - len(set(device.crystal.dead)):,} beams, and the program uses "
            f"{len(unmeasured & in_use):,} of those. These unmeasured beams "
            f"{fate if spill else 'are taken to spill nothing, since neighbour_spill is 0'}.",
            matters=bool(unmeasured & in_use),
        )
    near = zip(*(ions.tolist() for ions in neighbours(device).nonzero()), strict=True)
    measured_in_use = in_use - unmeasured
    wanted = {(beam, lit) for beam, lit in near if beam in measured_in_use and lit in in_use}
    if missing := wanted - {row[:2] for row in table.rows}:
        beam, lit = min(missing)
        yield (
            f"For the beams that it lists, calibration.spill lacks {len(missing):,} of the {len(wanted):,} entries for "
            f"nearest qubits, such as beam {beam} on ion {lit}. Those are taken to be 0."
        )


def _about_time(noisy: NoisyProgram) -> Iterator[str]:
    noise, durations = noisy.noise, noisy.program.device.durations
    played_s, counted_s = noisy.wall_time.cycle_s, noisy.counted_time.cycle_s
    times = f"A cycle lasts {time_text(played_s)} as exported, and qubits dephase for {time_text(counted_s)}"
    at_odds = [
        f"{split_name(key)[0]} is {time_text(own_s)}, but durations.{split_name(name)[0]} is {time_text(device_s)}"
        for key, name in DURATION_OF.items()
        if key in noise.own_times and not isclose(own_s := getattr(noise, key), device_s := getattr(durations, name))
    ]
    counted = noise.on(noisy.program.device)
    others_s = [getattr(counted, key) for key in DURATION_OF if key not in noise.own_times]
    if at_odds:
        yield _warned(
            f"The noise {noise.name} contradicts the device: {'; '.join(at_odds)}. The noise's own times are counted. "
            f"{times}. Leave them out of the noise to count the device's."
        )
    elif not all(others_s):
        yield said(
            f'The paper\'s noise counts no time between slots. {times}. To count it, give the noise "clock: device".',
            matters=durations != Durations() or played_s - counted_s > TELLING_SHARE * counted_s,
        )


def _about_leakage(noise: Noise) -> str:
    lasting = "A leaked ion spoils its gates and reads at random, unknown to the decoder, until it is reset"
    if not noise.repump_efficiency:
        return f"{lasting}. There is no repump, so leaked data qubits pile up, and later cycles fail more often."
    return (
        f"{lasting} or repumped. The lab must repump every ion at the end of each detection window, returning "
        f"{100 * noise.repump_efficiency:.3g}% of them: the exports play no repump, and leave it no time of its own."
    )


def about_heralds(heralds: LeakHeralds, decoder: Decoder) -> str:
    if not decoder.uses_heralds:
        return (
            f'The decoder "{decoder.name}" does not use the heralds of leaked ions, and is given the priors averaged '
            'over all shots. One that does, such as "ionmux", can fail far less often.'
        )
    return (
        "The decoder is told which shelved ions fluoresce in each detection window, so the lab must read those ions "
        f"too. Each such herald is taken to be missed or false at the measurement's error, {heralds.error:g}."
    )


def _about_noise(noisy: NoisyProgram, faults: dict[str, float]) -> Iterator[str]:
    noise = noisy.noise
    settings = _SETTINGS | (_SHELVED_SETTINGS if noisy.program.device.shelves else _IN_PLACE_SETTINGS)
    off = [name for name, keys in settings.items() if not any(getattr(noise, key) for key in keys)]
    if noisy.program.device.calibration.spill is not None and "light on neighbours" in off:
        off.remove("light on neighbours")
    if addresses_both_beams(noisy):  # `about_cycle` says so.
        off.remove("a global beam's scattering")
    if np.isinf(noise.t2_s):
        off.insert(0, "dephasing")
    else:
        reading = READINGS[noise.dephasing]
        yield said(
            f'Dephasing is read as "{noise.dephasing}": {reading}, in the {noise.dephasing_frame}\'s frame.',
            matters=noise.dephasing != "all",
        )
    if off:
        yield f"This noise leaves out: {', '.join(off)}."
    if noise.leaks and not noisy.program.device.shelves:
        yield _about_leakage(noise)
    coherent = sum(faults.get(source, 0.0) for source in _COHERENT_SOURCES)
    yield said(
        "Errors are twirled into independent Pauli faults. Coherent errors that add up over rounds can do worse.",
        matters=coherent > TELLING_SHARE * sum(faults.values()),
    )
