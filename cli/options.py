"""Flags that several commands share, and the values that they take."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path)
ENVELOPE = click.Choice(["sin2", "flat-top"])
_MOST_NUMBERS = 1_000_000


class Quantity(click.ParamType):
    """A number with its unit, such as 0.5MHz or 10min, as hertz or seconds."""

    def __init__(self, name: str, unit: str) -> None:
        self.name, self.unit = name, unit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from ..files.units import parse_quantity

        return parse_quantity(value, self.unit, place=param.opts[0] if param else self.name)


class Numbers(click.ParamType):
    """Whole numbers and inclusive ranges, such as 3,10-12."""

    name = "list"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[int]:
        numbers: list[int] = []
        for part in str(value).split(","):
            match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
            span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
            if not 0 < len(span) <= _MOST_NUMBERS - len(numbers):
                self.fail(
                    f"{part!r} is not a number or a rising range of them. Write, for instance, 3,10-12.", param, ctx
                )
            numbers += span
        return list(dict.fromkeys(numbers))


class KeyValue(click.ParamType):
    """A key and its text, as KEY=VALUE."""

    name = "key=value"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, str]:
        key, equals, text = str(value).partition("=")
        if not (equals and key.strip()):
            self.fail(f"{value!r} is not a key, an equals sign and a value.", param, ctx)
        return key.strip(), text


def _together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def output(help_text: str) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=PATH, required=True, help=help_text)


program_argument = click.argument("program_file", metavar="PROGRAM", type=PATH)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
seed = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="Seed of every random choice."
)
workers = click.option("--workers", type=click.IntRange(1), metavar="N", help="Cores to sample on.  [default: all]")
noise = click.option(
    "--noise",
    default="conservative",
    show_default=True,
    metavar="NAME|FILE",
    help="conservative, aggressive, lab, lab-yb, lab-dual or a file.",
)

source = _together(
    click.argument("source", metavar="INPUT"),
    click.option(
        "--hz", type=PATH, metavar="FILE", help="The H_Z matrix, if INPUT is H_X and their names don't pair up."
    ),
    click.option("--rounds", type=int, help="Rounds of a code's memory experiment.  [default: 9]"),
    click.option(
        "--basis", type=click.Choice(["X", "Z"], case_sensitive=False), help="Basis of a code's memory.  [default: X]"
    ),
    click.option(
        "--ancillas",
        type=int,
        metavar="N",
        help="Measure a code's checks in turns with N ancillas.  [default: one for each check, or as many as fit]",
    ),
    click.option("--reorder", is_flag=True, help="Let a circuit's commuting gates change places."),
    click.option(
        "--device",
        default="yb512",
        show_default=True,
        metavar="NAME|FILE",
        help="yb512, yb512-travelling, yb512-dual or a file.",
    ),
    click.option(
        "--effort",
        type=float,
        default=1.0,
        show_default=True,
        help="How long the optimiser searches, relative to the usual.",
    ),
    click.option(
        "--error-allowance", type=float, help="Gate errors allowed, relative to the paper strategy's.  [default: 1.4]"
    ),
)

logical = click.option(
    "--logical",
    type=PATH,
    metavar="FILE.stim",
    help="Apply this circuit to blocks of INPUT's code.",
)

budget = _together(
    click.option(
        "--strategy", default="optimized", show_default=True, metavar="NAME", help="optimized, paper or a plug-in."
    ),
    click.option("--slots", type=int, help="Time slots for one cycle.  [default: the fewest that fit]"),
    click.option(
        "--power",
        "power_hz",
        type=Quantity("rate", "hz"),
        help="The power allowed, as 0.5MHz: the busiest slot's Rabi rate per ion of the crystal.",
    ),
    click.option("--envelope", type=ENVELOPE, help="The pulses' shape.  [default: sin2; --goal error chooses]"),
)

cycles = click.option(
    "--cycles",
    type=click.IntRange(1),
    metavar="N",
    help="The cycles that the experiment counts as, for rates per cycle.  [default: its rounds]",
)

design = _together(
    click.option(
        "--goal",
        type=click.Choice(["power", "error"]),
        help="What to minimise. For the logical error under --noise, --slots and --power are ceilings.  "
        "[default: power]",
    ),
    click.option(
        "--resting-frames/--no-resting-frames",
        default=None,
        help="Let each qubit wait in the frame where dephasing harms least.  [default: for codes, when optimized]",
    ),
    cycles,
)

decoder = click.option(
    "--decoder",
    default="ionmux",
    show_default=True,
    metavar="NAME",
    help="ionmux, correlated, paper, relay-bp, one of sinter's, or a plug-in.",
)

postselect = click.option(
    "--postselect",
    default="tagged",
    show_default=True,
    metavar="tagged|all|none|heralds|LIST",
    help="Discard each shot in which one of these detectors fires: those tagged post-select, or a list such as "
    "3,10-12. The word heralds, alone or in a list, stands for those of leaked ions.",
)

sampling = _together(
    decoder,
    postselect,
    click.option("--scale", "scales", type=float, multiple=True, help="Sample with faults this many times likelier."),
    click.option("--shots", type=int, help="Shots at each --scale, or else in all. 0 skips sampling."),
    click.option("--failures", type=int, default=50, show_default=True, help="Failures to gather at each point."),
    click.option(
        "--time", "time_s", type=Quantity("time", "wall_s"), help="Stop sampling a program after this long, as 10min."
    ),
    workers,
    click.option("--cluster", metavar="ADDRESS", help="Sample on this Dask scheduler's workers."),
)

dynamics = _together(
    click.option(
        "--dynamics", is_flag=True, help="Also check the faults beyond first order by the crystal's classical motion."
    ),
    click.option(
        "--dynamics-runs",
        type=click.IntRange(2),
        metavar="N",
        help="Do so with this many thermal runs.  [default: 8 to 400, by the crystal's size]",
    ),
)

verification = _together(
    noise,
    cycles,
    sampling,
    click.option("--counts", type=PATH, metavar="FILE", help="Save counts here as they come, and resume from them."),
    seed,
)
