"""RLX-PROX, the paper's Algorithm 1."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.kernels.rlx_prox import CAPPED, QP_FAILED, iterate, make_relaxation
from fdlib.kernels.splits import least_of, make_splits
from fdlib.solvers.solution import Solution


def rlx_prox(
    cell: Cell,
    *,
    seed: int = 0,
    epsilon: float = 1e-3,
    alpha: float = 1.0,
    rho: float = 0.9,
    n_starts: int = 20,
    starts: ArrayLike | None = None,
    rounding: str = "threshold",
    max_iterations: int = 10_000,
    trace: bool = False,
) -> Solution:
    """Relax x to [0, 1]^M, descend from each start, and round the point of least sum MSE.

    An iteration updates the MMSE filters, solves the box QP with proximal weight α for x̂, and
    sets x ← x + ρ·(x̂ − x). A start ends when that step is at most ε long.

    Args:
        n_starts: the paper's L; the starts are uniform on the box, from `seed`.
        starts: (L, M) or (M,) starting points to use instead.
        rounding: "threshold" takes the best of the M+1 cuts of the sorted entries; "nearest"
            cuts at ½.
        max_iterations: the cap on each start; `capped_starts` counts those that hit it.
        trace: keep a table with start, iteration, sum_mse, step and x0 … x{M−1}.
    """
    epsilon = checks.number("epsilon", epsilon, 0)
    alpha, rho = checks.positive("alpha", alpha), checks.positive("rho", rho, high=1)
    cap = checks.integer("max_iterations", max_iterations, 1, 10**7)
    checks.choice("rounding", rounding, ("threshold", "nearest"))
    shape = (checks.integer("n_starts", n_starts, 1), cell.n_antennas)
    if starts is None:
        points = np.random.default_rng(seed).random(shape)
    else:
        points = given_starts(starts, cell.n_antennas)

    relaxation = make_relaxation(cell)
    path = np.empty((cap + 1 if trace else 0, cell.n_antennas + 1))
    paths, iterations, capped, least = [], 0, 0, np.inf
    for x in points:
        status, steps, sum_mse = iterate(relaxation, x, alpha, rho, epsilon, cap, path)
        if status == QP_FAILED or not np.isfinite(sum_mse):
            raise ValueError(
                "RLX-PROX met a QP that is not positive definite to working precision: raise "
                "alpha, or check the cell's units."
            )
        iterations, capped = iterations + steps, capped + (status == CAPPED)
        paths.append(path[: steps + 1].copy())
        if sum_mse < least:
            least, relaxed, gradient = sum_mse, x, relaxation.qp.linear[: len(x)].copy()
    return Solution.of(
        cell,
        relaxed >= 0.5 if rounding == "nearest" else _best_cut(cell, relaxed, gradient),
        "rlx-prox",
        iterations=iterations,
        capped_starts=capped,
        relaxed=relaxed,
        trace=_trace_table(paths) if trace else None,
    )


def given_starts(starts: ArrayLike, m: int) -> Real:
    """Check the option `starts`, and copy it as (L, M)."""
    points = np.atleast_2d(checks.real_array("starts", starts))
    if len(points) == 0:
        raise ValueError("starts must hold at least one point.")
    return np.array([checks.assignment("Each row of starts", point, m) for point in points])


def _best_cut(cell: Cell, relaxed: Real, gradient: Real) -> Real:
    # Entries that sit on the same bound are ordered by how much each gains from receiving,
    # so that the result does not depend on how the antennas are numbered.
    rank = np.argsort(np.lexsort((gradient, -relaxed)))
    cuts = (rank < np.arange(len(rank) + 1)[:, None]).astype(float)
    return cuts[least_of(make_splits(cell, by_rate=False), cuts)]


def _trace_table(paths: list[Real]) -> Any:
    import pandas as pd

    tables = []
    for start, path in enumerate(paths):
        x = path[:, :-1]
        step = np.linalg.norm(np.diff(x, axis=0, prepend=np.nan), axis=1)
        columns = {"start": start, "iteration": range(len(x)), "sum_mse": path[:, -1], "step": step}
        tables.append(pd.DataFrame(columns | {f"x{m}": entry for m, entry in enumerate(x.T)}))
    return pd.concat(tables, ignore_index=True)
