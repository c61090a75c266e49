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
    band = bands.Band(isolated, 1, delay_spread_ns=300, n_sub_bands=8, beams="rzf")
    table = np.array([fdkit.evaluate_many(cell, SPLITS, "rzf").sum_se for cell in band.cells])
    wanted = {
        "half and half": table[:, 0b1100].mean(),
        "best wiring": table[:, 0b1000].mean(),
        "held": table[:, 0b0101].mean(),
        "one for the band": table.mean(axis=0).max(),
        "half as many sub-bands": np.mean([table[k::2].mean(axis=0).max() for k in (0, 1)]),
        "one for each sub-band": table.max(axis=1).mean(),
        "half duplex": table[:, [0, -1]].max(axis=1).mean(),
    }
    assert switching.compare(band, SPLITS[0b1000], SPLITS[0b0101]) == pytest.approx(wanted)
    assert len(set(wanted.values())) == len(wanted)


def test_the_odd_and_the_even_sub_bands_each_choose_their_own_split():
    band = bands.Band(SMALL, 0, delay_spread_ns=1000, n_sub_bands=2, beams="rzf")
    rates = switching.compare(band, SPLITS[3], SPLITS[3])
    assert rates["half as many sub-bands"] == rates["one for each sub-band"]
    assert len(set(band.sketched(SPLITS).argmax(axis=1))) == 2


def test_on_a_flat_band_one_split_is_enough_and_half_duplex_is_the_kits():
    scenario = SMALL.replace(max_se=None)
    band = bands.Band(scenario, delay_spread_ns=0, n_sub_bands=2)
    rates = switching.compare(band, SPLITS[3], SPLITS[3])
    assert rates["one for the band"] == rates["one for each sub-band"] > rates["half and half"]
    assert rates["half duplex"] == fdkit.solve(scenario.draw(), "half-duplex").sum_se


def test_the_held_split_lasts_with_a_line_of_sight_and_does_not_know_the_scored_fade():
    def hits(scenario):
        rates = [
            bands.Band(scenario, 0, n, delay_spread_ns=0).sketched(SPLITS)[0] for n in range(8)
        ]
        held = [switching.held_split(scenario, 0, n, 2) @ [8, 4, 2, 1] for n in range(8)]
        return sum(own[x] > own.max() - 0.05 for own, x in zip(rates, held, strict=True))

    isolated = SMALL.replace(max_se=None, ue_isolation_db=80, si_db=-140)
    assert hits(isolated.replace(array=fdlib.arrays.line, user_k_db=60)) == 8
    assert hits(isolated) <= 4


def test_no_training_band_is_one_that_is_scored(monkeypatch):
    drawn, draw = [], bands.draw

    def noting(scenario, seed, drop, **echoes):
        drawn.append((drop, echoes["fade"]))
        return draw(scenario, seed, drop, **echoes)

    monkeypatch.setattr(bands, "draw", noting)
    switching.wired_split(SMALL, 0, 2)
    switching.held_split(SMALL, 0, 7, 2)
    *wirings, (drop, fade) = drawn
    assert len(set(wirings)) == 2 and min(wirings)[0] > 10**5 and drop == 7 and fade > 10**5


@pytest.mark.parametrize(("n_ul", "n_dl", "receivers"), [(1, 4, 0), (4, 1, 4)])
def test_the_wiring_follows_the_load(n_ul, n_dl, receivers):
    loud = SMALL.replace(n_ul=n_ul, n_dl=n_dl, si_db=-40)
    assert switching.wired_split(loud, 0, 2).sum() == receivers


def test_the_wiring_finds_the_antennas_that_do_not_leak_into_each_other():
    leak = np.where(np.add.outer(range(4), range(4)) % 2, 1e-6, 1) * (1 - np.eye(4))
    wired = switching.wired_split(SMALL.replace(coupling=leak, si_db=-60), 0, 4)
    assert wired.tolist() in ([0, 1, 0, 1], [1, 0, 1, 0])


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: switching.wired_split(SMALL, 0, 0), "number of drops"),
        (lambda: switching.held_split(SMALL, 0, 0, 0), "number of fades"),
        (lambda: switching.held_split(SMALL.replace(n_antennas=32), 0, 0, 1), "all splits are"),
    ],
)
def test_bad_input_is_named(slip, named):
    with pytest.raises(ValueError, match=named):
        slip()
