"""The two readings of the paper that the notebooks set side by side.

"As written" is the paper's table, with our threshold rounding. "Calibrated" rounds to the nearest,
and adds the one fitted number: extra noise.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fdlib import paper
from fdlib.scenario import CALIBRATED_NOISE_DB, Scenario
from fdlib.sweeps.methods import parse_methods
from fdlib.sweeps.run import sweep

if TYPE_CHECKING:
    import pandas as pd

EXH_REACH = 32
"""Antennas up to which a figure can afford exhaustive search on every one of hundreds of drops."""

OPEN_CHOICES: dict[str, dict[str, Any]] = {
    "Uniform real beamformers": {"beamformer": "uniform"},
    "Users from 1 m, not 10 m": {"min_distance_m": 1},
    "Users 10 m apart, not 3 m": {"min_ue_distance_m": 10},
    "20 dB isolation between users": {"ue_isolation_db": 20},
    "12 dB shadowing between users": {"ue_shadowing_db": 12},
    "5 dB antenna gain": {"antenna_gain_db": 5},
    "No noise figures": {"noise_figure_bs_db": 0, "noise_figure_ue_db": 0},
    "No line of sight": {"los_loss_1km_db": 145.4, "los_loss_slope_db": 37.5},
}
"""Other ways to set what the paper leaves open, which notebooks 6 and 12 try one at a time."""


@dataclass(frozen=True)
class Reading:
    """A way to fill in what the paper leaves open. `suffix` ends the names of its files."""

    name: str
    suffix: str
    extra_noise_db: float
    rounding: str

    @property
    def title(self) -> str:
        """For a figure."""
        noise = f"{self.extra_noise_db:g} dB more noise, " if self.extra_noise_db else ""
        return f"{self.name}: {noise}{self.rounding} rounding"

    def scenario(self, **fields: Any) -> Scenario:
        """`Scenario(**fields)` under this reading."""
        noise = fields.get("extra_noise_db", 0) + self.extra_noise_db
        return Scenario(**fields | {"extra_noise_db": noise})

    def methods(self, methods: Any) -> dict[str, Any]:
        """`sweep`'s methods by label. An RLX-PROX that sets no rounding gets this reading's."""
        chosen = {}
        for method in parse_methods(methods):
            rounds = method.solver in ("rlx-prox", paper.rlx_prox) and self.rounding != "threshold"
            default = {"rounding": self.rounding} if rounds else {}
            chosen[method.label] = method.solver, default | method.options
        return chosen

    def sweep(
        self,
        fields: Mapping[str, Any],
        along: str,
        values: Any,
        methods: Any,
        *,
        drops: int,
        costly_drops: int | None = None,
        **run: Any,
    ) -> "pd.DataFrame":
        """`fdlib.sweep` along one field, as Figures 3 and 4 need it.

        Exhaustive search is left out past `EXH_REACH`. From −60 dB on, most calibrated starts run
        to their cap, so there all methods but EXH and SPLIT take only `costly_drops`.
        """
        import pandas as pd

        tables = []
        for value in values:
            point = self.scenario(**{**fields, along: value})
            is_costly = self.extra_noise_db and point.si_db >= -60
            by_count: dict[int, dict[str, Any]] = {}
            for label, (solver, options) in self.methods(methods).items():
                is_cut = is_costly and solver not in ("exhaustive", "split")
                count = min(drops, costly_drops or drops) if is_cut else drops
                if (
                    solver != "exhaustive"
                    or point.n_antennas <= EXH_REACH
                    or "time_limit_s" in options
                ):
                    by_count.setdefault(count, {})[label] = solver, options
            for count, chosen in by_count.items():
                tables.append(sweep(point, {along: [value]}, chosen, drops=count, **run))
        return pd.concat(tables, ignore_index=True)


def fewer_drops(means: "pd.DataFrame", along: str) -> str:
    """A line for a title, if some points of a `stats.mean_table` have fewer drops than others."""
    fewer = means[means.drops < means.drops.max()]
    places = ", ".join(f"{value:g}".replace("-", "−") for value in fewer[along].unique())
    whose = "" if set(fewer["method"]) == set(means["method"]) else ", except EXH and SPLIT"
    text = f"\n{means.drops.max()} drops ({fewer.drops.min()} at {places}{whose})"
    return text if len(fewer) else ""


AS_WRITTEN = Reading("As written", "", 0.0, "threshold")
CALIBRATED = Reading("Calibrated", "_calibrated", CALIBRATED_NOISE_DB, "nearest")
BOTH = (AS_WRITTEN, CALIBRATED)
