"""Unlabelled numbers that may be no plain matrix. A doubt refuses the file, unless `as_is`.

A doubt must not fire on ordinary random matrices, which `tests/fdkit/files/test_plain.py` checks.
"""

import re
from typing import Any, NoReturn

import numpy as np

from fdkit.files.access import FileError

_FAR_ABOVE = 1e5  # no gain is so many times the others, but a frequency in Hz is
_LEAST_GHZ = 0.1  # a sweep goes at least this high
_POLAR = r"\b(mag\w*|amp\w*|db)\b.*\b(phase|angle|deg)\b"
_PARTS = rf"(?is){_POLAR}|\bre(al)?\b.*\bim(ag\w*)?\b|\bi[/,]q\b"


def doubt(sentence: str) -> NoReturn:
    """Refuse a file that may mean something else. The sentence names the cause and the cure."""
    raise FileError(f"{sentence}. To take the numbers as they are stored, pass `as_is=True`.")


def look_like_db(levels: Any) -> bool:
    """Linear gains are neither nearly all far below zero, nor nearly all as large as losses."""
    levels = levels[levels != 0]
    if not levels.size:
        return False
    are_gains = np.mean(levels < 0) >= 0.9 and np.median(levels) <= -3
    are_losses = np.mean(levels > 0) >= 0.9 and 6 <= np.median(levels) <= 200
    return bool(are_gains or are_losses)


def check_numbers(values: Any) -> None:
    """Refuse real numbers, NaN where blank, among which some may be no gains."""
    n_rows, n_columns = values.shape
    if list(values[0]) == [n_rows - 1, n_columns]:
        doubt("its first line may only give the table's size. If so, delete it")
    for what, lines in ("column", values.T), ("row", values):
        if _starts_with_an_axis(lines):
            doubt(
                f"its first {what} runs from {lines[0, 0]:g} to {lines[0, -1]:g}, like the "
                "frequencies of a sweep. Label a sweep as in Freq [GHz], dB(S(1,2))"
            )
        if _is_summary(lines[-1], np.nan_to_num(lines[:-1])):
            doubt(f"its last {what} may be a total or summary of the others. If so, delete it")
    if n_rows > 2 and _starts_with_ports(values):
        doubt("it may start with port numbers, or list one entry a line. Head them port, or rx, tx")


def _starts_with_ports(values: Any) -> bool:
    """Whether a column near the start numbers the rows, or two of them number the entries."""
    if np.isin(values[:, -1], range(1000)).all() and (len(values.T) != 3 or len(values) < 4):
        return False  # the entries are whole numbers too
    counts = [_count_ports(column) for column in values.T[:-1][:3]]
    if len(values.T) == 3 and min(counts) > 1:
        return len(np.unique(values[:, :2], axis=0)) == len(values)
    return max(counts, default=0) > 2 and not np.isin(values[:, -1], range(1000)).all()


def _count_ports(column: Any) -> int:
    """How many numbers it has, if they are whole and leave no gap; else 0."""
    ports = np.unique(column)
    return len(ports) if np.isin(ports, range(1000)).all() and np.ptp(ports) < len(ports) else 0


def _starts_with_an_axis(lines: Any) -> bool:
    """Whether the first line rises or falls as frequencies do: evenly, or apart from the rest."""
    first, others = lines[0], np.nan_to_num(lines[1:])
    if not (others.size and _is_monotone(first)) or first.min() < 0 or first.max() < _LEAST_GHZ:
        return False
    if first.min() > _FAR_ABOVE * max(1, np.median(abs(others))):
        return True
    steps = np.diff(first)
    # An array's coupling may change as evenly with the distance, but then it does so both ways.
    is_even = len(first) > 3 and np.allclose(steps, steps[0], rtol=0.02, atol=0)
    is_even = is_even and not (len(lines) > 3 and _is_monotone(lines[:, 0]))
    are_below = 3 * abs(others).max() < first.min() or (others.max() <= 0 and look_like_db(others))
    return bool(is_even or (others.size >= 8 and are_below))


def _is_monotone(line: Any) -> bool:
    steps = np.diff(line)
    return len(line) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _is_summary(last: Any, rest: Any) -> bool:
    is_too_small = min(rest.shape) < 3 or len(rest) < len(last) - 1
    if is_too_small or np.isclose(last, rest, rtol=0.02, atol=0).all(axis=1).any():
        return False  # a row that is like another one is like their mean or their least too
    powers = 10 * np.log10(np.sum(10 ** (rest / 10), axis=0))
    summaries = rest.sum(axis=0), rest.mean(axis=0), rest.max(axis=0), rest.min(axis=0), powers
    return any(np.allclose(last, summary, rtol=2e-3, atol=0) for summary in summaries)


def check_parts(first: Any, second: Any, title: str, labels_alternate: bool) -> None:
    """Neighbouring real columns, or pairs (a, b), may be two parts of each entry."""
    has_one_sign = np.ptp(np.sign(first)) == 0
    are_angles = has_one_sign and np.ptp(second) > 90 and abs(second).max() <= 360
    are_signed = first.min() < 0 < first.max()
    if are_angles or (labels_alternate and are_signed) or re.search(_PARTS, title):
        parts = "re-im" if not are_angles else "mag-deg" if first.min() > 0 else "db-deg"
        doubt(
            "its numbers may be real and imaginary parts, or magnitudes and angles. Name them, as "
            f"in re1, im1, or pass `parts={parts!r}` or the like"
        )


def check_triangles(matrix: Any) -> None:
    """A triangle of exact zeros may stand for what was never measured."""
    is_square = len(matrix) == len(matrix.T) > 2
    if is_square and np.tril(matrix, -1).any() != np.triu(matrix, 1).any():
        doubt("one triangle is all zeros. To have it mirrored, leave it blank")
