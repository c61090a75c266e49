"""The sum MSE's gradient at a relaxed split, and bounds on what is costly about it."""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.filters import solve_filters
from fdkit.kernels.jit import helper
from fdkit.kernels.lanes import WIDTH, conj, dot, fill, fma, get, load, put, sqrt, store, total
from fdkit.kernels.link import Link, make_link, move_to, receive_downlink
from fdkit.kernels.planes import OVERWRITE, WHOLE, inner, padded, product, zeros
from fdlib.cell import Cell
from fdlib.checks import Real


class Slopes(NamedTuple):
    """A link and its derivatives. Matrices are planes."""

    link: Link
    tolerance: float
    reach: Real  # ‖column k of H‖·‖row k of W‖
    heard: Real  # h_dl·diag|r|
    uplink_pull: Real  # the sum MSE's derivative by conj(B)
    downlink_pull: Real  # the downlink's derivative by conj(V)
    diagonal: Real  # the β and κ terms of Λ
    stiffness: Real  # the square root of the rest of 2Λ's diagonal
    slope: Real  # the gradient without its SI term
    hold: Real  # at least how hard the whole gradient holds a variable on its bound
    mix: Real


def make_slopes(cell: Cell) -> Slopes:
    """Space for the derivatives of `cell`."""
    # The paper's algorithm takes an estimate for the truth.
    link, m = make_link(cell.impaired(csi_error=0) if cell.csi_error else cell), cell.n_antennas
    # A direct solve perturbs K by about M·eps·‖K‖; a term below that is lost in rounding.
    rounding = m * np.finfo(np.float64).eps * (1 + link.signal_power.sum())
    return Slopes(
        link=link,
        tolerance=float(min(rounding, 2e-8)),
        reach=padded(np.sqrt(link.uplink.coupling_power * link.row_power)),
        heard=zeros(cell.n_dl, 2, m),
        uplink_pull=zeros(cell.n_dl, 2, m),
        downlink_pull=zeros(cell.n_dl, 2, m),
        diagonal=zeros(m),
        stiffness=zeros(m),
        slope=zeros(m),
        hold=zeros(m),
        mix=zeros(cell.n_dl, 2, max(cell.n_ul, cell.n_dl)),
    )


@helper
def _row_powers(matrix: Real, m: int) -> Real:
    power = fill(0.0)
    for c in range(len(matrix)):
        power += dot(load(matrix, (c, m)), load(matrix, (c, m)))
    return power


@helper
def _pull_of_uplink(s: Slopes) -> float:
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
def _pull_of_downlink(s: Slopes) -> None:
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


@helper
def receive(s: Slopes, x: Real) -> bool:
    """Update the filters and the MSEs at x. Returns whether the leak counted."""
    move_to(s.link, x)
    leaks = solve_filters(s.link.uplink, s.tolerance)
    receive_downlink(s.link)
    return leaks


@helper
def differentiate(s: Slopes, leaks: bool) -> None:
    """After `receive`, update the sum MSE's gradient but for its SI term.

    That term costs a product with H, so `hold` takes it at its worst: as hard a pull off each
    bound as Cauchy–Schwarz allows. The stored filters are √(1+κ) times the model's.
    """
    link, f = s.link, s.link.uplink
    strongest = 2 * np.sqrt(_pull_of_uplink(s))
    _pull_of_downlink(s)
    shrink = 1 / (1 + link.kappa)
    for m in range(0, len(f.mask), WIDTH):
        filter_power = shrink * _row_powers(f.filters, m)
        heard_power = _row_powers(s.heard, m)
        exposure = heard_power + shrink * _row_powers(f.seen, m) if leaks else heard_power
        sent, received = load(link.row_power, m), load(link.signal_power, m)
        by_y = link.kappa * sent * load(link.transmit, m) * exposure
        for j in range(len(link.floor)):
            by_y += dot(load(link.precoder, (j, m)), load(s.downlink_pull, (j, m)))
        slope, side = -2.0 * by_y - filter_power, 1.0 - 2.0 * load(f.mask, m)
        store(s.slope, m, slope)
        store(s.hold, m, side * slope - strongest * load(s.reach, m))
        uplink, downlink = received * filter_power, sent * heard_power
        store(s.diagonal, m, link.beta * uplink + link.kappa * downlink)
        store(s.stiffness, m, sqrt(2 * (1 + link.kappa) * uplink + 2 * (1 + link.beta) * downlink))


@helper
def linearise(s: Slopes, x: Real) -> None:
    """Update the filters and the gradient at x."""
    differentiate(s, receive(s, x))


@helper
def whole_slope(s: Slopes, k: int) -> float:
    """Entry k of the gradient. Its SI term is −2·Re(h_kᴴ·uplink_pull·conj w_k)."""
    by_y, n_dl = fill(0.0), len(s.heard)
    for j0 in range(0, n_dl, 2):  # in pairs, as `product` does
        j1, s0, s1 = min(j0 + 1, n_dl - 1), fill(0j), fill(0j)
        for m in range(0, len(s.slope), WIDTH):
            column = conj(load(s.link.uplink.coupling, (k, m)))
            s0 = fma(column, load(s.uplink_pull, (j0, m)), s0)
            s1 = fma(column, load(s.uplink_pull, (j1, m)), s1)
        by_y += dot(fill(get(s.link.precoder, (j0, k))), s0)
        by_y += dot(fill(get(s.link.precoder, (j1, k))), s1) * (j1 - j0)
    return s.slope[k] - 2 * total(by_y)
