"""From a placement to a solution: balance the slots, then assign the bands."""

import numpy as np

from ....hardware.values import Floats, Ints
from .balancing import balance
from .banding import assign_bands
from .burst_costs import burst_tables
from .placing import group_gates, relax
from .setting import Placed, Setting, Solution


def schedule_gates(setting: Setting, placed: Placed, effort: float, rng: np.random.Generator) -> Solution:
    problem, weaknesses, costs = setting.problem, setting.weaknesses, setting.costs(placed.site_of)
    weighted = costs.weighted_by(placed.sensitivity)
    relaxed_bands, _ = relax(weighted.total_hz(placed.goal), group_gates(problem))
    bursts = burst_tables(setting, placed.site_of, costs)

    def balanced(hooks: dict[int, Floats]) -> Ints:
        return balance(problem, weighted, relaxed_bands, hooks, bursts, placed.goal, effort, rng)

    slot_of, lost = weaknesses.avoiding_hooks(problem, balanced, effort)
    bursts = bursts._replace(neighbours_error=0.0)  # The choice of bands counts all crosstalk itself.
    banded = assign_bands(setting, placed, costs, bursts, slot_of, effort, rng)
    return Solution(setting, placed.site_of, slot_of, *banded, distance_lost=lost)


def random_for(setting: Setting, run: int) -> np.random.Generator:
    return np.random.default_rng([setting.request.seed, run])
