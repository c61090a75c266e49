"""The columns by which a sweep's methods are judged: their roles, cost, measures and time."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fdkit.support import calls
from fdlib.costs.cost import Cost, Objective, Quantity, Violation, vectorized
from fdlib.solution import Solution

WORK = ("iterations", "seconds")
"""The columns of a sweep that say how much work a method did."""

ROLES = ("is_optimum", "is_baseline", "rounds_to_nearest")
"""The columns that say what a method is, whatever its label. Each is a property of `Entry`."""

OPTIMUM, THRESHOLD = "exhaustive", "rlx-prox, threshold"
BASELINES = ("rlx-prox", THRESHOLD, "split")
"""The labels that give a method its role, whatever it runs."""


def labels_with(table: Any, role: str) -> list[str]:
    """The methods of a table that have one of the `ROLES`, by that column or by their label."""
    has_it = table["method"].isin({"is_optimum": [OPTIMUM], "is_baseline": BASELINES}.get(role, []))
    if role in table:
        has_it |= table[role].isin([True])  # it is blank in rows that no sweep made
    return list(table["method"][has_it].unique())


def judged_by(table: Any) -> str:
    """The column by which scores and verdicts compare the methods of a sweep's table."""
    return "cost" if "cost" in table else "sum_mse"


@dataclass(frozen=True)
class Columns:
    """What `sweep` was given as `objective`, `violation` and `measures`."""

    objective: Objective | None = None
    violation: Callable[[Any], Any] | None = None
    measures: dict[str, Callable[[Any], Any]] = field(default_factory=dict)

    @classmethod
    def checked(cls, objective: Any, violation: Any, measures: Any, taken: set[str]) -> "Columns":
        """Refuse a bad argument, or a measure whose name is `taken` by another column."""
        if objective is not None:
            Cost(objective)
        if violation is not None:
            Violation(violation)
        measures = {} if measures is None else measures
        if not isinstance(measures, Mapping):
            raise ValueError("measures must map names to functions, as in {'least': least_rate}.")
        for name, function in measures.items():
            if not (isinstance(name, str) and callable(function)):
                raise ValueError(
                    f"measures must map names to functions, got {name!r}: {function!r}."
                )
            if name in taken:
                raise ValueError(
                    f"Rename the measure {name!r}, since we use that name for a column."
                )
        return cls(objective, violation, dict(measures))

    @property
    def judges(self) -> dict[str, Quantity]:
        """The columns that say whether a split is allowed, as far as there are any."""
        cost = {} if self.objective is None else {"cost": Cost(self.objective)}
        return cost | ({} if self.violation is None else {"violation": Violation(self.violation)})

    def at(self, values: Mapping[str, Any]) -> "Columns":
        """With each function given those values of a point that it names."""
        measures = {name: given(one, values) for name, one in self.measures.items()}
        return Columns(given(self.objective, values), given(self.violation, values), measures)

    def of_a_cell(self, solution: Solution) -> list[float]:
        """The measures of one row."""
        return [Quantity(one, repr(name)).of(solution) for name, one in self.measures.items()]

    def of_a_model(self, solution: Any) -> list[float]:
        """The same for a model, which each measure gets together with x."""
        for name, one in self.measures.items():
            if len(calls.parameters(one)) == 1:
                raise ValueError(f"With a model, the measure {name!r} must take (model, x).")
        bound = {
            name: functools.partial(one, solution.model) for name, one in self.measures.items()
        }
        return [Quantity(one, repr(name)).of(solution) for name, one in bound.items()]


def named_by(function: Any) -> set[str]:
    """The keywords of a cost or its like. A word such as "rate" has none."""
    return calls.named_by(function, after=1) if callable(function) else set()


def given(function: Any, values: Mapping[str, Any]) -> Any:
    """A cost or its like, with those values that it names."""
    if not (keywords := calls.only(named_by(function), values)):
        return function
    if isinstance(function, vectorized):
        return vectorized(functools.partial(function.function, **keywords))
    return functools.partial(function, **keywords)
