"""Score tables, and whether a user's method is judged fairly."""

import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit import benchmark, readings, stats

PAPER = ["exhaustive", "rlx-prox", "split"]
NOISE = np.random.default_rng(0).standard_normal(40)


def table(**mse):
    parts = [
        pd.DataFrame({"method": name.replace("_", "-"), "drop": range(len(v)), "sum_mse": v})
        for name, v in mse.items()
    ]
    return pd.concat(parts).assign(sum_se=lambda t: 10 / t.sum_mse, iterations=lambda t: t["drop"])


def test_scores():
    small = table(exhaustive=[2.0, 4.0], mine=[3.0, 4.0]).assign(m=8)
    large = table(mine=[1.0, 2.0]).assign(m=64)
    found = stats.scores({"A": pd.concat([small, large])}, "m", seed=0)
    assert found.iloc[1].tolist() == pytest.approx(
        ["A", 8, "mine", 3.5, 25, 0, 50, (10 / 3 + 2.5) / 2, 2, 0.5, "optimum"]
    )
    assert found.excess_percent[0] == 0 and np.isnan(found.excess_percent[2])
    assert found.reference[2] == "EXH not run"
    assert "reference" not in stats.scores(small, seed=0)


def test_with_no_exh_the_excess_is_over_the_best_found():
    found = stats.scores(table(split=[2.0, 6.0], mine=[3.0, 3.0]), seed=0)
    assert list(found.excess_percent) == [50, 25] and set(found.reference) == {"best found"}


def test_a_methods_role_does_not_depend_on_its_label():
    run = {"drops": 8, "n_jobs": 1}
    others = {"Few": ("split", {"n_rx": 1}), "Most rate": ("exhaustive", {"objective": "rate"})}
    usual = fdkit.sweep(fdlib.Scenario(), None, ["exhaustive", "split", others], **run)
    own = fdkit.sweep(
        fdlib.Scenario(), None, {"Optimal": "exhaustive", "Fixed": "split"} | others, **run
    )
    for statistic in stats.scores, benchmark.verdicts:
        found, expected = (statistic(one, seed=0).select_dtypes("number") for one in (own, usual))
        pd.testing.assert_frame_equal(found, expected)
    found = benchmark.verdicts(own, seed=0)
    assert list(found.method) == list(others) and set(found.baseline) == {"Fixed"}
    assert len(own.groupby("method").mean()) == 4  # the roles add no column of text


def test_the_optimum_is_that_of_the_sweeps_own_cost():
    methods = {"Best": "exhaustive", "Least MSE": ("exhaustive", {"objective": "mse"})}
    rows = fdkit.sweep(fdlib.Scenario(), None, methods, drops=4, n_jobs=1, objective="rate")
    assert list(rows.is_optimum[:2]) == [True, False]
    found = stats.scores(rows, seed=0)
    assert found.excess[0] == 0 and found.excess[1] == pytest.approx(-found.sum_se.diff()[1])


@pytest.mark.parametrize(("first", "second"), [("mine", "yours"), ("rlx-prox", "split")])
def test_with_no_baseline_or_nothing_else_each_method_meets_the_best_other(first, second):
    mse = {"exhaustive": 3 + NOISE, first: 4 + NOISE, second: 5 + NOISE}
    found = benchmark.verdicts(table(**mse), seed=0)
    assert dict(found[["method", "verdict"]].values) == {first: "better", second: "worse"}
    assert found.sentence.str.contains("than the best other method").all()
    del mse[second]
    assert (
        "worse than the best other method (EXH)"
        in benchmark.verdicts(table(**mse), seed=0).sentence[0]
    )


@pytest.mark.parametrize("baselines", [None, [], "mine"])
def test_a_verdict_needs_two_methods(baselines):
    with pytest.raises(ValueError, match="needs a method and a baseline"):
        benchmark.verdicts(table(mine=4 + NOISE), seed=0, baselines=baselines)


@pytest.mark.parametrize(
    ("change", "verdict", "words"),
    [
        (0.99, "better", "1.00 % lower"),
        (1.01, "worse", "1.00 % higher"),
        (1 + 0.01 * (NOISE - NOISE.mean()), "not distinguishable", "95 % interval -"),
        (1, "not distinguishable", "tie on all 40 drops"),
        (np.where(np.arange(40) < 5, 0.5, 1), "not distinguishable", "only 5 of 40"),
    ],
)
def test_a_verdict_is_paired(change, verdict, words):
    best = 4 + NOISE  # the drops differ far more than the methods do
    found = table(exhaustive=best / 3, rlx_prox=2 * best, split=best, mine=best * change)
    (row,) = benchmark.verdicts({"A": found}, seed=0).itertuples()
    assert (row.baseline, row.verdict) == ("SPLIT", verdict)
    assert row.sentence.startswith(f"A: mine is {verdict}") and words in row.sentence


def test_a_mean_over_points_names_its_exceptions():
    best = 4 + NOISE
    points = [table(rlx_prox=best, mine=0.8 * best), table(rlx_prox=best[:9], mine=1.1 * best)]
    found = pd.concat([one.assign(m=m) for m, one in zip((8, 16), points, strict=True)])
    (row,) = benchmark.verdicts({"A": found}, "m", seed=0).itertuples()
    assert row.difference_percent == pytest.approx(100 * (np.sqrt(0.8 * 1.1) - 1))
    assert row.sentence.endswith("but it is worse at m = 16.")


def unchanged(cell, seed):
    return fdkit.solve(cell, "rlx-prox", seed=seed)


def test_the_unchanged_algorithm_is_a_tie():
    tables = {
        reading.name: reading.sweep({}, "si_db", [-100], [*PAPER, unchanged], drops=12, n_jobs=1)
        for reading in readings.BOTH
    }
    found = benchmark.verdicts(tables, "si_db", seed=0)
    assert list(found.baseline) == ["RLX-PROX", "RLX-PROX, threshold rounding"]
    assert found.sentence.str.contains("tie on all 12 drops").all()


def test_the_papers_own_figures_get_no_further_method():
    labelled = {"Optimal": "exhaustive", "Paper": "rlx-prox", "Fixed": "split"}
    assert list(readings.CALIBRATED.methods(PAPER)) == PAPER
    assert list(readings.CALIBRATED.methods(labelled, best_baseline=True)) == list(labelled)


def test_a_readings_rlx_prox_is_a_baseline_under_any_label_and_in_its_best_form():
    methods, few = {"Paper": "rlx-prox", "Few": ("split", {"n_rx": 1})}, {"n_starts": 2}
    rows = readings.CALIBRATED.sweep({}, "si_db", [-100], methods, options=few, drops=2, n_jobs=1)
    assert set(rows.method[rows.is_baseline]) == {"Paper", readings.THRESHOLD}
    chosen = readings.CALIBRATED.methods(
        methods | {"rlx-prox": ("rlx-prox", few)} | {"Paper": "split"}
    )
    assert chosen[readings.THRESHOLD] == ("rlx-prox", few | {"rounding": "threshold"})


def test_gain_and_share():
    ours, theirs = np.array([[2.0, 4.0], [9.0, 3.0]]), np.array([1.0, 3.0])
    assert stats.gain(ours, theirs).tolist() == [50, 200]
    assert stats.share(ours[0], theirs, ours[1], theirs) == 25


def test_scores_go_to_latex_with_proper_names(tmp_path):
    found = table(exhaustive=[2.0, 4.0], rlx_prox=[3.0, 4.0]).assign(n_antennas=8)
    mine = found[found.method == "rlx-prox"].assign(method="my_50%", n_antennas=64)
    found = pd.concat([found, mine])
    scores = stats.scores({"As written": found}, "n_antennas", seed=0)
    text = benchmark.to_latex(scores)
    assert "Reading & Antennas & Method & Sum MSE & " in text and r"Excess MSE\\(\%)" in text
    assert "As written & 8 & RLX-PROX & 3.50 & 25.00 & 0.00 to 50.00 &" in text
    assert "64 & my\\_50\\% & 3.50 &  &  &" in text
    scores.to_csv(tmp_path / "scores.csv", index=False)
    assert benchmark.to_latex(tmp_path / "scores.csv") == text
    with pytest.raises(ValueError, match="takes a DataFrame"):
        benchmark.to_latex([1, 2])
