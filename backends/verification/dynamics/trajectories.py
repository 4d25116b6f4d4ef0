"""Thermal runs of the undriven crystal: what the pulses would have gathered from them, and what the formulas give."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from math import ceil, tau
from threading import Event
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ....hardware import Device, InputError, Noise
from ....hardware.faults.coherent import residual_flip_probability
from ....hardware.faults.fault_source import Conditions
from ....hardware.faults.left_out import Played
from ....hardware.faults.paulis import odd_probability
from ....hardware.faults.phonon_resonances import InPlane, ThreePhonon, TwoPhonon
from ....hardware.values import Complex, Floats
from ...sampling import Progress
from ...sampling.workers import local_cores
from .classical_crystal import WARMING_UP_S, ClassicalCrystal
from .dynamics_check import DynamicsCheck, DynamicsLine
from .motion_kernels import FORCES_A_STEP, FREQUENCY_ERROR
from .pulse_sums import PulseSums

# Work is counted in forces between two ions, of which a core does about a billion a second.
_USUAL_WORK, _MOST_WORK = 1e11, 2e12
_FEWEST_RUNS, _MOST_RUNS = 8, 400
_STEPS_A_PERIOD = 4
# A pulse resolves a small crystal's lines, so there the integrator may slip by only this part of a period in a pulse.
_MOST_IONS_WITH_LINES, _MOST_SLIP = 128, 0.02
_STEPS_AT_ONCE = 512
_MELTED_SHARE = 0.2
_NEGLIGIBLE_FOR_A_PULSE = 1e-7
_PROGRESS_EVERY_S = 0.5

_CHARGE_FACTOR = 100


class _Trajectory(NamedTuple):
    sums: Complex
    debye_waller: Floats
    mean_squares_um2: Floats  # Of z, in the first stretch and in the last.
    melted: bool
    ions_moved: int


def check_dynamics(
    device: Device,
    noise: Noise,
    played: Played,
    *,
    runs: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], None] | None = None,
) -> DynamicsCheck:
    """Each run depends only on the seed and its own number, so the workers do not change the result."""
    pulses = PulseSums(device, played)
    if runs is None:
        _affordable_runs(device, pulses, 1 / (_STEPS_A_PERIOD * device.trap.z_hz))  # Refuses before any long work.
    with threadpool_limits(1):
        ensemble = _Ensemble(device, noise, pulses, seed)
        runs = runs or _affordable_runs(device, pulses, ensemble.step_s)
        found = ensemble.follow(runs, workers or local_cores(), progress)

    melts = 2 * sum(run.melted for run in found) >= runs
    moved = [run.ions_moved for run in found]
    early, late = np.transpose([run.mean_squares_um2 for run in found])
    # Each mode's mean square goes as n + 1/2.
    warming = (late - early) / early.mean() * (noise.mean_phonons + 0.5) / ensemble.first_to_last_s
    return DynamicsCheck(
        runs=runs,
        duration_s=pulses.longest_s,
        step_s=ensemble.step_s,
        relaxed_by_um=ensemble.crystal.relaxed_by_um,
        crystal="melts" if melts else "rearranges" if any(moved) else "steady",
        rearranged_runs=int(np.count_nonzero(moved)),
        most_ions_moved=max(moved),
        warming_phonons_per_s=float(warming.mean()),
        warming_standard_error=float(warming.std(ddof=1) / np.sqrt(runs)),
        sources=() if melts else _compared(device, noise, played, ensemble, found),
    )


def _compared(
    device: Device, noise: Noise, played: Played, ensemble: "_Ensemble", found: list[_Trajectory]
) -> tuple[DynamicsLine, ...]:
    debye_waller = np.mean([run.debye_waller for run in found], axis=0)
    sampled = ensemble.pulses.faults(np.array([run.sums for run in found]), debye_waller, ensemble.step_s)
    quantum = predicted_faults(device, noise, played)
    classical = predicted_faults(*classical_limit(device, noise), played)
    negligible = _NEGLIGIBLE_FOR_A_PULSE * float(ensemble.pulses.times.sum())
    return tuple(DynamicsLine.judged(s, *sampled[s], classical[s], quantum[s], negligible) for s in sampled)


def _affordable_runs(device: Device, pulses: PulseSums, step_s: float) -> int:
    ions = device.ion_count
    in_a_step = FORCES_A_STEP * ions * (ions / 2 + 20) + 8 * len(pulses.times)
    work = in_a_step * (pulses.longest_s + WARMING_UP_S) / step_s
    if _FEWEST_RUNS * work > _MOST_WORK:
        raise InputError(
            f"The dynamics of {ions:,} ions would take about {work / 6e10:.0f} minutes of one core for each run, and "
            f"needs about {_FEWEST_RUNS} runs. To wait for that, give the number: --dynamics-runs {_FEWEST_RUNS}."
        )
    return int(np.clip(_USUAL_WORK / work, _FEWEST_RUNS, _MOST_RUNS))


class _Ensemble:
    def __init__(self, device: Device, noise: Noise, pulses: PulseSums, seed: int) -> None:
        self.crystal, self.pulses, self._noise, self._seed = ClassicalCrystal(device), pulses, noise, seed
        self._wavevector_per_um = device.beams.wavevector_per_m / 1e6
        drumhead_hz, plane_hz = self.crystal.fastest_drumhead_hz, self.crystal.fastest_in_plane_hz()
        # Every step is a sample, and no line of three phonons, or of two with the plane, may alias onto a beat.
        unaliased_hz = drumhead_hz + max(2 * drumhead_hz, plane_hz) + 1.1 * float(pulses.beats_hz.max())
        self.step_s = 1 / max(unaliased_hz, _STEPS_A_PERIOD * plane_hz)
        if device.ion_count <= _MOST_IONS_WITH_LINES:
            step_rad = (_MOST_SLIP / (FREQUENCY_ERROR * drumhead_hz * pulses.longest_s)) ** 0.25
            self.step_s = min(self.step_s, step_rad / (tau * drumhead_hz))
        steps = ceil(pulses.longest_s / self.step_s)
        self._stretches = max(2, ceil(steps / _STEPS_AT_ONCE))
        self._steps = ceil(steps / self._stretches)
        self.first_to_last_s = (self._stretches - 1) * self._steps * self.step_s
        self._stop = Event()

    def follow(self, runs: int, workers: int, progress: Callable[[Progress], None] | None) -> list[_Trajectory]:
        """The kernels release the interpreter, so threads use every core."""
        pool = ThreadPoolExecutor(workers)
        try:
            futures = [pool.submit(self._run, number) for number in range(runs)]
            left = runs
            while left:
                left = len(wait(futures, _PROGRESS_EVERY_S).not_done)
                if progress:
                    progress(Progress(f"dynamics, {runs - left:,} of {runs:,} runs", 0, 0, 1 - left / runs))
            return [future.result() for future in futures]
        finally:
            self._stop.set()
            pool.shutdown(cancel_futures=True)

    def _run(self, number: int) -> _Trajectory:
        crystal, noise, random = self.crystal, self._noise, np.random.default_rng([self._seed, number])
        places_um, speeds = crystal.thermal_state(noise.mean_phonons, noise.in_plane_temperature_k, self.step_s, random)
        sums = np.zeros((len(self.pulses.times), 3), dtype=np.complex128)
        cosines, squares_um2 = np.zeros(places_um.shape[1]), []
        for stretch in range(self._stretches):
            if self._stop.is_set():
                raise InterruptedError
            heights_um = crystal.run(places_um, speeds, self.step_s, self._steps)
            cosines += self.pulses.add(sums, self._wavevector_per_um * heights_um, stretch * self._steps, self.step_s)
            squares_um2.append(np.mean(heights_um**2))
        melted = crystal.torn_share(places_um) > _MELTED_SHARE
        moved = len(cosines) if melted else crystal.ions_out_of_place(places_um)
        return _Trajectory(
            sums, cosines / (self._stretches * self._steps), np.array(squares_um2)[[0, -1]], melted, moved
        )


def predicted_faults(device: Device, noise: Noise, played: Played) -> dict[str, float]:
    """In a cycle, with no drift. `in_plane` includes the residual motion, from which dynamics cannot tell it."""
    conditions, found = Conditions(device, noise), {}
    for source in (ThreePhonon(), InPlane(), TwoPhonon())[: 3 if device.beams.carrier == "present" else 2]:
        parts = 1 if source.commutes else 2
        means = ((source.mean_faults(conditions, drives, 0.0), times) for drives, times in played)
        found[source.name] = sum(times * parts * float(odd_probability(mean / parts).sum()) for mean, times in means)
    for drives, times in played:
        residual = residual_flip_probability(device.modes, drives, noise.mean_phonons, 0.0, conditions.cache)
        found["in_plane"] += times * float(residual.sum())
    return found


def classical_limit(device: Device, noise: Noise) -> tuple[Device, Noise]:
    """Far heavier and warmer ions, with the same frequencies and the same spread of places.

    Only Planck's constant has in effect become smaller, so the very formulas that are counted give their own limit.
    """
    species, heavier = device.species, _CHARGE_FACTOR**2
    species = species.model_copy(update={"mass_u": species.mass_u * heavier, "charge": species.charge * _CHARGE_FACTOR})
    terms = (t.model_copy(update={"potential_v": t.potential_v * _CHARGE_FACTOR}) for t in device.trap.anharmonic)
    trap = device.trap.model_copy(update={"anharmonic": tuple(terms)})
    warmer = {
        "mean_phonons": (noise.mean_phonons + 0.5) * heavier - 0.5,
        "in_plane_temperature_k": noise.in_plane_temperature_k * heavier,
    }
    return device.model_copy(update={"species": species, "trap": trap}), noise.model_copy(update=warmer)
