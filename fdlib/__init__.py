"""Which antennas of a full-duplex base station should receive, and which transmit?

A reproduction kit for da Silva, Ghauch, Fodor and Fischione, arXiv:1801.03717.

>>> cell = fdlib.Scenario(n_antennas=8, si_db=-100).draw(seed=0)
>>> fdlib.solve(cell, "rlx-prox").x
"""

from fdlib.cell import Cell
from fdlib.files.access import FileError
from fdlib.files.cells import load_cell, save_cell
from fdlib.files.matrix import read_matrix
from fdlib.measured import measured_cell
from fdlib.metrics import Metrics, evaluate
from fdlib.scenario import Scenario
from fdlib.solvers import solve
from fdlib.solvers.box_qp import BoxQPSolution, solve_box_qp
from fdlib.solvers.solution import Solution
from fdlib.sweeps.run import sweep
from fdlib.sweeps.worker import SweepError
from fdlib.version import __version__

__all__ = [
    "BoxQPSolution",
    "Cell",
    "FileError",
    "Metrics",
    "Scenario",
    "Solution",
    "SweepError",
    "__version__",
    "evaluate",
    "load_cell",
    "measured_cell",
    "read_matrix",
    "save_cell",
    "solve",
    "solve_box_qp",
    "sweep",
]
