"""A sweep's work, as tasks for the workers: one drop at one point each."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from fdkit.compiled import engine
from fdkit.drops.methods import Method
from fdkit.drops.sources import Point
from fdkit.drops.worker import FIELDS, SweepError, row, run_drop
from fdkit.sweeps import rows
from fdkit.sweeps.held import Held
from fdkit.sweeps.order import NotSharedError
from fdkit.sweeps.workers import Workers
from fdlib.cell import Cell

_UNCONFIRMED = (
    "A worker gets another result than this process for {}. It may rest on something that cannot "
    "be sent, such as a filled cache or a library's settings."
)


class Job:
    """A sweep's work. `where` holds each point's cells, and `how` each method."""

    def __init__(self, points: list[Point], methods: list[Method], seed: int, n_jobs: int) -> None:
        self.points, self.methods, self.seed = points, methods, seed
        # A list's cells travel with their tasks, and the cache tells them apart one by one.
        self.cells = points[0].source if isinstance(points[0].source, Mapping) else {}
        classes = tuple(dict.fromkeys(map(type, self.cells.values())))
        self.where = [Held(Point.NAME, classes or point.source) for point in points]
        self.how = [Held(one.name, (one.solver, one.options, one.columns)) for one in methods]
        self.fields = (*FIELDS, *methods[0].columns.names)
        self.workers = Workers(n_jobs, held=self.where + self.how)

    def is_own(self, p: int, m: int) -> bool:
        """Whether code of the user's takes part in the rows of point p and method m."""
        return self.where[p].is_own or self.how[m].is_own or self.workers.kit.is_edited

    def run(
        self, missing: Any, chosen_engine: str, report: Any = row, differ: Any = None
    ) -> Iterator[Any]:
        """For `missing` (points, drops, methods): a point, a drop, its `report`s, the engine.

        Another report than the row needs its own test of whether two of them `differ`.
        """
        places, points = np.argwhere(missing.any(axis=2)), [] if self.cells else self.points
        work = functools.partial(_do_task, chosen_engine, report, points, self.methods, self.seed)
        differ = differ or functools.partial(rows.differ, self.fields)

        def task(n: int) -> tuple[Any, ...]:
            p, drop = places[n].tolist()
            return p, drop, self.cells.get(drop), np.flatnonzero(missing[p, drop]).tolist()

        def confirm(n: int, result: Any) -> None:
            self._confirm(work, task(n), result, differ)

        try:
            for n, (reports, ran) in self.workers.run(work, task, len(places), confirm):
                yield int(places[n, 0]), int(places[n, 1]), reports, ran
        except SweepError as error:  # a worker's traceback is nearly all joblib's
            is_local = error.__cause__ is not None and error.__cause__.__traceback__ is not None
            raise error.with_the_line() from (error.__cause__ if is_local else None)

    def _confirm(self, work: Any, task: Any, result: Any, differ: Callable[..., bool]) -> None:
        """Repeat here what the user's code has computed in a worker."""
        (*place, methods), (theirs, ran) = task, result
        own = [m for m in methods if self.how[m].is_own]
        for m in own or [m for m in methods[:1] if self.is_own(place[0], m)]:
            again = functools.partial(self.workers.here, work, (*place, [m]))
            try:
                ours, ran_here = again()
                # A function with a clock never agrees with itself, which proves nothing.
                is_refuted = differ(theirs[m], ours[m]) and not differ(ours[m], again()[0][m])
            except Exception:  # it may need what only the workers have
                continue
            if is_refuted and ran == ran_here:
                names = [one.name for one in (self.where[place[0]], self.how[m]) if one.is_own]
                raise NotSharedError(_UNCONFIRMED.format(" or ".join(names) or "your edit"))


def _do_task(
    chosen_engine: str,
    report: Any,
    points: list[Point],
    methods: list[Method],
    seed: int,
    p: int,
    drop: int,
    cell: Cell | None,
    wanted: list[int],
) -> tuple[dict[int, Any], str]:
    point = points[p] if cell is None else Point({}, {drop: cell})
    return _run_drop(chosen_engine, report, point, {m: methods[m] for m in wanted}, seed, drop)


def _run_drop(chosen_engine: str, *task: Any) -> tuple[dict[int, Any], str]:
    with engine.following(chosen_engine):
        return run_drop(*task), engine.requested()
