"""Where the drops come from: a Scenario, a function of seed and drop, or a list."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdkit.support import calls
from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels.validation import idle_fields
from fdlib.scenario import Scenario

Source = Scenario | Callable[..., Any] | Sequence[Any]


@dataclass(frozen=True)
class Point:
    """One combination of a grid's values, and its source. A list is held as a dict by drop."""

    values: dict[str, Any]
    source: Any

    def draw(self, seed: int, drop: int) -> Any:
        """The cell, or other item, of one drop."""
        if isinstance(self.source, Scenario):
            return self.source.draw(seed, drop)
        return self.source(seed, drop) if callable(self.source) else self.item(drop)

    def item(self, drop: int) -> Any:
        """That of a list, or else None."""
        return self.source[drop] if isinstance(self.source, dict) else None

    def code_of_items(self) -> list[Any]:
        """What may be the user's code in a list: the classes of its cells, or its other items."""
        items = list(self.source.values()) if isinstance(self.source, dict) else []
        return (
            [*dict.fromkeys(map(type, items))]
            if all(isinstance(one, Cell) for one in items)
            else items
        )

    def without_items(self) -> "Point":
        """A point that is light to send."""
        return replace(self, source={}) if isinstance(self.source, dict) else self

    def with_item(self, drop: int, item: Any) -> "Point":
        """That point again, for one drop."""
        return replace(self, source={drop: item}) if isinstance(self.source, dict) else self

    def recipe(self, seed: int, drop: int) -> str:
        """How a user gets that cell again."""
        if self.source is None:
            return "It has no cell"
        if isinstance(self.source, dict):
            return f"Its cell is item {drop} of the sequence"
        maker = "scenario.draw" if isinstance(self.source, Scenario) else "function"
        place = " at that point" if self.values else ""
        return f"Its cell is {maker}(seed={seed}, drop={drop}){place}"


def is_listed(source: Any) -> bool:
    """Whether the source is a sequence of cells, and so has a last drop."""
    is_other = callable(source) or isinstance(source, str | Mapping)
    return hasattr(source, "__len__") and not is_other


def count_drops(source: Any, drops: int | None) -> int:
    """As asked, or else 600, or all of a list."""
    count = (len(source) if is_listed(source) else 600) if drops is None else drops
    if is_listed(source) and len(source) < checks.integer("drops", count or 1, 1):
        raise ValueError(f"The list has only {len(source)} cells, too few for these drops.")
    return checks.integer("drops", count, 1)


def make_points(source: Any, grid: Any, most: int, others: Collection[str] = ()) -> list[Point]:
    """Every combination of the grid's values, if there are at `most` that many.

    The source gets the keys that it names. Each of the rest must be one that the `others` name.
    """
    axes = _axes(grid)
    if (count := math.prod(map(len, axes.values()))) > most:
        raise ValueError(f"This sweep has {count:,} points; at its size the limit is {most:,}.")
    combinations = [dict(zip(axes, v, strict=True)) for v in itertools.product(*axes.values())]
    names = _names_taken_by(
        source, axes.keys() - (set(others) - set(Scenario.__dataclass_fields__))
    )
    for key in axes:
        if is_listed(source) and key not in others:
            raise ValueError(
                f"{key} has no effect on a list of cells. Pass a function that uses it."
            )
        checks.choice("key of the grid,", key, [*names, *sorted(others)])

    if isinstance(source, Scenario):
        return [Point(v, _changed(source, calls.only(names, v))) for v in combinations]
    if callable(source):
        _check_call(source, calls.only(names, combinations[0]))
        return [Point(v, functools.partial(source, **calls.only(names, v))) for v in combinations]
    items = None if source is None else dict(enumerate(source))
    return [Point(values, items) for values in combinations]


def _names_taken_by(source: Any, unclaimed: set[str]) -> set[str]:
    """A function with **keywords takes the keys that are `unclaimed` too."""
    if isinstance(source, Scenario):
        return set(source.__dataclass_fields__)
    if callable(source):
        kinds = {one.kind for one in calls.parameters(source).values()}
        later = {*list(calls.parameters(source))[2:]}
        return later | unclaimed if inspect.Parameter.VAR_KEYWORD in kinds else later
    if source is not None and not is_listed(source):
        raise ValueError(
            "sweep needs a Scenario, a function of seed and drop, or a list of cells; got a "
            f"{type(source).__name__}."
        )
    return set()


def _check_call(function: Callable[..., Any], keywords: dict[str, Any]) -> None:
    try:
        inspect.signature(function).bind(0, 0, **keywords)
    except TypeError as error:
        raise ValueError(
            f"The function must take seed, drop, and the grid's names as keywords: {error}."
        ) from None


def _axes(grid: Any) -> dict[str, list[Any]]:
    if grid is not None and not isinstance(grid, Mapping):
        raise ValueError("grid must map Scenario fields to values, as in {'si_db': [-100, -50]}.")
    axes = {}
    for name, values in (grid or {}).items():
        is_many = isinstance(values, Iterable) and not isinstance(values, str)
        items = values if is_many else [values]
        axes[name] = [item.item() if isinstance(item, np.generic) else item for item in items]
        if not axes[name]:
            raise ValueError(f"The grid has no values for {name}.")
    return axes


def _changed(scenario: Scenario, values: dict[str, Any]) -> Scenario:
    if matrices := values.keys() & {"coupling", "array", "s_parameters"}:
        raise ValueError(f"{min(matrices)} cannot be swept. Sweep a function of seed and drop.")
    for name, problem in idle_fields(vars(scenario) | values).items():
        if name in values:
            raise ValueError(problem)
    return scenario.replace(**values) if values else scenario
