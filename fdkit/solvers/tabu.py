"""Tabu search for any cost. The walks step together, so that each step scores one batch."""

import functools
from typing import Any

import numpy as np

from fdkit.solvers.problem import Problem
from fdkit.solvers.split import neighbours
from fdlib.checks import Ints

_REMEMBERED = 2**23  # entries of splits


def best_of_walks(
    problem: Problem, starts: Ints, tenures: Ints, n_rx: int | None, rng: np.random.Generator
) -> Ints:
    """The cheapest split that the walks from `starts`, shape (walks, M), pass or look at.

    At step n a walk takes its cheapest flip, and may not undo that for tenures[walk, n] steps.
    Ties are broken at random, so a walk crosses flat and forbidden regions and does not circle.
    With `n_rx`, a walk strays at most one antenna from that count, so two flips make a swap.
    """
    costs_of = functools.partial(_remembered, problem, {})
    x, (n_walks, m), others = starts.copy(), starts.shape, problem.n_modes - 1
    walks, barred_until = np.arange(n_walks), np.zeros(x.shape, dtype=int)
    costs = costs_of(x)
    least, best = costs.min(), starts[costs.argmin()]
    for step, tenure in enumerate(tenures.T):
        flipped = neighbours(x, problem.n_modes)  # (walks, flips, M)
        costs = costs_of(flipped.reshape(-1, m)).reshape(n_walks, -1)
        astray = np.zeros(costs.shape) if n_rx is None else abs(flipped.sum(axis=2) - n_rx)
        counted = np.where(astray == 0, costs, np.inf)
        is_recent = np.repeat(barred_until > step, others, axis=1)
        is_barred = is_recent & (counted >= least)  # a new best is never barred
        if counted.min() < least:
            least, best = counted.min(), flipped.reshape(-1, m)[counted.argmin()]
        chosen = np.lexsort((rng.random(costs.shape), costs, is_barred, astray > 1))[:, 0]
        x = flipped[walks, chosen]
        barred_until[walks, chosen // others] = step + 1 + tenure
    return best


def _remembered(problem: Problem, known: dict[bytes, Any], splits: Ints) -> Any:
    """The ranks of (N, M) splits. Walks often meet a split again, and a cost may be slow."""
    if len(known) * max(problem.size, 32) > _REMEMBERED:
        known.clear()
    keys = splits.astype(np.uint8).view(f"V{problem.size}").ravel().tolist()
    if new := {key: n for n, key in enumerate(keys) if key not in known}:
        known.update(zip(new, problem.ranks(splits[list(new.values())]).tolist(), strict=True))
    return np.array([known[key] for key in keys])
