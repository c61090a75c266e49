"""A notebook as it read when the command started: its parameters, and what its code does."""

import ast
import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any


class Code(str):
    """A value in a parameters cell that is no literal, and so is left to the notebook."""


def literal(text: str, otherwise: Any = str) -> Any:
    """The value that a text spells in Python, or else the text itself."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return {"true": True, "false": False}.get(text, otherwise(text))


@dataclass(frozen=True)
class Notebook:
    """The file is read once, so the code that is checked, run and recorded is the same."""

    path: Path
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        """As it is on disk now."""
        return cls(path, path.read_bytes())

    @property
    def stem(self) -> str:
        """Its name in messages and in the record."""
        return self.path.stem

    @cached_property
    def defaults(self) -> dict[str, Any]:
        """The values in its parameters cell."""
        return {name: value for line in self._settings for name, value in _assigned(line)}

    def with_values(self, values: dict[str, Any]) -> str:
        """Its JSON, with each value set right where its parameters cell sets that name.

        papermill would set them after the cell, too late for a line that builds on them.
        """
        document, lines = json.loads(self.content), []
        for line in self._settings:
            names = _stored(line) & values.keys()
            lines += [ast.unparse(line), *(f"{name} = {values[name]!r}" for name in sorted(names))]
        if values:
            next(filter(_is_parameters, document["cells"]))["source"] = "\n".join(lines)
        return json.dumps(document)

    def check_reach(self, names: Collection[str]) -> None:
        """Refuse a parameter that its code never reads, or plainly replaces."""
        read = {word for cell in self._code for word in _read_in(cell)}
        later = [line for cell in self._later_code for line in _parsed(cell).body]
        for name in names:
            if replacing := [line for line in later if _replaces(line, name)]:
                raise ValueError(
                    f"{self.path.name} sets {name} again after its parameters cell, so the "
                    f"command's value would not apply. Remove this: {_first_line(replacing[0])}"
                )
            if name not in read:
                raise ValueError(f"{self.path.name} never uses its parameter {name}.")

    def sets_field(self, name: str, values: dict[str, Any]) -> bool:
        """Whether its code, run with these `values`, names a field other than through `fields`."""
        settings = [line for line in self._settings if "fields" not in _stored(line)]
        later = [line for cell in self._later_code for line in _parsed(cell).body]
        passed = [ast.parse(repr(value)) for key, value in values.items() if key != "fields"]
        return any(name in _names_in(line) for line in (*settings, *later, *passed))

    @cached_property
    def _cells(self) -> list[dict[str, Any]]:
        return [cell for cell in json.loads(self.content)["cells"] if cell["cell_type"] == "code"]

    @cached_property
    def _code(self) -> list[str]:
        return ["".join(cell["source"]) for cell in self._cells]

    @cached_property
    def _later_code(self) -> list[str]:
        return self._code[[*map(_is_parameters, self._cells)].index(True) + 1 :]

    @cached_property
    def _settings(self) -> list[ast.stmt]:
        try:
            (cell,) = filter(_is_parameters, self._cells)
            return ast.parse("".join(cell["source"])).body
        except (ValueError, KeyError, TypeError, SyntaxError):
            raise ValueError(
                f"{self.path} must be a notebook with one cell of plain Python tagged 'parameters'."
            ) from None


def _is_parameters(cell: dict[str, Any]) -> bool:
    return cell["cell_type"] == "code" and "parameters" in cell["metadata"].get("tags", ())


def _assigned(line: ast.stmt) -> Iterator[tuple[str, Any]]:
    if isinstance(line, ast.Assign | ast.AnnAssign) and line.value:
        for target in line.targets if isinstance(line, ast.Assign) else [line.target]:
            yield from _unpacked(target, line.value)


def _unpacked(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, Any]]:
    if isinstance(target, ast.Name):
        yield target.id, literal(ast.unparse(value), Code)
    elif isinstance(target, ast.Tuple | ast.List):
        parts = getattr(value, "elts", ())
        for n, part in enumerate(target.elts):
            is_spelled_out = len(parts) == len(target.elts)
            item = parts[n] if is_spelled_out else ast.Subscript(value, ast.Constant(n))
            yield from _unpacked(part, item)


def _parsed(cell: str) -> ast.Module:
    """A cell with IPython's magics counts as empty. The end of the run checks what it did."""
    try:
        return ast.parse(cell)
    except SyntaxError:
        return ast.Module([], [])


def _variables(node: ast.AST, context: type) -> set[str]:
    names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, context)}


def _stored(node: ast.AST) -> set[str]:
    return _variables(node, ast.Store)


def _read_in(cell: str) -> set[str]:
    tree = _parsed(cell)
    return _variables(tree, ast.Load) if tree.body else set(re.findall(r"\w+", cell))


def _replaces(line: ast.stmt, name: str) -> bool:
    """Whether it gives the name a value that owes nothing to the one before."""
    if isinstance(line, ast.For):
        return name in _stored(line.target) - _variables(line.iter, ast.Load)
    return name in dict(_assigned(line)).keys() - _variables(line, ast.Load)


def _names_in(node: ast.AST) -> Iterator[Any]:
    """The texts and keywords in it, apart from the key in `fields["key"]` or its `get`."""
    if isinstance(node, ast.Subscript | ast.Call):
        source = node.value if isinstance(node, ast.Subscript) else node.func
        if ast.unparse(source) in ("fields", "fields.get"):
            return
    if isinstance(node, ast.Constant | ast.keyword):
        yield node.value if isinstance(node, ast.Constant) else node.arg
    for child in ast.iter_child_nodes(node):
        yield from _names_in(child)


def _first_line(line: ast.stmt) -> str:
    return ast.unparse(line).splitlines()[0]
