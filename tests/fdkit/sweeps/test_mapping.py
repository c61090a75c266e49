"""`map_drops` runs any function on many drops."""

import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdlib.channels.streams import solver_seed

SCENARIO = fdlib.Scenario(n_antennas=4)


def test_the_table_is_that_of_a_plain_loop_with_workers_and_from_the_cache(tmp_path):
    def work(cell, seed, drop, gain):
        noise = np.random.default_rng(seed).random()
        return [{"n": n, "leak": gain * abs(cell.h_si).sum() + noise} for n in range(drop)]

    rows = []
    for si_db in -100, -60:
        for gain in 1, 2:
            for drop in range(3):
                cell, seed = SCENARIO.replace(si_db=si_db).draw(7, drop), solver_seed(7, drop)
                place = {"si_db": si_db, "gain": gain, "drop": drop}
                rows += [
                    place | row | {"solver_seed": seed} for row in work(cell, seed, drop, gain)
                ]
    grid = {"si_db": [-100, -60], "gain": [1, 2]}
    for n_jobs in 2, 1:
        table = fdkit.map_drops(
            work, SCENARIO, grid, drops=3, seed=7, n_jobs=n_jobs, cache=tmp_path
        )
        pd.testing.assert_frame_equal(table, pd.DataFrame(rows), check_exact=True)


def test_the_source_may_be_missing_or_give_anything():
    def sizes(work, source, **options):
        return list(fdkit.map_drops(work, source, {"n": [2]}, n_jobs=1, **options).length)

    assert sizes(lambda drop, n: {"length": n * drop}, None, drops=3) == [0, 2, 4]
    assert sizes(lambda word, n: {"length": n * len(word)}, ["a", "abc"]) == [2, 6]
    words = lambda seed, drop, n: "a" * (n + drop)  # noqa: E731
    assert sizes(lambda word: {"length": len(word)}, words, drops=2) == [2, 3]


def test_a_function_of_cells_with_keywords_gets_the_keys_that_the_work_names_too():
    def cells(seed, drop, **fields):
        return SCENARIO.replace(**fields).draw(seed, drop)

    def work(cell, n_ul, gain):
        return {"users": gain * cell.n_ul}

    table = fdkit.map_drops(work, cells, {"n_ul": [1, 2], "gain": [10]}, drops=1, n_jobs=1)
    assert list(table.users) == [10, 20]


@pytest.mark.parametrize(
    ("work", "grid", "message"),
    [
        (SCENARIO, None, "a function first"),
        (lambda cell: 3.2, None, "dict of columns"),
        (lambda cell: {"drop": 1}, None, "Leave 'drop' out"),
        (lambda cell, gain: {}, {"gian": [1]}, "Did you mean 'gain'"),
        (lambda cell: {"cell": cell}, None, "A cache keeps numbers"),
        (lambda cell, drop: {"it": cell if drop else 0}, None, "A cache keeps numbers"),
    ],
)
def test_bad_input(tmp_path, work, grid, message):
    with pytest.raises(ValueError, match=message):
        fdkit.map_drops(work, SCENARIO, grid, drops=2, n_jobs=1, cache=tmp_path)
