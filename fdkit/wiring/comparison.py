"""A wiring against its alternatives on the same drops: scores, gains and their table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.wiring.trial import Goal, Outcome
from fdlib.checks import Real
from fdlib.metrics import SERVED_SE

COLUMNS = """method score low high gain_percent gain_low gain_high sum_se se_ul se_dl user_se_p5
    n_served drops rx_input_dbm ul_back_off_db dl_back_off_db noise_rise_db canceller_on"""


@dataclass(frozen=True)
class Rates:
    """(drops, I + J) users' rates in full duplex, and with all antennas in either direction."""

    full: Real
    uplink: Real
    downlink: Real
    n_ul: int
    goal: Goal

    @property
    def weights(self) -> Real:
        """(I + J,)."""
        return self.goal.weights(self.n_ul, self.full.shape[1] - self.n_ul)

    @property
    def is_fair(self) -> bool:
        """Whether the score is a geometric mean."""
        return self.goal.objective == "fair"

    def uplink_is_better(self) -> Any:
        """(drops,) where half duplex should point its antennas at the uplink."""
        return self.utility(self.uplink) > self.utility(self.downlink)

    def half_duplex(self) -> Real:
        """All the time in the better direction, which is the best share for a sum of rates."""
        return np.where(self.uplink_is_better()[:, None], self.uplink, self.downlink)

    def time_sharing(self) -> Real:
        """Half the time each way; to be fair, the best share is the uplink's w·I / (w·I + J)."""
        share = self.weights[: self.n_ul].sum() / self.weights.sum() if self.is_fair else 0.5
        return share * self.uplink + (1 - share) * self.downlink

    def utility(self, se: Real) -> Real:
        """(drops,) Σ w·SE, or to be fair the weighted mean of ln SE."""
        if self.is_fair:
            return np.log(se + kernels.powers.LEAST_RATE) @ self.weights / self.weights.sum()
        return se @ self.weights

    def score(self, utilities: Real) -> Any:
        """In b/s/Hz, over the last axis."""
        return np.exp(utilities.mean(axis=-1)) if self.is_fair else utilities.mean(axis=-1)

    def gain(self, ours: Real, theirs: Real) -> Any:
        """In per cent, from two rows of utilities."""
        return 100 * (self.score(ours) / self.score(theirs) - 1)

    def duel(self) -> tuple[Real, Real]:
        """The utilities of full duplex, and of half duplex with its best share of the time."""
        rival = self.time_sharing() if self.is_fair else self.half_duplex()
        return self.utility(self.full), self.utility(rival)

    def lead(self, seed: int) -> tuple[float, float, float]:
        """Full duplex's gain in that duel, in per cent, and its 95 % interval."""
        from fdkit import stats

        return stats.bootstrap(self.gain, *self.duel(), seed=seed)

    def against(self, larger: "Rates") -> "Rates":
        """Against the half duplex of a cell with more users, whom full duplex serves in turns."""
        ours, theirs = (np.hsplit(rates.full, [rates.n_ul]) for rates in (self, larger))
        turns = [
            few[:, np.arange(many.shape[1]) % few.shape[1]] * few.shape[1] / many.shape[1]
            for few, many in zip(ours, theirs, strict=True)
        ]
        return replace(larger, full=np.hstack(turns)[: len(larger.full)])


def compare(outcomes: dict[str, list[Outcome]], one_way: Any, rates: Rates, seed: int) -> Any:
    """A row for each full-duplex method and for half duplex; `docs/wiring.md` has the columns."""
    import pandas as pd

    from fdkit import stats

    uplink = one_way[0]
    better = [u if up else d for u, d, up in zip(*one_way, rates.uplink_is_better(), strict=True)]
    rows = {name: (np.array([o.user_se for o in run]), run) for name, run in outcomes.items()}
    later = {name: rows.pop(name) for name in rows.keys() & {"switching"}}  # its released place
    rows |= {"half duplex": (rates.half_duplex(), better), **later}
    rows |= {"time sharing": (rates.time_sharing(), uplink)}
    table = []
    for name, (se, run) in rows.items():
        gains = stats.bootstrap(rates.gain, rates.utility(rates.full), rates.utility(se), seed=seed)
        if rates.is_fair and name == "half duplex":  # it silences users, so its fair score is nil
            gains = (np.nan,) * 3
        scores = stats.bootstrap(rates.score, rates.utility(se), seed=seed)
        sums = se.sum(axis=1), se[:, : rates.n_ul].sum(axis=1), se[:, rates.n_ul :].sum(axis=1)
        users = np.percentile(se, 5), np.mean(np.sum(se >= SERVED_SE, axis=1))
        radios = pd.DataFrame(run).drop(columns="user_se")
        receivers = radios.rx_input_dbm.max(), *radios.drop(columns="rx_input_dbm").mean()
        table.append((name, *scores, *gains, *map(np.mean, sums), *users, len(se), *receivers))
    return pd.DataFrame(table, columns=COLUMNS.split())
