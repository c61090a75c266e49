"""`wire`: choose one split for all drops, and report on it with drops that it has not seen."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdkit.drops.sources import Point, Source, is_listed, make_points
from fdkit.solvers import design
from fdkit.solvers.split import is_two_way
from fdkit.support.notices import progress_bar
from fdkit.sweeps.workers import Workers
from fdkit.wiring import trial, verdict
from fdkit.wiring.array import dead_ports, not_passive
from fdkit.wiring.bench import Band, Bench
from fdkit.wiring.break_evens import find_break_evens
from fdkit.wiring.candidates import Allowed
from fdkit.wiring.comparison import compare
from fdkit.wiring.search import TRAINING_DROPS, best_wiring
from fdkit.wiring.what_if import LEAST_DROPS, Study, study_drops, with_the_other_radio
from fdlib import checks
from fdlib.cell import check_cell
from fdlib.channels.validation import shaping
from fdlib.checks import Ints, Real
from fdlib.scenario import Scenario
from fdlib.summaries import Summarised, listed

MAX_ANTENNAS = 128
_SHOWN = "method score gain_percent gain_low gain_high se_ul se_dl dl_back_off_db noise_rise_db"
_SWITCHING_UP_TO = 16  # antennas


@dataclass(frozen=True, eq=False, repr=False)
class Wiring(Summarised):
    """One split for all drops, and how it does on held-out ones.

    Attributes:
        x: (M,) 1 receives, 0 transmits.
        table: a row for it and for each alternative; `docs/wiring.md` lists the columns.
        verdict: what the tables say and under which conditions, in sentences.
        rx_input_dbm: the strongest input of any of its receivers, over those drops.
        what_if, break_evens: on request, tables of what the gain over half duplex rests on.
        band: for several scenarios, a table of the gain at each one's carrier.
        warnings: sentences that the verdict also carries.
    """

    x: Ints
    table: Any
    verdict: str
    objective: str
    rx_input_dbm: float
    what_if: Any = None
    break_evens: Any = None
    band: Any = None
    warnings: Sequence[str] = ()

    def _summary(self) -> dict[str, str]:
        is_beaten = verdict.half_duplex_wins(self.table, self.x)
        return ({"advice": "use half duplex, which beats this wiring"} if is_beaten else {}) | {
            "receiving (from 0)": listed(np.flatnonzero(self.x), limit=MAX_ANTENNAS),
            "transmitting": listed(np.flatnonzero(1 - self.x), limit=MAX_ANTENNAS),
            "strongest input": f"{self.rx_input_dbm:.1f} dBm" if self.x.any() else "none",
        }

    def _tables(self) -> list[Any]:
        tables = self.table.filter(_SHOWN.split()), self.what_if, self.break_evens, self.band
        return [table.round(1) for table in tables if table is not None]

    def __repr__(self) -> str:
        tables = (table.to_string(index=False) for table in self._tables())
        return "\n".join([super().__repr__(), *tables, self.verdict])

    def _repr_html_(self) -> str:
        tables = "".join(table.to_html(index=False) for table in self._tables())
        return f"{super()._repr_html_()}{tables}<p>{html.escape(self.verdict)}</p>"


def wire(
    scenario: Source | Sequence[Scenario],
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
    what_if: bool = False,
    warnings: Sequence[str] | None = None,
) -> Wiring:
    """Choose which antennas to wire to receivers, with beams and powers designed for each drop.

    The table is from the first `drops` drops, and the choice from the 192 after them. Every
    design keeps its receivers under `rx_limit_dbm`, and may leave the digital canceller off.

    Args:
        scenario: as for `sweep`, with 2 to 128 antennas; or a list of scenarios that take turns,
            such as one for each frequency of a band.
        n_rx: exactly this many antennas receive.
        objective: "rate" is the most Σ w·SE, and "fair" the most Σ w·ln SE.
        uplink_weight: w of an uplink user; a downlink user's is 1.
        receive, transmit: antennas pinned to that role, counted from 0.
        drops: held out for the table; by default 100, or at most half of a list of cells.
        switching: compare with a new split on every drop; by default up to 16 antennas.
        what_if: also find what single changes to the scenario do to the gain, and its break-evens.
        warnings: sentences for the verdict to carry. Without them we check `s_parameters`: dead
            ports are named, and a matrix that is not passive is refused.
    """
    seed = checks.integer("seed", seed)
    goal = trial.Goal.checked(objective, uplink_weight)
    scenarios, source, supply = _source(scenario)
    if what_if and not scenarios:
        raise ValueError("what_if changes a Scenario's fields, so it cannot work on other cells.")
    notes = _checked_arrays(scenarios) if warnings is None else list(warnings)
    drops = min(100, supply // 2) if drops is None else checks.integer("drops", drops, 2, 10**5)
    if min(drops, supply - drops) < 2:
        raise ValueError(f"{supply} cells are too few: it takes two to choose and two to report.")
    check_cell(first := source(seed, 0))
    m = checks.integer("The number of antennas to wire", first.n_antennas, 2, MAX_ANTENNAS)
    if not (first.n_ul and first.n_dl):
        raise ValueError("A wiring needs users in both directions.")
    allowed = Allowed(m, n_rx, receive, transmit)
    switching = m <= _SWITCHING_UP_TO if switching is None else switching
    needed = range(min(drops + TRAINING_DROPS, supply))
    if not scenarios:  # made once, so that every rival meets the same cells
        cells = {drop: first if drop == 0 else source(seed, drop) for drop in needed}
        for cell in cells.values():
            check_cell(cell)
        source = Point({}, cells).draw
    if len({(one.n_antennas, one.n_ul, one.n_dl) for one in scenarios or cells.values()}) > 1:
        raise ValueError("One wiring needs the same numbers of antennas and users in every cell.")
    design.prepare("wire")

    with progress_bar(progress, desc="Choosing", unit=" trials", delay=1) as bar:
        classes = {type(cell) for cell in ([first] if scenarios else cells.values())}
        workers = Workers(checks.jobs(n_jobs), classes, bar)
        training = [source(seed, drop).estimate() for drop in needed[drops:]]
        x = best_wiring(training, allowed, goal, seed, workers)
        bar.set_description("Comparing", refresh=False)
        bench = Bench(source, seed, goal, workers)
        table = _table(bench, x, allowed, drops, switching)
        changes = break_evens = band = other_gain = None
        ceilings = {source(seed, drop).max_se for drop in range(drops)}
        if drops >= LEAST_DROPS and len(ceilings) == 1:
            count = study_drops(drops, first.n_antennas, first.n_ul + first.n_dl)
            other_gain = with_the_other_radio(bench, x, count).lead(seed)
        if scenarios and drops >= LEAST_DROPS:
            study = Study(bench, scenarios, x, drops)
            band = study.across(source) if len(scenarios) > 1 else None
            if what_if:
                bar.set_description("Changing the conditions", refresh=False)
                changes, break_evens = study.changes(), find_break_evens(study)

    notes += _notes(table, changes)
    conditions = verdict.conditions(scenarios, first) + verdict.radio(ceilings, other_gain)
    limits = verdict.limits(changes, break_evens, band)
    text = verdict.verdict(table, x, conditions, limits, notes)
    strongest = float(table.rx_input_dbm[0])
    tables = {"what_if": changes, "break_evens": break_evens, "band": band}
    return Wiring(x.astype(np.int64), table, text, objective, strongest, **tables, warnings=notes)


def _source(given: Any) -> tuple[list[Scenario], Any, int]:
    """The scenarios if there are any, a function of seed and drop, and how many cells it has."""
    items = list(given) if is_listed(given) else [given]
    if items and all(isinstance(item, Scenario) for item in items):
        return items, Band(items), 10**9
    (point,) = make_points(given, None, most=1)
    return [], point.draw, len(items) if is_listed(given) else 10**9


def _table(bench: Bench, x: Real, allowed: Allowed, drops: int, switching: bool) -> Any:
    count = int(x.sum()) if is_two_way(x) else None  # so that only *which* antennas differs

    outcomes = {
        "chosen": bench.wired(x, drops),
        "first half": bench.wired(allowed.first_half(count), drops),
        "alternating": bench.wired(allowed.alternating(count), drops),
        "random": bench.run(trial.at_random, (allowed, count), drops),
    }
    if switching:
        outcomes["switching"] = bench.run(trial.switching, allowed.first_half(count), drops)
    one_way = [bench.one_way(is_uplink, drops) for is_uplink in (True, False)]
    return compare(outcomes, one_way, bench.rates(x, drops), bench.seed)


def _checked_arrays(scenarios: list[Scenario]) -> list[str]:
    """A sentence on the first that has dead ports."""
    matrices = [s for one in scenarios if (s := shaping(one)["s_parameters"]) is not None]
    if cause := next(filter(None, map(not_passive, matrices)), ""):
        raise ValueError(f"{cause}, or leave s_parameters out.")
    return [text for s in matrices for text in dead_ports(s, range(len(s)))][:1]


def _notes(table: Any, changes: Any) -> list[str]:
    notes, chosen = [], table.iloc[0]
    if max(chosen.dl_back_off_db, chosen.ul_back_off_db) >= 1:
        notes.append(
            "To keep the receivers under their limit, the base station gives up "
            f"{chosen.dl_back_off_db:.1f} dB of its power on average, and the users "
            f"{chosen.ul_back_off_db:.1f} dB."
        )
    if changes is not None and changes.is_rough.any():
        notes.append("Crowded cells get a rougher design, which understates full duplex there.")
    return notes
