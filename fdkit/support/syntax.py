"""What a source file says, apart from its comments, docstrings and layout."""

import ast
import functools
import hashlib
from typing import Any


@functools.cache
def syntax_digest(source: bytes) -> str:
    """A digest that is the same in every Python. Source with a syntax error counts whole."""
    try:
        outline = _outline(ast.parse(source))
    except SyntaxError:
        outline = source
    return hashlib.sha256(repr(outline).encode()).hexdigest()[:12]


@functools.cache
def imported_names(source: bytes) -> set[str]:
    """A "module.name" for each `from module import name` at its top level."""
    lines = (line for line in ast.parse(source).body if isinstance(line, ast.ImportFrom))
    return {f"{line.module}.{alias.name}" for line in lines for alias in line.names}


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _outline(node: Any) -> Any:
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.AST):
        fields = [(k, _outline(v)) for k, v in ast.iter_fields(node) if v not in (None, [])]
        return type(node).__name__, fields
    return node
