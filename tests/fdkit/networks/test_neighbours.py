"""A network's rates against covariances that are written out, and its links against their laws."""

import dataclasses
import itertools

import numpy as np
import pytest

import fdkit
import fdlib
from fdkit.networks import neighbours, turns
from tests.cells import complex_normal

SMALL = fdlib.Scenario(n_antennas=4, n_ul=2, n_dl=3, ue_isolation_db=20)
KINDS = neighbours.Link._fields


def random_designs(network, seed=0):
    """With silent users, and with cells that use only one direction."""
    rng, designs = np.random.default_rng(seed), []
    for n, cell in enumerate(network.cells):
        x = {1: np.ones(4), 2: np.zeros(4)}.get(n, rng.permutation([1, 1, 0, 0]))
        precoder = cell.h_dl / np.linalg.norm(cell.h_dl, axis=0) + complex_normal(rng, 4, 3) / 9
        precoder *= (np.arange(3) != n % 4) / 2
        powers = cell.ul_power * rng.random(2) * (np.arange(2) != n % 3)
        designed = dataclasses.replace(cell, precoder=precoder, ul_power=powers)
        designs.append(fdlib.Solution.of(designed, x, "random"))
    return designs


def written_out(network, designs):
    """Every receiver hears y = H·(T·s + distortion) + noise + distortion, all cells stacked."""
    blocks, senders = [[None] * 7 for _ in range(7)], []
    for here, there in itertools.product(range(7), repeat=2):
        cell = network.cells[here]
        own = cell.h_ul, cell.h_si, cell.h_ue.T, cell.h_dl.conj().T
        a, b, c, d = own if here == there else network.links[here, there]
        blocks[here][there] = np.block([[a, b], [c, d]])  # (4 antennas + 3 users, 2 users + 4)
    for design in designs:
        beams = np.diag(1 - design.x) @ design.cell.precoder
        users = np.diag(np.sqrt(design.cell.ul_power))
        senders.append(np.block([[users, np.zeros((2, 3))], [np.zeros((4, 2)), beams]]))
    H, T = np.block(blocks), np.zeros((7 * 6, 7 * 5), complex)
    for n, block in enumerate(senders):
        T[6 * n : 6 * n + 6, 5 * n : 5 * n + 5] = block
    cell, sent, heard = network.cells[0], T @ T.conj().T, H @ T
    clean = H @ sent @ H.conj().T
    covariance = clean + cell.kappa * H @ np.diag(sent.diagonal()) @ H.conj().T
    covariance += cell.beta * np.diag(clean.diagonal())
    covariance += np.diag(np.tile([cell.noise_bs] * 4 + [cell.noise_ue] * 3, 7))
    rates = np.zeros((7, 5))
    for n, k in np.ndindex(7, 5):
        ears = 7 * n + (np.flatnonzero(designs[n].x) if k < 2 else np.array([2 + k]))
        wanted = heard[ears, 5 * n + k]
        rest = covariance[np.ix_(ears, ears)] - np.outer(wanted, wanted.conj())
        rates[n, k] = np.log2(1 + (wanted.conj() @ np.linalg.solve(rest, wanted)).real)
    return np.minimum(rates, cell.max_se or np.inf)


@pytest.mark.parametrize("removed", [(), *((kind,) for kind in KINDS), KINDS[:2], KINDS], ids=str)
@pytest.mark.parametrize(
    "radio", [{}, {"kappa_db": -25}, {"beta_db": -25, "max_se": 4}], ids=["ideal", "κ", "β"]
)
def test_rates_are_those_of_the_whole_covariance(removed, radio):
    network = neighbours.draw(SMALL.replace(**radio), 90, law=neighbours.StationLaw(0.5))
    network, designs = network.without(*removed), random_designs(network)
    rates = network.rates(designs)
    assert (rates == 0).any() and (rates > 1).sum() > 5
    np.testing.assert_allclose(rates, written_out(network, designs), atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_removing_a_link_lowers_no_rate(kind):
    network = neighbours.draw(SMALL, 90, seed=1, law=neighbours.StationLaw(0.5))
    designs = random_designs(network, seed=1)
    rise = network.without(kind).rates(designs) - network.rates(designs)
    hearing, others = (rise[:, :2], rise[:, 2:])[:: 1 if kind.endswith("station") else -1]
    assert hearing.min() > -1e-9 < 1e-4 < hearing.max() and abs(others).max() < 1e-9


def test_sites_far_apart_give_the_lone_cells():
    network = neighbours.draw(SMALL, 1e6, seed=2, drop=1)
    rates = network.rates(turns.take_turns(network, "search", seed=3))
    alone = [fdkit.solve(SMALL.draw(2, 7 + n), "search", seed=3).user_se for n in range(7)]
    np.testing.assert_allclose(rates, alone, atol=1e-6)


def test_every_link_follows_the_distance_to_the_nearest_copy():
    law = {"los_loss_1km_db": 140, "nlos_loss_1km_db": 140, "los_loss_slope_db": 37.5}
    still = {"shadowing_los_db": 0, "shadowing_nlos_db": 0}
    network = neighbours.draw(SMALL.replace(n_antennas=200, **law | still), 100)
    period = 100 * np.array([2.5, np.sqrt(3) / 2])  # √7 spacings; the next is turned by 60°
    turned = period @ [[0.5, np.sqrt(3) / 2], [-np.sqrt(3) / 2, 0.5]]
    copies = np.array([a * period + b * turned for a in (-1, 0, 1) for b in (-1, 0, 1)])
    for (here, there), link in network.links.items():
        ways = network.sites[there] + copies - network.sites[here]
        way = ways[np.linalg.norm(ways, axis=1).argmin()]
        assert np.linalg.norm(way) == pytest.approx(100)
        theirs = network.users[there, :2] - network.sites[there] + way
        ours = network.users[here, 2:] - network.sites[here] - way
        for places, gains in (theirs, link.users_to_station.T), (ours, link.station_to_users):
            loss_db = 140 + 37.5 * np.log10(np.linalg.norm(places, axis=1) / 1000)
            found_db = -10 * np.log10(np.mean(abs(gains) ** 2, axis=1))
            np.testing.assert_allclose(found_db, loss_db, atol=1.3)
        assert np.array_equal(link.station_to_station, network.links[there, here][1].T)


def test_every_link_follows_the_carrier():
    low, high = (neighbours.draw(SMALL.replace(carrier_hz=f), 200) for f in (2e9, 6e9))
    for at_2_ghz, at_6_ghz in zip(low.links[0, 3], high.links[0, 3], strict=True):
        np.testing.assert_allclose(at_2_ghz, 3 * at_6_ghz)


def test_every_link_gets_the_antenna_gain_of_each_station_at_its_ends():
    plain, raised = (neighbours.draw(SMALL.replace(antenna_gain_db=g), 200) for g in (0, 20))
    for before, after, factor in zip(
        plain.links[0, 3], raised.links[0, 3], (10, 100, 1, 10), strict=True
    ):
        np.testing.assert_allclose(after, factor * before)


def test_a_dead_port_neither_hears_another_station_nor_reaches_it():
    link = neighbours.draw(SMALL.replace(s_parameters=np.diag([1, 0, 0, 0])), 200).links[4, 1]
    between = link.station_to_station
    assert not between[0].any() and not between[:, 0].any() and between[1:, 1:].all()


def test_the_link_between_stations_has_the_arrays_correlation():
    scenario = SMALL.replace(n_antennas=2, array=[0, 0.2])
    networks = [neighbours.draw(scenario, 200, drop=n, law=lambda *_: 0) for n in range(10)]
    h = np.array([link.station_to_station for one in networks for link in one.links.values()])
    for first, second in (h[:, 0], h[:, 1]), (h[..., 0], h[..., 1]):
        correlation = np.vdot(first, second) / np.vdot(first, first)
        assert correlation == pytest.approx(0.6425, abs=0.08)  # J₀(0.4π)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.15)


def test_the_receivers_limit_counts_the_other_stations():
    network = neighbours.draw(SMALL.replace(rx_limit_dbm=-10), 200, law=lambda *_: 20)
    with pytest.warns(UserWarning, match="above the limit"):
        network.rates([[1, 1, 0, 0]] * 7)


@pytest.mark.parametrize(
    ("chance", "metres", "mean_db"),
    [(0, 100, 129.36), (1, 100, 78.4), (1, 1000, 101.9), (0.25, 100, 116.62), (None, 2e3, 181.4)],
)
def test_the_law_between_stations(chance, metres, mean_db):
    rng, law = np.random.default_rng(0), neighbours.StationLaw(chance)
    losses = np.array([np.ravel(law(metres, rng))[0] for _ in range(4000)])
    assert losses.mean() == pytest.approx(mean_db, abs=4 * losses.std() / np.sqrt(4000))
    assert chance == 0.25 or losses.std() == pytest.approx(6, rel=0.05)


@pytest.mark.parametrize(("chance", "k_db", "share"), [(1, 10, 10 / 11), (1, 0, 0.5), (0, 10, 0)])
def test_a_line_of_sight_between_stations_has_its_direct_path(chance, k_db, share):
    law = neighbours.StationLaw(chance, k_db)
    network = neighbours.draw(SMALL.replace(n_antennas=128), 200, law=law)
    link = network.links[1, 4].station_to_station
    powers = np.linalg.svd(link, compute_uv=False) ** 2
    assert powers[0] / powers.sum() == pytest.approx(share, abs=0.035)
    assert np.array_equal(link, network.links[4, 1].station_to_station.T)


def test_the_direct_path_keeps_the_mean_gain_and_comes_from_the_other_station():
    scenario = SMALL.replace(array=[[0, 0], [0.3, 0.1], [0.1, 0.7], [0.9, 0.4]])
    network = neighbours.draw(scenario, 200, law=lambda *_: (60, 100))
    link, (x, y) = network.links[0, 2].station_to_station, network.sites[2] / 200
    wave = np.exp(2j * np.pi * (np.array(scenario.array)[:, :2] @ [x, y]))
    np.testing.assert_allclose(abs(link), 1e-3, rtol=1e-3)
    np.testing.assert_allclose(link / link[0, 0], np.outer(wave, wave.conj()), atol=1e-3)
    np.testing.assert_allclose(link, network.links[2, 0].station_to_station.T, atol=1e-8)


def test_a_law_of_ones_own():
    network = neighbours.draw(SMALL.replace(n_antennas=64), 150, law=lambda metres, rng: metres / 2)
    gain = np.mean(abs(network.links[2, 5].station_to_station) ** 2)
    assert 10 * np.log10(gain) == pytest.approx(-75, abs=0.3)


def test_white_noise_is_exact_for_the_downlink():
    network = neighbours.draw(SMALL, 90)
    designs = random_designs(network)
    seen = turns.as_white_noise(designs[2].cell, *network.streams_into(2, dict(enumerate(designs))))
    guessed = fdlib.evaluate(seen, designs[2].x).user_se[2:]
    np.testing.assert_allclose(guessed, written_out(network, designs)[2, 2:], atol=1e-6)
    assert guessed.any() and seen.noise_bs > network.cells[2].noise_bs


def test_a_method_of_ones_own_gets_the_back_off_and_the_interference():
    network, seen = neighbours.draw(SMALL.replace(max_se=6), 100), []

    def mine(cell):
        seen.append(cell)
        return [1, 0, 0, 1]

    designs = turns.take_turns(network, mine, rounds=2, back_off=turns.BackOff(10, 20, 1))
    first, last = seen[0], seen[-1]
    assert len(seen) == 14 and first.noise_bs == network.cells[0].noise_bs < last.noise_bs
    assert first.max_se == 7 and np.allclose(10 * first.ul_power, network.cells[0].ul_power)
    assert np.allclose(10 * first.precoder, network.cells[0].precoder)
    np.testing.assert_allclose(network.rates(designs), written_out(network, designs), atol=1e-6)


NETWORK = neighbours.draw(SMALL, 100)


@pytest.mark.parametrize(
    ("slip", "named"),
    [
        (lambda: neighbours.draw(SMALL, -100), "spacing_m must be positive"),
        (lambda: neighbours.draw(SMALL, 0.2), "spacing_m must be above the cell's radius"),
        (lambda: neighbours.draw(SMALL.draw(), 100), "needs a Scenario"),
        (lambda: neighbours.draw(SMALL.replace(csi_error_db=-30), 100), "csi_error_db"),
        (lambda: neighbours.draw(SMALL, 100, law=120), "law must be a function"),
        (lambda: neighbours.draw(SMALL, 100, law=lambda *_: -120), "law must return a loss"),
        (lambda: neighbours.draw(SMALL, 100, law=lambda *_: (90, "10")), "K in dB"),
        (lambda: neighbours.StationLaw(k_db=None), "k_db"),
        (lambda: neighbours.StationLaw(75), "sight_chance"),
        (lambda: NETWORK.without("station_to_user"), "mean 'station_to_users'"),
        (lambda: NETWORK.rates([[1, 0, 0, 1]] * 6), "designs must be a list of 7"),
        (lambda: NETWORK.rates([[1, 0, 0]] * 7), r"designs\[0\] must have one entry per antenna"),
        (lambda: NETWORK.rates([fdkit.solve(fdlib.Scenario().draw(), "split")] * 7), r"\(8, 4, 4"),
        (lambda: turns.take_turns(NETWORK, "split", rounds=0), "rounds"),
        (lambda: turns.take_turns(NETWORK, "split", back_off=turns.BackOff(-3)), "users_db"),
    ],
)
def test_bad_input_is_named(slip, named):
    with pytest.raises(ValueError, match=named):
        slip()
