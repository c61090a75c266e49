"""What each receiver hears at a split, impairments included, and the MSE that a filter leaves.

`fdlib.paper.receivers` is the short form, for the paper's model alone. These forms keep the digits
of an MSE of 1e-10, and `docs/model.md` derives them.
"""

from typing import Any, NamedTuple

import numpy as np

from fdlib.cell import Cell
from fdlib.checks import Complex, Real


class Unknown(NamedTuple):
    """Power gains of what the base station does not know, and so can only treat as noise."""

    ul: Real  # (I,) from each uplink user to every antenna
    dl: Real  # (J,) from every antenna to each downlink user
    si_share: float  # times |h_si|², entry by entry


def unknown_gains(cell: Cell) -> Unknown:
    """Find the gains of the estimation errors, and of what digital cancellation leaves."""
    error, distortion = cell.csi_error, cell.kappa + cell.beta
    ul, dl = (
        (1 + distortion) * error * np.mean(abs(h) ** 2, axis=0) if error else np.zeros(h.shape[1])
        for h in (cell.h_ul, cell.h_dl)
    )
    residue = error if cell.digital_residue is None else cell.digital_residue
    return Unknown(ul, dl, residue + distortion * error)


def between_users(cell: Cell) -> Real:
    """(I, J) power gains from uplink to downlink users, with distortion and estimation error."""
    gains: Any = abs(cell.h_ue) ** 2
    return (1 + cell.kappa + cell.beta) * (1 + cell.csi_error) * gains


def downlink_floor(cell: Cell) -> Real:
    """(J,) watts that no split removes: the uplink users' interference, and noise."""
    return cell.ul_power @ between_users(cell) + cell.noise_ue


class Uplink:
    """What the receiving antennas hear: the users A, interference that can be nulled, noise D."""

    def __init__(self, cell: Cell, x: Real) -> None:
        beams, unknown = (1 - x)[:, None] * cell.precoder, unknown_gains(cell)
        sent, coupling = _row_powers(beams), cell.h_si[x > 0]
        self.x, self.kappa = x[x > 0], cell.kappa
        self.signal = cell.h_ul[x > 0] * np.sqrt(cell.ul_power)
        echo = coupling @ beams
        leak = coupling[:, sent > 0] * np.sqrt(cell.kappa * sent[sent > 0])
        self.interference = leak if cell.cancels_digitally else np.hstack([echo, leak])
        self.received = _row_powers(self.signal) + _row_powers(echo)
        self.noise = cell.noise_bs + cell.beta * self.x * self.received
        if unknown.si_share or unknown.ul.any():
            residue = unknown.si_share * abs(coupling) ** 2 @ sent
            self.noise = self.noise + self.x * (residue + unknown.ul @ cell.ul_power)

    def _stacked(self) -> Complex:
        """[√(X/D)·U; I], where K = U·Uᴴ. Its QR avoids squaring U's condition number."""
        columns = np.hstack([self.interference, np.sqrt(1 + self.kappa) * self.signal])
        whitened = np.sqrt(self.x / self.noise)[:, None] * columns
        return np.vstack([whitened, np.eye(whitened.shape[1])])

    def least_mse(self) -> Real:
        """(I,) E_i = (κ + F_ii) / (1 + κ) with F = (I + UᴴX·D⁻¹·U)⁻¹, which is 1 − a_iᴴ·X·r_i."""
        if (n_ul := self.signal.shape[1]) == 0:
            return np.empty(0)
        triangle: Any = np.linalg.qr(self._stacked(), mode="r")
        inverse = np.linalg.inv(triangle[-n_ul:, -n_ul:])
        return np.minimum((self.kappa + _row_powers(inverse)) / (1 + self.kappa), 1.0)

    def filters(self) -> Complex:
        """(receiving antennas, I) the MMSE filters X·R = X·D⁻¹·U·F[:, signals] / √(1+κ)."""
        q, (n_rx, n_ul) = np.linalg.qr(self._stacked()).Q, self.signal.shape
        scale = np.sqrt(self.x / self.noise / (1 + self.kappa))
        return scale[:, None] * (q[:n_rx] @ q[len(q) - n_ul :].conj().T)

    def mse(self, filters: Complex) -> Real:
        """(I,) the MSEs that any such filters leave."""
        gains = filters.conj().T @ self.signal
        return (
            _row_powers(gains - np.eye(len(gains)))
            + self.kappa * _row_powers(gains)
            + _row_powers(filters.conj().T @ self.interference)
            + self.noise / self.x @ abs(filters) ** 2
        )


class Downlink:
    """What downlink user j hears: its own beam with the gain T_jj, and unwanted power."""

    def __init__(self, cell: Cell, x: Real) -> None:
        beams = (1 - x)[:, None] * cell.precoder
        sent, gains = _row_powers(beams), cell.h_dl.conj().T @ beams
        self.gain, powers = np.diag(gains), abs(gains) ** 2
        self.unwanted = (
            np.sum(powers - np.diag(np.diag(powers)), axis=1)
            + cell.beta * powers.sum(axis=1)
            + cell.kappa * sent @ abs(cell.h_dl) ** 2
            + unknown_gains(cell).dl * sent.sum()
            + downlink_floor(cell)
        )

    def least_mse(self) -> Real:
        """(J,) E_j = 1 − |T_jj|² / P_j, without the subtraction."""
        return self.unwanted / (self.unwanted + abs(self.gain) ** 2)

    def filters(self) -> Complex:
        """(J,) r_j = T_jj / P_j."""
        return self.gain / (self.unwanted + abs(self.gain) ** 2)

    def mse(self, filters: Complex) -> Real:
        """(J,) the MSEs that any such filters leave."""
        return abs(filters.conj() * self.gain - 1) ** 2 + abs(filters) ** 2 * self.unwanted


def _row_powers(matrix: Complex) -> Real:
    return (abs(matrix) ** 2).sum(axis=1)
