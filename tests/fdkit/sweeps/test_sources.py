"""Functions and lists of cells as a sweep's source, and what the cache must tell apart."""

import dataclasses
import importlib
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

import fdkit
import fdlib
from fdkit.support import fingerprint
from fdlib import Scenario
from tests.cells import copy_packages
from tests.fdkit.sweeps.test_cache import sweep  # noqa: F401

# ruff: noqa: F811
CELLS = [Scenario().draw(0, drop) for drop in range(5)]


def test_all_three_sources_agree():
    def run(source, grid=None, **options):
        return fdkit.sweep(source, grid, ["search"], n_jobs=2, details=True, **options)

    grid = {"si_db": [-100, -60]}
    function = run(lambda seed, drop, si_db: Scenario(si_db=si_db).draw(seed, drop), grid, drops=5)
    assert_frame_equal(function, run(Scenario(), grid, drops=5))
    assert_frame_equal(run(CELLS), function[:5].drop(columns="si_db"))
    assert function.user_se[2] == pytest.approx(fdlib.evaluate(CELLS[2], function.x[2]).user_se)


def test_a_list_is_cached_cell_by_cell_with_its_details(sweep):
    sweep(CELLS[:4], drops=None)
    changed = [Scenario(n_antennas=5).draw(), *CELLS[1:]]
    table, computed = sweep(changed, details=True)
    assert computed == 2
    assert_frame_equal(table, sweep(changed, details=True, cache=None)[0])


def test_a_function_is_cached_by_its_code_and_point(sweep):
    def source(level):
        return lambda seed, drop, m: Scenario(n_antennas=m, si_db=level).draw(seed, drop)

    counts = [
        sweep(source(level), {"m": m})[1] for level, m in ((-90, [4]), (-90, [4, 5]), (-80, [4]))
    ]
    assert counts == [5, 1 + 5, 5]  # the cache checks one drop of the point that it has


def test_a_subclass_has_its_own_results(sweep):
    class Deaf(Scenario):
        def draw(self, seed=0, drop=0):
            cell = super().draw(seed, drop)
            return dataclasses.replace(cell, h_ul=0 * cell.h_ul)

    assert sweep(Scenario())[0].se_ul.min() > 0 == sweep(Deaf())[0].se_ul.max()
    assert (sweep(Deaf())[1], sweep(Scenario())[1]) == (1, 0) and Deaf() != Scenario()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("array", "line"),
        ("array", 3),
        ("s_parameters", "measured.s4p"),
        ("user_k_db", 9.0),
        ("angular_spread_deg", 10.0),
        ("elements", 4),
    ],
)
def test_a_subclass_may_have_its_own_field_of_a_name_that_scenario_uses(sweep, name, value):
    mine = dataclasses.make_dataclass(
        "Mine", [(name, type(value), value)], bases=(Scenario,), frozen=True, eq=False
    )
    assert getattr(mine(), name) == value and mine().draw(1) == Scenario().draw(1)
    assert set(sweep(mine(), {name: [value, 2 * value]})[0][name]) == {value, 2 * value}
    with pytest.raises(ValueError, match="n_ul"):
        mine(n_ul=-1)


def test_a_subclass_may_also_change_such_a_fields_default():
    @dataclasses.dataclass(frozen=True, eq=False)
    class Line(Scenario):
        array: object = dataclasses.field(default_factory=lambda: fdlib.arrays.line)
        user_k_db: float = 9.0

    assert Line().draw() == Scenario(array=fdlib.arrays.line, user_k_db=9).draw()


def test_an_upgrade_of_a_package_without_a_version(tmp_path, monkeypatch):
    (tmp_path / "unversioned-1.dist-info").mkdir()
    (tmp_path / "unversioned-1.dist-info/RECORD").write_text("unversioned/rule.py,,")
    monkeypatch.syspath_prepend(tmp_path)
    (package := tmp_path / "unversioned").mkdir()
    (package / "__init__.py").write_text("from unversioned.rule import mine")
    (package / "rule.py").write_text("def mine(cell): return 1")
    mine = importlib.import_module("unversioned").mine
    before = fingerprint.Fingerprint(mine).digest
    assert before == fingerprint.Fingerprint(mine).digest
    (package / "rule.py").write_text("def mine(cell): return 2")
    assert before != fingerprint.Fingerprint(mine).digest


def test_only_code_that_can_change_a_number_is_in_the_digests(tmp_path):
    copy_packages(tmp_path)

    def digests_after_editing(*names):
        for name in names:
            with (tmp_path / name).open("a") as file:
                file.write("EDITED = True\n")
        program = (
            "from fdkit.support.version import core_digest, figure_digest; "
            "print(core_digest(), figure_digest())"
        )
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split()

    first = digests_after_editing()
    assert (
        digests_after_editing("fdkit/files/text.py", "fdkit/plots/curves.py", "fdkit/cli/wire.py")
        == first
    )
    sweeps, figures = digests_after_editing("fdkit/stats.py")
    assert sweeps == first[0] and figures != first[1]
    assert digests_after_editing("fdlib/channels/drawing.py")[0] != first[0]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CELLS, {"drops": 6}, "only 5 cells"),
        (CELLS, {"grid": {"si_db": [-90]}}, "no effect"),
        ([CELLS[0], None], {}, "Item 1 is a NoneType"),
        (CELLS[0], {}, "list of cells; got a Cell"),
        (lambda seed, drop: CELLS[0], {"grid": {"m": [1]}}, "must take seed, drop"),
        (lambda seed, drop: CELLS[drop], {"drops": 6}, "Making the cell failed on drop 5"),
        (lambda seed, drop, n_rx: CELLS[0], {"grid": {"n_rx": [1]}}, "also a column"),
    ],
)
def test_bad_sources(source, options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.sweep(source, methods="split", n_jobs=1, **options)
