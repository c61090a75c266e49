import numpy as np
from numpy.testing import assert_allclose

import fdlib
from fdkit import controls, stats

SCENARIO = fdlib.Scenario(n_antennas=4)


def test_a_blind_split_lets_the_first_antennas_receive():
    found = controls.blind(SCENARIO, drops=3, seed=2, n_jobs=1)
    expected = fdlib.evaluate(SCENARIO.draw(2, 1), [1, 1, 1, 0])
    assert found["sum_se"].shape == (3, 5)
    assert_allclose(found["sum_se"][1, 3], expected.sum_se)
    assert_allclose(found["sum_mse"][1, 3], expected.sum_mse)


def test_a_held_split_meets_the_aged_drop():
    splits = np.array([[0, 1, 1, 1], [1, 0, 1, 0]])
    table = controls.held(SCENARIO, splits, correlation=0.5, seed=2)
    later = SCENARIO.aged(2, 1, correlation=0.5)
    assert_allclose(stats.by_drop(table, "held")[1], fdlib.evaluate(later, splits[1]).sum_se)
    assert_allclose(stats.by_drop(table, "split")[1], fdlib.evaluate(later, [1, 1, 0, 0]).sum_se)
