"""EXH for any cost. Nothing bounds such a cost, so every split is scored."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from fdkit.solvers import many
from fdkit.support.notices import progress_bar
from fdlib.cell import Cell
from fdlib.checks import Ints
from fdlib.costs.cost import Cost
from fdlib.paper import discrete
from fdlib.solution import Solution

MAX_ANTENNAS = 24
"""With `n_rx`, a larger array is enumerated too, if it has no more splits than these have."""
_BATCH = 2048


def least_of_all(cell: Cell, cost: Cost, n_rx: int | None, progress: bool) -> Solution:
    """The first split with the least cost, in constant memory."""
    count, measure = checked_count(cell, n_rx), many.measuring(cell)
    least, best = np.inf, None
    with progress_bar(progress and count > _BATCH, total=count, unit="split", delay=1) as bar:
        for splits in _batches(cell.n_antennas, n_rx):
            costs = cost(measure(splits))
            if best is None or costs.min() < least:
                least, best = costs.min(), splits[costs.argmin()]
            bar.update(len(splits))
    assert best is not None
    work = {"iterations": count, "examined": count, "optimal": True}
    solution = cost.allowed(Solution.of(cell, best, "exhaustive", **work))
    return dataclasses.replace(solution, bound=cost.of(solution))


def checked_count(cell: Cell, n_rx: int | None) -> int:
    """The number of splits, unless there are too many."""
    m = cell.n_antennas
    count = 2**m if n_rx is None else math.comb(m, n_rx)
    most = MAX_ANTENNAS if many.is_compiled(cell) else discrete.MAX_ENUMERATED
    if count > 2**most:
        engine = "" if most == MAX_ANTENNAS else " in plain NumPy"
        raise ValueError(
            f"An exhaustive search of {m} antennas is too large for this cost, which needs every "
            f"split scored: the limit{engine} is 2^{most} splits, or {most} antennas. Use the "
            "method 'search'."
        )
    return count


def _batches(m: int, n_rx: int | None) -> Iterator[Ints]:
    if n_rx is None:
        for first in range(0, 2**m, _BATCH):
            numbers = np.arange(first, min(first + _BATCH, 2**m))
            yield (numbers[:, None] >> np.arange(m)[::-1]) & 1
        return
    choices = itertools.combinations(range(m), n_rx)
    while receiving := list(itertools.islice(choices, _BATCH)):
        splits = np.zeros((len(receiving), m), dtype=np.int64)
        np.put_along_axis(splits, np.array(receiving, dtype=np.int64), 1, axis=1)
        yield splits
