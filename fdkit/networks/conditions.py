"""Conditions on which full duplex's gain rests. Each applies to half duplex in the same way."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.networks import user_weights
from fdkit.networks.user_antennas import Channels
from fdkit.solvers import METHODS, solve
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real

_MORE_DESIGNS, _SETTLED = 20, 1e-3


def rate_with_streams(channels: Channels, method: str, *, seed: int = 0, **options: Any) -> float:
    """The sum rate with the best number of streams a user, from 1 to its number of antennas."""
    designs = [user_weights.alternate(channels, method, seed=seed, **options)]
    for streams in range(2, channels.n_user_antennas + 1):
        designs.append(user_weights.with_streams(channels, streams, method, seed=seed, **options))
    return max(design.solution.sum_se for design in designs)


def equal_rate(cell: Cell, method: str, *, seed: int = 0, **options: Any) -> float:
    """The rate in b/s/Hz that all users can have at once, if time is shared between designs.

    It starts from the two one-way designs. Then `best_sharing` says which users hold the others
    back, and `method` designs for those weights, until that adds no more.
    """
    checks.choice("method", method, [name for name, one in METHODS.items() if one.designs_beams])
    ways = ("uplink", "downlink")
    rates = [solve(cell, "half-duplex", seed=seed, direction=way).user_se for way in ways]
    weights = np.full(len(rates[0]), 1 / len(rates[0]))
    for _ in range(_MORE_DESIGNS):
        rates.append(solve(cell, method, seed=seed, weights=weights, **options).user_se)
        rate, wanted = best_sharing(rates)
        if weights @ rates[-1] <= (1 + _SETTLED) * rate:
            break
        weights = (weights + wanted) / 2  # `wanted` alone leaps about, and silences most users
    return rate


def best_sharing(rates: ArrayLike) -> tuple[float, Real]:
    """For (designs, users) rates r: the most t with Σ_d a_d·r_dk ≥ t for all k, and Σ a_d = 1.

    Also (users,) weights w that sum to 1. Only a design with w·r > t could raise t.
    """
    from scipy.optimize import linprog

    table = checks.real_array("rates", rates, ndim=2)
    n_designs, n_users = table.shape
    found = linprog(
        c=[0] * n_designs + [-1],
        A_ub=np.column_stack([-table.T, np.ones(n_users)]),
        b_ub=np.zeros(n_users),
        A_eq=[[1] * n_designs + [0]],
        b_eq=[1],
        method="highs-ipm",
    )
    weights = np.maximum(-found.ineqlin.marginals, 0)
    return -found.fun + 0.0, weights / weights.sum()


def pilots(cell: Cell) -> tuple[int, int]:
    """The symbols that full and half duplex spend in each block, to learn their channels.

    Each user that is served sends one pilot, which serves both ways. Full duplex also needs one
    from each antenna for the self-interference, and one report for each link between two users.
    """
    users, links = cell.n_ul + cell.n_dl, cell.n_ul * cell.n_dl
    return users + cell.n_antennas + links, max(cell.n_ul, cell.n_dl)


def share_for_data(pilot_symbols: int, block_symbols: int) -> float:
    """What the pilots leave of a block, in which the channels stay the same."""
    return max(0.0, 1 - pilot_symbols / checks.integer("block_symbols", block_symbols, 1))


def believing(cell: Cell, gains_between_users: ArrayLike) -> Cell:
    """A cell whose designs take the links between users to have these (I, J) power gains."""
    gains = checks.real_array("gains_between_users", gains_between_users)
    if gains.shape != cell.h_ue.shape or (gains < 0).any():
        raise ValueError(f"gains_between_users must be {cell.h_ue.shape} ratios, none negative.")
    return cell.impaired(known=cell.estimate().impaired(h_ue=np.sqrt(gains)))
