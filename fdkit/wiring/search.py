"""Find the wiring whose designs are best on average over some cells."""

from typing import Any

import numpy as np

from fdkit.solvers.climb import Climber
from fdkit.solvers.design import Designer
from fdkit.sweeps.workers import Workers
from fdkit.wiring.candidates import Allowed
from fdkit.wiring.limited import LimitedDesigner
from fdkit.wiring.trial import Goal, designer_for, full_design
from fdlib.cell import Cell
from fdlib.checks import Real

TRAINING_DROPS = 192
_HEATS = (6, 20, 64, TRAINING_DROPS)  # drops; a quarter of the wirings go on from each
_FINALISTS = 4
_MOVES = 8
_SKETCH_ROUNDS = 10
_SKETCH_WILL_DO = 0.02  # of the cost
_CLOSE = 0.005  # of the cost; quick designs this near the full ones need no play-off


def best_wiring(
    cells: list[Cell], allowed: Allowed, goal: Goal, seed: int, workers: Workers
) -> Real:
    """(M,) race the first guesses, then move to a better neighbour for as long as there is one."""
    rng, m = np.random.default_rng(seed), cells[0].n_antennas
    gains = np.mean([abs(cell.h_si) ** 2 for cell in cells], axis=0) * (1 - np.eye(m))
    judge = _Judge(cells, goal, workers, allowed.first_half())
    best = judge.race(allowed.first_guesses(gains, rng))
    for _ in range(_MOVES):
        before, best = best, judge.race(allowed.neighbours(best, gains, rng), holder=best)
        if (best == before).all():
            break
    return judge.play_off(best) if judge.needs_play_off else best


class _Judge:
    """Designs beams and powers for wirings, on more drops the more promising they are."""

    def __init__(self, cells: list[Cell], goal: Goal, workers: Workers, typical: Real) -> None:
        is_on = workers.map(_cancels, lambda k: (cells[k], typical, goal), range(len(cells)))
        self.cells = [
            cell if is_on[k] == cell.cancels_digitally else cell.impaired(digital_residue=None)
            for k, cell in enumerate(cells)
        ]
        self.goal, self.workers = goal, workers
        self.costs: list[dict[tuple[Any, bytes], float]] = [{} for _ in cells]
        # A sketch leaves every user on, so it misleads where the best design silences some.
        designs = _sketched, _raced, _full
        sketched, raced, full = (self._mean_costs([typical], 12, d)[0] for d in designs)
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
        known = self.costs[:drops]
        new = [[x for x in wirings if (design, x.tobytes()) not in costs] for costs in known]
        todo = [k for k in range(len(known)) if new[k]]
        found = self.workers.map(_costs, lambda k: (self.cells[k], self.goal, design, new[k]), todo)
        for k, costs in found.items():
            known[k] |= {(design, x.tobytes()): c for x, c in zip(new[k], costs, strict=True)}
        return np.mean([[costs[design, x.tobytes()] for x in wirings] for costs in known], axis=0)


def _cancels(cell: Cell, x: Real, goal: Goal) -> bool:
    """Whether it suits the wiring x to have the cell's digital canceller on."""
    return designer_for(cell, x, goal).cell.cancels_digitally


def _costs(cell: Cell, goal: Goal, design: Any, wirings: list[Real]) -> list[float]:
    designer = LimitedDesigner(cell, goal.objective, goal.weights(cell.n_ul, cell.n_dl))
    return [design(designer, x) for x in wirings]


def _sketched(designer: Designer, x: Real) -> float:
    return designer.sketch(x, _SKETCH_ROUNDS)


def _raced(designer: Designer, x: Real) -> float:
    return designer.race(Climber(designer, seed=0).openings(x)).cost


def _full(designer: LimitedDesigner, x: Real) -> float:
    return full_design(designer, 0, x).cost
