"""A Jaqal export, through JaqalPaw's compiler and firmware emulator, to the signals on its channels."""

import asyncio
import contextlib
import io
from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
from jaqalpaw.bytecode.encoding_parameters import (
    DMA_MUX_LSB,
    FRQ_FB_EN_LSB,
    MODTYPE_LSB,
    SPLSHIFT_LSB,
    SYNC_FLAG_LSB,
    WAIT_TRIG_LSB,
)
from jaqalpaw.compiler.jaqal_compiler import CircuitCompiler
from jaqalpaw.emulator.byte_decoding import mod_type_dict, parse_bypass_data, parse_gate_seq_data
from jaqalpaw.emulator.firmware_emulator import firmware_emulator
from jaqalpaw.emulator.pdq_spline import pdq_spline
from played_steps import cut_into_steps, manifest_in

WORD = 2**40
START_TICKS = 16


def compiled_jaqal(folder, **options):
    channels = manifest_in(folder)["num_channels"]
    compiler = CircuitCompiler(file=str(folder / "program.jaqal"), num_channels=channels, **options)
    compiler.compile()
    return compiler


def ticks_after_trigger(compiler):
    """By channel, the ticks for which it waits after the trigger."""
    return {
        channel: parse_bypass_data(word)[0] for channel, word, bits in _stored(compiler) if bits >> WAIT_TRIG_LSB & 1
    }


def tones_with_feedback(compiler):
    """Each channel and tone that follows the lock. Frequencies are parameters 0 and 3 of a channel."""
    return {
        (channel, kind // 3)
        for channel, _, bits in _stored(compiler)
        if (kind := bits >> MODTYPE_LSB & 7) in (0, 3) and bits >> FRQ_FB_EN_LSB & 1
    }


def _stored(compiler):
    for channel, words in compiler.PLUT_data.items():
        yield from ((channel, word, int.from_bytes(word, "little")) for word in words)


def _firmware_record(words):
    record = defaultdict(lambda: defaultdict(lambda: defaultdict(lambda: [0])))
    with contextlib.redirect_stdout(io.StringIO()):
        asyncio.run(asyncio.wait_for(firmware_emulator(words, master_data_record=record), 300))
    return record


def wholly_emulated(programming, sequence):
    """By channel and parameter, one board's value at each tick. The emulator takes a second for a few gates."""
    return {
        (channel, kind): np.repeat(own["data"][:-1], np.diff(own["time"]))
        for channel, parameters in _firmware_record([*programming, *sequence]).items()
        for kind, own in parameters.items()
    }


@lru_cache(2000)
def _spline(ticks, coefficients, shift, to_real):
    if not any(coefficients[1:]):
        return np.broadcast_to(to_real(coefficients[0]), ticks)
    return np.fromiter(map(to_real, pdq_spline(np.array(coefficients, float)[::-1, None], [0], ticks, shift)), float)


def emulated(programming, sequence):
    """`wholly_emulated` in pieces, by the emulator's tables and arithmetic, with each spline worked out only once.

    Also the ticks at which each oscillator is synchronised: the emulator has no oscillators, and drops that flag.
    """
    _firmware_record(programming)
    with contextlib.redirect_stdout(io.StringIO()):
        words = [word for packed in sequence for word in parse_gate_seq_data(int.from_bytes(packed, "little"))]
    pieces, syncs, elapsed = defaultdict(list), defaultdict(list), defaultdict(int)
    for word in words:
        bits, (ticks, *coefficients) = int.from_bytes(word, "little"), parse_bypass_data(word)
        engine = _, kind = bits >> DMA_MUX_LSB & 7, bits >> MODTYPE_LSB & 7
        if bits >> SYNC_FLAG_LSB & 1:
            syncs[engine].append(elapsed[engine])
        elapsed[engine] += ticks
        if kind < 6:  # The last two rotate frames.
            to_real = mod_type_dict[kind]["realConvFunc"]
            pieces[engine].append(_spline(ticks, tuple(coefficients), bits >> SPLSHIFT_LSB & 31, to_real))
    return pieces, syncs


def replay(folder, device, counter=123_456_789_012):
    """A sync sets a tone's phase to its frequency times the board's counter, which starts at `counter`."""
    manifest = manifest_in(folder)
    programming, sequence = compiled_jaqal(folder).bytecode()
    on_board = cache(lambda board: emulated(programming[board], sequence[board]))

    def signal(number, carrier_hz):
        (pieces, syncs), channel = on_board(number // 8), number % 8
        total = np.zeros(sum(map(len, pieces[channel, 0])), complex)
        for first in (0, 3):
            hz, amplitude, degrees = (np.concatenate(pieces[channel, kind]) for kind in range(first, first + 3))
            assert len(hz) == len(amplitude) == len(degrees) == len(total)
            if not (lit := amplitude != 0).any():
                continue
            # Two samples a tick, and in the frame of the carrier.
            steps = 2 * (np.rint(hz / 819.2e6 * WORD).astype(np.int64) - round(carrier_hz / 819.2e6 * WORD))
            phase = steps.cumsum() - steps
            for tick in syncs[channel, first]:
                phase[tick:] += int(steps[tick]) * (counter + tick) % WORD - phase[tick]
            turns = ((phase + steps // 2) & (WORD - 1)) / WORD + degrees / 360
            total[lit] += amplitude[lit] / 100 * np.exp(2j * np.pi * turns[lit])
        return total

    outputs = {int(ion): signal(c, device.carriers_hz[int(ion)]) for ion, c in manifest["ion_channels"].items()}
    services = {name: signal(c, device.electronics.global_beam_hz) for name, c in manifest["channels"].items()}
    global_beam = services.pop("global_beam")
    assert all(np.allclose(global_beam[output != 0], 1, atol=1e-4) for output in outputs.values())
    markers = {kind: marker != 0 for kind, marker in services.items()}
    assert not any(global_beam[marker].any() for marker in markers.values())
    return cut_into_steps(manifest, outputs, markers, START_TICKS)
