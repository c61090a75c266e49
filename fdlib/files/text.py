"""From the bytes of a text table to rows of cells and their numbers, however it was saved."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from fdlib.files.access import MAX_TEXT_BYTES, FileError, check_bytes, check_entries

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_SPACED_IMAGINARY = re.compile(rf"(?<=[\d.]) *([+-]) +(?={_UNSIGNED} ?\*?[ijIJ]\b|[ijIJ]\*?\d)")
_COMMENT = re.compile(r"(?:^|\s)(?:#(?![A-Z/0]+[!?]|N/A)|%|//|!).*")


class Row(NamedTuple):
    """The cells of one row, and the line of the file that it starts on."""

    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    """Decode a file. Only numbers matter, so any one-byte code page will do for the rest."""
    check_bytes(path.stat().st_size, MAX_TEXT_BYTES)
    content = path.read_bytes()
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if content[offset::2].count(0) > len(content) / 4 > content[1 - offset :: 2].count(0):
            return content.decode(encoding)
    if b"\0" in content:
        raise FileError("it is not text. Binary files must be .mat, .npy or .npz.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def parse_number(cell: str) -> complex | None:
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


def split_rows(text: str) -> tuple[list[Row], bool]:
    """The non-empty rows, and whether a comma in a cell may be a decimal comma."""
    text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    lines = [(n, _COMMENT.sub("", line)) for n, line in enumerate(text.splitlines(), start=1)]
    lines = [(n, line) for n, line in _unwrap_brackets(lines) if line.strip(' \t,;|"')]
    delimiter = _delimiter([line for _, line in lines])
    rows, n_cells = [], 0
    for n, line in lines:
        line = _SPACED_IMAGINARY.sub(r"\1", line)
        if delimiter == " ":
            cells = re.findall(r'"[^"]*"|\([^()]*\)|\S+', re.sub(r" +(?=dB\b)", "", line))
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        rows.append(Row(n, [cell.strip().strip("\"'").strip() for cell in cells]))
        check_entries((n_cells := n_cells + len(cells),))
    return rows, delimiter != ","


def _unwrap_brackets(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Turn `H = [1 2; 3 4]` and `[[1, 2], [3, 4]]` into one row a line."""
    opening = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?(?=\[[\s\[]*(?:[-+.\d(]|nan|$))")
    first = next((k for k, (_, line) in enumerate(lines) if opening.match(line)), None)
    if first is None or re.search(r"\][ \t]*[,;\t ][ \t]*\[[^\s,]*\]", lines[first][1]):
        return lines  # no brackets, or brackets round each number
    body = opening.sub("", "\n".join(line for _, line in lines[first:]), count=1)
    if body.count("[") != body.count("]"):
        raise FileError("it is cut off: a bracket is never closed.")
    if re.match(r"\[\s*\[\s*\[", body):
        raise FileError("it holds a stack of matrices. Save one matrix, or the stack as .npy.")
    row = r"\[([^\[\]]*)\]" if body.count("[") > 1 else r"([^\[\];\n]+)"
    found, line, position = [], lines[first][0], 0
    for match in re.finditer(row, body[: body.rindex("]") + 1]):
        line, position = line + body.count("\n", position, match.start()), match.start()
        # NumPy pads for alignment inside a number: "1.5 +2.j".
        cells = match[1].replace("\n", " ")
        if body.count("[") > 1:
            cells = re.sub(rf"(?<=[\d.]) +(?=[+-]{_UNSIGNED}j)", "", cells)
        found.append((line, cells))
    return lines[:first] + found


def _delimiter(lines: list[str]) -> str:
    """Judged on the lines that are mostly numbers, since a title may hold any punctuation."""
    numeric = [
        line.strip().rstrip(";")
        for line in lines[:2000]
        if len(re.findall(r"\d", line)) > len(re.findall(r"[^\W\deEijIJ]", line))
    ] or lines

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in numeric) > len(numeric)

    for delimiter in ";|":
        if most(re.escape(delimiter)):
            return delimiter
    numeric = [_SPACED_IMAGINARY.sub(r"\1", re.sub(r'"[^"]*"', "0", line)) for line in numeric]
    # "1,5 2,5" has decimal commas; "1, 5" and "1,5,2" have commas between the cells.
    if most(r",\s|\s,") or (most(",") and not most(r"[\dijIJ)]\s+[-+(\d]")):
        return ","
    return "\t" if most("\t") and not most(r"[\dij)] +[-+(\d]") else " "
