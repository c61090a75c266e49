"""Whether a user's method beats the best baseline, and with how much work, in words."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fdkit.drops.columns import WORK, judged_by
from fdkit.readings import BASELINES
from fdkit.support.names import proper_name
from fdkit.sweeps import pairing
from fdlib.checks import Real

_LEAST_DIFFERING = 6  # drops; that many coins all fall alike in 3 % of tries, and five in 6 %
_TIE = 1e-10  # relative
_COLUMNS = "reading method baseline verdict difference_percent low high drops sentence"
_RELATIONS = {"better": "better than", "worse": "worse than"}


class _Difference(NamedTuple):
    """How far a method lies above its baseline: in per cent of the sum MSE, or in its cost.

    `gained` and `lost` count the drops that only the method, or only the baseline, could solve.
    The mean and its interval leave out every drop that either could not solve.
    """

    mean: float
    low: float
    high: float
    drops: int
    differing: int
    gained: int
    lost: int

    @property
    def verdict(self) -> str:
        """Solving clearly more drops decides. A lower cost does only if it solves no fewer."""
        if _is_lopsided(self.gained, self.lost):
            return "better" if self.gained > self.lost else "worse"
        if self.differing >= _LEAST_DIFFERING and self.high < 0 and self.gained >= self.lost:
            return "better"
        if self.differing >= _LEAST_DIFFERING and self.low > 0 and self.lost >= self.gained:
            return "worse"
        return "not distinguishable"


def _is_lopsided(heads: int, tails: int) -> bool:
    """Whether fair coins would fall that unevenly in under 5 % of tries."""
    tosses = heads + tails
    return 40 * sum(math.comb(tosses, n) for n in range(min(heads, tails) + 1)) < 2**tosses


def verdicts(
    tables: Any,
    along: str = "",
    *,
    seed: int,
    where: str = "",
    baselines: Iterable[str] | None = None,
) -> Any:
    """A DataFrame with a row and a `sentence` for each reading, and each method of the user's.

    The baseline is whichever of the `baselines` has the least mean sum MSE. The method is compared
    with it by their means over the same drops, and is better or worse if the 95 % interval leaves
    out zero. Both methods' mean iterations stand beside that, and their seconds if the sweep was
    timed. The sentence says so if they round differently.

    A table with a cost is judged by that, and has the column difference, in the cost's own unit, in
    place of difference_percent. The drops on which a method found no allowed split come first:
    they decide which baseline is best, and they decide the verdict if they are clearly uneven.

    Args:
        tables: a sweep's table, or one for each reading, by the reading's name.
        along: a swept field. Each of its values has its own best baseline and counts equally.
        where: words that say which drops these are, such as "in Figure 2".
        baselines: the labels of the methods to beat; by default RLX-PROX and SPLIT.
    """
    import pandas as pd

    if not isinstance(tables, Mapping):
        found = verdicts({"": tables}, along, seed=seed, where=where, baselines=baselines)
        return found.drop(columns="reading")
    named = [baselines] if isinstance(baselines, str) else list(baselines or ())
    rows = []
    for reading, table in tables.items():
        labels = list(table["method"].unique())
        if unknown := [label for label in named if label not in labels]:
            raise ValueError(f"The baseline {unknown[0]!r} is none of the methods {labels}.")
        rivals = [label for label in named or BASELINES if label in labels]
        for method in labels if rivals else ():
            if method not in ("exhaustive", *rivals):
                row = _judged(table, method, rivals, along, where, seed)
                row["sentence"] = (f"{reading}: " if reading else "") + row["sentence"]
                rows.append({"reading": reading} | row)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS.split())


def _judged(
    table: Any, method: str, rivals: list[str], along: str, where: str, seed: int
) -> dict[str, Any]:
    by_cost = "cost" in table
    best, pairs = _against_the_best(table, method, rivals, along)
    ours, theirs = (_stacked(pairs, side, judged_by(table)) for side in (0, 1))
    whole = _difference(ours, theirs, by_cost, seed)
    baseline = " or ".join(map(proper_name, dict.fromkeys(best)))
    row: dict[str, Any] = {"method": method, "baseline": baseline, "verdict": whole.verdict}
    row["difference" if by_cost else "difference_percent"] = whole.mean
    row |= {"low": whole.low, "high": whole.high, "drops": whole.drops}

    apart = {
        value: _difference(ours[[n]], theirs[[n]], by_cost, seed).verdict
        for n, value in enumerate(pairs)
    }
    sentence = _claim(method, baseline, whole, by_cost, where) + _exceptions(whole, apart)
    is_paired = ~np.isnan(ours) & ~np.isnan(theirs)
    more: dict[str, Any] = {}
    for name in [name for name in WORK if name in table]:
        more[name] = _stacked(pairs, 0, name)[is_paired].mean()
        more[f"baseline_{name}"] = _stacked(pairs, 1, name)[is_paired].mean()
    if by_cost:
        more["not_allowed"] = int(np.isinf(ours[is_paired]).sum())
        more["baseline_not_allowed"] = int(np.isinf(theirs[is_paired]).sum())
    sentence += f".{_misses(more, is_paired.sum())}"
    if whole.verdict in _RELATIONS:
        sentence += _roundings(table, method, best)
    if by_cost or "seconds" in table:
        sentence += _work(more)
    return row | {"sentence": sentence} | more


def _against_the_best(
    table: Any, method: str, rivals: list[str], along: str
) -> tuple[list[str], dict[Any, tuple[Any, Any]]]:
    """At each point, the best baseline, and the method's rows and that baseline's, by drop."""
    best, pairs, keys = [], {}, [along] if along else []
    pairing.warn_of_pooling(table, keys)
    pairing.pairs(table, keys)
    keys += [name for name in pairing.swept(table) if name != along]
    if table.duplicated([*keys, "drop", "method"]).any():  # it joins sweeps of several seeds
        table = table.assign(drop=pairing.numbered(table, ["drop", "solver_seed"]))
    drops = np.unique(table["drop"])
    for point, rows in pairing.groups(table, keys):
        costs = rows.pivot(index="drop", columns="method", values=judged_by(table))
        best.append(_best_of(costs[[name for name in rivals if name in costs]].dropna()))
        ours, theirs = (
            rows[rows["method"] == name].set_index("drop").reindex(drops)
            for name in (method, best[-1])
        )
        pairs[" and ".join(keys), " and ".join(map(_as_text, point))] = ours, theirs
    return best, pairs


def _best_of(costs: Any) -> str:
    """The column with the fewest infinite costs, and then the least mean where none has one."""
    misses, solved_by_all = np.isinf(costs).sum(), costs[np.isfinite(costs).all(axis=1)]
    return min(costs, key=lambda name: (misses[name], solved_by_all[name].mean()))


def _stacked(pairs: dict[Any, tuple[Any, Any]], side: int, column: str) -> Real:
    """(points, drops) of the method (side 0) or of its baseline (side 1); NaN where it has none."""
    return np.array([pair[side][column].to_numpy(float) for pair in pairs.values()])


def _difference(ours: Real, theirs: Real, by_cost: bool, seed: int) -> _Difference:
    """From (points, drops)."""
    from fdkit import stats

    excess = stats.difference(ours, theirs)
    # The points share their drops, so a drop counts once, for whoever solves it at more of them.
    lead = (excess == -np.inf).sum(axis=0) - (excess == np.inf).sum(axis=0)
    uneven = int((lead > 0).sum()), int((lead < 0).sum())
    excess[np.isinf(ours) | np.isinf(theirs)] = np.nan
    kept = np.ix_(~np.isnan(excess).all(axis=1), ~np.isnan(excess).all(axis=0))
    if not (excess := excess[kept]).size:
        return _Difference(np.nan, np.nan, np.nan, 0, 0, *uneven)
    if by_cost:
        mean, low, high = stats.bootstrap(_mean_of_the_points, excess, seed=seed)
    else:
        paired = theirs[kept] + 0 * excess
        excess[abs(excess) < _TIE * paired] = 0
        mean, low, high = stats.bootstrap(_percent_of_the_means, excess, paired, seed=seed)
    differing = int((abs(excess) > 0).any(axis=0).sum())
    return _Difference(mean, low, high, excess.shape[1], differing, *uneven)


def _mean_of_the_points(excess: Real) -> Any:
    """Each point counts equally, if it has any drop. Drops lie along the last axis."""
    counts = (~np.isnan(excess)).sum(axis=-1)
    means = np.nansum(excess, axis=-1) / np.maximum(counts, 1)
    return means.sum(axis=0) / (counts > 0).sum(axis=0)


def _percent_of_the_means(excess: Real, theirs: Real) -> Any:
    """100·(our mean / their mean − 1). Several points give the geometric mean of their ratios.

    So a swap of the two methods only turns the ratio over, which a mean of ratios would not do.
    """
    totals = np.nansum(theirs, axis=-1)
    logarithms = np.log1p(np.nansum(excess, axis=-1) / np.where(totals > 0, totals, 1))
    return 100 * np.expm1(logarithms.sum(axis=0) / (totals > 0).sum(axis=0))


def _roundings(table: Any, method: str, best: list[str]) -> str:
    """A sentence, if the method and its baseline are not known to round RLX-PROX's x alike."""
    known = table.attrs.get("rounding", {})
    theirs = " or ".join(dict.fromkeys(known[name] for name in best if name in known))
    if not theirs or known.get(method, "threshold") == theirs:
        return ""
    if method in known:
        return (
            f" It uses {known[method]} rounding and the baseline {theirs}, which may explain that."
        )
    return f" The baseline uses {theirs} rounding, so solve's own threshold rounding may beat it."


def _claim(method: str, baseline: str, found: _Difference, by_cost: bool, where: str) -> str:
    relation = _RELATIONS.get(found.verdict, "not distinguishable from")
    head = f"{method} is {relation} the best baseline ({baseline})"
    drops = f"{found.drops} drops {where}".strip()
    if _is_lopsided(found.gained, found.lost):
        more = "more" if found.gained > found.lost else "fewer"
        return f"{head}, since it finds an allowed split on {more} drops {where}".strip()
    if not found.drops:
        return f"{head}, since they find an allowed split together on no drop {where}".strip()
    if not found.differing:
        return f"{head}, since they tie on all {drops}"
    if found.differing < _LEAST_DIFFERING:
        return f"{head}, since they differ on only {found.differing} of {drops}"
    sign, side = (1, "higher") if found.mean > 0 else (-1, "lower")
    low, high = sorted([sign * found.low + 0, sign * found.high + 0])
    what, style, unit = ("cost", ".3g", "") if by_cost else ("sum MSE", ".2f", " %")
    size = f"{abs(found.mean):{style}}{unit} {side} (95 % interval {low:{style}} to {high:{style}})"
    return f"{head}, with a {what} {size} over {drops}"


def _exceptions(whole: _Difference, apart: dict[Any, str]) -> str:
    """The points at which a mean over all of them hides another verdict."""
    phrases = []
    for verdict in (other for other in ("better", "worse") if other != whole.verdict):
        if points := [point for point in apart if apart[point] == verdict]:
            values = ", ".join(value for _, value in points)
            phrases.append(f"{verdict} at {points[0][0]} = {values}")
    return f", but it is {' and '.join(phrases)}" if phrases else ""


def _as_text(value: Any) -> str:
    if isinstance(value, numbers.Real):
        return "None" if math.isnan(value) else f"{value:g}"
    return str(value)


def _misses(more: dict[str, Any], cells: int) -> str:
    ours, theirs = more.get("not_allowed"), more.get("baseline_not_allowed")
    if not (ours or theirs):
        return ""
    return (
        f" It finds no allowed split for {ours} of {cells} cells, and the baseline for {theirs}. "
        "Costs are compared only where both find one."
    )


def _work(more: dict[str, Any]) -> str:
    """Time, since each method counts its iterations in its own way."""
    if "seconds" in more:
        ours, theirs = (1000 * more[name] for name in ("seconds", "baseline_seconds"))
        return f" It takes {ours:,.1f} ms for a drop, against {theirs:,.1f} ms."
    if not more.get("iterations"):
        return " It counts no iterations, so pass timed=True to the sweep to compare the work."
    ours, theirs = more["iterations"], more["baseline_iterations"]
    return f" It takes {ours:,.0f} iterations against {theirs:,.0f}, each of its own kind."
