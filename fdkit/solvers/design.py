"""Beam and power designs for given splits, and races between them."""

import dataclasses
import functools
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit import kernels
from fdkit.compiled import accelerator, engine
from fdkit.solvers.split import is_two_way
from fdkit.solvers.trimming import trimmed
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.solution import Solution

_HEATS = ((4, 6), (0, 20), (24, 60))  # rounds of retuning and of descent in each heat of a race
_SURVIVORS = 5  # one in this many goes on to the next heat
_POLISH_ROUNDS = 20_000
_TOLERANCE = 1e-8
_TOLERANCE_UNDER_A_CEILING = 1e-5  # the rounded cost keeps falling long after the true one stops
_SHARPER, _SHARPER_ROUNDS = (12.0, 40.0), 300
_LOOSE_SI = 10.0  # self-interference over noise at which beams and filters still move freely
_SILENT = 1e-9  # of the budget; a thousand times the floor that a fading user keeps
OBJECTIVES = ("mse", "rate", "fair")


@dataclass(eq=False)
class Design:
    """A split, unit-norm beams (planes) and I + J powers, uplink first, with their cost."""

    x: Real
    beams: Real
    power: Real
    cost: Any = np.inf
    history: list[Real] = field(default_factory=list)


class Designer:
    """Makes and improves designs for one cell, objective and set of weights."""

    def __init__(
        self, cell: Cell, objective: Any, weights: ArrayLike | None, n_steps: int = 0
    ) -> None:
        self.cell = cell
        self.objective = checks.choice("objective", objective, OBJECTIVES)
        self.weights = _clean_weights(weights, cell)
        self.rounds = 0
        load()
        self._kernel = kernels.wmmse.make_wmmse(cell, objective, self.weights, n_steps)
        self._budget = self._kernel.control.budget
        self._has_ceiling = self._kernel.control.least_mse > 0
        self._tolerance = _TOLERANCE_UNDER_A_CEILING if self._has_ceiling else _TOLERANCE
        self._is_wanted = (self.weights > 0) & (self._budget > 0)
        self.is_uplink = np.arange(len(self.weights)) < cell.n_ul
        echo = np.mean(abs(cell.h_si) ** 2) * np.sum(abs(cell.precoder) ** 2) / cell.noise_bs
        if cell.cancels_digitally:  # only the echo's distortion is left to null
            echo *= cell.kappa + cell.beta
        self._weakest = _LOOSE_SI / max(echo, _LOOSE_SI)

    def can_serve(self, x: Real) -> Any:
        """(I + J,) which users have a weight, a budget and an antenna in their direction."""
        n_rx = np.count_nonzero(x)
        return np.where(self.is_uplink, n_rx > 0, n_rx < len(x)) & self._is_wanted

    def shares(self, design: Design) -> Real:
        """(I + J,) each power over its budget; 0 for a user that has faded out."""
        share = design.power / np.where(self._budget > 0, self._budget, 1)
        return share * (share > _SILENT)

    def start(self, x: Real, shares: Real) -> Design:
        """Matched beams for the split x, with these shares of the budgets."""
        power = shares * self._budget * self.can_serve(x)
        x = np.ascontiguousarray(x, dtype=float)  # the kernels check no types
        return Design(x, self._kernel.h_dl.copy(), power)

    def race(self, designs: list[Design]) -> Design:
        """The best of some fresh starts. Most of the work goes to the most promising."""
        for heat, (retuning, rounds) in enumerate(_HEATS):
            designs = [self._improved(design, retuning, rounds) for design in designs]
            designs.sort(key=lambda design: design.cost)
            if heat < len(_HEATS) - 1:
                designs = designs[: 1 + len(designs) // _SURVIVORS]
        return designs[0]

    def without_the_ceiling(self) -> "Designer | None":
        """One for the same cell and an ideal radio, or None if this one is that already."""
        if not self._has_ceiling:
            return None
        return type(self)(self.cell.impaired(max_se=None), self.objective, self.weights)

    def adopt(self, design: Design) -> Design:
        """A copy of another designer's design, with its cost for this one."""
        copy = Design(design.x, design.beams.copy(), design.power.copy())
        self._descend(copy, 0)
        return copy

    def sketch(self, x: Real, rounds: int) -> float:
        """The cost of a quick design with every user on, for ranking splits."""
        return self._improved(self.start(x, np.ones(len(self.weights))), 4, rounds).cost

    def polish(self, design: Design, rounds: int = _POLISH_ROUNDS) -> Design:
        """Run a design until it settles."""
        design = self._improved(design, min(rounds // 4, 100), rounds)
        if self._has_ceiling:
            return self._sharpened(design, min(rounds, _SHARPER_ROUNDS))
        return design

    def _sharpened(self, design: Design, rounds: int) -> Design:
        """Go on with ever less rounding of the ceiling's corner, which leaves users below it."""
        sharpness = self._kernel.control.sharpness
        for value in _SHARPER:
            sharpness[0], design.cost = value, np.inf  # each sharpness has a cost of its own
            self._descend(design, rounds)
        sharpness[0] = kernels.powers.SHARPNESS
        return design

    def _improved(self, design: Design, retuning: int, rounds: int) -> Design:
        if design.cost == np.inf:
            state = design.x, design.beams, design.power
            _kernels().zero_force(self._kernel, *state, self._loosest(design.x))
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
        return self._weakest if is_two_way(x) else 1.0

    def _retune(self, d: Design, rounds: int) -> None:
        self.rounds += _kernels().retune(
            self._kernel, d.x, d.beams, d.power, self._loosest(d.x), np.empty(rounds)
        )

    def _descend(self, d: Design, rounds: int) -> None:
        costs = np.empty(rounds + 1)
        state = d.x, d.beams, d.power
        done = _kernels().descend(self._kernel, *state, 1.0, False, self._tolerance, costs)
        self.rounds += done
        d.cost = min(d.cost, costs[done])
        d.history.append(costs[: done + 1])

    def set_worth(self, worth: Any) -> None:
        kernels.powers.set_worth(self._kernel.control, worth)

    def errors(self, design: Design) -> Real:
        """(I + J,) the users' MSEs, as the kernels find them."""
        state, control = (design.x, design.beams, design.power), self._kernel.control
        _kernels().descend(self._kernel, *state, 1.0, False, 0.0, np.empty(1))
        power = design.power * (self.shares(design) > 0)
        return 1 / (1 + control.signal * power / (control.noise + control.crosstalk @ power))

    def designed_cell(self, design: Design) -> Cell:
        """The cell with these beams and powers. Users that have faded out get no power at all."""
        n_ul = self.cell.n_ul
        beams = kernels.planes.from_planes(design.beams, self.cell.n_antennas)
        power = design.power * (self.shares(design) > 0)
        # A hair under the budget, so that rounding cannot put the total over it.
        precoder = beams * np.sqrt(power[n_ul:] * (1 - 1e-13))
        return dataclasses.replace(self.cell, precoder=precoder, ul_power=power[:n_ul])

    def solution(self, design: Design, method: str) -> Solution:
        """The design as a cell and a split."""
        cell = self.designed_cell(design)
        return Solution.of(trimmed(cell, design.x) if self._has_ceiling else cell, design.x, method)

    def cost(self, solution: Solution) -> float:
        """Σ w·E by MSE, −Σ w·SE by rate, or −Σ w·ln SE to be fair."""
        mse = np.concatenate([solution.mse_ul, solution.mse_dl])
        if self.objective == "fair":
            return float(-self.weights @ np.log(solution.user_se + kernels.powers.LEAST_RATE))
        if self._has_ceiling:
            return float(-self.weights @ solution.user_se)
        return float(self.weights @ (mse if self.objective == "mse" else np.log2(mse)))


def prepare(caller: str) -> None:
    """For a `caller` that designs without `solve`: refuse or compile before its workers start."""
    engine.current().require_our_design(caller)
    load()


def load() -> None:
    """Have the kernels ready."""
    accelerator.load("beam design", lambda _: _kernels())


@functools.cache
def _kernels() -> SimpleNamespace:
    """A race calls them so often that finding their arguments' types would take a sixth of it."""
    kernel = kernels.wmmse.make_wmmse(accelerator.TINY, "rate", np.ones(2))
    state = kernel, np.array([1.0, 0.0]), kernel.h_dl.copy(), np.ones(2), 1.0
    fixed, descent = kernels.jit.for_these_types, kernels.descent
    return SimpleNamespace(
        zero_force=fixed(descent.zero_force, *state),
        retune=fixed(descent.retune, *state, np.empty(1)),
        descend=fixed(descent.descend, *state, False, 0.0, np.empty(1)),
    )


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
