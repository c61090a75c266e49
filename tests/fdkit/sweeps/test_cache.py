import functools
import importlib
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fdkit
from fdkit.sweeps import job
from fdlib import Scenario
from tests.cells import copy_packages


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """A cached sweep that also returns how many drops it had to compute."""
    computed, run = [], job._run_drop
    monkeypatch.setattr(job, "_run_drop", lambda *task: computed.append(1) or run(*task))

    def counted(scenario=None, grid=None, methods="search", **options):
        computed.clear()
        options = {"drops": 5, "n_jobs": 1, "cache": tmp_path / "cache"} | options
        return fdkit.sweep(scenario or Scenario(), grid, methods, **options), len(computed)

    return counted


def test_only_new_drops_and_points_are_computed(sweep):
    assert sweep()[1] == 5
    assert sweep(drops=3, methods={"renamed": "search"})[1] == 0
    table, computed = sweep(grid={"si_db": [-100, -90]}, drops=8)
    assert computed == 3 + 8
    assert_frame_equal(
        table, sweep(grid={"si_db": [-100, -90]}, drops=8, cache=None)[0], check_exact=True
    )


def test_any_change_is_computed_afresh(sweep):
    coupling = np.ones((8, 8))
    for change in (
        {},
        {"seed": 1},
        {"scenario": Scenario(kappa_db=-119)},
        {"scenario": Scenario(coupling=coupling)},
        {"scenario": Scenario(coupling=coupling + np.eye(8, k=1))},
        {"methods": [("search", {"objective": "rate"})]},
    ):
        assert sweep(**change)[1] == 5


@pytest.mark.parametrize("damage", ["cut", "flip", "empty"])
def test_damage_is_recomputed(sweep, tmp_path, damage):
    table, _ = sweep()
    (file,) = tmp_path.rglob("*.drops")
    data = file.read_bytes()
    flipped = data[:12] + bytes([data[12] ^ 1]) + data[13:]
    file.write_bytes({"cut": data[:-9], "flip": flipped, "empty": b""}[damage])
    again, computed = sweep()
    assert computed == (5 if damage == "empty" else 1)
    assert_frame_equal(again, table, check_exact=True)
    assert sweep()[1] == 0


def test_a_function_that_cannot_be_fingerprinted_is_not_cached(sweep):
    lock = threading.Lock()
    for _ in range(2):
        with pytest.warns(UserWarning, match="not cached"):
            assert sweep(methods=[lambda cell: [lock.locked()] * 8])[1] == 5


def test_a_function_that_numpy_hides_is_not_cached(sweep):
    hidden = np.frompyfunc(abs, 1, 1)
    with pytest.warns(UserWarning, match="frompyfunc.*not cached"):
        sweep(methods=[lambda cell: [hidden(-1)] * 8])


def test_a_restarted_notebook_finds_its_rows(sweep):
    """Its cells get new file names, and `x` is a variable that the method does not read."""
    source = "class Rule:\n    n: int = 8\n"
    source += "mine = lambda cell: fdkit.solve(cell, 'split').x[: Rule.n]"
    for n, computed in enumerate((5, 1)):
        names = {"__name__": "__main__", "fdkit": fdkit, "x": n}
        exec(compile("\n" * n + source, f"<cell {n}>", "exec"), names)
        assert sweep(methods=[names["mine"]])[1] == computed


@pytest.mark.parametrize("imported_inside", [False, True])
def test_an_edited_module_reaches_the_cache_and_the_workers(tmp_path, monkeypatch, imported_inside):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delitem(sys.modules, "my_rule", raising=False)

    def importing(cell):
        from my_rule import rule

        return rule(cell)

    for n_rx in (1, 2):
        source = f"def rule(cell): return [1] * {n_rx} + [0] * {8 - n_rx}" + "\n" * n_rx
        (tmp_path / "my_rule.py").write_text(source)
        importlib.invalidate_caches()
        module = importlib.reload(importlib.import_module("my_rule"))
        method = importing if imported_inside else functools.partial(module.rule)
        table = fdkit.sweep(Scenario(), None, [method], drops=4, n_jobs=2, cache=tmp_path / "cache")
        assert set(table.n_rx) == {n_rx}


SCRIPT = """
import os, sys, fdkit, fdlib
from fdkit.sweeps import job
run = job._run_drop
def logged(*task):
    if str(task[-1]) == sys.argv[2]:
        os.kill(os.getpid(), 9)
    print(task[-1], flush=True)
    return run(*task)
job._run_drop = logged
methods = [lambda cell: [1, 0] * 4]
fdkit.sweep(fdlib.Scenario(), None, methods, drops=200, n_jobs=1, cache="cache").to_csv(sys.argv[1])
"""


def start(folder, out, killed_at=""):
    command = [sys.executable, "-c", SCRIPT, out, killed_at]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)


def test_killed_and_simultaneous_runs_and_an_edited_library(tmp_path):
    copy_packages(tmp_path)
    assert len(start(tmp_path, "killed.csv", killed_at="20").communicate()[0].split()) == 20
    for process in [start(tmp_path, "a.csv"), start(tmp_path, "b.csv")]:
        checked, *computed = map(int, process.communicate()[0].split())
        assert checked == 0 and all(drop >= 20 for drop in computed)
    assert start(tmp_path, "cached.csv").communicate()[0] == "0\n"  # the cache's own check

    with (tmp_path / "fdlib/metrics.py").open("a") as file:
        file.write("EDITED = True\n")
    assert len(start(tmp_path, "fresh.csv").communicate()[0].split()) == 200
    for name in ("a", "b", "cached"):
        assert_frame_equal(*(pd.read_csv(tmp_path / f"{n}.csv") for n in (name, "fresh")))
