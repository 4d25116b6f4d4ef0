"""Telling the user, as soon as pulses are made, that `verify` would object to them."""

import warnings
from collections.abc import Iterator

import numpy as np

from ...hardware import InputNotice
from ...hardware.faults import sources_on
from ...hardware.faults.fault_source import Conditions
from ...hardware.faults.phonon_resonances import PhononResonance, TwoPhonon
from ...hardware.machine.plausibility import force_remark
from ...hardware.phonons.remedies import highest_reach_hz, two_phonon_remedy
from ...hardware.values import frequency_text
from ...ir import PulseProgram
from ...ir.checks.gate_rules import gate_problems
from ..request import Request

# A pulse with this many faults has met a line or the thick of a continuum, and not merely its tail.
_RESONANT_FAULTS = 0.02


def warn_of_gates(program: PulseProgram) -> None:
    if problems := gate_problems(program):
        more = f" ({len(problems) - 1:,} more like it.)" * (len(problems) > 1)
        remark = (
            f"This program fails the gate checks, so `verify` fails it and the pulse exports refuse it. {problems[0]}"
        )
        warnings.warn(remark + more, InputNotice, stacklevel=3)
    if too_strong := force_remark(program.device, program.top_rabi_hz):
        warnings.warn(too_strong, InputNotice, stacklevel=3)


def warn_of_resonances(program: PulseProgram, request: Request) -> None:
    for remark in _resonances(program, request):
        warnings.warn(remark, InputNotice, stacklevel=3)


def _resonances(program: PulseProgram, request: Request) -> Iterator[str]:
    """Two phonons ruin gates at any temperature, so they are looked for even where the noise leaves them out."""
    device, numbers = program.device, [number for number in program.cycle_slots if program.slots[number].pulses]
    noise, slots = request.noise, [program.slots[number].drives for number in numbers]
    if not slots:
        return
    reach_hz = max(highest_reach_hz(drives.unit, noise.drift_hz) for drives in slots)
    conditions = Conditions(device, noise.replace(motion="full"), None, request.phonons)
    for source in sources_on(device, conditions.noise):
        of_two = isinstance(source, TwoPhonon)
        if not isinstance(source, PhononResonance) or not (
            2 * device.modes.frequencies_hz[0] < reach_hz if of_two else noise.motion == "full"
        ):
            continue
        faults = [source.mean_faults(conditions, drives, 0.0) for drives in slots]
        worst = int(np.argmax([each.max() for each in faults]))
        if (most := faults[worst].max()) > _RESONANT_FAULTS:
            drives, pulse = slots[worst], faults[worst].argmax()
            remedy = two_phonon_remedy(device.modes, reach_hz) if of_two else "`verify` says what cooling would help."
            yield (
                f"The pulses are resonant with {source.label}. In slot {numbers[worst]}, ion {drives.ions[pulse]} at "
                f"{frequency_text(drives.frequency_hz[pulse])} gathers {most:.2g} faults in one pulse. {remedy}"
            )
