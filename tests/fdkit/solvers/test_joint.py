import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import fdkit
import fdlib
from tests import reference
from tests.cells import both_objectives, cost_of, every_kind, in_other_units

IDEAL = {"kappa": 0, "beta": 0}
ISOLATED = fdlib.Scenario(ue_isolation_db=40).draw(1)


@every_kind
@both_objectives
def test_budgets_descent_and_baselines(cell, objective):
    joint, even, half = (
        fdkit.solve(cell, method, objective=objective, trace=True, **options)
        for method, options in (("joint", {}), ("joint", {"x": "split"}), ("half-duplex", {}))
    )
    for solution in (joint, even, half):
        assert np.sum(abs(solution.cell.precoder) ** 2) <= np.sum(abs(cell.precoder) ** 2)
        assert (solution.cell.ul_power <= cell.ul_power).all()
        assert not solution.cell.precoder[solution.x == 1].any()
        assert fdlib.evaluate(solution.cell, solution.x).sum_se == solution.sum_se
        costs = solution.trace.objective.to_numpy() * (1 if objective == "mse" else -1)
        assert (np.diff(costs) <= 1e-9).all()
        assert costs[-1] == pytest.approx(cost_of(solution, objective), abs=1e-3)
    assert (
        cost_of(joint, objective) <= min(cost_of(even, objective), cost_of(half, objective)) + 1e-12
    )
    assert_array_equal(even.x, fdkit.solve(cell, "split").x)
    assert not half.cell.precoder.any() if half.n_rx else not half.cell.ul_power.any()


def test_single_user_closed_forms():
    cell = dataclasses.replace(fdlib.Scenario(n_ul=1, n_dl=1).draw(), **IDEAL)
    snr = {
        "uplink": cell.ul_power[0] * np.linalg.norm(cell.h_ul) ** 2 / cell.noise_bs,
        "downlink": np.linalg.norm(cell.h_dl) ** 2 / cell.noise_ue,
    }
    snr["best"] = max(snr.values())
    for direction, value in snr.items():
        solution = fdkit.solve(cell, "half-duplex", direction=direction)
        assert solution.sum_se == pytest.approx(np.log2(1 + value))


def test_orthogonal_users_get_water_filling():
    gains, none = np.array([10.0, 2.0, 0.1]), np.empty((3, 0))
    channel = np.diag(np.sqrt(gains))
    cell = fdlib.Cell(none, channel, np.zeros((3, 3)), none.T, np.eye(3), [], 1, 1, 0, 0)
    precoder = fdkit.solve(cell, "joint").cell.precoder
    assert_allclose(np.sum(abs(precoder) ** 2, axis=0), [1.7, 1.3, 0], atol=1e-3)


@both_objectives
@pytest.mark.parametrize(("si_db", "distortion_db"), [(-100, -120), (-75, -120), (-85, -40)])
def test_a_general_optimiser_gains_next_to_nothing(objective, si_db, distortion_db):
    levels = {"si_db": si_db, "kappa_db": distortion_db, "beta_db": distortion_db}
    cell = fdlib.Scenario(n_antennas=5, n_ul=2, n_dl=2, ue_isolation_db=40, **levels).draw(2)
    solution = fdkit.solve(cell, "joint", objective=objective)

    def cost(point):
        precoder = np.ascontiguousarray(point[2:]).view(complex).reshape(5, 2)
        precoder = precoder / max(np.linalg.norm(precoder), 1)
        trial = dataclasses.replace(
            cell, precoder=precoder, ul_power=point[:2] ** 2 * cell.ul_power
        )
        return cost_of(fdlib.evaluate(trial, solution.x), objective) / scale

    scale = abs(cost_of(solution, objective))
    amplitudes = np.sqrt(solution.cell.ul_power / cell.ul_power)
    start = np.concatenate([amplitudes, solution.cell.precoder.ravel().view(float)])
    bounds = [(0, 1)] * 2 + [(None, None)] * 20
    result = minimize(
        cost, start, method="SLSQP", bounds=bounds, tol=1e-12, options={"maxiter": 60}
    )
    assert cost(start) - result.fun < 1e-3


def test_the_design_is_a_fixed_point_of_textbook_wmmse():
    solution = fdkit.solve(ISOLATED, "joint")
    cell, x = solution.cell, solution.x.astype(float)
    for _ in range(20):
        cell = reference.wmmse_step(cell, x, 1.0, ISOLATED.ul_power)
    assert fdlib.evaluate(cell, x).sum_se == pytest.approx(solution.sum_se, abs=1e-3)


def test_near_the_best_of_all_splits():
    ratios = []
    for drop in range(4):
        cell = fdlib.Scenario(n_antennas=6, ue_isolation_db=15 * drop).draw(0, drop)
        best = max(fdkit.solve(cell, "joint", x=x).sum_se for x in reference.all_splits(6))
        ratios.append(fdkit.solve(cell, "joint").sum_se / best)
    assert np.mean(ratios) > 0.99


def test_weights_choose_who_is_served():
    plain = fdkit.solve(ISOLATED, "joint")
    starved, weights = plain.user_se.argmin(), np.ones(8)
    weights[starved] = 10
    assert (
        fdkit.solve(ISOLATED, "joint", weights=weights).user_se[starved]
        > plain.user_se[starved] + 5
    )
    assert fdkit.solve(ISOLATED, "joint", weights=np.eye(8)[5]).n_served == 1


def test_units_do_not_matter():
    scaled = fdkit.solve(in_other_units(ISOLATED, 1e4, 1e3), "joint")
    assert scaled.sum_se == pytest.approx(fdkit.solve(ISOLATED, "joint").sum_se, rel=1e-4)


@pytest.mark.parametrize("field", ["precoder", "ul_power", "h_dl", "h_ul", "h_si"])
def test_zero_budgets_and_channels(field):
    cell = dataclasses.replace(ISOLATED, **{field: 0 * getattr(ISOLATED, field)})
    assert fdkit.solve(cell, "joint").sum_se >= fdkit.solve(cell, "half-duplex").sum_se > 40


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "4 uplink users, then 4 downlink"),
        ({"weights": -np.ones(8)}, "negative"),
        ({"x": [0.5] * 8}, "only 1"),
        ({"objective": "rates"}, "Did you mean 'rate'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.solve(ISOLATED, "joint", **options)
