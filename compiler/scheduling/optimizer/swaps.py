"""Simulated annealing of a placement: swap two ions' qubits, for any cost between pairs of sites."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ....hardware.optics.stray_light import stray_light
from ....hardware.values import Floats, Ints
from ..sites import Sites
from . import tuning
from .annealing import State, below, helper, kernel, random_bits
from .gate_arrays import Problem
from .setting import Setting

_ONE, _QUANTILE_BITS = np.uint64(1), 10
_QUANTILES = (np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS
# The Metropolis rule accepts a rise of up to one of these many temperatures, drawn evenly.
_ALLOWED_RISES = -np.log(_QUANTILES)
# A swap is dropped before its stray light is costed, if that would have to save more than this many times its rms.
_LIGHTING_SPREADS = 3.0


class Arrangement(NamedTuple):
    """`node_on` is the inverse of `site_of`, and `destinations[site]` lists the sites to try from there.

    A try draws its place in that list from a row of `reaches`: an even one, or one that keeps near the start.
    """

    site_of: NDArray[np.uint16]
    node_on: NDArray[np.uint16]
    movable: NDArray[np.uint16]
    pinned: NDArray[np.bool_]
    destinations: NDArray[np.uint16]
    reaches: NDArray[np.uint8]
    node_costs: Floats  # Of each node's gates as they stand.

    @staticmethod
    def of(sites: Sites, start: Ints) -> "Arrangement":
        site_of = start.astype(np.uint16)
        pinned = np.isin(np.arange(len(sites.ions)), sites.pinned[:, 0])
        movable = np.flatnonzero(~pinned[: len(sites.node_of)]).astype(np.uint16)
        node_on = np.argsort(site_of).astype(np.uint16)
        destinations = _destinations(sites)
        reaches = (destinations.shape[1] * np.array([_QUANTILES, _QUANTILES**3])).astype(np.uint8)
        return Arrangement(site_of, node_on, movable, pinned, destinations, reaches, np.zeros(len(site_of)))


def _destinations(sites: Sites) -> NDArray[np.uint16]:
    """For each site, others at every scale of distance, so that some moves suit each temperature."""
    ions = sites.ions
    ranks = np.unique(np.geomspace(1, min(len(ions) - 1, max(200, len(ions) // 3)), 110).astype(int))
    return np.array([np.argsort(sites.device.distances_um(ion, ions), kind="stable")[ranks] for ion in ions], np.uint16)


class GateGraph(NamedTuple):
    """Each node's gates, in compressed rows: the other node, and which table of pair costs applies."""

    first_edge: NDArray[np.uint32]
    neighbours: NDArray[np.uint16]
    tables: NDArray[np.uint8]


def gate_graph(problem: Problem, table_of_gate: Ints, node_count: int) -> GateGraph:
    starts, ends = problem.nodes.ravel(), problem.nodes[:, ::-1].ravel()
    order = np.argsort(starts, kind="stable")
    first_edge = np.searchsorted(starts[order], np.arange(node_count + 1))
    tables = np.repeat(table_of_gate, 2)[order]
    return GateGraph(first_edge.astype(np.uint32), ends[order].astype(np.uint16), tables.astype(np.uint8))


class Lighting(NamedTuple):
    """Who sits beside whom. A node's beam puts `emitted_hz` of faults on the sites around it, in these shares.

    The pair costs take each such fault to fall on an average qubit, and `excess` is what a node counts for beyond that.
    """

    first_link: NDArray[np.uint32]
    sites: NDArray[np.uint16]
    outgoing: NDArray[np.float32]
    incoming: NDArray[np.float32]
    emitted_hz: NDArray[np.float32]
    excess: NDArray[np.float32]


def lighting_of(setting: Setting) -> Lighting:
    request, ions, severity = setting.request, setting.sites.ions, setting.severity
    shares, excess = sparse.csr_array((len(ions), len(ions))), np.zeros(len(ions), dtype=np.float32)
    if severity is not None and any(severity.bystanders.values()):
        light = stray_light(request.device, request.noise)[ions].power(2)
        shares = sparse.csr_array(light / np.maximum(light.sum(axis=1), 1e-300)[:, None])[:, ions]
        shares.data[shares.data < tuning.LEAST_SHARE_OF_SPILL] = 0
        excess[: len(severity.when_lit)] = severity.when_lit
        excess -= severity.when_lit.mean()
    both = sparse.csr_array(shares + 1j * shares.T)
    both.eliminate_zeros()
    outgoing, incoming = both.data.real.astype(np.float32), both.data.imag.astype(np.float32)
    links = both.indptr.astype(np.uint32), both.indices.astype(np.uint16)
    return Lighting(*links, outgoing, incoming, np.zeros(len(ions), dtype=np.float32), excess)


@helper
def _lighting_rise(lighting: Lighting, node_on: NDArray[np.uint16], here: np.uint64, there: np.uint64) -> float:
    """Around both sites of a swap. What the two do to each other hardly changes."""
    rise = np.float32(0)
    for site, partner_site in ((here, there), (there, here)):
        old, new = node_on[site], node_on[partner_site]
        more_emitted = lighting.emitted_hz[new] - lighting.emitted_hz[old]
        more_excess = lighting.excess[new] - lighting.excess[old]
        for link in range(np.uint64(lighting.first_link[site]), np.uint64(lighting.first_link[site + _ONE])):
            if lighting.sites[link] != partner_site:
                beside = node_on[lighting.sites[link]]
                rise += lighting.outgoing[link] * more_emitted * lighting.excess[beside]
                rise += lighting.incoming[link] * more_excess * lighting.emitted_hz[beside]
    return float(rise)


@helper
def _lighting_spread(lighting: Lighting, node_on: NDArray[np.uint16], destinations: NDArray[np.uint16]) -> float:
    """The rms of `_lighting_rise`, over swaps of nearest neighbours."""
    squares = 0.0
    for site in range(len(node_on)):
        squares += _lighting_rise(lighting, node_on, np.uint64(site), np.uint64(destinations[site, 0])) ** 2
    return float(np.sqrt(squares / len(node_on)))


@kernel
def anneal_sites(
    arrangement: Arrangement,
    graph: GateGraph,
    pair_costs: NDArray[np.float32],
    lighting: Lighting,
    temperatures: Floats,
    turns: int,
    tries: int,
    state: State,
) -> None:
    """At each temperature, so many nodes in turn each try some swaps. An edge costs `pair_costs[table, site, site]`.

    Most tries fail, so the way to failure has one random number, unsigned indices, and no branch that is hard to guess.
    """
    site_of, node_on, movable, pinned, destinations, reaches, node_costs = arrangement
    first_edge, neighbours, tables = graph
    lit_margin = _LIGHTING_SPREADS * _lighting_spread(lighting, node_on, destinations)
    for index in range(len(site_of)):
        node_costs[index] = 0.0
        for edge in range(first_edge[index], first_edge[index + 1]):
            node_costs[index] += pair_costs[tables[edge], site_of[index], site_of[neighbours[edge]]]
    for turn in range(len(temperatures) * turns):
        temperature, node = temperatures[turn // turns], np.uint64(movable[below(state, len(movable))])
        first, last = np.uint64(first_edge[node]), np.uint64(first_edge[node + _ONE])
        for _ in range(tries):
            bits, here = random_bits(state), np.uint64(site_of[node])
            # Half of the tries aim close to one of the node's partners, which mends long gates far sooner.
            aimed = _field(bits, 63, 1) & np.uint64(first < last)
            partner = neighbours[aimed * (first + (_field(bits, 51, 12) * (last - first) >> np.uint64(12)))]
            around = site_of[aimed * partner + (_ONE - aimed) * node]
            there = np.uint64(destinations[around, reaches[aimed, _field(bits, 41, _QUANTILE_BITS)]])
            allowed, other = temperature * _ALLOWED_RISES[_field(bits, 31, _QUANTILE_BITS)], np.uint64(node_on[there])
            # The tables are symmetric, and are read along the rows that the last try read.
            own_cost = other_cost = np.float32(0)
            for edge in range(first, last):
                site = np.uint64(site_of[neighbours[edge]])
                own_cost += pair_costs[tables[edge], here if site == there else site, there]
            for edge in range(np.uint64(first_edge[other]), np.uint64(first_edge[other + _ONE])):
                site = np.uint64(site_of[neighbours[edge]])
                other_cost += pair_costs[tables[edge], here, there if site == here else site]
            rise = own_cost + other_cost - node_costs[node] - node_costs[other]
            if rise > allowed + lit_margin or pinned[other] or other == node:
                continue
            if lit_margin and rise + _lighting_rise(lighting, node_on, here, there) > allowed:
                continue
            site_of[node], site_of[other] = there, here
            for mover, old, new in ((node, here, there), (other, there, here)):
                node_on[new] = mover
                for edge in range(np.uint64(first_edge[mover]), np.uint64(first_edge[mover + _ONE])):
                    table, site = tables[edge], np.uint64(site_of[neighbours[edge]])
                    node_costs[neighbours[edge]] += pair_costs[table, site, new] - pair_costs[table, site, old]
            node_costs[node], node_costs[other] = own_cost, other_cost


@helper
def _field(bits: np.uint64, lowest: int, width: int) -> np.uint64:
    return (bits >> np.uint64(lowest)) & np.uint64((1 << width) - 1)
