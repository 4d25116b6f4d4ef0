"""The optimiser's tuning constants, each with its reason. None changes what a program means, only which is found.

Kernels take these as arguments, since numba's cache would keep the old value of a global.
"""

from typing import NamedTuple

from ....ir.checks.program_rules import MAX_SHARED_BAND_CROSSTALK


class Cooling(NamedTuple):
    """Temperatures fall geometrically from `hot` to `cold`, in units of a gate's mean cost.

    Each item (a gate, a qubit, or in refining a pair of qubits) gets `steps_each` moves in all, up to `most_steps`,
    times the effort.
    """

    hot: float
    cold: float
    temperatures: int
    steps_each: int
    most_steps: int

    def steps(self, items: int) -> int:
        """At each temperature, and at an effort of 1."""
        return min(max(self.steps_each * items, FEWEST_STEPS), self.most_steps) // self.temperatures


# A random placement takes on its large-scale order between these temperatures. Cooled through them too fast, it often
# freezes in a worse order, so this first stage is as long as several others.
ORDERING, ORDERING_STAGES = (4.5, 1.6), 2
# The rest of the placement. Nothing moves below the last temperature.
PLACING = Cooling(hot=1.0, cold=0.06, temperatures=80, steps_each=25_000, most_steps=120_000_000)
# Placing again for errors. This melts the local order but not the large-scale one; 0.6 to 1.6 do about as well.
REFINING = Cooling(hot=1.0, cold=0.012, temperatures=112, steps_each=300, most_steps=30_000_000)
# Sites that get less than this share of a beam's stray light are left out of the swaps' costs.
LEAST_SHARE_OF_SPILL = 0.02
# The bands' prices are found again after this many temperatures; they move slowly.
TEMPERATURES_PER_PRICING = 8
# In the cooler half they follow by this fraction a step. Else gates crowd into the cheap bands, and the prices swing.
PRICE_STEP = 0.5
# Layers beyond this many share their bands' prices, since each group needs its own table of pair costs.
MOST_GROUPS = 12
# A group's weight never falls below this, or its gates would be placed at random.
LEAST_GROUP_WEIGHT = 0.02
# Pair costs and crosstalk are tabulated in so many bands and interpolated, or in fewer to bound the tables' memory.
PLACING_BANDS, CROSSTALK_BANDS, TABLE_ENTRIES = 12, 24, 50_000_000
# A qubit tries so many swaps in a row, since its partners' costs are then in the processor's cache.
SWAPS_IN_A_ROW = 16

# Slots. Hot enough to mix the layers, and cold enough to level the slots to a few parts in a thousand.
BALANCING = Cooling(hot=0.1, cold=0.002, temperatures=100, steps_each=800, most_steps=15_000_000)
# Gates that have more than this many slots to choose from get more steps, as the root of their number, up to a limit.
USUAL_WINDOW, MOST_STEPS_FOR_WINDOWS = 12, 2.5
# A small circuit's moves are cheap, and its few good orders are hard to find.
FEWEST_STEPS = 500_000
# A move whose hooks and waiting alone cost this many temperatures is dropped before its slots are costed.
HOPELESS_RISE = 8.0
# The soft peak narrows from a third of the top slot's power to a hundredth, so that early moves see every slot.
BALANCING_SHARPNESS = (3.0, 100.0)
# Longer chains of gates are almost never accepted, and cost their length.
LONGEST_CHAIN = 12
# A gate skips the bands that cost it too much error: this much of the way up to the one that it would choose alone.
BAND_FLOOR_FRACTION = 0.7
# The worst hook costs as much as this many gates' Rabi rates: enough to be avoided, and too little to unbalance a slot.
HOOK_PRICE = 1.0

# Bands. Each slot starts from its optimal assignment, so this starts cool.
BANDING = Cooling(hot=0.05, cold=0.002, temperatures=24, steps_each=900, most_steps=20_000_000)
BANDING_SHARPNESS = (60.0, 600.0)
# Cold rounds in which the price of errors may go on rising, if they are still over their budget.
MOST_EXTRA_TEMPERATURES = 40
# A sixth gate rarely finds room far from five others, and every place costs time.
MOST_SHARING = 5
# Crosstalk flips two unrelated qubits, which is worse than a gate's own error.
CROSSTALK_WEIGHT = 1.5
# Well inside the validator's limit, since this crosstalk is interpolated and the validator's is exact.
MOST_CROSSTALK = MAX_SHARED_BAND_CROSSTALK / 5
# Between bands the gate rules allow twice the validator's limit, and the estimate is good to a factor of about two.
MOST_CROSSTALK_BETWEEN_BANDS = 0.7 * MAX_SHARED_BAND_CROSSTALK
# Two bands are taken as independent if typical gates in them have less crosstalk than this part of a gate's error.
NEGLIGIBLE_CROSSTALK = 2e-3

# Bursts fall as the square of two gates' distance in frequency. On BB18, under 3% are between bands further apart.
BURST_REACH = 10
# An exchange of bands that is hopeless by more than this part of a gate's mean cost is not costed for its bursts.
MOST_BURSTS_SAVED = 0.3

# A rate over the beams' limit pays the limit so many times at once, and so many times its excess: steep, but graded.
OVER_LIMIT_STEP, OVER_LIMIT_SLOPE = 2.0, 30.0
# Where the gate time is free, one gate over the limit lengthens them all, which is far dearer.
RETIMING_SLOPE = 150.0
# There the limit may raise a band's price by only this factor. Else a few gates over it in the highest bands would make
# all other bands so dear that the placement would melt.
MOST_PRICE_OF_A_LIMIT = 1.5
# While some gate is over the limit, the price of errors falls by this factor: the limit comes first.
YIELD_TO_LIMIT = 0.8
# The budget's errors are priced between these fractions of the summed Rabi rate, so that neither is ever ignored.
ERROR_SHARES = (0.03, 1.0)
# Errors are cheap to remove while a hundredth of them costs less than this many hundredths of the power.
CHEAP_ERRORS = 0.205
# The fraction of the paper's weighted error to get down to, where that is cheap.
ERROR_AIM = 0.85
# A plan that leans more on the beams' phases must save this fraction of the power to be chosen.
WORTH_A_DENSER_PLAN = 0.02
# A lab must build for its strongest gate, so for the least power a rate above so many times the mean counts as strong.
STRONGEST_GATE = 3.75
# Ancillas' waiting counts for about this fraction of the power: enough to shorten it where that is nearly free.
WAITING_SHARE = 0.05

# Logicals of unequal weight are compared where the mean qubit flips this often: just under a good code's threshold.
TELLING_PROBABILITY = 0.03
# What the likeliest logicals count for beside the summed error. This was chosen on BB18.
LOGICAL_WEIGHT = 0.4
# Sensitivities follow by this fraction a step, or two logicals would take turns at being the likeliest.
SENSITIVITY_STEP = 0.3
# Logicals up to this much heavier than the lightest are listed: a hook can save two faults.
LOGICAL_SLACK = 2

# Tries at the slots since the last that lengthened the circuit's distance.
HOOK_TRIES = 12

# Resting frames are chosen as if dephasing were this many times all else. The choice hardly depends on it.
NOISE_BIAS = 10.0
# Up to here the search finds nearly all light logicals, so frames can be fitted to them one qubit at a time.
MOST_QUBITS_WITH_ALL_LOGICALS = 48
# Balanced frames come from this many random starts, each smoothed this often, at each softness. Hard smoothing finds
# perfect balance where it exists, and soft smoothing finds good balance where it does not.
FRAME_TRIES, FRAME_SMOOTHINGS, FRAME_SOFTNESSES = 8, 50, (1e-6, 0.03, 1.0)

# A flat top's roll-offs. Below the first, residual motion soars. The search starts near the usual best.
ROLL_OFFS, FIRST_ROLL_OFF = (0.18, 0.22, 0.26, 0.3, 0.36, 0.45, 0.6, 0.8, 1.0), 0.26
# A flat top packs its bands nearer to the modes, which drift moves, so its errors are allowed this much more. On BB18
# the third more error saves 6% of the power.
FLAT_TOP_ALLOWANCE = 4 / 3

# The lowest band's detuning times the gate time, below which no pulse is adiabatic.
FEWEST_DETUNING_CYCLES = 3.0
# The factors by which the search for a design moves: for the first placement, a quick one for errors, and the last.
FIRST_STEPS, MIDDLE_STEPS, LAST_STEPS = (1.5,), (1.4, 1.15), (1.15, 1.05)
# Below this effort there is one run, and the search for a design tries each move once a step, and fewer dips.
HASTY_EFFORT = 0.1
# The two lengths of a cycle that show how errors grow with the modes' warmth are at least this ratio apart.
WARMTHS_APART = 1.4
# A power budget with no goal takes this share of the effort, so that it is about as quick as the least power.
POWER_BUDGET_EFFORT = 0.55
# The quick placement's share of the effort.
QUICK_EFFORT = 0.15
# An ion whose easiest gates have this many times the median's errors costs as many times the power, at first.
BAD_ION = 10.0
# Until the last placement, the hardest gates may be this far over the beams' limit, since placing will ease them.
FIRST_OVERLOAD, MIDDLE_OVERLOAD = 1.5, 1.12
# A flat top is also tried with these roll-offs, at the gate times when the lowest band makes these numbers of loops.
TRIED_ROLL_OFFS, TRIED_LOOPS = (0.25, 0.45, 0.62, 0.8), (2, 3, 4, 5, 7, 10)
# The best few of those are moved to the very bottom of their dips.
DIPS_TRIED = 6
# A power budget is also spent at these products of detuning and gate time, from barely adiabatic to clear of drift.
TRIED_DETUNING_CYCLES = (5.0, 7.0, 10.0, 14.0, 20.0)
# The gate times tried last, as multiples of the design's, the shortest first.
LAST_GATE_TIMES = (0.9, 0.96, 1.04)
# Where a schedule needs gates longer than its design's by this factor, it is made again for such gates.
ROOM_FOR_HARD_GATES = 1.06
# An interleaved order only saves slots. Where this many times the own order's fewest are allowed, the own order is the
# better: its hooks can be chosen, and its ancillas wait half as long.
ROOM_FOR_OWN_ORDER = 2
# The estimate cannot rank designs whose events are within this ratio, so both go on. The first one is the roughest.
CLOSE_FIRST_DESIGNS, CLOSE_DESIGNS = 1.3, 1.05
# A design that uses this much of a limit is held by it.
NEAR_A_LIMIT = 0.9
# At its ceiling, an e-fold of power is worth at least this share of the events, or the slots would not be balanced.
LEAST_WORTH_OF_POWER = 0.5
# Each doubling of the slots must save this much. At one power it means stronger gates too, which strain the model.
WORTH_TWICE_THE_SLOTS, WORTH_TWICE_THE_SLOTS_AT_ONE_POWER = 0.01, 0.05
# Left alone under a power budget, a few long gates would take five times the mean rate, far out of the Lamb-Dicke
# regime. A rate above so many times the mean pays so many times its excess.
STRONG_GATE, STRONG_SLOPE = 2.0, 3.0
# A slot that breaks a gate check is mended by at most so many exchanges of bands, each between bands this far apart.
MOST_EXCHANGES, EXCHANGE_REACHES = 8, (1, 2, 4, 8, 16)
# Failing that, the gate time grows by these factors in turn, and then the detuning. Most breaches are slight.
REPAIR_FACTORS = (1.02, 1.06, 1.12, 1.25, 1.4, 1.6, 2.0, 2.5, 3.2, 4.0, 6.0, 10.0)
# Power falls about as the gate time to this power, all frequencies scaling with it.
POWER_LAW = 1.25
