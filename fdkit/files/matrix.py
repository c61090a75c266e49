"""`read_matrix`: one complex matrix from any supported file."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files import doubts, grid, levels, text, touchstone, variables
from fdkit.files.access import FileError, PathLike, reading
from fdkit.files.entries import read_entries
from fdkit.files.impedances import STATEMENT, in_words, is_at, referred_to, stated
from fdkit.files.labels import find_pairs, join_parts
from fdkit.files.stored import Request, Table, Variable, in_memory
from fdkit.files.workbook import choose_sheets
from fdkit.support.notices import warn
from fdlib import checks
from fdlib.checks import Complex

PARTS = ("re-im", "mag-deg", "mag-rad", "db-deg")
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

    Labels and options decide. Unlabelled numbers come back as stored, with a warning if they may
    be something else, and are refused only if no matrix of gains looks so.

    Args:
        name: the variable or sheet, if there are several: "H", "s.H", "c{2}" or "s(2).H".
        frequency_hz: for a sweep over several frequencies; the nearest point is used.
        index: which matrix of a stack, from 0: a number, or with its axis as in ":,:,3".
        db: True reads magnitudes in dB as 10^(v/20) with zero phase, and an all-positive table
            as losses. False reads linear values. None refuses unlabelled ones that look like dB.
        parts: "re-im", "mag-deg", "mag-rad" or "db-deg", for unlabelled complex numbers in two
            parts: along a last or first axis of length 2, or in neighbouring columns.
        as_is: no guess applies: no doubt, no mirrored triangle, and no losses.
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
    parts = None if request.parts is None else checks.choice("parts", request.parts, PARTS)
    with reading(path) as file, np.errstate(all="ignore"):
        tables = []
        for table in _read(file, request):
            stored = table.values if isinstance(table.values, Variable) else in_memory(table.values)
            numbers = _one_matrix(stored, request.index, parts.split("-") if parts else None)
            if table.frequency_hz is None:
                request.refuse("it has no labelled frequencies", "frequency_hz", "band")
            unit = "linear" if parts else table.unit
            is_bare = not (request.as_is or table.ports or unit in ("dB", "linear"))
            if is_bare and not np.nan_to_num(numbers).imag.any():
                doubts.check_numbers(numbers.real)
            gains = levels.to_gains(numbers, unit, request.db, request.as_is)
            if not request.as_is and table.frequency_hz is None:
                doubts.check_zeros(gains)
            ports = table.ports if len(table.ports) == len(gains) else range(1, len(gains) + 1)
            tables.append(table._replace(values=gains, ports=ports))
    return tables


def _read(file: Path, request: Request) -> list[Table]:
    if file.suffix.lower() in _UNSUPPORTED:
        raise FileError(f"{file.suffix} is not read. Save it as .csv, .xlsx, .mat, .npy or .npz.")
    if variables.holds_variables(file):
        return [variables.choose_variable(file, request)]
    if file.suffix.lower() in (".xlsx", ".xlsm"):
        return _read_workbook(file, request)
    request.refuse("it has no variables or sheets", "name")
    if touchstone.is_touchstone(file):
        request.refuse("Touchstone files state their own units", "db", "parts")
        return touchstone.read_touchstone(file, request)
    content = text.read_text(file)
    rows, commas_are_decimal = text.split_rows(grid.COMMON_FACTOR.sub("", content))
    is_open = content[-1:].isalnum() or content.endswith(".")
    tables = _read_rows(rows, request, commas_are_decimal, is_open)
    factor = grid.COMMON_FACTOR.search(content)
    return [t._replace(values=t.values * float(factor[1])) if factor else t for t in tables]


def _read_workbook(file: Path, request: Request) -> list[Table]:
    sheets = choose_sheets(file, request.name)
    if len(sheets) == 1:
        ((title, rows),) = sheets.items()
        return [table._replace(name=title) for table in _read_rows(rows, request)]
    ((first, second, *roles),) = find_pairs(list(sheets))
    parts = [_read_rows(rows, request)[0] for rows in sheets.values()]
    a, b = parts[first], parts[second]
    if a.values.shape != b.values.shape or a.ports != b.ports:
        raise FileError("its sheets are named as two parts of one matrix, but are not alike.")
    return [a._replace(values=join_parts(a.values, b.values, *roles), unit="linear")]


def _read_rows(
    rows: list[text.Row], request: Request, commas_are_decimal: bool = True, is_open: bool = False
) -> list[Table]:
    if tables := read_entries(rows, request):
        request.refuse("it labels its entries", "parts")
    tables = tables or [grid.read_grid(rows, request, commas_are_decimal, is_open)]
    found = filter(None, (STATEMENT.search(row.text[:400]) for row in rows))
    text = " ".join(dict.fromkeys(match.string[match.start() :] for match in found))
    return [table._replace(reference_ohm=stated(text, len(table.values))) for table in tables]


def _one_matrix(stored: Variable, index: int | str | None, roles: list[str] | None) -> Any:
    if stored.unreadable:
        stored.read()
    if 0 in (shape := stored.shape):
        raise FileError(f"the array is empty, of shape {shape}.")
    if roles:
        return _one_matrix(_joined(stored, roles), index, None)
    subscript = (slice(None),) * len(shape) if index is None else _subscript(shape, index)
    left = [n for n, part in zip(shape, subscript, strict=True) if part == slice(None)]
    while len(left) > 2 and 1 in left:
        left.remove(1)
    if len(left) > 2:
        raise _stack_error(shape, stored.is_real and 2 in (shape[0], shape[-1]))
    numbers = np.array(stored.read(subscript), dtype=complex)
    return numbers.reshape(left if len(left) == 2 else (-1, 1))


def _joined(stored: Variable, roles: list[str]) -> Variable:
    shape = stored.shape
    if len(shape) == 2 and shape[1] % 2 == 0:
        values = stored.read()
        return in_memory(join_parts(values[:, ::2], values[:, 1::2], *roles))
    if len(shape) < 3 or 2 not in (shape[0], shape[-1]):
        raise FileError(f"its shape {shape} has no room for two parts; leave `parts` out.")
    is_last = shape[-1] == 2

    def fetch(subscript: tuple[Any, ...]) -> Any:
        places = [(*subscript, k) if is_last else (k, *subscript) for k in (0, 1)]
        first, second = map(stored.fetch, places)
        return join_parts(first, second, *roles)

    return Variable(shape[:-1] if is_last else shape[1:], fetch)


def _stack_error(shape: tuple[int, ...], may_be_parts: bool = False) -> FileError:
    pairs = itertools.combinations([axis for axis, size in enumerate(shape) if size > 1], 2)
    offers = [
        f"`index={','.join(':' if axis in (a, b) else '0' for axis in range(len(shape)))!r}` "
        f"({shape[a]} × {shape[b]})"
        for a, b in itertools.islice(pairs, 10)
    ]
    short = " For short, `index=0` takes the odd axis." if _stack_axis(shape) == 2 else ""
    parts = " If it holds real and imaginary parts, pass `parts='re-im'`." if may_be_parts else ""
    return FileError(
        f"it holds a stack of matrices, of shape {shape}. Choose one, with colons for its two "
        f"axes: {', '.join(offers)}.{short}{parts}"
    )


def _stack_axis(shape: tuple[int, ...]) -> int | None:
    """The odd axis out in a stack of square matrices."""
    if len(shape) == 3 and len(set(shape)) == 2 and shape[0] != shape[2]:
        return 2 if shape[0] == shape[1] else 0
    return None


def _subscript(shape: tuple[int, ...], index: int | str) -> tuple[Any, ...]:
    parts = str(index).replace(" ", "").split(",")
    if len(shape) < 3:
        raise FileError(f"it holds one matrix, of shape {shape}; leave `index` out.")
    if len(parts) == 1:
        if (axis := _stack_axis(shape)) is None:
            raise _stack_error(shape)
        if axis == 0 and shape[0] > shape[1]:  # it could be antennas by users by snapshots
            warn(f"index={index} is taken as '{index},:,:', and not as ':,:,{index}'.")
        parts = [parts[0] if n == axis else ":" for n in range(3)]
    if len(parts) != len(shape) or not all(
        part == ":" or (re.fullmatch(r"\d+", part) and int(part) < size)
        for part, size in zip(parts, shape, strict=True)
    ):
        raise FileError(f"the index {index!r} does not fit the shape {shape}; it counts from 0.")
    return tuple(slice(None) if part == ":" else int(part) for part in parts)
