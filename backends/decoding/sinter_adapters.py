"""Any sinter decoder behind our interface, and ours behind sinter's."""

import hashlib
import pickle
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import sinter
import stim
from numpy.typing import NDArray
from scipy import sparse

from ...files.errors import InputError
from .circuit_faults import fault_model
from .leak_heralds import decoding_problem
from .problem import Decoded, Decoder, DecodingProblem, PreparedDecoder
from .pruning import unpruned_columns
from .settings import DEFAULT_PRUNING, PLAIN_REVISION, checked_share

_Part = tuple[tuple[int, ...], frozenset[int]]  # detectors and observables
_MOST_DETECTORS_SPLIT = 8
# These ignore, without a word, a fault that flips more than two detectors.
_MATCHERS = tuple(type(sinter.BUILT_IN_DECODERS[name]) for name in ("pymatching", "fusion_blossom"))


@dataclass(frozen=True, kw_only=True)
class Plugin(Decoder):
    name: str
    sinter_decoder: sinter.Decoder
    pruning: float = DEFAULT_PRUNING

    def __post_init__(self) -> None:
        object.__setattr__(self, "pruning", checked_share(self.name, self.pruning))

    def settings(self) -> dict[str, Any]:
        kind = type(self.sinter_decoder)
        try:
            state = pickle.dumps(self.sinter_decoder, protocol=5)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f'Decoder "{self.name}" cannot be pickled ({error}), so it cannot be sent to workers. '
                "Define its class at the top level of a module, and keep only plain settings in it."
            ) from error
        return {
            "name": self.name,
            "class": f"{kind.__module__}:{kind.__qualname__}",
            "state": hashlib.sha256(state).hexdigest(),
            "library": str(getattr(sys.modules[kind.__module__.partition(".")[0]], "__version__", "")),
            "pruning": self.pruning,
            "revision": PLAIN_REVISION,
        }

    def prepare(self, problem: DecodingProblem, seed: int = 0) -> PreparedDecoder:
        return _PreparedPlugin(problem, self)


class _PreparedPlugin(PreparedDecoder):
    def __init__(self, problem: DecodingProblem, plugin: Plugin) -> None:
        super().__init__(problem, unpruned_columns(problem, plugin.pruning))
        if not self.graph.detectors.nnz:
            return
        self._name = plugin.name
        model, unsplit = error_model(self.graph)
        if unsplit and isinstance(plugin.sinter_decoder, _MATCHERS):
            raise InputError(
                f'Decoder "{plugin.name}" matches detection events in pairs, but {unsplit:,} of this circuit\'s '
                f'{self.columns:,} faults cannot be split into pairs. Use "ionmux", which decodes any code.'
            )
        try:
            self._compiled = plugin.sinter_decoder.compile_decoder_for_dem(dem=model)
        except NotImplementedError:
            self._compiled = _ThroughFiles(plugin.sinter_decoder, model)
        except ImportError as error:
            raise InputError(f'Decoder "{plugin.name}" needs a library that is not installed: {error}') from error

    def _decode_into(self, syndromes: NDArray[np.uint8], decoded: Decoded) -> None:
        packed = np.packbits(syndromes, axis=1, bitorder="little")
        answers = np.asarray(self._compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed))
        expected = (len(syndromes), -(-self.graph.observable_count // 8))
        if answers.shape != expected or answers.dtype != np.uint8:
            raise InputError(
                f'Decoder "{self._name}" answered with {answers.dtype} of shape {answers.shape}. It must give '
                f"bit-packed observables, uint8 of shape {expected}, and discard no shot."
            )
        decoded.observables[:] = np.unpackbits(answers, axis=1, count=self.graph.observable_count, bitorder="little")


@dataclass(frozen=True)
class _ThroughFiles:
    """Serves the sinter decoders that offer only `decode_via_files`."""

    decoder: sinter.Decoder
    model: stim.DetectorErrorModel

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        shots = len(bit_packed_detection_event_data)
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            self.model.to_file(folder / "model.dem")
            bit_packed_detection_event_data.tofile(folder / "detectors.b8")
            self.decoder.decode_via_files(
                num_shots=shots,
                num_dets=self.model.num_detectors,
                num_obs=self.model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "detectors.b8",
                obs_predictions_b8_out_path=folder / "observables.b8",
                tmp_dir=folder,
            )
            answers = np.fromfile(folder / "observables.b8", np.uint8)
        return answers.reshape(shots, answers.size // shots) if answers.size % shots == 0 else answers


@dataclass(frozen=True)
class SinterDecoder(sinter.Decoder):
    decoder: Decoder

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        return _Compiled(self.decoder.prepare(decoding_problem(fault_model(dem))))


@dataclass(frozen=True)
class _Compiled(sinter.CompiledDecoder):
    prepared: PreparedDecoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        count = self.prepared.graph.detector_count
        syndromes = np.unpackbits(bit_packed_detection_event_data, axis=1, count=count, bitorder="little")
        return np.packbits(self.prepared.decode(syndromes).observables, axis=1, bitorder="little")


def error_model(problem: DecodingProblem) -> tuple[stim.DetectorErrorModel, int]:
    """The model, and the number of faults in it that a matching decoder cannot use.

    As in the models that sinter makes, a fault of more than two detectors is written as a sum (`^`) of others with one
    or two, where there are such.
    """
    faults = list(zip(_columns(problem.detectors), map(frozenset, _columns(problem.observables)), strict=True))
    edges: dict[tuple[int, ...], list[frozenset[int]]] = defaultdict(list)
    for detectors, observables in faults:
        if 1 <= len(detectors) <= 2:
            edges[detectors].append(observables)
    lines, unsplit = [], 0
    for prior, fault in zip(problem.priors.tolist(), faults, strict=True):
        parts = _split(*fault, edges) if 2 < len(fault[0]) <= _MOST_DETECTORS_SPLIT else None
        unsplit += len(fault[0]) > 2 and not parts
        targets = (
            " ".join([*(f"D{row}" for row in detectors), *(f"L{row}" for row in sorted(observables))])
            for detectors, observables in parts or [fault]
        )
        lines.append(f"error({prior!r}) {' ^ '.join(targets)}")
    lines += [f"detector D{row}" for row in range(problem.detector_count)]
    lines += [f"logical_observable L{row}" for row in range(problem.observable_count)]
    return stim.DetectorErrorModel("\n".join(lines)), unsplit


def _columns(matrix: sparse.csc_array) -> list[tuple[int, ...]]:
    rows = matrix.indices.tolist()
    return [tuple(rows[start:end]) for start, end in pairwise(matrix.indptr.tolist())]


def _split(
    detectors: tuple[int, ...], observables: frozenset[int], edges: dict[tuple[int, ...], list[frozenset[int]]]
) -> list[_Part] | None:
    if not detectors:
        return None if observables else []
    first, *others = detectors
    for edge in [*((first, other) for other in others), (first,)]:
        for flipped in edges.get(edge, ()):
            rest = _split(tuple(row for row in others if row not in edge), observables ^ flipped, edges)
            if rest is not None:
                return [(edge, flipped), *rest]
    return None
