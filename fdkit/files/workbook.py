"""The sheet that is meant in an Excel workbook, as rows of text."""

import zipfile
from pathlib import Path
from typing import Any

from fdkit.files.access import MAX_TEXT_BYTES, FileError, check_bytes, check_entries
from fdkit.files.doubts import doubt
from fdkit.files.labels import SUMMARY, find_pairs
from fdkit.files.stored import Request
from fdkit.files.text import LOOKALIKES, Row, parse_number

_UNSAVED = "=?"  # a formula that no spreadsheet program has worked out


def choose_sheets(path: Path, request: Request) -> dict[str, list[Row]]:
    """The sheet of that name, or the only matrix, or the two that are named as its parts."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), 4 * MAX_TEXT_BYTES)
    with path.open("rb") as file:
        books = [openpyxl.load_workbook(file, True, data_only=saved) for saved in (True, False)]
        twice = zip(*(book.worksheets for book in books), strict=True)
        sheets = {values.title: _cells(values, formulas) for values, formulas in twice}
    counts = {title: list(map(_count_numbers, table)) for title, table in sheets.items()}
    numeric = [title for title in sheets if any(counts[title])]
    titles = [title for title in numeric if sum(n > 1 for n in counts[title]) > 1] or numeric
    pairs = [[titles[pair.first], titles[pair.second]] for pair in find_pairs(titles)]
    if request.name is not None:
        pairs = [pair for pair in pairs if request.name in pair]
        titles = [request.name] if request.name in numeric else []
    if len(pairs) == 1 and (request.name is None or request.parts):
        titles = pairs[0]
    elif len(pairs) == 1 and not request.as_is:
        (other,) = set(pairs[0]) - {request.name}
        doubt(
            f"the sheet {request.name!r} is one of two parts, and {other!r} would be left out. To "
            "join them, leave `name` out or pass `parts`"
        )
    if len(titles) != 1 and not (len(titles) == 2 and find_pairs(titles)):
        listed = ", ".join(map(repr, numeric)) or "none"
        raise FileError(f"choose a sheet with `name` from those that hold numbers: {listed}.")
    return {title: _rows(sheets[title]) for title in titles}


def _count_numbers(row: list[str]) -> int:
    return sum(cell == _UNSAVED or parse_number(cell) is not None for cell in row)


def _cells(values: Any, formulas: Any) -> list[list[str]]:
    def text(value: Any, formula: Any) -> str:
        if value.value is None:
            return _UNSAVED if formula.data_type == "f" and value.data_type != "str" else ""
        return str(value.value).translate(LOOKALIKES).strip()

    values.reset_dimensions()  # some programs state a wrong size
    formulas.reset_dimensions()
    table = [list(map(text, *rows)) for rows in zip(values.rows, formulas.rows, strict=True)]
    check_entries((len(table), width := max(map(len, table), default=0)))
    return [row + [""] * (width - len(row)) for row in table]


def _rows(table: list[list[str]]) -> list[Row]:
    totals = {n for row in table for n, cell in enumerate(row) if n and SUMMARY.fullmatch(cell)}
    rows = []
    for line, row in enumerate(table, start=1):
        is_beside = any(map(SUMMARY.fullmatch, row)) or _count_numbers(row) == 1 < len(row) - 1
        if not is_beside and {n for n, cell in enumerate(row) if cell == _UNSAVED} - totals:
            raise FileError(
                f"row {line} has formulas with no saved values. Open the file in a spreadsheet "
                "program and save it, or write the numbers themselves."
            )
        if any(cells := ["" if cell == _UNSAVED else cell for cell in row]):
            rows.append(Row(line, cells, "\t".join(cells)))
    return rows
