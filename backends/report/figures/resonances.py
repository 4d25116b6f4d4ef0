"""The motion beyond first order: the continua with the bands on them, and the ions that suffer most."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ....hardware import InputError
from ....hardware.faults import sources_on
from ....hardware.faults.phonon_resonances import PhononResonance
from ....hardware.phonons.spectra import motion_spectra
from ...verification import Verification
from ...verification.clock import occupations
from ...verification.noise.budget import BEYOND_FIRST_ORDER
from ..scene import STRENGTH_COLOURS, GateTable, crystal_view, strongest_slot
from ..style import FAINT, GREY, INK, VERMILION, colour_bar, dress, legend, new_figure, power_ticks

_DECADES = 7
_MOST_BEATS = 1500
_BEATS_AT_ONCE = 50  # A narrow stretch of beats reaches few of the lines.
_MARKED_IONS = 8


def continua(verification: Verification) -> Figure:
    """The faults that a typical pulse would gather at each beat frequency, source by source, and the bands played.

    The pulse is the strongest slot's, at the program's rms force, and the faults are the mean over the ions.

    Args:
        verification: What `verify` returned.
    """
    program, noise = verification.program, verification.noise.replace(motion="full")
    pulses = [pulse for slot in program.slots for pulse in slot.pulses]
    if not pulses:
        raise InputError("The program has no two-qubit gates, so no band meets a continuum.")
    device, slot = program.device, program.slots[strongest_slot(program)]
    modes, played_hz = device.modes, np.unique([pulse.frequency_hz for pulse in pulses])
    spectra = motion_spectra(device, noise, slot.duration_s, played_hz[-1], occupations(program, noise).counted)
    # Far enough to show where the sums of two modes begin, if that is near.
    top_hz = min(max(played_hz[-1] + (played_hz[-1] - modes.com_hz) / 2, 1.3 * modes.com_hz), spectra.highest_hz)
    start_hz = min(played_hz[0], modes.com_hz + 8 / slot.duration_s)
    beats_hz = np.linspace(start_hz, top_hz, int(np.clip(2 * (top_hz - start_hz) * slot.duration_s, 200, _MOST_BEATS)))
    stretches_hz = np.array_split(beats_hz, len(beats_hz) // _BEATS_AT_ONCE)
    force_hz2 = np.mean([pulse.rabi_hz**2 for pulse in pulses])

    figure = new_figure(11.0, 3.2)
    axes = dress(figure.subplots(), "Beat frequency (MHz)", "Faults in one pulse")
    highest = 1e-12
    for source in sources_on(device, noise):
        if isinstance(source, PhononResonance):
            lines = source.lines(spectra)
            mean = replace(lines, weights=lines.weights.mean(axis=0, keepdims=True))
            per_hz2 = [mean.faults_per_hz2(np.arange(1), hz, slot.duration_s, slot.shape)[0] for hz in stretches_hz]
            faults = force_hz2 * np.concatenate(per_hz2)
            axes.plot(beats_hz / 1e6, np.maximum(faults, 1e-30), linewidth=1.2, label=BEYOND_FIRST_ORDER[source.name])
            highest = max(highest, faults.max())
    marks: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0.8, "zorder": 1}
    axes.vlines(played_hz / 1e6, 0, 1, color=FAINT, **marks)
    axes.vlines(played_hz / 1e6, 0, 0.06, color=INK, label="bands played", **marks)
    axes.set(yscale="log", ylim=(highest / 10**_DECADES, 3 * highest), xlim=(modes.com_hz / 1e6, top_hz / 1e6))
    axes.grid(False, axis="x")
    power_ticks(axes.yaxis)
    legend(axes, above=True)
    return figure


def ions_at_risk(verification: Verification) -> Figure:
    """The crystal, each ion coloured by its faults beyond first order in the motion, with the worst ones numbered.

    Args:
        verification: What `verify` returned.
    """
    faults = verification.motion_faults_by_ion
    if faults is None or not faults.any():
        raise InputError("No ion has a fault beyond first order: the program has no gates, or is broken.")
    view = crystal_view(verification.program, GateTable.of(verification.program))
    (low_x, low_y), (high_x, high_y) = view.positions_um.min(axis=0), view.positions_um.max(axis=0)
    margin_um = 1.5 * view.spacing_um
    shape = (high_y - low_y + 2 * margin_um) / (high_x - low_x + 2 * margin_um)
    figure = new_figure(11.0, 1.1 + min(9.0 * shape, 6.0))
    axes = dress(figure.subplots(), *view.labels, grid=False)
    area = float(np.clip(400 * view.spacing_um / (high_x - low_x + 2 * margin_um), 2, 11)) ** 2
    x_um, y_um = view.positions_um.T
    dots = axes.scatter(
        x_um, y_um, area, faults, cmap=STRENGTH_COLOURS, norm=Normalize(0, faults.max()), ec=GREY, lw=0.2
    )
    worst = np.argsort(-faults, kind="stable")[: min(_MARKED_IONS, max(1, np.count_nonzero(faults) // 4))]
    label = f"most at risk: {', '.join(map(str, worst))}"
    axes.scatter(x_um[worst], y_um[worst], 3 * area, "none", ec=VERMILION, lw=1.2, label=label)
    axes.set(xlim=(low_x - margin_um, high_x + margin_um), ylim=(low_y - margin_um, high_y + margin_um), aspect="equal")
    legend(axes, above=True, marker_scale=min(1.0, 9 / (3 * area) ** 0.5))
    colour_bar(dots, [axes], "Faults a cycle")
    return figure
