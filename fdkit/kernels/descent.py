"""Design the beams and all powers for one split, by repeating weighted-MMSE rounds.

A round computes the receivers, balances the powers and turns the beams. Momentum speeds the
rounds up, and only a round that lowers the true cost is kept.
"""

from typing import Any

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, load, store
from fdkit.kernels.powers import balance, fit_budgets
from fdkit.kernels.wmmse import Wmmse, aim, assess, keep_received_power, normalise
from fdlib.checks import Real

_POWER_STEPS = 2
_WINDOW = 10  # rounds over which progress is judged
_HALVINGS = 6
_HOLD_POWER: Any = np.True_  # not a literal, which would compile `descend` twice
_TRIAL, _PROPOSAL, _PREVIOUS = 0, 1, 2


@helper
def _copy(to_beams: Real, to_power: Real, beams: Real, power: Real) -> None:
    for j in range(len(beams)):
        for m in range(0, beams.shape[2], WIDTH):
            store(to_beams, (j, m), load(beams, (j, m)))
    for k in range(len(power)):
        to_power[k] = power[k]


@kernel
def _propose(s: Wmmse, beams: Real, power: Real, strength: float, hold_power: bool) -> None:
    """Replace the design last assessed by its successor."""
    multiplier = balance(s.control, power, 0 if hold_power else _POWER_STEPS)
    if multiplier > 0:
        for price in s.control.power_price[s.control.n_ul :]:  # the beams share one equation
            multiplier += price / len(beams)
        aim(s, beams, multiplier, strength)
        if not hold_power:
            keep_received_power(s, beams, power)


@kernel
def _extrapolate(s: Wmmse, momentum: float) -> None:
    """trial = proposal + momentum·(proposal − previous), with powers in dB."""
    trial, now, before = s.beams[_TRIAL], s.beams[_PROPOSAL], s.beams[_PREVIOUS]
    for j in range(len(trial)):
        for m in range(0, trial.shape[2], WIDTH):
            beam = load(now, (j, m))
            store(trial, (j, m), beam + (beam - load(before, (j, m))) * momentum)
    normalise(trial, s.downlink.mask)
    for k in range(s.powers.shape[1]):
        power, earlier = s.powers[_PROPOSAL, k], s.powers[_PREVIOUS, k]
        s.powers[_TRIAL, k] = power * (power / earlier) ** momentum if power * earlier else power
    fit_budgets(s.control, s.powers[_TRIAL])


@kernel
def descend(
    s: Wmmse,
    x: Real,
    beams: Real,
    power: Real,
    strength: float,
    hold_power: bool,
    tolerance: float,
    costs: Real,
) -> int:
    """Improve a design in place for the split x, for at most len(costs) − 1 rounds.

    costs[n] gets the cost after n rounds, which never rises. Stops early when ten rounds gain
    less than the share `tolerance` of the cost, or no shorter step helps. Returns the rounds.
    """
    for m in range(len(x)):
        s.uplink.mask[m], s.downlink.mask[m] = x[m], 1 - x[m]
    normalise(beams, s.downlink.mask)
    fit_budgets(s.control, power)
    streak = setbacks = 0
    _copy(s.beams[_TRIAL], s.powers[_TRIAL], beams, power)
    for done in range(len(costs)):
        value = assess(s, s.beams[_TRIAL], s.powers[_TRIAL], strength)
        if done == 0 or value < costs[done - 1]:
            costs[done], momentum, setbacks = value, streak / (streak + 3), 0
            streak += 1
            _copy(beams, power, s.beams[_TRIAL], s.powers[_TRIAL])
            _copy(s.beams[_PREVIOUS], s.powers[_PREVIOUS], s.beams[_PROPOSAL], s.powers[_PROPOSAL])
            _copy(s.beams[_PROPOSAL], s.powers[_PROPOSAL], beams, power)
            _propose(s, s.beams[_PROPOSAL], s.powers[_PROPOSAL], strength, hold_power)
        else:
            # Drop the momentum; then try ever shorter steps from the best design.
            setbacks += 2 if streak == 1 else 1
            costs[done], momentum, streak = costs[done - 1], 0.5 ** (setbacks - 1) - 1, 0
            _copy(s.beams[_PREVIOUS], s.powers[_PREVIOUS], beams, power)
        stalled = done >= _WINDOW and costs[done - _WINDOW] - costs[done] <= tolerance * abs(value)
        if stalled or setbacks > _HALVINGS:
            return done
        _extrapolate(s, momentum)
    return len(costs) - 1


@kernel
def zero_force(s: Wmmse, x: Real, beams: Real, power: Real, strength: float) -> None:
    """Turn matched beams to regularised zero forcing, by pricing each user as if undisturbed."""
    descend(s, x, beams, power, strength, _HOLD_POWER, 0.0, s.one_cost)
    c, multiplier = s.control, 0.0
    for k in range(c.n_ul, len(power)):
        c.price[k] = c.weight[k] * (power[k] > 0)
        multiplier += c.price[k]
    if multiplier > 0:
        aim(s, beams, multiplier / c.dl_budget, strength)


@kernel
def retune(s: Wmmse, x: Real, beams: Real, power: Real, weakest: float, costs: Real) -> int:
    """Fit the beams to a split with the powers held, under SI that rises from `weakest` to 1.

    Under strong SI the beams null the filters and the filters null the beams, so neither can
    move. Under weak SI both can, and they then follow as it rises. Holding the powers keeps poor
    first beams from silencing good users. `costs` is scratch and sets the first stage's length.
    """
    rounds, strength, length = 0, weakest, len(costs)
    while True:
        rounds += 1 + descend(s, x, beams, power, strength, _HOLD_POWER, 0.0, costs[:length])
        if strength == 1:
            return rounds
        strength, length = min(10 * strength, 1.0), 2 + len(costs) // 4
