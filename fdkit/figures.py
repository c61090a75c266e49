"""Draw the curves of many drops with their intervals, and save figures and tables as files."""

# ruff: noqa: F403, F405
import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fdkit.plots.curves import *
from fdkit.support.writing import PathLike, write_atomically

__all__ = ["COLUMN_INCHES", "MSE_LABEL", "PAGE_INCHES", "SE_LABEL", "add_legend", "plot_board",
           "plot_cdfs", "plot_means", "render", "save", "style", "styles", "use_style"]  # fmt: skip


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
    title: str = "",
) -> None:
    """Write name.csv, name.pdf and name.png of a figure, and name.md, under its `title`, if asked.

    Does nothing without a folder.
    """
    if title and not markdown:
        raise ValueError("title has no effect without markdown=True.")
    if out_dir is None:
        return
    files = {kind: render(figure, kind) for kind in ("pdf", "png") if figure is not None}
    text = table.map(_as_text).rename(columns=_as_text)
    files["csv"] = text.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()
    if markdown:
        files["md"] = ((f"# {title}\n\n" if title else "") + _as_markdown(table)).encode()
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
