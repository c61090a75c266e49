"""What a notebook saves is kept, and its record names the values and the code that ran."""

import hashlib
import json
import shutil
import subprocess
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from fdkit.cli import main, runner
from fdkit.cli.notebooks import shipped_folder
from fdkit.cli.reference import agreement
from tests import ship
from tests.cells import ROOT

SAVE = """
from pathlib import Path
def save(name, value):
    Path(out_dir, name).parent.mkdir(parents=True, exist_ok=True)
    Path(out_dir, name).write_text(repr(value))
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, parameters, *cells):
    """A notebook as a script might make it, with no kernel or language in its metadata."""
    first = nbformat.v4.new_code_cell(f"out_dir = None\n{parameters}")
    first.metadata["tags"] = ["parameters"]
    later = map(nbformat.v4.new_code_cell, (SAVE, *cells))
    nbformat.write(nbformat.v4.new_notebook(cells=[first, *later]), f"{name}.ipynb")


def run(words):
    return main(["figures", "--out", "out", *words.split()])


def entries():
    return json.loads(Path("out/run.json").read_text())["notebooks"]


def test_values_reach_the_lines_that_build_on_them_and_subfolders_are_kept():
    write(
        "a",
        "drops, seed = 5, 0\nm = 8\nfields = {'n_antennas': m}\nsteps = 9\nsizes = [1]",
        "out_dir, steps, sizes = Path(out_dir), 3, tuple(sizes)",
        "%time save('tables/deep/a.txt', [drops, seed, fields, sizes])\nsave('cache/b.txt', 1)",
    )
    assert run("a.ipynb --drops 7 -p m 16 -p sizes [2,3]") == 0
    assert Path("out/tables/deep/a.txt").read_text() == "[7, 0, {'n_antennas': 16}, (2, 3)]"
    entry = entries()["a"]
    assert entry["files"] == ["cache/b.txt", "tables/deep/a.txt"]
    assert (entry["parameters"]["m"], entry["parameters"]["seed"]) == (16, 0)
    assert entry["parameters"]["steps"] == "changed by the notebook's code"


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("drops = 3\nsave('a', drops)", "Remove this: drops = 3"),
        ("seed, drops = 1, 3\nsave('a', drops)", "sets drops again"),
        ("for drops in (3, 200): save('a', drops)", "sets drops again"),
        ("out_dir = 'here'\nsave('a', drops)", "sets out_dir again"),
        ("save('a', dict(drops=3))", "never uses its parameter drops"),
    ],
)
def test_a_value_that_the_code_replaces_is_refused_at_once(monkeypatch, capsys, code, message):
    monkeypatch.delattr(runner, "execute")
    write("a", "drops = 5", code)
    assert run("a.ipynb --drops 200") == 1 and message in capsys.readouterr().err


def test_and_at_the_end_if_only_the_run_can_show_it(capsys):
    write("a", "drops = 5", "if drops > 9: drops = 3", "save('a', drops)")
    assert run("a.ipynb --drops 200") == 1 and "changes drops" in capsys.readouterr().err
    assert not Path("out").exists() and Path("out-in-progress/a").read_text() == "3"


def test_a_copy_of_a_study_does_not_destroy_the_studys_table(capsys):
    write("a", "drops = 600", "save('table.csv', drops); save('other.csv', 0)")
    write("b", "drops = 2", "save('table.csv', drops)")
    assert run("a.ipynb") == run("b.ipynb") == 0
    assert Path("out-before/1/table.csv").read_text() == "600"
    assert [entry["files"] for entry in entries().values()] == [["other.csv"], ["table.csv"]]

    assert run("a.ipynb b.ipynb") == 1 and "b writes table.csv" in capsys.readouterr().err
    assert {path.read_text() for path in Path("out-in-progress").glob("table*")} == {"600", "2"}


def test_an_early_exit_is_a_success_and_an_edit_meanwhile_is_not_recorded():
    edit = "Path('a.ipynb').write_text('{}'); Path('unused.py').write_text('later')"
    write("a", "", f"{edit}\nsave('a', 1)\nimport sys; sys.exit(0)", "1 / 0")
    Path("unused.py").write_text("earlier")
    files = Path("a.ipynb"), Path("unused.py")
    digests = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    assert run("a.ipynb") == 0 and entries()["a"]["sources"] == digests


def test_a_module_that_changes_while_it_runs_is_refused(capsys):
    Path("helper.py").write_text("N = 1")
    write("a", "", "import helper\nsave('a', helper.N)\nPath('helper.py').write_text('N = 22')")
    assert run("a.ipynb") == 1 and "helper.py changed while" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("shift", "sentence"),
    [(0.5, "agrees with the shipped tables: all 28"), (1.5, "1 in claims_calibrated.csv")],
)
def test_a_run_with_our_settings_is_compared_with_ours(monkeypatch, capsys, shift, sentence):
    def execute(notebook, passed, _):
        table = pd.read_csv(shipped_folder() / "claims_calibrated.csv")
        table.loc[5, "ours"] -= shift * (table.ours[5] - table.low[5])
        table.to_csv(Path(passed["out_dir"], "claims_calibrated.csv"), index=False)
        return type("Done", (), {"metadata": {"engine": {}}})

    monkeypatch.setattr(runner, "execute", execute)
    assert run("--only claims") == 0 and sentence in capsys.readouterr().out.splitlines()[-1]
    assert run("--only claims --seed 1") == 0 and "shipped" not in capsys.readouterr().out


def test_each_shipped_estimate_stands_just_before_its_interval():
    names = [path.name for path in shipped_folder().glob("*.csv")]
    assert "agrees" in agreement(shipped_folder(), names)


@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="needs git")
def test_the_committed_figures_are_the_shipped_ones():
    """A reader's own `make paper` is not committed, and may differ."""
    listing = ["git", "ls-tree", "-r", "HEAD", "figures"]
    lines = subprocess.check_output(listing, cwd=ROOT, text=True).splitlines()
    blobs = {line.split()[3]: line.split()[2] for line in lines}
    tables = [name for name in blobs if name.count("/") == 1 and ship.is_table(name)]
    assert tables and all(blobs[n] == blobs.get(n.replace("/", "/shipped/")) for n in tables), (
        "Run `make ship`."
    )
