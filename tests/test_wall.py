"""`fdlib` is the paper and stands alone; `fdkit` is built on it."""

import ast
import graphlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fdkit
import fdlib
from tests.cells import ROOT

KIT_LAYERS = """support kernels compiled solvers drops sweeps readings stats controls networks
    files wiring benchmark plots figures pictures explorer cli __init__""".split()  # noqa: SIM905
KITS_NAMES = {*fdkit.__all__, *fdkit.LATER}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_fdlib_imports_only_numpy():
    for path in (ROOT / "fdlib").rglob("*.py"):
        allowed = {"numpy", "fdlib", *sys.stdlib_module_names}
        assert {name.partition(".")[0] for name in imports_of(path)} <= allowed, path


def test_imports_run_one_way():
    for path in [*(ROOT / "fdlib").rglob("*.py"), *(ROOT / "fdkit").rglob("*.py")]:
        own_package, own_part, *_ = path.relative_to(ROOT).with_suffix("").parts
        for package, part, *_ in (f"{name}.".split(".") for name in imports_of(path)):
            assert package != "fdlib" or part not in KITS_NAMES, (path, part)
            if package == own_package == "fdkit":
                assert KIT_LAYERS.index(part) <= KIT_LAYERS.index(own_part), (path, part)


def test_no_import_runs_in_a_circle():
    """Imports inside functions count, and so do those for types alone."""
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in [*(ROOT / "fdlib").rglob("*.py"), *(ROOT / "fdkit").rglob("*.py")]
    }
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports_of(path)}
        for module, path in modules.items()
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises, and names a circle
    assert order.index("fdlib.cell") < order.index("fdkit.solvers.problem") < order.index("fdkit")


ALONE = """
import sys, fdlib, numpy as np
from fdlib import paper
cell = fdlib.Scenario(coupling=fdlib.arrays.dipoles(fdlib.arrays.line(4))).draw(0)
found = paper.rlx_prox(cell, n_starts=2, trace=True)
assert paper.exhaustive(cell).sum_mse <= found.sum_mse
assert list(found.trace) == ["start", "iteration", "sum_mse", "step", "x0", "x1", "x2", "x3"]
assert len(found.trace["step"]) == found.iterations + 2
assert "cost" in fdlib.costs.rlx_prox(cell, objective="rate", n_starts=1, trace=True).trace
print(hasattr(fdlib, "sweep"), "pandas" in sys.modules)
"""


def test_fdlib_runs_when_copied_alone(tmp_path):
    shutil.copytree(ROOT / "fdlib", tmp_path / "fdlib")
    for folder in Path(np.__file__).parents[1].glob("numpy*"):  # with the libraries beside it
        (tmp_path / folder.name).symlink_to(folder)
    command = [sys.executable, "-E", "-S", "-c", ALONE]  # no PYTHONPATH, and nothing installed
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == "False False\n"


def test_the_kits_names_are_fdlibs_too():
    for name in KITS_NAMES:
        assert getattr(fdlib, name) is getattr(fdkit, name)
    with pytest.raises(AttributeError, match="'fdlib' has no attribute 'swep'"):
        _ = fdlib.swep
