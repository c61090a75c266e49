"""Run methods over a grid of points and many drops."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fdkit.compiled import accelerator, engine
from fdkit.drops.methods import Method, parse_methods
from fdkit.drops.sources import Point, Source, is_listed, make_points
from fdkit.drops.worker import COUNTS, FIELDS, MEASURES
from fdkit.solvers.rehearsal import rehearse
from fdkit.support.notices import progress_bar, warn
from fdkit.sweeps.cache import Cache
from fdkit.sweeps.workers import Job
from fdlib import checks
from fdlib.checks import Real
from fdlib.metrics import SaturationWarning

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 10**7
_DETAILS = ("x", "user_se", "rx_input_dbm", "bound")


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

    Returns:
        A row per point, drop and method: the swept fields, drop, method, sum_se, se_ul, se_dl,
        sum_mse, jain, n_rx, n_served, iterations, capped_starts and solver_seed.
    """
    drops, seed = count_drops(scenario, drops), checks.integer("seed", seed)
    n_jobs, chosen = checks.jobs(n_jobs), parse_methods(methods)
    if (rows_per_point := drops * len(chosen)) > MAX_ROWS:
        raise ValueError(f"This sweep has {rows_per_point:,} rows; the limit is {MAX_ROWS:,}.")
    points = make_points(scenario, grid, most=MAX_ROWS // rows_per_point)
    if taken := points[0].values.keys() & {"drop", "method", *MEASURES, *COUNTS, *_DETAILS}:
        raise ValueError(f"Rename the grid's {min(taken)!r}, which is also a column of the table.")
    engine.announce()
    job = Job(points, chosen, seed, n_jobs)
    stored = Cache(cache, job)

    used = "plain" if accelerator.obstacle() else engine.requested()
    results = _Results(job, drops, details, stored, used)
    _rehearse(points, chosen, results.missing(), seed)
    if accelerator.has_failed() and used != "plain":  # only a try shows that numba cannot compile
        results = _Results(job, drops, details, stored, used := "plain")

    if n_tasks := int(results.missing().any(axis=2).sum()):
        with progress_bar(progress, total=n_tasks, unit="drop") as bar:
            for p, drop, rows, ran in job.run(results.missing(), used):
                engine.note(ran, used)
                for m, row in rows.items():
                    results.add(p, drop, m, row)
                    if entry := stored.entry(p, m, ran):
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


class _Results:
    """The rows so far. `results[field]` has shape (points, drops, methods)."""

    def __init__(self, job: Job, drops: int, details: bool, stored: Cache, used: str) -> None:
        self.points, self.labels = job.points, [method.label for method in job.methods]
        self.values = np.full((len(self.points), drops, len(self.labels), len(FIELDS)), np.nan)
        self.tuples = np.empty((2, *self.values.shape[:3]), dtype=object) if details else None
        for p, m in np.ndindex(len(self.points), len(self.labels)):
            for drop, row in entry.read() if (entry := stored.entry(p, m, used)) else ():
                if drop < drops:
                    self.add(p, drop, m, row)

    def missing(self) -> Any:
        return np.isnan(self["n_antennas"])

    def __getitem__(self, field: str) -> Real:
        return self.values[..., FIELDS.index(field)]

    def add(self, p: int, drop: int, m: int, row: Real) -> None:
        self.values[p, drop, m] = row[: len(FIELDS)]
        if self.tuples is not None:
            x, rates = np.split(row[len(FIELDS) :], [int(self["n_antennas"][p, drop, m])])
            self.tuples[0, p, drop, m] = tuple(x.astype(int).tolist())
            self.tuples[1, p, drop, m] = tuple(rates.tolist())

    def warn(self) -> None:
        for m in np.flatnonzero(self["changed_cell"].any(axis=(0, 1))):
            warn(
                f"Method {self.labels[m]!r} returns other channels than it was given, and is "
                "scored on its own. To study estimation error, set csi_error_db."
            )
        if (clipping := self["saturates"] > 0).any():
            warn(
                f"In {clipping.sum()} of {clipping.size} rows a receiver takes in more than its "
                f"limit, up to {self['rx_input_dbm'][clipping].max():.1f} dBm: it may saturate, "
                "which the rates leave out.",
                SaturationWarning,
            )

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        p, drop, m = np.indices(self.values.shape[:3]).reshape(3, -1)
        columns: dict[str, Any] = {
            name: pd.Series([point.values[name] for point in self.points]).array[p]
            for name in self.points[0].values
        }
        columns |= {"drop": drop, "method": pd.Series(self.labels).array[m]}
        for name in MEASURES + COUNTS:
            columns[name] = self[name].ravel().astype(np.int64 if name in COUNTS else float)
        if self.tuples is not None:
            details = *self.tuples, self["rx_input_dbm"], self["bound"]
            columns |= {name: v.ravel() for name, v in zip(_DETAILS, details, strict=True)}
        return pd.DataFrame(columns, copy=False)
