"""How much each hook error shortens a code.

A fault on an ancilla partway through its check leaves the rest of the check on the data: a hook. It shortens the code
if it supplies several factors of a light logical operator at once. A hook is a bit mask over its check's qubits.

In a small code, two hooks that are harmless alone often make a logical operator together. `HookSets` counts every set
of up to four data errors and hooks, by meeting in the middle. It knows an error by its signature, a linear hash of its
syndrome (the upper bits) and of the logicals that it flips (the lower bits).
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....hardware.values import Floats, Ints
from .css import CssCode
from .gf2 import Bits, packed, unpacked
from .pauli_products import PauliProduct, acting_on
from .stabilizer import StabilizerCode

Hooks = dict[int, Floats]
ScoredChecks = dict[int, list[int]]

# A check of weight w has 2^w hooks. The order of a heavier generator, or CSS check, is left to the other costs.
HEAVIEST_SEARCHED, HEAVIEST_SCORED = 10, 12
# A logical fault that needs one more fault counts this much.
_PER_FAULT = 0.1
_MOST_LOGICALS = 3000
_ELIMINATION_STEPS = 3_000_000

# A fault that needs one more counts this much: about the root of a fault's rate.
_PER_FAULT_OF_A_SET = 0.02
# Counting sets takes the square of the data errors and hooks of one type.
_MOST_COUNTED_FAULTS = 160
_LOGICAL_BITS = 20
_LARGEST_SET = 4


def faults_saved(weight: int, alike: Ints, outside: Ints) -> Ints:
    """[hook, logical], for logicals that have the check's Pauli on its qubits `alike`, and none on those `outside`."""
    hooks = np.arange(1 << weight)[:, None]
    gains = np.bitwise_count(hooks & alike).astype(np.int64) - np.bitwise_count(hooks & outside)
    # The gates before the fault and those after it differ by the check, so either set is the error.
    return np.maximum(gains, gains[::-1]) - 1


def scored_checks(code: CssCode) -> list[ScoredChecks]:
    """The X checks and the Z checks whose hooks are scored, by ancilla."""
    sides = enumerate(code.x_checks, code.n), enumerate(code.z_checks, code.n + len(code.x_checks))
    return [{ancilla: list(check) for ancilla, check in side if 4 <= len(check) <= HEAVIEST_SCORED} for side in sides]


def hook_penalties(code: CssCode, x_logicals: Bits, z_logicals: Bits) -> Hooks:
    """For each ancilla, a score up to 1 for every hook, from all the logicals that it shortens."""
    penalties: Hooks = {}
    for checks, pool in zip(scored_checks(code), (x_logicals, z_logicals), strict=True):
        weights = pool.sum(axis=1, dtype=np.int64)
        likelihood = _PER_FAULT ** (weights - weights.min())
        by_qubit = np.ascontiguousarray(pool.T)
        side = {ancilla: _check_penalties(by_qubit[check], likelihood) for ancilla, check in checks.items()}
        worst = max((table.max() for table in side.values()), default=0.0)
        penalties |= {ancilla: table / worst for ancilla, table in side.items() if worst}
    return penalties


def _check_penalties(overlaps: Bits, likelihood: Floats) -> Floats:
    weight = len(overlaps)
    masks = (overlaps << np.arange(weight, dtype=np.uint16)[:, None]).sum(axis=0, dtype=np.uint16)
    likelihood_of = np.bincount(masks, likelihood)
    patterns = np.flatnonzero(likelihood_of)
    saved, sizes = faults_saved(weight, patterns, ~patterns), np.bitwise_count(np.arange(1 << weight))
    penalties = np.where(saved >= 0, _PER_FAULT**-saved, 0) @ likelihood_of[patterns]
    return np.where((sizes > 1) & (sizes < weight - 1), penalties, 0)


def hook_savings(code: StabilizerCode) -> list[list[int]]:
    """For each generator, the most faults that each hook saves a lightest logical; empty if none saves any."""
    on_qubit = acting_on(code.paulis)
    overlaps: list[set[tuple[int, int]]] = [set() for _ in code.paulis]
    for logical in _lightest_logicals(code):
        for index in {index for qubit in unpacked(logical.support) for index in on_qubit[qubit]}:
            generator = code.paulis[index]
            alike = generator.support & logical.support & ~generator.clashes(logical)
            if alike.bit_count() > 1 and generator.support.bit_count() <= HEAVIEST_SEARCHED:
                overlaps[index].add((alike, generator.support & ~logical.support))
    return [_savings(unpacked(pauli.support), found) for pauli, found in zip(code.paulis, overlaps, strict=True)]


def _savings(qubits: Sequence[int], overlaps: set[tuple[int, int]]) -> list[int]:
    masks = [[packed(place for place, q in enumerate(qubits) if mask >> q & 1) for mask in pair] for pair in overlaps]
    most = faults_saved(len(qubits), *np.array(masks).T).max(axis=1, initial=0).tolist() if masks else []
    return most if any(most) else []


def _lightest_logicals(code: StabilizerCode) -> list[PauliProduct]:
    """Random echelon forms give light operators, and multiplying by generators gives their equally light relatives."""
    logicals = [logical for readout in code.readouts.values() for logical in readout.logicals]
    n, rng = code.n, random.Random(0)
    everywhere = (1 << n) - 1
    rows = [pauli.x | pauli.z << n for pauli in code.paulis]
    rows += [pauli.x | pauli.z << n | 1 << 2 * n + index for index, pauli in enumerate(logicals)]
    found = dict.fromkeys(logicals)
    for _ in range(min(40, _ELIMINATION_STEPS // (n * len(rows))) if logicals else 0):
        rows = _echelon_form(rows, sorted(range(n), key=lambda _: rng.random()), n)
        found |= dict.fromkeys(PauliProduct(row & everywhere, row >> n & everywhere) for row in rows if row >> 2 * n)
    least = min((logical.support.bit_count() for logical in found), default=0)
    lightest = [logical for logical in found if logical.support.bit_count() == least]
    on_qubit, visited = acting_on(code.paulis), 0
    while visited < len(lightest) < _MOST_LOGICALS:
        logical, visited = lightest[visited], visited + 1
        for index in sorted({index for qubit in unpacked(logical.support) for index in on_qubit[qubit]}):
            relative = PauliProduct(logical.x ^ code.paulis[index].x, logical.z ^ code.paulis[index].z)
            if (weight := relative.support.bit_count()) <= least and relative not in found:
                found[relative] = None
                if weight < least:
                    least, lightest, visited = weight, [], 0
                lightest.append(relative)
    return lightest


def _echelon_form(rows: list[int], qubits: Sequence[int], n: int) -> list[int]:
    rows, done = list(rows), 0
    for column in (1 << qubit + half for qubit in qubits for half in (0, n)):
        chosen = next((index for index in range(done, len(rows)) if rows[index] & column), None)
        if chosen is not None:
            pivot, rows[chosen] = rows[chosen], rows[done]
            rows = [row ^ pivot if row & column else row for row in rows]
            rows[done], done = pivot, done + 1
    return rows[:done]


@dataclass(frozen=True, eq=False)
class _Side:
    """Errors of one type. `hooks[ancilla][mask]` is the signature of an error on those qubits of its check."""

    singles: Ints
    hooks: dict[int, Ints]
    distance: int

    def faults(self, masks: dict[int, Ints]) -> Ints:
        """The distinct signatures of all single faults, led by that of none."""
        return np.unique(np.concatenate([[0], self.singles, *(own[masks[a]] for a, own in self.hooks.items())]))


class HookSets:
    def __init__(self, code: CssCode, distances: tuple[int, int]) -> None:
        rng, (x_checks, z_checks) = np.random.default_rng(0), scored_checks(code)
        self._sides = (
            _side(x_checks, code.hz.toarray(), code.logical_z, distances[0], rng),
            _side(z_checks, code.hx.toarray(), code.logical_x, distances[1], rng),
        )

    @staticmethod
    def suit(code: CssCode, distances: tuple[int, int]) -> bool:
        hooks = max(sum(max(len(check) - 3, 0) for check in checks) for checks in (code.x_checks, code.z_checks))
        return min(distances) <= 2 * _LARGEST_SET and 0 < hooks <= _MOST_COUNTED_FAULTS - code.n

    def distance_lost(self, masks: dict[int, Ints]) -> int:
        """In both bases together, where `masks` are the hooks that each ancilla's order leaves open."""
        return sum(_distance_lost(side.faults(masks), side.distance) for side in self._sides)

    def penalties(self, masks: dict[int, Ints]) -> Hooks:
        """For the hooks of each basis that has lost distance."""
        sides = (side for side in self._sides if _distance_lost(side.faults(masks), side.distance))
        return {a: table for side in sides for a, table in _penalties(side, side.faults(masks)).items()}


def _side(checks: ScoredChecks, detecting: Bits, logicals: Bits, distance: int, rng: np.random.Generator) -> _Side:
    words = rng.integers(2**42, size=len(detecting)) << _LOGICAL_BITS, rng.integers(1, 2**_LOGICAL_BITS, len(logicals))
    singles = np.bitwise_xor.reduce(np.concatenate(words)[:, None] * np.vstack([detecting, logicals]), axis=0)
    hooks = {}
    for ancilla, check in checks.items():
        members = np.arange(1 << len(check))[:, None] >> np.arange(len(check)) & 1
        hooks[ancilla] = np.bitwise_xor.reduce(members * singles[check], axis=1)
    return _Side(singles, hooks, distance)


def _pairs(faults: Ints) -> tuple[Ints, Ints]:
    """The distinct signatures of up to two faults, in order, and how few make each."""
    signatures = np.unique(faults[:, None] ^ faults)
    return signatures, np.where(signatures == 0, 0, np.where(np.isin(signatures, faults), 1, 2))


def _distance_lost(faults: Ints, distance: int) -> int:
    """By how much the lightest logical fault is lighter than the code's, as far as sets of four can tell."""
    signatures, sizes = _pairs(faults)
    order = np.lexsort((sizes, signatures >> _LOGICAL_BITS))
    syndromes, sizes = signatures[order] >> _LOGICAL_BITS, sizes[order]
    lightest = (sizes[:-1] + sizes[1:])[syndromes[:-1] == syndromes[1:]].min(initial=_LARGEST_SET + 1)
    return max(min(distance, _LARGEST_SET + 1) - int(lightest), 0)


def _penalties(side: _Side, faults: Ints) -> Hooks:
    """For every possible hook, the weight of the logical faults that it would complete: at most 1 for one in use."""
    signatures, sizes = _pairs(faults)
    below = np.concatenate([[0.0], np.cumsum(_PER_FAULT_OF_A_SET**sizes)])

    def weight_between(low: Ints, high: Ints) -> Floats:
        return below[np.searchsorted(signatures, high)] - below[np.searchsorted(signatures, low)]

    def completed(hooks: Ints) -> Floats:
        rest = hooks[:, None] ^ faults
        syndrome = rest >> _LOGICAL_BITS << _LOGICAL_BITS
        other_logical = weight_between(syndrome, syndrome + (1 << _LOGICAL_BITS)) - weight_between(rest, rest + 1)
        return other_logical @ np.where(faults == 0, 1.0, _PER_FAULT_OF_A_SET)

    in_use = faults[~np.isin(faults, [0, *side.singles])]
    worst = completed(in_use).max(initial=1e-300)
    return {
        a: np.minimum(completed(own) / worst, 2) * ~np.isin(own, [0, *side.singles]) for a, own in side.hooks.items()
    }
