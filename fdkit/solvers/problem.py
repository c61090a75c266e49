"""What is solved. A method gets a `Problem`, and asks nothing else."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.compiled import engine
from fdkit.solvers import many
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.costs.batch import Measure
from fdlib.costs.beams import BUDGET_ROUNDING, Beams, budget_of, check_beams, with_beams
from fdlib.costs.cost import Objective, Question
from fdlib.metrics import warn_of_saturation
from fdlib.paper.enumeration import MAX_ENUMERATED
from fdlib.solution import Solution


class Problem:
    """A cell, what is to be least in it, and how the beams follow the split.

    Attributes:
        truth: the cell as it was given.
        cell: what a method may know of it, which is the estimate if there is one.
        seen: what a user's method gets, which here is that cell.
        size, n_modes: the number of entries in x, and how many values each can take.
        question: the `objective` and the violation, as functions of a batch of splits.
        engine: which parts run compiled.
        word: "mse" or "rate" if that is the whole problem, just as we wrote it, so that the kernels
            and bounds that know it may stand in. Otherwise None.
    """

    n_modes = 2

    def __init__(
        self,
        cell: Cell,
        objective: Objective = "mse",
        beams: Beams | None = None,
        violation: Callable[[Any], Any] | None = None,
    ) -> None:
        check_cell(cell)
        self.truth, self.cell, self.size = cell, cell.estimate(), cell.n_antennas
        self.objective, self.beams, self.engine = objective, beams, engine.current()
        self.seen: Any = self.cell
        self.question = Question(objective, violation)
        check_beams(beams)
        self.is_own_question = callable(objective) or violation is not None
        is_as_written = not (self.is_own_question or beams or self.engine.edits_of("model"))
        self.word = str(objective) if is_as_written and objective != "fair" else None

    @cached_property
    def _is_compiled(self) -> bool:
        return many.is_compiled(self.cell, self.beams, self.engine)

    @cached_property
    def most_enumerated(self) -> int:
        """How many splits may be scored one by one."""
        return 2 ** (24 if self._is_compiled else MAX_ENUMERATED)

    @cached_property
    def _measure(self) -> Measure:
        return many.measuring(self.cell, self.beams, self._is_compiled)

    def require_a_cell(self, method: str) -> None:
        """For a method that needs more than the `ranks` of splits."""

    def checked_n_rx(self, n_rx: int | None) -> int | None:
        """The option that fixes the number of ones in x."""
        if n_rx is not None and self.n_modes > 2:
            raise ValueError("n_rx needs two modes. Count the modes in the model's violation.")
        return None if n_rx is None else checks.integer("n_rx", n_rx, 0, self.size)

    def ranks(self, splits: ArrayLike) -> Any:
        """(N,) for (N, M) splits, values of which the least is the best."""
        return self.question.ranks(self._measure(np.array(splits, dtype=np.int64)))

    def solution(self, x: ArrayLike, method: str, **work: Any) -> Solution:
        """That of a split with its beams, on the channels that the method has seen."""
        return Solution.of(self._for_the_split(self.cell, x), x, method, **work)

    def _for_the_split(self, cell: Cell, x: ArrayLike) -> Cell:
        if self.beams is None:
            return cell
        return with_beams(cell, checks.assignment("x", x, self.size, binary=True), self.beams)

    def adopted(self, result: Any, method: str) -> Solution:
        """That of what a user's function returned. Only its split, beams and powers count."""
        if result is None:
            raise ValueError("The function returned None; it must return a split x or a Solution.")
        if not isinstance(result, Solution):
            return self.solution(result, method)
        work = {"iterations": result.iterations, "capped_starts": result.capped_starts}
        if result.cell == self.cell:
            proof = {} if self.beams else {"bound": result.bound, "optimal": result.optimal}
            return self.solution(result.x, method, **proof, **work)
        designed = self.cell.impaired(precoder=result.cell.precoder, ul_power=result.cell.ul_power)
        if np.array_equal(designed.precoder, self.cell.precoder):
            designed = self._for_the_split(designed, result.x)
        solution = Solution.of(designed, result.x, method, **work)
        self._check_budgets(solution)
        return solution

    def _check_budgets(self, solution: Solution) -> None:
        sent, budget = solution.dl_power.sum(), budget_of(self.cell)
        if sent > budget * (1 + BUDGET_ROUNDING):
            raise ValueError(f"Its beams send {sent:.4g} W, but the cell allows {budget:.4g} W.")
        powers, budgets = solution.cell.ul_power, self.cell.ul_power
        for user in np.flatnonzero(powers > budgets * (1 + BUDGET_ROUNDING)):
            raise ValueError(
                f"Its uplink user {user} sends {powers[user]:.4g} W, but the cell allows "
                f"{budgets[user]:.4g} W."
            )

    def answer(self, solution: Solution) -> Solution:
        """A method's solution, scored on the true channels. Raises if it is not allowed."""
        if self.is_own_question:
            self.question.allowed(solution)
        solution = solution.scored_on(self.truth)
        warn_of_saturation(self.truth, solution.rx_input_dbm)
        return solution

    def proven(self, solution: Solution) -> Solution:
        """The solution, marked as the optimum. For the rate, its `bound` is a rate."""
        least = self.question.cost.of(solution)
        bound = -least if self.objective == "rate" else least
        return dataclasses.replace(solution, optimal=True, bound=bound)
