"""Bootstrap intervals over drops, for the notebooks' bands and verdicts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdkit.drops.columns import WORK, judged_by
from fdkit.sweeps import pairing
from fdlib import checks
from fdlib.checks import Real

RESAMPLES = 2000
_BATCH = 100


def by_drop(table: pd.DataFrame, method: str, value: str = "sum_se", along: str = "") -> Real:
    """One method's column of a sweep: (drops,), or (points, drops) `along` a swept field."""
    checks.choice("method", str(method), map(str, table["method"].unique()))
    is_chosen = (table["method"] == method).to_numpy()
    if along:
        pairing.pairs(table[is_chosen].filter([along, "drop", "method"]), [along])
        return table[is_chosen].pivot(index=along, columns="drop", values=value).to_numpy(float)
    pairing.warn_of_pooling(table[is_chosen])
    order = pairing.in_order(table)
    return table[value].to_numpy(float)[order[is_chosen[order]]]


def gap(first: Any, second: Any) -> Any:
    """100·(first − second) / larger: the paper's percentages, negative if second is larger."""
    return 100 * (first - second) / np.maximum(first, second)


def mean(values: Real) -> Any:
    """The mean over drops. NaN marks the drops that a point with fewer of them lacks."""
    return np.nanmean(values, axis=-1)


def mean_gap(first: Real, second: Real) -> Any:
    """The `gap` between two means, over the drops that both have."""
    return gap(mean(first + 0 * second), mean(second + 0 * first))


def median_gap(first: Real, second: Real) -> Any:
    """The `gap` between two medians over drops."""
    return gap(np.median(first, axis=-1), np.median(second, axis=-1))


def gain(ours: Real, theirs: Real) -> Any:
    """100·(mean of ours / mean of theirs − 1), over drops. Unlike a `gap`, it can pass 100."""
    return 100 * (mean(ours) / mean(theirs) - 1)


def excess(ours: Real, theirs: Real) -> Real:
    """100·(ours / theirs − 1) on each drop. It is rounded, so that a tie gives exactly 0."""
    return 100 * np.round(ours / theirs - 1, 10) + 0  # adding 0 turns −0 into 0


def difference(ours: Real, theirs: Real) -> Real:
    """ours − theirs on each drop, for costs. Two that tie up to rounding error give exactly 0."""
    is_tie = np.isclose(ours, theirs, rtol=1e-12, atol=0)  # which holds for two infinite ones too
    return np.where(is_tie, 0, ours) - np.where(is_tie, 0, theirs)


def share(ours: Real, baseline: Real, best: Real, even: Real) -> Any:
    """The mean lead of `ours` over `baseline`, in per cent of that of `best` over `even`."""
    return 100 * mean(ours - baseline) / mean(best - even)


def verdict(low: float, high: float, accepted: tuple[float, float]) -> str:
    """Wholly inside the range an interval "holds", and wholly outside it "differs"."""
    if accepted[0] <= low and high <= accepted[1]:
        return "holds"
    return "differs" if high < accepted[0] or low > accepted[1] else "inconclusive"


def bootstrap(statistic: Callable[..., Any], *samples: Real, seed: int) -> tuple[Any, Any, Any]:
    """A statistic and its 95 % percentile interval: (value, low, high).

    Drops lie along the samples' last axis, which the statistic must reduce. All samples are
    resampled together, since the methods saw the same drops; so are the drops that only some
    points have. Resampling biases a maximum, so the interval is stretched to hold the value.
    """
    rng, n = np.random.default_rng(seed), samples[0].shape[-1]
    lacking = sum(np.isnan(sample).reshape(-1, n).sum(axis=0) for sample in samples)
    strata = [np.flatnonzero(lacking == count) for count in np.unique(lacking)]
    values = []
    for _ in range(RESAMPLES // _BATCH):
        picks = np.hstack([s[rng.integers(len(s), size=(_BATCH, len(s)))] for s in strata])
        values.append(statistic(*(sample[..., picks] for sample in samples)))
    found = np.concatenate(values, axis=-1)
    between: Any = "nearest" if np.isinf(found).any() else "linear"  # inf − inf has no meaning
    low, high = np.percentile(found, [2.5, 97.5], axis=-1, method=between)
    value = statistic(*samples)
    return value, np.minimum(low, value), np.maximum(high, value)


def mean_table(table: pd.DataFrame, along: str, value: str = "sum_se", *, seed: int) -> Any:
    """The mean of `value` with its interval: columns `along`, method, mean, low, high, drops.

    If the table has a cost, not_allowed counts the drops on which that is infinite. They stay in
    every mean, so the mean cost is then infinite too.
    """
    pairing.warn_of_pooling(table, [along, "method"])
    groups = list(pairing.groups(table, [along, "method"]))
    rows = [(*key, *_mean_interval(group[value], seed), len(group)) for key, group in groups]
    means = pd.DataFrame(rows, columns=[along, "method", "mean", "low", "high", "drops"])
    if "cost" in table:
        means["not_allowed"] = [int(np.isinf(group.cost).sum()) for _, group in groups]
    return means


def _mean_interval(values: Any, seed: int) -> tuple[Any, Any, Any]:
    """The mean and its interval. An infinite mean has none."""
    values = np.asarray(values, dtype=float)
    if np.isinf(values).any():
        return values.mean(), np.nan, np.nan
    return bootstrap(lambda v: v.mean(axis=-1), values, seed=seed)


def cdf_table(table: pd.DataFrame, value: str = "sum_se", *, seed: int) -> pd.DataFrame:
    """Each method's empirical CDF: columns method, cdf, `value`, and its interval low, high."""
    pairing.warn_of_pooling(table, ["method"])
    parts = []
    for method, group in table.groupby("method", sort=False)[value]:
        ranked, low, high = bootstrap(lambda v: np.sort(v).T, group.to_numpy(float), seed=seed)
        cdf = np.arange(1, len(ranked) + 1) / len(ranked)
        columns = {"method": method, "cdf": cdf, value: ranked, "low": low, "high": high}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def scores(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], along: str = "", *, seed: int
) -> pd.DataFrame:
    """A row for each reading, value of the swept field `along`, and method.

    Args:
        tables: a sweep's table, or one for each reading, by the reading's name.

    Returns:
        The means of sum_mse, sum_se and iterations, and the number of drops. excess_percent is the
        mean of 100·(sum MSE / EXH's − 1) over the same drops, with its interval from low to high.
        It is NaN where the table has no method "exhaustive". A timed sweep adds the mean seconds.

        A table with a cost is scored by that. Since a cost may be 0 or negative, its excess is
        the mean of cost − EXH's cost. not_allowed counts the drops with an infinite cost. A single
        one makes the mean cost infinite, and the excess too unless EXH's is infinite there as well.
    """
    keys = [along] if along else []
    if isinstance(results := tables, Mapping):
        if len({"cost" in table for table in results.values()}) > 1:
            raise ValueError("Only some of these tables have a cost. Score them apart.")
        results = pd.concat(results, names=["reading", None]).reset_index("reading")
        keys.insert(0, "reading")
    value = judged_by(results)
    pairing.warn_of_pooling(results, [*keys, "method"])
    is_exh, optima = (results["method"] == "exhaustive").to_numpy(), np.full(len(results), np.nan)
    if is_exh.any():
        cells = pairing.pairs(results, keys)
        optima[cells[is_exh]] = results[value][is_exh]
        optima = optima[cells]
    rows = []
    for place, part in pairing.groups(results.assign(of_exh=optima), [*keys, "method"]):
        row = dict(zip([*keys, "method"], place, strict=True))
        row |= _by_cost(part, seed) if value == "cost" else _by_mse(part, seed)
        row |= {"sum_se": part.sum_se.mean(), "drops": len(part)}
        rows.append(row | {name: part[name].mean() for name in WORK if name in part})
    return pd.DataFrame(rows)


def _once_a_drop(values: Real, part: pd.DataFrame) -> Real:
    """Pooled points share their drops, so counting each row would make an interval too narrow."""
    drops = pairing.numbered(part, [name for name in ("drop", "solver_seed") if name in part])
    return np.bincount(drops, values) / np.bincount(drops)


def _by_mse(part: pd.DataFrame, seed: int) -> dict[str, Any]:
    over_exh = _once_a_drop(excess(part.sum_mse.to_numpy(), part.of_exh.to_numpy()), part)
    percent, low, high = _mean_interval(over_exh, seed)
    return {"sum_mse": part.sum_mse.mean(), "excess_percent": percent, "low": low, "high": high}


def _by_cost(part: pd.DataFrame, seed: int) -> dict[str, Any]:
    over_exh = _once_a_drop(difference(part.cost.to_numpy(), part.of_exh.to_numpy()), part)
    found = dict(zip(("excess", "low", "high"), _mean_interval(over_exh, seed), strict=True))
    return {"cost": part.cost.mean()} | found | {"not_allowed": int(np.isinf(part.cost).sum())}
