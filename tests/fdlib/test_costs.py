"""A cost of the user's own in the plain core: its rules, its tangent, and RLX-PROX under it."""

import numpy as np
import pytest

import fdlib
from fdlib import costs, metrics, paper
from fdlib.costs.batch import measuring
from fdlib.costs.cost import Cost
from fdlib.costs.weighted import CostStep, PlainHalves
from tests.cells import every_kind

CELL = fdlib.Scenario(n_antennas=6, ue_isolation_db=30).draw(1)
SPLITS = np.random.default_rng(0).integers(2, size=(5, 6))
MEASURES = "mse_ul mse_dl sum_mse user_se se_ul se_dl sum_se n_served jain rx_input_dbm".split()  # noqa: SIM905


def downlink_counts_more(s):
    return -(s.se_ul + 4 * s.se_dl)


def with_a_price(s):
    return -s.sum_se + 3 * np.sum(s.x * np.arange(len(s.x))) ** 2 / len(s.x) ** 2


@pytest.mark.parametrize("cell", [CELL, CELL.impaired(max_se=2.0)])
def test_a_batch_and_its_rows_have_a_solutions_measures(cell):
    batch = measuring(cell)(SPLITS)
    for n, row in enumerate(batch):
        solution = fdlib.Solution.of(cell, SPLITS[n], "mine")
        assert row.cell is cell
        for name in (*MEASURES, "x", "n_rx"):
            np.testing.assert_allclose(getattr(batch, name)[n], getattr(solution, name))
            np.testing.assert_allclose(getattr(row, name), getattr(solution, name))


def test_only_a_marked_cost_gets_a_batch_and_it_still_scores_a_solution():
    shapes = []

    def least(s):
        shapes.append(s.user_se.shape)
        return -s.user_se.min(axis=-1)

    batch, solution = measuring(CELL)(SPLITS), fdlib.Solution.of(CELL, SPLITS[2], "mine")
    plain, marked = Cost(least)(batch), Cost(fdlib.vectorized(least))(batch)
    assert shapes == [(8,)] * 5 + [(5, 8)]
    assert list(plain) == list(marked) and fdlib.vectorized(least)(solution) == plain[2]


@pytest.mark.parametrize("value", [np.nan, -np.inf, None, "1", [1.0], np.ones(2), 1j, True])
def test_anything_but_one_number_names_the_function_and_the_split(value):
    def my_cost(s):
        return value if list(s.x) == list(SPLITS[3]) else 0

    with pytest.raises(ValueError, match=r"my_cost must return one number") as caught:
        Cost(my_cost)(measuring(CELL)(SPLITS))
    assert " ".join(map(str, SPLITS[3])) in str(caught.value).replace(",", "")


@pytest.mark.parametrize("value", [3, np.float32(3), np.array(3.0), np.int8(3)])
def test_any_kind_of_number_will_do(value):
    assert list(Cost(lambda s: value)(measuring(CELL)(SPLITS))) == [3] * 5


def test_a_marked_cost_that_sums_over_the_splits_is_refused():
    with pytest.raises(ValueError, match=r"one number for each split, shape \(5,\)"):
        Cost(fdlib.vectorized(lambda s: s.user_se.sum()))(measuring(CELL)(SPLITS))


def test_a_cost_cannot_change_what_it_scores():
    batch = measuring(CELL)(SPLITS.copy())
    assert list(Cost(lambda s: s.x.fill(0) or 1)(batch)) == [1] * len(SPLITS)
    np.testing.assert_array_equal(batch.x, SPLITS)


@every_kind
@pytest.mark.parametrize("cost", [downlink_counts_more, with_a_price])
def test_the_steps_gradient_is_the_costs(cell, cost):
    def at(x):
        return Cost(cost)(costs.Batch.of(cell, [x], [metrics.measure(cell, x)]))[0]

    x = np.random.default_rng(2).uniform(0.2, 0.8, cell.n_antennas)
    step = CostStep(Cost(cost), cell, PlainHalves(cell, 1.0))(x)
    slopes = np.array([(at(x + d) - at(x - d)) / 2e-4 for d in 1e-4 * np.eye(len(x))])
    assert step.sum_mse == pytest.approx(at(x), rel=1e-5)
    np.testing.assert_allclose(step.gradient, slopes, atol=5e-3 * abs(slopes).max())


@pytest.mark.parametrize("rounding", ["threshold", "nearest"])
@pytest.mark.parametrize("fields", [{}, {"extra_noise_db": 34}, {"n_ul": 0}])
def test_with_the_sum_mse_each_start_is_the_papers_algorithm(fields, rounding):
    cell, options = fdlib.Scenario(**fields).draw(4), {"n_starts": 1, "rounding": rounding}
    theirs = paper.rlx_prox(cell, **options)
    ours = costs.rlx_prox(cell, objective=lambda s: s.sum_mse, **options)
    assert list(ours.x) == list(theirs.x) and ours.iterations == theirs.iterations
    np.testing.assert_allclose(ours.relaxed, theirs.relaxed, atol=1e-8)


def test_it_rounds_by_the_cost_and_says_if_nothing_is_allowed():
    def two_receive(s):
        return 0 if s.x.sum() == 2 else np.inf

    assert costs.rlx_prox(CELL, objective=two_receive, n_starts=1).n_rx == 2
    with pytest.raises(fdlib.NoAllowedSplitError, match="one that it did not try may be"):
        costs.rlx_prox(CELL, objective=lambda s: np.inf, n_starts=1)
