import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdkit
import fdlib
from tests import reference
from tests.cells import every_kind, in_other_units, permuted

CELL = fdlib.Scenario().draw(1)


@pytest.mark.parametrize("case", reference.reference_cells(), ids=lambda case: case["name"])
def test_reference_step(case):
    step = case["rlx_prox_step"]
    solution = fdkit.solve(case["cell"], starts=step["from"], max_iterations=1)
    assert_allclose(solution.relaxed, step["to"], atol=1e-6)
    assert (solution.iterations, solution.capped_starts) == (1, 1)


def check_follows_the_plain_algorithm(cell, iterations):
    options = {"alpha": 0.5, "rho": 0.8}
    trace = fdkit.solve(cell, n_starts=1, max_iterations=iterations, trace=True, **options).trace
    path = trace.filter(regex=r"^x\d").to_numpy()
    assert_allclose(
        path[1:], [reference.rlx_prox_step(cell, x, **options) for x in path[:-1]], atol=1e-8
    )
    assert_allclose(trace.sum_mse, reference.cost(cell, path), atol=1e-7)


@every_kind
def test_iterates(cell):
    check_follows_the_plain_algorithm(cell, 150)


def test_iterates_of_a_large_array():
    check_follows_the_plain_algorithm(fdlib.Scenario(n_antennas=70).draw(), 120)


def test_stops_at_the_first_short_step_and_keeps_the_best_start():
    solution = fdkit.solve(CELL, epsilon=5e-3, n_starts=7, trace=True)
    ends = solution.trace.groupby("start").tail(1)
    assert list(solution.trace.index[solution.trace.step <= 5e-3]) == list(ends.index)
    assert (len(ends), solution.iterations) == (7, ends.iteration.sum())
    assert fdlib.evaluate(CELL, solution.relaxed).sum_mse == pytest.approx(ends.sum_mse.min())


@every_kind
def test_roundings(cell):
    nearest, threshold = (fdkit.solve(cell, rounding=r) for r in ("nearest", "threshold"))
    relaxed = threshold.relaxed
    assert_array_equal(nearest.x, relaxed >= 0.5)
    assert relaxed[threshold.x == 1].min(initial=1) >= relaxed[threshold.x == 0].max(initial=0)
    for level in (*relaxed, 2):
        assert threshold.sum_mse <= fdlib.evaluate(cell, relaxed >= level).sum_mse + 1e-9


@pytest.mark.parametrize("drop", range(8))
def test_antenna_order_and_units_do_not_matter(drop):
    cell, rng = fdlib.Scenario(si_db=-100 + 5 * drop).draw(0, drop), np.random.default_rng(drop)
    starts, order = rng.random((5, 8)), rng.permutation(8)
    x = fdkit.solve(cell, starts=starts).x
    assert_array_equal(fdkit.solve(permuted(cell, order), starts=starts[:, order]).x, x[order])
    assert_array_equal(fdkit.solve(in_other_units(cell, 1e6, 1e3), starts=starts).x, x)


def test_the_seed_sets_the_starts():
    first, again, other = (fdkit.solve(CELL, seed=seed).relaxed for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "rlx_prox"}, "Did you mean 'rlx-prox'"),
        ({"roundng": "nearest"}, "Did you mean 'rounding'"),
        ({"rounding": "up"}, "threshold, nearest"),
        ({"alpha": 0}, "alpha must be positive"),
        ({"rho": 1.5}, "rho must be at most 1"),
        ({"starts": np.zeros((8, 3))}, "one entry per antenna"),
        ({"seed": None}, "seed must be a whole number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.solve(CELL, **options)


def returning_its_start(step, x, epsilon, rho, cap):
    fdlib.paper.descend(step, x, epsilon, rho, cap)
    return x


def searching_a_line(step, x, epsilon, rho, cap):
    for _ in range(cap):
        move = step(x).target - x
        x = min((x + share * move for share in (1, 0.5)), key=lambda y: step(y).sum_mse)
        step(x)
        if np.linalg.norm(move) <= epsilon:
            break
    return x


def returning_its_last_point(step, x, epsilon, rho, cap):
    for _ in range(cap):
        last, x = x, x + rho * (step(x).target - x)
        if np.linalg.norm(x - last) <= epsilon:
            break
    return last


@pytest.mark.parametrize(
    "descent", [returning_its_start, searching_a_line, returning_its_last_point]
)
@pytest.mark.parametrize(("cap", "capped"), [(3, 2), (10_000, 0)])
def test_capped_starts_are_counted_whatever_a_descent_returns(descent, cap, capped):
    found = fdkit.solve(fdlib.Scenario().draw(), descend=descent, n_starts=2, max_iterations=cap)
    assert found.capped_starts == capped
