"""The ions that follow a flip in mid-pulse: as tables for the annealers, and as a mean for choosing a design.

Most followers belong to a slot's long gates, which lie in neighbouring low bands and are coupled over tens of
micrometres. So every pair of ions counts, but only between bands that are near each other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....hardware import Device
from ....hardware.faults.candidates import ListedPairs
from ....hardware.faults.mid_pulse import further_flips, mean_square_overlaps
from ....hardware.values import Floats, Ints
from . import tuning
from .annealing import helper, kernel
from .costs import Costs, interpolation
from .crosstalk import sampled_bands
from .setting import Setting

Singles = NDArray[np.float32]

# Scattering causes most flips, and comes as the envelope.
_LIGHT_POWER = 1
_COUPLING_BANDS = 8
# Random pairs of ions are averaged in groups, by the rank of their coupling. The few strongest have small groups.
_GROUP_STARTS, _RANDOM_PAIRS = np.array([0, 2, 6, 14, 30, 62, 126, 254]), 512


class BurstTables(NamedTuple):
    """Couplings are in units of a band's `angle_per_mode` of length 1, and `by_band` has that length.

    Errors of motional phase couple gates in neighbouring bands by the same angle as a burst does. `neighbours_error` is
    that crosstalk for each square of the angle, so that the choice of slots can avoid it too.
    """

    nodes: Ints
    squared_coupling: Singles  # [sampled band, node, node]
    sample: Ints  # The sampled band nearest to the middle of two bands, by the sum of their numbers.
    overlaps: Singles  # [band, other band]: `mean_square_overlaps`, or 0 where they are too far apart to count.
    by_band: Singles  # [gate, band] = (squared Rabi rate times the length, error if an ion followed one end's flips).
    neighbours_error: float = 0.0

    def before_banding(self, gates: Ints) -> "BurstTables":
        """For gates in this order, whose bands are known only roughly. Two that want one band will be neighbours."""
        count = len(self.overlaps)
        apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        means = np.bincount(apart.ravel(), self.overlaps.ravel()) / np.bincount(apart.ravel())
        overlaps = means[np.minimum(np.maximum(apart, 1), count - 1)].astype(np.float32)
        return self._replace(nodes=self.nodes[gates], overlaps=overlaps, by_band=self.by_band[gates])


def burst_tables(setting: Setting, site_of: Ints, costs: Costs) -> BurstTables:
    """They have no sampled band where the noise has no bursts."""
    nodes, band_count = setting.problem.nodes, costs.rabi_hz.shape[1]
    if costs.flips is None:
        unused = np.zeros((len(nodes), 1, 2), np.float32)
        return BurstTables(nodes, unused[:0], np.zeros(0, np.int64), np.zeros((1, 1), np.float32), unused)
    vectors, per_mode = (
        setting.request.device.modes.vectors[setting.sites.ions[site_of]],
        setting.response.angle_per_mode,
    )
    lengths, samples = np.linalg.norm(per_mode, axis=1), sampled_bands(band_count, len(vectors) ** 2, _COUPLING_BANDS)
    squares = [np.float32((vectors * (per_mode[band] / lengths[band]) @ vectors.T) ** 2) for band in samples]
    bands, overlaps = np.arange(band_count), mean_square_overlaps(setting.plan.unit_drives[:band_count], _LIGHT_POWER)
    by_coupling = setting.response.between_bands.by_coupling
    between_neighbours = np.diagonal(by_coupling, 1) / (lengths[1:] * lengths[:-1])
    return BurstTables(
        nodes,
        np.array(squares),
        np.abs(np.arange(2 * band_count)[:, None] - 2 * samples).argmin(axis=1),
        (overlaps * (np.abs(bands[:, None] - bands) <= tuning.BURST_REACH)).astype(np.float32, "C"),
        np.stack([costs.rabi_hz**2 * lengths, setting.follower_weight * costs.flips / 2], axis=-1).astype(
            np.float32, "C"
        ),
        setting.crosstalk_weight * float(between_neighbours.sum()) / max(band_count - 1, 1),
    )


@helper
def bursts_with(tables: BurstTables, others: Ints, count: int, band_of: Ints, gate: int) -> float:
    """The error of the bursts, in either direction, between a gate and the first `count` of the others."""
    nodes, squared_coupling, sample, overlaps, by_band, neighbours_error = tables
    band, total = np.uint64(band_of[gate]), 0.0
    for place in range(count):
        other = np.uint64(others[place])
        there = np.uint64(band_of[other])
        if overlaps[band, there] > 0 and others[place] != gate:
            scale = by_band[gate, band, 0] * by_band[other, there, 0] * overlaps[band, there]
            middle, followers, squares = np.uint64(sample[band + there]), np.float32(0), np.float32(0)
            for ends in range(4):
                first, second = np.uint64(nodes[gate, ends // 2]), np.uint64(nodes[other, ends % 2])
                small = scale * squared_coupling[middle, first, second]
                squares += small
                # Within an eighth of `further_flips`, and several times as fast.
                followers += small / np.sqrt(np.float32(1) + np.float32(4) * small * small)
            total += (by_band[gate, band, 1] + by_band[other, there, 1]) * followers
            if abs(band_of[gate] - band_of[others[place]]) <= 1:
                total += neighbours_error * squares / overlaps[band, there]
    return total


@kernel
def bursts_among(tables: BurstTables, gates: Ints, band_of: Ints) -> float:
    """The error of all the bursts of a slot."""
    total = 0.0
    for place in range(len(gates) if len(tables.sample) else 0):
        total += bursts_with(tables, gates, place, band_of, gates[place])
    return total


def random_pairs_among(device: Device, ions: Ints) -> ListedPairs:
    """At even steps of distance among many, so that the few near ones are there in their right number."""
    distinct, rng = np.unique(ions), np.random.default_rng(0)
    first, apart = rng.integers([0, 1], len(distinct), (16 * _RANDOM_PAIRS, 2)).T
    pairs = distinct[np.column_stack([first, (first + apart) % len(distinct)])]
    by_distance = np.argsort(device.distances_um(*pairs.T), kind="stable")
    return ListedPairs(device.modes.vectors, pairs[by_distance[8::16]], cached=True)


def mean_bursts(setting: Setting, couplings: Floats, sampled: Ints, gates: Costs, band_of: Ints) -> float:
    """The error of the bursts between all these gates in different bands, if they shared a slot on random ions.

    `couplings[pair, band]` are the angles of `random_pairs_among` for Rabi rates of 1 Hz, in the `sampled` bands.
    """
    assert gates.flips is not None
    bands, place, counts = np.unique(band_of, return_inverse=True, return_counts=True)
    sizes = np.diff(_GROUP_STARTS, append=len(couplings))
    in_groups = np.sqrt(np.add.reduceat(np.sort(couplings**2, axis=0)[::-1], _GROUP_STARTS) / sizes[:, None])
    rabi_hz = np.sqrt(np.bincount(place, gates.rabi_hz**2) / counts)
    overlaps = mean_square_overlaps(setting.plan.unit_drives[bands], _LIGHT_POWER) * (bands[:, None] != bands)
    angles_rad = (in_groups @ interpolation(sampled, bands).T)[:, None] * np.outer(rabi_hz, rabi_hz)
    chances = np.average(further_flips(angles_rad, overlaps), axis=0, weights=sizes)
    return setting.follower_weight * float(np.bincount(place, gates.flips) @ chances @ (2 * counts))
