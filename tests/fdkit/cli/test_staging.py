"""A run shows its results as they come, and never loses them or leaves a false record."""

import contextlib
import json
import threading
from pathlib import Path

import pandas as pd
import pytest

from fdkit import figures
from fdkit.cli import main, runner, staging
from fdkit.cli.record import Record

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
    assert run.printed.startswith("The figures appear in out-in-progress ")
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


def test_two_runs_that_end_together_are_both_recorded(tmp_path, monkeypatch):
    both_have_read, read = threading.Barrier(2), Record.read

    def read_and_wait(folder):
        found = read(folder)
        with contextlib.suppress(threading.BrokenBarrierError):
            both_have_read.wait(timeout=0.3)
        return found

    def end(name):
        (staged := tmp_path / name).mkdir()
        (staged / f"{name}.csv").write_text(name)
        entry = {"files": [f"{name}.csv"], "parameters": {}}
        staging.publish(staged, Record({name: entry}), tmp_path / "out")

    monkeypatch.setattr(Record, "read", read_and_wait)
    runs = [threading.Thread(target=end, args=[name]) for name in "ab"]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, runs))
    assert recorded(tmp_path / "out") == ["a", "b"]
    assert sorted(contents(tmp_path / "out")) == ["a.csv", "b.csv", "run.json"]


def test_a_lock_that_a_killed_run_has_left_is_named(run, monkeypatch):
    monkeypatch.setattr(staging, "_PATIENCE_S", 0)
    (OUT / ".fdlib-lock").mkdir(parents=True)
    assert run(1) == 1 and ".fdlib-lock" in run.said and len(recorded(STAGED)) == 3
