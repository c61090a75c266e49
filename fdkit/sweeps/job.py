"""A sweep's points and methods, with the claims that its workers prove and its cache keys on."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fdkit.compiled import engine
from fdkit.drops import worker
from fdkit.drops.methods import Method
from fdkit.drops.sources import Point
from fdkit.sweeps.proof import Claim
from fdkit.sweeps.workers import Workers


class Job:
    """`where` has each point's claim, and `how` each method's."""

    def __init__(self, points: list[Point], methods: list[Method], seed: int, n_jobs: int) -> None:
        self.points, self.methods, self.seed = points, methods, seed
        # A list's cells travel by value, and the cache tells them apart one by one.
        self.cells = points[0].source if isinstance(points[0].source, Mapping) else {}
        classes = tuple(dict.fromkeys(map(type, self.cells.values())))
        self.where = [Claim("the cells", classes or point.source) for point in points]
        self.how = [Claim(f"the method {m.label!r}", (m.solver, m.options)) for m in methods]
        self.workers = Workers(n_jobs, held=self.where + self.how)

    def run(self, missing: Any, chosen_engine: str, report: Any = worker.row) -> Iterator[Any]:
        """For `missing` (points, drops, methods): a point, a drop, its `report`s, the engine."""
        places = np.argwhere(missing.any(axis=2))

        def task(n: int) -> tuple[list[Claim], tuple[Any, ...]]:
            p, drop = places[n].tolist()
            methods = {m: self.methods[m] for m in np.flatnonzero(missing[p, drop]).tolist()}
            arguments = report, self.points[p].only(drop), methods, self.seed, drop
            return [self.where[p], *(self.how[m] for m in methods)], (chosen_engine, *arguments)

        for n, (reports, ran) in self.workers.run(_run, task, len(places)):
            yield int(places[n, 0]), int(places[n, 1]), reports, ran


def _run(chosen_engine: str, *task: Any) -> tuple[dict[int, Any], str]:
    with engine.following(chosen_engine):
        return worker.run_drop(*task), engine.requested()
