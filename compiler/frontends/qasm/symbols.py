"""What names stand for while a program is read, and the numbers that its qubits get."""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from openqasm3 import ast

from .limits import MOST_BITS, StatementError


class Parity(NamedTuple):
    """A bit: the sum modulo 2 of some measurement results, by their order in the circuit, and a constant."""

    results: frozenset[int] = frozenset()
    constant: bool = False

    def __xor__(self, other: "Parity") -> "Parity":
        return Parity(self.results ^ other.results, self.constant != other.constant)


FALSE, TRUE = Parity(), Parity(constant=True)


class Qubits(NamedTuple):
    """A register, over which gates are broadcast, or a single qubit."""

    indices: Sequence[int]
    is_register: bool


BitValues = list[Parity]  # The lowest bit first.
Value = int | float | Parity | BitValues | Qubits


@dataclass
class Variable:
    value: Value | None  # None until it is given one.
    kind: ast.ClassicalType | None = None  # None if it cannot be assigned to.
    reads: int = 0


Scope = ChainMap[str, Variable]


def both(conditions: Iterable[Parity]) -> Parity:
    """The conjunction, which is a parity only if the conditions hold a single unknown between them."""
    unknown = set(conditions) - {TRUE}
    if FALSE in unknown or any(condition ^ TRUE in unknown for condition in unknown):
        return FALSE
    if len(unknown) > 1:
        raise StatementError(
            f"the condition needs {len(unknown)} measured bits to have given values at once, so it is not linear in "
            "the measurements, and no Clifford circuit can act on it. Test one bit or an XOR of bits, "
            "or leave the correction to the decoder."
        )
    return unknown.pop() if unknown else TRUE


def chosen(condition: Parity, new: Parity, old: Parity) -> Parity:
    """The bit that is `new` if the condition holds, and stays `old` if not."""
    try:
        return old ^ both((condition, new ^ old))
    except StatementError:
        raise StatementError(
            "under a measured condition, the bit's new value is not linear in the measurements. "
            "Flip the bit (b = b ^ 1), or XOR the condition into it."
        ) from None


def number(value: Value) -> int | float:
    if isinstance(value, int | float):
        return value
    bits = bits_of(value)
    if any(bit.results for bit in bits):
        raise StatementError(
            "a number here depends on a measurement. Only Pauli gates under a test of one bit, "
            "or of an XOR of bits, may do so."
        )
    return int("0" + "".join("01"[bit.constant] for bit in reversed(bits)), 2)


def bits_of(value: Value) -> BitValues:
    if isinstance(value, Qubits):
        raise StatementError("a qubit is used as a classical value. Measure it into a bit first.")
    if isinstance(value, Parity):
        return [value]
    if isinstance(value, list):
        return value
    if value < 0 or value != int(value):
        raise StatementError(f"{value} is used as a row of bits. Use a whole number that is not negative.")
    return [TRUE if digit == "1" else FALSE for digit in reversed(f"{int(value):b}")]


def padded(bits: BitValues, width: int) -> BitValues:
    return bits + [FALSE] * (width - len(bits))


def truth(value: Value) -> Parity:
    if isinstance(value, int | float):
        return TRUE if value else FALSE
    return both(bit ^ TRUE for bit in bits_of(value)) ^ TRUE


class QubitNumbers:
    def __init__(self) -> None:
        self._declared = 0
        self._has_physical = False

    def physical(self, name: str) -> Qubits:
        """The qubit that is written "$3"."""
        if len(name) > 9 or int(name[1:]) >= MOST_BITS:
            raise StatementError(f"the physical qubit {name[:20]} is beyond the last one, ${MOST_BITS - 1}.")
        self._has_physical = True
        self._require_one_kind()
        return Qubits((int(name[1:]),), False)

    def declared(self, size: int | None) -> Qubits:
        """A new register, or a single qubit if it has no size."""
        count = 1 if size is None else size
        if not 0 <= count <= MOST_BITS - self._declared:
            raise StatementError(f"a register has {count:,} qubits. A program may declare {MOST_BITS:,} in all.")
        self._declared += count
        self._require_one_kind()
        return Qubits(range(self._declared - count, self._declared), size is not None)

    def _require_one_kind(self) -> None:
        if self._has_physical and self._declared:
            raise StatementError("physical qubits ($0) and declared ones are mixed, and may overlap. Use one kind.")
