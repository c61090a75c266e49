"""SPLIT, the paper's baseline, and the plain operations on a split."""

from typing import Any

import numpy as np

from fdkit.solvers.problem import Problem
from fdlib import checks
from fdlib.checks import Ints, Real
from fdlib.solution import Solution


def first_receive(n_antennas: int, n_rx: int | None = None) -> Real:
    """(M,) the split in which the first `n_rx` antennas receive; ⌊M/2⌋ by default."""
    count = n_antennas // 2 if n_rx is None else checks.integer("n_rx", n_rx, 0, n_antennas)
    return (np.arange(n_antennas) < count).astype(float)


def neighbours(x: Any, n_modes: int) -> Ints:
    """(..., M·(n_modes − 1), M) all single *flips* of x, which give one entry another mode."""
    x = np.asarray(x, dtype=np.int64)
    turns = np.kron(np.eye(x.shape[-1], dtype=np.int64), np.arange(1, n_modes)[:, None])
    turned = x[..., None, :] + turns
    return turned - n_modes * (turned >= n_modes)


def is_two_way(x: Real) -> bool:
    """Whether some antenna receives and some transmits."""
    return bool(0 < x.sum() < len(x))


def split(problem: Problem, *, n_rx: int | None = None) -> Solution:
    """The first half of the array receives, whatever the channels."""
    problem.require_a_cell("'split'")
    return problem.solution(first_receive(problem.size, n_rx), "split")
