"""Short summaries in the terminal and the notebook."""

import html
import sys
from typing import Any

import numpy as np

_SPELT_OUT = str.maketrans({"κ": "kappa", "β": "beta", "…": "...", "−": "-", "×": "x"})


class Summarised:
    """Shows the rows of `_summary` as aligned text, or as a table in Jupyter."""

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = self._summary()
        width = max(map(len, rows))
        lines = [f"  {name:<{width}}  {text}" for name, text in rows.items()]
        return printable("\n".join([type(self).__name__, *lines]))

    def _repr_html_(self) -> str:
        cell = "style='text-align:left'"
        rows = "".join(
            f"<tr><th {cell}>{html.escape(name)}</th><td {cell}>{html.escape(text)}</td></tr>"
            for name, text in self._summary().items()
        )
        return f"<table><caption {cell}>{type(self).__name__}</caption>{rows}</table>"


def printable(text: str) -> str:
    """`text` as standard output can carry it. Piped output on Windows, for one, has no Greek."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return text.translate(_SPELT_OUT).encode(encoding, "replace").decode(encoding)
    return text


def listed(values: Any, style: str = "", limit: int = 16) -> str:
    """Comma-separated values, cut short after `limit`."""
    shown = ", ".join(format(value, style) for value in values[:limit])
    return f"{shown}, … ({len(values)} in all)" if len(values) > limit else shown or "none"


def decibels(power: Any, unit: str = "dB") -> str:
    """A power ratio as text; watts if the unit is dBm."""
    if power <= 0:
        return "zero"
    return f"{10 * np.log10(power) + (30 if unit == 'dBm' else 0):.1f} {unit}"


def watts(dbm: float) -> float:
    """10^((dBm − 30)/10)."""
    return 10 ** ((dbm - 30) / 10)


def name_of(function: Any) -> str:
    """What messages call a user's function."""
    named = getattr(function, "func", function)  # which looks into a partial
    return getattr(named, "__name__", type(named).__name__)
