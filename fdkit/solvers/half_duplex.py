"""Half duplex, designed with the same care as full duplex: the fair baseline."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from fdkit.solvers.climb import Climber
from fdkit.solvers.design import Design, Designer
from fdkit.solvers.designed import best_solution
from fdkit.solvers.problem import Problem
from fdlib import checks
from fdlib.solution import Solution

_DIRECTIONS = {"best": (1.0, 0.0), "uplink": (1.0,), "downlink": (0.0,)}


def half_duplex(
    problem: Problem,
    *,
    seed: int = 0,
    weights: ArrayLike | None = None,
    direction: str = "best",
    trace: bool = False,
) -> Solution:
    """All antennas one way, with designed beams or powers and the other users silent.

    Args:
        direction: "uplink", "downlink", or the "best" of the two. Equal time sharing gives the
            mean of the first two's rates.
        weights, trace: as for "joint". A silent user has an MSE of 1.
    """
    checks.choice("direction", direction, _DIRECTIONS)
    search = functools.partial(one_way_designs, seed=seed, direction=direction)
    return best_solution(problem, weights, search, "half-duplex", trace)


def one_way_designs(designer: Designer, seed: int, direction: str = "best") -> list[Design]:
    """The all-uplink design, the all-downlink one, or both."""
    m = designer.cell.n_antennas
    return [Climber(designer, seed).design_split(np.full(m, x)) for x in _DIRECTIONS[direction]]
