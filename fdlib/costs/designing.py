"""Beams and powers for one split and any cost, as `"joint"` designs them, in plain NumPy.

Users are numbered uplink first. With unit-norm beams and fixed receive filters, user k has

    SINR_k = signal_k·p_k / I_k,    I_k = noise_k + Σ_l crosstalk[k, l]·p_l.

Each round finds those gains, puts a price on the interference at each user, moves each power toward
the point where its benefit balances its harm, and turns each beam away from the dear users. The
kernels take these same steps. They add momentum, a real radio's impairments, and a search over the
splits and over who is served.

>>> fdlib.costs.design(cell, [1, 1, 1, 1, 0, 0, 0, 0], objective=lambda s: -min(s.user_se))
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks, signals
from fdlib.cell import Cell, check_cell
from fdlib.checks import Complex, Real
from fdlib.costs import worth
from fdlib.costs.beams import budget_of, rzf
from fdlib.costs.cost import Objective, Question
from fdlib.costs.worth import Worth
from fdlib.solution import Solution

DAMPING = 2.0  # a step in power moves both the user's own worth and that of those it harms
LEAST_MULTIPLIER = 1e-4  # of the price of noise; keeps the beams' equation well conditioned
FLOOR = 1e-12  # a fading user keeps this share of its budget, so that it can come back


class Gains(NamedTuple):
    """The terms of each user's SINR, and the uplink's (M, I) filters R."""

    signal: Real  # (I + J,)
    noise: Real  # (I + J,)
    crosstalk: Real  # (I + J, I + J)
    filters: Complex


class Prices(NamedTuple):
    """What a little more or less would do to the cost. Each has shape (I + J,)."""

    benefit: Real  # the cost's fall for each unit of ln SINR_k
    price: Real  # λ_k = benefit_k / I_k: its rise for each watt of interference at user k
    harm: Real  # its rise for each watt that user k or its beam sends
    pace: Real  # the share of a step that is safe, which is less near a corner of the cost


def gains_of(cell: Cell, x: Real, beams: Complex, power: Real) -> Gains:
    """With the MMSE filters for these unit-norm (M, J) beams and (I + J,) powers."""
    kappa, beta, n_ul = cell.kappa, cell.beta, cell.n_ul
    R = np.zeros_like(cell.h_ul)
    R[x > 0] = signals.Uplink(with_design(cell, beams, power), x).filters()

    def coherent(left: Complex, right: Complex) -> Any:
        return abs(left.conj().T @ right) ** 2

    def spread(left: Complex, right: Complex) -> Any:  # as distortion adds up, antenna by antenna
        return abs(left.T) ** 2 @ abs(right) ** 2

    echo, up, down = cell.h_si @ beams, coherent(R, cell.h_ul), coherent(cell.h_dl, beams)
    up_from_up = up * (1 + kappa - np.eye(n_ul)) + beta * spread(R, cell.h_ul)
    up_from_down = coherent(R, echo) + beta * spread(R, echo)
    up_from_down += kappa * spread(cell.h_si.conj().T @ R, beams)
    down_from_down = down * (1 + beta - np.eye(cell.n_dl)) + kappa * spread(cell.h_dl, beams)
    crosstalk = np.block(
        [[up_from_up, up_from_down], [signals.between_users(cell).T, down_from_down]]
    )
    heard = np.sum(abs(R) ** 2, axis=0)
    noise = np.append(cell.noise_bs * np.where(heard > 0, heard, 1), [cell.noise_ue] * cell.n_dl)
    return Gains(np.append(up.diagonal(), down.diagonal()), noise, crosstalk, R)


def prices_of(gains: Gains, power: Real, worths: Worth) -> Prices:
    """The rate is log2(1 + SINR), so its slope in ln SINR is SINR / (1 + SINR) / ln 2."""
    unwanted = gains.noise + gains.crosstalk @ power
    sinr = gains.signal * power / unwanted
    value, fall = worths.at(np.log2(1 + sinr))
    benefit = value * sinr / (1 + sinr) / np.log(2)
    harm = worths.power_price + (benefit / unwanted) @ gains.crosstalk
    pace = 1 / (1 + DAMPING * np.maximum(fall, 0) / np.log(2))
    return Prices(benefit, benefit / unwanted, harm, pace)


def multiplier_of(cell: Cell, gains: Gains, prices: Prices) -> float:
    """μ, the least price of a watt at which the beams' wishes fit their budget, by bisection."""
    benefit, harm, budget = prices.benefit[cell.n_ul :], prices.harm[cell.n_ul :], budget_of(cell)
    if not benefit.any():
        return 0.0
    low = LEAST_MULTIPLIER * (prices.price @ gains.noise) / budget
    high = max(low, benefit.sum() / budget)
    for _ in range(50):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if np.sum(benefit / (harm + middle)) > budget else (low, middle)
    return float(high)


def next_powers(cell: Cell, power: Real, prices: Prices, multiplier: float) -> Real:
    """Move each power, in dB, toward its wish benefit / harm, and keep within the budgets."""
    is_beam, is_on = np.arange(len(power)) >= cell.n_ul, prices.benefit > 0
    wish = prices.benefit / np.maximum(prices.harm + multiplier * is_beam, 1e-300)
    moved = power * (wish / np.where(is_on, power, 1)) ** prices.pace
    return within_budgets(cell, moved)


def within_budgets(cell: Cell, power: Real) -> Real:
    """Clip the uplink's powers, and scale the beams' down."""
    budgets = np.append(cell.ul_power, [budget_of(cell)] * cell.n_dl)
    up, down = np.split(np.maximum(power, FLOOR * budgets) * (power > 0), [cell.n_ul])
    share = min(1, budget_of(cell) / down.sum()) if down.any() else 0
    return np.append(np.minimum(up, cell.ul_power), share * down)


def next_beams(cell: Cell, x: Real, gains: Gains, prices: Prices, watt_price: float) -> Complex:
    """Turn beam j to Ψ⁻¹·h_j, where wᴴΨw is the harm that a beam w does, at these prices."""
    (up, down), H, sends = np.split(prices.price, [cell.n_ul]), cell.h_si, x == 0
    seen = H.conj().T @ gains.filters  # each uplink filter, as the transmitting antennas reach it
    harm = (1 + cell.beta) * (cell.h_dl * down) @ cell.h_dl.conj().T + (seen * up) @ seen.conj().T
    harm += np.diag(watt_price + cell.kappa * (abs(cell.h_dl) ** 2 @ down + abs(seen) ** 2 @ up))
    harm += cell.beta * (H.conj().T * (abs(gains.filters) ** 2 @ up)) @ H
    beams = np.zeros_like(cell.h_dl)
    beams[sends] = np.linalg.solve(harm[np.ix_(sends, sends)], cell.h_dl[sends])
    return _unit(beams)


def one_round(cell: Cell, x: Real, beams: Complex, power: Real, worths: Worth) -> Any:
    """The next beams and powers: two steps of the powers, and then one of the beams."""
    gains = gains_of(cell, x, beams, power)
    for _ in range(2):
        prices = prices_of(gains, power, worths)
        power = next_powers(cell, power, prices, multiplier_of(cell, gains, prices))
    prices = prices_of(gains, power, worths)
    if (multiplier := multiplier_of(cell, gains, prices)) == 0:
        return beams, power
    watt_price = multiplier + worths.power_price[cell.n_ul :].mean()
    beams = next_beams(cell, x, gains, prices, watt_price)
    reaching = abs(np.sum(cell.h_dl.conj() * beams, axis=0)) ** 2
    louder = gains.signal[cell.n_ul :] / np.where(reaching > 0, reaching, 1)
    return beams, within_budgets(cell, power * np.append(np.ones(cell.n_ul), louder))


def design(
    cell: Cell,
    x: ArrayLike,
    *,
    objective: Objective,
    violation: Callable[[Any], Any] | None = None,
    rounds: int = 40,
) -> Solution:
    """The best design met from RZF beams, in `rounds` rounds at each of `worth.SHARPNESSES`."""
    check_cell(cell)
    if cell.cancels_digitally or cell.known is not None or cell.csi_error:
        raise ValueError(
            "The plain design knows no digital canceller and no estimates. Use 'joint'."
        )
    x = checks.assignment("x", x, cell.n_antennas, binary=True)
    question, rounds = Question(objective, violation), checks.integer("rounds", rounds, 1)
    worth.check_followable(question, cell, x)
    beams = _unit(rzf(cell, x))
    power = within_budgets(cell, np.append(cell.ul_power, np.ones(cell.n_dl))) / 100
    best = latest = Solution.of(with_design(cell, beams, power), x, "design")
    rates = np.full(len(power), worth.rates_of(latest).mean())  # no user is favoured at first
    for sharpness in worth.SHARPNESSES:
        if not (worths := worth.worth_near(question, latest.cell, x, rates, sharpness)):
            break
        for _ in range(rounds):
            beams, power = one_round(cell, x, beams, power, worths)
            latest = Solution.of(with_design(cell, beams, power), x, "design")
            best = min(best, latest, key=question.rank_of)
        rates = worth.rates_of(latest)
    return question.allowed(best)


def with_design(cell: Cell, beams: Complex, power: Real) -> Cell:
    """The cell with these unit-norm beams and (I + J,) powers."""
    return cell.impaired(precoder=beams * np.sqrt(power[cell.n_ul :]), ul_power=power[: cell.n_ul])


def _unit(beams: Complex) -> Complex:
    return beams / np.maximum(np.linalg.norm(beams, axis=0), 1e-300)
