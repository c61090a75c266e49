"""A model of one's own in place of a cell, and a grid that reaches whoever names its key."""

import itertools
import traceback
import types
from pathlib import Path

import numpy as np
import pytest

import fdkit
import fdlib

SOLVING = ["exhaustive", "search", "greedy", "random", "cross-entropy"]


class Plain:
    """Each pair of entries pays a random price for each pair of modes."""

    def __init__(self, seed, drop=0, size=6, n_modes=3):
        self.size, self.n_modes = size, n_modes
        self.prices = np.random.default_rng([seed, drop]).normal(
            size=(size, size, n_modes, n_modes)
        )

    def cost(self, x):
        rows, columns = np.indices((self.size, self.size))
        return self.prices[rows, columns, x[..., rows], x[..., columns]].sum(axis=(-2, -1))


class Quick(Plain):
    cost = fdlib.vectorized(Plain.cost)


class Constrained(Quick):
    def violation(self, x):
        return abs(np.count_nonzero(x) - 2)


def enumerated(model):
    choices = map(np.array, itertools.product(range(model.n_modes), repeat=model.size))
    violation = getattr(model, "violation", lambda x: 0)
    return min((violation(x), model.cost(x), tuple(x)) for x in choices)


@pytest.mark.parametrize(("size", "n_modes"), [(9, 2), (6, 3), (1, 4)])
@pytest.mark.parametrize("kind", [Plain, Quick, Constrained])
def test_exh_equals_enumeration_and_so_does_search(kind, size, n_modes):
    for seed in range(3 * (size > 1 or kind is not Constrained)):
        _, cost, x = enumerated(model := kind(seed, 0, size, n_modes))
        best = fdkit.solve(model, "exhaustive")
        assert (tuple(best.x), best.optimal, best.iterations) == (x, True, n_modes**size)
        assert best.cost == best.bound == pytest.approx(cost) and "cost" in repr(best)
        assert tuple(fdkit.solve(model, "search").x) == x


@pytest.mark.parametrize("method", SOLVING)
def test_each_method_reaches_every_mode(method):
    wanted = np.array([2, 1, 0])
    model = types.SimpleNamespace(size=3, n_modes=3, cost=lambda x: abs(x - wanted).sum())
    assert list(fdkit.solve(model, method).x) == list(wanted)


def test_a_constraint_that_nothing_keeps_is_named():
    with pytest.raises(fdlib.NoAllowedSplitError, match="the least is 1") as raised:
        fdkit.solve(Constrained(0, size=1), "exhaustive")
    assert raised.value.solution.violation == 1


@pytest.mark.parametrize("method", sorted(fdkit.solvers.METHODS.keys() - set(SOLVING)))
def test_the_other_methods_refuse_by_name(method):
    with pytest.raises(ValueError, match=f"'{method}' needs a Cell"):
        fdkit.solve(Plain(0), method)


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"size": 0}, {}, "size must be at least 1"),
        ({"size": 2.5}, {}, "size must be a whole number"),
        ({"size": 10**6}, {}, "size must be at most"),
        ({"n_modes": 1}, {}, "n_modes must be at least 2"),
        ({"cost": 3.0}, {}, "cost must be a method"),
        ({"cost": lambda x: np.nan}, {}, r"<lambda> must return one number.*split \[0, 0, 0\]"),
        ({"cost": lambda x: x}, {}, "must return one number"),
        ({"cost": fdlib.vectorized(np.sum)}, {}, "marked as vectorized"),
        ({"violation": lambda x: -x[0]}, {}, "must be 0 or more"),
        ({"size": 16}, {}, r"3\^16 splits is too large"),
        ({}, {"n_rx": 1}, "n_rx needs two modes"),
        ({}, {"objective": "rate"}, "objective has no effect on a model"),
        ({}, {"beams": "rzf"}, "beams has no effect on a model"),
    ],
)
def test_a_bad_model_is_named(parts, options, message):
    model = types.SimpleNamespace(**{"size": 3, "n_modes": 3, "cost": np.sum} | parts)
    with pytest.raises(ValueError, match=message):
        fdkit.solve(model, "exhaustive", **options)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_sweep_of_models_has_their_cost_and_none_of_our_rates(n_jobs, recwarn):
    def first_two(model):
        return np.arange(model.size) < 2

    table = fdkit.sweep(
        Constrained,
        {"size": [4, 5]},
        ["exhaustive", first_two],
        measures={"active": lambda model, x: np.count_nonzero(x) / model.size},
        drops=2,
        details=True,
        n_jobs=n_jobs,
    )
    assert " ".join(table) == (
        "size drop method iterations solver_seed is_optimum is_baseline rounds_to_nearest cost "
        "violation active x bound"
    )
    for row in table.to_dict("records"):
        model = Constrained(0, row["drop"], row["size"])
        x = enumerated(model)[2] if row["is_optimum"] else tuple(first_two(model) * 1)
        assert (row["x"], row["violation"], row["active"]) == (x, 0, 2 / row["size"])
        assert row["cost"] == pytest.approx(model.cost(np.array(x)))
    assert not recwarn


def test_a_model_that_reads_a_file_is_not_served_stale(tmp_path):
    class Reading:
        size = 3

        def cost(self, x):
            return x[0] * float(Path(tmp_path, "price").read_text())

    for price, first in ("1", 0), ("-1", 1):
        Path(tmp_path, "price").write_text(price)
        run = {"details": True, "cache": tmp_path / "cache", "n_jobs": 1}
        table = fdkit.sweep([Reading()] * 2, None, "exhaustive", **run)
        assert [x[0] for x in table.x] == [first] * 2


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (Plain(0), {"methods": lambda model: [3] * 6}, "x holds 3, but the modes run from 0 to 2"),
        (Plain(0), {"methods": lambda model: [0] * 6, "objective": "rate"}, "no effect on a model"),
        (
            Plain(0),
            {"methods": "greedy", "measures": {"a": lambda s: 0}},
            "'a' must take .model, x",
        ),
        ([Plain(0), fdlib.Scenario().draw()], {"methods": "greedy"}, "not both at once"),
    ],
)
def test_a_bad_sweep_of_models_is_named(source, options, message):
    with pytest.raises(ValueError, match=message):
        fdkit.sweep(source, n_jobs=1, **options)


def test_a_grid_reaches_a_methods_option():
    def mine(cell, n_rx):
        return np.arange(8) >= 8 - n_rx

    methods = {"a": "search", "b": mine, "fixed": ("split", {"n_rx": 5})}
    for source in fdlib.Scenario(), lambda seed, drop, **fields: fdlib.Scenario(**fields).draw():
        table = fdkit.sweep(source, {"n_rx": [2, 3], "n_ul": [1]}, methods, drops=1, n_jobs=1)
        assert list(table.n_rx) == [2] * 3 + [3] * 3 and list(table.n_rx_found) == [
            2,
            2,
            5,
            3,
            3,
            5,
        ]
        assert fdkit.sweeps.pairing.swept(table) == ["n_rx"]


def test_the_number_of_antennas_counts_as_swept():
    table = fdkit.sweep(fdlib.Scenario(), {"n_antennas": [4, 6]}, "split", drops=1, n_jobs=1)
    assert fdkit.sweeps.pairing.swept(table) == ["n_antennas"]


@pytest.mark.parametrize("mark", [lambda function: function, fdlib.vectorized])
def test_a_grid_reaches_the_cost_the_violation_and_the_measures(mark):
    scenario = fdlib.Scenario(n_antennas=6, n_ul=2, n_dl=2, ue_isolation_db=40)
    table = fdkit.sweep(
        scenario,
        {"weight": [0.001, 1000], "least": [0, 3], "beams": ["rzf"]},
        ["exhaustive"],
        objective=mark(lambda s, weight: -(s.se_ul + weight * s.se_dl)),
        violation=mark(lambda s, least: np.maximum(least - s.user_se, 0).sum(axis=-1)),
        measures={"margin": mark(lambda s, least: s.user_se.min(axis=-1) - least)},
        drops=1,
        n_jobs=1,
    )
    splits = list(itertools.product((0, 1), repeat=6))
    scored = fdkit.evaluate_many(scenario.draw(), splits, beams="rzf")
    for row in table.itertuples():
        is_allowed = scored.user_se.min(axis=1) >= row.least
        best = (scored.se_ul + row.weight * scored.se_dl)[is_allowed].max()
        assert row.cost == pytest.approx(-best) and row.margin >= 0
    assert table.cost.nunique() == 4


@pytest.mark.parametrize("grid", [{"n_rx": [2]}, {"seed": [1]}, {"wieght": [1]}])
def test_a_key_that_nobody_takes_is_refused(grid):
    with pytest.raises(ValueError, match=f"key of the grid, '{next(iter(grid))}'"):
        fdkit.sweep(fdlib.Scenario(), grid, "rlx-prox", objective=lambda s, weight: 0.0)


@pytest.mark.parametrize("mark", [lambda function: function, fdlib.vectorized])
def test_a_typo_in_a_cost_shows_the_cost_and_suggests_a_name(mark):
    cost, scenario = mark(lambda s: -s.sum_rate), fdlib.Scenario()
    for call in (
        lambda: fdkit.solve(scenario.draw(), "search", objective=cost),
        lambda: fdkit.sweep(scenario, None, "split", objective=cost, n_jobs=1),
    ):
        with pytest.raises(Exception, match=r"no 'sum_rate'\. Did you mean 'sum_se'\?") as raised:
            call()
        shown = "".join(traceback.format_exception(raised.value))
        assert "-s.sum_rate" in shown and shown.count('  File "') <= 4
