"""What the wall between the two packages costs. Each time is from a process of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed import duration
from tests.cells import ROOT, copy_packages

_SOLVES = """
import sys, time, fdlib
for line in sys.stdin:
    m, drop = map(int, line.split())
    cell = fdlib.Scenario(n_antennas=m).draw(0, drop)
    started = time.perf_counter()
    fdlib.solve(cell, "rlx-prox")
    print(time.perf_counter() - started, flush=True)
"""
_IMPORT = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"


def _python(program, folder):
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-W", "ignore", "-c", program]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=folder, env=env, **pipes)


def _seconds(program, folder):
    return float(_python(program, folder).communicate()[0])


def _solve_time(process, m, drop):
    print(m, drop, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def edited():
    """A compiled RLX-PROX solve, as it is and with `max` for `min` in line 14."""
    with tempfile.TemporaryDirectory() as folder:
        copy_packages(Path(folder), compiled=True)
        path = Path(folder, "fdlib/paper/algorithm.py")
        source = path.read_text("utf-8")
        assert "= min(ends" in source
        path.write_text(source.replace("= min(ends", "= max(ends"), "utf-8")
        # The two take turns at every solve, so a slow spell of the machine hits them alike.
        processes = [_python(_SOLVES, place) for place in (ROOT, folder)]
        for m, drops in (8, 20), (128, 2):
            times = [
                [[_solve_time(p, m, drop) for p in processes] for _ in range(5)]
                for drop in range(drops)
            ]
            usual, changed = np.min(times, axis=1).mean(axis=0)
            yield {
                "M": m,
                "Unedited": duration(usual),
                "Edited": duration(changed),
                "Ratio": f"{changed / usual:.2f}×",
            }
        for process in processes:
            process.communicate()


def importing():
    """The least of 15 imports, each in a new process."""
    names = "numpy", "fdlib", "fdkit"
    turns = [[_seconds(_IMPORT.format(name), ROOT) for name in names] for _ in range(15)]
    least = list(map(min, zip(*turns, strict=True)))
    for name, seconds in zip(names, least, strict=True):
        yield {"Import": name, "Time": duration(seconds), "Ratio": f"{seconds / least[0]:.2f}×"}
