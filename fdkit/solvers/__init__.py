"""`solve` and its methods. A solver knows a Cell and nothing of scenarios, files or plots."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from fdkit.compiled import engine
from fdkit.solvers import exhaustive, half_duplex, joint, rivals, rlx_prox, search, split
from fdkit.support import repeats
from fdlib import checks
from fdlib.cell import Cell, check_cell
from fdlib.metrics import warn_of_saturation
from fdlib.paper import algorithm
from fdlib.solution import Solution

RIVALS: dict[str, Callable[..., Solution]] = {
    "blind": rivals.blind,
    "random": rivals.random,
    "greedy": rivals.greedy,
    "cross-entropy": rivals.cross_entropy,
    "penalty": rivals.penalty,
}
METHODS: dict[str, Callable[..., Solution]] = {
    "split": split.split,
    "rlx-prox": rlx_prox.rlx_prox,
    "exhaustive": exhaustive.exhaustive,
    "search": search.search,
    "joint": joint.joint,
    "half-duplex": half_duplex.half_duplex,
    **RIVALS,
}
DESIGNING = ("joint", "half-duplex")
"""The methods that also design beams and powers. They take no function as their objective."""


@functools.cache
def options_of(method: str) -> dict[str, Any]:
    """A method's keyword options and their defaults."""
    parameters = list(inspect.signature(METHODS[method]).parameters.values())
    return {parameter.name: parameter.default for parameter in parameters[1:]}


def check_names(method: str, options: Iterable[str]) -> None:
    """Refuse an unknown method or option."""
    known = list(options_of(checks.choice("method", method, METHODS)))
    if method == "rlx-prox" and not set(options) <= set(known):  # an edit may have added some
        today = inspect.signature(algorithm.rlx_prox).parameters
        known += [name for name in today if name not in (*known, "cell", "kernels")]
    for name in options:
        checks.choice(f"{method} option", name, known)


def solve(cell: Cell, method: str = "rlx-prox", *, seed: int = 0, **options: Any) -> Solution:
    """Choose which antennas of `cell` receive.

    An edit to `fdlib/paper/` is followed: the steps that it touches run as plain NumPy.
    If the cell has `known` channels, the method sees only those, and is scored on the true ones.

    Args:
        method: "split", "rlx-prox" and "exhaustive" are the paper's. "search" is a fast discrete
            search. "joint" and "half-duplex" also design the beamformers and powers. "blind",
            "random", "greedy", "cross-entropy" and "penalty" are the `fdkit.rivals`.
        seed: the source of all the method's randomness.
        options: the method's own, which `help(fdkit.solvers.search)` and the like list. Most take
            an `objective`, which may be your own cost, as in `lambda s: -(s.se_ul + 4 * s.se_dl)`.
            It gets `x`, `cell` and a `Solution`'s measures. Lower is better, and inf forbids x.

    Raises:
        NoAllowedSplitError: if the cost forbids every split that the method tried.
    """
    check_cell(cell)
    check_names(method, options)
    seed = checks.integer("seed", seed)
    if "seed" in options_of(method):
        options["seed"] = seed
    run = engine.plain_version(method, cell, options) or METHODS[method]
    solution = run(cell.estimate(), **options)
    repeats.note(solution, cell)
    solution = solution.scored_on(cell)
    warn_of_saturation(cell, solution.rx_input_dbm)
    return solution
