"""The README, the notebooks and the gallery agree with each other and with the full run."""

import argparse
import itertools
import json
import re
import shlex

import pandas as pd
import pytest

from fdkit import cli
from fdkit.cli.notebooks import bundled_notebooks, shipped_folder
from tests.cells import ROOT

GALLERY = (ROOT / "figures/README.md").read_text("utf-8")
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "figures/README.md"]


def snippets(page):
    return re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8"))


def cells(name):
    notebook = json.loads((ROOT / "notebooks" / name).read_text("utf-8"))
    return ["".join(cell["source"]) for cell in notebook["cells"]]


def test_number_order_is_reading_order():
    order = re.findall(r"\((\w+\.ipynb)\): .*\?", (ROOT / "notebooks/README.md").read_text("utf-8"))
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


def table_rows(text):
    return re.findall(r"(?m)^\| (?:Figure \d|Method|Controls) \|.*", text)


def test_notebook_6_opens_with_the_full_runs_picture_and_table():
    opening, page = (
        cells("06_claims.ipynb")[0],
        (shipped_folder() / "reproduction.md").read_text("utf-8"),
    )
    assert "](../figures/reproduction.png)" in opening
    assert table_rows(opening) == table_rows(page)
    assert not re.search(r"accept_from|\binf\b", page)


@pytest.mark.parametrize(("column", "name"), [("As written", ""), ("Calibrated", "_calibrated")])
def test_the_one_page_agrees_with_the_claims(column, name):
    page = pd.read_csv(ROOT / "figures/reproduction.csv")
    claims = pd.read_csv(ROOT / f"figures/claims{name}.csv")
    assert list(page.Claim) == list(claims.claim)
    for entry, claim in zip(page[column], claims.itertuples(), strict=True):
        verdict, number = re.match(r"(\w+): (\S+)", entry.replace("−", "-")).groups()
        assert verdict.lower() == claim.verdict
        assert float(number) == pytest.approx(claim.ours, abs=0.051)


def test_every_printed_command_runs_as_printed():
    texts = [page.read_text("utf-8") for page in PAGES]
    texts += [cell for path in bundled_notebooks() for cell in cells(path.name)]
    command = r"(?m)(?:^|`)([^\s`]*?)fdlib (figures|wire|split|notebooks|new) ([^`\n#]+)"
    found = [match for text in texts for match in re.findall(command, text)]
    assert len(found) > 10
    for folder, name, arguments in found:
        assert folder in (".venv/bin/", ".venv\\Scripts\\"), arguments
        parser = argparse.ArgumentParser(exit_on_error=False)
        cli.COMMANDS[name].add_arguments(parser)
        if arguments != "--help":
            parser.parse_args(shlex.split(arguments))


def test_the_recipe_for_ones_own_paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = snippets("figures/README.md")[0]
    exec(code.replace('"figures/', f'"{ROOT.as_posix()}/figures/'), found := {})
    columns, means = pd.read_csv("figure3.dat", sep=" "), found["means"]
    assert list(columns.split) == list(means["mean"][means.method == "split"])
    assert not found["ax"].get_title() and (tmp_path / "figure3.pdf").exists()
    assert [line.get_label() for line in found["ax"].lines] == ["RLX-PROX", "SPLIT"]
    assert "RLX-PROX" in (tmp_path / "scores.tex").read_text("utf-8")


def test_the_readmes_snippets_run(capsys):
    exec("".join(snippets("README.md")), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert (
        printed.count("Solution") == printed.count("cost -") == 2
        and "mine is worse than" in printed
    )
    assert not re.search(r"(receiving|transmitting).* none", printed)  # each example splits
    papers, ours = map(float, re.findall(r"cost (-[\d.]+)", printed))
    assert ours < -5 < papers


def test_the_manuals_cost_runs():
    exec("".join(snippets("docs/costs.md")), found := {})
    assert list(found["links"].rate) == list(-found["links"].cost)
    assert min(found["kept"].user_se) >= 1
    assert found["cost"](found["best"]) < found["cost"](found["fdkit"].solve(found["cell"]))
    assert set(found["best"].x) == {0, 1}


def is_checked(cell):
    """Whether nbval compares a number that this cell prints, or the cell asserts something."""
    texts = [
        out.get("text") or out.get("data", {}).get("text/plain", "") for out in cell["outputs"]
    ]
    printed = re.sub(r"<Figure.*?>", "", "".join(map("".join, texts)))
    is_compared = "nbval-ignore-output" not in cell["metadata"].get("tags", ())
    return (is_compared and bool(re.search(r"\d", printed))) or "assert " in "".join(cell["source"])


@pytest.mark.parametrize("path", bundled_notebooks(), ids=lambda path: path.stem)
def test_every_section_that_shows_a_result_checks_a_number(path):
    sections = {(title := "the opening"): []}
    for cell in json.loads(path.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "markdown":
            title = [title, *re.findall(r"(?m)^## (.*)", "".join(cell["source"]))][-1]
        elif cell["outputs"] or "assert " in "".join(cell["source"]):
            sections.setdefault(title, []).append(is_checked(cell))
    no_results = {"The paths of the signals"} | (
        {"the opening"} if "explorer" in path.stem else set()
    )
    assert {title for title, checks in sections.items() if checks and not any(checks)} <= no_results


def test_the_manuals_networks_run():
    exec("".join(snippets("docs/networks.md")), found := {})
    assert found["rates"].shape == (7, 8) and found["files"].is_finished.any()
    rates = found["rates_by_spread"].groupby("method").rate.mean()
    assert rates["exhaustive"] > rates["best_count"] > 0


def test_links_to_sections_have_their_headings_letter_case():
    """JupyterLab finds a section in no other way."""
    links = 0
    for page in (*PAGES, *bundled_notebooks()):
        for file, anchor in re.findall(r"\]\(([\w./]*)#([\w-]+)\)", page.read_text("utf-8")):
            text = (page.parent / file if file else page).read_text("utf-8")
            headings = re.findall(r"(?m)^#+ (.*)", text)
            assert anchor in [heading.replace(" ", "-") for heading in headings], (
                page.name,
                anchor,
            )
            links += 1
    assert links > 20


def test_the_workflow_names_current_actions_and_existing_tests():
    workflow = (ROOT / ".github/workflows/ci.yml").read_text("utf-8")
    assert min(map(int, re.findall(r"actions/[\w-]+@v(\d+)", workflow))) >= 6
    assert all((ROOT / path).exists() for path in re.findall(r"tests/\S+", workflow))
