"""The one rule by which `sweep`, `wire`, `dataset` and `leaderboard` share out their work.

1. Use the running workers, if they hold what this process holds.
2. Otherwise start fresh workers, and ask again.
3. Otherwise run in this process, and say why.

A cluster's workers cannot be restarted from here, so they get the user's modules by value instead.
"""

import contextlib
import multiprocessing
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fdkit.compiled import accelerator
from fdkit.drops.worker import SweepError, one_blas_thread
from fdkit.support import generators, seeding
from fdkit.support.notices import warn
from fdkit.sweeps import backends
from fdkit.sweeps.proof import Claim, CoreClaim, UnprovenError

_DRAWS = (
    "Random numbers from outside the seed are drawn by {}. Workers would repeat each other's "
    "draws, so the work runs in this process alone, and is not cached. Give your function a "
    "parameter named seed, and draw from np.random.default_rng(seed), or for cells from "
    "np.random.default_rng([seed, drop])."
)


class Workers:
    """Runs tasks on joblib's active backend.

    Args:
        bar: a progress bar, which counts the tasks.
        held: claims about all the user's code and data that the tasks may use.

    Attributes:
        has_drawn: whether some task so far has drawn from a generator outside its seed.
    """

    def __init__(self, n_jobs: int, bar: Any = None, held: Sequence[Claim] = ()) -> None:
        self.n_jobs, self.bar, self._held = n_jobs, bar, held
        self.core, self.has_drawn = CoreClaim(), False

    def map(
        self, work: Callable[..., Any], arguments: Callable[[int], Any], keys: Iterable[int]
    ) -> dict[int, Any]:
        """`work(*arguments(key))` by key."""
        keys = list(keys)
        done = self.run(work, lambda n: (self._held, arguments(keys[n])), len(keys))
        return {keys[n]: result for n, result in done}

    def run(self, work: Any, task: Callable[[int], Any], count: int) -> Iterator[tuple[int, Any]]:
        """Each n below `count` with its result, in any order. `task(n)` is (claims, arguments)."""
        is_left, notice = np.ones(count, dtype=bool), ""

        def attempt(notice: str = "") -> Iterator[tuple[int, Any]]:
            tasks = ((self.core, *task(n), work, n) for n in map(int, np.flatnonzero(is_left)))
            for n, result, drawers in backends.run_tasks(_run, tasks, self.n_jobs):
                if drawers and not self.has_drawn:
                    self.has_drawn, notice = True, _DRAWS.format(" or ".join(drawers))
                if notice:  # only now, since a generator is the likelier cause where there is one
                    warn(notice)
                is_left[n], notice = False, ""
                if self.bar is not None:
                    self.bar.update()
                yield n, result

        for way in self._ways() if count else ():
            try:
                with way:
                    yield from attempt()
                return
            except UnprovenError as error:
                if not (notice := str(error)):
                    break
        if notice and backends.is_on_cluster():
            raise SweepError(
                f"{notice} Give every worker the same fdlib, packages and modules of yours, with "
                "no patch at run time, and restart it."
            )
        if count:
            self.n_jobs = 1
            yield from attempt(notice and f"The work runs in this process alone. {notice}")

    @contextlib.contextmanager
    def at_home(self) -> Iterator[None]:
        """For a few tasks, which are not worth starting workers. A cluster's are running anyway."""
        usual = self.n_jobs
        self.n_jobs = usual if backends.is_on_cluster() else 1
        try:
            yield
        finally:
            self.n_jobs = usual

    def _ways(self) -> Iterator[contextlib.AbstractContextManager[Any]]:
        """The rule's first two steps."""
        if backends.is_on_cluster():
            yield contextlib.nullcontext()
            yield backends.sending_by_value(name for c in self._held for name in c.modules)
            return
        # What cannot be read cannot be compared, so only fresh workers are sure to hold it.
        if multiprocessing.active_children() and not any(claim.problem for claim in self._held):
            yield contextlib.nullcontext()
        if self.n_jobs != 1:
            backends.dismiss_workers()
        yield contextlib.nullcontext()


def _run(
    core: Claim, claims: Sequence[Claim], arguments: Any, work: Callable[..., Any], n: int
) -> tuple[int, Any, list[str]]:
    """In a worker: prove the claims, work, and name those that drew from a generator."""
    for claim in (core, *claims):
        claim.verify()
    if not core.is_at_home():  # the caller gives that notice, once
        warnings.simplefilter("ignore", accelerator.PlainCoreWarning)
    watched = [(claim.name, one) for claim in claims for one in claim.generators()]
    watched += [("a file in fdlib", one) for one in core.generators()]
    states = [(name, one, generators.state(one)) for name, one in watched]
    subjects = {claim.name: claim.subject() for claim in claims}
    with one_blas_thread(), seeding.watching(subjects) as drawers:
        result = work(*arguments)
    drawers |= {name for name, one, before in states if generators.state(one) != before}
    if drawers and not core.is_at_home():
        raise UnprovenError  # with no message, since no other worker would do better
    return n, result, sorted(drawers)
