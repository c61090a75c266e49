"""How a run compares with our own full run: in its settings, and in its results."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdkit.cli.notebooks import shipped_folder
from fdkit.cli.record import entry_of

if TYPE_CHECKING:
    import pandas as pd

_NO_SETTINGS = ("n_jobs", "out_dir", "cache", "open_choices")  # they change no figure's numbers
_ROUNDING = 1e-6  # of a value; an interval may have no width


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


def agreement(out: Path, files: list[str]) -> str:
    """A sentence on whether the estimates in these files lie within the shipped 95 % intervals."""
    import pandas as pd

    checked, outside = 0, {}
    for name in files:
        if name.endswith(".csv") and (shipped := shipped_folder() / name).is_file():
            holds = _within_intervals(pd.read_csv(out / name), pd.read_csv(shipped))
            checked += len(holds)
            outside[name] = holds.count(False)
    if not checked:
        return "This run has no table with intervals to compare with the shipped ones."
    if not any(outside.values()):
        return (
            f"This run agrees with the shipped tables: all {checked:,} of its estimates that have "
            "a 95 % interval lie within the shipped interval."
        )
    places = ", ".join(f"{count} in {name}" for name, count in outside.items() if count)
    return (
        f"This run differs from the shipped tables in {shipped_folder()}: of {checked:,} "
        f"estimates, these lie outside the shipped 95 % interval: {places}."
    )


def _within_intervals(new: "pd.DataFrame", shipped: "pd.DataFrame") -> list[bool]:
    """Our tables put each estimate just before the two ends of its interval."""
    holds, names = [], list(shipped.columns)
    for value, low, high in zip(names, names[1:], names[2:], strict=False):
        if not (low.endswith("low") and high.endswith("high")):
            continue
        if value not in new or len(new) != len(shipped):
            return [False] * len(shipped)
        slack = _ROUNDING * (1 + shipped[value].abs())
        is_within = new[value].between(shipped[low] - slack, shipped[high] + slack)
        is_within |= new[value] == shipped[value]  # as for the cost inf
        holds += is_within[shipped[low].notna() & shipped[high].notna()].tolist()
    return holds
