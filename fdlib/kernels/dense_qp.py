"""Check, solve and certify a box QP whose Q is given whole, in one call from Python."""

import numpy as np

from fdlib.checks import Real
from fdlib.kernels.box_qp import AT_ONE, AT_ZERO, FAILED, FREE, BoxQP, minimise, solve_symmetric
from fdlib.kernels.jit import allocating_kernel, helper
from fdlib.kernels.lanes import WIDTH

NOT_FINITE, NOT_SYMMETRIC = 3, 4
_ASYMMETRY = 1e-8


@helper
def _kkt_residual(hessian: Real, linear: Real, x: Real) -> float:
    worst = 0.0
    for k in range(len(x)):
        gradient, size = -linear[k], abs(linear[k])
        for m in range(len(x)):
            gradient += hessian[k, m] * x[m]
            size += abs(hessian[k, m]) * x[m]
        if (gradient > 0 and x[k] > 0) or (gradient < 0 and x[k] < 1):
            worst = max(worst, abs(gradient) / size)
    return worst


@allocating_kernel
def solve_dense(hessian: Real, linear: Real, x: Real) -> tuple[int, int, float]:
    """Replace the guess x by the minimiser of ½·xᵀQx − cᵀx on the box.

    Returns the status, the faces tried and the KKT residual.
    """
    n = len(x)
    reals, ints = np.zeros((2 * n + 7, n - n % WIDTH + WIDTH)), np.zeros((5, n), np.int64)
    qp = BoxQP(
        hessian=reals[6 : 6 + n],
        has_row=ints[0],
        linear=reals[0],
        origin=reals[1],
        face=ints[1],
        step=reals[2],
        feasible=reals[3],
        gradient=reals[4],
        noise=reals[5],
        reduced=reals[6 + n :],
        free=ints[2],
        moved=ints[3],
        stuck=ints[4],
    )
    for k in range(n):
        if not (np.isfinite(linear[k]) and np.isfinite(x[k])):
            return NOT_FINITE, 0, np.nan
        qp.linear[k], qp.has_row[k] = -linear[k], 1
        qp.face[k] = AT_ZERO if x[k] <= 0 else AT_ONE if x[k] >= 1 else FREE
        qp.noise[k] = np.sqrt(_ASYMMETRY * abs(hessian[k, k]))
        for m in range(k + 1):
            mean = (hessian[k, m] + hessian[m, k]) / 2
            if not np.isfinite(mean):
                return NOT_FINITE, 0, np.nan
            if abs(hessian[k, m] - hessian[m, k]) > qp.noise[k] * qp.noise[m]:
                return NOT_SYMMETRIC, 0, np.nan
            qp.hessian[k, m] = qp.hessian[m, k] = qp.reduced[m, k] = mean
    if not solve_symmetric(qp.reduced, n):
        return FAILED, 0, np.nan
    status, faces = minimise(qp)
    for k in range(n):
        x[k] = qp.step[k]
    return status, faces, _kkt_residual(qp.hessian, linear, x)
