"""Any cost, in a form that a design of beams and powers can descend.

Near one design, the cost becomes Σ_k loss_k(s_k) + Σ_k b_k·p_k, in the users' rates s and powers p.
The slope of a loss is minus that user's *worth*, which is how far the cost falls for each b/s/Hz
that the user gains. We find it by calling the cost with one rate moved at a time, in equal steps.

A descent cannot follow a corner, such as that of a least rate. So corners are rounded, by the rule
that a worth falls no faster than by the factor e in one step. Shorter steps then sharpen them.
Below a rate that a constraint needs, the worth is large, and grows by that factor in each step.
"""

from typing import Any, NamedTuple

import numpy as np

from fdlib.cell import MAX_CEILING, Cell
from fdlib.checks import Real
from fdlib.costs.batch import Batch
from fdlib.costs.cost import Question
from fdlib.metrics import Metrics

N_STEPS = 48
SHARPNESSES = (1.0, 1.0, 1.0, 3.0, 3.0, 9.0, 9.0, 27.0, 27.0)
"""A design finds the worths anew for each of these, which divide the step."""
_LONGEST_STEP, _STEPS_IN_A_RATE = 0.5, 12  # b/s/Hz, and steps in a typical user's rate
LEAST_RATE = 1e-6  # of a probe, so that a logarithm stays finite
_WALL = 100.0  # how much steeper a constraint is than the cost, where it begins
_LIFTS = np.append(0, 2 ** np.arange(0, 13, 0.5))  # in steps
_RANGE = 30.0  # of ln worth, to either side
_NUDGE = 1e-3  # of a power


class Worth(NamedTuple):
    """Each of the I + J users' worth at N_STEPS equally spaced rates, and the prices of power."""

    first: Real  # (I + J,) the lowest of those rates
    step: float  # in b/s/Hz
    log_worth: Real  # (I + J, N_STEPS); it is linear between them, and constant outside
    power_price: Real  # (I + J,) b, for each watt

    def at(self, rates: Real) -> tuple[Real, Real]:
        """(I + J,) each user's worth at these rates, and the fall of its logarithm per b/s/Hz."""
        place, users = (rates - self.first) / self.step, np.arange(len(rates))
        n = np.clip(np.floor(place), 0, N_STEPS - 2).astype(int)
        here, rise = self.log_worth[users, n], np.diff(self.log_worth)[users, n]
        is_inside = (place >= 0) & (place <= N_STEPS - 1)
        return np.exp(here + rise * np.clip(place - n, 0, 1)), -rise * is_inside / self.step


def worth_near(
    question: Question, cell: Cell, x: Any, rates: Real, sharpness: float
) -> Worth | None:
    """For a cell that holds a design, and its (I + J,) rates. None if no rates make x allowed."""
    probe, typical = _Probe(cell, x), np.median(rates[rates > 0]) if rates.any() else 1.0
    step = min(_LONGEST_STEP, max(typical, 0.01) / _STEPS_IN_A_RATE) / sharpness
    centre = _allowed_rates_near(probe, question, rates, step)
    if probe(question.cost, centre[None])[0] == np.inf:
        return None
    lowest = np.maximum(centre - step * N_STEPS / 2, LEAST_RATE)

    rises, falls = _along_each_rate(probe, question.cost, centre, lowest, step)
    is_needed, price = ~np.isfinite(falls), probe.slopes_in_power(question.cost, centre)
    worth = np.where(is_needed, 0, falls)
    unit = np.median(worth[worth > 0]) if worth.any() else price @ _powers(cell) or 1.0
    if _hangs_on_the_weakest(probe, question.cost, centre, step):
        # Then exp(cost / τ) has the same optimum, and a sum of losses describes it well.
        middles = np.where(is_needed, 0, (rises[:, 1:] + rises[:, :-1]) / 2)
        worth = worth * np.exp(np.clip(middles / (step * (worth.max() or 1)), -_RANGE, _RANGE))
    worth = worth / unit if worth.any() else worth + 1e-6  # rates that are free may as well be high
    price = price / unit

    if question.violation:
        is_needed |= _along_each_rate(probe, question.violation, centre, lowest, step)[1] > 0
        if (dearer := probe.slopes_in_power(question.violation, centre)).any():
            price = price + dearer * len(rates) / (dearer @ _powers(cell) or 1.0)
    is_needed[lowest > LEAST_RATE, 0] = True  # nothing is known of the rates below
    steps = np.arange(N_STEPS)
    depth = np.where(is_needed, steps, -np.inf).max(axis=1, keepdims=True) - steps
    log_worth = np.log(np.clip(worth + _WALL * np.exp(depth), np.exp(-_RANGE), np.exp(_RANGE)))
    rounded: Any = np.maximum.accumulate(log_worth + steps, axis=1) - steps
    return Worth(lowest + step / 2, step, rounded, price)


def _allowed_rates_near(probe: "_Probe", question: Question, rates: Real, step: float) -> Real:
    """The rates, with the weakest raised as far as it takes to be allowed, if that helps."""
    raised = np.maximum(rates, rates.min() + step * _LIFTS[:, None]).clip(LEAST_RATE, MAX_CEILING)
    violations = probe(question.violation, raised) if question.violation else np.zeros(len(raised))
    return raised[np.lexsort((violations, probe(question.cost, raised) == np.inf))[0]]


def _along_each_rate(
    probe: "_Probe", function: Any, centre: Real, lowest: Real, step: float
) -> tuple[Real, Real]:
    """Its rise from the centre, (I + J, N_STEPS + 1), and its fall per b/s/Hz in each step."""
    users = np.arange(len(centre))
    rates = np.tile(centre, (len(users), N_STEPS + 1, 1))
    rates[users, :, users] = lowest[:, None] + step * np.arange(N_STEPS + 1)
    (here,) = probe(function, centre[None])
    with np.errstate(invalid="ignore"):  # inf − inf
        rises = probe(function, rates.reshape(-1, len(users))).reshape(len(users), -1) - here
        falls = -np.diff(rises) / step
    return rises, np.where(falls < 1e-12 * abs(here) / step, 0, falls)


def _hangs_on_the_weakest(probe: "_Probe", function: Any, centre: Real, step: float) -> bool:
    """Whether, from equal rates, all users' losses together cost far less than their sum."""
    level = np.full(len(centre), max(centre.min(), 2 * step))
    losses = step * np.vstack([np.zeros(len(level)), np.ones(len(level)), np.eye(len(level))])
    values = probe(function, level - losses)
    if not np.isfinite(values).all():
        return False
    together, *alone = values[1:] - values[0]
    return bool(0 < together < 0.75 * sum(alone))


def rates_of(scored: Metrics) -> Real:
    """(I + J,) the users' rates, before any ceiling."""
    return -np.log2(np.concatenate([scored.mse_ul, scored.mse_dl]))


def _powers(cell: Cell) -> Real:
    return np.concatenate([cell.ul_power, np.sum(abs(cell.precoder) ** 2, axis=0)])


class _Probe:
    """Calls a cost for one design, with rates or powers that the design does not have."""

    def __init__(self, cell: Cell, x: Any) -> None:
        self.cell, self.x = cell, np.asarray(x, dtype=np.int64)

    def __call__(self, function: Any, rates: Real, cell: Cell | None = None) -> Real:
        return function(batch_at(cell or self.cell, self.x, 2.0**-rates))

    def slopes_in_power(self, function: Any, rates: Real) -> Real:
        """(I + J,) its rise for each watt of each user, at these rates. A fall counts as none."""
        cell, powers, found = self.cell, _powers(self.cell), []
        nudge, (here,) = _NUDGE * (powers.sum() or 1.0), self(function, rates[None])
        beams = np.where(powers[cell.n_ul :] > 0, cell.precoder, (1 - self.x)[:, None])
        directions = beams / np.maximum(np.linalg.norm(beams, axis=0), 1e-300)
        for more in powers + nudge * np.eye(len(powers)):
            louder = cell.impaired(
                ul_power=more[: cell.n_ul], precoder=directions * np.sqrt(more[cell.n_ul :])
            )
            found.append(self(function, rates[None], louder)[0])
        return np.array([(one - here) / nudge if here < one < np.inf else 0.0 for one in found])


def batch_at(cell: Cell, x: Any, errors: Real, rx_input_dbm: float = -100.0) -> Batch:
    """One split of a cell, N times over, with the (N, I + J) MSEs given."""
    levels: Any = np.full(len(errors), rx_input_dbm)
    return Batch(
        mse_ul=errors[:, : cell.n_ul],
        mse_dl=errors[:, cell.n_ul :],
        rx_input_dbm=levels,
        max_se=cell.max_se,
        x=np.tile(np.asarray(x, dtype=np.int64), (len(errors), 1)),
        cell=cell,
    )


def check_followable(question: Question, cell: Cell, x: Any) -> None:
    """Refuse a cost that reads more of a design than the rates, the split and the powers."""
    rng, sends = np.random.default_rng(0), (1 - np.asarray(x))[:, None]
    errors, lengths = 2.0 ** -rng.uniform(5, 15, (1, cell.n_ul + cell.n_dl)), _powers(cell) ** 0.5

    def design(beams: Any) -> Cell:
        scale = lengths[cell.n_ul :] / np.maximum(np.linalg.norm(sends * beams, axis=0), 1e-300)
        return cell.impaired(precoder=sends * beams * scale)

    spread = design(np.exp(2j * np.pi * rng.random(cell.precoder.shape)))
    on_one_antenna = design(np.arange(len(sends))[:, None] == sends.argmax())
    others = {
        "the directions of the beams": batch_at(on_one_antenna, x, errors),
        "rx_input_dbm": batch_at(spread, x, errors, rx_input_dbm=100.0),
    }
    for function in filter(None, (question.cost, question.violation)):
        usual = function(batch_at(spread, x, errors))
        for what, batch in others.items():
            if not np.allclose(function(batch), usual, rtol=1e-9, atol=0):
                raise ValueError(
                    f"A design of beams and powers cannot follow the {function.KIND} "
                    f"{function.name}, since that depends on {what}. It follows the users' rates, "
                    "the split and the powers. Use 'search' or 'exhaustive' with beams=."
                )
