"""Simple methods to measure a new one against. Each is plain NumPy, to read and to copy.

They are our own versions of standard ideas. Each minimises the sum MSE on `cell.estimate()`, and
is scored on the true cell. Their constants come from `make bench ONLY=rival_constants`, on cells
that are in no suite. The two that sample have a budget of 12.5 scores for each antenna.
"""

import numpy as np
from numpy.typing import ArrayLike

from fdkit.compiled.edits import edited_names
from fdkit.solvers.split import first_receive
from fdlib import checks, metrics, signals
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import box, discrete, mmse, terms
from fdlib.solution import Solution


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


def _scores(cell: Cell, budget: int | None) -> int:
    return round(12.5 * cell.n_antennas) if budget is None else checks.integer("budget", budget, 1)


def blind(cell: Cell) -> Solution:
    """The first n antennas receive, for the best n: it knows how many, but never which."""
    splits = [np.arange(cell.n_antennas) < n for n in range(cell.n_antennas + 1)]
    return Solution.of(cell, best_of(cell, splits), "blind", iterations=len(splits))


def random(cell: Cell, *, seed: int = 0, budget: int | None = None) -> Solution:
    """The best of `budget` splits, in which each antenna tosses a coin."""
    splits = np.random.default_rng(seed).random((_scores(cell, budget), cell.n_antennas)) < 0.5
    return Solution.of(cell, best_of(cell, splits), "random", iterations=len(splits))


def greedy(cell: Cell, *, seed: int = 0, n_starts: int = 1) -> Solution:
    """Flip the antenna that helps most, until none does. A round takes M + 1 scores.

    The first of the `n_starts` is SPLIT, and in the others each antenna tosses a coin.
    """
    m, rounds, ends = cell.n_antennas, 0, []
    tosses = np.random.default_rng(seed).random((checks.integer("n_starts", n_starts, 1) - 1, m))
    for best in [first_receive(m), *tosses.round()]:
        x = np.full(m, np.nan)
        while (best != x).any():
            x, rounds = best, rounds + 1
            best = best_of(cell, np.vstack([x, abs(x - np.eye(m))]))
        ends.append(best)
    return Solution.of(cell, best_of(cell, ends), "greedy", iterations=rounds * (m + 1))


def cross_entropy(
    cell: Cell,
    *,
    seed: int = 0,
    budget: int | None = None,
    rounds: int = 10,
    elite: float = 0.1,
    step: float = 0.6,
) -> Solution:
    """Draw splits from each antenna's odds, and move the odds a `step` toward the `elite` share."""
    rng, odds = np.random.default_rng(seed), np.full(cell.n_antennas, 0.5)
    elite, step = checks.positive("elite", elite, 1), checks.positive("step", step, 1)
    batches = np.array_split(range(_scores(cell, budget)), checks.integer("rounds", rounds, 1))
    seen, winners = cell.estimate(), []
    for size in filter(None, map(len, batches)):
        splits = sorted(rng.random((size, len(odds))) < odds, key=lambda x: sum_mse(seen, x))
        odds += step * (np.mean(splits[: max(round(elite * size), 1)], axis=0) - odds)
        odds = np.clip(odds, 0.5 / len(odds), 1 - 0.5 / len(odds))  # so that it keeps looking
        winners.append(splits[0])
    best = best_of(cell, winners)
    return Solution.of(cell, best, "cross-entropy", iterations=_scores(cell, budget))


def penalty(
    cell: Cell, *, seed: int = 0, n_starts: int = 25, n_steps: int = 10, mu: float = 1.0
) -> Solution:
    """The paper's descent, plus a penalty Σ x·(1 − x) whose weight grows from 0 to `mu`.

    The penalty is concave, so each step takes its tangent. A step costs about two scores, and
    rounding what is left between 0 and 1 takes M + 1 for each start.
    """
    shape, ends = (checks.integer("n_starts", n_starts, 1), cell.n_antennas), []
    seen = cell.estimate()
    growth = np.linspace(0, 1, checks.integer("n_steps", n_steps, 1)) ** 2
    for x in np.random.default_rng(seed).random(shape):
        for weight in checks.number("mu", mu, 0) * growth:
            Q, c = terms.relaxed_qp(seen, mmse.receivers(seen, x), x)
            x = box.box_qp(Q, c - weight * (1 - 2 * x), x)
        ends.append(discrete.round_threshold(seen, x))
    return Solution.of(cell, best_of(cell, ends), "penalty", iterations=n_starts * n_steps)
