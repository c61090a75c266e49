"""Run methods over a grid of scenarios and many drops."""

import itertools
import os
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np

from fdlib import checks
from fdlib.checks import Real
from fdlib.display import progress_bar
from fdlib.scenario import Scenario
from fdlib.solvers.rehearsal import rehearse
from fdlib.sweeps.cache import Entry
from fdlib.sweeps.fingerprint import Fingerprint
from fdlib.sweeps.methods import Method, parse_methods
from fdlib.sweeps.worker import COUNTS, MEASURES, run_drop
from fdlib.version import SOURCE_DIGEST

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 10**7


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Any] | None = None,
    methods: Any = ("split", "rlx-prox"),
    *,
    drops: int = 600,
    seed: int = 0,
    n_jobs: int = -1,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Run every method on the same drops at every point of the grid.

    Drop k is `scenario.draw(seed, k)` with the point's fields, so the table does not depend on
    the workers, and users keep their positions from point to point.

    Args:
        grid: Scenario fields and their values; all combinations are run.
        methods: a list of entries, or a mapping from labels to entries. An entry is a method's
            name, a function `f(cell)` or `f(cell, seed)` that returns a split or a Solution, or
            a pair of either and a dict of options.
        n_jobs: workers, as in joblib, whose active backend runs them; −1 uses every core.
        cache: a folder that keeps each finished drop for later runs.

    Returns:
        A row per point, drop and method: the swept fields, drop, method, sum_se, se_ul, se_dl,
        sum_mse, jain, n_rx, n_served, iterations, capped_starts and solver_seed.
    """
    drops, seed = checks.integer("drops", drops, 1), checks.integer("seed", seed)
    n_jobs, chosen = checks.jobs(n_jobs), parse_methods(methods)
    points = _points(scenario, grid, drops * len(chosen))
    scenarios = [scenario.replace(**point) for point in points]
    prints = [Fingerprint((method.solver, method.options)) for method in chosen]

    results = np.full((len(points), drops, len(chosen), len(MEASURES + COUNTS)), np.nan)
    entries = {} if cache is None else _entries(Path(cache), scenarios, chosen, prints, seed)
    for (p, m), entry in entries.items():
        entry.read_into(results[p, :, m])
    missing = np.isnan(results[..., -1])
    _rehearse(scenarios, chosen, missing.any(axis=1))

    def tasks() -> Iterator[Any]:
        for p, drop in np.argwhere(missing.any(axis=2)):
            needed = {m: method for m, method in enumerate(chosen) if missing[p, drop, m]}
            arguments = scenarios[p], points[p], needed, seed, int(drop), SOURCE_DIGEST
            yield joblib.delayed(_labelled)((p, drop), *arguments)

    if n_tasks := int(missing.any(axis=2).sum()):
        # joblib keeps its workers, with the modules that they have imported, until its
        # arguments change. An edit to the user's source must get new ones.
        sources = [sorted(item for found in prints for item in found.sources.items())]
        parallel = joblib.Parallel(
            n_jobs, return_as="generator_unordered", initializer=len, initargs=sources
        )
        with progress_bar(progress, total=n_tasks, unit="drop") as bar:
            for (p, drop), rows in parallel(tasks()):
                for m, row in rows.items():
                    results[p, drop, m] = row
                    if (p, m) in entries:
                        entries[p, m].append(drop, row)
                bar.update()
    return _table(results, points, chosen)


def _labelled(label: Any, *arguments: Any) -> tuple[Any, Any]:
    return label, run_drop(*arguments)


def _points(scenario: Scenario, grid: Any, rows_per_point: int) -> list[dict[str, Any]]:
    if not isinstance(scenario, Scenario):
        raise ValueError(f"sweep needs a Scenario, got a {type(scenario).__name__}.")
    if grid is not None and not isinstance(grid, Mapping):
        raise ValueError("grid must map Scenario fields to values, as in {'si_db': [-100, -50]}.")
    axes, n_rows = {}, rows_per_point
    for name, values in (grid or {}).items():
        checks.choice("Scenario field", name, Scenario.__dataclass_fields__)
        if name == "coupling":
            raise ValueError("coupling cannot be swept: run one sweep for each matrix.")
        if name == "si_db" and scenario.cancellation_db is not None:
            raise ValueError("si_db has no effect on absolute gains: sweep cancellation_db.")
        if name == "rician_k" and scenario.coupling is not None:
            raise ValueError("rician_k has no effect on a measured coupling.")
        is_many = isinstance(values, Iterable) and not isinstance(values, str)
        axes[name] = [
            v.item() if isinstance(v, np.generic) else v for v in (values if is_many else [values])
        ]
        if not axes[name]:
            raise ValueError(f"The grid has no values for {name}.")
        n_rows *= len(axes[name])
    if n_rows > MAX_ROWS:
        raise ValueError(f"This sweep has {n_rows:,} rows; the limit is {MAX_ROWS:,}.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _entries(
    cache: Path,
    scenarios: list[Scenario],
    methods: list[Method],
    prints: list[Fingerprint],
    seed: int,
) -> dict[tuple[int, int], Entry]:
    cache = cache.expanduser()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError as error:
        raise ValueError(f"The cache {cache} is not a writable folder: {error.strerror}.") from None
    versions = SOURCE_DIGEST, np.__version__, sys.modules["numba"].__version__
    entries = {}
    for m, (method, found) in enumerate(zip(methods, prints, strict=True)):
        if found.digest is None:
            message = f"Method {method.label!r} is not cached: a change to it could go unseen"
            warnings.warn(f"{message} ({found.problem}).", stacklevel=3)
            continue
        for p, scenario in enumerate(scenarios):
            key = Fingerprint((versions, sorted(vars(scenario).items()), found.digest, seed))
            entries[p, m] = Entry(cache, str(key.digest))
    return entries


def _rehearse(scenarios: list[Scenario], methods: list[Method], needed: Any) -> None:
    """Try each built-in method here first, so that workers find its kernels compiled."""
    done = set()
    for p, m in np.argwhere(needed):
        scenario, method = scenarios[p], methods[m]
        case = m, scenario.n_antennas, scenario.n_ul, scenario.n_dl
        if isinstance(method.solver, str) and case not in done:
            done.add(case)
            rehearse(scenario.draw(), method.solver, method.options)


def _table(results: Real, points: list[dict[str, Any]], methods: list[Method]) -> "pd.DataFrame":
    import pandas as pd

    p, drop, m = np.indices(results.shape[:3]).reshape(3, -1)
    columns: dict[str, Any] = {
        name: pd.Series([point[name] for point in points]).array[p] for name in points[0]
    }
    columns |= {"drop": drop, "method": pd.Series([method.label for method in methods]).array[m]}
    for n, name in enumerate(MEASURES + COUNTS):
        columns[name] = results[..., n].ravel().astype(np.int64 if name in COUNTS else float)
    return pd.DataFrame(columns, copy=False)
