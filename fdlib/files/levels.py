"""From a file's numbers to linear gains: blanks, triangles and decibels."""

import warnings
from typing import Any

import numpy as np

from fdlib.files.access import FileError
from fdlib.files.grid import blanks_are_regular
from fdlib.files.misfits import is_ramp
from fdlib.support.checks import Complex


def to_gains(matrix: Any, unit: str, db: bool | None) -> Complex:
    """A blank diagonal becomes 0, and a missing triangle mirrors the other, by reciprocity."""
    blank, is_square = np.isnan(matrix), matrix.shape[0] == matrix.shape[1] > 1
    if blank.any() and not blanks_are_regular(blank):
        row, column = np.argwhere(blank)[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is missing or NaN.")
    if (
        unit in ("dB", "linear")
        and db not in (None, unit == "dB")
        and not (db and matrix.imag.any())
    ):
        raise FileError(f"its labels say that its values are {unit}; leave `db` out.")
    if unit == "dB" and db is None:
        warnings.warn(
            "The file has magnitudes in dB only, so every phase is taken as zero.", stacklevel=4
        )
    db = unit == "dB" or (False if unit == "linear" else db)
    off_diagonal = ~np.eye(len(matrix), dtype=bool) if is_square else np.ones_like(blank)
    if is_square:
        lower = np.tri(len(matrix), k=-1, dtype=bool)
        for side in (lower, lower.T):  # 0 dB between antennas is no measurement, but a filler
            if blank[side].all() or (db and not matrix[side].any()):
                matrix = np.where(side, matrix.T, matrix)
    blank, levels = np.isnan(matrix), matrix[off_diagonal].real
    is_real = not matrix[~blank].imag.any()
    if db:
        if not is_real:
            raise FileError("it holds complex numbers, which cannot be dB; leave `db` out.")
        if levels.min() == 0 < levels.max():
            raise FileError("it has 0 dB among positive losses. Write inf where nothing couples.")
        if is_square and levels.min() < 0 < levels.max():
            message = "The file has dB of both signs, so the positive ones are read as gains."
            warnings.warn(message, stacklevel=4)
        matrix = 10 ** ((-abs(matrix.real) if (levels > 0).all() else matrix.real) / 20) + 0j
    elif db is None and is_real and _looks_like_db(matrix.real, levels, unit == "dB?"):
        raise FileError(
            f"its values ({levels.min():g} to {levels.max():g}) look like magnitudes in dB. Pass "
            "`db=True` to read them so, with every phase taken as zero, or `db=False` if they "
            "are linear."
        )
    if np.isinf(matrix).any():
        row, column = np.argwhere(np.isinf(matrix))[0] + 1
        raise FileError(f"row {row}, column {column} (counting from 1) is infinite.")
    return np.ascontiguousarray(np.where(blank, 0, matrix))


def _looks_like_db(matrix: Any, levels: Any, is_mentioned: bool) -> bool:
    """A passive array couples less than all of a signal, so large real values are suspect."""
    if not len(levels := levels[levels != 0]):
        return False
    filled = np.nan_to_num(matrix)
    is_reciprocal = (
        len(filled) == len(filled.T) > 1
        and (abs(filled - filled.T) * (filled * filled.T != 0) <= 1.5).all()
    )
    is_plain = is_reciprocal and abs(levels).min() > 1 and abs(levels.sum()) == abs(levels).sum()
    gains = np.mean(levels < 0) >= 0.9 and np.median(levels) <= -3
    losses = levels.min() >= 10 or (levels.min() > 1 and np.median(levels) >= 10)
    losses = (losses or is_plain) and (levels.min() >= 10 or not is_ramp(filled))
    return bool(
        gains or (losses and np.median(levels) <= 200) or (is_mentioned and abs(levels).max() > 1)
    )
