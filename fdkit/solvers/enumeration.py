"""EXH for any cost. Nothing bounds such a cost, so every split is scored."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from fdkit.solvers.problem import Problem
from fdkit.support.notices import progress_bar
from fdlib.checks import Ints
from fdlib.solution import Solution

_BATCH = 2048


def least_of_all(problem: Problem, n_rx: int | None, progress: bool) -> Solution:
    """The first split with the least cost, in constant memory."""
    count = _checked_count(problem, n_rx)
    least, best = np.inf, None
    with progress_bar(progress and count > _BATCH, total=count, unit="split", delay=1) as bar:
        for splits in _batches(problem.size, problem.n_modes, n_rx):
            ranks = problem.ranks(splits)
            if best is None or ranks.min() < least:
                least, best = ranks.min(), splits[ranks.argmin()]
            bar.update(len(splits))
    assert best is not None
    return problem.proven(problem.solution(best, "exhaustive", iterations=count, examined=count))


def _checked_count(problem: Problem, n_rx: int | None) -> int:
    """The number of splits, unless there are too many."""
    m, most = problem.size, problem.most_enumerated
    count = problem.n_modes**m if n_rx is None else math.comb(m, n_rx)
    if count > most:
        raise ValueError(
            f"An exhaustive search of {problem.n_modes}^{m} splits is too large here, where every "
            f"split must be scored: the limit is 2^{math.log2(most):g} splits, as of "
            f"{math.log2(most):g} antennas. Use the method 'search'."
        )
    return count


def _batches(m: int, n_modes: int, n_rx: int | None) -> Iterator[Ints]:
    if n_rx is None:
        for first in range(0, n_modes**m, _BATCH):
            numbers = np.arange(first, min(first + _BATCH, n_modes**m))
            yield np.column_stack(np.unravel_index(numbers, (n_modes,) * m))
        return
    choices = itertools.combinations(range(m), n_rx)
    while receiving := list(itertools.islice(choices, _BATCH)):
        splits = np.zeros((len(receiving), m), dtype=np.int64)
        np.put_along_axis(splits, np.array(receiving, dtype=np.int64), 1, axis=1)
        yield splits
