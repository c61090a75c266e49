"""The box QP: minimise ½·xᵀQx − cᵀx on [0, 1]^M, for c (M,) and a positive definite Q (M, M).

Clipping Q⁻¹c to the box does not solve it. The closed form holds on a *face* of the box, where
some variables are free and the others sit on their bounds; the work is to find that face.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdlib.checks import Real

_ROUNDING = 1e-14


def face_minimiser(Q: Real, c: Real, x: Real, free: Any) -> Real:
    """Return x with its `free` entries F set to Q_FF⁻¹·(c_F − Q_FB·x_B)."""
    point, rows = np.where(free, 0, x), Q[free]
    point[free] = np.linalg.solve(rows[:, free], c[free] - rows @ point)
    return point


def faces(Q: Real, c: Real, guess: Real | None = None) -> Iterator[Real]:
    """Walk from face to face, and yield one point on each. The last point is the minimiser."""
    x = np.full(len(c), 0.5) if guess is None else np.clip(guess, 0, 1)
    free = (x > 0) & (x < 1)
    for _ in range(100 + 50 * len(c)):
        target = face_minimiser(Q, c, x, free)
        outside = np.flatnonzero((target < 0) | (target > 1))
        if len(outside):  # walk toward the target, and bind the first variable in the way
            reach = ((target > 1) - x)[outside] / (target - x)[outside]
            k, x = outside[reach.argmin()], np.clip(x + reach.min() * (target - x), 0, 1)
            x[k], free[k] = target[k] > 1, False
            yield x
        else:  # go there, and free the variable that is pulled hardest off its bound
            yield (x := target)
            pull = np.where(free, 0, _violations(Q, c, x))
            if pull.max(initial=0) <= _ROUNDING:
                return
            free[pull.argmax()] = True
    raise ValueError("Q is not positive definite to working precision.")


def box_qp(Q: Real, c: Real, guess: Real | None = None) -> Real:
    """Return the (M,) minimiser. Entries of `guess` that are 0 or 1 set the first face to try."""
    *_, x = faces(Q, c, guess)
    return x


def kkt_residual(Q: Real, c: Real, x: Real) -> float:
    """Measure how steeply x could still descend, as a relative slope. It is 0 at the minimiser."""
    return float(_violations(Q, c, x).max(initial=0))


def _violations(Q: Real, c: Real, x: Real) -> Real:
    slope = Q @ x - c
    can_move = np.where(slope > 0, x > 0, x < 1)
    return can_move * abs(slope) / (abs(Q) @ x + abs(c) + 1e-300)
