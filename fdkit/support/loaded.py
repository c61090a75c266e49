"""Whether Python has loaded the latest edit of a module's file."""

import os
import sys
import time
import weakref
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from fdkit.support import libraries, syntax
from fdkit.support.fingerprint import Fingerprint
from fdkit.support.marks import Marks
from fdlib import released

_CLOCK_TICK_S = 0.02  # by which a file's age may lag


class _Loaded:
    """A module's source, and what the module held when that was last seen to be loaded."""

    def __init__(self, module: ModuleType, age: float | None, source: bytes) -> None:
        self.age, self.source = age, source
        self.spec, self._held = module.__spec__, dict(vars(module))
        self._marks = {name: Marks([v], module.__name__) for name, v in self._held.items()}

    def has_become(self, module: ModuleType, source: bytes) -> bool:
        """A reload replaces the spec, and %autoreload replaces the definitions that changed."""
        changed = syntax.changed_names(self.source, source)
        if not changed or module.__spec__ is not self.spec:
            return True
        return any(
            vars(module).get(name) is not self._held.get(name)
            or (name in self._marks and self._marks[name].have_moved())
            for name in changed
        )


_FILES: weakref.WeakKeyDictionary[ModuleType, _Loaded] = weakref.WeakKeyDictionary()


def watch(module: ModuleType) -> None:
    """Take note of the module's source, unless that has been done."""
    if module not in _FILES:
        age, source = _read(module)
        _FILES[module] = _Loaded(module, age, source)
        # fdlib may have been imported long before fdkit, and its files are safe to run again.
        is_newer = age and released.__imported_at__ - _CLOCK_TICK_S < age <= time.time()
        if is_newer and libraries.is_kit(module.__name__) and _has_other_code(module, source):
            _FILES[module] = _Loaded(module, None, b"")


def source_of(module: ModuleType) -> bytes:
    """The source that the module was loaded from. Stops if its file now has other code."""
    watch(module)
    old = _FILES[module]
    try:
        if os.stat(str(module.__file__)).st_mtime == old.age and module.__spec__ is old.spec:
            return old.source
    except OSError:  # a file that is gone has no newer code
        return old.source
    age, source = _read(module)
    if not old.has_become(module, source):
        raise ValueError(
            f"{module.__name__.replace('.', '/')}.py has changed since Python loaded it. "
            "Reload it, restart Python or the notebook's kernel, or use %autoreload 2."
        )
    _FILES[module] = _Loaded(module, age, source)
    return source


def refuse_unloaded(names: Iterable[str]) -> None:
    """Stop if the file of one of these modules was edited, but this process holds its old code."""
    for module in map(sys.modules.get, names):
        if module and str(getattr(module, "__file__", "")).endswith(".py"):
            source_of(module)


def run_afresh(module: ModuleType, source: bytes) -> dict[str, Any]:
    """What the module would hold if this source were imported now."""
    names = {key: vars(module)[key] for key in ("__name__", "__package__", "__file__")}
    exec(compile(source, str(module.__file__), "exec"), names)
    return names


def _read(module: ModuleType) -> tuple[float | None, bytes]:
    path = Path(str(module.__file__))
    try:
        return path.stat().st_mtime, path.read_bytes()
    except OSError:
        return None, b""


def _has_other_code(module: ModuleType, source: bytes) -> bool:
    def digest(namespace: dict[str, Any]) -> str:
        functions = Marks(namespace.values(), module.__name__).functions
        codes = [one.__code__ for one in functions if one.__code__.co_filename == module.__file__]
        return Fingerprint({Fingerprint(code).digest for code in codes}).digest

    try:
        return digest(vars(module)) != digest(run_afresh(module, source))
    except Exception:  # a file in the middle of an edit may raise anything
        return True
