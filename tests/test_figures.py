import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from fdlib import figures, stats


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
