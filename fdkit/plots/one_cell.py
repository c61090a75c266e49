"""Pictures of one cell and its split, for the notebooks and the commands."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from fdkit.plots.curves import plain
from fdkit.plots.labels import DOWNLINK, INTERFERENCE, UPLINK, label_places, user_names
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.metrics import Metrics
from fdlib.solution import Solution

_BARS = (("#0072B2", ""), ("#F0B48A", "///"), ("#BBBBBB", "..."))


def draw_cell(ax: Axes, ul: Real, dl: Real, radius_m: float) -> None:
    """The users at (I, 2) and (J, 2) metres, their links, and the interference between them."""
    ax.add_patch(Circle((0, 0), radius_m, facecolor="0.97", edgecolor="0.6"))
    pairs = [[u, d] for u in ul for d in dl]
    dotted = LineCollection(pairs, colors=INTERFERENCE, ls=":", lw=0.6, label="User to user")
    ax.add_collection(dotted)
    for points, name, colour, marker in ((ul, "UL", UPLINK, "o"), (dl, "DL", DOWNLINK, "s")):
        ax.add_collection(LineCollection([[(0, 0), p] for p in points], colors=colour, lw=1))
        ax.plot(*points.T, marker, color=colour, ms=6, label=f"{name} user")
    names = user_names(len(ul), len(dl))
    for name, (x, y) in zip(names, label_places(np.vstack([ul, dl]), radius_m), strict=True):
        ax.text(x, y, name, ha="center", va="center", fontsize=7)
    ax.plot(0, 0, "k^", ms=9, label="Base station")
    reach = (-1.12 * radius_m, 1.12 * radius_m)
    ax.set(xlim=reach, ylim=reach, aspect="equal", xlabel="x (m)", ylabel="y (m)")
    ax.grid(False)


def draw_array(ax: Axes, x: Any) -> None:
    """The antennas in a row: receiving ones point down, transmitting ones up."""
    size = min(11, 220 / len(x))
    for role, name, colour, mark in (1, "receives", UPLINK, "v"), (0, "transmits", DOWNLINK, "^"):
        antennas = np.flatnonzero(np.equal(x, role))
        ax.plot(antennas, 0 * antennas, mark, color=colour, ms=size, label=name)
    ax.set(xlim=(-0.7, len(x) - 0.3), ylim=(-1, 1), yticks=[], xticks=_ticks(len(x), 10))
    ax.set_xlabel("Antenna (from 0)")
    ax.grid(False)
    legend = ax.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 0.9), frameon=False)
    for handle in legend.get_lines():
        handle.set_markersize(7)


def draw_coupling(ax: Axes, cell: Cell, x: Any, names: Any = None) -> None:
    """|h_si| in dB, with antennas grouped by role so that the active entries form one block."""
    order, n_rx, m = np.argsort(-np.asarray(x), kind="stable"), int(np.sum(x)), len(x)
    power = np.ma.masked_equal(abs(cell.h_si[np.ix_(order, order)]) ** 2 * (1 - np.eye(m)), 0)
    level = 10 * np.ma.log10(power)
    image = ax.imshow(level, cmap="Blues", interpolation="nearest")
    left, right, top, bottom = n_rx - 0.5, m - 0.5, -0.5, n_rx - 0.5
    if 0 < n_rx < m:
        corners = [left, right, right, left, left], [top, top, bottom, bottom, top]
        ax.plot(*corners, color=INTERFERENCE, lw=2, clip_on=False)
    ticks = _ticks(m, 16 if m <= 16 else 8)
    shown = order[ticks] if names is None else np.asarray(names)[order[ticks]]
    ax.set_xticks(ticks, shown, fontsize=7)
    ax.set_yticks(ticks, shown, fontsize=7)
    active = "active block boxed" if 0 < n_rx < m else "none is active"
    ax.set(xlabel="From antenna", ylabel="To antenna")
    ax.set_title(f"Self-interference (dB), {active}", y=1)
    ax.grid(False)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.05, 1)), ticks=MaxNLocator(4))


def draw_rates(ax: Axes, results: Mapping[str, Metrics]) -> None:
    """Each user's spectral efficiency under up to three labelled results."""
    first = next(iter(results.values()))
    users = user_names(len(first.mse_ul), len(first.mse_dl))
    width = 0.8 / len(results)
    for n, (label, result) in enumerate(list(results.items())[: len(_BARS)]):
        colour, hatch = _BARS[n]
        places = np.arange(len(users)) + (n + 0.5) * width - 0.4
        name = f"{plain(label)}: {result.sum_se:.1f}"
        ax.bar(places, result.user_se, width, color=colour, hatch=hatch, label=name)
    ax.set_xticks(range(len(users)), users, fontsize=7, rotation=90 if len(users) > 10 else 0)
    ax.set_ylabel("Spectral efficiency (b/s/Hz)")
    ax.grid(False, axis="x")
    ax.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False,
              handlelength=1, columnspacing=1, handletextpad=0.4)  # fmt: skip


def overview(solution: Solution, results: Mapping[str, Metrics], layout: Any = None) -> Figure:
    """Array, coupling and rates side by side; also the cell, given `draw_cell`'s arguments."""
    names, widths = [["coupling", "array"], ["coupling", "rates"]], [2.9, 3.6]
    if layout is not None:
        names, widths = [["cell", *row] for row in names], [3.0, *widths]
    figure = Figure(figsize=(1.1 * sum(widths), 3.5), layout="constrained")
    axes = figure.subplot_mosaic(cast(Any, names), width_ratios=widths, height_ratios=[1, 5])
    if layout is not None:
        draw_cell(axes["cell"], *layout)
    draw_coupling(axes["coupling"], solution.cell, solution.x)
    draw_array(axes["array"], solution.x)
    draw_rates(axes["rates"], results)
    return figure


def _ticks(count: int, most: int) -> Any:
    return np.arange(0, count, -(-count // most))
