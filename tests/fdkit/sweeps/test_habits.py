"""Ordinary habits of users: generators, notebooks, tensors and packages in unusual places."""

import importlib
import os
import sys
import warnings

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.support.fingerprint import Fingerprint
from tests.cells import python

LARGE = fdlib.Scenario(n_antennas=40)
DRAWING = """
import random, numpy as np, fdkit, fdlib
{}
def rule(cell): return [{} < 0.5 for _ in range(cell.n_antennas)]
def cells(seed, drop): return fdlib.Scenario(n_antennas=2, n_ul=1, n_dl=1).draw(int(2**30 * {}))
"""
GENERATORS = {
    "unseeded": ("rng = np.random.default_rng()", "rng.random()"),
    "seeded": ("rng = np.random.default_rng(1)", "rng.random()"),
    "spawning": ("rng = np.random.default_rng(1)", "rng.spawn(1)[0].random()"),
    "NumPy's global one": ("np.random.seed(1)", "np.random.rand()"),
    "Python's global one": ("random.seed(1)", "random.random()"),
}


@pytest.fixture
def module(tmp_path, monkeypatch):
    def imported(source):
        (tmp_path / "habit.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("habit")

    yield imported
    sys.modules.pop("habit", None)


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_generator_outside_the_seed_never_repeats(module, tmp_path, kind):
    top, draw = GENERATORS[kind]
    mine, run = module(DRAWING.format(top, draw, draw)), {"n_jobs": 2, "cache": tmp_path / "c"}
    with pytest.warns(UserWarning, match="outside the seed.*'rule'") as caught:
        table = fdkit.sweep(LARGE, None, [mine.rule], drops=30, details=True, **run)
    assert table.x.nunique() == 30 and len(caught) == 1
    assert not list(tmp_path.rglob("*.drops"))  # a resumed run would start the generator again


def test_cells_from_such_a_generator(module):
    top, draw = GENERATORS["seeded"]
    mine = module(DRAWING.format(top, draw, draw))
    with pytest.warns(UserWarning, match="outside the seed.*the cells") as caught:
        assert fdkit.sweep(mine.cells, None, "split", drops=12, n_jobs=2).sum_mse.nunique() == 12
        assert len(set(fdkit.dataset(mine.cells, drops=12, n_jobs=2).sum_mse)) == 12
        fdkit.wire(mine.cells, drops=2, n_jobs=1)
    assert len(caught) == 3


def test_a_notebooks_generator_gives_the_draws_of_a_plain_loop():
    rng, expected = np.random.default_rng(1), np.random.default_rng(1).random((9, 40)) < 0.5
    with pytest.warns(UserWarning, match="seed"):
        table = fdkit.sweep(
            LARGE, None, lambda cell: rng.random(40) < 0.5, drops=9, n_jobs=2, details=True
        )
    assert np.array_equal(list(table.x), expected)


SOUND = """
import numpy as np
from scipy.stats import norm
rng = np.random.default_rng(1)
WEIGHTS = rng.random(40)
def weighted(cell): return WEIGHTS < norm.cdf(0)
def reseeding(cell, seed):
    np.random.seed(seed)
    return np.random.rand(40) < 0.5
from numpy.random import rand, seed as restart
def renamed(cell, seed):
    restart(seed)
    return rand(40) < 0.5
def rolling(cell, seed): return np.roll(np.random.rand(40) < 0.5, seed)
def too_late(cell, seed):
    x = np.random.rand(40) < 0.5
    np.random.seed(seed)
    return x
def the_wrong_one(cell, seed):
    import random
    random.seed(seed)
    return np.random.rand(40) < 0.5
"""


@pytest.mark.parametrize("name", ["rolling", "too_late", "the_wrong_one"])
def test_a_function_is_judged_by_what_it_does(module, name):
    mine = module(SOUND)
    with pytest.warns(UserWarning, match=f"drawn by the method '{name}'[.]") as caught:
        fdkit.sweep(LARGE, None, [mine.reseeding, getattr(mine, name)], drops=4, n_jobs=1)
    assert len(caught) == 1


def test_the_global_generator_gives_the_draws_of_a_plain_loop(module):
    method = module(DRAWING.format("", "np.random.rand()", "0")).rule
    np.random.seed(3)  # noqa: NPY002
    with pytest.warns(UserWarning, match="outside the seed"):
        table = fdkit.sweep(LARGE, None, [method], drops=3, n_jobs=1, details=True)
    assert np.array_equal(list(table.x), np.random.RandomState(3).rand(3, 40) < 0.5)


def test_sound_uses_of_generators_keep_the_workers_and_the_cache(module, tmp_path):
    mine = module(SOUND)
    for method in (lambda cell: mine.weighted(cell), mine.reseeding, mine.renamed):
        with warnings.catch_warnings(action="error"):
            fdkit.sweep(LARGE, None, [method], drops=6, n_jobs=2, cache=tmp_path / "c")
    assert len(list(tmp_path.rglob("*.drops"))) == 3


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
    assert done.stdout.split() == ["3", "8"] and done.stderr.count("to a .py file") == 1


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
