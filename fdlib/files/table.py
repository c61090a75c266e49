"""A text table as a matrix, refused wherever it could be misread."""

import re
from pathlib import Path

import numpy as np

from fdlib.checks import Complex
from fdlib.files.access import FileError
from fdlib.files.layout import matrix_cells
from fdlib.files.text import Row, parse_number, read_text, split_rows

_COMMON_FACTOR = re.compile(r"^\s*(\d\.\d+e[+-]\d+)\s*\*\s*$", re.MULTILINE)  # MATLAB's display


def read_table(path: Path) -> tuple[Complex, bool]:
    """The matrix, and whether the file mentions dB."""
    text = read_text(path)
    if re.search(r"Columns? \d+ (through|and) \d+", text):
        raise FileError("it is MATLAB's wrapped display. Save the matrix with writematrix.")
    factor = _COMMON_FACTOR.search(text)
    rows, commas_are_decimal = split_rows(_COMMON_FACTOR.sub("", text))
    cells = matrix_cells(rows)
    values = [[parse_number(cell) for cell in row.cells] for row in cells]
    for row, numbers in zip(cells, values, strict=True):
        for column, (cell, value) in enumerate(zip(row.cells, numbers, strict=True), start=1):
            if value is None or value != value:
                what = "an empty cell" if not cell else f"{cell[:40]!r}, which is not a number"
                what = what if value is None else "NaN"
                raise FileError(f"line {row.line}, column {column} of the matrix has {what}.")
    _check_decimal_marks(cells, commas_are_decimal)
    _check_brackets(cells)
    if text[-1].isalnum() or text[-1] == ".":
        _check_last_cell(cells)
    matrix = np.array(values, dtype=complex)
    return matrix * float(factor[1]) if factor else matrix, bool(re.search(r"dB\b", text))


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


def _check_brackets(rows: list[Row]) -> None:
    if all(cell.startswith("(") for row in rows for cell in row.cells):
        return
    for row in rows:
        for cell in row.cells:
            if re.fullmatch(r"\([\d.,]+\)", cell):
                raise FileError(
                    f"line {row.line} has {cell!r}, which may be a spreadsheet's way to write a "
                    "negative number. Use a minus sign, or no brackets."
                )


def _check_last_cell(rows: list[Row]) -> None:
    """In a file with no final line break, a last number unlike all the others was cut short."""
    *others, last = (cell for row in rows for cell in row.cells)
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
