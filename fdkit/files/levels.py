"""From a file's numbers to linear gains: blanks, triangles and decibels."""

import itertools
from typing import Any

import numpy as np

from fdkit.files.access import FileError
from fdkit.files.doubts import doubt
from fdkit.support.notices import warn
from fdlib.checks import Complex


def blanks_are_regular(blank: Any) -> bool:
    """Whether just the diagonal, one triangle, or both, of a square matrix is blank."""
    n = len(blank)
    lower, eye = np.tri(n, k=-1, dtype=bool), np.eye(n, dtype=bool)
    shapes = itertools.product((lower, lower.T, eye & False), (eye, eye & False))
    return blank.shape == (n, n) and n > 1 and any((blank == a | b).all() for a, b in shapes)


def to_gains(matrix: Any, unit: str, db: bool | None, as_is: bool) -> Complex:
    """Blanks become 0. Unless `as_is`, a missing triangle mirrors the other, by reciprocity."""
    blank, is_square = np.isnan(matrix), matrix.shape[0] == matrix.shape[1] > 1
    if blank.any() and not blanks_are_regular(blank):
        row, column = np.argwhere(blank)[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is missing or NaN.")
    is_real = not matrix[~blank].imag.any()
    if db and not is_real:
        raise FileError("it holds complex numbers, which cannot be dB; leave `db` out.")
    if unit in ("dB", "linear"):
        if db not in (None, unit == "dB"):
            raise FileError(f"its labels say that its values are {unit}; leave `db` out.")
        if unit == "dB" and db is None:
            warn("The file has magnitudes in dB only, so every phase is taken as zero.")
        db = unit == "dB"
    if is_square and not as_is:
        matrix = _mirrored(matrix, bool(db))
    levels = (matrix[~np.eye(len(matrix), dtype=bool)] if is_square else matrix).real
    if db:
        if levels.min() <= 0 < levels.max() and not as_is:
            doubt("it has dB of both signs, or 0 dB among losses, so the positive ones are gains")
        are_losses = (levels > 0).all() and not as_is
        matrix = 10 ** ((-abs(matrix.real) if are_losses else matrix.real) / 20) + 0j
    elif db is None and is_real and not as_is:
        _check_for_db(levels, is_mentioned=unit == "dB?")
    if np.isinf(matrix).any():
        row, column = np.argwhere(np.isinf(matrix))[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is infinite.")
    return np.ascontiguousarray(np.where(np.isnan(matrix), 0, matrix))


def _mirrored(matrix: Any, db: bool) -> Any:
    lower, eye = np.tri(len(matrix), k=-1, dtype=bool), np.eye(len(matrix), dtype=bool)
    for side in (lower, lower.T):
        if db and matrix[side.T].any() and not matrix[side].any():  # 0 dB is only a filler
            matrix = np.where(side | (eye & (matrix == 0)), np.nan, matrix)
        if np.isnan(matrix[side]).all():
            return np.where(side, matrix.T, matrix)
    return matrix


def _check_for_db(levels: Any, is_mentioned: bool) -> None:
    """No gains are all far below zero or far above one. A little above one, they may be."""
    are_gains = np.mean(levels < 0) >= 0.9 and np.median(levels) <= -3
    are_losses = levels.min() >= 10 and levels.max() <= 200
    cause = (
        f"its values ({levels.min():g} to {levels.max():g}) look like magnitudes in dB. Pass "
        "`db=True` to read them so, with every phase taken as zero, or `db=False` if linear"
    )
    if are_gains or are_losses or (is_mentioned and abs(levels).max() > 1):
        raise FileError(f"{cause}.")
    if levels.any() and np.median(abs(levels[levels != 0])) > 1:
        warn(f"The file is read as stored, but {cause}.")
