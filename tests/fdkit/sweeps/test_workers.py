"""Workers run what the caller holds, and the cache keeps only what was computed for its key."""

import importlib
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings

import joblib
import pytest

import fdkit
import fdlib
from fdkit.sweeps import backends, workers

MINE = """
import dataclasses, enum, pathlib
import numpy as np, pandas as pd
N = 3
TABLE = pd.DataFrame({"more": [int(pathlib.Path(__file__).with_suffix(".txt").read_text())]})
class Role(enum.Enum):
    RECEIVE = 1
@dataclasses.dataclass
class Rule:
    role: Role
    def apply(self): return (np.arange(8) < N + TABLE.more[0]) * self.role.value
def rule(cell): return Rule(Role.RECEIVE).apply()
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    (tmp_path / "my_module.py").write_text(MINE)
    (tmp_path / "my_module.txt").write_text("0")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_module")
    del sys.modules["my_module"]


@pytest.fixture
def receivers(tmp_path):
    def swept(method):
        with warnings.catch_warnings(record=True) as caught:
            table = fdkit.sweep(fdlib.Scenario(), None, [method], drops=4, n_jobs=2, cache=tmp_path)
        swept.ran_alone = sum("process alone" in str(warning.message) for warning in caught)
        assert swept.ran_alone <= 1
        return set(table.n_rx)

    return swept


def test_an_edit_counts_once_it_is_loaded(mine, receivers, tmp_path):
    (tmp_path / "my_module.py").write_text(MINE.replace("N = 3", "N = 1 + 1"))
    assert receivers(mine.rule) == {3} and not receivers.ran_alone
    assert receivers(importlib.reload(mine).rule) == {2}


def test_only_calls_without_the_users_code_keep_their_workers():
    def children(method):
        fdkit.sweep(fdlib.Scenario(), None, method, drops=4, n_jobs=2)
        return {child.pid for child in multiprocessing.active_children()}

    warm, own = children("split"), [lambda cell: [1] * 8]
    assert children("search") == warm != set()
    fresh = children(own)
    assert not fresh & warm and not children(own) & fresh


def test_workers_end_with_their_parent():
    program = """
import fdkit, fdlib, os, time
caller = os.getpid()
def slow(cell):
    if os.getpid() == caller:
        return [1] * 8
    print("busy", flush=True)
    time.sleep(600)
fdkit.sweep(fdlib.Scenario(), None, [slow], drops=2, n_jobs=2)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes) as run:
        assert run.stdout.readline().startswith(b"busy")
        run.kill()
        try:
            run.communicate(timeout=60)  # the pipe stays open as long as any worker lives
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)
            raise


def test_threads_leave_the_callers_modules_alone(mine, receivers):
    def importing(cell):
        import my_module

        return my_module.rule(cell)

    with joblib.parallel_config(backend="threading"):
        assert receivers(importing) == {3} and sys.modules["my_module"] is mine


def test_naming_a_file_leaves_its_imported_module_alone(mine, receivers):
    mine.N = 5
    assert receivers(f"{mine.__file__}:rule") == {3} and not receivers.ran_alone
    assert sys.modules["my_module"] is mine and mine.N == 5
    assert importlib.reload(mine).N == 3


def test_a_file_that_was_named_first_can_be_imported_and_reloaded(tmp_path, monkeypatch, receivers):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (path := tmp_path / "named_first.py").write_text("def rule(cell): return [1] * 8")
    assert receivers(f"{path}:rule") == {8}
    module = importlib.import_module("named_first")
    assert receivers(f"{path}:rule") == {8} and importlib.reload(module) is module


def test_wire_and_dataset_follow_the_same_rule(monkeypatch):
    monkeypatch.setattr(fdlib.scenario, "round", lambda *number: 0, raising=False)
    small = fdlib.Scenario(n_antennas=2, n_ul=1, n_dl=1)
    cells = [small.draw(0, drop) for drop in range(4)]
    for work in fdkit.wire, fdkit.dataset:
        with pytest.warns(UserWarning) as caught:
            work(cells, n_jobs=2)
        assert sum("process alone" in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize("name", ["own_rule.py", "random.py", "my rule.v2.py"])
def test_a_function_named_by_its_file(tmp_path, monkeypatch, receivers, name):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for n in (2, 6):
        (tmp_path / name).write_text(f"def rule(cell): return [m < {n} for m in range(8)]")
        assert receivers(f"{tmp_path / name}:rule") == {n} and not receivers.ran_alone


def test_ctrl_c_as_the_workers_start_prints_no_traceback_of_theirs():
    program = """
import fdkit, fdlib, multiprocessing, threading, time
def tell():
    while not multiprocessing.active_children():
        time.sleep(0.01)
    print("started", flush=True)
threading.Thread(target=tell, daemon=True).start()
try:
    fdkit.sweep(fdlib.Scenario(), None, "split", drops=10**6, n_jobs=2)
except KeyboardInterrupt:
    print("interrupted")
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    program = f"import signal; signal.signal(2, signal.default_int_handler)\n{program}"
    with subprocess.Popen([sys.executable, "-c", program], start_new_session=True, **pipes) as run:
        assert run.stdout.readline() == "started\n"
        time.sleep(0.1)
        os.killpg(run.pid, signal.SIGINT)
        printed, errors = run.communicate()
    assert printed == "interrupted\n" and "Traceback" not in errors


def test_a_function_that_names_the_paper_travels(receivers):
    paper = fdlib.paper
    assert receivers(lambda cell: paper.round_nearest(cell, cell.h_si[0].real + 1)) == {8}
    assert not receivers.ran_alone


def test_brief_work_of_the_users_starts_workers_only_if_they_are_asked_for(monkeypatch):
    started = []

    def share(do, packed, tasks, n_jobs, pool):
        started.append(n_jobs)
        yield from ()

    monkeypatch.setattr(workers, "_PATIENCE_S", 1e9)
    monkeypatch.setattr(backends, "count", lambda n_jobs: 2)
    monkeypatch.setattr(backends, "share", share)
    for n_jobs in -1, 2:
        fdkit.map_drops(lambda drop: {"twice": 2 * drop}, drops=4, n_jobs=n_jobs)
    assert started == [2]
