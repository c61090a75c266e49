"""The paper's algebra, as `reference` states it with the misprints corrected."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import reference
from tests.cells import every_kind


def differences(function, x, step=1e-6):
    return [(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))]


@every_kind
def test_quadratic_plus_biquadratic_is_the_sum_mse(cell):
    x = np.random.default_rng(0).uniform(0.1, 0.9, cell.n_antennas)
    R, r, mse_ul, mse_dl = reference.receivers(cell, x)
    lambda_u, a_u, lambda_d, a_d = reference.quadratic_terms(cell, R, r)
    y = 1 - x
    between_users = (1 + cell.kappa + cell.beta) * cell.ul_power @ abs(cell.h_ue) ** 2
    constant = cell.n_ul + cell.n_dl + abs(r) ** 2 @ (between_users + cell.noise_ue)
    quadratic = x @ lambda_u @ x - 2 * a_u @ x + y @ lambda_d @ y - 2 * a_d @ y
    total = constant + quadratic + reference.biquadratic(cell, R, x)
    assert total == pytest.approx(mse_ul.sum() + mse_dl.sum(), abs=1e-9)


@every_kind
def test_gradients_against_differences(cell):
    rng = np.random.default_rng(1)
    x, elsewhere = rng.uniform(0.1, 0.9, (2, cell.n_antennas))
    R = reference.receivers(cell, elsewhere)[0]
    expected = differences(lambda point: reference.biquadratic(cell, R, point), x)
    gradient = reference.biquadratic_gradient(cell, R, x)
    assert_allclose(gradient, expected, atol=1e-6 * abs(gradient).max())

    Q, c = reference.rlx_prox_qp(cell, x)
    expected = differences(lambda point: reference.cost(cell, point), x, step=1e-4)
    assert_allclose(Q @ x - c, expected, atol=2e-6)
