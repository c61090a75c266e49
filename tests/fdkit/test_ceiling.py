"""A ceiling on each user's rate: it reaches every rate, and the methods aim at it."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fdkit
import fdlib
from fdkit import kernels
from fdkit.cli import main
from fdlib import Scenario
from tests.cells import KINDS

CAPPED = Scenario(max_se=7.4)
X = np.arange(8) < 6


def test_it_cuts_rates_and_changes_no_mse():
    free, capped = (fdlib.evaluate(s.draw(1), X) for s in (Scenario(), CAPPED))
    assert capped.sum_mse == free.sum_mse and free.user_se.max() > 10
    assert list(capped.user_se) == list(np.minimum(free.user_se, 7.4))
    assert Scenario().draw().max_se is None and Scenario().draw() != CAPPED.draw()
    assert pickle.loads(pickle.dumps(CAPPED.draw())).max_se == 7.4


@pytest.mark.parametrize("fields", [{}, {"csi_error_db": -30}])
def test_it_reaches_every_method_of_a_sweep(fields):
    def own_cell(cell):
        return fdlib.Solution.of(cell.impaired(max_se=None), X, "mine")

    methods, run = [*fdkit.solvers.METHODS, own_cell], {"drops": 1, "n_jobs": 1}
    table = fdkit.sweep(Scenario(**fields), {"max_se": [3]}, methods, details=True, **run)
    assert [max(rates) for rates in table.user_se] == [3] * len(methods)


def test_it_reaches_data_sets_measured_cells_and_the_explorer():
    data = fdkit.dataset(Scenario(max_se=1), 2, n_jobs=1)
    assert data.score(np.ones((2, 8))).sum_se.tolist() == [4, 4]
    assert fdlib.measured_cell(h_ul=CAPPED.draw().h_ul, max_se=5).max_se == 5
    explorer = fdkit.explorer.Explorer()
    explorer.controls["max_se"].value = 4.0
    exec(explorer.code(), names := {})
    assert explorer.solution.user_se.max() == names["result"].user_se.max() == 4


@pytest.mark.parametrize("value", [0, -1, 256, np.inf, "7.4"])
def test_bad_ceilings(value):
    with pytest.raises(ValueError, match="max_se"):
        Scenario(max_se=value)
    with pytest.raises(ValueError, match="max_se"):
        Scenario().draw().impaired(max_se=value)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_cell_files_keep_it(tmp_path, suffix):
    for scenario in CAPPED, CAPPED.replace(csi_error_db=-30):
        fdkit.save_cell(scenario.draw(), path := tmp_path / f"cell{suffix}")
        assert fdkit.load_cell(path) == scenario.draw()


def test_only_a_ceiling_takes_the_new_format(tmp_path):
    for version, fields in (1, {}), (2, {"rx_limit_dbm": 0}), (3, {"max_se": 7.4}):
        fdkit.save_cell(Scenario(**fields).draw(), tmp_path / "a.npz")
        assert np.load(tmp_path / "a.npz")["format_version"] == version


def test_the_split_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fdkit.save_cell(CAPPED.draw(), "cell.npz")
    for flags, most in ([], 7.4), (["--max-se", "3"], 3):
        assert main(["split", "cell.npz", "--json", "out.json", *flags]) == 0
        assert max(json.loads((tmp_path / "out.json").read_text())["user_se"]) == most
        assert f"ceiling of {most} b/s/Hz" in capsys.readouterr().out


def test_a_subclass_may_give_it_another_default():
    @dataclasses.dataclass(frozen=True, eq=False, repr=False)
    class Capped(Scenario):
        max_se: float = 6.0

    assert Capped().draw() == Scenario(max_se=6).draw()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("most", [0.5, 7.4])
def test_searches_by_rate_find_the_optimum(kind, most):
    cell = Scenario(**KINDS[kind], max_se=most).draw(3)
    best = fdlib.paper.exhaustive(cell, objective="rate").sum_se
    for method in ("exhaustive", "search"):
        assert fdkit.solve(cell, method, objective="rate").sum_se == pytest.approx(best, abs=1e-8)


def test_ties_at_the_ceiling_are_not_all_tried():
    cell = Scenario(n_antennas=24, n_dl=0, max_se=7.4).draw()
    found = fdkit.solve(cell, "exhaustive", objective="rate")
    assert found.sum_se == 4 * 7.4 and found.examined < 1000


def cut_afterwards(cell, **options):
    return np.minimum(fdkit.solve(cell.impaired(max_se=None), "joint", **options).user_se, 7.4)


def test_designs_aim_at_it_and_waste_no_power():
    cells = [CAPPED.draw(0, drop) for drop in range(6)]
    full, half = ([fdkit.solve(cell, name) for cell in cells] for name in ("joint", "half-duplex"))
    assert_allclose([s.sum_se for s in half], 4 * 7.4)
    assert sum(s.sum_se for s in full) > 1.2 * np.sum(list(map(cut_afterwards, cells)))
    for solution in full + half:
        uncut = fdlib.evaluate(solution.cell.impaired(max_se=None), solution.x)
        assert uncut.user_se.max() < 7.41
        assert np.sum(abs(solution.cell.precoder) ** 2) <= 1


def test_weights_and_fairness_aim_at_it_too():
    cell, weights = CAPPED.draw(2), np.repeat([1, 10], 4)
    for options, score in (
        ({"weights": weights}, lambda rates: weights @ rates),
        ({"objective": "fair"}, lambda rates: np.log(rates).sum()),
    ):
        aware = fdkit.solve(cell, "joint", **options).user_se
        assert score(aware) > score(cut_afterwards(cell, **options))


def test_a_design_by_mse_is_unchanged():
    designs = (fdkit.solve(s.draw(), "joint", objective="mse", x=X) for s in (Scenario(), CAPPED))
    assert len({solution.sum_mse for solution in designs}) == 1


@pytest.mark.parametrize("objective", ["rate", "fair"])
def test_the_kernels_benefit_is_the_slope_of_its_rounded_cost(objective):
    weights, least, power = np.array([1.0, 2.0, 3.0]), 2.0**-3, np.ones(3)
    control = kernels.powers.make_power_control(3, objective, weights, np.ones(3), least)
    control.signal[:], control.noise[:] = [2, 7, 30], 1

    def costs(sinr):
        rate = -np.log2(((1 + sinr) ** -4 + least**4) / (1 + least**4)) / 4
        return -weights * (np.log(rate + 1e-6) if objective == "fair" else rate)

    kernels.powers.set_prices(control, power)
    slopes = (costs(control.signal * np.exp(-1e-5)) - costs(control.signal * np.exp(1e-5))) / 2e-5
    assert_allclose(control.benefit, np.log(2) * slopes, rtol=1e-5)


def test_wire_says_which_radio_it_means():
    small = Scenario(n_antennas=4, n_ul=2, n_dl=2)
    run = {"n_rx": 2, "drops": 20, "n_jobs": 1, "switching": False}
    free = fdkit.wire(small, **run)
    gain = fdkit.wiring_gain(small.replace(max_se=7.4), free.x, n_jobs=1).gain_percent[0]
    assert "Rates have no ceiling. With a ceiling of 7.4 b/s/Hz a user, this wiring" in free.verdict
    assert f"gains {gain:+.1f} %" in free.verdict
    capped = fdkit.wire([small.replace(max_se=5).draw(0, drop) for drop in range(40)], **run)
    assert "has a ceiling of 5 b/s/Hz. With no ceiling, this wiring" in capped.verdict
    assert capped.table.set_index("method").sum_se["half duplex"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("method", "options"),
    [("joint", {"x": "split"}), ("joint", {"n_starts": 1}), ("half-duplex", {})],
)
def test_a_design_never_loses_to_the_one_made_without_it(method, options):
    for drop in range(4):
        cell = fdlib.Scenario(n_ul=8, n_dl=8, max_se=7.4).draw(0, drop)
        ideal = fdkit.solve(cell.impaired(max_se=None), method, **options)
        floor = fdlib.evaluate(ideal.cell.impaired(max_se=7.4), ideal.x).sum_se
        assert fdkit.solve(cell, method, **options).sum_se >= floor - 1e-9


def test_powers_are_not_trimmed_to_aged_channels():
    scenario = fdlib.Scenario(max_se=7.4)
    aged = scenario.aged(correlation=0.999).impaired(known=scenario.draw())
    exact = fdkit.solve(scenario.draw(), "half-duplex", direction="uplink")
    method = ("half-duplex", {"direction": "uplink"})
    found = fdkit.solve(aged, method[0], **method[1])
    assert found.cell.ul_power.sum() > 2 * exact.cell.ul_power.sum()
    assert found.sum_se > exact.scored_on(aged).sum_se + 0.1
    assert fdkit.sweep([aged], None, [method], n_jobs=1).sum_se[0] == pytest.approx(found.sum_se)
