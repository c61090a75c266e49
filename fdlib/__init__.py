"""Which antennas of a full-duplex base station should receive, and which transmit?

A reproduction kit for da Silva, Ghauch, Fodor and Fischione, arXiv:1801.03717.

>>> cell = fdlib.Scenario(n_antennas=8, si_db=-100).draw(seed=0)
>>> fdlib.solve(cell, "rlx-prox").x
"""

import importlib
from typing import Any

from fdlib import arrays, benchmark, paper, readings
from fdlib.benchmark import Dataset, dataset, leaderboard
from fdlib.cell import Cell
from fdlib.files.access import FileError
from fdlib.files.cells import load_cell, save_cell
from fdlib.files.matrix import read_matrix
from fdlib.measured import measured_cell
from fdlib.metrics import Metrics, evaluate
from fdlib.scenario import Scenario
from fdlib.solution import Solution
from fdlib.solvers import rivals, solve
from fdlib.solvers.box_qp import BoxQPSolution, solve_box_qp
from fdlib.support.version import __version__
from fdlib.sweeps.run import sweep
from fdlib.sweeps.worker import SweepError
from fdlib.wiring.maps import wiring_gain
from fdlib.wiring.report import Wiring, wire

__all__ = [
    "BoxQPSolution",
    "Cell",
    "Dataset",
    "FileError",
    "Metrics",
    "Scenario",
    "Solution",
    "SweepError",
    "Wiring",
    "__version__",
    "arrays",
    "benchmark",
    "dataset",
    "evaluate",
    "leaderboard",
    "load_cell",
    "measured_cell",
    "paper",
    "read_matrix",
    "readings",
    "rivals",
    "save_cell",
    "solve",
    "solve_box_qp",
    "sweep",
    "wire",
    "wiring_gain",
]


def __getattr__(name: str) -> Any:
    """These modules load pandas, matplotlib or Jupyter, so they wait until they are named."""
    if name not in ("explorer", "figures", "pictures", "stats"):
        raise AttributeError(f"module 'fdlib' has no attribute {name!r}")
    return importlib.import_module(f"fdlib.{name}")
