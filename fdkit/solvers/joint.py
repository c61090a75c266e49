"""Joint design of the split, the beamformers and the powers. This goes beyond the paper."""

import numpy as np
from numpy.typing import ArrayLike

from fdkit.solvers.climb import Climber
from fdkit.solvers.design import Design, Designer
from fdkit.solvers.designed import best_solution
from fdkit.solvers.half_duplex import one_way_designs
from fdkit.solvers.problem import Problem
from fdkit.solvers.split import first_receive
from fdlib import checks
from fdlib.checks import Real
from fdlib.solution import Solution

_MAX_COUNTS = 9  # how many different numbers of receiving antennas the first race tries


def joint(
    problem: Problem,
    *,
    seed: int = 0,
    weights: ArrayLike | None = None,
    x: ArrayLike | str | None = None,
    n_starts: int | None = None,
    trace: bool = False,
) -> Solution:
    """Maximise Σ w·SE or minimise Σ w·E over x, W and q, with ‖W‖² and q within the cell's own.

    The result is never worse than "half-duplex", nor than the same design on the even split.
    Its `.cell` holds the designed precoder and powers. If the cell has a ceiling `max_se`, the
    design aims at the capped rates, and no user gets more power than it takes to reach it.
    Nor is it then worse than the design for the same cell without the ceiling.

    The objective is "rate", "mse", or "fair" for proportional fairness: the most Σ w·ln SE.
    It may also be your own cost of the users' rates, the split and the powers.

    Args:
        weights: (I + J,) one per user, uplink first; all 1 by default.
        x: keep this split, or "split" for the even one, and design only beams and powers.
        n_starts: independent searches over splits; by default 4 by rate, 8 by MSE, whose
            landscape is rougher, and 2 above 16 antennas, where they differ little.
        trace: keep a table of the objective at each step that led to the result.
    """
    m = problem.size
    if n_starts is None:
        n_starts = 2 if m > 16 else 8 if problem.objective == "mse" else 4
    n_starts = checks.integer("n_starts", n_starts, 1)

    def search(designer: Designer) -> list[Design]:
        if x is None:
            return all_designs(designer, seed, n_starts)
        return [Climber(designer, seed).design_split(fixed_split(x, m))]

    return best_solution(problem, weights, search, "joint", trace)


def all_designs(designer: Designer, seed: int, n_starts: int) -> list[Design]:
    """Both one-way designs, the even split's, and the best of `n_starts` searches over splits."""
    cell, designs = designer.cell, one_way_designs(designer, seed)
    designs.append(Climber(designer, seed).design_split(first_receive(cell.n_antennas)))
    if cell.n_antennas > 1 and cell.n_ul and cell.n_dl:
        climber = Climber(designer, seed)
        summits = [_search_splits(climber) for _ in range(n_starts)]
        designs.append(designer.polish(min(summits, key=lambda design: design.cost)))
    return designs


def fixed_split(x: ArrayLike | str, n_antennas: int) -> Real:
    """Check the option `x`."""
    if isinstance(x, str):
        checks.choice("named split", x, ["split"])
        return first_receive(n_antennas)
    return checks.assignment("x", x, n_antennas, binary=True)


def _search_splits(climber: Climber) -> Design:
    m = climber.designer.cell.n_antennas
    counts = np.unique(np.linspace(1, m - 1, _MAX_COUNTS).round().astype(int))
    splits = [climber.rng.permutation(first_receive(m, count)) for count in counts]
    best = climber.designer.race([start for x in splits for start in climber.openings(x)])
    return climber.climb(best, move_antennas=True)
