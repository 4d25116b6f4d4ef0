"""From a lab's bits to a logical error and its detectors' firing rates."""

import json
import time
from collections.abc import Callable, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...files.errors import InputError
from ...files.job_files import protecting_inputs
from ...files.outputs import OutputFolder
from ...hardware import Noise
from ...hardware.noise import as_noise
from ...ir import PulseProgram
from .. import decoding
from ..decoding.circuit_faults import detectors_for, on_rows
from ..decoding.leak_heralds import decoding_problem
from ..parity_rank import independent_observables
from ..sampling.points import Point
from ..sampling.postselection import DetectorUse, Postselect, Postselection
from ..verification import program_faults
from .camera_heralds import CameraHeralds
from .decoded_shots import DecodedShots
from .detector_rates import DetectorRates
from .doubts import ShotWatch
from .fit import firing_rates, fitted_problem, model_misses
from .reading.misreading import misreading, missing_observables, other_logical_state
from .reading.photon_counts import Threshold
from .reading.shot_source import ShotSource
from .record import EventReader, Order, Reading
from .shot_decoder import ShotDecoder
from .signatures import signatures
from .suspects import find_suspects, stuck_ions

# The fit of the ions' faults takes shots from all along the run, up to this many detection events in all.
_MOST_FITTED_BITS = 2**26


@protecting_inputs()
def decode(
    program: PulseProgram,
    shots: str | Path | ArrayLike,
    noise: Noise | str | Path = "conservative",
    *,
    folder: str | Path | None = None,
    format: str | None = None,
    order: Order = "record",
    corrected: bool = False,
    decoder: "str | decoding.Decoder" = "ionmux",
    fit_weights: bool = True,
    cycles: int | None = None,
    most_shots: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[float], object] | None = None,
    sweep_bits: str | Path | ArrayLike | None = None,
    events: bool = False,
    observables: str | Path | ArrayLike | None = None,
    last_bit_first: bool = False,
    inverted: bool = False,
    logical_state: str | Sequence[int] | None = None,
    threshold: Threshold | None = None,
    dataset: str | None = None,
    registers: str | Sequence[str] | None = None,
    postselect: Postselect = "tagged",
) -> DecodedShots:
    """Decode the results that a machine gave for a program, and compare its detectors with the noise model's.

    Args:
        program: The program that was played.
        shots: A file of results, or an array with a row of 0 and 1 for each shot.
        noise: The model, or its preset's name or its file. It gives the decoder's weights and the expected rates.
        folder: Where to write `detectors.png`, `detectors.csv` and `decoding.json`, if anywhere. Photon counts add
            `photons.png` and `thresholds.csv`.
        format: One of stim's "01", "b8", "r8", "ptb64", "hits" and "dets", or "csv", "npy", "json" or "hdf5". By
            default, the suffix.
        order: What a shot's bits are. "record" is the `stim` export's record, with its inversions and padding. The
            others are bare detections: "raw" in the same order, "windows" in the order of the pulse formats' detection
            windows, each with the ions that it lists, and "frames" with every ion of the crystal in every window.
            Frames also give the decoder its heralds, which are the shelved ions that are bright.
        corrected: Whether the exports' corrections.csv has been applied already.
        decoder: A decoder or its name.
        fit_weights: Whether the decoder's weights are fitted to the detectors' firing, if that shows the model to be
            wrong. Otherwise they are always the model's.
        cycles: The cycles that a shot counts as, for the rate per cycle; by default the program's.
        most_shots: Decode only the first so many. Firing rates use all the shots.
        workers: The cores to decode on; by default all. The result does not depend on it.
        seed: The seed of the decoder's random choices.
        progress: Called with the fraction of the decoding that is done.
        sweep_bits: A file or an array of each shot's sweep bits, whose Paulis acted on its results, or "zeros".
        events: Whether a shot is its detection events and then its observables' flips, in place of results.
        observables: A file or an array of each shot's flips of the observables. `shots` then holds detection events.
        last_bit_first: Whether each shot is written from its last bit to its first, as Qiskit does.
        inverted: Whether 0 and 1 are exchanged in every result.
        logical_state: A bit for each observable, which is 1 if it was prepared opposite to the program's.
        threshold: Makes the shots photon counts, of which those above it are 1. It is a number, "auto" to find each
            ion's in its histogram, or each ion's own: a mapping, or a file with the columns `ion` and `threshold`.
        dataset: Which part of an HDF5 or JSON file holds the shots: its name, or its number in a list.
        registers: Which registers of a pytket result hold the shots, in the program's order.
        postselect: Discard each shot in which one of these detectors fires: those "tagged" `post-select`, "all",
            "none", or a list of numbers. The word "heralds" discards heralded shots too. The logical error is of the
            shots kept, and firing rates are of all.

    Returns:
        The logical error, each detector's firing rate beside the model's, and the ions that seem bad.

    >>> from ionmux import code, compile_circuit, memory_circuit
    >>> program = compile_circuit(memory_circuit(code("surface3"), rounds=2), strategy="paper")
    >>> faultless = program.to_stim().compile_sampler(seed=0).sample(100)
    >>> result = decode(program, faultless)
    >>> result.shots, result.failures, float(result.detectors.measured.max())
    (100, 0, 0.0)
    """
    whole_numbers = (("cycles", cycles, 1), ("most_shots", most_shots, 0), ("workers", workers, 1), ("seed", seed, 0))
    for name, value, least in whole_numbers:
        if value is not None and not (isinstance(value, Integral) and value >= least):
            raise InputError(f"{name} is {value!r}. Give a whole number from {least} up.")
    place = None if folder is None else OutputFolder(Path(folder), "decode")
    if place is not None:
        place.require_free(file_names(photons=threshold is not None))
    noise, chosen = as_noise(noise), decoding.decoder(decoder)
    reader = EventReader(program)
    asked = Postselection.parse(postselect)
    postselected = asked.in_circuit(reader.circuit)
    source = ShotSource(
        reader,
        shots,
        Reading(order, corrected, last_bit_first, inverted, events),
        format=format,
        dataset=dataset,
        registers=registers,
        threshold=threshold,
        sweep_bits=sweep_bits,
        observables=observables,
        logical_state=logical_state,
    )
    record, total = reader.record, len(source)
    model = program_faults(program, noise, all_detectors=True)
    heralds = CameraHeralds(record, source.reading, model.heralds, chosen, asked.on_heralds)
    expected = firing_rates(model)
    known = signatures(reader.circuit, {placed.ion: placed.role for placed in program.qubits})
    doubts = [*source.doubts, misreading(source, known, expected)]

    # The first pass looks at every shot, in order. The second decodes, with the weights that the first has found.
    firings, extremes, fitted_events = np.zeros(len(expected), np.int64), [], []
    stride = 1 + total * len(expected) // _MOST_FITTED_BITS
    watch = ShotWatch(record, reader.circuit, reader.observables, source.in_time_order)
    for batch in source.batches():
        watch.add(batch.events, batch.flips, batch.results)
        heralds.add(batch)
        firings += batch.events.sum(axis=0)
        fitted_events.append(batch.events[::stride].copy())
        if batch.results is not None:
            detected = record.results(batch.bits, source.reading._replace(corrected=True))
            extremes += [detected.any(axis=0), detected.all(axis=0)]

    measured = firings / total
    level = float(np.median(measured[expected > 0] / expected[expected > 0])) if expected.any() else 0.0
    stuck = stuck_ions(record, np.array(extremes), level * expected * total) if extremes else []
    suspects, fitted = find_suspects(record, known, model, np.concatenate(fitted_events), stuck)
    watched = watch.doubts(known, expected, suspects, misread=any(doubts))
    doubts += [*watched.sentences, heralds.doubt()]

    problem, refitted = decoding_problem(model), False
    if fitted and fit_weights and model_misses(measured, expected, total):
        problem, refitted = fitted_problem(problem, known, fitted), True
    choice = detectors_for(chosen, reader.circuit)
    count = min(total, total if most_shots is None else most_shots) if reader.observables else 0
    seen = on_rows(problem, choice.detectors, reader.observables)
    shot_decoder = ShotDecoder(seen, heralds, chosen, seed, workers)
    started = time.perf_counter()
    tally = shot_decoder.tally(source.batches(count), count, DetectorUse(choice, postselected), progress)
    seconds, discards = time.perf_counter() - started, int(tally.discarded.sum())
    doubts.append(missing_observables(int(tally.failed.sum()), tally.flipped, source))
    doubts.append(other_logical_state(tally.wrong, count - discards, source) or watched.of_observables)
    result = DecodedShots(
        program=program,
        noise=noise,
        cycles=int(cycles or max(1, program.cycles)),
        decoder=chosen.name,
        fitted_weights=refitted,
        decoded_detectors=choice.description,
        counts=Point(1.0, count, int(tally.failed.sum()), tally.unconverged, seconds, discards=discards),
        failed=tally.failed,
        undecoded_failures=tally.flipped,
        detectors=DetectorRates(record.detector_ions, firings, total, expected),
        suspects=suspects,
        changes=watched.changes,
        run=watched.run,
        notes=(*source.notes, *heralds.notes()),
        doubts=tuple(filter(None, doubts)),
        photons=source.photons,
        postselected=asked.described(postselected),
        discarded=tally.discarded,
        observables=independent_observables(seen.observables),
    )
    if place is not None:
        _write(result, place)
    return result


def file_names(*, photons: bool) -> list[str]:
    """What `decode` writes in its folder."""
    return ["detectors.png", "detectors.csv", "decoding.json", *(["photons.png", "thresholds.csv"] if photons else [])]


def _write(result: DecodedShots, place: OutputFolder) -> None:
    from ..report.page import png
    from .picture import photon_picture

    with place.staged() as stage:
        (stage / "detectors.png").write_bytes(png(result.figure()))
        (stage / "detectors.csv").write_bytes(result.table().encode())
        (stage / "decoding.json").write_bytes(f"{json.dumps(result.to_dict(), indent=1)}\n".encode())
        if result.photons is not None:
            (stage / "photons.png").write_bytes(png(photon_picture(result.photons)))
            (stage / "thresholds.csv").write_bytes(result.photons.table().encode())
