"""The leaderboard's and the data sets' time, and the choice of the rivals' constants."""

import itertools
import sys

import numpy as np
import pandas as pd

import fdkit
import fdlib
from tests.benchmarks.speed import duration, whole_process

TUNING_SEED = 77


def board_and_data():
    """Each in a process of its own, on two cores. Memory is the peak of all its processes."""
    instant = "{'mine': lambda cell: [1] * cell.n_antennas}"
    for name, call in (
        ('An instant method beside all others, on "paper"', f"leaderboard({instant}, 'paper')"),
        ("The whole board", f"leaderboard({instant})"),
        ("20,000 labelled cells", "dataset(fdlib.Scenario(), 20_000)"),
        ("200,000 labelled cells", "dataset(fdlib.Scenario(), 200_000)"),
    ):
        seconds, memory = whole_process(sys.executable, "-c", f"import fdkit, fdlib; fdkit.{call}")
        yield {"Work": name, "Time": duration(seconds), "Memory": memory}


def rival_constants():
    """Mean excess MSE in per cent, on cells of no suite: the best three settings and the worst."""
    grids = {
        "cross-entropy": {"rounds": [5, 10, 20], "elite": [0.1, 0.25], "step": [0.3, 0.6]},
        "penalty": {"mu": [1, 3], "n_starts": [3, 10, 25]},  # a weaker mu drives nothing to 0 or 1
    }
    for method, grid in grids.items():
        settings = [dict(zip(grid, v, strict=True)) for v in itertools.product(*grid.values())]
        for options in settings if method == "penalty" else ():
            options["n_steps"] = 250 // options["n_starts"]
        excess = []
        for fields in {}, {"si_db": -60}, {"n_antennas": 16}, {"n_antennas": 32}:
            methods = ["exhaustive", *((method, options) for options in settings)]
            table = fdkit.sweep(fdlib.Scenario(**fields), None, methods, drops=20, seed=TUNING_SEED)
            mse = table.sum_mse.to_numpy().reshape(20, -1)
            excess.append(100 * np.mean(mse[:, 1:] / mse[:, :1] - 1, axis=0))
        ranked = pd.Series(np.mean(excess, axis=0)).sort_values()
        for n, value in ranked.iloc[[0, 1, 2, -1]].items():
            listed = ", ".join(f"{name} = {v}" for name, v in settings[n].items())
            yield {"Rival": method, "Constants": listed, "Excess": f"{value:.2f}"}
