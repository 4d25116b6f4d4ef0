"""Flips in mid-pulse as single events: each root with its effect, and the effects of the ions that may follow it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....hardware.faults.mid_pulse import (
    LEAK_SHARE,
    MOMENTS,
    Followers,
    Patterns,
    ReversedForces,
    moment_weights,
    remaining_overlap,
)
from ....hardware.faults.paulis import Faults, Leaks
from ....hardware.forces.envelope import Envelope
from ....hardware.values import Floats, Ints
from ...decoding.faults import BurstDraws, Bursts, effect_hashes
from .leakage import LeakChains

# The distance search takes longer with every one.
_MOST_LIKELY_BURSTS = 60_000


class _Roots(NamedTuple):
    """Roots of one timing in one played slot. `start` is that slot's first among all the played ions."""

    forces: ReversedForces
    light_power: int
    leaks: bool
    start: int
    places: Ints
    probability: Floats
    effect: Ints
    stretch: Ints


class BurstList:
    """Filled by a backward walk, which meets a slot's followers before its roots."""

    def __init__(self, chains: LeakChains | None) -> None:
        self._chains, self._start = chains, 0
        self._slots: list[tuple[Followers, Ints]] = []
        self._roots: list[_Roots] = []
        self._stand_ins: list[tuple[Floats, Ints]] = []

    def __bool__(self) -> bool:
        return bool(self._roots)

    def take(self, faults: Faults, effects: Ints) -> Floats:
        """Note these faults, with the numbers of their effects. Gives their probabilities as independent faults."""
        if isinstance(faults, Followers):
            self._start += len(self._slots[-1][1]) if self._slots else 0
            self._slots.append((faults, effects))
            self._stand_ins.append((faults.probability, effects))
            for hidden in faults.hidden * 2:
                self._add_roots(hidden, np.zeros(len(hidden.first), np.int64))
            return np.zeros(len(effects))
        if faults.light_power is None or not self._slots:
            return faults.probability
        return self._add_roots(faults, effects)

    def _add_roots(self, faults: Faults, effects: Ints) -> Floats:
        followers, leaks = self._slots[-1][0], isinstance(faults, Leaks)
        places, stretches = followers.root_places(faults), np.full(len(effects), -1)
        if self._chains and isinstance(faults, Leaks):
            stretches, effects = self._chains.first_stretches(faults), np.zeros_like(effects)
        if (chosen := places >= 0).any():
            found = places[chosen], faults.probability[chosen], effects[chosen], stretches[chosen]
            self._roots.append(_Roots(followers.forces, faults.light_power or 0, leaks, self._start, *found))
            self._stand_ins.append(found[1:3])
        return faults.probability * ~chosen

    def stand_ins(self) -> tuple[Floats, Ints]:
        """For a decoder: the probabilities and effects of the roots and the followers, as lone faults."""
        probability, effects = zip(*self._stand_ins, strict=True)
        return np.concatenate(probability), np.concatenate(effects)

    def bursts(self, effect_columns: sparse.csc_array, stand_ins: range) -> Bursts:
        """For a sampler. `effect_columns` has the detectors and observables that each numbered effect flips."""
        timings: dict[tuple[Envelope, int], int] = {}
        beats: dict[tuple[Envelope, float], int] = {}
        stored = list(dict.fromkeys(roots.forces for roots in self._roots))
        first_pair = dict(zip(stored, np.cumsum([0, *(f.turns_rad.size for f in stored)]).tolist(), strict=False))
        beat = [
            np.array([beats.setdefault((b.envelope, c), len(beats)) for c in b.cycles.tolist()], np.int32)[b.index]
            for b in (forces.beats for forces in stored)
        ]

        def each_root(values: Any, dtype: type = np.int64) -> Any:
            return np.concatenate([np.broadcast_to(values(r), len(r.places)) for r in self._roots], dtype=dtype)

        timing = each_root(lambda r: timings.setdefault((r.forces.beats.envelope, r.light_power), len(timings)))
        tables = BurstDraws(
            effect=each_root(lambda r: r.effect),
            stretch=each_root(lambda r: r.stretch),
            share=each_root(lambda r: LEAK_SHARE if r.leaks else 1.0, np.float64),
            timing=timing,
            start=each_root(lambda r: r.start),
            ion_count=each_root(lambda r: len(r.forces.turns_rad)),
            place=each_root(lambda r: r.places),
            first_pair=each_root(lambda r: first_pair[r.forces] + r.places * len(r.forces.turns_rad)),
            flip=np.concatenate([effects for _, effects in self._slots]),
            turns_rad=np.concatenate([forces.turns_rad.ravel() for forces in stored]),
            beat=np.concatenate([index.ravel() for index in beat]),
            overlaps=np.stack([remaining_overlap(*key) for key in beats], axis=1),
            elapsed=np.array([np.cumsum(moment_weights(*key))[: MOMENTS - 1] for key in timings]),
        )
        probability, leaks = each_root(lambda r: r.probability, np.float64), each_root(lambda r: r.leaks, np.bool_)
        return Bursts(probability, leaks, tables, effect_columns, stand_ins, *self._likely(effect_columns, tables.flip))

    def _likely(self, effect_columns: sparse.csc_array, flip: Ints) -> tuple[sparse.csc_array, Floats]:
        """The likeliest distinct effects of a flip with one of its `Patterns`, and their probabilities."""
        flipped = [roots for roots in self._roots if not roots.leaks]
        powers = sorted({roots.light_power for roots in flipped})
        patterns = {forces: forces.patterns(powers) for forces in dict.fromkeys(roots.forces for roots in flipped)}
        found = [_with_followers(r, patterns[r.forces][powers.index(r.light_power)], flip) for r in flipped]
        if not sum(len(chances) for _, chances in found):
            return effect_columns[:, :0], np.zeros(0)
        width = max(parts.shape[1] for parts, _ in found)
        parts = np.concatenate([np.pad(parts, ((0, 0), (0, width - parts.shape[1]))) for parts, _ in found])
        hashes = effect_hashes(effect_columns)
        whole = np.bitwise_xor.reduce(hashes[parts], axis=1)
        distinct, first, kind = np.unique(whole, return_index=True, return_inverse=True)
        probability = np.bincount(kind, np.concatenate([chances for _, chances in found]))
        # Many flip no more than one lone fault does.
        novel = np.flatnonzero(~np.isin(distinct, hashes))
        listed = novel[np.argsort(-probability[novel], kind="stable")[:_MOST_LIKELY_BURSTS]]
        entries = (
            np.ones(len(listed) * width, np.uint8),
            parts[first[listed]].ravel(),
            np.arange(len(listed) + 1) * width,
        )
        effects = sparse.csc_array(effect_columns @ sparse.csc_array(entries, (effect_columns.shape[1], len(listed))))
        effects.data &= 1
        effects.eliminate_zeros()
        return effects, np.minimum(probability[listed], 0.5)


def _with_followers(roots: _Roots, patterns: Patterns, flip: Ints) -> tuple[Ints, Floats]:
    """For each root with each of its patterns, the numbers of the effects that make it up, and its probability."""
    root, pattern = np.nonzero(patterns.chance[roots.places])
    places, members = roots.places[root], patterns.members[pattern]
    own = flip[roots.start + places] * (members.sum(axis=1) % 2)
    parts = np.column_stack([roots.effect[root], own, flip[roots.start + patterns.listed[places]] * members])
    return parts.astype(np.int32), roots.probability[root] * patterns.chance[places, pattern]
