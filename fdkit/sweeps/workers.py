"""The one rule by which `sweep`, `wire`, `dataset` and `leaderboard` share out their work.

A call that holds code of the user's own sends it by value, to fresh workers. Other calls keep the
warm ones. Work that the workers cannot do as this process would runs here, and says why.
"""

import contextlib
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fdkit.drops.worker import SweepError
from fdkit.support.notices import warn
from fdkit.sweeps import backends
from fdkit.sweeps.held import Held, Kit
from fdkit.sweeps.order import UNSENT, NotSharedError, Order, do_abroad
from fdkit.sweeps.parcel import Packer

Task = Callable[[int], tuple[Any, ...]]

_DRAWS = (
    "Random numbers from outside the seed are drawn by {}. Workers would repeat each other's "
    "draws, so the work runs in this process alone, and is not cached. Give your function a "
    "parameter named seed, and draw from np.random.default_rng(seed), or for cells from "
    "np.random.default_rng([seed, drop])."
)
_PATCHED = (
    "A worker does not hold the same code as this process for {}, since it reads the kit's files. "
    "To use every core, put each change in its file, and restart Python."
)


class Workers:
    """Runs tasks on joblib's active backend.

    Args:
        bar: a progress bar, which counts the tasks.
        held: all the user's code and data that the tasks may use.

    Attributes:
        has_drawn: whether some task so far has drawn from a generator outside its seed.
    """

    def __init__(self, n_jobs: int, bar: Any = None, held: Sequence[Held] = ()) -> None:
        self.n_jobs, self.bar, self.kit, self.has_drawn = n_jobs, bar, Kit(), False
        self._own = [one for one in held if one.is_own]
        if self.kit.is_edited:  # then even our methods may run the user's code
            self._own = [*held, self.kit.held]
        self._crew = uuid.uuid4().hex if self._own else self.kit.files
        self._packer = Packer(self._own)

    def map(self, work: Callable[..., Any], arguments: Task, keys: Iterable[int]) -> dict[int, Any]:
        """`work(*arguments(key))` by key."""
        keys = list(keys)
        done = self.run(work, lambda n: arguments(keys[n]), len(keys))
        return {keys[n]: result for n, result in done}

    def run(
        self, work: Callable[..., Any], task: Task, count: int, confirm: Any = None
    ) -> Iterator[tuple[int, Any]]:
        """Each n below `count` with `work(*task(n))`, in any order.

        `confirm(n, result)` gets the first result that comes from a worker, and may reject it
        with a NotSharedError.
        """
        is_left, notice = np.ones(count, dtype=bool), ""
        if count and not backends.is_at_home(self.n_jobs):
            try:
                with contextlib.closing(self._abroad(work, task, count)) as results:
                    for n, result in results:
                        if confirm:
                            confirm(n, result)
                        is_left[n], confirm = False, None
                        self._count_one()
                        yield n, result
            except NotSharedError as error:
                self._stay_at_home(str(error))
                notice = str(error) and f"The work runs in this process alone. {error}"

        order, left = self._order(work).opened(), np.flatnonzero(is_left).tolist()
        for n, result, drawers in backends.at_home(order.do, task, left, self.n_jobs):
            if drawers and not self.has_drawn:
                self.has_drawn, notice = True, _DRAWS.format(" or ".join(drawers))
            if notice:  # only now, since a generator is the likelier cause where there is one
                warn(notice)
            notice = ""
            self._count_one()
            yield n, result

    def here(self, work: Callable[..., Any], arguments: Any) -> Any:
        """`work(*arguments)` in this process, as a worker would do it."""
        return self._order(work).do(arguments)[0]

    @contextlib.contextmanager
    def at_home(self) -> Iterator[None]:
        """For a few tasks, which are not worth starting workers. A cluster's are running anyway."""
        usual = self.n_jobs
        self.n_jobs = usual if backends.is_on_cluster() else 1
        try:
            yield
        finally:
            self.n_jobs = usual

    def _order(self, work: Callable[..., Any]) -> Order:
        return Order(
            work,
            watched={one.name: one.token for one in self._own},
            generators=[(one.name, found) for one in self._own for found in one.generators],
            files=self.kit.files,
            libraries={name: v for one in self._own for name, v in one.libraries.items()},
            modules=self._packer.imported_modules(),
        )

    def _abroad(self, work: Any, task: Task, count: int) -> Any:
        if self.kit.patches:
            raise NotSharedError(_PATCHED.format(", ".join(self.kit.patches)))
        parcel, token = self._packed(self._order(work)), uuid.uuid4().hex
        tasks = ((token, n, self._packed(task(n))) for n in range(count))
        return backends.abroad(do_abroad, parcel, tasks, self.n_jobs, self._crew)

    def _packed(self, value: Any) -> bytes:
        try:
            return self._packer.pack(value)
        except Exception as error:  # an object's own pickling code may raise anything
            raise NotSharedError(UNSENT.format(error)) from error

    def _stay_at_home(self, reason: str) -> None:
        if reason and backends.is_on_cluster():
            raise SweepError(
                f"{reason} Give every worker the same fdlib, packages, files and environment as "
                "this process, with no patch at run time, and restart it."
            )
        self.n_jobs = 1

    def _count_one(self) -> None:
        if self.bar is not None:
            self.bar.update()
