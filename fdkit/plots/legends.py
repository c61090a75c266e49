"""Legends and notes that stay inside the picture."""

import re
import textwrap
from typing import Any, cast

from matplotlib.axes import Axes

_NOTE_LETTERS_AN_INCH = 20
_WORD = re.compile(r"(?:\\.|\$(?:\\.|[^$])*\$|\S)+")  # maths between dollars stays whole


def add_legend(ax: Axes, place: str = "best") -> None:
    """Inside the axes for up to three curves with short labels, and otherwise below them.

    Below, it has two columns if they fit. Labels that are too long even for one are wrapped.
    """
    figure: Any = ax.get_figure(root=True)
    if len(ax.lines) <= 3:
        legend = ax.legend(loc=cast(Any, place))
        if legend.get_window_extent().width <= ax.bbox.width:
            return
        legend.remove()
    legend = figure.legend(loc="outside lower center", ncols=2)
    if legend.get_window_extent().width > figure.bbox.width:
        legend.remove()
        legend = figure.legend(loc="outside lower center")
        widths = [text.get_window_extent().width for text in legend.get_texts()]
        room = 0.98 * figure.bbox.width - (legend.get_window_extent().width - max(widths))
        for text in legend.get_texts():
            _wrap(text, room)
    _grow(figure, legend.get_window_extent().height / figure.dpi)


def _wrap(text: Any, room: float) -> None:
    """Break a text between words, so that it is at most `room` pixels wide."""
    shown = ""
    for word in _WORD.findall(text.get_text()):
        text.set_text(f"{shown} {word}".lstrip())
        is_over = shown and text.get_window_extent().width > room
        shown = f"{shown}\n{word}" if is_over else text.get_text()
    text.set_text(shown)


def add_note(ax: Axes, note: str) -> None:
    """Small text under the label of the x axis."""
    if not note:
        return
    figure: Any = ax.get_figure(root=True)
    lines = textwrap.wrap(note, int(_NOTE_LETTERS_AN_INCH * ax.bbox.width / figure.dpi))
    below: Any = ("axes fraction", ax.xaxis.label)
    place: Any = {"xycoords": below, "textcoords": "offset points", "ha": "center", "va": "top"}
    ax.annotate("\n".join(lines), (0.5, 0), (0, -3), size=7, **place)
    _grow(figure, 0.12 * len(lines))


def _grow(figure: Any, inches: float) -> None:
    """Make room below the axes, which only a layout engine keeps free."""
    figure.set_figheight(figure.get_figheight() + inches)
    if figure.get_layout_engine() is None:
        figure.set_layout_engine("constrained")
