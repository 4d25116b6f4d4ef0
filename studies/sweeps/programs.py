"""The programs of a sweep: which are wanted, and compiling those that its folder does not hold yet."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from itertools import product
from typing import NamedTuple

import stim

from ...files.outputs import OutputFolder
from ...hardware import InputError, Noise
from ...ir import PulseProgram
from ..activity import Activity, OnActivity
from ..compiling import Compilation
from .variations import Value, Variation

_SLOT_FACTORS = (1.5, 2, 3, 5, 8)


class Compiled(NamedTuple):
    """`series` names the curve that the program is on, and `file` is relative to the sweep's folder."""

    noise: Noise
    series: str
    varied: dict[str, Value]
    program: PulseProgram
    file: str


@dataclass
class ProgramStore:
    """Keeps each program under a hash of what made it, so that a rerun compiles only what is new."""

    place: OutputFolder
    progress: OnActivity
    announce: Callable[[str], object]
    refusals: list[str] = field(default_factory=list)

    def get(self, wanted: Compilation, series: str, varied: dict[str, Value]) -> Compiled | None:
        """None if the compiler refuses it."""
        file = f"programs/{re.sub(r'[^A-Za-z0-9]', '_', str(wanted.strategy))}-{_digest(wanted)}.json"
        if not self.place.holds(file):
            self.place.require_free([file])
            about = point_name(series if varied else _series(wanted, with_budgets=True), varied)
            self.progress(Activity(f"Compiling: {about}"))
            try:
                program = wanted.compile()
            except InputError as error:
                self.refusals.append(f"{about}: {error}")
                self.announce(f"Note: a point is left out ({about}). {error}")
                return None
            with self.place.staged() as stage:
                program.save(stage / file)
        program = PulseProgram.load(self.place.folder / file)
        if program.device == wanted.device:  # Then all points share its modes, and their spectra, which take seconds.
            program = replace(program, device=wanted.device)
        return Compiled(wanted.noise, series, varied, program, file)


def value_text(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def point_name(series: str, varied: Mapping[str, Value]) -> str:
    return ", ".join([series, *(f"{key} = {value_text(value)}" for key, value in varied.items())])


def _digest(wanted: Compilation) -> str:
    circuit = wanted.experiment.circuit
    described = vars(wanted) | {
        "version": version("ionmux"),
        "experiment": [
            wanted.experiment.name,
            str(circuit if isinstance(circuit, stim.Circuit) else circuit.to_stim()),
        ],
        "device": wanted.device.to_dict(),
        "noise": wanted.noise.to_dict(),
    }
    return hashlib.sha256(json.dumps(described, sort_keys=True, default=float).encode()).hexdigest()[:16]


def over_budgets(
    store: ProgramStore, base: Compilation, slots: Sequence[int], powers_hz: Sequence[float]
) -> Iterator[Compiled]:
    """The first program that compiles lends its placement to the other slot budgets, unless the goal is error."""
    budgets: list[int | None] = [*slots] or [None]
    placement: dict[int, int] = {}
    seen: set[int] = set()
    while budgets:
        budget = budgets.pop(0)
        if found := store.get(replace(base, slots=budget, placement=placement), _series(base), {}):
            count = len(found.program.cycle_slots)
            if not placement and base.goal != "error":
                placement = {placed.qubit: placed.ion for placed in found.program.qubits}
            if budget is None and count and base.goal != "error":  # For that goal, more slots are only a ceiling.
                budgets += [round(count * factor) for factor in _SLOT_FACTORS]
            if count not in seen:
                seen.add(count)
                yield found
    for power_hz in powers_hz:
        if found := store.get(replace(base, power_hz=power_hz), _series(base), {}):
            yield found


def over_values(
    store: ProgramStore,
    base: Compilation,
    slots: Sequence[int],
    powers_hz: Sequence[float],
    variations: Sequence[Variation],
    *,
    keep_program: bool = False,
) -> Iterator[Compiled]:
    """Each value is compiled afresh, placement and all, within both budgets at once.

    With `keep_program` that is only each device, for the noise as given.
    """
    for budget, power_hz, (values, device, noise) in product(slots or (None,), powers_hz or (None,), variations):
        wanted = replace(
            base, slots=budget, power_hz=power_hz, device=device, noise=base.noise if keep_program else noise
        )
        if found := store.get(wanted, _series(wanted, with_budgets=True), values):
            yield found._replace(noise=noise)


def _series(wanted: Compilation, *, with_budgets: bool = False) -> str:
    budgets = [wanted.slots and f"{wanted.slots} slots", wanted.power_hz and f"{wanted.power_hz / 1e3:g} kHz"]
    return ", ".join(
        str(part) for part in (wanted.strategy, wanted.envelope, *(budgets if with_budgets else ())) if part
    )
