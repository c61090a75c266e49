"""The machinery that runs `fdlib`, the paper, at scale. `docs/developing.md` has its map.

>>> fdkit.solve(fdlib.Scenario().draw(seed=0), "rlx-prox")  # compiled
>>> fdkit.sweep(fdlib.Scenario(), {"si_db": [-100, -80]}, drops=100)
"""

import importlib
from typing import TYPE_CHECKING, Any

from fdkit import benchmark, readings
from fdkit.benchmark import Dataset, dataset, leaderboard
from fdkit.drops.errors import SweepError
from fdkit.files.access import FileError
from fdkit.files.cells import load_cell, save_cell
from fdkit.files.matrix import read_matrix
from fdkit.solvers import rivals, solve
from fdkit.solvers.box_qp import BoxQPSolution, solve_box_qp
from fdkit.solvers.many import evaluate_many
from fdkit.sweeps.mapping import map_drops
from fdkit.sweeps.results import NotAllowedWarning
from fdkit.sweeps.sweep import sweep
from fdkit.wiring.report import Wiring, wire
from fdkit.wiring.what_if import wiring_gain

__all__ = ["BoxQPSolution", "Dataset", "FileError", "NotAllowedWarning", "SweepError", "Wiring",
           "benchmark", "dataset", "evaluate_many", "leaderboard", "load_cell", "map_drops",
           "read_matrix", "readings", "rivals", "save_cell", "solve", "solve_box_qp", "sweep",
           "wire", "wiring_gain"]  # fmt: skip

LATER = ("controls", "explorer", "figures", "networks", "pictures", "stats")
"""Public modules that load pandas, matplotlib or Jupyter, and so wait until they are named."""

if TYPE_CHECKING:
    from fdkit import controls, explorer, figures, networks, pictures, stats  # noqa: F401


def __getattr__(name: str) -> Any:
    if name not in LATER:
        raise AttributeError(f"module 'fdkit' has no attribute {name!r}")
    return importlib.import_module(f"fdkit.{name}")
