"""A digest of each definition in a source file. Comments, docstrings and layout do not count."""

import ast
import hashlib
from typing import Any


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
            target = statement.target if isinstance(statement, ast.AnnAssign) else target
            name = getattr(target, "name", None) or getattr(target, "id", "other")
            parts.setdefault(name, []).append(_outline(statement))
    return {k: hashlib.sha256(repr(v).encode()).hexdigest()[:12] for k, v in parts.items()}


def changed_names(old: bytes, new: bytes) -> set[str]:
    """The definitions in which two sources differ. Source that cannot be parsed is "other"."""
    try:
        one, other = syntax_digests(old), syntax_digests(new)
    except SyntaxError:
        return {"other"}
    return {name for name in one.keys() | other.keys() if one.get(name) != other.get(name)}


def imported_from(source: bytes) -> dict[str, str]:
    """The module of each name in a line `from module import name`."""
    lines = [line for line in ast.parse(source).body if isinstance(line, ast.ImportFrom)]
    return {alias.name: line.module or "" for line in lines for alias in line.names}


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
