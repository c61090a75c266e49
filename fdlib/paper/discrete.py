"""Binary splits: two ways to round a relaxed point, which the paper leaves open, and EXH."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from fdlib import checks, metrics
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real
from fdlib.paper import mmse, terms
from fdlib.solution import Solution, is_by_rate

MAX_ENUMERATED = 16
"""Antennas. Each one more doubles the time."""


def round_nearest(cell: Cell, relaxed: Real) -> Real:
    """Return the (M,) split in which an antenna receives if its entry is at least ½."""
    return (relaxed >= 0.5).astype(float)


def round_threshold(cell: Cell, relaxed: Real) -> Real:
    """Let the n antennas with the largest entries receive, for the n with the least sum MSE."""
    Q, c = terms.relaxed_qp(cell, mmse.receivers(cell, relaxed), relaxed)
    candidates = cuts(snapped(relaxed), Q @ relaxed - c)
    return min(candidates, key=lambda x: metrics.measure(cell, x).sum_mse)


def snapped(relaxed: Real) -> Real:
    """Steps toward 1 stall just short of it, so count such entries as 1."""
    return np.where(relaxed > 1 - 1e-15, 1, relaxed)


def cuts(relaxed: Real, gradient: Real) -> Real:
    """List the M + 1 such splits. The gradient breaks ties, so that numbering cannot matter."""
    rank = np.argsort(np.lexsort((gradient, -relaxed)))
    return (rank < np.arange(len(rank) + 1)[:, None]).astype(float)


def rounding_rule(rounding: Any) -> Callable[[Cell, Real], Any]:
    """Turn the option `rounding` into a function."""
    rules = {"threshold": round_threshold, "nearest": round_nearest}
    return rounding if callable(rounding) else rules[checks.choice("rounding", rounding, rules)]


def exhaustive(cell: Cell, *, objective: str = "mse", n_rx: int | None = None) -> Solution:
    """EXH: try every split, or each with `n_rx` receivers, for the least "mse" or most "rate"."""
    check_cell(cell)
    seen, m, by_rate = cell.estimate(), cell.n_antennas, is_by_rate(objective)
    if m > MAX_ENUMERATED:
        raise ValueError(
            f"Enumerating {m} antennas is too large a job: the limit is {MAX_ENUMERATED}. "
            "The method 'exhaustive' goes further, but needs numba."
        )
    n_rx = None if n_rx is None else checks.integer("n_rx", n_rx, 0, m)
    splits = [
        np.array(x) for x in itertools.product((0.0, 1.0), repeat=m) if n_rx in (None, sum(x))
    ]
    scores = (metrics.measure(seen, x) for x in splits)
    costs = [-score.sum_se if by_rate else score.sum_mse for score in scores]
    work = {"iterations": len(splits), "examined": len(splits), "bound": abs(min(costs))}
    best = Solution.of(seen, splits[np.argmin(costs)], "exhaustive", optimal=True, **work)
    return best.scored_on(cell)
