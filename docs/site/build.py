"""`make site`: gather the README, the notebooks, the manual and the figures, and run Sphinx.

The README and the list of the notebooks give the order of the pages. A warning, such as a dead
link, fails the build.
"""

import json
import pkgutil
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from sphinx.cmd.build import build_main

from fdkit.cli import COMMANDS

ROOT = Path(__file__).parents[2]
REFERENCE = {  # in the order in which a reader needs them
    "Cells and their scores": "fdlib: Scenario Cell evaluate Metrics Solution",
    "The paper's algorithm": """fdlib.paper: rlx_prox descend Step exhaustive receivers
        Receivers relaxed_qp quadratic_terms biquadratic biquadratic_gradient box_qp faces
        face_minimiser kkt_residual round_threshold round_nearest""",
    "Measured channels": "fdlib: measured_cell",
    "Arrays": "fdlib.arrays",
    "Solving and sweeping": """fdkit: solve evaluate_many sweep map_drops SweepError
        NotAllowedWarning""",
    "The methods of solve, and their options": """fdkit.solvers: split.split rlx_prox.rlx_prox
        exhaustive.exhaustive search.search joint.joint half_duplex.half_duplex""",
    "A cost of your own": "fdlib: vectorized NoAllowedSplitError",
    "RLX-PROX for any cost": "fdlib.costs: rlx_prox design Batch",
    "Simple rivals": "fdkit.solvers.rivals",
    "Scoring a new method": """fdkit: leaderboard dataset Dataset benchmark.suite
        benchmark.verdicts benchmark.to_latex""",
    "Files": "fdkit: read_matrix save_cell load_cell FileError",
    "Wiring a real array": "fdkit: wire Wiring wiring_gain",
    "Neighbouring cells": """fdkit.networks: neighbours.draw neighbours.Network
        neighbours.StationLaw turns.take_turns turns.BackOff""",
    "Access points": "fdkit.networks.access_points",
    "Users with several antennas": """fdkit.networks: user_antennas.draw user_antennas.Channels
        user_weights.alternate user_weights.with_streams""",
    "Traffic": """fdkit.networks: traffic.Traffic traffic.simulate traffic.share_within_reach
        slots.Scheme slots.Designs schedulers.Fair schedulers.Shortest schedulers.Index""",
    "A band": """fdkit.networks: bands.Band bands.draw bands.correlation bands.sub_bands_for
        switching.wired_split switching.held_split switching.compare""",
    "Antennas that rest": "fdkit.networks.resting",
    "The two readings": "fdkit.readings",
    "Statistics": "fdkit.stats",
    "Controls": "fdkit.controls",
    "Figures": "fdkit.figures",
    "Pictures of one cell": "fdkit.pictures",
    "The explorer": "fdkit.explorer",
    "The compiled box QP": "fdkit: solve_box_qp BoxQPSolution",
}


def contents(readme: str, notebooks: str) -> str:
    """Sphinx's table of contents, from the README and the list of the notebooks."""
    parts = {"Start": ["docs/findings", "notebooks/README"]}
    for part, links in re.findall(r"(?m)^## (.*)\n\n((?:- .*\n)+)", notebooks):
        parts[part] = [f"notebooks/{name}" for name in re.findall(r"\((\w+)\.ipynb\)", links)]
    pages = re.findall(r"\((docs/\w+)\.md\)", readme.partition("The manual has pages")[2])
    parts["Manual"] = [*pages, "reference", "CHANGELOG"]
    parts["Figures"] = ["figures/README"]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n" + "\n".join(pages) + "\n```\n"
        for part, pages in parts.items()
    )


def reference() -> str:
    """Every public name's docstring, and each command's help."""

    def section(title: str, body: str) -> str:
        return f"{title}\n{'-' * len(title)}\n\n{body}\n\n"

    def entries(listed: str) -> str:
        module, _, names = listed.partition(":")
        if not names:
            return f".. automodule:: {module}\n   :members:\n"
        return "\n".join(_entry(f"{module}.{name}") for name in names.split())

    page = "Reference\n=========\n\n"
    page += "".join(section(title, entries(listed)) for title, listed in REFERENCE.items())
    for command in COMMANDS:
        text = subprocess.check_output([sys.executable, "-m", "fdlib", command, "-h"], text=True)
        page += section(
            f"fdlib {command}", ".. code-block:: text\n\n" + re.sub("(?m)^", "   ", text)
        )
    return page


def _entry(name: str) -> str:
    if isinstance(pkgutil.resolve_name(name), type):
        return f".. autoclass:: {name}\n   :members:\n"
    return f".. autofunction:: {name}\n"


def explorer_page(notebook: Path) -> str:
    """A static page cannot run the explorer, so it shows a picture of it."""
    first, *_, tips, last = (
        "".join(c["source"]) for c in json.loads(notebook.read_text("utf-8"))["cells"]
    )
    text = re.sub(r"^\*\*(.*?)\.\*\* ", r"# \1\n\nIn JupyterLab: ", first)
    return f"{text}\n\n![The explorer in JupyterLab](../docs/explorer.png)\n\n{tips}\n\n{last}\n"


def build(out: Path) -> int:
    """Sphinx's status: 0 if there was no warning."""
    with tempfile.TemporaryDirectory() as folder:
        source, left_out = Path(folder), shutil.ignore_patterns("site", "shipped", ".*")
        for name in ("notebooks", "docs", "figures"):
            shutil.copytree(ROOT / name, source / name, ignore=left_out)
        for table in source.glob("figures/[a-z]*.md"):  # only the gallery leads to them
            table.write_text(
                "---\norphan: true\nnosearch: true\n---\n" + table.read_text("utf-8"), "utf-8"
            )
        for name in ("LICENSE", "CHANGELOG.md"):
            shutil.copy(ROOT / name, source)
        readme = (ROOT / "README.md").read_text("utf-8")
        listed = (ROOT / "notebooks/README.md").read_text("utf-8")
        (source / "index.md").write_text(readme + contents(readme, listed), "utf-8")
        (source / "reference.rst").write_text(reference(), "utf-8")
        explorer = source / "notebooks/08_explorer.ipynb"
        page = json.loads(explorer.read_text("utf-8"))
        cell = {"cell_type": "markdown", "id": "page", "metadata": {}}
        page["cells"] = [cell | {"source": explorer_page(explorer)}]
        explorer.write_text(json.dumps(page), "utf-8")

        for path in (*source.rglob("*.md"), *source.rglob("*.ipynb")):
            # JupyterLab needs a heading's own letter case in a link, and Sphinx needs lower case.
            text = re.sub(r"#[\w-]+\)", lambda link: link[0].lower(), path.read_text("utf-8"))
            path.write_text(text, "utf-8")

        options = ["-q", "-W", "-c", str(Path(__file__).parent), "-d", str(source / ".doctrees")]
        if status := build_main([*options, folder, str(source / ".html/site")]):
            return status
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(source / ".html/site", out)
    return 0


if __name__ == "__main__":
    sys.exit(build(ROOT / "build/site"))
