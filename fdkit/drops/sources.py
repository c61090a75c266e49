"""Where a sweep's cells come from: a Scenario, a function of seed and drop, or a sequence."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fdkit.support import seeding
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.channels.validation import idle_fields
from fdlib.scenario import Scenario

Source = Scenario | Callable[..., Cell] | Sequence[Cell]


@dataclass(frozen=True)
class Point:
    """One combination of a grid's values, and the source of its cells."""

    values: dict[str, Any]
    source: Any

    NAME: ClassVar[str] = "the cells"  # in messages

    def cell(self, seed: int, drop: int) -> Cell:
        """The cell of one drop."""
        if isinstance(self.source, Mapping):
            return self.source[drop]
        make = self.source.draw if isinstance(self.source, Scenario) else self.source
        check_cell(cell := seeding.call(self.NAME, make, seed, drop))
        return cell

    def recipe(self, seed: int, drop: int) -> str:
        """How a user gets that cell again."""
        if isinstance(self.source, Mapping):
            return f"item {drop} of the sequence"
        maker = "scenario.draw" if isinstance(self.source, Scenario) else "function"
        place = " at that point" if self.values else ""
        return f"{maker}(seed={seed}, drop={drop}){place}"


def is_listed(source: Any) -> bool:
    """Whether the source is a sequence of cells, and so has a last drop."""
    is_other = callable(source) or isinstance(source, str | Mapping)
    return hasattr(source, "__len__") and not is_other


def make_points(source: Any, grid: Any, most: int) -> list[Point]:
    """Every combination of the grid's values, if there are at `most` that many."""
    axes = _axes(grid)
    if (count := math.prod(map(len, axes.values()))) > most:
        raise ValueError(f"This sweep has {count:,} points; at its size the limit is {most:,}.")
    combinations = [dict(zip(axes, v, strict=True)) for v in itertools.product(*axes.values())]
    if isinstance(source, Scenario):
        return [Point(values, _changed(source, values)) for values in combinations]
    if callable(source):
        try:
            inspect.signature(source).bind(0, 0, **combinations[0])
        except TypeError as error:
            raise ValueError(
                f"The function must take seed, drop, and the grid's names as keywords: {error}."
            ) from None
        return [Point(values, functools.partial(source, **values)) for values in combinations]
    if not is_listed(source):
        raise ValueError(
            "sweep needs a Scenario, a function of seed and drop, or a list of cells; got a "
            f"{type(source).__name__}."
        )
    if axes:
        raise ValueError("A grid has no effect on a list of cells. Pass a function that uses it.")
    cells = dict(enumerate(source))
    for drop, cell in cells.items():
        if not isinstance(cell, Cell):
            raise ValueError(f"Item {drop} is a {type(cell).__name__}, not a Cell.")
    return [Point({}, cells)]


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
    for name in values:
        checks.choice("Scenario field", name, scenario.__dataclass_fields__)
    if matrices := values.keys() & {"coupling", "array", "s_parameters"} - set(scenario._own):
        raise ValueError(f"{min(matrices)} cannot be swept. Sweep a function of seed and drop.")
    for name, problem in idle_fields(vars(scenario) | values).items():
        if name in values:
            raise ValueError(problem)
    return scenario.replace(**values) if values else scenario
