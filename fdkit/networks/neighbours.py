"""Seven cells on a wrapped hexagonal grid, the links between them, and their true rates.

The grid repeats in all directions, so every cell has six neighbours, all at the same distance.
"""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdkit.networks.stations import Law, StationLaw, between_stations
from fdlib import checks, metrics
from fdlib.cell import Cell
from fdlib.channels import drawing
from fdlib.channels.streams import Stream, inner_seed, random_stream
from fdlib.checks import Complex, Real
from fdlib.scenario import Scenario, refuse_own_channels
from fdlib.solution import Solution

N_CELLS = 7

_TURN = np.exp(1j * np.pi / 3)
_SITES = np.array([0, *_TURN ** np.arange(6)])  # in units of the spacing, as complex numbers
_COPIES = (2 + _TURN) * _SITES  # where the seven cells repeat


class Link(NamedTuple):
    """The amplitude gains from another cell's senders (columns) to this cell's receivers (rows)."""

    users_to_station: Complex  # (M, I)
    station_to_station: Complex  # (M, M)
    users_to_users: Complex  # (J, I)
    station_to_users: Complex  # (J, M)


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Seven cells and their links. `draw` makes one.

    Attributes:
        cells: each as it would be alone.
        links: `links[here, there]` is what cell `here` hears of cell `there`.
        sites: (7, 2) where the base stations stand, in metres.
        users: (7, I + J, 2) where each cell's users stand, uplink first.
    """

    cells: list[Cell]
    links: dict[tuple[int, int], Link]
    sites: Real
    users: Real

    def without(self, *kinds: str) -> "Network":
        """A copy in which these fields of every `Link` are zero."""
        names = [checks.choice("kind of link", kind, Link._fields) for kind in kinds]
        links = {
            pair: link._replace(**{name: 0 * getattr(link, name) for name in names})
            for pair, link in self.links.items()
        }
        return dataclasses.replace(self, links=links)

    def streams_into(self, here: int, designs: Mapping[int, Solution]) -> tuple[Complex, Complex]:
        """(M, streams) and (J, streams) in √W: how the other cells' streams arrive, undistorted."""
        at_station, at_users = [], []
        for there, design in designs.items():
            if there != here:
                link, amplitudes = self.links[here, there], np.sqrt(design.cell.ul_power)
                beams = _beams(design)
                at_station += [link.users_to_station * amplitudes, link.station_to_station @ beams]
                at_users += [link.users_to_users * amplitudes, link.station_to_users @ beams]
        return np.hstack(at_station), np.hstack(at_users)

    def rates(self, designs: Sequence[Any]) -> Real:
        """(7, I + J) each user's b/s/Hz, uplink first, when all cells run at once.

        A design is a `Solution`, whose split, beams and powers count, or a split for the cell's own
        beams and powers. The receivers are MMSE, and know the directions of all that they hear.
        """
        if not hasattr(designs, "__len__") or len(designs) != N_CELLS:
            raise ValueError(f"designs must be a list of {N_CELLS}, one for each cell.")
        solutions = [self._checked(n, designs[n]) for n in range(N_CELLS)]
        return np.array([self._rates_in(here, solutions) for here in range(N_CELLS)])

    def _checked(self, n: int, design: Any) -> Solution:
        cell = self.cells[n]
        if not isinstance(design, Solution):
            split = checks.assignment(f"designs[{n}]", design, cell.n_antennas, binary=True)
            return Solution.of(cell, split, "given")
        given, needed = ((c.n_antennas, c.n_ul, c.n_dl) for c in (design.cell, cell))
        if given != needed:
            raise ValueError(
                f"designs[{n}] is for {given} antennas, uplink and downlink users, not {needed}."
            )
        return design

    def _rates_in(self, here: int, designs: list[Solution]) -> Real:
        """All that comes from outside enters the cell as more uplink users, whose rates we drop.

        At most M of them have its covariance at the station, and one has its power at the users.
        """
        cell, design = self.cells[here], designs[here]
        at_station, at_users = self._interference(here, designs)
        # `measure` adds distortion to every uplink user, and these have theirs already.
        triangle: Any = np.linalg.qr(at_station.conj().T, mode="r")
        directions = triangle.conj().T / np.sqrt(1 + cell.kappa)
        levels = np.sqrt(at_users / (1 + cell.kappa + cell.beta))
        n_outside = directions.shape[1]
        whole = cell.impaired(
            precoder=design.cell.precoder,
            ul_power=np.concatenate([design.cell.ul_power, np.ones(n_outside + 1)]),
            h_ul=np.hstack([cell.h_ul, directions, np.zeros((cell.n_antennas, 1))]),
            h_ue=np.vstack([cell.h_ue, np.zeros((n_outside, cell.n_dl)), levels]),
        )
        scores = metrics.measure(whole, design.x.astype(float))
        metrics.warn_of_saturation(cell, scores.rx_input_dbm)
        return np.concatenate([scores.user_se[: cell.n_ul], scores.user_se[whole.n_ul :]])

    def _interference(self, here: int, designs: list[Solution]) -> tuple[Complex, Real]:
        """F, where F·Fᴴ is its covariance at the station, and (J,) its watts at the users.

        Each sending antenna adds a distortion of κ times its own power, and each user β of all.
        """
        kappa, beta = self.cells[here].kappa, self.cells[here].beta
        at_station, at_users = self.streams_into(here, dict(enumerate(designs)))
        columns, watts = [at_station], (1 + beta) * np.sum(abs(at_users) ** 2, axis=1)
        for there in set(range(N_CELLS)) - {here}:
            link, design = self.links[here, there], designs[there]
            sent = np.concatenate([design.cell.ul_power, np.sum(abs(_beams(design)) ** 2, axis=1)])
            to_station = np.hstack([link.users_to_station, link.station_to_station])
            to_users = np.hstack([link.users_to_users, link.station_to_users])
            columns.append(to_station * np.sqrt(kappa * sent))
            watts += kappa * abs(to_users) ** 2 @ sent
        return np.hstack(columns), watts


def _beams(design: Solution) -> Complex:
    return (1 - design.x)[:, None] * design.cell.precoder


def draw(
    scenario: Scenario, spacing_m: float, seed: int = 0, drop: int = 0, *, law: Law | None = None
) -> Network:
    """One network, whose cell n is the scenario's drop 7·drop + n.

    The links that have a user at either end follow the scenario's own laws. Those between stations
    follow `law`, by default `StationLaw()`, with Rayleigh fading from all directions, and a direct
    path where the law gives one. `array` or `s_parameters` shapes both ends. They get
    `antenna_gain_db` twice, and `carrier_hz` adds 20·log10(f / 2 GHz) dB to their loss.
    """
    if not isinstance(scenario, Scenario):
        raise ValueError(f"A network needs a Scenario, got a {type(scenario).__name__}.")
    refuse_own_channels(scenario, "neighbours.draw")
    if scenario.csi_error_db is not None:
        raise ValueError("A network's channels are known exactly, so csi_error_db must be None.")
    if law is not None and not callable(law):
        raise ValueError(f"law must be a function of a distance and a generator, got {law!r}.")
    spacing_m, drop = checks.positive("spacing_m", spacing_m), checks.integer("drop", drop)
    if spacing_m <= scenario.cell_radius_m:
        raise ValueError(
            f"spacing_m must be above the cell's radius of {scenario.cell_radius_m:g} m, or a user "
            f"could stand on another base station; got {spacing_m:g}."
        )
    numbers = range(N_CELLS * drop, N_CELLS * (drop + 1))
    cells = [scenario.draw(seed, number) for number in numbers]
    places = [scenario.positions(seed, number) for number in numbers]
    links = {}
    for here, there in itertools.permutations(range(N_CELLS), 2):
        way = spacing_m * _way(here, there)
        own_seed = inner_seed(seed, drop, Stream.BETWEEN_CELLS, here, there)
        (_, ours), (theirs, _) = places[here], places[there]
        from_users = drawing.true_channels(scenario, theirs + way, ours, own_seed, 0)
        from_station = drawing.true_channels(scenario, theirs, ours - way, own_seed, 1)
        rng = random_stream(seed, drop, Stream.BETWEEN_STATIONS, *sorted((here, there)))
        stations = between_stations(scenario, way, law or StationLaw(), rng, here > there)
        links[here, there] = Link(
            users_to_station=from_users["h_ul"],
            station_to_station=stations,
            users_to_users=from_users["h_ue"].T,
            station_to_users=from_station["h_dl"].conj().T,
        )
    sites = spacing_m * np.column_stack([_SITES.real, _SITES.imag])
    return Network(cells, links, sites, sites[:, None] + np.array(list(map(np.vstack, places))))


def _way(here: int, there: int) -> Real:
    """(2,) from one site to the nearest copy of another, in units of the spacing."""
    ways = _SITES[there] + _COPIES - _SITES[here]
    way = ways[abs(ways).argmin()]
    return np.array([way.real, way.imag])
