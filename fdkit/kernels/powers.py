"""Power control for fixed beam directions and receive filters.

Users are numbered uplink first. User k has SINR_k = signal_k·p_k / I_k, where
I_k = noise_k + Σ_l crosstalk[k, l]·p_l includes distortion. With E = 1 / (1 + SINR) and
the rate s = −log2 E, the cost is Σ w·E by MSE, −Σ w·s by rate, or −Σ w·ln s to be fair.

Under a ceiling the rate is −log2 max(E, E₀). A descent needs a slope, so that corner is rounded:
s = −log2((E^p + E₀^p) / (1 + E₀^p)) / p, which comes nearer the true rate as the sharpness p grows.

A user's own cost is Σ loss(s) + Σ b·p, from the table of `fdlib.costs.worth.Worth`.
"""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdlib.checks import Real
from fdlib.costs.worth import Worth

LEAST_RATE = 1e-6
"""Added to each rate in the fair cost, so that a user who cannot be served leaves it finite."""
DAMPING, LEAST_MULTIPLIER, FLOOR = 2.0, 1e-4, 1e-12  # as in fdlib/costs/designing.py
SHARPNESS = 4.0
_LEAST_WORTH = 1e-9  # so that a user far above the ceiling still has a price, and a beam


class PowerControl(NamedTuple):
    """The problem, and its prices at the powers last passed to `set_prices`."""

    n_ul: int
    by_rate: bool  # also if fair
    fair: bool
    least_mse: float  # E₀; 0 with no ceiling, or by MSE
    sharpness: Real  # (1,) p
    weight: Real
    budget: Real  # each uplink user's own; for downlink users, the total that they share
    dl_budget: float
    signal: Real
    noise: Real
    crosstalk: Real
    benefit: Real  # a_k: the cost's fall per unit of ln SINR_k
    price: Real  # λ_k = a_k / I_k: the cost's rise per unit of interference at user k
    harm: Real  # b_k + Σ_l λ_l·crosstalk[l, k]
    pace: Real  # the share of the way to its wish, in dB, that a power goes near a corner
    first_rate: Real  # the fields of a `Worth`, with no columns for one of our objectives
    rate_step: Real  # (1,)
    log_worth: Real
    power_price: Real
    loss: Real  # at each of its rates: the worth of all the rate above


def make_power_control(
    n_ul: int, objective: str, weight: Real, budget: Real, least_mse: float = 0.0, n_steps: int = 0
) -> PowerControl:
    """Space for the problem with these weights and budgets, both of shape (I + J,)."""
    n_users = len(weight)
    return PowerControl(
        n_ul=n_ul,
        by_rate=objective != "mse",
        fair=objective == "fair",
        least_mse=0.0 if objective == "mse" else least_mse,
        sharpness=np.full(1, SHARPNESS),
        weight=weight,
        budget=budget,
        dl_budget=float(budget[n_ul:].max(initial=0)),
        signal=np.zeros(n_users),
        noise=np.zeros(n_users),
        crosstalk=np.zeros((n_users, n_users)),
        benefit=np.zeros(n_users),
        price=np.zeros(n_users),
        harm=np.zeros(n_users),
        pace=np.ones(n_users),
        first_rate=np.zeros(n_users),
        rate_step=np.ones(1),
        log_worth=np.zeros((n_users, n_steps)),
        power_price=np.zeros(n_users),
        loss=np.zeros((n_users, n_steps)) + np.arange(n_steps)[::-1],
    )


def set_worth(c: PowerControl, worth: Worth) -> None:
    """Descend this from now on."""
    c.first_rate[:], c.rate_step[0], c.log_worth[:], c.power_price[:] = worth
    rise = np.diff(worth.log_worth)
    growth = np.divide(np.expm1(rise), rise, out=np.ones_like(rise), where=rise != 0)
    areas = worth.step * np.exp(worth.log_worth[:, :-1]) * growth
    c.loss[:, :-1] = np.cumsum(areas[:, ::-1], axis=1)[:, ::-1]


@helper
def _tabulated(c: PowerControl, k: int, rate: float) -> tuple[float, float, float]:
    """User k's loss at this rate, and the two results of `Worth.at`."""
    step, last = c.rate_step[0], c.log_worth.shape[1] - 1
    place = (rate - c.first_rate[k]) / step
    if not 0 <= place < last:
        n = 0 if place < 0 else last
        worth = np.exp(c.log_worth[k, n])
        return c.loss[k, n] + worth * step * (n - place), worth, 0.0
    n = int(place)
    rise, left = c.log_worth[k, n + 1] - c.log_worth[k, n], n + 1 - place
    worth = np.exp(c.log_worth[k, n + 1] - rise * left)
    area = worth * step * (np.expm1(rise * left) / rise if rise != 0 else left)
    return c.loss[k, n + 1] + area, worth, -rise / step


@helper
def _interference(c: PowerControl, power: Real, k: int) -> float:
    result = c.noise[k]
    for other in range(len(power)):
        result += c.crosstalk[k, other] * power[other]
    return result


@helper
def _rate(c: PowerControl, mse: float) -> tuple[float, float]:
    """The rate s, and the *worth* of more SINR: E^p / (E^p + E₀^p), which is 1 with no ceiling."""
    if c.least_mse == 0:
        return -np.log2(mse), 1.0
    p, larger = c.sharpness[0], max(mse, c.least_mse)
    ratio = (min(mse, c.least_mse) / larger) ** p  # at most 1, so that nothing overflows
    rate = -np.log2(larger) - np.log2((1 + ratio) / (1 + c.least_mse**p)) / p
    return max(rate, 0.0), (1.0 if mse == larger else ratio) / (1 + ratio)


@helper
def weighted_cost(c: PowerControl, power: Real) -> float:
    """The cost at these powers."""
    result = 0.0
    for k in range(len(power)):
        mse = 1 / (1 + c.signal[k] * power[k] / _interference(c, power, k))
        if c.log_worth.size:
            result += _tabulated(c, k, -np.log2(mse))[0] + c.power_price[k] * power[k]
            continue
        value = -_rate(c, mse)[0] if c.by_rate else mse
        result += c.weight[k] * (-np.log(LEAST_RATE - value) if c.fair else value)
    return result


@kernel
def set_prices(c: PowerControl, power: Real) -> float:
    """Set benefit, price and harm. λ_k is WMMSE's weight times the squared receive gain.

    Returns the least multiplier that the downlink budget may have.
    """
    noise_price = 0.0
    for k in range(len(power)):
        wanted, unwanted = c.signal[k] * power[k], _interference(c, power, k)
        mse = unwanted / (wanted + unwanted)
        c.benefit[k] = c.weight[k] * wanted / (wanted + unwanted) * (1.0 if c.by_rate else mse)
        if c.log_worth.size:
            _, worth, fall = _tabulated(c, k, -np.log2(mse))
            c.benefit[k] *= worth / np.log(2)
            c.pace[k] = 1 / (1 + DAMPING * max(fall, 0.0) / np.log(2))
        elif c.fair or c.least_mse > 0:
            rate, worth = _rate(c, mse)
            c.benefit[k] *= max(worth, _LEAST_WORTH)
            c.benefit[k] /= LEAST_RATE + rate if c.fair else 1.0
            # Near the ceiling the worth falls as power^−p, so a whole step would overshoot.
            c.pace[k] = 1 / (1 + c.sharpness[0] * min(1.0, 4 * (1 - worth)))
        c.price[k], c.harm[k] = c.benefit[k] / unwanted, c.power_price[k]
        noise_price += c.price[k] * c.noise[k]
    for victim in range(len(power)):
        for k in range(len(power)):
            c.harm[k] += c.price[victim] * c.crosstalk[victim, k]
    return LEAST_MULTIPLIER * noise_price / c.dl_budget if c.dl_budget > 0 else 0.0


@helper
def _wish(c: PowerControl, power: Real, k: int, multiplier: float) -> float:
    """The power at which user k's benefit would balance its harm."""
    if c.benefit[k] == 0:
        return 0.0
    balanced = c.benefit[k] / (c.harm[k] + multiplier)
    # E falls as 1/p where ln E falls as −ln p, so by MSE the balance is half as far in dB.
    return balanced if c.by_rate else np.sqrt(balanced * power[k])


@helper
def _budget_multiplier(c: PowerControl, power: Real, multiplier: float) -> float:
    """The least μ ≥ `multiplier` whose wishes fit the downlink budget, by Newton's method."""
    for _ in range(30):
        wished = slope = 0.0
        for k in range(c.n_ul, len(power)):
            wish = _wish(c, power, k, multiplier)
            wished += wish
            slope += wish / (c.harm[k] + multiplier) if wish > 0 else 0.0
        if wished <= c.dl_budget * (1 + 1e-9):
            break
        excess = wished / c.dl_budget
        multiplier += ((excess if c.by_rate else excess * excess) - 1) * wished / slope
    return multiplier


@helper
def fit_budgets(c: PowerControl, power: Real) -> None:
    """Clip the uplink powers, and scale the downlink's down to their budget."""
    spent = 0.0
    for k in range(len(power)):
        if power[k] > 0:
            power[k] = max(power[k], FLOOR * c.budget[k])
        if k < c.n_ul:
            power[k] = min(power[k], c.budget[k])
        else:
            spent += power[k]
    for k in range(c.n_ul, len(power)):
        if spent > c.dl_budget:
            power[k] *= c.dl_budget / spent


@kernel
def balance(c: PowerControl, power: Real, n_steps: int) -> float:
    """Move every power to its wish `n_steps` times, in place. Returns the multiplier μ.

    A WMMSE step has the same fixed points, but changes a power by a factor of only about
    1 + 1/SINR, which is why it crawls at high SINR.
    """
    for step in range(n_steps + 1):
        multiplier = _budget_multiplier(c, power, set_prices(c, power))
        if step < n_steps:
            for k in range(len(power)):
                wish = _wish(c, power, k, multiplier if k >= c.n_ul else 0.0)
                is_damped = (c.least_mse > 0 or c.log_worth.size > 0) and wish > 0
                power[k] = power[k] * (wish / power[k]) ** c.pace[k] if is_damped else wish
            fit_budgets(c, power)
    return multiplier
