"""RLX-PROX, the paper's Algorithm 1. The comments give its line numbers.

Its inner loop is in `descent.py`, and one step of that loop is in `stepper.py`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import box, descent, discrete, mmse, options, progress, stepper, terms
from fdlib.paper.progress import Descent
from fdlib.solution import Solution


class Kernels(NamedTuple):
    """The parts of `rlx_prox` that take its time. `fdkit.solve` passes compiled ones."""

    stepper: Callable[..., progress.Stepping]
    follow: Callable[..., progress.End]
    rounding_rule: Callable[[Any], Callable[[Cell, Real], Any]]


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
    descend: Descent | None = None,
    receivers: Callable[..., mmse.Receivers] | None = None,
    relaxed_qp: Callable[..., tuple[Real, Real]] | None = None,
    box_qp: Callable[..., Real] | None = None,
    kernels: Kernels | None = None,
) -> Solution:
    """Let x lie in [0, 1]^M, lower the sum MSE from several starts, and round the best result.

    Args:
        epsilon, alpha, rho: the paper's tolerance ε, proximal weight α and step size ρ.
        n_starts, starts: the number L of random starts, or your own points (L, M) or (M,).
        rounding: "threshold", "nearest", or your own function of the cell and the relaxed point.
        max_iterations: the `cap` for each start. `capped_starts` counts those that reach it.
        trace: keep a table with the columns start, iteration, sum_mse, step and x0 … x{M−1}.
        descend: your own `descend(step, x, epsilon, rho, cap)`, which returns its last x. Each
            call of `step(x)` is one iteration, and gives `target`, `sum_mse` and `gradient`.
        receivers, relaxed_qp, box_qp: your own functions for these parts of a step.
    """
    points = options.starting_points(cell, seed, n_starts, starts)  # 3
    epsilon, alpha, rho, cap = options.constants(epsilon, alpha, rho, max_iterations)
    descend = descend or descent.descend
    receivers = receivers or mmse.receivers
    relaxed_qp = relaxed_qp or terms.relaxed_qp
    box_qp = box_qp or box.box_qp
    kernels = kernels or Kernels(stepper.Stepper, progress.follow, discrete.rounding_rule)
    to_split = kernels.rounding_rule(rounding)
    truth, cell = cell, cell.estimate()

    ends = []
    for x in points:  # 2
        step = kernels.stepper(cell, alpha, receivers, relaxed_qp, box_qp)
        ends.append(kernels.follow(descend, step, x, epsilon, rho, cap, trace))  # 4 to 12
    relaxed = min(ends, key=lambda end: end.sum_mse).x  # 14
    split = to_split(cell, relaxed)  # 15

    work = progress.work_done(ends, trace)
    return Solution.of(cell, split, "rlx-prox", relaxed=relaxed, **work).scored_on(truth)
