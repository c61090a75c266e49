"""SPLIT, the paper's baseline."""

import numpy as np

from fdkit.solvers.problem import Problem
from fdlib import checks
from fdlib.checks import Real
from fdlib.solution import Solution


def first_receive(n_antennas: int, n_rx: int | None = None) -> Real:
    """(M,) the split in which the first `n_rx` antennas receive; ⌊M/2⌋ by default."""
    count = n_antennas // 2 if n_rx is None else checks.integer("n_rx", n_rx, 0, n_antennas)
    return (np.arange(n_antennas) < count).astype(float)


def is_two_way(x: Real) -> bool:
    """Whether some antenna receives and some transmits."""
    return bool(0 < x.sum() < len(x))


def split(problem: Problem, *, n_rx: int | None = None) -> Solution:
    """The first half of the array receives, whatever the channels."""
    return problem.solution(first_receive(problem.size, n_rx), "split")
