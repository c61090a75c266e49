"""Octave's text format, which its `save` writes by default even to a name ending in .mat."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files.access import MAX_TEXT_BYTES, FileError, check_bytes, check_entries
from fdkit.files.stored import Variable, in_memory, opaque

_NUMERIC = r"(float |u?int\d+ |sparse )?(complex |null_|bool )?(diagonal )?(scalar|matrix)|bool"


def octave_variables(path: Path) -> Iterator[tuple[str, Variable]]:
    """Each array and object, by its Octave expression."""
    check_bytes(path.stat().st_size, MAX_TEXT_BYTES)
    text = path.read_text(encoding="latin-1")
    if not text.endswith("\n"):
        raise FileError("it is cut off in the middle of a line.")
    blocks = iter(re.split(r"^# name: ", text, flags=re.MULTILINE)[1:])
    for block in blocks:
        yield from _walk(block, blocks, "{}")


def _walk(block: str, rest: Iterator[str], name: str, element: str = "") -> Iterator[Any]:
    """`name` has {} where the block's own name goes, and `element` {} for a cell's number."""
    own, *lines = block.splitlines()
    header = dict(line[2:].split(": ", 1) for line in lines if re.match(r"# \w+: ", line))
    words = " ".join(line for line in lines if not line.startswith("#")).split()
    name, kind = name.replace("{}", own), header["type"].removeprefix("global ")
    shape: tuple[int, ...] = int(header.get("rows", 1)), int(header.get("columns", 1))
    if (n_axes := int(header.get("ndims", 0))) and "string" not in kind:
        shape, words = tuple(map(int, words[:n_axes])), words[n_axes:]
    check_entries(shape)
    if kind == "cell":
        for n in range(1, math.prod(shape) + 1):
            place = element.replace("{}", str(n)) + f".{own}" if element else f"{name}{{{n}}}"
            yield from _walk(next(rest), rest, place)
    elif kind in ("scalar struct", "struct"):
        owner = "" if kind != "struct" else f"{name}({{}})" if math.prod(shape) > 1 else name
        for _ in range(int(header["length"])):
            yield from _walk(next(rest), rest, f"{name}.{{}}", owner)
    elif re.fullmatch(_NUMERIC, kind):
        yield name, in_memory(_array(name, header, shape, words))
    elif kind in ("class", "function handle"):
        for _ in range(int(header.get("length", 0))):  # its private variables
            list(_walk(next(rest), rest, "{}"))
        yield from opaque(name, header.get("classname", "function_handle")).items()
    elif "range" not in kind:
        yield from opaque(name, "char" if "string" in kind else kind).items()


def _array(name: str, header: dict[str, str], shape: tuple[int, ...], words: list[str]) -> Any:
    parts = (word.strip("()").replace("NA", "nan").split(",") for word in words)
    values, kind = np.array([complex(*map(float, part)) for part in parts]), header["type"]
    count = min(shape) if "diag" in kind else math.prod(shape)
    count = 3 * int(header["nnz"]) if "sparse" in kind else count
    if len(values) != count:
        raise FileError(f"it is cut off: {name} has {len(values)} of {count} numbers.")
    matrix = np.zeros(shape, complex)
    if "sparse" in kind:
        matrix[values[::3].real.astype(int) - 1, values[1::3].real.astype(int) - 1] = values[2::3]
    elif "diag" in kind:
        matrix[range(count), range(count)] = values
    else:
        matrix[:] = values.reshape(shape, order="F" if "ndims" in header else "C")
    return matrix if matrix.imag.any() else matrix.real
