"""Bootstrap intervals over drops, for the notebooks' bands and verdicts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdkit.drops.columns import WORK, judged_by, labels_with
from fdkit.sweeps import pairing
from fdlib import checks
from fdlib.checks import Real

RESAMPLES = 2000
_BATCH = 100


def by_drop(table: pd.DataFrame, method: str, value: str = "sum_se", along: str = "") -> Real:
    """One method's column of a sweep: (drops,), or (points, drops) `along` a swept field.

    The points are in the table's order, and each place is the same drop for every method. NaN marks
    the drops that a point with fewer of them lacks.
    """
    keys = [along] if along else []
    rows = pairing.paired(table, keys)
    is_chosen = rows["method"] == checks.choice("method", str(method), rows["method"].unique())
    points, drops = pairing.numbered(rows, keys), rows.index.get_level_values(pairing.DROP)
    own_points, own_drops = points[is_chosen], drops[is_chosen]
    if len(rows[is_chosen].index.unique(pairing.POINT)) > len(set(own_points)):
        others = " and ".join(name for name in pairing.swept(rows[is_chosen]) if name != along)
        raise ValueError(
            f"{method!r} has a row for every {others} on each drop. Name one field as along, and "
            "select one value of any other."
        )
    if set(own_points) != set(points) or set(own_drops) != set(drops):
        raise ValueError(
            f"{method!r} did not run on all the points and drops of this table, so its values "
            "cannot be paired with the others'. Select its rows, or those that all methods share. "
            "Sweeps with different seeds share no drop."
        )
    values = np.full((points.max() + 1, drops.max() + 1), np.nan)
    values[own_points, own_drops] = pairing.column(rows, value)[is_chosen].to_numpy(float)
    return values if along else values[0]


def gap(first: Any, second: Any) -> Any:
    """100·(first − second) / larger: the paper's percentages, negative if second is larger."""
    return 100 * (first - second) / np.maximum(first, second)


def mean(values: Real) -> Any:
    """The mean over drops. NaN marks the drops that a point with fewer of them lacks."""
    return np.nanmean(values, axis=-1)


def _on_shared_drops(*samples: Real) -> tuple[Real, ...]:
    """Each sample with NaN wherever one of them lacks the drop."""
    if not any(np.isnan(sample).any() for sample in samples):
        return samples
    is_lacking = np.isnan(np.broadcast_arrays(*samples)).any(axis=0)
    if is_lacking.all(axis=-1).any():
        raise ValueError("At some point these samples share no drop, so they cannot be compared.")
    return tuple(np.where(is_lacking, np.nan, sample) for sample in samples)


def mean_gap(first: Real, second: Real) -> Any:
    """The `gap` between two means, over the drops that both have."""
    return gap(*map(mean, _on_shared_drops(first, second)))


def median_gap(first: Real, second: Real) -> Any:
    """The `gap` between two medians, over the drops that both have."""
    return gap(*(np.nanmedian(sample, axis=-1) for sample in _on_shared_drops(first, second)))


def gain(ours: Real, theirs: Real) -> Any:
    """100·(our mean / their mean − 1), over shared drops. Unlike a `gap`, it can pass 100."""
    ours, theirs = _on_shared_drops(ours, theirs)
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
    ours, baseline, best, even = _on_shared_drops(ours, baseline, best, even)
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
    if any(sample.shape[-1] != n for sample in samples):
        counts = " and ".join(str(sample.shape[-1]) for sample in samples)
        raise ValueError(f"These samples have {counts} drops, so they cannot be paired.")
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

    Each drop is first averaged over any other swept fields, so it counts once.

    If the table has a cost, not_allowed counts the drops on which that is infinite. They stay in
    every mean, so the mean cost is then infinite too.
    """
    rows = []
    for place, pool in pairing.pools(pairing.paired(table, [along]), [along]):
        values = pairing.matrix(pool, value).mean(axis=0)
        found = (*place, *_mean_interval(values, seed), len(values))
        row = dict(zip([along, "method", "mean", "low", "high", "drops"], found, strict=True))
        rows.append(row | ({"not_allowed": _not_allowed(pool)} if "cost" in pool else {}))
    return pd.DataFrame(rows)


def _not_allowed(pool: pd.DataFrame) -> int:
    return len(pool[np.isinf(pool.cost)].index.unique(pairing.DROP))


def _mean_interval(values: Any, seed: int) -> tuple[Any, Any, Any]:
    """The mean and its interval. An infinite mean has none."""
    values = np.asarray(values, dtype=float)
    if np.isinf(values).any():
        return values.mean(), np.nan, np.nan
    return bootstrap(lambda v: v.mean(axis=-1), values, seed=seed)


def cdf_table(table: pd.DataFrame, value: str = "sum_se", *, seed: int) -> pd.DataFrame:
    """Each method's empirical CDF: columns method, cdf, `value`, and its interval low, high.

    The CDF takes in all points of the table, and the interval resamples a drop with all its points.
    """
    parts = []
    for (method,), pool in pairing.pools(pairing.paired(table), []):
        ranked, low, high = bootstrap(_ranked, pairing.matrix(pool, value), seed=seed)
        cdf = np.arange(1, len(ranked) + 1) / len(ranked)
        columns = {"method": method, "cdf": cdf, value: ranked, "low": low, "high": high}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _ranked(values: Real) -> Real:
    """(points · drops, ...) in rising order, from (points, ..., drops)."""
    return np.sort(np.concatenate(list(values), axis=-1)).T


def scores(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame], along: str = "", *, seed: int
) -> pd.DataFrame:
    """A row for each reading, value of the swept field `along`, and method.

    Args:
        tables: a sweep's table, or one for each reading, by the reading's name.

    Returns:
        The means of sum_mse, sum_se and iterations, and the number of drops. excess_percent is the
        mean of 100·(sum MSE / EXH's − 1) over the same drops, with its interval from low to high.
        A timed sweep adds the mean seconds. A drop is first averaged over any other swept fields.

        Unless every excess is over EXH, the column reference says what it is over. In a table with
        no EXH, that is the "best found" by any method on each drop. In a table that has EXH at
        other points only, it is "EXH not run", and the excess is NaN.

        A table with a cost is scored by that. Since a cost may be 0 or negative, its excess is
        the mean of cost − EXH's cost. not_allowed counts the drops with an infinite cost. A single
        one makes the mean cost infinite, and the excess too unless EXH's is infinite there as well.
    """
    keys = [along] if along else []
    if not isinstance(tables, Mapping):
        rows = _scores_of(tables, keys, seed)
    elif len({"cost" in table for table in tables.values()}) > 1:
        raise ValueError("Only some of these tables have a cost. Score them apart.")
    else:
        rows = [
            {"reading": reading} | row
            for reading, table in tables.items()
            for row in _scores_of(table, keys, seed)
        ]
    if not rows:
        raise ValueError("There is no table to score.")
    found = pd.DataFrame(rows)
    return found.drop(columns="reference") if set(found.reference) == {"optimum"} else found


def _scores_of(table: pd.DataFrame, keys: list[str], seed: int) -> list[dict[str, Any]]:
    pairing.column(table, "drop")
    table, value = pairing.paired(table, keys), judged_by(table)
    optima, values = labels_with(table, "is_optimum"), pairing.complete(table, value)
    references = values[table["method"].isin(optima)] if optima else values
    least = references.groupby([pairing.POINT, pairing.DROP]).min()
    rows = []
    for place, pool in pairing.pools(table, keys):
        ours, best = pairing.matrix(pool, value), _reference_of(pool, least)
        row = dict(zip([*keys, "method"], place, strict=True)) | {value: pool[value].mean()}
        name, above = ("excess", difference) if value == "cost" else ("excess_percent", excess)
        interval = _mean_interval(above(ours, best).mean(axis=0), seed)
        row |= dict(zip((name, "low", "high"), interval, strict=True))
        row |= {"not_allowed": _not_allowed(pool)} if value == "cost" else {}
        row |= {"sum_se": pool.sum_se.mean(), "drops": ours.shape[1]}
        row |= {name: pool[name].mean() for name in WORK if name in pool}
        reference = "EXH not run" if np.isnan(best).any() else "optimum"
        rows.append(row | {"reference": reference if optima else "best found"})
    return rows


def _reference_of(pool: pd.DataFrame, least: Any) -> Real:
    """(points, drops) of the `least` values on a pool's drops; NaN at a point that has none."""
    best = least.reindex(pool.index)
    if best.index[best.isna()].isin(least.index.unique(pairing.POINT), level=pairing.POINT).any():
        raise ValueError(
            f"EXH ran on only {best.count()} of the {len(best)} cells of {pool['method'].iloc[0]!r}"
            ", so the two cannot be paired. Select the drops that both have, or leave EXH out. "
            "Sweeps with different seeds share no drop."
        )
    return best.unstack(pairing.DROP).sort_index(axis=1).to_numpy(float)
