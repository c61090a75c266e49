"""What a split achieves: each user's MSE with MMSE receivers, and the rates that follow."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks, signals
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real
from fdlib.summaries import Summarised, decibels, listed, watts

SERVED_SE = 0.1
"""A user counts as served from this spectral efficiency on, in b/s/Hz."""


class SaturationWarning(UserWarning):
    """A receiver takes in more than the level that was set for it."""


class RelaxationWarning(UserWarning):
    """A score is that of a split that no radio can make."""


@dataclass(frozen=True, eq=False, repr=False)
class Metrics(Summarised):
    """Each user's mean squared error E, in `mse_ul` (I,) and `mse_dl` (J,), and what follows.

    `rx_input_dbm` is the strongest input of any receiving antenna, or NaN if none receives.
    `max_se` is the cell's ceiling on each user's rate, or None. The users lie along the last axis,
    so that the same equations serve a `Batch` of many splits.
    """

    mse_ul: Real
    mse_dl: Real
    rx_input_dbm: float = field(default=np.nan, kw_only=True)
    max_se: float | None = field(default=None, kw_only=True)

    @property
    def sum_mse(self) -> float:
        """The sum of all users' mean squared errors, which the paper minimises."""
        return _plain(self.mse_ul.sum(axis=-1) + self.mse_dl.sum(axis=-1))

    @property
    def user_se(self) -> Real:
        """(I + J,) each user's rate −log2 E in b/s/Hz, uplink users first, from 0 to `max_se`."""
        errors = np.concatenate([self.mse_ul, self.mse_dl], axis=-1)
        rates = abs(np.log2(np.minimum(errors, 1)))
        return rates if self.max_se is None else np.minimum(rates, self.max_se)

    @property
    def sum_se(self) -> float:
        """The sum of all users' rates (spectral efficiencies), in b/s/Hz."""
        return _plain(self.user_se.sum(axis=-1))

    @property
    def se_ul(self) -> float:
        """The sum of the uplink users' rates, in b/s/Hz."""
        return _plain(self.user_se[..., : self.mse_ul.shape[-1]].sum(axis=-1))

    @property
    def se_dl(self) -> float:
        """The sum of the downlink users' rates, in b/s/Hz."""
        return _plain(self.user_se[..., self.mse_ul.shape[-1] :].sum(axis=-1))

    @property
    def n_served(self) -> int:
        """The number of users who get at least 0.1 b/s/Hz."""
        return _plain((self.user_se >= SERVED_SE).sum(axis=-1))

    @property
    def jain(self) -> float:
        """Jain's fairness index (Σ s)² / (n·Σ s²) of the n rates s. It is 1 if all are equal."""
        rates = self.user_se
        spread = rates.shape[-1] * np.vecdot(rates, rates)
        return _plain(rates.sum(axis=-1) ** 2 / np.where(spread > 0, spread, 1))

    def _summary(self) -> dict[str, str]:
        limit = "" if self.max_se is None else f" (at most {self.max_se:g})"
        return {
            "sum SE": f"{self.sum_se:.2f} b/s/Hz "
            f"(uplink {self.se_ul:.2f}, downlink {self.se_dl:.2f})",
            "per user": listed(self.user_se, ".2f") + limit,
            "served": f"{self.n_served} of {len(self.user_se)}, Jain's index {self.jain:.2f}",
            "sum MSE": f"{self.sum_mse:.4f}",
        }


def _plain(values: Any) -> Any:
    """A Python number for one split, and an array for many."""
    return values if values.ndim else values.item()


def evaluate(cell: Cell, x: ArrayLike, known: Cell | None = None) -> Metrics:
    """Score the split `x`, shape (M,), in which 1 means that an antenna receives and 0 sends.

    Values between 0 and 1 give the paper's relaxation, with a warning. If `known` or `cell.known`
    holds estimated channels, the filters are computed from those, and scored on the true ones.
    The beams and powers are always those of `cell`. `docs/model.md` has the equations.
    """
    check_cell(cell)
    cell = cell if known is None else cell.impaired(known=known)
    metrics = measure(cell, x := checks.assignment("x", x, cell.n_antennas))
    warn_of_relaxation(x)
    warn_of_saturation(cell, metrics.rx_input_dbm)
    return metrics


def measure(cell: Cell, x: Real) -> Metrics:
    """Do what `evaluate` does, without its checks and warnings."""
    uplink, downlink = signals.Uplink(cell, x), signals.Downlink(cell, x)
    if cell.known is None:
        mses = uplink.least_mse(), downlink.least_mse()
    else:
        estimate = cell.estimate()
        mses = (
            uplink.mse(signals.Uplink(estimate, x).filters()),
            downlink.mse(signals.Downlink(estimate, x).filters()),
        )
    strongest = uplink.received.max() + cell.noise_bs if x.any() else np.nan
    return Metrics(*mses, rx_input_dbm=float(10 * np.log10(strongest) + 30), max_se=cell.max_se)


def warn_of_relaxation(x: Real) -> None:
    """Warn of entries that are neither 0 nor 1."""
    if ((x > 0) & (x < 1)).any():
        warnings.warn(
            "x has entries between 0 and 1, so these are the scores of the paper's relaxation. No "
            "radio can reach them, since an antenna cannot both receive and transmit: round x.",
            RelaxationWarning,
            stacklevel=3,
        )


def saturates(cell: Cell, rx_input_dbm: float) -> bool:
    """Whether that input is above the cell's `rx_limit`."""
    return cell.rx_limit is not None and watts(rx_input_dbm) > cell.rx_limit


def warn_of_saturation(cell: Cell, rx_input_dbm: float) -> None:
    """Warn of an input above the limit, since our linear model knows nothing of clipping."""
    if saturates(cell, rx_input_dbm):
        warnings.warn(
            f"A receiver takes in {rx_input_dbm:.1f} dBm, above the limit of "
            f"{decibels(cell.rx_limit, 'dBm')}: it may saturate, which the rates leave out.",
            SaturationWarning,
            stacklevel=3,
        )
