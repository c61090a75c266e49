"""The explorer's notebook, run in real JupyterLab in headless Chromium."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import time

from tests.cells import ROOT


@contextlib.contextmanager
def _server(tmp_path):
    shutil.copy(ROOT / "notebooks/08_explorer.ipynb", tmp_path)
    token, runtime = secrets.token_hex(), tmp_path / ".runtime"
    env = os.environ | {
        "JUPYTER_PREFER_ENV_PATH": "1",
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_CONFIG_DIR": str(tmp_path / ".config"),
        "JUPYTER_TOKEN": token,
        "PYTHONPATH": str(ROOT),
    }
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.expose_app_in_browser=True",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 90
            while not list(runtime.glob("jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "Lab did not start"
                time.sleep(0.2)
            port = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/08_explorer.ipynb?token={token}"
        finally:
            server.terminate()


def chromium():
    names = "google-chrome", "chromium", "chromium-browser"
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or set CHROMIUM to its path."
    return shutil.which(path)


@contextlib.contextmanager
def explorer_page(folder):
    """A laptop's screen after "Run All Cells"."""
    from playwright.sync_api import sync_playwright

    with _server(folder) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(url)
        page.get_by_text("| Idle").wait_for()
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        page.wait_for_function(
            "[...window.jupyterapp.shell.currentWidget.model.cells]"
            ".findLast(cell => cell.type == 'code').executionState == 'idle'"
            " && document.querySelector('.widget-slider')"
        )
        yield page
        browser.close()
