"""One property: after any change, workers and the cache give what one plain process gives."""

import importlib
import os
import sys
import warnings

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import fdkit
import fdlib

HEAD = """
import collections, ctypes, dataclasses, enum, functools, os, pathlib, threading
import numba, numpy as np, pandas as pd
import fdlib, helper
def first(n): return np.arange(8) < n
def stored(): return int(pathlib.Path("value.txt").read_text())
"""
# What defines a method that lets 3 antennas receive, and what then makes that 5.
KINDS = {
    "a_global": ("N = 3\ndef a_global(cell): return first(N)", "N = 5"),
    "an_array": ("A = np.array([3])\ndef an_array(cell): return first(A[0])", "A[0] = 5"),
    "a_table": ("T = pd.DataFrame({'n': [3]})\ndef a_table(c): return first(T.n[0])", "T += 2"),
    "a_default": ("def a_default(c, n=3): return first(n)", "a_default.__defaults__ = (5,)"),
    "a_callee": ("def n(): return 3\ndef a_callee(c): return first(n())", "def n(): return 5"),
    "an_operator": (
        "def an_operator(cell, a=4): return first(a - 1)",
        "def an_operator(cell, a=4): return first(a + 1)",
    ),
    "a_closure": (
        "def make(n): return lambda cell: first(n)\na_closure = make(3)",
        "a_closure = make(5)",
    ),
    "a_partial": (
        "def some(cell, n): return first(n)\n"
        "a_partial = functools.update_wrapper(functools.partial(some, n=3), some)",
        "a_partial.keywords['n'] = 5",
    ),
    "a_class": (
        "class Role(enum.Enum): ON = 1\n"
        "@dataclasses.dataclass\nclass Rule:\n    role: Role\n    n = 3\n"
        "    @property\n    def count(self): return self.n * self.role.value\n"
        "    def split(self, cell): return first(self.count)\n"
        "a_class = Rule(Role.ON).split",
        "Rule.n = 5",
    ),
    "a_named_tuple": (
        "P = collections.namedtuple('P', 'n', defaults=[3])\n"
        "def a_named_tuple(cell): return first(P().n)",
        "P = collections.namedtuple('P', 'n', defaults=[5])",
    ),
    "a_compiled_function": (
        "@numba.njit\ndef jitted(): return 3\ndef a_compiled_function(c): return first(jitted())",
        "@numba.njit\ndef jitted(): return 5",
    ),
    "another_module": ("def another_module(cell): return first(helper.n())", "helper.N = 5"),
    "an_inner_import": (
        "import inner\ndef an_inner_import(cell):\n    from inner import N\n    return first(N)",
        "inner.N = 5",
    ),
    "the_environment": (
        "def the_environment(cell): return first(int(os.environ['RECEIVERS']))",
        "os.environ['RECEIVERS'] = '5'",
    ),
    "a_data_file": (
        "def a_data_file(cell): return first(stored())",
        "pathlib.Path('value.txt').write_text('5')",
    ),
    "a_cleared_cache": (
        "@functools.cache\ndef kept(depth): return kept(depth - 1) if depth else stored()\n"
        "def a_cleared_cache(cell): return first(kept(2))",
        "kept.cache_clear()",
    ),
    "the_folder": (
        "def the_folder(cell): return first(int(pathlib.Path.cwd().name[-1]))",
        "os.rename('../at3', '../at5')",
    ),
}
HELPERS = {
    "helper": "import circle\nN = 3\ndef n(): return circle.back()",
    "circle": "import helper\ndef back(): return helper.N",
    "inner": "N = 3",
}
SCENARIO = fdlib.Scenario()


def swept(source, methods, cache=None):
    """On workers and with this cache, or else in one plain process. Also what it said."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        how = {"n_jobs": 2, "cache": cache} if cache else {"n_jobs": 1}
        table = fdkit.sweep(source, None, methods, drops=4, details=True, **how)
    return table, " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Runs source as a notebook or as a file would, and returns its namespace."""
    (folder := tmp_path / "at3").mkdir()
    (folder / "value.txt").write_text("3")
    monkeypatch.chdir(folder)
    monkeypatch.setenv("RECEIVERS", "3")
    for name, source in HELPERS.items():
        (tmp_path / f"{name}.py").write_text(source)

    def defined(source, place="file"):
        (tmp_path / "study.py").write_text(HEAD + source)
        monkeypatch.syspath_prepend(tmp_path)
        if place == "file":
            return vars(importlib.import_module("study"))
        exec(HEAD + source, names := {"__name__": "__main__"})
        return names

    yield defined
    for name in ("study", *HELPERS):
        sys.modules.pop(name, None)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot rename the working folder")
@pytest.mark.parametrize("place", ["notebook", "file"])
def test_changes_that_reach_the_workers(define, tmp_path, place):
    names = define("\n".join(source for source, _ in KINDS.values()), place)
    for count in (3, 5):
        methods = {kind: names[kind] for kind in KINDS}
        table, said = swept(SCENARIO, methods, tmp_path / "cache")
        assert list(table[table.n_rx != count].method) == []
        assert_frame_equal(table, swept(SCENARIO, methods)[0], check_exact=True)
        assert "alone" not in said and "not cached" not in said
        if count == 3:
            exec("\n".join(change for _, change in KINDS.values()), names)


@pytest.mark.parametrize(
    ("source", "change", "reason"),
    [
        (
            "LOCK, N = threading.Lock(), 3\ndef rule(cell):\n    with LOCK: return first(N)",
            "N = 5",
            "neither compared nor sent",
        ),
        (
            "rule = lambda cell: first(np.get_printoptions()['edgeitems'])",
            "np.set_printoptions(edgeitems=5)",
            "another result than this process",
        ),
        (
            "rule = 'split'",
            "fdlib.metrics.SERVED_SE = 5",
            "fdlib.metrics is not in memory as its file gives it",
        ),
    ],
    ids=["a lock", "a library's setting", "a patch"],
)
def test_changes_that_workers_cannot_follow(define, tmp_path, monkeypatch, source, change, reason):
    monkeypatch.setattr(fdlib.metrics, "SERVED_SE", fdlib.metrics.SERVED_SE)
    names = define(source)
    with np.printoptions():
        exec(change, names)
        table, said = swept(SCENARIO, [names["rule"]], tmp_path / "cache")
        assert_frame_equal(table, swept(SCENARIO, [names["rule"]])[0], check_exact=True)
    assert said.count("process alone") == 1 and reason in said


def test_a_subclass_goes_by_value_and_is_left_as_it_was(define, tmp_path):
    names = define("""
GAIN = 1
@dataclasses.dataclass(frozen=True, eq=False)
class Mine(fdlib.Cell):
    def gain(self): return GAIN
class Loud(fdlib.Scenario):
    def draw(self, seed=0, drop=0):
        cell = super().draw(seed, drop)
        return Mine(**vars(cell) | {"h_ul": GAIN * cell.h_ul})
""")
    before, _ = swept(names["Loud"](), "split", tmp_path / "cache")
    fdkit.wire(names["Loud"](n_antennas=2, n_ul=1, n_dl=1), drops=2, n_jobs=2)
    names["GAIN"] = 9
    after, said = swept(names["Loud"](), "split", tmp_path / "cache")
    assert_frame_equal(after, swept(names["Loud"](), "split")[0], check_exact=True)
    assert not after.equals(before) and not said and names["Loud"]().draw().gain() == 9
