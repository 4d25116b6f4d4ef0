"""What a code's light logical operators make dangerous, and the resting frames that spare them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf

import numpy as np
from scipy import sparse

from ....hardware.values import Ints
from ....ir import Circuit
from ...frontends.code_circuit import CodeCircuit
from ...frontends.codes.bicycle import shifts
from ...frontends.codes.hook_errors import HEAVIEST_SCORED, Bits, Hooks, HookSets, hook_penalties
from ...frontends.memory import StabilizerMemory, memory_circuit
from ...request import Request
from . import tuning
from .annealing import side_by_side
from .frames import Logicals, resting_frames
from .gate_arrays import Problem
from .light_logicals import light_logicals
from .orders import Order


@dataclass(frozen=True, eq=False)
class Weaknesses:
    """`frames` is None where qubits are to wait as the circuit has them. `logicals` are the X ones and the Z ones."""

    frames: dict[int, str] | None = None
    hooks: Hooks = field(default_factory=dict)
    hook_sets: HookSets | None = None
    logicals: Logicals | None = None

    def in_order(self, order: Order) -> "Weaknesses":
        """Only in an order by checks are the hooks the optimiser's to choose."""
        return self if order.by_checks else replace(self, hooks={}, hook_sets=None)

    def avoiding_hooks(self, problem: Problem, balance: Callable[[Hooks], Ints], effort: float) -> tuple[Ints, int]:
        """The slot of each gate, and the distance lost. Hooks that shorten a small code cost more at each try."""
        if self.hook_sets is None:
            return balance(self.hooks), 0
        hooks, best, least, tries_left = self.hooks, problem.start_slots, inf, 1
        while tries_left and least:
            slot_of, tries_left = balance(hooks), tries_left - 1
            masks = {a: np.cumsum(1 << np.argsort(slot_of[gates][:HEAVIEST_SCORED])) for a, gates in problem.visits}
            if (lost := self.hook_sets.distance_lost(masks)) < least:
                best, least, tries_left = slot_of, lost, round(tuning.HOOK_TRIES * min(effort, 4) ** 0.5)
            hooks = hooks | {a: hooks.get(a, 0) + more for a, more in self.hook_sets.penalties(masks).items()}
        return best, int(least)


def weaknesses_of(circuit: Circuit, request: Request) -> Weaknesses:
    is_code = isinstance(circuit, CodeCircuit | StabilizerMemory)
    rests = is_code if request.resting_frames is None else request.resting_frames
    if not isinstance(circuit, CodeCircuit) or not circuit.check_blocks or not circuit.block_code.k:
        return Weaknesses(resting_frames(circuit, None) if rests else None)
    code, rngs = circuit.block_code, np.random.default_rng(request.seed).spawn(2)
    sides = zip((code.hx, code.hz), (code.logical_x, code.logical_z), rngs, strict=True)
    effort, symmetries = min(request.effort, 4), shifts(code).reshape(-1, code.n)
    x_logicals, z_logicals = side_by_side(
        [
            partial(light_logicals, checks.toarray(), logicals, symmetries, effort, rng)
            for checks, logicals, rng in sides
        ]
    )
    distances = int(x_logicals.sum(axis=1).min()), int(z_logicals.sum(axis=1).min())
    # Every block has the same logicals, and so the same best frames.
    frames = resting_frames(memory_circuit(code, rounds=1), _as_sparse(x_logicals, z_logicals)) if rests else {}
    joint, blocks = circuit.code, circuit.code.n // code.n
    x_logicals, z_logicals = (np.kron(np.eye(blocks, dtype=np.uint8), own) for own in (x_logicals, z_logicals))
    return Weaknesses(
        {block * code.n + q: frame for block in range(blocks) for q, frame in frames.items()} if rests else None,
        hook_penalties(joint, x_logicals, z_logicals),
        HookSets(joint, distances) if HookSets.suit(joint, distances) else None,
        _as_sparse(x_logicals, z_logicals),
    )


def _as_sparse(x_logicals: Bits, z_logicals: Bits) -> Logicals:
    """By way of the flat indices of the ones, which is many times as fast as scipy's own way."""

    def rows(bits: Bits) -> sparse.csr_array:
        ones = np.flatnonzero(bits.astype(bool))
        return sparse.csr_array((np.ones(len(ones)), np.divmod(ones, bits.shape[1])), shape=bits.shape)

    return rows(x_logicals), rows(z_logicals)
