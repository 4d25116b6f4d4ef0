import json
import platform
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from played_steps import (
    CASES,
    REWIRED,
    assert_performs_the_circuit,
    calibrated_as,
    compiled,
    manifest_in,
    small_device,
    small_program,
    state_distance,
    unrolled_circuit,
    varied_program,
)

from ionmux.backends.export import export
from ionmux.hardware import InputError

if platform.machine() == "ARM64" or sys.version_info >= (3, 15):
    pytest.importorskip("zhinst.seqc_compiler", reason="Zurich Instruments has no wheel for this platform")

from hdawg_replay import check_core, objections_to_settings, replay
from zhinst.toolkit.exceptions import ValidationError

SAMPLES = Path(__file__).parents[3] / "samples"


def played(program, folder):
    device = calibrated_as(program, manifest_in(folder)["full_scale_rabi_hz"])
    return program, device, replay(folder, device)


def check_cores(folder):
    for instrument in manifest_in(folder)["instruments"]:
        for core in instrument["cores"]:
            check_core(folder, instrument, core)


@pytest.mark.parametrize("case", CASES)
def test_the_replayed_files_perform_the_circuit(case, tmp_path):
    export(small_program(case), "hdawg", tmp_path)
    assert_performs_the_circuit(*played(small_program(case), tmp_path))


def test_ions_on_one_core_may_have_their_own_carriers(tmp_path):
    program = compiled(small_device(**REWIRED))
    assert "need the MF option" in " ".join(export(program, "hdawg", tmp_path).notes)
    assert_performs_the_circuit(*played(program, tmp_path))


def on_every_core(**electronics):
    """A pulse on each ion, and an ion on each of an instrument's cores."""
    device = small_device(electronics={"channels": [0, 3, 4, 7, 6], **electronics})
    return compiled(device, stim.Circuit("H 0 1 2 3 4"))


@pytest.mark.parametrize(("has_option", "oscillators"), [(True, [0, 4, 8, 12]), (False, [0, 1, 2, 3])])
@pytest.mark.parametrize("said_by", ["device", "option"])
def test_each_core_uses_its_own_oscillators(has_option, oscillators, said_by, tmp_path):
    program = on_every_core(hdawg_multi_frequency=has_option if said_by == "device" else not has_option)
    notes = export(program, "hdawg", tmp_path, **({"multi_frequency": has_option} if said_by == "option" else {})).notes
    (instrument,) = manifest_in(tmp_path)["instruments"]
    assert [instrument["nodes"][f"sines/{2 * core}/oscselect"] for core in range(4)] == oscillators
    assert "assumed not to have" not in " ".join(notes)
    assert len(replay(tmp_path, program.device, ["MF"] * has_option)[0].drives) == 5


@pytest.mark.parametrize("has_option", [None, True, False])
def test_files_for_the_other_model_fail_the_replay_and_the_vendors_compiler(has_option, tmp_path):
    program, installed = on_every_core(hdawg_multi_frequency=has_option), [] if has_option else ["MF"]
    notes = export(program, "hdawg", tmp_path).notes
    assert ("assumed not to have the MF option" in " ".join(notes)) == (has_option is None)
    with pytest.raises(AssertionError, match="core 1 does not own oscillator"):
        replay(tmp_path, program.device, installed)
    (instrument,) = manifest_in(tmp_path)["instruments"]
    for core in instrument["cores"][1:]:
        with pytest.raises(RuntimeError, match="resetOscPhase"):
            check_core(tmp_path, {**instrument, "options": installed}, core)


def test_the_replay_objects_to_what_the_first_release_wrote():
    (plain,) = manifest_in(SAMPLES / "outputs_v1" / "hdawg")["instruments"]
    assert objections_to_settings(plain, []) == ["core 1 may run again", "core 2 may run again"]
    assert "core 2 does not own oscillator 2" in objections_to_settings(plain, ["MF"])
    (with_option,) = manifest_in(SAMPLES / "hdawg_mf_v1")["instruments"]
    assert with_option["options"] == ["MF"]
    assert {f"core 1 does not own oscillator {n}" for n in (2, 3)} < set(objections_to_settings(with_option, ["MF"]))


def test_two_carriers_on_a_core_without_the_option_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"share a core, with carriers 1 MHz apart, and without the MF option"):
        export(compiled(small_device(**REWIRED)), "hdawg", tmp_path, multi_frequency=False)
    with pytest.raises(InputError, match="multi_frequency is 'no'"):
        export(small_program("nulled"), "hdawg", tmp_path, multi_frequency="no")


def test_the_replay_objects_to_a_wrong_phase(tmp_path):
    program = small_program("nulled")
    export(program, "hdawg", tmp_path)
    file = tmp_path / "hdawg00_core1.json"
    table = json.loads(file.read_text())
    for entry in table["table"]:
        entry["phase0"]["value"] += 10
    file.write_text(json.dumps(table))
    assert state_distance(*played(program, tmp_path)) > 0.01


def test_an_amplitude_beyond_the_vendors_schema_fails_the_check(tmp_path):
    export(small_program("nulled"), "hdawg", tmp_path)
    file = tmp_path / "hdawg00_core0.json"
    table = json.loads(file.read_text())
    table["table"][0]["amplitude0"]["value"] = 1.5
    file.write_text(json.dumps(table))
    with pytest.raises(ValidationError, match=r"1\.5 is greater than the maximum"):
        check_cores(tmp_path)


def test_a_compiler_warning_fails_the_check(tmp_path):
    export(small_program("nulled"), "hdawg", tmp_path)
    file = tmp_path / "hdawg00_core1.seqc"
    file.write_text(file.read_text() + "playZero(33);\n")
    with pytest.raises(AssertionError):
        check_cores(tmp_path)


def test_gates_on_one_band_share_a_waveform_where_the_response_is_linear(tmp_path):
    program = compiled(small_device(), unrolled_circuit(8))
    export(program, "hdawg", tmp_path)
    assert len({pulse.rabi_hz for slot in program.slots for pulse in slot.pulses}) > 1
    (file,) = (tmp_path / "waves").iterdir()
    assert np.abs(np.load(file)).max() > 32_000


def test_long_pauses_and_nested_loops_compile_and_keep_time(tmp_path):
    circuit = stim.Circuit("REPEAT 2 {\nREPEAT 3 {\nCX 0 1\nH 0\n}\nCX 2 3\n}")
    device = small_device(bands={"gate_time_s": 5e-3, "spacing_hz": 600})
    program = compiled(device, circuit + stim.Circuit("CX 0 1\nH 0\nCX 1 0\nH 1\nCX 0 1\nH 0\nCX 0 1"))
    export(program, "hdawg", tmp_path)
    assert sum(step.kind == "gates" for step in played(program, tmp_path)[2]) == 12


def test_loops_nest_no_deeper_than_the_compiler_can_follow(tmp_path):
    deep, deeper = (stim.Circuit("REPEAT 2 {\nCX 0 1\n" * depth + "}\n" * depth) for depth in (12, 13))
    export(compiled(small_device(), deep), "hdawg", tmp_path)
    check_cores(tmp_path)
    with pytest.raises(InputError, match="13 registers for nested loops"):
        export(compiled(small_device(), deeper), "hdawg", tmp_path)


def test_the_cache_is_filled_but_not_overrun(tmp_path):
    program = varied_program(130)
    with pytest.raises(InputError, match=r"samples of waveform cache.* has 262,144"):
        export(program, "hdawg", tmp_path)
    export(program, "hdawg", tmp_path, slots=range(127), ions=[program.qubits[0].ion])
    check_cores(tmp_path)


@pytest.mark.filterwarnings("ignore:.*far longer than is usual")
def test_more_than_the_memory_holds_is_refused(tmp_path):
    with pytest.raises(InputError, match="samples of waveform memory"):
        export(compiled(small_device(durations={"reset_s": 1, "detection_s": 1})), "hdawg", tmp_path)


@pytest.mark.parametrize(("limit", "named"), [("TABLE_ENTRIES", "command-table"), ("INSTRUCTIONS", "instructions")])
def test_more_than_the_sequencer_holds_is_refused(limit, named, tmp_path, monkeypatch):
    monkeypatch.setattr(f"ionmux.backends.export.hdawg.core.{limit}", 3)
    with pytest.raises(InputError, match=named):
        export(small_program("nulled"), "hdawg", tmp_path)
