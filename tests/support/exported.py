"""Small programs to export, and their SigMF files read and altered without ionmux."""

import hashlib
import json
import pickle
from functools import cache

import numpy as np
import sigmf
import stim
from flat_top import flat_top_program

from ionmux.compiler import compile_circuit
from ionmux.hardware import Device

CYCLES = """
R 0 1 2 3
H 0 2
REPEAT 5 {
    CX 0 1 2 3
    S 0
    CZ 1 2
    MR 3
}
M 0 1 2
"""
SINE = {"full_scale_rabi_hz": 3e6, "modulator": {"model": "sine", "saturation_drive": 0.9}, "debye_waller": 0.95}


@cache
def _six_ions(preset):
    return Device.load(preset).replace(
        crystal={"ions": 6},
        bands={"count": 4, "spacing_hz": 20e3, "lowest_detuning_hz": 30e3, "gate_time_s": 150e-6},
        durations={"detection_s": 30e-6},
    )


def program_for(text=CYCLES, preset="yb512", **device_changes):
    """Qubit n is on ion n."""
    return _compiled(text, preset, pickle.dumps(device_changes))


@cache
def _compiled(text, preset, pickled_changes):
    circuit, device_changes = stim.Circuit(text), pickle.loads(pickled_changes)
    device = _six_ions(preset).replace(crystal={"placement": [[n, n] for n in range(circuit.num_qubits)]})
    return compile_circuit(circuit, device.replace(**device_changes), strategy="paper", allow_random=True)


def manifest_in(folder):
    return json.loads((folder / "manifest.json").read_text(encoding="utf-8"))


def samples_of(folder, entry):
    """The codes of one of the manifest's pulses, rotations or windows."""
    recording = sigmf.fromfile(folder / f"{entry['recording']}.sigmf-meta", autoscale=False)
    samples = recording.read_samples(entry["sample_start"], entry["sample_count"])
    return samples.reshape(entry["sample_count"], -1)[:, entry["column"]]


def with_manifest(folder, change):
    manifest = manifest_in(folder)
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")


def with_samples(folder, recording, change):
    """Alter a recording's rows of codes in place, and cover the tracks by renewing its hash."""
    card = next(card for card in manifest_in(folder)["cards"] if card["recording"] == recording)
    data = folder / f"{recording}.sigmf-data"
    codes = np.fromfile(data, dtype="<i2").reshape(-1, len(card["outputs"]))
    change(codes)
    codes.tofile(data)
    for file in (folder / "manifest.json", data.with_suffix(".sigmf-meta")):
        file.write_text(file.read_text().replace(card["sha512"], hashlib.sha512(codes.tobytes()).hexdigest()))


def rows_of(entry):
    return slice(entry["sample_start"], entry["sample_start"] + entry["sample_count"])


def flat_top_for(text=CYCLES, preset="yb512", roll_off=0.3, **device_changes):
    """`program_for` with flat tops in quadrature."""
    device = program_for(text, preset, **device_changes).device
    return flat_top_program(stim.Circuit(text), device, roll_off=roll_off, lowest_detuning_hz=60e3)
