"""The gates that play no pulse, H and a bicycle code's shifts, and what they do to a block's logical qubits.

Such a gate changes only which of the block's ions holds which qubit of the code, and for H which of each ion's axes is
called X. The ions' checks stay the same set, so every cycle keeps its pulses. Later gates and the readout follow the
labels.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import stim

from ....files.errors import InputError
from ....files.text import excerpt
from ....ir.operations.instructions import Pauli
from ..codes import CssCode
from ..codes.bicycle import shifts
from ..codes.gf2 import Bits, Span, packed, packed_rows
from ..codes.polynomials import parse_polynomial
from .logical_text import LogicalStep

OTHER_AXIS: dict[str, Pauli] = {"X": "Z", "Z": "X"}

_MOST_GUESSES = 2000


class Labels(NamedTuple):
    """Qubit q of the code is the block's `places[q]`. If `turned`, the code's X is that qubit's Z."""

    places: tuple[int, ...]
    turned: bool = False

    def axis(self, axis: str) -> Pauli:
        return "X" if (axis == "X") != self.turned else "Z"

    def of(self, qubits: Iterable[int]) -> list[int]:
        return [self.places[qubit] for qubit in qubits]


def logicals(code: CssCode, axis: str) -> Bits:
    return code.logical_x if axis == "X" else code.logical_z


def moved(items: Sequence[int], image: Sequence[int]) -> tuple[int, ...]:
    """With item i at place `image[i]`."""
    return tuple(item for _, item in sorted(zip(image, items, strict=True)))


@dataclass(frozen=True)
class Relabelling:
    """H on every qubit if it `turns`, after which qubit q becomes `image[q]`.

    To the logical qubits that is H on each if it `turns`, then the `cnots`, after which i becomes `logical_image[i]`.
    """

    name: str
    turns: bool
    image: tuple[int, ...]
    cnots: tuple[tuple[int, int], ...]
    logical_image: tuple[int, ...]

    @classmethod
    def of(cls, code: CssCode, step: LogicalStep) -> "Relabelling":
        turns = step.name == "H"
        name, image = ("H", _dual_image(code, step)) if turns else _shift_image(code, step)
        becoming_x = logicals(code, "Z" if turns else "X").astype(np.int64)
        return cls(name, turns, image, *_as_cnots(becoming_x @ code.logical_z[:, list(image)].T % 2))

    def after(self, labels: Labels) -> Labels:
        return Labels(moved(labels.places, self.image), labels.turned ^ self.turns)

    @property
    def tableau(self) -> stim.Tableau:
        """Its action on the logical qubits."""
        count = len(self.logical_image)
        tableau = stim.Tableau(count)
        for qubit in range(count * self.turns):
            tableau.append(stim.Tableau.from_named_gate("H"), [qubit])
        for pair in self.cnots:
            tableau.append(stim.Tableau.from_named_gate("CX"), pair)
        xs, zs = ([stim.PauliString({i: axis}) * stim.PauliString(count) for i in self.logical_image] for axis in "XZ")
        return tableau.then(stim.Tableau.from_conjugated_generators(xs=xs, zs=zs))

    @property
    def action(self) -> str:
        """A sentence, unless it is H on each logical qubit."""
        qubits, tableau = range(len(self.logical_image)), self.tableau
        if not self.cnots and self.logical_image == tuple(qubits):
            return "" if self.turns else f"{self.name} leaves a block's logical qubits as they are."
        images = (
            f"{axis}{qubit} -> " + " ".join(f"{'IXYZ'[image[i]]}{i}" for i in image.pauli_indices())
            for axis, output in (("X", tableau.x_output), ("Z", tableau.z_output))
            for qubit, image in enumerate(map(output, qubits))
        )
        does = "also " * self.turns + ("mixes" if self.cnots else "permutes")
        return f"{self.name} {does} a block's logical qubits: {', '.join(images)}."


def _dual_image(code: CssCode, step: LogicalStep) -> tuple[int, ...]:
    if (image := duality(code)) is None:
        raise InputError(
            f"{step.place} is refused: no permutation of {code.name}'s qubits was found that exchanges its X checks "
            "with its Z checks, so H on every qubit would leave the code. Prepare or read the block in the other basis."
        )
    return image


def _shift_image(code: CssCode, step: LogicalStep) -> tuple[str, tuple[int, ...]]:
    images = shifts(code)
    x_order, y_order, _ = images.shape
    if x_order * y_order == 1:
        raise InputError(
            f"{step.place} is refused: only a bicycle code has shifts, and {code.name} is none. Remove it."
        )
    try:
        terms = parse_polynomial(step.shift, x_order, y_order)[0]
    except ValueError:
        terms = ()
    if len(terms) != 1:
        raise InputError(
            f"{step.place} is refused: {excerpt(step.shift)} is not one monomial. Write, for instance, I[shift x^2 y]."
        )
    ((i, j),) = terms
    return f"The shift x^{i} y^{j} (where x^{x_order} = y^{y_order} = 1)", tuple(images[i, j].tolist())


def _as_cnots(x_images: Bits) -> tuple[tuple[tuple[int, int], ...], tuple[int, ...]]:
    """CNOTs and then a permutation that take each X to the product in its row. Adding row t to row c undoes CX c t."""
    rows, cnots = packed_rows(x_images), []
    pairs = [(control, target) for control in range(len(rows)) for target in range(len(rows)) if control != target]

    def saved(pair: tuple[int, int]) -> int:
        return rows[pair[0]].bit_count() - (rows[pair[0]] ^ rows[pair[1]]).bit_count()

    def add(control: int, target: int) -> None:
        rows[control] ^= rows[target]
        cnots.append((control, target))

    while pairs and saved(best := max(pairs, key=saved)) > 0:  # This leaves the elimination below far less to do.
        add(*best)
    for target in range(len(rows)):
        pivot = rows[target] & -rows[target]
        for control in range(len(rows)):
            if control != target and rows[control] & pivot:
                add(control, target)
    return tuple(cnots), tuple(row.bit_length() - 1 for row in rows)


def duality(code: CssCode) -> tuple[int, ...] | None:
    """Where each qubit goes to exchange the X checks with the Z checks, which completes an H. Or None."""
    return next((tuple(image) for image in _candidates(code) if _exchanges_checks(code, image)), None)


def _candidates(code: CssCode) -> Iterator[list[int]]:
    yield list(range(code.n))
    x_order, y_order, _ = shifts(code).shape
    if 2 * x_order * y_order == code.n:  # A bicycle code's halves change places, and x^i y^j becomes x^-i y^-j.
        grid = np.arange(code.n).reshape(2, x_order, y_order)
        yield np.roll(np.flip(grid), 1, (1, 2)).ravel().tolist()
    yield from _graph_matches(code)


def _exchanges_checks(code: CssCode, image: Sequence[int]) -> bool:
    for checks, others in (code.x_checks, code.z_checks), (code.z_checks, code.x_checks):
        span = Span(map(packed, others))
        if any(span.reduced(packed(image[qubit] for qubit in check))[0] for check in checks):
            return False
    return True


def _graph_matches(code: CssCode) -> Iterator[list[int]]:
    """Match the Tanner graph to a copy with its kinds of check exchanged: refine colours, and guess if that stalls."""
    x_count, z_count = len(code.x_checks), len(code.z_checks)
    size = code.n + x_count + z_count
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for node, check in enumerate((*code.x_checks, *code.z_checks), code.n):
        for qubit in check:
            neighbours[node].append(qubit)
            neighbours[qubit].append(node)
    neighbours += [[size + node for node in nodes] for nodes in neighbours]
    guesses = [[*[0] * code.n, *[1] * x_count, *[2] * z_count, *[0] * code.n, *[2] * x_count, *[1] * z_count]]
    for _ in range(_MOST_GUESSES):
        if not guesses:
            return
        colours = _refined(guesses.pop(), neighbours)
        if (counts := Counter(colours[:size])) != Counter(colours[size:]):
            continue
        vague = next((qubit for qubit in range(code.n) if counts[colours[qubit]] > 1), None)
        if vague is None:
            yield [colours.index(colour, size) - size for colour in colours[: code.n]]
            continue
        for other in reversed(range(size, size + code.n)):
            if colours[other] == colours[vague]:
                guesses.append(colours.copy())
                guesses[-1][vague] = guesses[-1][other] = -1


def _refined(colours: list[int], neighbours: list[list[int]]) -> list[int]:
    """Until nodes of one colour all see the same colours around them."""
    while True:
        known: dict[tuple[int, ...], int] = {}
        views = (
            (own, *sorted(colours[node] for node in nodes)) for own, nodes in zip(colours, neighbours, strict=True)
        )
        finer = [known.setdefault(view, len(known)) for view in views]
        if len(known) == len(set(colours)):
            return finer
        colours = finer
