"""The look that all figures share, and the curves of a sweep."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fdkit.plots.legends import add_note
from fdkit.support import labels
from fdkit.support.names import proper_name
from fdkit.sweeps import allowed

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16
SE_LABEL = "Sum spectral efficiency (b/s/Hz)"
MSE_LABEL = "Sum MSE (lower is better)"

# Dashes and markers differ as well as colours, so every figure reads in greyscale.
_STYLES = {
    "exhaustive": ("#000000", "-", "o"),
    "rlx-prox": ("#0072B2", "--", "s"),
    "rlx-prox, threshold": ("#44AA99", (0, (5, 1)), "d"),
    "split": ("#D55E00", "-.", "^"),
    "nearest": ("#56B4E9", (0, (2, 2)), "x"),
    "search": ("#009E73", ":", "D"),
    "joint": ("#882255", "-", "*"),
    "joint-even": ("#E69F00", (0, (4, 1, 1, 1, 1, 1)), "v"),
    "half-duplex": ("#555555", (0, (6, 2)), "P"),
    "time-sharing": ("#999999", (0, (1, 1)), "+"),
    "blind": ("#777777", (0, (3, 2)), "v"),
    "random": ("#B8A000", (0, (1, 2)), "h"),
    "greedy": ("#CC1133", "-", ">"),
    "greedy, restarts": ("#661100", (0, (4, 1)), "<"),
    "cross-entropy": ("#EE77CC", (0, (3, 1, 1, 1)), "p"),
    "penalty": ("#7733CC", (0, (5, 1, 1, 1)), "X"),
    "learned": ("#FF9900", (0, (2, 1)), "*"),
    "momentum": ("#00BBDD", "-", "P"),
    "first flip": ("#66AA00", (0, (6, 1)), "x"),
    "ranked": ("#004433", (0, (1, 1)), "H"),
}
_OTHER_COLOURS = ("#CC79A7", "#AA00AA", "#332288", "#999933", "#8C510A")
_OTHER_MARKERS = "X<>phd1"


def use_style() -> None:
    """Set matplotlib up for one-column figures."""
    matplotlib.style.use(Path(__file__).with_name("column.mplstyle"))


def plain(text: str) -> str:
    r"""Text that matplotlib shows as typed, even $ and a leading _. Maths is between \( and \)."""
    shown = labels.converted(text, lambda part: part.replace("$", r"\$"))
    return (" " if text.startswith("_") else "") + shown


def style(method: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`: the same for a method in every figure, a user's own too."""
    return styles([method])[method]


def styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """`style` for methods that share a figure: users' own move on until they look different."""
    looks: dict[str, dict[str, Any]] = {}
    taken: list[int] = []
    for method in dict.fromkeys(methods):
        n = zlib.crc32(method.encode())
        if method not in _STYLES:
            # Colours run out first; then the marker differs, and then the pair.
            moduli = (5, 7) if len(taken) < 5 else (7,) if len(taken) < 7 else (35,)
            while len(taken) < 35 and any((n - k) % m == 0 for k in taken for m in moduli):
                n += 1
            taken.append(n)
        dashes: Any = (0, (2 + len(taken), 1, 1, 1))
        other = _OTHER_COLOURS[n % 5], dashes, _OTHER_MARKERS[n % 7]
        colour, dashes, marker = _STYLES.get(method, other)
        looks[method] = {
            "label": plain(proper_name(method)),
            "color": colour,
            "linestyle": dashes,
            "marker": marker,
            "mfc": "none",
        }
    return looks


def plot_means(ax: Axes, means: pd.DataFrame, along: str) -> None:
    """A line and a band for each method of a `stats.mean_table`.

    If some splits were not allowed, the legend gives each method's share of allowed drops, and a
    note below the axes says which drops the means are over.
    """
    looks = styles(means["method"].astype(str))
    if means[along].isna().any():  # None has no place among numbers, so all become labels
        texts = [
            "none" if pd.isna(v) else v if isinstance(v, str) else f"{v:g}" for v in means[along]
        ]
        means = means.assign(**{along: texts})
    is_numeric = pd.api.types.is_numeric_dtype(means[along])
    if not is_numeric:
        means = means.assign(**{along: [plain(str(value)) for value in means[along]]})
    for method, rows in means.groupby("method", sort=False):
        rows = rows.sort_values(along) if is_numeric else rows  # a grid may be in any order
        look = _with_share(looks[str(method)], rows, means)
        (line,) = ax.plot(rows[along], rows["mean"], **look)
        ax.fill_between(rows[along], rows.low, rows.high, color=line.get_color(), alpha=0.18, lw=0)
    add_note(ax, allowed.note(means))


def plot_cdfs(ax: Axes, cdfs: pd.DataFrame, value: str = "") -> None:
    """A curve and a band for each method of a `stats.cdf_table`, labelled as by `plot_means`.

    `value` is by default the column that the table was made for.
    """
    value = value or cdfs.columns[list(cdfs).index("cdf") + 1]
    looks = styles(cdfs["method"].astype(str))
    for n, (method, rows) in enumerate(cdfs.groupby("method", sort=False)):
        look, rows = _with_share(looks[str(method)], rows, cdfs), rows[np.isfinite(rows[value])]
        (line,) = ax.plot(rows[value], rows.cdf, markevery=(0.04 * n, 0.15), **look)
        ax.fill_betweenx(rows.cdf, rows.low, rows.high, color=line.get_color(), alpha=0.18, lw=0)
    ax.set(ylim=(0, 1), ylabel=f"CDF over {'users' if value == 'user_se' else 'drops'}")
    add_note(ax, allowed.note(cdfs))


def _with_share(look: dict[str, Any], rows: pd.DataFrame, summary: pd.DataFrame) -> dict[str, Any]:
    """A method's look, with its share of allowed drops in the label."""
    if not allowed.has_misses(summary):
        return look
    words = f"{allowed.span(rows.allowed_percent, allowed.percent)} % allowed"
    if (lacking := (rows.shared_drops == 0).sum()) == len(rows):
        words += ", too few to compare"
    elif lacking:
        words += f", too few at {lacking} of {len(rows)} points"
    return look | {"label": f"{look['label']} ({words})"}


def plot_board(ax: Axes, rows: pd.DataFrame) -> None:
    """One suite of a leaderboard: excess MSE against time. Compiled methods' markers are filled."""
    rows = rows[rows.error == ""]
    looks = styles(sorted(rows["method"]))
    for row in rows.itertuples():
        look: Any = looks[row.method] | {"linestyle": "", "ms": 5.5, "elinewidth": 0.8}
        look |= {"mfc": look["color"]} if row.compiled is True else {}
        spans = [[row.excess_mse_percent - row.low], [row.high - row.excess_mse_percent]]
        ax.errorbar(1000 * row.seconds, row.excess_mse_percent, spans, **look)
    ax.set_yscale("symlog", linthresh=0.1, linscale=0.4)
    ax.set(xscale="log", xlabel="Time per cell (ms)", ylabel="Excess sum MSE (%)")
    ax.set_ylim(min(-0.04, 2 * rows.low.min()), max(2 * rows.high.max(), 1))
