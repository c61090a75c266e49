"""Tabu search over single-antenna flips, from one starting split."""

from typing import NamedTuple

import numpy as np

from fdkit.kernels.jit import helper, kernel
from fdkit.kernels.lanes import WIDTH, store
from fdkit.kernels.link import forget
from fdkit.kernels.planes import zeros
from fdkit.kernels.splits import EXACT, Splits, lower_bounds, score
from fdlib.checks import Ints, Real

_CANDIDATES = 8  # flips scored a step at most, in order of their bounds
_ROUGH = 1e-3  # enough to choose a move; a new best is scored again exactly


class Tabu(NamedTuple):
    """Scratch space of a search."""

    features: Real  # of the current split
    flips: Real  # (features, M): what flipping each antenna adds to the features
    no_radii: Real
    bounds: Real
    barred_until: Ints


def make_tabu(s: Splits) -> Tabu:
    """Space for searching the splits of `s`."""
    m, n_features = s.per_antenna.shape
    no_radii = np.zeros(len(s.link.floor) ** 2)
    counts = np.zeros(m, dtype=np.int64)
    return Tabu(np.zeros(n_features), zeros(n_features, m), no_radii, zeros(m), counts)


@helper
def _set_flip(s: Splits, t: Tabu, x: Real, m: int) -> None:
    for n in range(len(t.features)):
        t.flips[n, m] = (2 * x[m] - 1) * s.per_antenna[m, n]


@helper
def _best_flip(s: Splits, t: Tabu, x: Real, step: int, surplus: int, best: float) -> tuple:
    """The cheapest allowed flip and its cost. A barred flip is allowed if it beats `best`."""
    for first in range(0, len(x), WIDTH):
        store(t.bounds, first, lower_bounds(s, t.features, t.flips, first, t.no_radii))
    for m in range(len(x)):
        wrong_way = surplus * (2 * x[m] - 1) < 0
        if wrong_way | ((t.barred_until[m] > step) & (t.bounds[m] >= best)):
            t.bounds[m] = np.inf
    chosen, least, scored = -1, np.inf, 0
    while scored < _CANDIDATES:
        m, bound = -1, least
        for k in range(len(x)):
            if t.bounds[k] < bound:
                m, bound = k, t.bounds[k]
        if m < 0:
            break
        barred = t.barred_until[m] > step
        cutoff = min(least, best - 1e-9) if barred else least
        x[m] = 1 - x[m]
        value = score(s, x, cutoff, _ROUGH)
        x[m], t.bounds[m], scored = 1 - x[m], np.inf, scored + (not barred)
        if value < cutoff:
            chosen, least = m, value
    return chosen, least


@kernel
def walk(s: Splits, t: Tabu, x: Real, tenures: Ints, n_rx: int, best: float, best_x: Real) -> float:
    """Take the best flip at each step n and bar its reversal for tenures[n] steps.

    With `n_rx` ≥ 0 the walk strays at most one antenna from that count, so two flips make a
    swap. A split cheaper than `best` is copied to `best_x`; returns the least cost.
    """
    forget(s.link)
    for n in range(len(t.features)):
        t.features[n] = s.all_receiving[n]
        for m in range(len(x)):
            t.features[n] += (1 - x[m]) * s.per_antenna[m, n]
    count = 0
    for m in range(len(x)):
        t.barred_until[m], count = 0, count + int(x[m])
        _set_flip(s, t, x, m)
    value = -np.inf
    for step in range(len(tenures) + 1):
        surplus = count - n_rx if n_rx >= 0 else 0
        if surplus == 0 and value < best:
            value = score(s, x, best, EXACT)
            if value < best:
                best = value
                for m in range(len(x)):
                    best_x[m] = x[m]
        if step == len(tenures):
            break
        aspiration = best if n_rx < 0 or surplus != 0 else -np.inf
        m, value = _best_flip(s, t, x, step, surplus, aspiration)
        if m >= 0:
            for n in range(len(t.features)):
                t.features[n] += t.flips[n, m]
            count += 1 - 2 * int(x[m])
            x[m], t.barred_until[m] = 1 - x[m], step + 1 + tenures[step]
            _set_flip(s, t, x, m)
    return best
