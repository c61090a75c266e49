"""What a wiring's tables say, in sentences that name their conditions."""

from typing import Any

import numpy as np

from fdkit.wiring.what_if import LEAST_DROPS
from fdlib.cell import Cell
from fdlib.scenario import Scenario
from fdlib.summaries import decibels


def verdict(
    table: Any, is_two_way: bool, conditions: str, limits: list[str], warnings: list[str]
) -> str:
    """On the choice of antennas, on full duplex, on what that rests on, and the warnings."""
    rows, caveats = table.set_index("method"), [f"Warning: {text}" for text in warnings]
    if (drops := rows.drops["chosen"]) < LEAST_DROPS:
        refusal = f"No verdict: {drops} held-out drops are too few, since it takes {LEAST_DROPS}"
        return " ".join([f"{refusal} for the intervals to cover.", *caveats])
    rival = rows.score[["half duplex", "time sharing"]].idxmax()
    gain = f"{_interval(rows.loc[rival])} against {rival}"
    if not is_two_way:
        duplex = (
            f"Half duplex wins {conditions}: the best wiring points every antenna one way, and "
        )
        duplex += f"scores {gain}. To serve both directions, fix the number of receivers or choose "
        return " ".join([duplex + "the fair objective.", *limits, *caveats])
    if rows.gain_low[rival] > 0:
        duplex = f"Full duplex pays {conditions}: {gain}."
    elif rows.gain_high[rival] < 0:
        duplex = f"Half duplex wins {conditions}: this wiring scores {gain}."
    else:
        duplex = f"Full duplex's gain is within the noise {conditions}: {gain}."
    return " ".join([_choice(rows), duplex, *limits, *caveats])


def _interval(row: Any) -> str:
    return f"{row.gain_percent:+.1f} % (95 % interval {row.gain_low:+.1f} to {row.gain_high:+.1f})"


def _choice(rows: Any) -> str:
    simple = rows.loc[rows.score[["first half", "alternating", "random"]].idxmax()]
    rival = f"the best simple wiring with as many receivers, {simple.name!r}"
    if simple.gain_low == simple.gain_high == 0:
        return f"The chosen wiring scores just as {rival}, does, so any gain is within the noise."
    if simple.gain_low > 0:
        return f"The chosen wiring gains {_interval(simple)} over {rival}."
    if simple.gain_high < 0:
        return f"The chosen wiring scores {_interval(simple)} against {rival}: use that."
    return f"The chosen wiring's gain over {rival}, is within the noise: {_interval(simple)}."


def conditions(scenarios: list[Scenario], cell: Cell) -> str:
    """The assumptions that move the gain most, as a phrase."""
    parts = [f"{cell.n_ul} uplink and {cell.n_dl} downlink users"]
    if not scenarios:
        return f"on these cells of {parts[0]}, with rates that have no ceiling"
    s, carriers = scenarios[0], sorted({f"{c.carrier_hz / 1e9:g}" for c in scenarios}, key=float)
    span = " to ".join(dict.fromkeys([carriers[0], carriers[-1]]))
    parts[0] += f" in a cell of {s.cell_radius_m:g} m at {span} GHz"
    parts.append(f"{s.ue_isolation_db:g} dB of extra isolation between them")
    if s.cancellation_db is None:
        parts.append(f"self-interference at {s.si_db:g} dB")
    else:
        parts.append(f"{s.cancellation_db:g} dB of analog cancellation")
    parts.append(
        "exact estimates" if s.csi_error_db is None else f"estimates at {s.csi_error_db:g} dB"
    )
    if cell.rx_limit is None:
        parts.append("receivers that never saturate")
    else:
        parts.append(f"receivers held under {decibels(cell.rx_limit, 'dBm')}")
    return f"with {', '.join(parts)}, and rates that have no ceiling"


def limits(changes: Any, break_evens: Any, band: Any) -> list[str]:
    """Sentences on the nearest break-even and the others, on the worst change, and on the band."""
    if changes is None:
        found = ["No break-even was sought, so this says nothing of other conditions."]
    else:
        turns = break_evens[break_evens.found].sort_values("margin_db").itertuples()
        named = [f"{_amount(r.value, r.unit)}{' of' if r.unit else ''} {r.quantity}" for r in turns]
        found = ["There is no break-even in range."]
        if named:
            verb = "still wins" if changes.gain_low[0] > 0 else "would win"
            found = [f"The nearest break-even, at which this wiring {verb}, is {named[0]}."]
        if named[1:]:
            found.append(f"Further off, each alone: {' and '.join(named[1:])}.")
        worst = changes.loc[changes.gain_percent.idxmin()]
        if worst.change != "no change":
            found.append(f"With {worst.change}, the gain is {_interval(worst)}.")
    if band is not None:
        worst = band.loc[band.gain_percent.idxmin()]
        found.append(
            f"It is least in the band at {worst.carrier_hz / 1e9:g} GHz: {_interval(worst)}."
        )
    return found


def break_even_line(row: Any) -> str:
    """One row of the break-evens, in words."""
    if row.found:
        bound = "at least" if row.kindest > row.harshest else "at most"
        return f"{bound} {_amount(row.value, row.unit)} (assumed: {_amount(row.assumed, row.unit)})"
    if np.isnan(row.value):
        return f"none in range: it does not win even at {_amount(row.kindest, row.unit)}"
    return f"none in range: it still wins at {_amount(row.harshest, row.unit)}"


def _amount(value: float, unit: str) -> str:
    return f"{value:g} {unit}".strip()
