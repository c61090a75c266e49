"""Designs for a user's cost. The kernels descend its `Worth`, and the cost ranks the ends."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdkit.solvers.climb import Search, best_design
from fdkit.solvers.design import Design, Designer
from fdkit.solvers.problem import Problem
from fdkit.solvers.split import first_receive
from fdkit.solvers.trimming import trimmed
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import worth
from fdlib.costs.cost import Question
from fdlib.solution import Solution

_AFTER_A_RACE, _ROUNDS_AFTER_A_RACE = (1.0, 1.0), 40
_POLISH_ROUNDS = 300  # at each sharpness
_BACK_OFFS = 10 ** (-np.arange(0.5, 60, 0.5) / 10)


class CostDesigner(Designer):
    """All designs in a race descend the last winner's worths.

    A design's `cost` is its violation + j·cost, as in `Question.ranks`.
    """

    def __init__(self, problem: Problem) -> None:
        cell, x, self.question = problem.cell, first_receive(problem.size), problem.question
        checks.integer("The number of users", cell.n_ul + cell.n_dl, 1)
        worth.check_followable(self.question, cell, x)
        fair = Designer(cell.impaired(max_se=None), "fair", None)  # the worths hold any ceiling
        super().__init__(fair.cell, "rate", None, n_steps=worth.N_STEPS)
        self.cell = cell
        self._opening = fair.race([fair.start(x, np.ones(len(fair.weights)))])
        self._favour_nobody()

    def _favour_nobody(self) -> None:
        rates = self._rates(self._opening)
        self._follow(self._opening, np.full(len(rates), rates.mean()), 1.0)

    def _rates(self, design: Design) -> Real:
        return -np.log2(self.errors(design))

    def _follow(self, design: Design, rates: Real, sharpness: float) -> None:
        """Have the kernels descend the cost as it is near this design and these rates."""
        cell = self.designed_cell(design)
        if worths := worth.worth_near(self.question, cell, design.x, rates, sharpness):
            self.set_worth(worths)

    def _descend(self, design: Design, rounds: int) -> None:
        super()._descend(design, rounds)
        batch = worth.batch_at(self.designed_cell(design), design.x, self.errors(design)[None])
        violation = self.question.violation(batch)[0] if self.question.violation else 0.0
        cost, loss = self.question.cost(batch)[0], design.history[-1][-1]
        # Among designs that are not allowed, the worths' loss says which comes nearer.
        rank = (violation + loss * (cost == np.inf), loss if violation else cost)
        design.cost, design.history[-1] = (
            np.complex128(complex(*rank)),
            np.array([complex(0, cost)]),
        )

    def race(self, designs: list[Design]) -> Design:
        return self._refitted(super().race(designs), _AFTER_A_RACE, _ROUNDS_AFTER_A_RACE)

    def polish(self, design: Design, rounds: int = _POLISH_ROUNDS) -> Design:
        design = self._refitted(design, worth.SHARPNESSES, rounds)
        self._favour_nobody()
        return design

    def _refitted(self, design: Design, sharpnesses: tuple[float, ...], rounds: int) -> Design:
        """The best that is met if the worths are found anew before each descent."""
        best = design
        for sharpness in sharpnesses:
            beams, power, history = design.beams.copy(), design.power.copy(), [*design.history]
            design = Design(design.x, beams, power, design.cost, history)
            self._follow(design, self._rates(design), sharpness)
            self._descend(design, rounds)
            best = min(best, design, key=lambda one: one.cost)
        return best

    def cost(self, solution: Solution) -> Any:
        return self.question.rank_of(solution)


def best_for_a_cost(problem: Problem, search: Search) -> tuple[Design, Solution, int]:
    """The best design that `search` finds, its solution, and the rounds that it took.

    The design for the sum rate competes too, and so does each with all powers turned down alike.
    """
    designer, by_rate = CostDesigner(problem), Designer(problem.cell, "rate", None)
    design, solution = best_design(designer, search)
    _, fastest = best_design(by_rate, search)
    lean = Solution.of(trimmed(solution.cell, design.x), design.x, "")
    others = (_turned_down(one, problem.question) for one in (solution, fastest))
    best = min(itertools.chain([lean], *others), key=designer.cost)
    history = [*design.history, np.array([complex(0, problem.question.cost.of(best))])]
    return dataclasses.replace(design, history=history), best, designer.rounds + by_rate.rounds


def _turned_down(solution: Solution, question: Question) -> Iterator[Solution]:
    """Less power only lowers the rates, so it is tried only if the question puts a price on it."""
    yield solution
    errors = np.concatenate([solution.mse_ul, solution.mse_dl])[None]
    ends = (_quieter(solution.cell, share) for share in (1, _BACK_OFFS[-1]))
    if len({question.ranks(worth.batch_at(cell, solution.x, errors))[0] for cell in ends}) > 1:
        yield from (Solution.of(_quieter(solution.cell, s), solution.x, "") for s in _BACK_OFFS)


def _quieter(cell: Cell, share: float) -> Cell:
    return cell.impaired(precoder=share**0.5 * cell.precoder, ul_power=share * cell.ul_power)
