import os

import joblib
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import fdkit
from fdkit import sweep
from fdkit.solvers import METHODS
from fdlib import Scenario

GRID = {"si_db": [-100, -60], "n_antennas": [4, 6]}


def test_rows_can_be_rebuilt_one_by_one():
    table = sweep(Scenario(), GRID, list(METHODS), drops=2, seed=5, n_jobs=1)
    assert list(table.columns[:5]) == ["si_db", "n_antennas", "drop", "method", "sum_se"]
    assert len(table) == 4 * 2 * len(METHODS)
    for row in table.itertuples():
        cell = Scenario(si_db=row.si_db, n_antennas=row.n_antennas).draw(5, row.drop)
        solution = fdkit.solve(cell, row.method, seed=row.solver_seed)
        assert (row.sum_se, row.n_rx) == (pytest.approx(solution.sum_se), solution.n_rx)


def test_workers_and_the_number_of_drops_change_nothing():
    methods = {
        "RLX": ("rlx-prox", {"n_starts": 2}),
        "coin": lambda cell, seed: np.random.default_rng(seed).integers(2, size=cell.n_antennas),
    }
    serial = sweep(Scenario(), GRID, methods, drops=4, n_jobs=1)
    parallel = sweep(Scenario(), GRID, methods, drops=7, n_jobs=2)
    assert_frame_equal(
        parallel[parallel["drop"] < 4].reset_index(drop=True), serial, check_exact=True
    )


def test_labels():
    def all_receive(cell):
        return np.ones(cell.n_antennas)

    table = sweep(Scenario(), None, [all_receive, ("split", {"n_rx": 3})], drops=1, n_jobs=1)
    assert dict(zip(table.method, table.n_rx, strict=True)) == {
        "all_receive": 8,
        "split(n_rx=3)": 3,
    }


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_workers_error_names_its_drop_and_seed(n_jobs):
    cursed = Scenario(si_db=-70).draw(9, 3)

    def fragile(cell):
        return [1 // (cell != cursed)] * 8

    with pytest.raises(fdkit.SweepError, match=r"'fragile'.*drop 3 with seed 9.*-70.*ZeroDivision"):
        sweep(Scenario(), {"si_db": [-70]}, [fragile], drops=6, seed=9, n_jobs=n_jobs)


def test_progress_bar(monkeypatch, capsys):
    monkeypatch.delenv("FDLIB_PROGRESS")
    sweep(Scenario(), None, "split", drops=3, n_jobs=1)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("grid", "method", "options", "message"),
    [
        ({"si": [-100]}, "split", {}, "Did you mean 'si_db'"),
        ({"si_db": [-100, 50]}, "split", {}, "sign"),
        ({"si_db": []}, "split", {}, "no values"),
        ({}, "serch", {}, "Did you mean 'search'"),
        ({}, ("mine", len), {}, "mapping"),
        ({}, "split", {"drops": 0}, "drops"),
        ({}, "split", {"drops": 10**9}, "limit"),
        ({}, "split", {"cache": __file__}, "not a writable folder"),
    ],
)
def test_bad_input_is_refused_before_any_drop(grid, method, options, message):
    calls = []
    with pytest.raises(ValueError, match=message):
        sweep(Scenario(), grid, [calls.append, method], n_jobs=1, **options)
    assert not calls


def test_a_sweep_that_could_have_no_effect_is_refused():
    scenario = Scenario(coupling=np.full((4, 4), 0.1), cancellation_db=60)
    with pytest.raises(ValueError, match="sweep cancellation_db"):
        sweep(scenario, {"si_db": [-100, -50]})
    with pytest.raises(ValueError, match="sweep cancellation_db"):
        sweep(scenario.replace(cancellation_db=None), {"cancellation_db": [9], "si_db": [-50]})


def test_a_list_may_hold_mappings():
    table = sweep(Scenario(), None, ["split", {"Mine": lambda cell: [1] * 8}], drops=1, n_jobs=1)
    assert list(table.method) == ["split", "Mine"]


def test_the_multiprocessing_backend():
    methods = {"Mine": lambda cell: abs(cell.h_ul[:, 0]) > 1e-4}
    with joblib.parallel_config(backend="multiprocessing"):
        table = sweep(Scenario(), None, methods, drops=70, n_jobs=2)
    assert_frame_equal(table, sweep(Scenario(), None, methods, drops=70, n_jobs=1))


def test_a_dead_worker_is_a_sweep_error():
    caller = os.getpid()

    def deadly(cell):
        return [1] * 8 if os.getpid() == caller else os._exit(1)

    with pytest.raises(fdkit.SweepError, match="worker died"):
        sweep(Scenario(), None, [deadly], drops=4, n_jobs=2)


def test_a_users_function_meets_only_the_users_cells():
    def top_four(cell, relaxed):
        return np.isin(range(cell.n_antennas), np.argpartition(-relaxed, 4)[:4])

    method = ("rlx-prox", {"rounding": top_four, "n_starts": 1})
    assert set(sweep(Scenario(), None, {"mine": method}, drops=2, n_jobs=1).n_rx) == {4}


@pytest.mark.parametrize("own_cells", [False, True])
def test_swept_noise_adds_to_a_readings_own(own_cells):
    cells = (lambda seed, drop, **f: Scenario(**f).draw(seed, drop)) if own_cells else None
    run = {"drops": 3, "n_jobs": 1}
    reading = fdkit.readings.CALIBRATED
    table = reading.sweep({}, "extra_noise_db", [0, 6], "split", cells=cells, **run)
    expected = sweep(Scenario(), {"extra_noise_db": [34, 40]}, "split", **run)
    assert_frame_equal(table, expected.assign(extra_noise_db=[0, 0, 0, 6, 6, 6]))


def test_a_point_that_a_method_refuses_stops_the_sweep_at_its_first_drop(tmp_path):
    with pytest.raises(ValueError, match=r"drop 0 .*n_rx"):
        sweep(
            Scenario(), {"n_antennas": [8, 4]}, [("search", {"n_rx": 6})], n_jobs=1, cache=tmp_path
        )
    (file,) = tmp_path.rglob("*.drops")
    assert len(file.read_bytes().splitlines()) == 1
