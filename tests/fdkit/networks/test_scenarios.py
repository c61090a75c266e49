"""What all the models owe to a scenario and a seed."""

import dataclasses
import itertools

import numpy as np
import pytest

import fdlib
from fdkit.networks import access_points, fades, neighbours, splitting, traffic, user_antennas

SIZES = {"n_antennas": 2, "n_ul": 2, "n_dl": 2}
SMALL = fdlib.Scenario(**SIZES)
MODELS = {
    "aged": lambda scenario: scenario.aged(correlation=0.5),
    "fade": lambda scenario: fades.fade(scenario, 0, 0, 1),
    "train": lambda scenario: splitting.train(scenario, 0, 0, [0, 1]),
    "neighbours": lambda scenario: neighbours.draw(scenario, 200),
    "user_antennas": lambda scenario: user_antennas.draw(scenario, 2),
}


class Walled(fdlib.Scenario):
    def draw(self, seed=0, drop=0):
        cell = super().draw(seed, drop)
        return dataclasses.replace(cell, h_ul=cell.h_ul / 10)


class Weaker(fdlib.Scenario):
    def gains(self, seed=0, drop=0):
        return tuple(gain / 100 for gain in super().gains(seed, drop))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", [Walled, Weaker])
def test_a_subclass_whose_channels_would_be_missed_is_refused(kind, model):
    with pytest.raises(ValueError, match=f"{kind.__name__} has a `(draw|gains)` of its own"):
        MODELS[model](kind(**SIZES))


def test_a_subclass_may_age_its_own_channels():
    class Ageing(Walled):
        def aged(self, seed=0, drop=0, *, correlation):
            cell = super().aged(seed, drop, correlation=correlation)
            return dataclasses.replace(cell, h_ul=cell.h_ul / 10)

    assert Ageing().aged(correlation=1) == Walled().draw()


def test_a_subclass_may_place_its_own_users():
    class Far(fdlib.Scenario):
        def positions(self, seed=0, drop=0):
            return tuple(10 * places for places in super().positions(seed, drop))

    far = Far(n_antennas=400)
    found = np.mean(abs(fades.fade(far, 0, 0, 1).h_ul) ** 2, axis=0)
    np.testing.assert_allclose(found, far.gains()[0], rtol=0.2)


def test_no_two_kinds_of_draw_share_their_random_numbers(monkeypatch):
    make, seen = np.random.default_rng, []

    def noting(seed):
        seen.append(rng := make(seed))
        return rng

    def streams(draw):
        """The first state of each generator that `draw` makes, and of those that it spawns."""
        seen.clear()
        for seed, drop in itertools.product([0, 10**6, 2 * 10**6], [0, 1]):
            draw(seed, drop)
        roots = [rng.bit_generator.seed_seq for rng in seen]
        spawned = [
            np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, n))
            for root in roots
            for n in range(root.n_children_spawned)
        ]
        return {tuple(one.generate_state(4)) for one in roots + spawned}

    cell = SMALL.draw()
    monkeypatch.setattr(np.random, "default_rng", noting)
    cells = streams(lambda seed, drop: [SMALL.draw(seed, 7 * drop + n) for n in range(7)])
    kinds = {
        "area": streams(access_points.Area().draw),
        "traffic": streams(lambda *key: traffic.Traffic(offered_se=1).arrivals(cell, *key)),
        "fade": streams(lambda *key: fades.fade(SMALL, *key, 1)),
        "neighbours": streams(lambda *key: neighbours.draw(SMALL, 200, *key)),
        "user antennas": streams(lambda *key: user_antennas.draw(SMALL, 2, *key)),
    }
    assert all(found - cells for found in kinds.values())
    for one, other in itertools.combinations(kinds, 2):
        assert not kinds[one] & kinds[other] - cells, (one, other)


def test_no_fade_or_link_is_a_drop_of_another_seed():
    assert not np.array_equal(fades.fade(SMALL, 0, 0, 1).h_si, SMALL.draw(2 * 10**6, 1).h_si)
    link = neighbours.draw(SMALL, 200).links[0, 1].users_to_station
    assert not np.allclose(np.angle(link), np.angle(SMALL.draw(10**6, 2).h_ul))
