"""Do numbered tasks as a plain loop would, and share them out where that gives the same.

The kit's own work goes straight to the workers. The user's code first runs in this process. If it
keeps *state*, by changing anything that it holds or a global generator, it stays here and runs in
order. Otherwise it goes by value to fresh workers, which look for state too. What the very first
task sets up, such as an import or a loaded model, is no state: it travels with the code.
"""

import contextlib
import itertools
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fdkit.compiled import accelerator, edits, engine
from fdkit.drops.errors import HasStateError, NotSharedError, SweepError
from fdkit.support import generators, loaded, version
from fdkit.support.fingerprint import Fingerprint
from fdkit.support.notices import warn
from fdkit.sweeps import backends, remote
from fdkit.sweeps.packing import Packer

Task = Callable[[int], tuple[Any, ...]]

_SAMPLE = -1  # the number of the task that the workers repeat
_PATIENCE_S = 0.5  # of work here, before it pays to start workers that were not asked for
_HASHING_S = 5e-4  # that a worker may spend on each task, to look for state
_HAS_STATE = (
    "Your code keeps state, or draws from a generator that outlives a drop. So it runs in order, "
    "in this process alone, and is not cached. For random numbers, take a parameter named seed and "
    "use np.random.default_rng(seed), or for cells np.random.default_rng([seed, drop])."
)
_UNREADABLE = (
    "Your code holds something that can be neither compared nor sent ({}). So it runs in this "
    "process alone, and is not cached. Have it make such objects inside the function."
)
_PATCHED = (
    "{} is not in memory as its file gives it, and workers and the cache go by the files. So the "
    "work runs in this process alone, and is not cached. Put the change in the file, and restart."
)
_UNCONFIRMED = (
    "A worker gets another result than this process. Your code may rest on something that cannot "
    "be sent, such as a clock, a filled cache or a library's settings."
)


class _Sample(NamedTuple):
    """A task that ran in this process, and the digest of its result."""

    work: Any
    arguments: Any
    digest: str


class Workers:
    """Runs tasks on joblib's active backend.

    Args:
        code: all the user's functions, classes and data that the tasks may use.
        bar: a progress bar, which counts the tasks.
        is_cached: whether results are stored, so that state matters on one core too.
        compared: the part of a result that must be the same in every process.

    Attributes:
        is_own: whether the user has any part in the work.
        is_pure: whether each result so far rests on its own task alone, as a cache needs.
    """

    def __init__(
        self,
        n_jobs: int,
        code: Any = (),
        bar: Any = None,
        *,
        is_cached: bool = False,
        compared: Callable[[Any], Any] = lambda result: result,
    ) -> None:
        self.n_jobs, self.bar, self.engine = n_jobs, bar, engine.current()
        self._code, self._compared, self._is_cached = code, compared, is_cached
        self._is_shared = not backends.is_one_process(n_jobs)
        self._edited = edits.modules_of(self.engine.edited)
        self._sample: _Sample | None = None
        self._name, self._seconds_here, self.is_pure = uuid.uuid4().hex, 0.0, True
        self._is_first = True

        if version.source_digest("fdkit/kernels") != version.KERNEL_DIGEST:
            raise ValueError("fdkit/kernels has changed since Python loaded it. Restart Python.")
        if patched := loaded.patched(version.core_modules()):
            self._give_up_sharing_and_caching(_PATCHED.format(" and ".join(patched)))
        self._take_state()
        self.is_own = self._state.fingerprint.is_own or bool(self.engine.edited)

    def _take_state(self) -> None:
        started = time.perf_counter()
        self._state = remote.State(self._code, self._edited)
        self._chunk = 1 + int((time.perf_counter() - started) / _HASHING_S)
        if problem := self._state.fingerprint.problem:
            self._give_up_sharing_and_caching(_UNREADABLE.format(problem))

    @cached_property
    def kit(self) -> str:
        """The version of the code that the workers and the cache go by."""
        return remote.kit_version()

    def map(self, work: Callable[..., Any], arguments: Task, keys: Iterable[int]) -> dict[int, Any]:
        """`work(*arguments(key))` by key."""
        keys = list(keys)
        done = self.run(work, lambda n: arguments(keys[n]), np.arange(len(keys)))
        return {keys[n]: result for n, result in done}

    def run(self, work: Callable[..., Any], task: Task, order: Any) -> Iterator[tuple[int, Any]]:
        """Each n with `work(*task(n))`. A later result for the same n replaces an earlier one.

        `order` lists the numbers from 0 on, in the order that suits where the order is free.
        """
        is_done = np.zeros(len(order), dtype=bool)
        for n, result in self._results(work, task, order, is_done):
            if self.bar is not None and not is_done[n]:
                self.bar.update()
            is_done[n] = True
            yield n, result

    def here(self, work: Callable[..., Any], arguments: Any) -> Any:
        """`work(*arguments)` in this process, as a worker would do it."""
        started = time.perf_counter() - accelerator.seconds_loading()
        is_watched = self.is_own and self.is_pure and (self._is_shared or self._is_cached)
        before = generators.states() if is_watched else {}
        with remote.one_blas_thread(), engine.settled(self.engine.is_plain):
            result = work(*arguments)
        if is_watched:
            has_changed = self._state.has_changed()
            if generators.have_drawn(before) or (has_changed and not self._is_first):
                self._give_up_sharing_and_caching(_HAS_STATE)
            elif has_changed:
                self._take_state()
            elif self._sample is None:
                self._sample = _Sample(work, arguments, self._digest(result))
        self._is_first = False
        self._seconds_here += time.perf_counter() - accelerator.seconds_loading() - started
        return result

    def _results(self, work: Any, task: Task, order: Any, is_done: Any) -> Iterator[Any]:
        for n in range(len(order)):
            if not self._starts_here():
                break
            yield n, self.here(work, task(n))
        if self._is_shared and not is_done.all():
            try:
                yield from self._shared(work, task, order[~is_done[order]].tolist())
            except NotSharedError as error:
                self._give_up_sharing(error)
        if not is_done.all():  # every task after a gap may rest on the state that the gap leaves
            left = range(is_done.argmin(), len(order)) if self.is_own else order[~is_done[order]]
            yield from ((int(n), self.here(work, task(n))) for n in left)

    def _starts_here(self) -> bool:
        is_brief = self.n_jobs < 0 and self._seconds_here < _PATIENCE_S
        is_early = self._sample is None or (is_brief and not backends.is_on_cluster())
        return self.is_own and self._is_shared and is_early

    def _shared(self, work: Any, task: Task, numbers: list[int]) -> Iterator[tuple[int, Any]]:
        """The workers' results. They first repeat a task of ours, and must get the same result."""
        size = min(self._chunk, 1 + len(numbers) // (4 * backends.count(self.n_jobs)))
        size = size if self.is_own else 1
        chunks = (numbers[first : first + size] for first in range(0, len(numbers), size))
        tasks: Any = ([(n, task(n)) for n in chunk] for chunk in chunks)
        sample = self._sample if self._sample and self._sample.work is work else None
        if sample:
            tasks = itertools.chain([[(_SAMPLE, sample.arguments)]], tasks)
        waiting: dict[int, Any] = {}
        with contextlib.closing(self._sent(work, tasks)) as answers:
            for results, notices in answers:
                for notice in notices:
                    warn(notice)
                waiting |= dict(results)
                if sample and _SAMPLE in waiting:
                    if self._digest(waiting.pop(_SAMPLE)) != sample.digest:
                        raise NotSharedError(_UNCONFIRMED)
                    self._sample = sample._replace(work=None)  # once is enough
                    sample = None
                while waiting and not sample:
                    yield waiting.popitem()

    def _sent(self, work: Any, tasks: Iterator[Any]) -> Generator[Any, None, None]:
        found = self._state.fingerprint
        packer, code = Packer(found), self._code if self.is_own else None
        versions = self.kit, found.libraries, packer.imported_modules()
        packed = packer.pack(remote.Work(work, self.engine.is_plain, code, self._edited, *versions))
        token = uuid.uuid4().hex
        chunks = ((token, packer.pack(chunk)) for chunk in tasks)
        pool = self._name if self.is_own else self.kit
        return backends.share(remote.do_tasks, packed, chunks, self.n_jobs, pool)

    def _digest(self, result: Any) -> str:
        return Fingerprint(self._compared(result), by_identity=False).digest

    def _give_up_sharing(self, error: NotSharedError) -> None:
        if isinstance(error, HasStateError):
            return self._give_up_sharing_and_caching(_HAS_STATE)
        if backends.is_on_cluster():
            raise SweepError(
                f"{error} Give every worker the same fdlib, packages, files and environment as "
                "this process, and restart it."
            )
        warn(f"The work runs in this process alone. {error}")
        self._is_shared = False

    def _give_up_sharing_and_caching(self, reason: str) -> None:
        if self.is_pure and (self._is_shared or self._is_cached):
            warn(reason)
        self._is_shared = self.is_pure = False
