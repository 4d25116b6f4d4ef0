"""Whether a lab's shots are as random as their circuit makes them, and repeat no more than chance allows.

Without noise, a Clifford circuit's results are spread evenly over an affine space of bit strings. So each result, and
each parity of them, is either fixed or a fair coin. Pauli noise leaves a fair coin fair.
"""

import math
from collections import Counter

import numpy as np
import stim
from numpy.typing import ArrayLike
from scipy.special import betainc

from ...hardware.values import Ints
from ..parity_rank import rank_of_masks
from ..wording import counted, ion_list
from .record import Bits, MeasurementRecord

# Each kind of test doubts sound shots in at most this share of runs.
FALSE_ALARMS = 1e-3
# Real readout is a little biased, so a result that should be random may take one value this often.
MOST_BIAS = 0.6

# A fair coin passes for fixed in so many noiseless shots with a probability of 2^-128.
_NOISELESS_SHOTS = 128
_MOST_ENTROPY_BITS = 48
_SHOTS_STORED, _BITS_STORED, _MOST_PAIRED = 4096, 2**26, 512
_MOST_STUCK_IONS = 4

_COMMONEST_STORED, _HASHES_STORED = 256, 2**20


def too_many(counts: ArrayLike, trials: int, probability: ArrayLike, looks: float = 1) -> Bits:
    """Which counts are out of reach of so many trials, allowing for the number of counts that were looked at."""
    counts = np.asarray(counts)
    tail = betainc(np.maximum(counts, 1), trials - counts + 1, probability)
    return (counts > 0) & (tail * looks < FALSE_ALARMS)


class RandomResults:
    """Takes a batch of shots at a time.

    Attributes:
        columns: The results that must be random.
        entropy_bits: How many of them are independent, or a lower bound if that is large.
        first_shots: The first few thousand shots, whole.
    """

    def __init__(self, record: MeasurementRecord, circuit: stim.Circuit) -> None:
        self._record = record
        flipped = circuit.compile_sampler(skip_reference_sample=True, seed=0).sample(_NOISELESS_SHOTS)
        self.columns = np.flatnonzero(flipped.any(axis=0))
        # Results with the same pattern copy one another, and the parity of any two others is random.
        first_with: dict[bytes, int] = {}
        for column, pattern in zip(self.columns.tolist(), np.packbits(flipped, axis=0).T[self.columns], strict=True):
            first_with.setdefault(pattern.tobytes(), column)
        patterns = (int.from_bytes(pattern, "big") for pattern in list(first_with)[:_MOST_PAIRED])
        self.entropy_bits = min(rank_of_masks(patterns), _MOST_ENTROPY_BITS)
        self._paired = np.array(list(first_with.values())[:_MOST_PAIRED], np.int64)
        self._ones, self._shots = np.zeros(len(record.ions), np.int64), 0
        self.first_shots = np.zeros((0, len(record.ions)), bool)

    def add(self, results: Bits) -> None:
        self._ones += results.sum(axis=0)
        self._shots += len(results)
        if (room := min(_SHOTS_STORED, _BITS_STORED // results.shape[1]) - len(self.first_shots)) > 0:
            self.first_shots = np.concatenate([self.first_shots, results[:room]])

    def biased(self) -> Ints:
        """The results that should be random, and take one value too often."""
        return self.columns[_lopsided(self._ones[self.columns], self._shots)]

    def doubt(self, cause_is_known: bool) -> str | None:
        biased = self.biased()
        if not len(biased):
            return None if cause_is_known else self._tied_pair()
        worst = biased[np.argmax(np.abs(2 * self._ones[biased] - self._shots))]
        finding = (
            f"Results that must be random are not: {len(biased):,} of {len(self.columns):,} are far from even, and "
            f"result {worst:,} is 1 in {self._ones[worst] / self._shots:.0%} of {counted(self._shots, 'shot')}."
        )
        if cause_is_known:
            return finding
        ions = np.unique(self._record.ions[biased]).tolist()
        if len(ions) <= _MOST_STUCK_IONS and len(biased) < len(self.columns):
            return (
                f"{finding} They come from {ion_list(ions)}: look for a stuck channel, a dark ion or a bad threshold."
            )
        return (
            f"{finding} Look for a bad threshold, lost ions, rows that were never filled, or gates that did not play."
        )

    def _tied_pair(self) -> str | None:
        signs = 1 - 2 * self.first_shots[:, self._paired].astype(np.float32)
        first, second = np.triu_indices(len(self._paired), 1)
        shots = len(signs)
        equal = np.rint((shots + (signs.T @ signs)[first, second]) / 2)
        if not _lopsided(equal, shots).any():
            return None
        worst = np.argmax(np.abs(2 * equal - shots))
        one, other = self._paired[[first[worst], second[worst]]]
        return (
            f"Results {one:,} and {other:,} must be independent, and are equal in {equal[worst] / shots:.0%} of "
            f"{counted(shots, 'shot')}. Look for a column that was copied or is out of order, or for light of one ion "
            "in another's channel."
        )


def _lopsided(ones: Ints, shots: int) -> Bits:
    return too_many(np.maximum(ones, shots - ones), shots, MOST_BIAS, looks=2 * len(ones))


class RepeatedShots:
    """Takes a batch of shots at a time, and knows each by a hash that is 0 for a shot of zeros.

    With `entropy_bits` fair coins among its results, no shot is likelier than `MOST_BIAS ** entropy_bits`, whatever
    came before it. All the tests rest on that bound, so a circuit with no random result is never doubted.
    """

    def __init__(self, result_count: int, entropy_bits: int, in_order: bool) -> None:
        self._entropy_bits, self._likeliest, self._in_order = entropy_bits, MOST_BIAS**entropy_bits, in_order
        self._keys = _random_keys((result_count + 7) // 8)
        self._shots = self._echoes = 0
        # The rarer shots are forgotten after each batch, so these counts are lower bounds.
        self._commonest: Counter[int] = Counter()
        self._first_hashes = np.zeros(0, np.uint64)
        # Runs of equal shots, as their length, start and hash.
        self._longest_run = self._last_run = (0, 0, -1)

    def add(self, results: Bits) -> None:
        if not (self._entropy_bits and len(results)):
            return
        hashes = np.einsum("sb,b->s", np.packbits(results, axis=1), self._keys)
        distinct, counts = np.unique(hashes, return_counts=True)
        top = np.argsort(counts)[-_COMMONEST_STORED:]
        self._commonest.update(dict(zip(distinct[top].tolist(), counts[top].tolist(), strict=True)))
        self._commonest = Counter(dict(self._commonest.most_common(_COMMONEST_STORED)))
        if (room := _HASHES_STORED - self._shots) > 0:
            self._first_hashes = np.concatenate([self._first_hashes, hashes[:room]])
        self._add_runs(hashes)
        self._shots += len(hashes)

    def doubt(self) -> str | None:
        if self._shots < 2:
            return None
        doubt = self._too_common()
        if self._in_order:
            doubt = self._long_run() or doubt or self._many_echoes() or self._copied_stretch()
        bits = f"{counted(self._entropy_bits, 'random bit')} or more"
        return doubt and f"{doubt[0]}, although the circuit puts {bits} in each. {doubt[1]}."

    def _add_runs(self, hashes: np.ndarray) -> None:
        firsts = np.flatnonzero(np.r_[True, hashes[1:] != hashes[:-1]])
        starts, continues = firsts + self._shots, int(hashes[0]) == self._last_run[2]
        if continues:
            starts[0] = self._last_run[1]
        lengths = np.diff(starts, append=self._shots + len(hashes))
        longest, self._last_run = (
            (int(lengths[run]), int(starts[run]), int(hashes[firsts[run]])) for run in (np.argmax(lengths), -1)
        )
        self._longest_run = max(self._longest_run, longest)
        self._echoes += len(hashes) - len(firsts) + continues

    def _long_run(self) -> tuple[str, str] | None:
        length, start, shot = self._longest_run
        if self._shots * self._likeliest ** (length - 1) >= FALSE_ALARMS:
            return None
        which = f"All {length:,} shots" if length == self._shots else f"Shots {start + 1:,} to {start + length:,}"
        if shot == 0 and length == self._shots:
            return f"{which} hold only zeros", "The buffer was probably never filled, or no light was detected"
        if shot == 0:
            return f"{which} hold only zeros", "The buffer was probably only partly filled: remove those rows"
        return f"{which} are the same", "One shot was probably saved over and over, or the shots were sorted"

    def _too_common(self) -> tuple[str, str] | None:
        ((shot, count),) = self._commonest.most_common(1)
        if not too_many(count - 1, self._shots - 1, self._likeliest, looks=self._shots):
            return None
        which = f"{count:,} of {self._shots:,} shots"
        if shot == 0:
            return f"{which} hold only zeros", "Those rows were probably never filled, or the ions were dark"
        return f"{which} are the same", "One shot was probably saved over and over"

    def _many_echoes(self) -> tuple[str, str] | None:
        if not too_many(self._echoes, self._shots - 1, self._likeliest):
            return None
        finding = f"{self._echoes:,} of {self._shots:,} shots equal the one before"
        return finding, "Shots were probably saved twice, or sorted"

    def _copied_stretch(self) -> tuple[str, str] | None:
        """Stretches are compared that are just too long to recur by chance."""
        hashes = self._first_hashes
        length = math.ceil(math.log(FALSE_ALARMS / len(hashes) ** 2) / math.log(self._likeliest))
        if length >= len(hashes):
            return None
        stretches = np.lib.stride_tricks.sliding_window_view(hashes, length) @ _random_keys(length)
        _, firsts, kinds = np.unique(stretches, return_index=True, return_inverse=True)
        copies = np.flatnonzero(firsts[kinds] != np.arange(len(kinds)))
        if not len(copies):
            return None
        finding = f"The shots from {copies[0] + 1:,} on repeat those from {firsts[kinds[copies[0]]] + 1:,} on"
        return finding, "A buffer was probably saved twice, which makes the interval too narrow"


def _random_keys(count: int) -> np.ndarray:
    """Odd, so that multiplying by one loses no bit."""
    return np.random.default_rng(count).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
