"""`read_matrix`: one complex matrix from any supported file."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fdlib.files import grid, levels, misfits, text, touchstone, variables
from fdlib.files.access import FileError, PathLike, reading
from fdlib.files.entries import read_entries
from fdlib.files.labels import find_pairs, join_parts
from fdlib.files.stored import Table, Variable, in_memory
from fdlib.support import checks
from fdlib.support.checks import Complex

PARTS = {
    "re-im": ("re", "im"),
    "mag-deg": ("mag", "deg"),
    "mag-rad": ("mag", "rad"),
    "db-deg": ("db", "deg"),
}
_UNSUPPORTED = (".xls", ".ods", ".pkl", ".pickle", ".p", ".ntwk", ".zip")


def read_matrix(
    path: PathLike,
    name: str | None = None,
    frequency_hz: float | None = None,
    *,
    index: int | str | None = None,
    db: bool | None = None,
    parts: str | None = None,
) -> Complex:
    """Read a 2-D complex array from Touchstone, MATLAB, Octave, NumPy, HDF5, Excel or text.

    Args:
        name: the variable or sheet, if there are several: "H", "s.H", "c{2}" or "s(2).H".
        frequency_hz: for a sweep over several frequencies; the nearest point is used.
        index: which matrix of a stack, from 0: a number, or with its axis as in ":,:,3".
        db: True reads magnitudes in dB as 10^(v/20) with zero phase, and an all-positive table
            as losses. False reads linear values. None refuses unlabelled ones that look like dB.
        parts: "re-im", "mag-deg", "mag-rad" or "db-deg", for unlabelled complex numbers in two
            parts: along a last or first axis of length 2, or in neighbouring columns.

    Raises:
        FileError: a ValueError that says what is wrong or ambiguous, and what to pass.
    """
    return read_with_ports(path, name, frequency_hz, index=index, db=db, parts=parts)[0]


def read_with_ports(
    path: PathLike,
    name: str | None = None,
    frequency_hz: float | None = None,
    *,
    index: int | str | None = None,
    db: bool | None = None,
    parts: str | None = None,
) -> tuple[Complex, Sequence[int]]:
    """`read_matrix`, and the number of each row's port: as labelled in the file, or from 1."""
    if frequency_hz is not None:
        frequency_hz = checks.number("frequency_hz", frequency_hz, 0)
    roles = None if parts is None else PARTS[checks.choice("parts", parts, PARTS)]
    with reading(path) as file, np.errstate(all="ignore"):
        if file.suffix.lower() in _UNSUPPORTED:
            raise FileError(
                f"{file.suffix} is not read. Save it as .csv, .xlsx, .mat, .npy or .npz."
            )
        if variables.holds_variables(file):
            _refuse("it has no labelled frequencies", frequency_hz=frequency_hz)
            table = Table(
                _one_matrix(stored := variables.choose_variable(file, name), index, roles)
            )
            if stored.is_real and len(table.values) > 4 and not roles:
                misfits.refuse_frequency_axis(table.values)
        else:
            if file.suffix.lower() in (".xlsx", ".xlsm"):
                table = _read_workbook(file, name, frequency_hz, bool(roles))
            else:
                _refuse("it has no variables or sheets", name=name)
                table = _read_text(file, frequency_hz, db, bool(roles))
            table = table._replace(values=_one_matrix(in_memory(table.values), index, roles))
        matrix = levels.to_gains(table.values, "linear" if roles else table.unit, db)
    return matrix, table.ports if len(table.ports) == len(matrix) else range(1, len(matrix) + 1)


def _refuse(because: str, **options: Any) -> None:
    for option, value in options.items():
        if value is not None:
            raise FileError(f"{because}; leave `{option}` out.")


def _read_workbook(file: Path, name: str | None, hertz: float | None, has_parts: bool) -> Table:
    sheets = text.worksheets(file)
    if name in sheets or (name is None and len(sheets) <= 1):
        rows = sheets[name] if name else next(iter(sheets.values()), [])
        return _read_rows(rows, hertz, has_parts)
    if name is None and len(sheets) == 2 and (pairs := find_pairs(list(sheets))):
        first, second = (_read_rows([*sheets.values()][n], hertz, True) for n in pairs[0][:2])
        if first.values.shape == second.values.shape and first.ports == second.ports:
            return Table(
                join_parts(first.values, second.values, *pairs[0][2:]), "linear", first.ports
            )
        raise FileError("its sheets are named as two parts of one matrix, but are not alike.")
    raise FileError(
        f"choose a sheet with `name` from those that hold numbers: {', '.join(map(repr, sheets))}."
    )


def _read_text(file: Path, hertz: float | None, db: bool | None, has_parts: bool) -> Table:
    if touchstone.is_touchstone(file):
        _refuse("Touchstone files state their own units", db=db or None, parts=has_parts or None)
        return touchstone.read_touchstone(file, hertz)
    content = text.read_text(file)
    rows, commas_are_decimal = text.split_rows(grid.COMMON_FACTOR.sub("", content))
    may_be_cut = content[-1:].isalnum() or content.endswith(".")
    table = _read_rows(rows, hertz, has_parts, commas_are_decimal, may_be_cut)
    factor = grid.COMMON_FACTOR.search(content)
    return table._replace(values=table.values * float(factor[1])) if factor else table


def _read_rows(
    rows: list[text.Row],
    hertz: float | None,
    has_parts: bool,
    commas_are_decimal: bool = True,
    may_be_cut: bool = False,
) -> Table:
    if table := read_entries(rows, hertz):
        _refuse("it labels its entries", parts=has_parts or None)
        return table
    table = grid.read_grid(rows, commas_are_decimal, may_be_cut, has_parts)
    if not table.ports:
        misfits.refuse_indices(table.values)
        misfits.refuse_frequency_axis(table.values)
    _refuse("it is one matrix, with no frequencies", frequency_hz=hertz)
    return table


def _one_matrix(stored: Variable, index: int | str | None, roles: tuple[str, str] | None) -> Any:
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
        if stored.is_real and 2 in (shape[0], shape[-1]):
            raise FileError(
                f"it is real, of shape {shape}, so each entry may be in two parts. For real and "
                "imaginary ones pass `parts='re-im'`; for a stack of real matrices, an `index`."
            )
        raise _stack_error(shape)
    return np.array(stored.read(subscript), dtype=complex).reshape(
        left if len(left) == 2 else (-1, 1)
    )


def _joined(stored: Variable, roles: tuple[str, str]) -> Variable:
    shape = stored.shape
    if len(shape) == 2 and shape[1] % 2 == 0:
        values = stored.read()
        return in_memory(join_parts(values[:, ::2], values[:, 1::2], *roles))
    if len(shape) < 3 or 2 not in (shape[0], shape[-1]):
        raise FileError(f"its shape {shape} has no room for two parts; leave `parts` out.")
    is_last = shape[-1] == 2

    def fetch(subscript: tuple[Any, ...]) -> Any:
        first, second = (
            stored.fetch((*subscript, k) if is_last else (k, *subscript)) for k in (0, 1)
        )
        return join_parts(first, second, *roles)

    return Variable(shape[:-1] if is_last else shape[1:], fetch)


def _stack_error(shape: tuple[int, ...]) -> FileError:
    zeros = ["0"] * (len(shape) - 2)
    first, last = ",".join([*zeros, ":", ":"]), ",".join([":", ":", *zeros])
    short = " (for short, `index=0`)" if _stack_axis(shape) == 2 else ""
    return FileError(
        f"it holds a stack of matrices, of shape {shape}. Choose one with `index={last!r}`{short} "
        f"if they are stacked along the last axis, or with `index={first!r}` if along the first."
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
            message = (
                f"Of the shape {shape}, index={index} is taken as '{index},:,:', not ':,:,{index}'."
            )
            warnings.warn(message, stacklevel=5)
        parts = [parts[0] if n == axis else ":" for n in range(3)]
    if len(parts) != len(shape) or not all(
        part == ":" or (re.fullmatch(r"\d+", part) and int(part) < size)
        for part, size in zip(parts, shape, strict=True)
    ):
        raise FileError(f"the index {index!r} does not fit the shape {shape}; it counts from 0.")
    return tuple(slice(None) if part == ":" else int(part) for part in parts)
