"""Without a compiler, and before anything is compiled. Each case needs a process of its own."""

import json
import os
import subprocess
import sys

import pytest

import fdkit
import fdlib

OBSTACLES = {
    "missing": "import sys; sys.modules['numba'] = None",
    "switched off": "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'",
    "changed at import": "import numba.core.codegen as c; del c.JITCodeLibrary",
    "changed in use": "import fdkit.kernels.lanes as lanes; lanes.cgutils = None",
}
PROGRAM = """
import json, fdkit, fdlib
cell = fdlib.Scenario().draw(1)
splits = [fdkit.solve(cell, n_starts=2).x.tolist(), fdkit.solve(cell, "exhaustive").x.tolist()]
splits.append(fdkit.solve(cell, "search").x.tolist())
fdkit.sweep(fdlib.Scenario(n_antennas=4), None, ["split", "exhaustive"], drops=4, n_jobs=JOBS)
print(json.dumps([splits, fdkit.solve_box_qp([[2, 1.6], [1.6, 2]], [3.4, 2.4]).x.tolist()]))
large = fdlib.Scenario(n_antennas=17).draw()
for case, method in (cell, "half-duplex"), (cell, "joint"), (large, "exhaustive"):
    try:
        fdkit.solve(case, method)
    except ValueError as error:
        print(error)
"""


def run(program, cache, **env):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)} | env
    return subprocess.run(
        [sys.executable, "-c", program], env=env, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_the_plain_core_stands_in(tmp_path, obstacle):
    jobs = 2 if obstacle == "switched off" else 1  # only the environment reaches workers
    result = run(f"{OBSTACLES[obstacle]}\nJOBS = {jobs}\n{PROGRAM}", tmp_path)
    printed, *refusals = result.stdout.splitlines()
    splits, x = json.loads(printed)
    cell = fdlib.Scenario().draw(1)
    assert splits == [
        list(fdkit.solve(cell, n_starts=2).x),
        list(fdkit.solve(cell, "exhaustive").x),
        list(fdkit.solve(cell, "search").x),
    ]
    assert x == pytest.approx([1, 0.4])
    assert ["needs numba" in line for line in refusals] == [True] * 3
    assert result.stderr.count("plain NumPy core") == 1


def test_the_record_and_the_cache_name_the_engine_that_ran(tmp_path):
    program = """
import fdkit, fdlib, pathlib
from fdkit.compiled import engine
methods = [("rlx-prox", {"n_starts": 1}), lambda cell: fdkit.solve(cell, n_starts=1)][METHOD]
fdkit.sweep(fdlib.Scenario(), None, [methods], drops=1, n_jobs=1, cache=CACHE)
print(engine.record()["core"], len(list(pathlib.Path(CACHE).glob("*/*.drops"))))
"""
    for method in (0, 1):
        head = f"METHOD, CACHE = {method}, {str(tmp_path / str(method))!r}\n"
        broken = run(f"{OBSTACLES['changed in use']}\n{head}{program}", tmp_path / "numba")
        assert broken.stdout.split() == ["plain", "1"]
        sound = subprocess.check_output([sys.executable, "-c", head + program], text=True)
        assert sound.split() == ["compiled", "2"]  # the plain row did not pass for a compiled one


def test_compiling_says_so_once(tmp_path):
    program = "import fdkit, fdlib; fdkit.solve_box_qp([[1.0]], [0.5])"
    assert "Compiling solve_box_qp" in run(program, tmp_path, FDLIB_PROGRESS="text").stderr
    assert run(program, tmp_path, FDLIB_PROGRESS="text").stderr == ""


def test_the_explorer_draws_before_anything_is_compiled(tmp_path):
    program = """
import threading, types, fdkit.explorer
never_done = types.SimpleNamespace(wait=threading.Event().wait)
fdkit.explorer._compiler = lambda: never_done
explorer = fdkit.explorer.Explorer()
print(explorer.solution.sum_se, explorer._waiting.value)
"""
    rate, progress = run(program, tmp_path).stdout.split(" ", 1)
    assert float(rate) == fdkit.solve(fdlib.Scenario().draw()).sum_se
    assert "the plain core stands in" in progress and not list(tmp_path.rglob("*.nbc"))
