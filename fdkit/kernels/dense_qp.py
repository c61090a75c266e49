"""Check, solve and certify a box QP whose Q is given whole, in one call from Python."""

import numpy as np

from fdkit.kernels.box_qp import AT_ONE, AT_ZERO, FAILED, FREE, BoxQP, minimise, solve_symmetric
from fdkit.kernels.jit import allocating_kernel, helper
from fdkit.kernels.lanes import WIDTH, fill, load, magnitude, store, total
from fdlib.checks import Real

NOT_FINITE, NOT_SYMMETRIC = 3, 4
_ASYMMETRY = 1e-8


@helper
def _kkt_residual(qp: BoxQP) -> float:
    """From the gradient that the last face computed afresh, at the solution."""
    worst = 0.0
    for k in range(len(qp.face)):
        gradient, x = qp.gradient[k], qp.step[k]
        if (gradient > 0 and x > 0) or (gradient < 0 and x < 1):
            worst = max(worst, abs(gradient) / qp.size[k])
    return worst


@helper
def _is_definite(qp: BoxQP) -> bool:
    """A dominant diagonal proves it at a glance; otherwise Q is factorised."""
    n, dominant = len(qp.face), True
    for k in range(n):
        row = fill(0.0)
        for m in range(0, n, WIDTH):
            row += magnitude(load(qp.hessian, (k, m)))
            store(qp.reduced, (k, m), load(qp.hessian, (k, m)))
        dominant &= 1.99 * qp.hessian[k, k] > total(row)
    return dominant or solve_symmetric(qp.reduced, n)


@allocating_kernel
def solve_dense(hessian: Real, linear: Real, x: Real) -> tuple[int, int, float]:
    """Replace the guess x by the minimiser of ½·xᵀQx − cᵀx on the box.

    Returns the status, the faces tried and the KKT residual.
    """
    n = len(x)
    # Two allocations serve every field, since twelve would take longer than a small solve.
    reals, ints = np.zeros((2 * n + 8, n - n % WIDTH + WIDTH)), np.zeros((4, n), np.int64)
    qp = BoxQP(
        hessian=reals[6 : 6 + n],
        linear=reals[0],
        origin=reals[1],
        face=ints[0],
        step=reals[2],
        feasible=reals[3],
        gradient=reals[4],
        size=reals[5],
        reduced=reals[6 + n :],
        free=ints[1],
        moved=ints[2],
        stuck=ints[3],
    )
    for k in range(n):
        if not (np.isfinite(linear[k]) and np.isfinite(x[k])):
            return NOT_FINITE, 0, np.nan
        qp.linear[k] = -linear[k]
        qp.face[k] = AT_ZERO if x[k] <= 0 else AT_ONE if x[k] >= 1 else FREE
        qp.size[k] = np.sqrt(_ASYMMETRY * abs(hessian[k, k]))
        for m in range(k + 1):
            mean = (hessian[k, m] + hessian[m, k]) / 2
            if not np.isfinite(mean):
                return NOT_FINITE, 0, np.nan
            if abs(hessian[k, m] - hessian[m, k]) > qp.size[k] * qp.size[m]:
                return NOT_SYMMETRIC, 0, np.nan
            qp.hessian[k, m] = qp.hessian[m, k] = mean
    if not _is_definite(qp):
        return FAILED, 0, np.nan
    status, faces = minimise(qp, n)
    for k in range(n):
        x[k] = qp.step[k]
    return status, faces, _kkt_residual(qp)
