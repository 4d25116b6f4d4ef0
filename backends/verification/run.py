"""Verification from start to end: the program's rules, its gates, its circuit, and then its logical error rate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

from ...arguments import described_by, taken_by
from ...hardware import InputError, Noise
from ...hardware.noise import as_noise
from ...ir import InvalidProgram, Observable, PulseProgram
from ...ir.checks.gate_rules import GATE_RULES
from ...ir.checks.program_rules import validate_playable, validate_structure
from ...ir.operations.flow import Flow
from .. import decoding
from ..decoding import Decoder
from ..decoding.circuit_faults import DetectorChoice, every_detector, observables_basis
from ..decoding.faults import FaultModel
from ..sampling import LogicalError, Progress, estimate_logical_error
from ..sampling.estimate import SamplingOptions, estimate_with
from ..sampling.postselection import DetectorUse, Postselect, Postselection
from ..wording import Aside
from .assumptions import about_heralds, list_assumptions
from .bases import memory_basis
from .beyond_first_order import largest_excursion, remedies
from .checks.ideal_ends import NOISY_ENDS, ends_set_distance, has_product_ends
from .checks.performed_circuit import (
    cycle_differences,
    odd_parities,
    random_parities,
    short_flow,
    source_differences,
    source_has_odd_parities,
    table_differences,
    wrong_basis_changes,
)
from .checks.without_source import (
    broken_memory,
    cycle_note,
    empty_observables,
    is_css_memory,
    miscounted_cycles,
    unrun_cycles,
)
from .noise.budget import BEYOND_FIRST_ORDER, error_budget, motion_faults_by_ion, seen_shares
from .noise.model import ProgramFaults, check_size, fault_model_of
from .noise.noisy_program import NoisyProgram
from .noise.stim_circuits import noiseless_circuit
from .result import Verification

_SHOWN_OF_A_KIND = 3
_NO_SOURCE = (
    "The source circuit was not checked: the program does not store it, as none of format version 1 does. An edit "
    "that leaves a sound circuit would pass. Compile it again to have the pulses proved equal to the source."
)


@described_by(SamplingOptions, estimate_logical_error)
def verify(
    program: PulseProgram,
    noise: str | Path | Noise = "conservative",
    *,
    decoder: "str | Decoder" = "ionmux",
    scales: Sequence[float] = (),
    shots: int | None = None,
    failures: int = 50,
    time_s: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    seed: int = 0,
    counts: str | Path | None = None,
    progress: Callable[[Progress], None] | None = None,
    samples: str | Path | None = None,
    cycles: int | None = None,
    postselect: Postselect = "tagged",
    dynamics: bool | int = False,
) -> Verification:
    """Check a program from its pulse parameters alone, and estimate its logical error rate under the noise.

    A program that fails is a result, not an exception. The result answers two questions apart: `passed` says whether
    the pulses are right, and `break_even` whether the memory beats bare qubits.

    Args:
        program: The program to verify.
        noise: The noise, or its preset's name or its file.
        shots: The shots at each of `scales`, or else in all. 0 skips sampling, and then no repeat is unrolled.
        samples: The folder of a sigmf export to check against the program.
        cycles: The cycles that the experiment counts as, for rates per cycle; by default the program's.
        dynamics: Also integrate the crystal's classical motion, as a check of the faults beyond first order. A number
            gives the runs; True chooses it.

    >>> from ionmux import Device, code, compile_circuit, memory_circuit
    >>> device = Device.load("yb512").replace(crystal={"ions": 20})
    >>> program = compile_circuit(memory_circuit(code("surface3"), rounds=2), device, strategy="paper")
    >>> result = verify(program, shots=0)
    >>> result.passed, result.break_even.verdict
    (True, 'undecided')
    """
    options = SamplingOptions(**taken_by(SamplingOptions, locals()))
    if not isinstance(dynamics, Integral) or (dynamics is not True and dynamics and dynamics < 2):
        raise InputError(f"dynamics is {dynamics!r}. Give True, False, or a number of runs from 2 up.")
    if cycles is not None:
        program = program.with_cycles(cycles)
    counted = max(1, program.cycles)
    estimate = partial(estimate_with, cycles=counted, progress=progress, **vars(options))
    result = Verification(program=program, noise=as_noise(noise), problems=(), logical=options.unsampled(counted))
    try:
        validate_structure(program)
        noisy = NoisyProgram(program, result.noise)
    except InvalidProgram as error:
        return _unsampled(_failing(result, [str(error)]), "The program is malformed.")
    wall_time_s = noisy.wall_time.experiment_s
    result = replace(result, basis=memory_basis(program), cycle_wall_time_s=wall_time_s / counted)
    result = replace(result, cycle_counted_time_s=noisy.counted_time.experiment_s / counted)
    result = _with_tables(_with_gates(result, noisy), cycles_are_stated=cycles is not None)
    if samples is not None:
        from ..export import check_samples

        checked = check_samples(program, samples)
        result = _failing(replace(result, samples=checked), checked.problems)
    try:
        result = _failing(result, wrong_basis_changes(noisy))
        noisy.blocks  # noqa: B018 - finds a pulse between slots that is not Clifford.
    except InvalidProgram as error:
        return _unsampled(_failing(result, [str(error)]), "The pulses make no Clifford circuit.")
    equals_source = False
    if program.source is not None:
        differences = source_differences(noisy, program.source)
        result, equals_source = replace(_failing(result, differences), source_checked=True), not differences

    sampling = shots != 0 and any(isinstance(step, Observable) for block in program.blocks for step in block)
    if has_product_ends(program):
        result = _assuming(replace(result, noisy_ends=ends_set_distance(program) if sampling else ""), NOISY_ENDS)
    if sampling:
        try:
            check_size(noisy)
        except InputError as error:
            result, sampling = _refused(result, error), False
    flow = program.flow if sampling else short_flow(noisy)
    result, decoded = _with_circuit(result, noisy, flow, decoding.decoder(decoder), equals_source)
    if dynamics and result.passed:
        result = _with_dynamics(result, noisy, None if dynamics is True else dynamics, options, progress)
    if not sampling or decoded is None:
        return result
    try:
        use = DetectorUse(decoded, Postselection.parse(postselect).in_circuit(noiseless_circuit(noisy, program.flow)))
        model = fault_model_of(noisy, use.sampled)
        if model.heralds:
            result = _assuming(result, about_heralds(model.heralds, decoding.decoder(decoder)))
        return _with_logical(result, model, partial(estimate, use=use))
    except InputError as error:
        return _refused(result, error)


def _with_gates(result: Verification, noisy: NoisyProgram) -> Verification:
    try:
        validate_playable(noisy.program)
    except InvalidProgram as error:
        result = _failing(result, [str(error)])
    for check in GATE_RULES:
        result = _failing(result, check(noisy.still.slots))
    excursion = largest_excursion(noisy)
    assumptions = list_assumptions(noisy, excursion)
    return replace(result, gates=noisy.worse, drifted=noisy.drifted, excursion=excursion, assumptions=assumptions)


def _with_tables(result: Verification, cycles_are_stated: bool) -> Verification:
    """The qubit table and the cycles, held to the source; with no source, all that the program shows by itself."""
    program = result.program
    result = replace(result, cycle_note=cycle_note(program, cycles_are_stated))
    if program.source is not None:
        result = _failing(result, table_differences(program, program.source))
        if empty := next(empty_observables(program), None):
            result = _assuming(result, empty)
        return _failing(result, cycle_differences(program, program.source))
    result = _failing(_failing(result, empty_observables(program)), broken_memory(program))
    result = _assuming(result, _NO_SOURCE)
    if cycles_are_stated:
        return result
    if unrun := list(unrun_cycles(program)):
        return _failing(result, unrun)
    miscounted = miscounted_cycles(program)
    return _assuming(result, miscounted) if miscounted else result


def _with_circuit(
    result: Verification, noisy: NoisyProgram, flow: Flow | None, decoder: Decoder, equals_source: bool
) -> tuple[Verification, DetectorChoice | None]:
    """Also the detectors to decode, if the circuit is sound."""
    if flow is None:
        result = _assuming(result, "Detectors and observables were not checked: the repeats are too long to follow.")
        return _with_budget(result, noisy, None), None
    cut = ", with long repeats cut short" * (flow != noisy.program.flow)
    if cut:
        result = _assuming(result, Aside(f"Detectors and observables were checked, and faults counted as seen{cut}."))
    if random := list(random_parities(noisy, flow, equals_source)):
        result = _with_budget(_failing(result, random), noisy, None)
        return _unsampled(result, "A detector or an observable is random without noise."), None
    circuit = noiseless_circuit(noisy, flow)
    own_basis = observables_basis(circuit)
    decoded = every_detector(circuit) if decoder.uses_all_detectors else own_basis
    result = _with_budget(result, noisy, seen_shares(noisy.in_full_motion, flow, own_basis))
    result = replace(result, detectors=decoded.description + cut)
    return _with_parities(result, odd_parities(noisy, flow), equals_source), decoded


def _with_budget(result: Verification, noisy: NoisyProgram, shares: dict[str, float] | None) -> Verification:
    full = noisy.in_full_motion
    lines = error_budget(full, shares)
    uncounted = tuple(line for line in lines if full is not noisy and line.source in BEYOND_FIRST_ORDER)
    return replace(
        result,
        budget=tuple(line for line in lines if line not in uncounted),
        uncounted=uncounted,
        remedies=tuple(remedies(noisy, lines)),
        motion_faults_by_ion=motion_faults_by_ion(full),
    )


def _with_dynamics(
    result: Verification,
    noisy: NoisyProgram,
    runs: int | None,
    options: SamplingOptions,
    progress: Callable[[Progress], None] | None,
) -> Verification:
    from .dynamics.trajectories import check_dynamics

    if not (played := noisy.played_in_a_cycle):
        return _assuming(result, Aside("The dynamics was not run, since the program has no entangling pulse."))
    device, noise = noisy.program.device, noisy.noise
    found = check_dynamics(
        device, noise, played, runs=runs, workers=options.workers, seed=options.seed, progress=progress
    )
    said = found.assumptions(noise.in_plane_temperature_k, noisy.wall_time.cycle_s)
    return replace(result, dynamics=found, assumptions=(*said, *result.assumptions))


def _with_parities(result: Verification, odd: list[str], equals_source: bool) -> Verification:
    """A parity may be 1 by design, and the source says whether it is. With none, a code's memory has every parity 0."""
    if not odd:
        return result
    program, cause = result.program, "a single-qubit pulse is reversed or extra"
    first = f"{odd[0]} is 1 without noise" + f", like {len(odd) - 1:,} more" * (len(odd) > 1)
    if equals_source:
        return _assuming(result, Aside(f"{first}, as in the source circuit."))
    if program.source is None and not is_css_memory(program):
        return _assuming(result, f"{first}. Unless the source circuit agrees, {cause}.")
    if program.source is not None and source_has_odd_parities(program.source):
        return result  # The proof has said what differs.
    reference = "a memory" if program.source is None else "the source"
    return _failing(result, (f"{name} is 1 without noise, where {reference} gives 0: {cause}." for name in odd))


def _with_logical(
    result: Verification, model: ProgramFaults, estimate: Callable[[FaultModel], LogicalError]
) -> Verification:
    if not model.column_count:
        return _unsampled(result, "No fault of this noise flips a detector or an observable.")
    if model.largest_scale < 1:
        return _unsampled(result, "A fault is likelier than not, so there is no rate to estimate.")
    return replace(result, logical=estimate(model))


def _refused(result: Verification, error: InputError) -> Verification:
    """That a program fails matters more than that it cannot be sampled."""
    if result.passed:
        raise error
    return _unsampled(result, str(error))


def _failing(result: Verification, problems: Iterable[str]) -> Verification:
    """With the first few of these problems, which are all of one kind."""
    distinct = list(dict.fromkeys(problems))
    shown = distinct[:_SHOWN_OF_A_KIND]
    if len(distinct) > len(shown):
        shown[-1] += f" ({len(distinct) - len(shown):,} more like it.)"
    return replace(result, problems=(*result.problems, *shown))


def _assuming(result: Verification, assumption: str) -> Verification:
    return replace(result, assumptions=(*result.assumptions, assumption))


def _unsampled(result: Verification, reason: str) -> Verification:
    return replace(result, logical=replace(result.logical, reason=reason))
