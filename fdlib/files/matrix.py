"""`read_matrix`: one complex matrix from any supported file."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from fdlib import checks
from fdlib.checks import Complex
from fdlib.files import touchstone, variables
from fdlib.files.access import FileError, PathLike, reading
from fdlib.files.table import read_table

_UNSUPPORTED = (".xls", ".xlsx", ".ods", ".pkl", ".pickle", ".p", ".ntwk", ".h5", ".hdf5", ".zip")


def read_matrix(
    path: PathLike,
    name: str | None = None,
    frequency_hz: float | None = None,
    *,
    index: int | str | None = None,
    db: bool | None = None,
) -> Complex:
    """Read a 2-D complex array from .mat, .npy, .npz, Touchstone (.sNp, .ts) or a text table.

    Args:
        name: the variable, if there are several; `struct.field` or just `field` in a struct.
        frequency_hz: for Touchstone with several frequencies; the nearest point is used.
        index: which matrix of a stack, from 0: a number, or with its axis as in ":,:,3".
        db: True reads magnitudes in dB as 10^(v/20) with zero phase, and an all-positive table
            as losses. False reads linear values. None refuses a table that looks like dB.

    Raises:
        FileError: a ValueError that says what is wrong or ambiguous, and what to pass.
    """
    if frequency_hz is not None:
        frequency_hz = checks.number("frequency_hz", frequency_hz, 0)
    with reading(path) as file:
        suffix, mentions_db = file.suffix.lower(), False
        is_touchstone = touchstone.SUFFIX.fullmatch(suffix)
        if suffix in _UNSUPPORTED:
            raise FileError(f"{suffix} is not read. Save it as .csv, .mat, .npy or .npz.")
        if frequency_hz is not None and not is_touchstone:
            raise FileError("only Touchstone files have frequencies; leave `frequency_hz` out.")
        if name is not None and suffix not in (".mat", ".npz"):
            raise FileError("only .mat and .npz files have variables; leave `name` out.")
        if is_touchstone:
            if db:
                raise FileError("Touchstone files state their own units; leave `db` out.")
            array, db = touchstone.read_touchstone(file, frequency_hz), False
        elif suffix in variables.SUFFIXES:
            array = _choose_variable(file, name)
        else:
            array, mentions_db = read_table(file)
        return _linear(np.array(_one_matrix(array, index), dtype=complex), db, mentions_db)


def _choose_variable(file: Path, name: str | None) -> Any:
    found = variables.list_variables(file)
    if name is None:
        matrices = [key for key, v in found.items() if sum(n > 1 for n in v.shape) >= 2]
        matches = matrices or list(found)
    else:
        matches = [name] if name in found else [k for k in found if k.endswith(f".{name}")]
    if len(matches) == 1:
        return found[matches[0]].read()
    listing = ", ".join(f"{key} {found[key].shape}" for key in list(found)[:40])
    problem = "it holds several variables" if matches else f"it has no variable {name!r}"
    example = (matches or list(found))[0]
    raise FileError(f"{problem}. Choose one, as in `name={example!r}`, from: {listing}.")


def _one_matrix(array: Any, index: int | str | None) -> Any:
    if array.size == 0:
        raise FileError(f"the array is empty, of shape {array.shape}.")
    if index is not None:
        array = array[_subscript(array.shape, index)]
    while array.ndim > 2 and 1 in array.shape:
        array = array.squeeze(array.shape.index(1))
    if array.ndim > 2:
        raise _stack_error(array.shape)
    return array if array.ndim == 2 else array.reshape(-1, 1)


def _stack_error(shape: tuple[int, ...]) -> FileError:
    parts = ["0"] * (len(shape) - 2)
    first, last = ",".join([*parts, ":", ":"]), ",".join([":", ":", *parts])
    example = (
        "`index=0`" if _stack_axis(shape) is not None else f"`index={last!r}` or `index={first!r}`"
    )
    return FileError(f"it holds a stack of matrices, of shape {shape}. Choose one with {example}.")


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
        parts = [parts[0] if n == axis else ":" for n in range(3)]
    if len(parts) != len(shape) or not all(
        part == ":" or (re.fullmatch(r"\d+", part) and int(part) < size)
        for part, size in zip(parts, shape, strict=True)
    ):
        raise FileError(f"`index={index!r}` does not fit the shape {shape}; it counts from 0.")
    return tuple(slice(None) if part == ":" else int(part) for part in parts)


def _linear(matrix: Any, db: bool | None, mentions_db: bool) -> Complex:
    is_square = matrix.shape[0] == matrix.shape[1] > 1
    levels = (matrix[~np.eye(len(matrix), dtype=bool)] if is_square else matrix).real
    is_real = not matrix.imag.any()
    if db:
        if not is_real:
            raise FileError("it holds complex numbers, which cannot be dB; leave `db` out.")
        with np.errstate(over="ignore"):
            matrix = 10 ** ((-abs(matrix.real) if (levels > 0).all() else matrix.real) / 20) + 0j
    elif db is None and is_real:
        gains = np.mean(levels < 0) >= 0.9 and np.median(levels) <= -3
        losses = levels.min() >= 10 and levels.max() <= 200
        if gains or losses or (mentions_db and abs(levels).max() > 1):
            raise FileError(
                f"its values ({levels.min():g} to {levels.max():g}) look like magnitudes in dB. "
                "Pass `db=True` to read them so, with every phase taken as zero, or `db=False` "
                "if they are linear."
            )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is NaN or infinite.")
    return np.ascontiguousarray(matrix)
