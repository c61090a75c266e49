"""The plain core, against checks from outside it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdkit
import fdlib
from fdlib import paper
from tests import reference
from tests.cells import both_objectives, every_kind

CELL = fdlib.Scenario().draw(1)


def differences(function, x, step=1e-6):
    return [(function(x + e) - function(x - e)) / (2 * step) for e in step * np.eye(len(x))]


@pytest.mark.parametrize("case", reference.reference_cells(), ids=lambda case: case["name"])
def test_reference_cells(case):
    for point in case["points"]:
        filters = paper.receivers(case["cell"], point["x"])
        assert_allclose(filters.mse_ul, point["mse_ul"], atol=1e-7)
        assert_allclose(filters.mse_dl, point["mse_dl"], atol=1e-12)
    step = case["rlx_prox_step"]
    assert_allclose(
        paper.rlx_prox(case["cell"], starts=step["from"], max_iterations=1).relaxed,
        step["to"],
        atol=1e-6,
    )
    assert_array_equal(paper.exhaustive(case["cell"]).x, case["optimum"])


@every_kind
def test_quadratic_plus_biquadratic_is_the_sum_mse(cell):
    x = np.random.default_rng(0).uniform(0.1, 0.9, cell.n_antennas)
    filters, y = paper.receivers(cell, x), 1 - x
    lambda_u, a_u, lambda_d, a_d = paper.quadratic_terms(cell, filters)
    between_users = (1 + cell.kappa + cell.beta) * cell.ul_power @ abs(cell.h_ue) ** 2
    constant = cell.n_ul + cell.n_dl + abs(filters.r) ** 2 @ (between_users + cell.noise_ue)
    quadratic = x @ lambda_u @ x - 2 * a_u @ x + y @ lambda_d @ y - 2 * a_d @ y
    total = constant + quadratic + paper.biquadratic(cell, filters, x)
    assert total == pytest.approx(filters.sum_mse, abs=1e-9)


@every_kind
def test_gradients_against_differences(cell):
    x, elsewhere = np.random.default_rng(1).uniform(0.1, 0.9, (2, cell.n_antennas))
    filters = paper.receivers(cell, elsewhere)
    expected = differences(lambda point: paper.biquadratic(cell, filters, point), x)
    gradient = paper.biquadratic_gradient(cell, filters, x)
    assert_allclose(gradient, expected, atol=1e-6 * abs(gradient).max())

    Q, c = reference.rlx_prox_qp(cell, x)
    expected = differences(lambda point: reference.cost(cell, point), x, step=1e-4)
    assert_allclose(Q @ x - c, expected, atol=2e-6)


@pytest.mark.parametrize("size", [1, 2, 8, 40])
def test_box_qp_against_daqp(size):
    rng = np.random.default_rng(size)
    for rank in (1, size, 2 * size):
        factor, c = rng.normal(size=(size, rank)), 2 * rng.normal(size=size)
        Q = factor @ factor.T + 1e-3 * np.eye(size)
        for guess in (None, rng.integers(2, size=size) * 1.0):
            x = paper.box_qp(Q, c, guess)
            assert_allclose(x, reference.daqp_box(Q, c), atol=1e-8)
            assert paper.kkt_residual(Q, c, x) < 1e-12 < paper.kkt_residual(Q, c, x / 2 + 0.3)


@every_kind
@pytest.mark.parametrize("rounding", ["threshold", "nearest"])
def test_the_compiled_rlx_prox_is_the_same(cell, rounding):
    options = {"n_starts": 2, "max_iterations": 200, "rounding": rounding, "trace": True}
    plain, compiled = paper.rlx_prox(cell, 4, **options), fdkit.solve(cell, seed=4, **options)
    assert_allclose(plain.trace, compiled.trace, atol=1e-6)
    assert_array_equal(plain.x, compiled.x)
    assert (plain.iterations, plain.capped_starts) == (compiled.iterations, compiled.capped_starts)


@both_objectives
def test_the_compiled_exhaustive_is_the_same(objective):
    for n_rx in (None, 3):
        options = {"objective": objective, "n_rx": n_rx}
        plain, compiled = (
            paper.exhaustive(CELL, **options),
            fdkit.solve(CELL, "exhaustive", **options),
        )
        assert (list(plain.x), plain.bound, plain.iterations) == (
            list(compiled.x),
            compiled.bound,
            compiled.iterations,
        )


def test_each_step_can_be_swapped():
    def run(**steps):
        return paper.rlx_prox(CELL, n_starts=1, max_iterations=30, **steps)

    assert_allclose(
        run(box_qp=lambda Q, c, _: reference.daqp_box(Q, c)).relaxed, run().relaxed, atol=1e-8
    )
    assert run(relaxed_qp=lambda *_: (np.eye(8), np.full(8, 2.0)), rounding="nearest").n_rx == 8
    assert run(rounding=lambda cell, relaxed: relaxed > 2).n_rx == 0
    other = fdlib.Scenario().draw(2)
    assert (run(receivers=lambda _, x: paper.receivers(other, x)).relaxed != run().relaxed).any()


def test_it_is_a_method_in_a_sweep():
    methods = {
        "plain": (paper.rlx_prox, {"n_starts": 2}),
        "compiled": ("rlx-prox", {"n_starts": 2}),
    }
    table = fdkit.sweep(fdlib.Scenario(), None, methods, drops=3, n_jobs=1)
    assert_array_equal(table.sum_se[::2], table.sum_se[1::2])
