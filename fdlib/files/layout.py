"""Find the matrix in a table: leave out titles, headers, labels and remarks."""

import re

from fdlib.files.access import FileError
from fdlib.files.text import Row, parse_number

_MISSING = re.compile(r"|-+|\?|\.\.\.|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+(]?\.?\d(\S*|[-+\d\s.,eij)]*)", re.IGNORECASE)
_DATE_OR_RULE = re.compile(r"\d+([-/.])\d+\1\d+.*|:?-{3,}:?")
_PART_NAME = re.compile(r"(?<![a-z])(im|imag|imaginary|phase|angle)(?![a-z])", re.IGNORECASE)


def matrix_cells(rows: list[Row]) -> list[Row]:
    """The rows of the matrix, all of one width. Numbered labels, as in tx2, set the order."""
    header, body = _find_body(rows)
    if len(body) > 1 and parse_number(body[0].cells[0]) is None and _counts_up(body[0].cells[1:]):
        header, body = ["corner", *body[0].cells[1:]], body[1:]
    body = _without_padding(body, n_named=sum(map(bool, header)))
    _check_widths(body)
    width = len(body[0].cells)
    header = (["", *header] if len(header) == width - 1 else header + [""] * width)[:width]

    text = [n for n in {0, width - 1} if width > 1 and _is_text([row.cells[n] for row in body])]
    for n in text:
        body = [body[k] for k in _numbered_order([row.cells[n] for row in body])]
    columns = [n for n in range(width) if n not in text]
    names = [header[n] for n in columns]
    if len(names) > 1 and all(names) and any(map(_PART_NAME.search, names)):
        raise FileError(
            "its header names separate real and imaginary (or phase) columns. Write each entry "
            "as one complex number, such as 1+2j."
        )
    body = _columns(body, [columns[k] for k in _numbered_order(names)])
    return body if 0 in text else _without_counters(body, has_header=all(names[1:] or names))


def _columns(body: list[Row], kept: list[int] | range) -> list[Row]:
    return [Row(row.line, [row.cells[n] for n in kept if n < len(row.cells)]) for row in body]


def _is_word(cell: str) -> bool:
    return (
        not (_MISSING.fullmatch(cell) or _MISTYPED.fullmatch(cell)) and parse_number(cell) is None
    )


def _is_text(column: list[str]) -> bool:
    return any(column) and all(_is_word(cell) for cell in column if cell)


def _find_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header's cells, and the rows from the first to the last that look like data."""
    counts = [sum(parse_number(cell) is not None for cell in row.cells) for row in rows]
    if not any(counts):
        raise FileError("it holds no table of numbers.")
    most = max(counts)
    fullest = rows[counts.index(most)]

    def is_data(row: Row, count: int) -> bool:
        # A row with a typo or a gap is still data: to be reported, never skipped.
        filled = [cell for cell in row.cells if cell]
        if count == len(filled) > 0:
            return True
        if count == 0 and any(map(_DATE_OR_RULE.fullmatch, filled)):
            return False
        if not any(map(_is_word, filled)):
            return count > 0 or len(row.cells) == len(fullest.cells)
        same_label = re.sub(r"\d", "", row.cells[0]) == re.sub(r"\d", "", fullest.cells[0])
        if count and same_label and _is_word(row.cells[0]):
            return True
        return len(filled) >= most and 2 * count >= len(filled)

    flags = list(map(is_data, rows, counts))
    if not any(flags):
        raise FileError(f"line {fullest.line} mixes numbers with text.")
    first, last = flags.index(True), len(flags) - flags[::-1].index(True)
    return rows[first - 1].cells if first else [], rows[first:last]


def _without_padding(body: list[Row], n_named: int) -> list[Row]:
    """Drop empty columns at the edges. One that the header names is a gap, and stays."""
    used = [n for row in body for n, cell in enumerate(row.cells) if cell]
    width = max(len(row.cells) for row in body)
    stop = min(max(max(used) + 1, min(used) + n_named), width)
    return _columns(body, range(max(min(min(used), stop - n_named), 0), stop))


def _check_widths(body: list[Row]) -> None:
    widths = [len(row.cells) for row in body]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    for row in body:
        if len(row.cells) != usual:
            cut = " The file may be cut off." if row is body[-1] and len(row.cells) < usual else ""
            raise FileError(
                f"line {row.line} has {len(row.cells)} cells, but other rows have {usual}.{cut}"
            )


def _numbered_order(labels: list[str]) -> list[int]:
    numbers = [re.findall(r"\d+", label) for label in labels]
    alike = len({re.sub(r"\d+", "0", label) for label in labels}) == 1
    return sorted(range(len(labels)), key=lambda k: list(map(int, numbers[k])) if alike else [])


def _counts_up(cells: list[str]) -> bool:
    cells = cells[: len(cells) - cells[-1:].count("")]
    runs = ([str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    return len(cells) > 1 and cells in runs


def _without_counters(body: list[Row], has_header: bool) -> list[Row]:
    """Drop a first row or column that only counts 0, 1, 2, …, if that is beyond doubt."""
    top, side = body[0].cells, [row.cells[0] for row in body]
    inner = (cell for row in body[1:] for cell in row.cells[1:])
    if all(re.fullmatch(r"\+?[1-9]\d*", cell) for cell in inner):
        return body  # the entries are whole numbers too
    if _counts_up(top[1:]) and _counts_up(side[1:]) and len(top) > 3:
        return _columns(body[1:], range(1, len(top)))
    if _counts_up(side) and len(top) == len(side) + 1:
        return _columns(body, range(1, len(top)))
    if _counts_up(top) and not has_header and len(side) == len(top) + 1:
        return body[1:]
    for what, cells in (("row", top), ("column", side)):
        if _counts_up(cells) and len(cells) > 2:
            raise FileError(
                f"its first {what} counts {cells[0]}, {cells[1]}, {cells[2]}, …, which may be "
                f"labels or data. Delete it, or write {cells[0]}.0 if it is data."
            )
    return body
