"""The faults between two slots: those of the pulses and windows that the exports play, and of their time.

The exports merge an ion's rotations and play them as late as they can, so their order is not the program's. A fault
is put where the program's state of its ion is the ion's true state at that moment, but for a turn about Z.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from math import pi

import numpy as np

from ....hardware.faults import rotation_faults, window_faults
from ....hardware.faults.fault_source import Conditions, PlayedRotations, PlayedWindow
from ....hardware.faults.paulis import Faults, flips
from ....hardware.machine.window_kinds import DETECTION, RESET, SHELVING
from ....ir import Clifford, Measure, Reset
from ....ir.circuit import single_qubit_cliffords, then
from ...export.sequence.events import CarrierPulse, Event, Rotations, Window
from ..steps import NoisyStep, Repump
from .dephasing import Mask, dephasing


@dataclass
class Interval:
    """From one slot's gates to the next's. `middle` is in the circuit's frame, and `after` and `before` lead there."""

    after: list[Clifford] = field(default_factory=list)
    middle: list[NoisyStep] = field(default_factory=list)
    before: list[Clifford] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


@dataclass(slots=True)
class _IonSteps:
    """An ion's steps up to its next measurement or reset: where they start, where its last rotation ends, their sum."""

    start: int
    turned: int
    clifford: str = "I"


class BetweenSlots:
    """Places are counted in runs of like steps: place k follows the first k runs."""

    def __init__(self, conditions: Conditions, interval: Interval, time_s: Callable[[Event], float]) -> None:
        self._conditions, self._noise = conditions, conditions.noise
        self._events, self._time_s = interval.events, time_s
        self._runs: list[Sequence[NoisyStep]] = [interval.after, *_runs(interval.middle), interval.before]
        self._stretches = _stretches(self._runs)
        self._faults: defaultdict[int, list[NoisyStep]] = defaultdict(list)
        ion_count = conditions.device.ion_count
        self._place = np.zeros(ion_count, dtype=np.intp)
        # In the circuit's frame a qubit waits between the slots' own rotations, whenever those are played.
        self._waiting_place = self._place if self._noise.dephasing_frame == "lab" else self._place + 1
        self._waits_s: defaultdict[int, np.ndarray] = defaultdict(lambda: np.zeros(ion_count))
        self._just_shelved: list[int] = []

    def noisy(self, dephases: Mask) -> Iterator[NoisyStep]:
        """The interval's steps, with its faults among them."""
        for number, event in enumerate(self._events):
            if isinstance(event, Window):
                self._open_window(event)
            elif isinstance(event, Rotations):
                self._play(event, self._events[number + 1 : number + 2])
        for place, run in enumerate([*self._runs, []]):
            if place in self._waits_s:
                ions = np.flatnonzero(dephases & (self._waits_s[place] > 0))
                yield dephasing(self._noise, ions, self._waits_s[place][ions])
            yield from self._faults[place]
            collapsed = [step.target for step in run if isinstance(step, Measure | Reset)]
            if collapsed and isinstance(run[0], Measure):
                yield flips("measurement", collapsed, "X", self._noise.measurement_error)
            yield from run
            if collapsed and isinstance(run[0], Reset):
                yield flips("preparation", collapsed, "X", self._noise.preparation_error)

    def _wait(self, time_s: float, spared: Sequence[int] = ()) -> None:
        if not time_s:
            return
        waits = np.ones(len(self._place), dtype=bool)
        waits[list(spared)] = False
        for place in set(self._waiting_place[waits].tolist()):
            self._waits_s[place] += time_s * (waits & (self._waiting_place == place))

    def _open_window(self, window: Window) -> None:
        """An ion that is being read, cooled or reset has no phase to lose. A shelved one loses it like any other."""
        self._wait(self._time_s(window), () if window.kind.keeps_state else window.ions)
        for ion in set(window.ions) - window.ahead if window.kind in (DETECTION, RESET) else ():
            stretches = self._stretches[ion]
            stretches.popleft()
            self._place[ion] = self._waiting_place[ion] = stretches[0].start
            if self._noise.dephasing_frame == "circuit" and len(stretches) == 1:
                self._waiting_place[ion] = len(self._runs) - 1
        for faults in window_faults(PlayedWindow(self._conditions, window.kind, np.array(window.ions, dtype=np.int64))):
            self._add(faults)
        if self._noise.leaks:
            self._end_leaks(window)

    def _end_leaks(self, window: Window) -> None:
        """An ion that has leaked is not shelved. It fluoresces if a detection follows, and is reset in any case."""
        if window.kind == SHELVING:
            self._just_shelved += window.ions
        elif self._conditions.device.shelves:
            self._repump(self._just_shelved, 1.0, fluoresces=window.kind == DETECTION)
            self._just_shelved = []
        elif window.kind.repumps and self._noise.repump_efficiency:
            self._repump(range(len(self._place)), self._noise.repump_efficiency, fluoresces=False)

    def _repump(self, ions: Sequence[int], efficiency: float, *, fluoresces: bool) -> None:
        chosen = np.array(ions, dtype=np.intp)
        for place in set(self._place[chosen].tolist()):
            here = tuple(chosen[self._place[chosen] == place].tolist())
            self._faults[place].append(Repump(here, efficiency, fluoresces))

    def _play(self, layer: Rotations, following: Sequence[Event]) -> None:
        ions = np.array([pulse.ion for pulse in layer.pulses])
        stretches = [self._stretches[pulse.ion][0] for pulse in layer.pulses]
        self._wait(self._time_s(layer) / 2)
        self._place[ions] = [stretch.turned for stretch in stretches]
        self._wait(self._time_s(layer) / 2)

        later = {pulse.ion: pulse for event in following if isinstance(event, Rotations) for pulse in event.pulses}
        angle_rad = np.array([pulse.angle_rad for pulse in layer.pulses])
        axis_rad = np.array(
            [_axis_rad(p, later.get(p.ion), s.clifford) for p, s in zip(layer.pulses, stretches, strict=True)]
        )
        for faults in rotation_faults(PlayedRotations(self._conditions, ions, angle_rad, axis_rad)):
            self._add(faults)

    def _add(self, faults: Faults) -> None:
        """Faults on single ions, each where its ion now stands."""
        places = self._place[faults.site_numbers[faults.first] // 3]
        distinct = set(places.tolist())
        for place in distinct:
            self._faults[place].append(faults if len(distinct) == 1 else faults.only(places == place))


def _axis_rad(pulse: CarrierPulse, closing: CarrierPulse | None, clifford: str) -> float:
    """A pulse's axis in the program's frame, once all the ion's rotations, whose sum is `clifford`, are done."""
    if pulse.angle_rad < 0.75 * pi:
        return _quarter_turns_axis_rad(clifford)
    # A pi pulse takes up any turn about Z, so its own phase is its axis. A second one mirrors that.
    return pulse.phase_rad if closing is None else 2 * closing.phase_rad - pulse.phase_rad


@cache
def _quarter_turns_axis_rad(clifford: str) -> float:
    """The axis is perpendicular to the image of Z."""
    return pi / 2 if single_qubit_cliffords()[clifford].z_output(0)[0] == 1 else 0.0


def _stretches(runs: Sequence[Sequence[NoisyStep]]) -> defaultdict[int, deque[_IonSteps]]:
    stretches: defaultdict[int, deque[_IonSteps]] = defaultdict(lambda: deque([_IonSteps(0, 0)]))
    for place, run in enumerate(runs, 1):
        for step in run:
            if isinstance(step, Clifford):
                last = stretches[step.target][-1]
                last.turned, last.clifford = place, then(last.clifford, step.name)
            elif isinstance(step, Measure | Reset):
                stretches[step.target].append(_IonSteps(place, place))
    return stretches


def _runs(steps: list[NoisyStep]) -> Iterator[list[NoisyStep]]:
    """Steps of one kind together, with no ion measured or reset twice in a run."""
    run: list[NoisyStep] = []
    collapsed: set[int] = set()
    for step in steps:
        ion = step.target if isinstance(step, Measure | Reset) else None
        if run and (type(step) is not type(run[0]) or ion in collapsed):
            yield run
            run, collapsed = [], set()
        run.append(step)
        if ion is not None:
            collapsed.add(ion)
    if run:
        yield run
