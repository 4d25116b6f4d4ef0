"""Slots balanced together: gates move between slots until all need the same power, in orders that avoid bad hooks.

A move exchanges an alternating chain of gates between two slots, so no qubit is ever used twice. A slot is costed by
giving its gates the bands in the order of their relaxed assignment, which is nearly what the true assignment does.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hardware.values import Floats, Ints
from . import tuning
from .annealing import State, accepts, below, helper, kernel, new_state, peak_penalty, soft_peak, uniform
from .burst_costs import BurstTables, bursts_with
from .costs import Costs, Goal
from .gate_arrays import Problem


class _Precedence(NamedTuple):
    """Lists of lists are stored flat, with the start of each. Gates are numbered by their relaxed band."""

    windows: Ints
    first_link: Ints
    links: Ints  # Rows (other gate, 1 if it must come later or -1 if earlier).


class _Visits(NamedTuple):
    first_gate: Ints
    gates: Ints
    first_hook: Ints
    hook_costs: Floats
    wait_price: float


class _Layout(NamedTuple):
    """Helpers are given only the part that they need, which makes them quicker to compile."""

    nodes: Ints
    precedence: _Precedence
    visits_of: Ints  # For each gate, the visits of its two qubits, or -1.
    visits: _Visits
    by_band: NDArray[np.float32]  # [gate, band] = (Rabi rate, side cost).
    floors: Ints
    bursts: BurstTables
    relaxed_bands: Ints
    error_price: float


class _Work(NamedTuple):
    """The slots as they stand, and room for the move under trial."""

    busy: NDArray[np.int32]  # [slot, node]: its gate, or -1.
    members: Ints
    sizes: Ints
    powers: Floats
    sides: Floats
    visit_costs: Floats
    chain: Ints
    trial: Ints
    touched: Ints
    touched_costs: Floats


def balance(
    problem: Problem, costs: Costs, relaxed_bands: Ints, hooks: dict[int, Floats], bursts: BurstTables, goal: Goal,
    effort: float, rng: np.random.Generator,
) -> Ints:  # fmt: skip
    """The slot of each gate. `hooks[qubit][mask]` is the penalty of a hook after just those gates of a visit."""
    count, capacity = costs.rabi_hz.shape
    gates = np.lexsort((-costs.rabi_hz[:, 0], relaxed_bands))
    number = np.argsort(gates)
    typical_hz = goal.typical_hz(costs.at(relaxed_bands))
    by_band = np.stack([goal.power_weight * costs.rabi_hz, costs.side_hz(goal)], axis=-1)[gates]
    floors = (tuning.BAND_FLOOR_FRACTION * by_band.sum(axis=-1).argmin(axis=1)).astype(np.int64)

    earlier, later = number[problem.order.T]
    owners = np.concatenate([earlier, later])
    links = np.column_stack([np.concatenate([later, earlier]), np.repeat([1, -1], len(earlier))])
    order = np.argsort(owners, kind="stable")
    visits_of = np.full((count, 2), -1)
    for visit, (_, members) in enumerate(problem.visits):
        visits_of[number[members], (visits_of[number[members], 0] >= 0).astype(int)] = visit
    tables = [hooks.get(qubit, np.zeros(0)) for qubit, _ in problem.visits]
    visits = _Visits(
        np.cumsum([0, *(len(members) for _, members in problem.visits)]),
        number[np.concatenate([np.zeros(0, dtype=np.int64), *(members for _, members in problem.visits)])],
        np.cumsum([0, *map(len, tables)]),
        tuning.HOOK_PRICE * typical_hz * np.concatenate([np.zeros(0), *tables]),
        float(goal.wait_price_hz),
    )
    precedence = _Precedence(problem.windows[gates], np.searchsorted(owners[order], np.arange(count + 1)), links[order])
    layout = _Layout(
        problem.nodes[gates], precedence, visits_of, visits, by_band.astype(np.float32, "C"), floors,
        bursts.before_banding(gates), relaxed_bands[gates], float(goal.error_price_hz),
    )  # fmt: skip
    slot_of, cooling = problem.start_slots[gates], tuning.BALANCING
    choice = np.sqrt((np.diff(problem.windows).mean() + 1) / tuning.USUAL_WINDOW)
    steps = ceil(effort * cooling.steps(round(count * np.clip(choice, 1, tuning.MOST_STEPS_FOR_WINDOWS))))
    temperatures = np.geomspace(cooling.hot * typical_hz, cooling.cold * typical_hz, cooling.temperatures)
    sharpness = np.geomspace(*tuning.BALANCING_SHARPNESS, cooling.temperatures)
    work = _Work(
        busy=np.full((problem.slot_count, problem.nodes.max() + 1), -1, dtype=np.int32),
        members=np.zeros((problem.slot_count, capacity), dtype=np.int64),
        sizes=np.zeros(problem.slot_count, dtype=np.int64),
        powers=np.zeros(problem.slot_count),
        sides=np.zeros(problem.slot_count),
        visit_costs=np.zeros(len(problem.visits)),
        chain=np.zeros(tuning.LONGEST_CHAIN + 1, dtype=np.int64),
        trial=np.zeros((2, capacity + tuning.LONGEST_CHAIN), dtype=np.int64),
        touched=np.zeros(2 * tuning.LONGEST_CHAIN, dtype=np.int64),
        touched_costs=np.zeros(2 * tuning.LONGEST_CHAIN),
    )
    _anneal(layout, work, slot_of, temperatures, sharpness, steps, tuning.HOPELESS_RISE, new_state(rng))
    return slot_of[number]


@kernel
def _anneal(
    layout: _Layout, work: _Work, slot_of: Ints, temperatures: Floats, sharpness: Floats, steps: int, hopeless: float,
    state: State,
) -> None:  # fmt: skip
    nodes, precedence, visits_of, visits, by_band, floors, bursts, relaxed_bands, price = layout
    busy, members, sizes, powers, sides, visit_costs, chain, trial, touched, touched_costs = work
    count, (slot_count, capacity), windows = len(nodes), members.shape, precedence.windows
    for gate in range(count):
        slot = slot_of[gate]
        busy[slot, nodes[gate, 0]] = busy[slot, nodes[gate, 1]] = members[slot, sizes[slot]] = gate
        sizes[slot] += 1
    for slot in range(slot_count):
        powers[slot], sides[slot] = _slot_cost(by_band, floors, members[slot], sizes[slot])
    for visit in range(len(visit_costs)):
        visit_costs[visit] = _visit_cost(visits, slot_of, visit)

    for stage in range(len(temperatures)):
        temperature = temperatures[stage]
        for step in range(steps):
            if step % (20 * slot_count) == 0:
                level, width = soft_peak(powers, sharpness[stage])
            gate = below(state, count)
            here = slot_of[gate]
            reach = 1 + int((windows[gate, 1] - windows[gate, 0]) * uniform(state) ** 2)
            there = here + (reach if uniform(state) < 0.5 else -reach)
            if not windows[gate, 0] <= there <= windows[gate, 1]:
                continue
            length, net = _exchange_chain(nodes, busy, slot_of, gate, here, there, chain)
            accepted, rise, changed = False, np.inf, 0
            size_here, size_there = sizes[here] - net, sizes[there] + net
            fits = 1 <= size_here <= capacity and 1 <= size_there <= capacity
            if fits and length < len(chain) and _in_order(precedence, slot_of, chain, length):
                rise, changed = 0.0, _list_visits(visits_of, chain, length, touched)
                for index in range(changed):
                    touched_costs[index] = _visit_cost(visits, slot_of, touched[index])
                    rise += touched_costs[index] - visit_costs[touched[index]]
            if rise <= hopeless * temperature:
                _list_gates(members[here], sizes[here], slot_of, here, chain, length, trial[0])
                _list_gates(members[there], sizes[there], slot_of, there, chain, length, trial[1])
                power_here, side_here = _slot_cost(by_band, floors, trial[0], size_here)
                power_there, side_there = _slot_cost(by_band, floors, trial[1], size_there)
                rise += side_here + side_there - sides[here] - sides[there]
                rise += peak_penalty(power_here, level, width) - peak_penalty(powers[here], level, width)
                rise += peak_penalty(power_there, level, width) - peak_penalty(powers[there], level, width)
                if len(bursts.sample) and rise <= hopeless * temperature:
                    for turn in range(2 * length):  # Each gate of the chain, in the slot that it leaves and enters.
                        mover = chain[turn // 2]
                        side, left = int(slot_of[mover] == there), here + there - slot_of[mover]
                        others = trial[side] if turn % 2 else members[left]
                        size = (size_there if side else size_here) if turn % 2 else sizes[left]
                        rise += (2 * (turn % 2) - 1) * price * bursts_with(bursts, others, size, relaxed_bands, mover)
                accepted = accepts(state, rise, temperature)
            for link in range(length):
                mover = chain[link]
                old = here + there - slot_of[mover]
                if accepted:
                    busy[old, nodes[mover, 0]] = busy[old, nodes[mover, 1]] = -1
                else:
                    slot_of[mover] = old
            if accepted:
                for link in range(length):
                    mover = chain[link]
                    busy[slot_of[mover], nodes[mover, 0]] = busy[slot_of[mover], nodes[mover, 1]] = mover
                for index in range(changed):
                    visit_costs[touched[index]] = touched_costs[index]
                sizes[here], sizes[there] = size_here, size_there
                powers[here], sides[here], powers[there], sides[there] = power_here, side_here, power_there, side_there
                for rank in range(max(size_here, size_there)):
                    members[here, rank], members[there, rank] = trial[0, rank], trial[1, rank]


@helper
def _exchange_chain(
    nodes: Ints, busy: NDArray[np.int32], slot_of: Ints, gate: int, here: int, there: int, chain: Ints
) -> tuple[int, int]:
    """Send the gate across, and in turn each gate that is in the way. Gives the length and the net number sent."""
    chain[0], slot_of[gate] = gate, there
    length, net, done = 1, 1, 0
    while done < length:
        mover = chain[done]
        done += 1
        for end in range(2):
            blocker = busy[slot_of[mover], nodes[mover, end]]
            if blocker >= 0 and slot_of[blocker] == slot_of[mover] and length < len(chain):
                chain[length], slot_of[blocker] = blocker, here + there - slot_of[blocker]
                length += 1
                net += 1 if slot_of[blocker] == there else -1
    return length, net


@helper
def _in_order(precedence: _Precedence, slot_of: Ints, chain: Ints, length: int) -> bool:
    windows, first_link, links = precedence
    for index in range(length):
        gate = chain[index]
        if not windows[gate, 0] <= slot_of[gate] <= windows[gate, 1]:
            return False
        for link in range(first_link[gate], first_link[gate + 1]):
            if (slot_of[links[link, 0]] - slot_of[gate]) * links[link, 1] <= 0:
                return False
    return True


@helper
def _list_gates(members: Ints, count: int, slot_of: Ints, slot: int, chain: Ints, length: int, merged: Ints) -> None:
    """The slot's gates after the move, in order."""
    size = 0
    for rank in range(count):
        gate = merged[np.uint64(size)] = members[rank]
        size += slot_of[np.uint64(gate)] == slot
    for index in range(length):
        gate = chain[index]
        if slot_of[gate] == slot:
            rank = size
            while rank and merged[rank - 1] > gate:
                merged[rank] = merged[rank - 1]
                rank -= 1
            merged[rank] = gate
            size += 1


@helper
def _slot_cost(by_band: NDArray[np.float32], floors: Ints, gates: Ints, size: int) -> tuple[float, float]:
    power = side = 0.0
    band, top = -1, by_band.shape[1] - 1
    for rank in range(size):
        gate = np.uint64(gates[rank])
        band = min(max(band + 1, floors[gate]), top)
        power += by_band[gate, np.uint64(band), 0]
        side += by_band[gate, np.uint64(band), 1]
    return power, side


@helper
def _list_visits(visits_of: Ints, chain: Ints, length: int, touched: Ints) -> int:
    """Those that the chain's gates belong to, each once. Gives their number."""
    count = 0
    for end in range(2 * length):
        visit = touched[count] = visits_of[chain[end // 2], end % 2]
        fresh = visit >= 0
        for index in range(count):
            fresh &= touched[index] != visit
        count += fresh
    return count


@helper
def _visit_cost(visits: _Visits, slot_of: Ints, visit: int) -> float:
    """The ancilla's waiting, and the hook that each of its gates leaves open."""
    first_gate, gates, first_hook, hook_costs, wait_price = visits
    start, stop = first_gate[visit], first_gate[visit + 1]
    first = last = slot_of[gates[start]]
    cost = 0.0
    for index in range(start, stop):
        slot = slot_of[np.uint64(gates[index])]
        first, last = min(first, slot), max(last, slot)
        if first_hook[visit] < first_hook[visit + 1]:
            done = 0
            for other in range(stop - start):
                done |= (slot_of[np.uint64(gates[np.uint64(start + other)])] <= slot) << other
            cost += hook_costs[first_hook[visit] + done]
    return cost + wait_price * (last - first)
