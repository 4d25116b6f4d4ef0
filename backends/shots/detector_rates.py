"""How often the detectors fired: each by itself, by ion, and along a run.

Where the firing changes along a run, one ion or the whole machine may be behind that.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from ...hardware.values import Floats, Ints
from ...ir import PulseProgram
from ..wording import ROLE_NAMES, ion_list
from .fit import nonnegative_fit
from .record import NO_ION, Bits
from .signatures import Signatures
from .suspects import ALIKE

_MOST_STRETCHES, _FEWEST_STRETCHES, _MOST_COUNTS = 1024, 16, 2**22

# Every real machine drifts. A rate must change by the first factor to be told of, and by the second to be a doubt.
_LEAST_RATIO, _GRAVE_RATIO = 1.3, 2.0
_FEWEST_SHOTS = 20
# The threshold is set for this share of false alarms as if there were so many independent places for a change.
_FALSE_ALARMS, _PLACES = 0.01, 32
# A change that passes again may start and end at so many places. It has one more edge to choose, and must pay for it.
_EDGES_OF_SPELLS, _COST_OF_AN_EDGE = 32, 8.0
# An ion has more freedom than the machine to fit mere scatter, so it must lower chi-squared by this much more.
_COST_OF_AN_ION = 10.0
_MOST_CHANGES = 4


class IonRates(NamedTuple):
    """The mean firing rates of the detectors that are shown on an ion."""

    ion: int
    detectors: int
    measured: float
    model: float


@dataclass(frozen=True, eq=False)
class DetectorRates:
    """How often each of the program's detectors fired, in the order of the `stim` export.

    Attributes:
        ions: The ion of each detector's earliest result, which for a code is its check's. It is -1 if there is none.
        firings: The shots in which each fired.
        shots: The shots in all.
        model: The firing rates that the noise model gives.
    """

    ions: Ints
    firings: Ints
    shots: int
    model: Floats

    @property
    def measured(self) -> Floats:
        """The fraction of the shots in which each fired."""
        return self.firings / self.shots

    def by_ion(self) -> list[IonRates]:
        """The means over each ion's detectors, the furthest above the model first."""
        measured, rows = self.measured, []
        for ion in np.unique(self.ions[self.ions != NO_ION]).tolist():
            own = self.ions == ion
            rows.append(IonRates(ion, int(own.sum()), float(measured[own].mean()), float(self.model[own].mean())))
        return sorted(rows, key=lambda row: row.model - row.measured)


class RunRates:
    """Each detector's firings in each stretch. It takes shots in order, and joins stretches when they run out."""

    def __init__(self, detector_count: int) -> None:
        stretches = np.clip(_MOST_COUNTS // max(detector_count, 1), _FEWEST_STRETCHES, _MOST_STRETCHES) // 2 * 2
        self._firings = np.zeros((stretches, detector_count), np.int64)
        self.shots, self.stretch_shots = 0, 1

    def add(self, events: Bits) -> None:
        start, self.shots = self.shots, self.shots + len(events)
        while self.shots > self.stretch_shots * len(self._firings):
            joined = self._firings[::2] + self._firings[1::2]
            self._firings = np.concatenate([joined, np.zeros_like(joined)])
            self.stretch_shots *= 2
        size = self.stretch_shots
        for stretch in range(start // size, -(-self.shots // size)):
            self._firings[stretch] += events[max(stretch * size - start, 0) : (stretch + 1) * size - start].sum(axis=0)

    @property
    def edges(self) -> Ints:
        """The shots before each stretch, and then all the shots."""
        return np.append(np.arange(0, self.shots, self.stretch_shots), self.shots)

    @property
    def firings(self) -> Ints:
        """A row for each stretch, and a column for each detector."""
        return self._firings[: len(self.edges) - 1]


@dataclass(frozen=True)
class RunChange:
    """A change in how often detectors fire, part of the way through a run.

    Attributes:
        ion: The ion that changes, or None for the whole machine.
        after_shot: About how many shots came before the change.
        until_shot: About where the change passed again, or None if it lasted.
        usual_rate: The mean firing rate of the detectors concerned, in the other shots.
        changed_rate: The same while the change lasted.
        alike: Other ions that would explain it as well.
        detectors: The detectors concerned.
    """

    ion: int | None
    after_shot: int
    until_shot: int | None
    usual_rate: float
    changed_rate: float
    alike: tuple[int, ...] = ()
    detectors: tuple[int, ...] = field(default=(), repr=False)

    @property
    def is_grave(self) -> bool:
        """Whether the rate doubles or halves, which makes the change a doubt. A lesser one is a note."""
        return max(self.usual_rate, self.changed_rate) >= _GRAVE_RATIO * min(self.usual_rate, self.changed_rate)


class _Spell(NamedTuple):
    """The stretches from `start` up to `end`, in which the firing is higher (`sign` 1) or lower (-1)."""

    start: int
    end: int
    sign: int


def change_sentence(change: RunChange, program: PulseProgram) -> str:
    who = "The whole machine"
    if change.ion is not None:
        placed = program.qubit_on[change.ion]
        who = f"The firing around ion {change.ion} (qubit {placed.qubit}, {ROLE_NAMES[placed.role]})"
    when, usually, then = f"after about shot {change.after_shot:,}", "before", "after"
    if change.until_shot is not None:
        when, usually, then = f"from about shot {change.after_shot:,} to {change.until_shot:,}", "otherwise", "then"
    alike = f" Faults of {ion_list(change.alike, 'or')} could look the same." if change.alike else ""
    advice = " Split the shots there, and decode each part." * change.is_grave
    return (
        f"{who} changes {when}: its detectors fire in {change.usual_rate:.1%} of the shots {usually}, and in "
        f"{change.changed_rate:.1%} {then}.{alike}{advice}"
    )


def find_changes(run: RunRates, known: Signatures, program: PulseProgram) -> tuple[RunChange, ...]:
    """The clearest change is put down to an ion, whose detectors are then set aside, or else to the machine."""
    if run.shots < 2 * _FEWEST_SHOTS or not run.firings.any():
        return ()
    shapes = sparse.csc_array(known.flips @ known.counts)
    by_ion = known.causes_by_ion()
    readouts = [[number] for number, cause in enumerate(known.causes) if cause.kind == "readout"]
    # Each column marks detectors whose firings are added up and watched: those of a readout, of an ion, and all.
    reached = shapes @ _sums([*readouts, *by_ion.values()], len(known.causes))
    watched = sparse.csc_array(sparse.hstack([reached > 0, np.ones((shapes.shape[0], 1))]), dtype=float)
    changes: list[RunChange] = []
    left = np.ones(shapes.shape[0], bool)
    while len(changes) < _MOST_CHANGES and (spell := _clearest_spell((run.firings * left) @ watched, run.edges)):
        changes.append(change := _explained(spell, run, left, shapes, known, program))
        if change.ion is None:
            break
        left[shapes[:, by_ion[change.ion]].indices] = False
    return tuple(changes)


def _sums(groups: list[list[int]], count: int) -> sparse.csc_array:
    """A matrix that adds up each group of so many columns."""
    members = np.array([member for group in groups for member in group], np.int64)
    starts = np.cumsum([0, *map(len, groups)])
    return sparse.csc_array((np.ones(len(members)), members, starts), shape=(count, len(groups)))


def _clearest_spell(counts: Floats, edges: Ints) -> _Spell | None:
    """By the likelihood ratio of two Poisson rates to one, for each column of counts and each spell."""
    last, shots = len(counts), edges[-1]
    coarse = np.unique(np.linspace(0, last, _EDGES_OF_SPELLS + 1).astype(int))[1:-1]
    first, second = np.triu_indices(len(coarse), 1)
    starts, ends = np.r_[1:last, coarse[first]], np.r_[np.full(last - 1, last), coarse[second]]
    lengths = edges[ends] - edges[starts]
    long_enough = np.minimum(lengths, shots - lengths) >= max(_FEWEST_SHOTS, shots / 200)
    if not long_enough.any():
        return None
    starts, ends, share = starts[long_enough], ends[long_enough], lengths[long_enough, None] / shots

    so_far = np.cumsum(np.vstack([np.zeros(counts.shape[1]), counts]), axis=0)
    total, inside = so_far[-1], so_far[ends] - so_far[starts]
    changed, usual = inside / share, (total - inside) / (1 - share)
    deviance = 2 * (xlogy(inside, changed) + xlogy(total - inside, usual) - xlogy(total, total))
    # The scatter is itself measured, which widens the tails as in Student's test.
    freedom = 2 * last / 3
    evidence = freedom * np.log1p(deviance / _scatter(counts, np.diff(edges)) / freedom)
    evidence -= _COST_OF_AN_EDGE * (ends < last)[:, None]
    evidence[np.maximum(changed, usual) < _LEAST_RATIO * np.minimum(changed, usual)] = 0
    spell, column = np.unravel_index(np.argmax(evidence), evidence.shape)
    if evidence[spell, column] < 2 * math.log(_PLACES * counts.shape[1] / _FALSE_ALARMS):
        return None
    return _Spell(int(starts[spell]), int(ends[spell]), 1 if changed[spell, column] > usual[spell, column] else -1)


def _scatter(counts: Floats, shots: Ints) -> Floats:
    """The variance over Poisson's, as a fault fires several detectors. Taken between neighbours, it hides no step."""
    steps = np.diff(counts / shots[:, None], axis=0) ** 2 / (1 / shots[1:] + 1 / shots[:-1])[:, None]
    return np.maximum(steps.mean(axis=0) * shots.sum() / np.maximum(counts.sum(axis=0), 1), 1)


def _explained(
    spell: _Spell, run: RunRates, left: Bits, shapes: sparse.csc_array, known: Signatures, program: PulseProgram
) -> RunChange:
    """Each detector's step is fitted by the faults of one ion at a time, and by faults that are alike on all."""
    start, end = (int(run.edges[edge]) for edge in spell[:2])
    total, inside = run.firings.sum(axis=0), run.firings[spell.start : spell.end].sum(axis=0)
    changed, usual = inside / (end - start), (total - inside) / (run.shots - end + start)
    weights = left / np.sqrt((total + 1) / run.shots * (1 / (end - start) + 1 / (run.shots - end + start)))
    steps = spell.sign * (changed - usual) * weights

    def gain(columns: sparse.csc_array) -> float:
        if not len(rows := np.unique(columns.indices)):
            return 0.0
        missed = nonnegative_fit(columns[rows].toarray() * weights[rows, None], steps[rows])[1]
        return float(steps[rows] @ steps[rows] - missed**2)

    def even_gain(ion: int) -> float:
        """If each kind of fault must be equally likely in all the ion's gates."""
        return gain(sparse.csc_array(shapes @ _sums(known.by_kind(by_ion[ion]), len(known.causes))))

    by_ion = known.causes_by_ion()
    gains = {ion: gain(shapes[:, causes]) for ion, causes in by_ion.items()}
    uniform = shapes @ _sums(known.causes_alike(program), len(known.causes))
    machine_gain, best = gain(sparse.csc_array(sparse.hstack([uniform, usual[:, None]]))), max(gains.values())
    ion, alike, concerned = None, [], np.flatnonzero(left)
    if (1 - ALIKE) * best > machine_gain + _COST_OF_AN_ION:
        ion, *alike = sorted((ion for ion in gains if gains[ion] >= (1 - ALIKE) * best), key=even_gain, reverse=True)
        reached = np.unique(shapes[:, by_ion[ion]].indices)
        concerned = reached[steps[reached] >= steps[reached].max() / 2]
    digits = -int(math.log10(3 * run.stretch_shots))
    until = None if end == run.shots else round(end, digits)
    rates = float(usual[concerned].mean()), float(changed[concerned].mean())
    return RunChange(ion, round(start, digits), until, *rates, tuple(sorted(alike)), tuple(concerned.tolist()))
