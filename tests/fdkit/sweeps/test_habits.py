"""Ordinary habits of users: generators, notebooks, tensors and packages in unusual places."""

import importlib
import os
import sys

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.support.fingerprint import Fingerprint
from tests.cells import python


@pytest.fixture
def module(tmp_path, monkeypatch):
    def imported(source):
        (tmp_path / "habit.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("habit")

    yield imported
    sys.modules.pop("habit", None)


def test_state_gets_one_warning_where_it_costs_the_workers_or_the_cache(tmp_path):
    rng, small = np.random.default_rng(1), fdlib.Scenario(n_antennas=2, n_ul=1, n_dl=1)

    def cells(seed, drop):
        return small.draw(int(rng.integers(2**30)))

    with pytest.warns(UserWarning, match="keeps state.*seed") as caught:
        for run in {"n_jobs": 1}, {"n_jobs": 2}, {"n_jobs": 1, "cache": tmp_path}:
            assert fdkit.sweep(cells, None, "split", drops=6, **run).sum_mse.nunique() == 6
        assert len(set(fdkit.dataset(cells, drops=6, n_jobs=2).sum_mse)) == 6
    assert len(caught) == 3


FIRST_USE = """
import functools, os, numba, numpy as np, pandas as pd, fdkit, fdlib
from scipy.stats import norm
CALLER, TABLE, MODEL = os.getpid(), pd.DataFrame({"n": [3]}), None
WEIGHTS = np.random.default_rng(1).random((8, 8))[::2].T
@numba.njit
def jitted(n): return n + 1
@functools.cache
def kept(): return [1, 2]
class Rule:
    @functools.cached_property
    def n(self): return 3
RULE = Rule()
def work(cell, seed, si_db):
    global MODEL
    import helper, scipy.optimize
    MODEL = MODEL or {"n": 2}
    is_here = os.getpid() == CALLER
    if not is_here:
        open(f"shared at {si_db}", "w").close()
    return {
        "n": jitted(helper.N + TABLE.n[0] + RULE.n + MODEL["n"]) + norm.cdf(0),
        "se": fdkit.solve(cell, "search", seed=seed).sum_se,
        "layout": np.asfortranarray(WEIGHTS) if is_here else WEIGHTS,
        "identity": [kept(), kept() if is_here else [1, 2]],
    }
fdkit.map_drops(work, fdlib.Scenario(), {"si_db": [-100, -90]}, drops=4, n_jobs=2, cache="c")
"""


def test_code_without_state_is_shared_on_its_first_use_in_a_process(tmp_path):
    (tmp_path / "helper.py").write_text("N = 1")
    assert python("-c", FIRST_USE, folder=tmp_path).stderr == ""
    assert len(list(tmp_path.glob("shared at *"))) == 2


NOTEBOOK = """
import pathlib, os, time
from IPython import InteractiveShell
shell = InteractiveShell.instance()
def run(cell): shell.run_cell(cell).raise_error()
SWEEP = "print(*set(fdkit.sweep(fdlib.Scenario(), None, [{}], drops=4, n_jobs=2, cache='c').n_rx))"
"""
AUTORELOAD = """
path = pathlib.Path("mine.py")
source = "N = 3\\ndef rule(cell): return [m < N for m in range(8)]\\n"
path.write_text(source)
run("%load_ext autoreload")
run("%autoreload 2")
run("import fdkit, fdlib, mine")
edits = ("", ""), ("3", "5"), ("N = 5", "N = 5\\ndef f(): pass"), ("N = 5", "import os\\nN = 5")
for n, edit in enumerate(edits):
    assert edit[0] in source
    path.write_text(source := source.replace(*edit))
    os.utime(path, (time.time() + 2 * n,) * 2)
    run(SWEEP.format("mine.rule"))
"""


def test_any_edit_under_autoreload(tmp_path):
    done = python("-c", NOTEBOOK + AUTORELOAD, folder=tmp_path)
    assert done.stdout.split() == ["3", "5", "5", "5"] and not done.stderr


def test_what_cannot_be_sent_from_a_notebook_runs_there(tmp_path):
    program = """
run("import fdkit, fdlib, functools, threading\\n@functools.lru_cache\\ndef n(): return 3")
run(SWEEP.format("lambda cell: [m < n() for m in range(8)]"))
run("lock = threading.Lock()")
run(SWEEP.format("lambda cell: [not lock.locked()] * 8"))
"""
    done = python("-c", NOTEBOOK + program, folder=tmp_path)
    assert done.stdout.split() == ["3", "8"] and done.stderr.count("process alone") == 1


TENSORS = """
import numpy as np
class Tensor:  # like PyTorch's, its pickle holds its address
    def __init__(self, values, address=None): self.values = np.array(values)
    def __array__(self): return self.values
    def detach(self): return self
    def __reduce__(self): return Tensor, (self.values, id(self))
MODEL = {"weight": Tensor(np.random.default_rng(0).random(8))}
def rule(cell): return MODEL["weight"].values < 0.5
"""


def test_equal_tensors_have_equal_fingerprints_in_every_process(module, tmp_path):
    mine = module(TENSORS)
    program = "import fdkit, fdlib, habit\n"
    program += "fdkit.sweep(fdlib.Scenario(), None, [habit.rule], drops=4, n_jobs=2, cache='c')"
    assert [python("-c", program, folder=tmp_path).stderr for _ in range(2)] == ["", ""]
    assert len(list(tmp_path.rglob("*.drops"))) == 1
    before = Fingerprint(mine.rule).digest
    mine.MODEL["weight"].values[0] += 1e-9
    assert Fingerprint(mine.rule).digest != before


@pytest.mark.parametrize(
    ("recorded", "own"), [("habit.py,,", set()), ("__editable__.habit.pth,,", {"habit"})]
)
def test_a_package_counts_by_its_version_wherever_an_installer_put_it(
    module, tmp_path, recorded, own
):
    (tmp_path / "habit-1.dist-info").mkdir()
    (tmp_path / "habit-1.dist-info/RECORD").write_text(recorded)
    found = Fingerprint(module("__version__ = '1'\ndef rule(cell): pass").rule)
    assert found.own_modules == own and found.libraries == ({} if own else {"habit": "1"})


def test_numpy_on_pythonpath_is_a_library(tmp_path):
    (tmp_path / "packages").symlink_to(os.path.dirname(os.path.dirname(np.__file__)))
    program = "import numpy as np; from fdkit.support.fingerprint import Fingerprint\n"
    program += "print(np.__file__, Fingerprint(lambda: np.ones(8)).own_modules)"
    printed = python("-c", program, folder=tmp_path, PYTHONPATH=str(tmp_path / "packages")).stdout
    assert printed.startswith(str(tmp_path)) and printed.endswith("set()\n")


def test_a_package_without_a_version_counts_by_its_files(tmp_path):
    (tmp_path / "habit-1.dist-info").mkdir()
    (tmp_path / "habit-1.dist-info/RECORD").write_text("habit.py,,")
    program = "import habit; from fdkit.support.fingerprint import Fingerprint\n"
    program += "print(Fingerprint(habit.rule).digest)"
    digests = []
    for n in 1, 1, 22:
        (tmp_path / "habit.py").write_text(f"def rule(cell): return {n}")
        digests.append(python("-c", program, folder=tmp_path).stdout)
    assert digests[0] == digests[1] != digests[2]
