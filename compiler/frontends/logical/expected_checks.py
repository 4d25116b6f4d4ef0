"""What each check of each block should read next, as a parity of earlier results. The detectors come from this.

A transversal gate multiplies a check by its counterpart in the other block, so a detector reads one result of each
block that the gates since the last cycle have joined. A check that a preparation leaves random is an unknown, which its
first measurement fixes.
"""

from collections.abc import Hashable, Iterable, Mapping
from itertools import count

from ....ir import Detector
from ..codes import CssCode
from ..codes.gf2 import Span, packed, unpacked

# Results by their number from 0, and unknowns by negative numbers.
ResultSum = frozenset[int]


class ExpectedChecks:
    """Checks are numbered as in the code, X and then Z, and qubits by their places in the block."""

    def __init__(self, code: CssCode) -> None:
        self.of_axis = {"X": dict(enumerate(code.x_checks)), "Z": dict(enumerate(code.z_checks, len(code.x_checks)))}
        self.results = 0
        self._expected: dict[int, dict[int, ResultSum]] = {}
        self._unknowns = count(-1, -1)
        self._equations: dict[int, ResultSum] = {}  # For an unknown that has been fixed, a parity with it that is 0.
        self._check_on = {(axis, packed(c)): i for axis, checks in self.of_axis.items() for i, c in checks.items()}
        self._spans = {axis: Span() for axis in self.of_axis}
        for (axis, support), check in self._check_on.items():
            self._spans[axis].add(support, 1 << check)

    def prepare(self, block: int, axis: str) -> None:
        self._expected[block] = {
            check: frozenset(() if own == axis else (next(self._unknowns),))
            for own, checks in self.of_axis.items()
            for check in checks
        }

    def multiply(self, block: int, axis: str, other: int, other_axis: str, partner: Mapping[int, int]) -> None:
        """Each check of this axis gains the other block's operator on its qubits' partners."""
        for check, qubits in self.of_axis[axis].items():
            support = packed(partner[qubit] for qubit in qubits)
            single = self._check_on.get((other_axis, support))
            for factor in unpacked(self._spans[other_axis].reduced(support)[1]) if single is None else (single,):
                self._expected[block][check] ^= self._expected[other][factor]

    def measure(self, block: int, check: int, results: Iterable[int], label: int) -> list[Detector]:
        """The check's detector, if it has one. `results` count back from the latest."""
        found = frozenset(self.results + result for result in results)
        parity, self._expected[block][check] = found ^ self._expected[block][check], found
        while (unknown := min(parity, default=0)) in self._equations:
            parity ^= self._equations[unknown]
        if unknown < 0:
            self._equations[unknown] = parity
            return []
        return [Detector(tuple(sorted(result - self.results for result in parity)), (float(label), 0.0))]

    def forget(self, block: int) -> None:
        del self._expected[block]

    def state(self) -> Hashable:
        return tuple(
            frozenset(self.results - term if term >= 0 else term for term in parity)
            for checks in self._expected.values()
            for parity in checks.values()
        )
