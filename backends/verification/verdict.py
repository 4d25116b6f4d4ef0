"""The two answers that a reader wants first, and the figures behind them, for the terminal and the report alike."""

from collections.abc import Callable, Iterator
from math import isclose
from typing import Literal, NamedTuple

from ..sampling import LogicalError, NoiseMargin
from ..wording import counted, noise_text, time_text
from .evidence import Evidence
from .whole_circuit import ShotError, cost_over_idling

NumberWriter = Callable[[float], str]
Word = Literal["Yes", "No", "Undecided"]

_WORDS: dict[str, Word] = {"better": "Yes", "worse": "No", "undecided": "Undecided"}


class Answer(NamedTuple):
    question: str
    word: Word
    why: str
    condition: str = ""

    @property
    def said(self) -> str:
        return f"{self.word}, {self.condition}." if self.condition else f"{self.word}."


class Figure(NamedTuple):
    """`value` and `unit` can stand alone. The `notes` continue them."""

    name: str
    value: str
    unit: str
    notes: tuple[str, ...]


def pulses_answer(result: Evidence) -> Answer:
    question = "Are the pulses right?"
    if not result.passed:
        where = f" in the {result.basis} basis" if result.other_basis and result.other_basis.passed else ""
        return Answer(question, "No", f"Verification FAILED{where}: do not play this program.")
    source = " and equal the source circuit" if result.source_checked else "; the source circuit was not checked"
    return Answer(question, "Yes", f"They make their gates within the device's limits{source}.")


def memory_answer(result: Evidence) -> Answer:
    found = result.break_even
    conditions = ["in the paper's model only"] * (found.first_order_only and found.verdict == "better")
    question = f"Does the {'memory' if found.is_memory else 'circuit'} beat bare qubits?"
    return Answer(question, _WORDS[found.verdict], found.reason, ", ".join([*conditions, *found.conditions]))


def scope(result: Evidence) -> str:
    """Which noise and which basis the figures are for."""
    noise = f"With {noise_text(result.noise.name)}"
    if not result.break_even.qubits or not result.break_even.is_memory:
        return f"{noise}."
    if result.basis is None:
        return f"{noise}, for this circuit's observables only."
    if result.other_basis is None:
        return (
            f"{noise}, in the {result.basis} basis only: the {'Z' if result.basis == 'X' else 'X'} basis may be worse."
        )
    if result.logical.headline == "none":
        return f"{noise}, in the {result.basis} basis."
    return f"{noise}, in the {result.basis} basis, the worse of the two."


def figures(result: Evidence, number: NumberWriter, micro: str = "u") -> Iterator[Figure]:
    """Those that were found, the weightiest first."""
    if result.program.logical:
        yield from _whole_circuit(result, number)
    elif result.logical.headline != "none":
        if not result.break_even.qubits and result.program.cycles > 1:
            # More rounds make a logical measurement safer, so its rate per cycle alone would mislead.
            yield from _whole_circuit(result, number)
        yield _logical(result, number)
    found = result.break_even
    if found.bare_per_cycle is not None and found.bare_per_second is not None and result.cycle_wall_time_s:
        wall_s, counted_s = result.cycle_wall_time_s, result.cycle_counted_time_s
        idling = f"{time_text(wall_s, micro)} of wall time"
        if counted_s is not None and not isclose(counted_s, wall_s):
            idling = f"{time_text(counted_s, micro)} that the noise counts of {idling}"
        notes = (
            f"{number(found.bare_per_second)} per second",
            f"idling for the same {idling}, which is a cycle with its share of the preparation and the readout",
            "they fail in X and never in Z",
        )
        yield Figure(counted(found.qubits, "bare qubit"), number(found.bare_per_cycle), "per cycle", notes)
    if margin := result.logical.noise_margin:
        yield _margin(margin, bool(result.logical.postselected))
    if result.largest_source:
        yield _largest_source(result, result.largest_source)


def other_basis_text(result: Evidence, number: NumberWriter) -> str:
    """Empty unless there is a figure for the other basis."""
    other = result.other_basis
    if other is None or other.logical.headline == "none":
        return ""
    margin = other.logical.noise_margin
    return f"{other.logical.figure_text(number)} {_unit(other.logical)}" + f", noise margin {margin}" * bool(margin)


def _logical(result: Evidence, number: NumberWriter) -> Figure:
    logical, cycle_s = result.logical, result.cycle_wall_time_s
    notes = [f"{logical.figure_text(lambda rate: number(rate / cycle_s), ranged=False)} per second"] if cycle_s else []
    between = " to ".join(map(number, logical.interval or ()))
    fit = logical.headline_fit
    if fit and logical.headline == "rate":
        notes.append(f"extrapolated over {fit.decades:.1f} decades; plausible range {between}")
        notes.append(f"the counts alone give under {number(logical.upper_bound or 1.0)}")
    elif logical.headline == "rate":
        notes.append(f"measured; 95% interval {between}")
    elif logical.headline == "range" and not fit:
        notes.append("a measured 95% interval, too wide for one figure")
    else:
        notes.append("a measured 95% bound, not a rate")
        notes += [f"an extrapolation says only {between}"] if fit else []
    return Figure("logical error", logical.figure_text(number, ranged=False), _unit(logical), tuple(notes))


def _whole_circuit(result: Evidence, number: NumberWriter) -> Iterator[Figure]:
    if (own := ShotError.of(result.logical)) is None:
        return
    rivals = result.rivals
    yield Figure("whole circuit", own.text(number), _of_shots(result.logical), (own.evidence(number),))
    if rivals and rivals.idle and (idle := ShotError.of(rivals.idle)):
        cost = "too few failed to give the cost of the gates"
        if found := cost_over_idling(own, idle):
            cost = "with the gates, {:.2g} times as many fail ({:.2g} to {:.2g})".format(found[0], *found[1])
        same = f"the same {counted(result.program.cycles, 'cycle')} and observables"
        yield Figure("idle blocks", idle.text(number), _of_shots(rivals.idle), (idle.evidence(number), same, cost))
    if rivals and (bare := ShotError.of(rivals.bare)):
        size = f"{counted(result.break_even.qubits, 'ion')} and {counted(rivals.bare_gates, 'gate')}"
        notes = (bare.evidence(number), f"{size}, with no cycles to wait for")
        yield Figure("bare ions", bare.text(number), "of shots fail", notes)


def _of_shots(logical: LogicalError) -> str:
    return f"of kept shots fail, with {logical.kept_note}" if logical.postselected else "of shots fail"


def _unit(logical: LogicalError) -> str:
    return f"per cycle with {logical.kept_note}" if logical.postselected else "per cycle"


def _margin(margin: NoiseMargin, postselected: bool) -> Figure:
    meaning, unit = f"at which 1 {'kept ' * postselected}shot in 100 fails", "times this noise"
    if margin.scale is None:
        return Figure("noise margin", str(margin), unit, (meaning, "only bounded by the scales that were sampled"))
    low, high = margin.interval
    how = f"measured; 95% interval {low:.3g} to {high:.3g}"
    return Figure("noise margin", f"{margin.scale:.3g}", unit, (meaning, how))


def _largest_source(result: Evidence, source: str) -> Figure:
    counts = {line.source: line.seen_per_cycle or 0.0 for line in result.budget}
    which = " that the decoder sees"
    if not any(counts.values()):
        counts, which = {line.source: line.faults_per_cycle for line in result.budget}, ""
    share = f"{counts[source]:.3g} of the {sum(counts.values()):.3g} faults a cycle{which}"
    return Figure("largest source", source.replace("_", " "), "", (share,))
