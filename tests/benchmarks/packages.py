"""What the wall between the two packages costs. Each time is from a process of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.speed import duration
from tests.cells import ROOT, copy_packages

_RELEASE = "5261821"
_SOLVES = """
import time, fdlib
cells = [fdlib.Scenario(n_antennas={m}).draw(0, drop) for drop in range({drops})]
def least(cell):
    times = []
    for _ in range(5):
        started = time.perf_counter()
        fdlib.solve(cell, "rlx-prox")
        times.append(time.perf_counter() - started)
    return min(times)
print(sum(map(least, cells)) / len(cells))
"""
_IMPORT = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"


def _seconds(program, folder):
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-W", "ignore", "-c", program]
    return float(subprocess.check_output(command, cwd=folder, env=env))


def against_release():
    """A compiled RLX-PROX solve: in release 1.2.0, today, and with `max` for `min` in line 14."""
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as edited:
        archive = subprocess.check_output(["git", "archive", _RELEASE, "fdlib"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        copy_packages(Path(edited), compiled=True)
        path = Path(edited, "fdlib/paper/algorithm.py")
        path.write_text(path.read_text("utf-8").replace("= min(ends", "= max(ends"), "utf-8")
        for m, drops in (8, 40), (128, 3):
            program = _SOLVES.format(m=m, drops=drops)
            turns = [
                [_seconds(program, folder) for folder in (old, ROOT, edited)] for _ in range(3)
            ]
            then, now, changed = map(min, zip(*turns, strict=True))
            yield {
                "M": m,
                "Today": duration(now),
                "Over 1.2.0": f"{now / then:.2f}×",
                "Edited, over today": f"{changed / now:.2f}×",
            }


def importing():
    """The least of 15 imports, each in a new process."""
    names = "numpy", "fdlib", "fdkit"
    turns = [[_seconds(_IMPORT.format(name), ROOT) for name in names] for _ in range(15)]
    least = list(map(min, zip(*turns, strict=True)))
    for name, seconds in zip(names, least, strict=True):
        yield {"Import": name, "Time": duration(seconds), "Ratio": f"{seconds / least[0]:.2f}×"}
