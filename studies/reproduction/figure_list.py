"""Which figures there are, and computing them one after another."""

from collections.abc import Callable, Iterable
from functools import partial
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from ...files.errors import InputError, suggestion
from ...files.job_files import protecting_inputs
from ...files.outputs import OutputFolder
from ..folders import study_folder
from .comparison import Comparison

if TYPE_CHECKING:
    from .panel import Panel
    from .study import Study

FIGURES = MappingProxyType(
    {
        "2a": "infidelity against detuning",
        "2b": "crosstalk against band separation",
        "2c": "infidelity against drift",
        "2d": "crosstalk against drift",
        "3a": "Rabi rate against detuning",
        "3b": "Rabi rate against distance",
        "4a": "cycle time against power",
        "4b": "logical error against power",
        "S1": "crosstalk against distance",
        "S2": "the schedule of 104 slots",
        "S3": "the schedule of 36 slots",
        "S4": "the schedule of 12 slots",
        "S5": "the extrapolation at 36 slots",
    }
)
_SAMPLED = ("S5", "4b")


@protecting_inputs()
def reproduce(
    folder: str | Path,
    *,
    full: bool = False,
    only: Iterable[str] = (),
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> list[Comparison]:
    """Write the paper's figures into the folder, and return its values beside ours.

    Args:
        folder: Where to write. Counts are saved there, so that a run that was stopped resumes. The index and the
            table cover this call's figures only.
        full: Whether to sample to the paper's 50 failures a point.
        only: The figures to compute, among `FIGURES`; by default all.
        workers: The cores to sample on; by default all. The results do not depend on it.
        seed: The seed of every random choice.
        progress: Called with a line of text as each piece of work starts or goes on.

    Returns:
        A row for each value that the paper states.

    >>> spacing, *slopes = reproduce("paper", only=["3a"])
    >>> spacing.quantity, spacing.verdict
    ('Mean distance to the nearest ion', 'agrees')
    """
    names = _chosen([only] if isinstance(only, str) else only)
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers is {workers!r}. Give a whole number from 1 up.")
    if not (isinstance(seed, Integral) and 0 <= seed < 2**32):
        raise InputError(f"The seed is {seed!r}. Give a whole number from 0 to {2**32 - 1}.")

    _folder_for(names, Path(folder))  # refuses what is in the way, before minutes are spent

    from ...compiler import code
    from ...hardware import Device
    from .study import FULL, QUICK, Study

    study = Study(
        device=Device.load("yb512"),
        code=code("bb18"),
        sizes=FULL if full else QUICK,
        counts=Path(folder) / "counts.csv",
        progress=progress or (lambda _: None),
        seed=int(seed),
        workers=workers,
    )
    return write_figures(study, names, Path(folder))


def _chosen(only: Iterable[str]) -> list[str]:
    by_lower_case, wanted = {name.lower(): name for name in FIGURES}, set()
    for name in only:
        if name.lower() not in by_lower_case:
            bare = name.lower().removeprefix("fig").strip(". ")
            raise InputError(f'There is no figure "{name}". {suggestion(bare, FIGURES)}')
        wanted.add(by_lower_case[name.lower()])
    return [name for name in FIGURES if name in wanted or not wanted]


def _folder_for(names: list[str], folder: Path) -> OutputFolder:
    figures = [f"fig{name}.{kind}" for name in names for kind in ("csv", "png")]
    return study_folder(folder, "reproduce", ["index.html", "comparison.csv", *figures])


def write_figures(study: "Study", names: list[str], folder: Path) -> list[Comparison]:
    """The quick ones first, each written as soon as it is done."""
    from .pages import Pages

    pages, makers = Pages(_folder_for(names, folder), {name: FIGURES[name] for name in names}, study.seed), _makers()
    for name in sorted(names, key=lambda name: name in _SAMPLED):
        study.progress(f"Fig. {name}: {FIGURES[name]}")
        pages.add(name, makers[name](study))
    return pages.comparisons


def _makers() -> dict[str, Callable[["Study"], "Panel"]]:
    from . import gate_figures, logical, schedules

    return {
        "2a": gate_figures.infidelity_against_detuning,
        "2b": gate_figures.crosstalk_against_separation,
        "2c": gate_figures.infidelity_against_drift,
        "2d": gate_figures.crosstalk_against_drift,
        "3a": gate_figures.rabi_against_detuning,
        "3b": gate_figures.rabi_against_distance,
        "4a": schedules.cycle_time_against_power,
        "4b": logical.logical_error_against_power,
        "S1": gate_figures.crosstalk_against_distance,
        **{name: partial(schedules.schedule, slots=slots) for slots, (name, _, _) in schedules.PUBLISHED.items()},
        "S5": logical.extrapolation,
    }
