"""Lanes, products and the two factorisations, against NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fdkit.kernels import lanes, planes
from fdkit.kernels.box_qp import solve_symmetric
from fdkit.kernels.filters import make_filters, solve_filters
from fdkit.kernels.planes import from_planes, to_planes, zeros
from tests.cells import complex_normal

sizes = st.integers(1, 19)


@numba.njit
def _use_every_operation(z, r, out, real_out):
    a, b, c = lanes.load(z, (0, 0)), lanes.load(z, (1, 0)), lanes.load(r, 0)
    lanes.store(out, (0, 0), (a * lanes.conj(b) - 2j * c + 1.5) / c)
    lanes.store(out, (1, 0), lanes.fma(a, lanes.get(z, (1, 3)), c))
    size = lanes.sqrt(lanes.magnitude(c))
    lanes.store(real_out, 0, lanes.log2(size) + lanes.at_least(lanes.dot(a, b), 0.0))
    return lanes.total(a)


def test_lanes():
    rng = np.random.default_rng(0)
    z, c, out, real_out = complex_normal(rng, 8, 2), rng.normal(size=8), zeros(2, 2, 8), zeros(8)
    a, b = z.T
    assert _use_every_operation(to_planes(z), c, out, real_out) == pytest.approx(a.sum())
    assert_allclose(from_planes(out, 8).T, [(a * b.conj() - 2j * c + 1.5) / c, a * b[3] + c])
    assert_allclose(real_out, np.log2(abs(c)) / 2 + np.maximum((a.conj() * b).real, 0))


@given(sizes, sizes, sizes, st.booleans())
def test_products(rows, terms, columns, add):
    rng = np.random.default_rng([rows, terms, columns])
    left, right = complex_normal(rng, rows, terms), complex_normal(rng, terms, columns)
    start, some = complex_normal(rng, rows, columns), np.arange(0, terms, 2)
    out = to_planes(start)
    planes.product(out, to_planes(left), to_planes(right), some, add)
    assert_allclose(from_planes(out, rows), left[:, some] @ right[some] + add * start)

    weight, out = rng.random(rows), zeros(columns, 2, terms)
    planes.inner(out, to_planes(left), planes.padded(weight), to_planes(start), False)
    assert_allclose(from_planes(out, terms), left.conj().T * weight @ start)


@given(sizes)
def test_symmetric_solve(n):
    rng = np.random.default_rng(n)
    root, side, system = rng.normal(size=(n + 3, n)), rng.normal(size=n), zeros(n + 2, n + 1)
    system[:n, :n], system[:n, n] = np.triu(root.T @ root), side
    assert solve_symmetric(system, n)
    assert_allclose(system[n, :n], np.linalg.solve(root.T @ root, side), atol=1e-9)


@given(sizes, st.integers(0, 6), st.integers(1, 6), st.sampled_from([0, 1e-9, 1e-5, 1.0]))
def test_filters(m, n_interferers, n_signals, leak_level):
    rng = np.random.default_rng([m, n_interferers, n_signals])
    H, U = complex_normal(rng, m, m), 3 * complex_normal(rng, m, n_interferers + n_signals)
    x, D = rng.choice([0, 0.3, 1], m), 1 + rng.random(m)
    leak = leak_level * rng.choice([0, 0.5, 1], m)
    f = make_filters(H, n_interferers, n_signals)
    f.columns[: f.rank], f.mask[:m], f.inverse_noise[:m], f.leak[:m] = to_planes(U), x, 1 / D, leak
    solve_filters(f, 1e-14)

    S = U[:, n_interferers:]
    R = np.linalg.solve((U @ U.conj().T + H * leak @ H.conj().T) * x + np.diag(D), S)
    assert_allclose(from_planes(f.filters, m), R, atol=1e-11)
    assert_allclose(f.error, 1 - np.sum(S.conj() * x[:, None] * R, axis=0).real, atol=1e-12)
