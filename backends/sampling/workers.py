"""Where batches run: in this process, on local cores, or on a Dask cluster. A spare core compiles their kernels."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Protocol

import stim

from ...files.errors import InputError
from ..decoding import Decoder
from ..decoding.circuit_faults import fault_model
from .distance import distance_bound
from .experiment import Experiment
from .tasks import Batch, Task

_CONNECT_TIMEOUT_S = 10
_IDLE_TIMEOUT_S = 60
_SCHEDULER_LOST = "The Dask scheduler has gone. Start it and run again: saved counts are kept."
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, task: Task, start: int, stop: int) -> Future[Batch]: ...

    def close(self) -> None:
        """Stop at once, giving up the batches under way."""


def local_cores() -> int:
    """The cores that this process may use, within its affinity and its container's limit."""
    import loky

    return int(loky.cpu_count())


@contextmanager
def lost_workers_explained() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        raise InputError(
            "A sampling worker died or could not start, perhaps for lack of memory. Run again with fewer workers: "
            "saved counts are kept."
        ) from error
    except CancelledError as error:  # Dask cancels every batch when it loses its scheduler
        raise InputError(_SCHEDULER_LOST) from error


class ThisProcess:
    """Compiled code cannot be interrupted, so it runs in a thread that Ctrl-C and the interpreter need not wait for."""

    count = 1

    def __init__(self, experiment: Experiment) -> None:
        self._jobs: SimpleQueue[tuple[Future[Batch], Task, int, int] | None] = SimpleQueue()
        threading.Thread(target=self._serve, args=(experiment,), daemon=True).start()

    def _serve(self, experiment: Experiment) -> None:
        for future, task, start, stop in iter(self._jobs.get, None):
            try:
                future.set_result(experiment.run(task, start, stop))
            except BaseException as error:  # a Rust decoder's panic is no Exception
                future.set_exception(error)

    def submit(self, task: Task, start: int, stop: int) -> Future[Batch]:
        future: Future[Batch] = Future()
        self._jobs.put((future, task, start, stop))
        return future

    def close(self) -> None:
        self._jobs.put(None)


class LocalProcesses:
    """Processes, since other people's decoders hold the GIL; loky's, since they never import the user's script."""

    def __init__(self, experiment: Experiment, count: int) -> None:
        import loky

        self.count = count
        self._pool = loky.ProcessPoolExecutor(
            count,
            timeout=_IDLE_TIMEOUT_S,
            initializer=_start_worker,
            initargs=(experiment, os.getpid()),
            env=_ONE_THREAD,
        )

    def warm_up(self, scale: float) -> None:
        for future in [self._pool.submit(_warm_up_worker, scale) for _ in range(self.count)]:
            future.result()

    def submit(self, task: Task, start: int, stop: int) -> Future[Batch]:
        return self._pool.submit(_run_in_worker, task, start, stop)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


_worker_experiment: Experiment


def _start_worker(experiment: Experiment, parent: int) -> None:
    global _worker_experiment
    _worker_experiment = experiment
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    if os.name == "posix":  # Windows never changes a parent's id: there the idle timeout ends an orphan
        threading.Thread(target=_end_with_parent, args=(parent,), daemon=True).start()


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _warm_up_worker(scale: float) -> None:
    _worker_experiment.warm_up(scale)


def _run_in_worker(task: Task, start: int, stop: int) -> Batch:
    return _worker_experiment.run(task, start, stop)


class Cluster:
    """Dask reruns the batches of a lost worker, and workers may join at any time."""

    def __init__(self, experiment: Experiment, address: str) -> None:
        try:
            import cloudpickle
            from distributed import Client
        except ImportError as error:
            raise InputError('A cluster needs Dask. Install it with: pip install "ionmux[cluster]"') from error
        # Built in two steps, since a client that fails to connect must be closed, or it hangs the interpreter's exit.
        self._client = Client.__new__(Client)
        try:
            Client.__init__(self._client, address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            self._client.close()
            raise InputError(
                f'No Dask scheduler answers at "{address}" ({error}). Give the address that `dask scheduler` prints.'
            ) from error
        # Unlike scattered data, a task's argument stays with the scheduler, and so outlives every worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._experiment = self._client.submit(pickle.loads, cloudpickle.dumps(experiment), pure=False)
        self._executor = self._client.get_executor(pure=False)

    @property
    def count(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except OSError as error:
            raise InputError(_SCHEDULER_LOST) from error

    def submit(self, task: Task, start: int, stop: int) -> Future[Batch]:
        return self._executor.submit(Experiment.run, self._experiment, task, start, stop)

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()


@contextmanager
def kernels_compiling(decoder: Decoder) -> Iterator[None]:
    """A second process fills numba's cache on disk, while the caller has other work to do.

    On first use the kernels take half a minute to compile, which would otherwise come out of a short run's sampling.
    If the process fails or is cut short, sampling compiles what is missing.
    """
    import loky

    if local_cores() < 2:
        yield
        return
    pool = loky.ProcessPoolExecutor(1, timeout=1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        pool.submit(use_every_kernel, decoder)
        yield
    finally:
        pool.shutdown(kill_workers=True)


def use_every_kernel(decoder: Decoder) -> None:
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    model = fault_model(circuit)
    distance_bound(model, trials=1)
    Experiment(model, decoder, seed=0).warm_up(1.0)
