"""A sweep's work on one drop: a method makes a choice, and a row reports on it."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from fdkit.drops.columns import Columns
from fdkit.drops.entries import Entry
from fdkit.drops.steps import Step
from fdkit.solvers.problem import Problem
from fdkit.support import calls
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real
from fdlib.costs import NoAllowedSplitError
from fdlib.metrics import saturates
from fdlib.solution import Solution

MEASURES = ("sum_se", "se_ul", "se_dl", "sum_mse", "jain")
COUNTS = ("n_rx", "n_served", "iterations", "capped_starts", "solver_seed")
EXTRAS = ("rx_input_dbm", "bound", "saturates", "n_antennas")
FIELDS = MEASURES + COUNTS + EXTRAS
"""A row holds these, then the sweep's `Columns`, then the split, then each user's rate."""

Choice = dict[str, Any]
"""A split, any beams and powers that came with it, and the work that it took."""


def step_of(entry: Entry, columns: Columns) -> Step:
    """The label is no part of the work, so a renamed method finds its rows in the cache."""
    question = calls.only({"objective", "beams", "violation"}, entry.options)
    question |= {} if entry.beams is None else {"beams": entry.beams}
    is_steered = any(map(callable, question.values()))
    return Step(
        f"Method {entry.label!r}",
        functools.partial(_choose, replace(entry, label=""), bool(columns.judges)),
        functools.partial(_row, columns),
        functools.partial(_nearby_ranks, question) if is_steered else None,
    )


def _choose(entry: Entry, is_judged: bool, cell: Cell, seed: int, _: int) -> Choice:
    check_cell(cell)
    try:
        solution, is_forbidden = entry(cell.estimate(), seed), False
    except NoAllowedSplitError as error:
        if not is_judged:  # no column would show it
            raise
        solution = Problem(cell, beams=entry.beams).adopted(error.solution, entry.label)
        is_forbidden = True
    beams = {name: getattr(solution.cell, name) for name in ("precoder", "ul_power")}
    return {
        "x": solution.x,
        "design": {k: v for k, v in beams.items() if not np.array_equal(v, getattr(cell, k))},
        "is_forbidden": is_forbidden,
        "iterations": solution.iterations,
        "capped_starts": solution.capped_starts,
        "solver_seed": seed,
        "bound": np.nan if solution.bound is None or cell.known is not None else solution.bound,
    }


def _designed(cell: Cell, choice: Choice) -> Cell:
    return cell.impaired(**choice["design"]) if choice["design"] else cell


def _row(columns: Columns, cell: Cell, choice: Choice) -> Real:
    """The choice, scored on the true cell."""
    solution = Solution.of(_designed(cell, choice), choice["x"], "")
    others = choice | {"saturates": saturates(cell, solution.rx_input_dbm)}
    others["n_antennas"] = cell.n_antennas
    head = [others[name] if name in others else getattr(solution, name) for name in FIELDS]
    own = columns.values(solution, choice["is_forbidden"])
    return np.array([*head, *own, *solution.x, *solution.user_se], dtype=float)


def _nearby_ranks(question: dict[str, Any], cell: Cell, choice: Choice) -> Any:
    """Those of the split and of each single flip. If any has changed, the split may have too."""
    x, cell = choice["x"], cell if question.get("beams") else _designed(cell, choice)
    return Problem(cell, **question).ranks(np.vstack([x, abs(x - np.eye(len(x)))]))
