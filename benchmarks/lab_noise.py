"""BB18 on travelling-wave beams under `lab` noise, compiled for the least error, and sampled directly in each basis.

python benchmarks/lab_noise.py FOLDER cold shared warm
"""

import numpy as np
from compiled import counts, program, row, run, sampled

from ionmux import Device, Noise, verify
from ionmux.hardware.optics.stray_light import neighbours

LAB = Noise.load("lab")
DEVICE = Device.load("yb512-travelling")
# The stiffer trap lifts the two-phonon continuum clear of the bands, and the cooling weakens the other two.
STIFF = DEVICE.replace(trap={"z": "2.4 MHz"})
COLD = LAB.replace(mean_phonons=0.1, in_plane_temperature="0.05 mK")


def with_table(device=DEVICE, size=0.005):
    """A measured spill of this size on each ion's nearest neighbours, at random phases."""
    beams, lit = neighbours(device).nonzero()
    phases_rad = np.random.default_rng(0).uniform(-np.pi, np.pi, len(beams))
    rows = [[int(beam), int(ion), size, float(phase)] for beam, ion, phase in zip(beams, lit, phases_rad, strict=True)]
    return device.replace(calibration={"spill": rows})


def describe(label, compiled, noise):
    budget = sorted(verify(compiled, noise, shots=0).budget, key=lambda line: -line.faults_per_cycle)
    plan = compiled.plan
    row(
        label,
        f"{len(compiled.cycle_slots)} slots of {plan.duration_s * 1e6:.0f} us, {plan.kind}, {plan.shape}",
        f"{compiled.power_hz / 1e3:.3g} kHz",
        f"{sum(line.faults_per_cycle for line in budget):.1f} faults a cycle",
        ", ".join(f"{line.source} {line.faults_per_cycle:.3g}" for line in budget if line.faults_per_cycle > 0.05),
    )


def cold_program():
    return program("error-cold", device=with_table(STIFF), noise=COLD, goal="error")


def first_order_program():
    return program("error-first-order", device=with_table(), noise=LAB.replace(motion="first-order"), goal="error")


def cold():
    describe("cold", cold_program(), COLD)
    for point in sampled(cold_program(), COLD, 1, 8000):
        row("cold", *counts([point]), f"95%: {point.interval[0]:.1e} to {point.interval[1]:.1e}")


def shared():
    """With half as many ancillas the qubits lie closer together, and reading in place makes a second window cheap."""
    compiled = program("error-shared", device=with_table(STIFF), noise=COLD, goal="error", ancillas=124)
    describe("shared", compiled, COLD)
    for point in sampled(compiled, COLD, 1, 12_000, ancillas=124):
        row("shared", *counts([point]), f"95%: {point.interval[0]:.1e} to {point.interval[1]:.1e}")


def warm():
    """The presets as they are, with a program that was compiled for the first order in the motion."""
    compiled = first_order_program()
    describe("warm", compiled, LAB)
    row("warm", *counts(sampled(compiled, LAB, 1, 16, bases="X")))


if __name__ == "__main__":
    run(cold, shared, warm)
