"""About how long `fdlib figures` will take, judged by the times of our own full run."""

from pathlib import Path
from typing import Any

import joblib

from fdkit.cli.parameters import defaults_of
from fdkit.cli.record import entry_of

_OUR_CORES = 2
_START_S = 8  # what a notebook takes at any size
_PLAIN_TIMES = 100  # as docs/speed.md measures it
_UNKNOWN = {"seconds": 60, "parameters": {}}


def forecast(runs: dict[Path, dict[str, Any]], is_plain: bool) -> str:
    """A sentence, for each notebook with these changes to its parameters."""
    text = f"With our own methods and no cached drops, this run takes {in_words(runs)}"
    if is_plain:
        slow = in_words(runs, _PLAIN_TIMES)
        return f"{text} with compiled code. But RLX-PROX runs as plain code, so allow {slow}."
    return f"{text} on a machine like ours."


def in_words(runs: dict[Path, dict[str, Any]], times: float = 1) -> str:
    """Such as "about 12 minutes", if the work takes that many `times` as long as usual."""
    seconds = sum(
        _START_S + times * _work_s(defaults_of(path) | changed, entry_of(path.stem) or _UNKNOWN)
        for path, changed in runs.items()
    )
    if (minutes := round(seconds / 60)) >= 120:
        return f"about {round(minutes / 60)} hours"
    return f"about {minutes} minutes" if minutes > 1 else "about a minute"


def _work_s(values: dict[str, Any], ours: dict[str, Any]) -> float:
    """The work grows with the drops, and with the antennas of the largest array."""
    sizes = [name for name in ours["parameters"] if name.endswith("drops")]
    share = _ratio(values, ours["parameters"], min(sizes, key=len, default=""))
    share *= _ratio(values, ours["parameters"], "antennas")
    cores = min(joblib.effective_n_jobs(values.get("n_jobs", -1)), joblib.cpu_count())
    return max(ours["seconds"] - _START_S, 0) * share * _OUR_CORES / cores


def _ratio(values: dict[str, Any], ours: dict[str, Any], name: str) -> float:
    try:
        given, full = (max(v) if isinstance(v, list) else v for v in (values[name], ours[name]))
        return float(given / full)
    except (KeyError, TypeError, ZeroDivisionError):  # a copy of the notebook may hold anything
        return 1.0
