"""Local search over which antennas receive and which users are served."""

import cmath
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fdkit.solvers.design import Design, Designer
from fdkit.solvers.split import is_two_way
from fdlib.checks import Real
from fdlib.solution import Solution

_WEAK = 1e-3
_REACHED = 1e-9  # b/s/Hz below the ceiling
_MAX_MOVES = 16  # of each kind that has more than linearly many
_LEAST_GAIN = 1e-4  # relative; less may be only a few more rounds on the same design

Move = tuple[Real, Real]  # a split, and shares of the power budgets
Search = Callable[[Designer], list[Design]]


class Climber:
    """Races neighbouring designs, tries none twice, and records each new best."""

    def __init__(self, designer: Designer, seed: int) -> None:
        self.designer = designer
        self.rng = np.random.default_rng(seed)
        self._tried: set[bytes] = set()

    def openings(self, x: Real) -> list[Design]:
        """Starts for a split. The optimum reached depends most on which direction starts weak."""
        uplink = self.designer.is_uplink
        shares = [np.ones(len(uplink))]
        if self.designer.objective == "fair":  # it silences nobody
            return [self.designer.start(x, shares[0])]
        if is_two_way(x):
            shares += [np.where(uplink, 1, _WEAK), np.where(uplink, _WEAK, 1)]
        else:
            # One way, it depends on who is served; four users have only 16 subsets.
            users = np.flatnonzero(self.designer.can_serve(x))
            subsets = self.rng.random((8 * _MAX_MOVES, len(users))) < 0.5
            for subset in self._some(list(np.unique(subsets, axis=0))):
                shares.append(_toggled(np.zeros(len(uplink)), users[subset]))
        return [self.designer.start(x, share) for share in shares]

    def climb(self, design: Design, move_antennas: bool) -> Design:
        """Go to the best neighbour until none is better."""
        while True:
            moves = [] if self.designer.objective == "fair" else list(self._user_moves(design))
            if move_antennas:
                moves += self._antenna_moves(design)
            starts = [self.designer.start(x, shares) for x, shares in moves]
            starts = [start for start in starts if self._is_new(start)]
            if not starts:
                return design
            winner = self.designer.race(starts)
            if winner.cost >= design.cost:
                return design
            is_settled = cmath.isclose(winner.cost, design.cost, rel_tol=_LEAST_GAIN)
            winner.history = [*design.history, np.array([winner.cost])]
            design = winner
            if is_settled:
                return design

    def design_split(self, x: Real) -> Design:
        """The full design for one split."""
        best = self.designer.race(self.openings(x))
        return self.designer.polish(self.climb(best, move_antennas=False))

    def _is_new(self, start: Design) -> bool:
        key = start.x.tobytes() + (start.power > 0).tobytes()
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _some(self, moves: list[Any]) -> list[Any]:
        return [moves[n] for n in self.rng.permutation(len(moves))[:_MAX_MOVES]]

    def _user_moves(self, design: Design) -> Iterator[Move]:
        """Silence a user, wake one, or both."""
        shares = self.designer.shares(design)
        served = np.flatnonzero(shares)
        idle = np.flatnonzero((shares == 0) & self.designer.can_serve(design.x))
        swaps = self._some(list(itertools.product(served, idle)))
        alone = [(user,) for user in (*served, *idle)]
        for users in alone + swaps:
            yield design.x, _toggled(shares, users)

    def _antenna_moves(self, design: Design) -> Iterator[Move]:
        """Flip an antenna, swap two, or flip one and silence or wake a user with it."""
        x, shares = design.x, self.designer.shares(design)
        rx, tx = np.flatnonzero(x), np.flatnonzero(1 - x)
        flips = [(antenna,) for antenna in range(len(x))]
        swaps = self._some(list(itertools.product(rx, tx)))
        for antennas in flips + swaps:
            yield _toggled(x, antennas), shares
        # The direction that gains the antenna can serve one more user, the other one fewer.
        pairs = [
            (antenna, user)
            for antenna, user in itertools.product(range(len(x)), range(len(shares)))
            if (x[antenna] == self.designer.is_uplink[user]) == (shares[user] > 0)
        ]
        for antenna, user in self._some(pairs):
            yield _toggled(x, [antenna]), _toggled(shares, [user])


def _toggled(values: Real, places: Any) -> Real:
    result = values.copy()
    for place in places:
        result[place] = values[place] == 0
    return result


def best_design(designer: Designer, search: Search) -> tuple[Design, Solution]:
    """The best by `evaluate` of the designs that `search` gives; the first of equals.

    A ceiling flattens the landscape, and a search can stall on it. So the design for an ideal
    radio competes too, as it is and polished, unless the ceiling leaves nothing to gain.
    """
    found = [(design, designer.solution(design, "")) for design in search(designer)]
    ideal = designer.without_the_ceiling()
    if ideal and not _reach_the_ceiling(designer, found):
        design, _ = best_design(ideal, search)
        designer.rounds += ideal.rounds
        rivals = designer.adopt(design), designer.polish(designer.adopt(design))
        found += [(rival, designer.solution(rival, "")) for rival in rivals]
    return min(found, key=lambda pair: designer.cost(pair[1]))


def _reach_the_ceiling(designer: Designer, found: list[tuple[Design, Solution]]) -> bool:
    """Whether one design does so for every user, or each for all whom its split can serve."""
    short = [(one.user_se < (one.max_se or 0) - _REACHED, design.x) for design, one in found]
    if any(not is_short[designer.weights > 0].any() for is_short, _ in short):
        return True
    return not any(is_short[designer.can_serve(x)].any() for is_short, x in short)
