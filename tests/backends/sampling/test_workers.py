import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from types import SimpleNamespace

import pytest
from majority_vote import MajorityVote, repetition_code

from ionmux.backends.sampling import collector, estimate_logical_error, workers
from ionmux.backends.sampling.experiment import Experiment
from ionmux.backends.sampling.tasks import Task
from ionmux.files.errors import InputError


def counted(seconds_a_shot=0.0, **options):
    options = {"decoder": MajorityVote(seconds_a_shot), "shots": 12_000, **options}
    result = estimate_logical_error(repetition_code(7, 0.002), cycles=1, **options)
    every = (*result.points, *result.fault_count_points)
    return [(p.scale, p.faults, p.shots, p.failures, p.unconverged) for p in every], result.per_cycle


def test_two_processes_give_the_counts_of_one(monkeypatch):
    alone = counted(workers=1)
    monkeypatch.setattr(collector, "_WORTH_PROCESSES_S", -1)
    monkeypatch.setattr(workers.ThisProcess, "submit", lambda *_: pytest.fail("ran in this process"))
    assert counted(workers=2) == alone


def test_a_dead_process_is_explained(monkeypatch):
    @dataclass(frozen=True)
    class Fatal(MajorityVote):
        parent: int = os.getpid()

        def prepare(self, problem, seed=0):
            if os.getpid() != self.parent:
                os._exit(1)
            return MajorityVote().prepare(problem)

    monkeypatch.setattr(collector, "_WORTH_PROCESSES_S", -1)
    monkeypatch.setattr(collector, "LocalProcesses", lambda experiment, _: workers.LocalProcesses(experiment, 1))
    with pytest.raises(InputError, match="worker died"):
        counted(decoder=Fatal(), workers=2)


def loopback_cluster():
    """It starts with no workers. Those that it is scaled to are threads of this process, reached by TCP."""
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=50,
    )


DASK_WORKER = """
import asyncio, sys
from distributed import Worker

async def work():
    async with Worker(sys.argv[1], nthreads=2, host="127.0.0.1", death_timeout=60) as worker:
        await worker.finished()

asyncio.run(work())
"""


def test_a_cluster_whose_worker_is_killed_and_replaced_by_two_gives_the_local_counts():
    distributed, killed = pytest.importorskip("distributed"), []
    with loopback_cluster() as cluster, distributed.Client(cluster, set_as_default=False) as client:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen([sys.executable, "-c", DASK_WORKER, cluster.scheduler_address], env=environment) as first:

            def kill_the_busy_worker(progress):
                if not killed and progress.fraction > 0.1 and any(client.processing().values()):
                    first.kill()
                    killed.append(first.wait())
                    cluster.scale(2)

            try:
                client.wait_for_workers(1, timeout=120)
                remote = counted(2e-4, cluster=cluster.scheduler_address, progress=kill_the_busy_worker)
            finally:
                first.kill()
    assert killed
    assert remote == counted(workers=1)


def test_a_cluster_without_workers_still_keeps_to_the_time_budget(monkeypatch):
    monkeypatch.setattr(collector, "_GRACE_S", 0)
    with loopback_cluster() as cluster:
        assert counted(cluster=cluster.scheduler_address, time_s=0.2) == ([], None)


def test_a_lost_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 2)
    with loopback_cluster() as cluster, pytest.raises(InputError, match="scheduler has gone"):
        counted(cluster=cluster.scheduler_address, progress=lambda _: cluster.close())


def test_a_bad_address_is_refused():
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        counted(cluster="carrier-pigeon://127.0.0.1")


def test_a_cluster_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"ionmux\[cluster\]"):
        counted(cluster="carrier-pigeon://127.0.0.1")


@pytest.mark.parametrize("scales", [(), (1, 50, 100)])
def test_a_time_budget_is_used_and_not_overrun(monkeypatch, scales):
    now = [0.0]
    monkeypatch.setattr(time, "sleep", lambda seconds: now.__setitem__(0, now[0] + seconds))
    for clock in ("monotonic", "perf_counter"):
        monkeypatch.setattr(time, clock, lambda: now[0])
    seen = []
    points, _ = counted(1e-3, shots=None, scales=scales, time_s=20, workers=1, progress=seen.append)
    assert now[0] == pytest.approx(20, abs=0.02)
    assert {scale for scale, *_ in points} >= set(scales)
    assert [step.fraction for step in seen] == sorted(step.fraction for step in seen)
    assert seen[-1].fraction == pytest.approx(1)


def test_a_decoder_is_prepared_once_unless_two_threads_need_it_at_once(monkeypatch):
    prepared, prepare = [], MajorityVote.prepare
    monkeypatch.setattr(MajorityVote, "prepare", lambda *arguments: prepared.append(1) or prepare(*arguments))
    experiment = Experiment(repetition_code(5, 0.1), MajorityVote(), 0)
    experiment.warm_up(1.0)
    with ThreadPoolExecutor(2) as pool:
        pool.submit(experiment.run, Task(1.0), 0, 1).result()
        assert len(prepared) == 1
        both_decoding = threading.Barrier(2, timeout=30)
        monkeypatch.setattr("majority_vote.time", SimpleNamespace(sleep=lambda _: both_decoding.wait()))
        list(pool.map(lambda start: experiment.run(Task(1.0), start, start + 5), (0, 5)))
    assert len(prepared) == 2
