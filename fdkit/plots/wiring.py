"""The picture of a wiring: its array, its score beside its rivals', and what that rests on."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdkit.plots.curves import PAGE_INCHES, plain
from fdkit.plots.one_cell import DOWNLINK, INTERFERENCE, UPLINK, draw_coupling
from fdkit.wiring.report import Wiring
from fdkit.wiring.verdict import break_even_line, half_duplex_wins
from fdlib.cell import Cell


def wiring_overview(wiring: Wiring, cell: Cell, ports: Any = None, positions: Any = None) -> Figure:
    """The antennas at their (M, 2) `positions`, or else `cell`'s coupling; the tables; the verdict.

    Antennas are numbered by `ports`, or from 0.
    """
    text = textwrap.wrap(wiring.verdict, 135)
    if wiring.break_evens is not None:
        turns = [f"{r.quantity}: {break_even_line(r)}" for r in wiring.break_evens.itertuples()]
        text += ["", *textwrap.wrap(f"Break-evens. {'; '.join(turns)}.", 135)]
    rows = [("array", "scores", 2.9), ("what_if", "what_if", 2.8), ("band", "band", 1.7)]
    rows = [row for row in rows if getattr(wiring, row[0], True) is not None]
    heights = [sum(row[2] for row in rows), 0.17 * len(text) + 0.1]
    figure = Figure(figsize=(PAGE_INCHES, sum(heights)), layout="constrained")
    parts: Any = figure.subfigures(len(rows) + 1, height_ratios=[r[2] for r in rows] + heights[1:])
    *panels, below = parts
    below.text(0.01, 0.98, "\n".join(map(plain, text)), va="top", size=8)

    left, right = panels[0].subplots(1, 2)
    if positions is not None:
        _draw_places(left, np.asarray(positions), wiring.x, ports)
    else:
        draw_coupling(left, cell, wiring.x, ports)
        if ports is not None:
            left.set(xlabel="From port", ylabel="To port")
    if half_duplex_wins(wiring.table, wiring.x):
        panels[0].suptitle("Half duplex wins, so the wiring shown is no advice")
    _draw_scores(right, wiring)
    if wiring.what_if is not None:
        _draw_changes(panels[1].subplots(), wiring.what_if)
    if (band := wiring.band) is not None:
        ax = panels[-1].subplots()
        ax.errorbar(band.carrier_hz / 1e9, band.gain_percent, _spans(band), fmt="ko-", ms=3)
        ax.axhline(0, color="0.4", lw=0.8)
        ax.set(xlabel="Frequency (GHz)", ylabel="Gain (%)")
    return figure


def _spans(rows: Any) -> Any:
    return rows.gain_percent - rows.gain_low, rows.gain_high - rows.gain_percent


def _draw_places(ax: Axes, positions: Any, x: Any, ports: Any) -> None:
    size = min(17, 190 / max(len(set(positions[:, 0])), len(set(positions[:, 1]))) / 1.3)
    for role, name, colour, marker in (1, "receives", UPLINK, "o"), (0, "transmits", DOWNLINK, "s"):
        ax.plot(*positions[x == role].T, marker, color=colour, ms=size, label=name)
    for place, port in zip(positions, range(len(x)) if ports is None else ports, strict=True):
        ax.text(place[0], place[1], str(port), color="w", ha="center", va="center", size=size / 2)
    ax.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)")
    ax.update_datalim([positions[:, :2].min(axis=0) - 0.25, positions[:, :2].max(axis=0) + 0.25])
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), markerscale=7 / size)


def _draw_scores(ax: Axes, wiring: Wiring) -> None:
    rows = wiring.table.dropna(subset="gain_percent")  # to be fair, half duplex has no score
    colours = ["#56B4E9" if name == "chosen" else "0.75" for name in rows["method"]]
    errors = rows.score - rows.low, rows.high - rows.score
    bars = ax.barh(rows["method"], rows.score, xerr=errors, color=colours, ecolor="k")
    ax.bar_label(bars, fmt="%.1f", label_type="center")
    name = "Geometric mean rate" if wiring.objective == "fair" else "Weighted sum rate"
    ax.set(xlabel=f"{name} (b/s/Hz)", title=f"{rows.drops[0]} held-out drops, 95 % intervals")
    ax.invert_yaxis()
    ax.grid(False, axis="y")


def _draw_changes(ax: Axes, rows: Any) -> None:
    colours = ["#56B4E9" if gain > 0 else INTERFERENCE for gain in rows.gain_percent]
    bars = ax.barh(rows.change, rows.gain_percent, xerr=_spans(rows), color=colours, ecolor="k")
    ax.bar_label(bars, fmt="%+.0f", padding=3)
    ax.axvline(0, color="k", lw=0.8)
    ax.use_sticky_edges = False
    ax.set(xlabel="Gain over half duplex (%)", title="With this wiring held", xmargin=0.08)
    ax.invert_yaxis()
    ax.grid(False, axis="y")
