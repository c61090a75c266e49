"""Figures and tables as files, each marked with how its set-up differs from ours."""

import io
import re
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text

from fdkit.benchmark.latex import index_names, note_of, to_latex
from fdkit.compiled import edits
from fdkit.plots.curves import plain
from fdkit.support import changes, digits, labels
from fdkit.support.writing import PathLike, write_atomically

_LETTERS_AN_INCH = 15


def render(figure: Figure, kind: str, dpi: int = 300) -> bytes:
    """The figure as a "pdf", "png" or "svg" file's bytes. It grows if a legend would be cut."""
    content = _rendered(figure, kind, dpi=dpi)
    if not all(_is_inside(legend, figure) for legend in figure.findobj(Legend)):
        return _rendered(figure, kind, dpi=dpi, bbox_inches="tight")
    return content


def _rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    undated = {"CreationDate": None} if kind == "pdf" else None
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        figure.savefig(buffer, format=kind, metadata=undated, **options)
    return buffer.getvalue()


def _is_inside(legend: Legend, figure: Figure) -> bool:
    page = figure.bbox.padded(1)
    return all(page.contains(x, y) for x, y in legend.get_window_extent().corners())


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

    `intro` is Markdown to stand between the title and the table. With `latex`, the table is also
    written as name.tex, by `benchmark.to_latex`. An index is saved if it has a name.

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
    note, keys = note_of(table), index_names(table)
    table = table.reset_index(keys) if keys else table
    text = table.map(_as_text).rename(columns=_as_text)
    files["csv"] = text.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode()
    if markdown:
        heading = [f"# {title}"] if title else []
        notes = [_escaped(line) for line in changes.as_lines(_changes())]
        over = _escaped(str(table.columns.name or ""))
        body = _as_markdown(table, keys) + (f"\n{_escaped(note)}\n" if note else "")
        paragraphs = [*heading, *notes, intro.strip(), over and f"**{over}**", body]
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
    return labels.converted(
        " ".join(text.split()),
        lambda words: re.sub(r"([\\|*<`$\[])", r"\\\1", words),
        lambda maths: maths.replace("|", r"\|").replace("<", r"\lt "),
    )


def _as_markdown(table: pd.DataFrame, keys: list[Any]) -> str:
    """The swept values are the `keys`, and in a table of `stats` those left of the method."""
    names = list(table)
    swept = names[: names.index("method")] if {"method", "low", "drops"} <= set(names) else keys
    columns = [_cells(values, name in swept) for name, values in table.items()]
    rows = [list(map(_cell, names)), ["---"] * len(names), *zip(*columns, strict=True)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cells(values: Any, is_swept: bool) -> list[str]:
    """Two decimals, unless they would round a swept value, or wipe out a whole column."""
    if values.dtype == float:
        if is_swept and not values.round(2).equals(values):
            return digits.exact(values)
        if 0 < values.abs().max() < 0.05:
            return digits.measured(values)
    return list(map(_cell, values))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else f"{value:.2f}".removesuffix(".00")
    return _escaped(str(value))


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if is_formula else value
