"""Stacked cells with their proven optima, to train and to score a learned method."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdkit.drops.sources import Source, count_drops, make_points
from fdkit.drops.steps import Step
from fdkit.solvers import exhaustive, solve
from fdkit.sweeps.runner import run_drops
from fdlib import checks, metrics
from fdlib.cell import CHANNELS, PAPERS_FIELDS, Cell, check_cell, impairments
from fdlib.summaries import Summarised

FORMAT_VERSION = 2
MAX_BYTES = 2**31
_IMPAIRMENTS = ("digital_residue", "csi_error", "max_se", "is_estimate", "bandwidth_hz")
_TRUE = {f"true_{name}": name for name in (*CHANNELS, "csi_error")}
_SAME = 1e-7  # per cent


class Dataset(Summarised):
    """N cells and their best splits. Each array has the cells along its first axis.

    Attributes:
        h_ul, h_dl, h_si, h_ue, precoder, ul_power, noise_bs, noise_ue, kappa, beta: as in `Cell`,
            so `h_ul` is (N, M, I). Impaired cells add their own fields, such as `max_se`. Where
            channels are estimated, these are the estimates, which are all that a method may see.
        true_h_ul, true_h_dl, true_h_si, true_h_ue: with estimates, the channels that `score` uses.
        x: (N, M) the splits of least sum MSE on the channels that a method sees.
        sum_mse: (N,) their sum MSE on the true channels.
    """

    def __init__(self, arrays: dict[str, Any]) -> None:
        """From what `arrays` gave, as in `Dataset(dict(np.load(path)))`."""
        self.x, self.sum_mse = arrays["x"], arrays["sum_mse"]
        vars(self).update(arrays)
        version = np.max(vars(self).pop("format_version", 1), initial=1)  # the first had none
        if version > FORMAT_VERSION:
            raise ValueError(f"This data set has format {version:g}, so it needs a newer fdlib.")

    def __len__(self) -> int:
        return len(self.x)

    def arrays(self) -> dict[str, Any]:
        """By name, as for `np.savez(path, **data.arrays())` or `scipy.io.savemat`.

        `format_version` is among them. It has an entry for each cell, to be sliced like the rest.
        """
        version = 2 if "is_estimate" in vars(self) else 1  # readers of 1 would score on estimates
        return vars(self) | {"format_version": np.full(len(self), version)}

    def cell(self, k: int) -> Cell:
        """The cell of row k. As in a drawn cell, an estimate is its `known`."""
        cell = Cell(**{name: vars(self)[name][k] for name in PAPERS_FIELDS})
        stored = {name: vars(self)[name][k] for name in _IMPAIRMENTS if name in vars(self)}
        if "true_h_ul" not in vars(self):
            return cell.impaired(**stored) if stored else cell
        known = cell.impaired(**stored | {"is_estimate": False})
        return known.impaired(known=known, **{n: vars(self)[key][k] for key, n in _TRUE.items()})

    def score(self, predicted: ArrayLike) -> Any:
        """A DataFrame for (N, M) splits: sum_mse, sum_se, n_rx, excess_mse_percent, is_optimal.

        The scores are those on the true channels. The excess is over `x`, which a split can beat
        by luck if the channels are estimated. It then counts as optimal too.
        """
        import pandas as pd

        if vars(self).keys() & {"csi_error", "is_estimate"} and "true_h_ul" not in vars(self):
            raise ValueError(
                "This data set holds estimated channels, and not the true ones that a score needs. "
                "Make it again with `dataset`, from the Scenario or from cells that have `known`."
            )
        splits = self._splits(predicted)
        found = (metrics.measure(self.cell(k), x) for k, x in enumerate(splits))
        table = pd.DataFrame([(m.sum_mse, m.sum_se) for m in found], columns=["sum_mse", "sum_se"])
        excess = 100 * (table.sum_mse / self.sum_mse - 1)
        excess = excess.where(abs(excess) > _SAME, 0.0)
        n_rx = splits.sum(axis=1).astype(int)
        return table.assign(n_rx=n_rx, excess_mse_percent=excess, is_optimal=excess <= 0)

    def _splits(self, predicted: Any) -> Any:
        if hasattr(predicted, "detach"):  # a tensor of PyTorch's
            predicted = predicted.detach().cpu()
        splits = checks.real_array("predicted", np.asarray(predicted))
        if splits.shape != self.x.shape:
            cure = "Reshape it." if splits.size == self.x.size else "Stack one split for each cell."
            cure = "Transpose it." if splits.shape == self.x.shape[::-1] else cure
            raise ValueError(f"predicted needs shape {self.x.shape}, got {splits.shape}. {cure}")
        if not np.isin(splits, (0, 1)).all():
            cut = 0.5 if splits.min() >= 0 and splits.max() <= 1 else 0
            raise ValueError(
                "predicted must hold only 1 (receives) and 0 (transmits), since no radio can do "
                f"anything between. Round it, as in predicted > {cut}."
            )
        return splits

    def _summary(self) -> dict[str, str]:
        return {name: f"{array.shape} {array.dtype}" for name, array in vars(self).items()}


def dataset(
    scenario: Source,
    drops: int | None = None,
    seed: int = 0,
    *,
    n_jobs: int = -1,
    progress: bool = True,
) -> Dataset:
    """The cells that `sweep` would draw from this source, each with its optimum by sum MSE.

    All must have one size, and their arrays may take 2 GiB. Where channels are estimated, the
    optimum is found on the estimates and scored on the truth, as in a sweep.
    """
    drops, seed = count_drops(scenario, drops), checks.integer("seed", seed)
    (point,) = make_points(scenario, None, most=1)
    check_cell(first := point.draw(seed, 0))
    row = as_row(first, np.zeros(first.n_antennas), 0.0)
    if (size := sum(np.asarray(value).nbytes for value in row.values())) * drops > MAX_BYTES:
        raise ValueError(
            f"{drops:,} such cells would take {size * drops / 2**30:,.1f} GiB, and the limit is "
            f"{MAX_BYTES / 2**30:g}. Make {MAX_BYTES // size:,} at most, with a new seed each time."
        )
    exhaustive.load()
    run: Any = {"n_jobs": checks.jobs(n_jobs), "cache": None, "progress": progress}
    done = run_drops([point], [[Step("Labelling", _labelled)]], drops=drops, seed=seed, **run)
    return stacked(((drop, one.value) for _, drop, (one,) in done), row, drops)


def _labelled(cell: Cell, seed: int, drop: int) -> dict[str, Any]:
    check_cell(cell)
    best = solve(cell.impaired(rx_limit=None), "exhaustive", n_jobs=1, progress=False)
    return as_row(cell, best.x, best.sum_mse)


def as_row(cell: Cell, x: Any, sum_mse: float) -> dict[str, Any]:
    """One cell's part of a data set."""
    seen = cell.estimate()
    names = *PAPERS_FIELDS, *(name for name in impairments(seen) if name in _IMPAIRMENTS)
    row = {name: getattr(seen, name) for name in names}
    if cell.known is not None:
        row |= {key: getattr(cell, name) for key, name in _TRUE.items()}
    return row | {"x": np.int64(x), "sum_mse": sum_mse}


def stacked(rows: Iterable[tuple[int, Any]], like: dict[str, Any], count: int) -> Dataset:
    """Numbered rows, in any order, that all have the arrays and shapes of `like`."""
    arrays = {k: np.empty((count, *np.shape(v)), np.asarray(v).dtype) for k, v in like.items()}
    for k, row in rows:
        if row.keys() != like.keys() or any(np.shape(row[n]) != np.shape(like[n]) for n in row):
            raise ValueError(f"Cell {k} differs from the first in size or in its impairments.")
        for name, value in row.items():
            arrays[name][k] = value
    return Dataset(arrays)
