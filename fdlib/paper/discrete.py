"""Two ways to round a relaxed point to a split, which the paper leaves open."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdlib import checks, metrics
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import mmse, terms


def round_nearest(cell: Cell, relaxed: Real) -> Real:
    """Return the (M,) split in which an antenna receives if its entry is at least ½."""
    return (relaxed >= 0.5).astype(float)


def round_threshold(cell: Cell, relaxed: Real) -> Real:
    """Let the n antennas with the largest entries receive, for the n with the least sum MSE."""
    Q, c = terms.relaxed_qp(cell, mmse.receivers(cell, relaxed), relaxed)
    candidates = cuts(relaxed, Q @ relaxed - c)
    return min(candidates, key=lambda x: metrics.measure(cell, x).sum_mse)


def cuts(relaxed: Real, gradient: Real) -> Real:
    """List the M + 1 such splits. The gradient breaks ties, so that numbering cannot matter."""
    level = np.where(relaxed > 1 - 1e-15, 1, relaxed)  # steps toward 1 stall just short of it
    rank = np.argsort(np.lexsort((gradient, -level)))
    return (rank < np.arange(len(rank) + 1)[:, None]).astype(float)


def rounding_rule(rounding: Any) -> Callable[[Cell, Real], Any]:
    """Turn the option `rounding` into a function."""
    rules = {"threshold": round_threshold, "nearest": round_nearest}
    return rounding if callable(rounding) else rules[checks.choice("rounding", rounding, rules)]
