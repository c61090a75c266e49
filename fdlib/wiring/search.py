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
_CLOSE = 0.005  # of the cost; quick designs this near the full ones need no play-off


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
            return judge.play_off(best) if judge.needs_play_off else best
        finally:
            judge.stop.set()


class _Judge:
    """Designs beams and powers for wirings, on more drops the more promising they are."""

    def __init__(self, designers: list[Designer], pool: Any, bar: Any, typical: Real) -> None:
        self.designers, self.pool, self.bar, self.stop = designers, pool, bar, threading.Event()
        self.costs: list[dict[tuple[Any, bytes], float]] = [{} for _ in designers]
        # A sketch leaves every user on, so it misleads where the best design silences some.
        sketched, raced, full = (self._mean_costs([typical], 12, d)[0] for d in _DESIGNS)
        will_do = sketched - raced <= _SKETCH_WILL_DO * abs(raced)
        self.quick = _sketched if will_do else _raced
        self.needs_play_off = (sketched if will_do else raced) - full > _CLOSE * abs(full)

    def race(self, wirings: list[Real], holder: Real | None = None) -> Real:
        """The best wiring. The `holder` goes through every heat, and wins a tie."""
        kept = [] if holder is None else [holder]
        wirings = list({x.tobytes(): x for x in wirings}.values())
        for drops in _HEATS:
            field = kept + wirings
            costs = self._mean_costs(field, drops, self.quick)
            ranks = np.argsort(costs[len(kept) :], kind="stable")
            wirings = [wirings[n] for n in ranks[: max(len(wirings) // 4, _FINALISTS)]]
        return field[int(costs.argmin())]

    def play_off(self, best: Real) -> Real:
        """The best by full designs, which gain more for some numbers of receivers than others."""
        scored = self.costs[min(_HEATS[1], len(self.costs)) - 1]
        near = [np.frombuffer(x).copy() for design, x in scored if design is self.quick]
        ranked = [near[n] for n in np.argsort(self._mean_costs(near, _HEATS[1], self.quick))]
        field = [best]
        for count in best.sum() + np.array([0, -1, 1]):
            field += [x for x in ranked if x.sum() == count and (x != best).any()][:2]
        ranks = np.argsort(self._mean_costs(field, _HEATS[2], _full), kind="stable")
        field = [field[n] for n in ranks[:3]]
        return field[int(self._mean_costs(field, TRAINING_DROPS, _full).argmin())]

    def _mean_costs(self, wirings: list[Real], drops: int, design: Any) -> Real:
        def score(designer: Designer, known: dict[tuple[Any, bytes], float]) -> list[float]:
            for x in wirings:
                if (design, x.tobytes()) not in known and not self.stop.is_set():
                    known[design, x.tobytes()] = design(designer, x)
                    self.bar.update()
            return [known.get((design, x.tobytes()), np.nan) for x in wirings]

        return np.mean(list(self.pool.map(score, self.designers[:drops], self.costs)), axis=0)


def _sketched(designer: Designer, x: Real) -> float:
    return designer.sketch(x, _SKETCH_ROUNDS)


def _raced(designer: Designer, x: Real) -> float:
    return designer.race(Climber(designer, seed=0).openings(x)).cost


def _full(designer: Designer, x: Real) -> float:
    return Climber(designer, seed=0).design_split(x).cost


_DESIGNS = _sketched, _raced, _full
