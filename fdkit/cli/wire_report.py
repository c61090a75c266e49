"""What `fdlib wire` prints and stores."""

import json
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdkit.wiring.array import efficiencies
from fdkit.wiring.report import Wiring
from fdkit.wiring.verdict import break_even_line, half_duplex_wins
from fdlib.scenario import Scenario

_WIDTH = 96
_IDLE = "n_antennas rician_k beamformer coupling s_parameters array user_k_db angular_spread_deg"


def assumed(scenarios: list[Scenario], ohm: float, kind: str | None) -> tuple[Any, dict[str, Any]]:
    """The Scenario fields that have an effect, and what else is taken about the array."""
    s = scenarios[len(scenarios) // 2]
    idle = [*_IDLE.split(), "cancellation_db" if s.cancellation_db is None else "si_db"]
    fields = {name: getattr(s, name) for name in s.__dataclass_fields__ if name not in idle}
    levels = None if s.s_parameters is None else np.maximum(efficiencies(s.s_parameters), 1e-10)
    return fields, {
        "carriers_hz": [scenario.carrier_hz for scenario in scenarios],
        "impedance_ohm": ohm,
        "parameters": kind or "S",
        "efficiency_db": None if levels is None else (10 * np.log10(levels)).round(2).tolist(),
    }


def assumptions(fields: Any, about: Any, ports: Sequence[int], radio: Any, notes: list[str]) -> str:
    """All of those as text, and the warnings about the array."""
    carriers, levels = about["carriers_hz"], about["efficiency_db"]
    band = f"{len(carriers)} frequencies from {carriers[0]:g} to {carriers[-1]:g} Hz take turns"
    meanings = {name: meaning for name, (_, meaning) in radio.items()} | {
        "si_db": "mean coupling after analog cancellation",
        "carrier_hz": band if len(carriers) > 1 else "carrier, which sets the path loss",
        "impedance_ohm": "the radios' impedance, to which S is referred",
    }
    values = fields | about
    lines = [f"{len(ports)} ports, numbered {ports[0]} to {ports[-1]}. Assumed:"]
    for name in filter(values.__contains__, meanings):
        value = "off" if values[name] is None else format(values[name], "g")
        lines.append(f"  --{name.replace('_', '-'):<24}{value:>8}  {meanings[name]}")
    antennas = "The antennas are taken as ideal: S sets only the self-interference."
    if levels:
        antennas = f"S shapes the users' channels, with port efficiencies of {min(levels):.1f} to "
        antennas += f"{max(levels):.1f} dB and no ohmic loss."
    rest = (
        f"{antennas} Users have one antenna each, stand {fields['min_distance_m']:g} m or more "
        "away, and scatter from all directions. Path loss is the paper's pico cell's, scaled from "
        f"2 GHz as in free space. Noise figures are {fields['noise_figure_bs_db']:g} dB at the "
        f"base station and {fields['noise_figure_ue_db']:g} dB at the users. Pilots cost no time."
    )
    lines.append(textwrap.fill(rest, _WIDTH, initial_indent="  ", subsequent_indent="  "))
    return "\n".join(lines + [textwrap.fill(f"Warning: {text}", _WIDTH) for text in notes])


def report(wiring: Wiring, ports: Sequence[int]) -> str:
    """The ports, the tables and the verdict."""
    lines, chosen = [""], wiring.table.iloc[0]
    if half_duplex_wins(wiring.table, wiring.x):
        lines.append("Half duplex wins, so no wiring is advised. Below is the best one found.")
    else:
        for role, found in _roles(wiring, ports).items():
            lines.append(f"{role.title() + ' ports:':<20}{' '.join(map(str, found)) or 'none'}")
    if wiring.x.any():
        lines.append(
            f"Strongest receiver input: {wiring.rx_input_dbm:.1f} dBm. Noise rise: "
            f"{chosen.noise_rise_db:.1f} dB. Canceller on: {chosen.canceller_on:.0%} of drops."
        )
    lines.append(
        f"Power given up to stay under the limit: base station {chosen.dl_back_off_db:.1f} dB, "
        f"users {chosen.ul_back_off_db:.1f} dB."
    )
    parts = _table(wiring), _what_if(wiring), _band(wiring), [textwrap.fill(wiring.verdict, _WIDTH)]
    return "\n\n".join("\n".join(part) for part in (lines, *parts) if part)


def _interval(value: float, low: float, high: float) -> str:
    return "" if math.isnan(value) else f"{value:+.1f} ({low:+.1f} to {high:+.1f})"


def _gain(row: Any) -> str:
    return _interval(row.gain_percent, row.gain_low, row.gain_high)


def _aligned(*rows: Sequence[Any]) -> list[str]:
    """The first column to the left, and the others to the right."""
    first, *widths = (max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True))
    line = f"{{:<{first}}}" + "".join(f"{{:>{width + 3}}}" for width in widths)
    return [line.format(*row) for row in rows]


def _table(wiring: Wiring) -> list[str]:
    is_fair = wiring.objective == "fair"
    score = "geometric mean of the users' rates" if is_fair else "weighted sum rate"
    rows: Any = [("", "Score", "Gain of chosen, %", "Uplink", "Downlink", "5th pct.")]
    for r in wiring.table.itertuples():
        mean, gain = f"{r.score:.1f} ({r.low:.1f} to {r.high:.1f})", _gain(r) if r.Index else ""
        rates = f"{r.se_ul:.1f}", f"{r.se_dl:.1f}", f"{r.user_se_p5:.2f}"
        rows.append((r.method, mean, gain, *rates))
    head = f"Rates in b/s/Hz on {wiring.table.drops[0]} held-out drops, with 95 % intervals."
    return [head, f"The score is the {score}.", *_aligned(*rows)]


def _what_if(wiring: Wiring) -> list[str]:
    if wiring.what_if is None:
        return []
    rows = [("With this wiring, and", "Gain over half duplex, %", "Moved, points", "Drops")]
    for r in wiring.what_if.itertuples():
        shift = _interval(r.shift_points, r.shift_low, r.shift_high) if r.Index else ""
        rows.append((r.change, _gain(r), shift, r.drops))
    turns = [f"  {r.quantity:<26}{break_even_line(r)}" for r in wiring.break_evens.itertuples()]
    head = "Break-evens: for full duplex to win, with all else as assumed,"
    return [*_aligned(*rows), "", head, *turns]


def _band(wiring: Wiring) -> list[str]:
    if wiring.band is None:
        return []
    rows = [(f"{r.carrier_hz:g} Hz", _gain(r), r.drops) for r in wiring.band.itertuples()]
    return _aligned(("Across the band", "Gain over half duplex, %", "Drops"), *rows)


def _roles(wiring: Wiring, ports: Sequence[int]) -> dict[str, list[int]]:
    return {
        role: [port for port, x in zip(ports, wiring.x, strict=True) if x == value]
        for role, value in (("receiving", 1), ("transmitting", 0))
    }


def as_json(wiring: Wiring, ports: Sequence[int]) -> dict[str, Any]:
    """The result, with an empty list for a table that was not made."""
    tables = {name: getattr(wiring, name) for name in ("table", "what_if", "break_evens", "band")}
    rows = {k: "[]" if t is None else t.to_json(orient="records") for k, t in tables.items()}
    return {
        "ports": list(ports),
        "x": wiring.x.tolist(),
        **_roles(wiring, ports),
        "rx_input_dbm": None if math.isnan(wiring.rx_input_dbm) else wiring.rx_input_dbm,
        "verdict": wiring.verdict,
        "warnings": list(wiring.warnings),
    } | {name: json.loads(text) for name, text in rows.items()}
