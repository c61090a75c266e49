"""Speed and memory under a cost of the user's own."""

import contextlib
import itertools
import time
import tracemalloc

import numpy as np

import fdkit
import fdlib
from fdlib.costs.beams import rzf
from tests.benchmarks.speed import draw, duration, timed, versus
from tests.least_rate import best_least_rate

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


def many_splits_with_beams():
    """The same with RZF beams for each split. The loop designs and evaluates one at a time."""

    def designing(cell, splits):
        cells = (cell.impaired(precoder=rzf(cell, x)) for x in splits)
        return np.array(list(map(weighted, map(fdlib.evaluate, cells, splits))))

    for m in (8, 32):
        cell, splits = draw(m), np.random.default_rng(0).integers(2, size=(2000, m))
        theirs, expected = timed(designing, cell, splits, repeats=3)
        ours, found = timed(fdkit.evaluate_many, cell, splits, beams="rzf", repeats=15)
        np.testing.assert_allclose(weighted(found), expected, rtol=1e-4)
        yield versus(f"M = {m}", LOOP, theirs, ours)


def least(s):
    return -min(s.user_se)


def per_joule(s):
    return -s.sum_se / (s.dl_power.sum() + s.ul_power.sum() + 0.1)


def joint_by_a_cost():
    """Joint design for a plain cost, over its time for "rate", on the same five drops."""
    promise = {"violation": lambda s: max(0, 2 - min(s.user_se))}
    questions = {cost.__name__: {"objective": cost} for cost in (least, weighted, per_joule)}
    for m, isolation in itertools.product((8, 32), (0, 40)):
        scenario = fdlib.Scenario(n_antennas=m, ue_isolation_db=isolation)
        seconds = dict.fromkeys(["rate", *questions, "promise"], 0.0)
        for drop, name in itertools.product(range(5), seconds):
            options = (questions | {"promise": promise}).get(name, {})
            with contextlib.suppress(fdlib.NoAllowedSplitError):
                seconds[name] += timed(fdkit.solve, scenario.draw(2000, drop), "joint", **options)[
                    0
                ]
        by_rate = seconds.pop("rate")
        ratios = {name: f"{spent / by_rate:.1f}" for name, spent in seconds.items()}
        yield {"M": m, "Isolation (dB)": isolation, '"rate"': duration(by_rate / 5)} | ratios


def joint_least_rate():
    """The mean least rate of 10 drops of 8 antennas, against SINR balancing on all splits."""
    for isolation in (0, 40):
        cells = [fdlib.Scenario(ue_isolation_db=isolation).draw(2000, drop) for drop in range(10)]
        ours = np.mean([-least(fdkit.solve(cell, "joint", objective=least)) for cell in cells])
        best = np.mean(list(map(best_least_rate, cells)))
        found = {"Joint": f"{ours:.2f}", "Balancing": f"{best:.2f}", "Share": f"{ours / best:.1%}"}
        yield {"Isolation (dB)": isolation} | found


def exhaustive_by_a_cost():
    """EXH at 12 antennas, for a weighted sum rate."""
    cell = draw(12)
    theirs, costs = timed(looped, cell, list(itertools.product((0, 1), repeat=12)), repeats=5)
    for name, cost in ("a plain cost", weighted), ("a vectorized cost", fdlib.vectorized(weighted)):
        ours, best = timed(fdkit.solve, cell, "exhaustive", objective=cost, repeats=9)
        np.testing.assert_allclose(weighted(best), costs.min(), rtol=1e-9)
        yield versus(name, LOOP, theirs, ours)


class Slow:
    """A model whose cost takes 10 µs for each split."""

    def __init__(self, size, n_modes):
        self.size, self.n_modes, self.seconds = size, n_modes, 0.0
        self.pairs = np.random.default_rng(0).standard_normal((size, size))

    @fdlib.vectorized
    def cost(self, x):
        started, centred = time.perf_counter(), x - (self.n_modes - 1) / 2
        costs = np.sum(centred @ self.pairs * centred, axis=1)
        while time.perf_counter() < started + 1e-5 * len(x):
            pass
        self.seconds += time.perf_counter() - started
        return costs


def search_on_a_model():
    """The share of search's time that is spent outside a vectorized cost of 10 µs a split."""
    for size, n_modes in itertools.product((8, 12, 24, 64), (2, 3)):
        seconds, _ = timed(fdkit.solve, model := Slow(size, n_modes), "search")
        found = {"Time": duration(seconds), "Outside": f"{1 - model.seconds / seconds:.0%}"}
        yield {"Size": size, "Modes": n_modes} | found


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
