"""Tabu search on the true objective."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator
from fdkit.solvers.problem import Problem
from fdkit.solvers.split import first_receive
from fdkit.solvers.tabu import best_of_walks
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Ints, Real
from fdlib.solution import Solution


def search(
    problem: Problem,
    *,
    seed: int = 0,
    n_rx: int | None = None,
    n_starts: int = 12,
    n_steps: int | None = None,
) -> Solution:
    """The best split met on `n_starts` tabu walks, never worse than SPLIT.

    Args:
        n_rx: if given, exactly this many antennas receive.
        n_steps: flips in each walk; by default 4·M, and at most 2·M + 128.
    """
    m, rng = problem.size, np.random.default_rng(seed)
    n_rx, n_starts = problem.checked_n_rx(n_rx), checks.integer("n_starts", n_starts, 1)
    n_steps = min(4 * m, 2 * m + 128) if n_steps is None else checks.integer("n_steps", n_steps)
    if problem.word and load():
        splits = kernels.splits.make_splits(problem.cell, problem.word == "rate")
        x: Any
        _, x = tabu_walks(splits, rng, n_rx, n_starts, n_steps)
    else:
        starts, tenures = zip(*_walks(m, rng, n_rx, n_starts, n_steps), strict=True)
        if problem.n_modes > 2:  # each start has its own mix, so that some use few modes
            mixes = rng.dirichlet(np.full(problem.n_modes, 0.5), n_starts)
            starts = tuple(rng.choice(problem.n_modes, m, p=mix) for mix in mixes)
        x = best_of_walks(problem, np.array(starts, np.int64), np.array(tenures), n_rx, rng)
    return problem.solution(x, "search", iterations=n_starts * n_steps)


def load() -> bool:
    """Have the kernels of `tabu_walks` ready. False means that they cannot run here."""

    def warm_up(tiny: Cell) -> None:
        tabu_walks(kernels.splits.make_splits(tiny, False), np.random.default_rng(0), None, 1, 1)

    return accelerator.load("search", warm_up, has_plain_version=True)


def tabu_walks(
    splits: "kernels.splits.Splits",
    rng: np.random.Generator,
    n_rx: int | None,
    n_starts: int,
    n_steps: int,
    deadline: float = math.inf,
) -> tuple[float, Real]:
    """The least cost found, and its split. No walk starts after the `deadline`."""
    m = splits.link.n_antennas
    tabu, best, best_x = kernels.tabu.make_tabu(splits), np.inf, first_receive(m, n_rx)
    count = -1 if n_rx is None else int(n_rx)
    for x, tenures in _walks(m, rng, n_rx, n_starts, n_steps):
        best = kernels.tabu.walk(splits, tabu, x, tenures, count, best, best_x)
        if time.monotonic() > deadline:
            break
    return best, best_x


def _walks(
    m: int, rng: np.random.Generator, n_rx: int | None, n_starts: int, n_steps: int
) -> Iterator[tuple[Real, Ints]]:
    """Each walk's first split, and for how long each of its flips may not be undone."""
    # The one-way splits are free of self-interference, and random walks seldom reach them.
    starts = [first_receive(m, n_rx)] + ([np.ones(m), np.zeros(m)] if n_rx is None else [])
    for start in range(n_starts):
        if start < len(starts):
            x = starts[start]
        elif n_rx is None:
            x = (rng.random(m) < rng.uniform(0.3, 0.8)).astype(float)
        else:
            x = rng.permutation(first_receive(m, n_rx))
        yield x, rng.integers(1 + m // 16, 3 + m // 4, n_steps)
