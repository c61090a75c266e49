"""Octave's text format, which its `save` writes by default even to a name ending in .mat."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from fdlib.files.access import MAX_TEXT_BYTES, FileError, check_bytes, check_entries

_NUMERIC_TYPE = re.compile(r"(global )?(float |u?int\d+ )?(complex |null_)?(scalar|matrix)|bool")


def read_octave_text(path: Path) -> dict[str, Any]:
    """The full numeric arrays in the file. A struct's fields are named `struct.field`."""
    check_bytes(path.stat().st_size, MAX_TEXT_BYTES)
    text = path.read_text(encoding="latin-1")
    if not text.endswith("\n"):
        raise FileError("it is cut off in the middle of a line.")
    arrays = {}
    prefixes: list[str] = []  # one for each struct field still to come
    for block in re.split(r"^# name: ", text, flags=re.MULTILINE)[1:]:
        name, *lines = block.splitlines()
        name = (prefixes.pop() if prefixes else "") + name
        header = dict(line[2:].split(": ", 1) for line in lines if re.match(r"# \w+: ", line))
        words = " ".join(line for line in lines if not line.startswith("#")).split()
        if header["type"] == "scalar struct":
            prefixes += [f"{name}."] * int(header["length"])
        elif header["type"] in ("struct", "cell"):
            raise FileError(f"{name} is an Octave {header['type']} array. Save with `save -v7`.")
        elif _NUMERIC_TYPE.fullmatch(header["type"]):
            arrays[name] = _array(name, header, words)
    return arrays


def _array(name: str, header: dict[str, str], words: list[str]) -> Any:
    if n_axes := int(header.get("ndims", 0)):
        shape, words = tuple(map(int, words[:n_axes])), words[n_axes:]
    else:
        shape = int(header.get("rows", 1)), int(header.get("columns", 1))
    check_entries(shape)
    if len(words) != math.prod(shape):
        raise FileError(f"it is cut off: {name} has {len(words)} of {math.prod(shape)} entries.")
    parts = (word.strip("()").replace("NA", "nan").split(",") for word in words)
    values = np.array([complex(*map(float, part)) for part in parts])
    return values.reshape(shape, order="F" if n_axes else "C")
