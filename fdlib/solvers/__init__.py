"""`solve` and its methods. A solver knows a Cell and nothing of scenarios, files or plots."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.solvers import exhaustive, rlx_prox, search, split
from fdlib.solvers.solution import Solution

METHODS: dict[str, Callable[..., Solution]] = {
    "split": split.split,
    "rlx-prox": rlx_prox.rlx_prox,
    "exhaustive": exhaustive.exhaustive,
    "search": search.search,
}


@functools.cache
def options_of(method: str) -> dict[str, Any]:
    """A method's keyword options and their defaults."""
    parameters = list(inspect.signature(METHODS[method]).parameters.values())
    return {parameter.name: parameter.default for parameter in parameters[1:]}


def solve(cell: Cell, method: str = "rlx-prox", *, seed: int = 0, **options: Any) -> Solution:
    """Choose which antennas of `cell` receive.

    Args:
        method: "split", "rlx-prox" and "exhaustive" are the paper's. "search" is a fast discrete
            search. "joint" and "half-duplex" also design the beamformers and powers.
        seed: the source of all the method's randomness.
        options: the method's own; see `docs/interface.md`, or for example
            `help(fdlib.solvers.rlx_prox)`.
    """
    check_cell(cell)
    known = options_of(checks.choice("method", method, METHODS))
    for name in options:
        checks.choice(f"{method} option", name, known)
    seed = checks.integer("seed", seed)
    if "seed" in known:
        options["seed"] = seed
    return METHODS[method](cell, **options)
