"""The commands that judge a program: verify and report by simulation, and decode by a lab's own shots."""

import json
from pathlib import Path
from typing import Any

import click

from . import options
from .terminal import Display, end_with, note, say, status


def _dynamics(flags: dict[str, Any]) -> bool | int:
    """Take the two flags of the dynamics from among the others, as `verify` wants them."""
    wanted: bool = flags.pop("dynamics")
    return flags.pop("dynamics_runs") or wanted


@click.command()
@options.program_argument
@options.verification
@click.option(
    "--samples", type=options.PATH, metavar="FOLDER", help="Also check this sigmf export against the program."
)
@options.dynamics
@options.as_json
def verify(
    program_file: Path, noise: str, cycles: int | None, samples: Path | None, as_json: bool, **sampling: Any
) -> None:
    """Check a program's gates and crosstalk, and estimate its logical error rate."""
    from ..ir import PulseProgram
    from ..studies.verifying import Sampling

    program = PulseProgram.load(program_file)
    dynamics = _dynamics(sampling)
    with Display() as display:
        result = Sampling(**sampling).verify(program, noise, display, samples=samples, cycles=cycles, dynamics=dynamics)
    say([json.dumps(result.to_dict(), indent=1)] if as_json else result.summary())
    end_with(result.passed)


@click.command()
@options.program_argument
@options.output("The HTML page to write.")
@options.verification
@options.dynamics
def report(program_file: Path, output: Path, noise: str, cycles: int | None, **sampling: Any) -> None:
    """Verify a program, and write the result as a page that works offline."""
    from ..backends.report import write_report
    from ..files.atomic import require_writable
    from ..files.job_files import note_input
    from ..ir import PulseProgram
    from ..studies.verifying import Sampling

    require_writable(output)
    if sampling["counts"] is not None:
        note_input(sampling["counts"])  # It is not opened if nothing is sampled.
    program = PulseProgram.load(program_file)
    dynamics = _dynamics(sampling)
    with Display() as display:
        result = Sampling(**sampling).or_quick(note).verify(program, noise, display, cycles=cycles, dynamics=dynamics)
    write_report(result, output)
    say([*result.summary(), f"Wrote {output}"])
    end_with(result.passed)


@click.command()
@options.program_argument
@click.argument("shots", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, help="Folder for every detector's rate, as a table and drawn on the crystal."
)
@click.option(
    "--format",
    metavar="NAME",
    help="01, b8, r8, ptb64, hits, dets, csv, npy, json or hdf5.  [default: the suffix]",
)
@click.option(
    "--order",
    type=click.Choice(["record", "raw", "windows", "frames"]),
    default="record",
    show_default=True,
    help="A shot is the stim export's record; its detections without inversions or padding; the ions that each "
    "detection window lists; or every ion in every window.",
)
@click.option("--corrected", is_flag=True, help="The exports' corrections.csv has been applied already.")
@click.option(
    "--last-bit-first", is_flag=True, help="Each shot is written from its last bit to its first, as in Qiskit."
)
@click.option("--inverted", is_flag=True, help="0 and 1 are exchanged in every result.")
@click.option(
    "--logical-state", metavar="BITS", help="A bit for each observable: 1 if it was prepared opposite to the program's."
)
@click.option("--sweep-bits", metavar="FILE", help="Each shot's sweep bits, or zeros if none was applied.")
@click.option("--events", is_flag=True, help="A shot is its detection events and then its observables' flips.")
@click.option(
    "--observables",
    type=options.PATH,
    metavar="FILE",
    help="The observables' flips. SHOTS then holds detection events.",
)
@click.option(
    "--threshold",
    metavar="N|auto|FILE",
    help="The shots are photon counts, and those above this are 1. auto finds each ion's in its histogram, and a file "
    "gives each in the columns ion and threshold.",
)
@click.option("--dataset", metavar="NAME", help="The part of an HDF5 or JSON file that holds the shots.")
@click.option("--registers", metavar="A,B", help="The registers of a pytket result, in the program's order.")
@options.noise
@options.cycles
@options.decoder
@options.postselect
@click.option(
    "--fit-weights/--no-fit-weights",
    default=True,
    help="Fit the decoder's weights to the detectors' firing where the model misses it.  [default: fit]",
)
@click.option("--shots", "most_shots", type=click.IntRange(0), metavar="N", help="Decode only the first N shots.")
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores to decode on.  [default: all]")
@options.seed
@options.as_json
def decode(program_file: Path, output: Path | None, as_json: bool, **settings: Any) -> None:
    """Decode a lab's measured results, and compare each detector's firing rate with the noise model's."""
    from ..backends import shots
    from ..ir import PulseProgram

    with status("Decoding") as update:
        program = PulseProgram.load(program_file)
        result = shots.decode(program, folder=output, progress=lambda done: update(done, ""), **settings)
    if as_json:
        say([json.dumps(result.to_dict(), indent=1)])
    elif output is None:
        say([*result.summary(), "With -o FOLDER, every detector's rate is listed and drawn on the crystal."])
    else:
        names = shots.analysis.file_names(photons=result.photons is not None)
        say([*result.summary(), f"Wrote {output}: {', '.join(names)}"])
