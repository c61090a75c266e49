"""The picture of a wiring: its coupling by role, and its score beside the alternatives'."""

from typing import Any

from matplotlib.figure import Figure

from fdlib.cell import Cell
from fdlib.plots.curves import PAGE_INCHES
from fdlib.plots.one_cell import draw_coupling
from fdlib.wiring.report import Wiring


def wiring_overview(wiring: Wiring, cell: Cell, ports: Any = None) -> Figure:
    """Receivers come first along both axes of `cell`'s coupling, numbered by `ports` or from 0."""
    figure = Figure(figsize=(PAGE_INCHES, 3.1), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_coupling(left, cell, wiring.x, ports)
    if ports is not None:
        left.set(xlabel="From port", ylabel="To port")
    rows = wiring.table
    colours = ["#56B4E9" if name == "chosen" else "0.75" for name in rows["method"]]
    errors = rows.score - rows.low, rows.high - rows.score
    bars = right.barh(rows["method"], rows.score, xerr=errors, color=colours, ecolor="k")
    right.bar_label(bars, fmt="%.1f", label_type="center")
    name = "Geometric mean rate" if wiring.objective == "fair" else "Weighted sum rate"
    right.set(xlabel=f"{name} (b/s/Hz)", title=f"{rows.drops[0]} held-out drops, 95 % intervals")
    right.invert_yaxis()
    right.grid(False, axis="y")
    return figure
