"""One property: after any change, workers and the cache give what one plain process gives."""

import dataclasses
import importlib
import os
import sys
import warnings
from pathlib import Path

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
        (  # this process still holds the old value, and a fresh worker would read the new one
            "@functools.cache\ndef kept(): return stored()\nkept()\nrule = lambda c: first(kept())",
            "pathlib.Path('value.txt').write_text('5')",
            "another result than this process",
        ),
        (
            "rule = lambda cell: first(np.get_printoptions()['edgeitems'])",
            "np.set_printoptions(edgeitems=5)",
            "another result than this process",
        ),
        (
            "rule = ('rlx-prox', {'n_starts': 1})",
            "fdlib.paper.round_threshold = lambda cell, relaxed: first(5)",
            "fdlib.paper.discrete.round_threshold",
        ),
    ],
    ids=["a filled cache", "a library's setting", "a patch"],
)
def test_changes_that_workers_cannot_follow(define, tmp_path, monkeypatch, source, change, reason):
    monkeypatch.setattr(fdlib.paper, "round_threshold", fdlib.paper.round_threshold)
    names = define(source)
    with np.printoptions():
        exec(change, names)
        table, said = swept(SCENARIO, [names["rule"]], tmp_path / "cache")
        assert_frame_equal(table, swept(SCENARIO, [names["rule"]])[0], check_exact=True)
    assert said.count("process alone") == 1 and reason in said


def test_a_file_with_a_lock_still_gets_the_workers(define, tmp_path):
    source = "LOCK, N = threading.Lock(), 3\ndef rule(cell):\n    with LOCK: return first(N)"
    names = define(source)
    names["N"] = 5
    table, said = swept(SCENARIO, [names["rule"]], tmp_path / "cache")
    assert set(table.n_rx) == {5} and "not cached" in said and "alone" not in said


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


IMPAIRED = fdlib.Scenario(max_se=7.4, csi_error_db=-20, digital_cancellation_db=30).draw(0)
IMPAIRED = IMPAIRED.impaired(rx_limit=10.0, csi_error=0.01, bandwidth_hz=2e7)


@pytest.mark.parametrize("field", [field.name for field in dataclasses.fields(IMPAIRED)])
def test_a_cached_sweep_follows_every_field_of_a_cell(tmp_path, field):
    def cells(seed, drop):  # the first drop is the one that is checked, and its rates stay
        value, factor = getattr(IMPAIRED, field), float(Path(tmp_path, "factor").read_text())
        known = IMPAIRED.known.impaired(h_ul=factor * IMPAIRED.known.h_ul)
        others = {"known": known, "is_estimate": factor < 1}
        return IMPAIRED.impaired(**{field: others[field] if field in others else factor * value})

    def run(factor):
        (tmp_path / "factor").write_text(str(factor))
        deaf = [lambda cell: [0] * 8]
        fdkit.sweep(cells, None, deaf, drops=2, n_jobs=1, cache=tmp_path / "cache")

    run(1)
    with pytest.warns(UserWarning, match="no longer matches the cells"):
        run(0.9)


def test_a_split_that_changes_no_score_is_found_too(tmp_path):
    ones = np.ones((2, 1))
    twins = fdlib.Cell(ones, ones, np.ones((2, 2)), ones[:1], ones, [1.0], 1.0, 1.0, 0.0, 0.0)

    def either(cell):
        return np.arange(2) == int((tmp_path / "which").read_text())

    for which in (0, 1):
        (tmp_path / "which").write_text(str(which))
        with warnings.catch_warnings(action="ignore"):
            run = {"n_jobs": 1, "details": True, "cache": tmp_path / "cache"}
            assert fdkit.sweep([twins], None, either, **run).x[0][which] == 1
