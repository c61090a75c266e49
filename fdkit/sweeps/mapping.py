"""`map_drops`: any function of your own on many drops, as a table."""

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from fdkit.drops.sources import Source, count_drops, make_points
from fdkit.drops.steps import Step
from fdkit.support import calls
from fdkit.support.changes import function_name
from fdkit.support.writing import PathLike
from fdkit.sweeps.runner import run_drops
from fdlib import checks
from fdlib.channels.streams import solver_seed

if TYPE_CHECKING:
    import pandas as pd

MAX_TASKS = 10**7
_OURS = {"drop", "solver_seed"}


def map_drops(
    work: Callable[..., Any],
    source: Source | None = None,
    grid: Mapping[str, Any] | None = None,
    *,
    drops: int | None = None,
    seed: int = 0,
    n_jobs: int = -1,
    cache: PathLike | None = None,
    progress: bool | str = True,
) -> "pd.DataFrame":
    """Call `work` on every drop at every point of the grid, with the workers and cache of `sweep`.

    Args:
        work: gets the drop's cell, if there is a source. It also gets each of these that it names:
            `drop`, the drop's own `seed`, and the grid's keys. It returns one row as a dict, or a
            list of such rows.
        source: as for `sweep`, but a function or a list may give anything in place of a cell.
        grid: keys and their values. Each key goes to the source, to `work`, or to both.

    Returns:
        The rows in the order of a loop over points and then drops, with the grid's keys and `drop`
        as their first columns, and `solver_seed` as their last.
    """
    import pandas as pd

    if not callable(work):
        raise ValueError(f"map_drops takes a function first, got a {type(work).__name__}.")
    drops, seed = count_drops(source, drops), checks.integer("seed", seed)
    named = calls.named_by(work, after=source is not None)
    points = make_points(source, grid, MAX_TASKS // drops, others=named - {"seed", "drop"})
    name, taken = f"The function {function_name(work)}", {*_OURS, *points[0].values}
    steps = [
        [Step(name, functools.partial(_rows, work, source is not None, named, point.values))]
        for point in points
    ]
    run = {"n_jobs": checks.jobs(n_jobs), "cache": cache, "progress": progress}
    done = run_drops(points, steps, drops=drops, seed=seed, **run)  # type: ignore[arg-type]
    found, table = {(p, drop): one.value for p, drop, (one,) in done}, []
    for (p, drop), rows in sorted(found.items()):
        for row in rows:
            if clash := taken & row.keys():
                raise ValueError(f"Leave {min(clash)!r} out of the rows. The table has it already.")
            last = {"solver_seed": solver_seed(seed, drop)}
            table.append(points[p].values | {"drop": drop} | row | last)
    return pd.DataFrame(table)


def _rows(
    work: Callable[..., Any],
    takes_an_item: bool,
    named: set[str],
    values: dict[str, Any],
    item: Any,
    seed: int,
    drop: int,
) -> list[dict[str, Any]]:
    keywords = calls.only(named, values | {"seed": seed, "drop": drop})
    result = work(item, **keywords) if takes_an_item else work(**keywords)
    rows = result if isinstance(result, list | tuple) else [result]
    for row in rows:
        if not isinstance(row, Mapping):
            raise ValueError(
                "It must return a dict of columns, as in {'rate': 3.2}, or a list of such dicts. "
                f"It returned a {type(row).__name__}."
            )
    return list(map(dict, rows))
