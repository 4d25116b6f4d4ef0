"""How much a job samples, and verifying a program with that.

A code is verified in both bases. A logical circuit is verified beside its two rivals: the same blocks left idle, and
the same circuit on bare ions.
"""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..backends.decoding import decoder
from ..backends.sampling import Progress
from ..backends.sampling.estimate import SamplingOptions
from ..backends.sampling.postselection import Postselection
from ..compiler import in_basis
from ..compiler.frontends.logical import LogicalCircuit
from ..compiler.pipeline import with_same_pulses
from ..hardware import InputError, InputNotice, Noise
from ..ir import PulseProgram
from ..ir.operations.flow import run_counts
from .activity import Activity, OnActivity
from .compiling import Compilation, NamedCircuit

if TYPE_CHECKING:
    from ..backends.verification import Verification

# What `run`, `report` and `sweep` spend on a program unless they are told otherwise. A code's two bases each get the
# shots, and share the time. `run` takes less, since a first verdict should come soon.
QUICK_SHOTS, QUICK_TIME_S, RUN_TIME_S = 40_000, 70.0, 40.0
_SLOW_TO_SCHEDULE_QUBITS = 100

# Of the time for sampling. Bare ions need no decoder.
_BLOCKS_SHARE, _BARE_SHARE = 0.9, 0.1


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


def verify_with_rivals(
    circuit: LogicalCircuit, wanted: Compilation, program: PulseProgram, sampling: Sampling, progress: OnActivity
) -> "Verification":
    """The rivals are sampled at scale 1. The idle blocks play the program's own cycles, so only the gates differ."""
    from ..backends.verification.whole_circuit import Rivals

    def for_a_share(share: float) -> Sampling:
        return replace(sampling, time_s=sampling.time_s and sampling.time_s * share)

    of_blocks = for_a_share(_BLOCKS_SHARE / (2 if circuit.idle else 1))
    result = of_blocks.verify(program, wanted.noise, progress)
    if not result.logical.points:
        return replace(result, rivals=Rivals(None, None))
    if len(program.qubits) != len(circuit.roles):
        circuit = circuit.with_ancillas(len(program.qubits) - circuit.code.n)
    idle = None
    if circuit.idle:
        idling = with_same_pulses(program, circuit, circuit.idle)
        # Its detectors are numbered otherwise, so a list of the circuit's would discard other shots.
        words = ",".join(sorted(Postselection.parse(sampling.postselect).words))
        of_blocks = replace(of_blocks, scales=(1,), postselect=words or "none")
        idle = of_blocks.verify(idling, wanted.noise, progress, task="Verifying the idle blocks").logical
    progress(Activity("Compiling for bare ions"))
    try:
        bare = _on_bare_ions(circuit, wanted)
    except InputError as refusal:
        return replace(result, rivals=Rivals(idle, None, no_bare=f"It does not compile for bare ions: {refusal}"))
    of_bare = replace(for_a_share(_BARE_SHARE), scales=(1,), postselect="none")
    found = of_bare.verify(bare, wanted.noise, progress, task="Verifying bare ions")
    if not found.passed:
        return replace(result, rivals=Rivals(idle, None, no_bare=f"Its pulses on bare ions fail: {found.problems[0]}"))
    gates = sum(runs * len(circuit.bare.gates[block]) for block, runs in run_counts(circuit.bare.flow).items())
    return replace(result, rivals=Rivals(idle, found.logical, gates))


def _on_bare_ions(circuit: LogicalCircuit, wanted: Compilation) -> PulseProgram:
    """With the same settings, but for those that speak of the blocks' own qubits and cycles."""
    experiment = NamedCircuit(circuit.bare, circuit.bare.name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)  # They would be taken for notices about the user's program.
        return replace(wanted, experiment=experiment, slots=None, cycles=None, ancillas=None, placement={}).compile()
