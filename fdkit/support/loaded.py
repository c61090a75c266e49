"""Whether the code in memory is still that of its file. Comments and docstrings do not count."""

import ast
import builtins
import hashlib
import os
import sys
import time
import weakref
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from fdkit.support.fingerprint import Fingerprint, is_ours
from fdlib import released

_CLOCK_TICK_S = 0.02  # by which a file's age may lag
BUILT_IN = {name for name in vars(builtins) if not name.startswith("_")}


class _Loaded(NamedTuple):
    age: float
    source: bytes
    spec: Any  # a reload replaces it


_FILES: weakref.WeakKeyDictionary[ModuleType, _Loaded] = weakref.WeakKeyDictionary()


def source_of(module: ModuleType) -> bytes:
    """The source that the module was loaded from. Stops if its file now has other code.

    The first call starts to watch the module.
    """
    path, old = str(module.__file__), _FILES.get(module)
    try:
        age = os.stat(path).st_mtime
        if old and age == old.age and module.__spec__ is old.spec:
            return old.source
        source = Path(path).read_bytes()
    except OSError:  # a file that is gone has no newer code
        return old.source if old else b""
    if old:
        is_reloaded = module.__spec__ is not old.spec or _is_autoreloaded(module, age)
        is_stale = not is_reloaded and _differ(source, old.source)
    else:  # fdlib's own files may have changed since its import, and are safe to run again
        is_newer = released.__imported_at__ - _CLOCK_TICK_S < age <= time.time()
        is_stale = is_newer and is_ours(module.__name__) and bool(patched_names(module, source))
    if is_stale:
        raise ValueError(
            f"{module.__name__.replace('.', '/')}.py has changed since Python loaded it. "
            "Reload it, restart Python or the notebook's kernel, or use %autoreload 2."
        )
    _FILES[module] = _Loaded(age, source, module.__spec__)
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


def patched_names(module: ModuleType, source: bytes) -> set[str]:
    """The definitions that are not in memory as the source gives them."""
    held, fresh = vars(module), run_afresh(module, source)
    opened = [module.__name__]
    names = [key for key in fresh if not key.startswith("__")]
    patched = {key for key in names if not are_alike(fresh[key], held.get(key), opened)}
    for key, home in _imported_from_ours(source).items() if patched else ():
        # A patch to the module that defines a name is no patch to those that have imported it.
        if key in patched and are_alike(_as_on_disk(home).get(key), held.get(key), [home]):
            patched.remove(key)
    return patched | (held.keys() - fresh.keys()) & BUILT_IN


def are_alike(one: Any, other: Any, opens: list[str]) -> bool:
    """Whether two values have the same fingerprint, with the code of these modules included."""
    return one is other or Fingerprint(one, opens).digest == Fingerprint(other, opens).digest


def _imported_from_ours(source: bytes) -> dict[str, str]:
    """The module that each name is imported from."""
    imports = [line for line in ast.parse(source).body if isinstance(line, ast.ImportFrom)]
    ours = [line for line in imports if is_ours(line.module or "")]
    return {alias.name: str(line.module) for line in ours for alias in line.names}


def _as_on_disk(name: str) -> dict[str, Any]:
    module = sys.modules[name]
    return run_afresh(module, Path(str(module.__file__)).read_bytes())


def _is_autoreloaded(module: ModuleType, age: float) -> bool:
    """%autoreload may patch a module in place and leave no trace, so ask it."""
    try:
        magics = sys.modules["IPython"].get_ipython().magics_manager.registry["AutoreloadMagics"]
    except (KeyError, AttributeError):
        return False
    tried, failed = magics._reloader.modules_mtimes, magics._reloader.failed
    return tried.get(module.__name__) == age != failed.get(module.__file__)


def syntax_digests(source: bytes) -> dict[str, str]:
    """A digest for each top-level definition or imported name, and one for "other" statements."""
    parts: dict[str, list[Any]] = {"other": []}
    for statement in filter(_is_code, ast.parse(source).body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            for alias in statement.names:
                origin = getattr(statement, "module", None), alias.name
                parts.setdefault(alias.asname or alias.name, []).append(origin)
        else:
            target = statement.targets[0] if isinstance(statement, ast.Assign) else statement
            name = getattr(target, "name", None) or getattr(target, "id", "other")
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
