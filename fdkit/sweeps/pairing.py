"""Which rows of a sweep's table belong together: those of one point and one drop.

The swept fields are the columns to the left of "drop". None is a value of theirs like any other.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fdkit.support.notices import warn
from fdlib import checks


def groups(table: Any, keys: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each combination of these columns' values with its rows, in the order of the table."""
    for _, rows in table.groupby(numbered(table, keys)):
        yield tuple(rows[key].iloc[0] for key in keys), rows


def numbered(table: Any, keys: Sequence[str]) -> Any:
    """For each row, a number for its values in these columns, counted as they first appear."""
    import pandas as pd

    numbers = np.zeros(len(table), dtype=np.int64)
    for key in keys:
        codes, values = pd.factorize(table[checks.choice("column", key, table)])
        numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0]
    return numbers


def swept(table: Any) -> list[str]:
    """The swept fields that have more than one value."""
    names = list(table)
    left = names[: names.index("drop")] if "drop" in names else []
    return [name for name in left if name != "method" and numbered(table, [name]).any()]


def warn_of_pooling(table: Any, kept_apart: Sequence[str] = ()) -> None:
    """Say so if rows of several points are about to be taken together."""
    pooled = {name for _, rows in groups(table, kept_apart) for name in swept(rows)}
    if pooled:
        names = " and ".join(sorted(pooled))
        warn(
            f"This pools the rows of every {names}. Name that field as along, or select one value."
        )


def in_order(table: Any) -> Any:
    """The rows' positions by point and then by drop, so that all methods have the same order."""
    if "drop" not in table:
        return np.arange(len(table))
    keys = [*swept(table), "drop", "method"]
    repeat = table.groupby(numbered(table, keys)).cumcount()  # in a table that joins several sweeps
    return np.lexsort((table["drop"], numbered(table, swept(table)), repeat))


def pairs(table: Any, keys: Sequence[str] = ()) -> Any:
    """A number for each row, which the rows of the same cell share. Refuses what is ambiguous."""
    seeds = ["solver_seed"] if "solver_seed" in table else []  # tells apart sweeps of other seeds
    for extra in [], seeds:
        place = [*keys, *swept(table), "drop", *extra]
        if numbered(table, [*place, "method"]).max(initial=-1) + 1 == len(table):
            return numbered(table, place)
    raise ValueError(
        "This table has several rows for one method, point and drop, so they cannot be paired. If "
        "it joins several sweeps, add a column that tells them apart, and name it as along."
    )
