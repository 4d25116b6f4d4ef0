"""The sweep itself: each program is compiled or found, verified, and added to the table and the plot."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...arguments import described_by, taken_by
from ...backends.decoding import Decoder
from ...backends.sampling.postselection import Postselect
from ...compiler.frontends.memory import Basis
from ...compiler.request import GoalName
from ...files.job_files import protecting_inputs
from ...files.listing import peek_whole_text
from ...files.outputs import OutputFolder
from ...hardware import Device, InputError, Noise
from ...hardware.forces.envelope import EnvelopeName
from ..activity import OnActivity, ignore
from ..compiling import Compilation, Source
from ..folders import study_folder
from ..verifying import Sampling
from ..whole_run import run
from .idle_keys import remark_on_flat, remark_on_overridden
from .programs import ProgramStore, over_budgets, over_values
from .requirements import requirements
from .sweep_points import SweepPoint, point_of
from .sweep_tables import Sweep, requirements_text, table_text
from .variations import Value, variations

_FIRST_ORDER_ONLY = (
    "these figures hold in the paper's model only, since what `motion: first-order` leaves out could turn them. "
    "`ionmux verify` lists that, and `motion: full` in the noise counts it."
)
_REQUIREMENTS = "requirements.csv"


@described_by(run)
@protecting_inputs()
def sweep(
    source: Source,
    folder: str | Path,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    hz: str | Path | None = None,
    rounds: int | None = None,
    basis: Basis | None = None,
    device: Device | str | Path = "yb512",
    noise: Noise | str | Path = "conservative",
    strategy: str | Iterable[str] = (),
    slots: Iterable[int] = (),
    powers_hz: Iterable[float] = (),
    envelope: EnvelopeName | Iterable[EnvelopeName] | None = None,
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
    on_point: Callable[[SweepPoint], object] | None = None,
    postselect: Postselect = "tagged",
    ancillas: int | None = None,
    alone: bool = False,
    keep_program: bool = False,
    target_per_cycle: float | None = None,
) -> Sweep:
    """Trade power against cycle time and logical error, or find what a memory needs of the machine.

    Each budget, or each value of `vary`, is compiled and verified. `sweep.csv` and `sweep.png` are written anew after
    each point, but an earlier sweep's stay until this one has all their points or ends. A point that the compiler
    refuses is announced and left out. A varied key that changes nothing draws an `InputNotice`.

    Args:
        folder: Where to write. Programs and counts are saved there, so that a sweep resumes or is extended.
        vary: Values for keys of the device or the noise, written as in their files, such as `{"t2_s": [1, 10]}` or
            `{"trap.x": ["0.5 MHz", "0.6 MHz"]}`. Every combination is a point, and the plot runs over the first key.
        basis: The basis of the code's programs that are saved; X by default. Each point has the worse of both.
        strategy: One strategy's name, or several. By default it is "optimized", and without `vary` also the plain
            "paper" strategy as a baseline, to which `envelope`, `goal` and `resting_frames` do not apply.
        slots: The slot budgets. By default they are 1, 1.5, 2, 3, 5 and 8 times the fewest slots that fit; with `vary`,
            or if the goal is the error, the compiler chooses.
        powers_hz: Budgets for the peak per-ion Rabi rate, each of which adds a point. With `vary`, each holds
            together with each slot budget.
        envelope: "sin2" or "flat-top", or both for a curve of each.
        time_s: As for `run`, but with neither this nor `shots` the limits are 70 s and 40,000 shots for each point.
        on_point: Called with each `SweepPoint` as soon as it is known.
        alone: Vary one key at a time, from the machine as given, and find the value at which each lets the memory beat
            bare qubits. That goes into `requirements.csv`, and the plot has a panel for each key.
        keep_program: Compile for the noise as given, and play that program at every value of a noise key. A device
            key still compiles again.
        target_per_cycle: With `alone`, also find the value at which each key gives this logical error.

    Returns:
        The table's rows.

    >>> from ionmux import Device
    >>> quick = {"device": Device.load("yb512").replace(crystal={"ions": 20}), "rounds": 2, "shots": 0}
    >>> result = sweep("surface3", "budgets", slots=[8], effort=0.01, **quick)
    >>> [(point.strategy, point.slots) for point in result.points]
    [('paper', 8), ('optimized', 8)]
    >>> result = sweep("surface3", "t2", vary={"t2": ["1 s", "500 ms"]}, strategy="paper", **quick)
    >>> [point.varied for point in result.points]
    [{'t2_s': 1.0}, {'t2_s': 0.5}]
    """
    given = dict(locals())
    folder, progress, announce = Path(folder), progress or ignore, announce or ignore
    _require_sensible(bool(vary), alone, keep_program, target_per_cycle)
    place = study_folder(folder, "sweep", ["sweep.csv", "sweep.png", *[_REQUIREMENTS] * alone])
    sampling = Sampling(**taken_by(Sampling, given), counts=folder / "counts.csv")
    base = Compilation.of(given | {"strategy": "optimized", "slots": None, "envelope": None})  # Each point sets these.
    designs = _designs(base, _several(strategy), _several(envelope), baseline=not vary)
    varied = variations(base.device, base.noise, vary, progress, alone=alone) if vary else []
    as_given = varied[0].values if alone else {}
    keys = remark_on_overridden(varied)
    sampling, store = sampling.or_quick(announce), ProgramStore(place, progress, announce)
    budgets = sorted(slots), list(powers_hz)
    points: list[SweepPoint] = []
    awaited, doubted = _programs_in_table(folder), False
    for design in designs:
        if varied:
            programs = over_values(store, design, *budgets, varied, keep_program=keep_program)
        else:
            programs = over_budgets(store, design, *budgets)
        for compiled in programs:
            result = sampling.verify_experiment(base.experiment, compiled.program, compiled.noise, progress)
            points.append(point_of(compiled, result))
            if result.break_even.first_order_only and points[-1].conditions and not doubted:
                doubted = True
                announce(f"Note: {_FIRST_ORDER_ONLY}")
            awaited -= Counter([compiled.file])
            if not awaited:
                _write(place, points, as_given, target_per_cycle)
            (on_point or ignore)(points[-1])
    if not points:
        raise InputError(f"No {'value' if vary else 'budget'} of the sweep can be compiled. {store.refusals[-1]}")
    if awaited:
        _write(place, points, as_given, target_per_cycle)
    remark_on_flat(keys, points)
    return Sweep(folder, tuple(points), tuple(store.refusals), tuple(requirements(points, as_given, target_per_cycle)))


def _require_sensible(varies: bool, alone: bool, keep_program: bool, target_per_cycle: float | None) -> None:
    if (alone or keep_program) and not varies:
        flag = "--alone" if alone else "--keep-program"
        raise InputError(f"{flag} says how keys are varied, and none is. Add one, as --vary t2=1s,10s.")
    if target_per_cycle is not None and not alone:
        raise InputError("--target finds what each key must reach by itself. Add --alone, and a --vary for each key.")
    if target_per_cycle is not None and not 0 < target_per_cycle < 1:
        raise InputError(f"--target is {target_per_cycle:g}. Give an error per cycle between 0 and 1, as 1e-4.")


def _several(names: str | Iterable[str] | None) -> list[Any]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def _designs(
    base: Compilation, strategies: list[str], envelopes: list[EnvelopeName], *, baseline: bool
) -> list[Compilation]:
    """One for each curve of the plot."""
    plain = replace(base, strategy="paper", goal=None, resting_frames=None)
    shapes: list[EnvelopeName | None] = [*envelopes] or [None]
    asked = [replace(base, strategy=name, envelope=shape) for name in strategies or ["optimized"] for shape in shapes]
    return [plain, *asked] if baseline and not strategies else asked


def _programs_in_table(folder: Path) -> Counter[str]:
    """With the number of points that play each."""
    return Counter(row.get("program", "") for row in csv.DictReader(peek_whole_text(folder / "sweep.csv").splitlines()))


def _write(
    place: OutputFolder, points: Sequence[SweepPoint], as_given: Mapping[str, Value], target_per_cycle: float | None
) -> None:
    """`as_given` is empty unless the keys are varied alone. An earlier sweep's requirements are then emptied."""
    from ...backends.report.page import png
    from .plots import budget_plot, value_plot
    from .wall_chart import wall_chart

    rows = list(requirements(points, as_given, target_per_cycle))
    if as_given:
        figure = wall_chart(points, as_given, rows, target_per_cycle)
    else:
        figure = value_plot(points) if points[0].varied else budget_plot(points)
    with place.staged() as stage:
        (stage / "sweep.csv").write_bytes(table_text(points).encode())
        (stage / "sweep.png").write_bytes(png(figure))
        if as_given or place.holds(_REQUIREMENTS):
            (stage / _REQUIREMENTS).write_bytes(requirements_text(rows).encode())
