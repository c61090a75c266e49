"""`wire`: choose one split for all drops, and report on it with drops that it has not seen."""

import html
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdlib.cell import Cell
from fdlib.metrics import SaturationWarning, warn_of_saturation
from fdlib.solution import Solution
from fdlib.solvers import solve
from fdlib.solvers.exhaustive import thread_count
from fdlib.solvers.split import is_two_way
from fdlib.support import checks
from fdlib.support.checks import Ints
from fdlib.support.summaries import Summarised, listed
from fdlib.sweeps.run import sweep
from fdlib.sweeps.sources import Source, is_listed, make_points
from fdlib.wiring.candidates import Allowed
from fdlib.wiring.comparison import compare, verdict
from fdlib.wiring.search import TRAINING_DROPS, best_wiring

MAX_ANTENNAS = 128
_SWITCHING_UP_TO = 16  # antennas


@dataclass(frozen=True, eq=False, repr=False)
class Wiring(Summarised):
    """One split for all drops, and how it does on held-out ones.

    Attributes:
        x: (M,) 1 receives, 0 transmits.
        table: a row for it and for each alternative; `docs/wiring.md` lists the columns.
        verdict: what the table says, in sentences.
        rx_input_dbm: the strongest input of any of its receivers, over those drops.
    """

    x: Ints
    table: Any
    verdict: str
    objective: str
    rx_input_dbm: float

    def _summary(self) -> dict[str, str]:
        return {
            "receiving (from 0)": listed(np.flatnonzero(self.x), limit=MAX_ANTENNAS),
            "transmitting": listed(np.flatnonzero(1 - self.x), limit=MAX_ANTENNAS),
            "strongest input": f"{self.rx_input_dbm:.1f} dBm" if self.x.any() else "none",
        }

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.table.round(1).to_string(index=False)}\n{self.verdict}"

    def _repr_html_(self) -> str:
        table = self.table.round(1).to_html(index=False)
        return f"{super()._repr_html_()}{table}<p>{html.escape(self.verdict)}</p>"


def wire(
    scenario: Source,
    n_rx: int | None = None,
    seed: int = 0,
    *,
    objective: str = "rate",
    uplink_weight: float = 1.0,
    receive: Any = (),
    transmit: Any = (),
    drops: int | None = None,
    switching: bool | None = None,
    n_jobs: int = -1,
    progress: bool = True,
) -> Wiring:
    """Choose which antennas to wire to receivers, with beams and powers designed for each drop.

    The table is from the first `drops` drops, and the choice from the 192 after them.

    Args:
        scenario: as for `sweep`, with 2 to 128 antennas.
        n_rx: exactly this many antennas receive.
        objective: "rate" is the most Σ w·SE, and "fair" the most Σ w·ln SE.
        uplink_weight: w of an uplink user; a downlink user's is 1.
        receive, transmit: antennas pinned to that role, counted from 0.
        drops: held out for the table; by default 100, or at most half of a list of cells.
        switching: compare with a new split on every drop; by default up to 16 antennas.
    """
    seed, n_threads = checks.integer("seed", seed), thread_count(n_jobs)
    checks.choice("objective", objective, ("rate", "fair"))
    (point,) = make_points(scenario, None, most=1)
    supply = len(point.source) if is_listed(scenario) else 10**9
    drops = min(100, supply // 2) if drops is None else checks.integer("drops", drops, 2, 10**5)
    if min(drops, supply - drops) < 2:
        raise ValueError(
            f"{supply} cells are too few: keep two at least to choose and to report on."
        )
    first = point.cell(seed, 0)
    m = checks.integer("The number of antennas to wire", first.n_antennas, 2, MAX_ANTENNAS)
    if not (first.n_ul and first.n_dl):
        raise ValueError("A wiring needs users in both directions.")
    allowed = Allowed(m, n_rx, receive, transmit)
    weights = np.repeat(
        [checks.positive("uplink_weight", uplink_weight), 1], [first.n_ul, first.n_dl]
    )
    design: dict[str, Any] = {"objective": objective, "weights": weights}

    cells = [point.cell(seed, k) for k in range(drops, min(drops + TRAINING_DROPS, supply))]
    if any((c.h_ul.shape, c.h_dl.shape) != (first.h_ul.shape, first.h_dl.shape) for c in cells):
        raise ValueError("One wiring needs the same numbers of antennas and users in every cell.")
    x = best_wiring([cell.estimate() for cell in cells], allowed, design, seed, n_threads, progress)

    methods = {
        "chosen": ("joint", design | {"x": x}),
        "first half": ("joint", design | {"x": allowed.first_half()}),
        "alternating": ("joint", design | {"x": allowed.alternating()}),
        "random": (_random_wiring, design | {"allowed": allowed}),
        "half duplex": ("half-duplex", design),
        "uplink": ("half-duplex", design | {"direction": "uplink"}),
        "downlink": ("half-duplex", design | {"direction": "downlink"}),
    }
    if m <= _SWITCHING_UP_TO if switching is None else switching:
        methods["switching"] = ("joint", design | {"n_starts": 1})
    run: dict[str, Any] = {"drops": drops, "seed": seed, "n_jobs": n_jobs, "progress": progress}
    with warnings.catch_warnings(action="ignore", category=SaturationWarning):
        rows = sweep(scenario, None, methods, details=True, **run)
    table = compare(rows, objective, weights, first.n_ul, seed)
    strongest = float(rows[rows["method"] == "chosen"].rx_input_dbm.max())
    warn_of_saturation(first, strongest)  # of this wiring, not of its rivals
    return Wiring(x.astype(np.int64), table, verdict(table, is_two_way(x)), objective, strongest)


def _random_wiring(cell: Cell, seed: int, allowed: Allowed, **design: Any) -> Solution:
    x = allowed.in_order(np.random.default_rng(seed).permutation(cell.n_antennas))
    return solve(cell, "joint", seed=seed, x=x, **design)
