"""The logical error rate of a fault model, or of a stim circuit with its own noise."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from ...arguments import described_by, taken_by
from ...files.errors import InputError
from .. import decoding
from ..decoding.circuit_faults import detectors_for, every_detector, fault_model
from ..decoding.faults import FaultModel
from ..parity_rank import independent_observables
from .distance import DistanceBound, burst_distance_bound, distance_bound
from .logical_error import LogicalError
from .points import Point, Progress
from .postselection import DetectorUse, Postselect, Postselection

if TYPE_CHECKING:
    from .collector import Collector

_DEFAULT_TIME_S = 300.0
_DEFAULT_SHOTS = 20_000_000


@dataclass(frozen=True, kw_only=True)
class SamplingOptions:
    """What to sample, how much and where. A bad option is refused when this is made, before any long work.

    Every function that samples takes these by name, and its docstring takes their descriptions from here.

    Attributes:
        decoder: A decoder or its name.
        scales: Sample with every fault this many times likelier. By default the points are chosen automatically.
        shots: The shots at each of `scales`, or else in all. 0 skips sampling.
        failures: The failures to gather at each point, unless `scales` and `shots` are both given.
        time_s: Stop sampling after this long. With neither this nor `shots`, the limit is five minutes.
        workers: The cores to sample on; by default all.
        cluster: The address of a Dask scheduler whose workers sample instead.
        seed: The seed of the shots.
        counts: A CSV file to which counts are appended as they come, and from which a rerun resumes.
        postselect: Discard each shot in which one of these detectors fires: those "tagged" `post-select`, "all",
            "none", or a list of their numbers, such as "3,10-12". The word "heralds", alone or in the list, discards
            each shot with a herald of a leaked ion. Rates are then of the shots that are kept.
    """

    decoder: "str | decoding.Decoder" = "ionmux"
    scales: Sequence[float] = ()
    shots: int | None = None
    failures: int = 50
    time_s: float | None = None
    workers: int | None = None
    cluster: str | None = None
    seed: int = 0
    counts: str | Path | None = None
    postselect: Postselect = "tagged"

    def __post_init__(self) -> None:
        _require_whole(shots=self.shots, failures=self.failures, workers=self.workers, seed=self.seed)
        if self.time_s is not None and not 0 < self.time_s < math.inf:
            raise InputError(f"The time budget is {self.time_s:g} s. Give a time above 0.")
        if self.cluster is not None and self.workers is not None:
            raise InputError("Both workers and a cluster are given. A cluster has its own workers: leave one out.")
        decoding.decoder(self.decoder)
        Postselection.parse(self.postselect)

    def unsampled(self, cycles: int) -> LogicalError:
        """The result when no shots are wanted, or else when there is no observable to sample."""
        reason = "Sampling was skipped." if self.shots == 0 else "The circuit has no observables, so nothing can fail."
        return LogicalError(method="none", reason=reason, cycles=cycles, decoder=decoding.decoder(self.decoder).name)


@described_by(SamplingOptions)
def estimate_logical_error(
    model: FaultModel,
    *,
    cycles: int,
    decoder: "str | decoding.Decoder" = "ionmux",
    scales: Sequence[float] = (),
    shots: int | None = None,
    failures: int = 50,
    time_s: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    seed: int = 0,
    counts: str | Path | None = None,
    progress: Callable[[Progress], None] | None = None,
    postselect: Postselect = "tagged",
    decoded_rows: Sequence[int] | None = None,
) -> LogicalError:
    """Sample and decode shots of `cycles` cycles, and say what the counts support at scale 1.

    Unless time ends the sampling, the counts depend on `seed` but not on `workers` or `cluster`.

    Args:
        model: The faults of one shot, and what each flips.
        cycles: The cycles in a shot.
        progress: Called with a `Progress` after each batch.
        postselect: Discard each shot in which one of these rows of `model.detectors` fires: "all", "none" or a list of
            their numbers. "heralds" adds the model's heralds. A model has no tags, so the default discards nothing.
        decoded_rows: The rows that the decoder is given; by default all.
    """
    options = SamplingOptions(**taken_by(SamplingOptions, locals()))
    _require_whole(cycles=cycles)
    nothing = options.unsampled(cycles)
    if shots == 0 or not model.observables.shape[0]:
        return nothing

    from .collector import Collector
    from .conclusion import conclude
    from .experiment import Experiment
    from .plan import sample_automatically, sample_postselected
    from .tasks import fault_rates

    scales = list(dict.fromkeys(map(float, scales)))
    mean_faults = float(fault_rates(model, 1.0).sum())
    for scale in scales:
        model.probabilities(scale)  # refuses a scale that is out of range
    if shots is None and time_s is None:
        budget, time_s = _DEFAULT_SHOTS * max(1, len(scales)), _DEFAULT_TIME_S
    else:
        budget = (shots or 0) * max(1, len(scales))

    asked = Postselection.parse(postselect)
    if asked.on_heralds and not model.heralds:
        raise InputError(
            'postselect names "heralds", but there are no heralds. They need a device whose readout is shelved, and a '
            "noise that makes ions leak or fail to shelve."
        )
    postselected = asked.among(np.zeros(model.detectors.shape[0], dtype=bool))
    discarding = postselected.detectors.tolist()

    @cache
    def distance() -> DistanceBound | None:
        """The search takes seconds, and the first shots need not wait."""
        found = distance_bound(model)
        return _among_kept(found, model) if found and discarding else found

    burst_distance = cache(lambda: burst_distance_bound(model, distance()))

    def onset() -> int:
        return found.steepest_slope if (found := burst_distance() or distance()) else 1

    experiment = Experiment(
        model, decoding.decoder(decoder), int(seed), discarding, _rows_to_decode(model, decoded_rows), asked.on_heralds
    )
    with Collector(
        experiment, shots=budget, time_s=time_s, workers=workers, cluster=cluster, counts=counts, progress=progress
    ) as collector:
        if scales:
            _sample_scales(collector, scales, shots, failures)
        elif experiment.postselects:
            sample_postselected(collector, failures)
        else:
            sample_automatically(collector, mean_faults, onset, failures, budget)
    points = sorted((point for point in collector.points.values() if point.shots), key=lambda point: point.faults or 0)
    by_scale = [point for point in points if point.faults is None]
    cut_short = (
        ("The budget ended before every scale had its shots or failures.",) if scales and collector.spent else ()
    )
    counted = replace(
        nothing,
        points=tuple(sorted(by_scale, key=lambda point: scales.index(point.scale) if scales else _place(point))),
        fault_count_points=tuple(point for point in points if point.faults is not None),
        distance=distance(),
        burst_distance=burst_distance(),
        mean_faults=mean_faults,
        left_out_probability=experiment.prepared(1.0).left_out_probability,
        warnings=cut_short,
        observables=independent_observables(model.observables),
        postselected=asked.described(postselected),
    )
    return conclude(counted, model.main_source)


def _rows_to_decode(model: FaultModel, rows: Sequence[int] | None) -> Sequence[int] | None:
    """None stands for all, which are also given to a decoder that would otherwise have no fault to find."""
    count = model.detectors.shape[0]
    if rows is None or list(rows) == list(range(count)):
        return None
    if not (len(rows) and all(0 <= row < count for row in rows)):
        raise InputError(f"decoded_rows is {rows!r:.60}. Give one or more rows of the model, from 0 to {count - 1}.")
    return rows if model.observables.nnz or np.isin(model.detectors.indices, rows).any() else None


def _among_kept(found: DistanceBound, model: FaultModel) -> DistanceBound:
    """The bound for the shots that are kept, among which a part of the witness may never occur without the rest.

    Two shots that differ by the whole witness are kept or discarded together, and any decoder fails one of them. The
    rarer is never less likely, beside the other, than all of the witness is beside none of it.
    """
    probability = model.unheralded_probabilities(min(1.0, model.largest_scale))[list(found.columns)]
    odds = float(np.prod(probability / (1 - probability)))
    return replace(found, least_failure=odds / (1 + odds), postselected=True)


def estimate_with(model: FaultModel, use: DetectorUse, **options: Any) -> LogicalError:
    """`estimate_logical_error` for a model whose rows are the circuit's detectors `use.sampled`."""
    asked = Postselection.parse(options.get("postselect", "tagged"))
    discarding = ",".join([*map(str, use.rows(use.postselected)), *["heralds"] * asked.on_heralds]) or "none"
    options.update(postselect=discarding, decoded_rows=use.rows(use.decoded))
    result = estimate_logical_error(model, **options)
    described = result.postselected and asked.described(use.postselected)
    return replace(result, detectors=use.decoded.description, postselected=described)


def _place(point: Point) -> tuple[bool, float]:
    """Scale 1 comes first."""
    return point.scale != 1, point.scale


def _sample_scales(collector: "Collector", scales: list[float], shots: int | None, failures: int) -> None:
    """In rounds of growing size, so that a budget that ends early has reached every scale."""
    from .tasks import Task

    unfinished, limit = [Task(scale) for scale in scales], 1000
    while unfinished and not collector.spent:
        last = len(unfinished) == 1 or (shots is not None and (limit >= shots or not collector.timed))
        for task in list(unfinished):
            point = collector.collect(task, shots=shots if last else limit, failures=None if shots else failures)
            if point.stopped_at_failure or point.shots == shots:
                unfinished.remove(task)
        limit *= 3


def _require_whole(**values: int | None) -> None:
    for name, value in values.items():
        least = 0 if name in ("shots", "seed") else 1
        if value is not None and not (isinstance(value, Integral) and least <= value < 2**53):
            raise InputError(f"{name} is {value!r}. Give a whole number from {least} up to 2^53.")


def decode_circuit(
    circuit: stim.Circuit, *, cycles: int = 1, all_detectors: bool = False, **options: Any
) -> LogicalError:
    """The logical error rate of a stim circuit with its own noise.

    Args:
        circuit: One shot, with noise, detectors and observables.
        cycles: The cycles in it.
        all_detectors: Decode every detector. By default only those in the observables' basis are decoded, where the
            circuit has such a split and the decoder does not ask for all.
        **options: Those of `estimate_logical_error`. Here `postselect` names the circuit's detectors, and by default
            those tagged `post-select`.
    """
    decoder = decoding.decoder(options.get("decoder", "ionmux"))
    use = DetectorUse(
        every_detector(circuit) if all_detectors else detectors_for(decoder, circuit),
        Postselection.parse(options.get("postselect", "tagged")).in_circuit(circuit),
    )
    model = fault_model(circuit, detectors=use.sampled.detectors)
    if not model.column_count:
        raise InputError("The circuit has no noise that reaches a detector or an observable. Add noise channels to it.")
    return estimate_with(model, use, cycles=cycles, **options)
