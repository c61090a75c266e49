"""Near x, replace a cost f(E, x) by its tangent Σ w_k·E_k + gᵀx, where E holds the users' MSEs.

The slopes w = ∂f/∂E and g = ∂f/∂x come from finite differences. For the sum rate, w_k is
proportional to 1/E_k, and this is the weighted MMSE method.
"""

from typing import Any, NamedTuple

import numpy as np

from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs.batch import Batch
from fdlib.costs.cost import Cost

# Powers of two add without rounding, so the sum MSE itself gets weights of exactly 1.
_RELATIVE_NUDGE, _LEAST_NUDGE, _NUDGE_OF_X = 2.0**-12, 2.0**-44, 2.0**-20


class Tangent(NamedTuple):
    """The cost at x, and its slopes."""

    cost: float
    weights: Real  # (I + J,) w, uplink users first
    slope: Real  # (M,) g


def tangent(cost: Cost, cell: Cell, x: Real, errors: Real, rx_input_dbm: float) -> Tangent:
    """Nudge each of the I + J `errors` and each entry of x toward ½, one at a time.

    A negative weight would make the QP concave, so it becomes 0. Where the cost is infinite or
    flat it shows no way to go, and the tangent is the paper's sum MSE.
    """
    point, n_users = np.concatenate([errors, x]), len(errors)
    sizes = np.full(len(point), _NUDGE_OF_X)
    sizes[:n_users] = np.maximum(2 ** np.floor(np.log2(errors)) * _RELATIVE_NUDGE, _LEAST_NUDGE)
    nudges = np.where(point < 0.5, sizes, -sizes)
    points = np.vstack([point, point + np.diag(nudges)])
    levels: Any = np.full(len(points), rx_input_dbm)
    costs = cost(
        Batch(
            mse_ul=points[:, : cell.n_ul],
            mse_dl=points[:, cell.n_ul : n_users],
            rx_input_dbm=levels,
            max_se=cell.max_se,
            x=points[:, n_users:],
            cell=cell,
        )
    )
    if costs.max() < np.inf:
        slopes = (costs[1:] - costs[0]) / nudges
        weights, slope = np.maximum(slopes[:n_users], 0), slopes[n_users:]
        if weights.any() or slope.any():
            return Tangent(costs[0], weights, slope)
    return Tangent(costs[0], np.ones(n_users), np.zeros(len(x)))
