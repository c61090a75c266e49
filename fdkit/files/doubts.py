"""Unlabelled numbers that may be no plain matrix. They are read as stored, with a warning."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdkit.files.access import FileError
from fdkit.support.notices import warn

_FAR_ABOVE = 1e5  # no gain is so many times the others, but a frequency in Hz is
_POLAR = r"\b(mag\w*|amp\w*|db)\b.*\b(phase|angle|deg)\b"
_PARTS = rf"(?is){_POLAR}|\bre(al)?\b.*\bim(ag\w*)?\b|\bi[/,]q\b"


def doubt(sentence: str) -> None:
    """Warn of a guess that was not acted on."""
    warn(f"The file is read as stored, but {sentence}. If it is right, `as_is=True` ends this.")


def check_numbers(values: Any) -> None:
    """Name the first doubt about real numbers, which are NaN where blank."""
    if found := next(_doubts_about(values), None):
        doubt(found)


def _doubts_about(values: Any) -> Iterator[str]:
    n_rows, n_columns = values.shape
    if list(values[0]) == [n_rows - 1, n_columns]:
        yield "its first line may only give the table's size"
    for what, lines in ("column", values.T), ("row", values):
        first, others = lines[0], lines[1:]
        if len(others) and _is_axis(first, others):
            cause = (
                f"its first {what} runs from {first[0]:g} to {first[-1]:g}, like the "
                "frequencies of a sweep. Label a sweep as in Freq [GHz], dB(S(1,2))"
            )
            if first.min() > _FAR_ABOVE * max(1, np.nanmedian(abs(others))):
                raise FileError(f"{cause}, or pass `as_is=True`.")
            yield cause
        if _is_summary(lines[-1], np.nan_to_num(lines[:-1])):
            yield f"its last {what} may be a total or summary of the others"
    if n_rows > 2 and _starts_with_ports(values):
        yield "it may start with port numbers, or list one entry a line. Head them port, or rx, tx"


def _starts_with_ports(values: Any) -> bool:
    n_rows, n_columns = values.shape
    is_small_and_whole = np.isin(values, range(1000)).all(axis=0)
    may_be_ports = is_small_and_whole & (np.ptp(values, axis=0) > 0)  # for each column
    is_list = n_columns == 3 and n_rows > 3 and may_be_ports[:2].all()
    return bool(is_list or (may_be_ports[:3].any() and not may_be_ports[-1]))


def _is_axis(line: Any, others: Any) -> bool:
    steps = np.diff(line)
    is_monotone = (steps > 0).all() or (steps < 0).all()
    if len(line) < 2 or line.min() < 0 or not is_monotone:
        return False
    is_even = len(line) > 2 and np.allclose(steps, steps[0], rtol=0.02)
    stands_apart = others.size > 2 and line.min() > np.nanmax(others)
    return is_even or stands_apart or len(line) > 9


def _is_summary(last: Any, rest: Any) -> bool:
    is_too_small = min(rest.shape) < 3 or len(rest) < len(last) - 1
    if is_too_small or np.allclose(last, rest[0], atol=0):
        return False
    powers = 10 * np.log10(np.sum(10 ** (rest / 10), axis=0))
    summaries = rest.sum(axis=0), rest.mean(axis=0), rest.max(axis=0), rest.min(axis=0), powers
    return any(np.allclose(last, summary, rtol=2e-3, atol=0) for summary in summaries)


def check_parts(first: Any, second: Any, title: str, may_alternate: bool) -> None:
    """Neighbouring real columns, or pairs (a, b), may be two parts of each entry."""
    has_one_sign = np.ptp(np.sign(first)) == 0
    are_angles = has_one_sign and np.ptp(second) > 90 and abs(second).max() <= 360
    are_signed = first.min() < 0 < first.max()
    if are_angles or (may_alternate and are_signed) or re.search(_PARTS, title):
        doubt(
            "its numbers may be real and imaginary parts, or magnitudes and angles. Name them, as "
            "in re1, im1, or pass `parts='re-im'` or the like"
        )


def check_zeros(matrix: Any) -> None:
    """Exact zeros may stand for what was never measured."""
    n_rows, n_columns = matrix.shape
    if n_rows == n_columns and n_rows > 2:
        has_lower, has_upper = np.tril(matrix, -1).any(), np.triu(matrix, 1).any()
        if has_lower != has_upper:
            doubt("one triangle is all zeros. To have it mirrored, leave it blank")
            return
    for what, lines in ("rows", matrix), ("columns", matrix.T):
        is_empty = ~lines.any(axis=1)
        if is_empty.any() and not is_empty.all() and lines.shape[1] > 1:
            listed = ", ".join(map(str, np.flatnonzero(is_empty)[:16]))
            doubt(f"its {what} {listed} (from 0) are all zero: no channel reaches them")
            return
