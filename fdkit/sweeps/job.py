"""A sweep's work, as tasks for the workers: one drop at one point each."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fdkit.compiled import engine
from fdkit.drops.methods import Method
from fdkit.drops.sources import Point
from fdkit.drops.worker import FIELDS, row, run_drop
from fdkit.sweeps.proof import Claim
from fdkit.sweeps.workers import Workers


class Job:
    """A sweep's work. `where` has a claim about each point's cells, and `how` about each method."""

    def __init__(self, points: list[Point], methods: list[Method], seed: int, n_jobs: int) -> None:
        self.points, self.methods, self.seed = points, methods, seed
        # A list's cells travel by value, and the cache tells them apart one by one.
        self.cells = points[0].source if isinstance(points[0].source, Mapping) else {}
        classes = tuple(dict.fromkeys(map(type, self.cells.values())))
        self.where = [Claim(Point.NAME, classes or point.source) for point in points]
        self.how = [Claim(one.name, (one.solver, one.options, one.columns)) for one in methods]
        self.fields = (*FIELDS, *methods[0].columns.names)
        self.workers = Workers(n_jobs, held=self.where + self.how)

    def run(self, missing: Any, chosen_engine: str, report: Any = row) -> Iterator[Any]:
        """For `missing` (points, drops, methods): a point, a drop, its `report`s, the engine."""
        places = np.argwhere(missing.any(axis=2))

        def task(n: int) -> tuple[list[Claim], tuple[Any, ...]]:
            p, drop = places[n].tolist()
            methods = {m: self.methods[m] for m in np.flatnonzero(missing[p, drop]).tolist()}
            arguments = report, self.points[p].only(drop), methods, self.seed, drop
            return [self.where[p], *(self.how[m] for m in methods)], (chosen_engine, *arguments)

        for n, (reports, ran) in self.workers.run(_run_drop, task, len(places)):
            yield int(places[n, 0]), int(places[n, 1]), reports, ran


def _run_drop(chosen_engine: str, *task: Any) -> tuple[dict[int, Any], str]:
    with engine.following(chosen_engine):
        return run_drop(*task), engine.requested()
