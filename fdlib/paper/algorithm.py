"""RLX-PROX, the paper's Algorithm 1. The comments give its line numbers."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdlib import released
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import box, discrete, mmse, options, terms
from fdlib.solution import Solution


class End(NamedTuple):
    """Where the descent from one start ended."""

    x: Real  # (M,)
    sum_mse: float
    iterations: int
    is_capped: bool
    path: Real  # with `trace`, a row for each iterate: x, and then its sum MSE


def rlx_prox(
    cell: Cell,
    seed: int = 0,
    *,
    epsilon: float = 1e-3,
    alpha: float = 1.0,
    rho: float = 0.9,
    n_starts: int = 20,
    starts: ArrayLike | None = None,
    rounding: str | Callable[[Cell, Real], Any] = "threshold",
    max_iterations: int = 10_000,
    trace: bool = False,
    receivers: Callable[..., mmse.Receivers] | None = None,
    relaxed_qp: Callable[..., tuple[Real, Real]] | None = None,
    box_qp: Callable[..., Real] | None = None,
) -> Solution:
    """Let x lie in [0, 1]^M, lower the sum MSE from several starts, and round the best result.

    Args:
        epsilon, alpha, rho: the paper's tolerance ε, proximal weight α and step size ρ.
        n_starts, starts: the number L of random starts, or your own points (L, M) or (M,).
        rounding: "threshold", "nearest", or your own function of the cell and the relaxed point.
        max_iterations: the limit for each start. `capped_starts` counts those that reach it.
        trace: keep a table with the columns start, iteration, sum_mse, step and x0 … x{M−1}.
        receivers, relaxed_qp, box_qp: your own functions in place of these steps.
    """
    points = options.starting_points(cell, seed, n_starts, starts)
    epsilon, alpha, rho, cap = options.constants(epsilon, alpha, rho, max_iterations)
    receivers = receivers or mmse.receivers
    relaxed_qp = relaxed_qp or terms.relaxed_qp
    box_qp = box_qp or box.box_qp
    to_split = discrete.rounding_rule(rounding)
    truth, cell = cell, cell.estimate()

    ends = [  # 2, 3
        descend(cell, x, epsilon, alpha, rho, cap, trace, receivers, relaxed_qp, box_qp)
        for x in points
    ]
    relaxed = min(ends, key=lambda end: end.sum_mse).x  # 14
    split = to_split(cell, relaxed)  # 15

    work = {
        "iterations": sum(end.iterations for end in ends),
        "capped_starts": sum(end.is_capped for end in ends),
        "trace": released.trace_table([end.path for end in ends]) if trace else None,
    }
    return Solution.of(cell, split, "rlx-prox", relaxed=relaxed, **work).scored_on(truth)


def descend(
    cell: Cell,
    x: Real,
    epsilon: float,
    alpha: float,
    rho: float,
    cap: int,
    trace: bool,
    receivers: Callable[..., mmse.Receivers],
    relaxed_qp: Callable[..., tuple[Real, Real]],
    box_qp: Callable[..., Real],
) -> End:
    """From the start x, shape (M,), repeat x ← x + ρ·(x̂ − x) until a step is at most ε long."""
    filters, target, n, step = receivers(cell, x), x, 0, np.inf  # 4
    path = [np.append(x, filters.sum_mse)]
    while step > epsilon and n < cap:  # 5
        n += 1  # 6
        target = box_qp(*relaxed_qp(cell, filters, x, alpha), target)  # 8
        x, step = x + rho * (target - x), rho * float(np.linalg.norm(target - x))  # 9
        x[x < 1e-30] = 0  # entries decay geometrically, and denormal numbers are slow
        filters = receivers(cell, x)  # 7, for the next round
        if trace:
            path.append(np.append(x, filters.sum_mse))
    return End(x, filters.sum_mse, n, step > epsilon, np.array(path))  # 11, 12
