"""Import paths that a release offered, and where those modules are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, cast

# Modules that kept their name, by the package that they are in now. Each was in that package's parent.
_GROUPED = {
    "backends.export.channels": "cancelling instruments",
    "backends.export.sequence": "events feedback section timeline",
    "compiler.frontends": "clifford codes inputs memory qasm stim_files",
    "compiler.lowering": "recalibration",
    "compiler.scheduling": "colouring layers optimizer paper rabi sites",
    "hardware.forces": "bands drive envelope tones",
    "hardware.ions": "crystal equilibrium modes species trap",
    "hardware.machine": "device device_files device_tables electronics plausibility response",
    "hardware.optics": "beams calibration cancellation light modulator spill_table",
    "ir.checks": "equivalence gate_rules native program_rules",
    "ir.operations": "flow instructions pulses",
    "ir.rounds": "cycles rolling stim_steps",
    "ir.storage": "content program_file",
}
MOVED = {
    "backends.decoding.names": "backends.decoding.registry",
    "backends.export.sigmf.verdict": "backends.export.sigmf.findings",
    "backends.export.spin": "backends.export.sequence.section",
    "backends.export.tables": "backends.export.pulse_tables",
    "backends.report.figures.errors": "backends.report.figures.gate_faults",
    "backends.report.figures.layout": "backends.report.figures.gate_maps",
    "backends.report.figures.logical": "backends.report.figures.logical_rates",
    "backends.report.terminal": "backends.report.descriptions",
    "backends.sampling.result": "backends.sampling.logical_error",
    "backends.shots.result": "backends.shots.decoded_shots",
    "cli.reproduce": "studies.reproduction",
    "compiler.equivalence": "ir.checks.equivalence",
    "compiler.lowering.pulses": "compiler.lowering.native_pulses",
    "hardware.errors": "files.errors",
    "hardware.files": "files",
    "hardware.positions": "hardware.ions.crystal",
    "hardware.units": "files.units",
    "ir.bands": "ir.operations.band_plans",
    "ir.errors": "files.errors",
    "studies.reproduction.run": "studies.reproduction.figure_list",
    "studies.sweeps.points": "studies.sweeps.sweep_points",
    **{
        f"{new.rpartition('.')[0]}.{name}": f"{new}.{name}" for new, names in _GROUPED.items() for name in names.split()
    },
}


def _present_name(name: str) -> str | None:
    for old, new in MOVED.items():
        if f"{name}.".startswith(prefix := f"{__package__}.{old}."):
            return f"{__package__}.{new}.{f'{name}.'.removeprefix(prefix)}".rstrip(".")
    return None


class MovedModules:
    """An old path gives the very module of the new one, so classes are the same under both.

    This is a finder and a loader. It has no base class, since `importlib.abc` would slow every start by a quarter.
    """

    def find_spec(self, fullname: str, *_: object, **__: object) -> ModuleSpec | None:
        present = _present_name(fullname)
        return ModuleSpec(fullname, cast(Any, self), loader_state=present) if present else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)
