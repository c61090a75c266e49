"""The notebooks in real JupyterLab, in headless Chromium."""

import contextlib
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

from tests.cells import ROOT


@contextlib.contextmanager
def _server(tmp_path, arguments):
    """The address that JupyterLab would open in the user's browser."""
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
        *arguments,
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.DEVNULL) as server:
        try:
            deadline = time.monotonic() + 90
            while not (url := _first_address(runtime, has_file=str(arguments[0])[0] != "-")):
                assert server.poll() is None and time.monotonic() < deadline, "Lab did not start"
                time.sleep(0.2)
            yield url
        finally:
            server.terminate()


def _first_address(runtime, has_file):
    name = "jpserver-file-to-run-*-open.html" if has_file else "jpserver-[0-9]*-open.html"
    text = "".join(path.read_text() for path in runtime.glob(name))
    return "".join(re.findall(r'url=(http://127\.0\.0\.1:[^"]+)"', text))


def chromium():
    names = "google-chrome", "chromium", "chromium-browser"
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or set CHROMIUM to its path."
    return shutil.which(path)


@contextlib.contextmanager
def lab_page(folder, *arguments):
    """A laptop's screen after `jupyter lab ARGUMENTS` in this folder."""
    from playwright.sync_api import sync_playwright

    with _server(folder, arguments) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(120_000)
        page.goto(url)
        page.get_by_text("| Idle").wait_for()
        yield page
        browser.close()


@contextlib.contextmanager
def explorer_page(folder):
    """The explorer's notebook after "Run All Cells"."""
    with lab_page(folder, shutil.copy(ROOT / "notebooks/08_explorer.ipynb", folder)) as page:
        page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        page.wait_for_function(
            "[...window.jupyterapp.shell.currentWidget.model.cells]"
            ".findLast(cell => cell.type == 'code').executionState == 'idle'"
            " && document.querySelector('.widget-slider')"
        )
        yield page


def output_of(page, code):
    """The text under a new cell of the open notebook, once it has run. It must show some."""
    page.wait_for_function(  # a cell that is run before then is dropped
        "window.jupyterapp.shell.currentWidget.sessionContext.kernelDisplayStatus == 'idle'",
        timeout=120_000,
    )
    page.evaluate(
        """async code => {
            await window.jupyterapp.commands.execute('notebook:insert-cell-below');
            const cell = window.jupyterapp.shell.currentWidget.content.activeCell;
            cell.model.sharedModel.setSource(code);
            await window.jupyterapp.commands.execute('notebook:run-cell');
        }""",
        code,
    )
    output = page.locator(".jp-Cell.jp-mod-active:visible .jp-OutputArea", has_text=re.compile("."))
    return output.inner_text(timeout=120_000)


def run_in_a_terminal(page, command):
    """Type it into a terminal from the launcher, which passes on the file browser's folder."""
    page.evaluate("void window.jupyterapp.commands.execute('launcher:create')")
    page.locator(".jp-LauncherCard:visible", has_text="Terminal").click()
    page.locator(".xterm-screen").click()
    page.keyboard.type(f"{command}\n")
