"""The columns by which a sweep's methods are judged: their roles, cost, measures and time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fdlib.costs.cost import Cost, Objective, Quantity, Violation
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
            if name in {*taken, "cost", "violation", "seconds"}:
                raise ValueError(
                    f"Rename the measure {name!r}, since we use that name for a column."
                )
        return cls(objective, violation, dict(measures))

    @property
    def judges(self) -> dict[str, Quantity]:
        """The columns that say whether a split is allowed, as far as there are any."""
        cost = {} if self.objective is None else {"cost": Cost(self.objective)}
        return cost | ({} if self.violation is None else {"violation": Violation(self.violation)})

    @property
    def names(self) -> list[str]:
        """In the order of `values`."""
        return [*self.judges, *self.measures]

    def values(self, solution: Solution, is_forbidden: bool) -> list[float]:
        """Of one row. A split that its method's own cost forbids is not allowed here either."""
        judged = {name: judge.of(solution) for name, judge in self.judges.items()}
        if is_forbidden and not judged.get("violation"):
            judged[next(iter(judged))] = math.inf
        own = (Quantity(one, repr(name)).of(solution) for name, one in self.measures.items())
        return [*judged.values(), *own]
