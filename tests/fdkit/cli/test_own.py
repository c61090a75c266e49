"""A study in two commands, in a folder that knows nothing of the checkout."""

import hashlib
import json
import types

import nbformat
import pandas as pd
import pytest

from fdkit.cli import main, record, runner


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "my_study"]) == 0
    return tmp_path / "my_study.ipynb"


def replace_in(notebook, old, new):
    content = nbformat.read(notebook, 4)
    (cell,) = (cell for cell in content.cells if old in cell.source)
    cell.source = cell.source.replace(old, new)
    nbformat.write(content, notebook)


def test_new_writes_one_file_and_never_over_another(study, capsys):
    assert list(study.parent.iterdir()) == [study]
    study.write_text("mine")
    assert main(["new", "my_study"]) == main(["new", "my_study.ipynb"]) == 1
    assert "exists already" in capsys.readouterr().err and study.read_text() == "mine"


def test_the_name_enters_the_notebook_as_text():
    assert main(["new", "it's v1.2 {ü}"]) == 0
    sources = [cell.source for cell in nbformat.read("it's v1.2 {ü}.ipynb", 4).cells]
    exec(next(s for s in sources if "\nname = " in s).splitlines()[-1], found := {})
    assert found["name"] == "it's v1.2 {ü}"


def test_a_study_with_helpers_runs_and_its_record_can_be_shared(
    study, tmp_path, monkeypatch, capsys
):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/elsewhere.py").write_text("WEIGHT = 2")
    (folder := tmp_path / "work").mkdir()
    (folder / "helper.py").write_text("from elsewhere import WEIGHT")
    study = study.rename(folder / study.name)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "lib"))
    replace_in(study, "def cost(s):", "import helper\nprint(data)\n\ndef cost(s):")
    replace_in(study, "-least_rate(s)", "-helper.WEIGHT * least_rate(s)")
    replace_in(study, "seed = 0", f"seed = 0\ndata: str = ''\nraw = str({str(tmp_path / 'raw')!r})")
    arguments = ["--drops", "3", "--jobs", "1", "--out", "x", "-p", "data", str(tmp_path / "a.npz")]
    assert main(["figures", str(study), *arguments]) == 0

    assert capsys.readouterr().out.splitlines()[-1].startswith("Mine is ")
    names = {path.name for path in (tmp_path / "x").iterdir()}
    assert names >= {"my_study.pdf", "my_study.csv", "my_study_table.tex", "run.json"}
    assert set(pd.read_csv("x/my_study.csv").drops) == {3}
    text = (tmp_path / "x/run.json").read_text()
    entry = json.loads(text)["notebooks"]["my_study"]
    assert tmp_path.name not in text and entry["parameters"]["data"] == "a.npz"
    files = [study, folder / "helper.py", tmp_path / "lib/elsewhere.py"]
    digests = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    assert entry["sources"] == digests


@pytest.fixture
def passed(monkeypatch):
    """The parameters that the notebook would get."""
    found = {}

    def note(notebook, parameters, _):
        found.update(parameters)
        return types.SimpleNamespace(metadata={"engine": {}})

    monkeypatch.setattr(runner, "execute", note)
    return lambda text: main(["figures", *text.split()]) or found


@pytest.mark.parametrize("named", ["21_mine.ipynb", "21_mine", "--only 21_mine"])
def test_flags_reach_a_notebook_of_ones_own(study, passed, named, capsys):
    replace_in(study, "seed = 0", "seed = 0\nantennas = 64")
    replace_in(study, "figures.use_style()", "print(antennas)")
    study.rename("21_mine.ipynb")
    found = passed(f"{named} --seed 3 -p antennas 128 -p n_ul 2")
    assert (found["seed"], found["antennas"]) == (3, 128) and "drops" not in found
    assert found["fields"] == {"ue_isolation_db": 40, "n_ul": 2}
    output = capsys.readouterr()
    assert "The figures are in my-figures" in output.out and "saved no new file" in output.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("my_stud.ipynb", "There is no notebook my_stud.ipynb"),
        ("my_study.ipynb --quick", "pass --drops"),
        ("my_study.ipynb --method a.py:b", "Add your method"),
        ("my_study.ipynb --only 3", "in two commands"),
        ("my_study.ipynb --notebooks .", "no effect"),
        ("my_study.ipynb my_study", "Two notebooks are named"),
        ("my_study.ipynb --drops 0", "drops must be"),
        ("my_study.ipynb -p si_db -50", "sets si_db itself"),
        ("my_study.ipynb -p fields {'si_db':-50}", "sets si_db itself"),
        ("my_study.ipynb -p drop 3", "Did you mean 'drops'"),
    ],
)
def test_what_cannot_reach_the_notebook_is_refused(passed, capsys, arguments, message):
    assert passed(arguments) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"), [("seed = 0", "no parameter seed"), ("out_dir = None", "needs `out_dir")]
)
def test_a_missing_parameter_is_named(study, passed, capsys, line, message):
    replace_in(study, line, "")
    assert passed("my_study.ipynb --seed 1") == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("value", "kept"),
    [
        ("Path('/a/b c/d.npz')", "Path('d.npz')"),
        (r"f('C:\\a\\d')", "f('d')"),
        ("file:///home/me/d.npz", "d.npz"),
        ("open('file://host/me/d.npz')", "open('d.npz')"),
        ("--data=/home/me/d.npz", "--data=d.npz"),
        ({"/a/d.npz": 1, "/b/d.npz": 2}, {"d.npz": 1, "d.npz (2)": 2}),
        ("a / b / c", None),
        ("https://arxiv.org/abs/1801.03717", None),
        ("b/s/Hz", None),
    ],
)
def test_a_record_holds_no_folder(value, kept):
    assert record.without_folders({"p": [value]}) == {"p": [kept or value]}
