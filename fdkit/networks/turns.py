"""Cells that do not cooperate: each designs in turn, and takes the others for white noise."""

import dataclasses
import itertools
from typing import Any, NamedTuple

import numpy as np

from fdkit.drops.entries import parse_methods
from fdkit.networks.neighbours import N_CELLS, Network
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Complex
from fdlib.solution import Solution


class BackOff(NamedTuple):
    """What all cells agree on, since one that thinks only of itself spends too much power."""

    users_db: float = 0  # how much less power the uplink users may send,
    stations_db: float = 0  # and the base stations
    margin: float = 0  # b/s/Hz above the ceiling at which a design aims


def take_turns(
    network: Network,
    method: Any,
    *,
    seed: int = 0,
    rounds: int = 3,
    back_off: BackOff | None = None,
) -> list[Solution]:
    """Each cell's last design. Pass them to `network.rates`, since their own rates are guesses.

    Args:
        method: a method as in `sweep`: a name, your own function of a cell, or a pair of either
            and its options. It gets the cell `as_white_noise`.
        rounds: how often each cell designs. In the last of several, "joint" keeps its split.
    """
    chosen, *others = parse_methods([method])
    if others:
        raise ValueError("method must be a single method, which all cells use.")
    rounds, back_off = checks.integer("rounds", rounds, 1), back_off or BackOff()
    for name, value in back_off._asdict().items():
        checks.number(f"back_off.{name}", value, 0)
    designs: dict[int, Solution] = {}
    for turn, here in itertools.product(range(rounds), range(N_CELLS)):
        cell, now = _backed_off(network.cells[here], back_off), chosen
        if designs:
            cell = as_white_noise(cell, *network.streams_into(here, designs))
        if chosen.solver == "joint" and turn == rounds - 1 > 0:
            now = dataclasses.replace(chosen, options=chosen.options | {"x": designs[here].x})
        designs[here] = now(cell, seed)
    return list(designs.values())


def as_white_noise(cell: Cell, at_station: Complex, at_users: Complex) -> Cell:
    """The cell with the power of these (M, streams) and (J, streams) added to its noise.

    A cell has one noise level for all downlink users, so user j's channels are scaled by
    (1 + its interference / noise)^(−1/2) instead, which gives the same SINR.
    """
    noise_bs = cell.noise_bs + np.sum(abs(at_station) ** 2) / cell.n_antennas
    scale = (1 + np.sum(abs(at_users) ** 2, axis=1) / cell.noise_ue) ** -0.5
    return cell.impaired(noise_bs=noise_bs, h_dl=cell.h_dl * scale, h_ue=cell.h_ue * scale)


def _backed_off(cell: Cell, back_off: BackOff) -> Cell:
    most = cell.max_se
    return cell.impaired(
        ul_power=cell.ul_power * 10 ** (-back_off.users_db / 10),
        precoder=cell.precoder * 10 ** (-back_off.stations_db / 20),
        max_se=most and most + back_off.margin,
    )
