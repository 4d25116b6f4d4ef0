"""The shape of an entangling pulse: w(t), which rises from 0 to 1 and falls back.

An envelope is made of segments, and each segment is a short cosine series. A drive is then a sum of complex
exponentials on each segment, which keeps its integrals in closed form. Times here are fractions of the pulse.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from ...files.errors import InputError, suggestion
from ..values import Complex, Floats

EnvelopeName = Literal["sin2", "flat-top"]
ROLL_OFF_RANGE = (0.02, 1.0)
# The ramp's series converges faster than geometrically: this many harmonics miss it by under 1e-7.
_RAMP_HARMONICS = 7
_QUADRATURE = legendre.leggauss(32)


@dataclass(frozen=True)
class Segment:
    """`w = sum_k cosines[k] cos(pi k u)`, as u runs from 0 to 1 over the segment."""

    start: float
    length: float
    cosines: tuple[float, ...]

    def __call__(self, elapsed: Floats) -> Floats:
        return np.asarray(chebyshev.chebval(np.cos(np.pi * elapsed), self.cosines), dtype=np.float64)

    @cached_property
    def exponentials(self) -> tuple[Floats, Floats]:
        """Turns over the segment, and weights, with `w = sum weights exp(2 pi i turns u)`."""
        orders = np.arange(1 - len(self.cosines), len(self.cosines))
        weights = np.array(self.cosines)[np.abs(orders)] / np.where(orders, 2, 1)
        return orders[weights != 0] / 2, weights[weights != 0]

    def transform(self, x: Floats) -> Floats | Complex:
        """The integral of `w(u) exp(i x (u - 1/2))` over the segment."""
        turns, weights = self.exponentials
        among_harmonics = np.abs(x) < np.pi * len(self.cosines)
        squared = np.where(among_harmonics, -1.0, x * x)
        even_and_odd = np.zeros((2, *x.shape))
        for order, cosine in enumerate(self.cosines):
            even_and_odd[order % 2] += cosine / (squared - (np.pi * order) ** 2)
        found = 2 * x * (np.sin(x / 2) * even_and_odd[0] + 1j * np.cos(x / 2) * even_and_odd[1])
        # The poles above are removable, and the harmonics' own sincs have none.
        sincs = np.sinc(x[among_harmonics][:, None] / (2 * np.pi) + turns)
        found[among_harmonics] = sincs @ (weights * np.exp(1j * np.pi * turns))
        return found


class _SineSquared(Segment):
    def __call__(self, elapsed: Floats) -> Floats:
        return np.sin(np.pi * elapsed) ** 2

    def transform(self, x: Floats) -> Floats:
        """In a form that keeps its digits in the far tails, which set crosstalk near 1e-12."""
        cycles = np.abs(x) / (2 * np.pi)
        near_zero = cycles < 0.5
        return np.sinc(np.where(near_zero, cycles, cycles - 1)) / (
            2 * (1 + cycles) * np.where(near_zero, 1 - cycles, cycles)
        )


@dataclass(frozen=True)
class Envelope:
    """The shape of an entangling pulse. Call it with fractions of the gate time T for its values, which peak at 1.

    "sin2" is sin^2(pi t / T). "flat-top" rises as sin(pi/2 sin^2(pi t / 2 r)) for a time r, stays at 1, and falls
    likewise. The squares of its two ramps add up to 1, so drives 1 / (T - r) apart are orthogonal.

    Args:
        name: "sin2" or "flat-top".
        roll_off: For a flat top, r / (T - r), from 0.02 to 1. None for sin^2.

    >>> Envelope("flat-top", 0.25)([0.0, 0.1, 0.2, 0.5]).round(4).tolist()
    [0.0, 0.7071, 1.0, 1.0]
    """

    name: EnvelopeName = "sin2"
    roll_off: float | None = None

    def __post_init__(self) -> None:
        least, most = ROLL_OFF_RANGE
        if self.name not in ("sin2", "flat-top"):
            raise InputError(f'There is no envelope "{self.name}". {suggestion(str(self.name), ("sin2", "flat-top"))}')
        if self.name == "sin2" and self.roll_off is not None:
            raise InputError(f"A sin2 envelope has no roll-off, and {self.roll_off} is given. Leave it out.")
        if self.name == "flat-top" and not least <= (self.roll_off or 0) <= most:
            raise InputError(f"A flat top's roll-off is {self.roll_off}. Give one from {least:g} to {most:g}.")

    @property
    def ramp(self) -> float:
        """The fraction of the pulse for which it rises, and for which it falls. In between it is exactly 1."""
        return 0.5 if self.roll_off is None else self.roll_off / (1 + self.roll_off)

    @property
    def orthogonal_cycles(self) -> float:
        """The least spacing of a comb of drives that are all orthogonal whatever their phases, in units of 1 / T."""
        return 3.0 if self.roll_off is None else 1 + self.roll_off

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """Its pieces in order, each a short cosine series."""
        if self.roll_off is None:
            return (_SineSquared(0.0, 1.0, (0.5, 0.0, -0.5)),)
        ramp, rising = self.ramp, _ramp_cosines()
        falling = tuple(cosine * (-1) ** order for order, cosine in enumerate(rising))
        parts = Segment(0.0, ramp, rising), Segment(ramp, 1 - 2 * ramp, (1.0,)), Segment(1 - ramp, ramp, falling)
        return tuple(segment for segment in parts if segment.length > 0)

    def __call__(self, elapsed: ArrayLike) -> Floats:
        """Beyond its ends the envelope is mirrored, so that slopes can be taken there."""
        fraction = np.asarray(elapsed, dtype=np.float64)
        first = self.segments[0]
        if len(self.segments) == 1:
            return first(fraction)
        from_end = np.abs(np.minimum(fraction, 1 - fraction))
        return np.where(from_end < first.length, np.clip(first(from_end / first.length), 0, 1) * (from_end > 0), 1.0)

    @cached_property
    def averaging_rule(self) -> tuple[Floats, Floats]:
        """Values of the envelope, and weights with which they give the mean of any smooth function of it."""
        nodes, weights = _QUADRATURE
        return np.append(self(self.ramp * (nodes + 1) / 2), 1.0), np.append(self.ramp * weights, 1 - 2 * self.ramp)

    def power_spectrum(self, cycles: Floats) -> Floats:
        """The squared size of the mean of `w(t) exp(2 pi i cycles t / T)` over the pulse.

        Args:
            cycles: Frequencies, in units of 1 / T.
        """
        phase = 2 * np.pi * cycles
        parts = (
            part.length
            * np.exp(1j * phase * (part.start + (part.length - 1) / 2))
            * part.transform(phase * part.length)
            for part in self.segments
        )
        return np.abs(sum(parts)) ** 2

    @property
    def mean_square(self) -> float:
        """The area under its square, over the gate time."""
        values, weights = self.averaging_rule
        return float(weights @ values**2)

    @property
    def mean(self) -> float:
        """The area under the envelope, over the gate time."""
        return sum(segment.length * segment.cosines[0] for segment in self.segments)

    def __str__(self) -> str:
        return self.name if self.roll_off is None else f"{self.name}, roll-off {self.roll_off:g}"


SIN2 = Envelope()


@cache
def _ramp_cosines() -> tuple[float, ...]:
    """With c = cos(pi u) the ramp is sin(pi/4 (1 - c)), and its cosine series is its Chebyshev series in c."""
    points = chebyshev.chebpts2(_RAMP_HARMONICS + 1)  # These include both ends, which are then exact.
    return tuple(chebyshev.chebfit(points, np.sin(np.pi / 4 * (1 - points)), _RAMP_HARMONICS).tolist())
