"""The iteration of the paper's Algorithm 1, from one starting point.

With the filters fixed at x, the paper's QP in the step d = x̂ − x reads

    min ½·dᵀ(2Λ + αI)d + ∇ᵀd,    0 ≤ x + d ≤ 1

where ∇ is the gradient of the sum MSE. `docs/methods.md` derives both terms.
"""

from typing import Any, NamedTuple

import numpy as np

from fdlib.cell import Cell
from fdlib.kernels import box_qp
from fdlib.kernels.box_qp import AT_ONE, FREE, BoxQP, make_box_qp, minimise, needs_row
from fdlib.kernels.filters import solve_filters
from fdlib.kernels.jit import helper, kernel
from fdlib.kernels.lanes import WIDTH, dot, fill, fma, get, load, put, store, total
from fdlib.kernels.link import Link, cost, forget, make_link, move_to, receive_downlink
from fdlib.kernels.planes import (
    OVERWRITE,
    WHOLE,
    inner,
    padded,
    product,
    to_planes,
    zeros,
)
from fdlib.support.checks import Real

SETTLED, CAPPED, QP_FAILED = 0, 1, 2
_BY_MSE: Any = np.False_  # not a literal, which would compile `cost` twice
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
    uplink_pull: Real  # the sum MSE's derivative by conj(B)
    downlink_pull: Real  # the downlink's derivative by conj(V)
    slope: Real  # the gradient without its SI term
    reach: Real  # ‖column k of H‖·‖row k of W‖
    mix: Real


def make_relaxation(cell: Cell) -> Relaxation:
    """Space for iterating on `cell`."""
    # The paper's algorithm takes an estimate for the truth.
    link, m = make_link(cell.impaired(csi_error=0) if cell.csi_error else cell), cell.n_antennas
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
        uplink_pull=zeros(cell.n_dl, 2, m),
        downlink_pull=zeros(cell.n_dl, 2, m),
        slope=zeros(m),
        reach=padded(np.sqrt(link.uplink.coupling_power * link.row_power)),
        mix=zeros(cell.n_dl, 2, max(cell.n_ul, cell.n_dl)),
    )


@helper
def _row_powers(matrix: Real, m: int) -> Real:
    power = fill(0.0)
    for c in range(len(matrix)):
        power += dot(load(matrix, (c, m)), load(matrix, (c, m)))
    return power


@helper
def _pull_of_uplink(s: Relaxation) -> float:
    """uplink_pull = X·(R·Rᴴ + β·diag(R·Rᴴ))·X·B. Returns its squared norm."""
    link, f, size = s.link, s.link.uplink, fill(0.0)
    inner(s.mix, f.filters, f.mask, link.echo, WHOLE)
    product(s.uplink_pull, f.filters, s.mix, f.counting[: len(f.error)], OVERWRITE)
    for m in range(0, len(f.mask), WIDTH):
        x = load(f.mask, m)
        distortion = link.beta * x * _row_powers(f.filters, m)
        for j in range(len(link.echo)):
            value = fma(distortion, load(link.echo, (j, m)), load(s.uplink_pull, (j, m)))
            value *= x * (1 / (1 + link.kappa))
            store(s.uplink_pull, (j, m), value)
            size += dot(value, value)
    return total(size)


@helper
def _pull_of_downlink(s: Relaxation) -> None:
    """downlink_pull = h_dl·((1+β)·diag|r|²·T − diag r), with r_j = T_jj / P_j."""
    link, n_dl = s.link, len(s.link.floor)
    for j in range(n_dl):
        inverse_power = 1 / (link.wanted[j] + link.unwanted[j])
        size = np.sqrt(link.wanted[j]) * inverse_power
        for beam in range(n_dl):
            factor = (1 + link.beta) * size * size - (beam == j) * inverse_power
            put(s.mix, (beam, j), factor * get(link.gains, (beam, j)))
        for m in range(0, len(link.transmit), WIDTH):
            store(s.heard, (j, m), load(link.h_dl, (j, m)) * size)
    product(s.downlink_pull, link.h_dl, s.mix, link.uplink.counting[:n_dl], OVERWRITE)


@kernel
def linearise(s: Relaxation) -> None:
    """Update the filters at x = qp.origin, and the sum MSE's gradient but for its SI term.

    That term costs a product with H, so qp.linear takes it at its worst: as hard a pull off
    each bound as Cauchy–Schwarz allows. A variable that stays put even so needs no more, and
    `supply_rows` makes the others exact. The stored filters are √(1+κ) times the model's.
    """
    link, f = s.link, s.link.uplink
    move_to(link, s.qp.origin)
    leaks = solve_filters(f, s.tolerance)
    receive_downlink(link)
    strongest = 2 * np.sqrt(_pull_of_uplink(s))
    _pull_of_downlink(s)
    shrink = 1 / (1 + link.kappa)
    for m in range(0, len(f.mask), WIDTH):
        filter_power = shrink * _row_powers(f.filters, m)
        heard_power = _row_powers(s.heard, m)
        exposure = heard_power + shrink * _row_powers(f.seen, m) if leaks else heard_power
        distortion = link.kappa * load(link.row_power, m)
        by_y = distortion * load(link.transmit, m) * exposure
        for j in range(len(link.floor)):
            by_y += dot(load(link.precoder, (j, m)), load(s.downlink_pull, (j, m)))
        slope, side = -2.0 * by_y - filter_power, 2.0 * load(f.mask, m) - 1.0
        store(s.slope, m, slope)
        store(s.qp.linear, m, fma(side * strongest, load(s.reach, m), slope))
        received = link.beta * load(link.signal_power, m)
        store(s.diagonal, m, received * filter_power + distortion * heard_power)


@kernel
def supply_rows(s: Relaxation, alpha: float) -> None:
    """Compute the rows of 2Λ + αI, and the gradient's entries, that the QP's face needs.

    Λ = Re((1+κ)·A·Aᴴ ⊙ conj(R·Rᴴ) + (1+β)·W·Wᴴ ⊙ conj(h_dl·diag|r|²·h_dlᴴ)) + diagonal, and
    the SI term of entry k is −2·Re(h_kᴴ·uplink_pull·conj w_k), with h_k a column of H.
    """
    qp, f = s.qp, s.link.uplink
    for k in range(len(qp.face)):
        if needs_row(qp, k):
            by_y = fill(0.0)
            for m in range(0, len(qp.linear), WIDTH):
                uplink = downlink = pull = fill(0j)
                for i in range(len(f.filters)):
                    uplink = fma(
                        load(f.filters, (i, m)), get(f.filters, (i, k)).conjugate(), uplink
                    )
                row = dot(load(s.signal_gram, (k, m)), uplink)
                for j in range(len(s.heard)):
                    heard, beam = get(s.heard, (j, k)), get(s.link.precoder, (j, k))
                    downlink = fma(load(s.heard, (j, m)), heard.conjugate(), downlink)
                    pull = fma(load(s.uplink_pull, (j, m)), beam.conjugate(), pull)
                store(qp.hessian, (k, m), 2.0 * (row + dot(load(s.beam_gram, (k, m)), downlink)))
                by_y += dot(load(f.coupling, (k, m)), pull)
            qp.hessian[k, k] += 2 * s.diagonal[k] + alpha
            qp.linear[k], qp.has_row[k] = s.slope[k] - 2 * total(by_y), 1


@kernel
def iterate(
    s: Relaxation, x: Real, alpha: float, rho: float, epsilon: float, cap: int, path: Real
) -> tuple[int, int, float]:
    """Repeat x ← x + ρ·(x̂ − x) in place until a step is at most ε long, or `cap` times.

    Row n of `path`, if it has rows, gets iterate n and then its sum MSE. Returns the status,
    the number of iterations and the last point's sum MSE; qp.linear keeps its gradient.
    """
    qp, size = s.qp, len(x)
    forget(s.link)
    for k in range(size):
        qp.origin[k], qp.face[k] = x[k], FREE
    done, length = 0, np.inf
    while True:
        linearise(s)
        sum_mse = cost(s.link, _BY_MSE)
        if len(path):
            for k in range(size):
                path[done, k] = x[k]
            path[done, size] = sum_mse
        for k in range(size):
            qp.has_row[k] = 0
        if length <= epsilon or done == cap:
            for k in range(size):
                qp.face[k] = FREE
            supply_rows(s, alpha)
            return SETTLED if length <= epsilon else CAPPED, done, sum_mse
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
