"""An array whose antennas may also rest, and then neither send nor receive."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from fdkit.compiled import engine
from fdkit.solvers import many
from fdlib import metrics
from fdlib.cell import Cell, check_cell
from fdlib.costs import beams
from fdlib.costs.batch import Batch

TRANSMITS, RECEIVES, RESTS = 0, 1, 2


def evaluate(cell: Cell, modes: ArrayLike) -> Batch:
    """The measures of (N, M) choices of a mode for each antenna, with RZF beams for each choice.

    They are those of the cell without its resting antennas, with all of its power. In the batch's
    x, a resting antenna has a 0, and its row of the precoder is zero.
    """
    check_cell(cell)
    modes = np.asarray(modes)
    if modes.shape[1:] != (cell.n_antennas,) or not np.isin(modes, range(3)).all():
        raise ValueError(f"modes must have shape (N, {cell.n_antennas}), and hold only 0, 1 and 2.")
    splits, is_silent = (modes == RECEIVES).astype(np.int64), (modes != TRANSMITS).astype(np.int64)
    if many.is_compiled(cell, "rzf", engine.current()):
        return many.compiled(cell, "rzf")(splits, is_silent)
    precoders = beams.rzf(cell.estimate(), is_silent)
    cells = (cell.impaired(precoder=precoder) for precoder in precoders)
    scores = [metrics.measure(one, x.astype(float)) for one, x in zip(cells, splits, strict=True)]
    return Batch.of(cell, splits, scores, functools.partial(np.array, precoders))
