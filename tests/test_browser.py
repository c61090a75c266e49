"""The explorer in real JupyterLab. FDLIB_SCREENSHOT=docs/explorer.png saves a picture."""

import os

import pytest

import fdkit
import fdlib
from tests.lab import explorer_page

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

        slider = page.locator(".widget-slider", has_text="SI level")
        slider.locator(".noUi-handle").press("ArrowRight")
        solution = fdkit.solve(fdlib.Scenario(si_db=-95).draw(0))
        shows(solution)

        page.get_by_role("button", name=f"0 {'Rx' if solution.x[0] else 'Tx'}").click()
        shows(fdlib.evaluate(solution.cell, [1 - solution.x[0], *solution.x[1:]]))
