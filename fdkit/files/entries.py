"""Tables that name their entries: dB(S(1,2)) columns, "S12 = …" lines, or rx, tx, value rows."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdkit.files import columns, labels
from fdkit.files.access import FileError, check_entries
from fdkit.files.grid import check_marks
from fdkit.files.levels import blanks_are_regular
from fdkit.files.parts import join_labelled
from fdkit.files.stored import Request, Table, choose_frequencies
from fdkit.files.text import Row, parse_number, split_header

_PART = rf"(?:{labels.PART_NAMES}|db10|vswr|time|unwrap|param[a-z]*)"
_ENTRY = re.compile(
    rf"(?i)(?<![a-z\d'])(?P<before>(?:{_PART}|(?-i:[ri](?=S)))?(?:tr[a-z]*\d+)?)"  # reTrc1S12
    r"(?P<kind>[shyz]|s[dc][dcs]|ss[dc]|[syz]t)"
    rf"(?P<between>(?:[ _.-]?{_PART})+ ?|(?<=(?-i:S)) (?=\d\d(?![\s,;.]*\d))|)"  # s_db 12, S 12
    r"(?:[ _]?[(\[{<] *(?P<a>[^(),\[\]{}]{1,40})"  # S(1,2), S(P1,P2), S[1][2], S_{1,2}
    r"(?:[,;]|[)\]] ?[(\[]|(?<=\d) (?=\d+[)\]])) *(?P<b>[^(),\[\]{}]{1,40})[)\]}>]"
    r"|_?(?P<c>\d+)(?:\(1\))?[,_.-](?P<d>\d+)(?:\(1\))?(?!\.?\d)"  # S1,2 and S_1_2
    r"|_?(?:(?<=[sS_])[(\[{](?=\d\d[)\]}]))?"  # S(12), S_{12}
    r"(?P<e>\d\d(?=\d\d(?!\d))|\d)(?P<f>(?<=\d\d)\d\d|\d)(?!\d))"  # S12 and S0102
)
_LETTERS = {"r": "r", "i": "i", "q": "q", "m": "mag", "p": "angle", "a": "angle"}
_RECEIVER, _SENDER = f"{labels.RECEIVER}|row", f"{labels.SENDER}|col|column|user|ue"
_IN_ORDER = ("i", "j"), ("m", "n"), ("m", "k"), ("a", "b"), ("1", "2")
_DERIVED = re.compile(  # from S, but not S
    r"(?i)db10|(\^|\*\*) ?2|\| ?2\b|squar|power(?!.*db)|delay|_time|vswr"
    r"|\btdr|\becc|(?<!re)normali"
)
_UNIT = re.compile(r"(?i)[\[(]?([kmgt]?hz|db|deg\w*|°|rad|re|im|)[\])]?")
_FREQUENCY_NOTE = re.compile(r"(?i)(?<![\d.,])(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?) *([kmgt]?hz)\b")
_Block = tuple[list[str], list[tuple[float | None, Row]]]  # a header, and (Hz, row) under it


def read_entries(rows: list[Row], request: Request) -> list[Table]:
    """The matrix at each frequency asked for; none if the table does not name its entries."""
    blocks = list(_blocks(rows))
    if not blocks:
        return []
    if found := re.search(r"(?<![\w.])S\d{3}(?![\d,_])", "\n".join(row.text for row in rows)):
        raise FileError(f"{found[0]} could name either of two entries. Write them as in S(1,10).")
    frequencies: Any = {hertz for block in blocks for hertz, _ in block[1]}
    if None in frequencies and len(frequencies) > 1:
        raise FileError("not all its entries have a frequency.")
    chosen = [None] if None in frequencies else choose_frequencies(frequencies, request)
    return [_table_at(blocks, hertz, request)._replace(frequency_hz=hertz) for hertz in chosen]


def _table_at(blocks: list[_Block], chosen: float | None, request: Request) -> Table:
    parts: dict[tuple[str, str], dict[str, Any]] = {}
    for header, body in blocks:
        index = _index_columns(header)
        for row in (row for hertz, row in body if hertz == chosen):
            check_marks([(row.line, cell) for cell in row.cells if parse_number(cell)], True)
            for receiver, sender, label, cell in _values(header, index, row):
                role = "db" if "db" in cell.lower() and "∠" not in cell else _role(label)
                value, entry = parse_number(cell), parts.setdefault((receiver, sender), {})
                if role in entry:
                    raise FileError(
                        f"line {row.line} gives entry ({receiver}, {sender}) a second value, under "
                        f"{label[:40]!r}. Keep one variation, label any frequencies, and name two "
                        "parts re and im, or dB or mag and deg."
                    )
                if value is None and (receiver != sender or re.search(r"\d", cell)):
                    raise FileError(f"line {row.line} has {cell[:40]!r}, which is not a number.")
                is_loss = role == "db" and value and re.search("(?i)isol|loss|atten", label)
                entry[role] = np.nan if value is None else -abs(value) if is_loss else value
    header, body = blocks[0]
    _, first_row = body[0]
    names = map(_ENTRY.search, [*header, first_row.cells[0]])
    is_square = any(name and name["kind"] in "sS" for name in names)
    unread = [label for label in header[1:] if _role(label) and not _ENTRY.search(label)]
    return _assemble(parts, is_square, unread if _names_entries(header) else [], request)


def _beside(label: str) -> str:
    """A label without its entry and the name of its trace."""
    rest = _ENTRY.sub(r" \g<before> \g<between> ", label).replace("∠", " angle ")
    return re.sub(r"(?i)tr(c|ace)?\d+", " ", rest)


def _role(label: str) -> str:
    """Which part a label names. The letter i is the imaginary part beside r, and real beside q."""
    rest = _beside(label)
    letter = _LETTERS.get(re.sub(r"[\W_]", "", rest.lower()), "")
    letter = letter if letter in ("i", "q") or _ENTRY.search(label) else ""
    return labels.role_of(rest.lower())[0] or labels.role_of(rest)[0] or letter


def _entry(label: str) -> tuple[str, str] | None:
    if not (found := _ENTRY.search(label)):
        return None
    if found["kind"].lower() not in ("s", "h", "st"):
        what = "mixed modes, not antennas" if found["kind"][0] in "sS" else "Y or Z parameters"
        raise FileError(f"{label[:40]!r} names {what}. Export single-ended S-parameters.")
    _refuse_derived(label)
    ports = [re.sub(r"^0+(?=\d)", "", port.strip()) for port in found.group(*"abcdef") if port]
    return ports[0], ports[1]


def _refuse_derived(label: str) -> None:
    if _DERIVED.search(_beside(label).partition(" - ")[0]):  # a variation may follow
        raise FileError(f"{label[:40]!r} is not S itself. Export re and im, or dB and deg.")


def _index_columns(header: list[str]) -> tuple[int, int] | None:
    """Which columns of a list say whose entry a row is: (receiver, sender)."""
    noise = r"port|ant|antenna|element|index|idx|id|no|number|var"
    names = [" ".join(w for w in labels.words(h) if not re.fullmatch(noise, w)) for h in header]
    receivers = [n for n, name in enumerate(names) if re.fullmatch(_RECEIVER, name)]
    senders = [n for n, name in enumerate(names) if re.fullmatch(_SENDER, name)]
    antennas = [n for n, h in enumerate(header) if re.match("(?i)ant", h) and not names[n]]
    if len(receivers or antennas) == len(senders) == 1:
        return (receivers or antennas)[0], senders[0]
    for first, second in _IN_ORDER:  # but columns "port 1, port 2, port 3" are a grid's
        others = [name for name in names if name not in (first, second)]
        if len(others) == len(names) - 2 and any(map(_is_value, others)) and "3" not in others:
            return names.index(first), names.index(second)
    return None


def _is_value(label: str) -> bool:
    return bool(labels.role_of(label)[0] or columns.VALUE.search(label))


def _blocks(rows: list[Row]) -> Iterator[_Block]:
    """Each header that names entries or index columns, with its rows and their frequencies."""
    header: list[str] = []
    body: list[Row] = []
    notes: list[float | None] = []
    above: list[Row] = []  # the text since the last row of data
    noted = None  # a frequency that such text gives
    for row in rows:
        listed = _as_listed(row)
        if not (listed or _is_data(row, header, above)):
            above.append(_with_names(row, above))
            if note := _FREQUENCY_NOTE.search(row.text[:200]):
                noted = float(note[1].replace(",", ".")) * labels.HERTZ[note[2].lower()]
            continue
        row = listed or row
        if (above or not header) and (found := _header_above(above, row, bool(listed))):
            if body:
                yield _as_block(header, body, notes)
            header, body, notes = found, [], []
        if not header:
            return
        if labels.SUMMARY.fullmatch(row.cells[0]):
            continue
        if any(row.cells[len(header) :]) or len(row.cells) < len(header):
            raise FileError(f"line {row.line} does not fit {len(header)} labels. Is it cut off?")
        body.append(row)
        notes.append(noted)
        above = []
    if body:
        yield _as_block(header, body, notes)


def _with_names(row: Row, above: list[Row]) -> Row:
    """A row of units, joined to the labels over it."""
    is_units = above and len(row.cells) > 1 and all(map(_UNIT.fullmatch, row.cells))
    names = split_header(above[-1].text, len(row.cells)) if is_units else []
    cells = list(map("{} [{}]".format, names, row.cells))
    return Row(row.line, cells, "\t".join(cells)) if cells else row


def _is_data(row: Row, header: list[str], above: list[Row]) -> bool:
    """Mostly numbers, or some under a header of the same width; and no entry's name."""
    header = header or next((r.cells for r in above[-1:] if _index_columns(r.cells)), [])
    numbers = sum(parse_number(cell) is not None for cell in row.cells[:8])
    fits = 2 * numbers >= len(row.cells[:8]) or len(row.cells) == len(header)
    return numbers > 0 and fits and not _ENTRY.search(" ".join(row.cells[:8]))


def _as_listed(row: Row) -> Row | None:
    """A line such as "S12 = -8.4 dB" as the cells of its entry and values."""
    text = row.text.strip(' \t"')[:200]
    start = _ENTRY.match(text) if row.cells else None
    if start and start["d"] and not re.match(r'["\s;=:,]', text[start.end() :]):
        start = re.match(r"\w\d\d", text)  # "S12,3" is an entry and its value
    if not start:
        return None
    rest = text[start.end() :].strip(' \t"=:,;')
    rest = re.sub(r"(?i) +(?=db\b|°|deg|∠)|(?<=∠) +", "", rest)  # units stay with their numbers
    rest = re.sub(r" *([+-]) +(?=[\d.e+-]+[ij])", r"\1", rest)
    has_decimal_commas = "." not in rest and re.search(r"[\s;]", text)
    cells = re.split(r"[\s;]+" if has_decimal_commas else r"[\s;,]+", rest)
    cells = [cell if "∠" in cell else re.sub("°|deg", "", cell) for cell in cells]
    return Row(row.line, [start[0], *cells], text) if parse_number(cells[0]) is not None else None


def _header_above(above: list[Row], row: Row, is_listed: bool) -> list[str]:
    """The labels of this row's cells, if they say which entry each is."""
    filled = max(n for n, cell in enumerate(row.cells) if cell) + 1
    for candidate, width in itertools.product(above[:-4:-1], {filled, len(row.cells)}):
        header = split_header(candidate.text, width)
        if header and is_listed:
            return ["entry", *header[1:]]
        index = _index_columns(header) or ()
        is_list = index and not any(re.search(r"\.0*[1-9]|^-", row.cells[n]) for n in index)
        if is_list or _names_entries(header):
            return header
    if not is_listed or filled > 3:
        return []
    return ["entry", "value", "deg" if re.search("°|deg", row.text) else "other"][:filled]


def _names_entries(header: list[str]) -> bool:
    """S11, S12, S21, S22 do. h10, h11, h12, h13 only count a grid's columns."""
    named = [label for label in header if _ENTRY.search(label)]
    if any(map(labels.FREQUENCY.search, header)):
        return bool(named)
    counts = sorted({tuple(labels.numbers_in(label)) for label in named})
    return any(len(b) > 1 or b[0] != a[0] + 1 for a, b in itertools.pairwise(filter(None, counts)))


def _as_block(header: list[str], rows: list[Row], notes: list[float | None]) -> _Block:
    """Each row with its frequency, which is in a column or else in the note above the row."""
    header = list(map(labels.without_variation, header))
    others = [n for n, label in enumerate(header) if not _ENTRY.search(label)]
    if (place := columns.frequency_column(header, rows, others)) is not None:
        notes = [columns.frequency_in(row, header, place) for row in rows]
    for n in columns.design_angles(header, rows, others):
        header[n] = ""
    return header, list(zip(notes, rows, strict=True))


def _values(header: list[str], index: Any, row: Row) -> Iterator[tuple[str, str, str, str]]:
    """(receiver, sender, label, cell) for each value in a row."""
    cells = dict(enumerate(zip(header, row.cells, strict=False)))
    ports: Any = None
    if header[0] == "entry" or index:
        ports = [re.sub(r"\.0*$", "", row.cells[n]) for n in index or ()] or _entry(row.cells[0])
        rest = [pair for n, pair in cells.items() if pair[0] and n not in (index or [0])]
        rest = [pair for pair in rest if not labels.FREQUENCY.search(pair[0])]
        for label, cell in [pair for pair in rest if _is_value(pair[0]) or _role(pair[0])] or rest:
            _refuse_derived(label)
            yield ports[0], ports[1], label, cell
        return
    for label, cell in cells.values():
        # A bare "deg" belongs to the entry before it, and a design's variable to none.
        role, other_words = labels.role_of(label)
        if ports := _entry(label) or (role and not other_words and ports):
            yield ports[0], ports[1], label, cell


def _assemble(
    parts: dict[tuple[str, str], dict[str, Any]],
    is_square: bool,
    unread: list[str],
    request: Request,
) -> Table:
    if not parts:
        raise FileError("it lists entries, but no values.")
    receivers, senders = ({key[n] for key in parts} for n in (0, 1))
    # A list of one triangle, or without the diagonal, names not every port on each side.
    if is_square or len(parts) < len(receivers) * len(senders) or len(parts) == 1:
        receivers = senders = receivers | senders
    down, across = _in_order(receivers), _in_order(senders)
    check_entries((len(down), len(across)))
    roles = sorted({role for entry in parts.values() for role in entry})
    planes = np.full((len(roles), len(down), len(across)), np.nan, complex)
    for (receiver, sender), entry in parts.items():
        planes[:, down[receiver], across[sender]] = [entry.get(role, np.nan) for role in roles]
    blank = (~np.isnan(planes)).sum(axis=0) < min(len(roles), 2)
    if blank.any() and not blanks_are_regular(blank):
        lacking = [f"({list(down)[m]},{list(across)[k]})" for m, k in np.argwhere(blank)[:8]]
        hint = f" The label {unread[0][:40]!r} names no pair of ports." if unread else ""
        raise FileError(
            f"{blank.sum()} of {blank.size} entries are missing, such as {', '.join(lacking)}."
            f"{hint} Export every entry of the matrix, or one triangle, or a Touchstone file."
        )
    ports = labels.port_numbers(list(down))
    if roles in (["db"], ["mag"], [""]):
        request.refuse("it labels its entries, and each has only one number", "parts")
        return Table(planes[0], "dB" if roles == ["db"] else roles[0], ports)
    if pairs := labels.find_pairs([role or "mag" for role in roles]):
        first, second, both = pairs[0]
        values = join_labelled(planes[first], planes[second], both, request)
        return Table(values, "linear", ports, is_joined=True)
    raise FileError(f"its parts {roles} do not make complex numbers. Export re and im.")


def _in_order(ports: set[str]) -> dict[str, int]:
    ranked = sorted(ports, key=lambda port: (labels.numbers_in(port), port))
    return {port: n for n, port in enumerate(ranked)}
