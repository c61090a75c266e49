"""Workers run what the caller holds, and the cache keeps only what was computed for its key."""

import functools
import importlib
import os
import signal
import subprocess
import sys
import time
import warnings

import pytest

import fdlib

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
            table = fdlib.sweep(fdlib.Scenario(), None, [method], drops=4, n_jobs=2, cache=tmp_path)
        swept.ran_alone = any("process alone" in str(warning.message) for warning in caught)
        return set(table.n_rx)

    return swept


def test_a_modules_state_reaches_the_workers(mine, receivers, tmp_path):
    assert receivers(mine.rule) == {3}
    mine.N = 5
    assert receivers(mine.rule) == {5} and not receivers.ran_alone
    assert receivers(lambda cell: mine.rule(cell)) == {5} and not receivers.ran_alone
    (tmp_path / "my_module.txt").write_text("1")
    assert receivers(importlib.reload(mine).rule) == {4} and not receivers.ran_alone


def test_an_edit_that_is_not_loaded_stops_even_a_cached_sweep(mine, receivers, tmp_path):
    assert receivers(mine.rule) == {3}
    (tmp_path / "my_module.py").write_text("# a comment\n" + MINE)
    assert receivers(mine.rule) == {3}
    (tmp_path / "my_module.py").write_text(MINE.replace("N = 3", "N = 1 + 1"))
    with pytest.raises(ValueError, match=r"my_module\.py has changed"):
        receivers(mine.rule)
    assert receivers(importlib.reload(mine).rule) == {2}


def test_what_cannot_travel_by_value_runs_here(mine, receivers):
    def importing(cell):
        import my_module

        return my_module.rule(cell)

    mine.N = 6
    assert receivers(importing) == {6} and receivers.ran_alone


def first(cell, n):
    return [m < n for m in range(8)]


def test_a_dressed_up_partial_keeps_its_arguments(receivers):
    for n in (3, 5):
        assert receivers(functools.update_wrapper(functools.partial(first, n=n), first)) == {n}


@pytest.mark.parametrize("name", ["own_rule.py", "random.py", "my rule.v2.py"])
def test_a_function_named_by_its_file(tmp_path, monkeypatch, receivers, name):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for n in (2, 6):
        (tmp_path / name).write_text(f"def rule(cell): return [m < {n} for m in range(8)]")
        assert receivers(f"{tmp_path / name}:rule") == {n} and not receivers.ran_alone


def test_ctrl_c_as_the_workers_start_prints_no_traceback_of_theirs():
    program = """
import fdlib, multiprocessing, threading, time
def tell():
    while not multiprocessing.active_children():
        time.sleep(0.01)
    print("started", flush=True)
threading.Thread(target=tell, daemon=True).start()
try:
    fdlib.sweep(fdlib.Scenario(), None, [lambda cell: time.sleep(60)], drops=4, n_jobs=2)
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


def test_which_modules_are_loaded_does_not_change_the_fingerprint():
    """An old pickle, say, imports one that the workers never do."""
    program = """if True:
        import importlib, pkgutil, fdlib
        from fdlib.sweeps.proof import core_digest
        before = core_digest()
        for _, name, _ in pkgutil.walk_packages(fdlib.__path__, "fdlib."):
            if name != "fdlib.__main__":
                importlib.import_module(name)
                assert core_digest() == before, name
    """
    subprocess.run([sys.executable, "-c", program], check=True)
