"""Which drops a mean is taken over if some splits are not allowed, and the words that say so.

A row is *allowed* if its violation is 0 and its cost is finite. A method *serves* a drop if all its
rows of that drop are allowed. Methods are compared on the *shared* drops, which all of them serve.

One weak method must not leave the others without a mean. So the methods join the comparison in the
order of how many drops they serve, and one is left out if it would cut the shared drops to under a
quarter of those that the first serves. It then has a share of allowed drops, but no mean.

A violation and the work also matter where a method fails, so their means are over all drops.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fdkit.drops.columns import WORK
from fdkit.sweeps import pairing

_JUDGES = ("cost", "violation")
_LEAST_KEPT = 1 / 4


class Pool(NamedTuple):
    """One method's rows at one place, those of them that enter a mean, and its new columns."""

    place: dict[str, Any]
    rows: Any
    shared: Any
    counts: dict[str, Any]


def has_judge(table: Any) -> bool:
    """Whether a table has a column that can forbid a row."""
    return any(name in table for name in _JUDGES)


def is_allowed(table: Any) -> Any:
    """(rows,) of a sweep's table."""
    found = np.ones(len(table), dtype=bool)
    if "cost" in table:
        found &= np.isfinite(pairing.complete(table, "cost").to_numpy(float))
    if "violation" in table:
        found &= pairing.complete(table, "violation").to_numpy(float) == 0
    return found


def counts_all(value: str) -> bool:
    """Whether this column's mean is over all drops."""
    return value in ("violation", *WORK)


def compared(served: dict[str, set[int]]) -> dict[str, set[int]]:
    """The drops that enter each method's mean, from those it serves: none if it is left out."""
    first, *others = sorted(served, key=lambda method: (-len(served[method]), method))
    members, shared = {first}, served[first]
    for method in others:
        if len(shared & served[method]) >= _LEAST_KEPT * len(served[first]):
            members.add(method)
            shared = shared & served[method]
    return {method: shared if method in members else set() for method in served}


def pools(table: Any, keys: Sequence[str], value: str) -> Iterator[Pool]:
    """`pairing.pools` for a mean of `value`. Methods are compared where their `keys` agree."""
    pairing.column(table, value)
    table = table.assign(**{"place number": pairing.numbered(table, keys)})
    kept = {number: _kept(rows, value) for number, rows in table.groupby("place number")}
    for place, rows in pairing.pools(table, keys):
        drops = kept[rows["place number"].iloc[0]][place[-1]]
        total, served = len(_drops(rows)), len(_served(rows))
        counts = {
            "not_allowed": total - served,
            "allowed_percent": 100 * served / total,
            "shared_drops": len(drops),
        }
        yield Pool(
            dict(zip([*keys, "method"], place, strict=True)),
            rows,
            rows[rows.index.isin(drops, level=pairing.DROP)],
            {"drops": total} | (counts if has_judge(table) else {}),
        )


def _kept(rows: Any, value: str) -> dict[str, set[int]]:
    methods = dict(iter(rows.groupby("method")))
    if counts_all(value) or is_allowed(rows).all():
        return {method: _drops(own) for method, own in methods.items()}
    return compared({method: _served(own) for method, own in methods.items()})


def _drops(rows: Any) -> set[int]:
    return set(rows.index.unique(pairing.DROP))


def _served(rows: Any) -> set[int]:
    return _drops(rows) - _drops(rows[~is_allowed(rows)])


def has_misses(summary: Any) -> bool:
    """Whether a table of `stats` or of verdicts counts any drop that is not allowed."""
    names = set(summary)
    is_ours = {"drops", "allowed_percent"} <= names
    if not (is_ours and names & {"shared_drops", "baseline_allowed_percent"}):
        return False
    shares = summary.filter(["allowed_percent", "baseline_allowed_percent"])
    return bool((shares < 100).any(axis=None))


def percent(share: float) -> str:
    """A share in whole per cent, which is 0 or 100 only if it is exactly that."""
    return f"{np.clip(share, 1, 99) if 0 < share < 100 else share:.0f}"


def span(values: Any, as_text: Any = str) -> str:
    """The least and the most, as in "3 to 8", or just one if they are alike."""
    return " to ".join(dict.fromkeys([as_text(min(values)), as_text(max(values))]))


def note(summary: Any) -> str:
    """Which drops a table of `stats` rests on, in sentences. Empty if all rows were allowed."""
    if not has_misses(summary):
        return ""
    if "shared_drops" not in summary:
        return (
            "A difference is over the drops on which both methods have an allowed split, and is "
            "left out if those are too few."
        )
    used = summary[summary.shared_drops > 0]
    if not len(used):
        return "No method has an allowed split on any drop, so there is nothing to compare."
    if (summary.shared_drops == summary.drops).all():
        return "The values are over all drops, whether allowed or not."
    text = (
        f"The values are over the {span(used.shared_drops)} of {span(used.drops)} drops on which "
        "all compared methods have an allowed split."
    )
    if len(used) < len(summary):
        text += " A method is not compared where it has too few such drops."
    if any(name in summary for name in WORK):
        text += " The work is over all drops."
    return text
