"""The box-constrained quadratic programme at the heart of RLX-PROX."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.checks import Real
from fdlib.kernels.box_qp import AT_ONE, AT_ZERO, FREE, SOLVED, make_box_qp, minimise


@dataclass(frozen=True, eq=False)
class BoxQPSolution:
    """The minimiser `x`, its `kkt_residual`, and how many faces (`iterations`) were tried."""

    x: Real
    kkt_residual: float
    iterations: int


def solve_box_qp(Q: ArrayLike, c: ArrayLike, x0: ArrayLike | None = None) -> BoxQPSolution:
    """Minimise ½·xᵀQx − cᵀx over [0, 1]^M, exactly.

    With the free variables F and the rest on their bounds, x_F = Q_FF⁻¹·(c_F − Q_FB·x_B). An
    active-set method finds the face on which that point meets the KKT conditions.

    Args:
        Q: (M, M), symmetric positive definite.
        c: (M,).
        x0: (M,) a warm start; its entries at 0 or 1 give the first face to try.

    Returns:
        The solution. With g = Qx − c, `kkt_residual` is the largest violation of g_k = 0
        (inside), g_k ≥ 0 (at 0) or g_k ≤ 0 (at 1), each relative to (|Q|·x + |c|)_k.
    """
    hessian, linear = checks.real_array("Q", Q, ndim=2), checks.real_array("c", c, ndim=1)
    n = len(linear)
    if hessian.shape != (n, n):
        raise ValueError(f"Q must have shape ({n}, {n}) to match c, got {hessian.shape}.")
    hessian = _symmetric_definite(hessian)
    qp = make_box_qp(n)
    qp.hessian[:, :n], qp.linear[:n], qp.has_row[:] = hessian, -linear, 1
    if x0 is not None:
        guess = checks.real_array("x0", x0, ndim=1)
        if len(guess) != n:
            raise ValueError(f"x0 must have shape ({n},) to match c, got {guess.shape}.")
        qp.face[:] = np.where(guess <= 0, AT_ZERO, np.where(guess >= 1, AT_ONE, FREE))
    status, faces = minimise(qp)
    if status != SOLVED:
        raise ValueError("Q is not positive definite to working precision.")
    x = qp.step[:n].copy()
    return BoxQPSolution(x, kkt_residual(hessian, linear, x), faces)


def kkt_residual(hessian: Real, linear: Real, x: Real) -> float:
    """How far a point of the box is from optimal, as `solve_box_qp` defines it."""
    gradient = hessian @ x - linear
    violation = np.maximum(gradient * (x > 0), -gradient * (x < 1))
    size = abs(hessian) @ x + abs(linear)
    return float(np.max(violation / np.where(size > 0, size, 1), initial=0.0))


def _symmetric_definite(hessian: Real) -> Real:
    scale = np.sqrt(abs(hessian.diagonal()))
    if (abs(hessian - hessian.T) > 1e-8 * np.outer(scale, scale)).any():
        raise ValueError("Q must be symmetric positive definite, but is not symmetric.")
    hessian = (hessian + hessian.T) / 2
    try:
        np.linalg.cholesky(hessian)
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(hessian)[0]
        raise ValueError(
            f"Q is not positive definite: its least eigenvalue is {least:.3g}."
        ) from None
    return hessian
