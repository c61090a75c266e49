"""Whether a user's method beats the best baseline, and with how much work, in words."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fdkit.drops.columns import WORK, judged_by, labels_with
from fdkit.support.names import proper_name
from fdkit.sweeps import allowed, pairing
from fdlib.checks import Real

_LEAST_DIFFERING = 6  # drops; that many coins all fall alike in 3 % of tries, and five in 6 %
_RANK = "rank to judge by"  # a column: the cost or the sum MSE, and inf if the row is not allowed
_TIE = 1e-10  # relative
_RELATIONS = {"better": "better than", "worse": "worse than"}


class _Duel(NamedTuple):
    """At one point, the best baseline, and the method's rows and that baseline's on every drop."""

    point: str
    baseline: str
    ours: Any
    theirs: Any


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

    Each point has its own best baseline and counts equally, and a drop counts once. In a table with
    no baseline, or with nothing else, each method but EXH is compared with the best other one.

    A table with a cost is judged by that, and has the column difference, in the cost's own unit, in
    place of difference_percent. With a cost or a violation, the drops on which a method found no
    allowed split come first: they decide which baseline is best, and they decide the verdict if
    they are clearly uneven. The difference is over the drops that both methods serve, by the rule
    of `stats.mean_table`, and allowed_percent and baseline_allowed_percent give their shares.

    Args:
        tables: a sweep's table, or one for each reading, by the reading's name.
        along: a further column that tells points apart, such as one that you have added.
        where: words that say which drops these are, such as "in Figure 2".
        baselines: the labels of the methods to beat; by default RLX-PROX and SPLIT, by any label.
    """
    import pandas as pd

    if not isinstance(tables, Mapping):
        found = verdicts({"": tables}, along, seed=seed, where=where, baselines=baselines)
        return found.drop(columns="reading")
    if not tables:
        raise ValueError("There is no table to judge.")
    if baselines is not None:
        baselines = [baselines] if isinstance(baselines, str) else list(map(str, baselines))
    rows, keys = [], [along] if along else []
    for reading, table in tables.items():
        pairing.column(table, "drop")
        table = pairing.paired(table, keys)
        judged = pairing.complete(table, judged_by(table))
        table[_RANK] = judged.where(allowed.is_allowed(table), np.inf)
        fields = list(dict.fromkeys([*keys, *pairing.swept(table)]))
        title, matches = _matches(table, baselines)
        for method, rivals in matches.items():
            row = _judged(table, method, rivals, title, fields, where, seed)
            row["sentence"] = (f"{reading}: " if reading else "") + row["sentence"]
            rows.append({"reading": reading} | row)
    return pd.DataFrame(rows)


def _matches(table: Any, named: list[str] | None) -> tuple[str, dict[str, list[str]]]:
    """What a sentence calls the rivals, and each method to judge with its rivals."""
    labels, optima = list(table["method"].unique()), labels_with(table, "is_optimum")
    if unknown := [label for label in named or () if label not in labels]:
        raise ValueError(f"The baseline {unknown[0]!r} is none of the methods {labels}.")
    baselines = labels_with(table, "is_baseline") if named is None else named
    methods = [label for label in labels if label not in optima]
    own = [label for label in methods if label not in baselines]
    if named is not None:
        own = own or [label for label in optima if label not in named]
    if own and baselines:
        return "baseline", dict.fromkeys(own, baselines)
    if named is not None or not methods or len(labels) < 2:
        raise ValueError(
            f"A verdict needs a method and a baseline to compare it with, and the methods {labels} "
            "leave only one of the two. Sweep another method, or name other baselines."
        )
    return "other method", {
        method: [other for other in methods if other != method] or optima for method in methods
    }


def _judged(
    table: Any, method: str, rivals: list[str], title: str, fields: list[str], where: str, seed: int
) -> dict[str, Any]:
    by_cost = "cost" in table
    duels = _against_the_best(table, method, rivals, fields)
    best = list(dict.fromkeys(duel.baseline for duel in duels))
    ours, theirs = _stacked(duels, _RANK)
    whole = _difference(ours, theirs, by_cost, seed)
    baseline = " or ".join(map(proper_name, best))
    row: dict[str, Any] = {"method": method, "baseline": baseline, "verdict": whole.verdict}
    row["difference" if by_cost else "difference_percent"] = whole.mean
    row |= {"low": whole.low, "high": whole.high, "drops": whole.drops}

    apart = [
        (duel.point, _difference(ours[[n]], theirs[[n]], by_cost, seed).verdict)
        for n, duel in enumerate(duels)
    ]
    sentence = _claim(method, f"the best {title} ({baseline})", whole, by_cost, where)
    sentence += _exceptions(whole, " and ".join(fields), apart)
    is_paired = ~np.isnan(ours) & ~np.isnan(theirs)
    more: dict[str, Any] = {}
    for name in [name for name in WORK if name in table]:
        work = [side[is_paired].mean() for side in _stacked(duels, name)]
        if not np.isnan(work).any():  # a joined table may be timed only in part
            more[name], more[f"baseline_{name}"] = work
    if allowed.has_judge(table):
        more["not_allowed"] = int(np.isinf(ours[is_paired]).sum())
        more["baseline_not_allowed"] = int(np.isinf(theirs[is_paired]).sum())
        more["allowed_percent"] = 100 * np.isfinite(ours[is_paired]).mean()
        more["baseline_allowed_percent"] = 100 * np.isfinite(theirs[is_paired]).mean()
    sentence += f".{_misses(more, whole.drops, np.isfinite(ours + theirs).sum(axis=1))}"
    if whole.verdict in _RELATIONS:
        sentence += _roundings(table, method, best)
    if by_cost or "seconds" in more:
        sentence += _work(more)
    return row | {"sentence": sentence} | more


def _against_the_best(table: Any, method: str, rivals: list[str], fields: list[str]) -> list[_Duel]:
    """A duel for each point at which the method ran."""
    duels, drops = [], table.index.unique(pairing.DROP).sort_values()
    for values, rows in pairing.groups(table.droplevel(pairing.POINT), fields):
        costs = rows.pivot(columns="method", values=_RANK)
        if method not in costs:
            continue
        point, present = " and ".join(map(_as_text, values)), [r for r in rivals if r in costs]
        shared = costs[[method, *present]].dropna()
        if not (present and len(shared)):
            place = f" at {' and '.join(fields)} = {point}" if fields else ""
            raise ValueError(
                f"{method!r} and the baselines {rivals} share no drop{place}, so they cannot be "
                "paired. Sweep them with the same seed at the same points."
            )
        best = _best_of(shared[present])
        ours, theirs = (rows[rows["method"] == name].reindex(drops) for name in (method, best))
        duels.append(_Duel(point, best, ours, theirs))
    return duels


def _best_of(costs: Any) -> str:
    """Of the columns with the fewest infinite costs, the least in the mean where none has one."""
    misses = np.isinf(costs).sum()
    best = costs.loc[:, misses == misses.min()]
    return min(best, key=lambda name: best[name][np.isfinite(best).all(axis=1)].mean())


def _stacked(duels: list[_Duel], column: str) -> tuple[Real, Real]:
    """(points, drops) of the method and of its baseline; NaN where either has no row."""
    ours = np.array([duel.ours[column].to_numpy(float) for duel in duels])
    return ours, np.array([duel.theirs[column].to_numpy(float) for duel in duels])


def _difference(ours: Real, theirs: Real, by_cost: bool, seed: int) -> _Difference:
    """From (points, drops)."""
    from fdkit import stats

    excess = stats.difference(ours, theirs)
    # The points share their drops, so a drop counts once, for whoever solves it at more of them.
    lead = (excess == -np.inf).sum(axis=0) - (excess == np.inf).sum(axis=0)
    uneven = int((lead > 0).sum()), int((lead < 0).sum())
    excess[~np.array(list(map(_is_shared, ours, theirs)))] = np.nan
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


def _is_shared(ours: Real, theirs: Real) -> Any:
    """(drops,) at one point: whether the two methods are compared on that drop."""
    is_paired = ~np.isnan(ours) & ~np.isnan(theirs)
    sides = {"ours": ours, "theirs": theirs}
    served = {k: set(np.flatnonzero(is_paired & np.isfinite(v)).tolist()) for k, v in sides.items()}
    shared = set.intersection(*allowed.compared(served).values())
    return np.isin(np.arange(len(ours)), list(shared))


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
    """A sentence, if only one of the method and its baseline is known to round to the nearest."""
    nearest = set(labels_with(table, "rounds_to_nearest"))
    if method in nearest and not nearest.issuperset(best):
        return " It uses nearest rounding and the baseline does not, which may explain that."
    if method not in nearest and nearest.intersection(best):
        return " The baseline uses nearest rounding, so solve's own threshold rounding may beat it."
    return ""


def _claim(method: str, rival: str, found: _Difference, by_cost: bool, where: str) -> str:
    relation = _RELATIONS.get(found.verdict, "not distinguishable from")
    head = f"{proper_name(method)} is {relation} {rival}"
    drops = f"{found.drops} drops {where}".strip()
    if _is_lopsided(found.gained, found.lost):
        more = "more" if found.gained > found.lost else "fewer"
        return f"{head}, since it finds an allowed split on {more} drops {where}".strip()
    if not found.drops:
        return f"{head}, since both find an allowed split on too few drops {where}".strip()
    if not found.differing:
        return f"{head}, since they tie on all {drops}"
    if found.differing < _LEAST_DIFFERING:
        return f"{head}, since they differ on only {found.differing} of {drops}"
    sign, side = (1, "higher") if found.mean > 0 else (-1, "lower")
    low, high = sorted([sign * found.low + 0, sign * found.high + 0])
    what, style, unit = ("cost", ".3g", "") if by_cost else ("sum MSE", ".2f", " %")
    size = f"{abs(found.mean):{style}}{unit} {side} (95 % interval {low:{style}} to {high:{style}})"
    return f"{head}, with a {what} {size} over {drops}"


def _exceptions(whole: _Difference, fields: str, apart: list[tuple[str, str]]) -> str:
    """The points at which a mean over all of them hides another verdict."""
    phrases = []
    for verdict in (other for other in ("better", "worse") if other != whole.verdict):
        if points := [point for point, found in apart if found == verdict]:
            phrases.append(f"{verdict} at {fields} = {', '.join(points)}")
    return f", but it is {' and '.join(phrases)}" if phrases else ""


def _as_text(value: Any) -> str:
    if isinstance(value, numbers.Real):
        return "None" if math.isnan(value) else f"{value:g}"
    return str(value)


def _misses(more: dict[str, Any], drops: int, shared: Any) -> str:
    """`shared` has each point's number of drops on which both have an allowed split."""
    if not (more.get("not_allowed") or more.get("baseline_not_allowed")):
        return ""
    ours, theirs = (allowed.percent(more[f"{side}allowed_percent"]) for side in ("", "baseline_"))
    shares = f" Its split is allowed on {ours} % of the drops, and the baseline's on {theirs} %."
    if not drops:
        return f"{shares} That leaves too few shared drops to compare their means."
    if len(shared) > 1:
        return (
            f"{shares} That is over all {len(shared)} points. Both are allowed on "
            f"{allowed.span(shared)} drops at a point, and only such drops are compared."
        )
    return f"{shares} Their means are compared on the {drops} drops where both are allowed."


def _work(more: dict[str, Any]) -> str:
    """Time, since each method counts its iterations in its own way."""
    if "seconds" in more:
        ours, theirs = (1000 * more[name] for name in ("seconds", "baseline_seconds"))
        return f" It takes {ours:,.1f} ms for a drop, against {theirs:,.1f} ms."
    if not more.get("iterations"):
        return " It counts no iterations, so pass timed=True to the sweep to compare the work."
    ours, theirs = more["iterations"], more["baseline_iterations"]
    return f" It takes {ours:,.0f} iterations against {theirs:,.0f}, each of its own kind."
