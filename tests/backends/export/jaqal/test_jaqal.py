from dataclasses import replace

import numpy as np
import pytest
import stim
from octet_replay import compiled_jaqal, emulated, replay, ticks_after_trigger, tones_with_feedback, wholly_emulated
from played_steps import (
    CASES,
    REWIRED,
    assert_performs_the_circuit,
    calibrated_as,
    compiled,
    manifest_in,
    small_device,
    small_program,
    varied_program,
    worst_misses,
)

from ionmux.backends.export import export
from ionmux.compiler import code, compile_circuit, memory_circuit
from ionmux.hardware import Envelope, InputError

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:jaqalpaq")


def played(program, folder):
    device = calibrated_as(program, manifest_in(folder)["full_scale_rabi_hz"])
    return program, device, replay(folder, device)


@pytest.mark.parametrize("case", CASES)
def test_the_emulated_output_performs_the_circuit(case, tmp_path):
    export(small_program(case), "jaqal", tmp_path)
    assert_performs_the_circuit(*played(small_program(case), tmp_path))


def test_the_replay_plays_each_tick_as_the_whole_firmware_emulator_does(tmp_path):
    export(small_program("travelling, quadrature"), "jaqal", tmp_path)
    (programming,), (sequence,) = compiled_jaqal(tmp_path).bytecode()
    (pieces, _), whole = emulated(programming, sequence), wholly_emulated(programming, sequence)
    assert len(pieces) == 8 * 6
    assert all(np.array_equal(np.concatenate(own), whole[engine]) for engine, own in pieces.items())


def test_ions_on_several_boards_keep_their_own_carriers(tmp_path):
    program = compiled(small_device(**REWIRED))
    export(program, "jaqal", tmp_path)
    assert_performs_the_circuit(*played(program, tmp_path))


def test_the_qscout_wiring_has_the_global_beam_on_channel_zero_with_feedback(tmp_path):
    program = compiled(small_device(electronics={"octet_wiring": "qscout", "carrier_hz": 2.3e8}))
    notes = " ".join(export(program, "jaqal", tmp_path).notes)
    assert "global_delay" not in notes
    manifest = manifest_in(tmp_path)
    assert manifest["channels"] == {"global_beam": 0, "reset": 6, "detection": 7}
    assert all(channel == int(ion) + 1 for ion, channel in manifest["ion_channels"].items())
    assert_performs_the_circuit(*played(program, tmp_path))
    delayed = compiled_jaqal(tmp_path, global_delay=100.5 / 409.6e6)
    assert ticks_after_trigger(delayed) == {0: 116, **dict.fromkeys(range(1, 8), 16)}
    assert tones_with_feedback(delayed) == {(0, 0)}


@pytest.mark.parametrize(
    ("electronics", "options", "global_channel", "feedback"),
    [
        ({}, {}, 5, False),
        ({"octet_feedback": True}, {}, 5, True),
        ({"channels": [1, 2, 3, 4, 5]}, {"wiring": "qscout"}, 0, True),
        ({"octet_wiring": "qscout", "octet_feedback": True}, {"frequency_feedback": False}, 0, False),
    ],
)
def test_options_override_the_devices_wiring(electronics, options, global_channel, feedback, tmp_path):
    program = compiled(small_device(electronics=electronics), stim.Circuit("H 0"))
    notes = " ".join(export(program, "jaqal", tmp_path, **options).notes)
    assert manifest_in(tmp_path)["channels"]["global_beam"] == global_channel
    assert ("global_delay takes channel 0" in notes) == (global_channel != 0)
    assert tones_with_feedback(compiled_jaqal(tmp_path)) == ({(global_channel, 0)} if feedback else set())


def test_the_markers_go_where_the_lab_has_free_channels(tmp_path):
    electronics = {"octet_wiring": "qscout", "channels": [1, 2, 3, 8, 9], "octet_markers": [7, 5]}
    program = compiled(small_device(electronics=electronics), stim.Circuit("R 0 1 2 3 4\nH 0 1 2 3 4\nM 0"))
    export(program, "jaqal", tmp_path)
    assert manifest_in(tmp_path)["channels"] == {"global_beam": 0, "reset": 7, "detection": 5}
    assert max(len(step.drives) for step in played(program, tmp_path)[2]) == 5
    with pytest.raises(InputError, match="octet_markers has channel 3, which the qscout wiring gives to an ion"):
        export(
            replace(program, device=program.device.replace(electronics={"octet_markers": [3, 4]})), "jaqal", tmp_path
        )
    with pytest.raises(InputError, match="Give two different channels"):
        small_device(electronics={"octet_markers": [6, 6]})


def test_a_dead_ion_on_the_global_beams_channel_is_remarked_on(tmp_path):
    program = compiled(small_device(crystal={"ions": 5, "dead": [4]}), stim.Circuit("H 0"))
    assert "dead or reserved ion 4 would be on" in " ".join(export(program, "jaqal", tmp_path).notes)


def test_a_wiring_that_cannot_be_is_refused(tmp_path):
    program = compiled(small_device(electronics={"channels": [4, 3, 0, 1, 2]}), stim.Circuit("H 0"))
    with pytest.raises(InputError, match="puts ion 2 on channel 0"):
        export(program, "jaqal", tmp_path, wiring="qscout")
    with pytest.raises(InputError, match=r'no wiring "qscot".*qscout'):
        export(program, "jaqal", tmp_path, wiring="qscot")


def test_syncing_the_sidebands_to_the_counter_would_spoil_a_dense_plan(tmp_path):
    program = small_program("nulled, half-integer")
    export(program, "jaqal", tmp_path, slots=[0])
    pulses = tmp_path / "ionmux_pulses.py"
    pulses.write_text(pulses.read_text().replace("amp1=amplitudes,", "amp1=amplitudes, sync_mask=BOTH_TONES,"))
    assert worst_misses(*played(program, tmp_path))[1] > 0.01


def test_weak_pulses_are_finer_than_an_amplitude_step(tmp_path):
    program = compiled(small_device(calibration={"full_scale_rabi_hz": 4e7}))
    export(program, "jaqal", tmp_path, slots=[0])
    run = played(program, tmp_path)
    turns = [step for step in run[2] if step.kind == "rotations"]
    quarters = [4 * 4e7 * step.tick_s * np.abs(drive).sum() for step in turns for drive in step.drives.values()]
    # One step is 5% of a quarter turn here.
    assert np.abs(quarters - np.rint(quarters)).max() < 1e-4
    assert worst_misses(*run)[0] < 2e-4


def test_an_envelope_of_a_few_amplitude_steps_is_refused(tmp_path):
    with pytest.raises(InputError, match="spline would miss the angle"):
        export(compiled(small_device(calibration={"full_scale_rabi_hz": 2e10})), "jaqal", tmp_path)


@pytest.mark.parametrize(("gates", "knots"), [(27, 65), (29, 33), (50, 33)])
def test_a_full_table_takes_fewer_knots(gates, knots, tmp_path):
    notes = export(varied_program(gates), "jaqal", tmp_path).notes
    assert f"splines of {knots} knots" in " ".join(notes)
    assert max(map(len, compiled_jaqal(tmp_path).MMAP_data.values())) <= 4096


def test_a_table_holds_more_flat_tops_than_the_53_sine_squares_that_overfill_it(tmp_path):
    notes = export(varied_program(53, Envelope("flat-top", 0.3)), "jaqal", tmp_path).notes
    assert "splines of 9 knots around a held amplitude" in " ".join(notes)
    assert 3000 < max(map(len, compiled_jaqal(tmp_path).MMAP_data.values())) <= 4096


def test_more_than_a_table_holds_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Channel \d needs 4,\d+ words .* holds 4,096"):
        export(varied_program(53), "jaqal", tmp_path)


def test_a_memory_experiment_compiles_for_several_boards(tmp_path):
    program = compile_circuit(
        memory_circuit(code("surface3"), rounds=3), small_device(crystal={"ions": 20}), strategy="paper"
    )
    export(program, "jaqal", tmp_path)
    programming, sequence = compiled_jaqal(tmp_path).bytecode()
    assert len(programming) == len(sequence) == 3
    assert all(word for board in sequence for word in board)


def test_a_global_beam_beyond_the_clock_is_refused(tmp_path):
    with pytest.raises(InputError, match="global_beam is 500 MHz"):
        export(compiled(small_device(electronics={"global_beam_hz": 5e8})), "jaqal", tmp_path)
