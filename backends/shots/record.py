"""A program's measurement record, the ways in which a lab's bits may stand for it, and their detection events."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from ...files.errors import InputError, suggestion
from ...hardware.machine.window_kinds import SHELVING
from ...hardware.values import Ints
from ...ir import Detector, Measure, Observable, Pad, PulseProgram
from ...ir.operations.flow import run_counts, unrolled
from ..wording import counted

Bits = NDArray[np.bool_]
Order = Literal["record", "raw", "windows", "frames"]

NO_ION = -1

_MOST_RESULTS = 2_000_000
# Each random setting shows a parity's dependence on the sweep bits with probability 1/2.
_SWEEP_TRIALS = 64


class Reading(NamedTuple):
    """What a file's columns are, as the arguments of `decode` with these names say."""

    order: Order = "record"
    corrected: bool = False
    last_bit_first: bool = False
    inverted: bool = False
    events: bool = False


class _Frame(NamedTuple):
    read: tuple[int, ...]
    shelved: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class MeasurementRecord:
    """The results in the order of the `stim` export, with every repeat unrolled.

    Result `r` is the detection of `ions[r]`, or 0 for padding, plus `offsets[r]`: its inversion or the padding's value.
    """

    program: PulseProgram
    ions: Ints
    offsets: Bits
    detectors: list[list[int]]
    # Those that include a Pauli operator, which no list of results can tell.
    unmeasured_observables: frozenset[int]
    observable_count: int

    @classmethod
    def of(cls, program: PulseProgram) -> "MeasurementRecord":
        ions: list[int] = []
        offsets: list[bool] = []
        detectors: list[list[int]] = []
        unmeasured: set[int] = set()
        observables = 0
        blocks = [
            [s for s in block if isinstance(s, Measure | Pad | Detector | Observable)] for block in program.blocks
        ]
        for step in (step for block in unrolled(program.flow) for step in blocks[block]):
            if isinstance(step, Detector):
                detectors.append(sorted(len(ions) + back for back in step.records))
            elif isinstance(step, Observable):
                unmeasured |= {step.index} if step.paulis else set()
                observables = max(observables, step.index + 1)
            else:
                ions.append(step.target if isinstance(step, Measure) else NO_ION)
                offsets.append(step.inverted if isinstance(step, Measure) else bool(step.value))
        return cls(
            program, np.array(ions, np.int64), np.array(offsets, bool), detectors, frozenset(unmeasured), observables
        )

    @cached_property
    def detector_ions(self) -> Ints:
        """Where each detector is shown: on the ion of its earliest detection, which for a code is its check's."""
        ions = self.ions.tolist()
        first = (next((ions[r] for r in results if ions[r] != NO_ION), NO_ION) for results in self.detectors)
        return np.fromiter(first, np.int64, len(self.detectors))

    def width(self, order: Order) -> int:
        """The bits of one shot."""
        if order not in get_args(Order):
            raise InputError(f'There is no order "{order}". {suggestion(str(order), get_args(Order))}')
        if order == "frames":
            return len(self._windows) * self.program.device.ion_count
        return len(self.ions) if order == "record" else int((self.ions != NO_ION).sum())

    def column_ions(self, reading: Reading) -> Ints:
        """The ion of each of a file's columns, which are bare detections."""
        if reading.order == "frames":
            ions = np.tile(np.arange(self.program.device.ion_count), len(self._windows))
        else:
            ions = np.empty(self.width(reading.order), np.int64)
            ions[self._columns(reading.order)] = self.ions[self.ions != NO_ION]
        return ions[::-1] if reading.last_bit_first else ions

    def results_per_cycle(self) -> int:
        """The results of the block that is repeated most, or 0 if none is."""
        counts = {
            block: sum(isinstance(step, Measure | Pad) for step in self.program.blocks[block])
            for block, runs in run_counts(self.program.flow).most_common()
            if runs > 1
        }
        return next((count for count in counts.values() if count), 0)

    def results(self, bits: Bits, reading: Reading) -> Bits:
        """The record that the `stim` export would have given, for each shot."""
        if reading.order == "record":
            results = bits.copy()
        else:
            results = np.tile(self.offsets, (len(bits), 1))
            results[:, self.ions != NO_ION] ^= bits[:, self._columns(reading.order)]
        for condition, flipped in [] if reading.corrected else self.corrections:
            results[:, flipped] ^= results[:, [condition]]
        return results

    @cached_property
    def corrections(self) -> list[tuple[int, list[int]]]:
        """The rows of the exports' corrections.csv that depend on a result.

        Those of sweep bits are not needed: results that lack them are those of sweep bits that are all 0.
        """
        from ..export.sequence.feedback import corrections_csv

        rows = (line.split(",") for line in (corrections_csv(self.program) or "").splitlines())
        return [(int(index), [*map(int, flips.split())]) for kind, index, flips, *_ in rows if kind == "result"]

    def herald_columns(self) -> list[int]:
        """Where `frames` has each shelved ion in each detection window, in the order of `LeakHeralds`."""
        shelved = sorted((ion, window) for window, own in enumerate(self._windows) for ion in own.shelved)
        return [window * self.program.device.ion_count + ion for ion, window in shelved]

    def _columns(self, order: Order) -> list[int]:
        """For each detection of the record, its place in a shot. An ion's detections keep their order."""
        detected = self.ions[self.ions != NO_ION].tolist()
        if order == "raw":
            return list(range(len(detected)))
        places: defaultdict[int, deque[int]] = defaultdict(deque)
        for place, (window, ion) in enumerate(self._detections()):
            places[ion].append(place if order == "windows" else window * self.program.device.ion_count + ion)
        return [places[ion].popleft() for ion in detected]

    def _detections(self) -> Iterator[tuple[int, int]]:
        return ((window, ion) for window, own in enumerate(self._windows) for ion in own.read)

    @cached_property
    def _windows(self) -> list[_Frame]:
        """The ions of each detection window that the pulse formats play, in time."""
        from ..export.sequence.events import Clock, Window
        from ..export.sequence.timeline import build_timeline

        timeline = build_timeline(self.program, Clock.of(self.program.device.electronics))
        events = (event for section in unrolled(timeline.flow) for event in timeline.sections[section])
        windows = (event for event in events if isinstance(event, Window))
        return [
            _Frame(window.ions, before.ions if before and before.kind == SHELVING else ())
            for before, window in pairwise([None, *windows])
            if window and window.kind.gives_results
        ]


class ShotBatch(NamedTuple):
    """A row for each of some shots.

    `bits` has all the file's columns, with their order and inversion undone: for `frames`, every ion in every window.
    `results` is the record of the `stim` export, or None if the lab gave only detection `events`. `flips` says which of
    the measured observables are flipped.
    """

    bits: Bits
    results: Bits | None
    events: Bits
    flips: Bits


class EventReader:
    """`observables` are the indices of those that the results give."""

    def __init__(self, program: PulseProgram) -> None:
        program.validate()
        self.circuit = circuit = program.to_stim()
        if circuit.num_measurements > _MOST_RESULTS:
            raise InputError(
                f"The program makes {circuit.num_measurements:,} results in a shot, and {_MOST_RESULTS:,} can be "
                "decoded. Use fewer rounds."
            )
        self.record = MeasurementRecord.of(program)
        self.observables = [n for n in range(circuit.num_observables) if n not in self.record.unmeasured_observables]
        if not self.record.width("raw") or not (circuit.num_detectors or self.observables):
            raise InputError(
                f"The program {program.name} has no detector or observable that its results give, so there is nothing "
                "to decode. Compile a code, or a circuit with DETECTOR and OBSERVABLE_INCLUDE."
            )
        self._converter = circuit.compile_m2d_converter()

    def batch(self, bits: Bits, reading: Reading, sweep_bits: Bits | None = None) -> ShotBatch:
        if reading.events:
            events, flips = np.hsplit(bits, [len(self.record.detectors)])
            return ShotBatch(bits, None, events, flips[:, self.observables])
        results = np.ascontiguousarray(self.record.results(bits, reading))
        events, flips = self._converter.convert(measurements=results, sweep_bits=sweep_bits, separate_observables=True)
        return ShotBatch(bits, results, events, flips[:, self.observables])

    def needs_sweep_bits(self) -> bool:
        """Whether any detector or observable depends on them."""
        if not self.circuit.num_sweep_bits:
            return False
        sweeps = np.random.default_rng(0).integers(2, size=(_SWEEP_TRIALS, self.circuit.num_sweep_bits), dtype=bool)
        results = np.zeros((_SWEEP_TRIALS, len(self.record.ions)), bool)
        parities = self._converter.convert(measurements=results, sweep_bits=sweeps, append_observables=True)
        return bool((parities != parities[0]).any())

    def notes(self, reading: Reading) -> Iterator[str]:
        if not reading.events and (rows := len(self.record.corrections)):
            how = "were taken to be applied already" if reading.corrected else "were applied"
            yield f"The corrections for Pauli feedback ({counted(rows, 'row')}) {how}."
        inverted = int((self.record.offsets & (self.record.ions >= 0)).sum())
        if inverted and reading.order == "record" and not reading.events:
            yield (
                f"The program inverts {counted(inverted, 'result')}, and the shots were taken to include that. "
                "For bare detections, pass --order raw."
            )
        if unmeasured := sorted(self.record.unmeasured_observables):
            names = ", ".join(map(str, unmeasured))
            yield f"Observables that include a Pauli operator are not in the results, and are left out: {names}."
