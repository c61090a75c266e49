"""Run tasks on joblib's active backend, and turn the loss of workers into a SweepError."""

import contextlib
import itertools
import pickle
import signal
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

import cloudpickle
import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError

from fdkit.drops.worker import SweepError
from fdkit.sweeps.proof import UnprovenError

_BATCH = 64  # tasks in flight, where we hand them out ourselves
_PATIENCE_S = 30  # for a cluster that has lost all its workers
_KEPT = "With cache=, the finished drops are kept."
_UNSENT = (
    "Your code cannot be sent to a worker ({}). To use every core, move the function and what it "
    "uses to a .py file, and import it from there."
)
_CREW: dict[str, Any] = {"initializer": len, "initargs": [""]}


def is_on_cluster() -> bool:
    """Whether the active backend is Dask."""
    return type(joblib.parallel.get_active_backend()[0]).__name__ == "DaskDistributedBackend"


def dismiss_workers() -> None:
    """Have the next tasks start fresh ones. joblib keeps its workers until its arguments change."""
    _CREW["initargs"] = [uuid.uuid4().hex]


def run_tasks(work: Callable[..., Any], tasks: Iterator[Any], n_jobs: int) -> Iterator[Any]:
    """Yield `work(*task)` for each task, in any order."""
    backend, _ = joblib.parallel.get_active_backend()
    sealed = (_seal(work, task) for task in tasks)
    if n_jobs == 1:
        yield from itertools.starmap(work, tasks)
    elif is_on_cluster():
        yield from _on_dask(backend.client, sealed)
    elif not backend.supports_return_generator:  # such as multiprocessing, which has plain pickle
        with joblib.Parallel(n_jobs) as parallel:
            while batch := list(itertools.islice(sealed, _BATCH)):
                yield from parallel(map(joblib.delayed(_unseal), batch))
    else:
        parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", **_CREW)
        try:
            with _workers_deaf_to_ctrl_c():
                results = parallel(joblib.delayed(work)(*task) for task in tasks)
            yield from results
        except TerminatedWorkerError as error:
            raise SweepError(f"A worker died. {_KEPT}") from error
        except (BrokenExecutor, pickle.PicklingError) as error:
            last_line = str(error.__cause__ or error).strip('"\n').rpartition("\n")[2]
            raise UnprovenError(_UNSENT.format(last_line)) from error


@contextlib.contextmanager
def sending_by_value(names: Iterable[str]) -> Iterator[None]:
    """Send these modules' contents to the workers, in place of their names."""
    names = set(names) & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in map(sys.modules.get, names):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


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


def _seal(work: Callable[..., Any], task: Any) -> bytes:
    try:
        return cloudpickle.dumps((work, task))
    except Exception as error:  # an object's own pickling code may raise anything
        raise UnprovenError(_UNSENT.format(error)) from error


def _unseal(task: bytes) -> Any:
    """Unpack inside the task, so that a missing module is an ordinary error."""
    try:
        work, arguments = pickle.loads(task)
    except Exception as error:
        raise UnprovenError(_UNSENT.format(error)) from error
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
    except (SweepError, UnprovenError):
        raise
    except Exception as error:
        raise SweepError(
            f"Dask gave up on a drop, as it does when a method keeps killing its workers "
            f"({type(error).__name__}: {error}). {_KEPT}"
        ) from error
