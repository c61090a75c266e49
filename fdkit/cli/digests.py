"""The SHA-256 of the user's code that a notebook runs, for the record."""

import hashlib
import time
from pathlib import Path
from typing import Any

from fdkit.cli.source import Notebook


class Digests:
    """Made before the run, from the user's `notebook` if it is theirs, and its parameters."""

    def __init__(self, notebook: Notebook | None, values: dict[str, Any]) -> None:
        self._notebook, self._started = notebook, time.time()
        self._folder = (notebook.path.parent if notebook else Path()).resolve()
        self._named = _files_named(list(values.values()))
        beside = self._folder.glob("*.py") if notebook else ()
        files = (path.resolve() for path in (*beside, *self._named) if path.is_file())
        self._before = {path: _digest(path.read_bytes()) for path in files}

    def of_what_ran(self, modules: dict[str, str]) -> dict[str, str]:
        """By name: the notebook, the Python files beside it or named in it, and these `modules`.

        Refuses if one that ran has changed meanwhile, since the results may mix two versions.
        """
        names = {path: self._name(path, path.stem) for path in self._before}
        loaded = {Path(file).resolve(): module for module, file in modules.items()}
        names |= {path: self._name(path, module) for path, module in loaded.items()}
        for path in (*loaded, *self._named):
            if self._has_changed(path):
                raise ValueError(
                    f"{path} changed while the notebook ran, so no record could say which code "
                    "made the results. Run it again."
                )
        found = {
            name: self._before.get(path) or _digest(path.read_bytes())
            for path, name in names.items()
        }
        if self._notebook:
            found[self._notebook.path.name] = _digest(self._notebook.content)
        return dict(sorted(found.items()))

    def _has_changed(self, path: Path) -> bool:
        if path in self._before:
            return not path.is_file() or _digest(path.read_bytes()) != self._before[path]
        is_written_by_the_notebook = self._notebook and path.parent == self._folder
        return not is_written_by_the_notebook and path.stat().st_mtime > self._started

    def _name(self, path: Path, module: str) -> str:
        """From the notebook's folder on, or else as its module is named."""
        if self._folder in path.parents:
            return path.relative_to(self._folder).as_posix()
        return "/".join(path.parts[-(module.count(".") + 1 + (path.stem == "__init__")) :])


def _files_named(value: Any) -> list[Path]:
    """The FILE of each "FILE.py:FUNCTION" in a value."""
    if isinstance(value, list | tuple):
        return [file for item in value for file in _files_named(item)]
    file = Path(value.rpartition(":")[0] if isinstance(value, str) else "")
    return [file.resolve()] if file.suffix == ".py" and file.is_file() else []


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
