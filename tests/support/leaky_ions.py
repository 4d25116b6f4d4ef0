"""A few ions of three levels, |0>, |1> and one outside the qubit, under the pulses that the exports play.

This is an exact density matrix for each record of results, with none of the noise model's Paulis. Photons come at
random times in a gate, a leaked ion feels no pulse and reads bright, and resonant light scatters from |1> alone.
"""

import itertools
import math
from collections import defaultdict
from functools import reduce

import numpy as np
from scipy.linalg import expm

from ionmux.backends.export.sequence.events import Clock, Gates, Rotations
from ionmux.backends.export.sequence.timeline import build_timeline
from ionmux.ir import Detector, Measure
from ionmux.ir.operations.flow import unrolled

GATE_STEPS = 4


def jump(to, start):
    return np.outer(np.eye(3)[to], np.eye(3)[start]).astype(complex)


def axis(phase_rad):
    return np.exp(1j * phase_rad) * jump(1, 0) + np.exp(-1j * phase_rad) * jump(0, 1)


PAULIS = [np.eye(3), axis(0) + jump(2, 2), axis(math.pi / 2) + jump(2, 2), np.diag([1.0, -1, 1])]


def completed(*weighted_jumps):
    """Kraus operators: the jumps at their probabilities, and the evolution when none happens."""
    jumps = [math.sqrt(probability) * operator for probability, operator in weighted_jumps]
    return [*jumps, np.sqrt(np.eye(3) - sum(operator.conj().T @ operator for operator in jumps))]


class LeakyIons:
    """With `twirled`, the lab randomises the Pauli frame around every gate, readout and stray light."""

    def __init__(self, program, noise, *, twirled):
        self.program, self.noise, self.twirled = program, noise, twirled
        self.ions = sorted(program.qubit_on)
        self.records = [defaultdict(tuple)]
        self.states = np.zeros((1, *[3 ** len(self.ions)] * 2), complex)
        self.states[0, 0, 0] = 1

    def on(self, operators):
        factors = [operators.get(ion, np.eye(3)) for ion in self.ions]
        return reduce(lambda a, b: (a[:, None, :, None] * b[:, None]).reshape(3 * len(a), -1), factors)

    def through(self, states, ion, krauses):
        channel = np.einsum("kab,kcd->acbd", krauses, np.conj(krauses))
        before = 3 ** self.ions.index(ion)
        after = states.shape[-1] // (3 * before)
        by_ion = states.reshape(-1, 3, after * before, 3, after)  # the ion's row is axis 1, and its column axis 3
        return np.tensordot(channel, by_ion, ((2, 3), (1, 3))).transpose(2, 0, 3, 1, 4).reshape(states.shape)

    def scattered(self, states, ion, photons):
        chance = -math.expm1(-photons)
        leak, flip = chance * self.noise.scattering_leakage, chance * (1 - self.noise.scattering_leakage)
        jumps = (leak, jump(2, 0)), (leak, jump(2, 1)), (flip, jump(0, 1)), (flip, jump(1, 0))
        return self.through(states, ion, completed(*jumps)) if photons else states

    def gate(self, pulses, time_s):
        force = self.on({pulse.ion: axis(pulse.spin_phase_rad) for pulse in pulses})
        whole, half_step = (expm(-1j * math.pi / 4 * part * force) for part in (1, 1 / 2 / GATE_STEPS))
        qubits = self.on({pulse.ion: jump(0, 0) + jump(1, 1) for pulse in pulses})
        frames = [self.on({p.ion: f for p, f in zip(pulses, pair, strict=True)}) for pair in self.frames(2)]
        total = 0
        for frame in frames:
            # The frame that the gate leaves is the product of two Paulis, which the lab then undoes.
            wanted = qubits @ whole @ frame @ whole.conj().T @ qubits
            undo = max((self.on({p.ion: f for p, f in zip(pulses, pair, strict=True)}) for pair in self.frames(2)),
                       key=lambda product: abs(np.trace(product @ wanted)))  # fmt: skip
            states = frame @ self.states @ frame
            for _ in range(GATE_STEPS):
                states = half_step @ states @ half_step.conj().T
                for pulse in pulses:
                    pi_pulses = 2 * (4 / math.pi) * pulse.rabi_hz * time_s / 2
                    photons = self.noise.scattering_per_pi * pi_pulses + self.noise.idle_scattering_per_s * time_s
                    states = self.scattered(states, pulse.ion, photons / GATE_STEPS)
                states = half_step @ states @ half_step.conj().T
            total = total + undo @ states @ undo
        self.states = total / len(frames)

    def frames(self, count):
        return itertools.product(PAULIS if self.twirled else PAULIS[:1], repeat=count)

    def read(self, ion):
        dark, bright = [jump(0, 0)], [jump(1, 1), jump(2, 2)]
        if self.twirled:
            dark, bright = [jump(0, 0), jump(2, 2) / math.sqrt(2)], [jump(1, 1), jump(2, 2) / math.sqrt(2)]
        self.states = np.concatenate([self.through(self.states, ion, krauses) for krauses in (dark, bright)])
        self.records = [record | {ion: (*record[ion], bit)} for bit in (0, 1) for record in self.records]

    def stray_light(self, window):
        positions_um, third = self.program.device.positions_um, 1 / 3
        ends = {1: third, 2: 2 * third} if window.kind.name == "detection" else {0: third, 1: third, 2: third}
        chance = (
            self.noise.readout_neighbour_photons
            if window.kind.name == "detection"
            else self.noise.reset_neighbour_photons
        )
        for lit, other in itertools.product(window.ions, set(self.ions) - set(window.ions)):
            distances_um = np.linalg.norm(positions_um - positions_um[lit], axis=1)
            if chance and distances_um[other] <= 1.4 * np.sort(distances_um)[1]:
                krauses = completed(*((chance * share, jump(end, 1)) for end, share in ends.items()))
                frames = [frame for (frame,) in self.frames(1)]
                twirl = [frame @ kraus @ frame / math.sqrt(len(frames)) for frame in frames for kraus in krauses]
                self.states = self.through(self.states, other, twirl)

    def window(self, window):
        for ion in window.ions:
            if window.kind.name == "detection":
                self.read(ion)
            else:
                self.states = self.through(self.states, ion, [jump(0, level) for level in range(3)])
        self.stray_light(window)
        if window.kind.name == "detection" and (each := self.noise.repump_efficiency / 2):
            for ion in self.ions:
                self.states = self.through(self.states, ion, completed((each, jump(0, 2)), (each, jump(1, 2))))

    def run(self):
        """The probability of each pattern of detectors, with detector k as bit k."""
        timeline = build_timeline(self.program, Clock.of(self.program.device.electronics))
        for event in (event for section in unrolled(timeline.flow) for event in timeline.sections[section]):
            time_s = event.ticks / timeline.clock.rate_hz
            if isinstance(event, Gates):
                for pair in zip(event.pulses[::2], event.pulses[1::2], strict=True):
                    self.gate(pair, time_s)
            elif isinstance(event, Rotations):
                for pulse in event.pulses:
                    self.states = self.through(
                        self.states, pulse.ion, [expm(-0.5j * pulse.angle_rad * axis(pulse.phase_rad))]
                    )
                    photons = self.noise.scattering_per_pi * pulse.angle_rad / math.pi
                    self.states = self.scattered(self.states, pulse.ion, photons)
            else:
                self.window(event)
                continue
            for ion in set(self.ions) - {pulse.ion for pulse in event.pulses if isinstance(event, Gates)}:
                self.states = self.scattered(self.states, ion, self.noise.idle_scattering_per_s * time_s)
        patterns = [self.pattern(record) for record in self.records]
        return np.bincount(patterns, np.einsum("bii->b", self.states).real)

    def pattern(self, by_ion):
        bits, record, detectors = {ion: iter(own) for ion, own in by_ion.items()}, [], []
        for step in (step for block in unrolled(self.program.flow) for step in self.program.blocks[block]):
            if isinstance(step, Measure):
                record.append(next(bits[step.target]))
            elif isinstance(step, Detector):
                detectors.append(sum(record[back] for back in step.records) % 2)
        return sum(bit << place for place, bit in enumerate(detectors))
