"""What switches gain on a band. Each way to choose the split ranks all splits by the same rule."""

import functools
import itertools
import math

import numpy as np

from fdkit.networks import bands
from fdkit.solvers.split import first_receive
from fdlib import checks
from fdlib.checks import Ints
from fdlib.scenario import Scenario

MAX_ANTENNAS = 12
_LONG_SPREAD_NS = 1e12  # which makes the sub-bands independent
_TRAINING_FADE = 2**20  # far from the fades that are scored


def sub_bands_for(bandwidth_hz: float, delay_spread_ns: float, most: int = 64) -> int:
    """An even number of about 12·B·τ sub-bands, from 4 to `most`, or one if the fading is flat.

    Rates rest on nulls, so they change faster across the band than the channels do. Too few
    sub-bands overstate what one split gains, and `compare` shows by how much.
    """
    most = checks.integer("The most sub-bands", most, 4, bands.MAX_SUB_BANDS)
    spread_ns = checks.number("delay_spread_ns", delay_spread_ns, 0)
    product = checks.positive("bandwidth_hz", bandwidth_hz) * spread_ns / 1e9
    return 2 * min(max(math.ceil(6 * product), 2), most // 2) if product else 1


def held_split(scenario: Scenario, seed: int, drop: int, n_fades: int) -> Ints:
    """The split with the most predicted rate on this many other fades of the drop.

    Each sub-band alone is an ordinary fade, so this split suits every delay spread.
    """
    splits = _all_splits(scenario.n_antennas)
    checks.integer("The number of fades", n_fades, 1, bands.MAX_SUB_BANDS)
    fades = bands.Band(
        scenario,
        seed,
        drop,
        delay_spread_ns=_LONG_SPREAD_NS,
        n_sub_bands=n_fades,
        fade=_TRAINING_FADE,
    )
    return splits[fades.cost(splits).argmin()]


def compare(band: bands.Band, held: Ints) -> dict[str, float]:
    """The band's true sum rate in b/s/Hz, for each way to choose its split and for half duplex.

    "half as many sub-bands" is what a simulation with only every second sub-band would find for
    one split for the band. Half duplex takes the better direction on each sub-band, with hindsight.
    """
    splits, n = _all_splits(band.size), len(band.cells)
    predicted = band.predicted(splits)

    def best_for(sub_bands: slice) -> Ints:
        return splits[predicted[sub_bands].mean(axis=0).argmax()]

    chosen = {
        "half and half": [first_receive(band.size)] * n,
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
