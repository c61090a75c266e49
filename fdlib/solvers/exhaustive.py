"""EXH: the exact optimum over all 2^M splits."""

import functools
import itertools
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.display import progress_bar
from fdlib.kernels.branch import explore, make_path, make_tree
from fdlib.kernels.splits import make_splits
from fdlib.solvers.search import tabu_walks
from fdlib.solvers.solution import Solution, is_by_rate

MAX_ANTENNAS = 32
_INSTANT, _LONG = 15, 24  # antennas


def exhaustive(
    cell: Cell,
    *,
    objective: str = "mse",
    n_rx: int | None = None,
    n_jobs: int = -1,
    progress: bool = True,
) -> Solution:
    """The best split, for up to 32 antennas, in constant memory.

    Args:
        objective: "mse" (least sum MSE, the paper's EXH) or "rate".
        n_rx: if given, exactly this many antennas receive.
        n_jobs: threads; −1 uses every core.
        progress: show a bar in a long search.
    """
    m = cell.n_antennas
    check_size(m)
    by_rate = is_by_rate(objective)
    n_threads = _thread_count(checks.jobs(n_jobs))
    splits = make_splits(cell, by_rate)
    # A good first guess only sharpens the bound; the optimum does not depend on it.
    guess_cost, guess = tabu_walks(splits, np.random.default_rng(0), n_rx, m // 4 + 1, 2 * m)
    tree, stop = make_tree(splits), np.zeros(1, dtype=np.int64)
    count, local = -1 if n_rx is None else int(n_rx), threading.local()

    def search_below(top: tuple[int, ...]) -> tuple[float, Real]:
        # Subtrees share no findings, so the number of threads cannot change the result.
        if not hasattr(local, "splits"):
            local.splits = make_splits(cell, by_rate)
        x, children = guess.copy(), np.array(top, dtype=np.int64)
        return explore(local.splits, tree, make_path(tree), children, count, guess_cost, x, stop), x

    if m <= _INSTANT:
        local.splits = splits
        results = [search_below(())]
    else:
        # Always in threads: Python feels Ctrl-C only outside compiled code.
        tops = list(itertools.product(range(8), repeat=3 if m > _LONG else 1))
        with (
            ThreadPoolExecutor(n_threads) as pool,
            progress_bar(progress and m > _LONG, total=len(tops), unit="subtree", delay=1) as bar,
        ):
            try:
                results = []
                for result in pool.map(search_below, tops):
                    results.append(result)
                    bar.update()
            finally:
                stop[0] = 1
    _, x = min(results, key=lambda result: result[0])
    return Solution.of(cell, x, "exhaustive", iterations=2**m if count < 0 else math.comb(m, count))


def check_size(n_antennas: int) -> None:
    """Refuse an array whose splits cannot all be tried."""
    if n_antennas > MAX_ANTENNAS:
        raise ValueError(
            f"An exhaustive search of {n_antennas} antennas (2^{n_antennas} splits) is too large: "
            f"the limit is {MAX_ANTENNAS} antennas. Use the method 'search'."
        )


def _thread_count(n_jobs: int) -> int:
    return n_jobs if n_jobs > 0 else max(_core_count() + 1 + n_jobs, 1)


_core_count = functools.cache(joblib.cpu_count)
