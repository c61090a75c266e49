"""Find the wiring whose designs are best on average over some cells."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fdlib.cell import Cell
from fdlib.solvers.climb import Climber
from fdlib.solvers.design import Designer
from fdlib.support.checks import Real
from fdlib.support.progress import progress_bar
from fdlib.wiring.candidates import Allowed

TRAINING_DROPS = 192
_HEATS = (6, 20, 64, TRAINING_DROPS)  # drops; a quarter of the wirings go on from each
_FINALISTS = 4
_MOVES = 8
_SKETCH_ROUNDS = 10
_SKETCH_WILL_DO = 0.02  # of the cost


def best_wiring(
    cells: list[Cell],
    allowed: Allowed,
    design: dict[str, Any],
    seed: int,
    n_threads: int,
    progress: bool,
) -> Real:
    """(M,) race the first guesses, then move to a better neighbour for as long as there is one."""
    rng, m = np.random.default_rng(seed), cells[0].n_antennas
    gains = np.mean([abs(cell.h_si) ** 2 for cell in cells], axis=0) * (1 - np.eye(m))
    designers = [Designer(cell, **design) for cell in cells]
    with (
        threadpool_limits(1),
        ThreadPoolExecutor(n_threads) as pool,
        progress_bar(progress, desc="Choosing", unit=" designs", delay=1) as bar,
    ):
        judge = _Judge(designers, pool, bar, allowed.first_half())
        try:
            best = judge.race(allowed.first_guesses(gains, rng))
            for _ in range(_MOVES):
                before, best = best, judge.race(allowed.neighbours(best, gains, rng), holder=best)
                if (best == before).all():
                    break
        finally:
            judge.stop.set()
    return best


class _Judge:
    """Designs beams and powers for wirings, on more drops the more promising they are."""

    def __init__(self, designers: list[Designer], pool: Any, bar: Any, typical: Real) -> None:
        self.designers, self.pool, self.bar, self.stop = designers, pool, bar, threading.Event()
        self.costs: list[dict[bytes, float]] = [{} for _ in designers]
        # A sketch leaves every user on, so it misleads where the best design silences some.
        sketched = np.mean([d.sketch(typical, _SKETCH_ROUNDS) for d in designers[:12]])
        raced = np.mean([_raced(d, typical) for d in designers[:12]])
        self.sketches = sketched - raced <= _SKETCH_WILL_DO * abs(raced)

    def race(self, wirings: list[Real], holder: Real | None = None) -> Real:
        """The best wiring. The `holder` goes through every heat, and wins a tie."""
        kept = [] if holder is None else [holder]
        wirings = list({x.tobytes(): x for x in wirings}.values())
        for drops in _HEATS:
            field = kept + wirings
            costs = self._mean_costs(field, min(drops, len(self.designers)))
            ranks = np.argsort(costs[len(kept) :], kind="stable")
            wirings = [wirings[n] for n in ranks[: max(len(wirings) // 4, _FINALISTS)]]
        return field[int(costs.argmin())]

    def _mean_costs(self, wirings: list[Real], drops: int) -> Real:
        def score(drop: int) -> list[float]:
            designer, known = self.designers[drop], self.costs[drop]
            for x in wirings:
                if x.tobytes() not in known and not self.stop.is_set():
                    quick = self.sketches
                    known[x.tobytes()] = (
                        designer.sketch(x, _SKETCH_ROUNDS) if quick else _raced(designer, x)
                    )
                    self.bar.update()
            return [known.get(x.tobytes(), np.nan) for x in wirings]

        return np.mean(list(self.pool.map(score, range(drops))), axis=0)


def _raced(designer: Designer, x: Real) -> float:
    return designer.race(Climber(designer, seed=0).openings(x)).cost
