"""`read_matrix`: one complex matrix from any supported file."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fdkit.files import doubts, grid, levels, text, touchstone, variables
from fdkit.files.access import MAX_FILE_BYTES, MAX_TEXT_BYTES, FileError, PathLike, reading
from fdkit.files.choice import choose_variable
from fdkit.files.entries import read_entries
from fdkit.files.impedances import STATEMENT, in_words, is_at, referred_to, stated
from fdkit.files.labels import find_pairs
from fdkit.files.parts import PARTS, join_labelled
from fdkit.files.stacks import one_matrix
from fdkit.files.stored import Request, Table, Variable, in_memory
from fdkit.files.workbook import choose_sheets
from fdkit.support.notices import warn
from fdlib import checks
from fdlib.checks import Complex

_UNSUPPORTED = (".xls", ".ods", ".pkl", ".pickle", ".p", ".ntwk", ".zip")


def read_matrix(
    path: PathLike,
    name: str | None = None,
    frequency_hz: float | None = None,
    *,
    index: int | str | None = None,
    db: bool | None = None,
    parts: str | None = None,
    as_is: bool = False,
    impedance_ohm: float | None = None,
) -> Complex:
    """Read a 2-D complex array from Touchstone, MATLAB, Octave, NumPy, HDF5, Excel or text.

    Labels and options decide. Unlabelled numbers come back as stored, or are refused if they may
    be something else. Receivers are in the rows.

    Args:
        name: the variable or sheet, if there are several: "H", "s.H", "c{2}" or "s(2).H".
        frequency_hz: for a sweep over several frequencies; the nearest point within 1 % is used.
        index: which matrix of a stack, from 0: a number, or with its axis as in ":,:,3".
        db: True reads magnitudes in dB as 10^(v/20) with zero phase, and an all-positive table
            as losses. False reads linear values. None refuses those that look like dB but
            are not labelled so.
        parts: "re-im", "mag-deg", "mag-rad", "db-deg" or "db-rad", for complex numbers in two
            parts: along a last or first axis of length 2, in neighbouring columns, or under
            labels that leave their units open.
        as_is: no guess applies: no doubt, no mirrored triangle, no losses and no transposing.
        impedance_ohm: renormalise S-parameters to this impedance. Otherwise they come back as
            stored, with a warning if the file states another impedance than 50 Ω.

    Raises:
        FileError: a ValueError that says what is wrong or ambiguous, and what to pass.
    """
    (table,) = read_tables(path, Request(name, frequency_hz, index, db, parts, as_is))
    if impedance_ohm is not None:
        return referred_to(table, checks.positive("impedance_ohm", impedance_ohm))
    if not (as_is or is_at(table, 50)):
        warn(f"S is at {in_words(table.reference_ohm)}. To convert it, pass `impedance_ohm=50`.")
    return table.values


def read_tables(path: PathLike, request: Request) -> list[Table]:
    """The gains at each frequency asked for, with ports as labelled in the file, or from 1."""
    if request.frequency_hz is not None:
        checks.number("frequency_hz", request.frequency_hz, 0)
    if request.parts is not None:
        request = replace(request, parts=checks.choice("parts", request.parts, PARTS))
    with reading(path) as file, np.errstate(all="ignore"):
        return [_as_gains(table, request) for table in _read(file, request)]


def _as_gains(table: Table, request: Request) -> Table:
    if table.is_joined:
        request = replace(request, parts=None, db=None)
    stored = table.values if isinstance(table.values, Variable) else in_memory(table.values)
    numbers = one_matrix(stored, request)
    if table.frequency_hz is None:
        request.refuse("it has no labelled frequencies", "frequency_hz", "band")
    unit = "linear" if request.parts or table.is_joined else table.unit
    is_bare = not (request.as_is or table.ports or unit in ("dB", "mag", "linear"))
    gains = levels.to_gains(numbers, unit, request.db, request.as_is)
    if is_bare and not np.nan_to_num(numbers).imag.any():
        doubts.check_numbers(numbers.real)
    if not (request.as_is or request.mirrors_zeros) and table.frequency_hz is None:
        doubts.check_triangles(gains)
    if request.as_is and not table.waves:
        table = table._replace(waves="travel")
    if table.is_turned:
        gains = np.ascontiguousarray(gains.T)
    ports = table.ports if len(table.ports) == len(gains) else range(1, len(gains) + 1)
    return table._replace(values=gains, ports=ports)


def _read(file: Path, request: Request) -> list[Table]:
    if file.suffix.lower() in _UNSUPPORTED:
        raise FileError(f"{file.suffix} is not read. Save it as .csv, .xlsx, .mat, .npy or .npz.")
    if variables.holds_variables(file):
        return [choose_variable(variables.list_variables(file), request)]
    if file.suffix.lower() in (".xlsx", ".xlsm"):
        return _read_workbook(file, request)
    request.refuse("it has no variables or sheets", "name")
    most_bytes = MAX_FILE_BYTES if touchstone.SUFFIX.search(file.name) else MAX_TEXT_BYTES
    content = text.read_text(file, most_bytes)
    if touchstone.is_touchstone(file, content):
        return touchstone.read_touchstone(file, content, request)
    content = text.plain_characters(content)
    rows, commas_are_decimal = text.split_rows(grid.COMMON_FACTOR.sub("", content))
    is_open = content[-1:].isalnum() or content.endswith(".")
    tables = _read_rows(rows, request, commas_are_decimal, is_open)
    factor = grid.COMMON_FACTOR.search(content)
    return [t._replace(values=t.values * float(factor[1])) if factor else t for t in tables]


def _read_workbook(file: Path, request: Request) -> list[Table]:
    sheets = choose_sheets(file, request)
    if len(sheets) == 1:
        ((title, rows),) = sheets.items()
        return [table._replace(name=title) for table in _read_rows(rows, request)]
    (pair,) = find_pairs(list(sheets))
    halves = [_read_rows(rows, replace(request, parts=None))[0] for rows in sheets.values()]
    a, b = halves[pair.first], halves[pair.second]
    if (a.values.shape, a.ports, a.is_turned) != (b.values.shape, b.ports, b.is_turned):
        raise FileError("its sheets are named as two parts of one matrix, but are not alike.")
    values = join_labelled(a.values, b.values, pair.roles, request)
    return [a._replace(values=values, unit="linear", is_joined=True)]


def _read_rows(
    rows: list[text.Row], request: Request, commas_are_decimal: bool = True, is_open: bool = False
) -> list[Table]:
    tables = read_entries(rows, request) or [
        grid.read_grid(rows, request, commas_are_decimal, is_open)
    ]
    found = filter(None, (STATEMENT.search(row.text[:400]) for row in rows))
    said = [match.string[match.start() :] for match in found]
    return [t._replace(reference_ohm=stated(said, len(t.values), request.as_is)) for t in tables]
