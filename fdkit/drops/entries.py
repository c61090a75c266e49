"""The methods of a sweep: built-in ones with options, and users' own functions."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from fdkit.drops.columns import BASELINES, OPTIMUM, given, named_by
from fdkit.solvers import METHODS, method_named, solve
from fdkit.solvers.models import problem_of
from fdkit.support import calls
from fdkit.support.changes import function_name, in_words
from fdkit.support.loading import load_function
from fdlib import paper
from fdlib.costs.beams import Beams
from fdlib.solution import Solution

QUESTION = {"objective", "beams", "violation"}
_HOW_IT_RUNS = ("n_jobs", "progress", "time_limit_s")


class Baseline(NamedTuple):
    """An entry that is a baseline in spite of its options, which a reading of the paper gave it."""

    solver: str | Callable[..., Any]
    options: dict[str, Any]


@dataclass(frozen=True)
class Entry:
    """A built-in method's name or a function, with keyword options, under a label.

    A split that a function returns without beams of its own is scored with `beams`.
    """

    label: str
    solver: str | Callable[..., Any]
    options: dict[str, Any]
    is_marked_baseline: bool = False
    beams: Beams | None = None

    @property
    def is_rlx_prox(self) -> bool:
        """Compiled or plain, and with any options."""
        return self.solver in ("rlx-prox", paper.rlx_prox)

    def is_optimum(self, question: Mapping[str, Any]) -> bool:
        """Whether it is EXH for the sweep's own question, or has EXH's label."""
        is_exh = self.solver in ("exhaustive", paper.exhaustive)
        return self.label == OPTIMUM or (is_exh and self._is_unchanged(question))

    def is_baseline(self, question: Mapping[str, Any]) -> bool:
        """Whether it is SPLIT or RLX-PROX with no option of the user's, or has such a label."""
        is_papers = (self.is_rlx_prox or self.solver == "split") and self._is_unchanged(question)
        return self.label in BASELINES or self.is_marked_baseline or is_papers

    def rounds_to_nearest(self, question: Mapping[str, Any]) -> bool:
        """As far as its entry shows. That rule is never better than threshold rounding."""
        return self.options.get("rounding") == "nearest"

    def _is_unchanged(self, question: Mapping[str, Any]) -> bool:
        asked = {"objective": "mse", "beams": None, **question}
        return all(
            name in _HOW_IT_RUNS or (name in asked and value == asked[name])
            for name, value in self.options.items()
        )

    @property
    def open_options(self) -> set[str]:
        """The keywords that it takes, and that neither its entry nor a `partial` has set."""
        if isinstance(self.solver, str):
            return METHODS[self.solver].options.keys() - self.options.keys()
        return calls.named_by(self.solver, after=1) - self.options.keys()

    def given(self, values: Mapping[str, Any]) -> "Entry":
        """With those of these values that are among its `open_options`."""
        beams = None if isinstance(self.solver, str) else values.get("beams", self.beams)
        options = self.options | calls.only(self.open_options, values)
        return replace(self, options=options, beams=beams)

    @property
    def grid_keys(self) -> set[str]:
        """Those that it can take, as options or in a function of its question."""
        functions = [self.beams, *calls.only(QUESTION, self.options).values()]
        return self.open_options.union(*map(named_by, functions)) - {"seed", "n_jobs", "progress"}

    def at(self, values: Mapping[str, Any]) -> "Entry":
        """With the values of a point that are among its `grid_keys`."""
        entry = self.given(calls.only({*self.grid_keys, "beams"}, values))
        question = {k: given(v, values) for k, v in calls.only(QUESTION, entry.options).items()}
        return replace(entry, options=entry.options | question, beams=given(entry.beams, values))

    def __call__(self, cell: Any, seed: int) -> Solution:
        """Its solution for a cell, scored on the true channels, or for a model."""
        if isinstance(self.solver, str):
            # The caller already fills the cores and has its own bar.
            quiet = calls.only(self.open_options, {"n_jobs": 1, "progress": False})
            return solve(cell, self.solver, **({"seed": seed} | quiet | self.options))
        problem = problem_of(cell, beams=self.beams)
        result = self.solver(problem.seen, **self.given({"seed": seed}).options)
        return problem.answer(problem.adopted(result, self.label))


def parse_methods(methods: Any) -> list[Entry]:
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


def _parse(entry: Any, label: str | None = None) -> Entry:
    is_pair = isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping)
    solver, options = (entry[0], dict(entry[1])) if is_pair else (entry, {})
    if isinstance(solver, str) and (":" in solver or solver.endswith(".py")):
        label = label or (None if options else solver.rpartition(":")[2])
        solver = load_function(solver)
    if isinstance(solver, str):
        method_named(solver, options)
    elif not callable(solver):
        raise ValueError(
            f"A method is a name, a function of a cell, or (either, {{options}}); got {entry!r}. "
            "To label methods, pass a mapping, {label: method, ...}."
        )
    elif {"step", "epsilon", "cap"} <= calls.parameters(solver).keys() - options.keys():
        raise ValueError(
            "That function is a descent, and a method takes a cell. Name one that returns "
            f"fdkit.solve(cell, 'rlx-prox', seed=seed, descend={function_name(solver)})."
        )
    if label is None:
        label = solver if isinstance(solver, str) else getattr(solver, "__name__", "custom")
        if options:
            label += f"({', '.join(f'{k}={in_words(v)}' for k, v in options.items())})"
    return Entry(label, solver, options, is_marked_baseline=isinstance(entry, Baseline))
