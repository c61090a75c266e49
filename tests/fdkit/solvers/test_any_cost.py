"""Every method under a cost of the user's own, against a loop over `evaluate`."""

import itertools
import tracemalloc

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit import readings
from tests.cells import every_kind


def smooth(s):
    return -(s.se_ul + 10 * s.se_dl)


def rough(s):
    return -np.floor(s.user_se.sum() / 4) + 0.3 * np.sum(s.x[1:] != s.x[:-1])


def forbidding(s):
    return s.sum_mse if s.x[0] == 0 and s.x[-1] == 1 and s.se_dl > 0.01 else np.inf


def sensing(s):
    return -s.sum_se - 3 * abs(np.exp(0.9j * np.arange(len(s.x))) @ (1 - s.x)) ** 2


SCENARIOS = {
    "as written": fdlib.Scenario(),
    "calibrated": readings.CALIBRATED.scenario(),
    "ceiling": fdlib.Scenario(max_se=4.0, beamformer="rzf", ue_isolation_db=40),
}


def by_a_loop(cell, cost, n_rx=None):
    splits = itertools.product((0, 1), repeat=cell.n_antennas)
    splits = [x for x in splits if n_rx in (None, sum(x))]
    return min(cost(fdlib.Solution.of(cell, x, "loop")) for x in splits)


@every_kind
@pytest.mark.filterwarnings("ignore:x has entries between")
def test_many_splits_score_as_each_does(cell):
    m, rng = cell.n_antennas, np.random.default_rng(0)
    whole = np.vstack([np.zeros(m), np.ones(m), rng.integers(2, size=(9, m))])
    for splits in whole, rng.random((3, m)):
        batch, each = fdkit.evaluate_many(cell, splits), [fdlib.evaluate(cell, x) for x in splits]
        for name in "mse_ul", "mse_dl", "sum_mse", "user_se", "se_ul", "se_dl", "rx_input_dbm":
            expected = [getattr(one, name) for one in each]
            np.testing.assert_allclose(getattr(batch, name), expected, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(
    "fields", [{"csi_error_db": -20}, {"max_se": 3.0}, {"digital_cancellation_db": 20}]
)
def test_many_splits_of_a_real_radio(fields):
    cell, splits = fdlib.Scenario(**fields).draw(0), np.tri(8)
    expected = [fdlib.evaluate(cell, x).sum_se for x in splits]
    np.testing.assert_allclose(fdkit.evaluate_many(cell, splits).sum_se, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("splits", "message"),
    [(np.ones(8), "a row for each"), (np.ones((8, 3)), "transposed"), (-np.eye(8), "between 0"),
     (np.full((1, 8), np.nan), "between 0")],
)  # fmt: skip
def test_bad_splits(splits, message):
    with pytest.raises(ValueError, match=message):
        fdkit.evaluate_many(fdlib.Scenario().draw(), splits)


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=list(SCENARIOS))
@pytest.mark.parametrize("cost", [smooth, rough, forbidding])
def test_exh_equals_a_loop_and_the_search_nearly_always_does(scenario, cost):
    hits = 0
    for drop in range(10):
        cell = scenario.draw(0, drop)
        best = fdkit.solve(cell, "exhaustive", objective=cost)
        assert cost(best) == best.bound == pytest.approx(by_a_loop(cell, cost)) and best.optimal
        hits += cost(fdkit.solve(cell, "search", objective=cost)) == pytest.approx(cost(best))
    assert hits >= 9


@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_a_count_is_kept(method):
    cell = fdlib.Scenario().draw(1)
    found = fdkit.solve(cell, method, objective=smooth, n_rx=3)
    assert found.n_rx == 3 and smooth(found) == pytest.approx(by_a_loop(cell, smooth, 3))


def test_the_search_crosses_a_forbidden_region():
    def needle(s):
        return 0 if list(s.x[:6]) == [0, 1, 1, 0, 1, 0] else np.inf

    cell = fdlib.Scenario(n_antennas=16).draw(0)
    assert all(needle(fdkit.solve(cell, "search", objective=needle, seed=n)) == 0 for n in range(5))


def test_exh_refuses_a_large_array_at_once():
    with pytest.raises(ValueError, match=r"24 antennas.*'search'"):
        fdkit.solve(fdlib.Scenario(n_antennas=25).draw(), "exhaustive", objective=lambda s: 1 / 0)


def test_exhs_memory_does_not_grow_with_the_splits():
    cost, peaks = fdlib.vectorized(smooth), []
    for m in 12, 12, 17:
        cell = fdlib.Scenario(n_antennas=m).draw()
        tracemalloc.start()
        fdkit.solve(cell, "exhaustive", objective=cost)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


FOLLOWING = ["exhaustive", "search", "rlx-prox", *fdkit.solvers.RIVALS]


@pytest.mark.parametrize("method", FOLLOWING)
def test_each_method_follows_the_cost_and_says_if_nothing_is_allowed(method):
    cell = fdlib.Scenario().draw(2)
    few, many = (fdkit.solve(cell, method, objective=lambda s, k=k: k * s.x.sum()) for k in (1, -1))
    assert few.n_rx <= 1 and many.n_rx >= 7
    with pytest.raises(fdlib.NoAllowedSplitError, match=f"'{method}' found no split"):
        fdkit.solve(cell, method, objective=lambda s: np.inf)
    with pytest.raises(ValueError, match=r"<lambda> must return one number.*nan for the"):
        fdkit.solve(cell, method, objective=lambda s: np.nan)


@pytest.mark.parametrize("method", FOLLOWING)
def test_the_sum_mse_as_a_function_changes_nothing(method):
    cell = fdlib.Scenario().draw(3)
    ours = fdkit.solve(cell, method, objective=lambda s: s.sum_mse)
    assert list(ours.x) == list(fdkit.solve(cell, method).x)


@pytest.mark.parametrize("method", FOLLOWING)
def test_a_cost_sees_only_the_estimate(method):
    cell, seen = fdlib.Scenario(csi_error_db=-10).draw(0), []
    options = {"n_starts": 1} if method in ("rlx-prox", "penalty") else {}
    found = fdkit.solve(cell, method, objective=lambda s: seen.append(s.cell) or 0, **options)
    assert not any(np.array_equal(one.h_ul, cell.h_ul) for one in seen)
    assert found.sum_se == fdlib.evaluate(cell, found.x).sum_se


@every_kind
@pytest.mark.parametrize("cost", [smooth, sensing])
def test_the_compiled_weighted_step_is_the_plain_one(cell, cost):
    options = {"objective": cost, "n_starts": 1, "max_iterations": 4, "epsilon": 0, "trace": True}
    ours, plain = fdkit.solve(cell, "rlx-prox", **options), fdlib.costs.rlx_prox(cell, **options)
    np.testing.assert_allclose(ours.relaxed, plain.relaxed, atol=1e-5)
    np.testing.assert_allclose(ours.trace.cost, plain.trace.cost, rtol=1e-4)


def test_a_descent_that_overshoots_comes_to_rest():
    cells = [fdlib.Scenario().draw(0, drop) for drop in range(5)]
    options = {"objective": smooth, "n_starts": 2, "max_iterations": 1500}

    def capped(**more):
        return sum(fdkit.solve(cell, "rlx-prox", **options, **more).capped_starts for cell in cells)

    assert capped() == 0
    assert capped(descend=lambda *arguments: fdlib.paper.descend(*arguments)) > 0  # not shortened


@pytest.mark.parametrize(
    ("reading", "cost"),
    [
        (readings.AS_WRITTEN, smooth),
        (readings.AS_WRITTEN, sensing),
        # Here the paper's split is within 1 % of the optimum of `smooth`, which leaves no gap.
        (readings.CALIBRATED, lambda s: -(10 * s.se_ul + s.se_dl)),
        (readings.CALIBRATED, sensing),
    ],
)
def test_rlx_prox_closes_most_of_the_gap_on_smooth_costs(reading, cost):
    def mean(method, **options):
        cells = (reading.scenario().draw(0, drop) for drop in range(8))
        return np.mean([cost(fdkit.solve(cell, method, **options)) for cell in cells])

    papers, best = mean("rlx-prox"), mean("exhaustive", objective=cost)
    assert mean("rlx-prox", objective=cost, n_starts=5) - best < 0.25 * (papers - best)


@pytest.mark.parametrize("wanted", ["0000000000101", "0110100101101", "1111000011110"])
def test_the_best_split_may_lie_in_any_batch(wanted):
    target = np.array(list(wanted), dtype=int)
    distance = fdlib.vectorized(lambda s: abs(s.x - target).sum(axis=-1))
    found = fdkit.solve(fdlib.Scenario(n_antennas=13).draw(), "exhaustive", objective=distance)
    assert list(found.x) == list(target)
