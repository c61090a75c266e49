"""Find the matrix in a table, and tell it from its titles, labels and remarks."""

import itertools
import re
from typing import NamedTuple

from fdkit.files import doubts, labels
from fdkit.files.access import FileError
from fdkit.files.text import Row, parse_number, split_header

BLANK = re.compile(r"(?i)|-+|[x×*/\\?]|n/?a|nan|null|none|self")
_MISSING = re.compile(rf"{BLANK.pattern}|\.\.\.|#[\w/]+[!?]?")
_MISTYPED = re.compile(r"(?!\d+[ _./-]?[a-z]+$)[-+(]?\.?\d(\S*|[-+\d\s.,eij)]*)", re.IGNORECASE)
_DATE_OR_RULE = re.compile(r"\d+([-/.])\d+\1\d+.*|:?-{3,}:?")
_INDEX = re.compile(
    r"(?i)(ports?|ant(enna)?s?|elements?|index|idx|id|no\.?|nr\.?|#|row|[rt]x|unnamed: 0)(\W+\D*)?"
)
_ONE_MATRIX = "Keep one in a file, with any two parts as columns re1, im1, re2 and so on"
_NEW_BLOCK = re.compile(r"(?i)\d *[kmg]?hz|\b(imag\w*|phase|angle|slice|snapshot)\b|\(:,:,")


class Layout(NamedTuple):
    """A matrix's rows, all of one width, with the labels of its rows, columns and corner."""

    body: list[Row]
    down: list[str]
    across: list[str]
    corner: str = ""


def find_matrix(all_rows: list[Row], as_is: bool, is_in_pairs: bool) -> Layout:
    """The matrix among a table's rows."""
    header, body = _find_body(_from_the_labels([row for row in all_rows if row.cells]))
    corner = ""
    if len(body) > 1 and parse_number(body[0].cells[0]) is None and _is_ports(body):
        _refuse_sweep(body[0].cells[:1])
        corner, header, body = body[0].cells[0], ["port", *body[0].cells[1:]], body[1:]
    elif _counts_up(body[0].cells) and {len(r.cells) for r in body[1:]} == {len(body[0].cells) + 1}:
        header, body = ["port", *body[0].cells], body[1:]  # as pandas prints it
    body = _without_padding(body, n_named=sum(map(bool, header)))
    width = _width(body, header)
    body = [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in body]
    if not as_is:
        _check_stack(all_rows, body, width)
    header = _fitted(header, [row for row in all_rows if row.line < body[0].line], width)

    places = [0, 1, width - 1] if "Unnamed: 0" in header[1:2] else [0, width - 1]
    sides = [n for n in places if width > 1 and _is_labels([r.cells[n] for r in body], header, n)]
    names = [row.cells[sides[0]] for row in body] if sides else []
    if sides[:1] == [width - 1] and len(set(map(labels.pattern, names))) > 1:
        names = [name if labels.SUMMARY.fullmatch(name) else "remark" for name in names]
    columns = [n for n in range(width) if n not in sides]
    is_title = not all(header[1:]) or re.search(r"(?i)\d *[kmg]?hz", " ".join(header))
    _refuse_sweep(names if is_title else [header[n] for n in columns] + names)
    if 0 in sides and not is_title:
        corner = corner or header[0]
    body, header = _columns(body, columns), [header[n] for n in columns]
    has_index = len(header) > 1 and not header[0] and all(header[1:])  # as pandas writes it
    if 0 in sides or (as_is and not (has_index and _counts_up([row.cells[0] for row in body]))):
        return Layout(body, names, header, corner)
    if is_in_pairs and len(columns) % 2 and _counts_up([row.cells[0] for row in body]):
        return Layout(_columns(body, range(1, len(columns))), names, header[1:])
    return Layout(*_without_counters(body, names, header))


def _refuse_sweep(names: list[str]) -> None:
    named = [name for n, name in enumerate(names) if n == 0 or name.lower() != "f"]  # as in A to H
    if name := next(filter(labels.FREQUENCY.search, named), None):
        other = next((label for label in names if label and label != name), "")
        raise FileError(
            f"its label {name[:40]!r} makes it a frequency sweep, but {other[:40]!r} names no pair "
            "of ports. Label each entry as in dB(S(1,2)), or save the sweep as Touchstone."
        )


def _columns(body: list[Row], kept: list[int] | range) -> list[Row]:
    return [row._replace(cells=[row.cells[n] for n in kept if n < len(row.cells)]) for row in body]


def _from_the_labels(rows: list[Row]) -> list[Row]:
    """Leave out the empty columns before a labelled table that starts further right in a sheet."""
    starts = [next(n for n, cell in enumerate([*row.cells, "end"]) if cell) for row in rows]
    start = min(starts, default=0)
    labelled = [row for row in rows if start < len(row.cells) and _is_word(row.cells[start])]
    beside = [row.cells[start + 1] for row in rows if any(row.cells[start + 1 : start + 2])]
    if len(labelled) == 1 == starts.count(start) and len(beside) > 2 and _counts_up(beside):
        start, labelled = start + 1, rows  # one caption, such as "Rx", beside the port numbers
    return [row._replace(cells=row.cells[start:]) for row in rows] if len(labelled) > 1 else rows


def _is_word(cell: str) -> bool:
    is_other = _MISSING.fullmatch(cell) or _MISTYPED.fullmatch(cell)
    return not is_other and parse_number(cell) is None


def _is_labels(column: list[str], header: list[str], place: int) -> bool:
    """A column of words, or of whole numbers under a name such as "port"."""
    cells = [cell for cell in column if not labels.SUMMARY.fullmatch(cell)]
    is_index = _INDEX.fullmatch(header[place]) and header.count(header[place]) == 1
    if is_index and all(map(_is_whole, cells)) and len(set(cells)) == len(cells):
        return True
    is_counted = cells != column and (_counts_up(cells) or not any(cells))
    return is_counted or (any(column) and all(_is_word(cell) for cell in column if cell))


def _is_ports(body: list[Row]) -> bool:
    """Whether the first row, after its corner, numbers the columns."""
    if labels.port_numbers([row.cells[0] for row in body]):  # the corner is a label like the others
        return False
    top = [cell for cell in body[0].cells[1:] if cell and not labels.SUMMARY.fullmatch(cell)]
    side = [row.cells[0] for row in body[1:] if not labels.SUMMARY.fullmatch(row.cells[0])]
    is_mirrored = sorted(top) == sorted(side) or top[:-1] == side[1:] or top[1:] == side[:-1]
    return _counts_up(top) or (len(top) > 1 and is_mirrored and all(map(_is_whole, top + side)))


def _is_whole(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+([.,]0*)?", cell))


def _find_body(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header's cells, and the rows from the first to the last that look like data."""
    counts = [sum(parse_number(cell) is not None for cell in row.cells) for row in rows]
    if not any(counts):
        odd = [cell for row in rows[-1:] for cell in row.cells if re.search(r"\d", cell)]
        cause = f": {odd[-1][:40]!r} is not a number like 0.1, 1+2j or 1∠45°" if odd else ""
        raise FileError(f"it holds no table of numbers{cause}.")
    most = max(counts)
    fullest = rows[max(n for n, count in enumerate(counts) if count == most)]

    def is_data(row: Row, count: int) -> bool:
        # A row with a typo or a gap is still data: to be reported, never skipped.
        filled = [cell for cell in row.cells if cell]
        if count == len(filled) > 0:
            return True
        if count == 0 and any(map(_DATE_OR_RULE.fullmatch, filled)):
            return False
        if not any(map(_is_word, filled)):
            return count > 0 or len(row.cells) == len(fullest.cells)
        is_labelled_alike = labels.pattern(row.cells[0]) == labels.pattern(fullest.cells[0])
        if _is_word(row.cells[0]) and is_labelled_alike:
            return count > 0 or not any(map(_is_word, row.cells[1:]))
        return len(filled) >= most and 2 * count >= len(filled)

    flags = list(map(is_data, rows, counts))
    if not any(flags):
        raise FileError(f"line {fullest.line} mixes numbers with text.")
    first, last = flags.index(True), len(flags) - flags[::-1].index(True)
    # In a triangle, the row at either end may have little but the label that a column has too.
    named = {cell for row in rows[:first] for cell in row.cells[1:] if _is_word(cell)}
    is_named = [r.cells[0] in named and not any(map(_is_word, r.cells[1:])) for r in rows]
    while first and is_named[first - 1]:
        first -= 1
    while last < len(rows) and is_named[last]:
        last += 1
    return rows[first - 1].cells if first else [], rows[first:last]


def _without_padding(body: list[Row], n_named: int) -> list[Row]:
    """Drop empty columns at the edges. One that the header names is a gap, and stays."""
    used = [n for row in body for n, cell in enumerate(row.cells) if cell]
    width, least = max(len(row.cells) for row in body), min(used) + n_named
    # A labelled lower triangle has an empty last column, and no name for its column of labels.
    if _is_word(body[0].cells[0]) and len(body) == n_named:
        least += 1
    stop = min(max(max(used) + 1, least), width)
    start = max(min(min(used), stop - n_named), 0)
    is_triangle = len({sum(map(bool, row.cells)) for row in body}) == len(body) == stop - start
    if is_triangle and n_named < 2 and 1 < len(body) < width:
        raise FileError("it is a triangle that may lack its diagonal. Label its rows and columns.")
    return _columns(body, range(start, stop))


def _width(body: list[Row], header: list[str]) -> int:
    """The cells in a row. Under a header, the rows of a lower triangle may stop short."""
    widths, corner = [len(row.cells) for row in body], body[0].cells[0]
    if any(header) and len(body) > 2 and widths == list(range(widths[0], widths[0] + len(body))):
        return len(body) + (parse_number(corner) is None or header[0] == "port")
    usual = max(set(widths), key=lambda width: (widths.count(width), width))
    for row in body:
        if len(row.cells) != usual and all(_is_word(cell) for cell in row.cells if cell):
            raise FileError(f"a second matrix seems to start at line {row.line}. {_ONE_MATRIX}.")
        if len(row.cells) != usual:
            cut = " The file may be cut off." if row is body[-1] and len(row.cells) < usual else ""
            raise FileError(f"line {row.line} has {len(row.cells)} cells, and not {usual}.{cut}")
    return usual


def _check_stack(all_rows: list[Row], body: list[Row], width: int) -> None:
    """Matrices one below the other must not pass for a tall one."""
    gaps = [n for n in range(1, len(body)) if body[n].line > body[n - 1].line + 1]
    size, *other_sizes = {b - a for a, b in itertools.pairwise([0, *gaps, len(body)])}
    between = [r.text for r in all_rows if not r.cells and body[0].line < r.line < body[-1].line]
    cause = f"a second matrix seems to start at line {body[gaps[0]].line if gaps else 0}"
    are_equal_blocks = not other_sizes and size > 1 and len(body) > width
    if gaps and (are_equal_blocks or any(map(_NEW_BLOCK.search, between))):
        doubts.doubt(f"{cause}. {_ONE_MATRIX}")


def _fitted(header: list[str], above: list[Row], width: int) -> list[str]:
    """One label for each column. A comment counts if it names parts or frequencies."""
    if above and not above[-1].cells:
        found = split_header(above[-1].text, width)
        if labels.find_pairs(found) or (all(found) and any(map(labels.FREQUENCY.match, found[:1]))):
            return found
    if above and above[-1].cells and len(header) not in (width, width - 1):
        header = split_header(above[-1].text, width) or header
    while len(header) > width and not header[0]:
        header = header[1:]
    return (["", *header] if len(header) == width - 1 else header + [""] * width)[:width]


def _counts_up(cells: list[str], first: int = 0) -> bool:
    runs = ([str(n) for n in range(start, start + len(cells))] for start in (0, 1, first))
    return len(cells) > 1 and cells in runs


def _without_counters(
    body: list[Row], names: list[str], header: list[str]
) -> tuple[list[Row], list[str], list[str]]:
    """A first row or column that counts 0, 1, 2, …, unlike the rest, is one of labels."""
    top, side, inner = body[0].cells, [row.cells[0] for row in body], range(1, len(body[0].cells))
    rest = [cell for row in body[1:] for cell in row.cells[1:]]
    is_whole = all(map(str.isdecimal, rest))
    if is_whole and (min(len(top), len(side)) < 3 or set(rest) & set("123456789")):
        return body, names, header  # the entries are small whole numbers too
    has_header = all(header[1:] or header)
    start = int(top[1]) if inner and top[1].isdecimal() and top[1:] == side[1:] else 0
    if _counts_up(top[1:], start) and _counts_up(side[1:], start) and len(top) > 3:
        return _columns(body[1:], inner), side[1:], top[1:]
    if _counts_up(side) and (len(top) == len(side) + 1 or (has_header and not header[0] and inner)):
        return _columns(body, inner), side, header[1:]
    is_from_pandas = top[0] == "0" and len(top) > 2 and not any(map(str.isdecimal, rest))
    if _counts_up(top) and not has_header and (len(side) == len(top) + 1 or is_from_pandas):
        return body[1:], names[1:], top
    if any(_counts_up(cells) and len(cells) > 2 for cells in (top, side)) and not is_whole:
        doubts.doubt("its first row or column counts up, and may be labels. Head it port if so")
    return body, names, header
