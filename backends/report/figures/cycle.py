"""The cycle's timeline."""

from matplotlib.figure import Figure

from ....hardware import InputError
from ....hardware.machine.window_kinds import COOLING, DETECTION, RESET, RETURN
from ....ir import PulseProgram
from ...wording import counted, time_text
from ..cycle_timeline import GATES, PULSES, by_name, cycle_spans
from ..style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, dress, new_figure

_WINDOW_COLOURS = {DETECTION: VERMILION, COOLING: SKY, RESET: GREEN, RETURN: ORANGE}
_COLOURS = {GATES: BLUE, PULSES: GREY, **{kind.label: colour for kind, colour in _WINDOW_COLOURS.items()}}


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
