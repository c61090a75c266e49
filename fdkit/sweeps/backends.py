"""Run tasks on joblib's active backend, and turn the loss of workers into a SweepError."""

import contextlib
import functools
import itertools
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any

import joblib
import numpy as np
from joblib.externals.loky.process_executor import TerminatedWorkerError

from fdkit.drops.errors import NotSharedError, SweepError
from fdkit.support.scratch import give_joblib_a_plain_folder

_BATCH = 64  # tasks in flight, where we hand them out ourselves
_PATIENCE_S = 30  # for a cluster that has lost all its workers
_KEPT = "With cache=, the finished drops are kept."


def is_on_cluster() -> bool:
    """Whether the active backend is Dask."""
    return type(joblib.parallel.get_active_backend()[0]).__name__ == "DaskDistributedBackend"


def is_one_process(n_jobs: int) -> bool:
    """Whether there are no workers. Threads are none, since they share modules and warnings."""
    uses_threads = getattr(joblib.parallel.get_active_backend()[0], "uses_threads", False)
    return n_jobs == 1 or (not is_on_cluster() and (uses_threads or count(n_jobs) == 1))


def count(n_jobs: int) -> int:
    """The number of workers."""
    return max(joblib.effective_n_jobs(n_jobs), 1)


def share(
    do: Callable[..., Any], packed: bytes, tasks: Iterator[Any], n_jobs: int, pool: str
) -> Generator[Any, None, None]:
    """Yield `do(packed, *task)` for each task, in any order. Another `pool` gets fresh workers."""
    backend, _ = joblib.parallel.get_active_backend()
    give_joblib_a_plain_folder()
    if is_on_cluster():
        yield from _on_dask(backend.client, do, packed, tasks)
        return
    shared = np.frombuffer(packed, dtype=np.uint8)  # joblib sends a large array only once
    calls = (joblib.delayed(do)(shared, *task) for task in tasks)
    if not backend.supports_return_generator:  # such as multiprocessing
        yield from _in_batches(calls, n_jobs)
        return
    # joblib keeps its workers until these arguments change.
    start = {"initializer": _end_with_the_parent, "initargs": (_lifeline(os.getpid())[0], pool)}
    try:
        with _workers_deaf_to_ctrl_c():
            results = joblib.Parallel(n_jobs, return_as="generator_unordered", **start)(calls)
        try:
            for result in results:  # noqa: UP028
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # of the results that go unused
                results.close()
    except TerminatedWorkerError as error:
        raise SweepError(f"A worker died. {_KEPT}") from error


def _in_batches(calls: Iterator[Any], n_jobs: int) -> Iterator[Any]:
    with joblib.Parallel(n_jobs) as parallel:
        while batch := list(itertools.islice(calls, _BATCH)):
            yield from parallel(batch)


@functools.cache
def _lifeline(process: int) -> Any:
    """A pipe that only this process holds open, and on which it never writes."""
    return multiprocessing.Pipe(duplex=False)


def _end_with_the_parent(lifeline: Any, pool: str) -> None:
    def wait() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextlib.contextmanager
def _workers_deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit a blocked signal. The caller still gets it, and stops them."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting one would lift the block
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _on_dask(client: Any, do: Any, packed: bytes, tasks: Iterator[Any]) -> Iterator[Any]:
    """joblib's own Dask backend waits for ever on a task that Dask has given up."""
    import distributed

    shared = client.submit(bytes, packed, pure=False)  # sent once, and kept if a worker dies
    running: set[Any] = set()
    staffed_at, room = None, _BATCH
    try:
        while True:
            if workers := client.nthreads():
                staffed_at, room = time.monotonic(), _BATCH + 2 * sum(workers.values())
            elif staffed_at is not None and time.monotonic() - staffed_at > _PATIENCE_S:
                raise SweepError(f"The cluster has had no workers for {_PATIENCE_S} s. {_KEPT}")
            if more := list(itertools.islice(tasks, max(room - len(running), 0))):
                columns = [shared] * len(more), *zip(*more, strict=True)
                running |= set(client.map(do, *columns, pure=False))
            if not running:
                return
            try:
                distributed.wait(running, timeout=1, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            done = {future for future in running if future.done()}
            running -= done
            for future in sorted(done, key=lambda future: future.status != "finished"):
                yield _result(future)
    finally:
        client.cancel([shared, *running])


def _result(future: Any) -> Any:
    try:
        return future.result()
    except (SweepError, NotSharedError):
        raise
    except Exception as error:
        raise SweepError(
            f"Dask gave up on a drop, as it does when a method keeps killing its workers "
            f"({type(error).__name__}: {error}). {_KEPT}"
        ) from error
