"""The machinery that runs `fdlib`, the paper, at scale. `docs/developing.md` has its map.

>>> fdkit.solve(fdlib.Scenario().draw(seed=0), "rlx-prox")  # compiled
>>> fdkit.sweep(fdlib.Scenario(), {"si_db": [-100, -80]}, drops=100)
"""

import importlib
from typing import TYPE_CHECKING, Any

from fdkit import benchmark, readings
from fdkit.benchmark import Dataset, dataset, leaderboard
from fdkit.drops.worker import SweepError
from fdkit.files.access import FileError
from fdkit.files.cells import load_cell, save_cell
from fdkit.files.matrix import read_matrix
from fdkit.solvers import rivals, solve
from fdkit.solvers.box_qp import BoxQPSolution, solve_box_qp
from fdkit.solvers.many import evaluate_many
from fdkit.sweeps.results import NotAllowedWarning
from fdkit.sweeps.run import sweep
from fdkit.wiring.report import Wiring, wire
from fdkit.wiring.what_if import wiring_gain
from fdlib import released

__all__ = ["BoxQPSolution", "Dataset", "FileError", "NotAllowedWarning", "SweepError", "Wiring",
           "benchmark", "dataset", "evaluate_many", "leaderboard", "load_cell", "read_matrix",
           "readings", "rivals", "save_cell", "solve", "solve_box_qp", "sweep", "wire",
           "wiring_gain"]  # fmt: skip

if TYPE_CHECKING:
    from fdkit import controls, explorer, figures, networks, pictures, stats  # noqa: F401


def __getattr__(name: str) -> Any:
    """Most of these load pandas, matplotlib or Jupyter, so they wait until they are named."""
    if name not in ("controls", "explorer", "figures", "networks", "pictures", "stats"):
        raise AttributeError(f"module 'fdkit' has no attribute {name!r}")
    return importlib.import_module(f"fdkit.{name}")


for _path in released.MOVED:  # so that each is also an attribute of its old package
    importlib.import_module(_path)
del _path
