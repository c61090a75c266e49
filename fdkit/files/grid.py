"""A table laid out as the matrix itself: act on its labels."""

import re
from typing import Any, NamedTuple, NoReturn

import numpy as np

from fdkit.files import doubts, labels
from fdkit.files.access import FileError
from fdkit.files.layout import BLANK, find_matrix
from fdkit.files.levels import blanks_are_regular
from fdkit.files.parts import join_labelled
from fdkit.files.stored import Request, Table
from fdkit.files.text import PAIR, Row, parse_number

COMMON_FACTOR = re.compile(r"^ *(\d\.\d+e[+-]\d+) *\* *\r?$", re.MULTILINE)  # MATLAB's display
_MAGNITUDE = re.compile(r"(?i)(?<![a-z])(mag|magnitudes?|abs)(?![a-z])")
_DB = re.compile(r"(?i)(?<![a-z\d])(?<!\d )db(?![a-z])")  # a unit, and no level such as 20 dB
_TOTAL = re.compile("(?i)total|sum|mean|average")


class _Source(NamedTuple):
    """The matrix's (line, cell) pairs, row by row, and its columns' labels, as in the file."""

    cells: list[tuple[int, str]]
    header: list[str]

    def refuse(self, place: int) -> NoReturn:
        """Name the cell that holds no number."""
        (line, cell), column = self.cells[place], place % len(self.header)
        what = "an empty cell" if not cell else f"{cell[:40]!r}, which is not a number"
        what = what if parse_number(cell) is None else "NaN"
        under = f", under {label[:40]!r}" if (label := self.header[column]) else ""
        raise FileError(f"line {line}, column {column + 1} of the matrix has {what}{under}.")


def read_grid(rows: list[Row], request: Request, commas_are_decimal: bool, is_open: bool) -> Table:
    """The matrix. `is_open` says that the file ends in a number, with no line break."""
    body, down, across, corner = find_matrix(rows, request.as_is, is_in_pairs=bool(request.parts))
    numbers = ([parse_number(cell) for cell in row.cells] for row in body)
    values = np.array([[np.nan if z is None else z for z in row] for row in numbers], dtype=complex)
    cells = [(row.line, cell) for row in body for cell in row.cells]
    source = _Source(cells, across)
    check_marks(cells, commas_are_decimal)
    if is_open and not request.as_is:
        _check_last_cell([cell for _, cell in cells])
    places = np.arange(values.size).reshape(values.shape)  # where in `cells` each value is from
    values, places, across, by_columns = _tidy(values, places, across, "column", request, source)
    values, places, down, by_rows = _tidy(values.T, places.T, down, "row", request, source)
    values, places, down, across = _squared(values.T, places.T, down, across)
    _check_blanks(values, places, source)
    is_joined, is_paired = by_columns or by_rows, all(PAIR.search(row.text) for row in body)
    title = "\n".join(row.text[:400] for row in rows if row.line < body[0].line)
    n, width = values.shape
    if is_paired and request.parts:
        values = np.ascontiguousarray(values).view(float)
    elif not (request.as_is or request.parts or is_joined):
        _check_labels(values, down, across)
        if is_paired:
            doubts.check_parts(values.real, values.imag, "", labels_alternate=False)
        elif width % 2 == 0 and not values.imag.any():
            halves = values.real[:, ::2], values.real[:, 1::2]
            kinds = list(map(labels.pattern, across))
            labels_alternate = len(set(kinds)) == 2 and width > 2 and kinds[2:] == kinds[:-2]
            doubts.check_parts(*halves, "" if n == width else title, labels_alternate)
    is_db = not values.imag.any() and _is_labelled_db(corner, down, across, source)
    unit = "dB" if is_db and not request.as_is else _mentioned_unit(rows)
    is_turned = not request.as_is and labels.has_receivers_across(corner, down, across, n == width)
    if is_turned:
        down, across = across, down
    ports = labels.port_numbers(down) or labels.port_numbers(across)
    return Table(values, unit, ports, is_joined=is_joined, is_turned=is_turned)


def _is_labelled_db(corner: str, down: list[str], across: list[str], source: _Source) -> bool:
    """By its corner, by all labels of one side, or by a unit beside every number."""
    numbers = [cell for _, cell in source.cells if not BLANK.fullmatch(cell)]
    is_named = any(side and all(map(_DB.search, side)) for side in ([corner], down, across))
    return is_named or all(number.lower().endswith("db") for number in numbers)


def _mentioned_unit(rows: list[Row]) -> str:
    if any(re.search(r"dB\b", row.text) for row in rows):
        return "dB?"
    return "mag?" if any(_MAGNITUDE.search(row.text[:400]) for row in rows) else ""


def _tidy(
    values: Any, places: Any, names: list[str], what: str, request: Request, source: _Source
) -> tuple[Any, Any, list[str], bool]:
    """Act on the labels of the columns: drop totals, join parts, and sort numbered ones.

    Returns the values, their places, their labels, and whether parts were joined.
    """
    if not all(names) or not names:
        if len(labels.port_numbers([name for name in names if name])) == len(names) - 1 > 1:
            raise FileError(f"its {what} {names.index('') + 1} of numbers has no label. Delete it.")
        return values, places, [], False
    kept = list(range(len(names)))
    while len(kept) > 2 and labels.SUMMARY.search(names[kept[-1]]):
        kept.pop()
    # Among names that are not numbered, Max or Best may be just another one.
    if len(kept) != len(values) and not labels.port_numbers([names[n] for n in kept]):
        kept = [n for n, name in enumerate(names) if n in kept or not _TOTAL.search(name)]
    pairs = labels.find_pairs([names[n] for n in kept])
    pairs = (
        pairs if 2 * len(pairs) == len(kept) and len({pair.roles for pair in pairs}) == 1 else []
    )
    roles = {labels.role_of(names[n])[0] for n in kept}
    if not pairs and roles & {"re", "mag", "db"} and roles & set(labels.SECOND_PARTS):
        raise FileError(f"its {what}s name real and imaginary parts that do not pair up.")
    if pairs:
        first, second = [kept[pair.first] for pair in pairs], [kept[pair.second] for pair in pairs]
        values, kept = values.copy(), first
        is_half = np.isnan(values[:, first]) != np.isnan(values[:, second])
        if is_half.any():
            blanks = np.where(np.isnan(values[:, first]), places[:, first], places[:, second])
            source.refuse(blanks[is_half][0])
        values[:, first] = join_labelled(
            values[:, first], values[:, second], pairs[0].roles, request
        )
    if len({labels.pattern(names[n]).lower().replace(" ", "") for n in kept}) == 1:
        kept.sort(key=lambda n: labels.numbers_in(names[n]))
    return values[:, kept], places[:, kept], [names[n] for n in kept], bool(pairs)


def _squared(
    values: Any, places: Any, rows: list[str], columns: list[str]
) -> tuple[Any, Any, list[str], list[str]]:
    """Put the same ports on both sides in one order. A triangle may lack a row and a column."""
    if len(set(rows)) == len(values) and sorted(rows) == sorted(columns):
        order = [columns.index(label) for label in rows]
        return values[:, order], places[:, order], rows, rows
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


def _check_labels(values: Any, down: list[str], across: list[str]) -> None:
    """Refuse labels that do not look like those of ports."""
    for names, others in ((down, across), (across, down)) if len(values) != len(values.T) else ():
        odd = [name for name in names if not labels.numbers_in(name) and name not in others]
        if len(odd) == 1 and len(names) > 2:
            doubts.doubt(f"{odd[0][:40]!r} has an odd label, and may be no port. If so, delete it")
    if len(values.T) < 3 <= len(down) and all(len(labels.numbers_in(n)) == 2 for n in down):
        doubts.doubt("it may list one entry a line. Give it columns headed rx, tx and dB")


def _check_blanks(values: Any, places: Any, source: _Source) -> None:
    is_regular = blanks_are_regular(np.isnan(values))
    # A gap on a blank diagonal or in an empty triangle is the last to be blamed.
    blank = np.isnan(values) & (places >= 0)
    side = np.sign(np.subtract.outer(*map(range, values.shape)))
    emptiness = np.array([blank[side == s].mean() if (side == s).any() else 0 for s in (0, 1, -1)])
    for place in places[blank][np.argsort(emptiness[side][blank], kind="stable")]:
        _, cell = source.cells[place]
        if not (is_regular and BLANK.fullmatch(cell)):
            source.refuse(place)


def check_marks(cells: list[tuple[int, str]], commas_are_decimal: bool) -> None:
    """Refuse commas and brackets that could mean two things, in these (line, cell) pairs."""
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    could_be_thousands = all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", c) for _, c in with_comma)
    has_points = any("." in cell for _, cell in cells)
    if with_comma and (has_points or (could_be_thousands and not commas_are_decimal)):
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
            raise FileError(f"it seems cut off inside {last!r}. If it is whole, add a line break.")
