"""Functions and lists of cells as a sweep's source."""

import pytest
from pandas.testing import assert_frame_equal

import fdkit
import fdlib
from fdlib import Scenario

CELLS = [Scenario().draw(0, drop) for drop in range(5)]


def test_all_three_sources_agree():
    def run(source, grid=None, **options):
        return fdkit.sweep(source, grid, ["search"], n_jobs=2, details=True, **options)

    grid = {"si_db": [-100, -60]}
    function = run(lambda seed, drop, si_db: Scenario(si_db=si_db).draw(seed, drop), grid, drops=5)
    assert_frame_equal(function, run(Scenario(), grid, drops=5))
    assert_frame_equal(run(CELLS), function[:5].drop(columns="si_db"))
    assert function.user_se[2] == pytest.approx(fdlib.evaluate(CELLS[2], function.x[2]).user_se)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CELLS, {"drops": 6}, "only 5 cells"),
        (CELLS, {"grid": {"si_db": [-90]}}, "no effect"),
        ([CELLS[0], None], {}, "drop 1 .*NoneType"),
        (CELLS[0], {}, "list of cells; got a Cell"),
        (lambda seed, drop: CELLS[0], {"grid": {"m": [1]}}, "key of the grid, 'm'"),
        (lambda seed: CELLS[0], {}, "must take seed, drop"),
        (lambda seed, drop: CELLS[drop], {"drops": 6}, "Making the cell failed on drop 5"),
        (lambda seed, drop, sum_se: CELLS[0], {"grid": {"sum_se": [1]}}, "also a column"),
    ],
)
def test_bad_sources(source, options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.sweep(source, methods="split", n_jobs=1, **options)
