"""Which definitions of the paper and the model are no longer those that the kernels mirror.

`mirrored.json` has a digest of each one's syntax, less comments and docstrings; `make mirror`
renews it. What is patched in memory counts as well.
"""

import ast
import hashlib
import json
import os
from pathlib import Path
from types import ModuleType
from typing import Any

from fdlib import metrics, signals
from fdlib.paper import algorithm, box, discrete, mmse, options, terms
from fdlib.support.fingerprint import Fingerprint

MODULES = (algorithm, box, discrete, mmse, options, terms, metrics, signals)
MIRRORED = Path(__file__).with_name("mirrored.json")


def edited_names() -> set[str]:
    """Names such as "paper.algorithm.rlx_prox", of the code in memory."""
    return set().union(*(watch.edited() for watch in _WATCHES))


def refuse_unloaded() -> None:
    """Stop if a file has been edited, but this process still holds its old code."""
    for watch in _WATCHES:
        if not watch.follows_its_file():
            raise ValueError(
                f"{watch.module.__name__.replace('.', '/')}.py has changed since Python loaded it. "
                "Restart Python or the notebook's kernel, or use %autoreload 2."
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


class _Watch:
    """One module: the source that it was loaded from, and what it holds now."""

    def __init__(self, module: ModuleType, mirrored: dict[str, str]) -> None:
        self.module, self._mirrored, self._path = module, mirrored, str(module.__file__)
        self._age, self._source = os.stat(self._path).st_mtime_ns, Path(self._path).read_bytes()
        self._at_import, self._loaded = self._definitions(), self._objects()
        self._checked: Fingerprint | None = None
        self._edited: set[str] = set()

    def _members(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self.module).items() if not k.startswith("__")}

    def _definitions(self) -> dict[str, str]:
        opens = [self.module.__name__]
        return {name: Fingerprint(value, opens).digest for name, value in self._members().items()}

    def _objects(self) -> list[Any]:
        """What a reload replaces: the module's members, or the code inside them."""
        members = list(self._members().values())
        members += [v for cls in members if isinstance(cls, type) for v in vars(cls).values()]
        return [getattr(member, "__code__", member) for member in members]

    def follows_its_file(self) -> bool:
        if (age := os.stat(self._path).st_mtime_ns) != self._age:
            source = Path(self._path).read_bytes()
            is_reloaded = not set(map(id, self._loaded)) <= set(map(id, self._objects()))
            if not is_reloaded and _differ(source, self._source):
                return False
            self._age, self._source, self._loaded = age, source, self._objects()
            self._checked = None
        return True

    def edited(self) -> set[str]:
        if self._checked is None or not self._checked.is_current():
            self._checked = Fingerprint(self.module, [self.module.__name__])
            on_disk = syntax_digests(self._source).items() ^ self._mirrored.items()
            in_memory = self._definitions().items() ^ self._at_import.items()
            prefix = self.module.__name__.removeprefix("fdlib.")
            self._edited = {f"{prefix}.{name}" for name, _ in on_disk | in_memory}
        return self._edited


def _differ(source: bytes, other: bytes) -> bool:
    try:
        return syntax_digests(source) != syntax_digests(other)
    except SyntaxError:
        return True


_mirrored = json.loads(MIRRORED.read_text(encoding="utf-8"))
_WATCHES = [_Watch(module, _mirrored.get(module.__name__, {})) for module in MODULES]
