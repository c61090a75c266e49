"""What is solved. A method gets a `Problem`, and asks nothing else."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.compiled import engine
from fdkit.solvers import many
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real
from fdlib.costs.batch import Measure
from fdlib.costs.cost import Cost, Objective
from fdlib.metrics import warn_of_saturation
from fdlib.solution import Solution

_ROUNDING = 1e-6  # of a budget; a design may be made in single precision


class Problem:
    """A cell, and what is to be least in it.

    Attributes:
        truth: the cell as it was given.
        cell: what a method may know of it, which is the estimate if there is one.
        size: the number of antennas.
        cost: the `objective`, as a function of a batch of splits.
        engine: which parts run compiled.
        word: "mse" or "rate" if that is the objective just as we wrote it, so that the kernels and
            bounds that know it may stand in. Otherwise None.
    """

    def __init__(self, cell: Cell, objective: Objective = "mse") -> None:
        check_cell(cell)
        self.truth, self.cell, self.size = cell, cell.estimate(), cell.n_antennas
        self.objective, self.cost, self.engine = objective, Cost(objective), engine.current()
        is_ours = objective in ("mse", "rate") and not self.engine.edits_of("model")
        self.word = str(objective) if is_ours else None

    @cached_property
    def is_compiled(self) -> bool:
        """Whether a kernel scores the splits."""
        return many.is_compiled(self.cell, self.engine)

    @cached_property
    def _measure(self) -> Measure:
        return many.measuring(self.cell, self.is_compiled)

    def ranks(self, splits: ArrayLike) -> Real:
        """(N,) for (N, M) splits, values of which the least is the best. Here they are costs."""
        return self.cost(self._measure(np.array(splits, dtype=np.int64)))

    def solution(self, x: ArrayLike, method: str, **work: Any) -> Solution:
        """That of a split, on the channels that the method has seen."""
        return Solution.of(self.cell, x, method, **work)

    def adopted(self, result: Any, method: str) -> Solution:
        """That of what a user's function returned. Only its split, beams and powers count."""
        if result is None:
            raise ValueError("The function returned None; it must return a split x or a Solution.")
        if not isinstance(result, Solution):
            return self.solution(result, method)
        work = {"iterations": result.iterations, "capped_starts": result.capped_starts}
        if result.cell == self.cell:
            return self.solution(result.x, method, bound=result.bound, **work)
        designed = self.cell.impaired(precoder=result.cell.precoder, ul_power=result.cell.ul_power)
        solution = Solution.of(designed, result.x, method, **work)
        self._check_budgets(solution)
        return solution

    def _check_budgets(self, solution: Solution) -> None:
        sent = np.sum(abs(solution.cell.precoder[solution.x == 0]) ** 2)
        if sent > (budget := np.sum(abs(self.cell.precoder) ** 2)) * (1 + _ROUNDING):
            raise ValueError(f"Its beams send {sent:.4g} W, but the cell allows {budget:.4g} W.")
        powers, budgets = solution.cell.ul_power, self.cell.ul_power
        for user in np.flatnonzero(powers > budgets * (1 + _ROUNDING)):
            raise ValueError(
                f"Its uplink user {user} sends {powers[user]:.4g} W, but the cell allows "
                f"{budgets[user]:.4g} W."
            )

    def answer(self, solution: Solution) -> Solution:
        """A method's solution, scored on the true channels. Raises if the cost forbids it."""
        if callable(self.objective):
            self.cost.allowed(solution)
        solution = solution.scored_on(self.truth)
        warn_of_saturation(self.truth, solution.rx_input_dbm)
        return solution

    def proven(self, solution: Solution) -> Solution:
        """The solution, marked as the optimum. For the rate, its `bound` is a rate."""
        least = self.cost.of(solution)
        bound = -least if self.objective == "rate" else least
        return dataclasses.replace(solution, optimal=True, bound=bound)
