"""From what a user names to a program: the circuit, and the compiler's settings that a job holds fixed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeAlias, cast

import stim

from ..arguments import taken_by
from ..compiler import CssCode, StabilizerCode, Strategy, compile_circuit, logical_circuit, memory_circuit, read_input
from ..compiler.frontends.memory import DEFAULT_ROUNDS, Basis
from ..compiler.request import GoalName
from ..hardware import Device, InputError, Noise
from ..hardware.forces.envelope import EnvelopeName
from ..hardware.machine.device import as_device
from ..hardware.noise import as_noise
from ..ir import Circuit, PulseProgram

Source: TypeAlias = str | Path | CssCode | StabilizerCode | Circuit | stim.Circuit


@dataclass(frozen=True)
class NamedCircuit:
    """A circuit to compile, and its name. A code's memory has a `basis`, and a circuit for the other one."""

    circuit: Circuit | stim.Circuit
    name: str | None
    basis: Basis | None = None
    other_basis: Circuit | None = None

    @property
    def qubit_count(self) -> int:
        return self.circuit.num_qubits if isinstance(self.circuit, stim.Circuit) else len(self.circuit.roles)

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        hz: str | Path | None = None,
        rounds: int | None = None,
        basis: Basis | None = None,
        logical: str | Path | stim.Circuit | None = None,
    ) -> Self:
        """A code stands for its memory experiment, or for the blocks of a logical circuit.

        Args:
            source: A built-in code's name, the file of a code or circuit, or a code or circuit itself.
            hz: The file of H_Z, if `source` is the file of H_X and their names don't pair up.
            rounds: The rounds of a code's memory experiment; 9 by default.
            basis: The basis of the code's memory experiment that is written; X by default. Both are verified.
            logical: A stim circuit or its file, to apply to blocks of the code in place of a memory experiment.
        """
        found = read_input(source, hz=hz) if isinstance(source, str | Path) else source
        given = [flag for flag, value in (("--rounds", rounds), ("--basis", basis)) if value is not None]
        if logical is not None:
            if given:
                raise InputError(f"{given[0]} is for a memory, and a logical circuit says that itself. Leave it out.")
            return cls(logical_circuit(cast(CssCode, found), logical), None)  # It refuses anything else.
        if isinstance(found, CssCode | StabilizerCode):
            rounds = DEFAULT_ROUNDS if rounds is None else rounds
            circuit = memory_circuit(found, rounds=rounds, basis=basis or "X")
            other = memory_circuit(found, rounds=rounds, basis="X" if basis == "Z" else "Z")
            return cls(circuit, found.name, basis or "X", other)
        if given:
            what = source if isinstance(source, str | Path) else "this"
            raise InputError(f"{given[0]} is for codes, and {what} is a circuit. Leave it out.")
        return cls(found, Path(source).stem if isinstance(source, str | Path) else None)


@dataclass(frozen=True, kw_only=True)
class Compilation:
    """All that decides a program. The fields after `experiment` are arguments of `compile_circuit`."""

    experiment: NamedCircuit
    device: Device
    noise: Noise
    strategy: Strategy | str = "optimized"
    slots: int | None = None
    power_hz: float | None = None
    envelope: EnvelopeName | None = None
    goal: GoalName | None = None
    resting_frames: bool | None = None
    cycles: int | None = None
    ancillas: int | None = None
    effort: float = 1.0
    error_allowance: float | None = None
    reorder: bool = False
    seed: int = 0
    placement: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """From a job's arguments, by their names."""
        experiment = NamedCircuit.read(**taken_by(NamedCircuit.read, given))
        loaded: dict[str, Any] = {"device": as_device(given["device"]), "noise": as_noise(given["noise"])}
        return cls(experiment=experiment, **taken_by(cls, given) | loaded)

    def compile(self) -> PulseProgram:
        """A setting of None leaves the compiler its default."""
        settings = {name: value for name, value in vars(self).items() if value is not None and name != "experiment"}
        return compile_circuit(self.experiment.circuit, name=self.experiment.name, **settings)
