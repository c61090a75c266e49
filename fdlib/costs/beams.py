"""Beams that are made anew for each split, in place of the cell's own with some rows cut."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Complex
from fdlib.summaries import listed, name_of

Beams = str | Callable[[Cell, Any], Any]
"""A word of `NAMED`, or a function of the cell and a split that returns an (M, J) precoder."""

BUDGET_ROUNDING = 1e-6
"""The share by which a design may pass its budget, since it may be made in single precision."""


def mrt(cell: Cell, x: Any) -> Complex:
    """Matched beams: H, which is `h_dl` with zeros in the rows of the receiving antennas.

    It has shape (M, J) for a split x, or (N, M, J) for (N, M) splits, and so has `rzf`.
    """
    return _with_equal_powers(cell, (1 - x)[..., None] * cell.h_dl)


def rzf(cell: Cell, x: Any) -> Complex:
    """Regularised zero forcing: H·(HᴴH + (J·σ²_ue / P)·I)⁻¹, for the cell's budget P."""
    H, J = (1 - x)[..., None] * cell.h_dl, cell.n_dl
    gram = budget_of(cell) * H.conj().mT @ H + J * cell.noise_ue * np.eye(J)  # P times that matrix
    return _with_equal_powers(cell, np.linalg.solve(gram, H.conj().mT).conj().mT)


NAMED = {"mrt": mrt, "rzf": rzf}


def budget_of(cell: Cell) -> float:
    """P, the watts that all beams together may send."""
    return float(np.sum(abs(cell.precoder) ** 2))


def _with_equal_powers(cell: Cell, beams: Complex) -> Complex:
    """Each beam gets P / J, unless no antenna reaches its user."""
    lengths = np.linalg.norm(beams, axis=-2, keepdims=True)
    return beams * np.sqrt(budget_of(cell) / max(cell.n_dl, 1)) / np.where(lengths > 0, lengths, 1)


def check_beams(beams: Beams | None) -> None:
    """Refuse a bad value of the option `beams`."""
    if beams is not None and not callable(beams):
        checks.choice("beams", beams, NAMED)


def with_beams(cell: Cell, x: Any, beams: Beams) -> Cell:
    """The cell with the beams for the split x, which are made from its known channels."""
    rule, x = beams if callable(beams) else NAMED[beams], np.array(x, dtype=np.int64)
    x.flags.writeable = False
    source = f"beams of {name_of(rule)} for the split [{listed(x, limit=64)}]"
    try:
        made = rule(cell.estimate(), x)
    except Exception as error:
        error.add_note(f"This arose in the {source}.")
        raise
    precoder = checks.complex_array(f"The precoder with the {source}", made)
    if precoder.shape != cell.precoder.shape:
        raise ValueError(
            f"The {source} must have shape {cell.precoder.shape}, antennas by downlink users, but "
            f"have shape {precoder.shape}."
        )
    precoder[x == 1] = 0
    if (sent := np.sum(abs(precoder) ** 2)) > budget_of(cell) * (1 + BUDGET_ROUNDING):
        raise ValueError(
            f"The {source} send {sent:.4g} W, but the cell's budget is {budget_of(cell):.4g} W."
        )
    return cell.impaired(precoder=precoder)
