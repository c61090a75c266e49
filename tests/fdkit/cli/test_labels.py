"""A picture and a folder say what was changed, and no matplotlibrc changes a picture."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fdlib
from fdkit import figures, readings
from fdkit.cli import main, runner
from fdkit.cli.notebooks import bundled_notebooks
from fdkit.support import changes

TITLES = """
from matplotlib.text import Text
from fdkit.plots import saving
render = saving.render
def noting(figure, kind):
    with open("titles.txt", "a", encoding="utf-8") as file:
        print(" ".join(" ".join(t.get_text() for t in figure.findobj(Text)).split()), file=file)
    return render(figure, kind)
saving.render = noting
"""


def test_every_picture_of_a_run_names_its_changes_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = "def cell(seed, drop, **fields): return fdlib.Scenario(**fields).draw(seed, drop)"
    (tmp_path / "mine.py").write_text(f"import fdlib\n{cells}")
    for source in bundled_notebooks()[0:3:2]:
        notebook = json.loads(source.read_text("utf-8"))
        notebook["cells"][2]["source"] += ["\n", TITLES]
        (tmp_path / source.name).write_text(json.dumps(notebook))
    command = "figures --notebooks . -p los_loss_slope_db 30 -p si_db -90 --only"
    for notebook in "1", "3 --drops 2 --jobs 1 --cells mine.py:cell":
        assert main(f"{command} {notebook}".split()) == 0
    pictures = (tmp_path / "titles.txt").read_text("utf-8").splitlines()[::2]
    for text in pictures:
        assert text.count("los_loss_slope_db = 30") == text.count("si_db = -90") == 1
    assert [text.count("Your cells: mine.py:cell") for text in pictures] == [0] * 3 + [1] * 4


def test_a_title_names_what_is_not_the_papers(monkeypatch):
    assert readings.changed({}, {"n_antennas": 8, "si_db": -100}) == ""
    monkeypatch.setattr(fdlib.metrics, "SERVED_SE", 0.2)
    assert readings.changed({"rho": 0.5}, {"coupling": np.eye(8)}, "a/$x$.py:f").split("\n") == [
        "",
        "RLX-PROX with rho = 0.5",
        "Changed: coupling = your own",
        r"Your cells: \$x\$.py:f",
        "Edited: metrics.py",
    ]


def test_a_picture_without_a_ceiling_does_not_name_one(run, monkeypatch):
    named, execute = [], runner.execute
    monkeypatch.setattr(
        runner, "execute", lambda *given: named.extend(changes.of_the_command()) or execute(*given)
    )
    run("--only 10 -p max_se 5 -p cell_radius_m 30")
    assert named == [("Changed:", "cell_radius_m = 30")]


@pytest.mark.parametrize("kind", [Path, str, lambda path: [Path(path)], Path.as_uri])
def test_a_label_holds_no_folder(tmp_path, kind):
    def mine(cell, weights):
        return [1, 0] * 4

    methods = [(mine, {"weights": kind(tmp_path / "my data/w.npy")})]
    (label,) = fdlib.sweep(fdlib.Scenario(), None, methods, drops=1, n_jobs=1).method
    assert "w.npy" in label and tmp_path.name not in label and "data" not in label


def test_a_saved_figure_keeps_its_own_title(tmp_path):
    (figure := Figure()).suptitle("Mine")
    with changes.passed_on([("Changed:", "n_ul = 2")]):
        for _ in range(2):
            figures.save(tmp_path, "one", pd.DataFrame({"a": [1]}), figure)
    assert figure.get_suptitle() == "Mine\nChanged: n_ul = 2"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`fdlib figures` with stand-ins for the notebooks. Returns what it warned of."""

    def execute(notebook, passed, _):
        extra = ["findings"] if notebook.stem[:2] == "06" and "open_choices" not in passed else []
        for name in [notebook.stem, *extra]:
            figures.save(passed["out_dir"], name, pd.DataFrame({"a": [1]}))
        return type("Done", (), {"metadata": {"engine": {"edited": command.edited}}})

    def command(text):
        assert main(["figures", *text.split()]) == 0
        return capsys.readouterr().err

    command.edited = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "execute", execute)
    return command


def test_results_of_another_set_up_in_the_folder_are_named(run):
    assert not run("--only 3 4 -p n_ul 2") + run("--only 4 5 -p n_ul 2")
    said = run("--only 4 -p n_ul 3")
    assert "another set-up: 03_figure2_cdf, 05_figure4_antennas (Changed: n_ul = 2)" in said
    assert not run("--only 3 4 5 -p n_ul 3")
    assert "03_figure2_cdf" in run("--only 4 5 -p n_ul 3 --drops 7")


def test_so_are_a_notebooks_own_older_files(run):
    run("--only 6 -p n_ul 2")
    for _ in range(2):
        assert "findings.csv (Changed: n_ul = 2)" in run("--only 6 -p n_ul 3 -p open_choices false")
    assert not run("--only 6 -p n_ul 3")


def test_a_record_that_states_no_set_up_is_read(run, tmp_path):
    run("--only 3 4 -p n_ul 2")
    record = json.loads((path := tmp_path / "my-figures/run.json").read_text())
    for entry in record["notebooks"].values():
        del entry["set_up"], entry["files"]
    path.write_text(json.dumps(record))
    assert not run("--only 4 -p n_ul 2")
    assert "03_figure2_cdf (Changed: n_ul = 2)" in run("--only 4 -p n_ul 3")


def test_an_edit_during_the_run_keeps_it_out_of_figures(run, tmp_path):
    run.edited = ["cell.py"]
    run("--only 3")
    assert (tmp_path / "my-figures/run.json").exists() and not (tmp_path / "figures").exists()


def test_no_matplotlibrc_changes_a_commands_picture(tmp_path):
    hostile = "text.usetex: True\naxes.facecolor: black\nsavefig.bbox: tight\nbackend: tkagg\n"
    commands = [
        "figures --only 3 --drops 2 --jobs 1 --out . --method mine.py:all_send",
        "split coupling.npy --method split --picture split.png",
    ]
    for name, settings in ("usual", ""), ("hostile", hostile):
        (folder := tmp_path / name).mkdir()
        (folder / "matplotlibrc").write_text(settings)
        (folder / "mine.py").write_text("def all_send(cell): return [0] * 8")
        np.save(folder / "coupling.npy", fdlib.arrays.dipoles(fdlib.arrays.line(4)))
        env = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
        for command in commands:
            program = [sys.executable, "-m", "fdlib", *command.split()]
            subprocess.run(program, cwd=folder, env=env, check=True)
    for picture in "figure2_cdf.png", "figure2_mse.pdf", "split.png":
        usual, other = ((tmp_path / name / picture).read_bytes() for name in ("usual", "hostile"))
        assert usual == other, picture
