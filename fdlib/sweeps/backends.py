"""Run tasks on joblib's active backend, and turn the loss of workers into a SweepError."""

import itertools
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

import cloudpickle
import joblib

from fdlib.sweeps.worker import SweepError

_BATCH = 64  # tasks in flight, where we hand them out ourselves
_PATIENCE_S = 30  # for a cluster that has lost all its workers
_KEPT = "With cache=, the finished drops are kept."


def run_tasks(
    work: Callable[..., Any], tasks: Iterator[Any], n_jobs: int, code: Any
) -> Iterator[Any]:
    """Yield `work(*task)` for each task, in any order. `code` names the user's source files."""
    backend, _ = joblib.parallel.get_active_backend()
    sealed = (cloudpickle.dumps((work, task)) for task in tasks)
    if type(backend).__name__ == "DaskDistributedBackend":
        yield from _on_dask(backend.client, sealed)
    elif not backend.supports_return_generator:  # such as multiprocessing, which has plain pickle
        with joblib.Parallel(n_jobs) as parallel:
            while batch := list(itertools.islice(sealed, _BATCH)):
                yield from parallel(map(joblib.delayed(_unseal), batch))
    else:
        # joblib keeps its workers, with the modules that they have imported, until its
        # arguments change. An edit to the user's source must get new ones.
        parallel = joblib.Parallel(
            n_jobs, return_as="generator_unordered", initializer=len, initargs=[code]
        )
        try:
            yield from parallel(joblib.delayed(work)(*task) for task in tasks)
        except BrokenExecutor as error:
            raise SweepError(f"A worker died, or could not start its task. {_KEPT}") from error


def _unseal(task: bytes) -> Any:
    """Unpack inside the task, so that a missing module is an ordinary error."""
    try:
        work, arguments = pickle.loads(task)
    except Exception as error:
        raise SweepError(
            f"A worker cannot load its task ({type(error).__name__}: {error}). Every worker needs "
            "the modules that your methods and channels use."
        ) from error
    return work(*arguments)


def _on_dask(client: Any, sealed: Iterator[bytes]) -> Iterator[Any]:
    """joblib's own Dask backend waits for ever on a task that Dask has given up."""
    import distributed

    running: set[Any] = set()
    staffed_at, room = None, _BATCH
    try:
        while True:
            if workers := client.nthreads():
                staffed_at, room = time.monotonic(), _BATCH + 2 * sum(workers.values())
            elif staffed_at is not None and time.monotonic() - staffed_at > _PATIENCE_S:
                raise SweepError(f"The cluster has had no workers for {_PATIENCE_S} s. {_KEPT}")
            more = list(itertools.islice(sealed, max(room - len(running), 0)))
            running |= set(client.map(_unseal, more, pure=False) if more else ())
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
        client.cancel(list(running))


def _result(future: Any) -> Any:
    try:
        return future.result()
    except SweepError:
        raise
    except Exception as error:
        raise SweepError(
            f"Dask gave up on a drop, as it does when a method keeps killing its workers "
            f"({type(error).__name__}: {error}). {_KEPT}"
        ) from error
