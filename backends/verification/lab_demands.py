"""What the figures ask of the lab: its beams and vacuum, its shelving and cooling, and its own values for its ion."""

from collections.abc import Iterator
from math import log10

import numpy as np

from ...files.units import split_name
from ...hardware import Device, Noise
from ...hardware.faults import left_out
from ...hardware.faults.windows import ReadoutLight, ResetLight
from ...hardware.values import Floats, frequency_text
from ..export.sequence.events import Rotations
from ..wording import said
from .noise.noisy_program import NoisyProgram

# What a lab is assumed to reach with ordinary care. A stricter demand could change the answer.
_USUAL_LIGHT_SHIFT_HZ, _USUAL_PHASE_NOISE_DBC, _USUAL_AXIS_ERROR_RAD, _USUAL_PRESSURE_MBAR = 30.0, -120.0, 0.05, 1e-11
_TELLING_COLLISIONS = 1e-3

# Every thermal source goes at least as 2 n + 1. A rise of that by this factor could change the answer.
_TELLING_RISE = 1.1

_PRESETS = ("lab", "lab-yb", "lab-dual")
# The keys whose values follow from the ion's levels.
_ATOMIC_KEYS = ("scattering_per_pi", "scattering_leakage", "idle_scattering_per_s", "detection_heating_quanta_per_s")
_IN_PLACE_KEYS = ("readout_neighbour_photons", "reset_neighbour_photons", "fluorescence_photons", "repump_efficiency")
_SHELVED_KEYS = ("shelving_error",)


def lab_demands(noisy: NoisyProgram, telling: float) -> Iterator[str]:
    """The size of what no source counts, or the figure to meet. `telling` faults in a cycle would matter."""
    device, played = noisy.program.device, noisy.played_in_a_cycle
    if not any(drives.rabi_hz.any() for drives, _ in played):
        return
    shift_hz, axis_rad = left_out.tolerable_light_shift_hz(played), left_out.tolerable_axis_error_rad(played)
    noise_dbc = 10 * log10(left_out.tolerable_phase_noise_per_hz(played))
    beams = (
        f"Each of these would add a fault a cycle, so the lab must stay under them: a light shift of {shift_hz:.0f} Hz "
        f"on driven qubits, a wander of {axis_rad * 1e3:.0f} mrad in the beams' relative phase, and noise of "
        f"{noise_dbc:.0f} dBc/Hz in that phase, {frequency_text(device.modes.com_hz)} from the carrier."
    )
    strict = shift_hz < _USUAL_LIGHT_SHIFT_HZ, axis_rad < _USUAL_AXIS_ERROR_RAD, noise_dbc < _USUAL_PHASE_NOISE_DBC
    yield said(beams, matters=any(strict))

    per_s = left_out.collisions_per_s(device.ion_count, device.species.charge, _USUAL_PRESSURE_MBAR)
    gas = (
        f"A collision with background gas may cost the whole shot, and is not counted: {_USUAL_PRESSURE_MBAR:g} mbar "
        f"of hydrogen at room temperature gives {per_s * noisy.wall_time.cycle_s:.0e} a cycle."
    )
    yield said(gas, matters=per_s * noisy.wall_time.cycle_s > _TELLING_COLLISIONS)

    phonons = noisy.occupations.counted
    if device.beams.carrier == "present":
        faults = left_out.second_harmonic_faults(device.modes, phonons, played)
        cause = "The force's second harmonic meets sums of three modes"
        remedy = "Weaker pulses and colder modes lower that."
    else:
        duration_s = device.durations.pi_pulse_s
        faults = left_out.rotation_two_phonon_faults(device.modes, phonons, turned_rad2(noisy), duration_s)
        cause = "If single-qubit pulses use the gates' beams, they meet differences of two modes"
        remedy = "Microwaves or co-propagating beams avoid that."
    resonance = f"{cause}, for about {faults:.2g} faults a cycle that are not counted. {remedy}"
    yield said(resonance, matters=faults > min(1.0, telling))


def turned_rad2(noisy: NoisyProgram) -> Floats:
    """For each ion, the summed squares of its single-qubit pulses' angles in a cycle."""
    squares = np.zeros(noisy.program.device.ion_count)
    for section in noisy.sections:
        for pulse in (pulse for event in section.events if isinstance(event, Rotations) for pulse in event.pulses):
            squares[pulse.ion] += section.runs * pulse.angle_rad**2
    return squares / max(1, noisy.program.cycles)


def about_cycle(noisy: NoisyProgram) -> Iterator[str]:
    device, noise = noisy.program.device, noisy.noise
    if device.shelves:
        yield (
            "The lab must shelve and return the qubits that each window lists. They are taken to dephase there with "
            "the same T2, and to feel no light. A leaked ion is not shelved, so it is reset with the ancillas."
        )
        if addresses_both_beams(noisy):
            yield (
                "The lab must address both Raman beams, since this noise has no global beam. The exports shape one of "
                "them: open the other on each driven ion alone."
            )
    elif noise.shelving_error:
        yield (
            f"The noise {noise.name} has a shelving_error, but the device {device.name} reads in place, so that error "
            'is not counted. Give the device "readout: shelved", or the noise its readout light.'
        )
    if device.cools and not device.shelves:
        yield "The cooling light is taken to spare the other qubits, although they are not shelved."
    if noise.heats and noisy.program.slots:
        yield _about_phonons(noisy)


def addresses_both_beams(noisy: NoisyProgram) -> bool:
    return noisy.program.device.shelves and noisy.noise.scattering_per_pi > 0 and not noisy.noise.idle_scattering_per_s


def _about_phonons(noisy: NoisyProgram) -> str:
    found, cold = noisy.occupations, noisy.noise.mean_phonons
    most, counted = float(found.most.mean()), float(found.counted.mean())
    start = (
        f"Each cooling is taken to bring every drumhead mode back to {cold:g} phonons. In between they rise"
        if noisy.program.device.cools
        else f"Nothing cools the crystal, so the drumhead modes' phonons build up from {cold:g}"
    )
    sentence = (
        f"{start} to {most:.3g} a mode, and to {found.most.max():.3g} in the hottest. Every slot is counted at "
        f"{counted:.3g}, where the mean is {found.mean.mean():.3g}: that does not understate the faults in sum, but "
        "the last slots have more than their share. The plane is taken to keep its temperature."
    )
    if not noisy.program.device.cools:
        sentence += " A longer experiment would fail more often in each cycle: give the device durations.cooling."
    return said(sentence, matters=2 * most + 1 > _TELLING_RISE * (2 * cold + 1))


def about_species(device: Device, noise: Noise) -> Iterator[str]:
    if device.species.is_one_of("171Yb+"):
        return
    presets = [Noise.load(name) for name in _PRESETS]
    inherited = [
        split_name(key)[0]
        for key in _ATOMIC_KEYS + (_SHELVED_KEYS if device.shelves else _IN_PLACE_KEYS)
        if (value := getattr(noise, key)) and any(value == getattr(preset, key) for preset in presets)
    ]
    if inherited:
        yield (
            f"The ion is not 171Yb+, but the noise keeps the presets' values for that ion in {', '.join(inherited)}. "
            "Give your own."
        )
    if any(source.is_on(device, noise) for source in (ReadoutLight(), ResetLight())):
        yield (
            "Readout and reset light is counted with the levels of 171Yb+ and its cross-section at 369.5 nm, which "
            "no key changes. This ion will absorb, flip and leak at other rates."
        )
