"""The one look that all figures share, and how they are saved."""

import io
import re
import zlib
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdlib.files.access import PathLike, write_atomically

COLUMN_INCHES = 3.5
PAGE_INCHES = 7.16
SE_LABEL = "Sum spectral efficiency (b/s/Hz)"

RC: Any = {
    "figure.figsize": (COLUMN_INCHES, 2.6),
    "figure.dpi": 130,
    "figure.constrained_layout.use": True,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.handlelength": 2.8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}

# Dashes and markers differ as well as colours, so every figure reads in greyscale.
_STYLES = {
    "exhaustive": ("EXH", "#000000", "-", "o"),
    "rlx-prox": ("RLX-PROX", "#0072B2", "--", "s"),
    "split": ("SPLIT", "#D55E00", "-.", "^"),
    "nearest": ("RLX-PROX, nearest", "#56B4E9", (0, (2, 2)), "x"),
    "search": ("Search", "#009E73", ":", "D"),
    "joint": ("Joint design", "#882255", "-", "*"),
    "joint-even": ("Even split, designed", "#E69F00", (0, (4, 1, 1, 1, 1, 1)), "v"),
    "half-duplex": ("Half duplex", "#555555", (0, (6, 2)), "P"),
    "time-sharing": ("Equal time sharing", "#999999", (0, (1, 1)), "+"),
}
_OTHER_COLOURS = ("#CC79A7", "#117733", "#332288", "#999933", "#44AA99")
_OTHER_MARKERS = "X<>phd8"


def use_style() -> None:
    """Set matplotlib up for one-column figures."""
    mpl.rcParams.update(RC)


def plain(text: str) -> str:
    """Text that matplotlib shows as typed: no maths between $, no hiding of a leading _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def style(method: str) -> dict[str, Any]:
    """Keywords for `Axes.plot`: the same for a method in every figure, a user's own too."""
    n = zlib.crc32(method.encode())
    other = plain(method), _OTHER_COLOURS[n % 5], (0, (3, 1, 1, 1)), _OTHER_MARKERS[n % 7]
    label, colour, dashes, marker = _STYLES.get(method, other)
    return {"label": label, "color": colour, "linestyle": dashes, "marker": marker, "mfc": "none"}


def plot_means(ax: Axes, means: pd.DataFrame, along: str) -> None:
    """A line and a band for each method of a `stats.mean_table`."""
    for method, rows in means.groupby("method", sort=False):
        (line,) = ax.plot(rows[along], rows["mean"], **style(str(method)))
        ax.fill_between(rows[along], rows.low, rows.high, color=line.get_color(), alpha=0.18, lw=0)


def plot_cdfs(ax: Axes, cdfs: pd.DataFrame, value: str = "sum_se") -> None:
    """A curve and a band for each method of a `stats.cdf_table`."""
    for n, (method, rows) in enumerate(cdfs.groupby("method", sort=False)):
        (line,) = ax.plot(rows[value], rows.cdf, markevery=(0.04 * n, 0.15), **style(str(method)))
        ax.fill_betweenx(rows.cdf, rows.low, rows.high, color=line.get_color(), alpha=0.18, lw=0)
    ax.set(ylim=(0, 1), ylabel="CDF over drops")


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """The figure as a "pdf", "png" or "svg" file's bytes."""
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def save(
    out_dir: PathLike | None,
    name: str,
    table: pd.DataFrame,
    figure: Any = None,
    *,
    markdown: bool = False,
) -> None:
    """Write name.csv, name.pdf and name.png of a figure, and name.md if asked.

    Does nothing without a folder.
    """
    if out_dir is None:
        return
    files = {kind: render(figure, kind) for kind in ("pdf", "png") if figure is not None}
    text = table.map(_as_text).rename(columns=_as_text)
    files["csv"] = text.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()
    if markdown:
        files["md"] = _as_markdown(table).encode()
    for kind, content in files.items():
        write_atomically(Path(out_dir) / f"{name}.{kind}", content)


def _as_markdown(table: pd.DataFrame) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.2f}".removesuffix(".00")
        return re.sub(r"([\\|*<`$\[])", r"\\\1", " ".join(str(value).split()))

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "".join(f"| {' | '.join(map(cell, row))} |\n" for row in rows)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
