"""Whether a memory beats as many unprotected qubits that idle for the same time, on the same clock.

A bare qubit only dephases: it is given perfect preparation and readout, and sees no laser. So it fails in X and never
in Z, while a memory fails in both, and the two are compared by their sums over the bases. One basis is enough for a
No. For a Yes, it must beat the bare qubits in that same basis, and the answer says that it covers no other.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from ...hardware import Noise
from ...hardware.faults.idling import dephasing_probability
from ..sampling import LogicalError
from ..sampling.logical_error import two_digits
from ..wording import plain_json

Verdict = Literal["better", "worse", "undecided"]

# A memory that loses so many shots, and keeps none, does no better than a guess. Bare qubits never do worse than that.
_ALL_LOST = 10


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """A memory beside bare qubits. Only counts and bounds decide it, and never an extrapolation.

    Attributes:
        bare_per_cycle: The probability that any bare qubit fails in a cycle, on the noise's clock. None if the program
            stores nothing, or is malformed.
        verdict: "better", "worse" or "undecided".
        reason: Why, in a few sentences.
        qubits: The bare qubits: one for each logical qubit that the observables test.
        bare_per_second: `bare_per_cycle` over the cycle's wall time.
        first_order_only: Whether the faults that `motion: first-order` leaves out could turn the verdict.
        conditions: What else limits a Yes: a single basis, discarded shots, or a clock that hides time.
        is_memory: False for a circuit that is no memory, which never earns a Yes.
        measured_interval: Where the counts put the memory's error per cycle, summed over the bases that were sampled.
        to_beat_per_cycle: What a Yes must beat: the part of `bare_per_cycle` that falls in those bases, and outside
            the first reset and the last detection.
    """

    bare_per_cycle: float | None = None
    verdict: Verdict = "undecided"
    reason: str
    qubits: int = 0
    bare_per_second: float | None = None
    first_order_only: bool = False
    conditions: tuple[str, ...] = ()
    is_memory: bool = True
    measured_interval: tuple[float, float] | None = None
    to_beat_per_cycle: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON."""
        return plain_json(asdict(self))

    def noting(self, sentence: str, condition: str = "") -> "BreakEven":
        """With more said of it.

        Args:
            sentence: Ends the reason.
            condition: The same in a few words, if it limits a Yes.
        """
        limits = (condition,) if condition and self.verdict == "better" else ()
        return replace(self, reason=f"{self.reason} {sentence}", conditions=(*self.conditions, *limits))

    def without_yes(self, reason: str) -> "BreakEven":
        """Undecided, unless it is a No.

        Args:
            reason: Why it cannot be a Yes.
        """
        return self if self.verdict == "worse" else replace(self, verdict="undecided", reason=reason, conditions=())


def bare_error(noise: Noise, qubits: int, time_s: float) -> float:
    """The probability that any of these idle qubits, each in X, has flipped."""
    return 1 - (1 - float(dephasing_probability(noise, time_s))) ** qubits


def break_even(
    bases: Sequence[LogicalError], noise: Noise, cycle_s: float, qubits: int, exposed: int, spared_s: float = 0.0
) -> BreakEven:
    """One or both bases of a memory, beside bare qubits that idle for `cycle_s` a cycle.

    A No is against all of them. A Yes is against the `exposed` ones, which can fail in these bases, and spares them the
    `spared_s` of a shot in which the memory's own qubits are prepared and read, and so do not dephase either.
    """
    cycles = bases[0].cycles
    waiting_s = max(0.0, cycle_s - spared_s / cycles)
    bare, to_beat = bare_error(noise, qubits, cycle_s), bare_error(noise, exposed, waiting_s)
    low, high = (sum(ends) for ends in zip(*(each.measured_interval for each in bases), strict=True))
    rivals, idle_s = (qubits, cycle_s) if low > bare or not exposed else (exposed, waiting_s)
    lost_per_shot = bare_error(noise, rivals, idle_s * cycles)
    verdict, reason = _compared(bases, low, high, bare, to_beat, lost_per_shot)
    interval = (low, min(high, 1.0)) if any(each.interval for each in bases) else None
    return BreakEven(
        bare_per_cycle=bare,
        verdict=verdict,
        reason=reason,
        qubits=qubits,
        measured_interval=interval,
        to_beat_per_cycle=to_beat,
    )


def _compared(
    bases: Sequence[LogicalError], low: float, high: float, bare: float, to_beat: float, lost_per_shot: float
) -> tuple[Verdict, str]:
    directs = [each.direct for each in bases if each.direct]
    if lost := next((point for point in directs if point.failures == point.kept_shots >= _ALL_LOST), None):
        return "worse", f"Every shot{' kept' * bool(lost.discards)} failed: {lost.failures:,} of {lost.kept_shots:,}."
    if low and not bare:
        return "worse", "Nothing harms an idle qubit in the time that this noise counts, and the circuit can fail."
    direct_low, direct_high = (
        sum(each.in_a_cycle(each.direct.interval[end]) if each.direct else end for each in bases) for end in (0, 1)
    )
    counts = _counts(bases, lost_per_shot, low, high, bare if low > bare else to_beat)
    if low > bare:
        return "worse", counts if direct_low > bare else "Even a lower bound on its rate is above theirs."
    if high < to_beat:
        return "better", counts if direct_high < to_beat else "It does so even with its noise scaled up."
    intervals = [each.interval for each in bases if each.interval]
    if len(intervals) < len(bases):
        return "undecided", next(each.reason for each in bases if not each.interval)
    if low >= to_beat:  # More shots would not make it a Yes.
        return "undecided", counts
    fitted_low, fitted_high = map(sum, zip(*intervals, strict=True))
    if any(each.method == "extrapolated" for each in bases) and (fitted_high < to_beat or fitted_low > bare):
        side = "better" if fitted_high < to_beat else "worse"
        return "undecided", f"Only an extrapolation says that it is {side}. Sample for longer at scale 1."
    return "undecided", f"{counts} To tell the two apart, sample more --shots at --scale 1."


def _counts(bases: Sequence[LogicalError], lost_per_shot: float, low: float, high: float, bare: float) -> str:
    directs = [each.direct for each in bases if each.direct]
    if len(directs) < len(bases):
        return "Scale 1 was not sampled."
    failed = " and ".join(f"{point.failures:,} of {point.kept_shots:,}" for point in directs)
    if len(bases) > 1:
        return (
            f"In its two bases {failed} {bases[0].shots_word} failed, which sums to between {two_digits(low)} and "
            f"{two_digits(high)} per cycle; bare qubits fail at {two_digits(bare)}."
        )
    lost = directs[0].kept_shots * lost_per_shot
    return (
        f"{failed} {bases[0].shots_word} failed; bare qubits in X would lose {lost:{',.0f' if lost >= 10 else '.2g'}}."
    )
