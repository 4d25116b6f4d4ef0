"""A program under one noise: each stored block as Clifford steps, with the faults in their places."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import takewhile

import numpy as np

from ....hardware import Noise
from ....hardware.faults import slot_faults
from ....hardware.faults.fault_source import Conditions, PlayedSlot
from ....hardware.faults.left_out import Played
from ....hardware.faults.paulis import Faults
from ....hardware.values import Ints
from ....ir import Clifford, FrameUpdate, PulseProgram, Rotation, Slot
from ....ir.operations.flow import run_counts
from ...export.sequence.events import Gates
from ..clock import PlayedSection, WallTime, counted_time, occupations, played_sections, played_time, summed_time
from ..gate_errors import GateErrors, Integrals
from ..steps import Entangle, NoisyStep, as_clifford, basis_changes
from .dephasing import Mask, dephases_when_driven, dephasing, dephasing_masks
from .intervals import BetweenSlots, Interval

# Marks where one block of a section ends and the next begins.
_NEXT_BLOCK = Entangle(-1, ())


class NoisyProgram:
    """`still` holds the gates' errors with no drift and cold modes, `drifted` those under each sign of the drift.

    The faults are those of `worse`, the sign with the larger summed probability. The program must be well formed.
    """

    def __init__(self, program: PulseProgram, noise: Noise) -> None:
        self.program, self.noise = program, noise
        self.occupations = occupations(program, noise, self.sections if noise.heats else ())
        qubit_ions = np.array(sorted(program.qubit_on), dtype=np.int64)
        self._conditions = Conditions(program.device, noise, qubit_ions, self.occupations.counted)
        self.integrals = Integrals(program, self._conditions.cache)
        self.still = self.integrals.errors(0.0, 0.0)
        drifts_hz = (noise.drift_hz, -noise.drift_hz) if noise.drift_hz else (0.0,)
        self.drifted = tuple(self.integrals.errors(drift_hz, self.occupations.counted) for drift_hz in drifts_hz)
        self.runs = run_counts(program.flow)
        self._time_s = counted_time(program, noise)
        self._gate_faults = lru_cache(self.integrals.cached_matrices)(self._find_gate_faults)
        self.worse = max(self.drifted, key=self._summed) if noise.drift_hz else self.drifted[0]

    def _summed(self, errors: GateErrors) -> float:
        """Of all the gates' faults. Spill, heating and bursts follow the drift as well as the gates' own errors do."""
        total = 0.0
        for slot, times in self._times_played.items():
            commuting, half = self._gate_faults(slot, errors.drift_hz)
            total += times * sum(faults.probability.sum() for faults in (*commuting, *half, *half))
        return total

    @cached_property
    def _times_played(self) -> dict[int, int]:
        """Of each distinct slot that has pulses."""
        times = {number: 0 for number, drives in self.integrals.drives.items() if len(drives.ions)}
        for block, runs in self.runs.items():
            for number in self.program.slot_numbers(block):
                if (first := self.integrals.alike[number]) in times:
                    times[first] += runs
        return {number: count for number, count in times.items() if count}

    @cached_property
    def in_full_motion(self) -> "NoisyProgram":
        """The same pulses, drift and faults, with those too that `motion: first-order` leaves out."""
        if self.noise.motion == "full":
            return self
        full = copy(self)
        vars(full).pop("blocks", None)
        full.noise = self.noise.replace(motion="full")
        full._conditions = replace(self._conditions, noise=full.noise)
        full._gate_faults = lru_cache(self.integrals.cached_matrices)(full._find_gate_faults)
        return full

    @cached_property
    def played_in_a_cycle(self) -> Played:
        """Each distinct slot that has pulses, with its mean count in a cycle of the whole program."""
        cycles = max(1, self.program.cycles)
        return [(self.integrals.drives[slot], times / cycles) for slot, times in self._times_played.items()]

    @cached_property
    def frames(self) -> list[tuple[list[Clifford], list[Clifford]]]:
        """Each slot's way into its gates' frame and back. Raises `InvalidProgram` if a pulse is not Clifford."""
        slots = zip(self.program.slots, self.still.slots, strict=True)
        return [basis_changes(slot, number, errors.angle_rad) for number, (slot, errors) in enumerate(slots)]

    @cached_property
    def sections(self) -> list[PlayedSection]:
        return played_sections(self.program)

    @cached_property
    def wall_time(self) -> WallTime:
        """As the exports play the program."""
        return summed_time(self.program, self.sections, played_time(self.program))

    @cached_property
    def counted_time(self) -> WallTime:
        """The time in which this noise dephases the qubits."""
        return summed_time(self.program, self.sections, self._time_s)

    @cached_property
    def blocks(self) -> list[list[NoisyStep]]:
        """Every step but the entangling pulses' own faults, which are too many to keep. Raises as `frames` does."""
        masks = dephasing_masks(self.program, self.noise.dephasing)
        silent = set(range(len(masks))).difference(*(section.blocks for section in self.sections))
        blocks: list[list[NoisyStep]] = [[] for _ in masks]
        for section in (*self.sections, *(PlayedSection((block,), [], 1) for block in silent)):
            filled = iter(section.blocks)
            steps = blocks[next(filled)]
            for step in self._section(section, masks):
                if step is _NEXT_BLOCK:
                    steps = blocks[next(filled)]
                elif not isinstance(step, Faults) or step.probability.any():
                    steps.append(step)
        return blocks

    def steps(self, block: int, *, backwards: bool = False) -> Iterator[NoisyStep]:
        """The block with all its faults."""
        for step in self.blocks[block][:: -1 if backwards else 1]:
            if isinstance(step, Entangle):
                commuting, half = self._gate_faults(self.integrals.alike[step.slot], self.worse.drift_hz)
                around: list[NoisyStep] = [*half, step, *half, *commuting]
                yield from reversed(around) if backwards else around
            else:
                yield step

    def fault_count(self, block: int) -> int:
        return sum(len(step.probability) for step in self.steps(block) if isinstance(step, Faults))

    def _find_gate_faults(self, slot: int, drift_hz: float) -> tuple[list[Faults], list[Faults]]:
        drives = self.integrals.drives[slot]
        if not len(drives.ions):
            return [], []
        played = PlayedSlot(self._conditions, drives, drift_hz, self.integrals.angles_rad(slot, drift_hz))
        ions = drives.ions[dephases_when_driven(self.program, self.noise.dephasing)[drives.ions]]
        return slot_faults(played, dephasing(self.noise, ions, drives.duration_s / 2))

    def _section(self, section: PlayedSection, masks: list[Mask]) -> Iterator[NoisyStep]:
        events = iter(section.events)
        interval, dephases = Interval(), masks[section.blocks[0]][0]

        def up_to_slot() -> Iterator[NoisyStep]:
            interval.events += takewhile(lambda event: not isinstance(event, Gates), events)
            return BetweenSlots(self._conditions, interval, self._time_s).noisy(dephases)

        for block in section.blocks:
            rows, numbers = iter(masks[block]), iter(self.program.slot_numbers(block))
            dephases = dephases | next(rows)
            interval.middle += [_NEXT_BLOCK] * (block != section.blocks[0])
            for step in self.program.blocks[block]:
                if isinstance(step, Rotation | FrameUpdate):
                    interval.middle.append(as_clifford(step, f"Block {block}"))
                elif not isinstance(step, Slot):
                    interval.middle.append(step)
                else:
                    number = next(numbers)
                    into, back = self.frames[number]
                    # The spin phases' turns about Z belong to the gates, and no pulse plays them.
                    to_axes, from_axes = len(step.before), len(back) - len(step.after)
                    interval.before = into[:to_axes]
                    yield from up_to_slot()
                    during, afterwards = self._dephased_gates(number, np.flatnonzero(next(rows)))
                    yield from (*into[to_axes:], *during, *back[:from_axes])
                    interval, dephases = Interval(back[from_axes:], afterwards), next(rows)
        yield from up_to_slot()

    def _dephased_gates(self, number: int, ions: Ints) -> tuple[list[NoisyStep], list[NoisyStep]]:
        """A slot's gates with its idle ions' dephasing in the lab's frame, and all its dephasing in the circuit's."""
        slot, noise = self.program.slots[number], self.noise
        gates = Entangle(number, tuple(gate.ions for gate in slot.gates))
        if noise.dephasing_frame == "circuit":
            return [gates], [dephasing(noise, ions, slot.duration_s)]
        driven = np.isin(ions, self.still.slots[number].ions)
        return [gates, dephasing(noise, ions[~driven], slot.duration_s)], []
