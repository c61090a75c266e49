"""What a wiring's tables say: the answer first, and then its conditions and limits."""

from typing import Any

import numpy as np

from fdkit.solvers.split import is_two_way
from fdkit.wiring.bench import varying
from fdkit.wiring.what_if import LEAST_DROPS, MORE_USERS, MOST_SE
from fdlib.cell import Cell
from fdlib.scenario import Scenario

_CONDITIONS = {  # field: the sentence, and the one for a value of None
    "ue_isolation_db": ("The users have {:g} dB of extra isolation between them.", ""),
    "si_db": ("Self-interference is at {:g} dB.", ""),
    "cancellation_db": ("The radio has {:g} dB of analog cancellation.", ""),
    "csi_error_db": ("Channel estimates err by {:g} dB.", "Channels are known exactly."),
    "rx_limit_dbm": ("Receivers are held under {:g} dBm.", "Receivers never saturate."),
}


def _against_half_duplex(table: Any) -> Any:
    rows = table.set_index("method")
    return rows.loc[rows.score[["half duplex", "time sharing"]].idxmax()]


def half_duplex_wins(table: Any, x: Any) -> bool:
    """Whether the verdict says so, in which case x is no advice."""
    if table is None or table.drops[0] < LEAST_DROPS:
        return False
    return not is_two_way(x) or _against_half_duplex(table).gain_high < 0


def verdict(table: Any, x: Any, conditions: list[str], limits: list[str], notes: list[str]) -> str:
    """The answer, its conditions and limits, the choice, and the notes."""
    warnings = [f"Warning: {text}" for text in notes]
    if (drops := table.drops[0]) < LEAST_DROPS:
        refusal = f"No verdict: {drops} held-out drops are too few, since it takes {LEAST_DROPS}"
        return " ".join([f"{refusal} for the intervals to cover.", *warnings])
    row, choice = _against_half_duplex(table), _choice(table.set_index("method"))
    decimals = 0 if abs(row.gain_percent) >= 10 else 1
    gain = f"{row.gain_percent:+.{decimals}f} %"
    if half_duplex_wins(table, x):
        answer = f"Half duplex wins here, since the best wiring found gains {gain} over it"
        choice = "So no wiring is advised."
        if not is_two_way(x):
            choice += " The best one points every antenna one way. To serve both directions, fix"
            choice += " the number of receivers or choose the fair objective."
    else:
        answer = f"Full duplex gains {gain} over half duplex here"
        if row.gain_low <= 0:
            answer += ", which is within the noise"
    interval = f"The 95 % interval of that gain is {row.gain_low:+.1f} to {row.gain_high:+.1f} %."
    return " ".join([f"{answer}.", interval, *conditions, *limits, choice, *warnings])


def _interval(row: Any) -> str:
    return f"{row.gain_percent:+.1f} % ({row.gain_low:+.1f} to {row.gain_high:+.1f})"


def _choice(rows: Any) -> str:
    simple = rows.loc[rows.score[["first half", "alternating", "random"]].idxmax()]
    rival = f"The best simple wiring with as many receivers is {simple.name!r}."
    if simple.gain_low == simple.gain_high == 0:
        return f"{rival} The chosen one scores the same, so any gain is within the noise."
    if simple.gain_low > 0:
        advice = ""
    elif simple.gain_high < 0:
        advice = ", so use the simple one"
    else:
        advice = ", which is within the noise"
    return f"{rival} The chosen one gains {_interval(simple)} over it{advice}."


def conditions(scenarios: list[Scenario], cell: Cell) -> list[str]:
    """Sentences on the assumptions that move the gain most, and on all that differ."""
    users = f"{cell.n_ul} uplink and {cell.n_dl} downlink users"
    if not scenarios:
        return [f"This holds on your cells of {users}."]
    s, differing = scenarios[0], varying(scenarios)
    radius = _span([one.cell_radius_m for one in scenarios])
    carrier = _span([one.carrier_hz / 1e9 for one in scenarios])
    found = [f"We assume {users} in a cell of {radius} m at {carrier} GHz."]
    idle = "cancellation_db" if s.cancellation_db is None else "si_db"
    for name, (sentence, without) in _CONDITIONS.items():
        if name != idle and name not in differing:
            found.append(without if (value := getattr(s, name)) is None else sentence.format(value))
    spans = [f"{name} ({_span([getattr(one, name) for one in scenarios])})" for name in differing]
    if spans:
        found.append(f"The scenarios take turns, and differ in {', '.join(spans)}.")
    return found


def radio(ceilings: set[float | None], other_gain: tuple[float, float, float] | None) -> list[str]:
    """Sentences on the cells' ceiling, and on the gain with one if they have none, or without."""
    if len(ceilings) > 1:
        return ["The ceiling on the rates differs from cell to cell."]
    (most,) = ceilings
    if most is None:
        ours, other = "Rates have no ceiling.", f"With a ceiling of {MOST_SE:g} b/s/Hz a user"
    else:
        ours, other = f"Each user's rate has a ceiling of {most:g} b/s/Hz.", "With no ceiling"
    if other_gain is None:
        return [ours]
    gain, low, high = other_gain
    return [ours, f"{other}, this wiring gains {gain:+.1f} % ({low:+.1f} to {high:+.1f})."]


def _span(values: list[Any]) -> str:
    """From the least to the most. A complex matrix counts by its mean power gain."""
    if all(isinstance(value, np.ndarray) and np.iscomplexobj(value) for value in values):
        levels = [round(10 * np.log10(np.mean(abs(matrix) ** 2) + 1e-300)) for matrix in values]
        return f"mean gain {_span(levels)} dB"
    if all(isinstance(value, int | float) for value in values):
        return " to ".join(dict.fromkeys(f"{value:g}" for value in (min(values), max(values))))
    names = (str(v) if isinstance(v, str | float | None) else "given" for v in values)
    return " or ".join(dict.fromkeys(names))


def limits(changes: Any, break_evens: Any, band: Any) -> list[str]:
    """Sentences on the nearest break-even, the worst change, the load and the band."""
    found = ["No break-even was sought, so this says nothing of other conditions."]
    if changes is not None:
        found = ["There is no break-even in range."]
        if break_evens.found.any():
            nearest = break_evens[break_evens.found].sort_values("margin_db").iloc[0]
            verb = "still wins" if changes.gain_low[0] > 0 else "would win"
            unit = f"{nearest.unit} of " if nearest.unit else ""
            named = f"{nearest.value:g} {unit}{nearest.quantity}"
            found = [f"The nearest break-even, at which full duplex {verb}, is {named}."]
        rows = changes.set_index("change")
        if (worst := rows.gain_percent.drop(MORE_USERS).idxmin()) != "no change":
            found.append(f"The worst change tried is {worst!r}: {_interval(rows.loc[worst])}.")
        found.append(f"Against {MORE_USERS}, the gain is {_interval(rows.loc[MORE_USERS])}.")
        found.append("That shows what is left when both serve about as many users at once.")
    if band is not None:
        worst = band.loc[band.gain_percent.idxmin()]
        place = f"at {worst.carrier_hz / 1e9:g} GHz"
        found.append(f"In the worst scenario, {place}, the gain is {_interval(worst)}.")
    return found


def break_even_line(row: Any) -> str:
    """One row of the break-evens, in words."""

    def amount(value: float) -> str:
        return f"{value:g} {row.unit}".strip()

    if row.found:
        bound = "at least" if row.kindest > row.harshest else "at most"
        return f"{bound} {amount(row.value)} (assumed: {amount(row.assumed)})"
    if np.isnan(row.value):
        return f"none in range: it does not win even at {amount(row.kindest)}"
    return f"none in range: it still wins at {amount(row.harshest)}"
