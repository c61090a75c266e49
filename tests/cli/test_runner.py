import json
import re
from pathlib import Path

import pandas as pd
import pytest

import fdlib
from fdlib.cli import main, parameters, runner
from fdlib.cli.notebooks import bundled_notebooks


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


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
    table = fdlib.sweep(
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
    monkeypatch.setattr(parameters, "bundled_notebooks", lambda: [first, failing])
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
        ("-p si_levels_db [-100,50]", "sign"),
        ("-p n_antennas 64", "too large"),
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
        Path(passed["out_dir"]).mkdir(exist_ok=True)

    monkeypatch.setattr(runner, "execute", note)
    return lambda text: main(["figures", "--out", str(tmp_path), *text.split()]) or runs


def test_figures_by_number_and_by_name(planned, capsys):
    assert list(planned("--only 3 figure3")) == ["03", "04"]
    assert re.search(
        r"\[2/2\] 04_figure3_cancellation, about \d+ \w+ left", capsys.readouterr().out
    )


def test_a_field_reaches_every_notebook_or_the_run_says_not(planned, capsys):
    runs = planned("-p n_antennas 16 -p kappa_db -90")
    assert runs.keys() == {name[:2] for name in parameters.FULL_SCALE}
    for number, passed in runs.items():
        values = passed | passed["fields"]
        assert values["kappa_db"] == -90
        assert values.get("n_antennas") == (None if number in ("05", "07") else 16)
    assert "05_figure4_antennas sweeps n_antennas" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("number", "name"), [(2, "figure2_cdf"), (3, "figure3_cancellation"), (4, "figure4_antennas")]
)
def test_one_edit_adds_own_methods_to_a_figure(tmp_path, number, name):
    source = bundled_notebooks()[number]
    mine = ", lambda cell: [1] * cell.n_antennas, {'Few': ('split', {'n_rx': 1})}]"
    line = json.dumps('methods = ["exhaustive", "rlx-prox", "split"')[1:-1]
    (edited := tmp_path / source.name).write_text(
        source.read_text("utf-8").replace(line + "]", line + mine), "utf-8"
    )
    with runner.own_kernel("off"):
        runner.execute(edited, {"drops": 2, "n_jobs": 1, "out_dir": str(tmp_path)}, tmp_path)
    for suffix in ("", "_calibrated"):
        assert {"<lambda>", "Few"} < set(pd.read_csv(tmp_path / f"{name}{suffix}.csv").method)


def test_full_scale_sets_only_parameters_that_exist():
    defaults = {path.stem: parameters.defaults_of(path) for path in bundled_notebooks()}
    for name, values in parameters.FULL_SCALE.items():
        assert values.keys() <= defaults[name].keys()


def test_copying_notebooks_keeps_edits_and_links(tmp_path, capsys):
    assert main(["notebooks", str(tmp_path)]) == 0
    for page in [*tmp_path.glob("*.ipynb"), *tmp_path.glob("manual/docs/*.md")]:
        text = page.read_text("utf-8")
        assert "make figures" not in text or page.suffix == ".md"
        for link in re.findall(r"\]\(([\w./]+\.\w+)(?:#[\w-]+)?\)", text):
            assert (page.parent / link).exists(), (page.name, link)
    assert "jupyter lab" in capsys.readouterr().out
    edited, deleted, *_ = sorted(tmp_path.iterdir())
    edited.write_text("mine")
    deleted.unlink()
    assert main(["notebooks", str(tmp_path)]) == 0
    assert edited.read_text() == "mine" and deleted.exists()
