"""The inner loop of the paper's Algorithm 1. The comments give its line numbers.

To try another descent, copy `descend`, change it, and pass it to `rlx_prox` as `descend=mine`.
"""

from collections.abc import Callable

import numpy as np

from fdlib.checks import Real
from fdlib.paper.progress import Step


def descend(step: Callable[[Real], Step], x: Real, epsilon: float, rho: float, cap: int) -> Real:
    """From the start x, shape (M,), repeat x ← x + ρ·(x̂ − x) until a move is at most ε long."""
    for _ in range(cap):  # 6
        move = rho * (step(x).target - x)  # 7, 8
        x = x + move  # 9
        if np.linalg.norm(move) <= epsilon:  # 5
            break
    return x
