"""The `ionmux` group, and the commands that make or show one file. Each reads its flags, calls one job and prints."""

from pathlib import Path
from typing import Any

import click

from . import options
from .study_commands import reproduce, run, sweep
from .terminal import Group, note, say, status
from .verdict_commands import decode, report, verify


@click.group(
    cls=Group,
    commands=[run, sweep, reproduce, verify, report, decode],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="ionmux", prog_name="ionmux")
def main() -> None:
    """Compile error-correction circuits into laser pulses for an ion crystal, export them and verify them.

    INPUT is a built-in code (bb18, gross, bb72, bb90, bb108, bb288, surface3, surface5, ...), a code's file (check
    matrices, Pauli strings, a symplectic or GF(4) matrix), or a stim or OpenQASM circuit.

    Exit status: 0 success, 1 the program fails verification, 2 the input or request is refused, 3 an unexpected error.
    """


@main.command("compile")
@options.source
@options.logical
@options.output("The program file to write.")
@options.budget
@options.design
@options.noise
@options.seed
def compile_command(output: Path, **settings: Any) -> None:
    """Compile a code or circuit into a pulse program."""
    from ..backends.report import describe
    from ..files.atomic import require_writable
    from ..studies.compiling import Compilation

    require_writable(output)
    wanted = Compilation.of(settings)
    with status("Compiling"):
        program = wanted.compile()
    program.save(output)
    say([*describe(program), f"Wrote {output}"])


@main.command("export")
@options.program_argument
@click.option(
    "--format",
    "format_name",
    required=True,
    metavar="NAME",
    help="csv, stim, sigmf, jaqal, hdawg, openpulse or a plug-in.",
)
@options.output("A file for csv, stim and openpulse; a folder for the others.")
@click.option("--ions", type=options.Numbers(), help="Only these ions, as 3,10-12.")
@click.option("--slots", type=options.Numbers(), help="Only these slots, as 0-1.")
@click.option("--force", is_flag=True, help="Export pulses even if the program fails the gate checks.")
@click.option(
    "--cancel-spill/--no-cancel-spill",
    default=None,
    help="Add the light that cancels the device's measured spill.  [default: if the device has a table]",
)
@click.option("--baseband", is_flag=True, default=None, help="sigmf: I and Q in place of RF.")
@click.option("--sample-rate", "sample_rate_hz", type=options.Quantity("rate", "hz"), help="sigmf: another clock.")
@click.option(
    "--multi-frequency/--no-multi-frequency",
    default=None,
    help="hdawg: whether the MF option is installed.  [default: the device's]",
)
@click.option(
    "--start",
    type=click.Choice(["trigger", "internal", "pqsc", "qhub"]),
    help="hdawg: what starts the cores. All but `trigger` start them together.  [default: the device's]",
)
@click.option(
    "--wiring",
    type=click.Choice(["ions-first", "qscout"]),
    help="jaqal: the global beam follows the ions' channels, or is channel 0.  [default: the device's]",
)
@click.option(
    "--frequency-feedback/--no-frequency-feedback",
    default=None,
    help="jaqal: let the Octet's frequency feedback act on the gates.  [default: the device's]",
)
@click.option(
    "--option",
    "extras",
    type=options.KeyValue(),
    multiple=True,
    help="Any option of the format by its name, a plug-in's too.",
)
def export_command(
    program_file: Path, format_name: str, output: Path, extras: tuple[tuple[str, str], ...], **flags: Any
) -> None:
    """Write a program as tables, a circuit, waveforms or an instrument's program."""
    from ..backends.export import export
    from ..ir import PulseProgram
    from .export_options import typed_options

    given = {name: value for name, value in flags.items() if value is not None}
    given |= typed_options(format_name, extras, taken=given)
    program = PulseProgram.load(program_file)
    with status(f"Exporting {format_name}") as update:
        files = export(
            program, format_name, output, announce=note, progress=lambda done: update(done, ""), **given
        ).files
    if len(files) <= 3:
        say([f"Wrote {', '.join(map(str, files))}"])
    elif output.is_dir():
        say([f"Wrote {len(files):,} files in {output}"])
    else:
        say([f"Wrote {output} and {len(files) - 1:,} files beside it"])


@main.command()
@options.program_argument
@click.option("--slot", type=int, help="List this slot's gates.")
@click.option("--ion", type=int, help="List this ion's pulses.")
def show(program_file: Path, slot: int | None, ion: int | None) -> None:
    """Summarise a program, one of its slots or one of its ions."""
    from ..backends.report import describe
    from ..ir import PulseProgram

    say(describe(PulseProgram.load(program_file), slot=slot, ion=ion))


@main.command("recalibrate")
@options.program_argument
@click.option("--device", required=True, metavar="NAME|FILE", help="The device as it is now.")
@options.output("The program file to write.")
def recalibrate_command(program_file: Path, device: str, output: Path) -> None:
    """Retune a program to new trap frequencies or calibrations, keeping its placement and slots."""
    from ..backends.report import describe
    from ..compiler.lowering.recalibration import recalibrate
    from ..files.atomic import require_writable
    from ..ir import PulseProgram

    require_writable(output)
    program = recalibrate(PulseProgram.load(program_file), device)
    program.save(output)
    say([*describe(program), f"Wrote {output}"])


@main.command()
@click.argument("device")
@options.output("The CSV file to write, with the columns ion,x_um,y_um.")
def crystal(device: str, output: Path) -> None:
    """Solve a device's crystal, and write its ions' positions."""
    from ..files.atomic import require_writable
    from ..hardware import Device
    from ..hardware.ions.crystal import write_positions

    require_writable(output)
    with status("Solving the crystal"):
        solved = Device.load(device)
        lowest_hz, highest_hz = solved.modes.frequencies_hz[[0, -1]]
    write_positions(output, solved.positions_um)
    width_um, length_um = solved.positions_um.max(axis=0) - solved.positions_um.min(axis=0)
    extent = f"{solved.ion_count:,} ions over {width_um:.1f} x {length_um:.1f} um"
    say([f"{extent}, modes from {lowest_hz / 1e6:.4f} to {highest_hz / 1e6:.4f} MHz", f"Wrote {output}"])
