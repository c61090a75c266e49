"""Whether a user's method beats the best of the paper's, in one sentence."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fdkit.readings import BASELINES
from fdkit.support.names import proper_name
from fdlib.checks import Real

_LEAST_DIFFERING = 6  # drops; that many coins all fall alike in 3 % of tries, and five in 6 %
_COLUMNS = "reading method baseline verdict difference_percent low high drops sentence"


class _Difference(NamedTuple):
    """How far a method's sum MSE lies above its baseline's, in per cent."""

    percent: float
    low: float
    high: float
    drops: int
    differing: int

    @property
    def verdict(self) -> str:
        if self.differing >= _LEAST_DIFFERING and self.high < 0:
            return "better"
        if self.differing >= _LEAST_DIFFERING and self.low > 0:
            return "worse"
        return "not distinguishable"


def verdicts(tables: Mapping[str, Any], along: str = "", *, seed: int, where: str = "") -> Any:
    """A DataFrame with a row and a `sentence` for each reading, and each method of the user's.

    The baseline is whichever of RLX-PROX and SPLIT has the least mean sum MSE. The method is
    compared with it drop by drop, and is better or worse if the 95 % interval leaves out zero.

    Args:
        tables: a sweep's table for each reading, by the reading's name.
        along: a swept field. Each of its values has its own best baseline and counts equally.
        where: words that say which drops these are, such as "in Figure 2".
    """
    import pandas as pd

    rows = []
    for reading, table in tables.items():
        labels = list(table["method"].unique())
        if not set(labels) & set(BASELINES):
            continue
        for method in (label for label in labels if label not in ("exhaustive", *BASELINES)):
            baselines, excess = _against_the_best(table, method, along)
            whole = _difference(np.array(list(excess.values())), seed)
            baseline = " or ".join(map(proper_name, dict.fromkeys(baselines)))
            sentence = f"{reading}: {_claim(method, baseline, whole, where)}"
            sentence += _exceptions(whole, excess, along, seed) + "."
            numbers = whole.percent, whole.low, whole.high, whole.drops
            rows.append((reading, method, baseline, whole.verdict, *numbers, sentence))
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def _against_the_best(table: Any, method: str, along: str) -> tuple[list[str], dict[Any, Real]]:
    """At each point, the best baseline, and the method's excess over it on every drop, or NaN."""
    from fdkit import stats

    baselines, excess, drops = [], {}, np.unique(table["drop"])
    for value, rows in table.groupby(along) if along else [(None, table)]:
        mse = rows.pivot(index="drop", columns="method", values="sum_mse").reindex(drops)
        best = mse[[name for name in BASELINES if name in mse]].dropna().mean().idxmin()
        baselines.append(best)
        excess[value] = stats.excess(mse[method].to_numpy(), mse[best].to_numpy())
    return baselines, excess


def _difference(excess: Real, seed: int) -> _Difference:
    """From (points, drops)."""
    from fdkit import stats

    excess = excess[:, ~np.isnan(excess).all(axis=0)]
    percent, low, high = stats.bootstrap(lambda v: stats.mean(v).mean(axis=0), excess, seed=seed)
    differing = int((abs(excess) > 0).any(axis=0).sum())
    return _Difference(percent, low, high, excess.shape[1], differing)


def _claim(method: str, baseline: str, found: _Difference, where: str) -> str:
    relation = {"better": "better than", "worse": "worse than"}.get(
        found.verdict, "not distinguishable from"
    )
    drops = f"{found.drops} drops {where}".strip()
    head = f"{method} is {relation} the best baseline ({baseline})"
    if not found.differing:
        return f"{head}, since they tie on all {drops}"
    if found.differing < _LEAST_DIFFERING:
        return f"{head}, since they differ on only {found.differing} of {drops}"
    sign, side = (1, "higher") if found.percent > 0 else (-1, "lower")
    low, high = sorted([sign * found.low + 0, sign * found.high + 0])
    size = f"{abs(found.percent):.2f} % {side} (95 % interval {low:.2f} to {high:.2f})"
    return f"{head}, with a sum MSE {size} over {drops}"


def _exceptions(whole: _Difference, excess: dict[Any, Real], along: str, seed: int) -> str:
    """The points at which a mean over all of them hides another verdict."""
    apart = {value: _difference(one[None], seed).verdict for value, one in excess.items()}
    phrases = []
    for verdict in (other for other in ("better", "worse") if other != whole.verdict):
        if values := [f"{value:g}" for value in apart if apart[value] == verdict]:
            phrases.append(f"{verdict} at {along} = {', '.join(values)}")
    return f", but it is {' and '.join(phrases)}" if phrases else ""
