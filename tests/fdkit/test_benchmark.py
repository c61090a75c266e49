"""The suites, the rivals, the leaderboard and the data sets."""

import hashlib
import json

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import fdkit
import fdlib
from fdkit import benchmark, rivals
from fdkit.benchmark import SUITES, suites
from fdkit.solvers import RIVALS
from fdlib import Scenario
from tests import reference

FROZEN = json.loads(suites.FROZEN.read_text())
CELL = Scenario().draw(3)


def test_the_stored_suites_never_change():
    seven = {name: FROZEN[name] for name in list(SUITES)[:7]}
    assert hashlib.sha256(json.dumps(seven).encode()).hexdigest()[:16] == "4372657dc18f4674"


@pytest.mark.parametrize("name", SUITES)
def test_a_suites_cells_and_optima_are_as_frozen(name):
    data, is_proven = benchmark.suite(name), SUITES[name].reference == "optimum"
    assert len(data) == SUITES[name].drops and SUITES[name].seed not in (0, 1, 77, 1001)
    for k in range(len(data)):
        found = fdkit.solve(data.cell(k), "exhaustive" if is_proven else "search")
        assert found.sum_mse >= data.sum_mse[k] * (1 - 1e-12)
        assert not is_proven or list(found.x) == list(data.x[k])


def test_a_changed_suite_is_refused(monkeypatch):
    monkeypatch.setitem(SUITES, "paper", SUITES["paper"]._replace(fields={"kappa_db": -119.9}))
    with pytest.raises(ValueError, match="not as it was frozen"):
        benchmark.suite("paper")


def test_each_rival_does_what_it_says():
    def mse(x):
        return fdlib.evaluate(CELL, x).sum_mse

    counts = [fdkit.solve(CELL, "split", n_rx=n).sum_mse for n in range(9)]
    assert rivals.blind(CELL).sum_mse == min(counts)
    greedy = rivals.greedy(CELL)
    assert min(map(mse, abs(greedy.x - np.eye(8)))) >= greedy.sum_mse <= counts[4]
    least = min(map(mse, reference.all_splits(8)))
    assert rivals.random(CELL, budget=3000).sum_mse == least < rivals.random(CELL, budget=2).sum_mse


@pytest.mark.parametrize("name", ["random", "cross-entropy"])
def test_the_sampling_rivals_keep_to_their_budget(monkeypatch, name):
    seen = []

    def noting(step):
        return lambda cell, x: seen.extend(map(tuple, np.atleast_2d(x))) or step(cell, x)

    for step in ("sum_mse", "lower_bounds"):
        monkeypatch.setattr(rivals, step, noting(getattr(rivals, step)))
    found = fdkit.solve(Scenario(n_antennas=32).draw(), name)
    assert 200 < len(set(seen)) <= found.iterations == 400


DRAWN = np.random.default_rng(5).random((300, 8)) < 0.5


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"si_db": -50},
        {"kappa_db": -10, "beta_db": -10},
        {"csi_error_db": -5},
        {"beamformer": "rzf", "ue_isolation_db": 60},
        {"n_ul": 0},
        {"n_dl": 0},
    ],
)
def test_skipping_by_the_downlink_keeps_the_best_split(fields):
    for seed in range(3):
        cell = Scenario(**fields).draw(seed)
        best = DRAWN[np.argmin([rivals.sum_mse(cell.estimate(), x) for x in DRAWN])]
        assert_array_equal(rivals.random(cell, seed=5, budget=300).x, best)


def test_the_rivals_follow_an_edit_that_goes_below_their_bound(monkeypatch):
    usual = rivals.random(CELL, seed=5, budget=300).x
    monkeypatch.setattr(fdlib.signals.Downlink, "least_mse", lambda self: 0 * self.unwanted)
    best = min(DRAWN, key=lambda x: rivals.sum_mse(CELL, x))
    assert (best != usual).any()
    assert_array_equal(rivals.random(CELL, seed=5, budget=300).x, best)


def test_the_guided_rivals_beat_chance_in_a_large_array():
    table = fdkit.sweep(Scenario(n_antennas=24), None, list(RIVALS), drops=4, n_jobs=1)
    means = table.groupby("method").sum_mse.mean()
    assert means[["greedy", "cross-entropy", "penalty"]].max() < means.random < means.blind


def test_a_board_keeps_the_rows_of_methods_that_work(monkeypatch):
    methods = {
        "a_b & 5%": lambda cell: [1] * 8,
        "optimal": "exhaustive",
        "designed": ("joint", {"x": "split"}),
        "even": "split",
        "crashes": lambda cell: 1 / 0,
        "soft": lambda cell: [0.5] * 8,
    }
    with pytest.warns(UserWarning) as caught:
        board = fdkit.leaderboard(methods, "strong-si", rivals=False, n_jobs=2)
    rows, data = board.set_index("method"), benchmark.suite("strong-si")
    assert [str(w.message).split("'")[1] for w in caught] == ["crashes", "soft"]
    assert "ZeroDivision" in rows.error["crashes"] and np.isnan(rows.excess_mse_percent["soft"])
    assert rows.loc["optimal", ["excess_mse_percent", "share_optimal", "compiled"]].tolist() == [
        0,
        1,
        True,
    ]
    assert rows.excess_mse_percent["designed"] == rows.excess_mse_percent["even"]  # only x counts
    all_receive = [fdlib.evaluate(data.cell(k), [1] * 8).sum_mse for k in range(100)]
    assert rows.excess_mse_percent["a_b & 5%"] == pytest.approx(
        100 * np.mean(all_receive / data.sum_mse - 1)
    )
    assert r"a\_b \& 5\%" in benchmark.to_latex(board) and board.method[0] == "optimal"


def test_a_users_label_never_replaces_a_rivals(monkeypatch):
    monkeypatch.setattr(benchmark.board, "FIELD", ("split", "blind"))
    board = fdkit.leaderboard([{"blind": lambda cell: [0] * 8}, "split"], ["calibrated"], n_jobs=1)
    assert list(board.method) == ["blind", "split", "blind (yours)"]


@pytest.fixture(scope="module")
def data():
    return fdkit.dataset(Scenario(n_antennas=6, n_dl=3), drops=9, seed=4, n_jobs=2)


def test_a_data_set_holds_a_sweeps_cells_and_their_optima(data, tmp_path):
    cells = [Scenario(n_antennas=6, n_dl=3).draw(4, drop) for drop in range(9)]
    assert data.h_dl.shape == (9, 6, 3) and list(map(data.cell, range(9))) == cells
    assert_array_equal(data.x, [fdlib.paper.exhaustive(cell).x for cell in cells])
    for source, drops in (cells, None), (lambda seed, drop: cells[drop], 9):
        assert_array_equal(fdkit.dataset(source, drops, n_jobs=1).x, data.x)
    np.savez(tmp_path / "a.npz", **data.arrays())
    scipy.io.savemat(tmp_path / "a.mat", data.arrays())
    assert fdkit.Dataset(dict(np.load(tmp_path / "a.npz"))).score(data.x == 1).is_optimal.all()
    scores = data.score(1 - data.x)
    assert scores.sum_mse[2] == fdlib.evaluate(cells[2], 1 - data.x[2]).sum_mse
    assert (scores.excess_mse_percent > 0).all()


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda x: 0.1 + 0.8 * x, "> 0.5"),
        (lambda x: 2 * x - 1, r"> 0\.$"),
        (lambda x: x.T, "Transpose"),
        (lambda x: x[..., None], "Reshape"),
        (lambda x: x[0], "one split for each"),
    ],
)
def test_bad_predictions_get_their_remedy(data, change, remedy):
    with pytest.raises(ValueError, match=remedy):
        data.score(change(data.x))


def test_bad_requests_are_refused():
    for source, drops, message in (
        (Scenario(), 10**9, "GiB"),
        (Scenario(n_antennas=128), 2, "too large"),
        ([CELL, Scenario(n_ul=2).draw()], None, "Cell 1 differs"),
    ):
        with pytest.raises(ValueError, match=message):
            fdkit.dataset(source, drops, n_jobs=1)


@pytest.mark.parametrize("name", fdkit.solvers.RIVALS)
def test_a_rival_called_directly_sees_only_the_estimate(name):
    cell = fdlib.Scenario(csi_error_db=0).draw(1)
    direct, solved = getattr(rivals, name.replace("-", "_"))(cell), fdkit.solve(cell, name)
    assert list(direct.x) == list(solved.x) and direct.sum_mse == solved.sum_mse


def test_greedy_with_restarts_is_never_worse_and_often_better():
    cells = [fdlib.Scenario().draw(0, drop) for drop in range(10)]
    one, many = (
        np.array([fdkit.solve(cell, "greedy", n_starts=n).sum_mse for cell in cells])
        for n in (1, 8)
    )
    assert (many <= one).all() and (many < one).sum() >= 3


def test_a_stored_data_set_states_its_format_and_the_first_ones_still_open():
    data = fdkit.dataset(Scenario(), drops=3, n_jobs=1)
    stored = data.arrays()
    assert list(stored["format_version"]) == [1, 1, 1]
    assert len(fdkit.Dataset({name: array[:2] for name, array in stored.items()})) == 2
    old = {name: array for name, array in stored.items() if name != "format_version"}
    assert fdkit.Dataset(old).cell(2) == data.cell(2)
    with pytest.raises(ValueError, match="newer fdlib"):
        fdkit.Dataset(stored | {"format_version": 3})
