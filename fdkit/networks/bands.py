"""Fading across a band, in which one split serves all sub-bands.

Echoes arrive with an exponential delay profile of rms spread τ. Two sub-bands at the frequencies
f and f′ then fade with the correlation

    E[h(f)·h(f′)*] = 1 / (1 + 2πj·(f − f′)·τ).

A line of sight has no delay, and the self-interference is the same on all sub-bands and fades.
"""

import functools
import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from fdkit.solvers import design, solve
from fdkit.solvers.many import evaluate_many
from fdlib import checks
from fdlib.cell import Cell
from fdlib.channels import drawing, geometry
from fdlib.channels.beamformers import complex_normal
from fdlib.channels.streams import Stream, inner_seed, random_stream
from fdlib.checks import Complex, Real
from fdlib.costs.beams import NAMED
from fdlib.costs.cost import vectorized
from fdlib.scenario import Scenario, refuse_own_channels

MAX_SUB_BANDS = 256
_BEAMS = "designed", *NAMED
_QUICK_ROUNDS = 40
_LEAST_SPREAD_NS = 1e-3  # a smaller one is surely in seconds


def correlation(n_sub_bands: int, bandwidth_hz: float, delay_spread_ns: float) -> Complex:
    """(N, N): the correlation between the centres of N equal parts of the band."""
    n = checks.integer("n_sub_bands", n_sub_bands, 1, MAX_SUB_BANDS)
    spread_s = _in_seconds(delay_spread_ns)
    hertz = np.arange(n) * checks.number("bandwidth_hz", bandwidth_hz, 0) / n
    return 1 / (1 + 2j * np.pi * (hertz[:, None] - hertz) * spread_s)


def sub_bands_for(bandwidth_hz: float, delay_spread_ns: float, most_sub_bands: int = 64) -> int:
    """An even number of about 12·B·τ sub-bands, and at least 4, or one if the fading is flat.

    Rates rest on nulls, so they change faster across the band than the channels do. Too few
    sub-bands overstate what one split gains, and `switching.compare` shows by how much.
    """
    most = checks.integer("most_sub_bands", most_sub_bands, 4, MAX_SUB_BANDS)
    product = checks.positive("bandwidth_hz", bandwidth_hz) * _in_seconds(delay_spread_ns)
    return 2 * min(max(math.ceil(6 * product - 1e-9), 2), most // 2) if product else 1


def _in_seconds(delay_spread_ns: float) -> float:
    spread_ns = checks.number("delay_spread_ns", delay_spread_ns, 0)
    if 0 < spread_ns < _LEAST_SPREAD_NS:
        raise ValueError(f"delay_spread_ns is in nanoseconds, such as 30; got {spread_ns:g}.")
    return 1e-9 * spread_ns


def draw(
    scenario: Scenario,
    seed: int = 0,
    drop: int = 0,
    *,
    delay_spread_ns: float,
    n_sub_bands: int | None = None,
    fade: int = 0,
) -> list[Cell]:
    """A cell for each equal part of the scenario's `bandwidth_hz`, from the lowest up.

    Without `n_sub_bands`, there are as many parts as `sub_bands_for` gives.
    A sub-band has 1/N of the power and of the noise. Its cell holds those of the whole band, which
    gives the same SINR. On fade 0 the first cell is `scenario.draw(seed, drop)`, and other fades
    are independent. A fade's sub-bands share the draws of their estimation errors and random beams.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"A band is drawn from a Scenario, got a {type(scenario).__name__}.")
    refuse_own_channels(scenario, "bands.draw")
    fade = checks.integer("fade", fade)
    if scenario.bandwidth_hz >= 2 * scenario.carrier_hz:
        raise ValueError(
            f"A band of {scenario.bandwidth_hz:g} Hz does not fit around a carrier of "
            f"{scenario.carrier_hz:g} Hz. Check the unit of the bandwidth, or raise carrier_hz."
        )
    if n_sub_bands is None:
        n_sub_bands = sub_bands_for(scenario.bandwidth_hz, delay_spread_ns)
    weights = _weights(correlation(n_sub_bands, scenario.bandwidth_hz, delay_spread_ns))
    if n_sub_bands == 1 and delay_spread_ns > 0:
        raise ValueError("With n_sub_bands=1 the band is flat, so delay_spread_ns has no effect.")
    places = scenario.positions(seed, drop)
    leak = drawing.true_channels(scenario, *places, seed, drop)["h_si"]
    key = (inner_seed(seed, drop, Stream.SUB_BANDS, fade, 0), 0) if fade else (seed, drop)
    cells = []
    for row in weights:
        echoes = random_stream(seed, drop, Stream.SUB_BANDS, fade, 1)  # the same for every row
        fading = functools.partial(_mixed, row, echoes, fade == 0)
        channels = drawing.faded_channels(scenario, *places, seed, drop, fading)
        cells.append(drawing.complete_cell(scenario, channels | {"h_si": leak}, *key))
    return cells


def _weights(wanted: Complex) -> Complex:
    """(N, N) W with W·Wᴴ = `wanted`, whose first row is (1, 0, …, 0)."""
    shared = wanted[:, 0]
    weights = np.zeros_like(wanted)
    weights[:, 0] = shared
    weights[1:, 1:] = geometry.matrix_root((wanted - np.outer(shared, shared.conj()))[1:, 1:])
    return weights


def _mixed(
    row: Complex, echoes: Generator, starts_as_the_drop: bool, rng: Generator, *shape: int
) -> Complex:
    parts = complex_normal(echoes, len(row), *shape)
    if starts_as_the_drop:
        parts[0] = complex_normal(rng, *shape)
    return np.tensordot(row, parts, 1)


class Band:
    """A model for `solve` and `sweep`, in which one split x serves all sub-bands.

    Each sub-band has beams of its own. They are `"designed"` with its powers for the most sum rate,
    or they are `"rzf"` or `"mrt"` at full power. The other arguments are those of `draw`.

    Attributes:
        cells: each sub-band as the station estimates it. Only `rate` knows the true channels.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int = 0,
        drop: int = 0,
        *,
        delay_spread_ns: float,
        n_sub_bands: int | None = None,
        fade: int = 0,
        beams: str = "designed",
    ) -> None:
        self.size, self.beams = scenario.n_antennas, checks.choice("beams", beams, _BEAMS)
        self._true_cells = draw(
            scenario,
            seed,
            drop,
            delay_spread_ns=delay_spread_ns,
            n_sub_bands=n_sub_bands,
            fade=fade,
        )
        self.cells = [cell.estimate() for cell in self._true_cells]

    @vectorized
    def cost(self, x: ArrayLike) -> Any:
        """Minus the sum rate in b/s/Hz that the estimates predict, for one split or (splits, M)."""
        rows = self._checked(np.atleast_2d(x))
        costs = -np.mean([self._rates(cell, rows) for cell in self.cells], axis=0)
        return costs if np.ndim(x) == 2 else float(costs[0])

    def sketched(self, splits: ArrayLike) -> Real:
        """(sub-bands, splits) sum rates in b/s/Hz, predicted roughly, to rank many splits.

        For designed beams this takes a quick design, from one start with every user on. That is
        about fifty times as fast as the full one in `cost`, but falls short of it, and by more
        for some numbers of receivers than for others.
        """
        rows = self._checked(np.atleast_2d(splits))
        if self.beams != "designed":
            return np.array([self._rates(cell, rows) for cell in self.cells])
        design.prepare("A band with designed beams")
        designers = (design.Designer(cell, "rate", None) for cell in self.cells)
        return np.array([[-one.sketch(x, _QUICK_ROUNDS) for x in rows] for one in designers])

    def rate(self, x: ArrayLike) -> float:
        """The band's true sum rate in b/s/Hz, with full designs made from the estimates."""
        return float(np.mean([self.rate_of(n, x) for n in range(len(self.cells))]))

    def rate_of(self, sub_band: int, x: ArrayLike) -> float:
        """The same for one sub-band."""
        return float(self._rates(self._true_cells[sub_band], self._checked([x]))[0])

    def _checked(self, splits: Any) -> list[Any]:
        return [checks.assignment("x", x, self.size, binary=True) for x in splits]

    def _rates(self, cell: Cell, splits: list[Any]) -> Real:
        if self.beams == "designed":
            return np.array([solve(cell, "joint", x=x).sum_se for x in splits])
        return np.asarray(evaluate_many(cell, splits, self.beams).sum_se)
