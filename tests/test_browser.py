"""The explorer in real JupyterLab. FDLIB_SCREENSHOT=docs/explorer.png saves a picture."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

import fdlib
from tests.cells import ROOT

pytestmark = pytest.mark.browser


@pytest.fixture
def lab_url(tmp_path):
    shutil.copy(ROOT / "notebooks/08_explorer.ipynb", tmp_path)
    token, runtime = secrets.token_hex(), tmp_path / ".runtime"
    env = os.environ | {
        "JUPYTER_PREFER_ENV_PATH": "1",
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_CONFIG_DIR": str(tmp_path / ".config"),
        "JUPYTER_TOKEN": token,
    }
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.expose_app_in_browser=True",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=env) as server:
        try:
            deadline = time.monotonic() + 90
            while not list(runtime.glob("jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "Lab did not start"
                time.sleep(0.2)
            port = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/08_explorer.ipynb?token={token}"
        finally:
            server.terminate()


def test_moving_a_control_changes_the_numbers(lab_url):
    from playwright.sync_api import expect, sync_playwright

    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    chromium = next(filter(None, map(shutil.which, names)), None)
    assert chromium, "Install Chromium, or set CHROMIUM to its path."
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1500, "height": 1500})
        page.set_default_timeout(120_000)

        def shows(result):
            text = page.get_by_text(f"sum SE {result.sum_se:.2f} b/s/Hz")
            expect(text).to_be_visible(timeout=120_000)

        page.goto(lab_url)
        page.get_by_text("| Idle").wait_for()
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        page.get_by_text("| Idle").wait_for()
        page.wait_for_function(
            "[...window.jupyterapp.shell.currentWidget.model.cells].at(-1).executionState == 'idle'"
            " && document.querySelector('.widget-slider')"
        )
        shows(fdlib.solve(fdlib.Scenario().draw(0)))
        if path := os.environ.get("FDLIB_SCREENSHOT"):
            page.locator(".widget-vbox").first.screenshot(path=path)

        slider = page.locator(".widget-slider", has_text="SI level")
        slider.locator(".noUi-handle").press("ArrowRight")
        solution = fdlib.solve(fdlib.Scenario(si_db=-95).draw(0))
        shows(solution)

        page.get_by_role("button", name=f"0 {'Rx' if solution.x[0] else 'Tx'}").click()
        shows(fdlib.evaluate(solution.cell, [1 - solution.x[0], *solution.x[1:]]))
        browser.close()
