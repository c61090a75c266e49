"""The box-constrained quadratic programme at the heart of RLX-PROX."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdkit import kernels
from fdkit.compiled import accelerator
from fdlib import checks, paper
from fdlib.checks import Real

_ARRAY, _FLOAT = np.ndarray, np.dtype(np.float64)  # looked up once: NumPy's attributes are slow


class BoxQPSolution(NamedTuple):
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
    hessian, linear = _floats("Q", Q), _floats("c", c)
    n = linear.size
    x = np.full(n, 0.5) if x0 is None else _floats("x0", x0).copy()
    if hessian.shape != (n, n) or x.shape != linear.shape or x.ndim != 1:
        given = f"Q {hessian.shape}, c {linear.shape}" + ("" if x0 is None else f", x0 {x.shape}")
        raise ValueError(f"Q must have shape (M, M), and c and x0 shape (M,); got {given}.")
    status, faces, residual = _solver()(hessian, linear, x)
    if status == 0:
        return BoxQPSolution(x, residual, faces)
    for name, values in (("Q", hessian), ("c", linear), ("x0", x)):
        checks.real_array(name, values)  # names the entry that is not finite
    if not _is_symmetric(hessian):
        raise ValueError("Q must be symmetric positive definite, but is not symmetric.")
    raise ValueError(
        "Q is not positive definite to working precision: its least eigenvalue is "
        f"{np.linalg.eigvalsh(hessian)[0]:.3g}."
    )


@functools.cache
def _solver() -> Callable[[Real, Real, Real], tuple[int, int, float]]:
    """A function that overwrites x, and returns a status (0 is solved), faces and residual."""

    def warm_up(_: Any) -> None:
        kernels.dense_qp.solve_dense(np.eye(1), np.ones(1), np.ones(1))

    is_compiled = accelerator.load("solve_box_qp", warm_up, has_plain_version=True)
    return vars(kernels.dense_qp.solve_dense)["compiled"] if is_compiled else _solve_plainly


def _solve_plainly(Q: Real, c: Real, x: Real) -> tuple[int, int, float]:
    if all(np.isfinite(values).all() for values in (Q, c, x)) and _is_symmetric(Q):
        with contextlib.suppress(ValueError):
            np.linalg.cholesky(Q := (Q + Q.T) / 2)
            points = list(paper.faces(Q, c, x))
            x[:] = points[-1]
            return 0, len(points), paper.kkt_residual(Q, c, x)
    return 1, 0, np.nan


def _is_symmetric(Q: Real) -> bool:
    scale = np.sqrt(1e-8 * abs(np.diag(Q)))
    return bool((abs(Q - Q.T) <= np.outer(scale, scale)).all())


def _floats(name: str, value: Any) -> Real:
    # The general check would take ten times as long as a small solve.
    if type(value) is _ARRAY and value.dtype is _FLOAT and value.flags.carray:
        return value
    return checks.real_array(name, value)
