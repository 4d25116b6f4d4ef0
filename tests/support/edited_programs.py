"""Small compiled programs, and ways to break them."""

from dataclasses import replace
from functools import cache

import stim

from ionmux.backends.verification.noise.noisy_program import NoisyProgram
from ionmux.compiler import code, compile_circuit, memory_circuit
from ionmux.hardware import Device, Noise


@cache
def small_device(preset="yb512"):
    return Device.load(preset).replace(crystal={"ions": 20})


@cache
def surface_memory(rounds=3, basis="X"):
    return compile_circuit(
        memory_circuit(code("surface3"), rounds=rounds, basis=basis), small_device(), strategy="paper"
    )


@cache
def compiled(text):
    return compile_circuit(stim.Circuit(text), small_device(), strategy="paper")


def only(**settings):
    """A noise with nothing on but these settings."""
    silent = {"drift_hz": 0, "t2_s": float("inf"), "mean_phonons": 0, "measurement_error": 0}
    return Noise.load("conservative").replace(**(silent | settings))


def with_block(program, number, steps):
    return replace(program, blocks=(*program.blocks[:number], tuple(steps), *program.blocks[number + 1 :]))


def with_slot(program, number, **changes):
    old = program.slots[number]
    new = replace(old, **changes)
    blocks = tuple(tuple(new if step is old else step for step in block) for block in program.blocks)
    return replace(program, blocks=blocks)


def with_pulses(program, slot, places, **changes):
    pulses = enumerate(program.slots[slot].pulses)
    return with_slot(program, slot, pulses=tuple(replace(p, **changes) if n in places else p for n, p in pulses))


def wall_time(program):
    return NoisyProgram(program, only()).wall_time
