"""Bootstrap intervals over drops, for the notebooks' bands and verdicts."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fdkit.drops.columns import WORK, judged_by, labels_with
from fdkit.support import digits
from fdkit.support.names import heading, proper_name
from fdkit.sweeps import allowed, pairing
from fdlib import checks
from fdlib.checks import Real

RESAMPLES = 2000
_BATCH = 100


def by_drop(table: pd.DataFrame, method: str, value: str = "", along: str = "") -> Real:
    """One method's column of a sweep: (drops,), or (points, drops) `along` a swept field.

    The points are in the table's order, and each place is the same drop for every method. NaN marks
    the drops that a point with fewer of them lacks. Rows that are not allowed are kept. The column
    is by default sum_se, or the cost in a table that has no rates.
    """
    value = value or _usual_value(table)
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


def _usual_value(table: pd.DataFrame) -> str:
    return "cost" if "cost" in table and "sum_se" not in table else "sum_se"


def gap(first: Any, second: Any) -> Any:
    """100·(first − second) / max(|first|, |second|): the paper's percentages.

    It is negative if second is larger, whatever their signs.
    """
    return 100 * (first - second) / np.maximum(np.abs(first), np.abs(second))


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
    """100·(our mean − their mean) / |their mean|, over shared drops. It can pass 100."""
    ours, theirs = _on_shared_drops(ours, theirs)
    return 100 * _relative(mean(ours), mean(theirs))


def excess(ours: Real, theirs: Real) -> Real:
    """100·(ours − theirs) / |theirs| on each drop. It is rounded, so that a tie gives exactly 0."""
    return 100 * np.round(_relative(ours, theirs), 10) + 0  # adding 0 turns −0 into 0


def _relative(ours: Any, theirs: Any) -> Any:
    return (ours - theirs) / np.abs(theirs)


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


def mean_table(table: pd.DataFrame, along: str, value: str = "", *, seed: int) -> Any:
    """The mean of `value` with its interval: columns `along`, method, mean, low, high, drops.

    `value` is by default sum_se, or the cost in a table that has no rates. Each drop is first
    averaged over any other swept fields, so it counts once.

    A cost or a violation adds three columns. not_allowed counts the drops on which the method has
    no allowed split, and allowed_percent is the share of the others. The mean is over the
    shared_drops, which all compared methods serve at that point. A method that serves too few to
    be compared has 0 shared_drops and no mean. The manual's page on sweeps gives the rule.
    """
    value, keys, rows = value or _usual_value(table), [along] if along else [], []
    for pool in allowed.pools(pairing.paired(table, keys), keys, value):
        values = pairing.matrix(pool.shared, value).mean(axis=0) if len(pool.shared) else []
        interval = dict(zip(["mean", "low", "high"], _mean_interval(values, seed), strict=True))
        rows.append(pool.place | interval | pool.counts)
    return pd.DataFrame(rows)


def paper_table(table: pd.DataFrame, along: str = "", value: str = "", *, seed: int) -> Any:
    """A `mean_table` as text for a paper: the methods side by side, the values of `along` down.

    A cell such as "12.3 ± 0.4" has the mean and the distance to the farther end of its 95 %
    interval. If some splits are not allowed, each cell adds its share of allowed drops.
    `attrs["note"]` explains the cells, and `figures.save` writes it below the table.
    For other headings, use `rename_axis(index="...", columns="...")` on the result.
    """
    value, keys = value or _usual_value(table), [along] if along else []
    means = mean_table(table, along, value, seed=seed)
    methods = list(means["method"].unique())
    means["cell"], means["point"] = _cells(means), pairing.numbered(means, keys)
    found = means.pivot(index="point", columns="method", values="cell")[methods].fillna("not run")
    found.columns = pd.Index(list(map(proper_name, methods)), name=heading(value))
    if along:
        points = means.drop_duplicates("point")[along]
        points = points.astype(object).fillna("none") if points.isna().any() else points
        found.index = pd.Index(points, name=heading(along))
    found.attrs["note"] = _explanation(means)
    return found if along else found.reset_index(drop=True)


def _cells(means: pd.DataFrame) -> list[str]:
    margins = np.maximum(means.high - means["mean"], means["mean"] - means.low)
    margins = margins.where(means.get("shared_drops", means.drops) > 1)  # one drop has no spread
    cells = digits.with_margins(list(means["mean"]), list(margins))
    if not allowed.has_misses(means):
        return cells
    shares = map(allowed.percent, means.allowed_percent)
    return [f"{cell or 'too few'} ({share} %)" for cell, share in zip(cells, shares, strict=True)]


def _explanation(means: pd.DataFrame) -> str:
    margin = "± the distance to the farther end of its 95 % interval"
    if not allowed.has_misses(means):
        return f"Each entry is the mean over {allowed.span(means.drops)} drops, {margin}."
    shares = "with the share of allowed drops in brackets"
    note = f"Each entry is a mean, {margin}, {shares}. {allowed.note(means)}"
    if means.shared_drops[means.shared_drops > 0].nunique() > 1:
        counts = ", ".join(map(str, means.groupby("point").shared_drops.max()))
        note += f" Row by row, they number {counts}."
    return note


def _mean_interval(values: Any, seed: int) -> tuple[Any, Any, Any]:
    """The mean and its interval. An infinite mean has none, and no values have neither."""
    values = np.asarray(values, dtype=float)
    if not len(values):
        return np.nan, np.nan, np.nan
    if np.isinf(values).any():
        return values.mean(), np.nan, np.nan
    return bootstrap(lambda v: v.mean(axis=-1), values, seed=seed)


def cdf_table(table: pd.DataFrame, value: str = "", *, seed: int) -> pd.DataFrame:
    """Each method's empirical CDF: columns method, cdf, `value`, and its interval low, high.

    The CDF takes in all points of the table, and the interval resamples a drop with all its points.
    For user_se it is over all users, and a drop is resampled with all its users.

    With a cost or a violation, the CDF is over the same drops as the means of `mean_table`, whose
    last four columns it gets. A method that is not compared has one row, with no value.
    """
    value, parts = value or _usual_value(table), []
    for pool in allowed.pools(pairing.paired(table), [], value):
        ranked = low = high = cdf = np.array([np.nan])
        if len(pool.shared):
            ranked, low, high = bootstrap(_ranked, pairing.matrix(pool.shared, value), seed=seed)
            cdf = np.arange(1, len(ranked) + 1) / len(ranked)
        columns = pool.place | {"cdf": cdf, value: ranked, "low": low, "high": high}
        parts.append(pd.DataFrame(columns | (pool.counts if allowed.has_judge(table) else {})))
    return pd.concat(parts, ignore_index=True)


def _ranked(values: Real) -> Real:
    """(points · drops, ...) in rising order, from (points, ..., drops)."""
    return np.sort(np.concatenate(list(values), axis=-1)).T


def scores(
    tables: pd.DataFrame | Mapping[str, pd.DataFrame],
    along: str = "",
    value: str = "",
    *,
    seed: int,
) -> pd.DataFrame:
    """A row for each reading, value of the swept field `along`, and method.

    Args:
        tables: a sweep's table, or one for each reading, by the reading's name.
        value: a column to score in place of the cost or the sum MSE, such as a measure of yours.

    Returns:
        The means of sum_mse, sum_se and iterations, and the number of drops. excess_percent is the
        mean of 100·(sum MSE / EXH's − 1) over the same drops, with its interval from low to high.
        A timed sweep adds the mean seconds. A drop is first averaged over any other swept fields.

        Unless every excess is over EXH, the column reference says what it is over. In a table with
        no EXH, that is the "best found" by any method on each drop. In a table that has EXH at
        other points only, it is "EXH not run", and the excess is NaN.

        A table with a cost is scored by that. Since a cost may be 0 or negative, its excess is
        the mean of cost − EXH's cost.

        Any other `value` has the column difference: the mean of its value minus that of the
        reference's split. The reference is still the best split by the cost, or by the sum MSE.

        A cost or a violation adds the columns that `mean_table` explains, and all means but those
        of the work are over the shared drops. If the reference has no allowed split on one of
        them, it is "EXH not allowed", and the excess is NaN.
    """
    keys = [along] if along else []
    if not isinstance(tables, Mapping):
        rows = _scores_of(tables, keys, value, seed)
    elif len({"cost" in table for table in tables.values()}) > 1:
        raise ValueError("Only some of these tables have a cost. Score them apart.")
    else:
        rows = [
            {"reading": reading} | row
            for reading, table in tables.items()
            for row in _scores_of(table, keys, value, seed)
        ]
    if not rows:
        raise ValueError("There is no table to score.")
    found = pd.DataFrame(rows)
    return found.drop(columns="reference") if set(found.reference) == {"optimum"} else found


def _scores_of(table: pd.DataFrame, keys: list[str], value: str, seed: int) -> list[dict[str, Any]]:
    pairing.column(table, "drop")
    table, judge = pairing.paired(table, keys), judged_by(table)
    value, optima = value or judge, labels_with(table, "is_optimum")
    name = (
        {"cost": "excess", "sum_mse": "excess_percent"}[judge] if value == judge else "difference"
    )
    above = excess if name == "excess_percent" else difference
    references = _references(table[table["method"].isin(optima)] if optima else table, value)
    rows = []
    for pool in allowed.pools(table, keys, value):
        reference = "optimum" if optima else "best found"
        excesses = np.array([])
        if np.isnan(_reference_of(pool.rows, references.notna().astype(float))).any():
            reference = "EXH not run"
        elif references.reindex(pool.shared.index).isna().any():
            reference = "EXH not allowed"
        elif len(pool.shared):
            ours, best = pairing.matrix(pool.shared, value), _reference_of(pool.shared, references)
            excesses = above(ours, best).mean(axis=0)
        row = pool.place | {value: pairing.complete(pool.shared, value).mean()}
        row |= dict(zip((name, "low", "high"), _mean_interval(excesses, seed), strict=True))
        row |= {"not_allowed": pool.counts["not_allowed"]} if judge == "cost" else {}
        row |= {"sum_se": pool.shared.sum_se.mean()} if "sum_se" in table else {}
        row |= {"drops": pool.counts["drops"]}
        row |= {work: pool.rows[work].mean() for work in WORK if work in table}
        rows.append(row | {"reference": reference} | pool.counts)
    return rows


def _references(rows: pd.DataFrame, value: str) -> Any:
    """For each point and drop, the `value` of the best row. NaN if that is not allowed."""
    if pairing.column(rows, value).dtype.kind not in "biuf":
        raise ValueError(f"The column {value} must hold one number in each row to be scored.")
    judged, is_allowed = pairing.complete(rows, judged_by(rows)), allowed.is_allowed(rows)
    values = rows[value].astype(float).where(is_allowed | allowed.counts_all(value))
    ranked = values.iloc[np.lexsort((judged, ~is_allowed))]
    return ranked[~ranked.index.duplicated()]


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
