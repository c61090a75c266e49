"""Which code can change a number. The layout says so, by its folders."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from fdlib import __version__ as __version__
from fdlib.released import MODULES

ROOT = Path(__file__).parents[2]
CORE = ("fdlib", "fdkit.solvers", "fdkit.drops")
"""The packages that compute a sweep's rows. The kernels count by their source."""


def core_modules() -> list[str]:
    """The names of those that are loaded, which includes any file that a user has added."""
    ours = [sys.modules[name] for name in list(sys.modules) if name.startswith(("fdlib", "fdkit"))]
    return sorted({module.__name__ for module in ours if module and _is_core(module)})


def _is_core(module: ModuleType) -> bool:
    parent, _, name = module.__name__.rpartition(".")
    is_added = parent == "fdkit" and not hasattr(module, "__path__") and name not in MODULES
    is_inside = any(f"{module.__name__}.".startswith(f"{package}.") for package in CORE)
    return is_inside or is_added or module.__name__ == "fdkit"


def core_digest() -> str:
    """Of their files, loaded or not, and of fdlib's data."""
    paths = [path for name in CORE for path in ROOT.joinpath(*name.split(".")).rglob("*.py")]
    added = [path for path in (ROOT / "fdkit").glob("*.py") if path.stem not in MODULES]
    return _digest([*paths, *added, *(ROOT / "fdlib/data").glob("*.npz")])


def source_digest(*folders: str, without: tuple[str, ...] = ()) -> str:
    """Of the Python files in these folders."""
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return _digest(p for p in paths if not p.relative_to(ROOT).as_posix().startswith(without))


def _digest(paths: Iterable[Path]) -> str:
    """SHA-256 of their names and contents."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        name = path.relative_to(ROOT).as_posix()
        digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def figure_digest() -> str:
    """Of all the source that can change a number in a figure."""
    return source_digest("fdlib", "fdkit", without=("fdkit/cli", "fdkit/files", "fdkit/plots"))


KERNEL_DIGEST = source_digest("fdkit/kernels")
