"""Where the gain over half duplex runs out, along one axis at a time."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fdkit.wiring.what_if import Study
from fdlib.scenario import Scenario

_RADII_M = 20, 30, 40, 50, 60, 80, 100, 120, 150, 200, 250, 300, 400, 500, 700, 1000


class _Axis(NamedTuple):
    """Values from the kindest to full duplex to the harshest, and the fields that each sets."""

    name: str
    unit: str
    now: float
    values: list[float]
    fields: Callable[[float], dict[str, Any]]
    db_a_decade: float = 0  # to compare margins on different axes; 0 if it is in dB already

    def margin_db(self, value: float) -> float:
        if self.db_a_decade:
            return abs(self.db_a_decade * np.log10(value / self.now))
        return abs(value - self.now)


def find_break_evens(study: Study) -> Any:
    """For each axis, the harshest value at which the gain's interval still lies above zero.

    The search goes out from the assumed value, in steps that double and then halve. `value` is
    NaN if nothing that it tried wins, and `found` is false if it met no turn in the range.
    """
    import pandas as pd

    columns = "quantity unit assumed value found margin_db kindest harshest"
    axes = [axis for axis in _axes(study.scenario) if study.varying.isdisjoint(axis.fields(1))]
    rows = [_break_even(study, axis) for axis in axes]
    return pd.DataFrame(rows, columns=columns.split())


def _break_even(study: Study, axis: _Axis) -> tuple[Any, ...]:
    wins = functools.cache(lambda n: study.wins(**axis.fields(axis.values[n])))
    last = _last_win(wins, axis.values.index(axis.now), len(axis.values))
    value = np.nan if last < 0 else axis.values[last]
    found = 0 <= last < len(axis.values) - 1
    margin = axis.margin_db(value) if found else np.nan
    return axis.name, axis.unit, axis.now, value, found, margin, axis.values[0], axis.values[-1]


def _axes(s: Scenario) -> list[_Axis]:
    def along(name: str, unit: str, field: str, values: Iterable[float], is_loss: bool) -> _Axis:
        now = getattr(s, field)
        ordered = sorted({now, *map(float, values)}, reverse=is_loss)
        return _Axis(name, unit, now, ordered, lambda value: {field: value})

    def users(count: float) -> dict[str, int]:
        return {name: max(round(getattr(s, name) * count / most), 1) for name in ("n_ul", "n_dl")}

    if s.cancellation_db is None:
        analog = along("self-interference", "dB", "si_db", range(-130, 1, 2), False)
    else:
        analog = along("analog cancellation", "dB", "cancellation_db", range(0, 101, 2), True)
    most = max(s.n_ul, s.n_dl)
    counts = sorted({most, *np.geomspace(1, s.n_antennas, 13).round()})
    radii = [radius for radius in _RADII_M if radius >= s.min_distance_m]
    return [
        analog,
        along("isolation between users", "dB", "ue_isolation_db", range(0, 81, 2), True),
        _Axis("users each way", "", most, counts, users, db_a_decade=10),
        along("cell radius", "m", "cell_radius_m", radii, False)._replace(db_a_decade=20),
    ]


def _last_win(wins: Callable[[int], bool], start: int, count: int) -> int:
    """The place of the win next to the first loss that is met from `start`; −1 if none wins."""
    direction, near, step = 1 if wins(start) else -1, start, 2
    while wins(far := int(np.clip(near + direction * step, 0, count - 1))) == wins(start):
        if far == near:
            return far if wins(start) else -1
        near, step = far, 2 * step
    win, loss = sorted((near, far))
    while loss - win > 1:
        middle = (win + loss) // 2
        win, loss = (middle, loss) if wins(middle) else (win, middle)
    return win
