"""A real cluster: a scheduler and two worker processes, on loopback."""

import importlib
import os
import signal
import time
import warnings

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import fdkit
import fdlib

STUDY = fdlib.Scenario(), {"si_db": [-100, -60]}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        LocalCluster(
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_equal_results_also_when_a_worker_is_killed(client, tmp_path):
    expected = fdkit.sweep(*STUDY, ["rlx-prox", "search"], drops=15, n_jobs=1)
    with joblib.parallel_config(backend="dask"):
        table = fdkit.sweep(*STUDY, ["rlx-prox", "search"], drops=15, cache=tmp_path / "cache")
    assert_frame_equal(table, expected, check_exact=True)

    workers, victim = set(client.run(os.getpid).values()), tmp_path / "victim"
    fatal = fdlib.Scenario().draw(0, 7)

    def dies_once(cell, seed):
        if cell == fatal and os.getpid() in workers and not victim.exists():
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return fdkit.solve(cell, "search", seed=seed)

    with joblib.parallel_config(backend="dask"):
        table = fdkit.sweep(*STUDY, {"rlx-prox": "rlx-prox", "search": dies_once}, drops=15)
    assert len(workers) == 2 and int(victim.read_text()) in workers
    assert_frame_equal(table, expected, check_exact=True)


def test_a_workers_error_reaches_the_user(client):
    with joblib.parallel_config(backend="dask"), pytest.raises(fdkit.SweepError, match="seed 4"):
        fdkit.sweep(*STUDY, [lambda cell: None], drops=2, seed=4)


def test_a_module_that_the_workers_lack(client, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def mine(cell):\n    return [1] * 8\n")
    monkeypatch.syspath_prepend(tmp_path)

    def importing(cell):
        import only_here

        return only_here.mine(cell)

    with joblib.parallel_config(backend="dask"), warnings.catch_warnings(action="error"):
        assert set(fdkit.sweep(*STUDY, [importing], drops=2).n_rx) == {8}


def test_an_environment_that_the_workers_lack_stops_the_sweep(client, monkeypatch):
    monkeypatch.setenv("RECEIVERS", "5")
    method = [lambda cell: np.arange(8) < int(os.environ.get("RECEIVERS", "3"))]
    with joblib.parallel_config(backend="dask"), pytest.raises(fdkit.SweepError, match="another"):
        fdkit.sweep(*STUDY, method, drops=2)


def test_the_workers_older_copy_of_a_module_is_not_used(client, tmp_path, monkeypatch):
    (tmp_path / "shared_rule.py").write_text("N = 3\nrule = lambda cell: [m < N for m in range(8)]")
    with (tmp_path / "shared_rule.py").open("a") as file:
        file.write("\ndef mine(cell): return rule(cell)")
    monkeypatch.syspath_prepend(tmp_path)
    client.run(lambda folder: __import__("sys").path.append(folder), str(tmp_path))
    module = importlib.import_module("shared_rule")
    with joblib.parallel_config(backend="dask"), warnings.catch_warnings(action="error"):
        for module.N in (3, 5, 3):
            table = fdkit.sweep(*STUDY, [module.mine], drops=3, cache=tmp_path / "cache")
            assert set(table.n_rx) == {module.N}


def test_a_method_that_kills_every_worker(client, tmp_path):
    cells = [fdlib.Scenario().draw(0, drop) for drop in range(6)]
    fatal, caller = cells[-1], os.getpid()

    def deadly(cell):
        if cell == fatal and os.getpid() != caller:
            time.sleep(0.5)  # so that other drops finish first
            os.kill(os.getpid(), signal.SIGKILL)
        return [1] * 8

    with joblib.parallel_config(backend="dask"), pytest.raises(fdkit.SweepError, match="killing"):
        fdkit.sweep(cells, None, [deadly], cache=tmp_path)
    assert list(tmp_path.rglob("*.drops"))
