"""A sweep gives what a plain loop gives, or refuses: with any workers, and after any change.

Each case is a user's program. It defines the arguments of a sweep, and may define a `change` to
what it rests on. The plain loop gets a fresh copy of the program, so that both start alike.
"""

import functools
import inspect
import itertools
import warnings

import numpy as np
import pytest

import fdkit
import fdlib
from fdlib.channels.streams import solver_seed

DROPS = 6
START = """
import dataclasses, functools, numpy as np, fdkit, fdlib
from pathlib import Path
source, grid, objective, measures = fdlib.Scenario(n_antennas=6), None, None, {}
methods = {"exh": "exhaustive"}
def read():
    return float(Path("number").read_text()) if Path("number").exists() else 1.0
def change():
    Path("number").write_text("40")
def first(n):
    return np.arange(6) < n
"""
CASES = {
    "a cost that reads the limit": """
source = source.replace(rx_limit_dbm=-40, si_db=-75)
def objective(s):
    is_over = s.rx_input_dbm > 10 * np.log10(s.cell.rx_limit) + 30
    return -s.sum_se + 1000 * float(is_over)
""",
    "a file for each drop": """
def source(seed, drop):
    return fdlib.Scenario(n_antennas=6, extra_noise_db=read() if drop else 0).draw(seed, drop)
""",
    "a tiny measure from a file": """
measures = {"watts": lambda s: 1e-12 * read() * s.sum_se}
""",
    "a weight from a file": """
def objective(s):
    return -(s.se_ul + read() * s.se_dl)
""",
    "a weight from a file, for one method's own cost": """
methods = {"own": ("exhaustive", {"objective": lambda s: -(s.se_ul + read() * s.se_dl)})}
""",
    "a method that reads a file at one point": """
grid = {"n_ul": [1, 2]}
methods = {"mine": lambda cell: first(1 + (cell.n_ul == 2 and read() > 1))}
""",
    "a method that counts its calls": """
calls, grid = [0], {"si_db": [-100, -90]}
def mine(cell):
    calls[0] += 1
    return first(calls[0] % 7)
methods = {"mine": mine, "split": "split"}
""",
    "a method whose state changes late": """
late, memory = source.draw(0, 3), {"n": 2}
def mine(cell):
    if cell == late:
        memory["n"] = 5
    return first(memory["n"])
methods = {"mine": mine}
""",
    "an object that keeps its last split": """
class Sticky:
    last = 0
    def __call__(self, cell):
        self.last = (self.last + int(abs(cell.h_ul).argmax())) % 7
        return first(self.last)
methods = {"mine": Sticky()}
""",
    "the global generator": """
np.random.seed(1)
methods = {"mine": lambda cell: np.random.rand(6) < 0.5}
""",
    "Python's generator, on late drops alone": """
import random
random.seed(1)
early = source.draw(0, 0), source.draw(0, 1)
methods = {"mine": lambda cell: first(2 if cell in early else random.randrange(7))}
""",
    "a method that remembers its first cell": """
grid, memory = {"n_ul": [1, 2]}, {}
methods = {"mine": lambda cell: first(memory.setdefault("n", 2 * cell.n_ul + (read() > 1)))}
""",
    "a subclass that reads a file": """
class Noisy(fdlib.Scenario):
    def draw(self, seed=0, drop=0):
        return fdlib.Scenario(n_antennas=6, extra_noise_db=read()).draw(seed, drop)
source = Noisy()
""",
    "a generator at the top": """
rng = np.random.default_rng(1)
source = lambda seed, drop: fdlib.Scenario(n_antennas=6).draw(int(rng.integers(99)))
""",
    "a filled cache that no worker would have": """
count = functools.cache(lambda: int(Path("count").read_text()))
Path("count").write_text("2"); count(); Path("count").write_text("5")
methods = {"mine": lambda cell: first(count())}
""",
    "something that cannot be sent": """
import threading
lock = threading.Lock()
methods = {"mine": lambda cell: first(2 + lock.locked() + (read() > 1))}
""",
    "a method that zeroes the self-interference": """
def mine(cell):
    return fdlib.Solution.of(dataclasses.replace(cell, h_si=0 * cell.h_si), first(3), "mine")
methods = {"mine": mine}
""",
    "a method that designs beams on estimates": """
source = source.replace(csi_error_db=-10, max_se=7.4)
methods = {"mine": lambda cell: fdkit.solve(cell, "joint", x=first(3))}
measures = {"least": lambda s: read() * s.user_se.min()}
""",
    "a partial with an objective of its own": """
def mine(cell, objective):
    return fdkit.solve(cell, "exhaustive", objective=objective)
methods = {"mine": functools.partial(mine, objective=lambda s: -s.se_dl)}
objective = lambda s: -s.se_ul
""",
    "a method whose own cost forbids every split": """
methods = {"none": ("greedy", {"objective": lambda s: np.inf})}
objective = "rate"
""",
}


def program(case):
    exec(START + CASES[case], found := {"__name__": "__main__"})
    return found


def one_row(cell, method, seed, objective, measures):
    function, options = method if isinstance(method, tuple) else (method, {})
    is_forbidden = False
    if isinstance(function, str):
        asked = {"objective": objective} if objective and function != "split" else {}
        try:
            found = fdkit.solve(cell, function, seed=seed, **asked | options)
        except fdlib.NoAllowedSplitError as error:
            found, is_forbidden = error.solution, True
    else:
        found = function(cell.estimate())
    if isinstance(found, fdlib.Solution):
        cell = cell.impaired(precoder=found.cell.precoder, ul_power=found.cell.ul_power)
    scored = fdlib.Solution.of(cell, getattr(found, "x", found), "")
    cost = [] if not objective else [np.inf] if is_forbidden else [objective(scored)]
    return [scored.sum_se, scored.n_rx, *cost, *(measure(scored) for measure in measures.values())]


def plain_loop(given):
    rows, grid = [], given["grid"] or {}
    for values, drop in itertools.product(itertools.product(*grid.values()), range(DROPS)):
        source, fields = given["source"], dict(zip(grid, values, strict=True))
        draw = source if inspect.isfunction(source) else source.replace(**fields).draw
        cell, asked = draw(0, drop), (given["objective"], given["measures"])
        rows += [one_row(cell, m, solver_seed(0, drop), *asked) for m in given["methods"].values()]
    return rows


def swept(given, **run):
    asked = {name: given[name] for name in ("objective", "measures")}
    table = fdkit.sweep(
        given["source"], given["grid"], given["methods"], drops=DROPS, **asked | run
    )
    names = ["sum_se", "n_rx", *["cost"] * bool(given["objective"]), *given["measures"]]
    return table[names].to_numpy(float).tolist()


ON_WORKERS = (  # they are slow to start, and these cases differ in what happens there
    "a cost that reads the limit",
    "a file for each drop",
    "a method that counts its calls",
    "a method whose state changes late",
    "the global generator",
    "Python's generator, on late drops alone",
    "a method that remembers its first cell",
    "a filled cache that no worker would have",
    "something that cannot be sent",
    "a method that designs beams on estimates",
)


@pytest.mark.parametrize(
    ("case", "n_jobs"), [*itertools.product(CASES, [1]), *itertools.product(ON_WORKERS, [2])]
)
def test_a_sweep_gives_what_a_plain_loop_gives(tmp_path, monkeypatch, case, n_jobs):
    monkeypatch.chdir(tmp_path)
    warnings.simplefilter("ignore")
    assert swept(program(case), n_jobs=n_jobs, cache="cache") == plain_loop(program(case))
    program(case)["change"]()
    assert swept(program(case), n_jobs=1, cache="cache") == plain_loop(program(case))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"precoder": 1e4}, "Its beams send .* W, but the cell allows 1 W"),
        ({"ul_power": 1.001}, "uplink user 0 sends"),
    ],
)
def test_a_design_over_the_budget_is_refused(change, message):
    def loud(cell):
        louder = {name: factor * getattr(cell, name) for name, factor in change.items()}
        return fdlib.Solution.of(cell.impaired(**louder), [1, 0] * 4, "loud")

    with pytest.raises(fdkit.SweepError, match=message):
        fdkit.sweep(fdlib.Scenario(), None, loud, drops=1, n_jobs=1)


def test_a_cost_that_sorts_in_place_has_its_true_optimum():
    def cost(s):
        rates = s.user_se
        rates.sort()
        return -(rates[-1] + 50 * s.user_se[5])

    cell = fdlib.Scenario(n_antennas=6).draw(2)
    splits = itertools.product((0, 1), repeat=6)
    least = min(cost(fdlib.Solution.of(cell, x, "")) for x in splits)
    assert cost(fdkit.solve(cell, "exhaustive", objective=cost)) == pytest.approx(least)


@pytest.mark.parametrize("drop", range(4))
def test_rlx_prox_is_never_worse_than_one_of_its_starts(drop):
    def cost(s):
        return -np.log(s.user_se + 1e-3).sum()

    cell = fdlib.Scenario(beamformer="rzf", ue_isolation_db=40).draw(0, drop)
    solve = functools.partial(fdkit.solve, cell, objective=cost, max_iterations=20)
    starts = np.random.default_rng(drop).random((4, 8))
    assert cost(solve(starts=starts)) == min(cost(solve(starts=x)) for x in starts)
    best = fdkit.solve(cell, "exhaustive", objective=cost)
    assert cost(solve(starts=best.x)) == cost(best)
