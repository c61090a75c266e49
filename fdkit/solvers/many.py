"""The measures of many splits in one call."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit import kernels
from fdkit.compiled import accelerator
from fdkit.compiled.engine import Engine, current
from fdlib import checks, metrics
from fdlib.cell import Cell, check_cell
from fdlib.costs import batch
from fdlib.costs.batch import Batch
from fdlib.costs.beams import NAMED, Beams, budget_of, check_beams


def evaluate_many(cell: Cell, splits: ArrayLike, beams: Beams | None = None) -> Batch:
    """`fdlib.evaluate` for each row of `splits`, shape (N, M), in compiled code.

    Each measure gets a leading axis, so `sum_se` has shape (N,) and `user_se` (N, I + J). With
    `beams`, as in `solve`, each split gets beams of its own. A cell with `known` channels, your own
    function for the beams, or an edited model is scored at the speed of `evaluate`.
    """
    check_cell(cell)
    splits = _checked(splits, cell.n_antennas)
    check_beams(beams)
    if beams is not None and splits.dtype == float:
        raise ValueError("beams needs splits of zeros and ones, since it asks which antennas send.")
    found = measuring(cell, beams, is_compiled(cell, beams, current()))(splits)
    if found.x.dtype == float:
        metrics.warn_of_relaxation(found.x)
    if cell.rx_limit is not None:
        metrics.warn_of_saturation(cell, np.fmax.reduce(found.rx_input_dbm, initial=-np.inf))
    return found


def _checked(splits: Any, n_antennas: int) -> Any:
    """A copy, of whole numbers as a `Solution`'s x is, unless some entry lies between 0 and 1."""
    is_plain = isinstance(splits, np.ndarray) and splits.dtype.kind in "biuf"
    array = splits if is_plain else checks.real_array("splits", splits)
    if array.ndim != 2 or array.shape[1] != n_antennas:
        hint = " It looks transposed." if array.ndim == 2 and len(array) == n_antennas else ""
        raise ValueError(
            f"splits must have a row for each split, shape (N, {n_antennas}), got {array.shape}."
            + hint
        )
    if not 0 <= array.min(initial=0) <= array.max(initial=0) <= 1:
        raise ValueError("splits must hold only numbers between 0 (transmits) and 1 (receives).")
    whole = array.astype(np.int64)
    return whole if np.array_equal(whole, array) else array.astype(float)


def is_compiled(cell: Cell, beams: Beams | None, engine: Engine) -> bool:
    """Whether a kernel scores this cell's splits."""
    if cell.known is not None or callable(beams):
        return False
    return (
        engine.compiles("beams") and load_beams() if beams else engine.compiles("model") and load()
    )


def measuring(cell: Cell, beams: Beams | None, in_kernels: bool) -> batch.Measure:
    """`fdlib.costs.batch.measuring`, or its compiled form."""
    return compiled(cell, beams) if in_kernels else batch.measuring(cell, beams)


def load() -> bool:
    """Have the kernel ready. False means that it cannot run here."""
    return accelerator.load("evaluate_many", lambda tiny: compiled(tiny, None)(np.eye(2)), True)


def load_beams() -> bool:
    """The same for the kernel that makes each split's beams."""
    return accelerator.load("beams", lambda tiny: compiled(tiny, "rzf")(np.eye(2)), True)


def compiled(cell: Cell, beams: Beams | None) -> Callable[..., Batch]:
    """A function of (N, M) splits. With `beams`, a second such array may silence more antennas."""
    link, power = kernels.link.make_link(cell), budget_of(cell) / max(cell.n_dl, 1)
    downlink: Any = beams and kernels.beams.make_downlink(cell, power)

    def measure(splits: Any, is_silent: Any = None) -> Batch:
        is_silent = splits if is_silent is None else is_silent
        reports = np.empty((len(splits), cell.n_ul + cell.n_dl + 1))
        if beams:
            arrays = _floats(splits), _floats(is_silent), reports
            kernels.beams.measure_all(link, downlink, beams == "rzf", power, *arrays)
        else:
            kernels.many.measure_all(link, _floats(splits), reports)
        return Batch(
            mse_ul=reports[:, : cell.n_ul],
            mse_dl=reports[:, cell.n_ul : -1],
            rx_input_dbm=in_dbm(reports[:, -1], cell),
            max_se=cell.max_se,
            x=splits.view(),  # which the batch can make read-only
            cell=cell,
            precoders=functools.partial(NAMED[str(beams)], cell, is_silent) if beams else None,
        )

    return measure


def _floats(array: Any) -> Any:
    return np.array(array, dtype=float, order="C")


def in_dbm(strongest: Any, cell: Cell) -> Any:
    """A kernel's strongest input, which is relative to the noise, and 0 if nothing receives."""
    return 10 * np.log10(np.where(strongest > 0, strongest * cell.noise_bs, np.nan)) + 30
