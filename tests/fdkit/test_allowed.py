"""Means are over the drops that all compared methods serve, and every output says so."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from fdkit import benchmark, figures, stats

DROPS = np.arange(20)


def table(judge="violation", **served):
    """A model's table, which has no rates. The nth method costs the drop's number plus n."""
    parts = []
    for n, (method, drops) in enumerate(served.items()):
        is_served, cost = np.isin(DROPS, drops), DROPS + float(n)
        own = {"cost": np.where(is_served, cost, np.inf)}
        if judge != "cost":
            own = {"cost": np.where(is_served, cost, -99), "violation": 2.0 * ~is_served}
        parts.append(pd.DataFrame({"m": 8, "drop": DROPS, "method": method} | own))
    found = pd.concat(parts).assign(iterations=lambda t: t["drop"], least=lambda t: -2 * t.cost)
    return found.rename(columns={"cost": "sum_mse"}) if judge == "violation alone" else found


SERVED = {"exhaustive": range(18), "mine": range(2, 18), "split": range(10), "random": [3]}


@pytest.mark.parametrize("judge", ["cost", "violation", "violation alone"])
def test_means_are_over_the_shared_drops(judge):
    rows, value = table(judge, **SERVED), "sum_mse" if judge == "violation alone" else "cost"
    means, scores = stats.mean_table(rows, "m", value, seed=0), stats.scores(rows, seed=0)
    cdfs = stats.cdf_table(rows, value, seed=0).groupby("method", sort=False).mean()
    for found, name in (means, "mean"), (scores, value), (cdfs, value):
        np.testing.assert_allclose(found[name], [5.5, 6.5, 7.5, np.nan])
        assert list(found.allowed_percent) == [90, 80, 50, 5] and set(found.drops) == {20}
        assert list(found.not_allowed) == [2, 4, 10, 19]
        assert list(found.shared_drops) == [8, 8, 8, 0]
    assert set(scores.iterations) == {9.5}
    (verdict,) = benchmark.verdicts(rows[rows.method != "random"], seed=0).itertuples()
    assert (verdict.drops, verdict.allowed_percent, verdict.baseline_allowed_percent) == (8, 80, 50)
    assert verdict.high < 0 and "80 % of the drops, and the baseline's on 50 %" in verdict.sentence
    assert "on the 8 drops where both are allowed" in verdict.sentence


def test_each_point_has_its_own_shared_drops_and_a_pooled_drop_needs_all_its_points():
    rows = pd.concat([table(a=DROPS, b=range(10)), table(a=DROPS, b=range(4, 20)).assign(m=9)])
    assert list(stats.mean_table(rows, "m", seed=0)["mean"]) == [4.5, 5.5, 11.5, 12.5]
    assert list(stats.scores(rows, seed=0).cost) == [6.5, 7.5]


def test_the_reference_is_an_allowed_split():
    found = stats.scores(table(a=DROPS, b=DROPS, never=[]), seed=0)
    np.testing.assert_array_equal(found.excess, [0, 1, np.nan])
    found = stats.scores(table(exhaustive=[0], joint=DROPS), seed=0)
    assert found.reference[1] == "EXH not allowed" and found.cost[1] == 10.5


def test_a_measure_is_scored_against_the_best_split_by_the_cost():
    found = stats.scores(table(a=DROPS, b=DROPS), "m", "least", seed=0)
    assert list(found.least) == [-19, -21] and list(found.difference) == [0, -2]


def test_a_mean_violation_is_over_all_drops():
    found = stats.mean_table(table(**SERVED), "m", "violation", seed=0)
    assert list(found["mean"]) == [0.2, 0.4, 1, 1.9]


def test_a_baseline_that_serves_nothing_does_not_hide_the_best_one():
    rows = table(best=DROPS, mine=DROPS, poor=DROPS, never=[])
    found = benchmark.verdicts(rows, seed=0, baselines=["never", "poor", "best"])
    assert (found.baseline[0], found.verdict[0]) == ("best", "worse")
    found = benchmark.verdicts(rows, seed=0, baselines="never")
    assert found.verdict[0] == "better" and "too few shared drops" in found.sentence[0]


@pytest.mark.parametrize(
    ("served", "label", "note"),
    [
        (SERVED, "Random (5 % allowed, too few to compare)", "over the 8 of 20 drops on which all"),
        ({"a": [], "b": []}, "b (0 % allowed, too few to compare)", "No method has an allowed"),
    ],
)
def test_plots_and_files_say_so(served, label, note, tmp_path):
    rows = table(**served)
    means, cdfs = stats.mean_table(rows, "m", seed=0), stats.cdf_table(rows, seed=0)
    figure, (left, right) = plt.subplots(ncols=2)
    figures.plot_means(left, means, "m")
    figures.plot_cdfs(right, cdfs)
    figure.draw_without_rendering()
    for ax in left, right:
        assert ax.lines[-1].get_label() == label
        assert note in " ".join(ax.texts[0].get_text().split())
        assert ax.texts[0].get_window_extent().y0 >= 0
    plt.close(figure)
    for summary in means, cdfs, stats.scores(rows, seed=0):
        figures.save(tmp_path, "t", summary, markdown=True, latex=True)
        assert all(note in (tmp_path / f"t.{kind}").read_text() for kind in ("md", "tex"))


def test_relative_differences_have_the_right_sign_for_negative_values():
    high, low = np.array([-1.0]), np.array([-2.0])
    for statistic in stats.gap, stats.mean_gap, stats.median_gap, stats.gain, stats.excess:
        assert statistic(high, low) == 50 and statistic(low, high) < 0
    assert stats.gap(0, -3) == 100
