"""The README, the notebooks and the gallery agree with each other and with the full run."""

import itertools
import json
import re

import pandas as pd

from fdkit.cli.notebooks import bundled_notebooks
from tests.cells import ROOT

GALLERY = (ROOT / "figures/README.md").read_text("utf-8")


def cells(name):
    notebook = json.loads((ROOT / "notebooks" / name).read_text("utf-8"))
    return ["".join(cell["source"]) for cell in notebook["cells"]]


def test_number_order_is_reading_order():
    rows = re.findall(r"(?m)^\| \*\*[\w ]+\*\* \|.*", (ROOT / "README.md").read_text("utf-8"))
    order = re.findall(r"notebooks/(\w+\.ipynb)", " ".join(rows))
    assert order == [path.name for path in bundled_notebooks()]
    for name, following in itertools.pairwise(order):
        assert re.match(rf"\*\*Next:\*\* \[.*\]\({following}\)", cells(name)[-1]), name


def test_the_figures_notebooks_show_the_full_runs_pictures():
    for number, path in enumerate(bundled_notebooks()[2:5], start=2):
        shown = re.findall(r"!\[.*?\]\(\.\./figures/(\w+\.png)\)", " ".join(cells(path.name)))
        assert set(shown) == {png.name for png in ROOT.glob(f"figures/figure{number}_*.png")}


def test_the_gallery_has_every_figure_and_each_table_a_title():
    for path in [*(ROOT / "figures").glob("*.png"), *(ROOT / "figures").glob("[a-z]*.md")]:
        assert f"]({path.name})" in GALLERY
        assert path.suffix == ".png" or path.read_text("utf-8").startswith("# ")


def test_notebook_6_leads_with_the_full_runs_verdicts():
    tables = [pd.read_csv(ROOT / f"figures/claims{suffix}.csv") for suffix in ("", "_calibrated")]
    for source in tables[0].source.unique():
        counts = (
            " / ".join(
                str(sum(table.verdict[table.source == source] == verdict))
                for verdict in ("holds", "differs", "inconclusive")
            )
            for table in tables
        )
        assert f"| {source} | {' | '.join(counts)} |" in cells("06_claims.ipynb")[0]


def test_the_recipe_for_ones_own_paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = re.search(r"(?s)```python\n(.*?)```", GALLERY)[1]
    exec(code.replace('"figures/', f'"{ROOT.as_posix()}/figures/'), found := {})
    columns, means = pd.read_csv("figure3.dat", sep=" "), found["means"]
    assert list(columns.split) == list(means["mean"][means.method == "split"])
    assert not found["ax"].get_title() and (tmp_path / "figure3.pdf").exists()
