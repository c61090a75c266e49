"""A wiring against its alternatives on the same drops: the table, and what it says."""

from typing import Any

import numpy as np

from fdlib import kernels
from fdlib.metrics import SERVED_SE
from fdlib.support.checks import Real


def compare(rows: Any, objective: str, weights: Real, n_ul: int, seed: int) -> Any:
    """A row for each method of a detailed sweep; "uplink" and "downlink" become time sharing.

    `score` is the mean of Σ w·SE, or if fair the users' weighted geometric mean rate.
    `gain_percent` is how much more the chosen wiring scores.
    """
    import pandas as pd

    from fdlib import stats

    rates = {name: np.array(list(g)) for name, g in rows.groupby("method", sort=False).user_se}
    rates["time sharing"] = (rates.pop("uplink") + rates.pop("downlink")) / 2
    is_fair, least = objective == "fair", kernels.powers.LEAST_RATE

    def utility(se: Real) -> Real:
        return np.log(se + least) @ weights / weights.sum() if is_fair else se @ weights

    def score(utilities: Real) -> Any:
        return np.exp(stats.mean(utilities)) if is_fair else stats.mean(utilities)

    def gain(ours: Real, theirs: Real) -> Any:
        return 100 * (score(ours) / score(theirs) - 1)

    table = []
    for name, se in rates.items():
        gains = stats.bootstrap(gain, utility(rates["chosen"]), utility(se), seed=seed)
        if is_fair and name == "half duplex":  # it silences users, so its fair score is nil
            gains = (np.nan,) * 3
        sums = se.sum(axis=1), se[:, :n_ul].sum(axis=1), se[:, n_ul:].sum(axis=1)
        users = np.percentile(se, 5), np.mean(np.sum(se >= SERVED_SE, axis=1))
        scores = stats.bootstrap(score, utility(se), seed=seed)
        table.append((name, *scores, *gains, *map(np.mean, sums), *users, len(se)))
    columns = "method score low high gain_percent gain_low gain_high"
    columns += " sum_se se_ul se_dl user_se_p5 n_served drops"
    return pd.DataFrame(table, columns=columns.split())


def verdict(table: Any, is_two_way: bool) -> str:
    """A sentence on the choice of antennas, and one on full duplex."""
    rows = table.set_index("method")

    def gain_over(name: str) -> str:
        value, low, high = rows.loc[name, ["gain_percent", "gain_low", "gain_high"]]
        return f"{value:+.1f} % (95 % interval {low:+.1f} to {high:+.1f})"

    simple = rows.score[["first half", "alternating", "random"]].idxmax()
    one_way = rows.score[["half duplex", "time sharing"]].idxmax()
    if not is_two_way:
        return (
            f"Half duplex wins: the best wiring points every antenna one way, and scores "
            f"{gain_over(one_way)} against {one_way}. To serve both directions, fix the number "
            "of receivers or choose the fair objective."
        )
    rival = f"the best simple wiring, {simple!r}"
    if rows.gain_low[simple] == rows.gain_high[simple] == 0:
        choice = f"It scores just as {rival}, does, so any gain is within the noise."
    elif rows.gain_low[simple] > 0:
        choice = f"The chosen wiring gains {gain_over(simple)} over {rival}."
    elif rows.gain_high[simple] < 0:
        choice = f"On the held-out drops it scores {gain_over(simple)} against {rival}: use that."
    else:
        choice = f"Its gain over {rival}, is within the noise: {gain_over(simple)}."
    if rows.gain_low[one_way] > 0:
        return f"{choice} Full duplex pays: {gain_over(one_way)} over {one_way}."
    if rows.gain_high[one_way] < 0:
        return (
            f"{choice} Half duplex wins: this wiring scores {gain_over(one_way)} against {one_way}."
        )
    return f"{choice} Full duplex's gain over {one_way} is within the noise: {gain_over(one_way)}."
