"""An HDAWG export, checked by the vendor's offline tools and replayed by a model of the sequencer."""

import json
import re
from functools import cache
from importlib.resources import files
from unittest import mock

import jsonschema
import numpy as np
from played_steps import cut_into_steps, manifest_in
from zhinst.seqc_compiler import compile_seqc
from zhinst.toolkit import CommandTable, Waveforms

# By modulation mode, the sine that multiplies a waveform on its way to each of the core's outputs.
SINES = {1: (0, 0), 2: (1, 1), 3: (0, 1), 4: (1, 0)}


@cache
def _owns(core, oscillator, options):
    """The vendor's compiler lets a core reset only its own oscillators."""
    try:
        compile_seqc(f"resetOscPhase({1 << oscillator});", "HDAWG8", list(options), core, samplerate=2.4e9)
    except RuntimeError:
        return False
    return True


def objections_to_settings(instrument, installed):
    """What is wrong with an instrument's nodes, on one that has these options installed."""
    nodes, objections = instrument["nodes"], []
    for core in (entry["index"] for entry in instrument["cores"]):
        if nodes.get(f"awgs/{core}/single") != 1:
            objections.append(f"core {core} may run again")
        selected = {nodes.get(f"sines/{channel}/oscselect") for channel in (2 * core, 2 * core + 1)} - {None}
        objections += [
            f"core {core} does not own oscillator {oscillator}"
            for oscillator in sorted(selected)
            if not _owns(core, oscillator, tuple(installed))
        ]
    return objections


def check_core(folder, instrument, core):
    """Compile with no message, fill the compiled placeholders, and validate the table."""
    source = (folder / core["seqc"]).read_text(encoding="utf-8")
    rate_hz = instrument["nodes"]["system/clocks/sampleclock/freq"]
    elf, extra = compile_seqc(source, "HDAWG8", instrument["options"], core["index"], samplerate=rate_hz)
    assert extra["messages"] == ""
    assert not extra["wavemem"]["exceedsFpgaMemory"]
    waveforms = Waveforms()
    for index, names in core["waveforms"].items():
        waveforms[int(index)] = tuple(np.load(folder / name) for name in names)
    waveforms.validate(elf)
    schema = json.loads(files("zhinst.toolkit").joinpath("resources/ct_schema_hdawg.json").read_text(encoding="utf-8"))
    table = json.loads((folder / core["command_table"]).read_text(encoding="utf-8"))
    # Instruments hold their own schema. The toolkit's copy is of an older version, so only the entries are tried.
    checked = CommandTable(schema)
    with mock.patch.object(jsonschema.Draft4Validator, "check_schema"):  # Or the schema itself is tried at each value.
        checked.update({**table, "header": {"version": checked.header.version}})
        assert len(checked.as_dict()["table"]) == len(table["table"])


def _statements(lines):
    """With loops unrolled."""
    statements = []
    for line in lines:
        if line == "}":
            break
        if loop := re.fullmatch(r"repeat \((\d+)\) \{", line):
            statements += _statements(lines) * int(loop[1])
        elif line:
            statements.append(re.fullmatch(r"(\w+)\((.*)\);", line).groups())
    return statements


def _play(folder, nodes, core, divider):
    """Rows of the two outputs' complex envelopes and the four marker bits, and the outputs' frequencies."""
    source = (folder / core["seqc"]).read_text(encoding="utf-8")
    table = {entry["index"]: entry for entry in json.loads((folder / core["command_table"]).read_bytes())["table"]}
    stages = [f"awgs/{core['index']}/outputs/{channel}" for channel in range(2)]
    generators = [f"sines/{2 * core['index'] + sine}" for sine in range(2)]
    oscillators = [nodes[f"{generator}/oscselect"] for generator in generators]
    assert not any(nodes[f"{generator}/enables/{output}"] for generator in generators for output in range(2))
    assert not any(nodes[f"{stage}/hold"] for stage in stages)
    waves, played, frequencies_hz, reset = {}, [], [set(), set()], 0
    for name, arguments in _statements(line.partition("//")[0].strip() for line in source.splitlines()):
        if name == "assignWaveIndex":
            index, rows = arguments.rpartition(" ")[2], []
            parts = re.findall(r"((?:[12], )+)([a-z]+)\((\d+)(?:, (\d))?\)", arguments)
            for channel, (outputs, maker, length, _) in enumerate(parts):
                if maker == "placeholder":
                    samples = np.load(folder / core["waveforms"][index][channel]) / 32767
                else:
                    samples = np.full(int(length), {"ones": 1, "zeros": 0, "marker": 0}[maker])
                rows.append((samples, [int(output) - 1 for output in outputs.split(", ")[:-1]]))
            waves[int(index)] = rows, int(parts[0][3] or 0) + 4 * int(parts[1][3] or 0)
        elif name == "playZero":
            length, own_divider = map(int, arguments.split(","))
            assert own_divider == divider
            played.append(np.zeros((3, length)))
        elif name == "executeTableEntry":
            entry = table[int(arguments)]
            assert entry["waveform"]["samplingRateDivider"] == divider
            rows, marker = waves[entry["waveform"]["index"]]
            played.append(np.outer([0j, 0j, marker], np.ones(len(rows[0][0]))))
            for channel, (samples, outputs) in enumerate(rows):
                for output in outputs:
                    sine = SINES[nodes[f"{stages[channel]}/modulation/mode"]][output]
                    gain = entry[f"amplitude{channel}"]["value"] * nodes[f"{stages[channel]}/gains/{output}"]
                    played[-1][output] += gain * samples * -1j * np.exp(1j * np.radians(entry[f"phase{sine}"]["value"]))
                    assert reset >> oscillators[sine] & 1
                    harmonic = nodes[f"{generators[sine]}/harmonic"]
                    frequencies_hz[output].add(harmonic * nodes[f"oscs/{oscillators[sine]}/freq"])
        else:
            assert name in ("waitDigTrigger", "waitZSyncTrigger", "resetOscPhase")
            assert not played
            reset = int(arguments, 0) if name == "resetOscPhase" else 0
    return np.hstack(played[1:]), frequencies_hz


def replay(folder, device, installed=None):
    """`installed` lists the options that the instruments really have. By default the manifest is believed."""
    manifest = manifest_in(folder)
    divider = np.log2(manifest["sample_clock_hz"] / manifest["clock_hz"])
    outputs, marker_rows = {}, []
    for instrument in manifest["instruments"]:
        nodes, options = instrument["nodes"], instrument["options"] if installed is None else installed
        objections = objections_to_settings(instrument, options)
        assert not objections, objections
        for core in instrument["cores"]:
            check_core(folder, {**instrument, "options": options}, core)
            (*signals, marker_row), frequencies_hz = _play(folder, nodes, core, divider)
            marker_rows.append(marker_row)
            for output, (ion, signal) in enumerate(zip(core["ions"], signals, strict=True)):
                channel = 2 * core["index"] + output
                if ion is None:
                    assert not signal.any() or nodes[f"sigouts/{channel}/on"] == 0
                    continue
                assert device.channels[ion] == 8 * instrument["number"] + channel
                assert frequencies_hz[output] <= {device.carriers_hz[ion]}
                assert np.abs(signal).max() <= 1
                outputs[ion] = signal
    assert all(np.array_equal(row, marker_rows[0]) for row in marker_rows)
    markers = {name: marker_rows[0] == 2**bit for bit, name in enumerate(("reset", "detection", "shelving", "cooling"))}
    return cut_into_steps(manifest, outputs, markers, 0)
