"""Figures and tables as files, each marked with how its set-up differs from ours."""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.text import Text

from fdkit.benchmark.latex import to_latex
from fdkit.compiled import edits
from fdkit.plots.curves import plain
from fdkit.support import changes
from fdkit.support.writing import PathLike, write_atomically
from fdkit.sweeps import allowed

_LETTERS_AN_INCH = 15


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
    intro: str = "",
    latex: bool = False,
) -> None:
    """Write name.csv, name.pdf and name.png of a figure, and name.md, under its `title`, if asked.

    `intro` is Markdown to stand between the title and the table. With `latex`, a table of `stats`
    or of the benchmark is also written as name.tex.

    Does nothing without a folder. The picture and name.md name any edit to fdlib, and whatever
    `fdlib figures` has changed in the notebook.
    """
    if (title or intro) and not markdown:
        raise ValueError(f"{'title' if title else 'intro'} has no effect without markdown=True.")
    files = {"tex": to_latex(table).encode()} if latex else {}
    if out_dir is None:
        return
    if figure is not None:
        mark_changes(figure)
    files |= {kind: render(figure, kind) for kind in ("pdf", "png") if figure is not None}
    text = table.map(_as_text).rename(columns=_as_text)
    files["csv"] = text.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()
    if markdown:
        heading = [f"# {title}"] if title else []
        notes = [_escaped(line) for line in changes.as_lines(_changes())]
        paragraphs = [*heading, *notes, intro.strip(), _as_markdown(table), allowed.note(table)]
        files["md"] = "\n\n".join(filter(None, paragraphs)).encode()
    if latex:
        comments = "".join(f"% {line}\n" for line in changes.as_lines(_changes()))
        files["tex"] = comments.encode() + files["tex"]
    for kind, content in files.items():
        write_atomically(Path(out_dir) / f"{name}.{kind}", content)


def mark_changes(figure: Figure) -> None:
    """Write above the figure each change that its titles do not name yet."""
    shown = " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())
    unnamed = [change for change in _changes() if plain(change[1]).strip() not in shown]
    lines = changes.as_lines(unnamed, int(_LETTERS_AN_INCH * figure.get_figwidth()))
    if lines:
        figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
        own_title = figure.get_suptitle().splitlines()
        figure.suptitle("\n".join([*own_title, *map(plain, lines)]), size="medium")


def _changes() -> list[changes.Change]:
    return changes.of_the_command() + changes.listed({}, {}, None, edits.every_edit())


def _escaped(text: str) -> str:
    return re.sub(r"([\\|*<`$\[])", r"\\\1", " ".join(text.split()))


def _as_markdown(table: pd.DataFrame) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:.2f}".removesuffix(".00")
        return _escaped(str(value))

    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "".join(f"| {' | '.join(map(cell, row))} |\n" for row in rows)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
