"""Which code can change a number. The layout says so, by its folders."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from fdlib import __version__ as __version__
from fdlib.released import MODULES

ROOT = Path(__file__).parents[2]
CORE = ("fdlib", "fdkit.solvers", "fdkit.drops", "fdkit.networks")
"""The packages that compute a sweep's rows. The kernels count by their source."""
_OUR_PARTS = (*MODULES, "compiled")


def core_modules() -> list[str]:
    """The names of those that are loaded, which includes any file that a user has added."""
    ours = [sys.modules[name] for name in list(sys.modules) if name.startswith(("fdlib", "fdkit"))]
    return sorted({module.__name__ for module in ours if module and is_core(module.__name__)})


def is_core(module: str) -> bool:
    """Whether it is in one of those packages, or is a file that a user has added to `fdkit`."""
    is_added = module.count(".") <= 1 and module.partition(".")[2] not in _OUR_PARTS
    is_inside = any(f"{module}.".startswith(f"{package}.") for package in CORE)
    return is_inside or (is_added and module.partition(".")[0] == "fdkit")


def core_digest() -> str:
    """Of their files, loaded or not, and of fdlib's data."""
    paths = [path for name in CORE for path in ROOT.joinpath(*name.split(".")).rglob("*.py")]
    added = [path for path in (ROOT / "fdkit").glob("*.py") if is_core(f"fdkit.{path.stem}")]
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
