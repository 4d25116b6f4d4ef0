"""A model, a decoder and a seed: all that a worker needs to run any batch."""

import hashlib
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..decoding import Decoder, DecodingProblem, PreparedDecoder
from ..decoding.circuit_faults import on_rows
from ..decoding.faults import FaultModel
from ..decoding.leak_heralds import decoding_problem
from ..parity_rank import bit_mask
from .sampler import Sampler
from .tasks import Batch, Task

# Part of every task's name. Raise it when the shots of a seed change, so that old counts are not mixed with new.
_SAMPLER_VERSION = 1
_MOST_BATCH_BYTES = 2**25
_SCALES_CACHED = 6


class Experiment:
    """A shot is discarded if one of the model's `postselected_rows` fires, or with `postselects_heralds` any herald.

    `decoded_rows` of None are all.
    """

    def __init__(
        self,
        model: FaultModel,
        decoder: Decoder,
        seed: int,
        postselected_rows: Sequence[int] = (),
        decoded_rows: Sequence[int] | None = None,
        postselects_heralds: bool = False,
    ) -> None:
        self.model, self.decoder, self.seed = model, decoder, seed
        self.postselected_rows, self.postselects_heralds = list(postselected_rows), postselects_heralds
        self.postselects = bool(self.postselected_rows or postselects_heralds)
        self.decoded_rows = None if decoded_rows is None else list(decoded_rows)
        self._idle_decoders: Callable[[float], list[PreparedDecoder]] = lru_cache(_SCALES_CACHED)(lambda scale: [])
        self._sampler: Callable[[Task], Sampler] = lru_cache(2)(lambda task: Sampler(model, task, seed))
        self._digest: Callable[[], str] = cache(lambda: _digest(model))

    def __reduce__(self) -> tuple[Any, ...]:
        choices = self.postselected_rows, self.decoded_rows, self.postselects_heralds
        return Experiment, (self.model, self.decoder, self.seed, *choices)

    @property
    def largest_batch(self) -> int:
        heralds = len(self.model.heralds.ions) if self.model.heralds else 0
        return max(
            1, _MOST_BATCH_BYTES // (self.model.detectors.shape[0] + self.model.observables.shape[0] + heralds + 32)
        )

    def describe(self, task: Task) -> dict[str, Any]:
        """Everything that the task's counts depend on."""
        rows = {
            "postselected": self.postselected_rows,
            "decoded": self.decoded_rows,
            "heralds": self.postselects_heralds,
        }
        return {
            "ionmux_counts": _SAMPLER_VERSION,
            "model": self._digest(),
            "decoder": self.decoder.settings(),
            "seed": self.seed,
            "scale": float(task.scale),
            "faults": task.faults,
            **{name: hashlib.sha256(str(some).encode()).hexdigest() for name, some in rows.items() if some},
        }

    def strong_id(self, task: Task) -> str:
        return hashlib.sha256(json.dumps([self.decoder.name, self.describe(task)], sort_keys=True).encode()).hexdigest()

    def prepared(self, scale: float) -> PreparedDecoder:
        """To be looked at, and not to decode with: another thread may be doing that."""
        with self._borrowed(scale) as prepared:
            return prepared

    def run(self, task: Task, start: int, stop: int) -> Batch:
        sampler = self._sampler(task)
        with self._borrowed(task.scale) as decoder:
            began = time.perf_counter()
            syndromes, flipped, heralds = sampler.sample_with_heralds(start, stop)
            discarded = self._discarded(syndromes, heralds)
            kept = np.flatnonzero(~discarded)
            if self.postselects:
                syndromes, flipped, heralds = syndromes[kept], flipped[kept], heralds[kept]
            if self.decoded_rows is not None:
                syndromes = syndromes.take(self.decoded_rows, axis=1)
            failed = unconverged = kept[:0]
            if len(kept):
                told = heralds.size and self.decoder.uses_heralds
                decoded = decoder.decode(syndromes, heralds) if told else decoder.decode(syndromes)
                failed, unconverged = kept[(decoded.observables != flipped).any(axis=1)], kept[~decoded.converged]
        marks = (tuple((start + failed).tolist()), tuple((start + unconverged).tolist()))
        return Batch(start, stop, *marks, time.perf_counter() - began, bit_mask(discarded))

    def with_discards(self, task: Task, saved: Batch) -> Batch:
        """A saved batch with its discarded shots marked. They are drawn again, which needs no decoding."""
        if not self.postselects:
            return saved
        discarded = 0
        for start in range(saved.start, saved.stop, self.largest_batch):
            syndromes, _, heralds = self._sampler(task).sample_with_heralds(
                start, min(start + self.largest_batch, saved.stop)
            )
            discarded |= bit_mask(self._discarded(syndromes, heralds)) << (start - saved.start)
        return replace(saved, discarded=discarded)

    def _discarded(self, syndromes: NDArray[np.uint8], heralds: NDArray[np.uint8]) -> NDArray[np.bool_]:
        detected = np.asarray(syndromes[:, self.postselected_rows].any(axis=1))
        return detected | heralds.any(axis=1) if self.postselects_heralds else detected

    def warm_up(self, scale: float) -> None:
        """Load or compile the machine code, so that no batch's time includes that."""
        with self._borrowed(scale) as decoder:
            decoder.warm_up()
        self._sampler(Task(scale)).sample(0, 1)

    @contextmanager
    def _borrowed(self, scale: float) -> Iterator[PreparedDecoder]:
        """A decoder that no other thread is using, since a plug-in may have scratch memory. Preparing one is slow."""
        idle = self._idle_decoders(scale)
        try:
            prepared = idle.pop()
        except IndexError:
            prepared = self.decoder.prepare(self._problem(scale), self.seed)
        yield prepared
        idle.append(prepared)

    def _problem(self, scale: float) -> DecodingProblem:
        problem = decoding_problem(self.model, scale)
        if self.decoded_rows is None:
            return problem
        return on_rows(problem, self.decoded_rows, range(problem.observable_count))


def _digest(model: FaultModel) -> str:
    digest = hashlib.sha256()
    for matrix in (model.detectors, model.observables):
        ordered = matrix.sorted_indices()
        for integers in (ordered.shape, ordered.indptr, ordered.indices):
            digest.update(np.asarray(integers, "<i8").tobytes())
    digest.update(np.asarray(model.fault_column, "<i4").tobytes())
    digest.update(np.asarray(model.fault_probability, "<f8").tobytes())
    if leakage := model.leakage:
        effects = leakage.effects
        for numbers in (leakage.rates, leakage.following, leakage.stays, effects.indptr, effects.indices):
            digest.update(np.asarray(numbers, "<f8").tobytes())
    if bursts := model.bursts:
        effects, told = bursts.effects, np.array([bursts.stand_ins.start, bursts.stand_ins.stop])
        for table in (bursts.probability, *bursts.tables, effects.indptr, effects.indices, told):
            digest.update(table.astype(table.dtype.newbyteorder("<")).tobytes())
    if heralds := model.heralds:
        for values in vars(heralds).values():
            digest.update(np.asarray(values, "<f8").tobytes())
    return digest.hexdigest()
