"""The solution of a method that designs beams and powers, for one of our words or for any cost."""

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from fdkit.solvers.climb import Search, best_design
from fdkit.solvers.cost_design import best_for_a_cost
from fdkit.solvers.design import Designer
from fdkit.solvers.problem import Problem
from fdlib.solution import Solution


def best_solution(
    problem: Problem, weights: ArrayLike | None, search: Search, method: str, trace: bool
) -> Solution:
    """That of the best design that `search` finds."""
    problem.require_a_cell(repr(method))
    problem.engine.require_our_design(repr(method))
    if not problem.is_own_question:
        designer = Designer(problem.cell, problem.objective, weights)
        (design, solution), rounds = best_design(designer, search), designer.rounds
    elif weights is None:
        design, solution, rounds = best_for_a_cost(problem, search)
    else:
        raise ValueError("weights do not go with a cost or a violation. Put them in your cost.")
    table = None
    if trace:
        import pandas as pd

        ranks = np.concatenate(design.history)
        costs = ranks.imag if problem.is_own_question else ranks
        objective = -costs if problem.objective in ("rate", "fair") else costs
        table = pd.DataFrame({"iteration": range(len(costs)), "objective": objective})
    return dataclasses.replace(solution, method=method, iterations=rounds, trace=table)
