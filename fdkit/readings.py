"""The two readings of the paper that the notebooks set side by side.

"As written" is the paper's table, with our threshold rounding. "Calibrated" rounds to the nearest,
and adds the one fitted number: extra noise.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdkit.compiled import edits
from fdkit.drops import columns
from fdkit.drops.entries import Baseline, parse_methods
from fdkit.support import changes
from fdkit.support.loading import load_function
from fdkit.sweeps.sweep import sweep
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.scenario import CALIBRATED_NOISE_DB, Scenario

Cells = Callable[..., Any] | str | None
"""A function of seed, drop and `Scenario` fields that gives a `Cell`, or its file and name."""

EXH_REACH = 32
"""Antennas up to which a figure can afford exhaustive search on every one of hundreds of drops."""

THRESHOLD, BASELINES = columns.THRESHOLD, columns.BASELINES
"""The labels of the methods that a new one has to beat. EXH is the optimum, so none can beat it."""

_SIZES = ("n_antennas", "n_ul", "n_dl")
_TITLE_WIDTH = 52  # letters, in one column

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


class Radio(NamedTuple):
    """What a figure calls it, its ceiling in b/s/Hz, and the ending of its files' names."""

    title: str
    max_se: float | None
    suffix: str


def radios(max_se: float | None = 7.4) -> tuple[Radio, Radio]:
    """A real radio, which has this ceiling on each user's rate, and the paper's, which has none."""
    ideal = Radio("No ceiling", None, "")
    title = (
        ideal.title
        if max_se is None
        else f"Ceiling of {checks.positive('max_se', max_se):g} b/s/Hz"
    )
    return Radio(title, max_se, "_ceiling"), ideal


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
        return Scenario(**self._with_noise(fields))

    def _with_noise(self, fields: Mapping[str, Any]) -> dict[str, Any]:
        return {**fields, "extra_noise_db": fields.get("extra_noise_db", 0) + self.extra_noise_db}

    def source(self, cells: Cells, **fields: Any) -> Any:
        """What to sweep: that scenario, or the user's `cells` with its fields as keywords."""
        scenario = self.scenario(**fields)
        if cells is None:
            return scenario
        function = load_function(cells) if isinstance(cells, str) else cells
        keywords = fields | {"extra_noise_db": scenario.extra_noise_db}
        check_cells(function, keywords)
        return functools.partial(function, **keywords)

    def methods(
        self,
        methods: Any,
        options: Mapping[str, Any] | None = None,
        *,
        best_baseline: bool = True,
    ) -> dict[str, Any]:
        """`sweep`'s methods by label. RLX-PROX gets this reading's rounding, and `options`.

        What an entry sets itself comes first. Threshold rounding is never worse than the nearest.
        So if RLX-PROX is a baseline for some other method and rounds otherwise, it also runs with
        threshold rounding. A study that passes no verdict can save that with `best_baseline=False`.
        """
        rounding = {} if self.rounding == "threshold" else {"rounding": self.rounding}
        defaults = rounding | dict(options or {})
        parsed, chosen, fair = parse_methods(methods), {}, {}
        for method in parsed:
            own = defaults | method.options if method.is_rlx_prox else method.options
            entry = method.solver, own
            chosen[method.label] = Baseline(*entry) if method.is_baseline({}) else entry
            is_weakened = method.is_rlx_prox and own.get("rounding", "threshold") != "threshold"
            if method.is_baseline({}) and is_weakened and THRESHOLD not in fair:
                fair[THRESHOLD] = Baseline(method.solver, own | {"rounding": "threshold"})
        is_judged = not all(method.is_optimum({}) or method.is_baseline({}) for method in parsed)
        return chosen | fair if best_baseline and is_judged and THRESHOLD not in chosen else chosen

    def sweep(
        self,
        fields: Mapping[str, Any],
        along: str,
        values: Any,
        methods: Any,
        *,
        drops: int,
        costly_drops: int | None = None,
        cells: Cells = None,
        options: Mapping[str, Any] | None = None,
        best_baseline: bool = True,
        **run: Any,
    ) -> Any:
        """`fdkit.sweep` along one field, as Figures 3 and 4 need it.

        Exhaustive search is left out past `EXH_REACH`. From −60 dB on, most calibrated starts run
        to their cap, so there RLX-PROX takes only `costly_drops`. Swept values of `extra_noise_db`
        add to the reading's own. `cells` is as for `source`, and `options` and `best_baseline` are
        as for `methods`.
        """
        import pandas as pd

        cells = load_function(cells) if isinstance(cells, str) else cells
        chosen = self.methods(methods, options, best_baseline=best_baseline)
        tables, values = [], list(values)
        if along in fields:
            raise ValueError(f"The sweep sets {along} itself, so your value would have no effect.")
        in_reading = [self._with_noise({along: value})[along] for value in values]
        for value, actual in zip(values, in_reading, strict=True):
            point = self.scenario(**{**fields, along: value})
            source = self.source(cells, **{**fields, along: value})
            is_costly = self.extra_noise_db and point.si_db >= -60
            by_count: dict[int, dict[str, Any]] = {}
            for method in parse_methods(chosen):
                label, solver, own = method.label, method.solver, method.options
                is_cut = is_costly and method.is_rlx_prox
                count = min(drops, costly_drops or drops) if is_cut else drops
                if solver != "exhaustive" or point.n_antennas <= EXH_REACH or "time_limit_s" in own:
                    by_count.setdefault(count, {})[label] = chosen[label]
            for count, some in by_count.items():
                table = sweep(source, {along: [actual]}, some, drops=count, **run)
                tables.append(table if actual is value else table.assign(**{along: value}))
        return pd.concat(tables, ignore_index=True)


def check_cells(function: Callable[..., Any], keywords: Mapping[str, Any]) -> None:
    """Refuse a user's function of cells that does not take and follow these `Scenario` fields.

    A figure names each field that is not the paper's, so that field must change the cells.
    """
    try:
        inspect.signature(function).bind(0, 0, **keywords)
    except TypeError as error:
        raise ValueError(
            f"Your cells' function must take seed and drop, and {', '.join(keywords)} as keywords, "
            f"as in def my_cell(seed, drop, **fields): {error}."
        ) from None
    cell, usual = function(0, 0, **keywords), vars(Scenario())
    check_cell(cell)
    for name, value in keywords.items():
        if name in _SIZES:
            if (size := getattr(cell, name)) != value:
                raise ValueError(
                    f"Your cells' function was asked for {name} = {value}, but its cell has {size}."
                    f" Have it follow {name}, or ask only for that size."
                )
        elif not np.array_equal(value, usual.get(name, value)) and _gives(
            cell, function, {**keywords, name: usual[name]}
        ):
            raise ValueError(
                f"Your cells do not change with {name}, so the figure would name a value that "
                f"did not apply. Have your function follow {name}, as Scenario(**fields) does."
            )


def _gives(cell: Cell, function: Callable[..., Any], keywords: dict[str, Any]) -> bool:
    try:
        return bool(function(0, 0, **keywords) == cell)
    except ValueError:  # as when another field needs the one that was taken away
        return False


def changed(
    options: Mapping[str, Any], fields: Mapping[str, Any] | None = None, cells: Cells = None
) -> str:
    """Lines for a title, which name all that is not the paper's.

    That is RLX-PROX's `options`, the `Scenario` `fields`, your `cells`, and any edit to fdlib.
    """
    usual: Any = vars(Scenario())
    unusual = {k: v for k, v in (fields or {}).items() if not np.array_equal(v, usual.get(k))}
    found = changes.listed(options, unusual, cells, edits.every_edit())
    lines = changes.as_lines(found, _TITLE_WIDTH)
    return "".join(f"\n{line}" for line in lines).replace("$", r"\$")  # it is no formula


def fewer_drops(means: Any, along: str) -> str:
    """A line for a title, if some points of a `stats.mean_table` have fewer drops than others."""
    fewer = means[means.drops < means.drops.max()]
    places = ", ".join(f"{value:g}".replace("-", "−") for value in fewer[along].unique())
    whose = "" if set(fewer["method"]) == set(means["method"]) else " for RLX-PROX"
    text = f"\n{means.drops.max()} drops ({fewer.drops.min()}{whose} at {places})"
    return text if len(fewer) else ""


AS_WRITTEN = Reading("As written", "", 0.0, "threshold")
CALIBRATED = Reading("Calibrated", "_calibrated", CALIBRATED_NOISE_DB, "nearest")
BOTH = (AS_WRITTEN, CALIBRATED)
