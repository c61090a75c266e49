"""What choosing the split is worth, once beams and powers are designed on every fade."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fdkit.networks.fades import fade
from fdkit.solvers import solve
from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.scenario import Scenario

_MOST_COUNTS = 9


def counts(n_antennas: int) -> list[int]:
    """The numbers of receiving antennas to try: up to nine, from none to all, with the half."""
    spread = np.linspace(0, n_antennas, _MOST_COUNTS).round().astype(int).tolist()
    return sorted({*spread, n_antennas // 2})


def rate_with(cell: Cell, x: Any, seed: int) -> float:
    """The sum rate of the split x, with the beams and powers designed for it."""
    return solve(cell, "joint", x=x, seed=seed).sum_se


def train(scenario: Scenario, seed: int, drop: int, fades: Sequence[int]) -> tuple[Real, Any]:
    """On these fades of a drop: the mean rate of each of the `counts`, and the split to hold.

    That is the best in the mean, among the counts and the splits that suit any single fade.
    """
    cells, m = _fades(scenario, seed, drop, fades), scenario.n_antennas
    splits = [(np.arange(m) < count).astype(int) for count in counts(m)]
    n_counts = len(splits)
    splits += [solve(cell, "joint", seed=seed, n_starts=1).x for cell in cells]
    rates = np.array([np.mean([rate_with(cell, x, seed) for cell in cells]) for x in splits])
    return rates[:n_counts], splits[rates.argmax()]


def score(
    scenario: Scenario, seed: int, drop: int, fades: Sequence[int], count: int, held: Any
) -> dict[str, float]:
    """The mean sum rate of each way to choose the split, on these fades of a drop.

    The fixed `count` of receiving antennas and the `held` split must come from other fades.
    RLX-PROX chooses anew on each fade, by the sum MSE with the scenario's own beams.
    """
    rates, first = [], np.arange(scenario.n_antennas) < count
    for cell in _fades(scenario, seed, drop, fades):
        splits = {
            "half and half": "split",
            "best fixed count": first,
            "held for the drop": held,
            "RLX-PROX's": solve(cell, "rlx-prox", seed=seed).x,
        }
        rates.append({name: rate_with(cell, x, seed) for name, x in splits.items()})
        rates[-1]["new on every fade"] = solve(cell, "joint", seed=seed, n_starts=1).sum_se
    return {name: float(np.mean([one[name] for one in rates])) for name in rates[0]}


def _fades(scenario: Scenario, seed: int, drop: int, numbers: Sequence[int]) -> list[Cell]:
    checks.integer("The number of fades", len(numbers), 1)
    return [fade(scenario, seed, drop, number) for number in numbers]
