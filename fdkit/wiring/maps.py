"""One wiring's gain over half duplex, on a grid of scenarios."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from fdkit.compiled.accelerator import TINY
from fdkit.drops.sources import make_points
from fdkit.solvers import solve
from fdkit.support.progress import progress_bar
from fdkit.sweeps.workers import Workers
from fdkit.wiring.bench import Band, Bench
from fdkit.wiring.trial import Goal
from fdkit.wiring.what_if import LEAST_DROPS
from fdlib import checks
from fdlib.scenario import Scenario


def wiring_gain(
    scenario: Scenario,
    x: ArrayLike,
    grid: Mapping[str, Any] | None = None,
    *,
    objective: str = "rate",
    uplink_weight: float = 1.0,
    drops: int = LEAST_DROPS,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool = True,
) -> Any:
    """The gain of the wiring x over half duplex, by the rules of `wire`, at each point of a grid.

    Returns:
        A DataFrame with the grid's fields, gain_percent, its 95 % interval low to high, and drops.
    """
    import pandas as pd

    if not isinstance(scenario, Scenario):
        raise ValueError(f"wiring_gain needs a Scenario, got a {type(scenario).__name__}.")
    points, drops = make_points(scenario, grid, most=10**4), checks.integer("drops", drops, 2)
    wirings = [checks.assignment("x", x, point.source.n_antennas, binary=True) for point in points]
    goal, rows = Goal.checked(objective, uplink_weight), []
    solve(TINY, "joint")  # compiles before the workers start
    with progress_bar(progress, unit=" trials", delay=1) as bar:
        bench = Bench(Band([scenario]), seed, goal, Workers(checks.jobs(n_jobs), bar))
        for point, wiring in zip(points, wirings, strict=True):
            gain, low, high = bench.rates(wiring, drops, **point.values).lead(seed)
            rows.append(point.values | {"gain_percent": gain, "low": low, "high": high})
    return pd.DataFrame(rows).assign(drops=drops)
