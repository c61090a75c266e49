"""A sweep's points and methods with their fingerprints, and how they get to the workers."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import cloudpickle

from fdlib.solvers import engine
from fdlib.solvers.accelerator import PlainCoreWarning
from fdlib.support.fingerprint import Fingerprint
from fdlib.support.loaded import refuse_unloaded
from fdlib.support.version import part_of
from fdlib.sweeps import worker
from fdlib.sweeps.backends import is_on_cluster, run_tasks, sending_by_value
from fdlib.sweeps.methods import Method
from fdlib.sweeps.proof import Claim, UnprovenError, core_digest, core_fingerprint
from fdlib.sweeps.sources import Point

Wanted = Callable[[], Iterator[tuple[int, int, list[int]]]]
"""Gives the point, the drop and the methods of each task that is still to do."""
Done = tuple[int, int, dict[int, Any], str]
"""A point, a drop, its methods' rows, and the engine that computed them."""

_LOADED_AT = time.time()


def _with_source(names: Iterable[str]) -> list[Any]:
    modules = [sys.modules.get(name) for name in names]
    files = [getattr(module, "__file__", None) or "" for module in modules]
    return [
        m for m, f in zip(modules, files, strict=True) if f.endswith(".py") and os.path.exists(f)
    ]


_CORE_MODULES = _with_source(name for name in list(sys.modules) if part_of(name) == "core")
refuse_unloaded(_CORE_MODULES)  # from here on they are watched


class Job:
    """`where` has each point's fingerprint, `how` each method's, and `core` fdlib's own.

    A task gives `report(cell, method, solver_seed)` for each of its methods.
    """

    def __init__(
        self, points: list[Point], methods: list[Method], seed: int, report: Any = worker.row
    ) -> None:
        self.points, self.methods, self.seed, self._report = points, methods, seed, report
        # A list's cells travel by value, and the cache tells them apart one by one.
        self.cells = points[0].source if isinstance(points[0].source, Mapping) else {}
        classes = tuple(dict.fromkeys(map(type, self.cells.values())))
        self._sources = [classes or point.source for point in points]
        self._solvers = [(method.solver, method.options) for method in methods]
        self.where = list(map(Fingerprint, self._sources))
        self.how = list(map(Fingerprint, self._solvers))
        self.core, self.library = core_fingerprint(), core_digest()  # after those have imported
        self._own = {name for f in (*self.where, *self.how, self.core) for name in f.own_modules}
        refuse_unloaded([*_CORE_MODULES, *_with_source(self._own)])

    def run(self, wanted: Wanted, n_jobs: int, chosen_engine: str) -> Iterator[Done]:
        """Send the code by name; if a worker's copy differs, by value; and else run it here."""
        own = self._own - self.core.own_modules
        ages = {name: _age(name) for name in sorted(own)}
        code = self.library, ages, list(sys.path)
        try:
            yield from run_tasks(_run, self._tasks(wanted, chosen_engine), n_jobs, code)
            return
        except UnprovenError as error:
            what = str(error)
        if edited := [name for name, age in ages.items() if age > _LOADED_AT]:
            warnings.warn(
                f"The sweep runs {', '.join(edited)} as Python holds it, which is not as its file "
                "now reads. If you have edited that file, reload it.",
                stacklevel=3,
            )
        try:
            with sending_by_value(own):
                if own and self._can_travel():
                    yield from run_tasks(_run, self._tasks(wanted, chosen_engine), n_jobs, code)
                    return
        except UnprovenError as error:
            what = str(error)
        problem = f"A worker does not hold the same code as this process for {what}"
        if is_on_cluster():
            raise worker.SweepError(
                f"{problem}. Give every worker the same fdlib, packages and modules of yours, "
                "with no patch at run time, and restart it."
            )
        warnings.warn(
            f"{problem}, so the sweep runs in this process alone. To use every core, put the "
            "change in the source file, and restart Python or reload that file.",
            stacklevel=3,
        )
        yield from run_tasks(_run, self._tasks(wanted, chosen_engine), 1, code)

    def _can_travel(self) -> bool:
        try:
            cloudpickle.dumps((self._sources, self._solvers))
        except Exception:  # an object's own pickling code may raise anything
            return False
        return True

    def _tasks(self, wanted: Wanted, chosen_engine: str) -> Iterator[tuple[Any, ...]]:
        core = Claim.about("fdlib", None, self.core)
        how = [
            Claim.about(f"the method {method.label!r}", solver, found)
            for method, solver, found in zip(self.methods, self._solvers, self.how, strict=True)
        ]
        where: dict[int, Claim] = {}
        for p, drop, needed in wanted():
            if p not in where:
                where = {p: Claim.about("the cells", self._sources[p], self.where[p])}
            claims = [core, where[p], *(how[m] for m in needed)]
            methods = {m: self.methods[m] for m in needed}
            task = self._report, self.points[p].only(drop), methods, self.seed, drop
            yield claims, chosen_engine, p, *task


def _run(claims: list[Claim], chosen_engine: str, p: int, *task: Any) -> Done:
    for claim in claims:
        claim.verify()
    if not claims[0].is_at_home():  # the caller gives that notice, once
        warnings.simplefilter("ignore", PlainCoreWarning)
    with engine.following(chosen_engine):
        return p, task[-1], worker.run_drop(*task), engine.requested()


def _age(module: str) -> float:
    file = getattr(sys.modules.get(module), "__file__", None)
    return os.path.getmtime(file) if file and os.path.exists(file) else 0.0
