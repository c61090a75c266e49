"""What a split achieves: each user's MSE with MMSE receivers, and the rates that follow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.checks import Complex, Real
from fdlib.display import Summarised, listed

SERVED_SE = 0.1
"""A user counts as served from this spectral efficiency on, in b/s/Hz."""


@dataclass(frozen=True, eq=False, repr=False)
class Metrics(Summarised):
    """Per-user MSEs, `mse_ul` (I,) and `mse_dl` (J,). Spectral efficiencies are in b/s/Hz."""

    mse_ul: Real
    mse_dl: Real

    @property
    def sum_mse(self) -> float:
        """Σ E over all users: the paper's objective."""
        return float(self.mse_ul.sum() + self.mse_dl.sum())

    @property
    def user_se(self) -> Real:
        """(I + J,) each user's −log2 E, uplink users first."""
        return abs(np.log2(np.concatenate([self.mse_ul, self.mse_dl])))

    @property
    def sum_se(self) -> float:
        """−Σ log2 E over all users."""
        return float(self.user_se.sum())

    @property
    def se_ul(self) -> float:
        """The uplink's part of `sum_se`."""
        return float(self.user_se[: len(self.mse_ul)].sum())

    @property
    def se_dl(self) -> float:
        """The downlink's part of `sum_se`."""
        return float(self.user_se[len(self.mse_ul) :].sum())

    @property
    def n_served(self) -> int:
        """How many users get at least 0.1 b/s/Hz."""
        return int((self.user_se >= SERVED_SE).sum())

    @property
    def jain(self) -> float:
        """Jain's index (Σ s)² / (n·Σ s²) of the n users' rates; 0 if nobody has any."""
        rates = self.user_se
        return float(rates.sum() ** 2 / (len(rates) * (rates @ rates))) if rates.any() else 0.0

    def _summary(self) -> dict[str, str]:
        return {
            "sum SE": f"{self.sum_se:.2f} b/s/Hz "
            f"(uplink {self.se_ul:.2f}, downlink {self.se_dl:.2f})",
            "per user": listed(self.user_se, ".2f"),
            "served": f"{self.n_served} of {len(self.user_se)}, Jain's index {self.jain:.2f}",
            "sum MSE": f"{self.sum_mse:.4f}",
        }


def evaluate(cell: Cell, x: ArrayLike) -> Metrics:
    """The MSEs and rates of the split `x`, shape (M,): 1 receives, 0 transmits.

    Values between 0 and 1 give the paper's relaxation. `docs/model.md` has the equations.
    """
    check_cell(cell)
    split = checks.assignment("x", x, cell.n_antennas)
    beams = (1 - split)[:, None] * cell.precoder
    antenna_power = np.sum(abs(beams) ** 2, axis=1)
    return Metrics(
        _uplink_mse(cell, split, beams, antenna_power), _downlink_mse(cell, beams, antenna_power)
    )


def _uplink_mse(cell: Cell, x: Real, beams: Complex, antenna_power: Real) -> Real:
    """E_i = (κ + F_ii) / (1 + κ), F = (I + UᴴX·D⁻¹·U)⁻¹, where K = U·Uᴴ.

    This equals 1 − a_iᴴ·X·r_i without the subtraction, and QR avoids squaring U's condition
    number, so an MSE of 1e-10 keeps its digits.
    """
    if cell.n_ul == 0:
        return np.empty(0)
    rx, tx = x > 0, antenna_power > 0
    signal = cell.h_ul[rx] * np.sqrt(cell.ul_power)
    echo = cell.h_si[rx] @ beams
    leak = cell.h_si[rx][:, tx] * np.sqrt(cell.kappa * antenna_power[tx])
    received = np.sum(abs(signal) ** 2, axis=1) + np.sum(abs(echo) ** 2, axis=1)
    noise = cell.noise_bs + cell.beta * x[rx] * received
    whitened = np.sqrt(x[rx] / noise)[:, None] * np.hstack(
        [echo, leak, np.sqrt(1 + cell.kappa) * signal]
    )
    triangle: Any = np.linalg.qr(np.vstack([whitened, np.eye(whitened.shape[1])]), mode="r")
    inverse = np.linalg.inv(triangle[-cell.n_ul :, -cell.n_ul :])
    return np.minimum((cell.kappa + np.sum(abs(inverse) ** 2, axis=1)) / (1 + cell.kappa), 1.0)


def _downlink_mse(cell: Cell, beams: Complex, antenna_power: Real) -> Real:
    """E_j = 1 − |T_jj|² / P_j, as interference over total power."""
    gains = abs(cell.h_dl.conj().T @ beams) ** 2
    wanted = np.diag(gains)
    interference = (
        np.sum(gains - np.diag(wanted), axis=1)
        + cell.beta * gains.sum(axis=1)
        + cell.kappa * antenna_power @ abs(cell.h_dl) ** 2
        + downlink_floor(cell)
    )
    return interference / (interference + wanted)


def downlink_floor(cell: Cell) -> Real:
    """(J,) watts that no split removes: (1+κ+β)·Σ_i q_i·|g_ij|² + σ²_ue."""
    return (1 + cell.kappa + cell.beta) * cell.ul_power @ abs(cell.h_ue) ** 2 + cell.noise_ue
