"""The main job: compile, export, verify and report, into one folder."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import stim

from ..arguments import described_by, taken_by
from ..backends.decoding import Decoder
from ..backends.sampling.estimate import SamplingOptions
from ..backends.sampling.postselection import Postselect
from ..compiler import Strategy, compile_circuit
from ..compiler.frontends.logical import LogicalCircuit
from ..compiler.frontends.memory import Basis
from ..compiler.request import GoalName
from ..files.atomic import write_text
from ..files.job_files import protecting_inputs
from ..files.listing import LISTING
from ..hardware import Device, InputError, Noise
from ..hardware.forces.envelope import EnvelopeName
from ..ir import PulseProgram
from .activity import Activity, OnActivity, ignore
from .compiling import Compilation, NamedCircuit, Source
from .folders import study_folder
from .verifying import RUN_TIME_S, Sampling, verify_with_rivals

if TYPE_CHECKING:
    from ..backends.export import Selection
    from ..backends.verification import Verification

_FILES = (
    *("program.json", "pulses.csv", "pulses.instructions.csv", "circuit.stim", "verification.json", "report.html"),
    "waveforms/manifest.json",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """What `run` made.

    Attributes:
        folder: Where the files are.
        program: The program of `program.json`.
        verification: What verifying it found. For a code this is the worse basis, which may not be `program`'s, with
            the other as its `other_basis`.
        waveforms: The ions and the slot whose samples are in `waveforms/`, or None if there are none.
    """

    folder: Path
    program: PulseProgram = field(repr=False)
    verification: "Verification"
    waveforms: "Selection | None"

    @property
    def passed(self) -> bool:
        """Whether the pulses are right. It says nothing of how good the memory is."""
        return self.verification.passed


@described_by(NamedCircuit.read, compile_circuit, SamplingOptions)
@protecting_inputs()
def run(
    source: Source,
    folder: str | Path,
    *,
    hz: str | Path | None = None,
    rounds: int | None = None,
    basis: Basis | None = None,
    device: Device | str | Path = "yb512",
    noise: Noise | str | Path = "conservative",
    strategy: Strategy | str = "optimized",
    slots: int | None = None,
    power_hz: float | None = None,
    envelope: EnvelopeName | None = None,
    goal: GoalName | None = None,
    resting_frames: bool | None = None,
    cycles: int | None = None,
    effort: float = 1.0,
    error_allowance: float | None = None,
    reorder: bool = False,
    decoder: str | Decoder = "ionmux",
    scales: Sequence[float] = (),
    shots: int | None = None,
    failures: int = 50,
    time_s: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    seed: int = 0,
    progress: OnActivity | None = None,
    announce: Callable[[str], object] | None = None,
    on_verdict: "Callable[[Verification], object] | None" = None,
    postselect: Postselect = "tagged",
    logical: str | Path | stim.Circuit | None = None,
    ancillas: int | None = None,
) -> Run:
    """Compile a code or circuit, verify the program, and write it into a folder with its exports and its report.

    The files arrive together and take the place of an earlier run's, so that the folder never mixes two programs. Any
    other file that is in the way is refused before the work starts. A program that fails verification is a result, and
    not an exception.

    Args:
        folder: Where to write. Counts are saved there as they come, so that a run that was stopped resumes.
        noise: The noise to compile for and to verify under, or its preset's name or its file.
        error_allowance: The gate errors allowed, as a multiple of the paper strategy's; 1.4 by default.
        shots: The shots at each of `scales`, or else in all, for each basis or rival. 0 skips sampling.
        time_s: Stop sampling a program after this long; a code's bases get half each. With neither this nor `shots`,
            the limits are 40 s and 40,000 shots.
        progress: Called with an `Activity` as the work goes on.
        announce: Called with each remark that a user should see.
        on_verdict: Called with the verification as soon as it is known, before the files are written.

    Returns:
        The program and its verification.

    >>> from ionmux import Device
    >>> device = Device.load("yb512").replace(crystal={"ions": 20})
    >>> result = run("surface3", "out", device=device, rounds=2, strategy="paper", shots=0)
    >>> result.passed, (result.folder / "report.html").exists()
    (True, True)
    """
    given = dict(locals())
    folder, progress, announce = Path(folder), progress or ignore, announce or ignore
    place = study_folder(folder, "run", _FILES)
    sampling = Sampling(**taken_by(Sampling, given), counts=folder / "counts.csv")
    wanted = Compilation.of(given)
    progress(Activity("Compiling"))
    with sampling.compiling_ahead(wanted.experiment):
        program = wanted.compile()
        if folder.exists():
            place.require_free([*_FILES, *_exported_names(program, folder)])
        sampling = sampling.or_quick(announce, RUN_TIME_S)
        if isinstance(circuit := wanted.experiment.circuit, LogicalCircuit):
            verification = verify_with_rivals(circuit, wanted, program, sampling, progress)
        else:
            verification = sampling.verify_experiment(wanted.experiment, program, wanted.noise, progress)
    (on_verdict or ignore)(verification)
    progress(Activity("Writing"))
    with place.staged() as stage:
        _write(stage, program, verification)
        waveforms = _export_one_gate(program, stage / "waveforms", announce)
    return Run(folder=folder, program=program, verification=verification, waveforms=waveforms)


def _write(folder: Path, program: PulseProgram, verification: "Verification") -> None:
    from ..backends.export import export
    from ..backends.report import write_report

    program.save(folder / "program.json")
    export(program, "csv", folder / "pulses.csv")
    export(program, "stim", folder / "circuit.stim")
    (folder / LISTING).unlink()  # The run lists these files as its own.
    write_text(folder / "verification.json", json.dumps(verification.to_dict(), indent=1) + "\n")
    write_report(verification, folder / "report.html")


def _exported_names(program: PulseProgram, folder: Path) -> list[str]:
    """Which tables and cards there will be depends on the program."""
    from ..backends.export import Selection
    from ..backends.export.formats import exporter

    names = list(exporter("csv")(program, Selection(), folder / "pulses.csv").texts)
    if chosen := _one_gate(program):
        with suppress(InputError):  # Then there will be no waveforms, which is announced later.
            waves = exporter("sigmf")(program, Selection.of(program, ions=chosen.ions, slots=chosen.slots), folder)
            names += [f"waveforms/{name}" for name in (*waves.texts, *waves.stream_names)]
    return names


def _one_gate(program: PulseProgram) -> "Selection | None":
    """A whole cycle's samples run to gigabytes, so `run` renders one gate and `export` the rest."""
    from ..backends.export import Selection

    if not program.cycle_slots:
        return None
    slot = program.cycle_slots[0]
    control, target = program.slots[slot].gates[0]
    return Selection(ions=(control.ion, target.ion), slots=(slot,))


def _export_one_gate(program: PulseProgram, folder: Path, announce: Callable[[str], object]) -> "Selection | None":
    from ..backends.export import export

    if (chosen := _one_gate(program)) is None:
        return None
    try:
        export(program, "sigmf", folder, ions=chosen.ions, slots=chosen.slots)
    except InputError as error:
        announce(f"Note: no waveforms were written. {error}")
        return None
    return chosen
