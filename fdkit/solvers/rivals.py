"""Simple methods to measure a new one against. Each is plain NumPy, to read and to copy.

They are our own versions of standard ideas. Each minimises its `objective`, which is the sum MSE
unless you pass "rate", "fair" or your own cost. It sees `cell.estimate()`, and is scored on the
true cell. Their constants come from `make bench ONLY=rival_constants`, on cells that are in no
suite. The two that sample have a budget of 12.5 scores for each antenna.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import fdlib
from fdkit.compiled.edits import edited_names
from fdkit.solvers import many
from fdkit.solvers.split import first_receive
from fdlib import checks, metrics, paper
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import batch, weighted
from fdlib.costs.cost import Cost, Objective
from fdlib.paper import discrete
from fdlib.solution import Solution


def sum_mse(cell: Cell, x: ArrayLike) -> float:
    """`fdlib.evaluate(cell, x).sum_mse`, without its checks."""
    return metrics.measure(cell, np.asarray(x, dtype=float)).sum_mse


def lower_bounds(cell: Cell, splits: Real) -> Real:
    """(n,) for all (n, M) splits at once, the downlink's sum MSE if nothing were distorted.

    No split's sum MSE is lower, and a bound is much cheaper than a score.
    """
    powers = abs((cell.h_dl.conj().T * (1 - splits)[:, None]) @ cell.precoder) ** 2
    heard = powers.sum(axis=2) + fdlib.signals.downlink_floor(cell)
    return np.sum(1 - np.einsum("njj->nj", powers) / heard, axis=1)


def best_of(cell: Cell, candidates: ArrayLike) -> Real:
    """The first split with the least sum MSE. A bound spares most scores, in the unedited model."""
    seen, splits = cell.estimate(), np.array(candidates, dtype=float)
    bounds = np.zeros(len(splits)) if edited_names() else lower_bounds(seen, splits)
    least, best = np.inf, 0
    for n in np.argsort(bounds):
        if bounds[n] > least + 1e-12:
            break
        score = sum_mse(seen, splits[n])
        if score < least or (score == least and n < best):
            least, best = score, n
    return splits[best]


class _Judge:
    """Compares the splits of one cell by an objective."""

    def __init__(self, cell: Cell, objective: Objective) -> None:
        self.cell, self.seen, self.cost = cell, cell.estimate(), Cost(objective)
        self.is_by_mse = objective == "mse"
        self.measure = (batch if self.is_by_mse else many).measuring(self.seen)

    def costs(self, splits: ArrayLike) -> Real:
        return self.cost(self.measure(np.array(splits, dtype=np.int64)))

    def best_of(self, splits: Any) -> Real:
        """The first with the least cost."""
        if self.is_by_mse:
            return best_of(self.cell, splits)
        return np.array(splits[self.costs(splits).argmin()], dtype=float)

    def solution(self, splits: Any, method: str, iterations: int) -> Solution:
        """That of the best split, if the cost allows it."""
        x = self.best_of(splits)
        if not self.is_by_mse:
            self.cost.allowed(Solution.of(self.seen, x, method, iterations=iterations))
        return Solution.of(self.cell, x, method, iterations=iterations)


def _scores(cell: Cell, budget: int | None) -> int:
    return round(12.5 * cell.n_antennas) if budget is None else checks.integer("budget", budget, 1)


def blind(cell: Cell, *, objective: Objective = "mse") -> Solution:
    """The first n antennas receive, for the best n: it knows how many, but never which."""
    splits = [np.arange(cell.n_antennas) < n for n in range(cell.n_antennas + 1)]
    return _Judge(cell, objective).solution(splits, "blind", len(splits))


def random(
    cell: Cell, *, seed: int = 0, budget: int | None = None, objective: Objective = "mse"
) -> Solution:
    """The best of `budget` splits, in which each antenna tosses a coin."""
    splits = np.random.default_rng(seed).random((_scores(cell, budget), cell.n_antennas)) < 0.5
    return _Judge(cell, objective).solution(splits, "random", len(splits))


def greedy(
    cell: Cell, *, seed: int = 0, n_starts: int = 1, objective: Objective = "mse"
) -> Solution:
    """Flip the antenna that helps most, until none does. A round takes M + 1 scores.

    The first of the `n_starts` is SPLIT, and in the others each antenna tosses a coin.
    """
    judge, m, rounds, ends = _Judge(cell, objective), cell.n_antennas, 0, []
    tosses = np.random.default_rng(seed).random((checks.integer("n_starts", n_starts, 1) - 1, m))
    for best in [first_receive(m), *tosses.round()]:
        x = np.full(m, np.nan)
        while (best != x).any():
            x, rounds = best, rounds + 1
            best = judge.best_of(np.vstack([x, abs(x - np.eye(m))]))
        ends.append(best)
    return judge.solution(ends, "greedy", rounds * (m + 1))


def cross_entropy(
    cell: Cell,
    *,
    seed: int = 0,
    budget: int | None = None,
    rounds: int = 10,
    elite: float = 0.1,
    step: float = 0.6,
    objective: Objective = "mse",
) -> Solution:
    """Draw splits from each antenna's odds, and move the odds a `step` toward the `elite` share."""
    rng, odds = np.random.default_rng(seed), np.full(cell.n_antennas, 0.5)
    elite, step = checks.positive("elite", elite, 1), checks.positive("step", step, 1)
    batches = np.array_split(range(_scores(cell, budget)), checks.integer("rounds", rounds, 1))
    judge, winners = _Judge(cell, objective), []
    for size in filter(None, map(len, batches)):
        splits = rng.random((size, len(odds))) < odds
        splits = splits[np.argsort(judge.costs(splits), kind="stable")]
        odds += step * (np.mean(splits[: max(round(elite * size), 1)], axis=0) - odds)
        odds = np.clip(odds, 0.5 / len(odds), 1 - 0.5 / len(odds))  # so that it keeps looking
        winners.append(splits[0])
    return judge.solution(winners, "cross-entropy", _scores(cell, budget))


def penalty(
    cell: Cell,
    *,
    seed: int = 0,
    n_starts: int = 25,
    n_steps: int = 10,
    mu: float = 1.0,
    objective: Objective = "mse",
) -> Solution:
    """The paper's descent, plus a penalty Σ x·(1 − x) whose weight grows from 0 to `mu`.

    The penalty is concave, so each step takes its tangent. A step costs about two scores, and
    rounding what is left between 0 and 1 takes M + 1 for each start.
    """
    shape, ends = (checks.integer("n_starts", n_starts, 1), cell.n_antennas), []
    judge = _Judge(cell, objective)
    model = _papers_qp if judge.is_by_mse else functools.partial(_weighted_qp, judge.cost)
    growth = np.linspace(0, 1, checks.integer("n_steps", n_steps, 1)) ** 2
    for x in np.random.default_rng(seed).random(shape):
        for weight in checks.number("mu", mu, 0) * growth:
            Q, c = model(judge.seen, x)
            x = paper.box.box_qp(Q, c - weight * (1 - 2 * x), x)
        if judge.is_by_mse:
            ends.append(discrete.round_threshold(judge.seen, x))
        else:
            Q, c = model(judge.seen, x)
            ends.append(judge.best_of(discrete.cuts(discrete.snapped(x), Q @ x - c)))
    return judge.solution(ends, "penalty", n_starts * n_steps)


def _papers_qp(cell: Cell, x: Real) -> tuple[Real, Real]:
    return paper.terms.relaxed_qp(cell, paper.mmse.receivers(cell, x), x)


def _weighted_qp(cost: Cost, cell: Cell, x: Real) -> tuple[Real, Real]:
    step = weighted.Stepper(
        cost, cell, 1.0, paper.mmse.receivers, paper.terms.relaxed_qp, paper.box.box_qp
    )
    _, weights, slope, _ = step.scaled_tangent(x)
    return step.qp(x, weights, slope)
