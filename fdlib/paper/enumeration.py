"""EXH, the paper's optimum, which tries every split."""

import itertools

import numpy as np

from fdlib import checks, metrics
from fdlib.cell import Cell, check_cell
from fdlib.solution import Solution, is_by_rate

MAX_ENUMERATED = 16
"""Antennas. Each one more doubles the time."""


def exhaustive(cell: Cell, *, objective: str = "mse", n_rx: int | None = None) -> Solution:
    """EXH: try every split, or each with `n_rx` receivers, for the least "mse" or most "rate"."""
    check_cell(cell)
    seen, m, by_rate = cell.estimate(), cell.n_antennas, is_by_rate(objective)
    if m > MAX_ENUMERATED:
        raise ValueError(
            f"Enumerating {m} antennas is too large a job: the limit is {MAX_ENUMERATED}. "
            "The method 'exhaustive' goes further, but needs numba and an unedited EXH."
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
