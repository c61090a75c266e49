"""A table laid out as the matrix itself: act on its labels, and refuse what they leave open."""

import itertools
import re
import warnings
from typing import Any

import numpy as np

from fdlib.files import labels, misfits
from fdlib.files.access import FileError
from fdlib.files.layout import BLANK, find_matrix
from fdlib.files.stored import Table
from fdlib.files.text import PAIR, Row, parse_number

COMMON_FACTOR = re.compile(r"^ *(\d\.\d+e[+-]\d+) *\* *\r?$", re.MULTILINE)  # MATLAB's display
_TOTAL = re.compile("(?i)total|sum|mean|average")


def read_grid(
    rows: list[Row], commas_are_decimal: bool, may_be_cut: bool, has_parts: bool
) -> Table:
    """The matrix. `may_be_cut` says that the file ends in a number, with no line break."""
    body, row_labels, column_labels = find_matrix(rows)
    values = np.array([[parse_number(cell) for cell in row.cells] for row in body], dtype=complex)
    cells = [(row.line, cell) for row in body for cell in row.cells]
    check_marks(cells, commas_are_decimal)
    if may_be_cut:
        _check_last_cell([cell for _, cell in cells])
    places = np.arange(values.size).reshape(values.shape)  # where in `cells` each value is from
    was_real = not np.iscomplex(values[~np.isnan(values)]).any()
    is_square = len(values) == len(values.T)  # then no odd row or column can be a stray one
    values, places, column_labels, by_columns = _tidy(
        values, places, column_labels, "column", is_square
    )
    values, places, row_labels, by_rows = _tidy(values.T, places.T, row_labels, "row", is_square)
    values, places = values.T, places.T
    values, places, row_labels, column_labels = _squared(values, places, row_labels, column_labels)
    _check_blanks(values, places, cells, len(body[0].cells))
    _warn_if_transposed(values, row_labels, column_labels)
    is_joined, is_paired = by_columns or by_rows, all(PAIR.search(row.text) for row in body)
    if is_paired and has_parts:
        values = np.ascontiguousarray(values).view(float)
    elif (was_real or is_paired) and not (is_joined or has_parts):
        title = "\n".join(row.text[:400] for row in rows if row.line < body[0].line)
        misfits.refuse_parts(values, title, is_paired, column_labels)
    unit = "linear" if is_joined else ""
    if not unit and any(re.search(r"dB\b", row.text) for row in rows):
        unit = "dB?"
    return Table(
        values, unit, labels.port_numbers(row_labels) or labels.port_numbers(column_labels)
    )


def _tidy(
    values: Any, places: Any, names: list[str], what: str, is_square: bool
) -> tuple[Any, Any, list[str], bool]:
    """Act on the labels of the columns: drop totals, join parts, and sort numbered ones."""
    if not all(names) or not names:
        if len(labels.port_numbers([name for name in names if name])) == len(names) - 1 > 1:
            raise FileError(f"its {what} {names.index('') + 1} of numbers has no label. Delete it.")
        misfits.refuse_total(values, what)
        return values, places, [], False
    kept = list(range(len(names)))
    while len(kept) > 2 and labels.SUMMARY.search(names[kept[-1]]):
        kept.pop()
    # Among names that are not numbered, Max or Best may be just another one.
    if len(kept) != len(values) and not labels.port_numbers([names[n] for n in kept]):
        kept = [n for n, name in enumerate(names) if n in kept or not _TOTAL.search(name)]
    pairs = labels.find_pairs([names[n] for n in kept])
    if pairs and 2 * len(pairs) == len(kept) and len({pair[2:] for pair in pairs}) == 1:
        first, second = [kept[pair[0]] for pair in pairs], [kept[pair[1]] for pair in pairs]
        values, kept = values.copy(), first
        values[:, first] = labels.join_parts(values[:, first], values[:, second], *pairs[0][2:])
    elif any(labels.role_of(names[n])[0] in labels.SECOND_PARTS for n in kept):
        raise FileError(
            f"its {what}s name real and imaginary parts, or phases, that do not pair up."
        )
    else:
        pairs = []
    kinds = [labels.pattern(names[n]).lower().replace(" ", "") for n in kept]
    usual = max(kinds, key=kinds.count)
    for n, kind in zip(kept, kinds, strict=True):
        if "0" in usual and "0" not in kind and kinds.count(usual) > 1 and not is_square:
            raise FileError(
                f"its {what} {names[n][:40]!r} is not numbered like the others. Delete it, or "
                "name it like them."
            )
    kept = sorted(kept, key=lambda n: labels.numbers_in(names[n])) if len(set(kinds)) == 1 else kept
    return values[:, kept], places[:, kept], [names[n] for n in kept], bool(pairs)


def _squared(
    values: Any, places: Any, rows: list[str], columns: list[str]
) -> tuple[Any, Any, list[str], list[str]]:
    """Put the same ports on both sides in one order. A triangle may lack a row and a column."""
    if len(set(rows)) == len(values) and sorted(rows) == sorted(columns):
        order = [columns.index(label) for label in rows]
        return values[:, order], places[:, order], rows, rows
    _refuse_stray_labels(rows, columns, len(values.T))
    blank = np.isnan(values) | (values == 0)
    down, across = ([str(n).lower() for n in labels.port_numbers(s) or s] for s in (rows, columns))
    if len(rows) == len(columns) == len(values) > 1 and len({*down, *across}) > len(rows):
        lower = np.tri(len(rows), k=-1, dtype=bool)
        for is_shifted, names, empty, padding in (
            (down[1:] == across[:-1], rows[:1] + columns, lower, ((0, 1), (1, 0))),
            (across[1:] == down[:-1], columns[:1] + rows, lower.T, ((1, 0), (0, 1))),
        ):
            if is_shifted and blank[empty].all():
                values = np.pad(np.where(empty, np.nan, values), padding, constant_values=np.nan)
                return values, np.pad(places, padding, constant_values=-1), names, names
    return values, places, rows, columns


def _refuse_stray_labels(rows: list[str], columns: list[str], width: int) -> None:
    """A name that only one side has is no port, and a row named by two ports is an entry."""
    for some, more in (rows, columns), (columns, rows):
        if len(some) > 2 and set(some) < set(more) and not labels.port_numbers(more):
            odd = min(set(more) - set(some))
            raise FileError(
                f"{odd[:40]!r} labels one side only, unlike the ports. Delete its line."
            )
    pairs = [labels.numbers_in(label) for label in rows]
    if width < 3 <= len(pairs) and {*map(len, pairs)} == {2} and all(np.ptp(pairs, axis=0)):
        raise FileError(misfits.LIST)


def _warn_if_transposed(values: Any, rows: list[str], columns: list[str]) -> None:
    sides = zip((labels.SENDER, labels.RECEIVER), (rows, columns), strict=True)
    if all(
        names and all(re.fullmatch(role, [*labels.words(name), ""][0]) for name in names)
        for role, names in sides
    ) and not np.array_equal(values, values.T, equal_nan=True):
        warnings.warn(
            f"The file is read as it stands, with {rows[0]} as a row and {columns[0]} as a column. "
            "fdlib's matrices have receivers as rows, so you may need its transpose.",
            stacklevel=7,
        )


def blanks_are_regular(blank: Any) -> bool:
    """Whether just the diagonal, one triangle, or both, of a square matrix is blank."""
    n = len(blank)
    lower, eye = np.tri(n, k=-1, dtype=bool), np.eye(n, dtype=bool)
    shapes = itertools.product((lower, lower.T, eye & False), (eye, eye & False))
    return blank.shape == (n, n) and n > 1 and any((blank == a | b).all() for a, b in shapes)


def _check_blanks(values: Any, places: Any, cells: list[tuple[int, str]], width: int) -> None:
    is_regular = blanks_are_regular(np.isnan(values))
    # A gap on a blank diagonal or in an empty triangle is the last to be blamed.
    blank = np.isnan(values) & (places >= 0)
    side = np.sign(np.subtract.outer(*map(range, values.shape)))
    emptiness = np.array([blank[side == s].mean() if (side == s).any() else 0 for s in (0, 1, -1)])
    for place in places[blank][np.argsort(emptiness[side][blank], kind="stable")]:
        (line, cell), column = cells[place], place % width + 1
        if not (is_regular and BLANK.fullmatch(cell)):
            what = "an empty cell" if not cell else f"{cell[:40]!r}, which is not a number"
            what = what if parse_number(cell) is None else "NaN, or no other part"
            raise FileError(f"line {line}, column {column} of the matrix has {what}.")


def check_marks(cells: list[tuple[int, str]], commas_are_decimal: bool) -> None:
    """Refuse commas and brackets that could mean two things, in these (line, cell) pairs."""
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    could_be_thousands = all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", c) for _, c in with_comma)
    if with_comma and (
        any("." in cell for _, cell in cells) or (could_be_thousands and not commas_are_decimal)
    ):
        line, cell = with_comma[0]
        raise FileError(
            f"line {line} has {cell!r}, whose comma may mark decimals or thousands. Use one "
            "decimal mark throughout, and no thousands separator."
        )
    all_bracketed = all(cell.startswith("(") for _, cell in cells)
    for line, cell in cells:
        if re.fullmatch(r"\(\d+,\d+\)" if all_bracketed else r"\([\d.,]+\)", cell):
            raise FileError(
                f"line {line} has {cell!r}, which may be a spreadsheet's way to write a negative "
                "number. Use a minus sign, or for a complex number write 1+2j."
            )


def _check_last_cell(cells: list[str]) -> None:
    """A last number that is unlike all the others was cut short."""
    *others, last = cells
    filled = [cell for cell in others if parse_number(cell) != 0]
    if len(filled) < 6 or last == others[0]:
        return
    decimals = len(re.split(r"[.,]", filled[0])[-1])
    for ending in (r"[ijIJ]$", r"[eE][+-]\d\d$", rf"[.,]\d{{{decimals}}}$"):
        if all(re.search(ending, cell) for cell in filled) and not re.search(ending, last):
            raise FileError(
                f"it seems cut off inside its last number, {last!r}. If it is whole, end it "
                "with a line break."
            )
