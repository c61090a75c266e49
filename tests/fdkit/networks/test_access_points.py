"""A cell-free network's channels against their laws."""

import itertools

import numpy as np
import pytest

import fdkit
from fdkit.networks import access_points
from fdkit.networks.access_points import Area

AREA = Area()
RAYLEIGH_MEAN_DB, RAYLEIGH_SPREAD_DB = -2.51, 5.57


def metres(these, those, rise_m):
    """The shortest way to any of nine copies of the square."""
    copies = 500 * np.array(list(itertools.product((-1, 0, 1), repeat=2)))
    ground = np.linalg.norm(these[:, None, None] - those[:, None] - copies, axis=3).min(axis=2)
    return np.maximum(np.hypot(ground, rise_m), 10)


@pytest.mark.parametrize(
    ("name", "ends", "changes", "at_1m_db", "slope_db"),
    [
        ("h_ul", (0, 1), {}, -30.5, 36.7),
        ("h_dl", (0, 2), {}, -30.5, 36.7),
        ("h_ue", (1, 2), {}, -30.5, 36.7),
        ("h_si", (0, 0), {}, -30.5, 36.7),
        ("h_si", (0, 0), {"extra_gain_db": 40}, 9.5, 36.7),
        ("h_si", (0, 0), {"points_in_sight": True}, -34, 22),
        ("h_ul", (0, 1), {"is_central": True, "n_points": 1, "n_users": 16}, -30.5, 36.7),
    ],
)
def test_links_follow_their_law_near_and_far(name, ends, changes, at_1m_db, slope_db):
    area, distances, left = AREA.replace(**changes), [], []
    for drop in range(300):
        gains, places = abs(getattr(area.draw(0, drop), name)), area.places(0, drop)
        d = metres(*(places[end] for end in ends), 10 * (name in ("h_ul", "h_dl")))[gains > 0]
        distances += list(d)
        left += list(20 * np.log10(gains[gains > 0]) - at_1m_db + slope_db * np.log10(d))
    for part in np.split(np.array(left)[np.argsort(distances)], [len(left) // 10]):
        assert part.mean() == pytest.approx(RAYLEIGH_MEAN_DB, abs=5 * 7 / np.sqrt(len(part) / 2))
        assert part.std() == pytest.approx(np.hypot(4, RAYLEIGH_SPREAD_DB), rel=0.12)
    assert np.mean(left) == pytest.approx(RAYLEIGH_MEAN_DB, abs=0.35)


def test_links_between_points_are_reciprocal_and_the_powers_are_as_stated():
    for beams in ("random", "matched"):
        cell = AREA.draw(beams=beams, link_error_db=-30, max_se=7.4)
        assert np.array_equal(cell.h_si, cell.h_si.T) and not cell.h_si.diagonal().any()
        assert np.sum(abs(cell.precoder) ** 2) == pytest.approx(0.8)
    reached = abs(np.sum(cell.h_dl.conj() * cell.precoder, axis=0)) ** 2
    np.testing.assert_allclose(reached, 0.2 * np.sum(abs(cell.h_dl) ** 2, axis=0))
    assert (cell.digital_residue, cell.max_se) == (1e-3, 7.4)
    assert cell.noise_bs == cell.noise_ue == pytest.approx(3.98e-13, rel=1e-3, abs=0)


def test_later_keeps_the_mean_gains_and_draws_the_fading_anew():
    now, later = (AREA.draw(n_points=200, later=when).h_ul.ravel() for when in (False, True))
    assert 0.6 < np.corrcoef(np.log(abs(now)), np.log(abs(later)))[0, 1] < 0.9
    assert abs(np.mean(np.exp(1j * np.angle(now / later)))) < 0.1


def test_each_point_takes_its_nearest_users_direction():
    points, *users = AREA.places(3, 1)
    nearest = metres(points, np.vstack(users), 0).argmin(axis=1)
    assert list(AREA.nearest_user(3, 1)) == list(nearest < 4)


def test_no_point_passes_its_limit():
    free = fdkit.solve(AREA.draw(), "half-duplex", direction="downlink")
    limited = access_points.under_a_limit(AREA.draw(), 0.05, "half-duplex", direction="downlink")
    sent = [np.sum(abs(one.cell.precoder) ** 2, axis=1).max() for one in (free, limited)]
    assert sent[0] > 0.06 and 0.04 < sent[1] < 0.05 + 1e-12 and limited.sum_se < free.sum_se


def test_an_area_is_a_source_for_a_sweep():
    table = fdkit.sweep(
        AREA.draw, {"n_points": [4, 6]}, [access_points.random_half], drops=2, n_jobs=1
    )
    assert list(table.n_rx) == [2, 2, 3, 3]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"side_m": -500}, "side_m must be positive"),
        ({"n_points": 0}, "n_points"),
        ({"slope_db": -36.7}, "slope_db must not be negative"),
        ({"link_error_db": 30}, "link_error_db"),
        ({"beams": "zf"}, "beams"),
        ({"points": 8}, "mean 'n_points'"),
        ({"is_central": True, "points_in_sight": True}, "no effect"),
    ],
)
def test_bad_input_is_named(changes, named):
    with pytest.raises(ValueError, match=named):
        AREA.draw(**changes)


@pytest.mark.parametrize("fields", [{"points_in_sight": True}, {"is_central": True}])
def test_the_mean_gains_are_those_of_the_channels(fields):
    """Over many drops, each channel's power is on average its mean gain."""
    area, ratios = access_points.Area(extra_gain_db=7, **fields), []
    for drop in range(30):
        cell, gains = area.draw(1, drop), area.gains(1, drop)
        pairs = zip((cell.h_ul, cell.h_dl, cell.h_ue, cell.h_si), gains, strict=True)
        ratios.append([np.mean(abs(h[gain > 0]) ** 2 / gain[gain > 0]) for h, gain in pairs])
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.15)
