"""The MMSE receivers at a split x, shape (M,): 1 receives, 0 transmits, or anything between."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdlib.cell import Cell
from fdlib.checks import Complex, Real
from fdlib.paper.options import check_paper_model


class Receivers(NamedTuple):
    """The filters `R` (M, I) and `r` (J,), and the errors `mse_ul` and `mse_dl` that remain."""

    R: Complex  # (M, I) uplink filters, one a column
    r: Complex  # (J,) downlink users' filters
    mse_ul: Real  # (I,)
    mse_dl: Real  # (J,)

    @property
    def sum_mse(self) -> float:
        """The sum of all users' mean squared errors, which the paper minimises."""
        return float(self.mse_ul.sum() + self.mse_dl.sum())


def receivers(cell: Cell, x: ArrayLike) -> Receivers:
    """Solve (K·X + D)·R = A for the uplink, and set r_j = T_jj / P_j for the downlink.

    The paper inverts the covariance X·K·X + X·D, which turns singular as entries of x decay
    toward 0. This form gives the same filters and stays regular.
    """
    check_paper_model(cell)
    x, kappa, beta, H = np.asarray(x, dtype=float), cell.kappa, cell.beta, cell.h_si
    A = cell.h_ul * np.sqrt(cell.ul_power)  # the uplink users, as the antennas hear them
    V = (1 - x)[:, None] * cell.precoder  # the beams on the transmitting antennas
    B = H @ V  # their echo at the receivers
    p = row_powers(V)

    K = (1 + kappa) * gram(A) + gram(B) + kappa * gram(H * np.sqrt(p))
    D = cell.noise_bs + beta * x * (row_powers(A) + row_powers(B))
    R = np.linalg.solve(K * x + np.diag(D), A).astype(complex)
    mse_ul = 1 - (x @ (A.conj() * R)).real

    T = cell.h_dl.conj().T @ V  # T[j, m]: beam m at downlink user j
    from_uplink = (1 + kappa + beta) * cell.ul_power @ abs(cell.h_ue) ** 2
    P = (1 + beta) * row_powers(T) + kappa * p @ abs(cell.h_dl) ** 2 + from_uplink + cell.noise_ue
    return Receivers(R, T.diagonal() / P, mse_ul, 1 - abs(T.diagonal()) ** 2 / P)


def gram(Z: Complex) -> Complex:
    """Return Z·Zᴴ."""
    return Z @ Z.conj().T


def row_powers(Z: Complex) -> Real:
    """Return the diagonal of Z·Zᴴ."""
    return (abs(Z) ** 2).sum(axis=1)
