"""A run shows its results as they come, and never loses them or leaves a false record."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

from fdkit import figures
from fdkit.cli import duration, main, runner
from fdkit.cli.notebooks import bundled_notebooks
from tests.cells import ROOT

OUT, STAGED = Path("out"), Path("out-in-progress")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def recorded(folder):
    return list(json.loads((folder / "run.json").read_text())["notebooks"])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """`fdlib figures`, with stand-ins for notebooks 3 to 5 that save their seed."""

    def execute(notebook, passed, _):
        command.hook(notebook.stem[:2])
        figures.save(passed["out_dir"], notebook.stem[:2], pd.DataFrame({"a": [passed["seed"]]}))
        return type("Done", (), {"metadata": {"engine": {}}})

    def command(seed, out="out"):
        status = main(["figures", "--only", "3", "4", "5", "--out", out, "--seed", str(seed)])
        command.printed, command.said = capsys.readouterr()
        return status

    command.hook = lambda number: None
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "execute", execute)
    return command


def test_results_show_early_and_move_at_the_end(run, tmp_path):
    seen = {}
    run.hook = lambda number: seen.update({number: (sorted(contents(STAGED)), OUT.exists())})
    assert run(1) == 0
    assert seen["05"] == (["03.csv", "04.csv", "run.json"], False)
    assert re.match(r"The figures appear in out-in-progress .*\n.*about \d+ minutes", run.printed)
    assert list(tmp_path.iterdir()) == [tmp_path / "out"] and len(contents(OUT)) == 4


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_failed_run_keeps_what_it_has_made(run, error):
    def fail(number):
        if number == "05":
            raise error

    run(1)
    before, run.hook = contents(OUT), fail
    assert run(2) != 0 and "kept in out-in-progress." in run.said
    assert contents(OUT) == before
    assert recorded(STAGED) == ["03_figure2_cdf", "04_figure3_cancellation"]
    kept, run.hook = contents(STAGED), lambda number: None
    assert run(3) == 0 and "out-in-progress-2" in run.printed and contents(STAGED) == kept


@pytest.mark.parametrize("stays_denied", [False, True])
def test_a_file_that_another_program_holds(run, monkeypatch, stays_denied):
    """Windows cannot replace an open file."""
    denied, replace = [], Path.replace

    def as_on_windows(source, target):
        if Path(target).parent.name == "out" and (target.name == "04.csv" or any(denied)):
            denied.append(stays_denied)
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    run(1)
    before = contents(OUT)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert run(2) == 1
    assert "open in another program" in run.said and "kept in out-in-progress" in run.said
    assert len(recorded(STAGED)) == 3 and contents(STAGED)["05.csv"] == b"a\n2\n"
    if stays_denied:
        assert "run.json" not in contents(OUT)
    else:
        assert contents(OUT) == before and "04.csv" in run.said


def test_the_output_may_be_the_current_folder(run, tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    assert run(1, out=".") == 0 and "here-in-progress" in run.printed
    assert len(contents(here)) == 4 and list(tmp_path.iterdir()) == [here]


def test_the_estimate_follows_our_run_and_the_drops(monkeypatch):
    monkeypatch.setattr(duration.joblib, "cpu_count", lambda: 2)
    path = bundled_notebooks()[4]
    ours = json.loads((ROOT / "figures/run.json").read_text())["notebooks"][path.stem]

    def minutes(**changes):
        return int(duration.in_words({path: ours["parameters"] | changes}).split()[1])

    assert minutes(n_jobs=2) == round(ours["seconds"] / 60)
    assert minutes(n_jobs=1, drops=3000) == pytest.approx(10 * ours["seconds"] / 60, rel=0.05)
