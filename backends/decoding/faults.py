"""Independent faults and what they flip: the one form in which samplers and decoders see a noisy circuit."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...files.errors import InputError


@dataclass(frozen=True, eq=False)
class LeakHeralds:
    """A bit for each shelved ion in each detection window: ion by ion, lowest first, and each ion's in order of time.

    Herald `h` is that of `ions[h]`, and `rates[h]` is the mean count of the leaks that last until its window. It is 1
    if any does, except that it is wrong with the probability `error`, which a noise scale multiplies like any other.
    """

    ions: NDArray[np.int64]
    rates: NDArray[np.float64]
    error: float
    of_stretch: NDArray[np.int64]  # the herald whose window ends each stretch of `Leakage`, or -1
    # The rest have an entry for each of its stand-ins.
    of_stand_in: NDArray[np.int64]  # the next herald of its ion, or -1
    reach: NDArray[np.float64]  # the share of its leaks that last until then
    begun: NDArray[np.float64]  # the share of that herald's leaks that have begun by the end of its stretch
    counted: NDArray[np.float64]  # the part of `begun` that had the same effect in the stretch before


@dataclass(frozen=True, eq=False)
class Leakage:
    """Faults that last. An ion's life is cut into stretches, and `rates[k]` is the mean count of leaks in stretch `k`.

    Columns `2k` and `2k + 1` of `effects` (detectors, then observables) then each flip on a coin toss. With the
    probability `stays[k]` the same happens in stretch `following[k]`, unless that is -1, and so on.
    The model's last `stand_in_count` primitives are what a decoder is told of these. They are not sampled.
    """

    rates: NDArray[np.float64]
    following: NDArray[np.int64]
    stays: NDArray[np.float64]
    effects: sparse.csc_array
    stand_in_count: int
    heralds: LeakHeralds | None = None


class BurstDraws(NamedTuple):
    """How to draw a burst. The first eight arrays have an entry for each root, and effects are columns of a matrix.

    The root falls at a random moment. Each ion `k` of its slot then follows with the probability
    `sin^2(share Re(turns_rad[pair] overlaps[moment, beat[pair]]))`, where `pair` is `first_pair + k`.
    A follower adds its own `flip` and that of the root's ion.
    """

    effect: NDArray[np.int64] = np.zeros(0, np.int64)
    stretch: NDArray[np.int64] = np.zeros(0, np.int64)  # of `Leakage`, in which a leak begins, or -1
    share: NDArray[np.float64] = np.zeros(0)
    timing: NDArray[np.int64] = np.zeros(0, np.int64)  # a row of `elapsed`
    start: NDArray[np.int64] = np.zeros(0, np.int64)  # where its slot's ions start in `flip`
    ion_count: NDArray[np.int64] = np.zeros(0, np.int64)
    place: NDArray[np.int64] = np.zeros(0, np.int64)  # of its own ion among them
    first_pair: NDArray[np.int64] = np.zeros(0, np.int64)
    flip: NDArray[np.int64] = np.zeros(0, np.int64)  # the effect of X on each ion of each slot that is played
    turns_rad: NDArray[np.complex64] = np.zeros(0, np.complex64)
    beat: NDArray[np.int32] = np.zeros(0, np.int32)
    overlaps: NDArray[np.complex64] = np.zeros((0, 0), np.complex64)
    elapsed: NDArray[np.float64] = np.zeros((0, 0))  # the chance that a root has fallen by each moment but the last


@dataclass(frozen=True, eq=False)
class Bursts:
    """Faults in mid-pulse, the roots, each of which may flip other ions of its slot in the same event.

    A root's `probability` scales like a primitive's. If it `leaks`, that is its part of a rate in `Leakage`.
    `effects` (detectors, then observables) are the columns that `tables` names. The model's primitives `stand_ins` are
    what a decoder is told of the roots and their followers, and are not sampled. `likely` lists the effects of the
    likeliest whole bursts, for the distance search.
    """

    probability: NDArray[np.float64]
    leaks: NDArray[np.bool_]
    tables: BurstDraws
    effects: sparse.csc_array
    stand_ins: range
    likely: sparse.csc_array
    likely_probability: NDArray[np.float64]


def stacked(detectors: sparse.sparray, observables: sparse.sparray) -> sparse.csc_array:
    """Each column's whole effect: the detectors' rows, and then the observables'."""
    return sparse.csc_array(sparse.vstack([detectors, observables], format="csc", dtype=np.uint8))


def effect_hashes(matrix: sparse.csc_array, seed: np.random.Generator | int = 0) -> NDArray[np.uint64]:
    """A random hash of each column, such that a sum of columns modulo 2 has the exclusive or of theirs."""
    keys = np.random.default_rng(seed).integers(0, 2**64, matrix.shape[0], dtype=np.uint64)
    running = np.r_[np.zeros(1, np.uint64), np.bitwise_xor.accumulate(keys[matrix.indices])]
    return running[matrix.indptr[1:]] ^ running[matrix.indptr[:-1]]


@dataclass(frozen=True, eq=False)
class FaultModel:
    """Primitive faults, grouped into columns by their effect.

    Column `c` flips the detectors `detectors[:, c]` and the observables `observables[:, c]`. No two columns are equal
    and none is empty. Primitive fault `j` occurs with `fault_probability[j]` and has the effect of `fault_column[j]`.
    The primitives are kept because a noise scale multiplies them, not their merged probability.
    `leakage` and `bursts` hold the faults that are not independent, if there are any.
    `sources` names the source of each run of primitives, with its length, where that is known.
    """

    detectors: sparse.csc_array
    observables: sparse.csc_array
    fault_column: NDArray[np.int32]
    fault_probability: NDArray[np.float64]
    leakage: Leakage | None = field(default=None, kw_only=True)
    bursts: Bursts | None = field(default=None, kw_only=True)
    sources: tuple[tuple[str, int], ...] = field(default=(), kw_only=True, repr=False)

    def without_leakage(self) -> "FaultModel":
        """The independent faults alone, with neither leaks nor bursts, in the same columns."""
        own = slice(len(self.fault_column) - (self.leakage.stand_in_count if self.leakage else 0))
        column, probability = self.fault_column[own], self.fault_probability[own]
        if self.bursts:
            told = slice(self.bursts.stand_ins.start, self.bursts.stand_ins.stop)
            column, probability = np.delete(column, told), np.delete(probability, told)
        return replace(self, fault_column=column, fault_probability=probability, leakage=None, bursts=None, sources=())

    def main_source(self, column: int) -> str:
        """The source that gives a column most of its probability. Empty if the model has no `sources`.

        Args:
            column: Its number.
        """
        shares, start = Counter[str](), 0
        for source, length in self.sources:
            run, start = slice(start, start + length), start + length
            shares[source] += self.fault_probability[run][self.fault_column[run] == column].sum()
        return max(shares, key=shares.__getitem__, default="")

    @property
    def heralds(self) -> LeakHeralds | None:
        """The bits that tell of leaked ions, if the program shelves its qubits and the noise makes them leak."""
        return self.leakage.heralds if self.leakage else None

    def unheralded_probabilities(self, scale: float = 1.0) -> NDArray[np.float64]:
        """As `probabilities`, but without the leaks that last until a herald.

        Args:
            scale: Makes each primitive fault this many times likelier.
        """
        if not (heralds := self.heralds):
            return self.probabilities(scale)
        probability = self.fault_probability.copy()
        probability[len(probability) - len(heralds.reach) :] *= 1 - heralds.reach
        return replace(self, fault_probability=probability).probabilities(scale)

    @property
    def column_count(self) -> int:
        """The number of distinct effects that faults have."""
        return int(self.detectors.shape[1])

    @property
    def largest_scale(self) -> float:
        """The noise scale at which the likeliest primitive fault becomes a coin toss."""
        likeliest = float(self.fault_probability.max(initial=self.heralds.error if self.heralds else 0.0))
        if self.bursts:  # A root may flip nothing by itself, and then has no primitive.
            likeliest = max(likeliest, float(self.bursts.probability.max(initial=0.0, where=~self.bursts.leaks)))
        return 0.5 / likeliest if likeliest else float("inf")

    def probabilities(self, scale: float = 1.0) -> NDArray[np.float64]:
        """For each column, the probability that an odd number of its faults occur.

        Args:
            scale: Makes each primitive fault this many times likelier; at most `largest_scale`.
        """
        if not 0 < scale <= self.largest_scale:
            raise InputError(
                f"Noise scale {scale:g} is out of range: it must be above 0 and keep every fault's probability at or "
                f"under 1/2. Use a scale of at most {self.largest_scale:.4g}."
            )
        # In place, since there are millions.
        log_bias = np.multiply(self.fault_probability, -2 * scale, dtype=float)
        with np.errstate(divide="ignore"):
            np.log1p(np.maximum(log_bias, -1.0, out=log_bias), out=log_bias)
        return -np.expm1(np.bincount(self.fault_column, log_bias, self.column_count)) / 2
