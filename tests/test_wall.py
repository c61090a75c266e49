"""`fdlib` is the paper and stands alone; `fdkit` is built on it."""

import ast
import shutil
import subprocess
import sys

import pytest

import fdkit
import fdlib
from tests.cells import ROOT

KIT_LAYERS = """support kernels compiled solvers drops sweeps readings stats controls networks
    files wiring benchmark plots figures pictures explorer cli __init__""".split()  # noqa: SIM905


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_fdlib_imports_only_numpy():
    for path in (ROOT / "fdlib").rglob("*.py"):
        allowed = {"numpy", "fdlib", *sys.stdlib_module_names}
        allowed |= {"fdkit"} if path.name == "released.py" else set()
        assert {name.partition(".")[0] for name in imports_of(path)} <= allowed, path


def test_imports_run_one_way():
    old_names = {*fdlib.released.__all__, *fdlib.released.MODULES}
    for path in [*(ROOT / "fdlib").rglob("*.py"), *(ROOT / "fdkit").rglob("*.py")]:
        own_package, own_part, *_ = path.relative_to(ROOT).with_suffix("").parts
        for package, part, *_ in (f"{name}.".split(".") for name in imports_of(path)):
            assert package != "fdlib" or part not in old_names, (path, part)
            if package == own_package == "fdkit":
                assert KIT_LAYERS.index(part) <= KIT_LAYERS.index(own_part), (path, part)


def test_fdlib_runs_when_copied_alone(tmp_path):
    shutil.copytree(ROOT / "fdlib", tmp_path / "fdlib")
    program = f"""
import sys, numpy as np
sys.path[:] = [path for path in sys.path if "site-packages" not in path and path != {str(ROOT)!r}]
import fdlib
from fdlib import paper
cell = fdlib.Scenario(coupling=fdlib.arrays.dipoles(fdlib.arrays.line(4))).draw(0)
assert paper.exhaustive(cell).sum_mse <= paper.rlx_prox(cell, n_starts=2).sum_mse
assert paper.box_qp(np.eye(1), np.full(1, 2.0)) == 1 and "sweep" not in dir(fdlib)
for line in "fdlib.sweep", "from fdlib import solve", "import fdlib.solvers.box_qp":
    try:
        exec(line)
    except ImportError as error:
        print(error)
"""
    said = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert ["pip install" in line for line in said.splitlines()] == [True] * 3


def test_the_kits_names_are_fdlibs_too():
    assert fdkit.__all__ == fdlib.released.__all__
    for name in (*fdkit.__all__, "figures", "stats"):
        assert getattr(fdlib, name) is getattr(fdkit, name) and name in dir(fdlib)
    with pytest.raises(ModuleNotFoundError, match="nothing"):
        __import__("fdlib.solvers.nothing")


def test_mypy_sees_them(tmp_path):
    program = "import fdlib\nreveal_type(fdlib.sweep)\nreveal_type(fdlib.stats.gap)\nfdlib.swep"
    (tmp_path / "old.py").write_text(program)
    command = [sys.executable, "-m", "mypy", str(tmp_path / "old.py")]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert "def (scenario:" in said and "def (first:" in said and said.count("error:") == 1


THREADS = """
import faulthandler, sys, threading, fdlib
faulthandler.dump_traceback_later(60, exit=True)
class Signal:  # the first thread is still inside fdkit's import when the others start
    def find_spec(self, name, *_):
        if name == "fdkit.benchmark":
            inside.set()
inside, done = threading.Event(), []
sys.meta_path.insert(0, Signal())
def run(line):
    exec(line)
    done.append(line)
threads = [threading.Thread(target=run, args=[line]) for line in sys.argv[1:]]
for thread in threads:
    thread.start()
    inside.wait()
for thread in threads:
    thread.join()
print(len(done))
"""
AT_ONCE = [
    "fdlib.solve",
    "fdlib.rivals.greedy",
    "from fdlib.stats import gap",
    "import fdlib.stats; fdlib.stats.gap",
    "from fdlib.solvers.box_qp import solve_box_qp",
]


DURING_THE_IMPORT = """
import faulthandler, sys, threading
faulthandler.dump_traceback_later(60, exit=True)
def pause(frame, *_):  # fdlib is in sys.modules, and this file of it has yet to run
    if frame.f_globals.get("__name__") == sys.argv[1]:
        sys.settrace(None)
        other.start()
        other.join(0.5)
other = threading.Thread(target=lambda: exec(sys.argv[2] + "; print('done')"))
sys.settrace(pause)
import fdlib
other.join()
"""


@pytest.mark.parametrize(
    ("paused", "line"),
    [
        ("fdlib", "from fdlib.stats import gap"),
        ("fdlib", "import fdlib.rivals, fdkit; assert fdlib.rivals is fdkit.rivals"),
        ("fdlib.cell", "from fdlib.stats import gap"),
        ("fdlib.cell", "from fdlib.solvers.box_qp import solve_box_qp"),
    ],
)
def test_a_thread_may_name_an_old_path_while_another_imports_fdlib(paused, line):
    command = [sys.executable, "-c", DURING_THE_IMPORT, paused, line]
    assert subprocess.check_output(command, text=True) == "done\n"


@pytest.mark.parametrize("first", [0, 1, 2])
def test_threads_may_name_old_paths_at_once(first):
    command = [sys.executable, "-c", THREADS, *AT_ONCE[first:], *AT_ONCE[:first]]
    assert subprocess.check_output(command, text=True) == f"{len(AT_ONCE)}\n"
