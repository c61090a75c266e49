"""About how long `fdlib figures` will take, judged by the times of our own full run."""

from pathlib import Path
from typing import Any

import joblib

from fdkit.cli.notebooks import manual_folder
from fdkit.cli.parameters import defaults_of
from fdkit.cli.record import Record

_OUR_CORES = 2
_START_S = 8  # what a notebook takes at any size
_UNKNOWN = {"seconds": 60, "parameters": {}}


def in_words(runs: dict[Path, dict[str, Any]]) -> str:
    """Such as "about 12 minutes", for each notebook with these changes to its parameters."""
    try:
        ours = Record.read(manual_folder("figures")).notebooks
    except ValueError:
        ours = {}
    seconds = sum(
        _seconds(defaults_of(path) | changed, ours.get(path.stem, _UNKNOWN))
        for path, changed in runs.items()
    )
    minutes = round(seconds / 60)
    return f"about {minutes} minutes" if minutes > 1 else "about a minute"


def _seconds(values: dict[str, Any], ours: dict[str, Any]) -> float:
    """The work grows with the drops, and with the antennas of the largest array."""
    sizes = [name for name in ours["parameters"] if name.endswith("drops")]
    share = _ratio(values, ours["parameters"], min(sizes, key=len, default=""))
    share *= _ratio(values, ours["parameters"], "antennas")
    cores = min(joblib.effective_n_jobs(values.get("n_jobs", -1)), joblib.cpu_count())
    return _START_S + max(ours["seconds"] - _START_S, 0) * share * _OUR_CORES / cores


def _ratio(values: dict[str, Any], ours: dict[str, Any], name: str) -> float:
    try:
        given, full = (max(v) if isinstance(v, list) else v for v in (values[name], ours[name]))
        return float(given / full)
    except (KeyError, TypeError, ZeroDivisionError):  # a copy of the notebook may hold anything
        return 1.0
