"""Which code can change a number. The layout says so, by its folders."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

ROOT = Path(__file__).parents[2]
CORE = ("fdlib", *(f"fdkit.{n}" for n in ("solvers", "drops", "networks", "wiring", "benchmark")))
"""The packages that compute a drop, and read no user's file. They are watched for patches."""


def is_core(module: str) -> bool:
    """Whether it is in one of those packages."""
    return module.startswith(tuple(f"{package}." for package in CORE))


def core_modules() -> list[str]:
    """Those that are loaded, but for the packages' own files, which only pass names on."""
    names = filter(is_core, list(sys.modules))
    return sorted(name for name in names if not hasattr(sys.modules[name], "__path__"))


def kit_digest() -> str:
    """Of all the kit's code and data, as they are on disk."""
    code = (path for package in ("fdlib", "fdkit") for path in (ROOT / package).rglob("*.py"))
    return _digest([*code, *(ROOT / "fdlib/data").glob("*.npz")])


def source_digest(*folders: str, without: tuple[str, ...] = ()) -> str:
    """Of the Python files in these folders."""
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return _digest(p for p in paths if not p.relative_to(ROOT).as_posix().startswith(without))


def _digest(paths: Iterable[Path]) -> str:
    """SHA-256 of their names and contents."""
    digest = hashlib.sha256()
    for name, path in sorted((path.relative_to(ROOT).as_posix(), path) for path in paths):
        digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def figure_digest() -> str:
    """Of all the source that can change a number in a figure."""
    return source_digest("fdlib", "fdkit", without=("fdkit/cli", "fdkit/files", "fdkit/plots"))


KERNEL_DIGEST = source_digest("fdkit/kernels")
