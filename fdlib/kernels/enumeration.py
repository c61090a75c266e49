"""Scan a block of splits in Gray-code order, scoring only those that the bound cannot rule out."""

import numpy as np

from fdlib.checks import Real
from fdlib.kernels.jit import helper, kernel
from fdlib.kernels.lanes import WIDTH, any_below, store
from fdlib.kernels.link import forget
from fdlib.kernels.planes import padded
from fdlib.kernels.splits import EXACT, Splits, add_antenna, lower_bounds, score, set_features

TABLE_ANTENNAS = 6  # all their 64 patterns' features fit in the first-level cache


def pattern_table(s: Splits) -> Real:
    """(features, patterns): what the first antennas add; bit m of a pattern is y_m."""
    n = min(TABLE_ANTENNAS, len(s.per_antenna))
    bits = np.arange(2**n) >> np.arange(n)[:, None] & 1
    return padded(s.per_antenna[:n].T @ bits)


@helper
def _count_bits(code: int) -> int:
    count = 0
    while code:
        code, count = code & (code - 1), count + 1
    return count


@helper
def _decode(code: int, x: Real) -> None:
    for m in range(len(x)):
        x[m] = 1 - (code >> m & 1)


@kernel
def scan(
    s: Splits, table: Real, start: int, stop: int, n_tx: int, best: float, x: Real, bounds: Real
) -> tuple[float, int]:
    """Try every table pattern with Gray codes start … stop−1 on the remaining antennas.

    Only splits with `n_tx` transmitting antennas count, unless it is −1. `x` and `bounds` are
    scratch. Returns the least cost below `best` and its y as bits, or (best, −1).
    """
    shift, winner = min(TABLE_ANTENNAS, len(x)), -1
    n_patterns, code = 1 << shift, (start ^ start >> 1) << shift
    forget(s.link)
    _decode(code, x)
    set_features(s, x)
    for step in range(start, stop):
        if step > start:
            antenna = shift + _count_bits((step & -step) - 1)
            code ^= 1 << antenna
            add_antenna(s, antenna, 1.0 if code >> antenna & 1 else -1.0)
        if n_tx >= 0 and not 0 <= n_tx - _count_bits(code) <= shift:
            continue
        for first in range(0, n_patterns, WIDTH):
            lanes = lower_bounds(s, table, first)
            if not any_below(lanes, best):
                continue
            store(bounds, 0, lanes)
            for lane in range(min(WIDTH, n_patterns)):
                split = code | (first + lane)
                if bounds[lane] < best and (n_tx < 0 or _count_bits(split) == n_tx):
                    _decode(split, x)
                    value = score(s, x, best, EXACT)
                    if value < best:
                        best, winner = value, split
    return best, winner
