"""Detectors' firing rates, drawn on the crystal and along the run, and the histograms of photon counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ...ir import PulseProgram
from ..report.scene import STRENGTH_COLOURS, CrystalView, GateTable, crystal_view
from ..report.style import BLUE, COLOUR_MAP, COLOURS, GREY, INK, VERMILION, colour_bar, dress, legend, new_figure
from .detector_rates import DetectorRates, RunChange, RunRates
from .reading.photon_counts import PhotonCounts
from .suspects import Suspect

_WIDTH_IN, _CRYSTAL_IN, _CHART_IN = 10.0, 8.4, 2.0
_TALLEST_CRYSTAL_IN = 2.6
_LEAST_SCALE_PERCENT = 1e-3
# Room for the suspects' names, as fractions of the crystal's length.
_HEADROOM, _NAME_WIDTH = 0.02, 0.06
_MOST_STEPS, _FEWEST_SHOTS_A_STEP = 64, 20

_MOST_BINS, _MOST_NAMED_IONS = 120, 24


def detector_picture(
    program: PulseProgram,
    rates: DetectorRates,
    suspects: Sequence[Suspect],
    run: RunRates | None,
    changes: Sequence[RunChange],
) -> Figure:
    view = crystal_view(program, GateTable.of(program))
    low_um = view.positions_um.min(axis=0) - view.spacing_um
    high_um = view.positions_um.max(axis=0) + view.spacing_um
    high_um[1] += _HEADROOM * np.max(high_um - low_um)
    width_um, height_um = high_um - low_um
    inches_per_um = min(_CRYSTAL_IN / width_um, _TALLEST_CRYSTAL_IN / height_um)
    crystal_in = inches_per_um * height_um + 0.15
    run = run if len(rates.ions) else None
    heights_in = [crystal_in, crystal_in, _CHART_IN] + [_CHART_IN] * (run is not None)
    figure = new_figure(_WIDTH_IN, sum(heights_in) + 0.87 * len(heights_in))
    panels = list(figure.subplots(len(heights_in), 1, height_ratios=heights_in))
    maps, chart = panels[:2], panels[2]
    if run is not None:
        _along_run(panels[3], run, changes)

    rows = rates.by_ion()
    ions = [row.ion for row in rows]
    percent = 100 * np.array([(row.measured, row.model) for row in rows]).reshape(-1, 2).T
    scale = ScalarMappable(Normalize(0, percent.max(initial=_LEAST_SCALE_PERCENT)), STRENGTH_COLOURS)
    mark_pt = float(np.clip(0.75 * 72 * inches_per_um * view.spacing_um, 2, 18))
    titles = (
        "Measured: the mean over each ion's detectors. Grey ions have none, and suspects are ringed.",
        "The noise model",
    )
    for axes, values, title in zip(maps, percent, titles, strict=True):
        dress(axes, *view.labels, title=title, grid=False)
        axes.scatter(*view.positions_um.T, (0.35 * mark_pt) ** 2, GREY, linewidths=0)
        axes.scatter(*view.positions_um[ions].T, mark_pt**2, scale.to_rgba(values), linewidths=0)
        axes.set(xlim=(low_um[0], high_um[0]), ylim=(low_um[1], high_um[1]), aspect="equal")
    _ring(maps[0], view, suspects, mark_pt)
    colour_bar(scale, maps, "Firing rate (%)")

    dress(chart, "Detector", "Firing rate (%)")
    size_pt = 4 if len(rates.ions) < 300 else 2
    chart.plot(100 * rates.measured, "o", color=BLUE, markersize=size_pt, markeredgewidth=0, label="measured")
    chart.plot(100 * rates.model, "_", color=INK, markersize=1.5 * size_pt, label="model")
    chart.set_ylim(bottom=0)
    chart.locator_params(axis="x", integer=True)
    legend(chart, above=True)
    return figure


def _along_run(axes: Axes, run: RunRates, changes: Sequence[RunChange]) -> None:
    dress(axes, "Shot", "Firing rate (%)")
    joined = max(-(-len(run.firings) // _MOST_STEPS), -(-_FEWEST_SHOTS_A_STEP // run.stretch_shots))
    # What is left over joins the last step, where alone it would scatter more than the others.
    starts = joined * np.arange(max(len(run.firings) // joined, 1))
    edges = np.append(run.edges[starts], run.shots)
    percent = 100 * np.add.reduceat(run.firings, starts) / np.diff(edges)[:, None]
    axes.stairs(percent.mean(axis=1), edges, baseline=None, color=BLUE, linewidth=1.4, label="all detectors")
    for change, colour in zip(changes, COLOURS[1:], strict=False):
        if change.ion is not None:
            own = percent[:, list(change.detectors)].mean(axis=1)
            axes.stairs(own, edges, baseline=None, color=colour, linewidth=1.4, label=f"around ion {change.ion}")
        for shot in filter(None, (change.after_shot, change.until_shot)):
            axes.axvline(shot, color=colour, linestyle=":", linewidth=1.2)
    axes.set_xlim(0, run.shots)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", integer=True)
    legend(axes, above=True)


def _ring(axes: Axes, view: CrystalView, suspects: Sequence[Suspect], mark_pt: float) -> None:
    """The names stand above the crystal, where they hide no ion."""
    ring_pt = max(1.5 * mark_pt, 11)
    left_um, right_um = axes.get_xlim()
    free = 0.0
    for number, suspect in enumerate(sorted(suspects, key=lambda suspect: view.positions_um[suspect.ion, 0])):
        x_um, y_um = view.positions_um[suspect.ion]
        across = min(max((x_um - left_um) / (right_um - left_um), free), 1 - _NAME_WIDTH * (len(suspects) - number - 1))
        free = across + _NAME_WIDTH
        axes.scatter(x_um, y_um, ring_pt**2, facecolors="none", edgecolors=VERMILION, linewidths=1.6, clip_on=False)
        leader = {"arrowstyle": "-", "color": VERMILION, "linewidth": 0.8, "shrinkA": 0, "shrinkB": ring_pt / 2}
        look: dict[str, Any] = {"ha": "center", "va": "top", "color": VERMILION, "fontsize": 8.5, "arrowprops": leader}
        axes.annotate(f"ion {suspect.ion}", (x_um, y_um), (across, 1), textcoords="axes fraction", **look)


def photon_picture(photons: PhotonCounts) -> Figure:
    ions, thresholds = list(photons.thresholds), list(photons.thresholds.values())
    values = np.unique([value for histogram in photons.histograms.values() for value in histogram])
    span = values[-1] - values[0]
    step = span / _MOST_BINS if span and (values % 1).any() else np.ceil((span + 1) / _MOST_BINS)
    edges = values[0] - min(step, 1) / 2 + step * np.arange(span // step + 3)
    own = (photons.histograms[ion] for ion in ions)
    times = np.array([np.histogram(list(counts), edges, weights=list(counts.values()))[0] for counts in own])

    figure = new_figure(8.0, 6.0)
    together, apart = figure.subplots(2, 1, sharex=True, height_ratios=(2, 3))
    dress(together, "", "Detections", title="All ions together")
    together.stairs(times.sum(axis=0), edges, fill=True, color=BLUE)
    together.set_yscale("log")
    together.set_ylim(bottom=0.5)
    label = "Threshold" if len(set(thresholds)) == 1 else "Median threshold"
    together.axvline(float(np.median(thresholds)), color=VERMILION, label=label)
    legend(together)

    dress(apart, "Photon count", "Ion", title="Each ion, with its threshold", grid=False)
    rows, scale = np.arange(len(ions)), LogNorm(1, max(10, times.max()))
    bounds = np.arange(len(ions) + 1) - 0.5
    mesh = apart.pcolormesh(edges, bounds, np.ma.masked_equal(times, 0), norm=scale, cmap=COLOUR_MAP)
    apart.vlines(thresholds, rows - 0.5, rows + 0.5, color=VERMILION, linewidth=2)
    named = rows[:: -(-len(ions) // _MOST_NAMED_IONS)]
    apart.set_yticks(named, [str(ions[row]) for row in named])
    colour_bar(mesh, [apart], "Detections")
    return figure
