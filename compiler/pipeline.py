"""Running a strategy's passes, with validation after each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import stim
from threadpoolctl import threadpool_limits

from ..files.errors import suggestion
from ..files.plugins import load_plugin, plugin_names
from ..hardware import Device, InputError, Noise
from ..hardware.forces.envelope import EnvelopeName
from ..hardware.machine.device import as_device
from ..hardware.noise import as_noise
from ..ir import Circuit, Placement, PulseProgram, Schedule
from ..ir.checks.program_rules import validate_structure
from ..ir.operations.flow import checked_cycles
from ..ir.rounds.cycles import count_cycles
from ..ir.rounds.stim_steps import Pieces, with_loops
from .budgets import within_budgets
from .frontends.clifford.reader import read_circuit
from .frontends.codes import CssCode, StabilizerCode
from .frontends.logical import LogicalCircuit
from .frontends.memory import CYCLE, MemoryCircuit, StabilizerMemory, memory_circuit, with_ancillas
from .frontends.random_parities import require_fixed_parities
from .lowering.native_pulses import lower_between_slots, lower_to_pulses
from .lowering.notices import warn_of_gates, warn_of_resonances
from .lowering.proof import pieces_of, with_proved_source
from .request import DEFAULT_ERROR_ALLOWANCE, GoalName, Request
from .scheduling.optimizer import bound_power, optimize
from .scheduling.paper import place_by_infidelity, schedule_by_layers
from .scheduling.resting import rested
from .scheduling.sites import fitted, require_ions, sharing
from .scheduling.warming import warmed

Level = Circuit | Placement | Schedule | PulseProgram
Pass = Callable[[Any, Request], Level]


@dataclass(frozen=True)
class Strategy:
    """Passes that lead from a `Circuit` to a `PulseProgram`.

    Args:
        name: What the program's provenance calls it.
        passes: Functions, run in order. Each takes the last one's result and the `Request`, and returns a level.
    """

    name: str
    passes: tuple[Pass, ...]


STRATEGIES = {
    "optimized": Strategy("optimized", (optimize, lower_to_pulses, bound_power)),
    "paper": Strategy("paper", (place_by_infidelity, schedule_by_layers, lower_to_pulses)),
}
"""The built-in strategies, by name. Their `passes` are a start for one's own."""


def compile_circuit(
    source: Circuit | stim.Circuit | CssCode | StabilizerCode,
    device: Device | str | Path = "yb512",
    *,
    strategy: Strategy | str = "optimized",
    slots: int | None = None,
    power_hz: float | None = None,
    noise: Noise | str | Path = "conservative",
    effort: float = 1.0,
    error_allowance: float = DEFAULT_ERROR_ALLOWANCE,
    seed: int = 0,
    placement: Mapping[int, int] | None = None,
    name: str | None = None,
    reorder: bool = False,
    envelope: EnvelopeName | None = None,
    goal: GoalName | None = None,
    resting_frames: bool | None = None,
    cycles: int | None = None,
    allow_random: bool = False,
    ancillas: int | None = None,
) -> PulseProgram:
    """Compile a circuit, or a code's default memory experiment, into pulses that are proved to perform it.

    Args:
        source: A stim circuit, a `Circuit` such as `memory_circuit` gives, or a code.
        device: A `Device`, a preset's name or a file.
        strategy: "optimized", "paper", a plug-in's name or a `Strategy`.
        slots: Time slots for one cycle; by default the fewest that fit. With `goal="error"` it is a ceiling.
        power_hz: A ceiling on the peak per-ion Rabi rate. With no `goal`, it is spent on the least logical error.
        noise: What the optimiser guards against: a `Noise`, a preset's name or a file.
        effort: The optimiser's steps, as a multiple of the usual.
        error_allowance: For the least power, the gate errors allowed, as a multiple of the paper strategy's.
        seed: Of every random choice.
        placement: The ions of some or all qubits.
        name: The program's name; by default the source's.
        reorder: Lets gates of a stim circuit that commute change places.
        envelope: "sin2" or "flat-top". The default is sin^2, or with `goal="error"` the better that the device allows.
        goal: "power" for the least power, or "error" for the least logical error under the noise. The compiler then
            chooses the slots, gate time, detuning, band plan and order too.
        resting_frames: Whether qubits wait in the frames where dephasing hurts least. The default is yes for a code
            under the optimized strategy, and no for a circuit.
        cycles: The cycles that the experiment counts as, for rates per cycle. By default it is how often the checks
            come round. It changes no pulse.
        allow_random: Compile a circuit even if a detector or an observable is random without noise. The pulses are
            still proved to perform it, but it has no logical error rate, and `verify` fails it.
        ancillas: Measure a code's checks in turns with this many ancillas. By default each check has its own, or
            there are as many as the crystal has room for.

    >>> from ionmux import code
    >>> program = compile_circuit(memory_circuit(code("surface3"), rounds=3), strategy="paper")
    >>> len(program.cycle_slots), program.cycles
    (8, 3)
    """
    strategy = _named_strategy(strategy) if isinstance(strategy, str) else strategy
    stated_cycles = None if cycles is None else checked_cycles(cycles)
    circuit, pieces = _as_circuit(source, name, reorder)
    device = as_device(device)
    if (fitting := fitted(circuit if ancillas is None else sharing(circuit, ancillas), device)) is not circuit:
        circuit, pieces = fitting, pieces_of(fitting)
    settings = slots, power_hz, as_noise(noise), effort, seed, error_allowance, dict(placement or {})
    request = Request(circuit, device, *settings, envelope=envelope, goal=goal, resting_frames=resting_frames)
    if strategy is STRATEGIES["paper"]:
        _require_published_method(request)
    require_ions(circuit, device)
    if not allow_random and not isinstance(circuit, MemoryCircuit | StabilizerMemory):
        require_fixed_parities(pieces, circuit.name)
    _ = device.modes  # Solved before the limit below, which makes sums run in one order whatever the core count.
    with threadpool_limits(1):
        request = warmed(request)
        program = within_budgets(request, partial(_run_passes, strategy))
        program = with_proved_source(program, pieces, circuit.cycles)
        warn_of_gates(program)
        warn_of_resonances(program, request)
    if stated_cycles is not None:
        program = program.with_cycles(stated_cycles)
    if isinstance(circuit, LogicalCircuit):
        program = replace(program, logical=circuit.logical)
    least = request.least if strategy is STRATEGIES["optimized"] else ""
    return replace(program, provenance=replace(program.provenance, strategy=strategy.name, seed=seed, goal=least))


def in_basis(program: PulseProgram, circuit: Circuit) -> PulseProgram:
    """The program of another memory experiment of the same code, with the very same cycle of pulses.

    Args:
        program: A code's compiled memory experiment.
        circuit: That code's `memory_circuit` in another basis, or with another number of rounds. It is given the
            program's ancillas.

    >>> from ionmux import code
    >>> x_memory = compile_circuit(code("surface3"), strategy="paper")
    >>> in_basis(x_memory, memory_circuit(code("surface3"), basis="Z")).slots == x_memory.slots
    True
    """
    if not isinstance(circuit, MemoryCircuit | StabilizerMemory) or program.cycle_block is None:
        raise InputError("in_basis takes a code's compiled memory, and a memory_circuit of the same code.")
    ancillas = sum(placed.role != "data" for placed in program.qubits)
    if 0 < ancillas == len(program.qubits) - circuit.code.n != len(circuit.roles) - circuit.code.n:
        circuit = with_ancillas(circuit, ancillas)
    if (qubits := {placed.qubit for placed in program.qubits}) != set(circuit.roles):
        raise InputError(f"{program.name!r} has {len(qubits)} qubits and the circuit {len(circuit.roles)}. Compile it.")
    return _replayed(program, circuit, {CYCLE: program.cycle_block})


def with_same_pulses(program: PulseProgram, compiled: Circuit, circuit: Circuit) -> PulseProgram:
    """The program of a circuit that has no block of gates but those of the one that was `compiled` into `program`."""
    gated = (block for block, gates in enumerate(circuit.gates) if gates)
    return _replayed(program, circuit, {block: compiled.blocks.index(circuit.blocks[block]) for block in gated})


def _replayed(program: PulseProgram, circuit: Circuit, played_as: Mapping[int, int]) -> PulseProgram:
    ions = {placed.qubit: placed.ion for placed in program.qubits}
    framed = rested(circuit, {placed.qubit: placed.frame for placed in program.qubits})
    blocks = tuple(
        program.blocks[played_as[number]] if number in played_as else tuple(lower_between_slots(block, ions))
        for number, block in enumerate(framed.blocks)
    )
    cycle_block = circuit.cycle_blocks[-1] if circuit.cycle_blocks else None
    other = replace(program, blocks=blocks, flow=framed.flow, cycle_block=cycle_block)
    other = with_proved_source(other, pieces_of(circuit), circuit.cycles)
    # A count that the user gave holds for the other basis, and not for other rounds.
    if program.source and program.source.stated_cycles and program.source.counted_cycles == circuit.cycles:
        return other.with_cycles(program.source.stated_cycles)
    return other


def _require_published_method(request: Request) -> None:
    for flag, is_given in (
        ("--envelope flat-top", request.envelope == "flat-top"),
        ("--goal error", request.goal == "error"),
        ("--resting-frames", request.resting_frames),
    ):
        if is_given:
            raise InputError(
                f"The paper strategy is the published method, and has no {flag}. Use --strategy optimized."
            )


def _named_strategy(name: str) -> Strategy:
    if name in STRATEGIES:
        return STRATEGIES[name]
    if name not in (plugins := plugin_names("strategies")):
        raise InputError(f"There is no strategy {name!r}. {suggestion(name, [*STRATEGIES, *plugins])}")
    if not isinstance(strategy := load_plugin("strategies", name), Strategy):
        raise InputError(f'The plug-in "{name}" is a {type(strategy).__name__}. Its entry point must name a Strategy.')
    return strategy


def _as_circuit(
    source: Circuit | stim.Circuit | CssCode | StabilizerCode, name: str | None, reorder: bool
) -> tuple[Circuit, Pieces]:
    """With its cycles counted; and the source's own steps, which the pulses are to be proved against."""
    if isinstance(source, stim.Circuit):
        return read_circuit(source, name or "circuit", reorder)
    if not isinstance(source, Circuit | CssCode | StabilizerCode):
        raise InputError(
            f"Cannot compile a {type(source).__name__}. Give a stim.Circuit, a code, or read_input(name_or_path)."
        )
    circuit = source if isinstance(source, Circuit) else memory_circuit(source)
    circuit.validate()
    pieces = pieces_of(circuit)
    if circuit.counted_cycles is None and not isinstance(circuit, MemoryCircuit | StabilizerMemory):
        circuit = replace(circuit, counted_cycles=count_cycles(with_loops(*pieces)))
    return replace(circuit, name=name or circuit.name, reorderable=reorder or circuit.reorderable), pieces


def _run_passes(strategy: Strategy, request: Request) -> PulseProgram:
    """Validates every level but the last, whose limits `within_budgets` has a better answer to."""
    level: Level = request.circuit
    for step in strategy.passes:
        level = step(level, request)
        if isinstance(level, PulseProgram):
            validate_structure(level)
        else:
            level.validate()
    if not isinstance(level, PulseProgram):
        raise InputError(f"Strategy {strategy.name!r} ends with a {type(level).__name__}. Add lower_to_pulses to it.")
    return level
