"""One wiring's gain over half duplex, on a grid of scenarios."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from fdlib.scenario import Scenario
from fdlib.solvers import solve
from fdlib.solvers.accelerator import TINY
from fdlib.support import checks
from fdlib.support.progress import progress_bar
from fdlib.sweeps.sources import make_points
from fdlib.sweeps.workers import Workers
from fdlib.wiring.bench import Band, Bench
from fdlib.wiring.trial import Goal
from fdlib.wiring.what_if import LEAST_DROPS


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
