"""From a text file to rows of cells and their numbers, however it was saved."""

import cmath
import csv
import math
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from fdkit.files.access import FileError, check_bytes, check_entries

LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "∞": "inf", "\ufeff": None, "\u200b": None, "\x1a": None}
)
_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?"
_SPACED_IMAGINARY = re.compile(rf"(?<=[\d.]) *([+-]) +(?={_UNSIGNED} ?\*?[ijIJ]\b|[ijIJ]\*?\d)")
_DOTTED = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?"
PAIR = re.compile(rf"(?<![\w)])\( *({_DOTTED}) *, *({_DOTTED}) *\)")
_SPACED_LABEL = r"\b(?i:ant|antenna|port|element|user|[rt]x) \d+:?(?!\S)"
_JULIA = re.compile(r"(?<![\w.])([\d.]+(?:e[+-]?\d+)?)im\b")
_LETTER = re.compile(r"[^\W\deEijIJ]")  # but those in numbers
_COMMENT = re.compile(r"(?:^|\s)(?:#(?![A-Z/0]+[!?]|N/A)|%|//|!).*")
_NO_TABLES = {
    r"(?m)^\s*\w+(\([\d:, ]+\) *= *\[| *= *zeros\(| *=[^=\n[]*\* *\[)": (
        "a MATLAB script. Run it there, and save the matrix in a .mat file"
    ),
    r"Columns? \d+ (through|and) \d+": "MATLAB's wrapped display. Save the matrix with writematrix",
    r"\A%%MatrixMarket": "a Matrix Market file. Load it with scipy.io.mmread",
    r"(?m)^(CITIFILE|BEGIN ACDATA)": "a CITI or MDIF file. Save it as Touchstone",
    r'\A\s*(\[\s*)?{\s*"': "JSON with named fields. Save the matrix as .npy or .csv",
}


class Row(NamedTuple):
    """The line of the file that a row starts on, its cells, and its text with any comment."""

    line: int
    cells: list[str]
    text: str


def read_text(path: Path, most_bytes: int) -> str:
    """A file's text, in the encoding that its byte-order mark names, or UTF-8, or Windows-1252."""
    from bs4 import UnicodeDammit

    check_bytes(path.stat().st_size, most_bytes)
    text = UnicodeDammit(path.read_bytes(), user_encodings=["utf-8", "windows-1252"]).unicode_markup
    if not text or "\0" in text:
        raise FileError(
            "it holds no text, and is in no binary format that is read. If it is UTF-16 without a "
            "byte-order mark, save it as UTF-8."
        )
    return text


def plain_characters(text: str) -> str:
    """The text with plain digits, signs and spaces in place of their typographic forms."""
    return unicodedata.normalize("NFKC", text.replace("º", "°")).translate(LOOKALIKES)


def parse_number(cell: str) -> complex | None:
    """The value of 1.5, 1,5e-3, 2-3i, (2+-3j), 2+j3, 2+3*i, 2∠45° or -40 dB."""
    try:
        return complex(cell) if "_" not in cell and re.search(r"[\dnN]", cell) else None
    except ValueError:
        pass
    word = cell.lower().strip("()[]{} ").removesuffix("db").strip()
    if re.search(r"\d\s+\d|_", word) or re.fullmatch(r"[ij]\d*", word):
        return None
    word = re.sub(r"[\s*]", "", word).replace(",", ".").replace("+-", "-")
    word = re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", word)
    word = re.sub(r"(?<=[+-])[ij]([\d.][\d.e+-]*)$", r"\1j", word)
    try:
        if polar := re.fullmatch(r"(.+?)(db)?[∠@<](.+?)(°|deg|rad)", word):
            size, angle = float(polar[1]), float(polar[3])
            size = 10 ** (size / 20) if polar[2] else size if size >= 0 else math.nan
            return cmath.rect(size, angle if polar[4] == "rad" else math.radians(angle))
        return complex(re.sub(r"im?$", "j", word))
    except (ValueError, OverflowError):
        return None


def split_rows(text: str) -> tuple[list[Row], bool]:
    """The rows that have cells or a comment, and whether a comma in a cell may mark decimals."""
    for mark, what in _NO_TABLES.items():
        if re.search(mark, text):
            raise FileError(f"it is {what}.")
    if re.search(r"{\s*{", text):  # the nested rows of C and Mathematica
        text = text.replace("{", "[").replace("}", "]")
    text = re.sub(r"(?m)^(\| ?:?-{3,}:? ?)+\|(?=\r?$)", "", text)  # Markdown's rule
    text = re.sub(r"(?m)^\|(.*)\|(?=\r?$)", r"\1", text)  # and its frame
    text = re.sub(r"(?<=\d)f(?=-?\d+(im)?\b)", "e", text) if "im" in text else text  # Float32
    text = re.sub(r"np\.(?:complex|float)\d+\(([^()]*)\)", r"\1", text)
    if re.search(r"\][ \t,;]*\[", text) and not re.search(r"\[\s*\[", text):  # [re, im] [re, im]
        text = re.sub(rf"\[( *{_DOTTED} *, *{_DOTTED} *)\]", r"(\1)", text)
    plain = _JULIA.sub(r"\1j", re.sub(r" *∠ *", "∠", text) if "∠" in text else text)
    if any("." in pair[0] or "-" in pair[2] for pair in PAIR.finditer(plain)):  # not (0,25)
        plain = PAIR.sub(lambda pair: f"({pair[1]}+{pair[2].lstrip('+')}j)", plain)
    originals = text.splitlines()
    lines = [(n, _COMMENT.sub("", line)) for n, line in enumerate(plain.splitlines(), 1)]
    lines = _unwrap_brackets(lines)
    lines = [(n, line if line.strip(' \t,;|"') else "") for n, line in lines]
    delimiter, rows, n_cells = _delimiter([line for _, line in lines if line]), [], 0
    # "Ant 1" is one label if there is an "Ant 2" too; "Port 1 2 3" is a corner and three numbers.
    word = _SPACED_LABEL + "|" if len(set(re.findall(_SPACED_LABEL, plain[: 10**5]))) > 1 else ""
    word += r'"[^"]*"|\([^()]*\)|\S+'
    for n, line in lines:
        line = _SPACED_IMAGINARY.sub(r"\1", line)
        if delimiter == " ":
            cells = re.findall(word, re.sub(r" +(?=dB\b)", "", line))
        else:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        if cells or originals[n - 1].strip(' \t,;|"'):
            cells = [cell.strip().strip("\"'").strip() for cell in cells]
            rows.append(Row(n, cells, originals[n - 1]))
        check_entries((n_cells := n_cells + len(cells),))
    return rows, delimiter != ","


def _unwrap_brackets(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Turn `H = [1 2; 3 4]` and `[[1, 2], [3, 4]]` into one row a line."""
    opening = re.compile(
        r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\(|(?:Complex|Float)\w+)?(?=\[[\s\[]*(?:[-+.\d(]|nan|$))"
    )
    first = next((k for k, (_, line) in enumerate(lines) if opening.match(line)), None)
    if first is None or re.search(r"\][ \t]*[,;\t ][ \t]*\[[^\s,]*\]", lines[first][1]):
        return lines  # no brackets, or brackets round each number
    body = opening.sub("", "\n".join(line for _, line in lines[first:]), count=1)
    if body.count("[") != body.count("]"):
        raise FileError("it is cut off: a bracket is never closed.")
    if re.match(r"\[\s*\[\s*\[", body) or re.search(r"\]\s*\][\s,]*\[|=\s*[\w.(]*\[", body):
        raise FileError("it holds several matrices. Save one matrix, or all in a .mat or .npz.")
    if re.match(r" *(\.?['*/]|\.T|[-+])", body[body.rindex("]") + 1 :]):
        raise FileError("its matrix is part of a formula. Work that out, and save the result.")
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
    heads = [line[:4000].strip(" ").rstrip(";") for line in lines[:2000]]
    numeric = [s for s in heads if len(re.findall(r"\d", s)) > len(_LETTER.findall(s))] or lines

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in numeric) > len(numeric)

    numeric = [line for line in numeric if not re.search(r"S\W?\d.*S\W?\d", line)] or numeric
    for delimiter in ";|":
        if most(re.escape(delimiter)):
            return delimiter
    numeric = [_SPACED_IMAGINARY.sub(r"\1", re.sub(r'"[^"]*"', "0", line)) for line in numeric]
    # "1,5 2,5" has decimal commas; "1, 5" and "1,5,2" have commas between the cells.
    if most(r",\s|\s,") or (most(",") and not most(r"[\dijIJ)]\s+[-+(\d]")):
        return ","
    return "\t" if most("\t") and not most(r"[\dij)] +[-+(\d]") else " "


def split_header(text: str, width: int) -> list[str]:
    """A header's labels, split in whichever way gives `width` of them; else none."""
    text = text.lstrip("#%!/ ").rstrip(" ,;\t")
    gaps = "\t", ";", r"\|", r"\s\s+", ",", r",(?!\d)", r"\s+(?![\[(/])(?<!/ )"
    has_magnitudes = bool(re.search(r"[,;(]\s*\||\s\|\S", text))  # as in f, |S11|
    for gap in sorted(gaps, key=lambda gap: has_magnitudes and gap == r"\|"):
        # Quotes and brackets hold a label together, as in dB(S(1,2)).
        label = rf'(?:"[^"]*"|\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]|(?!{gap}).)*'
        found = re.findall(rf"(?:^|{gap})({label})", text)
        if re.match(gap, text) and len(found) == width - 1:
            found.insert(0, "")
        if len(found) == width:
            return [cell.strip(" \t,\"'") for cell in found]
    return []
