"""Before the cache reuses rows that rest on the user's code, it computes one of them again."""

import dataclasses
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import fdkit
from fdkit.support import repeats
from fdkit.sweeps import job, recheck
from fdlib import Scenario

GRID = {"si_db": [-100, -90]}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """A cached sweep that keeps what it `said`, and how many drops it `computed`."""
    monkeypatch.chdir(tmp_path)
    calls, run = [], job._run_drop
    monkeypatch.setattr(job, "_run_drop", lambda *task: calls.append(1) or run(*task))

    def cached(source, methods, grid=None, **options):
        calls.clear()
        with warnings.catch_warnings(record=True, action="always") as caught:
            options = {"drops": 4, "n_jobs": 1, "cache": "cache"} | options
            table = fdkit.sweep(source, grid, methods, **options)
        cached.said, cached.computed = [str(one.message) for one in caught], len(calls)
        return table

    return cached


def store(value):
    Path("value.txt").write_text(str(value))


def stored():
    return float(Path("value.txt").read_text())


def counting(cell):
    return np.arange(8) < stored()


def rounding(cell, relaxed):
    return counting(cell)


def leaking(seed, drop, si_db=-100):
    return Scenario(si_db=si_db + stored()).draw(seed, drop)


class Leaking(Scenario):
    def draw(self, seed=0, drop=0):
        return leaking(seed, drop, self.si_db)


@pytest.mark.parametrize(
    ("source", "method", "blamed"),
    [
        (Scenario(), counting, "the method 'mine'"),
        (Scenario(), ("rlx-prox", {"rounding": rounding, "n_starts": 1}), "the method 'mine'"),
        (leaking, "split", "the cells"),
        (Leaking(), "split", "the cells"),
    ],
)
def test_a_changed_data_file_is_found(sweep, tmp_path, source, method, blamed):
    methods = {"mine": method, "ours": "blind"}
    store(3)
    before = sweep(source, methods, GRID)
    assert_frame_equal(sweep(source, methods, GRID), before)
    assert (sweep.computed, sweep.said) == (2, [])  # one drop at each point

    old_files = {path: path.read_bytes() for path in tmp_path.rglob("*.drops")}
    store(5)
    after = sweep(source, methods, GRID)
    assert len(sweep.said) == 1 and f"no longer matches {blamed}:" in sweep.said[0]
    assert_frame_equal(after, sweep(source, methods, GRID, cache=None))
    assert not after.equals(before)

    assert_frame_equal(sweep(source, methods, GRID), after)
    assert (sweep.computed, sweep.said) == (2, [])
    assert all(path.read_bytes() == content for path, content in old_files.items())


def test_rows_past_the_drops_asked_for_are_set_aside_too(sweep):
    for count, drops in (3, 6), (5, 2), (5, 6), (3, 6):
        store(count)
        assert set(sweep(Scenario(), [counting], drops=drops).n_rx) == {count}


def test_our_methods_on_a_scenario_or_a_list_need_no_check(sweep):
    for source in Scenario(), [Scenario().draw(0, drop) for drop in range(4)]:
        sweep(source, ["split", "search"])
        sweep(source, ["split", "search"])
        assert sweep.computed == 0


def nudged(seed, drop):
    """Another processor's cell: the same, but for rounding errors."""
    cell = Scenario.calibrated(si_db=-50).draw(seed, drop)
    return dataclasses.replace(cell, h_ul=cell.h_ul * (1 + stored() * 1e-13))


def unsettled(cell, seed):
    return fdkit.solve(cell, seed=seed, n_starts=2, max_iterations=3000, rounding="nearest").x


def test_rounding_errors_raise_no_alarm(sweep):
    methods = ["split", "exhaustive", "joint", unsettled]
    for seed in range(4):
        store(0)
        before = sweep(nudged, methods, drops=1, seed=seed)
        store(1)
        assert_frame_equal(sweep(nudged, methods, drops=1, seed=seed), before, check_exact=True)
        assert (sweep.computed, sweep.said) == (1, [])


@pytest.mark.parametrize(("cap", "is_found"), [(2, False), (10_000, True)])
def test_only_settled_starts_count_on_another_processor(sweep, monkeypatch, cap, is_found):
    method = ("rlx-prox", {"rounding": rounding, "n_starts": 1, "max_iterations": cap})
    store(3)
    sweep(Scenario(), {"mine": method})
    store(5)
    with monkeypatch.context() as patch:
        for module in repeats, recheck:
            patch.setattr(module, "processor", lambda: 1)
        sweep(Scenario(), {"mine": method})
    assert bool(sweep.said) == is_found
    assert set(sweep(Scenario(), {"mine": method}).n_rx) == {5}


def stopped(cell):
    """As far as a search gets on a machine whose speed the file holds."""
    x = fdkit.solve(cell, "exhaustive", time_limit_s=1e-4).x
    return np.roll(x, int(stored()))


def by_the_clock(cell):
    return np.random.default_rng(time.perf_counter_ns()).random(cell.n_antennas) < 0.5


@pytest.mark.parametrize("method", [stopped, by_the_clock])
def test_time_limits_raise_no_alarm(sweep, method):
    store(0)
    before = sweep(Scenario(n_antennas=100), [method], drops=2)
    store(1)
    assert_frame_equal(sweep(Scenario(n_antennas=100), [method], drops=2), before)
    assert not sweep.said


def test_changed_cells_are_found_even_under_a_time_limit(sweep):
    def cells(seed, drop):
        return Scenario(n_antennas=100, si_db=-100 + stored()).draw(seed, drop)

    for level in (0, 10):
        store(level)
        sweep(cells, [("exhaustive", {"time_limit_s": 1e-4})], drops=1)
    assert "no longer matches the cells" in sweep.said[0]
