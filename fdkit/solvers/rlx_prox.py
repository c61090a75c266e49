"""RLX-PROX, compiled. `fdlib.paper.rlx_prox` is the same in plain NumPy, and the one to read."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import kernels, paper
from fdlib.cell import Cell
from fdlib.paper import discrete, options
from fdlib.solution import Solution
from fdlib.solvers import accelerator
from fdlib.support.checks import Real


def rlx_prox(
    cell: Cell,
    *,
    seed: int = 0,
    epsilon: float = 1e-3,
    alpha: float = 1.0,
    rho: float = 0.9,
    n_starts: int = 20,
    starts: ArrayLike | None = None,
    rounding: str | Callable[[Cell, Real], Any] = "threshold",
    max_iterations: int = 10_000,
    trace: bool = False,
) -> Solution:
    """Relax x to [0, 1]^M, descend from each start, and round the point of least sum MSE.

    An iteration updates the MMSE filters, solves the box QP with proximal weight α for x̂, and
    sets x ← x + ρ·(x̂ − x). A start ends when that step is at most ε long.
    `help(fdlib.paper.rlx_prox)` describes the options.
    """
    points = options.starting_points(cell, seed, n_starts, starts)
    epsilon, alpha, rho, cap = options.constants(epsilon, alpha, rho, max_iterations)
    discrete.rounding_rule(rounding)
    chosen: dict[str, Any] = {"epsilon": epsilon, "alpha": alpha, "rho": rho, "trace": trace}
    is_compiled = accelerator.load("rlx-prox", _warm_up, has_plain_twin=True)
    run: Any = _compiled if is_compiled else paper.rlx_prox
    return run(cell, starts=points, rounding=rounding, max_iterations=cap, **chosen)


def _warm_up(tiny: Cell) -> None:
    _compiled(tiny, np.full((1, 2), 0.5), 1.0, 1.0, 1.0, 1, "threshold", trace=False)


def _compiled(
    cell: Cell,
    starts: Real,
    epsilon: float,
    alpha: float,
    rho: float,
    max_iterations: int,
    rounding: Any,
    trace: bool,
) -> Solution:
    kernel, relaxation = kernels.rlx_prox, kernels.rlx_prox.make_relaxation(cell)
    path = np.empty((max_iterations + 1 if trace else 0, cell.n_antennas + 1))
    paths, iterations, capped, least = [], 0, 0, np.inf
    for x in starts:
        status, n, mse = kernel.iterate(relaxation, x, alpha, rho, epsilon, max_iterations, path)
        if status == kernel.QP_FAILED or not np.isfinite(mse):
            raise ValueError(
                "RLX-PROX met a QP that is not positive definite to working precision: raise "
                "alpha, or check the cell's units."
            )
        iterations, capped = iterations + n, capped + (status == kernel.CAPPED)
        paths.append(path[: n + 1].copy())
        if mse < least:
            least, relaxed, gradient = mse, x, relaxation.slopes.slope[: len(x)].copy()
    if rounding == "threshold":
        cuts = discrete.cuts(relaxed, gradient)
        split = cuts[kernels.splits.least_of(kernels.splits.make_splits(cell, False), cuts)]
    else:
        split = discrete.rounding_rule(rounding)(cell, relaxed)
    table = options.trace_table(paths) if trace else None
    work = {"iterations": iterations, "capped_starts": capped, "trace": table}
    return Solution.of(cell, split, "rlx-prox", relaxed=relaxed, **work)
