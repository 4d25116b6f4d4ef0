"""Along which axes a stabiliser code's qubits are prepared and measured, and what that reveals.

Any choice of one axis for each qubit reveals exactly k logical operators. Choices differ in how many stabilisers they
reveal as well, and only those guard the preparation and the readout.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations
from operator import or_

from .gf2 import Span, packed, packed_rows, paired_logicals, unpacked
from .pauli_products import PauliProduct, acting_on, product

# Random choices of axes are tried until they have covered this many qubits in all.
_QUBITS_TRIED = 8000
_MOST_TRIES = 150


@dataclass(frozen=True)
class Readout:
    """`checks` are the stabilisers that the axes reveal, each with the generators of which it is the product."""

    axes: PauliProduct
    checks: tuple[tuple[tuple[int, ...], PauliProduct], ...]
    logicals: tuple[PauliProduct, ...]

    @cached_property
    def rank(self) -> int:
        return len(Span(check.support for _, check in self.checks))

    @property
    def unguarded(self) -> int:
        """The qubits whose flip changes a logical operator and no check."""
        guarded = reduce(or_, (check.support for _, check in self.checks), 0)
        return reduce(or_, (logical.support for logical in self.logicals), 0) & ~guarded


def conjugate_readouts(generators: Sequence[PauliProduct], n: int) -> tuple[Readout, Readout]:
    """The best pair found whose logical operators anticommute one to one. The first has more qubits along X."""
    found: list[Readout] = []
    for axes in dict.fromkeys(_candidates(generators, n)):
        found.append(readout_along(axes, generators, n))
        if len(found) == 2 and found[0].rank + found[1].rank == n - len(found[0].logicals) and _paired(*found):
            break  # Every stabiliser is revealed by one or the other, as in a CSS code.
    else:
        best = min(found, key=lambda readout: _weakness([readout]))
        found.append(readout_along(_conjugate_axes(best.axes, generators, n), generators, n))
    pairs = (sorted(pair, key=_x_first) for pair in sorted(combinations(found, 2), key=_weakness))
    return next(filter(None, (_paired(*pair) for pair in pairs)))


def readout_along(axes: PauliProduct, generators: Sequence[PauliProduct], n: int) -> Readout:
    clashes = [generator.clashes(axes) for generator in generators]
    checks = [((index,), generators[index]) for index, clash in enumerate(clashes) if not clash]
    revealed, hidden = Span(check.support for _, check in checks), Span()
    products: list[tuple[tuple[int, ...], PauliProduct]] = []
    for index, clash in enumerate(clashes):
        left, factors = hidden.add(clash, 1 << index)
        if clash and not left:
            check = product(generators[factor] for factor in unpacked(factors))
            if revealed.add(check.support)[0]:
                products.append((unpacked(factors), check))
    every_check = (*checks, *products)
    supports, _ = paired_logicals([unpacked(c.support) for _, c in every_check], list(map(unpacked, clashes)), n)
    return Readout(axes, every_check, tuple(map(axes.on, packed_rows(supports))))


def _weakness(readouts: Sequence[Readout]) -> tuple[int, int]:
    return sum(readout.unguarded.bit_count() for readout in readouts), -sum(readout.rank for readout in readouts)


def _x_first(readout: Readout) -> tuple[int, int]:
    """Half of an XZZX code's qubits may lie along each axis, and then qubit 0 decides."""
    return readout.axes.z.bit_count() - readout.axes.x.bit_count(), readout.axes.z & 1


def _paired(first: Readout, second: Readout) -> tuple[Readout, Readout] | None:
    """The two, with the second's logical operators multiplied so that each anticommutes with one of the first's."""
    span = Span()
    for logical in second.logicals:
        odd = (index for index, other in enumerate(first.logicals) if logical.clashes(other).bit_count() % 2)
        if not span.add(packed(odd), logical.support)[0]:
            return None
    partners = (second.axes.on(span.reduced(1 << index)[1]) for index in range(len(span)))
    return first, replace(second, logicals=tuple(partners))


def _candidates(generators: Sequence[PauliProduct], n: int) -> Iterator[PauliProduct]:
    everywhere = (1 << n) - 1
    # A qubit that one kind leaves free lies across the other, as a repetition code's does in its unguarded basis.
    along_z = reduce(or_, (generator.x & ~generator.z for generator in generators), 0)
    across = PauliProduct(everywhere & ~along_z, along_z)
    for kind in two_kinds(generators):
        yield _axes_for([generators[index] for index in kind], across)
    yield from (PauliProduct(x=everywhere), PauliProduct(z=everywhere), PauliProduct(everywhere, everywhere))
    rng = random.Random(0)
    for _ in range(min(_MOST_TRIES, _QUBITS_TRIED // n)):
        x, z = (packed(qubit for qubit in range(n) if rng.random() < 0.5) for _ in "xz")
        shuffled = sorted(generators, key=lambda _: rng.random())
        # The choices that reveal most may all keep the same logical operators, so some aim for less.
        wanted = shuffled[: round(len(shuffled) * (0.3 + rng.random()))]
        yield _axes_for(wanted, PauliProduct(x | everywhere & ~z, z))


def two_kinds(generators: Sequence[PauliProduct]) -> tuple[list[int], list[int]]:
    """The X checks and the Z checks, if turning single qubits makes the code CSS. Otherwise some split in two."""
    on_qubit = acting_on(generators)
    kinds: dict[int, bool] = {}
    for start, generator in enumerate(generators):
        waiting = [] if start in kinds else [start]
        kinds.setdefault(start, generator.x.bit_count() < generator.z.bit_count())
        while waiting:
            own = waiting.pop()
            for qubit in unpacked(generators[own].support):
                for other in on_qubit.pop(qubit, []):
                    if other not in kinds:
                        kinds[other] = kinds[own] ^ (generators[other].letter(qubit) != generators[own].letter(qubit))
                        waiting.append(other)
    return [index for index in sorted(kinds) if not kinds[index]], [index for index in sorted(kinds) if kinds[index]]


def _axes_for(wanted: Iterable[PauliProduct], otherwise: PauliProduct) -> PauliProduct:
    """Axes that reveal each wanted operator that fits with those before it."""
    axes = PauliProduct()
    for pauli in wanted:
        if not pauli.clashes(axes):
            axes = PauliProduct(axes.x | pauli.x, axes.z | pauli.z)
    return product([axes, otherwise.on(~axes.support)])


def _conjugate_axes(axes: PauliProduct, generators: Sequence[PauliProduct], n: int) -> PauliProduct:
    """Axes that always pair with the given ones, by the standard form of a check matrix: only its pivots stay."""
    pivots = packed(Span(generator.clashes(axes) for generator in generators).by_pivot)
    turned = ~pivots & (1 << n) - 1
    return PauliProduct(axes.x & pivots | axes.z & turned, axes.z & pivots | ~axes.z & turned)
