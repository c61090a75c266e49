"""A user's function, named as FILE:FUNCTION."""

import importlib
import importlib.util
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fdlib.support import checks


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
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    # Workers import it by its name. If that is another module's, it travels by value.
    rival = (
        None
        if "." in path.stem
        else sys.modules.get(path.stem) or importlib.util.find_spec(path.stem)
    )
    is_importable = str(path) in (getattr(rival, "__file__", ""), getattr(rival, "origin", ""))
    title = path.stem if is_importable else f"{path.stem} (a file)"
    module = sys.modules[title] = types.ModuleType(title)
    module.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))  # never a stale .pyc
    except Exception as error:
        is_importable = False
        raise ValueError(f"{path.name} fails: {type(error).__name__}: {error}") from error
    finally:
        if not is_importable:
            del sys.modules[title]
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    return functions[checks.choice(f"function of {path.name},", name, functions)]
