"""What the gain over half duplex rests on: one change at a time, the frequency, or a grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.drops.sources import make_points
from fdkit.solvers import design
from fdkit.support.notices import progress_bar
from fdkit.sweeps.workers import Workers
from fdkit.wiring.bench import Band, Bench, varying
from fdkit.wiring.comparison import Rates
from fdkit.wiring.trial import Goal, is_crowded
from fdlib import checks
from fdlib.cell import MAX_USERS
from fdlib.checks import Real
from fdlib.scenario import Scenario

LEAST_DROPS = 20
"""With fewer, a 95 % bootstrap interval covers the truth much less often than that."""
MOST_SE = 7.4
"""In b/s/Hz: 256-QAM at the code rate 948/1024."""
MORE_USERS = "half duplex with twice the users"
_DROPS, _BAND_POINTS = 40, 13
_MANY_USERS, _MANY_ANTENNAS = 16, 32  # past which the least number of drops must do


def with_the_other_radio(bench: Bench, x: Real, drops: int) -> Rates:
    """Designs for a ceiling of `MOST_SE` if the bench's cells have none, and else for none."""
    return bench.rates(x, drops, max_se=None if bench.ceiling else MOST_SE)


def study_drops(drops: int, n_antennas: int, n_users: int) -> int:
    """How many of the held-out drops a change gets."""
    is_large = n_antennas > _MANY_ANTENNAS or n_users > _MANY_USERS
    return LEAST_DROPS if is_large else min(drops, _DROPS)


class Study:
    """Changes with the wiring x held. A field in which the scenarios differ is left alone."""

    def __init__(self, bench: Bench, scenarios: list[Scenario], x: Real, drops: int) -> None:
        self.bench, self.scenario, self.x = bench, scenarios[0], x
        self.varying = set(varying(scenarios))
        self.varying |= {"si_db"} if "cancellation_db" in self.varying else set()
        self.held_out = drops

    def _rates(self, **changes: Any) -> Rates:
        changes = {k: v for k, v in changes.items() if v != getattr(self.scenario, k)}
        users = sum(changes.get(name, getattr(self.scenario, name)) for name in ("n_ul", "n_dl"))
        drops = study_drops(self.held_out, len(self.x), users)
        return self.bench.rates(self.x, drops, **changes)

    def wins(self, **changes: Any) -> bool:
        """Whether the gain's interval lies above zero."""
        return self._rates(**changes).lead(self.bench.seed)[1] > 0

    def changes(self) -> Any:
        """A row a change: the gain, and by how many points it has moved on the same drops."""
        import pandas as pd

        s = self.scenario
        if s.cancellation_db is None:
            less = min(10, -s.si_db)
            weaker = {"si_db": s.si_db + less}
        else:
            less = min(10, s.cancellation_db)
            weaker = {"cancellation_db": s.cancellation_db - less}
        twice = {"n_ul": min(2 * s.n_ul, MAX_USERS), "n_dl": min(2 * s.n_dl, MAX_USERS)}
        cases: dict[str, dict[str, Any]] = {
            "no change": {},
            "twice the users": twice,
            f"{s.n_antennas} users each way": {"n_ul": s.n_antennas, "n_dl": s.n_antennas},
            "no isolation between users": {"ue_isolation_db": 0},
            "twice the users, no isolation": twice | {"ue_isolation_db": 0},
            "exact estimates": {"csi_error_db": None},
            f"a cell of {2.5 * s.cell_radius_m:g} m": {"cell_radius_m": 2.5 * s.cell_radius_m},
            f"{less:g} dB less analog cancellation": weaker,
            "10 dB between users": {"ue_isolation_db": 10},
            "transmitter distortion at -30 dB": {"kappa_db": -30},
            "40 dB of digital cancellation": {"digital_cancellation_db": 40},
        }
        found = {k: self._rates(**v) for k, v in cases.items() if self.varying.isdisjoint(v)}
        if "max_se" not in self.varying:
            name = "no ceiling" if self.bench.ceiling else f"rates cut at {MOST_SE:g} b/s/Hz"
            found[name] = with_the_other_radio(self.bench, self.x, len(found["no change"].full))
        found[MORE_USERS] = found["no change"].against(found["twice the users"])
        rows = []
        for name, rates in found.items():
            drops = len(rates.full)
            before = self.bench.rates(self.x, drops)

            shift = rates.shift_from(before, self.bench.seed)
            is_rough = name != MORE_USERS and is_crowded(rates.full.shape[1], s.n_antennas)
            rows.append((name, *rates.lead(self.bench.seed), *shift, drops, is_rough))
        columns = "change gain_percent gain_low gain_high"
        columns += " shift_points shift_low shift_high drops is_rough"
        return pd.DataFrame(rows, columns=columns.split())

    def across(self, band: Band) -> Any:
        """The gain at each of the band's frequencies, or at 13 that span it."""
        import pandas as pd

        rows, b = [], self.bench
        for n in np.unique(np.linspace(0, len(band.scenarios) - 1, _BAND_POINTS).round()):
            scenario = band.scenarios[int(n)]
            rates = Bench(scenario.draw, b.seed, b.goal, b.workers).rates(self.x, LEAST_DROPS)
            rows.append((scenario.carrier_hz, *rates.lead(self.bench.seed), LEAST_DROPS))
        columns = "carrier_hz gain_percent gain_low gain_high drops"
        return pd.DataFrame(rows, columns=columns.split())


def wiring_gain(
    scenario: Scenario,
    x: ArrayLike,
    grid: Mapping[str, Any] | None = None,
    *,
    objective: str = "rate",
    uplink_weight: float = 1.0,
    drops: int = LEAST_DROPS,
    seed: int = 0,
    n_jobs: int = -1,
    progress: bool = True,
) -> Any:
    """The gain of the wiring x over half duplex, by the rules of `wire`, at each point of a grid.

    Returns:
        A DataFrame with the grid's fields, gain_percent, its 95 % interval low to high, and drops.
    """
    import pandas as pd

    if not isinstance(scenario, Scenario):
        raise ValueError(f"wiring_gain needs a Scenario, got a {type(scenario).__name__}.")
    points, drops = make_points(scenario, grid, most=10**4), checks.integer("drops", drops, 2)
    wirings = [checks.assignment("x", x, point.source.n_antennas, binary=True) for point in points]
    goal, rows = Goal.checked(objective, uplink_weight), []
    design.prepare("wiring_gain")
    with progress_bar(progress, unit=" trials", delay=1) as bar:
        workers = Workers(checks.jobs(n_jobs), type(scenario.draw(seed)), bar)
        bench = Bench(Band([scenario]), seed, goal, workers)
        for point, wiring in zip(points, wirings, strict=True):
            gain, low, high = bench.rates(wiring, drops, **point.values).lead(seed)
            rows.append(point.values | {"gain_percent": gain, "low": low, "high": high})
    return pd.DataFrame(rows).assign(drops=drops)
