"""Which column of a sweep is its frequency, and which only hold design variables."""

import re
from collections.abc import Sequence

import numpy as np

from fdkit.files import labels
from fdkit.files.access import FileError
from fdkit.files.text import Row, parse_number

VALUE = re.compile("(?i)val|coupl|isol|gain|loss|level|^[sh]$")
_NO_COUNTER = re.compile(r"(?i)(?!\d{1,5}(\.0*)?$)\d[\d.,e+]* ?([kmgt]?hz)?")
_ONLY_FREQUENCY = re.compile(r"(?i)\W*(f|fr[eé]q[a-z]*)?[\W_]*(in )?([kmgt]?hz)?\W*")


def frequency_column(header: list[str], rows: list[Row], places: Sequence[int]) -> int | None:
    """Of the columns at `places` that may be frequencies, one named just so, which varies."""
    named = [n for n in places if labels.FREQUENCY.search(header[n][:60])]
    if header[0] in ("", "Unnamed: 0") and any(_NO_COUNTER.fullmatch(r.cells[0]) for r in rows):
        named.append(0)  # unless it only counts the rows
    plain = [n for n in named if _ONLY_FREQUENCY.fullmatch(header[n][:60])]
    return max(named, key=lambda n: (n in plain, _varies(rows, n)), default=None)


def frequency_in(row: Row, header: list[str], place: int) -> float:
    """In Hz."""
    cell = row.cells[place]
    unit = re.search(r"(?i)[kmgt]?hz", cell + header[place])
    value = parse_number(re.sub(r"(?i)[kmgt]?hz", "", cell))
    if value is None or not 0 <= value.real < np.inf:
        raise FileError(f"line {row.line} has {cell[:40]!r}, which is not a frequency.")
    if not unit and 0 < value.real < 1e5:
        raise FileError("its frequencies have no unit. Label them as in Freq [GHz].")
    return value.real * (labels.HERTZ[unit[0].lower()] if unit else 1)


def design_angles(header: list[str], rows: list[Row], places: Sequence[int]) -> list[int]:
    """Constant columns such as "tilt [deg]", which would pass for a phase but for their name."""
    readings = {n: labels.role_of(header[n]) for n in places}
    sizes = {name for role, name in readings.values() if role in ("db", "mag")}
    return [
        n
        for n, (role, name) in readings.items()
        if role in ("deg", "rad", "angle")
        and name not in ("", *sizes)
        and not VALUE.search(name)
        and not _varies(rows, n)
    ]


def _varies(rows: list[Row], place: int) -> bool:
    return any(row.cells[place] != rows[0].cells[place] for row in rows)
