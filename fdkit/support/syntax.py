"""A digest of a source file, for which comments, docstrings and layout do not count."""

import ast
import functools
import hashlib
from typing import Any


@functools.cache
def syntax_digest(source: bytes) -> str:
    """The same in every version of Python. Source that cannot be parsed counts as it stands."""
    try:
        outline = _outline(ast.parse(source))
    except SyntaxError:
        outline = source
    return hashlib.sha256(repr(outline).encode()).hexdigest()[:12]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _outline(node: Any) -> Any:
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.AST):
        fields = [(k, _outline(v)) for k, v in ast.iter_fields(node) if v not in (None, [])]
        return type(node).__name__, fields
    return node
