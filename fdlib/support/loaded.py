"""Whether the code in memory is still that of its file. Comments and docstrings do not count."""

import ast
import hashlib
import os
import weakref
from collections.abc import Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any


class LoadedFile:
    """A module's `source`, as it was when first seen here or when last reloaded."""

    def __init__(self, module: ModuleType) -> None:
        self._path = str(module.__file__)
        self._age, self.source = os.stat(self._path).st_mtime_ns, Path(self._path).read_bytes()
        self._objects = _objects(module)

    def is_followed_by(self, module: ModuleType) -> bool:
        """False if the file's code has changed, and the module has not been reloaded since."""
        try:
            if (age := os.stat(self._path).st_mtime_ns) == self._age:
                return True
            source = Path(self._path).read_bytes()
        except OSError:  # a file that is gone has no newer code
            return True
        is_reloaded = not set(map(id, self._objects)) <= set(map(id, _objects(module)))
        if not is_reloaded and _differ(source, self.source):
            return False
        self._age, self.source, self._objects = age, source, _objects(module)
        return True


_FILES: weakref.WeakKeyDictionary[ModuleType, LoadedFile] = weakref.WeakKeyDictionary()


def file_of(module: ModuleType) -> LoadedFile:
    """The first call starts to watch the module."""
    if module not in _FILES:
        _FILES[module] = LoadedFile(module)
    return _FILES[module]


def refuse_unloaded(modules: Iterable[ModuleType]) -> None:
    """Stop if a file has been edited, but this process still holds its old code."""
    for module in modules:
        if not file_of(module).is_followed_by(module):
            raise ValueError(
                f"{module.__name__.replace('.', '/')}.py has changed since Python loaded it. "
                "Reload it, restart Python or the notebook's kernel, or use %autoreload 2."
            )


def syntax_digests(source: bytes) -> dict[str, str]:
    """A digest for each top-level definition. Imports and the like share the name "imports"."""
    parts: dict[str, list[Any]] = {}
    for statement in filter(_is_code, ast.parse(source).body):
        target = statement.targets[0] if isinstance(statement, ast.Assign) else statement
        name = getattr(target, "name", None) or getattr(target, "id", "imports")
        parts.setdefault(name, []).append(_outline(statement))
    return {k: hashlib.sha256(repr(v).encode()).hexdigest()[:12] for k, v in parts.items()}


def _is_code(node: Any) -> bool:
    return not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))


def _outline(node: Any) -> Any:
    """Like `ast.dump`, but the same in every version of Python."""
    if isinstance(node, list):
        return [_outline(item) for item in node if _is_code(item)]
    if isinstance(node, ast.AST):
        fields = [(k, _outline(v)) for k, v in ast.iter_fields(node) if v not in (None, [])]
        return type(node).__name__, fields
    return node


def _differ(source: bytes, other: bytes) -> bool:
    try:
        return syntax_digests(source) != syntax_digests(other)
    except SyntaxError:
        return True


def _objects(module: ModuleType) -> list[Any]:
    """What a reload replaces: the module's spec, or under %autoreload its functions' code."""
    members = list(vars(module).values())
    members += [v for cls in members if isinstance(cls, type) for v in vars(cls).values()]
    members = [inner.fget if isinstance(inner, property) else inner for inner in members]
    return [module.__spec__, *(m.__code__ for m in members if isinstance(m, FunctionType))]
