"""The methods of a sweep: built-in ones with options, and users' own functions."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fdkit.drops.columns import BASELINES, OPTIMUM, Columns
from fdkit.solvers import DESIGNING, check_names, options_of, solve
from fdkit.support import seeding
from fdkit.support.changes import function_name, in_words
from fdkit.support.loading import load_function
from fdkit.support.notices import warn
from fdlib import paper
from fdlib.cell import Cell
from fdlib.costs import NoAllowedSplitError
from fdlib.solution import Solution

_HOW_IT_RUNS = ("n_jobs", "progress", "time_limit_s")


class Baseline(NamedTuple):
    """An entry that is a baseline in spite of its options, which a reading of the paper gave it."""

    solver: str | Callable[..., Any]
    options: dict[str, Any]


@dataclass(frozen=True)
class Method:
    """A built-in method's name or a function, with keyword options, under a label.

    In a sweep it also holds the `columns` that are computed from each of its solutions.
    """

    label: str
    solver: str | Callable[..., Any]
    options: dict[str, Any]
    columns: Columns = field(default_factory=Columns)
    is_marked_baseline: bool = False

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"the method {self.label!r}"

    @property
    def is_rlx_prox(self) -> bool:
        """Compiled or plain, and with any options."""
        return self.solver in ("rlx-prox", paper.rlx_prox)

    @property
    def is_optimum(self) -> bool:
        """Whether it is EXH for the sweep's own objective, or has EXH's label."""
        is_exh = self.solver in ("exhaustive", paper.exhaustive)
        return self.label == OPTIMUM or (is_exh and self._is_unchanged)

    @property
    def is_baseline(self) -> bool:
        """Whether it is SPLIT or RLX-PROX with no option of the user's, or has such a label."""
        is_papers = (self.is_rlx_prox or self.solver == "split") and self._is_unchanged
        return self.label in BASELINES or self.is_marked_baseline or is_papers

    @property
    def rounds_to_nearest(self) -> bool:
        """As far as its entry shows. That rule is never better than threshold rounding."""
        return self.options.get("rounding") == "nearest"

    @property
    def _is_unchanged(self) -> bool:
        asked = self.columns.objective or "mse"
        return all(
            name in _HOW_IT_RUNS or (name == "objective" and value == asked)
            for name, value in self.options.items()
        )

    def with_columns(self, columns: Columns) -> "Method":
        """It gets their objective too, if it takes one, and if its own options name none."""
        method, objective = replace(self, columns=columns), columns.objective
        known = (
            options_of(self.solver) if isinstance(self.solver, str) else _parameters(self.solver)
        )
        if objective is None or "objective" in self.options or "objective" not in known:
            return method
        if callable(objective) and self.solver in DESIGNING:
            warn(
                f"{self.solver!r} cannot follow a function, so it seeks the most sum rate, and is "
                "then scored by your cost. To steer it, pass it weights and an objective of ours."
            )
            return method
        return replace(method, options=self.options | {"objective": objective})

    def __call__(self, cell: Cell, seed: int) -> Solution:
        try:
            return seeding.call(self.name, self._solve, cell, seed)
        except NoAllowedSplitError as error:
            if self.columns.objective is None:  # no column would show it
                raise
            return error.solution

    def _solve(self, cell: Cell, seed: int) -> Solution:
        if isinstance(self.solver, str):
            # The sweep already fills the cores and has its own bar.
            quiet = {"n_jobs": 1, "progress": False} if "n_jobs" in options_of(self.solver) else {}
            return solve(cell, self.solver, **({"seed": seed} | quiet | self.options))
        seeded = {"seed": seed} if "seed" in _parameters(self.solver) else {}
        result = self.solver(cell, **(seeded | self.options))
        if result is None:
            raise ValueError("The function returned None; it must return a split x or a Solution.")
        return result if isinstance(result, Solution) else Solution.of(cell, result, self.label)


def parse_methods(methods: Any) -> list[Method]:
    """Read `sweep`'s argument: a mapping from labels to entries, or a list of entries and such."""
    if isinstance(methods, Mapping):
        parsed = [_parse(entry, str(label)) for label, entry in methods.items()]
    elif isinstance(methods, Iterable) and not isinstance(methods, str):
        parsed = []
        for entry in methods:
            parsed += parse_methods(entry) if isinstance(entry, Mapping) else [_parse(entry)]
    else:
        parsed = [_parse(methods)]
    labels = [method.label for method in parsed]
    if not labels:
        raise ValueError("methods is empty: name at least one.")
    for label in labels:
        if labels.count(label) > 1:
            raise ValueError(f"Two methods have the label {label!r}. Pass a mapping from labels.")
    return parsed


def _parse(entry: Any, label: str | None = None) -> Method:
    is_pair = isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)
    solver, options = (entry[0], dict(entry[1])) if is_pair else (entry, {})
    if isinstance(solver, str) and (":" in solver or solver.endswith(".py")):
        label = label or (None if options else solver.rpartition(":")[2])
        solver = load_function(solver)
    if isinstance(solver, str):
        check_names(solver, options)
    elif not callable(solver):
        raise ValueError(
            f"A method is a name, a function of a cell, or (either, {{options}}); got {entry!r}. "
            "To label methods, pass a mapping, {label: method, ...}."
        )
    elif {"step", "epsilon", "cap"} <= _parameters(solver).keys() - options.keys():
        raise ValueError(
            "That function is a descent, and a method takes a cell. Name one that returns "
            f"fdkit.solve(cell, 'rlx-prox', seed=seed, descend={function_name(solver)})."
        )
    if label is None:
        label = solver if isinstance(solver, str) else getattr(solver, "__name__", "custom")
        if options:
            label += f"({', '.join(f'{k}={in_words(v)}' for k, v in options.items())})"
    return Method(label, solver, options, is_marked_baseline=isinstance(entry, Baseline))


def _parameters(function: Callable[..., Any]) -> Mapping[str, Any]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # some compiled functions have no signature
        return {}
