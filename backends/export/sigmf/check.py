"""Exported samples against the program, by demodulating them and integrating the ions' motion numerically.

The manifest and the SigMF metadata are held to the sequence tables too: a lab may load a pulse by its `sample_start`,
and never look at the sequence.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from math import isclose, remainder, tau
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ....files.errors import InputError
from ....files.listing import MANIFEST
from ....files.text import read_text
from ....hardware.optics.cancellation import cancels_spill
from ....ir import PulseProgram
from ..selection import Selection
from ..sequence.events import Gates, Rotations, Window
from ..sequence.timeline import Timeline
from .cards import Card, Converter, Piece, Signal, cards_and_pieces
from .exporter import converter_and_timeline
from .findings import SampleCheck
from .manifest import LISTS, Entry, Played, annotations, played_by
from .playback import Manifest, Mismatch, Playback, read_manifest

if TYPE_CHECKING:
    from .pulse_check import Column, PulseChecker
# Every version of the manifest has these. Other keys are compared where they are given.
_PLACE = ("recording", "column", "sample_start", "sample_count", "start_s")


def check_samples(
    program: PulseProgram, path: str | Path, *, progress: Callable[[float], object] | None = None
) -> SampleCheck:
    """Play the sigmf export in this folder as its cards would, and compare what the ions would do with the program.

    Wrong samples and tables are the result's `problems`. A folder without a readable manifest raises `InputError`.

    Args:
        program: The program that the samples should play.
        path: The export's folder, or its manifest.
        progress: Is given the fraction that is done.
    """
    from .pulse_check import PulseChecker

    folder = Path(path).parent if Path(path).name == MANIFEST else Path(path)
    manifest = read_manifest(folder / MANIFEST)
    checker = PulseChecker(program)
    try:
        program.validate()
        selection = Selection.of(program, ions=manifest.selection.ions, slots=manifest.selection.slots)
        converter, timeline = converter_and_timeline(
            program, selection, manifest.signal == "baseband", manifest.sample_rate_hz
        )
        _play(checker, folder, manifest, _calibrated(converter, manifest), timeline, progress)
    except (InputError, Mismatch) as error:
        checker.problems.append(f"These cannot be this program's samples. {error}")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read it ({error.strerror}). Check the folder.") from error
    return checker.result()


def _calibrated(converter: Converter, manifest: Manifest) -> Converter:
    """The manifest's full scale counts only where the device has none. All else that it says must be the device's."""
    device = converter.device
    if manifest.full_scale_code != converter.full_scale_code:
        raise Mismatch(f"Full scale is code {manifest.full_scale_code}; the device's is {converter.full_scale_code}.")
    if device.calibration.full_scale_rabi_hz is None and manifest.channels:
        device = device.replace(calibration={"full_scale_rabi_hz": manifest.channels[0].full_scale_rabi_hz})
    if manifest.cancels_spill and not cancels_spill(device):
        raise Mismatch("They have light that cancels spill, and the program's device asks for none.")
    return replace(converter, device=device, cancels_spill=manifest.cancels_spill)


def _require_channels(converter: Converter, manifest: Manifest, cards: Iterable[Card]) -> None:
    device = converter.device
    stated = {(channel.ion, channel.recording, channel.column): channel for channel in manifest.channels}
    for card in cards:
        for column, ion in enumerate(card.columns):
            if isinstance(ion, int) and not (
                (channel := stated.get((ion, card.name, column)))
                and isclose(channel.carrier_hz, device.carriers_hz[ion], rel_tol=1e-14)
                and isclose(channel.full_scale_rabi_hz, converter.full_scale_hz(ion), rel_tol=1e-9)
            ):
                raise Mismatch(f"{MANIFEST} does not give ion {ion} the device's channel, carrier and full scale.")
    for channel in manifest.channels:
        for key, value in device.beams.geometry(channel.ion % device.ion_count).items():
            if getattr(channel, key) != value:
                raise Mismatch(
                    f"They are for beams.{key} {getattr(channel, key)!r:.20} on ion {channel.ion}, and the device has "
                    f"{value!r}."
                )


def _other_delays(converter: Converter, manifest: Manifest) -> Iterator[str]:
    """The samples are still played, through the device's delays, to show what the difference does."""
    for channel in manifest.channels:
        delay_s = converter.device.delays_s[channel.ion % converter.device.ion_count]
        if not isclose(channel.delay_s, delay_s, abs_tol=1e-15):
            yield (
                f"The samples make up for a delay of {channel.delay_s * 1e9:.6g} ns on ion {channel.ion}, and "
                f"calibration.delay is {delay_s * 1e9:.6g} ns. Export again."
            )
            return


def _play(
    checker: "PulseChecker",
    folder: Path,
    manifest: Manifest,
    converter: Converter,
    timeline: Timeline,
    progress: Callable[[float], object] | None,
) -> None:
    cards, players = cards_and_pieces(converter, timeline), []
    _require_channels(converter, manifest, cards)
    checker.problems += _other_delays(converter, manifest)
    if cancels_spill(converter.device) and not converter.cancels_spill:
        checker.problems.append(
            "The samples have no cancelling light, so the ions that calibration.spill lists are not dark. Export "
            "with it, or set calibration.cancel_spill to false and recalibrate, so that `verify` counts that light."
        )
    for card, pieces in cards.items():
        try:
            players.append((Playback(folder, manifest, card, converter, timeline), pieces))
        except Mismatch as mismatch:
            checker.problems.append(f"{card.name} {mismatch}")
    if extra := {entry.recording for entry in manifest.cards} - {card.name for card in cards}:
        checker.problems.append(f"{MANIFEST} lists {min(extra)!r:.40}, for which the program has no use.")
    table = folder / "corrections.csv"
    if timeline.corrections and not (table.is_file() and read_text(table, max_bytes=2**31) == timeline.corrections):
        checker.problems.append(f"{table.name} is missing, or is not the table for the program's feedback.")
    carriers_hz = {converter.carrier_hz(ion) for ion in timeline.ions}
    done, total = 0, sum(event.ticks for event in timeline.events)
    for number, section in enumerate(timeline.sections):
        place = f"Section {number}, before any slot"
        for index, event in enumerate(section):
            here = f"Slot {event.slot}" if isinstance(event, Gates) else place
            columns = (
                column
                for player, pieces in players
                for column in _read(checker.problems, player, pieces[number][index], (number, index), here, converter)
            )
            if isinstance(event, Gates | Rotations) and event.pulses:
                checker.event(converter, event, carriers_hz, columns, here)
            else:
                list(columns)  # None has a pulse, and reading them checks that they are silent.
            if isinstance(event, Gates):
                place = f"After slot {event.slot}"
            elif isinstance(event, Window):
                place = f"Section {number}, after {event.kind.label}"
            done += event.ticks
            if progress is not None:
                progress(done / total)
    played = [(one, list(played_by(converter, timeline, one.card, pieces, one.starts))) for one, pieces in players]
    checker.problems += misstatements(manifest, played, whole=len(players) == len(cards))
    if not isclose(manifest.duration_s, duration_s := timeline.ticks / converter.rate_hz):
        checker.problems.append(f"{MANIFEST} gives duration_s as {manifest.duration_s}; the cards play {duration_s}.")


def _read(
    problems: list[str], player: Playback, piece: Piece, event: tuple[int, int], place: str, converter: Converter
) -> Iterator["Column"]:
    """The columns that should hold a pulse. The others must be silent, or a marker's level."""
    card, samples = player.card, player.samples(*event)
    for column, (owner, signal) in enumerate(zip(card.columns, piece.signals, strict=True)):
        own = samples[:, column * card.width : (column + 1) * card.width]
        if isinstance(signal, Signal):
            yield signal, own
        elif (own != (converter.full_scale_code if signal else 0)).any():
            name = f"ion {owner}" if isinstance(owner, int) else f"{owner or 'spare'} output"
            problems.append(f"{place}, {name}: {card.name} should be {'high' if signal else 'silent'} here.")


def misstatements(manifest: Manifest, players: Sequence[tuple[Playback, list[Played]]], whole: bool) -> Iterator[str]:
    """Without every card playing (`whole`), entries that belong to no pulse cannot be told."""
    stated: dict[tuple[str, str, int], list[Entry]] = {}
    for name in LISTS:
        for entry in getattr(manifest, name):
            stated.setdefault(_identity(name, entry, manifest.sample_rate_hz), []).append(entry)
    for player, played in players:
        for name, label, entry in played:
            place = f"{label} at {entry['start_s'] * 1e6:.9g} us"
            if not (found := stated.get(_identity(name, entry, manifest.sample_rate_hz))):
                yield f'{MANIFEST} has no entry in "{name}" for {place}.'
            elif key := _differing_key(entry, given := found.pop()):
                yield (
                    f"{MANIFEST} gives {key} as {given.get(key)!r:.60} for {place}, and the cards play "
                    f"{entry[key]!r:.60}."
                )
        yield from player.metadata_problems(annotations(played))
    for (name, owner, _), entries in stated.items():
        if whole and entries:
            yield f'{MANIFEST} has an entry in "{name}" for {owner:.40} that the cards do not play.'


def _identity(name: str, entry: Entry, rate_hz: float) -> tuple[str, str, int]:
    start_s: Any = entry.get("start_s")
    tick = round(start_s * rate_hz) if _is_number(start_s) else -1
    return name, str(entry.get("kind")) if name == "windows" else f"ion {entry.get('ion')}", tick


def _differing_key(played: Entry, given: Entry) -> str | None:
    compared = (key for key in played if key in _PLACE or key in given)
    return next((key for key in compared if not _same(played[key], given.get(key), key.endswith("_rad"))), None)


def _same(played: Any, given: Any, is_phase: bool) -> bool:
    """Retuned rates and weights differ in their last digits from one computer to another."""
    if isinstance(played, list) and isinstance(given, list):
        # A tone is a beam's ion, a size and a phase.
        pairs = enumerate(zip(played, given, strict=False))
        return len(played) == len(given) and all(_same(one, other, index == 2) for index, (one, other) in pairs)
    if isinstance(played, float) and _is_number(given):
        return abs(remainder(played - given, tau)) < 1e-6 if is_phase else isclose(played, given, rel_tol=1e-7)
    return bool(played == given)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e100
