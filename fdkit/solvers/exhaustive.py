"""EXH by branch and bound. `fdlib.paper.exhaustive` finds the same by enumeration."""

import dataclasses
import functools
import itertools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import joblib
import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator
from fdkit.solvers import enumeration, search
from fdkit.solvers.problem import Problem
from fdkit.support.notices import progress_bar
from fdlib import checks, paper
from fdlib.cell import Cell
from fdlib.solution import Solution

ALWAYS_TRIED, MAX_ANTENNAS, MAX_WITH_TIME_LIMIT = 32, 64, 256  # antennas
_BRIEF, _LONG, _HOPELESS = 1e4, 1e6, 3e8  # nodes; a core expands about a million a second
_FEW = 9  # antennas, up to which a first guess costs more than it saves, and is not compiled
_NODES_A_SECOND = 1e5  # on a slow machine
_PROBES = 32  # and that many for each antenna where the estimate may refuse a cell


def exhaustive(
    problem: Problem,
    *,
    n_rx: int | None = None,
    n_jobs: int = -1,
    progress: bool = True,
    time_limit_s: float | None = None,
) -> Solution:
    """The best split, in constant memory.

    By "mse" or "rate", it always runs up to 32 antennas. Up to 64 it runs by MSE, whose downlink
    part gives a tight bound; it first estimates its work, and refuses a cell that would take over
    some minutes. For any other objective it scores every split on one thread, up to 24 antennas.

    Args:
        n_rx: if given, exactly this many antennas receive.
        n_jobs: threads; −1 uses every core.
        progress: show a bar in a long search.
        time_limit_s: stop then, at up to 256 antennas. `optimal` says whether the search ended,
            and no split is better than `bound`.
    """
    m, n_threads, engine = problem.size, thread_count(n_jobs), problem.engine
    n_rx = problem.checked_n_rx(n_rx)
    is_papers = problem.objective in ("mse", "rate") and not (
        problem.is_own_question or problem.beams
    )
    is_edited = is_papers and "paper/enumeration.py" in engine.edited
    is_small = m <= paper.enumeration.MAX_ENUMERATED and time_limit_s is None
    if is_edited or not problem.word:
        _refuse_idle_options(n_jobs, time_limit_s)
        if not is_edited:
            own_version = "EXH for a cost", "fdkit/solvers/enumeration.py"
            engine.refuse_edits({"paper/enumeration.py"}, *own_version)
            return enumeration.least_of_all(problem, n_rx, progress)
    elif not (engine.is_plain and is_small):
        _check_size(problem.cell, problem.word == "rate", time_limit_s)
        if load(m, time_limit_s):
            return _branch_and_bound(problem, n_rx, n_threads, progress, time_limit_s)
    return paper.enumeration.exhaustive(problem.cell, objective=str(problem.objective), n_rx=n_rx)


def _branch_and_bound(
    problem: Problem, n_rx: int | None, n_threads: int, progress: bool, time_limit_s: float | None
) -> Solution:
    m, by_rate = problem.size, problem.word == "rate"
    limit = math.inf if time_limit_s is None else checks.positive("time_limit_s", time_limit_s, 1e6)
    tree = _Search(problem.cell, by_rate, n_rx, time.monotonic() + limit)
    if time_limit_s is None:
        tree.refuse_if_hopeless()
    bound = tree.run(n_threads, progress)
    solution = problem.solution(tree.x, "exhaustive", examined=tree.examined)
    if bound < tree.cost:
        return dataclasses.replace(solution, bound=abs(bound))
    covered = min(2**m if n_rx is None else math.comb(m, n_rx), 2**62)  # fits a table's integers
    value = solution.sum_se if by_rate else solution.sum_mse
    return dataclasses.replace(solution, bound=value, optimal=True, iterations=covered)


def _refuse_idle_options(n_jobs: int, time_limit_s: float | None) -> None:
    if time_limit_s is not None:
        raise ValueError(
            "time_limit_s needs the objective 'mse' or 'rate' alone, with the cell's own beams and "
            "an unedited fdlib. Nothing else has a bound, so an unfinished search would prove "
            "nothing. Use the method 'search'."
        )
    if n_jobs not in (-1, 1):
        raise ValueError("n_jobs has no effect with this cost, which Python calls on one thread.")


def _check_size(cell: Cell, by_rate: bool, time_limit_s: float | None) -> None:
    m, prunes = cell.n_antennas, cell.n_dl > 0 and not by_rate
    most = MAX_WITH_TIME_LIMIT if time_limit_s else MAX_ANTENNAS if prunes else ALWAYS_TRIED
    if m > most:
        raise ValueError(
            f"An exhaustive search of {m} antennas (2^{m} splits) is too large: the limit is "
            f"{MAX_ANTENNAS} antennas, {ALWAYS_TRIED} by rate or with no downlink, and "
            f"{MAX_WITH_TIME_LIMIT} with time_limit_s. Use the method 'search'."
        )


def load(m: int = 1, time_limit_s: float | None = None) -> bool:
    """Have the kernels ready. False means: enumerate on the plain core."""
    is_untimed = time_limit_s is None
    is_compiled = accelerator.load("exhaustive", _warm_up, has_plain_version=is_untimed)
    return is_compiled and ((m <= _FEW and is_untimed) or search.load())


def _warm_up(tiny: Cell) -> None:
    (ours := _Search(tiny, False, None, math.inf)).run(1, progress=False)
    kernels.branch.probe(ours.splits, ours.tree, ours.path, np.zeros((1, 1)), -1, math.inf)


class _Search:
    """One cell's tree, and the cheapest split `x` found in it so far."""

    def __init__(self, cell: Cell, by_rate: bool, n_rx: int | None, deadline: float) -> None:
        m = cell.n_antennas
        self.cell, self.deadline, self.examined = cell, deadline, 0
        self.splits = kernels.splits.make_splits(cell, by_rate)
        self.tree, self.n_rx = kernels.branch.make_tree(self.splits), -1 if n_rx is None else n_rx
        self.path = path = kernels.branch.make_path(self.tree)
        self.cost, self.x, self.work, self.root_bound = math.inf, np.zeros(m), 0.0, 0.0
        if m <= _FEW and deadline == math.inf:
            return
        # A good first guess only sharpens the pruning; the optimum does not depend on it.
        rng = np.random.default_rng(0)
        self.cost, self.x = search.tabu_walks(self.splits, rng, n_rx, m // 4 + 1, 2 * m, deadline)
        may_refuse = m > ALWAYS_TRIED and deadline == math.inf
        draws = rng.random((_PROBES * m if may_refuse else _PROBES, len(path.child)))
        self.work = kernels.branch.probe(self.splits, self.tree, path, draws, self.n_rx, self.cost)
        self.root_bound = min(path.bounds[0].min(), self.cost)

    def refuse_if_hopeless(self) -> None:
        if len(self.x) > ALWAYS_TRIED and self.work > _HOPELESS:
            raise ValueError(
                f"An exhaustive search of this cell of {len(self.x)} antennas is too large: its "
                f"bound would leave about {self.work:.0e} nodes, and the limit is {_HOPELESS:.0e}. "
                "Pass time_limit_s for the best split found and a proven bound, or use 'search'."
            )

    def run(self, n_threads: int, progress: bool) -> float:
        """Search until the deadline, and return a cost that no split is below.

        A search that may not end first rules out costs far below the best, which is quick, and
        then ever nearer ones. So there is a bound to show whenever time runs out.
        """
        bound, gap = self.root_bound, self.cost - self.root_bound
        in_stages = self.work > _NODES_A_SECOND * (self.deadline - time.monotonic())
        margins = [gap * 0.75**n for n in range(1, 14)] if in_stages else []
        for margin in [*margins, 0]:
            cutoff = self.cost - margin
            if not self._search_below(cutoff, n_threads, progress and not in_stages):
                return min(bound, self.cost)
            bound = max(bound, cutoff)
            if bound >= self.cost:
                break
        return self.cost

    def _search_below(self, cutoff: float, n_threads: int, progress: bool) -> bool:
        """Find the cheapest split under `cutoff`, if there is one. False if time ran out."""
        stop, local = np.zeros(1, dtype=np.int64), threading.local()

        def explore(top: tuple[int, ...]) -> tuple[float, Any, int]:
            # Subtrees share no findings, so the number of threads cannot change the result.
            if not hasattr(local, "path"):
                local.splits = kernels.splits.make_splits(self.cell, self.splits.by_rate)
                local.path = kernels.branch.make_path(self.tree)
            x, children = self.x.copy(), np.array(top, dtype=np.int64)
            state = local.splits, self.tree, local.path
            cost, nodes = kernels.branch.explore(*state, children, self.n_rx, cutoff, x, stop)
            return cost, x, nodes

        if self.work < _BRIEF and len(self.x) <= ALWAYS_TRIED and self.deadline == math.inf:
            local.splits, local.path = self.splits, self.path
            results = [explore(())]
        else:  # in threads, also for one: Python feels Ctrl-C only outside compiled code
            depth = min(3 if self.work > _LONG else 1, len(self.tree.radii))
            tops, results = list(itertools.product(range(8), repeat=depth)), []
            alarm = threading.Timer(min(self.deadline - time.monotonic(), 1e6), stop.fill, [1])
            bar = progress_bar(progress and depth > 1, total=len(tops), unit="subtree", delay=1)
            with bar, ThreadPoolExecutor(n_threads) as pool:
                try:
                    if self.deadline < math.inf:
                        alarm.start()
                    for result in pool.map(explore, tops):
                        results.append(result)
                        bar.update()
                except BaseException:
                    stop.fill(1)
                    raise
                finally:
                    alarm.cancel()
        cost, x, _ = min(results, key=lambda result: result[0])
        if cost < cutoff:
            self.cost, self.x = cost, x
        self.examined += 8 * sum(nodes for *_, nodes in results)
        return not stop[0]


def thread_count(n_jobs: int) -> int:
    """Threads live in this process, so this counts local cores whatever joblib's backend is."""
    n_jobs = checks.jobs(n_jobs)
    return n_jobs if n_jobs > 0 else max(_core_count() + 1 + n_jobs, 1)


_core_count = functools.cache(joblib.cpu_count)
