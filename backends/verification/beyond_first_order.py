"""How far a program strays beyond first order in the motion, what would help, and whether a Yes is safe."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...hardware.faults.paulis import odd_probability
from ...hardware.forces.drive import GATE_ANGLE_RAD, by_gate
from ...hardware.forces.excursions import swings_rad, thermal_angle_variance, thermal_spread_rad
from ...hardware.phonons.remedies import highest_reach_hz, three_phonon_occupation, two_phonon_remedy
from ..sampling import LogicalError
from .break_even import BreakEven
from .clock import occupations
from .noise.budget import BEYOND_FIRST_ORDER, TELLING_SHARE, BudgetLine
from .noise.noisy_program import NoisyProgram

# A fault of an uncounted source may do more harm than the average counted one. This many times as much is allowed for.
_HARM = 2.0
# Failures grow at most as this power of the noise, where no distance was found to bound it.
_STEEPEST_GROWTH = 20
# Below about this, the in-plane modes that matter are in their ground state, and cooling gains no more.
_COLDEST_PLANE_K = 2e-5


@dataclass(frozen=True)
class Excursion:
    """The amplitude of dk z, an ion's beam phase, at the height of a pulse. The Lamb-Dicke limit needs it well under 1.

    `rms_rad` is the largest over driven ions of its rms over spin states, reached by `ion` in `slot`.
    `worst_rad` is the largest for any ion, spin state and alignment of the bands' phases.
    `thermal_rad` is the largest rms of a driven ion's thermal motion. `error_per_gate` estimates the mean angle error
    that the swings and the spread of the modes' occupations add, which the noise model leaves out.
    """

    rms_rad: float
    worst_rad: float
    slot: int
    ion: int
    thermal_rad: float = 0.0
    error_per_gate: float = 0.0

    @property
    def weakening(self) -> float:
        """The fraction of its force that an ion with both the largest swing and the largest thermal motion loses."""
        return float(-np.expm1(-(self.rms_rad**2 / 4 + self.thermal_rad**2 / 2)))


def largest_excursion(noisy: NoisyProgram) -> Excursion | None:
    modes, phonons = noisy.program.device.modes, noisy.occupations.counted
    found, errors, worst_rad, thermal_rad = [], [], 0.0, 0.0
    for number, drives in noisy.integrals.drives.items():
        if len(drives.ions):
            swings = swings_rad(modes, drives, noisy.integrals.cache)
            rms_rad = np.linalg.norm(swings, axis=1)
            found.append((float(rms_rad.max()), number, int(drives.ions[rms_rad.argmax()])))
            worst_rad = max(worst_rad, float(swings.sum(axis=1).max()))
            thermal_rad = max(thermal_rad, float(thermal_spread_rad(modes, drives.ions, phonons).max()))
            # A swing of amplitude A takes A^2 / 4 from a force, and the angle is the product of two forces.
            lost = by_gate(rms_rad**2 / 4).sum(axis=1)
            variance = lost**2 + thermal_angle_variance(modes, by_gate(drives.ions), phonons)
            errors.append(odd_probability(GATE_ANGLE_RAD**2 * variance))
    if not found:
        return None
    largest_rad, slot, ion = max(found)
    return Excursion(largest_rad, worst_rad, slot, ion, thermal_rad, float(np.concatenate(errors).mean()))


def remedies(noisy: NoisyProgram, lines: Sequence[BudgetLine]) -> Iterator[str]:
    """For each source beyond first order with over a tenth of the other sources' faults, how to bring it to that."""
    allowed = TELLING_SHARE * sum(line.faults_per_cycle for line in lines if line.source not in BEYOND_FIRST_ORDER)
    for line in sorted(lines, key=lambda line: -line.faults_per_cycle):
        if line.source in BEYOND_FIRST_ORDER and line.faults_per_cycle > allowed > 0:
            remedy = _remedy(noisy, line.source, allowed / line.faults_per_cycle, f"about {allowed:.2g}")
            label = BEYOND_FIRST_ORDER[line.source].capitalize()
            yield f"{label}: {line.faults_per_cycle:.3g} faults a cycle. {remedy}"


def _remedy(noisy: NoisyProgram, source: str, factor: float, goal: str) -> str:
    noise, modes = noisy.noise, noisy.program.device.modes
    counted = float(noisy.occupations.counted.mean())
    played = (drives.unit for drives in noisy.integrals.drives.values() if len(drives.ions))
    reach_hz = max((highest_reach_hz(drives, noise.drift_hz) for drives in played), default=0.0)
    avoid = "`--goal error` avoids them where it can, under a noise with `motion: full`."
    if source == "mid_pulse":
        carrier = noisy.program.device.beams.carrier == "present"
        causes = "dephasing, scattering and two phonons" if carrier else "dephasing and scattering"
        return f"They go as {causes}, and {1 / factor:.2g} times less of each would leave {goal}. {avoid}"
    if source == "in_plane":
        if (temperature_k := factor * noise.in_plane_temperature_k) < _COLDEST_PLANE_K:
            return f"Even the plane's ground state would leave over {goal.removeprefix('about ')}. {avoid}"
        return (
            f"Cooling the plane from {noise.in_plane_temperature_k * 1e3:.2g} mK to {temperature_k * 1e3:.2g} mK would "
            f"leave {goal}."
        )
    # Two or three phonons that are all emitted need none to be there already.
    if (2 if source == "two_phonon" else 3) * modes.frequencies_hz[0] < reach_hz and (
        source == "two_phonon" or not counted
    ):
        gaps = " A gate between two sums has more faults than are counted, unless the modes are known that well."
        return two_phonon_remedy(modes, reach_hz) + gaps * (source == "two_phonon")
    if source == "two_phonon":
        return "They come from single-qubit pulses, and go as n (n + 1). Cool the drumhead modes."
    phonons = three_phonon_occupation(counted, factor)
    cooling = f"Cooling the drumhead modes from {counted:.4g} phonons to {phonons:.2g} would leave {goal}."
    return cooling + _despite_heating(noisy, phonons)


def _despite_heating(noisy: NoisyProgram, wanted: float) -> str:
    """The modes are counted at no more than their start plus what heating gives them from the ground state."""
    if not noisy.noise.heats:
        return ""
    added = float(occupations(noisy.program, noisy.noise.replace(mean_phonons=0), noisy.sections).counted.mean())
    if added <= TELLING_SHARE * wanted:
        return ""
    if added < wanted:
        return f" Heating adds {added:.2g} of those, so they must start at {wanted - added:.2g}."
    cure = "shorten the cycle" if noisy.program.device.cools else "give the device durations.cooling"
    return f" Heating alone adds {added:.2g}, so no colder start will do: lower the heating, or {cure}."


def with_uncounted(
    found: BreakEven, bases: Sequence[tuple[LogicalError, Sequence[BudgetLine], Sequence[BudgetLine]]]
) -> BreakEven:
    """The comparison, marked and explained if the faults that `motion: first-order` leaves out could turn it.

    Each basis that was compared comes with its budget and its uncounted faults.
    """
    faults = [(logical, _seen(budget), _seen(uncounted)) for logical, budget, uncounted in bases]
    if found.verdict == "worse" or not any(more for _, _, more in faults):
        return found
    if found.verdict == "undecided" and all(more <= TELLING_SHARE * counted for _, counted, more in faults):
        return found
    bounds = (_bound_at(logical, 1 + _HARM * more / counted) if counted else 1.0 for logical, counted, more in faults)
    if found.verdict == "better" and sum(bounds) < (found.to_beat_per_cycle or 0.0):
        return found
    _, budget, uncounted = max(bases, key=lambda basis: _seen(basis[2]))
    largest = max(uncounted, key=lambda line: line.faults_per_cycle)
    totals = [sum(line.faults_per_cycle for line in lines) for lines in (budget, uncounted)]
    why = (
        f"The paper's model counts {totals[0]:.2g} faults a cycle and leaves out {totals[1]:.3g}, mostly of "
        f"{BEYOND_FIRST_ORDER[largest.source]}, so a real crystal may fail. `motion: full` in the noise counts them."
    )
    return replace(found, first_order_only=True, reason=f"{why} {found.reason}")


def _seen(lines: Sequence[BudgetLine]) -> float:
    return sum(line.faults_per_cycle if line.seen_per_cycle is None else line.seen_per_cycle for line in lines)


def _bound_at(logical: LogicalError, scale: float) -> float:
    """The most that fails in a cycle at this scale. A failure seldom needs more faults than a whole logical one has."""
    power = logical.distance.faults if logical.distance else _STEEPEST_GROWTH
    bounds = (point.interval[1] * min(max(1.0, scale / point.scale), 1e3) ** power for point in logical.points)
    return logical.in_a_cycle(min([1.0, *bounds]))
