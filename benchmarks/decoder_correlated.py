"""`correlated` beside other decoders on the same shots: python benchmarks/decoder_correlated.py CIRCUIT.stim

The circuit is the 12-round Z memory of the gross code at p = 0.004, from tests/testdata/bicycle_bivariate in
github.com/trmue/relay. The peer needs `pip install relay-bp`. It is slow, so it takes as many of
the first shots as fit in --peer-seconds. Times are CPU times on one core.
"""

import argparse
import time

import numpy as np
import stim

from ionmux.backends.decoding import DecodingProblem, decoder
from ionmux.backends.decoding.circuit_faults import every_detector, fault_model, observables_basis

SEED = 202  # no setting was chosen on these shots
# The settings of the relay-bp project's own table for this circuit.
PUBLISHED = {"first_strength": 0.15, "strengths": (-0.226, 0.622), "solutions": 5, "pruning": 0}


def ours(circuit, name, choice, **settings):
    rows = choice(circuit).detectors
    model = fault_model(circuit, detectors=rows)
    problem = DecodingProblem(model.detectors, model.observables, model.probabilities())
    prepared = decoder(name, **settings).prepare(problem)
    prepared.warm_up()
    return lambda syndromes: prepared.decode(syndromes[:, rows]).observables


DECODERS = {
    "correlated": lambda circuit: ours(circuit, "correlated", every_detector),
    "ionmux": lambda circuit: ours(circuit, "ionmux", observables_basis),
    "relay-bp": lambda circuit: ours(circuit, "relay-bp", observables_basis, **PUBLISHED),
}


def failed_shots(decode, syndromes, flips, step, most_seconds):
    failed, start = [], time.process_time()
    while len(failed) < len(flips) and time.process_time() - start < most_seconds:
        shots = slice(len(failed), len(failed) + step)
        failed += list((decode(syndromes[shots]) != flips[shots]).any(axis=1))
    return np.array(failed), time.process_time() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuit")
    parser.add_argument("--shots", type=int, default=10_000)
    parser.add_argument("--peer-seconds", type=float, default=10)
    parser.add_argument("--decoder", choices=DECODERS, action="append", help="default: all")
    arguments = parser.parse_args()
    circuit = stim.Circuit.from_file(arguments.circuit)
    syndromes, flips = circuit.compile_detector_sampler(seed=SEED).sample(arguments.shots, separate_observables=True)
    print("| Decoder | Failures | Shots/s | First failed shots |\n|---|---|---|---|")
    for name in arguments.decoder or DECODERS:
        limits = (arguments.shots, np.inf) if name in ("correlated", "ionmux") else (1, arguments.peer_seconds)
        failed, seconds = failed_shots(DECODERS[name](circuit), syndromes, flips, *limits)
        first = ", ".join(map(str, np.flatnonzero(failed)[:5]))
        print(f"| {name} | {failed.sum():,} / {len(failed):,} | {len(failed) / seconds:.3g} | {first} |", flush=True)
