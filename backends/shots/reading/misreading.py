"""Noticing bits that were read in the wrong way, and naming the options under which the detectors fall quiet.

Every reading is tried on the same shots, and one is advised only if it is quieter, so advice never goes in a circle.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np
from scipy import sparse

from ....files.errors import InputError
from ....hardware.values import Floats, Ints
from ...wording import counted
from ..record import Order, Reading, ShotBatch
from ..signatures import Signatures
from .shot_source import ShotSource

# A detector that is read wrongly fires in half the shots or in all; one that works, in far fewer.
_SENSELESS, _SENSIBLE = 0.35, 0.2
_FEWEST_SHOTS, _TRIAL_SHOTS = 30, 2000
# Another reading is better if it gains this many standard errors, shot by shot.
_LEAST_DEVIATIONS = 5.0
_MOST_STEPS = 10**8
_FEWEST_FAILURES = 10


def misreading(shots: ShotSource, known: Signatures, expected: Floats) -> str | None:
    """Refuse shots that make sense only in another reading. If they merely make more, return that doubt."""
    if len(shots) < _FEWEST_SHOTS or not len(expected):
        return None
    count = min(len(shots), _TRIAL_SHOTS, max(_FEWEST_SHOTS, shots.at_once))
    trial = np.random.default_rng(0).choice(len(shots), count, replace=False)
    given = shots.batch(trial)
    rates, firings = given.events.mean(axis=0), given.events.sum(axis=1)
    senseless = rates > _SENSELESS
    complaint = (
        f"{shots.name}: {senseless.sum():,} of {counted(len(rates), 'detector')} fire in over {_SENSELESS:.0%} of "
        "the shots"
    )
    others = ((other, shots.batch(trial, other)) for other in _other_readings(shots))
    quieter = [(other, batch) for other, batch in others if _is_less(batch.events.sum(axis=1), firings)]
    quieter.sort(key=lambda pair: (pair[1].events.sum(), len(_changes(shots.reading, pair[0]))))
    for other, batch in quieter:
        advice, other_rates = " and ".join(_changes(shots.reading, other)), batch.events.mean(axis=0)
        cured, spoilt = other_rates[senseless] < _SENSIBLE, other_rates[~senseless] > _SENSELESS
        if spoilt.sum() > cured.sum() / 10:
            continue
        # A stuck or inverted ion also fires its detectors, and its results can look quiet as detection events.
        if other.events and not _needs_fewer_faults(batch, given, known, shots.reader.observables):
            continue
        if 2 * cured.sum() > len(cured) and (not other.events or 2 * len(cured) > len(rates)):
            rate = np.median(other_rates[senseless])
            raise InputError(f"{complaint}, but {advice} those fire in {rate:.1%}. Decode again that way.")
        if not senseless.any() and _needs_fewer_faults(batch, given, known, shots.reader.observables):
            return (
                f"The shots seem to be read wrongly: detectors fire in {rates.mean():.1%} of them, but {advice} in "
                f"{other_rates.mean():.1%}, and fewer faults explain them. Decode again that way."
            )
    if senseless.any() and not shots.length_is_certain and rates.mean() > max(_SENSIBLE, 2 * expected.mean()):
        if shots.doubts:  # Missing sweep bits would explain it.
            return None
        raise InputError(
            f"{complaint}, and this format does not say how long a shot is. The program makes "
            f"{shots.length.bits:,} {shots.length.noun} in a shot. If the shots are really its own, save them in the "
            "01 format, whose length can be checked."
        )
    return None


def _other_readings(shots: ShotSource) -> Iterator[Reading]:
    """Those that take as many bits, and that the other options allow."""
    record, both = shots.reader.record, (False, True)
    if shots.has_observables_apart:
        yield shots.reading._replace(last_bit_first=not shots.reading.last_bit_first)
        return
    orders: list[Order] = ["raw"] if shots.photons else ["record", "raw"]
    with suppress(InputError):  # A program that no pulse format can play has no detection windows.
        orders += ["windows", "frames"] if record.width("frames") else []
    orders = [order for order in orders if record.width(order) == shots.length.bits]
    corrections = both if record.corrections else (shots.reading.corrected,)
    for order, corrected, backwards, inverted in product(orders, corrections, both, both):
        yield Reading(order, corrected, backwards, inverted)
    could_be_events = len(record.detectors) + record.observable_count == shots.length.bits
    if could_be_events and shots.photons is None and not shots.has_sweep_bits:
        yield from (Reading(last_bit_first=backwards, events=True) for backwards in both)


def _changes(given: Reading, other: Reading) -> list[str]:
    """What to do to the command, such as "without --corrected"."""
    words = [f"with --order {other.order}"] if other.order != given.order else []
    for name, meaning in (
        ("corrected", ""),
        ("last_bit_first", " (the other bit order)"),
        ("inverted", " (0 and 1 exchanged)"),
        ("events", " (detection events, and then the observables)" * other.events),
    ):
        if (wanted := getattr(other, name)) != getattr(given, name):
            words.append(f"{'with' if wanted else 'without'} --{name.replace('_', '-')}{meaning}")
    return words


def _is_less(counts: Ints, than: Ints) -> bool:
    gains = than - counts
    return bool(gains.sum() > _LEAST_DEVIATIONS * np.sqrt(gains @ gains))


def _needs_fewer_faults(other: ShotBatch, given: ShotBatch, known: Signatures, observables: list[int]) -> bool:
    """Quiet alone proves little: a misread result is a single 1, and fires two detectors."""
    effects = sparse.vstack([known.flips, known.observables.tocsr()[observables]], format="csc", dtype=np.int16)
    steps = max(1, effects.shape[1]) * (1 + given.events.sum(axis=1).mean())
    count = max(_FEWEST_SHOTS, int(_MOST_STEPS / steps))
    return _is_less(*(_fault_counts(batch, count, effects) for batch in (other, given)))


def _fault_counts(batch: ShotBatch, count: int, effects: sparse.csc_array) -> Ints:
    """For each shot, roughly the fewest faults that give it: the one that explains most, again and again."""
    flips = batch.flips ^ (batch.flips.mean(axis=0) > 0.5)  # Another logical state is no fault.
    left = np.hstack([batch.events, flips])[:count].astype(np.int16)
    faults, sizes, active = np.zeros(len(left), np.int64), np.diff(effects.indptr), np.arange(len(left))
    while len(active) and len(sizes):
        gains = 2 * (left[active] @ effects) - sizes
        helps = gains.max(axis=1) > 0
        active, best = active[helps], gains.argmax(axis=1)[helps]
        left[active] ^= effects[:, best].T.toarray()
        faults[active] += 1
    return faults + 2 * left.sum(axis=1)  # What no single fault lessens takes two at least.


def missing_observables(failures: int, flipped: int, source: ShotSource) -> str | None:
    """In `b8`, `hits` and `dets`, detection events alone pass for events whose observables are never `flipped`."""
    if not source.reading.events or source.has_observables_apart or flipped or failures < _FEWEST_FAILURES:
        return None
    return (
        f"No observable is ever flipped in {source.name}, although the detection events call for it in {failures:,} "
        "shots. If the flips are in another file, pass --observables in place of --events."
    )


def other_logical_state(wrong: Ints, shots: int, source: ShotSource) -> str | None:
    """`wrong` counts the shots in which each observable is wrong after decoding."""
    opposite = wrong - shots / 2 > max(_LEAST_DEVIATIONS * np.sqrt(shots) / 2, 0.05 * shots)
    if not opposite.any():
        return None
    state, changed = source.logical_state.copy(), np.array(source.reader.observables)[opposite]
    state[changed] ^= True
    advice = f"pass --logical-state {''.join(map(str, state.astype(int)))}" if state.any() else "omit --logical-state"
    return (
        f"Observable {changed[0]} is wrong in {wrong[opposite][0] / shots:.1%} of the decoded shots, so the other "
        f"logical state fits. If that was prepared, {advice}. If not, the data ions' results may be inverted."
    )
