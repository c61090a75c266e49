"""Fades, held splits, and the conditions of full duplex's gain."""

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import conditions, fades, splitting, user_antennas

SMALL = fdlib.Scenario(n_antennas=4, n_ul=2, n_dl=2, max_se=7.4)


def test_fades_keep_the_mean_gains_and_nothing_else():
    scenario = fdlib.Scenario(csi_error_db=-20)
    cells = [fades.fade(scenario, 1, 2, number) for number in range(300)]
    assert cells[0] == scenario.draw(1, 2) and cells[1] == fades.fade(scenario, 1, 2, 1)
    for name, gains in zip(("h_ul", "h_dl", "h_ue"), scenario.gains(1, 2), strict=True):
        h = np.array([getattr(cell, name) for cell in cells]) / np.sqrt(gains)
        np.testing.assert_allclose(np.mean(abs(h) ** 2, axis=0), 1, atol=0.25)
        assert abs(h.mean(axis=0)).max() < 0.2
    errors = [abs(cell.known.h_ul - cell.h_ul) ** 2 / scenario.gains(1, 2)[0] for cell in cells]
    assert np.mean(errors) == pytest.approx(0.01, rel=0.1)


def test_a_line_of_sight_outlasts_the_fades():
    scenario = fdlib.Scenario(array=fdlib.arrays.line, user_k_db=30)
    one, other = (fades.fade(scenario, 0, 0, number).h_ul[:, 0] for number in (0, 5))
    assert abs(np.vdot(one, other)) > 0.99 * np.linalg.norm(one) * np.linalg.norm(other)


def test_the_held_split_is_the_best_on_its_fades_and_is_scored_on_others():
    by_count, held = splitting.train(SMALL, 0, 1, [0, 1])
    cells = [fades.fade(SMALL, 0, 1, number) for number in range(3)]
    rates = [fdkit.solve(cell, "joint", x=held).sum_se for cell in cells]
    assert np.mean(rates[:2]) >= by_count.max() and by_count[0] == pytest.approx(14.8)
    found = splitting.score(SMALL, 0, 1, [2], 4, held)
    assert found["held for the drop"] == rates[2] and found["best fixed count"] == pytest.approx(
        14.8
    )
    assert found["new on every fade"] >= found["half and half"] > 14.8


@pytest.mark.parametrize("m", [1, 5, 8, 16, 33])
def test_the_counts_hold_the_ends_and_the_half(m):
    assert {0, m // 2, m} <= set(splitting.counts(m)) and len(splitting.counts(m)) <= 10


def test_time_sharing_by_hand():
    rate, weights = conditions.best_sharing([[6, 0], [0, 3], [1, 1]])
    assert rate == pytest.approx(2) and weights == pytest.approx([1 / 3, 2 / 3])


def test_equal_rates_at_the_ceiling():
    isolated = SMALL.replace(n_antennas=8, ue_isolation_db=80).draw()
    assert conditions.equal_rate(isolated, "half-duplex") == pytest.approx(3.7)
    assert conditions.equal_rate(isolated, "joint", n_starts=1) == pytest.approx(7.4, rel=1e-3)


def test_the_search_for_equal_rates_does_not_stall_at_half_duplex():
    cell = fdlib.Scenario(max_se=7.4).draw()
    assert conditions.equal_rate(cell, "joint", n_starts=1) > 1.2 * 3.7


def test_equal_rates_serve_those_whom_the_sum_rate_starves():
    crowded = SMALL.replace(n_antennas=2, n_ul=3, n_dl=3).draw()  # any two of six fit at once
    assert fdkit.solve(crowded, "half-duplex", direction="uplink").user_se[:3].min() < 1
    assert conditions.equal_rate(crowded, "half-duplex") == pytest.approx(2 * 7.4 / 6, rel=0.03)


def test_two_streams_double_half_duplex_where_the_array_has_room():
    channels = user_antennas.draw(SMALL.replace(n_antennas=8), 2)
    assert conditions.rate_with_streams(channels, "half-duplex") == pytest.approx(4 * 7.4)


def test_pilots():
    assert conditions.pilots(fdlib.Scenario(n_ul=2, n_dl=3).draw()) == (5 + 8 + 6, 3)
    assert (conditions.share_for_data(32, 200), conditions.share_for_data(32, 10)) == (0.84, 0)


def test_a_design_sees_only_the_links_that_it_believes():
    cell = fdlib.Scenario(max_se=7.4).draw()
    blind = fdkit.solve(conditions.believing(cell, np.zeros((4, 4))), "joint", x="split")
    assert np.array_equal(blind.cell.h_ue, cell.h_ue)
    assert blind.se_dl < fdkit.solve(cell, "joint", x="split").se_dl - 1
    with pytest.raises(ValueError, match="gains_between_users"):
        conditions.believing(cell, -70 * np.ones((4, 4)))
