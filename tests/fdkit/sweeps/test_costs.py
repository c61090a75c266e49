"""A cost in sweeps, and in the scores, verdicts, plots and tables that are made from them."""

import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit import benchmark, figures, stats

SCENARIO = fdlib.Scenario(n_antennas=6)


def weighted(s):
    return -(s.se_ul + 10 * s.se_dl)


def follower(cell, objective="mse"):
    return fdkit.solve(cell, "exhaustive", objective=objective)


def test_the_objective_reaches_each_method_that_takes_it_and_scores_all():
    methods = {"exh": "exhaustive", "mine": follower, "split": "split"}
    methods["paper"] = "exhaustive", {"objective": "mse"}
    measures = {"least": lambda s: s.user_se.min()}
    columns = {"objective": weighted, "measures": measures, "timed": True}
    table = fdkit.sweep(SCENARIO, None, methods, drops=3, n_jobs=2, **columns)
    assert list(table)[-3:] == ["cost", "least", "seconds"] and (table.seconds > 0).all()
    for row in table.itertuples():
        cell = SCENARIO.draw(0, row.drop)
        found = follower(cell, "mse" if row.method == "paper" else weighted)
        found = fdkit.solve(cell, "split") if row.method == "split" else found
        assert (row.cost, row.least) == pytest.approx((weighted(found), found.user_se.min()))


def test_one_of_our_words_reaches_the_designs():
    table = fdkit.sweep(SCENARIO, None, ["half-duplex", "search"], drops=1, objective="mse")
    assert list(table.cost) == pytest.approx(list(table.sum_mse))
    assert table.cost[0] == fdkit.solve(SCENARIO.draw(), "half-duplex", objective="mse").sum_mse
    table = fdkit.sweep(SCENARIO, None, "half-duplex", drops=1, objective=lambda s: -s.se_dl)
    assert table.n_rx[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"objective": "speed"}, "objective"), ({"measures": [min]}, "must map names"),
     ({"measures": {"sum_se": min}}, "Rename the measure"), ({"timed": "yes"}, "True or False"),
     ({"measures": {"all": lambda s: s.user_se}}, "measure 'all' must return one number")],
)  # fmt: skip
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.sweep(SCENARIO, None, "split", drops=1, n_jobs=1, **options)


@pytest.fixture(scope="module")
def with_misses():
    def promised(s):
        return -s.sum_se if s.se_dl > 0.8 else np.inf

    with pytest.warns(UserWarning, match=r"Of 24 drops, no allowed split.*'split' on \d+"):
        return fdkit.sweep(
            SCENARIO,
            {"si_db": [-100]},
            ["exhaustive", "search", "split"],
            drops=24,
            objective=promised,
            timed=True,
        )


def test_drops_with_no_allowed_split_are_counted_and_not_averaged_away(with_misses):
    missed = np.isinf(with_misses.cost).groupby(with_misses.method).sum()
    assert 0 < missed["exhaustive"] < missed["split"] < 24
    means = stats.mean_table(with_misses, "si_db", "cost", seed=0)
    for table, mean in (stats.scores(with_misses, seed=0), "cost"), (means, "mean"):
        assert table.set_index("method").not_allowed.to_dict() == missed.to_dict()
        assert list(np.isfinite(table[mean])) == [True, True, False]  # SPLIT serves too few
    (verdict,) = benchmark.verdicts(with_misses, seed=0).itertuples()
    assert verdict.verdict == "better" and verdict.baseline_not_allowed == missed["split"]
    assert "on more drops" in verdict.sentence and " ms for a drop" in verdict.sentence


@pytest.mark.parametrize("offset", [-100, 0, 100])
def test_scores_and_verdicts_do_not_depend_on_the_sign_of_the_cost(offset):
    noise = np.random.default_rng(0).random(20)
    costs = {"exhaustive": 0 * noise, "mine": noise, "rlx-prox": 2 * noise + 1}
    table = pd.concat(
        pd.DataFrame({"drop": range(20), "method": method, "cost": cost + offset})
        for method, cost in costs.items()
    ).assign(sum_mse=1.0, sum_se=1.0, iterations=7)
    excess = stats.scores(table, seed=0).excess
    assert list(excess) == pytest.approx([cost.mean() for cost in costs.values()])
    (verdict,) = benchmark.verdicts(table, seed=0).itertuples()
    assert (verdict.verdict, verdict.difference) == ("better", pytest.approx(-noise.mean() - 1))
    assert "7 iterations against 7" in verdict.sentence


def test_latex_takes_each_table_of_stats(with_misses, tmp_path):
    table = with_misses.replace({"method": {"search": "mine_50%"}})
    means = stats.mean_table(table, "si_db", seed=0)
    others = stats.scores(table, seed=0), stats.cdf_table(table, seed=0)
    for one in means, *others, benchmark.verdicts(table, seed=0):
        text = benchmark.to_latex(one)
        assert r"mine\_50\%" in text and " inf " not in text and "nan" not in text
    assert f"{means['mean'][0]:.2f} & {means.low[0]:.2f} to" in benchmark.to_latex(means)
    figures.save(tmp_path, "means", means, latex=True)
    assert (tmp_path / "means.tex").read_text() == benchmark.to_latex(means)
