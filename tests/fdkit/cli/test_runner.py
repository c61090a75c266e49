import json
import re
import types

import pandas as pd
import pytest

import fdkit
import fdlib
from fdkit.cli import main, notebooks, parameters, runner
from fdkit.cli.notebooks import bundled_notebooks
from fdkit.cli.source import Notebook


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def same_cell(seed, drop, **fields):
    return fdlib.Scenario().draw(seed, drop)


def eight_antennas(seed, drop, **fields):
    return fdlib.Scenario(**fields | {"n_antennas": 8}).draw(seed, drop)


def test_parameters_reach_the_figure_whatever_kernel_the_user_has(tmp_path, monkeypatch):
    broken = tmp_path / "jupyter/kernels/python3"
    broken.mkdir(parents=True)
    (broken / "kernel.json").write_text('{"argv": ["false"], "language": "python"}')
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.chdir(tmp_path)
    out = tmp_path / "my {figures}"
    arguments = [
        "--only",
        "5",
        "--drops",
        "3",
        "--seed",
        "7",
        "--jobs",
        "1",
        "--cache",
        "cache",
        "-p",
        "antennas",
        "[4,6]",
        *("-p", "n_dl", "2"),
    ]
    assert main(["figures", "--out", out.name, *arguments]) == 0

    methods = ["exhaustive", "rlx-prox", "split"]
    table = fdkit.sweep(
        fdlib.Scenario(n_dl=2), {"n_antennas": [4, 6]}, methods, drops=3, seed=7, n_jobs=1
    )
    expected = table.groupby(["n_antennas", "method"]).sum_se.mean()
    written = pd.read_csv(out / "figure4_antennas.csv").set_index(["n_antennas", "method"])["mean"]
    assert written.to_dict() == pytest.approx(expected.to_dict())
    assert {"figure4_antennas.pdf", "figure4_antennas.png"} < contents(out).keys()
    record = json.loads((out / "run.json").read_text())["notebooks"]["05_figure4_antennas"]
    assert record["parameters"] == record["parameters"] | {
        "drops": 3,
        "seed": 7,
        "antennas": [4, 6],
    }
    assert any((tmp_path / "cache").iterdir())

    before = contents(out)
    assert main(["figures", "--out", str(out), "--quick"]) == 1
    assert contents(out) == before


def test_a_failed_run_changes_nothing(tmp_path, monkeypatch, capsys):
    first, second = bundled_notebooks()[:2]
    (tmp_path / "{odd}").mkdir()  # papermill would take the braces for a template
    failing = tmp_path / "{odd}" / second.name
    failing.write_text(second.read_text("utf-8").replace("figures.use_style()", "1 / 0"), "utf-8")
    monkeypatch.setattr(notebooks, "bundled_notebooks", lambda: [first, failing])
    (out := tmp_path / "out").mkdir()
    (out / "figure1_cell.csv").write_text("old")
    assert main(["figures", "--out", str(out)]) == 1
    assert "02_inside_rlx_prox failed: ZeroDivisionError" in capsys.readouterr().err
    assert contents(out) == {"figure1_cell.csv": b"old"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("-p antenas [8,16]", "Did you mean 'antennas'"),
        ("-p antennas 8", "must be a list"),
        ("--only 23 -p spreads_ns 20", "as in -p spreads_ns '[20]'"),
        ("--only 23 -p beamformer mrt", "it sets beamformer itself"),
        ("-p si_levels_db [-100,50]", "sign"),
        ("-p n_antennas 64", "too large"),
        ("-p L 5", "Did you mean 'n_starts'"),
        ("-p rho 2", "rho must be at most 1"),
        ("--only 1 3 -p rho 0.5", "01_start_here, since it does not take -p of RLX-PROX"),
        ("--only 3 4 -p si_db -50", "it sets si_db itself. To run the others, pass --only 03."),
        ("--only claims -p n_antennas 16", "it sets n_antennas itself"),
        ("--only 16 -p n_ul 2", "cells of its own"),
        ("--only 1 --drops 5", "drops has no effect"),
        ("--drops 5 -p drops 6", "given twice"),
        (f"--cells {__file__}:same_cell", "do not change with"),
        (f"--only 5 --cells {__file__}:eight_antennas", "n_antennas = 16"),
        ("--method none.py:f", "no file none.py"),
        (f"--method {__file__}:content", "Did you mean 'contents'"),
        (f"--cells {__file__}:contents", "must take seed and drop"),
        (f"--method {__file__}", "FILE.py:FUNCTION"),
        ("--notebooks nowhere", "none of the chosen notebooks"),
        ("--drops 0", "drops must be at least"),
        ("--only figure2_cdf", "Did you mean '03_figure2_cdf'"),
    ],
)
def test_bad_parameters_stop_before_any_notebook(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.delattr(runner, "execute")
    assert main(["figures", "--out", str(tmp_path), *arguments.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """The parameters that `fdlib figures` would pass to each notebook."""
    runs = {}

    def note(notebook, passed, _):
        runs[notebook.stem[:2]] = passed
        return types.SimpleNamespace(metadata={"engine": {}})

    monkeypatch.setattr(runner, "execute", note)
    return lambda text: main(["figures", "--out", str(tmp_path), *text.split()]) or runs


def test_figures_by_number_and_by_name(planned, capsys):
    assert list(planned("--only 3 figure3")) == ["03", "04"]
    assert "[2/2] 04_figure3_cancellation" in capsys.readouterr().out


def test_a_run_takes_the_notebooks_that_a_field_reaches(planned, capsys):
    runs = planned("-p n_antennas 16 -p kappa_db -90")
    assert {"01", "03", "04", "21"} <= runs.keys() and "seed" not in runs["03"]
    assert not runs.keys() & {"05", "06", "07", "10", "16", "18", "19"}
    for passed in runs.values():
        values = passed | passed["fields"]
        assert (values["kappa_db"], values["n_antennas"]) == (-90, 16)
    assert "that your changes reach: 1, 2, 3, 4, 11" in capsys.readouterr().out


MINE = """
import numpy as np, fdkit, fdlib
N = int(np.loadtxt("count.txt"))
def my_split(cell):
    return np.arange(cell.n_antennas) < N
def my_cell(seed, drop, **fields):
    return fdlib.Scenario(n_dl=2, **fields).draw(seed, drop)
"""


def test_own_methods_cells_constants_and_copies_reach_figures_2_to_4(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FDLIB_PROGRESS", "text")
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "count.txt").write_text("3")
    line = json.dumps('methods = ["exhaustive", "rlx-prox", "split"')[1:-1]
    for source in bundled_notebooks()[2:5]:
        text = source.read_text("utf-8").replace(line, line + ", {'Few': ('split', {'n_rx': 1})}")
        (tmp_path / source.name).write_text(text.replace("seed = 0", "seed = 4"), "utf-8")
    command = "figures --method mine.py:my_split --cells mine.py:my_cell --notebooks . --drops 3"
    command += " -p rho 0.5 -p n_starts 2 -p costly_drops 2 -p antennas [4,8] --jobs 1"
    assert main([*command.split(), "-p", "si_levels_db", "[-100,-60]"]) == 0
    assert not (tmp_path / "figures").exists()
    printed, progress = capsys.readouterr()
    assert "Figure 2, as written" in progress and "Figure 4, calibrated" in progress

    for reading in fdkit.readings.BOTH:
        methods = {"rlx-prox": ("rlx-prox", {"rho": 0.5, "n_starts": 2})}
        methods |= {"my_split": ("split", {"n_rx": 3}), "Few": ("split", {"n_rx": 1})}
        methods |= {"exhaustive": "exhaustive"}
        rows = fdkit.sweep(
            reading.scenario(n_dl=2), None, reading.methods(methods), drops=3, seed=4
        )
        mine, best = (rows[rows.method == name] for name in ("my_split", "exhaustive"))
        excess = 100 * (mine.sum_mse.to_numpy() / best.sum_mse.to_numpy() - 1)
        line = re.search(rf"(?m)^ *{reading.name} +my_split +(.*)", printed)[1]
        sum_mse, percent, low, high, rate, drops, _ = map(float, line.split())
        expected = [mine.sum_mse.mean(), excess.mean(), mine.sum_se.mean(), 3]
        assert [sum_mse, percent, rate, drops] == pytest.approx(expected, abs=0.0051)
        assert excess.min() - 0.01 < low < percent < high < excess.max() + 0.01
        for number, point in (2, "drops == 3"), (3, "si_db == -100"), (4, "n_antennas == 8"):
            saved = pd.read_csv(f"my-figures/figure{number}_scores.csv").query(point)
            saved = saved[(saved.reading == reading.name) & (saved.method == "my_split")]
            assert saved.excess_percent.item() == pytest.approx(excess.mean())
        for value, names in (
            ("sum_se", ["figure2_cdf", "figure3_cancellation", "figure4_antennas"]),
            ("sum_mse", ["figure2_mse", "figure3_mse", "figure4_mse"]),
        ):
            two, three, four = (pd.read_csv(f"my-figures/{n}{reading.suffix}.csv") for n in names)
            for method, expected in rows.groupby("method")[value].mean().items():
                found = [
                    two[two.method == method][value].mean(),
                    three.query("method == @method and si_db == -100")["mean"].item(),
                    four.query("method == @method and n_antennas == 8")["mean"].item(),
                ]
                assert found == pytest.approx([expected] * 3)
    assert list(three[three.drops < 3].method) == ["rlx-prox", "rlx-prox, threshold"]
    assert [line.split(" is ")[0] for line in printed.splitlines()[-4:]] == [
        f"{reading.name}: {method}"
        for reading in fdkit.readings.BOTH
        for method in ("Few", "my_split")
    ]
    assert "not one inside --method" in progress


def test_tuples_in_a_copy_stay_tuples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def all_send(cell): return [0] * 8")
    text = (source := bundled_notebooks()[3]).read_text("utf-8")
    text = re.sub(r"si_levels_db = \[.*?\]", "si_levels_db = (-100, -90)", text, count=1)
    text = text.replace("own_methods = []", "own_methods = (('split', {'n_rx': 1}),)")
    (tmp_path / source.name).write_text(text, "utf-8")
    command = "figures --only 4 --notebooks . --drops 2 --jobs 1 --method mine.py:all_send"
    assert main(command.split()) == 0
    table = pd.read_csv("my-figures/figure3_cancellation.csv")
    assert set(table.si_db) == {-100, -90} and {"split(n_rx=1)", "all_send"} < set(table.method)


def test_a_run_says_what_it_leaves_unused(planned, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    source = bundled_notebooks()[2]
    text = source.read_text("utf-8").replace("drops = 40", "drops = 7")
    (tmp_path / source.name).write_text(
        text.replace("fields = {}", "fields = {'n_ul': 2}"), "utf-8"
    )
    assert planned("--only 3 7")["03"]["drops"] == 600
    assert "--notebooks=." in capsys.readouterr().err
    passed = planned("--only 3 7 --notebooks . -p n_dl 3")["03"]
    assert "drops" not in passed and passed["fields"] == {"n_ul": 2, "n_dl": 3}
    assert "lacks 07_optimality_gap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("reading", "fields", "along", "values", "message"),
    [
        ("AS_WRITTEN", {}, "si_db", [-100, -90], "do not change with si_db"),
        ("AS_WRITTEN", {}, "n_antennas", [8, 32], "n_antennas = 32"),
        ("AS_WRITTEN", {"kappa_db": -60}, "n_antennas", [8], "do not change with kappa_db"),
        ("AS_WRITTEN", {"si_db": -50}, "si_db", [-100], "sets si_db itself"),
        ("CALIBRATED", {}, "n_antennas", [8], "do not change with extra_noise_db"),
    ],
)
def test_a_field_that_would_not_reach_the_cells_is_refused(reading, fields, along, values, message):
    with pytest.raises(ValueError, match=message):
        sweep = getattr(fdkit.readings, reading).sweep
        sweep(fields, along, values, "split", cells=same_cell, drops=1)


def test_full_scale_sets_only_parameters_that_exist():
    defaults = {path.stem: Notebook.read(path).defaults for path in bundled_notebooks()}
    for name, study in parameters.studies().items():
        assert study["full_scale"].keys() <= defaults[name].keys()


def prose(page):
    """A link in a code cell is for a page that the code writes elsewhere."""
    text = page.read_text("utf-8")
    if page.suffix == ".md":
        return text
    cells = json.loads(text)["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def test_copying_notebooks_keeps_edits_and_links(tmp_path, capsys):
    assert main(["notebooks", str(tmp_path)]) == 0
    for page in [*tmp_path.glob("*.ipynb"), *tmp_path.glob("manual/docs/*.md")]:
        assert "make figures" not in page.read_text("utf-8") or page.suffix == ".md"
        for link in re.findall(r"\]\(([\w./]+\.\w+)(?:#[\w-]+)?\)", prose(page)):
            assert (page.parent / link).exists(), (page.name, link)
    assert "jupyter lab" in capsys.readouterr().out
    edited, deleted, *_ = sorted(tmp_path.iterdir())
    edited.write_text("mine")
    deleted.unlink()
    assert main(["notebooks", str(tmp_path)]) == 0
    assert edited.read_text() == "mine" and deleted.exists()
