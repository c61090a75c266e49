"""A user's function, named as FILE:FUNCTION."""

import contextlib
import copy
import importlib
import importlib.util
import os
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdlib import checks

_imported_here: dict[str, types.ModuleType] = {}


def split_reference(reference: str) -> tuple[Path, str]:
    """The file, which must exist, and the function's name."""
    file, _, name = reference.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier():
        raise ValueError(f"{reference!r} must name a function as FILE.py:FUNCTION.")
    if not (path := Path(file).expanduser()).is_file():
        raise ValueError(f"There is no file {file} for {reference!r}.")
    return path.resolve(), name


def load_function(reference: str) -> Callable[..., Any]:
    """Run the file as it now reads, with its folder on the path, and return the function."""
    path, name = split_reference(reference)
    functions = {key: value for key, value in vars(load_file(path)).items() if callable(value)}
    return functions[checks.choice(f"function of {path.name},", name, functions)]


def load_file(path: Path) -> types.ModuleType:
    """The module that the file now gives."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = _empty_module(path)
    sys.modules[title := module.__name__] = module
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        _imported_here.pop(title, None)
        raise ValueError(f"{path.name} fails: {type(error).__name__}: {error}") from error
    finally:
        if title not in _imported_here:
            del sys.modules[title]
    return module


def _empty_module(path: Path) -> types.ModuleType:
    """One that workers can import by the file's name; a private one if that name is taken.

    A module that the user has imported is never touched. Its copy travels like a notebook's code.
    """
    importlib.invalidate_caches()
    taken, spec = sys.modules.get(path.stem), None
    if "." not in path.stem and taken in (None, _imported_here.get(path.stem)):
        spec = importlib.util.find_spec(path.stem)
    if not (spec and spec.origin and Path(spec.origin).resolve() == path):
        module = types.ModuleType(f"{path.stem} (a file)")
        module.__file__ = str(path)
        return module
    with contextlib.suppress(OSError):  # Python takes an edit within the same second for none
        os.unlink(str(spec.cached))
    module = importlib.util.module_from_spec(copy.copy(spec))
    if taken:  # the user may have imported it since
        vars(taken).clear()
        vars(taken).update(vars(module))
    _imported_here[path.stem] = taken or module
    return taken or module
