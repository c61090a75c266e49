"""Which rows of a sweep's table belong together. Only its columns say so, since a CSV keeps them.

A *point* is a combination of the swept fields, which are the columns to the left of "drop". None is
a value of theirs like any other. A *drop* is its number together with its `solver_seed`, so sweeps
with different seeds share no drop. A method has at most one row for each point and drop.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fdkit.drops.columns import ROLES, WORK
from fdkit.drops.rows import FIELDS
from fdlib import checks
from fdlib.checks import Real

POINT, DROP = "point number", "drop number"
_OURS = {"method", "cost", *FIELDS, *ROLES, *WORK} - {"n_rx"}  # which a grid may set
_ROW_LABELS = re.compile(r"Unnamed: [\d.]+|index|level_\d+")  # from read_csv and reset_index


def paired(table: Any, keys: Sequence[str] = ()) -> Any:
    """The table, indexed by POINT and DROP. The columns `keys` count as swept wherever they are."""
    if not len(table):
        raise ValueError("This table has no rows.")
    if column(table, "method").isna().any():
        raise ValueError(
            "Some rows name no method. read_csv keeps a label such as None or NA if you pass it "
            "keep_default_na=False and na_values=['']."
        )
    table = table.reset_index(drop=True).astype({"method": str})
    points = numbered(table, [*keys, *swept(table)])
    table[POINT], table[DROP] = points, _drop_numbers(table, points)
    if table.duplicated([POINT, DROP, "method"]).any():
        raise ValueError(
            "This table has several rows for one method, point and drop, so they cannot be paired. "
            "If it joins several sweeps, remove the rows that repeat, or name a column that tells "
            "the sweeps apart as along."
        )
    return table.set_index([POINT, DROP])


def _drop_numbers(table: Any, points: Any) -> Any:
    """Counted in the order of "drop", one seed after the other."""
    if "drop" not in table:
        return table.groupby([points, "method"]).cumcount()
    seeds = np.zeros(len(table))
    if "solver_seed" in table and table.groupby("drop").solver_seed.nunique().max() > 1:
        complete(table, "solver_seed")
        first_seen = table.assign(seen=numbered(table, ["drop", "solver_seed"]))
        seeds = first_seen.groupby("drop").seen.rank(method="dense").to_numpy()
    return table.groupby([seeds, complete(table, "drop").to_numpy()]).ngroup()


def swept(table: Any) -> list[str]:
    """The swept fields that have more than one value."""
    names = list(table)
    left = names[: names.index("drop")] if "drop" in names else []
    fields = [name for name in left if name not in _OURS and not _ROW_LABELS.fullmatch(str(name))]
    return [name for name in fields if numbered(table, [name]).any()]


def column(table: Any, name: str) -> Any:
    """`table[name]`, or an error that suggests a name."""
    if name == "user_se" and name not in table:
        raise ValueError("This table has no column user_se. A sweep adds it with details=True.")
    return table[checks.choice("column", name, table)]


def complete(table: Any, name: str) -> Any:
    """A column that must have a value in every row."""
    if (is_blank := column(table, name).isna()).any():
        raise ValueError(
            f"The column {name} is blank in some rows of {table['method'][is_blank].iloc[0]!r}. "
            "Select the rows that have it, or run all sweeps with the same columns."
        )
    return table[name]


def numbered(table: Any, keys: Sequence[str]) -> Any:
    """For each row, a number for its values in these columns, counted as they first appear."""
    import pandas as pd

    numbers = np.zeros(len(table), dtype=np.int64)
    for key in keys:
        codes, values = pd.factorize(column(table, key))
        numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0]
    return numbers


def groups(table: Any, keys: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each combination of these columns' values with its rows, in the order of the table."""
    for _, rows in table.groupby(numbered(table, keys)):
        yield tuple(rows[key].iloc[0] for key in keys), rows


def pools(table: Any, keys: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """The `groups` of a `paired` table by `keys` and method, which pool the other swept fields.

    A pool of several points must be balanced, or its mean would weigh them by their drops, and the
    methods' means would not compare.
    """
    for _, rows in groups(table, keys):
        methods = rows.index.to_frame(index=False).groupby(rows["method"].to_numpy(), sort=False)
        counts = methods.nunique()
        is_lacking = methods.size() < len(rows.index.unique(POINT)) * counts[DROP]
        if counts[POINT].max() > 1 and is_lacking.any():
            fields = " and ".join(swept(rows))
            raise ValueError(
                f"The rows of every {fields} cannot be taken together, since "
                f"{is_lacking.idxmax()!r} did not run on the same drops at all of them. Name that "
                "field as along, or select one value."
            )
    return groups(table, [*keys, "method"])


def matrix(rows: Any, name: str) -> Real:
    """(points, drops) of one pool's column. For one like user_se, (points · users, drops)."""
    values = complete(rows, name).unstack(DROP).sort_index(axis=1)
    try:
        if rows[name].dtype.kind in "biuf":
            return values.to_numpy(float)
        return np.vstack([np.array(list(map(_numbers, point))).T for point in values.to_numpy()])
    except (TypeError, ValueError):
        raise ValueError(
            f"The column {name} must hold a number in each row, or equally many on every drop."
        ) from None


def _numbers(entry: Any) -> Real:
    """A CSV file keeps a tuple as its text."""
    entries = entry.strip("()[],").split(",") if isinstance(entry, str) else entry
    return np.array(entries, dtype=float).ravel()
