"""With the filters fixed, and y = 1 − x, the sum MSE is a constant plus

    xᵀΛ_u·x − 2·a_uᵀx  +  yᵀΛ_d·y − 2·a_dᵀy  +  f_ud(x),

the paper's Proposition 1. The last term is the self-interference, and is quartic in x.
"""

import numpy as np

from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper.mmse import Receivers, gram, row_powers


def quadratic_terms(cell: Cell, filters: Receivers) -> tuple[Real, Real, Real, Real]:
    """Return Λ_u (M, M), a_u (M,), Λ_d (M, M) and a_d (M,), as in the paper's appendix."""
    R, r, W, h = filters.R, filters.r, cell.precoder, cell.h_dl
    A, eye = cell.h_ul * np.sqrt(cell.ul_power), np.eye(cell.n_antennas)
    gamma = gram(A) * (1 + cell.kappa + cell.beta * eye)
    theta = gram(h * abs(r)) * (1 + cell.beta + cell.kappa * eye)
    lambda_u = (gamma * gram(R).conj()).real
    lambda_d = (theta * gram(W).conj()).real
    a_u = (R.conj() * A).real.sum(axis=1) - cell.noise_bs / 2 * row_powers(R)
    a_d = ((r * h).conj() * W).real.sum(axis=1)
    return lambda_u, a_u, lambda_d, a_d


def biquadratic(cell: Cell, filters: Receivers, x: Real) -> float:
    """Return f_ud, the filtered power of the echo G·W and its distortions, with G = X·h_si·Y."""
    R, W, G = filters.R, cell.precoder, x[:, None] * cell.h_si * (1 - x)
    echo = np.sum(abs(R.conj().T @ G @ W) ** 2)
    from_transmitters = cell.kappa * row_powers(G.conj().T @ R) @ row_powers(W)
    from_receivers = cell.beta * row_powers(R) @ row_powers(G @ W)
    return float(echo + from_transmitters + from_receivers)


def biquadratic_gradient(cell: Cell, filters: Receivers, x: Real) -> Real:
    """Return the (M,) gradient of f_ud, by the chain rule through G_mk = x_m·H_mk·(1 − x_k)."""
    R, W, G = filters.R, cell.precoder, x[:, None] * cell.h_si * (1 - x)
    echo, seen = G @ W, R.conj().T @ G
    by_echo = R @ (seen @ W) + cell.beta * row_powers(R)[:, None] * echo
    by_G = by_echo @ W.conj().T + cell.kappa * (R @ seen) * row_powers(W)
    by_mask = 2 * (cell.h_si.conj() * by_G).real  # by each product x_m·(1 − x_k)
    return by_mask @ (1 - x) - x @ by_mask


def relaxed_qp(cell: Cell, filters: Receivers, x: Real, alpha: float = 1.0) -> tuple[Real, Real]:
    """Return Q (M, M) and c (M,) of the paper's relaxed problem at x, as min ½·zᵀQz − cᵀz.

    That is zᵀΛz − 2·bᵀz + α/2·‖z − x‖², with f_ud replaced by its tangent at x. The tangent keeps
    the slope, so Q·x − c is the gradient of the sum MSE.
    """
    lambda_u, a_u, lambda_d, a_d = quadratic_terms(cell, filters)
    b = a_u + lambda_d.sum(axis=1) - a_d - biquadratic_gradient(cell, filters, x) / 2
    return 2 * (lambda_u + lambda_d) + alpha * np.eye(len(x)), 2 * b + alpha * x
