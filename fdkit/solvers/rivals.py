"""Simple methods to measure a new one against. Each is plain NumPy, to read and to copy.

They are our own versions of standard ideas. Each minimises its `objective`, which is the sum MSE
unless you pass "rate", "fair" or your own cost. It sees `cell.estimate()`, and is scored on the
true cell. Their constants come from `make bench ONLY=rival_constants`, on cells that are in no
suite. The two that sample have a budget of 12.5 scores for each antenna.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.solvers.models import problem_of
from fdkit.solvers.problem import Problem
from fdkit.solvers.rlx_prox import check_steering
from fdkit.solvers.split import first_receive, neighbours
from fdlib import checks, metrics, paper, signals
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import weighted
from fdlib.costs.beams import Beams
from fdlib.costs.cost import Objective
from fdlib.solution import Solution


def for_a_cell(rival: Callable[..., Solution]) -> Callable[..., Solution]:
    """Let a function of a `Problem` take a cell and an objective, as a sweep's method does."""

    @functools.wraps(rival)
    def method(
        cell: Cell,
        *,
        objective: Objective | None = None,
        beams: Beams | None = None,
        violation: Callable[[Any], Any] | None = None,
        **options: Any,
    ) -> Solution:
        problem = problem_of(cell, objective=objective, beams=beams, violation=violation)
        return problem.answer(rival(problem, **options))

    *ours, _ = inspect.signature(method, follow_wrapped=False).parameters.values()
    _, *theirs = inspect.signature(rival).parameters.values()
    vars(method)["__signature__"] = inspect.Signature([*ours, *theirs])
    return method


def sum_mse(cell: Cell, x: ArrayLike) -> float:
    """`fdlib.evaluate(cell, x).sum_mse`, without its checks."""
    return metrics.measure(cell, np.asarray(x, dtype=float)).sum_mse


def lower_bounds(cell: Cell, splits: Real) -> Real:
    """(n,) for all (n, M) splits at once, the downlink's sum MSE if nothing were distorted.

    No split's sum MSE is lower, and a bound is much cheaper than a score.
    """
    powers = abs((cell.h_dl.conj().T * (1 - splits)[:, None]) @ cell.precoder) ** 2
    heard = powers.sum(axis=2) + signals.downlink_floor(cell)
    return np.sum(1 - np.einsum("njj->nj", powers) / heard, axis=1)


def best_of(cell: Cell, candidates: ArrayLike) -> Real:
    """The first split with the least sum MSE. A bound spares most scores, in the unedited model."""
    return _best(Problem(cell), candidates)


def _best(problem: Problem, candidates: ArrayLike) -> Real:
    splits = np.array(candidates, dtype=float)
    if problem.word != "mse":
        return splits[problem.ranks(splits).argmin()]
    bounds, least, best = lower_bounds(problem.cell, splits), np.inf, 0
    for n in np.argsort(bounds):
        if bounds[n] > least + 1e-12:
            break
        score = sum_mse(problem.cell, splits[n])
        if score < least or (score == least and n < best):
            least, best = score, n
    return splits[best]


def _ranks(problem: Problem, splits: Any) -> Any:
    """The sum MSE stays in plain NumPy, so that notebook 16 can count and time its scores."""
    if problem.word == "mse":
        return np.array([sum_mse(problem.cell, x) for x in splits])
    return problem.ranks(splits)


def _scores(problem: Problem, budget: int | None) -> int:
    usual = round(12.5 * problem.size * (problem.n_modes - 1))
    return usual if budget is None else checks.integer("budget", budget, 1)


@for_a_cell
def blind(problem: Problem) -> Solution:
    """The first n antennas receive, for the best n: it knows how many, but never which."""
    problem.require_a_cell("'blind'")
    splits = [np.arange(problem.size) < n for n in range(problem.size + 1)]
    return problem.solution(_best(problem, splits), "blind", iterations=len(splits))


@for_a_cell
def random(problem: Problem, *, seed: int = 0, budget: int | None = None) -> Solution:
    """The best of `budget` splits, in which each antenna tosses a coin."""
    tosses = np.random.default_rng(seed).random((_scores(problem, budget), problem.size))
    splits = problem.n_modes - 1 - np.floor(problem.n_modes * tosses)
    return problem.solution(_best(problem, splits), "random", iterations=len(splits))


@for_a_cell
def greedy(problem: Problem, *, seed: int = 0, n_starts: int = 1) -> Solution:
    """Flip the antenna that helps most, until none does. A round takes M + 1 scores.

    The first of the `n_starts` is SPLIT, and in the others each antenna tosses a coin.
    """
    m, rounds, ends = problem.size, 0, []
    tosses = np.random.default_rng(seed).random((checks.integer("n_starts", n_starts, 1) - 1, m))
    for best in [first_receive(m), *np.floor(problem.n_modes * tosses)]:
        x = np.full(m, np.nan)
        while (best != x).any():
            x, rounds = best, rounds + 1
            best = _best(problem, np.vstack([x, neighbours(x, problem.n_modes)]))
        ends.append(best)
    scores = rounds * (m * (problem.n_modes - 1) + 1)
    return problem.solution(_best(problem, ends), "greedy", iterations=scores)


@for_a_cell
def cross_entropy(
    problem: Problem,
    *,
    seed: int = 0,
    budget: int | None = None,
    rounds: int = 10,
    elite: float = 0.1,
    step: float = 0.6,
) -> Solution:
    """Draw splits from each antenna's odds, and move the odds a `step` toward the `elite` share."""
    rng, m, modes, winners = np.random.default_rng(seed), problem.size, problem.n_modes, []
    odds, least_odds = np.full((m, modes), 1 / modes), 0.5 / m / (modes - 1)
    elite, step = checks.positive("elite", elite, 1), checks.positive("step", step, 1)
    budget = _scores(problem, budget)
    batches = np.array_split(range(budget), checks.integer("rounds", rounds, 1))
    for size in filter(None, map(len, batches)):
        at_least = np.cumsum(odds[:, :0:-1], axis=1)  # the odds of each mode from 1 on, or above
        splits = (rng.random((size, m, 1)) < at_least).sum(axis=2)
        splits = splits[np.argsort(_ranks(problem, splits), kind="stable")]
        best = splits[: max(round(elite * size), 1)]
        odds += step * (np.mean(best[..., None] == np.arange(modes), axis=0) - odds)
        odds = np.maximum(odds, least_odds)  # so that it keeps looking
        odds[np.arange(m), odds.argmax(axis=1)] -= odds.sum(axis=1) - 1
        winners.append(splits[0])
    return problem.solution(_best(problem, winners), "cross-entropy", iterations=budget)


@for_a_cell
def penalty(
    problem: Problem, *, seed: int = 0, n_starts: int = 25, n_steps: int = 10, mu: float = 1.0
) -> Solution:
    """The paper's descent, plus a penalty Σ x·(1 − x) whose weight grows from 0 to `mu`.

    The penalty is concave, so each step takes its tangent. A step costs about two scores, and
    rounding what is left between 0 and 1 takes M + 1 for each start.
    """
    problem.require_a_cell("'penalty'")
    check_steering(problem)
    shape, ends = (checks.integer("n_starts", n_starts, 1), problem.size), []
    growth = np.linspace(0, 1, checks.integer("n_steps", n_steps, 1)) ** 2
    for x in np.random.default_rng(seed).random(shape):
        for weight in checks.number("mu", mu, 0) * growth:
            Q, c = _qp(problem, x)
            x = paper.box.box_qp(Q, c - weight * (1 - 2 * x), x)
        Q, c = _qp(problem, x)
        cuts = paper.discrete.cuts(x, Q @ x - c)
        ends.append(cuts[_ranks(problem, cuts).argmin()])
    return problem.solution(_best(problem, ends), "penalty", iterations=n_starts * n_steps)


def _qp(problem: Problem, x: Real) -> tuple[Real, Real]:
    """The paper's QP at x, or for another objective that of its tangent."""
    if problem.objective == "mse":
        return paper.terms.relaxed_qp(problem.cell, paper.mmse.receivers(problem.cell, x), x)
    halves = weighted.PlainHalves(problem.cell, 1.0)
    step = weighted.CostStep(problem.question.cost, problem.cell, halves)
    _, weights, slope, _ = step.scaled_tangent(x)
    return halves.qp(x, weights, slope)
