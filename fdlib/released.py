"""The one file that knows of `fdkit`. It keeps every name and path that `fdlib` ever offered.

`fdlib.sweep` is `fdkit.sweep`, and `fdlib.solvers.box_qp` is the very same module as
`fdkit.solvers.box_qp`. Nothing is imported until it is asked for.

A thread may ask for an old path while another is importing `fdlib`, before this file has run. Only
a real file can answer then, so each path that the manual has ever named has one, as `stats.py`.
"""

import importlib
import importlib.util
import os
import sys
import time
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TYPE_CHECKING, Any

# ruff: noqa: F405
__all__ = ["BoxQPSolution", "Dataset", "FileError", "NotAllowedWarning", "SweepError", "Wiring",
           "benchmark", "dataset", "evaluate_many", "leaderboard", "load_cell", "read_matrix",
           "readings", "rivals", "save_cell", "solve", "solve_box_qp", "sweep", "wire",
           "wiring_gain"]  # fmt: skip
if TYPE_CHECKING:
    from fdkit import *  # noqa: F403
    from fdkit import controls, explorer, figures, pictures, stats

    __all__ += ["controls", "explorer", "figures", "pictures", "stats"]
MODULES = ("benchmark", "cli", "controls", "explorer", "figures", "files", "kernels", "pictures",
           "plots", "readings", "rivals", "solvers", "stats", "support", "sweeps",
           "wiring")  # fmt: skip
"""These have the same path in `fdkit`, with all that is in them, but for the following."""
MOVED = {
    "fdlib.channels.measured": "fdlib.measured",
    "fdkit.rivals": "fdkit.solvers.rivals",
    "fdkit.solvers.accelerator": "fdkit.compiled.accelerator",
    "fdkit.solvers.edits": "fdkit.compiled.edits",
    "fdkit.solvers.engine": "fdkit.compiled.engine",
    "fdkit.solvers.solution": "fdlib.solution",
    "fdkit.support.bytecode": "fdkit.support.fingerprint",
    "fdkit.support.checks": "fdlib.checks",
    "fdkit.support.patches": "fdlib.paper.patches",
    "fdkit.support.progress": "fdkit.support.notices",
    "fdkit.support.summaries": "fdlib.summaries",
    "fdkit.sweeps.loading": "fdkit.support.loading",
    "fdkit.sweeps.methods": "fdkit.drops.methods",
    "fdkit.sweeps.proof": "fdkit.sweeps.held",
    "fdkit.sweeps.sources": "fdkit.drops.sources",
    "fdkit.sweeps.worker": "fdkit.drops.worker",
    "fdkit.wiring.maps": "fdkit.wiring.what_if",
    "fdkit.wiring.workers": "fdkit.sweeps.workers",
}
__imported_at__ = time.time()  # fdkit may come much later, and must tell which files are newer


def find(name: str) -> Any:
    """`fdlib.NAME`, for a name that lives in `fdkit`."""
    if name in MODULES:
        return importlib.import_module(f"fdlib.{name}")
    if name in __all__:
        return getattr(_kit(f"fdlib.{name}"), name)
    raise AttributeError(f"module 'fdlib' has no attribute {name!r}")


def names() -> list[str]:
    """`dir(fdlib)`."""
    in_kit = (*__all__, *MODULES) if importlib.util.find_spec("fdkit") else ()
    return sorted({*vars(sys.modules["fdlib"]), *in_kit})


def trace_table(paths: Any) -> Any:
    """A trace is a pandas table, which is the kit's to make."""
    return _kit("trace=True").solvers.rlx_prox.trace_table(paths)


def forward(name: str) -> None:
    """Turn the module `name`, which is being imported, into its successor in `fdkit`."""
    _kit(name)
    new = name.replace("fdlib", "fdkit", 1)
    module = importlib.import_module(MOVED.get(new, new))
    _standing_for(sys.modules[name], module)
    sys.modules[name] = module


def _standing_for(stand_in: ModuleType, module: ModuleType) -> ModuleType:
    vars(stand_in)["__getattr__"] = lambda name: getattr(module, name)
    return stand_in


def _kit(wanted: str) -> Any:
    importlib.import_module("fdlib")  # waits for a thread that is still importing it
    _folder_of_the_kit(wanted)
    return importlib.import_module("fdkit")


def _folder_of_the_kit(wanted: str) -> str:
    spec = importlib.util.find_spec("fdkit")
    if not (spec and spec.origin):
        raise ModuleNotFoundError(
            f"{wanted} needs the package fdkit, which comes with fdlib. Install the whole kit: run "
            "'pip install .' in a copy of its repository.",
            name="fdkit",
        )
    return os.path.dirname(spec.origin)


class _OldPaths:
    """Python asks this of every import, and it answers for the old paths."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """It must import nothing: Python holds a lock here for which other threads may wait."""
        package, _dot, rest = name.partition(".")
        new = name
        if package == "fdlib" and rest.partition(".")[0] in MODULES:
            new = f"fdkit.{rest}"
        if new not in MOVED:
            if new == name:
                return None
            path = os.path.join(_folder_of_the_kit(name), *rest.split("."))
            if not (os.path.isfile(f"{path}.py") or os.path.isfile(f"{path}/__init__.py")):
                return None
        return ModuleSpec(name, self, loader_state=MOVED.get(new, new))  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """A stand-in, which another thread may get hold of before `exec_module` replaces it."""
        if spec.name.split(".")[1] in MODULES:
            _kit(spec.name)  # first, so that all threads take their locks in the same order
        return _standing_for(ModuleType(spec.name), importlib.import_module(spec.loader_state))

    def exec_module(self, stand_in: ModuleType) -> None:
        spec: Any = stand_in.__spec__
        sys.modules[spec.name] = sys.modules[spec.loader_state]


sys.meta_path.insert(0, _OldPaths())
