import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fdkit
from fdkit.cli import staging
from fdkit.support import version
from fdkit.sweeps import runner
from fdlib import Scenario
from tests.cells import copy_packages, python


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """A cached sweep that also returns on how many drops a method had to run."""
    computed, do_task = [], runner._do_task

    def counting(points, steps, seed, p, drop, item, stored):
        done = do_task(points, steps, seed, p, drop, item, stored)
        if not all(stored) or any(one.new for one in done):
            computed.append(drop)
        return done

    monkeypatch.setattr(runner, "_do_task", counting)

    def counted(scenario=None, grid=None, methods="split", **options):
        computed.clear()
        options = {"drops": 5, "n_jobs": 1, "cache": tmp_path / "cache"} | options
        return fdkit.sweep(scenario or Scenario(), grid, methods, **options), len(computed)

    return counted


def test_only_new_drops_and_points_are_computed(sweep):
    assert sweep()[1] == 5
    assert sweep(drops=3, methods={"renamed": "split"})[1] == 0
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
        {"methods": [("split", {"n_rx": 3})]},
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


def test_a_function_that_numpy_hides_is_not_cached(sweep):
    hidden = np.frompyfunc(abs, 1, 1)
    with pytest.warns(UserWarning, match="frompyfunc.*not cached"):
        sweep(methods=[lambda cell: [hidden(-1)] * 8])


def test_a_restarted_notebook_finds_its_rows(sweep, tmp_path):
    """Its cells get new file names, and `x` is a variable that the method does not read."""
    source = "class Rule:\n    n: int = 8\n"
    source += "mine = lambda cell: fdkit.solve(cell, 'split').x[: Rule.n]"
    for n, computed in enumerate((5, 1)):
        names = {"__name__": "__main__", "fdkit": fdkit, "x": n}
        exec(compile("\n" * n + source, f"<cell {n}>", "exec"), names)
        assert sweep(methods=[names["mine"]])[1] == computed
    assert len(list(tmp_path.rglob("*.drops"))) == 1


def test_a_fully_cached_sweep_starts_neither_numba_nor_workers(sweep, tmp_path):
    sweep(methods="search")
    program = """import sys, multiprocessing, fdkit, fdlib
fdkit.sweep(fdlib.Scenario(), None, "search", drops=5, n_jobs=2, cache="cache")
print("numba" in sys.modules, multiprocessing.active_children())"""
    assert python("-c", program, folder=tmp_path).stdout == "False []\n"


def test_rows_that_another_version_stored_are_neither_read_nor_touched(sweep, tmp_path):
    sweep(seed=1)
    (file,) = tmp_path.rglob("*.drops")
    foreign = file.read_bytes() + b"0 1.5 2.5 a line of another form\n"
    file.unlink()
    table, _ = sweep()
    (file,) = tmp_path.rglob("*.drops")
    file.write_bytes(foreign)
    again, computed = sweep()
    assert computed == 5 and again.equals(table) and file.read_bytes() == foreign


def test_the_users_cells_are_drawn_again_but_not_solved_again(sweep):
    def source(level):
        return lambda seed, drop, m: Scenario(n_antennas=m, si_db=level).draw(seed, drop)

    cases = (-90, [4]), (-90, [4, 5]), (-80, [4])
    assert [sweep(source(level), {"m": m})[1] for level, m in cases] == [5, 5, 5]


def test_a_list_is_cached_cell_by_cell_with_its_details(sweep):
    cells = [Scenario().draw(0, drop) for drop in range(5)]
    sweep(cells[:4], drops=None)
    changed = [Scenario(n_antennas=5).draw(), *cells[1:]]
    table, computed = sweep(changed, details=True)
    assert computed == 2
    assert_frame_equal(table, sweep(changed, details=True, cache=None)[0])


def test_every_field_of_a_cell_counts(sweep):
    cell = Scenario(max_se=7.4, csi_error_db=-20, digital_cancellation_db=30).draw(0)
    cell = cell.impaired(rx_limit=10.0, csi_error=0.01, bandwidth_hz=2e7)
    others = {"known": cell.known.impaired(h_ul=0.9 * cell.known.h_ul), "is_estimate": True}
    cells = [cell]
    for name in (field.name for field in dataclasses.fields(cell)):
        value = others[name] if name in others else 0.9 * getattr(cell, name)
        cells.append(cell.impaired(**{name: value}))
    assert [sweep([one], drops=1)[1] for one in (*cells, cell)] == [1] * len(cells) + [0]


def test_only_the_kits_own_work_uses_a_cache_that_nobody_named(sweep, tmp_path, monkeypatch):
    def twice(**own):
        return [sweep(cache=None, **own)[1] for _ in range(2)]

    monkeypatch.setenv("FDLIB_CACHE", str(tmp_path / "default"))
    assert twice(scenario=lambda seed, drop: Scenario().draw(seed, drop)) == [5, 5]
    assert twice(methods=[lambda cell: [1] * 8]) == [5, 5]
    assert twice(methods="greedy", objective=lambda s: -s.se_dl) == [5, 5]
    assert not list(tmp_path.rglob("*.drops"))
    assert twice() == twice(measures={"least": lambda s: s.user_se.min()}) == [5, 0]


def test_the_hint_after_a_failed_run_names_the_cache_for_the_kits_own_work(tmp_path):
    with (
        pytest.warns(UserWarning, match="set the variable FDLIB_CACHE to .*out-in-progress"),
        pytest.raises(KeyboardInterrupt),
        staging.building_beside(tmp_path / "out") as staged,
    ):
        (staged / staging.CACHE).mkdir()
        raise KeyboardInterrupt


SCRIPT = """
import os, sys, fdkit
def mine(drop):
    if str(drop) == sys.argv[2]:
        os.kill(os.getpid(), 9)
    print(drop, flush=True)
    return {"square": drop**2}
fdkit.map_drops(mine, drops=200, n_jobs=1, cache="cache").to_csv(sys.argv[1])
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

    with (tmp_path / "fdkit/stats.py").open("a") as file:
        file.write("EDITED = True\n")
    assert len(start(tmp_path, "fresh.csv").communicate()[0].split()) == 200
    for name in ("a", "b", "cached"):
        assert_frame_equal(*(pd.read_csv(tmp_path / f"{n}.csv") for n in (name, "fresh")))


def test_only_code_that_can_change_a_number_is_in_a_figures_digest(tmp_path, monkeypatch):
    copy_packages(tmp_path)
    monkeypatch.setattr(version, "ROOT", tmp_path)
    digests = [version.figure_digest()]
    for name in "fdkit/plots/curves.py", "fdkit/stats.py":
        (tmp_path / name).write_text("EDITED = True\n")
        digests.append(version.figure_digest())
    assert digests[0] == digests[1] != digests[2]
