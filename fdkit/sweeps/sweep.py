"""Run methods over a grid of points and many drops."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from fdkit.drops.columns import ROLES, Columns, named_by
from fdkit.drops.entries import Entry, parse_methods
from fdkit.drops.rows import FIELDS, step_of
from fdkit.drops.sources import Source, count_drops, make_points
from fdkit.solvers import METHODS
from fdkit.solvers.models import is_model
from fdkit.support.tracebacks import showing_own_code
from fdkit.support.writing import PathLike
from fdkit.sweeps.results import DETAILS, Results
from fdkit.sweeps.runner import run_drops
from fdlib import checks
from fdlib.costs.beams import Beams, check_beams
from fdlib.costs.cost import Objective
from fdlib.metrics import SaturationWarning

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 10**7


@showing_own_code
def sweep(
    scenario: Source,
    grid: Mapping[str, Any] | None = None,
    methods: Any = ("split", "rlx-prox"),
    *,
    drops: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    cache: PathLike | None = None,
    progress: bool | str = True,
    details: bool = False,
    objective: Objective | None = None,
    beams: Beams | None = None,
    violation: Callable[[Any], Any] | None = None,
    measures: Mapping[str, Callable[[Any], Any]] | None = None,
    timed: bool = False,
) -> "pd.DataFrame":
    """Run every method on the same drops at every point of the grid.

    Drop k depends only on the seed and k, so the table does not depend on the workers, and users
    keep their positions from point to point.

    Args:
        scenario: a Scenario, a function `f(seed, drop)` that returns a Cell, or a list of cells.
            A model of your own, as for `solve`, may stand in place of each cell.
        grid: keys and their values; all combinations are run. A key goes to all that name it: the
            Scenario or that function, the methods, and the cost, violation, beams and measures.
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
        beams: as for `solve`. Every split is scored with them, unless its method designs its own.
        violation: as for `solve`. It adds a column, and goes to the methods as `objective` does.
        measures: a column for each name, from a function that gets what a cost gets, or that
            gets a model and x.
        timed: add the column seconds. A cached row keeps the time of the run that computed it.

    Returns:
        A row per point, drop and method: the swept fields, drop, method, sum_se, se_ul, se_dl,
        sum_mse, jain, n_rx, n_served, iterations, capped_starts and solver_seed. The columns
        is_optimum, is_baseline and rounds_to_nearest tell scores and verdicts what a method is.
        If n_rx is swept, the splits' own count is n_rx_found. Models have none of our measures.
    """
    source = [scenario] if is_model(scenario) else scenario
    drops, seed = count_drops(source, drops), checks.integer("seed", seed)
    n_jobs, entries = checks.jobs(n_jobs), parse_methods(methods)
    if (rows_per_point := drops * len(entries)) > MAX_ROWS:
        raise ValueError(f"This sweep has {rows_per_point:,} rows; the limit is {MAX_ROWS:,}.")
    if timed not in (True, False):
        raise ValueError(f"timed must be True or False, got {timed!r}.")
    ours = {"drop", "method", "seconds", *FIELDS, *ROLES, *DETAILS}
    columns = Columns.checked(objective, violation, measures, taken=ours)
    check_beams(beams)
    if beams is not None and not any(map(_takes_beams, entries)):
        raise ValueError("beams has no effect, since each of these methods has beams of its own.")

    asked = {"objective": objective, "beams": beams, "violation": violation}
    question = {name: value for name, value in asked.items() if value is not None}
    asking = [entry.given(question) for entry in entries]
    keys = set().union(*(entry.grid_keys for entry in asking))
    keys = keys.union(*map(named_by, (objective, violation, *columns.measures.values())))
    points = make_points(source, grid, MAX_ROWS // rows_per_point, others=keys)
    if taken := points[0].values.keys() & {*ours, *columns.measures} - {"n_rx"}:
        raise ValueError(f"Rename the grid's {min(taken)!r}, which is also a column of the table.")
    steps = [[step_of(one.at(p.values), columns.at(p.values)) for one in asking] for p in points]
    results = Results(points, entries, question, list(columns.measures), drops, details, timed)
    run: Any = {
        "drops": drops,
        "seed": seed,
        "n_jobs": n_jobs,
        "cache": cache,
        "progress": progress,
        "load_kernels": lambda: _load_kernels(entries),
    }
    with warnings.catch_warnings(action="ignore", category=SaturationWarning):  # it is said once
        for p, drop, done in run_drops(points, steps, **run):
            results.add(p, drop, done)
    results.warn()
    return results.table()


def _takes_beams(entry: Entry) -> bool:
    return callable(entry.solver) or "beams" in entry.open_options


def _load_kernels(entries: list[Entry]) -> None:
    """Compile here first, so that the workers do not all compile the same."""
    for entry in entries:
        if isinstance(entry.solver, str) and (load := METHODS[entry.solver].load):
            load()
