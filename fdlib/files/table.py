"""From the cells of a text table to a matrix, leaving out titles, headers and row labels."""

import re
from pathlib import Path

import numpy as np

from fdlib.checks import Complex
from fdlib.files.access import FileError
from fdlib.files.text import Row, read_text, split_rows

_MISSING = re.compile(r"|-+|\?|\.\.\.|n/?a|null|none|#[\w/]+[!?]?", re.IGNORECASE)
_PART_NAME = re.compile(r"(?<![a-z])(im|imag|imaginary|phase|angle)(?![a-z])", re.IGNORECASE)
_COMMON_FACTOR = re.compile(r"^\s*(\d\.\d+e[+-]\d+)\s*\*\s*$", re.MULTILINE)  # MATLAB's display


def read_table(path: Path) -> tuple[Complex, bool]:
    """The matrix, and whether the file mentions dB."""
    text = read_text(path)
    if re.search(r"Columns? \d+ (through|and) \d+", text):
        raise FileError("it is MATLAB's wrapped display. Save the matrix with writematrix.")
    factor = _COMMON_FACTOR.search(text)
    rows, commas_are_decimal = split_rows(_COMMON_FACTOR.sub("", text))
    header, body = _find_body(rows)
    cells = _without_labels(header, body)
    values = [[_number(cell) for cell in row.cells] for row in cells]
    for row, numbers in zip(cells, values, strict=True):
        for column, (cell, value) in enumerate(zip(row.cells, numbers, strict=True), start=1):
            if value is None or value != value:
                what = "an empty cell" if not cell else f"{cell[:40]!r}, which is not a number"
                what = what if value is None else "NaN"
                raise FileError(f"line {row.line}, column {column} of the matrix has {what}.")
    _check_decimal_marks(cells, commas_are_decimal)
    if text[-1].isalnum() or text[-1] == ".":
        _check_last_cell(cells)
    matrix = np.array(values, dtype=complex)
    return matrix * float(factor[1]) if factor else matrix, bool(re.search(r"dB\b", text))


def _number(cell: str) -> complex | None:
    """The value of 1.5, 1,5e-3, 2-3i, (2+-3j), 2+j3, 2+3*i or -40 dB."""
    try:
        return complex(cell) if "_" not in cell and re.search(r"[\dnN]", cell) else None
    except ValueError:
        pass
    word = cell.lower().strip("()[]{} ").removesuffix("db").strip()
    if re.search(r"\d\s+\d", word) or re.fullmatch(r"[ij]\d*", word):
        return None
    word = re.sub(r"[\s*]", "", word).replace(",", ".").replace("+-", "-")
    word = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", word)
    word = re.sub(r"(?<=[+-])[ij]([\d.][\d.e+-]*)$", r"\1j", word)
    try:
        return complex(re.sub(r"i$", "j", word))
    except ValueError:
        return None


def _find_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The rows from the first to the last that look like data, and the header above them."""

    def count_numbers(row: Row) -> int:
        return sum(_number(cell) is not None for cell in row.cells)

    counts = [count_numbers(row) for row in rows]
    if not any(counts):
        raise FileError("it holds no table of numbers.")
    width = len(rows[int(np.argmax(counts))].cells)

    def is_data(row: Row, count: int) -> bool:
        # A row with a typo or a gap is still data, to be reported and not skipped.
        filled = [cell for cell in row.cells if cell]
        words = [c for c in filled if _number(c) is None and not _MISSING.fullmatch(c)]
        if all(re.fullmatch(r":?-{3,}:?", cell) for cell in filled):
            return False
        if all(re.match(r"[-+(]?[\d.]*\d[^\s-]*(-\S*)?$", w) and w.count("-") < 3 for w in words):
            return count > 0 or len(row.cells) == width
        return len(filled) >= max(counts) and 2 * count >= len(filled)

    flags = [is_data(row, count) for row, count in zip(rows, counts, strict=True)]
    if not any(flags):
        raise FileError(f"line {rows[int(np.argmax(counts))].line} mixes numbers with text.")
    first, last = flags.index(True), len(flags) - flags[::-1].index(True)
    if any(counts[k] and len(rows[k].cells) > 1 and _is_label(rows[k].cells[0], rows[last - 1])
           for k in range(last, len(rows))):  # fmt: skip
        last = len(rows)
    return rows[first - 1] if first else None, rows[first:last]


def _is_label(cell: str, neighbour: Row) -> bool:
    """Whether `cell` continues the row labels of its neighbour, as rx4 does rx3."""
    return re.sub(r"\d", "", cell) == re.sub(r"\d", "", neighbour.cells[0])


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and any(
        cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1)
    )


def _without_labels(header: Row | None, body: list[Row]) -> list[Row]:
    def columns(start: int, stop: int | None = None) -> list[Row]:
        return [Row(row.line, row.cells[start:stop]) for row in body]

    names = [cell for cell in header.cells if cell] if header else []
    if len(body) > 1 and _counts_up([cell for cell in body[0].cells[1:] if cell]):
        has_corner = _number(body[0].cells[0]) is None
        if has_corner:
            names, body = ["corner", *filter(None, body[0].cells[1:])], body[1:]
    # Spreadsheets pad rows with empty cells; an empty column that the header names is a gap.
    while all(row.cells[-1:] == [""] or len(row.cells) < len(body[0].cells) for row in body):
        if body[0].cells[-1] or len(body[0].cells) == len(names):
            break
        body = [Row(row.line, row.cells[: len(body[0].cells) - 1]) for row in body]
    while all(row.cells[:1] == [""] for row in body) and len(body[0].cells) != len(names):
        body = columns(1)
    _check_widths(body)
    if len(names) >= len(body[0].cells) > 1 and any(map(_PART_NAME.search, names)):
        raise FileError(
            "its header names separate real and imaginary (or phase) columns. Write each entry "
            "as one complex number, such as 1+2j."
        )
    first_column = [row.cells[0] for row in body]
    if len(body[0].cells) > 1 and all(
        _number(cell) is None and not _MISSING.fullmatch(cell) for cell in first_column
    ):
        return columns(1)
    return _without_numbering(body, has_header=len(names) >= len(body[0].cells) - 1 > 0)


def _without_numbering(body: list[Row], has_header: bool) -> list[Row]:
    """Drop a first row or column that only counts 0, 1, 2, …, if that is beyond doubt."""
    height, width = len(body), len(body[0].cells)
    inner = [cell for row in body[1:] for cell in row.cells[1:]]
    if all(re.fullmatch(r"\+?\d+(\.\d*)?", cell) and float(cell) >= 1 for cell in inner):
        return body  # the entries are plain numbers like the counts
    top, side = body[0].cells, [row.cells[0] for row in body]
    if _counts_up(top[1:]) and _counts_up(side[1:]) and width > 3:
        return [Row(row.line, row.cells[1:]) for row in body[1:]]
    if _counts_up(side) and (has_header or width == height + 1):
        return [Row(row.line, row.cells[1:]) for row in body]
    if (
        _counts_up(top)
        and not has_header
        and (height == width + 1 or top[0] == "0" < top[-1] > "1")
    ):
        return body[1:]
    for what, cells in (("row", top), ("column", side)):
        if _counts_up(cells) and len(cells) > 2:
            raise FileError(
                f"its first {what} counts {cells[0]}, {cells[1]}, {cells[2]}, …, which may be "
                f"labels or data. Delete it, or write {cells[0]}.0 if it is data."
            )
    return body


def _check_widths(body: list[Row]) -> None:
    widths = [len(row.cells) for row in body]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    for row in body:
        if len(row.cells) != usual:
            cut = " The file may be cut off." if row is body[-1] and len(row.cells) < usual else ""
            raise FileError(
                f"line {row.line} has {len(row.cells)} cells, but other rows have {usual}.{cut}"
            )


def _check_decimal_marks(rows: list[Row], commas_are_decimal: bool) -> None:
    cells = [(row.line, cell) for row in rows for cell in row.cells]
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


def _check_last_cell(rows: list[Row]) -> None:
    """In a file with no final line break, a last number unlike all the others was cut short."""
    *others, last = (cell for row in rows for cell in row.cells)
    filled = [cell for cell in others if _number(cell) != 0]
    if len(filled) < 6 or last == others[0]:
        return
    decimals = len(re.split(r"[.,]", filled[0])[-1])
    for ending in (r"[ijIJ]$", r"[eE][+-]\d\d$", rf"[.,]\d{{{decimals}}}$"):
        if all(re.search(ending, cell) for cell in filled) and not re.search(ending, last):
            raise FileError(
                f"it seems cut off inside its last number, {last!r}. If it is whole, end it "
                "with a line break."
            )
