"""Which antennas of a full-duplex base station should receive, and which should transmit?

This package is the paper, arXiv:1801.03717 by da Silva, Ghauch, Fodor and Fischione, in plain
NumPy. The package `fdkit` beside it runs the paper at scale.

>>> cell = fdlib.Scenario(n_antennas=8, si_db=-100).draw(seed=0)
>>> fdlib.paper.rlx_prox(cell).x

Read the files in this order:

    cell.py       one cell at one instant: its channels, beams, powers and noise
    scenario.py   the paper's table of parameters, from which `channels/` draws a cell
    signals.py    what each receiver hears, once it is decided which antennas receive
    metrics.py    the mean squared errors and the rates that follow
    solution.py   a split with its metrics, which is what every method returns
    paper/        the MMSE filters, the box QP, Algorithm 1 and exhaustive search

The rest can wait. `costs/` extends the algorithm to a cost of your own, `measured.py` and
`arrays.py` bring in real channels and arrays, and `checks.py` and `summaries.py` check input and
print results.
"""

import importlib
import importlib.util
from typing import Any

from fdlib import arrays, costs, paper
from fdlib.cell import Cell
from fdlib.costs import NoAllowedSplitError, vectorized
from fdlib.measured import measured_cell
from fdlib.metrics import Metrics, evaluate
from fdlib.scenario import Scenario
from fdlib.solution import Solution

__version__ = "2.0.0"
__all__ = ["Cell", "Metrics", "NoAllowedSplitError", "Scenario", "Solution", "__version__",
           "arrays", "costs", "evaluate", "measured_cell", "paper", "vectorized"]  # fmt: skip


def __getattr__(name: str) -> Any:
    """Each public name of `fdkit` works here too, as in `fdlib.sweep`."""
    if not name.startswith("_") and importlib.util.find_spec("fdkit"):
        kit = importlib.import_module("fdkit")
        if name in (*kit.__all__, *kit.LATER):
            return getattr(kit, name)
    raise AttributeError(f"module 'fdlib' has no attribute {name!r}")
