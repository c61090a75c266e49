"""Whether the kit's modules are in memory as their files give them.

An edit that Python has not loaded stops the run. A *patch*, which replaces a definition in memory,
is found by running the file afresh and comparing.
"""

import builtins
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from fdkit.support import libraries
from fdkit.support.fingerprint import Fingerprint, members_of
from fdkit.support.marks import Marks
from fdkit.support.syntax import imported_names, syntax_digest


class Loaded:
    """A module, and the `source` that it was last loaded from."""

    def __init__(self, module: ModuleType) -> None:
        self.module, self.file = module, str(module.__file__)
        self._age, self.source = os.stat(self.file).st_mtime, Path(self.file).read_bytes()
        self._marks = Marks(vars(module))
        self.is_as_first_seen = True

    def has_moved(self) -> bool:
        """Whether it was reloaded or patched since the last look. Stops at an unloaded edit."""
        has_moved = self._marks.have_moved()
        try:
            if (age := os.stat(self.file).st_mtime) != self._age or has_moved:
                source = Path(self.file).read_bytes()
                if not has_moved and syntax_digest(source) != syntax_digest(self.source):
                    raise self.unloaded()
                self._age, self.source = age, source
        except OSError:  # a file that is gone has no newer code
            pass
        if has_moved:
            self._marks = Marks(vars(self.module))
            self.is_as_first_seen = False
        return has_moved

    def check_code(self) -> None:
        """Stop if its functions are not the file's, as after an edit before our first look."""

        def digests(namespace: dict[str, Any]) -> set[str]:
            functions = Marks(namespace).functions
            codes = (function.__code__ for function in functions)
            return {Fingerprint(code).digest for code in codes if code.co_filename == self.file}

        if not digests(vars(self.module)) <= digests(self._afresh()):
            raise self.unloaded()

    def patched_names(self) -> set[str]:
        """A new name counts only if it hides a built-in one."""
        held, fresh = vars(self.module), self._afresh()
        names = (name for name in fresh if not name.startswith("__"))
        patched = {name for name in names if not _are_alike(fresh[name], held.get(name))}
        hiding = (held.keys() - fresh.keys()) & vars(builtins).keys()
        return patched | {name for name in hiding if not name.startswith("_")}

    def unloaded(self) -> ValueError:
        return ValueError(
            f"{self.module.__name__.replace('.', '/')}.py has changed since Python loaded it. "
            "Restart Python or the notebook's kernel, or use %autoreload 2."
        )

    def _afresh(self) -> dict[str, Any]:
        names = {key: vars(self.module)[key] for key in ("__name__", "__package__", "__file__")}
        try:
            exec(compile(self.source, self.file, "exec"), names)
        except Exception as error:  # a file in the middle of an edit may raise anything
            raise self.unloaded() from error
        return names


_loaded: dict[str, Loaded] = {}
_patches: dict[str, set[str]] = {}  # by module, until any module moves


def watch(name: str) -> Loaded:
    """That of a module in `sys.modules`, which is watched from the first call on."""
    if name not in _loaded or _loaded[name].module is not sys.modules[name]:
        _loaded[name] = Loaded(sys.modules[name])
    return _loaded[name]


def patched(names: Iterable[str]) -> list[str]:
    """Those of these modules that hold a patch. Stops at a change that would not arrive."""
    watched = {name: watch(name) for name in names}
    if any([one.has_moved() for one in watched.values()]):  # noqa: C419, each must take note
        _patches.clear()
    for name in watched.keys() - _patches.keys():
        found = watched[name].patched_names()
        if found or not watched[name].is_as_first_seen:
            _refuse_stale_imports(name)
        _patches[name] = found
    return [name for name in watched if _patches[name]]


def _refuse_stale_imports(home: str) -> None:
    """Neither a patch nor a reload renews what another module took by `from home import key`."""
    for name, module in list(sys.modules.items()):
        if not (module and libraries.is_kit(name)) or hasattr(module, "__path__"):
            continue
        held, new = vars(module), vars(sys.modules[home])
        differing = (key for key in held.keys() & new.keys() if held[key] is not new[key])
        for key in (key for key in differing if not key.startswith("__")):
            if _has_imported(module, home, key) and not _run_alike(held[key], new[key], home):
                raise ValueError(
                    f"Your change of {home}.{key} cannot reach {name}, which imported it before. "
                    "Make the change in the file, and restart Python."
                )


def _has_imported(module: ModuleType, home: str, key: str) -> bool:
    """A function or class knows its home, but of a constant only the import line tells."""
    if getattr(vars(module)[key], "__module__", None) == home:
        return True
    return f"{home}.{key}" in imported_names(Path(str(module.__file__)).read_bytes())


def _run_alike(one: Any, other: Any, home: str) -> bool:
    """A fingerprint counts the kit's functions by their names, which a reload keeps."""

    def codes(value: Any) -> set[str]:
        functions = Marks({"__name__": home, "value": value}).functions
        return {Fingerprint(function.__code__).digest for function in functions}

    return _are_alike(one, other) and codes(one) == codes(other)


def _are_alike(one: Any, other: Any) -> bool:
    return one is other or _digest(one) == _digest(other)


def _digest(value: Any) -> str:
    """A fingerprint would count a class of the kit's by its name alone."""
    is_class = isinstance(value, type) and libraries.is_kit(value.__module__)
    return Fingerprint((value, members_of(value)) if is_class else value).digest
