import itertools

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import bands, switching

SMALL = fdlib.Scenario(n_antennas=4, n_ul=2, n_dl=2, max_se=7.4)
SPLITS = np.array(list(itertools.product([0, 1], repeat=4)))


def test_each_way_gets_the_rate_that_a_table_of_all_splits_gives():
    isolated = SMALL.replace(max_se=None, ue_isolation_db=80, si_db=-140)
    band = bands.Band(isolated, 1, delay_spread_ns=300, beams="rzf")
    table = np.array([fdkit.evaluate_many(cell, SPLITS, "rzf").sum_se for cell in band.cells])
    wanted = {
        "half and half": table[:, 0b1100].mean(),
        "held": table[:, 0b0101].mean(),
        "one for the band": table.mean(axis=0).max(),
        "half as many sub-bands": np.mean([table[k::2].mean(axis=0).max() for k in (0, 1)]),
        "one for each sub-band": table.max(axis=1).mean(),
        "half duplex": table[:, [0, -1]].max(axis=1).mean(),
    }
    assert switching.compare(band, SPLITS[0b0101]) == pytest.approx(wanted)
    assert len(set(wanted.values())) == len(wanted)


def test_on_a_flat_band_one_split_is_enough_and_half_duplex_is_the_kits():
    scenario = SMALL.replace(max_se=None)
    rates = switching.compare(bands.Band(scenario, delay_spread_ns=0, n_sub_bands=2), SPLITS[3])
    assert rates["one for the band"] == rates["one for each sub-band"] > rates["half and half"]
    assert rates["half duplex"] == fdkit.solve(scenario.draw(), "half-duplex").sum_se


def test_the_held_split_lasts_with_a_line_of_sight_and_does_not_know_the_scored_fade():
    def hits(scenario):
        flat = (
            bands.Band(scenario, 0, drop, delay_spread_ns=0, n_sub_bands=1) for drop in range(8)
        )
        return sum(
            band.cost(switching.held_split(scenario, 0, drop, 1)) < band.cost(SPLITS).min() + 0.05
            for drop, band in enumerate(flat)
        )

    isolated = SMALL.replace(max_se=None, ue_isolation_db=80, si_db=-140)
    assert hits(isolated.replace(array=fdlib.arrays.line, user_k_db=60)) == 8
    assert hits(isolated) <= 4


@pytest.mark.parametrize(
    ("hertz", "spread", "count"),
    [(1e7, 0, 1), (1e7, 1, 4), (1e7, 300, 36), (1e8, 10, 12), (1e8, 300, 64)],
)
def test_the_sub_bands_follow_the_bandwidth_times_the_spread(hertz, spread, count):
    assert switching.sub_bands_for(hertz, spread) == count


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: switching.sub_bands_for(1e7, -1), "delay_spread_ns"),
        (lambda: switching.sub_bands_for(1e7, 1, 1000), "most sub-bands"),
        (lambda: switching.held_split(SMALL, 0, 0, 0), "number of fades"),
        (lambda: switching.held_split(SMALL.replace(n_antennas=32), 0, 0, 1), "all splits are"),
    ],
)
def test_bad_input_is_named(slip, named):
    with pytest.raises(ValueError, match=named):
        slip()
