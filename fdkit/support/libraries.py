"""Whether a package is an installed library or the user's own, and which version it is."""

import functools
import hashlib
import os
import re
import site
import sys
import sysconfig
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

_FOR_PACKAGES = ("site-packages", "dist-packages")
_LIBRARY_FOLDERS = [
    Path(sysconfig.get_path("stdlib")),
    Path(sys.base_exec_prefix, "DLLs"),  # the compiled part of the standard library on Windows
    # On Windows that list also has the environment's own folder, where a user may keep anything.
    *(Path(folder) for folder in site.getsitepackages() if folder.endswith(_FOR_PACKAGES)),
]


def installed_version(name: str) -> str | None:
    """None for a package of the user's own."""
    package = None if name == "__main__" else sys.modules.get(name)
    places = [getattr(package, "__file__", None), *getattr(package, "__path__", ())]
    place = next(filter(None, places), None)
    if place is None:
        return "" if name in sys.stdlib_module_names else None
    if not _is_library(Path(place)):
        return None
    if name in sys.stdlib_module_names or hasattr(package, "__version__"):
        return str(getattr(package, "__version__", ""))
    return _digest_of_files(package)


def is_kit(module: str) -> bool:
    """Whether it is part of fdlib or fdkit."""
    return module.partition(".")[0] in ("fdlib", "fdkit")


def is_own(module: str) -> bool:
    """Whether it is the user's: neither the kit's, nor an installed library's."""
    return not is_kit(module) and installed_version(module.partition(".")[0]) is None


def own_file(name: str) -> str | None:
    """The file of a module of the user's own, loaded or not. Nothing is imported."""
    package, _, _ = name.rpartition(".")
    if name in sys.modules:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    elif package and not hasattr(sys.modules.get(package), "__path__"):
        return None
    else:
        spec = PathFinder.find_spec(name, sys.modules[package].__path__ if package else None)
        file = spec and spec.origin
    if not file or is_kit(name) or not os.path.isfile(file):
        return None
    top = getattr(sys.modules.get(name.partition(".")[0]), "__file__", None) or file
    return None if _is_library(Path(top)) else os.path.abspath(file)


def own_files() -> dict[str, str]:
    """The file of each loaded module that is the user's own, by its name."""
    return {name: file for name in list(sys.modules) if (file := own_file(name))}


def _is_library(place: Path) -> bool:
    return any(map(place.is_relative_to, _LIBRARY_FOLDERS)) or _is_installed(place)


@functools.cache
def _is_installed(place: Path) -> bool:
    """Whether an installer put it there. An editable install leaves the files where they are."""
    top = place.parent if place.stem == "__init__" else place
    entry = re.compile(rf"(?m)^{re.escape(top.name)}[/,]".encode())
    records = top.parent.glob("*.dist-info/RECORD")
    return top.parent.name.endswith(_FOR_PACKAGES) or any(
        entry.search(record.read_bytes()) for record in records
    )


@functools.cache
def _digest_of_files(package: Any) -> str:
    """Of a package's Python source, and of the size and age of its other files."""
    folders = [Path(folder) for folder in getattr(package, "__path__", ())]
    files = [p for folder in folders for p in folder.rglob("*")] or [Path(str(package.__file__))]
    digest = hashlib.sha256()
    for path in sorted(p for p in files if p.is_file() and p.suffix != ".pyc"):
        stamp = f"{path.name} {path.stat().st_size} {path.stat().st_mtime_ns}".encode()
        digest.update(path.read_bytes() if path.suffix == ".py" else stamp)
    return digest.hexdigest()
