"""Three cycles, a CNOT and three more on two gross-code blocks, with an ancilla for each X check and Z check in turn.

python benchmarks/two_blocks.py FOLDER both_bases rivals lab_dual correlated
"""

import time
from pathlib import Path

import stim
from compiled import FOLDER, WORKERS, row, run

from ionmux import Device, Noise, PulseProgram, code, logical_circuit
from ionmux.backends.verification.whole_circuit import ShotError
from ionmux.compiler.pipeline import with_same_pulses
from ionmux.studies.activity import ignore
from ionmux.studies.compiling import Compilation, NamedCircuit
from ionmux.studies.verifying import Sampling, verify_with_rivals

EXAMPLES = Path(__file__).parents[1] / "examples"
COLD = Noise.load(EXAMPLES / "cold.yaml")
IN_Z = (EXAMPLES / "cnot.stim").read_text()
CIRCUITS = {
    basis: logical_circuit(code("gross"), stim.Circuit(text), ancillas=144)
    for basis, text in (("Z", IN_Z), ("X", IN_Z.replace("R 0 1", "RX 0 1").replace("M 0 1", "MX 0 1")))
}
WANTED = Compilation(
    experiment=NamedCircuit(CIRCUITS["Z"], None), device=Device.load("yb512-dual"), noise=COLD, goal="error"
)


def programs():
    """Both bases play the same pulses in their cycles and their CNOT."""
    if not (path := FOLDER / "two-blocks.json").exists():
        started_s = time.process_time()
        WANTED.compile().save(path)
        row(f"compiled in {time.process_time() - started_s:.0f} core-seconds")
    compiled = PulseProgram.load(path)
    row(f"{len(compiled.cycle_slots)} slots of {compiled.plan.duration_s * 1e6:.0f} us in a cycle")
    for basis, circuit in CIRCUITS.items():
        yield basis, with_same_pulses(compiled, CIRCUITS["Z"], circuit)


def sampling(shots, decoder="ionmux"):
    return Sampling(scales=[1], shots=shots, decoder=decoder, workers=WORKERS, counts=FOLDER / "counts.csv")


def show(basis, found, *others):
    faults = f"{sum(line.faults_per_cycle for line in found.budget):.1f} faults a cycle"
    row(basis, faults, *(ShotError.of(each).evidence("{:.2%}".format) for each in (found.logical, *others)))


def both_bases():
    for basis, program in programs():
        show(basis, sampling(2000).verify(program, COLD, ignore))


def rivals():
    """The circuit, the idle blocks and bare ions, in Z."""
    basis, program = next(programs())
    found = verify_with_rivals(CIRCUITS[basis], WANTED, program, sampling(2000), ignore)
    show(basis, found, found.rivals.idle, found.rivals.bare)


def correlated():
    for basis, program in programs():
        show(basis, sampling(1000, "correlated").verify(program, COLD, ignore))


def lab_dual():
    for basis, program in programs():
        show(basis, sampling(200).verify(program, "lab-dual", ignore))


if __name__ == "__main__":
    run(both_bases, rivals, lab_dual, correlated)
