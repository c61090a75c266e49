"""Find a method's bad options and compile its kernels before any long work starts."""

import dataclasses
from typing import Any

from fdkit.compiled import accelerator, edits, engine
from fdkit.solvers import (
    DESIGNING,
    METHODS,
    design,
    exhaustive,
    joint,
    many,
    rlx_prox,
    search,
    solve,
    split,
)
from fdkit.solvers.any_cost import weighted
from fdlib.cell import Cell
from fdlib.paper.options import starting_points

_PER_ANTENNA_OPTIONS = {
    "n_rx": lambda n_rx, cell: split.first_receive(cell.n_antennas, n_rx),
    "starts": lambda starts, cell: starting_points(cell, 0, 1, starts),
    "x": lambda x, cell: joint.fixed_split(x, cell.n_antennas),
}


def rehearse(cell: Cell, method: str, options: dict[str, Any]) -> None:
    """Raise what `solve(cell, method, **options)` would, at the cost of a two-antenna solve.

    No code of the user's runs on those two antennas, since it need not suit them.
    """
    cell = cell.estimate()
    for name, check in _PER_ANTENNA_OPTIONS.items():
        if options.get(name) is not None:
            check(options[name], cell)
    if options.get("descend") and engine.is_compiled(method):
        rlx_prox.load_step()
    if callable(objective := options.get("objective")):
        _prepare_for_a_cost(cell, method, objective)
    if engine.plain_version(method, cell, options):
        return
    if method == "exhaustive":
        exhaustive.check_effort(cell, options)
    if edits.edited_anywhere() or (method == "rlx-prox" and not engine.is_compiled(method)):
        if engine.is_compiled(method):
            load(method)
        return
    kept = {k: v for k, v in options.items() if k not in _PER_ANTENNA_OPTIONS and not callable(v)}
    cell = cell.impaired(rx_limit=None)  # which is of our own class, too
    rows = {name: getattr(cell, name)[:2] for name in ("h_ul", "h_dl", "precoder")}
    solve(dataclasses.replace(cell, h_si=cell.h_si[:2, :2], **rows), method, **kept)


def _prepare_for_a_cost(cell: Cell, method: str, objective: Any) -> None:
    if method in DESIGNING:
        design.Designer(cell, objective, None)  # which refuses it
    many.is_compiled(cell)
    if method == "rlx-prox" and engine.is_compiled(method):
        weighted.load()


def prepare(method: str) -> None:
    """Give the notices about a method, and compile it, before any worker starts."""
    engine.plain_version(method, accelerator.TINY, {})
    load(method)


def load(method: str) -> None:
    """Have a method's kernels compiled, without solving anything."""
    if method == "rlx-prox":
        rlx_prox.load()
    elif method == "exhaustive":
        exhaustive.load()
    elif method == "search":
        accelerator.load("search", search.warm_up)
    elif method in DESIGNING:
        design.load()


def compile_all() -> None:
    """Compile every method's kernels now, so that no later first use has to wait."""
    if not accelerator.obstacle():
        for method in METHODS:
            load(method)
        rlx_prox.load_step()
        many.load()
        weighted.load()
