"""A system model of the user's own, in place of a cell.

It is any object with a `size` and a method `cost(x)`. It may also have `violation(x)`, and
`n_modes`, so that each of the `size` entries of x runs from 0 to `n_modes` − 1.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.compiled import engine
from fdkit.solvers.problem import Problem
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.checks import Ints
from fdlib.costs.cost import Question
from fdlib.summaries import Summarised, listed

MAX_MODES, MAX_NEIGHBOURS = 256, 2048  # a search looks at size·(n_modes − 1) choices in each step


@dataclass(frozen=True, eq=False, repr=False)
class ModelSolution(Summarised):
    """A choice `x` for a `model`, with its `cost` and `violation`. The rest is as in `Solution`."""

    x: Ints
    model: Any
    cost: float
    violation: float
    method: str
    iterations: int = 0
    bound: float | None = None
    optimal: bool = False
    examined: int = 0

    def _summary(self) -> dict[str, str]:
        x = f"{listed(self.x, limit=64)} (of {getattr(self.model, 'n_modes', 2)} modes)"
        rows = {"method": self.method, "x": x, "cost": f"{self.cost:.6g}"}
        return rows | ({"violation": f"{self.violation:.6g}"} if self.violation else {})


class ModelProblem(Problem):
    """The `Problem` of a model. It has no cell, and no kernel knows it."""

    word, is_own_question, most_enumerated = None, True, 2**24

    def __init__(self, model: Any) -> None:
        name = type(model).__name__
        if not callable(model.cost):
            raise ValueError(f"{name}.cost must be a method of x, got {model.cost!r}.")
        if not hasattr(model, "size"):
            raise ValueError(f"{name} needs a size, which is the number of entries in x.")
        self.n_modes = checks.integer(f"{name}.n_modes", getattr(model, "n_modes", 2), 2, MAX_MODES)
        most = MAX_NEIGHBOURS // (self.n_modes - 1)
        self.size = checks.integer(f"{name}.size", model.size, 1, most)
        self.seen, self.objective, self.beams = model, model.cost, None
        self.question = Question(model.cost, getattr(model, "violation", None))
        self.engine = engine.current()

    def require_a_cell(self, method: str) -> None:
        raise ValueError(
            f"{method} needs a Cell, and cannot solve a model of your own. Use 'exhaustive', "
            "'search', 'greedy', 'random' or 'cross-entropy'."
        )

    def ranks(self, splits: ArrayLike) -> Any:
        choices = np.array(splits, dtype=np.int64)
        choices.flags.writeable = False  # a cost must not change what it scores
        return self.question.ranks(choices)

    def solution(self, x: ArrayLike, method: str, **work: Any) -> Any:
        entries = checks.real_array("x", x)
        if entries.shape != (self.size,):
            raise ValueError(f"x must have shape ({self.size},), the size, got {entries.shape}.")
        for mode in entries[~np.isin(entries, range(self.n_modes))]:
            raise ValueError(f"x holds {mode:g}, but the modes run from 0 to {self.n_modes - 1}.")
        (rank,) = self.ranks(entries[None])
        violation, cost = (rank.real, rank.imag) if self.question.violation else (0.0, rank)
        choice = entries.astype(np.int64)
        return ModelSolution(choice, self.seen, float(cost), float(violation), method, **work)

    def adopted(self, result: Any, method: str) -> Any:
        if result is None:
            raise ValueError("The function returned None; it must return a choice x.")
        if isinstance(result, ModelSolution):
            return self.solution(result.x, method, iterations=result.iterations)
        return self.solution(result, method)

    def answer(self, solution: Any) -> Any:
        return self.question.allowed(solution)

    def proven(self, solution: Any) -> Any:
        return dataclasses.replace(solution, optimal=True, bound=solution.cost)


def is_model(value: Any) -> bool:
    """Whether it has a cost of its own."""
    return hasattr(value, "cost") and not isinstance(value, type)


def problem_of(given: Any, default: str = "mse", **question: Any) -> Problem:
    """That of a cell with its objective, beams and violation, or that of a model."""
    question = {name: value for name, value in question.items() if value is not None}
    if isinstance(given, Cell) or not is_model(given):
        check_cell(given)
        return Problem(given, question.pop("objective", default), **question)
    for name in question:
        raise ValueError(f"{name} has no effect on a model, whose own methods score each x.")
    return ModelProblem(given)
