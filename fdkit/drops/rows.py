"""A sweep's work on one drop: a method makes a choice, and a row reports on it."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from fdkit.drops.columns import Columns
from fdkit.drops.entries import QUESTION, Entry
from fdkit.drops.steps import Step
from fdkit.solvers.models import problem_of
from fdkit.solvers.split import neighbours
from fdkit.support import calls
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import NoAllowedSplitError
from fdlib.metrics import saturates
from fdlib.solution import Solution

MEASURES = ("sum_se", "se_ul", "se_dl", "sum_mse", "jain")
COUNTS = ("n_rx", "n_served", "iterations", "capped_starts", "solver_seed")
EXTRAS = ("rx_input_dbm", "bound", "saturates", "length_of_x")
FIELDS = (*MEASURES, *COUNTS, *EXTRAS, "cost", "violation")
"""A row holds these, then the user's measures, then x, then each user's rate. It has NaN for a
field that does not apply, such as our rates to a model of the user's."""

Choice = dict[str, Any]
"""A split, any beams and powers that came with it, and the work that it took."""


def step_of(entry: Entry, columns: Columns) -> Step:
    """The label is no part of the work, so a renamed method finds its rows in the cache."""
    question = calls.only(QUESTION, entry.options)
    question |= {} if entry.beams is None else {"beams": entry.beams}
    return Step(
        f"Method {entry.label!r}",
        functools.partial(_choose, replace(entry, label=""), bool(columns.judges)),
        functools.partial(_row, columns),
        functools.partial(_nearby_ranks, question),
    )


def _choose(entry: Entry, is_judged: bool, given: Any, seed: int, _: int) -> Choice:
    is_cell = isinstance(given, Cell)
    try:
        found, is_forbidden = entry(given.estimate() if is_cell else given, seed), False
    except NoAllowedSplitError as error:
        if is_cell and not is_judged:  # no column would show it
            raise
        found = problem_of(given, beams=entry.beams).adopted(error.solution, entry.label)
        is_forbidden = True
    choice = {"x": found.x, "is_forbidden": is_forbidden, "iterations": found.iterations}
    choice |= {"solver_seed": seed, "bound": np.nan if found.bound is None else found.bound}
    if not is_cell:
        return choice
    sent = {name: getattr(found.cell, name) for name in ("precoder", "ul_power")}
    choice["design"] = {k: v for k, v in sent.items() if not np.array_equal(v, getattr(given, k))}
    choice["capped_starts"] = found.capped_starts
    return choice | ({} if given.known is None else {"bound": np.nan})


def _designed(given: Any, choice: Choice) -> Any:
    return given.impaired(**choice["design"]) if choice.get("design") else given


def _row(columns: Columns, given: Any, choice: Choice) -> Real:
    """The choice, scored on the true cell or by the model."""
    x = choice["x"]
    if isinstance(given, Cell):
        solution = Solution.of(_designed(given, choice), x, "")
        found = {name: getattr(solution, name) for name in (*MEASURES, "n_rx", "n_served")}
        found["rx_input_dbm"] = solution.rx_input_dbm
        found["saturates"] = saturates(given, solution.rx_input_dbm)
        found |= {name: judge.of(solution) for name, judge in columns.judges.items()}
        rest = [*columns.of_a_cell(solution), *x, *solution.user_se]
    else:
        problem = problem_of(given, objective=columns.objective, violation=columns.violation)
        scored: Any = problem.solution(x, "")
        found = {"cost": scored.cost}
        found |= {"violation": scored.violation} if problem.question.violation else {}
        rest = [*columns.of_a_model(scored), *x]
    if choice["is_forbidden"] and not found.get("violation"):  # by the method's own cost
        found["cost" if "cost" in found else "violation"] = np.inf
    found |= choice | {"length_of_x": len(x)}
    return np.array([*(found.get(name, np.nan) for name in FIELDS), *rest], dtype=float)


def _nearby_ranks(question: dict[str, Any], given: Any, choice: Choice) -> Any:
    """Those of the choice and of each single flip. If any has changed, the choice may have too."""
    if isinstance(given, Cell) and not any(map(callable, question.values())):
        return None
    problem = problem_of(given if question.get("beams") else _designed(given, choice), **question)
    return problem.ranks([choice["x"], *neighbours(choice["x"], problem.n_modes)])
