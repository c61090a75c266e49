"""From a file's numbers to linear gains: blanks, triangles and decibels."""

import itertools
from typing import Any

import numpy as np

from fdkit.files.access import FileError
from fdkit.files.doubts import look_like_db
from fdkit.files.parts import contradicts
from fdkit.support.notices import warn
from fdlib.checks import Complex

_SAY_WHICH = (
    "Pass `db=True` to read them as dB, with every phase taken as zero, or `db=False` if linear"
)
_MOST_GAIN_DB = 12  # that fading reaches above its mean; more, among negative dB, may be a loss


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
    if unit == "dB" and not is_real:
        raise FileError("its labels say dB, but it holds complex numbers. Mend the labels.")
    if unit in ("dB", "mag", "linear"):
        db = _is_in_db(_levels(matrix), unit, db, as_is)
    if is_square and not as_is:
        matrix = _mirrored(matrix, bool(db))
    levels = _levels(matrix)
    if db:
        if not as_is:
            _check_signs(matrix, levels)
        are_losses = (levels > 0).all() and not as_is
        matrix = 10 ** ((-abs(matrix.real) if are_losses else matrix.real) / 20) + 0j
    elif db is None and is_real and not as_is:
        _check_for_db(levels, is_mentioned=unit == "dB?")
        if unit == "mag?" and levels.min() < 0:
            raise FileError(f"it is named as magnitudes, and some are negative. {_SAY_WHICH}.")
    if np.isinf(matrix).any():
        row, column = np.argwhere(np.isinf(matrix))[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is infinite.")
    return np.ascontiguousarray(np.where(np.isnan(matrix), 0, matrix))


def _levels(matrix: Any) -> Any:
    """The real parts, but for blanks and the diagonal of a square, which may hold anything."""
    is_used = ~np.isnan(matrix)
    if matrix.shape[0] == matrix.shape[1] > 1:
        np.fill_diagonal(is_used, False)
    return matrix[is_used].real


def _is_in_db(levels: Any, label: str, db: bool | None, as_is: bool) -> bool:
    """As the label says. Where the numbers contradict it, the user has the last word."""
    by_label = label == "dB"
    is_contradicted = label != "linear" and contradicts(label.lower(), levels)
    if db is not None:
        if db != by_label and not is_contradicted:
            kind = "dB" if by_label else "linear"
            raise FileError(f"its labels say that its values are {kind}; leave `db` out.")
        return db
    if is_contradicted and not as_is:
        cause = f"its values ({levels.min():g} to {levels.max():g}) do not look like"
        if by_label:
            raise FileError(
                f"{cause} dB, as its labels say. Pass `db=False` if they are linear, or `db=True`."
            )
        raise FileError(f"{cause} magnitudes, as its labels say. {_SAY_WHICH}.")
    if by_label:
        warn("The file has magnitudes in dB only, so every phase is taken as zero.")
    return by_label


def _mirrored(matrix: Any, db: bool) -> Any:
    lower, eye = np.tri(len(matrix), k=-1, dtype=bool), np.eye(len(matrix), dtype=bool)
    for side in (lower, lower.T):
        if db and matrix[side.T].any() and not matrix[side].any():  # 0 dB is only a filler
            matrix = np.where(side | (eye & (matrix == 0)), np.nan, matrix)
        if np.isnan(matrix[side]).all():
            return np.where(side, matrix.T, matrix)
    return matrix


def _check_signs(matrix: Any, levels: Any) -> None:
    """Positive dB are losses only if all are, so one stray entry would turn them into gains."""
    least, most = levels.min(), levels.max()
    if least == 0 < most or (least < 0 and most > _MOST_GAIN_DB):
        is_stray = matrix.real == least
        if len(matrix) == len(matrix.T):
            np.fill_diagonal(is_stray, False)
        row, column = np.argwhere(is_stray)[0] + 1
        raise FileError(
            f"row {row}, column {column} (counting from 1) has {least:g} dB, and others have up to "
            f"{most:g} dB, which may be losses or gains. Give all losses one sign, and write a "
            "large loss where nothing was measured. If positive dB are gains, pass `as_is=True`."
        )


def _check_for_db(levels: Any, is_mentioned: bool) -> None:
    if look_like_db(levels) or (is_mentioned and abs(levels).max() > 1):
        raise FileError(
            f"its values ({levels.min():g} to {levels.max():g}) look like magnitudes in dB. Pass "
            "`db=True` to read them so, with every phase taken as zero, or `db=False` if linear."
        )
