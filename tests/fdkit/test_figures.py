import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from fdkit import figures, stats
from fdkit.plots.labels import label_places


def test_bootstrap_matches_the_normal_interval_and_keeps_pairs():
    values = np.random.default_rng(0).normal(size=400)
    mean, low, high = stats.bootstrap(lambda v: v.mean(axis=-1), values, seed=0)
    assert (mean - low, high - mean) == pytest.approx((1.96 * values.std() / 20,) * 2, rel=0.1)
    paired = stats.bootstrap(lambda a, b: (a - b).mean(axis=-1), values + 1, values, seed=0)
    assert paired == pytest.approx((1, 1, 1))


def test_gaps_are_relative_to_the_larger():
    assert (stats.gap(100, 68), stats.gap(68, 100)) == (32, -32)


@pytest.mark.parametrize("label", ["=1+1", "_mine", r"$\frac$ and $5"])
def test_a_users_label_stays_text(tmp_path, label):
    cdfs = stats.cdf_table(pd.DataFrame({"method": label, "sum_se": [-2.0, 1, 3]}), seed=0)
    figure, ax = plt.subplots()
    figures.plot_cdfs(ax, cdfs)
    assert len(ax.legend().get_texts()) == 1
    figures.save(tmp_path, "cdf", cdfs, figure)
    plt.close(figure)
    written = pd.read_csv(tmp_path / "cdf.csv")
    assert written.method[0] == (f"'{label}" if label[0] == "=" else label)
    assert list(written.sum_se) == [-2, 1, 3]


def test_users_methods_look_different():
    looks = figures.styles([f"mine {n}" for n in range(12)]).values()
    assert len({look["color"] for look in list(looks)[:5]}) == 5
    assert len({(look["color"], look["marker"]) for look in looks}) == 12


@pytest.mark.parametrize("n_curves", [3, 7])
def test_a_long_legend_hides_no_curve(n_curves):
    figure, ax = plt.subplots(layout="constrained")
    ax.plot(np.eye(n_curves), label=list("abcdefg"[:n_curves]))
    figures.add_legend(ax)
    figure.draw_without_rendering()
    legend = ax.get_legend() or figure.legends[0]
    assert legend.get_window_extent().overlaps(ax.get_window_extent()) == (n_curves == 3)
    plt.close(figure)


def test_an_interval_holds_its_value_and_a_point_may_have_fewer_drops():
    samples = np.random.default_rng(0).normal(size=(30, 20))
    samples -= samples.mean(axis=1, keepdims=True)  # every resample has a wider spread than this
    samples[0, 2:] = np.nan
    value, low, high = stats.bootstrap(lambda v: np.ptp(stats.mean(v[1:]), axis=0), samples, seed=0)
    assert low == value < high
    assert np.isfinite(stats.bootstrap(stats.mean, samples[0], seed=0)).all()


def test_verdicts():
    found = [stats.verdict(*interval, (7, 17)) for interval in ((8, 9), (5, 9), (18, 19))]
    assert found == ["holds", "inconclusive", "differs"]


def test_labels_keep_apart_where_users_crowd():
    places = label_places(np.array([[20.0, 5], [21, 5], [20, 6.5]]), 40)
    apart = abs(places[:, None] - places) / (40 * np.array([0.17, 0.11]))
    assert (apart.max(axis=2) + np.eye(3) >= 1).all()


def drawn_band(collection):
    return {tuple(point) for point in collection.get_paths()[0].vertices}


def test_the_plots_show_their_tables():
    rng = np.random.default_rng(0)
    places = pd.MultiIndex.from_product([["a", "b"], [-100, -80], range(9)])
    table = places.to_frame(False, ["method", "si_db", "drop"]).assign(sum_se=rng.random(36))
    figure, (left, right) = plt.subplots(1, 2)
    figures.plot_means(left, means := stats.mean_table(table, "si_db", seed=0), "si_db")
    figures.plot_cdfs(right, cdfs := stats.cdf_table(table, seed=0))
    for n, (method, rows) in enumerate(table.groupby("method")):
        assert left.lines[n].get_label() == right.lines[n].get_label() == method
        assert list(left.lines[n].get_xdata()) == [-100, -80]
        assert left.lines[n].get_ydata() == pytest.approx(
            rows.groupby("si_db").sum_se.mean().values
        )
        assert list(right.lines[n].get_xdata()) == sorted(rows.sum_se)
        assert list(right.lines[n].get_ydata()) == list(np.arange(1, 19) / 18)
        for row in means[means.method == method].itertuples():
            assert {(row.si_db, row.low), (row.si_db, row.high)} <= drawn_band(left.collections[n])
        for row in cdfs[cdfs.method == method].itertuples():
            assert {(row.low, row.cdf), (row.high, row.cdf)} <= drawn_band(right.collections[n])
    plt.close(figure)


def test_an_intro_stands_between_the_title_and_the_table(tmp_path):
    table = pd.DataFrame({"a": [1]})
    figures.save(tmp_path, "t", table, markdown=True, title="Title", intro="\n**Why.**\n")
    assert (tmp_path / "t.md").read_text().startswith("# Title\n\n**Why.**\n\n| a |")
    with pytest.raises(ValueError, match="intro has no effect"):
        figures.save(tmp_path, "t", table, intro="Why.")
