"""A wiring against its alternatives on the same drops: scores, gains and their table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.wiring.trial import Goal, Outcome
from fdlib import metrics
from fdlib.checks import Real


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

    def shift_from(self, before: "Rates", seed: int) -> tuple[float, float, float]:
        """By how many points that gain has moved on the same drops, and its 95 % interval."""
        from fdkit import stats

        def moved(full: Real, half: Real, full_before: Real, half_before: Real) -> Any:
            return self.gain(full, half) - before.gain(full_before, half_before)

        return stats.bootstrap(moved, *self.duel(), *before.duel(), seed=seed)

    def against(self, larger: "Rates") -> "Rates":
        """Against the half duplex of a cell with more users, whom full duplex serves in turns."""
        uplink, downlink = np.hsplit(self.full, [self.n_ul])
        n_dl = larger.full.shape[1] - larger.n_ul
        shared = np.hstack([_in_turns(uplink, larger.n_ul), _in_turns(downlink, n_dl)])
        return replace(larger, full=shared[: len(larger.full)])


def _in_turns(rates: Real, n_users: int) -> Real:
    """(drops, n_users) if that many users take turns at the (drops, few) rates."""
    few = rates.shape[1]
    return rates[:, np.arange(n_users) % few] * few / n_users


def compare(outcomes: dict[str, list[Outcome]], one_way: Any, rates: Rates, seed: int) -> Any:
    """A row for each full-duplex method and for half duplex; `docs/wiring.md` has the columns."""
    import pandas as pd

    def full_duplex(name: str) -> dict[str, Any]:
        user_se = np.array([outcome.user_se for outcome in outcomes[name]])
        return _row(name, user_se, outcomes[name], rates, seed)

    uplink, downlink = one_way
    choices = zip(uplink, downlink, rates.uplink_is_better(), strict=True)
    better = [up if is_up else down for up, down, is_up in choices]
    rows = [full_duplex(name) for name in outcomes if name != "switching"]
    rows.append(_row("half duplex", rates.half_duplex(), better, rates, seed))
    if "switching" in outcomes:
        rows.append(full_duplex("switching"))
    rows.append(_row("time sharing", rates.time_sharing(), uplink, rates, seed))
    return pd.DataFrame(rows)


def _row(name: str, se: Real, outcomes: list[Outcome], rates: Rates, seed: int) -> dict[str, Any]:
    """For a method whose users get the rates `se`, of shape (drops, I + J)."""
    import pandas as pd

    from fdkit import stats

    score, low, high = stats.bootstrap(rates.score, rates.utility(se), seed=seed)
    chosen, this = rates.utility(rates.full), rates.utility(se)
    gain, gain_low, gain_high = stats.bootstrap(rates.gain, chosen, this, seed=seed)
    if rates.is_fair and name == "half duplex":  # it silences users, so its fair score is nil
        gain = gain_low = gain_high = np.nan
    radios = pd.DataFrame(outcomes)
    return {
        "method": name,
        "score": score,
        "low": low,
        "high": high,
        "gain_percent": gain,
        "gain_low": gain_low,
        "gain_high": gain_high,
        "sum_se": se.sum(axis=1).mean(),
        "se_ul": se[:, : rates.n_ul].sum(axis=1).mean(),
        "se_dl": se[:, rates.n_ul :].sum(axis=1).mean(),
        "user_se_p5": np.percentile(se, 5),
        "n_served": np.sum(se >= metrics.SERVED_SE, axis=1).mean(),
        "drops": len(se),
        "rx_input_dbm": radios.rx_input_dbm.max(),
        "ul_back_off_db": radios.ul_back_off_db.mean(),
        "dl_back_off_db": radios.dl_back_off_db.mean(),
        "noise_rise_db": radios.noise_rise_db.mean(),
        "canceller_on": radios.canceller_on.mean(),
    }
