"""What sets a run apart from our own full run, or from the one that it replaces."""

import json
from typing import Any

from fdkit.cli.record import entry_of

_NO_SETTINGS = ("n_jobs", "out_dir", "cache", "open_choices")  # they change no figure's numbers
_COUNTS = ("drops", "steps", "fades")


def differing(notebook: str, parameters: dict[str, Any]) -> list[str]:
    """The names of those that are not as in our run, whether a flag or an edit changed them."""
    ours, given = (
        entry_of(notebook).get("parameters", {}),
        json.loads(json.dumps(parameters, default=str)),
    )
    return [
        name
        for name in ours
        if name not in _NO_SETTINGS and given.get(name, ours[name]) != ours[name]
    ]


def is_smaller(new: dict[str, Any], old: dict[str, Any]) -> bool:
    """Whether a run with the `new` parameters has fewer drops or points than one with the `old`."""
    for name in new.keys() & old.keys():
        values = new[name], old[name]
        if all(isinstance(value, list | tuple) for value in values):
            values = len(new[name]), len(old[name])
        elif not (name.endswith(_COUNTS) and all(isinstance(value, int) for value in values)):
            continue
        if values[0] < values[1]:
            return True
    return False
