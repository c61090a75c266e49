"""The paper in NumPy over many points at once: the quickest that NumPy alone can do."""

import numpy as np

from tests.reference import adjoint


def receivers(cell, x):
    """Uplink filters R, downlink filters r and both MSEs, for x of shape (..., M)."""
    x = np.asarray(x, dtype=float)
    A = cell.h_ul * np.sqrt(cell.ul_power)
    V = (1 - x)[..., None] * cell.precoder
    B = cell.h_si @ V
    p = np.sum(abs(V) ** 2, axis=-1)
    K = (1 + cell.kappa) * A @ adjoint(A) + B @ adjoint(B)
    K = K + cell.kappa * (cell.h_si * p[..., None, :]) @ adjoint(cell.h_si)
    D = cell.noise_bs + cell.beta * x * (np.sum(abs(A) ** 2, -1) + np.sum(abs(B) ** 2, -1))
    system = K * x[..., None, :] + D[..., None] * np.eye(cell.n_antennas)
    R = np.linalg.solve(system, np.broadcast_to(A, (*x.shape, cell.n_ul)))
    mse_ul = 1 - np.sum(A.conj() * x[..., None] * R, axis=-2).real

    T = adjoint(cell.h_dl) @ V
    P = (1 + cell.beta) * np.sum(abs(T) ** 2, -1) + cell.kappa * p @ abs(cell.h_dl) ** 2
    P = P + (1 + cell.kappa + cell.beta) * cell.ul_power @ abs(cell.h_ue) ** 2 + cell.noise_ue
    own = np.diagonal(T, axis1=-2, axis2=-1)
    return R, own / P, mse_ul, 1 - abs(own) ** 2 / P


def cost(cell, x, objective="mse"):
    """Sum MSE, or minus the sum rate."""
    mse = np.concatenate(receivers(cell, x)[2:], axis=-1)
    return np.sum(mse if objective == "mse" else np.log2(mse), axis=-1)


def quadratic_terms(cell, R, r):
    """Λ_u, a_u, Λ_d and a_d of the paper's appendix, with its misprints corrected."""
    eye, W, h = np.eye(cell.n_antennas), cell.precoder, cell.h_dl
    A = cell.h_ul * np.sqrt(cell.ul_power)
    gamma = (A @ adjoint(A)) * (1 + cell.kappa + cell.beta * eye)
    theta = ((h * abs(r[..., None, :]) ** 2) @ adjoint(h)) * (1 + cell.beta + cell.kappa * eye)
    lambda_u = (gamma * (R @ adjoint(R)).conj()).real
    lambda_d = (theta * (W @ adjoint(W)).conj()).real
    a_u = np.sum((R.conj() * A).real - cell.noise_bs / 2 * abs(R) ** 2, axis=-1)
    a_d = np.sum((r.conj()[..., None, :] * h.conj() * W).real, axis=-1)
    return lambda_u, a_u, lambda_d, a_d


def biquadratic_gradient(cell, R, x):
    """The gradient of f_ud by x, from M × J products only."""
    x, y, W, H = x[..., None], 1 - x[..., None], cell.precoder, cell.h_si
    B, S = H @ (y * W), adjoint(H) @ (x * R)
    C = adjoint(x * R) @ B
    filter_power = np.sum(abs(R) ** 2, -1, keepdims=True)
    row_power = np.sum(abs(W) ** 2, -1, keepdims=True)
    by_x = np.sum(R.conj() * (B @ adjoint(C) + cell.kappa * H @ (y**2 * row_power * S)), -1).real
    by_x += cell.beta * np.sum(filter_power * x * abs(B) ** 2, -1)
    pull = S @ C + cell.beta * adjoint(H) @ (filter_power * x**2 * B)
    by_y = np.sum(W.conj() * pull, -1).real + cell.kappa * np.sum(y * row_power * abs(S) ** 2, -1)
    return 2 * (by_x - by_y)


def rlx_prox_qp(cell, x, alpha=1.0):
    """Q and c of the paper's relaxed problem at x, as min ½·xᵀQx − cᵀx."""
    R, r, _, _ = receivers(cell, x)
    lambda_u, a_u, lambda_d, a_d = quadratic_terms(cell, R, r)
    b = a_u + lambda_d.sum(axis=-1) - a_d - biquadratic_gradient(cell, R, x) / 2
    return 2 * (lambda_u + lambda_d) + alpha * np.eye(cell.n_antennas), 2 * b + alpha * x
