"""Every vector operation of the decoder, in a kernel that compiles in a small part of the whole decoder's time."""

import hashlib

import numpy as np
from decoding_problems import random_problem

from ionmux.backends.decoding import flat_problem, iteration, lanes
from ionmux.kernels import cached_kernel


def _compile(sources):
    @cached_kernel()
    def iterate(graph, state, new_lanes, layered):
        _ = sources
        iteration.update_biases(graph, state, new_lanes, new_lanes, layered)
        iteration.update_checks(graph, state, layered)
        flipped, unsolved = iteration.decide(graph, state, (1 << lanes.count(state.marginals)) - 1)
        return flipped, unsolved, lanes.summed_odds(lanes.load(state.marginals, 0), lanes.FLOAT_OCTAVE // 8)

    return iterate


_iterate = _compile(iteration.SOURCES)


def digests():
    """Of all that the default decoder's lanes hold after each of 20 iterations, the last ten of them layered."""
    random, found = np.random.default_rng(0), []
    graph = flat_problem.lay_out(random_problem(60, 180, 0.035), "int8", random)
    state = flat_problem.new_state(graph)
    state.syndrome[:] = random.integers(2**32, size=60) & random.integers(2**32, size=60)
    state.strengths[:] = flat_problem.draw_legs(1, lanes.MOST_LANES, 0.1, (-0.24, 0.66), random)[0].T
    for step in range(20):
        answer = _iterate(graph, state, {0: 2**32 - 1, 5: 0x0F0F3355, 10: 2**32 - 1}.get(step, 0), step >= 10)
        found.append(hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in (answer, *state))).hexdigest())
    return found
