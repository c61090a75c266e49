"""The reference figures come from the reference settings, and no earlier result is thrown away."""

import json
import shutil
from pathlib import Path

import pytest

from fdkit import readings
from fdkit.cli import main, parameters, runner
from fdkit.cli.notebooks import bundled_notebooks, chosen_notebooks
from tests.cells import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command, with notebooks that only write down their parameters."""

    def execute(notebook, given, folder):
        Path(given["out_dir"], f"{notebook.stem}.txt").write_text(json.dumps(given))
        return type("Done", (), {"metadata": {"engine": {}}})

    monkeypatch.setattr(runner, "execute", execute)
    monkeypatch.chdir(tmp_path)
    return lambda words: main(["figures", *words.split()])


def edit(notebook, old, new):
    text = notebook.read_text("utf-8")
    assert old in text
    notebook.write_text(text.replace(old, new), "utf-8")


@pytest.mark.parametrize(
    ("flags", "folder"),
    [
        ("", "figures"),
        ("--jobs 1", "figures"),
        ("--drops 5", "my-figures"),
        ("--seed 1", "my-figures"),
    ],
)
def test_only_our_settings_reach_figures(run, tmp_path, flags, folder):
    assert run(f"--only 3 {flags}") == 0
    assert [path.name for path in tmp_path.iterdir()] == [folder]


def test_nor_does_a_parameter_that_was_saved_in_our_own_notebook(run, tmp_path, monkeypatch):
    edited = Path(shutil.copy(bundled_notebooks()[0], tmp_path))
    edit(edited, "si_db = -100", "si_db = -60")
    monkeypatch.setattr(parameters, "chosen_notebooks", lambda *_: [edited])
    monkeypatch.setattr(parameters, "bundled_notebooks", lambda: [edited])
    assert run("--only 1") == 0 and not (tmp_path / "figures").exists()
    record = json.loads((tmp_path / "my-figures/run.json").read_text())
    assert record["notebooks"]["01_start_here"]["set_up"] == ["Changed: si_db = -60"]


def test_a_run_keeps_each_file_that_it_changes(run, tmp_path, capsys):
    for drops in (50, 5, 7):
        assert run(f"--only 3 --drops {drops} --out a") == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "a-before"]
    for folder, drops in ("a-before/1", 50), ("a-before/2", 5), ("a", 7):
        assert json.loads(Path(folder, "03_figure2_cdf.txt").read_text())["drops"] == drops
        record = json.loads(Path(folder, "run.json").read_text())["notebooks"]
        assert record["03_figure2_cdf"]["parameters"]["drops"] == drops
    assert f"kept in {Path('a-before/2')}" in capsys.readouterr().out
    assert run("--only 3 --drops 7 --out a") == 0 and not Path("a-before/3").exists()


def test_fresh_copies_draw_no_warning_and_need_no_checkout(run, tmp_path, recwarn):
    assert main(["notebooks", "my-notebooks"]) == 0
    chosen_notebooks({path.stem for path in bundled_notebooks()}, None)
    assert not recwarn
    for copy in tmp_path.glob("my-notebooks/*.ipynb"):
        for word in ("make paper", "Makefile", ".venv"):
            assert word not in copy.read_text("utf-8"), copy.name


def test_a_copys_own_method_is_found_from_the_copys_folder(run, tmp_path):
    (tmp_path / "copies").mkdir()
    copy = Path(shutil.copy(ROOT / "notebooks/03_figure2_cdf.ipynb", tmp_path / "copies"))
    edit(copy, "own_methods = []", "own_methods = ['mine.py:first']")
    for folder in tmp_path, copy.parent:
        (folder / "mine.py").write_text("first = second = lambda cell: [1] * 8")
    assert run("--only 3 --notebooks copies --method mine.py:second") == 0
    given = json.loads((tmp_path / "my-figures/03_figure2_cdf.txt").read_text())["own_methods"]
    assert given == [f"{copy.parent / 'mine.py'}:first", f"{tmp_path / 'mine.py'}:second"]


def test_a_radio_without_a_ceiling_has_no_ceiling_of_none():
    assert [radio.title for radio in readings.radios(None)] == ["No ceiling"] * 2
