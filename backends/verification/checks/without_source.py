"""What a program shows to be wrong by itself, in its code or its count of cycles, with no source to hold it to."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from ....ir import Detector, Measure, Observable, PulseProgram, Reset, Slot
from ....ir.operations.flow import run_counts
from ....ir.operations.pulses import Instruction
from ....ir.rounds.cycles import count_cycles
from ....ir.rounds.stim_steps import Step, with_loops
from ...parity_rank import rank_of_masks
from ...wording import counted, times

_CHECK_ROLES = ("x_check", "z_check")


def is_css_memory(program: PulseProgram) -> bool:
    """Only the memory of a CSS code has these roles."""
    return any(placed.role in (*_CHECK_ROLES, "xz_check") for placed in program.qubits)


def empty_observables(program: PulseProgram) -> Iterator[str]:
    """One that reads nothing never fails, and so flatters the logical error rate."""
    reads: defaultdict[int, bool] = defaultdict(bool)
    for step in (step for block in program.blocks for step in block if isinstance(step, Observable)):
        reads[step.index] |= bool(step.paulis or _odd(step.records))
    return (f"Observable {index} reads no result, so it can never fail." for index in sorted(reads) if not reads[index])


def _odd(records: Iterable[int]) -> frozenset[int]:
    return frozenset(record for record, count in Counter(records).items() if count % 2)


def broken_memory(program: PulseProgram) -> Iterator[str]:
    """A code's memory has a fixed form, which its qubits' roles and its cycle's gates spell out.

    That is not so of one whose ancillas take turns, nor of a logical circuit.
    """
    if not is_css_memory(program) or program.logical or any(placed.role == "xz_check" for placed in program.qubits):
        return
    runs = run_counts(program.flow)
    steps = [(step, runs[number]) for number, block in enumerate(program.blocks) for step in block]
    uses: Counter[tuple[type, int]] = Counter()
    for step, count in steps:
        if isinstance(step, Reset | Measure):
            uses[type(step), step.target] += count
    rounds = max(uses[Measure, placed.ion] for placed in program.qubits if placed.role in _CHECK_ROLES)
    for placed in program.qubits:
        wanted = 1 if placed.role == "data" else rounds
        if (found := (uses[Reset, placed.ion], uses[Measure, placed.ion])) != (wanted, wanted):
            yield (
                f"Qubit {placed.qubit} has {found[0]:,} reset(s) and {found[1]:,} measurement(s), where a memory's "
                f"{placed.role} qubit has {wanted:,} of each."
            )
    roles: Counter[str] = Counter(placed.role for placed in program.qubits)
    detectors = sum(count for step, count in steps if isinstance(step, Detector))
    later = (rounds - 1) * (roles["x_check"] + roles["z_check"])
    if detectors not in (allowed := sorted({later + 2 * roles[role] for role in _CHECK_ROLES})):
        yield f"The program has {detectors:,} detectors, where this memory has {' or '.join(map(str, allowed))}."
    if any(isinstance(step, Detector) and not _odd(step.records) for step, _ in steps):
        yield "A detector reads no result, where each of a memory's reads a check."
    yield from _wrong_code(program, roles["data"], [step for step, _ in steps if isinstance(step, Observable)])


def _wrong_code(program: PulseProgram, data_count: int, observables: list[Observable]) -> Iterator[str]:
    """A code has as many logical qubits as its checks leave free, and each has an observable of its own."""
    checks: dict[str, defaultdict[int, int]] = {role: defaultdict(int) for role in _CHECK_ROLES}
    for control, target in (gate for number in program.cycle_slots for gate in program.slots[number].gates):
        first, second = program.qubit_on[control.ion], program.qubit_on[target.ion]
        if (first.role, second.role) == ("x_check", "data"):
            checks["x_check"][control.ion] ^= 1 << target.ion
        elif (first.role, second.role) == ("data", "z_check"):
            checks["z_check"][target.ion] ^= 1 << control.ion
        else:
            yield (
                f"Qubit {first.qubit} ({first.role}) controls a gate on qubit {second.qubit} ({second.role}), which "
                "none does in a memory."
            )
            return
    logicals = data_count - sum(rank_of_masks(rows.values()) for rows in checks.values())
    parities: defaultdict[int, int] = defaultdict(int)
    # Records are numbered densely, since one may look back by millions.
    places: dict[int, int] = {}
    for observable in observables:
        for record in observable.records:
            parities[observable.index] ^= 1 << places.setdefault(record, len(places))
    if (independent := rank_of_masks(parities.values())) != logicals:
        yield (
            f"The program has {independent:,} independent observable(s), where the checks that its gates measure leave "
            f"{logicals:,} logical qubit(s). A gate or an observable is missing or extra."
        )


def cycle_note(program: PulseProgram, is_stated: bool) -> str:
    """`is_stated` is whether the count was given for this verification."""
    source, cycles = program.source, counted(program.cycles, "cycle")
    if is_stated or (source and source.stated_cycles):
        found = f"; its checks come round {times(source.counted_cycles)}" if source else ""
        return f"The experiment is counted as {cycles}, as asked{found}."
    if source is None:
        return f"The experiment is counted as {cycles}, as its file says; --cycles sets another count."
    if program.cycles == 1:
        return "The checks do not come round again, so the experiment is counted as one cycle; --cycles sets the count."
    return (
        f"A cycle is one round of the checks, with {counted(program.cycle_gates, 'gate')}. The experiment has "
        f"{program.cycles:,}; --cycles sets another count."
    )


def unrun_cycles(program: PulseProgram) -> Iterator[str]:
    """Release 0.1.0 counted the runs of the cycle's gates, and later ones count the rounds of checks."""
    if (program.cycle_block is None) != (not program.cycle_gates) or (program.slots and not program.cycle_gates):
        yield f"The program's cycle_block is {program.cycle_block}, which holds none of its entangling gates."
        return
    gates = [
        Counter(tuple(pair) for s in block if isinstance(s, Slot) for pair in s.ion_pairs.tolist())
        for block in program.blocks
    ]
    cycle = None if program.cycle_block is None else gates[program.cycle_block]
    runs = sum(count for block, count in run_counts(program.flow).items() if gates[block] == cycle) or 1
    if program.cycles != runs and program.cycles != rounds_of_checks(program):
        yield (
            f"The program says that it runs {counted(program.cycles, 'cycle')}, but its flow runs the cycle's gates "
            f"{times(runs)}. To count them otherwise, pass --cycles."
        )


def miscounted_cycles(program: PulseProgram) -> str | None:
    """A remark if the pulses show more or fewer rounds than the program counts."""
    rounds = rounds_of_checks(program)
    if rounds in (None, 1, program.cycles):
        return None
    return (
        f"The program counts {counted(program.cycles, 'cycle')}, but its checks come round {rounds:,} times, so the "
        f"rates per cycle may be off by that ratio. Pass --cycles {rounds}, or compile it again."
    )


def rounds_of_checks(program: PulseProgram) -> int | None:
    blocks = [tuple(step for instruction in block for step in _steps(instruction)) for block in program.blocks]
    return count_cycles(with_loops(blocks, program.flow))


def _steps(instruction: Instruction) -> Iterator[Step]:
    """A gate is named by the rotations that choose its axes."""
    if isinstance(instruction, Slot):
        turns: defaultdict[int, list[object]] = defaultdict(list)
        for turn in instruction.before:
            turns[turn.target].append((turn.angle_rad, getattr(turn, "phase_rad", None)))
        for control, target in instruction.ion_pairs.tolist():
            yield Step("gate", repr((turns[control], turns[target])), (), (control, target))
    elif isinstance(instruction, Measure):
        yield Step("measure", "M", (), (instruction.target,))
    elif isinstance(instruction, Reset):
        yield Step("reset", "R", (), (instruction.target,))
