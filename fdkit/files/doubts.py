"""Unlabelled numbers that may be no plain matrix. They are read as stored, with a warning."""

import re
from typing import Any

import numpy as np

from fdkit.files.access import FileError
from fdkit.support.notices import warn

_POLAR = r"\b(mag\w*|amp\w*|db)\b.*\b(phase|angle|deg)\b"
_PARTS = rf"(?is){_POLAR}|\bre(al)?\b.*\bim(ag\w*)?\b|\bi[/,]q\b"


def doubt(sentence: str) -> None:
    """Warn of a guess that was not acted on."""
    warn(f"The file is read as stored, but {sentence}. If it is right, `as_is=True` ends this.")


def check_numbers(values: Any) -> None:
    """Name the first doubt about real numbers, which are NaN where blank."""
    if list(values[0]) == [len(values) - 1, len(values.T)]:
        return doubt("its first line may only give the table's size")
    for what, lines in ("column", values.T), ("row", values):
        if len(lines) > 1 and _is_axis(lines[0], lines[1:]):
            cause = (
                f"its first {what} runs from {lines[0, 0]:g} to {lines[0, -1]:g}, like the "
                "frequencies of a sweep. Label a sweep as in Freq [GHz], dB(S(1,2))"
            )
            if lines[0].min() > 1e5 * max(1, np.nanmedian(abs(lines[1:]))):
                raise FileError(f"{cause}, or pass `as_is=True`.")
            return doubt(cause)
        if _is_summary(lines[-1], np.nan_to_num(lines[:-1])):
            return doubt(f"its last {what} may be a total or summary of the others")
    counts = np.isin(values, range(1000)).all(axis=0) & (np.ptp(values, axis=0) > 0)
    is_list = len(values.T) == 3 < len(values) and counts[:2].all()
    if len(values) > 2 and (is_list or (counts[:3].any() and not counts[-1])):
        doubt("it may start with port numbers, or list one entry a line. Head them port, or rx, tx")


def _is_axis(line: Any, others: Any) -> bool:
    steps = np.diff(line)
    if len(line) < 2 or line.min() < 0 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    is_even = len(line) > 2 and np.allclose(steps, steps[0], rtol=0.02)
    stands_apart = others.size > 2 and line.min() > np.nanmax(others)
    return is_even or stands_apart or len(line) > 9


def _is_summary(last: Any, rest: Any) -> bool:
    if min(rest.shape) < 3 or len(rest) < len(last) - 1 or np.allclose(last, rest[0], atol=0):
        return False
    powers = 10 * np.log10(np.sum(10 ** (rest / 10), axis=0))
    summaries = rest.sum(axis=0), rest.mean(axis=0), rest.max(axis=0), rest.min(axis=0), powers
    return any(np.allclose(last, summary, rtol=2e-3, atol=0) for summary in summaries)


def check_parts(first: Any, second: Any, title: str, may_alternate: bool) -> None:
    """Neighbouring real columns, or pairs (a, b), may be two parts of each entry."""
    are_angles = np.ptp(second) > 90 and abs(second).max() <= 360 and np.ptp(np.sign(first)) == 0
    are_signed = first.min() < 0 < first.max()
    if are_angles or (may_alternate and are_signed) or re.search(_PARTS, title):
        doubt(
            "its numbers may be real and imaginary parts, or magnitudes and angles. Name them, as "
            "in re1, im1, or pass `parts='re-im'` or the like"
        )


def check_zeros(matrix: Any) -> None:
    """Exact zeros may stand for what was never measured."""
    lower = np.tri(len(matrix), k=-1, dtype=bool)
    if len(matrix) == len(matrix.T) > 2 and matrix[lower].any() != matrix.T[lower].any():
        return doubt("one triangle is all zeros. To have it mirrored, leave it blank")
    for what, lines in ("rows", matrix), ("columns", matrix.T):
        if 0 < len(empty := np.flatnonzero(~lines.any(axis=1))) < len(lines) and len(lines.T) > 1:
            listed = ", ".join(map(str, empty[:16]))
            return doubt(f"its {what} {listed} (from 0) are all zero: no channel reaches them")
