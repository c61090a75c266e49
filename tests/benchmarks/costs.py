"""Speed and memory under a cost of the user's own."""

import itertools
import tracemalloc

import numpy as np

import fdkit
import fdlib
from tests.benchmarks.speed import draw, duration, timed, versus

LOOP = "a loop over `evaluate`"


def weighted(s):
    return -(s.se_ul + 4 * s.se_dl)


def looped(cell, splits):
    return np.array([weighted(fdlib.evaluate(cell, x)) for x in splits])


def batched(cell, splits):
    return weighted(fdkit.evaluate_many(cell, splits))


def many_splits():
    """The weighted rates of 2,000 random splits."""
    for m in (8, 32):
        cell, splits = draw(m), np.random.default_rng(0).integers(2, size=(2000, m))
        theirs, expected = timed(looped, cell, splits, repeats=5)
        ours, found = timed(batched, cell, splits, repeats=15)
        np.testing.assert_allclose(found, expected, rtol=1e-6)
        yield versus(f"M = {m}", LOOP, theirs, ours)


def exhaustive_by_a_cost():
    """EXH at 12 antennas, for a weighted sum rate."""
    cell = draw(12)
    theirs, costs = timed(looped, cell, list(itertools.product((0, 1), repeat=12)), repeats=5)
    for name, cost in ("a plain cost", weighted), ("a vectorized cost", fdlib.vectorized(weighted)):
        ours, best = timed(fdkit.solve, cell, "exhaustive", objective=cost, repeats=9)
        np.testing.assert_allclose(weighted(best), costs.min(), rtol=1e-9)
        yield versus(name, LOOP, theirs, ours)


def memory_by_a_cost():
    """The peak of EXH's allocations, for that vectorized cost."""
    options = {"objective": fdlib.vectorized(weighted)}
    fdkit.solve(draw(8), "exhaustive", **options)
    for m in (12, 16, 20):
        seconds, _ = timed(fdkit.solve, draw(m), "exhaustive", **options)
        tracemalloc.start()
        fdkit.solve(draw(m), "exhaustive", **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {"Splits": f"{2**m:,}", "Time": duration(seconds), "Peak": f"{peak / 1e6:.1f} MB"}
