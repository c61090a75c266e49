"""EXH: the exact optimum over all 2^M splits."""

import functools
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import joblib
import numpy as np

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.display import progress_bar
from fdlib.kernels.enumeration import TABLE_ANTENNAS, pattern_table, scan
from fdlib.kernels.planes import zeros
from fdlib.kernels.splits import make_splits
from fdlib.solvers.search import tabu_walks
from fdlib.solvers.solution import Solution, is_by_rate

MAX_ANTENNAS = 32
_BLOCK = 2**12  # Gray codes a kernel call: short enough for Ctrl-C to be felt
_ROUND = 64  # blocks that start from the same best cost, so threads cannot change the result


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
        progress: show a bar in a search of more than 24 antennas.
    """
    m = cell.n_antennas
    check_size(m)
    by_rate = is_by_rate(objective)
    n_threads = _thread_count(checks.jobs(n_jobs))
    splits = make_splits(cell, by_rate)
    # A good first guess only sharpens the bound; the optimum does not depend on it.
    best, x = tabu_walks(splits, np.random.default_rng(0), n_rx, n_starts=4, n_steps=2 * m)
    n_tx = -1 if n_rx is None else m - int(n_rx)
    table, n_codes = pattern_table(splits), 2 ** max(m - TABLE_ANTENNAS, 0)
    local = threading.local()
    local.splits = splits

    def scan_block(start: int, cutoff: float) -> tuple[float, int]:
        if not hasattr(local, "splits"):
            local.splits = make_splits(cell, by_rate)
        stop = min(start + _BLOCK, n_codes)
        return scan(local.splits, table, start, stop, n_tx, cutoff, np.empty(m), zeros(1))

    blocks = range(0, n_codes, _BLOCK)
    with (
        ThreadPoolExecutor(n_threads) as pool,
        progress_bar(progress and m > 24, total=2**m, unit="split", unit_scale=True) as bar,
    ):
        run = pool.map if n_threads > 1 and len(blocks) > 1 else map
        try:
            for first in range(0, len(blocks), _ROUND):
                for value, code in run(scan_block, blocks[first : first + _ROUND], repeat(best)):
                    if value < best:
                        best, x = value, _split_of(code, m)
                    bar.update(2**m // len(blocks))
        finally:
            pool.shutdown(cancel_futures=True)
    count = 2**m if n_rx is None else math.comb(m, n_tx)
    return Solution.of(cell, x, "exhaustive", iterations=count)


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


def _split_of(code: int, n_antennas: int) -> Real:
    return np.array([1.0 - (code >> m & 1) for m in range(n_antennas)])
