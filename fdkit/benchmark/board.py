"""The user's methods beside the rivals and ours, on the frozen suites."""

import os
import time
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from fdkit.benchmark.data import Dataset
from fdkit.benchmark.suites import SUITES, suite
from fdkit.compiled import accelerator, engine
from fdkit.drops.entries import Entry, parse_methods
from fdkit.solvers import METHODS, RIVALS
from fdkit.support.notices import progress_bar, warn
from fdkit.support.writing import writable
from fdkit.sweeps.remote import one_blas_thread
from fdkit.sweeps.sweep import sweep
from fdlib import checks
from fdlib.cell import Cell

FIELD = ("exhaustive", "search", "rlx-prox", "split", *RIVALS)
_COLUMNS = """suite method excess_mse_percent low high share_optimal sum_se seconds compiled
    reference drops error"""
_TIMED_CELLS, _TIMED_S = 9, 0.25


def leaderboard(
    methods: Any = None,
    suites: Iterable[str] | str | None = None,
    *,
    rivals: bool = True,
    n_jobs: int = -1,
    cache: str | os.PathLike[str] | None = None,
    progress: bool | str = True,
) -> Any:
    """A DataFrame with a row for each suite and method, the best of each suite first.

    Only a method's split counts: it is scored on the suite's own beams and powers. A method that
    fails gets a warning, and a row with its `error`.

    Args:
        methods: yours, as for `sweep`.
        suites: names from `fdkit.benchmark.SUITES`; by default all.
        rivals: whether to run the rivals and fdlib's own methods too.
        n_jobs, cache: as for `sweep`. Times are never cached.

    Returns:
        `excess_mse_percent` is the mean excess of the sum MSE over the `reference`, with its 95 %
        interval `low` to `high`. `share_optimal`, from 0 to 1, is of the cells that reach it.
        `seconds` is the median time of a cell on one core, from up to nine. `compiled` is None for
        your functions.
    """
    import pandas as pd

    names = [suites] if isinstance(suites, str) else list(SUITES if suites is None else suites)
    names = [checks.choice("suite", name, SUITES) for name in dict.fromkeys(names)]
    field = parse_methods(FIELD) if rivals else []
    for method in parse_methods(methods) if methods else ():
        if method not in field:
            label = f"{method.label} (yours)" if rivals and method.label in FIELD else method.label
            field.append(Entry(label, method.solver, method.options))
    if not (names and field):
        raise ValueError("A leaderboard needs a suite and a method at least.")
    engine.current()  # gives its notice now, and not for a row
    run = {"n_jobs": checks.jobs(n_jobs), "cache": cache and writable(cache), "progress": False}
    rows = []
    bar = progress_bar(progress, total=len(names) * len(field), unit="row")
    with warnings.catch_warnings(record=True) as caught, bar:
        for name in names:
            data, case, found = suite(name), SUITES[name], []
            cells = list(map(data.cell, range(len(data))))
            for method in field:
                if case.reference == "optimum" or method != Entry("exhaustive", "exhaustive", {}):
                    head = {"suite": name, "method": method.label, "reference": case.reference}
                    entry = _entry(method, data, cells, name, run)
                    found.append(head | {"drops": case.drops} | entry)
                bar.update()
            rows += sorted(found, key=lambda row: row.get("excess_mse_percent", np.inf))
    for warning in {str(one.message): one.message for one in caught}.values():  # not for each row
        warn(warning)
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def _entry(method: Entry, data: Dataset, cells: list[Cell], name: str, run: Any) -> dict[str, Any]:
    from fdkit import stats

    seed = SUITES[name].seed
    try:
        entry = {method.label: (method.solver, method.options)}
        table = sweep(cells, None, entry, seed=seed, details=True, **run)
        scores, seconds = data.score(list(table.x)), _seconds(method, cells, table.solver_seed)
    except Exception as error:  # whatever one method does, the others keep their rows
        warn(f"{method.label!r} has no result on {name!r}: {error}")
        return {"error": " ".join(str(error).split())}
    excess = stats.bootstrap(stats.mean, scores.excess_mse_percent.to_numpy(), seed=seed)
    return dict(zip(("excess_mse_percent", "low", "high"), excess, strict=True)) | {
        "share_optimal": scores.is_optimal.mean(),
        "sum_se": scores.sum_se.mean(),
        "seconds": seconds,
        "compiled": _is_compiled(method.solver) if isinstance(method.solver, str) else None,
        "error": "",
    }


def _is_compiled(name: str) -> bool:
    method, now = METHODS[name], engine.current()
    if method.part:
        return now.compiles(method.part)
    return method.load is not None and not (now.edits_of("model") or accelerator.has_failed())


def _seconds(method: Entry, cells: list[Cell], seeds: Any) -> float:
    times: list[float] = []
    with one_blas_thread():
        while len(times) < _TIMED_CELLS and (sum(times) < _TIMED_S or len(times) < 2):
            started = time.perf_counter()
            method(cells[len(times)], int(seeds[len(times)]))
            times.append(time.perf_counter() - started)
    return float(np.median(times[1:]))  # the first may have loaded or compiled something
