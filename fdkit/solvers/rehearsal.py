"""Find a method's bad options and compile its kernels before any long work starts."""

import dataclasses
from typing import Any

from fdkit.compiled import accelerator, engine
from fdkit.solvers import METHODS, exhaustive, joint, rlx_prox, solve, split
from fdlib.cell import Cell
from fdlib.paper.options import starting_points

_PER_ANTENNA_OPTIONS = {
    "n_rx": lambda n_rx, cell: split.first_receive(cell.n_antennas, n_rx),
    "starts": lambda starts, cell: starting_points(cell, 0, 1, starts),
    "x": lambda x, cell: joint.fixed_split(x, cell.n_antennas),
}


def rehearse(cell: Cell, method: str, options: dict[str, Any]) -> None:
    """Raise what `solve(cell, method, **options)` would, at the cost of a two-antenna solve."""
    cell = cell.estimate()
    for name, check in _PER_ANTENNA_OPTIONS.items():
        if options.get(name) is not None:
            check(options[name], cell)
    if method == "rlx-prox" and (engine.edited(method) or not engine.is_compiled(method)):
        if engine.is_compiled(method):
            rlx_prox.load()
        return  # a user's edit need not suit two antennas
    if engine.plain_twin(method, cell, options):
        return
    if method == "exhaustive":
        exhaustive.check_effort(cell, options)
    rows = {name: getattr(cell, name)[:2] for name in ("h_ul", "h_dl", "precoder")}
    small = dataclasses.replace(cell, h_si=cell.h_si[:2, :2], **rows).impaired(rx_limit=None)
    solve(small, method, **{k: v for k, v in options.items() if k not in _PER_ANTENNA_OPTIONS})


def compile_all() -> None:
    """Compile every method's kernels now, so that no later first use has to wait."""
    if not accelerator.obstacle():
        rlx_prox.load()
        for method in ("exhaustive", "search", "joint", "half-duplex"):
            METHODS[method](accelerator.TINY)
