"""The link between two base stations: its loss, its echoes and its direct path."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from fdlib import checks
from fdlib.channels import geometry, propagation, validation
from fdlib.channels.beamformers import complex_normal
from fdlib.checks import Complex, Real
from fdlib.scenario import Scenario

Law = Callable[[float, Generator], float | tuple[float, float]]
"""From a distance in metres and a generator, the loss in dB at 2 GHz, shadowing included.

For a line of sight it returns a pair: that loss, and the Rician factor K in dB.
"""

_MOST_K_DB = 300


@dataclass(frozen=True)
class StationLaw:
    """The loss between two base stations R km apart, as is usual for outdoor pico stations.

    With a line of sight it is 98.4 + 20·log10 R dB, and 101.9 + 40·log10 R beyond 2/3 km. Without
    one it is 169.36 + 40·log10 R. Shadowing adds 6 dB of spread.

    Attributes:
        sight_chance: of a line of sight. None takes the chance that a user has at that distance.
        k_db: the Rician factor of a line of sight, which is its power over that of the echoes.
    """

    sight_chance: float | None = None
    k_db: float = 10

    def __post_init__(self) -> None:
        if self.sight_chance is not None:
            checks.number("sight_chance", self.sight_chance, 0, 1)
        checks.number("k_db", self.k_db, -_MOST_K_DB, _MOST_K_DB)

    def __call__(self, distance_m: float, rng: Generator) -> float | tuple[float, float]:
        km, chance = distance_m / 1000, self.sight_chance
        if chance is None:
            chance = float(propagation.los_probability(np.array(distance_m)))
        is_in_sight, shadowing_db = rng.random() < chance, 6 * rng.standard_normal()
        if not is_in_sight:
            return float(169.36 + 40 * np.log10(km) + shadowing_db)
        loss_db = 98.4 + 20 * np.log10(km) if km <= 2 / 3 else 101.9 + 40 * np.log10(km)
        return float(loss_db + shadowing_db), self.k_db


def between_stations(
    scenario: Scenario, way: Real, law: Law, rng: Generator, is_the_way_back: bool
) -> Complex:
    """(M, M) amplitude gains from a station that stands `way` (2,) metres from the receiving one.

    They are √(K/(1+K))·a·bᵀ + √(1/(1+K))·G times the mean gain, with G the Rayleigh echoes. In an
    `array`, a and b are plane waves from the other station. Antennas that have no positions get a
    random phase each. With the same generator, the way back has the transpose of the same draws.
    """
    m, elements = scenario.n_antennas, validation.shaping(scenario)["array"]
    loss_db, k = _loss_and_factor(law(float(np.hypot(*way)), rng))
    echoes, phases = complex_normal(rng, m, m), np.exp(2j * np.pi * rng.random((2, m)))
    direct = np.outer(*phases)
    if is_the_way_back:
        echoes, direct = echoes.T, direct.T
    receiving, sending = _antennas(scenario)
    if elements is None:
        direct = receiving @ direct @ sending
    else:
        wave = geometry.plane_waves(elements, np.arctan2(way[1:], way[:1]))[0]
        direct = phases[0, 0] * np.outer(wave, wave.conj())  # the other end looks the opposite way
    gain = 10 ** ((2 * scenario.antenna_gain_db - loss_db) / 20) * (2e9 / scenario.carrier_hz)
    return gain * (np.sqrt(k) * direct + receiving @ echoes @ sending) / np.sqrt(1 + k)


def _loss_and_factor(returned: Any) -> tuple[float, float]:
    """A law's loss in dB, and its K as a ratio."""
    k = 0.0
    if isinstance(returned, tuple | list) and len(returned) == 2:
        returned, k_db = returned
        k_db = checks.number("The K in dB that law returns", k_db, -_MOST_K_DB, _MOST_K_DB)
        k = 10 ** (k_db / 10)
    loss_db = checks.number("The loss that law returns", returned)
    if loss_db < 0:
        raise ValueError(f"law must return a loss in dB, which is positive; got {loss_db:g}.")
    return loss_db, k


def _antennas(scenario: Scenario) -> tuple[Any, Any]:
    """R and T, each (M, M), which turn the link G between ideal antennas into R·G·T.

    For an `array`, both are the root of the correlation J₀(2π·d) of elements d wavelengths apart.
    """
    given = validation.shaping(scenario)
    if (s := given["s_parameters"]) is not None:
        return geometry.radiated(s), geometry.radiated(s.conj().T)
    if given["array"] is None:
        return np.eye(scenario.n_antennas), np.eye(scenario.n_antennas)
    from scipy.special import j0

    ground = given["array"][:, :2]
    root = geometry.matrix_root(j0(2 * np.pi * np.linalg.norm(ground[:, None] - ground, axis=2)))
    return root, root
