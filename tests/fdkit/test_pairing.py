"""Statistics pair rows by their point and drop, lose none, and favour neither side."""

import warnings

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
    with pytest.warns(UserWarning, match="pools the rows of every n_ul and si_db"):
        scores = stats.scores(GRID, seed=0).set_index("method")
    mse = GRID.sum_mse.to_numpy().reshape(-1, 3)
    assert list(scores.loc["exhaustive", ["excess_percent", "low", "high"]]) == [0, 0, 0]
    assert scores.excess_percent["split"] == pytest.approx(100 * np.mean(mse[:, 1] / mse[:, 0] - 1))


def test_a_point_that_is_pooled_twice_narrows_no_interval():
    with pytest.warns(UserWarning, match="pools"):  # a ceiling changes no MSE
        pooled = stats.scores(CEILINGS, seed=0)
    one = stats.scores(CEILINGS[CEILINGS.max_se == 2], seed=0)
    np.testing.assert_allclose(pooled[["low", "high"]], one[["low", "high"]])


@pytest.mark.parametrize(
    "pooling",
    [
        lambda: stats.by_drop(GRID, "split"),
        lambda: stats.mean_table(GRID, "si_db", seed=0),
        lambda: stats.cdf_table(GRID, seed=0),
        lambda: stats.scores(GRID, "si_db", seed=0),
        lambda: benchmark.verdicts(GRID, "si_db", seed=0),
    ],
)
def test_pooling_is_named(pooling):
    with pytest.warns(UserWarning, match="pools the rows of every n_ul"):
        assert len(pooling())


def test_rows_that_cannot_be_paired_are_refused():
    one = CEILINGS[CEILINGS.max_se == 2]
    for function in stats.scores, benchmark.verdicts:
        with pytest.raises(ValueError, match="cannot be paired"):
            function(pd.concat([one, one]), seed=0)
    with pytest.raises(ValueError, match="Did you mean 'split'"):
        stats.by_drop(one, "SPLIT")
    with pytest.raises(ValueError, match="cannot be paired"):
        stats.by_drop(GRID, "split", along="si_db")


def test_other_seeds_and_other_orders_pair_rightly():
    one, other = (fdkit.sweep(fdlib.Scenario(), seed=seed, **RUN) for seed in (0, 1))
    with warnings.catch_warnings(action="error"):
        both = stats.scores(pd.concat([one, other]), seed=0)
        assert list(benchmark.verdicts(pd.concat([one, other]), seed=0).drops) == [16]
    assert list(both.drops) == [16] * 3 and both.high[0] == 0
    assert list(stats.by_drop(one.sort_values("sum_se"), "split")) == list(one.sum_se[1::3])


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
        return benchmark.verdicts(table, seed=0).sentence.item()

    copy = "rlx-prox", {"descend": lambda *given: fdlib.paper.descend(*given)}
    assert "is better" in sentence(same) and "baseline uses nearest rounding" in sentence(same)
    assert "nearest rounding and the baseline threshold" in sentence(copy, best_baseline=True)
    for tie in (
        sentence(copy),
        sentence(same, best_baseline=True),
        sentence(same, readings.AS_WRITTEN),
    ):
        assert "tie on all" in tie and " uses " not in tie
