"""What a decoder is given, what it answers, and what every decoder offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...files.errors import InputError


@dataclass(frozen=True, eq=False)
class HeraldedFaults:
    """What a shot's heralds say of its faults. A herald is a bit that points at likely faults, as an erasure's does.

    Args:
        silent_priors: Each fault's probability in a shot where no herald fires.
        flips: A row for each fault and a column for each herald. A herald that fires flips that fault with this
            probability, from 0 to 1/2, independently of all else. Any dense or sparse matrix will do.

    >>> HeraldedFaults(silent_priors=[0.001] * 3, flips=[[0.5, 0], [0, 0.5], [0, 0]]).herald_count
    2
    """

    silent_priors: NDArray[np.float64]
    flips: sparse.csc_array

    def __post_init__(self) -> None:
        object.__setattr__(self, "silent_priors", np.ascontiguousarray(self.silent_priors, dtype=np.float64))
        object.__setattr__(self, "flips", sparse.csc_array(self.flips, dtype=np.float64, copy=True))
        self.flips.sum_duplicates()
        self.flips.eliminate_zeros()
        if self.silent_priors.shape != self.flips.shape[:1]:
            raise InputError(
                f"The heralds have silent priors of shape {self.silent_priors.shape} and flips of shape "
                f"{self.flips.shape}. Give a prior and a row of flips for every fault."
            )
        _check_probabilities(self.silent_priors, np.arange(len(self.silent_priors)), "the silent prior")
        _check_probabilities(self.flips.data, self.flips.indices, "a heralded flip of probability")

    @property
    def herald_count(self) -> int:
        """The columns of `flips`."""
        return int(self.flips.shape[1])


@dataclass(frozen=True, eq=False)
class DecodingProblem:
    """Independent faults, a column for each.

    Args:
        detectors: A 1 wherever the column's fault flips the row's detector. Any dense or sparse matrix will do.
        observables: The same for the observables.
        priors: Each fault's probability, from 0 to 1/2. Where there are heralds, it is the average over all shots.
        heralds: What each shot's heralds say of its faults, if there are any.

    >>> DecodingProblem(detectors=[[1, 1, 0], [0, 1, 1]], observables=[[1, 0, 0]], priors=[0.01] * 3).detector_count
    2
    """

    detectors: sparse.csc_array
    observables: sparse.csc_array
    priors: NDArray[np.float64]
    heralds: HeraldedFaults | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "detectors", _binary_columns(self.detectors, "detectors"))
        object.__setattr__(self, "observables", _binary_columns(self.observables, "observables"))
        object.__setattr__(self, "priors", np.ascontiguousarray(self.priors, dtype=np.float64))
        if not self.priors.shape == self.detectors.shape[1:] == self.observables.shape[1:]:
            raise InputError(
                f"A decoding problem has {self.detectors.shape[1]} columns of detectors, {self.observables.shape[1]} "
                f"of observables and priors of shape {self.priors.shape}. Give one of each for every fault."
            )
        _check_probabilities(self.priors, np.arange(len(self.priors)), "the prior")
        if self.heralds and self.heralds.silent_priors.shape != self.priors.shape:
            raise InputError(
                f"A decoding problem has {len(self.priors)} faults, and its heralds speak of "
                f"{len(self.heralds.silent_priors)}. Give a silent prior and a row of flips for every fault."
            )

    @property
    def detector_count(self) -> int:
        """The rows of `detectors`."""
        return int(self.detectors.shape[0])

    @property
    def observable_count(self) -> int:
        """The rows of `observables`."""
        return int(self.observables.shape[0])

    @property
    def weights(self) -> NDArray[np.float64]:
        """Each column's log-likelihood ratio: a lighter set of faults is a likelier one."""
        return fault_weights(self.priors)

    def restricted_to(self, columns: NDArray[np.intp]) -> "DecodingProblem":
        """The problem with only some of its faults.

        Args:
            columns: Those to keep, in their new order.
        """
        heralds = self.heralds and HeraldedFaults(self.heralds.silent_priors[columns], self.heralds.flips[columns])
        return DecodingProblem(self.detectors[:, columns], self.observables[:, columns], self.priors[columns], heralds)

    def flipped_observables(self, faults: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The observables that one set of faults flips.

        Args:
            faults: A 0 or 1 for each column.
        """
        return (self.observables @ faults.astype(np.uint8)) & 1  # uint8 sums wrap at 256, which keeps their parity


def fault_weights(priors: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore"):
        return np.log1p(-priors) - np.log(priors)


def _check_probabilities(values: NDArray[np.float64], faults: NDArray[np.integer[Any]], name: str) -> None:
    outside = np.flatnonzero(~((values >= 0) & (values <= 0.5)))
    if outside.size:
        raise InputError(
            f"Fault {faults[outside[0]]} has {name} {values[outside[0]]:g}. Give probabilities from 0 to 1/2."
        )


def _checked_bits(rows: Any, name: str, count: int, each: str) -> NDArray[np.uint8]:
    rows = np.asarray(rows)
    if rows.ndim != 2 or rows.shape[1] != count:
        raise InputError(
            f"{name} have the shape {rows.shape}. Give (shots, {count}): a 0 or 1 for each {each}, not bit-packed."
        )
    if rows.dtype.kind not in "biu" or rows.min(initial=0) < 0 or rows.max(initial=0) > 1:
        raise InputError(f"{name} hold something other than the integers 0 and 1. Give one for each {each}.")
    return np.require(rows, np.uint8, ["C", "W"])


def _binary_columns(matrix: Any, name: str) -> sparse.csc_array:
    columns = sparse.csc_array(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    if np.any(columns.data != 1):
        raise InputError(f"The matrix of {name} holds {columns.data[columns.data != 1][0]}. Give only 0 and 1.")
    return columns.astype(np.uint8)


class Decoded(NamedTuple):
    """A row for each shot. A shot that did not converge still has a prediction, and counts like any other.

    Args:
        observables: The predicted flip of each observable, 0 or 1.
        converged: Whether belief propagation found faults that explain the detection events.
        iterations: The iterations of belief propagation that it took, summed over chains.
    """

    observables: NDArray[np.uint8]
    converged: NDArray[np.bool_]
    iterations: NDArray[np.int64]

    @classmethod
    def blank(cls, shots: int, observables: int) -> "Decoded":
        """A result to fill in, in which every shot has converged with nothing flipped.

        Args:
            shots: Its rows.
            observables: Its columns.
        """
        return cls(np.zeros((shots, observables), np.uint8), np.ones(shots, bool), np.zeros(shots, np.int64))


class PreparedDecoder(ABC):
    """A decoder bound to one problem and one seed.

    `graph` is the part of the problem that it sees, `columns` the number of columns there, and
    `left_out_probability` the summed prior of the rest.

    Args:
        problem: The whole problem.
        kept: The columns that the decoder sees, in its order.
    """

    def __init__(self, problem: DecodingProblem, kept: NDArray[np.intp]) -> None:
        self.graph = problem.restricted_to(kept)
        self.columns = len(kept)
        self.left_out_probability = float(np.delete(problem.priors, kept).sum())

    def decode(self, syndromes: NDArray[np.uint8], heralds: NDArray[np.uint8] | None = None) -> Decoded:
        """Predict each shot's observables.

        Args:
            syndromes: A row for each shot, with a 0 or 1 for each detector, not bit-packed.
            heralds: The same for the problem's heralds. Without them, or if the decoder's `uses_heralds` is false,
                every shot is decoded with the averaged priors.
        """
        syndromes = _checked_bits(syndromes, "Syndromes", self.graph.detector_count, "detector")
        if heralds is not None:
            count = self.graph.heralds.herald_count if self.graph.heralds else 0
            heralds = _checked_bits(heralds, "Heralds", count, "herald of the problem")
            if len(heralds) != len(syndromes):
                raise InputError(
                    f"There are {len(syndromes):,} rows of syndromes and {len(heralds):,} of heralds. Give one of "
                    "each for every shot."
                )
        decoded = Decoded.blank(len(syndromes), self.graph.observable_count)
        if not self.graph.detectors.nnz:
            decoded.converged[:] = ~syndromes.any(axis=1)
        elif heralds is not None and heralds.size:
            self._decode_heralded_into(syndromes, heralds, decoded)
        elif len(syndromes):
            self._decode_into(syndromes, decoded)
        return decoded

    def warm_up(self) -> None:
        """Load or compile any machine code now, so that the time of no later shot includes that."""
        self.decode(np.zeros((1, self.graph.detector_count), np.uint8))

    @abstractmethod
    def _decode_into(self, syndromes: NDArray[np.uint8], decoded: Decoded) -> None:
        """Fill in the rows, which start as converged with nothing flipped. Neither graph nor batch is empty."""

    def _decode_heralded_into(self, syndromes: NDArray[np.uint8], heralds: NDArray[np.uint8], decoded: Decoded) -> None:
        """The same, given each shot's heralds. A decoder that uses them replaces this."""
        self._decode_into(syndromes, decoded)


class Decoder(ABC):
    """A decoder's settings: a small frozen value that can be pickled.

    Attributes:
        name: What results and counts files call it.
        uses_all_detectors: Whether it is to be given every detector, and not only those in the observables' basis.
        uses_heralds: Whether it is to be given each shot's heralds, where the problem has any.
    """

    name: str
    uses_all_detectors: ClassVar[bool] = False
    uses_heralds: bool = False

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Everything that affects its answers, as JSON values."""

    @abstractmethod
    def prepare(self, problem: DecodingProblem, seed: int = 0) -> PreparedDecoder:
        """Bind it to a problem. The answer to a shot then depends on that shot and the seed alone.

        Args:
            problem: The faults to decode.
            seed: Of the decoder's random choices.
        """
