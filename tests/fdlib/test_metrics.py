import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdlib
from tests import reference
from tests.cells import complex_normal, every_kind, in_other_units, permuted

pytestmark = pytest.mark.filterwarnings("ignore:x has entries between 0 and 1")


@pytest.mark.parametrize("case", reference.reference_cells(), ids=lambda case: case["name"])
def test_reference_cells(case):
    for point in case["points"]:
        metrics = fdlib.evaluate(case["cell"], point["x"])
        assert_allclose(metrics.mse_ul, point["mse_ul"], rtol=1e-11)
        assert_allclose(metrics.mse_dl, point["mse_dl"], rtol=1e-11)


@every_kind
def test_agrees_with_the_plain_equations(cell):
    m, rng = cell.n_antennas, np.random.default_rng(0)
    for x in (np.zeros(m), np.ones(m), rng.random(m), rng.integers(2, size=m)):
        _, _, mse_ul, mse_dl = fdlib.paper.receivers(cell, x)
        metrics = fdlib.evaluate(cell, x)
        assert_allclose(metrics.mse_ul, mse_ul, rtol=1e-6)
        assert_allclose(metrics.mse_dl, mse_dl, rtol=1e-9)
        assert metrics.sum_se == pytest.approx(-np.log2([*mse_ul, *mse_dl]).sum(), abs=1e-6)


def test_mses_match_a_symbol_level_simulation():
    """The paper's signal equations, with receivers fitted to the samples by least squares."""
    rng, n, x = np.random.default_rng(1), 400_000, np.array([1, 0, 1, 1, 0, 0])
    m, i, j, kappa, beta = 6, 2, 3, 0.05, 0.04
    channels = [complex_normal(rng, *shape) for shape in ((m, i), (m, j), (m, m), (i, j))]
    h_ul, h_dl, h_si, h_ue = channels[0], channels[1], 0.2 * channels[2], 0.3 * channels[3]
    precoder, power = np.linalg.pinv(h_dl.conj().T * (1 - x)) + 0.1, np.array([1.0, 0.5])
    cell = fdlib.Cell(h_ul, h_dl, h_si, h_ue, precoder, power, 0.05, 0.02, kappa, beta)

    def distorted(signal, share):
        size = np.sqrt(share * np.mean(abs(signal) ** 2, axis=1, keepdims=True))
        return signal + size * complex_normal(rng, *signal.shape)

    s_ul, s_dl = complex_normal(rng, i, n), complex_normal(rng, j, n)
    from_users = distorted(np.sqrt(power)[:, None] * s_ul, kappa)
    from_bs = (1 - x)[:, None] * distorted(precoder @ s_dl, kappa)
    y_ul = distorted(h_ul @ from_users + h_si @ from_bs, beta) + 0.05**0.5 * complex_normal(
        rng, m, n
    )
    y_dl = distorted(h_dl.conj().T @ from_bs + h_ue.T @ from_users, beta)
    y_dl += 0.02**0.5 * complex_normal(rng, j, n)

    def least_error(received, symbols):
        return np.linalg.lstsq(received.T, symbols)[1][0] / n

    metrics = fdlib.evaluate(cell, x)
    assert_allclose([least_error(y_ul[x == 1], s) for s in s_ul], metrics.mse_ul, rtol=0.015)
    assert_allclose(list(map(least_error, y_dl[:, None], s_dl)), metrics.mse_dl, rtol=0.015)


@every_kind
def test_antenna_order_and_units_do_not_matter(cell):
    rng = np.random.default_rng(2)
    x, order = rng.random(cell.n_antennas), rng.permutation(cell.n_antennas)
    rates = fdlib.evaluate(cell, x).user_se
    assert_allclose(fdlib.evaluate(permuted(cell, order), x[order]).user_se, rates, atol=1e-9)
    assert_allclose(fdlib.evaluate(in_other_units(cell, 1e7, 1e-3), x).user_se, rates, atol=1e-9)


def test_served_users_and_jains_index():
    metrics = fdlib.Metrics(np.array([0.25, 1.0]), np.array([0.25, 1.0]))
    assert (metrics.n_served, metrics.jain, metrics.se_ul) == (2, 0.5, 2)
    assert fdlib.Metrics(np.ones(1), np.ones(1)).jain == 0


@pytest.mark.parametrize(
    ("x", "message"),
    [([1, 0], "one entry per antenna"), ([2] * 8, "between"), ([np.nan] * 8, "NaN")],
)
def test_bad_splits(x, message):
    with pytest.raises(ValueError, match=message):
        fdlib.evaluate(fdlib.Scenario().draw(), x)
