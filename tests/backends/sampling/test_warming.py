"""Kernels are compiled ahead in a second process, which never outlives its caller's work."""

import multiprocessing
import time
from dataclasses import dataclass

import pytest
from majority_vote import MajorityVote

from ionmux.backends.sampling import workers


@dataclass(frozen=True)
class Stuck(MajorityVote):
    def prepare(self, problem, seed=0):
        time.sleep(600)


def test_a_second_process_ends_with_the_block_even_on_an_error(monkeypatch):
    monkeypatch.setattr(workers, "local_cores", lambda: 2)
    before, started = set(multiprocessing.active_children()), set()

    def work():
        with workers.kernels_compiling(Stuck()):
            started.update(set(multiprocessing.active_children()) - before)
            raise KeyError

    with pytest.raises(KeyError):
        work()
    assert [process.is_alive() for process in started] == [False]
