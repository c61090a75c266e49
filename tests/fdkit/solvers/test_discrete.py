"""SPLIT, exhaustive search and tabu search."""

import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fdkit
import fdlib
from fdkit.solvers import exhaustive, search
from tests import reference
from tests.benchmarks import batched
from tests.cells import both_objectives, cost_of, every_kind, in_other_units, permuted


@pytest.fixture
def no_first_guess(monkeypatch):
    """The guess is nearly always optimal, which would hide a bound that prunes too much."""
    without = SimpleNamespace(
        load=search.load, tabu_walks=lambda s, *_: (np.inf, np.zeros(len(s.per_antenna)))
    )
    monkeypatch.setattr(exhaustive, "search", without)


def test_split():
    cell = fdlib.Scenario(n_antennas=5).draw()
    assert_array_equal(fdkit.solve(cell, "split").x, [1, 1, 0, 0, 0])
    assert fdkit.solve(cell, "split", n_rx=4).n_rx == 4


@pytest.mark.parametrize("case", reference.reference_cells(), ids=lambda case: case["name"])
@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_reference_optimum(case, method):
    assert_array_equal(fdkit.solve(case["cell"], method).x, case["optimum"])


@every_kind
@both_objectives
@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_finds_what_enumeration_finds(cell, objective, method, no_first_guess):
    m = cell.n_antennas
    for n_rx in (None, 0, m // 2, m - 1, m):
        solution = fdkit.solve(cell, method, objective=objective, n_rx=n_rx)
        least = batched.cost(cell, reference.all_splits(m, n_rx), objective).min()
        assert cost_of(solution, objective) == pytest.approx(least, abs=1e-6)
        assert n_rx in (None, solution.n_rx)


@both_objectives
def test_threads_find_what_enumeration_finds(objective, no_first_guess):
    cell = fdlib.Scenario(n_antennas=16, si_db=-80, ue_isolation_db=30).draw(2)
    splits = reference.all_splits(16)
    costs = np.concatenate([batched.cost(cell, x, objective) for x in np.split(splits, 32)])
    for n_jobs in (1, 3):
        solution = fdkit.solve(cell, "exhaustive", objective=objective, n_jobs=n_jobs)
        assert_array_equal(solution.x, splits[costs.argmin()])


@pytest.mark.parametrize("method", ["exhaustive", "search"])
def test_32_antennas_in_any_order_and_units(method):
    cell, order = fdlib.Scenario(n_antennas=32).draw(), np.random.default_rng(0).permutation(32)
    x = fdkit.solve(cell, "exhaustive").x
    assert_array_equal(
        fdkit.solve(in_other_units(permuted(cell, order), 1e5, 7), method).x, x[order]
    )


def test_the_optimum_at_48_antennas():
    cell = fdlib.Scenario(n_antennas=48).draw()
    best = fdkit.solve(cell, "exhaustive")
    assert best.optimal and best.bound == best.sum_mse <= fdkit.solve(cell, "search").sum_mse
    assert_array_equal(fdkit.solve(cell, "exhaustive", time_limit_s=600).x, best.x)


@both_objectives
def test_the_bound_holds_wherever_time_runs_out(objective, monkeypatch):
    """The search is stopped after each of its stages in turn, from a poor first guess."""
    cell = fdlib.Scenario(n_antennas=12, si_db=-80, ue_isolation_db=20).draw(1)
    least = batched.cost(cell, reference.all_splits(12, 6), objective).min()
    fdkit.solve(cell, "exhaustive")
    even, search_below = fdkit.solve(cell, "split"), exhaustive._Search._search_below
    monkeypatch.setattr(search, "tabu_walks", lambda *_: (cost_of(even, objective), even.x * 1.0))
    monkeypatch.setattr(exhaustive, "_NODES_A_SECOND", 0)
    bounds = []
    for stages in range(15):
        left = iter(range(stages))

        def for_a_while(*arguments, left=left):
            return next(left, None) is not None and search_below(*arguments)

        monkeypatch.setattr(exhaustive._Search, "_search_below", for_a_while)
        found = fdkit.solve(cell, "exhaustive", objective=objective, n_rx=6, time_limit_s=600)
        bounds.append(found.bound if objective == "mse" else -found.bound)
        assert bounds[-1] - 1e-6 <= least <= cost_of(found, objective) + 1e-6
        assert not found.optimal or cost_of(found, objective) == pytest.approx(least)
    assert bounds == sorted(bounds) and bounds[0] < bounds[1] < least - 1e-6 and found.optimal


def test_a_time_limit_ends_a_hopeless_search():
    found = fdkit.solve(fdlib.Scenario(n_antennas=128).draw(), "exhaustive", time_limit_s=0.3)
    assert not found.optimal and 0 < found.bound < found.sum_mse and "out of time" in repr(found)


def test_search_beats_rlx_prox_on_a_large_array():
    table = fdkit.sweep(
        fdlib.Scenario(n_antennas=64), None, ["search", "rlx-prox"], drops=5, n_jobs=1
    )
    means = table.groupby("method").sum_mse.mean()
    assert means["search"] <= means["rlx-prox"]


def test_refusals():
    with pytest.raises(ValueError, match=r"limit is 64.*'search'"):
        fdkit.solve(fdlib.Scenario(n_antennas=65).draw(), "exhaustive")
    with pytest.raises(ValueError, match="256 with time_limit_s"):
        fdkit.solve(fdlib.Scenario(n_antennas=257).draw(), "exhaustive", time_limit_s=1)
    for fields, options, message in (
        ({"n_dl": 0}, {"n_rx": 24}, "with no downlink"),
        ({}, {"objective": "rate"}, "32 by rate"),
        ({"ue_isolation_db": 60}, {}, r"nodes.*time_limit_s"),
    ):
        with pytest.raises(ValueError, match=f"too large.*{message}"):
            fdkit.solve(fdlib.Scenario(n_antennas=48, **fields).draw(), "exhaustive", **options)
    for method in ("exhaustive", "search"):
        with pytest.raises(ValueError, match="n_rx must be at most 8"):
            fdkit.solve(fdlib.Scenario().draw(), method, n_rx=9)
    with pytest.raises(ValueError, match=r"\.draw"):
        fdkit.solve(fdlib.Scenario(), "split")


def test_a_long_search_shows_progress_and_stops_on_ctrl_c():
    # With no downlink and 16 antennas forced to transmit, the bounds rule out almost nothing.
    program = (
        "import fdkit, fdlib, os, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "del os.environ['FDLIB_PROGRESS'];"
        "fdkit.solve(fdlib.Scenario(n_antennas=32, n_ul=12, n_dl=0).draw(), 'exhaustive', n_rx=16)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stderr=subprocess.PIPE) as process:
        try:
            shown = b""
            while b"subtree" not in shown and process.poll() is None:
                shown += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()
