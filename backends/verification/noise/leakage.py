"""Leaks as chains of coin tosses.

An ion that has left its qubit feels no force, so its gates do not happen and its results mean nothing. Twirled, that is
a fresh random Pauli on the ion in each stretch between its gates and measurements, until a reset or a repump. Each
gate then flips its partner about the force's axis half the time. A shelved window ends the chain too, and heralds it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....hardware.faults.paulis import Leaks, odd_probability
from ....hardware.values import Floats, Ints
from ....ir import Measure, Observable, Reset
from ...decoding.faults import Leakage, LeakHeralds
from ..steps import Entangle, NoisyStep, Repump

_NONE = -1


class LeakChains:
    """Built by a backward walk, so a stretch comes after the one that follows it in time.

    `numbered` gives the numbers of the effects of X, Y and Z on every ion, at the point that the walk has reached.
    """

    def __init__(self, ion_count: int, numbered: Callable[[], Ints]) -> None:
        self._numbered, self._count = numbered, 0
        self._current = np.full(ion_count, _NONE)
        self._shows = np.zeros(ion_count, dtype=bool)
        self._heralded = np.zeros(ion_count, dtype=bool)
        self._herald_stretches, self._herald_ions = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        self._effects, self._following = [np.zeros((0, 3), np.int64)], [np.zeros(0, np.int64)]
        self._stays, self._leaks = [np.zeros(0)], [(np.zeros(0, np.int64), np.zeros(0))]

    def pass_back(self, step: NoisyStep) -> None:
        """Follow the walk, once it has undone a step."""
        if isinstance(step, Reset):
            self._current[step.target], self._shows[step.target], self._heralded[step.target] = _NONE, False, False
        elif isinstance(step, Entangle):
            self._begin([ion for pair in step.pairs for ion in pair])
        elif isinstance(step, Measure):
            self._begin([step.target])
        elif isinstance(step, Observable) and step.paulis:
            self._begin(list({ion for ion, _ in step.paulis}))
        elif isinstance(step, Repump):
            ions = np.array(step.ions, np.int64)
            self._begin(ions.tolist(), 1 - step.efficiency)
            if step.fluoresces:
                self._heralded[ions] = True
                self._herald_stretches.append(self._current[ions])
                self._herald_ions.append(ions)

    def _begin(self, ions: list[int], stays: float = 1.0) -> None:
        effects = self._numbered().reshape(-1, 3)[ions]
        self._effects.append(effects)
        self._following.append(self._current[ions])
        self._stays.append(np.full(len(ions), stays))
        self._shows[ions] = effects.any(axis=1) | (self._shows[ions] & (stays > 0))
        self._heralded[ions] &= stays > 0
        self._current[ions] = self._count + np.arange(len(ions))
        self._count += len(ions)

    def add(self, leaks: Leaks) -> Ints:
        """Note the leaks. Gives 1 for each that can flip a detector or an observable, and 0 for the rest."""
        stretches = self.first_stretches(leaks)
        self._leaks.append((stretches[stretches != _NONE], leaks.probability[stretches != _NONE]))
        return self._shows[leaks.site_numbers[leaks.first] // 3].astype(np.int64)

    def first_stretches(self, leaks: Leaks) -> Ints:
        """The stretch in which each leak begins, or -1 if it can flip nothing and fire no herald."""
        ions = leaks.site_numbers[leaks.first] // 3
        return np.where(self._shows[ions] | self._heralded[ions], self._current[ions], _NONE)

    def _stretches(self) -> tuple[Ints, Ints, Floats]:
        return np.concatenate(self._effects), np.concatenate(self._following), np.concatenate(self._stays)

    def _rates(self) -> Floats:
        stretches, rates = map(np.concatenate, zip(*self._leaks, strict=True))
        return np.bincount(stretches, rates, self._count).astype(np.float64)

    def _under_way(self) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        """The mean leaks that begin in each stretch and that last into it, and whether its X, Y and Z are new.

        An effect that an earlier leak has made random in the stretch before cannot become more so.
        """
        effects, following, stays = self._stretches()
        fresh, inherited = self._rates(), [0.0] * self._count
        for stretch in reversed(np.flatnonzero(following != _NONE).tolist()):
            inherited[following[stretch]] = (inherited[stretch] + fresh[stretch]) * stays[stretch]
        before = np.zeros_like(effects)
        before[following[following != _NONE]] = effects[following != _NONE]
        is_new = (effects[:, :, None] != before[:, None, :]).all(axis=2)
        return fresh[:, None], np.array(inherited)[:, None], is_new

    def stand_ins(self) -> tuple[Floats, Ints]:
        """For a decoder: the probabilities and effects of independent Paulis, each as likely as the leaks make it."""
        return self._stand_ins(*self._under_way())[:2]

    def leakage(self, effect_columns: sparse.csc_array, stand_in_count: int, herald_error: float) -> Leakage:
        """For a sampler. `effect_columns` has the detectors and observables that each numbered effect flips."""
        effects, following, stays = self._stretches()
        columns = effect_columns[:, effects[:, ::2].ravel()]
        return Leakage(self._rates(), following, stays, columns, stand_in_count, self._heralds(herald_error))

    def _heralds(self, error: float) -> LeakHeralds | None:
        stretches, ions = np.concatenate(self._herald_stretches), np.concatenate(self._herald_ions)
        if not len(ions):
            return None
        order = np.lexsort((-stretches, ions))
        of_stretch = np.full(self._count, _NONE)
        of_stretch[stretches[order]] = np.arange(len(ions))
        _, following, stays = self._stretches()
        herald, reach = of_stretch.copy(), (of_stretch != _NONE).astype(float)
        for stretch in np.flatnonzero((following != _NONE) & (of_stretch == _NONE)).tolist():
            herald[stretch], reach[stretch] = herald[following[stretch]], reach[following[stretch]] * stays[stretch]

        fresh, inherited, is_new = self._under_way()
        rates = (fresh + inherited)[stretches[order], 0]
        share = np.divide(reach, rates[herald], out=np.zeros_like(reach), where=rates[herald] > 0)[:, None]
        own, pauli = self._stand_ins(fresh, inherited, is_new)[2]
        begun, counted = np.minimum((fresh + inherited) * share, 1.0), np.minimum(~is_new * inherited * share, 1.0)
        told = herald[own], reach[own], begun[own, 0], counted[own, pauli]
        return LeakHeralds(ions[order], rates, error, of_stretch, *told)

    def _stand_ins(
        self, fresh: Floats, inherited: Floats, is_new: NDArray[np.bool_]
    ) -> tuple[Floats, Ints, tuple[Ints, ...]]:
        """Those that can happen and flip something: their probabilities, their effects, and their stretch and Pauli."""
        effects, probability = self._stretches()[0], odd_probability((fresh + is_new * inherited) / 4)
        places = np.nonzero((effects != 0) & (probability > 0))
        return probability[places], effects[places], places
