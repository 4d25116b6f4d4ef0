"""How much a job samples, and verifying a program with that."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..backends.decoding import decoder
from ..backends.sampling import Progress
from ..backends.sampling.estimate import SamplingOptions
from ..compiler import in_basis
from ..hardware import Noise
from ..ir import PulseProgram
from .activity import Activity, OnActivity
from .compiling import NamedCircuit

if TYPE_CHECKING:
    from ..backends.verification import Verification

# What `run`, `report` and `sweep` spend on a program unless they are told otherwise. A code's two bases each get the
# shots, and share the time. `run` takes less, since a first verdict should come soon.
QUICK_SHOTS, QUICK_TIME_S, RUN_TIME_S = 40_000, 70.0, 40.0
_SLOW_TO_SCHEDULE_QUBITS = 100


class Sampling(SamplingOptions):
    """A job's options for sampling, and what it does with them."""

    def or_quick(self, announce: Callable[[str], object], time_s: float = QUICK_TIME_S) -> Self:
        """With the quick budget, if it has none."""
        if self.shots is not None or self.time_s is not None:
            return self
        announce(f"Sampling at most {QUICK_SHOTS:,} shots, for at most {time_s:g} s. --shots and --time change that.")
        return replace(self, shots=QUICK_SHOTS, time_s=time_s)

    def compiling_ahead(self, experiment: NamedCircuit) -> AbstractContextManager[None]:
        """A large code's search for a schedule leaves a core idle, on which the decoder's kernels can compile."""
        from ..backends.sampling.workers import kernels_compiling

        if experiment.qubit_count < _SLOW_TO_SCHEDULE_QUBITS or self.shots == 0 or self.workers == 1:
            return nullcontext()
        return kernels_compiling(decoder(self.decoder))

    def verify(
        self,
        program: PulseProgram,
        noise: Noise | str,
        progress: OnActivity,
        *,
        samples: Path | None = None,
        cycles: int | None = None,
        task: str = "Verifying",
        dynamics: bool | int = False,
    ) -> "Verification":
        from ..backends.verification import verify

        def report(at: Progress) -> None:
            counts = f", {at.failures:,} of {at.shots:,} failed" if at.shots else ""
            progress(Activity(task, at.fraction, at.label + counts))

        progress(Activity(task))
        return verify(program, noise, progress=report, samples=samples, cycles=cycles, dynamics=dynamics, **vars(self))

    def verify_experiment(
        self, experiment: NamedCircuit, program: PulseProgram, noise: Noise, progress: OnActivity
    ) -> "Verification":
        """For a code, the worse of its two bases. Both play the program's cycle, so nothing is optimised again."""
        from ..backends.verification import both_bases

        if experiment.basis is None or experiment.other_basis is None or program.cycle_block is None:
            return self.verify(program, noise, progress)
        other = "Z" if experiment.basis == "X" else "X"
        programs = {experiment.basis: program, other: in_basis(program, experiment.other_basis)}
        shared = replace(self, time_s=self.time_s and self.time_s / 2)
        return both_bases(
            {
                basis: shared.verify(played, noise, progress, task=f"Verifying the {basis} basis")
                for basis, played in programs.items()
            }
        )
