"""A change to the paper's code reaches the result, or the run stops and says why."""

import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit.compiled import edits, engine
from fdkit.support import loaded
from fdkit.support.syntax import syntax_digest
from fdkit.support.version import core_modules
from fdlib import paper, signals
from tests import renew_mirror
from tests.cells import ROOT, both_objectives, copy_packages, cost_of, every_kind

CELL = fdlib.Scenario(si_db=-80).draw(0)
FOUR = {"n_starts": 4, "max_iterations": 60}
FEW = {"n_starts": 3, "max_iterations": 40}


@pytest.fixture(autouse=True)
def said_nothing_yet():
    engine._say_once.cache_clear()


@pytest.fixture
def checkout(tmp_path):
    """A copy of fdlib and the notebooks, with a way to edit it and one to run Python in it."""
    copy_packages(tmp_path, compiled=True)
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")

    def edit(file, old, new):
        text = (path := tmp_path / "fdlib" / file).read_text("utf-8")
        assert old in text
        path.write_text(text.replace(old, new), "utf-8")

    def python(*arguments):
        env = os.environ | {"PYTHONPATH": str(tmp_path), "IPYTHONDIR": str(tmp_path / "ipython")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return edit, python


def test_the_kernels_mirror_the_paper_as_committed():
    assert not edits.every_edit(), "Bring the kernels in line, and run `make mirror`."
    watched = json.loads(edits.MIRRORED.read_text())
    assert watched.keys() == set(renew_mirror.files()) >= engine.MIRRORED_FILES


def test_comments_docstrings_and_layout_are_no_edit():
    plain = syntax_digest(b"def f(x, y):\n    return 0.9 * x")
    assert syntax_digest(b'# why?\ndef f(x,y):\n  """Why."""\n  return (0.9 * x)') == plain
    assert syntax_digest(b"def f(x, y):\n    return 0.5 * x") != plain


@pytest.mark.one_python
def test_keeping_the_worst_start_changes_figure_2(checkout, tmp_path):
    edit, python = checkout
    command = "-m fdlib figures --only figure2 --drops 4 --jobs 1 -p n_starts 3 --cache c"
    command += " -p max_iterations 60"
    python(*command.split(), "--out", "before")
    edit("paper/algorithm.py", "= min(ends", "= max(ends")
    said = python(*command.split()).stderr
    assert said.count("runs your edit of paper/algorithm.py") == 1 and "plain" not in said

    before, after = (
        pd.read_csv(tmp_path / f"{n}/figure2_mse.csv") for n in ("before", "my-figures")
    )
    rise = (after.sum_mse - before.sum_mse).groupby(before.method).mean()
    assert rise["rlx-prox"] != 0 == rise["exhaustive"] == rise["split"]
    record = json.loads((tmp_path / "my-figures/run.json").read_text())["notebooks"]
    versions = record["03_figure2_cdf"]["versions"]
    assert (versions["core"], versions["edited"]) == ("compiled", ["paper/algorithm.py"])


def test_an_edited_default_and_a_new_option_are_followed(checkout):
    edit, python = checkout
    edit("paper/algorithm.py", "max_iterations: int = 10_000,", "max_iterations: int = 2, mu=0,")
    program = "import fdkit, fdlib; print(fdkit.solve(fdlib.Scenario().draw(), mu=1).iterations)"
    assert python("-c", program).stdout == "40\n"


COMPARE = """
import fdkit, fdlib
from fdkit.compiled import engine
cell, few = fdlib.Scenario(si_db=-80).draw(3), dict(n_starts=4, max_iterations=60)
ours, plain = fdkit.solve(cell, **few), fdlib.paper.rlx_prox(cell, **few)
assert abs(ours.relaxed - plain.relaxed).max() < 1e-6 and list(ours.x) == list(plain.x)
print(engine.current().compiles("step"), ours.relaxed.round(4).tolist(), ours.x.tolist())
"""


@pytest.mark.parametrize(
    ("file", "old", "new", "stays_compiled"),
    [
        ("algorithm", "= min(ends", "= max(ends", True),
        ("algorithm", "for x in points:", "for x in points[:1] ** 9:", True),
        ("algorithm", "to_split(cell, relaxed)", "to_split(cell, 1 - relaxed)", True),
        ("algorithm", "or box.box_qp", "or (lambda Q, c, x: (c / Q.diagonal()).clip(0, 1))", True),
        ("descent", "x = x + move", "x = x + move / 9", True),
        ("discrete", "min(candidates", "max(candidates", True),
        ("stepper", "x, self.alpha)", "x, 30 * self.alpha)", False),
    ],
)
@pytest.mark.one_python
def test_only_an_edit_of_the_step_needs_the_plain_one(checkout, file, old, new, stays_compiled):
    edit, python = checkout
    edit(f"paper/{file}.py", old, new)
    done, stock = python("-c", COMPARE), fdkit.solve(fdlib.Scenario(si_db=-80).draw(3), **FOUR)
    is_compiled, result = done.stdout.strip().split(" ", 1)
    assert result != f"{stock.relaxed.round(4).tolist()} {stock.x.tolist()}"
    assert is_compiled == str(stays_compiled) and ("DROPS=20" in done.stderr) != stays_compiled
    assert done.stderr.count(f"runs your edit of paper/{file}.py.") == 1


@pytest.mark.parametrize(
    ("file", "old", "new", "in_python"),
    [
        ("paper/algorithm.py", "= min(ends", "= max(ends", set()),
        ("paper/descent.py", "x + move", "x + move / 2", {"follow"}),
    ],
)
@pytest.mark.one_python
def test_an_edit_outside_the_step_keeps_the_rest_compiled(checkout, file, old, new, in_python):
    edit, python = checkout
    edit(file, old, new)
    program = """
import cProfile, pathlib, fdkit, fdlib
with cProfile.Profile() as profile:
    fdkit.solve(fdlib.Scenario().draw())
codes = (call.code for call in profile.getstats() if not isinstance(call.code, str))
print(*{code.co_name for code in codes if "paper" in pathlib.Path(code.co_filename).parts[-2:]})
"""
    called = set(python("-c", program).stdout.split())
    assert "rlx_prox" in called
    assert called & {"follow", "receivers", "box_qp", "round_threshold"} == in_python


def test_a_renamed_module_runs_as_plain_code(checkout, tmp_path):
    old, new = "box", "cube"
    (tmp_path / f"fdlib/paper/{old}.py").rename(tmp_path / f"fdlib/paper/{new}_qp.py")
    for path in (tmp_path / "fdlib").rglob("*.py"):
        path.write_text(re.sub(rf"\b{old}\b", f"{new}_qp", path.read_text("utf-8")), "utf-8")
    shutil.copytree(
        ROOT / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("fd*", "data")
    )
    done = checkout[1]("-c", COMPARE)
    assert done.stdout.startswith("False") and done.stderr.count(f"paper/{old}.py") == 1
    assert f"paper/{old}.py, which is gone" in checkout[1]("-m", "tests.renew_mirror").stdout
    assert checkout[1]("-c", COMPARE).stdout == done.stdout


def test_a_patch_made_before_fdkit_is_imported(checkout):
    program = """
import sys, numpy as np, fdlib
fdlib.paper.box_qp = lambda Q, c, guess: np.ones(len(c))
assert "fdkit" not in sys.modules
methods = [("rlx-prox", {"rounding": "nearest"})]
print(*fdlib.sweep(fdlib.Scenario(), None, methods, drops=3, n_jobs=2).n_rx)
"""
    done = checkout[1]("-c", program)
    assert done.stdout == "8 8 8\n" and "your edit of paper/box.py" in done.stderr


def test_nothing_looks_patched_as_it_is_imported():
    assert len(core_modules()) > 40 and not loaded.patched(core_modules())


AUTORELOAD = """
import pathlib, time, fdkit, fdlib
from IPython import InteractiveShell
shell = InteractiveShell.instance()
shell.run_cell("%load_ext autoreload")
shell.run_cell("%autoreload 2")
shell.user_ns.update(fdlib=fdlib, fdkit=fdkit)
SWEEP = '''options = dict(rounding="nearest", n_starts=1, max_iterations=30)
table = fdkit.sweep(fdlib.Scenario(), None, [("rlx-prox", options)], drops={}, n_jobs=2, cache="c")
print(*table.n_rx)'''
path = pathlib.Path("fdlib/paper/discrete.py")
original = path.read_text("utf-8")
def edited(old, new):
    assert old in original
    return original.replace(old, new)
for drops, text in (
    (3, original),
    (3, edited("in which an antenna", "in which any antenna")),
    (5, edited("relaxed >= 0.5", "relaxed >= -1")),
    (5, original),
):
    path.write_text(text, "utf-8")
    shell.run_cell(SWEEP.format(drops)).raise_error()
    print(fdkit.compiled.edits.every_edit())
    time.sleep(1.1)
"""


def test_an_edit_under_autoreload_never_mixes_with_old_rows(checkout):
    done = checkout[1]("-c", AUTORELOAD)
    first, _, commented, no_edit, edited, named, restored, none = done.stdout.splitlines()
    assert first == commented == restored[:5] != edited[:5] and edited == "8 8 8 8 8"
    assert (no_edit, named, none) == ("[]", "['paper/discrete.py']", "[]")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("summaries.py", "(dbm - 30)", "(dbm - 40.0)"),  # at one length, a stale .pyc may pass
        ("solution.py", "x.sum())", "x.size)"),
    ],
)
def test_a_reload_that_does_not_arrive_is_refused_and_autoreload_arrives(checkout, file, old, new):
    program = f"""
import importlib, pathlib, sys, time, fdkit, fdlib
from IPython import InteractiveShell
shell = InteractiveShell.instance()
shell.run_cell("import fdkit, fdlib\\n%load_ext autoreload\\n%autoreload " + sys.argv[1])
LINE = "s = fdkit.solve(fdlib.Scenario().draw(), 'split'); print(s.n_rx, s.cell.ul_power[0])"
shell.run_cell(LINE)
time.sleep(1.1)
path = pathlib.Path("fdlib/{file}")
text = path.read_text("utf-8")
path.write_text(text.replace({old!r}, {new!r}), "utf-8")
if sys.argv[1] == "0":
    importlib.reload(fdlib.{file[:-3]})
shell.run_cell(LINE)
path.write_text(text, "utf-8")
"""
    assert "cannot reach" in checkout[1]("-c", program, "0").stdout
    before, after = checkout[1]("-c", program, "2").stdout.splitlines()
    assert before != after


@pytest.mark.parametrize(
    ("file", "code", "call"),
    [
        ("paper/algorithm.py", "min(ends", "solve(fdlib.Scenario().draw(), 'split')"),
        (
            "channels/drawing.py",
            "maximum(",
            "sweep(fdlib.Scenario(), None, 'split', drops=1, n_jobs=1)",
        ),
    ],
)
@pytest.mark.parametrize("is_first", [False, True], ids=["after fdkit's import", "before it"])
def test_an_edit_that_is_not_loaded_stops_the_run(checkout, file, code, call, is_first):
    program = f"""
import pathlib, fdlib
path = pathlib.Path("fdlib/{file}")
edits = ("from fdlib", "# a comment\\nfrom fdlib"), ("{code}", "other_{code}")
for old, new in edits[{is_first}:]:
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    try:
        fdlib.{call}
        print("runs")
    except ValueError as error:
        print(error)
"""
    *runs, stops = checkout[1]("-c", program).stdout.splitlines()
    assert (
        runs == ["runs"] * (not is_first) and f"{file} has changed since Python loaded it" in stops
    )


@pytest.mark.parametrize("package", ["fdlib", "fdkit"])
@pytest.mark.one_python
def test_a_new_file_in_a_package_is_followed(checkout, tmp_path, package):
    program = f"""
import fdkit, fdlib, {package}.mine
for method in {package}.mine.rule, lambda cell: {package}.mine.rule(cell):
    print(*set(fdkit.sweep(fdlib.Scenario(), None, method, drops=3, n_jobs=2, cache="c").n_rx))
"""
    for n_rx in (2, 5):
        source = f"def rule(cell): return [m < {n_rx} for m in range(8)]" + "\n" * n_rx
        (tmp_path / package / "mine.py").write_text(source)
        done = checkout[1]("-c", program)
        assert done.stdout.split() == [str(n_rx)] * 2 and not done.stderr


def test_a_generator_in_an_edited_file_never_repeats(checkout):
    edit, python = checkout
    edit("paper/discrete.py", "relaxed >= 0.5", "RNG.random(len(relaxed)) < 0.5")
    edit("paper/discrete.py", "\ndef cuts", "\nRNG = np.random.default_rng(0)\ndef cuts")
    program = """import fdkit, fdlib
method = ("rlx-prox", dict(rounding="nearest", n_starts=1, max_iterations=2))
table = fdkit.sweep(fdlib.Scenario(n_antennas=30), None, [method], drops=8, n_jobs=2, details=True)
print(table.x.nunique())"""
    done = python("-c", program)
    assert done.stdout == "8\n"


@pytest.mark.parametrize("owner", [paper, paper.discrete])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_patch_at_run_time(tmp_path, monkeypatch, owner, n_jobs):
    def receivers():
        methods, run = [("rlx-prox", FEW)], {"drops": 3, "n_jobs": n_jobs, "cache": tmp_path}
        return list(fdkit.sweep(fdlib.Scenario(), None, methods, **run).n_rx)

    before = receivers()
    with monkeypatch.context() as patch, pytest.warns(UserWarning) as caught:
        patch.setattr(owner, "round_threshold", lambda cell, relaxed: np.arange(8) < 7)
        assert receivers() == receivers() == [7] * 3 != before
    assert [warning.category for warning in caught].count(engine.EditWarning) == 1
    assert receivers() == before and not edits.edited()


@pytest.fixture
def other_model(monkeypatch):
    """Its downlink MSEs are ours to the power of 80, so the downlink is worth far more."""
    least_mse = signals.Downlink.least_mse
    monkeypatch.setattr(signals.Downlink, "least_mse", lambda self: least_mse(self) ** 80)
    with warnings.catch_warnings(action="ignore", category=engine.EditWarning):
        yield


@both_objectives
def test_search_and_exh_follow_an_edited_model(request, objective):
    ours = fdkit.solve(CELL, "exhaustive", objective=objective)
    request.getfixturevalue("other_model")
    scores = (fdlib.evaluate(CELL, x) for x in itertools.product((0, 1), repeat=8))
    least = min(cost_of(score, objective) for score in scores)
    assert least < cost_of(fdlib.evaluate(CELL, ours.x), objective)
    best, found = (fdkit.solve(CELL, m, objective=objective) for m in ("exhaustive", "search"))
    assert best.optimal and best.bound == pytest.approx(abs(least))
    assert cost_of(best, objective) == cost_of(found, objective) == least


def test_a_data_set_follows_an_edited_model(other_model):
    assert list(fdkit.dataset([CELL], n_jobs=1).x[0]) == list(paper.exhaustive(CELL).x)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: fdkit.solve(fdlib.Scenario(n_antennas=17).draw(), "exhaustive"), "too large"),
        (lambda: fdkit.solve(CELL, "exhaustive", time_limit_s=1), "unedited"),
        (lambda: fdkit.solve(CELL, "joint"), "'joint' cannot follow your edit of signals.py"),
        (lambda: fdkit.solve(CELL, "half-duplex"), "'half-duplex' cannot follow"),
        (lambda: fdkit.wire(fdlib.Scenario(n_antennas=4), drops=2), "wire cannot follow"),
        (lambda: fdkit.wiring_gain(fdlib.Scenario(), [0, 1] * 4), "wiring_gain cannot follow"),
        (lambda: fdkit.solve(CELL, "rlx-prox"), "signals.py changes the MSEs"),
        (lambda: fdkit.solve(CELL, "rlx-prox", objective="rate"), "changes the MSEs"),
        (lambda: fdkit.solve(CELL, "penalty"), "changes the MSEs"),
    ],
)
def test_what_cannot_follow_an_edited_model_refuses(other_model, call, said):
    with pytest.raises(ValueError, match=said):
        call()


@pytest.mark.filterwarnings("ignore::fdkit.compiled.engine.EditWarning")
def test_rlx_prox_refuses_a_change_that_the_sum_mse_hides(monkeypatch):
    cell, least_mse = fdlib.Scenario(si_db=-140, n_antennas=16).draw(0), signals.Uplink.least_mse
    ours = fdlib.evaluate(cell, [0, 1] * 8)
    monkeypatch.setattr(signals.Uplink, "least_mse", lambda self: 2 * least_mse(self))
    assert fdlib.evaluate(cell, [0, 1] * 8).sum_mse == pytest.approx(ours.sum_mse, rel=1e-4)
    with pytest.raises(ValueError, match="changes the MSEs"):
        fdkit.solve(cell, objective="rate")


@every_kind
@pytest.mark.filterwarnings("ignore::fdkit.compiled.engine.EditWarning")
def test_rlx_prox_runs_after_an_edit_that_keeps_the_mses(monkeypatch, cell):
    ours = fdkit.solve(cell, **FEW)
    monkeypatch.setattr(fdlib.metrics, "SERVED_SE", 0.2)
    assert fdkit.solve(cell, **FEW).sum_mse == pytest.approx(ours.sum_mse)
    assert not engine.current().compiles("step for a cost")  # its kernel finds rx_input_dbm too


@pytest.mark.parametrize("method", ["rlx-prox", "penalty"])
def test_the_steps_run_once_mmse_is_edited_too(other_model, monkeypatch, method):
    receivers, calls = paper.receivers, []
    monkeypatch.setattr(paper, "receivers", lambda *given: calls.append(1) or receivers(*given))
    assert fdkit.solve(CELL, method, n_starts=1).method == method and calls


def test_an_edit_of_rlx_prox_leaves_exh_compiled(monkeypatch):
    monkeypatch.setattr(paper, "box_qp", lambda Q, c, guess: np.ones(len(c)))
    with warnings.catch_warnings(action="ignore"):
        assert fdkit.solve(CELL, rounding="nearest").n_rx == 8
        assert fdkit.solve(fdlib.Scenario(n_antennas=16).draw(), "exhaustive").examined < 2**16


def test_the_plain_core_on_request(monkeypatch):
    compiled = fdkit.solve(CELL, "exhaustive")
    monkeypatch.setenv("FDLIB_PLAIN", "1")
    with pytest.warns(engine.EditWarning, match="as asked"):
        plain = fdkit.solve(CELL, "exhaustive")
    assert list(plain.x) == list(compiled.x) and plain.examined == 256 != compiled.examined


def test_the_explorer_follows_an_edit_and_says_so(monkeypatch):
    monkeypatch.setattr(paper, "box_qp", lambda Q, c, guess: np.zeros(len(c)))
    monkeypatch.setattr(paper, "round_threshold", lambda cell, relaxed: np.arange(8) < 1)
    explorer = fdkit.explorer.Explorer()
    assert explorer.solution.n_rx == 1 and "your edit" in explorer._progress.value


@pytest.mark.one_python
def test_only_our_own_model_reaches_figures(checkout, tmp_path):
    edit, python = checkout
    edit("channels/propagation.py", "98.45, 20", "108.45, 20")
    command = "-m fdlib figures --only figure2 --drops 2 --jobs 1"
    name = "channels/propagation.py"
    assert python(*command.split()).stderr.count(f"runs your edit of {name}") == 1
    assert not (tmp_path / "figures").exists()
    record = json.loads((tmp_path / "my-figures/run.json").read_text())["notebooks"]
    assert record["03_figure2_cdf"]["versions"]["edited"] == [name]
    assert f"Edited: {name}" in (tmp_path / "my-figures/figure2_scores.md").read_text()


def test_every_kind_of_edit_is_named(checkout, tmp_path):
    edit, python = checkout
    edit("scenario.py", "cell_radius_m: float = 40.0", "cell_radius_m: float = 50.0")
    edit("summaries.py", "(dbm - 30) / 10", "(dbm - 31) / 10")
    edit("channels/geometry.py", "PATHS = 32", "PATHS = 16")
    edit("signals.py", "import numpy as np", "import numpy as np\nfrom numpy import real as abs")
    edit("arrays.py", "of the Gauss", "of the well-known Gauss")
    (tmp_path / "fdlib/data/ray_traced.npz").write_bytes(b"other")
    done = python("-c", "import fdkit; print(*fdkit.compiled.engine.record()['edited'])")
    assert done.stdout.split() == [
        "channels/geometry.py",
        "data/ray_traced.npz",
        "scenario.py",
        "signals.py",
        "summaries.py",
    ]


class Deaf(signals.Downlink):
    def least_mse(self):
        return np.ones(len(self.gain))


def halved(cell, x, measure=fdlib.metrics.measure):
    scores = measure(cell, x)
    return fdlib.Metrics(scores.mse_ul / 2, scores.mse_dl / 2)


@pytest.mark.parametrize(
    ("owner", "name", "mine"), [(fdlib.metrics, "measure", halved), (signals, "Downlink", Deaf)]
)
@pytest.mark.parametrize("method", ["split", "search", "exhaustive", "greedy"])
def test_a_replaced_score_reaches_solve(monkeypatch, owner, name, mine, method):
    ours = fdlib.metrics.measure(CELL, np.arange(8.0) % 2).sum_mse
    monkeypatch.setattr(owner, name, mine)
    assert fdlib.evaluate(CELL, np.arange(8) % 2).sum_mse != ours
    with pytest.warns(engine.EditWarning, match=f"runs your edit of {Path(owner.__file__).name}"):
        solution = fdkit.solve(CELL, method)
    assert solution.sum_mse == fdlib.evaluate(CELL, solution.x).sum_mse


@pytest.mark.parametrize(
    ("owner", "name", "said"),
    [
        (fdlib.summaries, "watts", "summaries.watts cannot reach fdlib"),
        (fdlib.solution, "Solution", "solution.Solution cannot reach"),
        (paper.mmse, "gram", "paper.mmse.gram cannot reach fdlib.paper.terms"),
        (fdlib.cell, "PAPERS_BANDWIDTH_HZ", "cell.PAPERS_BANDWIDTH_HZ cannot reach"),
    ],
)
def test_a_patch_that_cannot_arrive_is_refused(monkeypatch, owner, name, said):
    ours = getattr(owner, name)
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, (lambda *given: ours(*given)) if callable(ours) else 2 * ours)
        for _ in range(2):
            with pytest.raises(ValueError, match=said):
                fdkit.solve(CELL, "split")
    assert not edits.every_edit()


def test_a_patched_descent_is_followed(monkeypatch):
    monkeypatch.setattr(paper, "descend", lambda step, x, *_: np.ones(len(x)))
    with pytest.warns(engine.EditWarning, match="paper/descent.py"):
        assert fdkit.solve(CELL, rounding="nearest").n_rx == 8


@pytest.mark.parametrize(
    ("name", "method"), [("round_threshold", "rlx-prox"), ("exhaustive", "exhaustive")]
)
def test_a_method_for_a_cost_refuses_an_edit_of_a_part_that_it_replaces(monkeypatch, name, method):
    monkeypatch.setattr(paper, name, lambda *given, **options: None)
    with warnings.catch_warnings(action="ignore"), pytest.raises(ValueError, match="own version"):
        fdkit.solve(CELL, method, objective="fair")
