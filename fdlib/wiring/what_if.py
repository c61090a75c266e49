"""What the gain over half duplex rests on: one change at a time, and where it runs out."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fdlib.cell import MAX_USERS
from fdlib.scenario import Scenario
from fdlib.support.checks import Real
from fdlib.wiring.bench import Band, Bench
from fdlib.wiring.comparison import Rates
from fdlib.wiring.trial import is_crowded

LEAST_DROPS = 20
"""With fewer, a 95 % bootstrap interval covers the truth much less often than that."""
MOST_SE = 7.4
"""In b/s/Hz: 256-QAM at the code rate 948/1024."""
_DROPS, _BAND_POINTS = 40, 13
_MANY_USERS, _MANY_ANTENNAS = 16, 32  # past which the least number of drops must do
_RADII_M = 20, 30, 40, 50, 60, 80, 100, 120, 150, 200, 250, 300, 400, 500, 700, 1000


class _Axis(NamedTuple):
    """Values from the kindest to full duplex to the harshest, and the fields that each sets."""

    name: str
    unit: str
    now: float
    values: list[float]
    fields: Callable[[float], dict[str, Any]]
    decibels: Callable[[float], float]  # to compare margins on different axes


class Study:
    """Changes to a scenario, with the wiring x held."""

    def __init__(self, bench: Bench, scenario: Scenario, x: Real, drops: int) -> None:
        self.bench, self.scenario, self.x = bench, scenario, x
        self.drops = min(drops, _DROPS) if len(x) <= _MANY_ANTENNAS else LEAST_DROPS

    def _rates(self, **changes: Any) -> Rates:
        changes = {k: v for k, v in changes.items() if v != getattr(self.scenario, k)}
        drops = self.drops if self._users(changes) <= _MANY_USERS else LEAST_DROPS
        return self.bench.rates(self.x, drops, **changes)

    def _users(self, changes: dict[str, Any]) -> int:
        return sum(changes.get(name, getattr(self.scenario, name)) for name in ("n_ul", "n_dl"))

    def _gain(self, rates: Rates) -> tuple[float, float, float]:
        from fdlib import stats

        return stats.bootstrap(rates.gain, *rates.duel(), seed=self.bench.seed)

    def changes(self) -> Any:
        """A row a change: the gain, and by how many points it has moved on the same drops."""
        import pandas as pd

        from fdlib import stats

        s, (analog, *_) = self.scenario, self._axes()
        worse = (
            max(analog.now - 10, 0) if s.cancellation_db is not None else min(analog.now + 10, 0)
        )
        twice = {"n_ul": min(2 * s.n_ul, MAX_USERS), "n_dl": min(2 * s.n_dl, MAX_USERS)}
        cases: dict[str, dict[str, Any]] = {
            "no change": {},
            "twice the users": twice,
            f"{s.n_antennas} users each way": {"n_ul": s.n_antennas, "n_dl": s.n_antennas},
            "no isolation between users": {"ue_isolation_db": 0},
            "twice the users, no isolation": twice | {"ue_isolation_db": 0},
            "exact estimates": {"csi_error_db": None},
            f"a cell of {2.5 * s.cell_radius_m:g} m": {"cell_radius_m": 2.5 * s.cell_radius_m},
            f"{abs(worse - analog.now):g} dB less analog cancellation": analog.fields(worse),
        }
        found = {name: self._rates(**fields) for name, fields in cases.items()}
        found[f"rates cut at {MOST_SE:g} b/s/Hz"] = found["no change"].capped(MOST_SE)
        rows = []
        for name, rates in found.items():
            drops = len(rates.full)
            before = self.bench.rates(self.x, drops)

            def moved(*u: Real, now: Rates = rates, then: Rates = before) -> Any:
                return now.gain(*u[:2]) - then.gain(*u[2:])

            shift = stats.bootstrap(moved, *rates.duel(), *before.duel(), seed=self.bench.seed)
            is_rough = is_crowded(rates.full.shape[1], s.n_antennas)
            rows.append((name, *self._gain(rates), *shift, drops, is_rough))
        columns = "change gain_percent gain_low gain_high"
        columns += " shift_points shift_low shift_high drops is_rough"
        return pd.DataFrame(rows, columns=columns.split())

    def break_evens(self) -> Any:
        """For each axis, the harshest value at which the gain's interval still lies above zero.

        The search goes out from the assumed value, in steps that double and then halve. `value` is
        NaN if nothing that it tried wins, and `found` is false if it met no turn in the range.
        """
        import pandas as pd

        rows = []
        for axis in self._axes():
            wins = functools.cache(
                lambda n, a=axis: self._gain(self._rates(**a.fields(a.values[n])))[1] > 0
            )
            last = _last_win(wins, axis.values.index(axis.now), len(axis.values))
            value, found = (
                np.nan if last < 0 else axis.values[last],
                0 <= last < len(axis.values) - 1,
            )
            margin = abs(axis.decibels(value) - axis.decibels(axis.now)) if found else np.nan
            span = axis.values[0], axis.values[-1]
            rows.append((axis.name, axis.unit, axis.now, value, found, margin, *span))
        columns = "quantity unit assumed value found margin_db kindest harshest"
        return pd.DataFrame(rows, columns=columns.split())

    def _axes(self) -> list[_Axis]:
        s, most = self.scenario, max(self.scenario.n_ul, self.scenario.n_dl)

        def axis(name: str, unit: str, field: str, values: Any, decibels: Any = float) -> _Axis:
            now = getattr(s, field)
            ordered = sorted({now, *map(float, values)}, reverse=bool(values[0] > values[-1]))
            return _Axis(name, unit, now, ordered, lambda value: {field: value}, decibels)

        def users(count: float) -> dict[str, int]:
            return {k: max(round(getattr(s, k) * count / most), 1) for k in ("n_ul", "n_dl")}

        counts = {most, *np.geomspace(1, s.n_antennas, 13).round()}
        radii: list[float] = [radius for radius in _RADII_M if radius >= s.min_distance_m] or [
            s.cell_radius_m
        ]
        return [
            axis("self-interference", "dB", "si_db", range(-130, 1, 2))
            if s.cancellation_db is None
            else axis("analog cancellation", "dB", "cancellation_db", range(100, -1, -2)),
            axis("isolation between users", "dB", "ue_isolation_db", range(80, -1, -2)),
            _Axis("users each way", "", most, sorted(counts), users, lambda n: 10 * np.log10(n)),
            axis(
                "cell radius",
                "m",
                "cell_radius_m",
                radii,
                lambda r: 20 * np.log10(r),
            ),
        ]

    def across(self, band: Band) -> Any:
        """The gain at each of the band's frequencies, or at 13 that span it."""
        import pandas as pd

        rows, b = [], self.bench
        for n in np.unique(np.linspace(0, len(band.scenarios) - 1, _BAND_POINTS).round()):
            scenario = band.scenarios[int(n)]
            rates = Bench(scenario.draw, b.seed, b.goal, b.workers).rates(self.x, LEAST_DROPS)
            rows.append((scenario.carrier_hz, *self._gain(rates), LEAST_DROPS))
        columns = "carrier_hz gain_percent gain_low gain_high drops"
        return pd.DataFrame(rows, columns=columns.split())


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
