"""What only a notebook's own kernel can know. It runs there, when the notebook ends."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.compiled import engine
from fdkit.support import libraries


def write(file: str, expected: dict[str, Any], variables: dict[str, Any]) -> None:
    """The engine, the user's modules, and the parameters that lost their `expected` values."""
    replaced = [
        name
        for name, value in expected.items()
        if name in variables and not _still_holds(variables[name], value)
    ]
    report = {"engine": engine.record(), "modules": libraries.own_files(), "replaced": replaced}
    Path(file).write_text(json.dumps(report), encoding="utf-8")


def _still_holds(now: Any, given: Any) -> bool:
    """A notebook may add to a dict, and turn a list into an array or a name into a path."""
    if isinstance(given, dict):
        return isinstance(now, dict) and all(_still_holds(now.get(k), given[k]) for k in given)
    if isinstance(given, list | tuple):
        is_alike = isinstance(now, list | tuple | np.ndarray) and len(now) == len(given)
        return is_alike and all(map(_still_holds, now, given))
    if isinstance(now, Path) and isinstance(given, str):
        return now.resolve() == Path(given).expanduser().resolve()
    return bool(np.all(now == given))
