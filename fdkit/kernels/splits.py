"""The cost of binary splits: a quick lower bound for eight at a time, and the exact value.

The bound is the exact downlink cost plus each uplink user's cost if it were alone. Both follow
from a few *features* that are linear in y = 1 − x: T, the rest of P_j, and the uplink SNRs.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.filters import leak_size, solve_errors, solve_filters
from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import at_least, fill, fma, load, log2, sqrt
from fdkit.kernels.link import Link, cost, make_link, move_to, receive_downlink
from fdlib.cell import Cell
from fdlib.checks import Real

EXACT = 1e-13


class Splits(NamedTuple):
    """A link and its features: those of a split are all_receiving + per_antennaᵀ·y."""

    link: Link
    by_rate: bool
    all_receiving: Real  # (features,)
    per_antenna: Real  # (M, features)


def make_splits(cell: Cell, by_rate: bool) -> Splits:
    """Space for scoring splits of `cell` by sum MSE or by minus the sum rate."""
    link, m = make_link(cell), cell.n_antennas
    h_dl = cell.h_dl / np.sqrt(cell.noise_ue)
    gains = np.ascontiguousarray(h_dl.conj()[:, :, None] * cell.precoder[:, None, :])
    gains = gains.reshape(m, -1).view(np.float64)
    distortion = link.row_power[:m, None] * (cell.kappa * abs(h_dl) ** 2 + link.unknown_dl)
    least_noise = cell.noise_bs * (1 + link.unknown_ul + cell.beta * link.signal_power[:m, None])
    snr = (1 + cell.kappa) * cell.ul_power * abs(cell.h_ul) ** 2 / least_noise
    all_receiving = np.concatenate([np.zeros(gains.shape[1]), link.floor, snr.sum(axis=0)])
    per_antenna = np.ascontiguousarray(np.hstack([gains, distortion, -snr]))
    return Splits(link, by_rate, all_receiving, per_antenna)


@helper
def lone_mse(link: Link, snr: Real) -> Real:
    """Lanes of an uplink user's MSE if nobody else sent."""
    return (link.kappa + 1.0 / (1.0 + snr)) * (1 / (1 + link.kappa))


@helper
def lower_bounds(s: Splits, features: Real, changes: Real, first: int, radii: Real) -> Real:
    """Lanes of bounds for the features `features + changes[:, first : first + 8]`.

    The bounds still hold if each T_jm moves by up to radii[j·J + m].
    """
    link = s.link
    n_dl, n_ul = len(link.floor), len(link.uplink.error)
    result, pending = fill(0.0), fill(1.0)
    for user in range(n_dl + n_ul):
        n = 2 * n_dl * n_dl + user
        value = load(changes, (n, first)) + features[n]
        if user < n_dl:
            wanted, crosstalk = fill(0.0), fill(0.0)
            for beam in range(n_dl):
                n = 2 * (user * n_dl + beam)
                real = load(changes, (n, first)) + features[n]
                imaginary = load(changes, (n + 1, first)) + features[n + 1]
                power, radius = fma(real, real, imaginary * imaginary), radii[user * n_dl + beam]
                if radius > 0:
                    size = at_least(sqrt(power) + (radius if beam == user else -radius), 0.0)
                    power = size * size
                if beam == user:
                    wanted = power
                else:
                    crosstalk += power
            unwanted = fma(link.beta, crosstalk + wanted, crosstalk + value)
            mse = unwanted / (unwanted + wanted)
        else:
            mse = lone_mse(link, value)
        if not s.by_rate:
            result += mse
        else:
            # A hair above E₀, so that the many splits that tie at the ceiling are ruled out.
            mse = at_least(mse, link.least_mse * (1 + 1e-12))
            pending *= mse  # one logarithm per eight users: cheap, and clear of underflow
            if user % 8 == 7 or user == n_dl + n_ul - 1:
                result, pending = result + log2(pending), fill(1.0)
    return result


@kernel
def score(s: Splits, x: Real, cutoff: float, tolerance: float) -> float:
    """The cost of x, or some value of at least `cutoff` if the cost is that high.

    Leaving out the leak gives a second, much tighter bound; `tolerance` says when it will do.
    """
    link = s.link
    move_to(link, x)
    receive_downlink(link)
    solve_errors(link.uplink, link.uplink.rank)
    value = cost(link, s.by_rate)
    if value < cutoff and leak_size(link.uplink) > tolerance:
        solve_filters(link.uplink, tolerance)
        value = cost(link, s.by_rate)
    return value


@kernel
def least_of(s: Splits, candidates: Real) -> int:
    """The row of `candidates`, shape (n, M), with the least cost."""
    best, winner = np.inf, 0
    for row in range(len(candidates)):
        value = score(s, candidates[row], best, EXACT)
        if value < best:
            best, winner = value, row
    return winner
