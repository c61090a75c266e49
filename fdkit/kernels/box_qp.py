"""min ½·dᵀQd + gᵀd subject to 0 ≤ origin + d ≤ 1, by an active-set method.

A face of the box holds each variable at 0, at 1 or free. On a face the minimiser is one
linear solve; the method changes face until that point meets the KKT conditions.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, fill, fma, load, magnitude, store
from fdkit.kernels.planes import ZERO, zeros
from fdlib.checks import Ints, Real

AT_ZERO, FREE, AT_ONE = -1, 0, 1
SOLVED, FAILED = 0, 1
_JUMPS = 8  # changes of many variables at once, before the slow and sure steps
_ROUNDING = 4 * np.finfo(np.float64).eps


class BoxQP(NamedTuple):
    """One problem and its scratch space. A smaller problem takes the first entries."""

    hessian: Real  # Q
    linear: Real  # g
    origin: Real
    face: Ints  # the first guess, then the result
    step: Real  # result: d
    feasible: Real
    gradient: Real
    size: Real  # |g| + |Q|·|d|, which sets the gradient's rounding error
    reduced: Real
    free: Ints
    moved: Ints
    stuck: Ints


def make_box_qp(n: int) -> BoxQP:
    """Space for a problem of up to n variables."""
    return BoxQP(
        hessian=zeros(n, n + 1),
        linear=zeros(n),
        origin=zeros(n),
        face=np.zeros(n, dtype=np.int64),
        step=zeros(n),
        feasible=zeros(n),
        gradient=zeros(n),
        size=zeros(n),
        reduced=zeros(n + 2, n + 1),
        free=np.zeros(n, dtype=np.int64),
        moved=np.zeros(n, dtype=np.int64),
        stuck=np.zeros(n, dtype=np.int64),
    )


@helper
def _plus_multiple(lanes: Real, system: Real, n: int, k: int, m: int) -> Real:
    # An unsigned index spares numba's test for a negative one.
    return fma(system[n, np.uint64(k)], load(system, (k, m)), lanes)


@kernel
def solve_symmetric(system: Real, n: int) -> bool:
    """Solve [A | b], given A's upper triangle, into row n. False if A is not definite.

    Row n + 1 takes the pivots' inverses: in their own rows they would stall the lanes' loads.
    """
    for row in range(n):
        for k in range(row):
            system[n, k] = -system[k, row] * system[n + 1, k]
        for m in range(row - row % WIDTH, n + 1, WIDTH):
            # Four sums, so that each multiply-add need not wait for the one before.
            a, b, c, d = load(system, (row, m)), fill(0.0), fill(0.0), fill(0.0)
            for k in range(row % 4):
                a = _plus_multiple(a, system, n, k, m)
            for k in range(row % 4, row, 4):
                b = _plus_multiple(b, system, n, k, m)
                c = _plus_multiple(c, system, n, k + 1, m)
                d = _plus_multiple(d, system, n, k + 2, m)
                a = _plus_multiple(a, system, n, k + 3, m)
            store(system, (row, m), (a + b) + (c + d))
        if not system[row, row] > 0:
            return False
        system[n + 1, row] = 1 / system[row, row]
    for row in range(n - 1, -1, -1):
        value = system[row, n]
        for k in range(n - 1, row, -1):
            value -= system[row, k] * system[n, k]
        system[n, row] = value * system[n + 1, row]
    return True


@helper
def _set_gradient(qp: BoxQP, n: int, moved: Ints) -> None:
    for m in range(0, n, WIDTH):
        gradient = load(qp.linear, m)
        size = magnitude(gradient)
        for k in moved:
            term = load(qp.hessian, (k, m)) * qp.step[k]
            gradient, size = gradient + term, size + magnitude(term)
        store(qp.gradient, m, gradient)
        store(qp.size, m, size)


@helper
def _minimise_on_face(qp: BoxQP, n: int) -> bool:
    """Set `step` and `gradient` from Q_FF·d_F = −(g + Q·d_bound)_F. False if Q is not definite."""
    n_free = n_moved = ZERO
    for k in range(n):
        is_free = qp.face[k] == FREE
        qp.step[k] = 0.0 if is_free else (qp.face[k] == AT_ONE) - qp.origin[k]
        qp.free[n_free], qp.moved[n_moved] = k, k
        n_free += is_free
        n_moved += qp.step[k] != 0
    for a in range(n_free):
        row, slope = qp.free[a], qp.linear[qp.free[a]]
        for k in qp.moved[:n_moved]:
            slope += qp.hessian[row, k] * qp.step[k]
        source, target = qp.hessian[row], qp.reduced[a, a:]
        for b, k in enumerate(qp.free[a:n_free]):
            target[b] = source[np.uint64(k)]
        qp.reduced[a, n_free] = -slope
    if not solve_symmetric(qp.reduced, n_free):
        return False
    for a in range(n_free):
        qp.step[qp.free[a]] = qp.reduced[n_free, a]
        qp.moved[n_moved + a] = qp.free[a]
    _set_gradient(qp, n, qp.moved[: n_moved + n_free])
    return True


@helper
def _jump(qp: BoxQP, n: int) -> bool:
    """Bind every variable outside the box and free every one pulled inward. True if none."""
    optimal = True
    for k in range(n):
        x = qp.origin[k] + qp.step[k]
        qp.feasible[k] = min(max(x, 0.0), 1.0)
        if qp.face[k] * qp.gradient[k] > _ROUNDING * qp.size[k]:
            qp.face[k], optimal = FREE, False
        elif (qp.face[k] == FREE) & (x != qp.feasible[k]):
            qp.face[k], optimal = AT_ZERO if x < 0 else AT_ONE, False
    return optimal


@helper
def _walk(qp: BoxQP, n: int, just_freed: int) -> tuple[bool, int]:
    """Go toward the face's minimiser and bind the first variable in the way, or else free one.

    The objective falls at each such step, so no face repeats. Returns whether the point is
    optimal, and the variable that was freed or −1.
    """
    length, blocking = np.inf, -1
    for k in range(n):
        x = qp.origin[k] + qp.step[k]
        if qp.face[k] == FREE and not 0 <= x <= 1:
            reach = ((x > 1) - qp.feasible[k]) / (x - qp.feasible[k])
            if reach < length:
                length, blocking = reach, k
    for k in range(n):
        x = qp.feasible[k] + min(length, 1.0) * (qp.origin[k] + qp.step[k] - qp.feasible[k])
        qp.feasible[k] = min(max(x, 0.0), 1.0)
    if blocking >= 0:
        qp.face[blocking] = AT_ONE if qp.origin[blocking] + qp.step[blocking] > 1 else AT_ZERO
    if just_freed >= 0 and blocking == just_freed and length == 0:
        qp.stuck[just_freed] = 1  # its pull was rounding error; freeing it again would cycle
    elif just_freed >= 0:
        for k in range(n):
            qp.stuck[k] = 0
    if blocking >= 0:
        return False, -1
    strongest, freed = 0.0, -1
    for k in range(n):
        pull = qp.face[k] * qp.gradient[k]
        if pull > max(strongest, _ROUNDING * qp.size[k]) and not qp.stuck[k]:
            strongest, freed = pull, k
    if freed >= 0:
        qp.face[freed] = FREE
    return freed < 0, freed


@kernel
def minimise(qp: BoxQP, n: int) -> tuple[int, int]:
    """Start from `face` and leave the minimiser in `step`. Returns (status, faces tried)."""
    just_freed, limit = ZERO - 1, 100 + 50 * n
    for tried in range(1, limit):
        if not _minimise_on_face(qp, n):
            return FAILED, tried
        if tried <= _JUMPS:
            optimal = _jump(qp, n)
        else:
            if tried == _JUMPS + 1:
                for k in range(n):
                    qp.stuck[k] = 0
            optimal, just_freed = _walk(qp, n, just_freed)
        if optimal:
            return SOLVED, tried
    return FAILED, limit
