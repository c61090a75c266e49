import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fdkit import solve_box_qp
from tests.reference import daqp_box

problems = given(st.integers(1, 40), st.integers(0, 10**6))


def definite(rng, n, condition):
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0]
    Q = basis * np.geomspace(1, 1 / condition, n) @ basis.T
    return (Q + Q.T) / 2


def check_optimal(Q, c, result):
    x, gradient = result.x, Q @ result.x - c
    slack = 1e-11 * (abs(Q) @ x + abs(c))
    assert ((x >= 0) & (x <= 1)).all()
    assert (gradient <= slack)[x > 0].all() and (gradient >= -slack)[x < 1].all()
    assert result.kkt_residual < 1e-11


@problems
def test_random_problems_match_daqp_from_any_start(n, seed):
    rng = np.random.default_rng(seed)
    Q = definite(rng, n, 1e3)
    c = Q @ rng.normal(0.5, 1, n)
    for x0 in (None, rng.choice([0, 0.5, 1], n)):
        result = solve_box_qp(Q, c, x0)
        assert_allclose(result.x, daqp_box(Q, c), atol=1e-8)
        check_optimal(Q, c, result)
    assert solve_box_qp(Q, c, result.x).iterations == 1


@settings(max_examples=300)
@problems
def test_degenerate_problems(n, seed):
    """Many variables sit on a bound with a zero multiplier."""
    rng = np.random.default_rng(seed)
    Q, x = definite(rng, n, 10.0 ** rng.integers(7)), rng.choice([0, 0.3, 1], n)
    c = Q @ x + rng.integers(2, size=n) * rng.integers(2) * ((x == 1) * 1.0 - (x == 0))
    result = solve_box_qp(Q, c, rng.choice([0, 0.5, 1], n))
    assert_allclose(result.x, x, atol=1e-8)
    assert_allclose(result.x, daqp_box(Q, c, primal_tol=1e-9), atol=1e-5)  # tighter, DAQP cycles
    check_optimal(Q, c, result)


@settings(max_examples=300)
@problems
def test_badly_scaled_and_ill_conditioned_problems(n, seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-6, 6, n) * 10.0 ** rng.integers(-30, 30)
    Q = definite(rng, n, 10.0 ** rng.integers(12)) * np.outer(scale, scale)
    c = Q @ rng.normal(0.5, 1, n)
    check_optimal(Q, c, solve_box_qp(Q, c))


@problems
def test_badly_scaled_problems_are_no_worse_than_bvls(n, seed):
    from scipy.optimize import lsq_linear

    rng = np.random.default_rng(seed)
    A = rng.normal(size=(n + 2, n)) * 10 ** rng.uniform(-4, 4, n)
    b = A @ rng.normal(0.5, 1, n)
    ours, theirs = solve_box_qp(A.T @ A, A.T @ b).x, lsq_linear(A, b, (0, 1), "bvls").x
    assert np.linalg.norm(A @ ours - b) <= np.linalg.norm(A @ theirs - b) + 1e-9 * np.linalg.norm(b)


def test_inputs_are_left_alone_and_lists_work():
    x0 = np.zeros(2)
    assert_allclose(solve_box_qp([[2, 1.6], [1.6, 2]], [3.4, 2.4], x0).x, [1, 0.4])
    assert not x0.any()


@pytest.mark.parametrize(
    ("Q", "c", "message"),
    [
        ([[1, 2], [2, 1]], [-1, -1], "not positive definite"),
        ([[1, 1], [1, 1]], [1, 1], "not positive definite"),
        (-np.eye(2), [1, 1], "not positive definite"),
        ([[2, 1], [0, 2]], [1, 1], "not symmetric"),
        (np.eye(3), [1, 1], "shape"),
        (np.eye(2), np.array([1, np.nan]), "c holds NaN"),
        (np.diag([1, np.inf]), [1, 1], "Q holds NaN or infinity"),
        (1j * np.eye(2), [1, 1], "real"),
    ],
)
def test_bad_problems(Q, c, message):
    with pytest.raises(ValueError, match=message):
        solve_box_qp(Q, c)
