"""The folder of an HDAWG export: each core's files, the shared waveforms, and each instrument's settings."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ....hardware import Device, InputError
from ....hardware.machine.electronics import HdawgStart
from ....hardware.machine.window_kinds import marker_names
from ....hardware.values import frequency_text
from ....ir import PulseProgram
from ..channels.cancelling import ChannelLight, Pulse, cancelling_notes, channel_lights, require_no_tones, wants_tones
from ..channels.instruments import device_and_notes, records, require_frequencies, switch
from ..output import Output, Progress
from ..selection import Selection
from ..sequence.events import Gates, Rotations
from ..sequence.timeline import Timeline, build_timeline
from .core import Core, IQOutput, Outputs, SignedOutputs
from .envelopes import SAMPLE_CLOCK_HZ, Library, divided_clock, rate_divider
from .start import CORES, chosen_start, start_notes

_BANDWIDTH_HZ = 750e6
_NPY_HEADER_BYTES = 128
_IQ_NOTE = (
    "To cancel spill, each core plays one ion's I and Q. Its other output carries a signal too, and must stay off."
)
_OSCILLATORS_WITH_MF = 4
_FIRST_MARKER_SOURCE = 4
_MARKERS_NOTE = (
    "Every core plays four markers and has two outputs for them. Cores 0 and 2 put out reset and detection, and cores "
    "1 and 3 shelving and cooling. Set triggers/out/N/source to 4, 5, 6 or 7 to choose otherwise."
)


def prepare(
    program: PulseProgram,
    selection: Selection,
    path: Path,
    *,
    multi_frequency: bool | None = None,
    cancel_spill: bool = True,
    start: HdawgStart | None = None,
) -> Output:
    """The files for Zurich Instruments' HDAWG8.

    Args:
        program: A valid program.
        selection: Its ions and slots to export.
        path: The folder to write.
        multi_frequency: Whether the instruments have the MF option, in place of `electronics.hdawg_multi_frequency`.
        cancel_spill: False leaves out the light that cancels `calibration.spill`.
        start: "trigger", "internal", "pqsc" or "qhub", in place of `electronics.hdawg_start`.
    """
    starter = chosen_start(program.device, start)
    stated = switch("multi_frequency", multi_frequency, program.device.electronics.hdawg_multi_frequency)
    cancelling = wants_tones(program.device, cancel_spill)
    divider = rate_divider(float(program.plan.frequencies_hz.max()))
    timeline = build_timeline(program, divided_clock(divider), selection)
    device, notes = device_and_notes(program, timeline)
    require_frequencies(device, timeline, _BANDWIDTH_HZ, "the HDAWG")
    library = Library(device, timeline.clock)
    boards: defaultdict[int, dict[int, Outputs]] = defaultdict(dict)
    for pair, outputs in (_iq_outputs if cancelling else _signed_outputs)(device, timeline, library).items():
        boards[pair // CORES][pair % CORES] = outputs
    texts: dict[str, str] = {}
    instruments = []
    for board, cores in boards.items():
        has_option = has_multi_frequency(device, cores, stated)
        entries = []
        for index, outputs in cores.items():
            oscillators = core_oscillators(device, index, outputs, has_option)
            name = f"hdawg{board:02}_core{index}"
            core = Core(name, outputs, oscillators, timeline, library, divider, starter.waits)
            files = {"seqc": f"{core.name}.seqc", "command_table": f"{core.name}.json"}
            texts |= {files["seqc"]: core.seqc(), files["command_table"]: json.dumps(core.command_table()) + "\n"}
            entries.append({"index": index, "ions": outputs.ions, **files, "waveforms": core.uploads()})
        settings = node_settings(device, cores, has_option) | starter.nodes(cores)
        instruments.append({"number": board, "options": ["MF"] * has_option, "nodes": settings, "cores": entries})
    notes += [
        f"Envelopes play at {timeline.clock.rate_hz / 1e6:g} MS/s, made up for each sample being held.",
        _option_note(instruments, stated),
        *start_notes(starter, len(boards), device, program.plan, timeline, cancelling),
        *[_MARKERS_NOTE] * (len(marker_names(device)) > 2),
        *cancelling_notes(device, timeline.events, has_tones=cancelling),
        *[_IQ_NOTE] * cancelling,
    ]
    wiring = {"sample_clock_hz": SAMPLE_CLOCK_HZ, "instruments": instruments, "cancel_spill": cancelling}
    texts |= records("hdawg", program, device, timeline, notes, wiring)

    def write_waves(folder: Path, progress: Progress) -> None:
        (folder / "waves").mkdir()
        for done, (name, samples) in enumerate(library.files(), 1):
            np.save(folder / name, samples)
            progress(done / len(library.lengths))

    wave_bytes = sum(_NPY_HEADER_BYTES + 2 * length for length in library.lengths.values())
    return Output(
        path, texts, tuple(notes), stream=write_waves, stream_bytes=wave_bytes, stream_names=tuple(library.lengths)
    )


def _ions_by_core(device: Device, ions: Iterable[int]) -> dict[int, tuple[int | None, int | None]]:
    """Cores are counted through all the instruments."""
    ion_on = {int(device.channels[ion]): ion for ion in ions}
    return {core: (ion_on.get(2 * core), ion_on.get(2 * core + 1)) for core in sorted({c // 2 for c in ion_on})}


def _signed_outputs(device: Device, timeline: Timeline, library: Library) -> dict[int, Outputs]:
    pulses: dict[int, dict[int, Pulse]] = {
        id(event): {pulse.ion: pulse for pulse in event.pulses} if isinstance(event, Gates | Rotations) else {}
        for event in timeline.events
    }
    cores = _ions_by_core(device, timeline.ions)
    return {core: SignedOutputs(ions, device, library, pulses) for core, ions in cores.items()}


def _iq_outputs(device: Device, timeline: Timeline, library: Library) -> dict[int, Outputs]:
    lights = {id(event): channel_lights(device, event, gain=library.hold_gain) for event in timeline.events}
    played = [light for by_ion in lights.values() for light in by_ion.values()]
    cores = _ions_by_core(device, {*timeline.ions, *(light.ion for light in played)})
    if obstacle := _obstacle_to_iq(device, cores.values(), played):
        require_no_tones(device, "hdawg", obstacle, True)
    return {core: IQOutput(ions, device, library, lights) for core, ions in cores.items()}


def _obstacle_to_iq(
    device: Device, cores: Iterable[tuple[int | None, int | None]], lights: Iterable[ChannelLight]
) -> str | None:
    if shared := next((ions for ions in cores if None not in ions), None):
        return (
            f"it takes both waveforms of a core for one ion, and ions {shared[0]} and {shared[1]} share a core (even "
            "numbers in electronics.channels would give each ion its own)"
        )
    carriers_hz = device.carriers_hz
    for light in lights:
        if beams := [pulse.ion for pulse, _ in light.parts if carriers_hz[pulse.ion] != carriers_hz[light.ion]]:
            return f"ions {beams[0]} and {light.ion} have different carriers, and an output is modulated by one"
    return None


def _option_note(instruments: list[dict[str, Any]], stated: bool | None) -> str:
    if stated is not None:
        return f"Oscillators are numbered for instruments {'with' if stated else 'without'} the MF option."
    count = sum(bool(instrument["options"]) for instrument in instruments)
    needed = f"Two ions on one core have different carriers, so {count} instrument(s) need the MF option. "
    return (
        f"{needed + 'Any others' if count else 'The instruments'} are assumed not to have the MF option, which "
        "renumbers the oscillators. Say which yours are in electronics.hdawg_multi_frequency."
    )


def has_multi_frequency(device: Device, cores: Mapping[int, Outputs], stated: bool | None) -> bool:
    """What the lab states. If it does not, the option is assumed only where the carriers need it."""
    for outputs in cores.values():
        first_hz, second_hz = _carriers_hz(device, outputs)
        if first_hz == second_hz:
            continue
        if stated is False:
            raise InputError(
                f"Ions {outputs.ions[0]} and {outputs.ions[1]} share a core, with carriers "
                f"{frequency_text(abs(first_hz - second_hz))} apart, and without the MF option a core has one "
                "oscillator. Give them one carrier, or separate cores in electronics.channels."
            )
        return True
    return bool(stated)


def core_oscillators(device: Device, core: int, outputs: Outputs, multi_frequency: bool) -> tuple[int, int]:
    """The oscillator of each of a core's sines. Core k owns number k, or 4k to 4k + 3 with the MF option."""
    first = core * (_OSCILLATORS_WITH_MF if multi_frequency else 1)
    return first, first + (len(set(_carriers_hz(device, outputs))) > 1)


def node_settings(device: Device, cores: Mapping[int, Outputs], multi_frequency: bool) -> dict[str, float]:
    """They are set whatever their defaults, since an instrument keeps the last experiment's."""
    found: dict[str, float] = {
        "system/clocks/sampleclock/freq": SAMPLE_CLOCK_HZ,
        "system/awg/channelgrouping": 0,
        "system/awg/oscillatorcontrol": 1,
    }
    for core, outputs in cores.items():
        found[f"awgs/{core}/single"] = 1
        own = zip(core_oscillators(device, core, outputs, multi_frequency), _carriers_hz(device, outputs), strict=True)
        for output, (oscillator, carrier_hz) in enumerate(own):
            channel, stage = 2 * core + output, f"awgs/{core}/outputs/{output}"
            found |= {
                f"oscs/{oscillator}/freq": carrier_hz,
                f"sines/{channel}/oscselect": oscillator,
                f"sines/{channel}/harmonic": 1,
                **{f"sines/{channel}/enables/{wave}": 0 for wave in range(2)},
                f"{stage}/modulation/mode": outputs.modulation_modes[output],
                **{f"{stage}/gains/{wave}": gain for wave, gain in enumerate(outputs.gains[output])},
                f"{stage}/hold": 0,
                f"triggers/out/{channel}/source": _FIRST_MARKER_SOURCE + channel % len(marker_names(device)),
            }
            if outputs.ions[output] is None and all(outputs.gains[output]):
                found[f"sigouts/{channel}/on"] = 0
    return found


def _carriers_hz(device: Device, outputs: Outputs) -> tuple[float, float]:
    """An output with no ion takes the other's."""
    used = [float(device.carriers_hz[ion]) for ion in outputs.ions if ion is not None]
    return used[0], used[-1]
