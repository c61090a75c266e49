"""Checks on RLX-PROX's options, and its starting points. None of it is the paper."""

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real


def check_paper_model(cell: Cell) -> None:
    """Refuse a cell that the paper's equations do not describe."""
    check_cell(cell)
    if cell.cancels_digitally:
        raise ValueError(
            "RLX-PROX cannot handle digital cancellation: the paper derives it for an echo that "
            "filters can null. Use 'search', 'exhaustive' or 'joint'."
        )


def constants(eps: float, alpha: float, rho: float, cap: int) -> tuple[float, float, float, int]:
    """ε, α, ρ and the cap on iterations, checked."""
    return (
        checks.number("epsilon", eps, 0),
        checks.positive("alpha", alpha),
        checks.positive("rho", rho, high=1),
        checks.integer("max_iterations", cap, 1, 10**7),
    )


def starting_points(cell: Cell, seed: int, n_starts: int, starts: ArrayLike | None) -> Real:
    """(L, M) a copy of `starts`, or else uniform points."""
    check_paper_model(cell)
    shape = checks.integer("n_starts", n_starts, 1), cell.n_antennas
    if starts is None:
        return np.random.default_rng(checks.integer("seed", seed)).random(shape)
    points = np.atleast_2d(checks.real_array("starts", starts))
    if len(points) == 0:
        raise ValueError("starts must hold at least one point.")
    return np.array([checks.assignment("Each row of starts", x, shape[1]) for x in points])
