"""Find a method's bad options and compile its kernels before any long work starts."""

import dataclasses
from typing import Any

import numpy as np

from fdlib.cell import Cell
from fdlib.solvers import METHODS, exhaustive, joint, rlx_prox, solve, split

_PER_ANTENNA_OPTIONS = {
    "n_rx": lambda n_rx, m: split.first_receive(m, n_rx),
    "starts": rlx_prox.given_starts,
    "x": joint.fixed_split,
}


def rehearse(cell: Cell, method: str, options: dict[str, Any]) -> None:
    """Raise what `solve(cell, method, **options)` would, at the cost of a two-antenna solve."""
    if method == "exhaustive":
        exhaustive.check_size(cell.n_antennas)
    for name, check in _PER_ANTENNA_OPTIONS.items():
        if options.get(name) is not None:
            check(options[name], cell.n_antennas)
    rows = {name: getattr(cell, name)[:2] for name in ("h_ul", "h_dl", "precoder")}
    small = dataclasses.replace(cell, h_si=cell.h_si[:2, :2], **rows)
    solve(small, method, **{k: v for k, v in options.items() if k not in _PER_ANTENNA_OPTIONS})


def compile_all() -> None:
    """Compile every method's kernels now, so that no later first use has to wait."""
    one = np.ones((2, 1), dtype=complex)
    cell = Cell(one, one, one @ one.T, one[:1], one, np.ones(1), 1.0, 1.0, 0.0, 0.0)
    for method in METHODS:
        solve(cell, method)
