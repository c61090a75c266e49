"""The iteration of the paper's Algorithm 1, from one starting point.

With the filters fixed at x, the paper's QP in the step d = x̂ − x reads

    min ½·dᵀ(2Λ + αI)d + ∇ᵀd,    0 ≤ x + d ≤ 1

where ∇ is the gradient of the sum MSE. `docs/methods.md` derives both terms.
"""

from typing import NamedTuple

import numpy as np

from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.kernels import box_qp
from fdlib.kernels.box_qp import AT_ONE, FREE, BoxQP, make_box_qp, minimise, needs_row
from fdlib.kernels.filters import solve_filters
from fdlib.kernels.jit import helper, kernel
from fdlib.kernels.lanes import WIDTH, dot, fill, fma, get, load, put, store
from fdlib.kernels.link import Link, cost, forget, make_link, move_to, receive_downlink
from fdlib.kernels.planes import (
    ADD,
    OVERWRITE,
    WHOLE,
    inner,
    nonzero,
    product,
    to_planes,
    zeros,
)

SETTLED, CAPPED, QP_FAILED = 0, 1, 2
_NEGLIGIBLE = 1e-30  # entries decay geometrically; as exact zeros they cost no work or denormals


class Relaxation(NamedTuple):
    """A link, its QP and scratch space. Matrices are planes."""

    link: Link
    qp: BoxQP  # its origin is the iterate x
    tolerance: float
    signal_gram: Real  # A·Aᴴ
    beam_gram: Real  # (1+β)·W·Wᴴ
    heard: Real  # h_dl·diag|r|
    diagonal: Real  # the β and κ terms of Λ
    pull: Real  # the sum MSE's derivative by conj(V)
    mix: Real


def make_relaxation(cell: Cell) -> Relaxation:
    """Space for iterating on `cell`."""
    link, m = make_link(cell), cell.n_antennas
    signal = cell.h_ul * np.sqrt(cell.ul_power / cell.noise_bs)
    # A direct solve perturbs K by about M·eps·‖K‖; a term below that is lost in rounding.
    rounding = m * np.finfo(np.float64).eps * (1 + link.signal_power.sum())
    return Relaxation(
        link=link,
        qp=make_box_qp(m),
        tolerance=float(min(rounding, 2e-8)),
        signal_gram=to_planes(signal @ signal.conj().T),
        beam_gram=to_planes((1 + cell.beta) * cell.precoder @ cell.precoder.conj().T),
        heard=zeros(cell.n_dl, 2, m),
        diagonal=zeros(m),
        pull=zeros(cell.n_dl, 2, m),
        mix=zeros(cell.n_dl, 2, max(cell.n_ul, cell.n_dl)),
    )


@helper
def _row_powers(matrix: Real, m: int) -> Real:
    power = fill(0.0)
    for c in range(len(matrix)):
        power += dot(load(matrix, (c, m)), load(matrix, (c, m)))
    return power


@helper
def _pull_of_uplink(s: Relaxation) -> None:
    """pull = Hᴴ·X·(R·Rᴴ + β·diag(R·Rᴴ))·X·B."""
    link, f = s.link, s.link.uplink
    echo = f.columns[: len(link.floor)]
    inner(s.mix, f.filters, f.mask, echo, WHOLE)
    product(link.scratch, f.filters, s.mix, f.counting[: len(f.error)], OVERWRITE)
    for m in range(0, len(f.mask), WIDTH):
        x = load(f.mask, m)
        distortion = link.beta * x * _row_powers(f.filters, m)
        for j in range(len(echo)):
            value = fma(distortion, load(echo, (j, m)), load(link.scratch, (j, m)))
            store(link.scratch, (j, m), value * (x * (1 / (1 + link.kappa))))
    receiving = f.indices[: nonzero(f.mask, f.indices)]
    product(s.pull, f.adjoint, link.scratch, receiving, OVERWRITE)


@helper
def _add_pull_of_downlink(s: Relaxation) -> None:
    """pull += h_dl·((1+β)·diag|r|²·T − diag r), with r_j = T_jj / P_j."""
    link, n_dl = s.link, len(s.link.floor)
    for j in range(n_dl):
        inverse_power = 1 / (link.wanted[j] + link.unwanted[j])
        size = np.sqrt(link.wanted[j]) * inverse_power
        for beam in range(n_dl):
            factor = (1 + link.beta) * size * size - (beam == j) * inverse_power
            put(s.mix, (beam, j), factor * get(link.gains, (beam, j)))
        for m in range(0, len(link.transmit), WIDTH):
            store(s.heard, (j, m), load(link.h_dl, (j, m)) * size)
    product(s.pull, link.h_dl, s.mix, link.uplink.counting[:n_dl], ADD)


@kernel
def linearise(s: Relaxation) -> None:
    """Update the filters at x = qp.origin, and set qp.linear to the sum MSE's gradient.

    The stored uplink filters are √(1+κ) times the model's, hence the factors 1/(1+κ).
    """
    link, f = s.link, s.link.uplink
    move_to(link, s.qp.origin)
    leaks = solve_filters(f, s.tolerance)
    receive_downlink(link)
    _pull_of_uplink(s)
    _add_pull_of_downlink(s)
    shrink = 1 / (1 + link.kappa)
    for m in range(0, len(f.mask), WIDTH):
        filter_power = shrink * _row_powers(f.filters, m)
        heard_power = _row_powers(s.heard, m)
        exposure = heard_power + shrink * _row_powers(f.seen, m) if leaks else heard_power
        distortion = link.kappa * load(link.row_power, m)
        by_y = distortion * load(link.transmit, m) * exposure
        for j in range(len(link.floor)):
            by_y += dot(load(link.precoder, (j, m)), load(s.pull, (j, m)))
        store(s.qp.linear, m, -2.0 * by_y - filter_power)
        received = link.beta * load(link.signal_power, m)
        store(s.diagonal, m, received * filter_power + distortion * heard_power)


@helper
def _gram_entries(matrix: Real, m: int, k: int) -> Real:
    """Rows m … m+7 of column k of matrix·matrixᴴ."""
    entries = fill(0j)
    for c in range(len(matrix)):
        entries = fma(load(matrix, (c, m)), get(matrix, (c, k)).conjugate(), entries)
    return entries


@kernel
def supply_rows(s: Relaxation, alpha: float) -> None:
    """Compute the rows of 2Λ + αI that the QP's face needs.

    Λ = Re((1+κ)·A·Aᴴ ⊙ conj(R·Rᴴ) + (1+β)·W·Wᴴ ⊙ conj(h_dl·diag|r|²·h_dlᴴ)) + diagonal.
    """
    qp, filters = s.qp, s.link.uplink.filters
    for k in range(len(qp.face)):
        if needs_row(qp, k):
            for m in range(0, len(qp.linear), WIDTH):
                uplink = dot(load(s.signal_gram, (k, m)), _gram_entries(filters, m, k))
                downlink = dot(load(s.beam_gram, (k, m)), _gram_entries(s.heard, m, k))
                store(qp.hessian, (k, m), 2.0 * (uplink + downlink))
            qp.hessian[k, k] += 2 * s.diagonal[k] + alpha
            qp.has_row[k] = 1


@kernel
def iterate(
    s: Relaxation, x: Real, alpha: float, rho: float, epsilon: float, cap: int, path: Real
) -> tuple[int, int, float]:
    """Repeat x ← x + ρ·(x̂ − x) in place until a step is at most ε long, or `cap` times.

    Row n of `path`, if it has rows, gets iterate n and then its sum MSE. Returns the status,
    the number of iterations and the last point's sum MSE.
    """
    qp, size = s.qp, len(x)
    forget(s.link)
    for k in range(size):
        qp.origin[k], qp.face[k] = x[k], FREE
    done, length = 0, np.inf
    while True:
        linearise(s)
        if len(path):
            for k in range(size):
                path[done, k] = x[k]
            path[done, size] = cost(s.link, False)
        if length <= epsilon or done == cap:
            return SETTLED if length <= epsilon else CAPPED, done, cost(s.link, False)
        for k in range(size):
            qp.has_row[k] = 0
        status = box_qp.NEEDS_ROWS
        while status == box_qp.NEEDS_ROWS:
            supply_rows(s, alpha)
            status, _ = minimise(qp)
        if status == box_qp.FAILED:
            return QP_FAILED, done, np.nan
        squared = 0.0
        for k in range(size):
            squared += qp.step[k] ** 2
            moved = min(x[k] + rho * qp.step[k], 1.0)
            # One rounding unit short of 1, the update would stall and never reach the bound.
            arrived = (moved == x[k]) & (qp.face[k] == AT_ONE) & (moved > 1 - 1e-15)
            qp.origin[k] = x[k] = 0.0 if moved < _NEGLIGIBLE else 1.0 if arrived else moved
        done, length = done + 1, rho * np.sqrt(squared)
