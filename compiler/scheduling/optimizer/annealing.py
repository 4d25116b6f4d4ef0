"""What the annealers share: how they are compiled, their random numbers, a soft peak, and running side by side.

A fresh install pays for compilation once, so kernels keep to plain loops over arrays that their callers allocate:
array expressions and numba's own inlining take many times longer to compile.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ....hardware.values import Floats
from ....kernels import cached_kernel, kernel_helper

Found = TypeVar("Found")
# Of the kernels' own random numbers, which are the same on every platform and in every thread.
State = NDArray[np.uint64]

# Without the runtime there is no reference counting on the arrays that pass between functions in the inner loops.
_LEAN: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

kernel = cached_kernel(nogil=True, **_LEAN)
helper = kernel_helper(**_LEAN)


def side_by_side(runs: Sequence[Callable[[], Found]]) -> list[Found]:
    """The kernels release the interpreter's lock, and each run has its own seed, so threads change only the time."""
    with ThreadPoolExecutor(len(runs)) as pool:
        return list(pool.map(lambda run: run(), runs))


def new_state(rng: np.random.Generator) -> State:
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@helper
def random_bits(state: State) -> np.uint64:
    """A step of a 64-bit linear congruential generator (Knuth's MMIX constants). Only the top 40 bits are good."""
    bits = state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.uint64(bits)


@helper
def uniform(state: State) -> float:
    """A number in [0, 1)."""
    return np.int64(random_bits(state) >> np.uint64(24)) * 2.0**-40


@helper
def below(state: State, count: int) -> int:
    return int(uniform(state) * count)


@helper
def accepts(state: State, rise: float, temperature: float) -> bool:
    """The Metropolis rule."""
    return rise <= 0 or (rise < 12 * temperature and uniform(state) < np.exp(-rise / temperature))


@helper
def soft_peak(powers: Floats, sharpness: float) -> tuple[float, float]:
    """The level and width at which `peak_penalty` rises one for one with power, on average over the slots."""
    top = total = 0.0
    for power in powers:
        top = max(top, power)
    width = top / sharpness
    for power in powers:
        total += np.exp((power - top) / width)
    return top + width * np.log(total / len(powers)), width


@helper
def peak_penalty(power: float, level: float, width: float) -> float:
    """A smooth stand-in for the largest of the slots' powers, which feels the slots just under the peak too."""
    return width * np.exp(min((power - level) / width, 50.0))
