"""Statistics pair rows by their point and drop, lose none, and favour neither side."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit import benchmark, figures, readings, stats

RUN = {"methods": ["exhaustive", "split", "blind"], "drops": 8, "n_jobs": 1}
GRID = fdkit.sweep(fdlib.Scenario(), {"si_db": [-60, -100], "n_ul": [2, 4]}, **RUN)
CEILINGS = fdkit.sweep(fdlib.Scenario(), {"max_se": [4, None, 2]}, **RUN)


def test_pooled_scores_pair_each_row_with_its_own_point():
    scores = stats.scores(GRID, seed=0).set_index("method")
    mse = GRID.sum_mse.to_numpy().reshape(-1, 3)
    assert list(scores.loc["exhaustive", ["excess_percent", "low", "high"]]) == [0, 0, 0]
    assert scores.excess_percent["split"] == pytest.approx(100 * np.mean(mse[:, 1] / mse[:, 0] - 1))


@pytest.mark.parametrize(
    "statistic",
    [
        lambda table: stats.scores(table, seed=0),
        lambda table: stats.mean_table(table.assign(case=""), "case", "sum_mse", seed=0),
        lambda table: benchmark.verdicts(table, seed=0),
    ],
)
def test_pooled_points_add_no_drops_and_narrow_no_interval(statistic):
    pooled, one = statistic(CEILINGS), statistic(CEILINGS[CEILINGS.max_se == 2])
    shown = ["low", "high", "drops"]  # a ceiling changes no MSE
    np.testing.assert_allclose(pooled[shown], one[shown])


def test_a_pooled_mean_is_that_of_each_drops_mean():
    found = stats.mean_table(GRID, "si_db", seed=0).set_index(["si_db", "method"])
    means = GRID.query("si_db == -100 and method == 'split'").groupby("drop").sum_se.mean()
    expected = stats.bootstrap(stats.mean, means.to_numpy(), seed=0)
    assert list(found.loc[-100, "split"]) == pytest.approx([*expected, 8])


def test_a_pooled_cdf_resamples_whole_drops():
    pooled = stats.cdf_table(CEILINGS, "sum_mse", seed=0)
    one = stats.cdf_table(CEILINGS[CEILINGS.max_se == 2], "sum_mse", seed=0)
    shown = ["sum_mse", "low", "high"]
    np.testing.assert_allclose(pooled[shown], np.repeat(one[shown].to_numpy(), 3, axis=0))


@pytest.mark.parametrize("lacking", ["drop > 3", "method == 'exhaustive'"])
def test_unequal_points_are_not_pooled(lacking):
    table = GRID.query(f"not (n_ul == 4 and {lacking})")
    for pooling in (
        lambda: stats.mean_table(table, "si_db", seed=0),
        lambda: stats.cdf_table(table, seed=0),
        lambda: stats.scores(table, "si_db", seed=0),
    ):
        with pytest.raises(ValueError, match=r"every .*n_ul cannot be taken together"):
            pooling()


def test_points_keep_the_grids_order_and_are_drawn_in_rising_order():
    table = GRID[GRID.n_ul == 4]
    expected = table[table.method == "split"].sum_se.to_numpy().reshape(2, 8)
    np.testing.assert_array_equal(stats.by_drop(table, "split", along="si_db"), expected)
    figures.plot_means(ax := plt.subplots()[1], stats.mean_table(table, "si_db", seed=0), "si_db")
    assert list(ax.lines[1].get_ydata()) == pytest.approx(expected.mean(axis=1)[::-1])
    plt.close(ax.figure)


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


@pytest.mark.parametrize(
    "change",
    [
        through_csv,
        lambda table: through_csv(through_csv(table)),
        lambda table: table.reset_index().reset_index(),
        lambda table: table[["sum_mse", *table.columns.drop("sum_mse")]],
        lambda table: through_csv(pd.concat([table[:24], table[24:].reset_index(drop=True)])),
    ],
)
@pytest.mark.parametrize("labels", [{}, {"exhaustive": "Optimal", "split": "Fixed"}])
def test_a_table_as_people_keep_it_gives_the_same_statistics(change, labels):
    table = change(CEILINGS.assign(method=[labels.get(name, name) for name in CEILINGS.method]))
    for statistic in stats.scores, stats.mean_table, benchmark.verdicts:
        found, expected = (statistic(one, "max_se", seed=0) for one in (table, CEILINGS))
        pd.testing.assert_frame_equal(*(one.select_dtypes("number") for one in (found, expected)))


def test_rows_that_cannot_be_paired_are_refused():
    one = CEILINGS[CEILINGS.max_se == 2]
    for function in stats.scores, stats.cdf_table, benchmark.verdicts:
        with pytest.raises(ValueError, match="cannot be paired"):
            function(pd.concat([one, one]), seed=0)
    with pytest.raises(ValueError, match="Did you mean 'split'"):
        stats.by_drop(one, "SPLIT")
    for along in "", "si_db":
        with pytest.raises(ValueError, match=r"a row for every .*n_ul"):
            stats.by_drop(GRID, "split", along=along)
    with pytest.raises(ValueError, match="cost is blank in some rows of 'mine'"):
        stats.scores(pd.concat([one.assign(cost=1.0), one[::3].assign(method="mine")]), seed=0)


ONE, OTHER = (fdkit.sweep(fdlib.Scenario(), seed=seed, **RUN) for seed in (0, 1))


def test_other_seeds_and_other_orders_pair_rightly():
    joined = pd.concat([ONE, OTHER]).sort_values("sum_se")
    both = stats.scores(joined, seed=0).set_index("method")
    assert list(both.drops) == [16] * 3 and both.high["exhaustive"] == 0
    assert list(benchmark.verdicts(joined, seed=0).drops) == [16]
    pairs = zip(stats.by_drop(joined, "exhaustive"), stats.by_drop(joined, "split"), strict=True)
    assert set(pairs) == {
        tuple(p) for t in (ONE, OTHER) for p in t.sum_se.values.reshape(8, 3)[:, :2]
    }
    assert list(stats.by_drop(ONE.sort_values("sum_se"), "split")) == list(ONE.sum_se[1::3])


def test_methods_that_ran_with_different_seeds_are_not_paired():
    joined = pd.concat([ONE[ONE.method != "blind"], OTHER[OTHER.method == "blind"]])
    for function in stats.scores, benchmark.verdicts, lambda t, seed: stats.by_drop(t, "blind"):
        with pytest.raises(ValueError, match="share no drop"):
            function(joined, seed=0)


def test_points_that_ran_with_different_seeds_share_no_drop():
    joined = pd.concat([ONE.assign(m=1), OTHER.assign(m=2)])
    assert list(benchmark.verdicts(joined, "m", seed=0).drops) == [16]
    first, second = stats.by_drop(joined, "split", along="m")
    with pytest.raises(ValueError, match="share no drop"):
        stats.mean_gap(first, second)


def test_rows_from_elsewhere_pair_by_their_drop():
    mine = pd.DataFrame({"drop": range(8), "method": "mine", "sum_mse": ONE.sum_mse[1::3]})
    found = benchmark.verdicts(pd.concat([ONE, mine]), seed=0).set_index("method")
    assert "tie on all 8 drops" in found.sentence["mine"]


def test_samples_are_compared_on_the_drops_that_they_share():
    ours, theirs = np.array([2.0, 2.0, np.nan]), np.array([1.0, 1.0, 7.0])
    assert (stats.gain(ours, theirs), stats.median_gap(ours, theirs)) == (100, 50)
    assert stats.share(ours, theirs, 2 * theirs, theirs) == 100
    with pytest.raises(ValueError, match="2 and 3 drops"):
        stats.bootstrap(stats.gain, ours[:2], theirs, seed=0)


def test_none_is_a_point_like_any_other():
    means, scores = (f(CEILINGS, "max_se", seed=0) for f in (stats.mean_table, stats.scores))
    for table in means, scores:
        np.testing.assert_array_equal(table.max_se, np.repeat([4, np.nan, 2], 3))
    assert means["mean"][3] == pytest.approx(CEILINGS.sum_se[24:48:3].mean())
    figures.plot_means(ax := plt.subplots()[1], means, "max_se")
    assert list(ax.lines[0].get_xdata()) == ["4", "none", "2"]
    plt.close(ax.figure)


@pytest.mark.parametrize("shift", [0, 0.3, 2])
def test_swapping_two_methods_swaps_the_verdict(shift):
    first = np.tile([1.0, 3.0], 50)
    columns = {"drop": [*range(100)] * 2, "method": np.repeat(["a", "b"], 100)}
    table = pd.DataFrame(columns | {"sum_mse": [*first, *(4 - first + shift)]})
    of_b, of_a = (benchmark.verdicts(table, seed=0, baselines=name).iloc[0] for name in "ab")
    opposite = {"worse": "better", "not distinguishable": "not distinguishable"}
    assert of_a.verdict == opposite[of_b.verdict] and (of_b.verdict == "worse") == (shift == 2)
    assert of_b.difference_percent == pytest.approx(100 * shift / 2)


def test_the_same_algorithm_ties_or_the_verdict_names_the_rounding():
    few = {"n_starts": 2, "max_iterations": 200}

    def same(cell, seed):
        return fdkit.solve(cell, seed=seed, **few)

    def sentence(mine, reading=readings.CALIBRATED, **more):
        run = {"drops": 40, "n_jobs": 1, "options": few} | more
        table = reading.sweep({}, "si_db", [-100], {"rlx-prox": "rlx-prox", "mine": mine}, **run)
        return benchmark.verdicts(through_csv(table), seed=0).sentence.item()

    copy = "rlx-prox", {"descend": lambda *given: fdlib.paper.descend(*given)}
    unfair = sentence(same, best_baseline=False)
    assert "is better" in unfair and "baseline uses nearest rounding" in unfair
    assert "nearest rounding and the baseline does not" in sentence(copy)
    for tie in (
        sentence(copy, best_baseline=False),
        sentence(same),
        sentence(same, readings.AS_WRITTEN),
    ):
        assert "tie on all" in tie and " uses " not in tie
