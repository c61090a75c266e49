"""Beam and power designs for given splits, and races between them."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.kernels.descent import descend, retune, zero_force
from fdlib.kernels.planes import from_planes
from fdlib.kernels.powers import FLOOR
from fdlib.kernels.wmmse import make_wmmse
from fdlib.solvers.solution import Solution, is_by_rate

_HEATS = ((4, 6), (0, 20), (24, 60))  # rounds of retuning and of descent in each heat of a race
_SURVIVORS = 5  # one in this many goes on to the next heat
_POLISH_ROUNDS = 20_000
_TOLERANCE = 1e-8
_LOOSE_SI = 10.0  # self-interference over noise at which beams and filters still move freely
_SILENT = 1e3 * FLOOR


@dataclass(eq=False)
class Design:
    """A split, unit-norm beams (planes) and I + J powers, uplink first, with their cost."""

    x: Real
    beams: Real
    power: Real
    cost: float = np.inf
    history: list[Real] = field(default_factory=list)


class Designer:
    """Makes and improves designs for one cell, objective and set of weights."""

    def __init__(self, cell: Cell, objective: str, weights: ArrayLike | None) -> None:
        self.cell = cell
        self.by_rate = is_by_rate(objective)
        self.weights = _clean_weights(weights, cell)
        self.rounds = 0
        self._kernel = make_wmmse(cell, self.by_rate, self.weights)
        self._budget = self._kernel.control.budget
        self.is_uplink = np.arange(len(self.weights)) < cell.n_ul
        echo = np.mean(abs(cell.h_si) ** 2) * np.sum(abs(cell.precoder) ** 2) / cell.noise_bs
        self._weakest = _LOOSE_SI / max(echo, _LOOSE_SI)

    def can_serve(self, x: Real) -> Any:
        """(I + J,) which users have a weight, a budget and an antenna in their direction."""
        has_antenna = np.where(self.is_uplink, x.any(), not x.all())
        return has_antenna & (self.weights > 0) & (self._budget > 0)

    def shares(self, design: Design) -> Real:
        """(I + J,) each power over its budget; 0 for a user that has faded out."""
        share = design.power / np.where(self._budget > 0, self._budget, 1)
        return share * (share > _SILENT)

    def start(self, x: Real, shares: Real) -> Design:
        """Matched beams for the split x, with these shares of the budgets."""
        power = shares * self._budget * self.can_serve(x)
        return Design(x, self._kernel.h_dl.copy(), power)

    def race(self, designs: list[Design]) -> Design:
        """The best of some fresh starts. Most of the work goes to the most promising."""
        for heat, (retuning, rounds) in enumerate(_HEATS):
            designs = [self._improved(design, retuning, rounds) for design in designs]
            designs.sort(key=lambda design: design.cost)
            if heat < len(_HEATS) - 1:
                designs = designs[: 1 + len(designs) // _SURVIVORS]
        return designs[0]

    def polish(self, design: Design) -> Design:
        """Run a design until it settles."""
        return self._improved(design, 100, _POLISH_ROUNDS)

    def _improved(self, design: Design, retuning: int, rounds: int) -> Design:
        if design.cost == np.inf:
            zero_force(self._kernel, design.x, design.beams, design.power, self._loosest(design.x))
            self._retune(design, retuning)
        elif retuning and self._loosest(design.x) < 1:
            loosened = Design(design.x, design.beams.copy(), design.power.copy())
            self._retune(loosened, retuning)
            self._descend(loosened, 4)
            if loosened.cost < design.cost:
                loosened.history = [*design.history, np.array([loosened.cost])]
                design = loosened
        self._descend(design, rounds)
        return design

    def _loosest(self, x: Real) -> float:
        """The share of the SI power that retuning starts from. One way, there is no SI."""
        return self._weakest if 0 < x.sum() < len(x) else 1.0

    def _retune(self, d: Design, rounds: int) -> None:
        self.rounds += retune(
            self._kernel, d.x, d.beams, d.power, self._loosest(d.x), np.empty(rounds)
        )

    def _descend(self, d: Design, rounds: int) -> None:
        costs = np.empty(rounds + 1)
        done = descend(self._kernel, d.x, d.beams, d.power, 1.0, False, _TOLERANCE, costs)
        self.rounds += done
        d.cost = min(d.cost, costs[done])
        d.history.append(costs[: done + 1])

    def solution(self, design: Design, method: str) -> Solution:
        """The design as a cell and a split. Users that have faded out get no power at all."""
        n_ul = self.cell.n_ul
        beams = from_planes(design.beams, self.cell.n_antennas)
        power = design.power * (self.shares(design) > 0)
        # A hair under the budget, so that rounding cannot put the total over it.
        precoder = beams * np.sqrt(power[n_ul:] * (1 - 1e-13))
        cell = dataclasses.replace(self.cell, precoder=precoder, ul_power=power[:n_ul])
        return Solution.of(cell, design.x, method)

    def cost(self, solution: Solution) -> float:
        """Σ w·E, or minus the weighted sum rate."""
        mse = np.concatenate([solution.mse_ul, solution.mse_dl])
        return float(self.weights @ (np.log2(mse) if self.by_rate else mse))


def _clean_weights(weights: ArrayLike | None, cell: Cell) -> Real:
    n_users = cell.n_ul + cell.n_dl
    if weights is None:
        return np.ones(n_users)
    values = checks.real_array("weights", weights)
    if values.shape != (n_users,):
        raise ValueError(
            f"weights must have shape ({n_users},): {cell.n_ul} uplink users, then {cell.n_dl} "
            f"downlink users; got {values.shape}."
        )
    if (values < 0).any() or not values.any():
        raise ValueError("weights must not be negative, and one at least must be positive.")
    return values
