"""The modes and bands in frequency, and one gate's force and motion in time."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ....hardware import InputError, Modes
from ....hardware.forces.drive import displacements_at, path_per_mode
from ....ir import PulseProgram
from ...program_facts import checked_slot
from ..scene import STRENGTH_COLOURS, frequency_unit
from ..style import BLUE, FAINT, INK, VERMILION, colour_bar, dress, legend, new_figure

_POINTS_PER_LOOP = 72
_MOST_POINTS = 8000


def spectrum(program: PulseProgram) -> Figure:
    """A line for every drumhead mode, as high as its Lamb-Dicke factor, and for every band that is played.

    Args:
        program: A compiled program.
    """
    modes = program.device.modes
    played_hz = np.unique([pulse.frequency_hz for slot in program.slots for pulse in slot.pulses])
    figure = new_figure(11.0, 2.7)
    whole, edge = figure.subplots(1, 2, width_ratios=(5, 2), sharey=True)
    dress(whole, "Frequency (MHz)", "Lamb-Dicke factor η", grid=False)
    dress(edge, "Detuning from the top mode (kHz)", "", title="Where they meet", grid=False)
    for axes, origin_hz, size_hz, width in (
        (whole, 0.0, 1e6, 0.6 if len(modes.lamb_dicke) > 100 else 1.2),
        (edge, modes.com_hz, 1e3, 1.2),
    ):
        lines: dict[str, Any] = {"linewidth": width, "snap": False}
        at = (modes.frequencies_hz - origin_hz) / size_hz
        axes.vlines(at, 0, modes.lamb_dicke, color=BLUE, label="drumhead modes", **lines)
        if len(played_hz):
            at, height = (played_hz - origin_hz) / size_hz, modes.lamb_dicke[-1] / 2
            axes.vlines(at, 0, height, color=VERMILION, label="bands played (height arbitrary)", **lines)
    reach_khz = (abs(program.plan.lowest_hz - modes.com_hz) + 6 * abs(program.plan.spacing_hz)) / 1e3 or 1.0
    edge.set(xlim=(-reach_khz, reach_khz), ylim=(0, None))
    legend(whole, above=True)
    return figure


def pulse(program: PulseProgram, *, slot: int, ion: int) -> Figure:
    """The envelope of this ion's gate in this slot, and the path of the mode that the gate displaces furthest.

    The path is in the mode's rotating frame, with no drift, for the pair's spin state that displaces it most.

    Args:
        program: A compiled program.
        slot: A number in `program.slots`.
        ion: Either ion of the gate.
    """
    whole = checked_slot(program, slot)
    gate = next((gate for gate in whole.gates if ion in gate.ions), None)
    if gate is None:
        driven = ", ".join(str(part.ion) for part in whole.pulses[:6]) + ", ..." * (len(whole.pulses) > 6)
        raise InputError(f"Ion {ion} has no gate in slot {slot}, which drives ions: {driven or 'none'}.")
    drives, modes = replace(whole, pulses=gate).drives, program.device.modes
    at_peak = displacements_at(modes, drives, whole.duration_s / 2)
    spins = np.array([[1, 1], [1, -1]])
    state, mode = np.unravel_index(np.abs(spins @ at_peak).argmax(), at_peak.shape)
    alone = Modes(modes.frequencies_hz[[mode]], modes.vectors[:, [mode]], modes.lamb_dicke[[mode]])
    loops = abs(gate[0].frequency_hz - alone.com_hz) * whole.duration_s
    times_s = np.linspace(0, whole.duration_s, int(np.clip(_POINTS_PER_LOOP * loops, 600, _MOST_POINTS)))
    unit_drives, strengths_hz = drives.unit, spins[state] * drives.shares_hz(alone)[:, 0]
    path = np.array([path_per_mode(alone, unit_drives, time_s)[:, 0] for time_s in times_s]) @ strengths_hz

    figure = new_figure(11.0, 3.5)
    envelope, plane = figure.subplots(1, 2, width_ratios=(3, 2))
    size_hz, unit = frequency_unit(drives.rabi_hz.max())
    title = f"Envelope ({whole.shape}), on {gate[0].frequency_hz / 1e6:.4f} MHz"
    dress(envelope, "Time (µs)", f"Rabi rate ({unit})", title=title)
    shape = whole.shape(times_s / whole.duration_s)
    for part, colour, dashes in zip(gate, (BLUE, VERMILION), ("-", (0, (4, 4))), strict=True):
        label = f"ion {part.ion} ({part.role})"
        envelope.plot(times_s * 1e6, part.rabi_hz / size_hz * shape, color=colour, linestyle=dashes, label=label)
    if whole.shape.ramp < 0.5:
        ramp_us = whole.shape.ramp * whole.duration_s * 1e6
        flat = f"flat top, between ramps of {ramp_us:.3g} µs"
        envelope.axvspan(ramp_us, whole.duration_s * 1e6 - ramp_us, color=FAINT, alpha=0.5, linewidth=0, label=flat)
    envelope.margins(x=0)
    legend(envelope)

    alpha = "\N{GREEK SMALL LETTER ALPHA}"
    dress(plane, f"Re {alpha}", f"Im {alpha}", title=f"Path of mode {mode}, at {alone.com_hz / 1e6:.4f} MHz")
    points = np.column_stack([path.real, path.imag])
    steps = list(np.stack([points[:-1], points[1:]], axis=1))
    line = LineCollection(steps, array=times_s[1:] * 1e6, cmap=STRENGTH_COLOURS, capstyle="round")
    line.set_linewidth(1.4 if loops < 30 else 0.5)
    plane.add_collection(line)
    plane.plot(*points[-1], "+", color=INK, markersize=9)
    reach = 1.08 * np.abs(path).max() or 1.0
    plane.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    colour_bar(line, [plane], "Time (µs)")
    return figure
