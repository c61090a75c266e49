"""`make site`: gather the README, the notebooks, the manual and the figures, and run Sphinx.

The README's tables give the order of the pages. A warning, such as a dead link, fails the build.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

ROOT = Path(__file__).parents[2]
PAPER = "fdlib.paper fdlib.arrays"
KIT = "rivals benchmark readings stats figures pictures explorer"
ONLY = {  # their other names are listed under fdkit
    "fdlib": "Scenario, Cell, evaluate, Metrics, Solution, measured_cell",
    "fdkit.benchmark": "SUITES, suite, to_latex",
}
METHODS = "split rlx_prox exhaustive search joint half_duplex"


def contents(readme: str) -> str:
    """Sphinx's table of contents."""
    parts = {
        part: re.findall(r"\((notebooks/\w+)\.ipynb\)", links)
        for part, links in re.findall(r"(?m)^\| \*\*(\w+)\*\* \|(.*)", readme)
    }
    parts["Manual"] = [*re.findall(r"(?m)^\| \[[\w ]+\]\((docs/\w+)\.md\)", readme), "reference"]
    tables = sorted(f"figures/{path.stem}" for path in (ROOT / "figures").glob("[a-z]*.md"))
    parts["Figures"] = ["figures/README", *tables]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n" + "\n".join(pages) + "\n```\n"
        for part, pages in parts.items()
    )


def reference() -> str:
    """Every public name's docstring, and each command's help."""

    def section(title: str, body: str) -> str:
        return f"{title}\n{'-' * len(title)}\n\n{body}\n\n"

    def members(module: str) -> str:
        return f".. automodule:: {module}\n   :members: {ONLY.get(module, '')}\n"

    page = "Reference\n=========\n\n" + section("fdlib", members("fdlib"))
    page += "".join(section(name, members(name)) for name in PAPER.split())
    page += section("fdkit", members("fdkit"))
    methods = [f".. autofunction:: fdkit.solvers.{name}.{name}\n" for name in METHODS.split()]
    page += section("The methods of solve, and their options", "\n".join(methods))
    for name in KIT.split():
        path = "fdkit.solvers.rivals" if name == "rivals" else f"fdkit.{name}"
        page += section(f"fdkit.{name}", members(path))
    for command in ("figures", "notebooks", "split", "wire"):
        text = subprocess.check_output([sys.executable, "-m", "fdlib", command, "-h"], text=True)
        page += section(
            f"fdlib {command}", ".. code-block:: text\n\n" + re.sub("(?m)^", "   ", text)
        )
    return page


def explorer_page(notebook: Path) -> str:
    """A static page cannot run the explorer, so it shows a picture of it."""
    first, *_, last = (
        "".join(c["source"]) for c in json.loads(notebook.read_text("utf-8"))["cells"]
    )
    text = re.sub(r"^\*\*(.*?)\.\*\* ", r"# \1\n\nIn JupyterLab: ", first)
    return f"{text}\n\n![The explorer in JupyterLab](../docs/explorer.png)\n\n{last}\n"


def build(out: Path) -> int:
    """Sphinx's status: 0 if there was no warning."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        for name in ("notebooks", "docs", "figures"):
            shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("site", ".*"))
        shutil.copy(ROOT / "LICENSE", source)
        readme = (ROOT / "README.md").read_text("utf-8")
        (source / "index.md").write_text(readme + contents(readme), "utf-8")
        (source / "reference.rst").write_text(reference(), "utf-8")
        explorer = source / "notebooks/08_explorer.ipynb"
        page = json.loads(explorer.read_text("utf-8"))
        cell = {"cell_type": "markdown", "id": "page", "metadata": {}}
        page["cells"] = [cell | {"source": explorer_page(explorer)}]
        explorer.write_text(json.dumps(page), "utf-8")

        options = ["-q", "-W", "-c", str(Path(__file__).parent), "-d", str(source / ".doctrees")]
        if status := build_main([*options, folder, str(source / ".html/site")]):
            return status
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(source / ".html/site", out)
    return 0


if __name__ == "__main__":
    sys.exit(build(ROOT / "build/site"))
