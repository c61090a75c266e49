"""Beams that follow the split, and constraints as a measure."""

import itertools
import warnings

import numpy as np
import pytest

import fdkit
import fdlib
from tests.cells import KINDS

SPLITS = np.array(list(itertools.product((0, 1), repeat=6)))
APART = fdlib.Scenario(n_antennas=6, n_ul=2, n_dl=3, ue_isolation_db=40)
CASES = {
    "ideal": APART,
    "estimates": APART.replace(csi_error_db=-15),
    "ceiling": APART.replace(max_se=5, digital_cancellation_db=30),
    "crowded": APART.replace(n_dl=7),
}


def by_hand(cell, x, kind):
    """The cell with beams from the transmitting antennas' rows alone."""
    H, power = cell.estimate().h_dl[x == 0], np.linalg.norm(cell.precoder) ** 2
    if kind == "rzf":  # in the form that inverts over the antennas
        H = np.linalg.solve(H @ H.conj().T + cell.n_dl * cell.noise_ue / power * np.eye(len(H)), H)
    precoder = np.zeros_like(cell.precoder)
    precoder[x == 0] = H / np.linalg.norm(H, axis=0) * np.sqrt(power / cell.n_dl)
    return cell.impaired(precoder=precoder)


def weighted(s):
    return -(s.se_ul + 2 * s.se_dl)


def shortfall(s):
    return np.maximum(4 - s.user_se, 0).sum()


@pytest.mark.parametrize("kind", ["mrt", "rzf"])
@pytest.mark.parametrize("fields", KINDS.values(), ids=list(KINDS))
def test_the_kernel_scores_as_the_plain_code_does(fields, kind):
    cell = fdlib.Scenario(**fields).draw(3)
    splits = np.random.default_rng(0).random((12, cell.n_antennas)) < np.linspace(0, 1, 12)[:, None]
    found = fdkit.evaluate_many(cell, splits, beams=kind)
    plain = fdlib.costs.batch.measuring(cell, kind)(splits.astype(int))
    assert found.user_se == pytest.approx(plain.user_se, abs=1e-4)
    assert found.rx_input_dbm == pytest.approx(plain.rx_input_dbm, abs=1e-4, nan_ok=True)
    assert found.dl_power == pytest.approx(plain.dl_power)


@pytest.mark.parametrize("objective", ["mse", "rate", weighted])
@pytest.mark.parametrize("kind", ["mrt", "rzf"])
@pytest.mark.parametrize("scenario", CASES.values(), ids=list(CASES))
def test_exh_equals_a_loop_that_designs_each_split(scenario, kind, objective):
    cost = {"mse": lambda s: s.sum_mse, "rate": lambda s: -s.sum_se}.get(objective, objective)
    cell = scenario.draw(1)
    costs = [cost(fdlib.evaluate(by_hand(cell.estimate(), x, kind), x)) for x in SPLITS]
    for method in "exhaustive", "search":
        found = fdkit.solve(cell, method, objective=objective, beams=kind)
        assert costs[int("".join(map(str, found.x)), 2)] == pytest.approx(min(costs), rel=1e-5)
        true = fdlib.evaluate(by_hand(cell, found.x, kind), found.x)
        assert found.user_se == pytest.approx(true.user_se, abs=1e-4)
        assert found.sum_se == fdlib.evaluate(found.cell, found.x).sum_se


@pytest.mark.parametrize("method", ["split", "rlx-prox"])
def test_the_papers_splits_are_only_scored_with_them(method):
    cell = APART.draw(2)
    cut, found = fdkit.solve(cell, method), fdkit.solve(cell, method, beams="rzf")
    assert list(found.x) == list(cut.x) and found.iterations == cut.iterations
    assert found.cell.precoder == pytest.approx(by_hand(cell, cut.x, "rzf").precoder, abs=1e-5)


@pytest.mark.parametrize("method", fdkit.solvers.RIVALS)
def test_the_rivals_choose_with_them(method):
    def mean_mse(**chosen_with):
        cells = [APART.draw(0, drop) for drop in range(4)]
        splits = [fdkit.solve(cell, method, **chosen_with).x for cell in cells]
        pairs = zip(cells, splits, strict=True)
        return sum(fdlib.evaluate(by_hand(cell, x, "rzf"), x).sum_mse for cell, x in pairs)

    assert mean_mse(beams="rzf") < mean_mse()


def test_a_cost_sees_each_splits_own_beams():
    def through_the_cell(s):
        return -s.sum_se + 100 * abs(s.cell.precoder[0]).sum()

    cell = APART.draw(0)
    least = min(through_the_cell(fdlib.Solution.of(by_hand(cell, x, "rzf"), x, "")) for x in SPLITS)
    in_a_batch = fdlib.vectorized(lambda s: -s.sum_se + 100 * abs(s.precoder[:, 0]).sum(axis=1))
    for cost, beams in itertools.product((through_the_cell, in_a_batch), ("rzf", own_rzf)):
        found = fdkit.solve(cell, "exhaustive", objective=cost, beams=beams)
        assert found.bound == pytest.approx(least, rel=1e-5)
    with pytest.raises(ValueError, match="each split of a batch has its own precoder"):
        fdkit.solve(cell, "greedy", objective=fdlib.vectorized(through_the_cell), beams="rzf")


def own_rzf(cell, x):
    return by_hand(cell, x, "rzf").precoder


def test_a_sweep_scores_every_split_with_them_but_a_designs():
    methods = {
        "split": "split",
        "mine": lambda cell: [1, 1, 1, 0, 0, 0],
        "solved": lambda cell: fdkit.solve(cell, "split"),
        "cut": ("split", {"beams": None}),
        "joint": ("joint", {"x": "split"}),
    }
    table = fdkit.sweep(CASES["estimates"], None, methods, beams="rzf", drops=1, n_jobs=1)
    cell, seed = CASES["estimates"].draw(), table.solver_seed[0]
    expected = [fdkit.solve(cell, "split", beams=beams).sum_se for beams in ["rzf"] * 3 + [None]]
    designed = fdkit.solve(cell, "joint", x="split", seed=seed).sum_se
    assert list(table.sum_se) == pytest.approx([*expected, designed])


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"beams": lambda cell, x: cell.precoder.T}, r"<lambda> for the split \[.*shape \(6, 3\)"),
        ({"beams": lambda cell, x: cell.precoder * np.nan}, r"<lambda> for the split \[.*NaN"),
        ({"beams": lambda cell, x: 9 * cell.precoder}, r"<lambda> for the split \[.*budget is 1 W"),
        ({"beams": "zf"}, "Did you mean 'rzf'"),
        ({"violation": weighted}, r"weighted must be 0 or more.*the split \["),
        ({"violation": lambda s: np.nan}, r"<lambda> must be 0 or more.*nan for the split \["),
        ({"violation": lambda s: min(s.user_se) >= 1}, "how far the split is from allowed"),
        ({"violation": 2}, "must be a function"),
    ],
)
def test_bad_beams_and_violations_are_named(option, message):
    with pytest.raises(ValueError, match=message):
        fdkit.solve(APART.draw(), "search", **option)


def test_beams_that_would_have_no_effect_are_refused():
    with pytest.raises(ValueError, match="designs its own beams"):
        fdkit.solve(APART.draw(), "joint", beams="rzf")
    with pytest.raises(ValueError, match="beams has no effect"):
        fdkit.sweep(APART, None, "joint", beams="rzf", drops=1)


@pytest.mark.parametrize("drop", range(3))
def test_the_violation_comes_first_and_then_the_cost(drop):
    cell = APART.draw(0, drop)
    scored = [fdlib.evaluate(by_hand(cell, x, "rzf"), x) for x in SPLITS]
    for violation in shortfall, lambda s: shortfall(s) + 1:
        best = min((violation(s), weighted(s)) for s in scored)
        for method in "exhaustive", "search":
            try:
                found = fdkit.solve(
                    cell, method, objective=weighted, beams="rzf", violation=violation
                )
            except fdlib.NoAllowedSplitError as error:
                assert best[0] > 0 and f"the least is {best[0]:.4g}" in str(error)
                found = error.solution
            assert (violation(found), weighted(found)) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["rlx-prox", "greedy", "blind", "cross-entropy", "penalty"])
def test_a_violation_leads_to_splits_that_the_cost_shuns(method):
    def too_many(s):
        return max(0, s.x.sum() - 1)

    found = fdkit.solve(fdlib.Scenario(n_antennas=6).draw(), method, violation=too_many)
    assert found.n_rx <= 1


def test_a_sweep_has_the_violation_as_a_column():
    methods = ["exhaustive", ("split", {"n_rx": 6})]
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = fdkit.sweep(
            APART, None, methods, objective="rate", beams="rzf", violation=shortfall, drops=2
        )
    assert list(table.violation) == [0, 12, 0, 12] and list(table.cost) == list(-table.sum_se)
    assert [one.category for one in caught] == [fdkit.NotAllowedWarning]
