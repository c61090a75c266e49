"""The paper's Algorithm 1: its whole descent from one start, or one step for another descent.

With the filters fixed at x, the paper's QP in the step d = x̂ − x reads

    min ½·dᵀ(2Λ + αI)d + ∇ᵀd,    0 ≤ x + d ≤ 1

where ∇ is the gradient of the sum MSE. `docs/methods.md` derives both terms. Most variables sit
on a bound and provably stay there, so the QP is set up for the others alone: the *movers*.
"""

from typing import Any, NamedTuple

import numpy as np

from fdkit.kernels.box_qp import AT_ONE, FAILED, FREE, BoxQP, make_box_qp, minimise
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, dot, fill, fma, get, load, put, store
from fdkit.kernels.link import cost, forget
from fdkit.kernels.planes import ZERO, zeros
from fdkit.kernels.slopes import Slopes, linearise, make_slopes, whole_slope
from fdlib.cell import Cell
from fdlib.checks import Ints, Real

SETTLED, CAPPED, QP_FAILED = 0, 1, 2
_BY_MSE: Any = np.False_  # not a literal, which would compile `cost` twice
_ALMOST_ONE = 1 - 1e-15
NEGLIGIBLE, SLACK = 1e-30, 1e-9  # as in paper/progress.py; exact zeros cost no work


class Relaxation(NamedTuple):
    """The derivatives, the movers' QP and scratch space."""

    slopes: Slopes
    qp: BoxQP
    movers: Ints
    face: Ints  # of every variable, from the last QP that it was in
    signals: Real  # planes: the movers' rows of √(1+κ)·A,
    filters: Real  # of R,
    beams: Real  # of W,
    heard: Real  # and of h_dl·diag|r|


def make_relaxation(cell: Cell) -> Relaxation:
    """Space for iterating on `cell`."""
    m = cell.n_antennas
    return Relaxation(
        slopes=make_slopes(cell),
        qp=make_box_qp(m),
        movers=np.zeros(m, dtype=np.int64),
        face=np.zeros(m, dtype=np.int64),
        signals=zeros(cell.n_ul, 2, m + 1),
        filters=zeros(cell.n_ul, 2, m + 1),
        beams=zeros(cell.n_dl, 2, m + 1),
        heard=zeros(cell.n_dl, 2, m + 1),
    )


@helper
def _gather(out: Real, matrix: Real, rows: Ints) -> None:
    """Copy these rows of `matrix` to the top of `out`."""
    for c in range(len(matrix)):
        for n in range(len(rows)):
            put(out, (c, n), get(matrix, (c, rows[n])))


@helper
def _gram_product(a: Real, b: Real, k: int, m: int) -> Real:
    """Lanes of column k of Re(a·aᴴ ⊙ conj(b·bᴴ))."""
    left = right = fill(0j)
    for c in range(len(a)):
        left = fma(load(a, (c, m)), get(a, (c, k)).conjugate(), left)
        right = fma(load(b, (c, m)), get(b, (c, k)).conjugate(), right)
    return dot(left, right)


@helper
def set_up_qp(r: Relaxation, x: Real, alpha: float, swing: float) -> int:
    """Write the QP of all variables that could move in a step with ‖d‖_2Λ ≤ `swing`; count them.

    Such a step changes slope k by at most stiffness[k]·swing, by Cauchy–Schwarz.
    Λ = Re((1+κ)·A·Aᴴ ⊙ conj(R·Rᴴ) + (1+β)·W·Wᴴ ⊙ conj(h_dl·diag|r|²·h_dlᴴ)) + diagonal.
    """
    s, qp, link, f, n = r.slopes, r.qp, r.slopes.link, r.slopes.link.uplink, ZERO
    for k in range(len(x)):
        r.movers[n] = k
        n += not (((x[k] == 0) | (x[k] == 1)) & (s.hold[k] > s.stiffness[k] * swing))
    movers = r.movers[:n]
    _gather(r.signals, f.columns[f.rank - len(f.filters) : f.rank], movers)
    _gather(r.filters, f.filters, movers)
    _gather(r.beams, link.precoder, movers)
    _gather(r.heard, s.heard, movers)
    for row in range(n):
        for m in range(row - row % WIDTH):
            qp.hessian[row, m] = qp.hessian[m, row]
        for m in range(row - row % WIDTH, n, WIDTH):
            uplink = _gram_product(r.signals, r.filters, row, m) * (2 / (1 + link.kappa))
            downlink = _gram_product(r.beams, r.heard, row, m) * (2 * (1 + link.beta))
            store(qp.hessian, (row, m), uplink + downlink)
        k = movers[row]
        qp.hessian[row, row] += 2 * s.diagonal[k] + alpha
        qp.linear[row], qp.origin[row], qp.face[row] = whole_slope(s, k), x[k], r.face[k]
    return n


@helper
def _solve_qp(r: Relaxation, x: Real, alpha: float, swing: float) -> tuple[int, float]:
    """Leave the movers' d in qp.step, given a guess at its `swing`, which is ‖d‖_2Λ.

    Returns the number of movers, or −1 if the QP failed, and the true swing.
    """
    qp, allowed, n = r.qp, -1.0, 0
    while swing > allowed:  # again, with more movers, if the step outgrows the guess by far
        allowed = 2 * swing
        n = set_up_qp(r, x, alpha, allowed)
        if minimise(qp, n)[0] == FAILED:
            return -1, swing
        energy = 0.0
        for row in range(n):
            energy += qp.step[row] * (qp.gradient[row] - qp.linear[row] - alpha * qp.step[row])
        swing = np.sqrt(max(energy, 0.0))
    return n, swing


@helper
def snap(point: Real, x: Real) -> None:
    """Copy the point to x, as `discrete.cuts` ranks it: a descent may stall just short of 1."""
    for k in range(len(point)):
        x[k] = 1.0 if point[k] > _ALMOST_ONE else point[k]


@helper
def aim(r: Relaxation, alpha: float, swing: float, found: Real) -> tuple[int, float]:
    """With the slopes at x = found[0], write x̂ over it, and the gradient into found[1].

    Returns the status and the new swing.
    """
    s, qp = r.slopes, r.qp
    target, gradient = found[0], found[1]
    for k in range(len(target)):
        gradient[k] = whole_slope(s, k)
        s.hold[k] = (1 - 2 * target[k]) * gradient[k]  # exact, so that fewer variables are movers
    n, swing = _solve_qp(r, target, alpha, swing)
    for row in range(n):
        k, face = r.movers[row], qp.face[row]
        moved = min(max(target[k] + qp.step[row], 0.0), 1.0)
        r.face[k], target[k] = face, moved if face == FREE else 1.0 * (face == AT_ONE)
    return QP_FAILED if n < 0 else SETTLED, swing


@kernel
def step(
    r: Relaxation, point: Real, alpha: float, swing: float, found: Real
) -> tuple[int, float, float]:
    """At any `point` of the box, write x̂ and the gradient into found[0] and found[1].

    Earlier calls only make it quicker, by their last face and `swing`. Returns the status, the
    sum MSE and the new swing.
    """
    snap(point, found[0])
    forget(r.slopes.link)
    linearise(r.slopes, found[0])
    status, swing = aim(r, alpha, swing, found)
    return status, cost(r.slopes.link, _BY_MSE), swing


@kernel
def into_the_box(x: Real) -> bool:
    """`progress.in_the_box`, in place. False if x lies outside."""
    for k in range(len(x)):
        if not -SLACK <= x[k] <= 1 + SLACK:
            return False
        x[k] = 0.0 if x[k] < NEGLIGIBLE else min(x[k], 1.0)
    return True


@kernel
def iterate(
    r: Relaxation, x: Real, alpha: float, rho: float, epsilon: float, cap: int, path: Real
) -> tuple[int, int, float]:
    """Repeat x ← x + ρ·(x̂ − x) in place until a step is at most ε long, or `cap` times.

    Row n of `path`, if it has rows, gets iterate n and then its sum MSE. Returns the status,
    the number of iterations and the last point's sum MSE; slopes.slope keeps its gradient.
    """
    s, qp, size = r.slopes, r.qp, len(x)
    forget(s.link)
    for k in range(size):
        r.face[k] = FREE
    done, length, swing = 0, np.inf, 0.0
    while True:
        linearise(s, x)
        sum_mse = cost(s.link, _BY_MSE)
        if len(path):
            for k in range(size):
                path[done, k] = x[k]
            path[done, size] = sum_mse
        if length <= epsilon or done == cap:
            for k in range(size):
                s.slope[k] = whole_slope(s, k)
            return SETTLED if length <= epsilon else CAPPED, done, sum_mse
        n, swing = _solve_qp(r, x, alpha, swing)
        if n < 0:
            return QP_FAILED, done, np.nan
        squared = 0.0
        for row in range(n):
            k, r.face[r.movers[row]] = r.movers[row], qp.face[row]
            squared += qp.step[row] ** 2
            moved = min(x[k] + rho * qp.step[row], 1.0)
            # One rounding unit short of 1, the update would stall and never reach the bound.
            arrived = (moved == x[k]) & (r.face[k] == AT_ONE) & (moved > _ALMOST_ONE)
            x[k] = 0.0 if moved < NEGLIGIBLE else 1.0 if arrived else moved
        done, length = done + 1, rho * np.sqrt(squared)
