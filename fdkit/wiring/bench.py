"""Held-out drops on which a wiring meets half duplex, as they are or with some fields changed."""

import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdkit.sweeps.workers import Workers
from fdkit.wiring import trial
from fdkit.wiring.comparison import Rates
from fdkit.wiring.trial import Goal, Outcome
from fdlib.cell import Cell
from fdlib.channels.streams import solver_seed
from fdlib.checks import Real
from fdlib.scenario import Scenario

_ONLY_IN_FULL_DUPLEX = ("cancellation_db", "digital_cancellation_db", "si_db", "ue_isolation_db")


def varying(scenarios: Sequence[Scenario]) -> list[str]:
    """The fields in which they differ."""
    first = {name: getattr(scenarios[0], name) for name in Scenario.__dataclass_fields__}
    return [k for k in first if not all(np.array_equal(getattr(s, k), first[k]) for s in scenarios)]


class Band:
    """Cells from scenarios that take turns, such as one array at each of its frequencies."""

    def __init__(self, scenarios: Sequence[Scenario]) -> None:
        self.scenarios = scenarios
        # By the golden ratio, so that any few drops in a row are spread over all of them.
        self._order = np.argsort(np.arange(len(scenarios)) * (np.sqrt(5) - 1) / 2 % 1)

    def __call__(self, seed: int, drop: int, **changes: Any) -> Cell:
        scenario = self.scenarios[self._order[drop % len(self._order)]]
        return (scenario.replace(**changes) if changes else scenario).draw(seed, drop)


class Bench:
    """Runs trials on the cells of `source(seed, drop, **changes)`, on joblib's workers."""

    def __init__(self, source: Any, seed: int, goal: Goal, workers: Workers) -> None:
        self.source, self.seed, self.goal, self.workers = source, seed, goal, workers
        first = source(seed, 0)
        self.n_ul, self.ceiling = first.n_ul, first.max_se
        self._kept: dict[Any, dict[int, Outcome]] = {}

    def run(self, work: Any, argument: Any, drops: int, **changes: Any) -> list[Outcome]:
        """`work(cell, seed, goal, argument)` on the first drops. Nothing is worked out twice."""

        def arguments(drop: int) -> tuple[Any, ...]:
            fields = {name: value for name, value in changes.items() if name != "max_se"}
            cell = self.source(self.seed, drop, **fields)
            if "max_se" in changes:  # any source's cell can take a ceiling
                cell = cell.impaired(max_se=changes["max_se"])
            return cell, solver_seed(self.seed, drop), self.goal, argument

        kept = self._kept.setdefault((work, pickle.dumps(argument), *sorted(changes.items())), {})
        kept |= self.workers.map(work, arguments, range(len(kept), drops))
        return [kept[drop] for drop in range(drops)]

    def wired(self, x: Real, drops: int, **changes: Any) -> list[Outcome]:
        """Full duplex with the wiring x."""
        return self.run(trial.wired, x, drops, **changes)

    def one_way(self, is_uplink: bool, drops: int, **changes: Any) -> list[Outcome]:
        """One direction of half duplex."""
        felt = {name: v for name, v in changes.items() if name not in _ONLY_IN_FULL_DUPLEX}
        return self.run(trial.one_way, is_uplink, drops, **felt)

    def rates(self, x: Real, drops: int, **changes: Any) -> Rates:
        """The users' rates with that wiring, and with all antennas either way."""
        one_way = [self.one_way(is_uplink, drops, **changes) for is_uplink in (True, False)]
        runs = self.wired(x, drops, **changes), *one_way
        full, uplink, downlink = (np.array([outcome.user_se for outcome in run]) for run in runs)
        return Rates(full, uplink, downlink, changes.get("n_ul", self.n_ul), self.goal)
