"""Where and when the gates run: the crystal, the chart of slots and bands, and the cycle's timeline."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ....hardware import InputError
from ....hardware.machine.window_kinds import COOLING, DETECTION, RESET, RETURN
from ....hardware.values import Floats
from ....ir import PulseProgram
from ...program_facts import checked_slot
from ...wording import counted, time_text
from ..cycle_timeline import GATES, PULSES, by_name, cycle_spans
from ..scene import STRENGTH_COLOURS, GateTable, band_axis, crystal_view, frequency_unit, ion_kinds, strongest_slot
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION, colour_bar, dress, legend, new_figure

# However many slots and bands there are, a gate covers at least this part of each axis.
_SMALLEST_MARK = 1 / 300
_WIDTH_IN, _CRYSTAL_IN = 9.5, 8.0
_BAR_COLOUR = "#a9b0b8"

_WINDOW_COLOURS = {DETECTION: VERMILION, COOLING: SKY, RESET: GREEN, RETURN: ORANGE}
_COLOURS = {GATES: BLUE, PULSES: GREY, **{kind.label: colour for kind, colour in _WINDOW_COLOURS.items()}}


def crystal(program: PulseProgram, *, slot: int | None = None) -> Figure:
    """The ions by role, and one slot's gates coloured by Rabi rate.

    Args:
        program: A compiled program.
        slot: A number in `program.slots`. By default it is the slot that needs most power.
    """
    figure = new_figure(_WIDTH_IN, 1.0 + _CRYSTAL_IN * _shape(program))
    axes = figure.subplots()
    _draw_crystal(axes, program, _shown_slot(program, slot))
    if program.slots:
        _add_scale(program, [axes])
    return figure


def schedule(program: PulseProgram) -> Figure:
    """Each gate at its slot and band, coloured by Rabi rate, beside the power of each slot.

    Args:
        program: A compiled program.
    """
    checked_slot(program, 0)
    figure = new_figure(_WIDTH_IN, 3.6)
    chart, bars = figure.subplots(1, 2, sharey=True, width_ratios=(5, 1))
    _draw_schedule(chart, bars, program, None)
    _add_scale(program, [chart, bars])
    return figure


def overview(program: PulseProgram, *, slot: int | None = None) -> Figure:
    """`crystal` above `schedule`, in which the slot shown is marked.

    Args:
        program: A compiled program.
        slot: A number in `program.slots`. By default it is the slot that needs most power.
    """
    checked_slot(program, 0)
    shown, crystal_in = _shown_slot(program, slot), _CRYSTAL_IN * _shape(program)
    figure = new_figure(_WIDTH_IN, crystal_in + 3.05)
    grid = figure.add_gridspec(2, 2, width_ratios=(5, 1), height_ratios=(crystal_in + 0.1, 1.7))
    top, chart = figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, 0])
    bars = figure.add_subplot(grid[1, 1], sharey=chart)
    _draw_crystal(top, program, shown)
    _draw_schedule(chart, bars, program, shown)
    _add_scale(program, [top, chart, bars])
    return figure


def _shown_slot(program: PulseProgram, slot: int | None) -> int | None:
    if slot is None:
        return strongest_slot(program) if program.slots else None
    checked_slot(program, slot)
    return slot


def _shape(program: PulseProgram) -> float:
    view = crystal_view(program, GateTable.of(program))
    width_um, height_um = view.high_um - view.low_um
    return float(height_um / width_um)


def _colours(program: PulseProgram, rabi_hz: Floats) -> Floats:
    return STRENGTH_COLOURS(rabi_hz / (program.top_rabi_hz or 1.0))


def _add_scale(program: PulseProgram, beside: list[Axes]) -> None:
    size_hz, unit = frequency_unit(program.top_rabi_hz)
    scale = ScalarMappable(Normalize(0, (program.top_rabi_hz or 1.0) / size_hz), STRENGTH_COLOURS)
    colour_bar(scale, beside, f"Rabi rate ({unit})")


def _draw_crystal(axes: Axes, program: PulseProgram, slot: int | None) -> None:
    gates = GateTable.of(program)
    view = crystal_view(program, gates)
    dress(axes, *view.labels, grid=False)
    if slot is not None:
        shown = np.flatnonzero(gates.slot == slot)
        shown = shown[np.argsort(gates.rabi_hz[shown], kind="stable")]
        start, end = view.positions_um[gates.control[shown], None], view.positions_um[gates.target[shown], None]
        along = np.linspace(0, 1, 33)[:, None]
        bowed = 2 * along * (1 - along) * gates.distance_um[shown, None, None] * view.bow
        curves = list(start + along * (end - start) + bowed)
        axes.add_collection(LineCollection(curves, colors=_colours(program, gates.rabi_hz[shown]), linewidths=1.7))
        axes.set_title(f"slot {slot}", loc="right", fontsize=9.5, color=INK)
    spacing_pt = 72 * _CRYSTAL_IN * view.spacing_um / (view.high_um - view.low_um)[0]
    area = float(np.clip(0.36 * spacing_pt, 1, 6)) ** 2
    for kind in ion_kinds(program):
        x_um, y_um = view.positions_um[kind.ions].T
        axes.scatter(x_um, y_um, area, kind.fill, marker=kind.marker, ec=kind.edge, lw=0.4, label=kind.name, zorder=3)
    axes.set(xlim=(view.low_um[0], view.high_um[0]), ylim=(view.low_um[1], view.high_um[1]), aspect="equal")
    legend(axes, above=True)


def _boxes(
    left: ArrayLike, right: ArrayLike, top: ArrayLike, bottom: ArrayLike, colours: Floats | str
) -> PolyCollection:
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]).transpose(2, 0, 1)
    return PolyCollection(list(corners), facecolors=colours, linewidths=0, antialiased=False)


def _draw_schedule(chart: Axes, bars: Axes, program: PulseProgram, marked: int | None) -> None:
    gates, slots = GateTable.of(program), len(program.slots)
    first, last, band_label = band_axis(program, gates)
    half_width = max(1.0, (last - first + 1) * _SMALLEST_MARK) / 2
    height = max(0.88, slots * 2 * _SMALLEST_MARK)
    top = gates.slot + height * (gates.rank / gates.sharers - 0.5)
    left, right, bottom = gates.band - half_width, gates.band + half_width, top + height / gates.sharers
    dress(chart, band_label, "Slot", grid=False)
    chart.add_collection(_boxes(left, right, top, bottom, _colours(program, gates.rabi_hz)))
    chart.set(xlim=(first - 0.5, last + 0.5), ylim=(slots - 0.5, -0.5))
    for axis in (chart.xaxis, chart.yaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))

    size_hz, unit = frequency_unit(program.power_hz)
    powers = np.array(program.slot_powers_hz) / size_hz
    dress(bars, f"Power ({unit})", "", grid=False).tick_params(labelleft=False)
    rows = np.arange(slots)
    bars.add_collection(_boxes(0 * powers, powers, rows - height / 2, rows + height / 2, _BAR_COLOUR))
    bars.set_xlim(0, 1.08 * max(powers.max(), (program.provenance.power_bound_hz or 1.0) / size_hz))
    if marked is not None:
        bars.barh(marked, powers[marked], height, color=VERMILION)
    if bound_hz := program.provenance.power_bound_hz:
        bars.axvline(bound_hz / size_hz, color=INK, linestyle="--", linewidth=0.9)
        above = bars.get_xaxis_transform()
        bars.text(bound_hz / size_hz, 1.01, "lower bound", transform=above, size=8, color=INK, ha="center", va="bottom")


def timeline(program: PulseProgram) -> Figure:
    """A cycle as the exports play it: a row for the gates, the single-qubit pulses and each kind of window.

    Args:
        program: A compiled program.
    """
    if not (spans := cycle_spans(program)):
        raise InputError("The program plays no pulse and has no window, so it has no timeline.")
    rows, total_ms = by_name(spans), 1e3 * (spans[-1].start_s + spans[-1].duration_s)
    figure = new_figure(11.0, 0.8 + 0.3 * len(rows))
    axes, labels = dress(figure.subplots(), "Time (ms)", ""), []
    for row, (name, own) in enumerate(rows.items()):
        colour = _COLOURS.get(name, PURPLE)
        bars = [(1e3 * span.start_s, 1e3 * span.duration_s) for span in own]
        # An edge keeps the briefest events in sight, and parts one slot from the next.
        edge = "white" if name == GATES and len(own) < 200 else colour
        axes.broken_barh(bars, (row - 0.35, 0.7), facecolor=colour, edgecolor=edge, linewidth=0.6)
        ions = {span.ions for span in own}
        on = f"{'up to ' * (len(ions) > 1)}{counted(max(ions), 'ion')}"
        labels.append(f"{name}: {time_text(sum(span.duration_s for span in own), 'µ')}, {on}")
    axes.set(xlim=(-0.004 * total_ms, 1.004 * total_ms), ylim=(len(rows) - 0.5, -0.5))
    axes.set_yticks(range(len(rows)), labels)
    axes.grid(False, axis="x")
    return figure
