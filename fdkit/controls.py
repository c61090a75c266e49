"""Two experiments that could explain a method's gain over SPLIT in another way.

A *blind* split lets the first n antennas receive, whatever the channels are. A *held* split was
chosen on one drop, and is kept while that drop's fast fading changes.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from fdkit.solvers import solve
from fdkit.sweeps.sweep import sweep
from fdlib import Scenario, evaluate
from fdlib.checks import Real


def blind(scenario: Scenario, **options: Any) -> dict[str, Real]:
    """For "sum_se" and "sum_mse", (drops, M + 1): a column for each n. Options are `sweep`'s."""
    counts: Any = {n: ("split", {"n_rx": n}) for n in range(scenario.n_antennas + 1)}
    table = sweep(scenario, None, counts, **options)
    return {v: table[v].to_numpy(float).reshape(-1, len(counts)) for v in ("sum_se", "sum_mse")}


def held(scenario: Scenario, splits: Iterable[Any], *, correlation: float, seed: int) -> Any:
    """Each drop's split, as the method "held", and "split", once the fading has aged.

    Args:
        splits: one for each drop from 0, such as the column x of a sweep with `details`.
        correlation: what remains of the fading, from 1 to 0; see `Scenario.aged`.

    Returns:
        A table with the columns drop, method, sum_se and sum_mse.
    """
    rows = []
    for drop, x in enumerate(splits):
        cell = scenario.aged(seed, drop, correlation=correlation)
        for method, result in ("held", evaluate(cell, x)), ("split", solve(cell, "split")):
            rows.append((drop, method, result.sum_se, result.sum_mse))
    return pd.DataFrame(rows, columns=["drop", "method", "sum_se", "sum_mse"])
