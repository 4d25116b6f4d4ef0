"""What speaks against a lab's shots being the program's, whole, and from a steady machine."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim

from ...hardware.values import Floats, Ints
from ..wording import counted, ion_list
from .chance import RandomResults, RepeatedShots, too_many
from .detector_rates import RunChange, RunRates, change_sentence, find_changes
from .record import NO_ION, Bits, MeasurementRecord
from .signatures import Signatures
from .suspects import Suspect, inverted_ions

# A parity that works is wrong well under this often. Superconducting machines' detectors reach 0.2.
_WORKING_RATE = 0.25
# One that is wrong this often tells nothing, and one that is right as seldom is inverted.
_SENSELESS_RATE = 0.4
_FEWEST_FIRINGS_POOLED = 100
_FEWEST_TRIAL_SHOTS, _TRIAL_SHOTS, _MOST_TRIED = 100, 512, 24


class ShotDoubts(NamedTuple):
    """`sentences` has one for each grave change too. `run` is None if the shots have no order in time.

    `of_observables` stands apart, since decoding can tell more about them.
    """

    sentences: tuple[str, ...]
    of_observables: str | None
    changes: tuple[RunChange, ...]
    run: RunRates | None


class ShotWatch:
    """Takes a batch of shots at a time, in bounded memory. `in_order` is whether they come as they were taken."""

    def __init__(
        self, record: MeasurementRecord, circuit: stim.Circuit, observables: list[int], in_order: bool
    ) -> None:
        self._record, self._observables, self._in_order = record, observables, in_order
        self._random = RandomResults(record, circuit)
        self._repeats = RepeatedShots(len(record.ions), self._random.entropy_bits, in_order)
        self._run = RunRates(len(record.detectors))
        self._flips, self._quiet_flips = np.zeros((2, len(observables)), np.int64)
        self._quiet_shots = 0

    def add(self, events: Bits, flips: Bits, results: Bits | None) -> None:
        """`results` are the record of the `stim` export, or None if the lab gave only detection events."""
        self._run.add(events)
        quiet = ~events.any(axis=1)
        self._flips += flips.sum(axis=0)
        self._quiet_flips += flips[quiet].sum(axis=0)
        self._quiet_shots += int(quiet.sum())
        if results is not None:
            self._random.add(results)
            self._repeats.add(results)

    def doubts(self, known: Signatures, expected: Floats, suspects: Sequence[Suspect], misread: bool) -> ShotDoubts:
        """The likeliest cause comes first.

        `expected` are the detectors' firing rates in the noise model. If the shots are known to be `misread`, no other
        cause is sought for senseless detectors and observables.
        """
        record, run, random = self._record, self._run, self._random
        firings, biased = run.firings.sum(axis=0), random.biased()
        senseless = _senseless_detectors(firings, run.shots, expected)
        repeats, firing = self._repeats.doubt(), None
        # Padding is a change too, but its own doubt says more.
        changes = find_changes(run, known, record.program) if self._in_order and not repeats else ()
        if senseless.any() and not misread:
            firing = _firing_doubt(record, senseless, firings / run.shots, random.first_shots, len(biased) > 0)
        stuck = [s.ion for s in suspects if s.symptom == "stuck" and s.ion not in record.ions[biased]]
        sentences = [
            repeats,
            *(change_sentence(change, record.program) for change in changes if change.is_grave),
            firing,
            random.doubt(cause_is_known=bool(repeats or firing)),
            _stuck_doubt(stuck) if stuck and not repeats else None,
        ]
        of_observables = None if firing or repeats or misread else self._observable_doubt()
        return ShotDoubts(tuple(filter(None, sentences)), of_observables, changes, run if self._in_order else None)

    def _observable_doubt(self) -> str | None:
        """Noise takes an observable towards a coin toss and never past it, and seldom flips it unseen."""
        shots, quiet, looks = self._run.shots, self._quiet_shots, len(self._flips)
        views = (
            (self._quiet_flips, quiet, f"the {counted(quiet, 'shot')} in which no detector fires"),
            (self._flips, shots, "the shots"),
        )
        for flips, count, which in views:
            if (opposite := too_many(flips, count, 0.5, looks) & (flips > (1 - _SENSELESS_RATE) * count)).any():
                return (
                    f"{self._flipped(opposite, flips / count)} of {which}, which is more than noise can do. Another "
                    "logical state was probably prepared, or the results of the data qubits are inverted."
                )
        flips, _, which = views[0]
        tossed = too_many(flips, quiet, _WORKING_RATE, looks) & (flips >= _SENSELESS_RATE * quiet)
        if tossed.any() and self._record.detectors:
            return (
                f"{self._flipped(tossed, flips / quiet)} of {which}, as if by chance. The prepared state probably "
                "differs from shot to shot or is of the other basis, unless the detectors miss the faults that flip it."
            )
        return None

    def _flipped(self, which: Bits, rates: Floats) -> str:
        first, others = np.argmax(which), int(which.sum()) - 1
        also = f", like {counted(others, 'other')}," if others else ""
        return f"Observable {self._observables[first]}{also} is wrong in {rates[first]:.0%}"


def _stuck_doubt(ions: list[int]) -> str:
    return (
        f"The results of {ion_list(ions)} never change, although noise as strong as the others' would often change "
        "them. Look for a stuck channel, a dark ion or a bad threshold."
    )


def _senseless_detectors(firings: Ints, shots: int, expected: Floats) -> Bits:
    """Those that fire about as often as chance or more, where the model gives no reason to."""
    should_work = expected < _WORKING_RATE
    often = should_work & (firings >= _SENSELESS_RATE * shots)
    surely = too_many(firings, shots, _WORKING_RATE, looks=len(firings))
    # A few shots prove nothing of any one detector, but they can of all together.
    pooled = firings[should_work].sum() >= max(_FEWEST_FIRINGS_POOLED, _SENSELESS_RATE * shots * should_work.sum())
    return often if pooled or (often & surely).any() else np.zeros_like(often)


def _firing_doubt(
    record: MeasurementRecord, senseless: Bits, rates: Floats, results: Bits, fixed_for_random: bool
) -> str:
    """`results` are some of the shots, or none. `fixed_for_random` is whether results that must be random are not."""
    low, high = (f"{rate:.0%}" for rate in (rates[senseless].min(), rates[senseless].max()))
    return (
        f"{senseless.sum():,} of {counted(len(rates), 'detector')} fire{'s' * int(senseless.sum() == 1)} in "
        f"{low if low == high else f'{low} to {high}'} of the shots, where chance gives 50% and a sound one far less. "
        f"{_cause(record, senseless, rates, results, fixed_for_random)}"
    )


def _cause(record: MeasurementRecord, senseless: Bits, rates: Floats, results: Bits, fixed_for_random: bool) -> str:
    if (rates[senseless] > 1 - _WORKING_RATE).all():
        if ions := inverted_ions(record, senseless):
            return f"The results of {ion_list(sorted(ions))} are probably inverted."
        return "Some results are probably inverted, or another state was prepared than the program's."
    if ions := _ions_behind_all(record, senseless):
        return f"All of them use {ion_list(ions, 'or')}: check its detection, and which column holds its results."
    if _cured_by_other_columns(record, senseless, results):
        exchanged = " such as Z checks before X checks," if fixed_for_random else ""
        return (
            f"The columns are probably out of order,{exchanged} since other columns would make these detectors quiet."
        )
    # A check that is compared with itself is quiet in either basis.
    compares = np.array([len(own) > 1 and len(set(record.ions[own].tolist())) == 1 for own in record.detectors])
    if senseless[compares].any() or (senseless.all() and not fixed_for_random):
        return "The columns are probably out of order, or the shots are another program's."
    if fixed_for_random:
        return "The shots were probably taken in the other basis: decode them with the program of that basis."
    return "The qubits were probably prepared or measured in the other basis, or the columns are out of order."


def _ions_behind_all(record: MeasurementRecord, senseless: Bits) -> list[int]:
    """Those with a result in each senseless detector, not counting results that a working detector vouches for."""
    vouched = {result for detector in np.flatnonzero(~senseless) for result in record.detectors[detector]}
    spoilt = defaultdict(set)
    for detector in np.flatnonzero(senseless).tolist():
        for result in set(record.detectors[detector]) - vouched:
            spoilt[int(record.ions[result])].add(detector)
    return sorted(ion for ion in spoilt if ion != NO_ION and len(spoilt[ion]) == senseless.sum())


def _cured_by_other_columns(record: MeasurementRecord, senseless: Bits, results: Bits) -> bool:
    """Whether nearly every senseless detector would be steady with one of its results taken from another column."""
    if (shots := min(len(results), _TRIAL_SHOTS)) < _FEWEST_TRIAL_SHOTS:
        return False
    columns = np.ascontiguousarray(np.packbits(results[:shots], axis=0).T)

    def is_cured(own: list[int]) -> bool:
        parity, others = np.bitwise_xor.reduce(columns[own]), np.delete(columns, own, axis=0)
        odd = (np.bitwise_count(others ^ parity ^ columns[result]).sum(axis=1) / shots for result in own)
        return any((np.abs(share - 0.5) > 0.5 - _WORKING_RATE).any() for share in odd)

    detectors = np.flatnonzero(senseless)
    tried = detectors[:: -(-len(detectors) // _MOST_TRIED)]
    return bool(np.mean([is_cured(record.detectors[detector]) for detector in tried]) > 0.8)
