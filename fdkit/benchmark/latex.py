"""Any table as LaTeX for a paper. It needs the package booktabs, and no other."""

import numbers
import os
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fdkit.support import digits, labels, tex
from fdkit.support.names import heading, proper_name
from fdkit.sweeps import allowed

_TIMES = {"seconds": "Time (ms)", "baseline_seconds": "Baseline's time (ms)"}
_LETTERS_A_LINE = 11  # in a heading, so that four methods fit one column of a page
_MEAN_AND_MORE = re.compile(r"(\S+|too few)(?: (± \S+))?(?: (\(\d+ %\)))?")


class _Column(NamedTuple):
    """The heading and the cells, as plain text, and LaTeX's letter for their alignment."""

    heading: str
    cells: list[str]
    align: str = "r"


def to_latex(board: Any) -> str:
    r"""A table for the booktabs package, with words as headings and the methods' proper names.

    Labels stay text, except for maths between \( and \). A sign that LaTeX cannot set without
    further packages raises ValueError. A note below the table says which drops it rests on.

    Args:
        board: any DataFrame, such as a leaderboard, verdicts or a table of `stats`. Its index is
            shown if it has a name. It may also be the path of a file like figure2_scores.csv.
    """
    import pandas as pd

    if isinstance(board, str | os.PathLike):
        board = pd.read_csv(board, dtype={"method": str}, keep_default_na=False, na_values=[""])
    if not isinstance(board, pd.DataFrame) or not board.shape[1]:
        raise ValueError("to_latex takes a DataFrame that has columns, or the path of a CSV file.")
    keys = [_setting(name, board.index.get_level_values(name)) for name in index_names(board)]
    if {"share_optimal", "suite", "method"} <= set(board):
        columns = _of_a_board(board[board.error.fillna("") == ""] if "error" in board else board)
    elif {"method", "low", "high"} <= set(board):
        columns = _of_statistics(board)
    elif board.columns.name:  # its columns are values, such as methods, which keep their labels
        columns = [
            _of_any("", values)._replace(heading=proper_name(_cell(label)))
            for label, values in board.items()
        ]
    else:
        columns = [_of_any(name, values) for name, values in board.items()]
    tabular = _tabular(keys, columns, heading(str(board.columns.name or "")))
    return _with_note(tabular, note) if (note := note_of(board)) else tabular


def index_names(table: Any) -> list[Any]:
    """The levels of the index that hold data: they have a name, and no column repeats them."""
    return [name for name in table.index.names if name is not None and name not in table]


def note_of(table: Any) -> str:
    """What stands below a table: the note of a `paper_table`, or which drops were allowed."""
    return str(table.attrs.get("note") or allowed.note(table))


def _of_any(name: Any, values: Any) -> _Column:
    """Numbers are taken as results, unless four digits give each of them exactly."""
    if values.dtype.kind != "f":
        return _setting(name, values)
    given = values.dropna()
    is_round = np.allclose(given, [float(f"{value:.4g}") for value in given], rtol=1e-12, atol=0)
    return _setting(name, values) if is_round and name not in _TIMES else _result(name, values)


def _setting(name: Any, values: Any) -> _Column:
    """A column that is shown as it is."""
    import pandas as pd

    if values.dtype.kind == "f":
        return _Column(_heading(name), digits.exact(_floats(values)))
    cells = ["" if pd.isna(value) is True else _cell(value) for value in values]
    if name == "method":
        cells = list(map(proper_name, cells))
    if any(" ± " in cell or cell.startswith("too few") for cell in cells):
        return _Column(_heading(name), cells, "c")
    return _Column(_heading(name), cells, "r" if values.dtype.kind in "iu" else "l")


def _cell(value: Any) -> str:
    if isinstance(value, numbers.Integral):
        return str(value).replace("-", "−")
    if isinstance(value, tuple | list | np.ndarray):
        return ", ".join(map(_cell, value))
    return digits.exact([value])[0] if isinstance(value, float) else str(value)


def _result(name: Any, values: Any, beside: Iterable[float] = ()) -> _Column:
    values = _floats(values)
    if name in _TIMES:
        return _Column(_TIMES[name], digits.measured(1000 * values))
    if name in ("iterations", "baseline_iterations"):
        return _Column(heading(name), ["" if np.isnan(v) else f"{v:,.0f}" for v in values])
    if name in ("allowed_percent", "baseline_allowed_percent"):
        return _Column(heading(name), ["" if np.isnan(v) else allowed.percent(v) for v in values])
    return _Column(_heading(name), digits.measured(values, beside))


def _floats(values: Any) -> Any:
    return values.to_numpy(float, na_value=np.nan)


def _heading(name: Any) -> str:
    if isinstance(name, tuple):
        return ", ".join(filter(None, map(_heading, name)))
    return heading(proper_name(name)) if isinstance(name, str) else _cell(name)


def _with_interval(name: str, table: Any) -> list[_Column]:
    """A result and its interval, with the same decimals."""
    values, low, high = (_floats(table[column]) for column in (name, "low", "high"))
    with np.errstate(invalid="ignore"):  # both ends may be infinite
        widths = np.where(np.isclose(low, high, rtol=1e-9, atol=0), 0, high - low)
    beside = [*values, *low, *high, *widths]
    ends = zip(digits.measured(low, beside), digits.measured(high, beside), strict=True)
    intervals = [f"{start} to {end}" if start else "" for start, end in ends]
    if "shared_drops" in table:
        intervals = np.where(table.shared_drops == 0, "not compared", intervals).tolist()
    return [_result(name, table[name], beside), _Column("95 % interval", intervals)]


def _of_statistics(table: Any) -> list[_Column]:
    """The swept values stand left of the method, and each interval right of its result."""
    hidden = ["high", "sentence"]
    if allowed.has_misses(table):
        hidden += ["not_allowed", "baseline_not_allowed"]
    else:
        hidden += ["allowed_percent", "baseline_allowed_percent", "shared_drops"]
        hidden += ["drops"] if "excess_percent" in table else []
    names = [name for name in table if name not in hidden]
    columns: list[_Column] = []
    for n, name in enumerate(names):
        if name == "low" and n and table[names[n - 1]].dtype.kind in "fi":
            columns[-1:] = _with_interval(names[n - 1], table)
        elif name == "low":
            columns += _with_interval(name, table)[1:]
        elif n > names.index("method") and table[name].dtype.kind == "f":
            columns.append(_result(name, table[name]))
        else:
            columns.append(_setting(name, table[name]))
    if {"excess_percent", "sum_mse"} <= set(names):
        n = names.index("excess_percent")
        columns[n] = columns[n]._replace(heading="Excess MSE (%)")
    return columns


def _of_a_board(board: Any) -> list[_Column]:
    best_known = np.where(board.reference == "optimum", "", " (against the best known)")
    compiled = np.where(board.compiled.astype(str) == "True", " (compiled)", "")
    excess, interval = _with_interval("excess_mse_percent", board)
    return [
        _setting("suite", board.suite + best_known),
        _setting("method", board.method.map(proper_name) + compiled),
        excess._replace(heading="Excess MSE (%)"),
        interval,
        _Column("Optima (%)", [allowed.percent(100 * share) for share in board.share_optimal]),
        _result("sum_se", board.sum_se),
        _result("seconds", board.seconds if "seconds" in board else board.milliseconds / 1000),
    ]


def _tabular(keys: list[_Column], values: list[_Column], title: str) -> str:
    """`title` stands over the `values`. A margin and a share stand below their mean."""
    columns = keys + values
    lines = [rf"\begin{{tabular}}{{@{{}}{''.join(c.align for c in columns)}@{{}}}}", r"\toprule"]
    if title:
        over = rf"\multicolumn{{{len(values)}}}{{c@{{}}}}{{{tex.escaped(title)}}}"
        lines += [_row([""] * len(keys) + [over]), rf"\cmidrule{{{len(keys) + 1}-{len(columns)}}}"]
    headings = (_stack(labels.wrapped(c.heading, _LETTERS_A_LINE), c.align, "b") for c in columns)
    lines += [_row(headings), r"\midrule"]
    is_stacked = any(column.align == "c" for column in columns)
    for n in range(len(columns[0].cells)):
        lines += [r"\addlinespace"] if n and is_stacked else []
        lines.append(_row(_stack(_cell_lines(c.cells[n], c.align), c.align, "t") for c in columns))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _cell_lines(text: str, align: str) -> list[str]:
    parts = _MEAN_AND_MORE.fullmatch(text) if align == "c" else None
    return [part for part in parts.groups() if part] if parts else [text]


def _stack(lines: list[str], align: str, baseline: str) -> str:
    source = r"\\".join(map(tex.escaped, lines))
    if len(lines) < 2:
        return source
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{align}@{{}}}}{source}\end{{tabular}}"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _with_note(tabular: str, note: str) -> str:
    """One box as wide as the table, whose columns stand closer than usual."""
    return (
        f"{{\\setlength{{\\tabcolsep}}{{3pt}}\\sbox0{{%\n{tabular.rstrip()}}}%\n"
        f"\\parbox{{\\wd0}}{{\\usebox0\\par\\smallskip\\raggedright\n{tex.escaped(note)}}}}}%\n"
    )
