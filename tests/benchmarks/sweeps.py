"""What sweeps, their checks and the plain core cost."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import fdkit
import fdlib
from tests.benchmarks.speed import draw, duration, timed


def scaling():
    """A sweep of SPLIT and search in one process, with an empty cache. Memory is traced apart."""

    def run(drops):
        with tempfile.TemporaryDirectory() as cache:
            options = {"drops": drops, "n_jobs": 1, "cache": cache, "progress": False}
            return fdkit.sweep(fdlib.Scenario(), methods=["split", "search"], **options)

    run(2)
    for drops in (600, 6000):
        seconds, table = timed(run, drops)
        tracemalloc.start()
        run(drops)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "Drops": drops,
            "Time a drop": duration(seconds / drops),
            "Peak allocation": f"{peak / 1e6:.2f} MB",
            "Table": f"{table.memory_usage().sum() / 1e6:.2f} MB",
        }


def _first_three(cell):
    return np.arange(cell.n_antennas) < 3


def checks():
    """A sweep of 600 drops in one process, against a plain loop that solves the same."""
    scenario, ours = fdlib.Scenario(), ["exhaustive", "split"]

    def loop(methods):
        for drop in range(600):
            cell = scenario.draw(0, drop)
            for method in methods:
                if callable(method):
                    fdlib.evaluate(cell, method(cell))
                else:
                    fdkit.solve(cell, method)

    run = {"drops": 600, "n_jobs": 1, "progress": False, "repeats": 3}
    for name, methods in ("The kit's", ours), ("With a user's", [*ours, _first_three]):
        with tempfile.TemporaryDirectory() as cache:
            fdkit.sweep(scenario, None, methods, n_jobs=1, progress=False, cache=cache)
            cached = timed(fdkit.sweep, scenario, None, methods, cache=cache, **run)[0]
        yield {
            "Methods": name,
            "Plain loop": duration(timed(loop, methods, repeats=3)[0]),
            "Sweep": duration(timed(fdkit.sweep, scenario, None, methods, **run)[0]),
            "Cached": duration(cached),
        }


def _slow(cell, seed):
    return fdkit.solve(cell, "joint", seed=seed).x


def recheck():
    """A cached sweep of a user's function at three points, against one drop at each."""
    grid, run = {"si_db": [-100, -90, -80]}, {"methods": [_slow], "n_jobs": 1, "progress": False}
    with tempfile.TemporaryDirectory() as cache:
        fdkit.sweep(fdlib.Scenario(), grid, drops=20, cache=cache, **run)
        cached = timed(fdkit.sweep, fdlib.Scenario(), grid, drops=20, cache=cache, repeats=5, **run)
    one_drop = timed(fdkit.sweep, fdlib.Scenario(), grid, drops=1, repeats=5, **run)[0]
    yield {
        "Cached, 20 drops": duration(cached[0]),
        "Uncached, 1 drop": duration(one_drop),
        "Ratio": f"{cached[0] / one_drop:.2f}×",
    }


_SMALL_SWEEP = """
import numpy as np, scipy.linalg, fdkit, fdlib
def mine(cell): return np.arange(8) < scipy.linalg.norm([3.0])
fdkit.sweep(fdlib.Scenario(), None, ["split", mine], drops=50, n_jobs=2)
"""


def packages_on_the_path():
    """A small sweep in a new process, with the packages installed or only on PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        (packages := Path(folder, "packages")).symlink_to(Path(np.__file__).parents[1])
        environments = os.environ, os.environ | {"PYTHONPATH": str(packages)}
        command = [sys.executable, "-c", _SMALL_SWEEP]
        usual, on_path = (
            timed(subprocess.check_call, command, env=env, repeats=3)[0] for env in environments
        )
    yield {
        "Installed": duration(usual),
        "On PYTHONPATH": duration(on_path),
        "Ratio": f"{on_path / usual:.2f}×",
    }


def own_descent():
    """A copy of the paper's descent, passed as `descend`, with the plain and the compiled step."""

    def copied(*arguments):
        return fdlib.paper.descend(*arguments)

    for m, drops, starts in (8, 5, 20), (128, 2, 2):
        cells, options = [draw(m, k) for k in range(drops)], {"descend": copied, "n_starts": starts}
        plain = np.mean([timed(fdlib.paper.rlx_prox, cell, **options)[0] for cell in cells])
        ours = np.mean([timed(fdkit.solve, cell, repeats=3, **options)[0] for cell in cells])
        yield {
            "M": m,
            "Starts": starts,
            "Plain": duration(plain),
            "Compiled step": duration(ours),
            "Ratio": f"{plain / ours:.1f}×",
        }


def plain_core():
    """One solve in plain NumPy, as after an edit, against the kernels."""
    for method, m, drops, options in (
        ("rlx-prox", 8, 5, {}),
        ("rlx-prox", 128, 1, {"n_starts": 4}),
        ("exhaustive", 8, 5, {}),
        ("exhaustive", 16, 1, {}),
    ):
        plain_one, cells = (
            getattr(fdlib.paper, method.replace("-", "_")),
            [draw(m, k) for k in range(drops)],
        )
        plain = np.mean([timed(plain_one, cell, **options)[0] for cell in cells])
        ours = np.mean([timed(fdkit.solve, c, method, repeats=3, **options)[0] for c in cells])
        name = method + (", 4 starts" if options else "")
        ratio = f"{plain / ours:,.0f}×"
        yield {
            "Method": name,
            "M": m,
            "Plain": duration(plain),
            "Compiled": duration(ours),
            "Ratio": ratio,
        }
