"""A noisy program as a stim circuit, with or without its faults."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import stim

from ....hardware import InputError, Noise
from ....hardware.faults.mid_pulse import Followers
from ....hardware.faults.paulis import Faults, mean_events, odd_probability
from ....hardware.noise import as_noise, leaking_keys
from ....ir import PulseProgram
from ....ir.checks.program_rules import validate_structure
from ....ir.circuit import describe_operation
from ....ir.operations.flow import Flow, assemble
from ..steps import Entangle, NoisyStep, Repump
from .noisy_program import NoisyProgram

MAX_WRITTEN_FAULTS = 10_000_000


def noisy_circuit(
    program: PulseProgram, noise: str | Path | Noise = "conservative", *, bursts: bool = True
) -> stim.Circuit:
    """The native circuit on ion indices with every fault that `verify` samples, each tagged with its source.

    Repeats are kept. Note that stim rounds probabilities to six digits when it writes a circuit as text.

    Args:
        program: A compiled program.
        noise: The noise, or its preset's name or its file. One that makes ions leak is refused, since stim has no such
            fault.
        bursts: Write a flip in mid-pulse with each likely set of the ions that follow it as one `E` error. Otherwise
            all of them are independent faults, as `verify` tells its decoder.
    """
    validate_structure(program)
    noisy = NoisyProgram(program, as_noise(noise))
    if keys := leaking_keys(noisy.noise):
        raise InputError(
            f"The noise {noisy.noise.name} makes ions leak, and a stim circuit cannot hold a fault that lasts. For the "
            f"circuit without leaks, pass Noise.load(...).replace({', '.join(f'{key}=0' for key in keys)}). "
            "`verify` and `program_faults` take the noise as it is."
        )
    if (count := sum(map(noisy.fault_count, noisy.runs))) > MAX_WRITTEN_FAULTS:
        raise InputError(
            f"The program's stored blocks have {count:,} faults; a noisy circuit may list {MAX_WRITTEN_FAULTS:,}. "
            "Write the circuit's rounds as a REPEAT."
        )
    steps = (lambda block: _with_bursts(noisy.steps(block))) if bursts else noisy.steps
    return assemble(program.flow, cache(lambda block: _circuit(steps(block))))


def noiseless_circuit(noisy: NoisyProgram, flow: Flow) -> stim.Circuit:
    """Unlike `PulseProgram.to_stim`, this accepts a gate that misses its angle."""
    blocks = noisy.blocks
    return assemble(flow, cache(lambda block: _circuit(s for s in blocks[block] if not isinstance(s, Faults))))


def _with_bursts(steps: Iterable[NoisyStep]) -> Iterator[NoisyStep | str]:
    """A slot's roots come before its followers."""
    waiting: list[NoisyStep] = []
    for step in steps:
        if isinstance(step, Followers):
            yield from _joined(waiting, step)
            waiting = []
        else:
            waiting.append(step)
    yield from waiting


def _joined(steps: list[NoisyStep], followers: Followers) -> Iterator[NoisyStep | str]:
    """Each root's events are shared out among its patterns. What those leave of it, and of a follower, stays alone."""
    powers = sorted({step.light_power for step in steps if isinstance(step, Faults) and step.light_power is not None})
    patterns = dict(zip(powers, followers.forces.patterns(powers), strict=True)) if powers else {}
    alone = mean_events(followers.probability)
    for step in steps:
        if not isinstance(step, Faults) or step.light_power is None:
            yield step
            continue
        (listed, members, chance), places = patterns[step.light_power], followers.root_places(step)
        means, chance = mean_events(step.probability), chance[places] * (places >= 0)[:, None]
        for root, pattern in np.argwhere(chance).tolist():
            taken, mean = listed[places[root], members[pattern]], means[root] * chance[root, pattern]
            alone[taken] -= mean
            ion, pauli = step.sites[step.first[root]]
            own = {"Y": "Z", "Z": "Y"}[pauli] if len(taken) % 2 else pauli
            others = " ".join(f"X{followers.sites[place][0]}" for place in taken.tolist())
            yield f"E[{step.source}]({float(odd_probability(mean))!r}) {own}{ion} {others}"
        yield replace(step, probability=odd_probability(means * np.maximum(1 - chance.sum(axis=1), 0)))
    yield replace(followers, probability=odd_probability(np.maximum(alone, 0)))


def _circuit(steps: Iterable[NoisyStep | str]) -> stim.Circuit:
    return stim.Circuit("\n".join(line for step in steps for line in _lines(step)))


def _lines(step: NoisyStep | str) -> Iterator[str]:
    if isinstance(step, str):
        yield step
    elif isinstance(step, Entangle):
        yield from ("TICK", *(f"SQRT_XX {first} {second}" for first, second in step.pairs), "TICK")
    elif isinstance(step, Faults):
        faults = zip(step.first.tolist(), step.second.tolist(), step.probability.tolist(), strict=True)
        for first, second, probability in faults:
            ion, pauli = step.sites[first]
            if probability and second < 0:
                yield f"{pauli}_ERROR[{step.source}]({probability!r}) {ion}"
            elif probability:
                other_ion, other_pauli = step.sites[second]
                yield f"E[{step.source}]({probability!r}) {pauli}{ion} {other_pauli}{other_ion}"
    elif not isinstance(step, Repump):
        yield describe_operation(step)
