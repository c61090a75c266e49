import functools
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

import fdkit
import fdlib
from fdkit.networks import bands

CHANNELS = "h_ul", "h_dl", "h_ue"
LINE = np.column_stack([np.arange(8) / 2, np.zeros(8), np.zeros(8)])


def test_the_correlation_is_the_transform_of_the_delay_profile():
    def echo(microseconds, megahertz):
        return np.exp(-microseconds / 0.1 - 2j * np.pi * megahertz * microseconds) / 0.1

    wanted = [quad(echo, 0, 3, (f,), complex_func=True, limit=200)[0] for f in (0, 2.5, 5, 7.5)]
    assert_allclose(bands.correlation(4, 10e6, 100)[:, 0], wanted, atol=1e-8)


@pytest.mark.parametrize("fade", [0, 1])
@pytest.mark.parametrize(("hertz", "spread"), [(10e6, 30), (100e6, 10)])
def test_the_sub_bands_have_that_correlation_and_the_drops_mean_gains(hertz, spread, fade):
    scenario = fdlib.Scenario(n_antennas=128, n_ul=64, n_dl=64, bandwidth_hz=hertz)
    cells = bands.draw(scenario, 1, 2, delay_spread_ns=spread, n_sub_bands=4, fade=fade)
    for name, gains in zip(CHANNELS, scenario.gains(1, 2), strict=True):
        h = np.array([(getattr(cell, name) / np.sqrt(gains)).ravel() for cell in cells])
        assert_allclose(h @ h.conj().T / h.shape[1], bands.correlation(4, hertz, spread), atol=0.06)


@pytest.mark.parametrize("fields", [{}, {"csi_error_db": -20}, {"array": LINE, "user_k_db": 5}])
def test_with_no_spread_each_sub_band_is_the_flat_cell(fields):
    flat = (scenario := fdlib.Scenario(**fields)).draw(3, 4)
    for cell in bands.draw(scenario, 3, 4, delay_spread_ns=0, n_sub_bands=3):
        for name in (*CHANNELS, "h_si", "precoder"):
            assert_array_equal(getattr(cell, name), getattr(flat, name))
            assert_array_equal(getattr(cell.estimate(), name), getattr(flat.estimate(), name))


def test_other_fades_are_independent_but_keep_the_leak():
    scenario = fdlib.Scenario(n_antennas=128, n_ul=32)
    fades = [bands.draw(scenario, delay_spread_ns=50, fade=n)[4] for n in range(3)]
    h = np.array([(cell.h_ul / np.sqrt(scenario.gains()[0])).ravel() for cell in fades])
    assert_allclose(h @ h.conj().T / h.shape[1], np.eye(3), atol=0.06)
    assert_array_equal(fades[2].h_si, scenario.draw().h_si)


def test_a_strong_line_of_sight_is_the_same_across_the_band():
    cells = bands.draw(fdlib.Scenario(array=LINE, user_k_db=60), delay_spread_ns=100, fade=1)
    assert_allclose(cells[-1].h_ul, cells[0].h_ul, rtol=0.01)
    assert not np.allclose(cells[-1].h_ue, cells[0].h_ue, rtol=0.01, atol=0)


def test_the_bands_best_split_is_that_of_enumeration():
    band = bands.Band(fdlib.Scenario(), 2, delay_spread_ns=100, n_sub_bands=3, beams="rzf")
    splits = np.array(list(itertools.product([0, 1], repeat=8)))
    rates = np.array([fdkit.evaluate_many(cell, splits, "rzf").sum_se for cell in band.cells])
    best = fdkit.solve(band, "exhaustive")
    assert_array_equal(best.x, splits[rates.mean(axis=0).argmax()])
    assert band.rate(best.x) == pytest.approx(rates.mean(axis=0).max())


def test_a_method_sees_the_estimates_and_the_rate_is_true():
    scenario, x = fdlib.Scenario(csi_error_db=-10), [1, 0] * 4
    echoes = {"delay_spread_ns": 100, "n_sub_bands": 2}
    band, cells = bands.Band(scenario, **echoes), bands.draw(scenario, **echoes)
    true, believed = (
        np.mean([fdkit.solve(cell, "joint", x=x).sum_se for cell in own])
        for own in (cells, [cell.estimate() for cell in cells])
    )
    assert band.rate(x) == true and -band.cost(x) == believed < true - 0.5
    assert_array_equal(band.cells[1].h_ul, cells[1].estimate().h_ul)
    assert not np.allclose(band.cells[1].h_ul, cells[1].h_ul, rtol=0.01, atol=0)


def test_with_exact_channels_the_cost_of_designed_beams_is_minus_the_rate():
    band = bands.Band(fdlib.Scenario(n_antennas=6, n_ul=3, n_dl=3), delay_spread_ns=20)
    for count in range(7):
        x = np.arange(6) < count
        assert band.cost(x) == pytest.approx(-band.rate(x))


def test_a_splits_cost_does_not_depend_on_those_before_it():
    band = bands.Band(fdlib.Scenario(max_se=7.4), delay_spread_ns=100, n_sub_bands=2)
    splits = np.random.default_rng(0).integers(2, size=(6, 8))
    assert band.cost(splits).tolist() == [band.cost(x) for x in splits]
    assert_array_equal(band.sketched(splits), np.hstack([band.sketched(x) for x in splits]))


def test_the_quick_designs_find_nearly_the_best_split_of_the_full_ones():
    scenario = fdlib.Scenario(n_antennas=4, n_ul=2, n_dl=2, max_se=7.4, csi_error_db=-30)
    splits, found, best, even = list(itertools.product([0, 1], repeat=4)), 0, 0, 0
    for drop in range(3):
        band = bands.Band(scenario, 0, drop, delay_spread_ns=100, n_sub_bands=2)
        found += band.rate(splits[band.sketched(splits).mean(axis=0).argmax()])
        best += max(map(band.rate, splits))
        even += band.rate([1, 1, 0, 0])
    assert 0.99 * best < found <= best and even < 0.97 * best


def test_a_sweep_gives_the_band_its_delay_spread():
    source = functools.partial(bands.Band, fdlib.Scenario(), n_sub_bands=2, beams="rzf")
    grid, x = {"delay_spread_ns": [0, 300]}, [1, 0] * 4
    table = fdkit.sweep(source, grid, {"mine": lambda band: x}, drops=1, n_jobs=1)
    flat, wide = table.cost
    assert flat == pytest.approx(
        -fdkit.evaluate_many(fdlib.Scenario().draw(), [x], "rzf").sum_se[0]
    )
    assert wide == source(delay_spread_ns=300).cost(x) != flat


@pytest.mark.parametrize(
    ("hertz", "spread", "count"),
    [(1e7, 0, 1), (1e7, 1, 4), (1e7, 300, 36), (1e8, 10, 12), (1e8, 300, 64)],
)
def test_the_sub_bands_follow_the_bandwidth_times_the_spread(hertz, spread, count):
    assert bands.sub_bands_for(hertz, spread) == count
    assert len(bands.draw(fdlib.Scenario(bandwidth_hz=hertz), delay_spread_ns=spread)) == count


@pytest.mark.parametrize(
    "bad",
    [
        {"delay_spread_ns": -1},
        {"delay_spread_ns": 30e-9},
        {"n_sub_bands": 257},
        {"n_sub_bands": 1},
        {"n_sub_bands": 0},
        {"fade": -1},
        {"beams": 0},
    ],
)
def test_bad_input_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bands.Band(fdlib.Scenario(), **{"delay_spread_ns": 30} | bad)


def test_other_slips_are_named():
    with pytest.raises(ValueError, match="unit of the bandwidth"):
        bands.Band(fdlib.Scenario(bandwidth_hz=40e12), delay_spread_ns=30)
    with pytest.raises(TypeError, match="from a Scenario, got a Cell"):
        bands.Band(fdlib.Scenario().draw(), delay_spread_ns=30)
    with pytest.raises(ValueError, match="most_sub_bands"):
        bands.sub_bands_for(1e7, 1, 1000)
