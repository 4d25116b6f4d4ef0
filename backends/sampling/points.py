"""Measured failure rates, with their intervals."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import betaincinv

CHI_SQUARED_95 = 3.84


class Progress(NamedTuple):
    """How far sampling has come.

    Args:
        label: The point being sampled.
        shots: Its shots so far.
        failures: Its failures so far.
        fraction: The part of the whole budget that is spent.
    """

    label: str
    shots: int
    failures: int
    fraction: float


@dataclass(frozen=True)
class Point:
    """Counts of shots, each being one run of the experiment. Rates are of the shots that post-selection keeps.

    Args:
        scale: How many times likelier every fault was made.
        shots: The shots sampled, the discarded ones included.
        failures: The shots kept in which the decoder got an observable wrong.
        unconverged: Those on which it did not converge. They are among `shots`, and among `failures` where its last
            guess was wrong.
        seconds: The wall time spent sampling and decoding.
        faults: If set, every shot held exactly so many faults.
        stopped_at_failure: Whether sampling ended at a count of failures, which `rate` allows for.
        discards: The shots that post-selection discarded.

    >>> Point(scale=1, shots=1000, failures=20, unconverged=0, seconds=1).rate
    0.02
    """

    scale: float
    shots: int
    failures: int
    unconverged: int
    seconds: float
    faults: int | None = None
    stopped_at_failure: bool = False
    discards: int = 0

    @property
    def kept_shots(self) -> int:
        """The shots that were not discarded."""
        return self.shots - self.discards

    @property
    def kept_share(self) -> float:
        """Their share of all shots."""
        return self.kept_shots / self.shots if self.shots else 1.0

    @property
    def rate(self) -> float | None:
        """Per shot kept, unbiased: (k - 1) / (T - 1) if the T-th was failure k, and the last. None if none failed."""
        if self.stopped_at_failure and self.failures > 1:
            return (self.failures - 1) / (self.kept_shots - 1)
        return self.failures / self.kept_shots if self.failures else None

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval for `rate`, one-sided if nothing failed."""
        passed = self.kept_shots - self.failures
        if not self.failures:
            return 0.0, -math.expm1(math.log(0.05) / self.kept_shots) if self.kept_shots else 1.0
        highest = float(betaincinv(self.failures + 1, passed, 0.975)) if passed else 1.0
        return float(betaincinv(self.failures, passed + 1, 0.025)), highest

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        return {
            **({"scale": self.scale} if self.faults is None else {"faults": self.faults}),
            "shots": self.shots,
            "failures": self.failures,
            "unconverged": self.unconverged,
            "seconds": self.seconds,
            "per_block": self.rate,
            "per_block_interval": list(self.interval),
            "discards": self.discards,
            "kept_share": self.kept_share,
        }


def per_cycle(per_shot: float, cycles: int, observables: int = 1) -> float:
    """The rate at which cycles fail, if each flips every observable independently, so that two flips cancel.

    The failures of k independent observables then saturate at 1 - 2^-k of shots. A rate beyond that is mirrored, as
    sinter's `shot_error_rate_to_piece_error_rate` does.

    >>> round(per_cycle(0.18, cycles=2), 6)
    0.1
    """
    if cycles == 1 or per_shot >= 1:
        return min(per_shot, 1.0)
    one = -math.expm1(math.log1p(-per_shot) / observables)
    randomised = 2 * min(one, 1 - one)
    flip = -math.expm1(math.log1p(-randomised) / cycles) / 2 if randomised < 1 else 0.5
    return -math.expm1(observables * math.log1p(-flip)) if one <= 0.5 else 1 - flip**observables


def kept_text(point: Point) -> str:
    """The share kept, in as many digits as show that some were discarded."""
    share = point.kept_share
    digits = 3 if share < 0.999 or share == 1 else 1 + math.ceil(-math.log10(1 - share))
    return f"{100 * share:.{digits}g}% of shots kept"
