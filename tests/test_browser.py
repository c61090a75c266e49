"""The notebooks in real JupyterLab. FDLIB_SCREENSHOT=docs/explorer.png saves a picture."""

import os
import shlex
import shutil
import subprocess
import sys
import time

import pytest

import fdkit
import fdlib
from tests.cells import ROOT
from tests.lab import explorer_page, lab_page, output_of, run_in_a_terminal

pytestmark = pytest.mark.browser


def test_the_controls_are_on_screen_and_change_the_numbers(tmp_path):
    from playwright.sync_api import expect

    with explorer_page(tmp_path) as page:

        def shows(result):
            text = page.get_by_text(f"sum SE {result.sum_se:.2f} b/s/Hz")
            expect(text).to_be_visible(timeout=120_000)

        shows(fdkit.solve(fdlib.Scenario().draw(0)))
        if path := os.environ.get("FDLIB_SCREENSHOT"):
            page.get_by_role("button", name="No", exact=True).click()  # to Jupyter's news
            page.wait_for_timeout(1000)
            page.screenshot(path=path)
        for part in (page.locator(".widget-slider").first, page.locator(".widget-html svg")):
            expect(part).to_be_in_viewport(ratio=0.9)
        expect(page.get_by_text("the plain core stands in")).to_have_count(0, timeout=120_000)

        expect(page.get_by_text("The Objective menu is off")).to_be_visible()
        ceiling = page.locator(".widget-dropdown", has_text="Ceiling").locator("select")
        for label, most in ("4", 4), ("none", None):
            ceiling.select_option(label=label)
            shows(fdkit.solve(fdlib.Scenario(max_se=most).draw(0)))
            expect(ceiling).to_have_value(label)

        slider = page.locator(".widget-slider", has_text="SI level")
        slider.locator(".noUi-handle").press("ArrowRight")
        solution = fdkit.solve(fdlib.Scenario(si_db=-95).draw(0))
        shows(solution)

        page.get_by_role("button", name=f"0 {'Rx' if solution.x[0] else 'Tx'}").click()
        shows(fdlib.evaluate(solution.cell, [1 - solution.x[0], *solution.x[1:]]))

        # At 64 antennas its notice of being too slow also takes room from the picture.
        method = page.locator(".widget-dropdown", has_text="Method").locator("select")
        method.select_option(label="exhaustive")
        size = page.locator(".widget-slider", has_text="Antennas").locator(".widget-readout")
        buttons = page.locator(".widget-toggle-button")
        for n_antennas in 13, 64:
            size.fill(str(n_antennas))
            size.press("Enter")
            cell = fdlib.Scenario(si_db=-95, n_antennas=n_antennas).draw(0)
            shows(solution := fdkit.solve(cell, "search" if n_antennas > 16 else "exhaustive"))
            expect(buttons).to_have_count(n_antennas)
            for part in page.locator(".widget-html svg"), buttons.last:
                expect(part).to_be_in_viewport(ratio=0.999)
            assert buttons.evaluate_all("all => all.every(b => b.scrollWidth <= b.clientWidth)")
        buttons.get_by_text("63").click()
        shows(fdlib.evaluate(cell, [*solution.x[:-1], 1 - solution.x[-1]]))


@pytest.mark.parametrize("way", ["make lab", "fdlib notebooks"])
def test_lab_opens_notebook_1_and_its_links_are_alive(tmp_path, way):
    from playwright.sync_api import expect

    folder = tmp_path / "my kit"
    folder.mkdir()
    if way == "make lab":
        shutil.copy(ROOT / "Makefile", folder)
        (folder / ".venv").symlink_to(sys.prefix)
        for name in ("notebooks", "docs", "figures"):
            shutil.copytree(ROOT / name, folder / name)
        command = ["make", "-n", "-o", "setup", "--no-print-directory", "-C", ROOT, "lab"]
    else:
        command = [sys.executable, "-m", "fdlib", "notebooks", "copies"]
    said = subprocess.check_output(command, cwd=folder, text=True)
    arguments = shlex.split(said.rpartition("jupyter lab ")[2])

    with lab_page(folder, *arguments) as page:

        def follow(link, heading):
            page.locator(".jp-MainAreaWidget:visible").get_by_role("link", name=link).first.click()
            expect(page.get_by_role("heading", name=heading).first).to_be_visible(timeout=60_000)

        def shows_a_picture(name):
            picture = page.get_by_alt_text(name).first
            picture.scroll_into_view_if_needed()
            page.wait_for_function("image => image.naturalWidth > 0", arg=picture.element_handle())

        expect(page.get_by_role("heading", name="1. Start here")).to_be_visible()
        if way == "make lab":
            check_a_typo_gets_a_short_error(page)
        follow("the gallery", "Gallery")
        shows_a_picture("CDF of the sum rate")
        follow("Notebook 2", "2. Inside RLX-PROX")
        follow("misprints in the paper", "Misprints in the paper")
        heading = page.get_by_role("heading", name="Misprints in the paper").first
        expect(heading).to_be_in_viewport(timeout=20_000)  # it is far down the page
        if way == "make lab":
            run_in_a_terminal(page, "make help && .venv/bin/fdlib new my_study")
            deadline = time.monotonic() + 60
            while not (folder / "my_study.ipynb").exists():
                assert time.monotonic() < deadline, "The manual's commands failed in the terminal"
                page.wait_for_timeout(200)


def check_a_typo_gets_a_short_error(page):
    for call in (
        "fdkit.solve(fdlib.Scenario().draw(0), 'search', objective=cost)",
        "fdkit.sweep(fdlib.Scenario(), methods=['search'], drops=4, n_jobs=2, objective=cost)",
    ):
        said = output_of(page, f"import fdkit, fdlib\ncost = lambda s: -s.sum_rate\n{call}")
        assert "----> 2 cost = lambda" in said and "Did you mean 'sum_se'?" in said
        assert len(said.splitlines()) < 25
