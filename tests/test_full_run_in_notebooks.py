"""A notebook is saved with a trial's outputs, so its prose shows the full run that it quotes."""

import re

import nbformat
import pytest

from fdkit.cli.notebooks import bundled_notebooks
from tests.cells import ROOT
from tests.ship import copy_tables, with_current_tables

each_notebook = pytest.mark.parametrize("path", bundled_notebooks(), ids=lambda path: path.stem)


def prose(path):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown"]


@each_notebook
def test_copied_tables_are_the_full_runs(path):
    for text in prose(path):
        assert text == with_current_tables(text), "run `make ship`"


@pytest.mark.parametrize("old_copy", ["", "\n\n| old |\n| --- |\n| 1 |"])
def test_shipping_inserts_or_renews_a_table_and_changes_nothing_else(tmp_path, old_copy):
    before, after = "Before.\n\n<!-- figures/step_sizes.md -->", "\n\nAfter.\n\n| another |"
    cell = nbformat.v4.new_markdown_cell(before + old_copy + after)
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), path := tmp_path / "one.ipynb")
    copy_tables(path)
    _title, table = (ROOT / "figures/step_sizes.md").read_text("utf-8").strip().split("\n\n")
    assert prose(path) == [f"{before}\n\n{table.replace('_', ' ')}{after}"]


@each_notebook
def test_a_notebook_with_a_larger_full_run_opens_by_calling_its_outputs_a_trial(path):
    if nbformat.read(path, 4).metadata.get("fdlib", {}).get("full_scale"):
        assert re.search(r"\btrial\b", prose(path)[0])


@each_notebook
def test_the_full_runs_pictures_are_shown_and_not_only_linked(path):
    text, picture = "\n".join(prose(path)), r"\]\(\.\./(figures/\w+\.png)\)"
    shown = set(re.findall(r"!\[[^\]]*" + picture, text))
    assert set(re.findall(picture, text)) == shown
    assert all((ROOT / name).exists() for name in shown)
