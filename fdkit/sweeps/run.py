"""Run methods over a grid of points and many drops."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fdkit.compiled import accelerator, engine
from fdkit.drops.columns import ROLES, Columns
from fdkit.drops.methods import Method, parse_methods
from fdkit.drops.sources import Point, Source, is_listed, make_points
from fdkit.drops.worker import COUNTS, FIELDS, MEASURES
from fdkit.solvers.rehearsal import rehearse
from fdkit.support.notices import progress_bar
from fdkit.sweeps.cache import Cache
from fdkit.sweeps.job import Job
from fdkit.sweeps.recheck import stale_methods
from fdkit.sweeps.results import DETAILS, Results
from fdlib import checks
from fdlib.costs.cost import Objective

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 10**7


def sweep(
    scenario: Source,
    grid: Mapping[str, Any] | None = None,
    methods: Any = ("split", "rlx-prox"),
    *,
    drops: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    cache: str | os.PathLike[str] | None = None,
    progress: bool | str = True,
    details: bool = False,
    objective: Objective | None = None,
    measures: Mapping[str, Callable[[Any], Any]] | None = None,
    timed: bool = False,
) -> "pd.DataFrame":
    """Run every method on the same drops at every point of the grid.

    Drop k depends only on the seed and k, so the table does not depend on the workers, and users
    keep their positions from point to point.

    Args:
        scenario: a Scenario, a function `f(seed, drop)` that returns a Cell, or a list of cells.
        grid: Scenario fields, or that function's keywords, and values; all combinations are run.
        methods: a list of entries, or a mapping from labels to entries. An entry is a method's
            name, a function `f(cell)` or `f(cell, seed)` that returns a split or a Solution, or
            a pair of either and a dict of options. "FILE.py:FUNCTION" names a function in a file.
        drops: by default 600, or all of a list.
        n_jobs: workers, as in joblib, whose active backend runs them; −1 uses every core.
        cache: a folder that keeps each finished drop for later runs.
        progress: whether to show a progress bar, or its title.
        details: add the columns x and user_se, as tuples, rx_input_dbm and bound.
        objective: your own cost, or "mse", "rate" or "fair". It adds the column cost for all
            methods, and goes to each that has a parameter `objective`, unless its entry sets that.
        measures: a column for each name, from a function that gets what a cost gets.
        timed: add the column seconds. A cached row keeps the time of the run that computed it.

    Returns:
        A row per point, drop and method: the swept fields, drop, method, sum_se, se_ul, se_dl,
        sum_mse, jain, n_rx, n_served, iterations, capped_starts and solver_seed. The columns
        is_optimum, is_baseline and rounds_to_nearest tell scores and verdicts what a method is.
    """
    drops, seed = count_drops(scenario, drops), checks.integer("seed", seed)
    n_jobs, chosen = checks.jobs(n_jobs), parse_methods(methods)
    if (rows_per_point := drops * len(chosen)) > MAX_ROWS:
        raise ValueError(f"This sweep has {rows_per_point:,} rows; the limit is {MAX_ROWS:,}.")
    points = make_points(scenario, grid, most=MAX_ROWS // rows_per_point)
    ours = {"drop", "method", *MEASURES, *COUNTS, *ROLES, *DETAILS}
    columns = Columns.checked(objective, measures, timed, taken={*ours, *FIELDS})
    if taken := points[0].values.keys() & {*ours, *columns.names}:
        raise ValueError(f"Rename the grid's {min(taken)!r}, which is also a column of the table.")
    chosen = [method.with_columns(columns) for method in chosen]
    engine.announce()
    job = Job(points, chosen, seed, n_jobs)
    stored = Cache(cache, job)

    used = "plain" if accelerator.obstacle() else engine.requested()
    results = Results(job, drops, details, stored, used)
    _rehearse(points, chosen, results.missing(), seed)
    if accelerator.has_failed() and used != "plain":  # only a try shows that numba cannot compile
        results = Results(job, drops, details, stored, used := "plain")

    stale = stale_methods(job, stored, drops, used)
    with stored.writing():
        for entry in {stored.entry(p, m, used) for p in range(len(points)) for m in stale}:
            if entry:
                entry.start_anew()
    if stale or job.workers.has_drawn:
        results = Results(job, drops, details, stored, used)
        _rehearse(points, chosen, results.missing(), seed)

    if n_tasks := int(results.missing().any(axis=2).sum()):
        with progress_bar(progress, total=n_tasks, unit="drop") as bar:
            for p, drop, rows, ran in job.run(results.missing(), used):
                engine.note(ran, used)
                for m, row in rows.items():
                    results.add(p, drop, m, row)
                    if entry := stored.entry(p, m, ran):
                        with stored.writing():
                            entry.append(drop, row)
                bar.update()
    results.warn()
    return results.table()


def count_drops(source: Any, drops: int | None) -> int:
    """As asked, or else 600, or all of a list."""
    count = (len(source) if is_listed(source) else 600) if drops is None else drops
    if is_listed(source) and len(source) < checks.integer("drops", count or 1, 1):
        raise ValueError(f"The list has only {len(source)} cells, too few for these drops.")
    return checks.integer("drops", count, 1)


def _rehearse(points: list[Point], methods: list[Method], missing: Any, seed: int) -> None:
    """Try each built-in method here first, so that workers find its kernels compiled."""
    done = set()
    for p, m in np.argwhere(missing.any(axis=1)):
        if isinstance(solver := methods[m].solver, str):
            try:
                cell = points[p].cell(seed, int(missing[p, :, m].argmax()))
            except Exception:  # the worker meets it too, and names the drop
                continue
            case = m, cell.n_antennas, cell.n_ul, cell.n_dl, cell.cancels_digitally
            if case not in done:
                done.add(case)
                rehearse(cell, solver, methods[m].options)
