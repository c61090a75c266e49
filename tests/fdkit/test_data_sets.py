"""A data set shows a method the estimates, and scores it on the truth."""

import numpy as np
import pytest

import fdkit
import fdlib
from tests.cells import ROOT

SCENARIO = fdlib.Scenario(n_antennas=4, n_ul=1, n_dl=1, csi_error_db=-10)
CELLS = [SCENARIO.draw(0, drop) for drop in range(3)]


def stored(version):
    return fdkit.Dataset(dict(np.load(ROOT / f"tests/data/dataset_format_{version}.npz")))


@pytest.mark.parametrize(
    "fields", [{}, {"digital_cancellation_db": 30, "max_se": 4, "bandwidth_hz": 1e8}]
)
def test_the_scores_are_those_of_a_sweep(fields, tmp_path):
    scenario, run = SCENARIO.replace(**fields), {"drops": 3, "n_jobs": 1}
    np.savez(tmp_path / "a.npz", **fdkit.dataset(scenario, **run).arrays())
    data = fdkit.Dataset(dict(np.load(tmp_path / "a.npz")))
    table = fdkit.sweep(scenario, None, ["exhaustive", "split"], details=True, **run)
    for _, rows in table.groupby("method"):
        scores = data.score(list(rows.x))
        np.testing.assert_allclose(scores[["sum_se", "sum_mse"]], rows[["sum_se", "sum_mse"]])
    assert not data.score(data.x).excess_mse_percent.any()
    assert data.cell(2) == scenario.draw(0, 2) and list(data.arrays()["format_version"]) == [2] * 3
    assert np.array_equal(data.h_ul[2], scenario.draw(0, 2).known.h_ul)


def test_a_stored_one_of_format_2_is_scored_on_the_truth():
    data = stored(2)
    true = [fdlib.evaluate(cell, x).sum_se for cell, x in zip(CELLS, data.x, strict=True)]
    np.testing.assert_allclose(data.score(data.x).sum_se, true, rtol=1e-6)


def test_estimates_without_the_truth_open_but_give_no_score():
    for data in stored(1), fdkit.dataset([cell.estimate() for cell in CELLS], n_jobs=1):
        assert (
            np.allclose(data.cell(2).h_ul, CELLS[2].known.h_ul, atol=0) and data.cell(2).csi_error
        )
        with pytest.raises(ValueError, match="not the true ones"):
            data.score(data.x)
