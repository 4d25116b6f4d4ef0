"""What verification found, as a value. The verdict and the summary are drawn from it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...hardware import Noise
from ...hardware.forces.drive import Real
from ...hardware.noise import hides_slow_device
from ...ir import PulseProgram
from ..sampling import LogicalError
from ..wording import time_text
from .assumptions import could_change_answer
from .beyond_first_order import Excursion, with_uncounted
from .break_even import BreakEven, break_even
from .dynamics.dynamics_check import DynamicsCheck
from .gate_errors import GateErrors
from .noise.budget import BudgetLine
from .stored_qubits import StoredQubits, declared_qubits, stored_qubits
from .whole_circuit import Rivals, beside_bare_ions

if TYPE_CHECKING:
    from ..export import SampleCheck


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """What `verify` found. What a broken program does not allow to be found is None or empty.

    Attributes:
        program: The program that was verified.
        noise: The noise that it was verified under.
        problems: Why its pulses are wrong, if they are.
        logical: Its logical error rate.
        assumptions: All that the figures lean on. `caveats` are those that could change this program's answer.
        gates: The gates' errors under the sign of the drift that is sampled.
        drifted: The same under each sign.
        budget: Each source's faults in a cycle.
        excursion: The largest swing of an ion's beam phase.
        detectors: Which are decoded.
        samples: The check of exported samples.
        cycle_wall_time_s: The whole program's time as the exports play it, divided by its cycles.
        cycle_note: What was counted as a cycle.
        source_checked: Whether the pulses were compared with the program's stored source.
        basis: "X" or "Z", for a code's memory.
        other_basis: The better basis's verification, if `both_bases` chose this one.
        uncounted: Like `budget`, for the sources that `motion: first-order` leaves out.
        remedies: For each large source beyond first order in the motion, what would bring it down.
        motion_faults_by_ion: Each ion's faults in a cycle from those sources, counted or not.
        cycle_counted_time_s: The part of `cycle_wall_time_s` in which the noise's clock lets qubits dephase.
        noisy_ends: A sentence if `MPP`s at the circuit's ends, compiled as noisy gates, set its distance.
        rivals: For a logical circuit that `run` verified, the errors of its blocks left idle and of bare ions.
        dynamics: What the crystal's classical motion showed, if it was asked for and the pulses are right.
    """

    program: PulseProgram = field(repr=False)
    noise: Noise = field(repr=False)
    problems: tuple[str, ...]
    logical: LogicalError = field(repr=False)
    assumptions: tuple[str, ...] = field(default=(), repr=False)
    gates: GateErrors | None = field(default=None, repr=False)
    drifted: tuple[GateErrors, ...] = field(default=(), repr=False)
    budget: tuple[BudgetLine, ...] = field(default=(), repr=False)
    excursion: Excursion | None = field(default=None, repr=False)
    detectors: str | None = field(default=None, repr=False)
    samples: "SampleCheck | None" = field(default=None, repr=False)
    cycle_wall_time_s: float | None = field(default=None, repr=False)
    cycle_note: str = field(default="", repr=False)
    source_checked: bool = field(default=False, repr=False)
    basis: str | None = None
    other_basis: "Evidence | None" = field(default=None, repr=False)
    uncounted: tuple[BudgetLine, ...] = field(default=(), repr=False)
    remedies: tuple[str, ...] = field(default=(), repr=False)
    motion_faults_by_ion: Real | None = field(default=None, repr=False)
    cycle_counted_time_s: float | None = field(default=None, repr=False)
    noisy_ends: str = field(default="", repr=False)
    rivals: Rivals | None = field(default=None, repr=False)
    dynamics: DynamicsCheck | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        """Whether the pulses are right. Whether the memory works is another question: see `break_even`."""
        return not self.problems

    @cached_property
    def _stored(self) -> StoredQubits:
        return declared_qubits(self.program) if self.cycle_wall_time_s is None else stored_qubits(self.program)

    @cached_property
    def break_even(self) -> BreakEven:
        """The memory beside as many unprotected qubits. With an `other_basis`, the sum of the two is compared."""
        if blocks := self.program.logical:
            found = beside_bare_ions(self.logical, self.rivals, blocks.k * len(blocks.blocks))
            found = found if self.passed else found.without_yes("The pulses are wrong.")
            return with_uncounted(_with_discards(found, [self]), [(self.logical, self.budget, self.uncounted)])
        stored, wall_s = self._stored, self.cycle_wall_time_s
        bases = [self, self.other_basis] if self.other_basis else [self]
        if not stored.count:
            why = f"It stores nothing: {stored.no_memory or 'it has no observables'}."
            return _with_discards(BreakEven(reason=why, is_memory=False), bases)
        if wall_s is None:
            return BreakEven(qubits=stored.count, reason=self.logical.reason)
        exposed = min(
            stored.count if self.other_basis else stored.exposed, sum(b._stored.exposed_at_rest for b in bases)
        )
        cycle_s = wall_s if self.cycle_counted_time_s is None else self.cycle_counted_time_s
        times = self.noise.on(self.program.device)
        spared_s = times.preparation_time_s + times.readout_time_s
        found = break_even([each.logical for each in bases], self.noise, cycle_s, stored.count, exposed, spared_s)
        found = replace(found, bare_per_second=(found.bare_per_cycle or 0.0) / wall_s if wall_s else None)
        if stored.no_memory:
            why = f"It is no memory: {stored.no_memory}."
            return _with_discards(replace(found.noting(why).without_yes(why), is_memory=False), bases)
        faults = [(each.logical, each.budget, each.uncounted) for each in bases]
        if found.measured_interval is None:
            return with_uncounted(_with_discards(found, bases), faults)
        if not all(each.passed for each in bases):
            found = found.without_yes("The pulses are wrong, so what was sampled is not the memory that was meant.")
        found = _with_discards(self._with_basis(found, exposed), bases)
        if cycle_s < wall_s and hides_slow_device(self.noise, self.program.device):
            found = found.noting(
                f"The paper's clock counts {time_text(cycle_s)} of this slow device's {time_text(wall_s)} cycle, on "
                "both sides; `clock: device` in the noise counts it all.",
                "on the paper's clock",
            )
        if self.noisy_ends:
            found = found.noting(self.noisy_ends)
        return with_uncounted(found, faults)

    def _with_basis(self, found: BreakEven, exposed: int) -> BreakEven:
        """Names a single basis, and says what would give a Yes."""
        stored = self._stored
        if self.other_basis or stored.basis == "both":
            return found
        name = f"the {basis} basis" if (basis := self.basis or stored.basis) else "one basis"
        only = f"Only {name} was tested"
        if found.verdict == "worse":
            return found.noting(f"{only}.")
        both = (
            "`ionmux run` on the code tests both."
            if self.basis
            else "Verify the same memory in its other basis too; `both_bases` sums the two."
        )
        if exposed:
            some = f", in which {exposed} of {stored.count} bare qubits can fail" * (exposed < stored.count)
            return found.noting(f"{only}{some}. {both}", f"in {name} only")
        where = (
            "which its resting frames shield from dephasing" if stored.exposed else "in which bare qubits never fail"
        )
        return found.without_yes(f"{only}, {where}, so it earns no Yes. {both}")

    @property
    def per_second(self) -> float | None:
        """`logical.per_cycle` over the cycle's wall time. It is a bound, or uncertain, whenever that is."""
        return self._per_second(self.logical.per_cycle)

    def _per_second(self, per_cycle: float | None) -> float | None:
        return per_cycle / self.cycle_wall_time_s if per_cycle is not None and self.cycle_wall_time_s else None

    @property
    def largest_source(self) -> str | None:
        """The source with most faults that flip a decoded detector or an observable, or else with most faults."""
        largest = max(self.budget, key=lambda line: (line.seen_per_cycle or 0.0, line.faults_per_cycle), default=None)
        return largest.source if largest else None

    @property
    def caveats(self) -> tuple[str, ...]:
        """The assumptions that could change this program's answer."""
        return tuple(filter(could_change_answer, self.assumptions))

    def over_drifts(self, figure: str, statistic: Callable[[Real], Any]) -> float | None:
        """A statistic of the gates' errors: the larger over the two signs of the drift, and 0 with no gates.

        Args:
            figure: "angle_error", "crosstalk" or "residual".
            statistic: Such as `numpy.mean`.
        """
        arrays = [getattr(errors, figure) for errors in self.drifted]
        return max((float(statistic(array)) if len(array) else 0.0 for array in arrays), default=None)


def _with_discards(found: BreakEven, bases: list[Evidence]) -> BreakEven:
    if not (kept := [each.logical.kept_note for each in bases if each.logical.postselected]):
        return found
    return found.noting(
        f"Shots were discarded, with {' and '.join(kept)}; bare qubits discard none.", "after discarding shots"
    )
