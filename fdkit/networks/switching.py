"""What switches gain on a band. Each way to choose the split ranks all splits by their sketches."""

import functools
import itertools
from typing import Any

import numpy as np

from fdkit.networks import bands
from fdkit.solvers.split import first_receive
from fdlib import checks
from fdlib.checks import Ints
from fdlib.scenario import Scenario

MAX_ANTENNAS = 12
_LONG_SPREAD_NS = 1e12  # which makes the sub-bands independent
_TRAINING = 2**20  # far from the drops and fades that are scored


def wired_split(scenario: Scenario, seed: int, n_drops: int) -> Ints:
    """The one split for all drops with the most predicted rate, on this many drops of its own.

    The best sketch of each number of receivers gets full designs, which decide between those.
    """
    splits = _all_splits(scenario.n_antennas)
    drops = range(_TRAINING, _TRAINING + checks.integer("The number of drops", n_drops, 1))
    flat = [bands.Band(scenario, seed, drop, delay_spread_ns=0) for drop in drops]
    ranked = splits[np.argsort(-sum(band.sketched(splits)[0] for band in flat), kind="stable")]
    finalists = ranked[np.unique(ranked.sum(axis=1), return_index=True)[1]]
    return finalists[np.argmin(sum(band.cost(finalists) for band in flat))]


def held_split(scenario: Scenario, seed: int, drop: int, n_fades: int) -> Ints:
    """The split with the most predicted rate on this many other fades of the drop.

    Each sub-band alone is an ordinary fade, so this split suits every delay spread.
    """
    splits = _all_splits(scenario.n_antennas)
    checks.integer("The number of fades", n_fades, 2, bands.MAX_SUB_BANDS)
    echoes: dict[str, Any] = {"delay_spread_ns": _LONG_SPREAD_NS, "n_sub_bands": n_fades}
    fades = bands.Band(scenario, seed, drop, **echoes, fade=_TRAINING)
    return splits[fades.sketched(splits).mean(axis=0).argmax()]


def compare(band: bands.Band, wired: Ints, held: Ints) -> dict[str, float]:
    """The band's true sum rate in b/s/Hz, for each way to choose its split and for half duplex.

    "half as many sub-bands" is what a simulation with only every second sub-band would find for
    one split for the band. Half duplex takes the better direction on each sub-band, with hindsight.
    """
    splits, n = _all_splits(band.size), len(band.cells)
    predicted = band.sketched(splits)

    def best_for(sub_bands: slice) -> Ints:
        return splits[predicted[sub_bands].mean(axis=0).argmax()]

    chosen = {
        "half and half": [first_receive(band.size)] * n,
        "best wiring": [wired] * n,
        "held": [held] * n,
        "one for the band": [best_for(slice(None))] * n,
        "half as many sub-bands": [best_for(slice(k % 2, None, 2)) for k in range(n)],
        "one for each sub-band": splits[predicted.argmax(axis=1)],
    }
    rate_of = functools.cache(band.rate_of)
    rates = {way: [rate_of(k, tuple(x)) for k, x in enumerate(xs)] for way, xs in chosen.items()}
    one_way = (0,) * band.size, (1,) * band.size
    rates["half duplex"] = [max(rate_of(k, x) for x in one_way) for k in range(n)]
    return {way: float(np.mean(values)) for way, values in rates.items()}


def _all_splits(n_antennas: int) -> Ints:
    m = checks.integer("n_antennas, of which all splits are tried,", n_antennas, 1, MAX_ANTENNAS)
    return np.array(list(itertools.product([0, 1], repeat=m)))
