"""A code's memory is verified in one basis at a time, and fails in both."""

from collections.abc import Mapping
from dataclasses import replace

from ...files.errors import InputError
from ...ir import Detector, Measure, PulseProgram, Slot
from ...ir.operations.flow import unrolled
from .checks.without_source import is_css_memory
from .result import Verification

_BASIS_OF_ROLE = {"x_check": "X", "z_check": "Z"}
# An ancilla that serves both kinds controls the gates of an X check.
_BASIS_OF_PULSE = {"control": "X", "target": "Z"}


def memory_basis(program: PulseProgram) -> str | None:
    """In a CSS code's memory, only the checks of its own basis are detectors by themselves, in the first round."""
    if program.logical or not is_css_memory(program):
        return None
    serving = {placed.ion: _BASIS_OF_ROLE.get(placed.role) for placed in program.qubits}
    shared = {placed.ion for placed in program.qubits if placed.role == "xz_check"}
    results, bases = list[str | None](), set[str | None]()
    for step in (step for block in unrolled(program.flow, most_passes=2) for step in program.blocks[block]):
        if isinstance(step, Slot):
            serving |= {pulse.ion: _BASIS_OF_PULSE[pulse.role] for pulse in step.pulses if pulse.ion in shared}
        elif isinstance(step, Measure):
            results.append(serving.get(step.target))
        elif isinstance(step, Detector) and len(step.records) == 1 and -step.records[0] <= len(results):
            bases.add(results[step.records[0]])
    return bases.pop() if len(bases) == 1 else None


def both_bases(results: Mapping[str, Verification]) -> Verification:
    """The worse of a memory's two bases, with the other as its `other_basis`. Its `break_even` judges their sum.

    Wrong pulses are worst, and then a No beside bare qubits. After that the measured rates decide, or
    else the noise margins. If nothing does, the first is returned.

    Args:
        results: The verification of each basis, by its name: "X" and "Z".
    """
    if sorted(results) != ["X", "Z"]:
        raise InputError(f"The bases given are {', '.join(results) or 'none'}. Give one result for X and one for Z.")
    first, second = (replace(result, basis=basis, other_basis=None) for basis, result in results.items())
    worse, other = (second, first) if _is_worse(second, first) else (first, second)
    return replace(worse, other_basis=other)


def _is_worse(one: Verification, other: Verification) -> bool:
    ranks = [(not each.passed, each.break_even.verdict == "worse") for each in (one, other)]
    if ranks[0] != ranks[1]:
        return ranks[0] > ranks[1]
    ours, theirs = one.logical, other.logical
    (our_low, our_high), (their_low, their_high) = ours.measured_interval, theirs.measured_interval
    if our_low > their_high or their_low > our_high:
        return our_low > their_high
    both_rates = ours.headline == theirs.headline == "rate"
    our_scale, their_scale = (each.noise_margin and each.noise_margin.scale for each in (ours, theirs))
    if our_scale and their_scale and not both_rates:
        return our_scale < their_scale
    if both_rates:
        return (ours.per_cycle or 0.0) > (theirs.per_cycle or 0.0)
    if ours.noise_margin and theirs.noise_margin:
        if ours.noise_margin.interval[1] <= theirs.noise_margin.interval[0]:
            return True
        if theirs.noise_margin.interval[1] <= ours.noise_margin.interval[0]:
            return False
    return our_high > their_high
