"""Unlabelled numbers that are no plain matrix: sweeps, lists, totals, and entries in two parts."""

import itertools
import math
import re
import warnings
from typing import Any

import numpy as np

from fdlib.files.access import FileError
from fdlib.files.labels import pattern

LIST = "it seems to list one entry a line. Give it columns headed rx, tx and dB, or the like."
_POLAR = r"\b(mag\w*|amp\w*|db)\b.*\b(phase|angle|deg)\b"
_CARTESIAN = r"\bre(al)?\b.*\bim(ag\w*)?\b|\bi ?[/,] ?q\b"


def is_ramp(matrix: Any) -> bool:
    """1, 2, 3, … in reading order or down the columns: a made-up matrix, and no measurement."""
    return any((np.diff(matrix.real.ravel(order)) > 0).all() for order in "CF")


def refuse_frequency_axis(matrix: Any) -> None:
    """A first column or row that runs in equal steps or ratios, or stands out, is an axis."""
    for what, lines in (("column", matrix.T), ("row", matrix)):
        axis, others = lines[0].real, np.nan_to_num(lines[1:])
        is_even = _has_equal_steps(axis, 1e-6) and not any(map(_has_equal_steps, others.real))
        rising = axis[::-1] if is_even and axis[0] > axis[-1] else axis
        if not len(others) or lines[0].imag.any() or not (np.diff(rising, prepend=-1e-9) > 0).all():
            continue
        is_regular = _has_equal_steps(axis) or _has_equal_steps(np.log(axis))
        is_like_axis = (
            (is_regular or len(axis) > 9) if what == "column" else is_regular and len(axis) > 4
        )
        # The first row of an isolation table rises too, but then so does its first column.
        is_mirrored = len(axis) == len(lines) and np.allclose(others[:, 0], axis[1:], rtol=0.15)
        is_like_data = is_mirrored or is_ramp(matrix)
        is_like_data |= rising[-1] <= 1 and not (is_even and len(axis) > 4)
        fills_squares = any(math.sqrt(len(others) / k) in range(k % 2 + 2, 999) for k in (1, 2))
        stands_out = (
            rising[-1] >= 1e5 > abs(others).max()
            or (others.size > 2 and rising[0] > 0 > others.real.max() + 1)
            or (fills_squares and what == "column" and rising[0] > 5 * np.median(abs(others[::2])))
        )
        if stands_out or (is_like_axis and not is_like_data):
            raise FileError(
                f"its first {what} runs from {axis[0]:g} to {axis[-1]:g}, like the frequencies "
                "of a sweep. Label a sweep as in Freq [GHz], dB(S(1,2)). If this is the matrix "
                "itself, label its columns tx1, tx2 and so on, or save it as complex."
            )


def _has_equal_steps(line: Any, tolerance: float = 0.02) -> bool:
    return len(line) > 2 and np.allclose(np.diff(line), line[1] - line[0], rtol=tolerance)


def refuse_indices(matrix: Any) -> None:
    """Columns of small whole numbers that tell the rows apart are ports, and not values."""
    n, width = matrix.shape
    is_whole: Any = np.isin(matrix, range(1000)).all(axis=0)
    for k in range(min(3, width - 2)) if width < 7 and n > 2 else ():
        places = {*map(tuple, pairs := matrix[:, k : k + 2].real)}
        repeat = n > width and all(2 * len(set(side)) <= len(places) for side in pairs.T)
        stand_out = not is_whole[k + 2 :].any() and pairs.max() <= n
        if is_whole[k : k + 2].all() and (
            (repeat or stand_out) if len(places) == n else repeat and not is_whole.all()
        ):
            raise FileError(LIST)
    if width == n + 1 > 3 and is_whole[0] and not is_whole[1:].any() and len({*matrix[:, 0]}) == n:
        raise FileError("its first column may be port numbers. Head it 'port', or delete it.")


def refuse_total(values: Any, what: str) -> None:
    """The last column must not be the others' sum, mean, extreme, or sum of powers in dB."""
    rest, last = np.nan_to_num(values[:, :-1]), values[:, -1]
    if min(rest.shape) > 2 and len(rest) <= len(values.T) and last.any() and np.ptp(rest.real):
        powers = 10 * np.log10(np.sum(10 ** (rest.real / 10), axis=1))
        extremes = [rest.max(axis=1), rest.min(axis=1)] * (len(rest) < len(values.T))
        for total in rest.sum(axis=1), rest.mean(axis=1), powers, *extremes:
            if np.allclose(last, total, rtol=2e-3, atol=0):
                raise FileError(f"its last {what} is a total or summary of the others. Delete it.")


def refuse_parts(values: Any, title: str, is_paired: bool, columns: list[str]) -> None:
    """Real `values` may hold each entry in two columns, and pairs (a, b) may be polar."""
    n, half = len(values), len(values.T) // 2
    layouts = [(values.real, values.imag)] * is_paired
    if not is_paired and len(values.T) % 2 == 0:
        layouts = [(values[:, ::2], values[:, 1::2]), (values[:, :half], values[:, half:])]
    for (sizes, angles), in_db in itertools.product(layouts, (False, True)):
        fits = (
            sizes.real < 0 if in_db else (sizes.real >= 0) & (sizes.real <= abs(angles).max() / 20)
        )
        turns = angles.real.max() > 20 and abs(angles).max() <= 360 and np.ptp(angles.real) > 90
        if sizes.size > 2 and fits.all() and turns:
            raise FileError(
                "its numbers seem to be magnitudes and angles. Name them, as in mag1, deg1, mag2, "
                "or pass the option `parts` if each angle follows its magnitude."
            )
    speaks_of = _POLAR if is_paired else f"{_POLAR}|{_CARTESIAN}"
    if (is_paired or n != len(values.T)) and re.search(speaks_of, title, re.IGNORECASE):
        raise FileError(
            "its title speaks of real and imaginary parts, or of phases, but its columns do not "
            "say which is which. Name them, as in re1, im1, re2, or pass the option `parts`."
        )
    is_signed = values.real.min() < 0 < values.real.max()
    kinds = [pattern(name) for name in columns if not name.isdecimal()]
    take_turns = len(set(kinds)) == 2 and kinds == kinds[:2] * half and half > 1
    if is_signed and not is_paired and (take_turns or (len(values.T) == 2 * n > 2 and not kinds)):
        warnings.warn(
            f"The file is read as a real {n} × {2 * half} matrix. If its columns are two parts of "
            "each entry in turn, pass `parts`, as in `parts='re-im'`.",
            stacklevel=7,
        )
