"""What goes wrong in the gates: crosstalk, the budget of faults, and the cost of drift."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....hardware import InputError
from ....hardware.forces.drive import between_gates
from ....ir import PulseProgram
from ...program_facts import checked_slot
from ...verification import Verification, crosstalk_matrix, errors_against_drift
from ...wording import ERROR_NAMES, scientific
from ..scene import errors_by_gate, worse_errors_by_gate
from ..style import (
    BLUE,
    COLOURS,
    FAINT,
    GREY,
    INK,
    MARKERS,
    SKY,
    VERMILION,
    colour_bar,
    dress,
    legend,
    new_figure,
    plain_log_ticks,
    power_ticks,
)

_CROSSTALK_DECADES = 12
_BUDGET_DECADES = 7
_DRIFT_FACTORS = np.array([1 / 16, 1 / 4, 1, 4])
# Where the noise has no drift, the sweep is laid around one that turns a mode by this many cycles during a gate.
_TRIAL_DRIFT_CYCLES = 0.4


def crosstalk(program: PulseProgram, *, slot: int, drift_hz: float = 0.0) -> Figure:
    """The crosstalk probability between every two gates of a slot, summed over their four pairs of ions.

    Args:
        program: A compiled program.
        slot: A number in `program.slots`.
        drift_hz: The signed shift of every mode.
    """
    bands = checked_slot(program, slot).gate_bands
    if len(bands) < 2:
        raise InputError(f"Slot {slot} has fewer than two gates, so no crosstalk. Choose another slot.")
    order = np.argsort(bands, kind="stable")
    between = between_gates(crosstalk_matrix(program, slot, drift_hz=drift_hz))
    top = max(between.max(), 1e-20)
    floor = top / 10**_CROSSTALK_DECADES
    shown = np.ma.masked_where(np.eye(len(bands), dtype=bool), np.maximum(between[np.ix_(order, order)], floor))

    figure = new_figure(5.4, 4.3)
    label = "Gate, in order of band"
    axes = dress(figure.subplots(), label, label, title=f"Slot {slot}, drift {drift_hz:+g} Hz", grid=False)
    colours = colormaps["YlGnBu"].with_extremes(bad=FAINT)
    cells = axes.imshow(shown, colours, LogNorm(floor, top), origin="lower", interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    colour_bar(cells, [axes], "Crosstalk probability", extend="min")
    return figure


def budget(verification: Verification) -> Figure:
    """Each source's faults in a cycle, those that flip a decoded detector or an observable, and those not counted.

    Args:
        verification: What `verify` returned.
    """
    lines = sorted((*verification.budget, *verification.uncounted), key=lambda line: line.faults_per_cycle)
    if not lines:
        raise InputError("There is no error budget: the noise makes no faults here, or the program is broken.")
    faults = np.array([line.faults_per_cycle for line in lines])
    floor = max(faults.min() / 30, faults.max() / 10**_BUDGET_DECADES)
    figure = new_figure(5.4, 1.3 + 0.34 * len(lines))
    axes = dress(figure.subplots(), "Faults per cycle", "")
    rows = np.arange(len(lines))
    counted = np.array([line in verification.budget for line in lines])
    axes.barh(rows[counted], faults[counted], 0.7, color=SKY, label="all")
    if any(line.seen_per_cycle for line in lines):
        seen = np.array([line.seen_per_cycle or 0 for line in lines])
        axes.barh(rows[counted], seen[counted], 0.34, color=BLUE, label="seen by the decoder")
    if not counted.all():
        axes.barh(rows[~counted], faults[~counted], 0.7, color="white", ec=VERMILION, hatch="///", label="not counted")
    legend(axes, above=True)
    for row, count in enumerate(faults):
        place = (max(count, floor), row)
        axes.annotate(scientific(count), place, (4, 0), textcoords="offset points", va="center", size=8.5, color=INK)
    axes.set(xscale="log", xlim=(floor, faults.max() * (faults.max() / floor) ** 0.2))
    axes.set_yticks(rows, [line.source.replace("_", " ") for line in lines])
    axes.grid(False, axis="y")
    power_ticks(axes.xaxis)
    return figure


def drift(verification: Verification) -> Figure:
    """Mean errors of a gate as all modes shift together, around the noise's drift. Each is the worse sign's.

    Args:
        verification: What `verify` returned.
    """
    program, noise = verification.program, verification.noise
    if not worse_errors_by_gate(verification).size:
        raise InputError("The program has no two-qubit gates, so drift does nothing to it.")
    drifts_hz = _DRIFT_FACTORS * (noise.drift_hz or _TRIAL_DRIFT_CYCLES / program.slots[0].duration_s)
    known = {errors.drift_hz: errors for errors in verification.drifted}
    missing_hz = [signed for signed in (*drifts_hz, *-drifts_hz) if signed not in known]
    known |= {errors.drift_hz: errors for errors in errors_against_drift(program, missing_hz, noise)}
    means = np.max([[errors_by_gate(known[sign * hz]).mean(axis=1) for hz in drifts_hz] for sign in (1, -1)], axis=0)

    figure = new_figure(5.4, 4.3)
    axes = dress(figure.subplots(), "Drift of every mode, either way (Hz)", "Mean fault probability per gate")
    axes.set(xscale="log", yscale="log")
    for name, marker, colour, curve in zip(ERROR_NAMES, MARKERS, COLOURS, means.T, strict=False):
        if curve.all():
            axes.plot(drifts_hz, curve, color=colour, marker=marker, markersize=5, linewidth=1, label=name)
    if noise.drift_hz:
        axes.axvline(noise.drift_hz, color=GREY, linestyle=":", label=f"this noise: {noise.drift_hz:g} Hz")
    plain_log_ticks(axes.xaxis)
    power_ticks(axes.yaxis)
    legend(axes)
    return figure
