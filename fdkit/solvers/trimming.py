"""Turn down each user who is above the ceiling, since that power buys nothing."""

import dataclasses

import numpy as np

from fdlib import metrics
from fdlib.cell import Cell
from fdlib.checks import Real

_MARGIN = 1 + 1e-6  # of the SINR, so that rounding cannot leave a user under the ceiling
_ROUNDS, _SETTLED = 200, 1e-3


def trimmed(cell: Cell, x: Real) -> Cell:
    """Repeat p_k ← p_k·min(1, γ / SINR_k), where γ = 2^ceiling − 1 is the SINR that is enough.

    A user's SINR falls no faster than its power, and the others' only rise. So no rate falls.
    With estimated or aged channels the true SINR is unknown, and spare power is a useful margin.
    """
    most = cell.max_se
    if most is None or cell.csi_error or cell.is_estimate:
        return cell
    enough = (2**most - 1) * _MARGIN
    for _ in range(_ROUNDS):
        scores = metrics.measure(cell, x)
        sinr = 1 / np.concatenate([scores.mse_ul, scores.mse_dl]) - 1
        shares = enough / np.maximum(sinr, enough)
        if shares.min(initial=1) > 1 - _SETTLED:
            break
        uplink, downlink = shares[: cell.n_ul], shares[cell.n_ul :]
        cell = dataclasses.replace(
            cell, ul_power=cell.ul_power * uplink, precoder=cell.precoder * np.sqrt(downlink)
        )
    return cell
