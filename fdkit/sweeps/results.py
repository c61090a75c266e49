"""A sweep's rows as they come in, from the cache or from the workers, and their table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fdkit.drops.columns import ROLES
from fdkit.drops.entries import Entry
from fdkit.drops.rows import COUNTS, FIELDS, MEASURES
from fdkit.drops.sources import Point
from fdkit.drops.steps import Done
from fdkit.support.notices import warn
from fdlib.checks import Real
from fdlib.metrics import SaturationWarning

if TYPE_CHECKING:
    import pandas as pd

DETAILS = ("x", "user_se", "rx_input_dbm", "bound")


class NotAllowedWarning(UserWarning):
    """On some drops, a method's split has a violation or an infinite cost."""


class Results:
    """The rows so far. `results[field]` has shape (points, drops, methods)."""

    def __init__(
        self,
        points: list[Point],
        entries: list[Entry],
        question: dict[str, Any],
        measures: list[str],
        drops: int,
        details: bool,
        timed: bool,
    ) -> None:
        self.points, self.labels = points, [entry.label for entry in entries]
        self.roles = {role: [getattr(one, role)(question) for one in entries] for role in ROLES}
        self.fields, self.added = [*FIELDS, *measures, "seconds"], measures + ["seconds"] * timed
        self.values = np.full((len(points), drops, len(entries), len(self.fields)), np.nan)
        self.tuples = np.empty((2, *self.values.shape[:3]), dtype=object) if details else None

    def __getitem__(self, field: str) -> Real:
        return self.values[..., self.fields.index(field)]

    def add(self, p: int, drop: int, done: list[Done]) -> None:
        end = len(self.fields) - 1
        for m, (row, seconds, _) in enumerate(done):
            self.values[p, drop, m, :end], self.values[p, drop, m, end] = row[:end], seconds
            if self.tuples is not None:
                x, rates = np.split(row[end:], [int(self["length_of_x"][p, drop, m])])
                self.tuples[0, p, drop, m] = tuple(x.astype(int).tolist())
                self.tuples[1, p, drop, m] = tuple(rates.tolist())

    def warn(self) -> None:
        if (forbidden := np.isinf(self["cost"]) | (self["violation"] > 0)).any():
            counts = zip(self.labels, forbidden.sum(axis=(0, 1)), strict=True)
            listed = ", ".join(f"{label!r} on {count}" for label, count in counts if count)
            warn(
                f"Of {forbidden[..., 0].size} drops, no allowed split was found by {listed}. Those "
                "rows have a violation or a cost of inf, and describe a forbidden split.",
                NotAllowedWarning,
            )
        if (clipping := self["saturates"] > 0).any():
            warn(
                f"In {clipping.sum()} of {clipping.size} rows a receiver takes in more than its "
                f"limit, up to {self['rx_input_dbm'][clipping].max():.1f} dBm: it may saturate, "
                "which the rates leave out.",
                SaturationWarning,
            )

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        p, drop, m = np.indices(self.values.shape[:3]).reshape(3, -1)
        columns: dict[str, Any] = {
            name: pd.Series([point.values[name] for point in self.points]).array[p]
            for name in self.points[0].values
        }
        columns |= {"drop": drop, "method": pd.Series(self.labels).array[m]}
        for name in self._that_apply(*MEASURES, *COUNTS):
            heading = f"{name}_found" if name in columns else name
            columns[heading] = self[name].ravel().astype(np.int64 if name in COUNTS else float)
        columns |= {role: np.array(values)[m] for role, values in self.roles.items()}
        if not np.isnan(self["violation"]).all():  # some models may have no constraint
            np.nan_to_num(self["violation"], copy=False, posinf=np.inf)
        for name in *self._that_apply("cost", "violation"), *self.added:
            columns[name] = self[name].ravel().astype(float)
        if self.tuples is not None:
            details = dict(
                zip(DETAILS, (*self.tuples, self["rx_input_dbm"], self["bound"]), strict=True)
            )
            names = DETAILS if "sum_se" in columns else ("x", "bound")
            columns |= {name: details[name].ravel() for name in names}
        return pd.DataFrame(columns, copy=False)

    def _that_apply(self, *names: str) -> list[str]:
        """A field applies to all rows, or to none."""
        blank = {name: np.isnan(self[name]) for name in names}
        if any(is_blank.any() and not is_blank.all() for is_blank in blank.values()):
            raise ValueError("A sweep takes cells or models of your own, but not both at once.")
        return [name for name in names if not blank[name].any()]
