"""Digital cancellation and estimation error: the model, and every method under it."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import fdkit
import fdlib
from fdkit.solvers.design import Designer
from fdlib.cell import CHANNELS
from tests import reference
from tests.cells import both_objectives, complex_normal, cost_of, every_kind

RADIO = {"si_db": -60, "kappa_db": -50, "beta_db": -45, "ue_isolation_db": 40}
IMPAIRMENTS = {"digital": {"digital_cancellation_db": 30}, "estimates": {"csi_error_db": -15}}
IMPAIRMENTS["both"] = IMPAIRMENTS["digital"] | IMPAIRMENTS["estimates"]
every_impairment = pytest.mark.parametrize("fields", IMPAIRMENTS.values(), ids=IMPAIRMENTS)
X = np.array([1, 0, 1, 1, 0, 0])


def small_cell(rng, residue):
    h_ul, h_dl, h_si, h_ue = (complex_normal(rng, *s) for s in ((6, 2), (6, 3), (6, 6), (2, 3)))
    precoder = np.linalg.pinv(h_dl.conj().T * (1 - X)) + 0.1
    cell = fdlib.Cell(
        h_ul, h_dl, 0.5 * h_si, 0.3 * h_ue, precoder, [1, 0.5], 0.05, 0.02, 0.02, 0.01
    )
    return cell.impaired(digital_residue=residue)


def simulate(cell, rng, n=200_000):
    """Symbols sent and samples received, with channels that err afresh for every symbol."""

    def distorted(signal, share):
        size = np.sqrt(share * np.mean(abs(signal) ** 2, axis=1, keepdims=True))
        return signal + size * complex_normal(rng, *signal.shape)

    def through(channel, power, signal, error=cell.csi_error):
        errors = np.sqrt(error * power * np.ones(channel.shape))[..., None] * complex_normal(
            rng, *channel.shape, n
        )
        return channel @ signal + np.sum(errors * signal, axis=1)

    s_ul, s_dl = complex_normal(rng, 2, n), complex_normal(rng, 3, n)
    intended = ((1 - X)[:, None] * cell.precoder) @ s_dl
    from_users = distorted(np.sqrt(cell.ul_power)[:, None] * s_ul, cell.kappa)
    from_bs, gains = distorted(intended, cell.kappa), abs(cell.h_si) ** 2
    y_ul = through(cell.h_ul, np.mean(abs(cell.h_ul) ** 2, axis=0), from_users)
    if cell.cancels_digitally:  # the canceller has an estimate of its own, and knows no distortion
        y_ul = distorted(y_ul + cell.h_si @ from_bs, cell.beta)
        y_ul -= through(cell.h_si, gains, intended, cell.digital_residue)
    else:
        y_ul = distorted(y_ul + through(cell.h_si, gains, from_bs), cell.beta)
    y_dl = through(cell.h_dl.conj().T, np.mean(abs(cell.h_dl) ** 2, axis=0)[:, None], from_bs)
    y_dl = distorted(y_dl + through(cell.h_ue.T, abs(cell.h_ue.T) ** 2, from_users), cell.beta)
    y_ul += np.sqrt(cell.noise_bs) * complex_normal(rng, 6, n)
    y_dl += np.sqrt(cell.noise_ue) * complex_normal(rng, 3, n)
    return [(y_ul[X == 1], s) for s in s_ul] + list(zip(y_dl[:, None], s_dl, strict=True))


@pytest.mark.parametrize("residue", [None, 0.1])
def test_against_a_symbol_level_simulation(residue):
    """Filters are fitted to samples of the estimate, and then tried on samples of the truth."""
    rng = np.random.default_rng(0)
    truth = small_cell(rng, residue)
    noisy = {
        n: getattr(truth, n) * (1 + 0.3 * complex_normal(rng, *getattr(truth, n).shape))
        for n in CHANNELS
    }
    estimate = dataclasses.replace(truth, **noisy).impaired(csi_error=0.05)
    expected, actual = [], []
    for (y, s), (y_true, s_true) in zip(simulate(estimate, rng), simulate(truth, rng), strict=True):
        taps = np.linalg.lstsq(y.T, s)[0]
        expected.append(np.mean(abs(taps @ y - s) ** 2))
        actual.append(np.mean(abs(taps @ y_true - s_true) ** 2))
    for metrics, simulated in (
        (fdlib.evaluate(estimate, X), expected),
        (fdlib.evaluate(truth, X, known=estimate), actual),
    ):
        assert_allclose([*metrics.mse_ul, *metrics.mse_dl], simulated, rtol=0.02)


@every_kind
def test_a_perfect_estimate_changes_nothing(cell):
    x = np.arange(cell.n_antennas) % 2
    assert_allclose(
        fdlib.evaluate(cell, x, known=cell).user_se, fdlib.evaluate(cell, x).user_se, atol=1e-7
    )


def test_a_useless_filter_gives_no_rate():
    cell = fdlib.Scenario().draw()
    metrics = fdlib.evaluate(cell, [1] * 8, known=dataclasses.replace(cell, h_ul=-cell.h_ul))
    assert metrics.mse_ul.min() > 1 and metrics.sum_se == 0


def test_every_channel_has_the_stated_error_and_the_truth_stays():
    cells = [fdlib.Scenario(csi_error_db=-20).draw(0, drop) for drop in range(200)]
    assert cells[3].impaired(known=None) == fdlib.Scenario().draw(0, 3)
    for name in CHANNELS:
        pairs = [(getattr(cell.known, name), getattr(cell, name)) for cell in cells]
        errors = [np.sum(abs(a - b) ** 2) / np.sum(abs(b) ** 2) for a, b in pairs]
        assert np.mean(errors) == pytest.approx(0.01, rel=0.15)


@every_impairment
@both_objectives
@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_discrete_methods_share_the_model(fields, objective, method):
    cell = fdlib.Scenario(**RADIO, **fields).draw(1)
    seen = cell.estimate()
    best = min(reference.all_splits(8), key=lambda x: cost_of(fdlib.evaluate(seen, x), objective))
    solution = fdkit.solve(cell, method, objective=objective)
    assert list(solution.x) == list(best) and solution.sum_se == fdlib.evaluate(cell, best).sum_se


@every_impairment
@pytest.mark.parametrize("objective", ["rate", "fair"])
def test_a_design_is_a_local_optimum_of_the_shared_model(fields, objective):
    cell = fdlib.Scenario(n_antennas=6, n_ul=2, n_dl=2, **RADIO, **fields).draw(2).estimate()
    solution = fdkit.solve(cell, "joint", x=X, objective=objective, trace=True)
    cost = Designer(cell, objective, None).cost
    assert -solution.trace.objective.iloc[-1] == pytest.approx(cost(solution), rel=1e-5)

    def moved(step):
        precoder = solution.cell.precoder + step[:24].view(complex).reshape(6, 2)
        precoder = precoder / max(np.linalg.norm(precoder), 1)
        power = np.minimum(solution.cell.ul_power * np.exp(step[24:]), cell.ul_power)
        return cost(fdlib.evaluate(dataclasses.replace(cell, precoder=precoder, ul_power=power), X))

    better = minimize(moved, np.zeros(26), method="L-BFGS-B", options={"maxiter": 25}).fun
    assert better > cost(solution) - 1e-3 * abs(cost(solution))


def test_designs_gain_by_allowing_for_the_error():
    def trusting(cell):
        return fdkit.solve(cell.impaired(csi_error=0), "joint", x="split")

    scenario = fdlib.Scenario(n_antennas=16, si_db=-60, csi_error_db=-20, ue_isolation_db=40)
    table = fdkit.sweep(
        scenario, None, {"wary": ("joint", {"x": "split"}), "trusting": trusting}, drops=8, n_jobs=1
    )
    means = table.groupby("method").sum_se.mean()
    assert means["wary"] > 1.1 * means["trusting"]


def test_fairness_serves_everyone():
    cell = fdlib.Scenario().draw(1)
    fair, greedy = (fdkit.solve(cell, "joint", objective=name) for name in ("fair", "rate"))
    assert fair.n_served == 8 > greedy.n_served and fair.sum_se < greedy.sum_se


def test_a_method_sees_only_the_estimate_and_cannot_choose_its_channels():
    scenario, seen = fdlib.Scenario(csi_error_db=-20), []

    def flattering(cell):
        seen.append(cell)
        return fdkit.solve(dataclasses.replace(cell, h_ul=100 * cell.h_ul), "split")

    table = fdkit.sweep(scenario, None, [flattering, "split"], drops=1, n_jobs=1)
    assert seen == [scenario.draw().known] and seen[0].known is None
    assert (
        table.sum_se[0]
        == table.sum_se[1]
        == pytest.approx(fdkit.solve(scenario.draw(), "split").sum_se)
    )
    table = fdkit.sweep(fdlib.Scenario(), None, [flattering, "split"], drops=1, n_jobs=1)
    assert table.sum_se[0] == table.sum_se[1]


def test_rlx_prox_takes_an_estimate_for_the_truth_and_refuses_digital_cancellation():
    cell = fdlib.Scenario(csi_error_db=-20).draw()
    plain, compiled = fdlib.paper.rlx_prox(cell, n_starts=2), fdkit.solve(cell, n_starts=2)
    assert_allclose(plain.relaxed, compiled.relaxed, atol=1e-7)
    assert plain.sum_se == compiled.sum_se == fdlib.evaluate(cell, compiled.x).sum_se
    for method in (fdkit.solve, fdlib.paper.rlx_prox):
        with pytest.raises(ValueError, match="cannot handle digital cancellation"):
            method(fdlib.Scenario(digital_cancellation_db=50).draw())


def test_the_strongest_input_and_its_limit():
    cell = fdlib.Cell(
        [[0], [0]], [[1], [1]], [[0, 0.01], [1, 0]], [[0]], [[0], [1]], [1], 1e-15, 1, 0, 0
    )
    assert fdlib.evaluate(cell, [1, 0]).rx_input_dbm == pytest.approx(-10)
    scenario = fdlib.Scenario(si_db=-30, rx_limit_dbm=-20)
    with pytest.warns(UserWarning, match=r"above the limit of -20\.0 dBm"):
        fdkit.solve(scenario.draw(), "split")
    with pytest.warns(UserWarning, match="In 3 of 6 rows") as caught:
        fdkit.sweep(scenario, {"si_db": [-30, -90]}, "split", drops=3, n_jobs=1)
    assert len(caught) == 1


@every_impairment
@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_impaired_cells_are_stored_whole(tmp_path, fields, name):
    cell = fdlib.Scenario(rx_limit_dbm=0, **fields).draw()
    fdkit.save_cell(cell, tmp_path / name)
    loaded = fdkit.load_cell(tmp_path / name)
    assert loaded == cell != fdlib.Scenario().draw() and loaded.estimate() == cell.estimate()
