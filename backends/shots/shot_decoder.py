"""Decoding a lab's shots a batch at a time, on several cores, with equal shots decoded once."""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...hardware.values import Ints
from .. import decoding
from ..sampling.postselection import DetectorUse
from ..sampling.workers import local_cores
from .camera_heralds import CameraHeralds
from .record import Bits, ShotBatch

_STEP_S = 0.5
# Answers are forgotten when they take this many bytes, at about 100 each besides their detection events.
_REMEMBERED_BYTES = 2**26


class ShotTally(NamedTuple):
    """Whether each shot `failed` or was `discarded`. Of those kept, in how many each observable was `wrong` after
    decoding, any was `flipped` before it, and the decoder did not converge.
    """

    failed: Bits
    discarded: Bits
    wrong: Ints
    flipped: int
    unconverged: int


class ShotDecoder:
    def __init__(
        self,
        problem: decoding.DecodingProblem,
        heralds: CameraHeralds,
        decoder: decoding.Decoder,
        seed: int,
        workers: int | None,
    ) -> None:
        self._problem, self._heralds = problem, heralds
        self._decoder, self._seed, self._threads = decoder, seed, workers or local_cores()
        self._own = threading.local()  # A prepared decoder has scratch memory.
        self._step = 1
        # For each shot that has been seen, its row of answers: the predicted flips, and whether the decoder converged.
        self._places: dict[bytes, int] = {}
        self._answers = np.zeros((0, self._problem.observable_count + 1), bool)

    def tally(
        self, batches: Iterable[ShotBatch], shots: int, use: DetectorUse, progress: Callable[[float], object] | None
    ) -> ShotTally:
        """`shots` is how many the batches hold, and the problem has the detectors that `use` decodes."""
        failed, discarded = np.zeros((2, shots), bool)
        wrong = np.zeros(self._problem.observable_count, np.int64)
        done = flipped = unconverged = 0

        def tell(part: float) -> None:
            if progress is not None:
                progress((done + part * len(batch.events)) / shots)

        with ThreadPoolExecutor(self._threads) as pool:
            for batch in batches:
                here = slice(done, done + len(batch.events))
                discarded[here] = batch.events[:, use.postselected.detectors].any(axis=1)
                fired = self._heralds.fired(batch)
                discarded[here] |= self._heralds.discard & fired.any(axis=1)
                kept = ~discarded[here]
                told = [batch.events[:, use.decoded.detectors], *[fired] * self._heralds.are_used]
                answers = self._answered(np.hstack(told)[kept], pool, tell)
                misses = answers[:, :-1] != batch.flips[kept]
                failed[here][kept] = misses.any(axis=1)
                wrong += misses.sum(axis=0)
                flipped += int(batch.flips[kept].any(axis=1).sum())
                unconverged += int((~answers[:, -1]).sum())
                tell(1)
                done = here.stop
        return ShotTally(failed, discarded, wrong, flipped, unconverged)

    def _answered(self, events: Bits, pool: ThreadPoolExecutor, tell: Callable[[float], None]) -> Bits:
        """Each row of `events` ends with the shot's heralds, if they are used."""
        packed = np.packbits(events, axis=1) if events.shape[1] else np.zeros((len(events), 1), np.uint8)
        if len(self._places) * (100 + packed.shape[1]) > _REMEMBERED_BYTES:
            self._places, self._answers = {}, self._answers[:0]
        places, keys = self._places, np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist()
        place = np.array([places.setdefault(key, len(places)) for key in keys], np.int64)
        unseen = np.flatnonzero(place >= len(self._answers))
        new = events[unseen[np.unique(place[unseen], return_index=True)[1]]].astype(np.uint8)
        answers = np.zeros((len(new), self._answers.shape[1]), bool)

        def decode(some: slice) -> None:
            if not hasattr(self._own, "decoder"):
                self._own.decoder = self._decoder.prepare(self._problem, self._seed)
            told = np.hsplit(new[some], [self._problem.detector_count]) if self._heralds.are_used else [new[some]]
            answers[some, :-1], answers[some, -1], _ = self._own.decoder.decode(*told)

        # Steps grow while they are quick, so that progress is told and an interruption is heard within a second or so.
        done = 0
        while done < len(new):
            step, started = self._step, time.perf_counter()
            end = min(done + self._threads * step, len(new))
            list(pool.map(decode, [slice(at, min(at + step, end)) for at in range(done, end, step)]))
            if end - done >= step and time.perf_counter() - started < _STEP_S:
                self._step *= 2
            done = end
            tell(done / len(new))
        self._answers = np.concatenate([self._answers, answers])
        return self._answers[place]
