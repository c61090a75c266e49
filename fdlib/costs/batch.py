"""The measures of many splits of one cell."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdlib import metrics
from fdlib.cell import Cell
from fdlib.metrics import Metrics


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Metrics):
    """N splits `x`, shape (N, M), of one `cell`, with a leading axis on each of the `Metrics`.

    So `sum_se` has shape (N,), and `user_se` (N, I + J). A loop over it gives one split at a time.
    """

    x: Any
    cell: Cell

    def __post_init__(self) -> None:
        for array in self.x, self.mse_ul, self.mse_dl, self.rx_input_dbm:
            np.asarray(array).flags.writeable = False  # a cost must not change what it scores

    @classmethod
    def of(cls, cell: Cell, splits: Any, scores: Sequence[Any]) -> "Batch":
        """Stack the `Metrics` of each split."""
        n = len(splits)
        return cls(
            mse_ul=np.reshape([one.mse_ul for one in scores], (n, cell.n_ul)),
            mse_dl=np.reshape([one.mse_dl for one in scores], (n, cell.n_dl)),
            rx_input_dbm=np.array([one.rx_input_dbm for one in scores]),  # type: ignore[arg-type]
            max_se=scores[0].max_se if n else None,
            x=np.array(splits),
            cell=cell,
        )

    @property
    def n_rx(self) -> Any:
        """(N,) the number of antennas that receive."""
        return self.x.sum(axis=-1)

    def __len__(self) -> int:
        return len(self.x)

    def __iter__(self) -> Iterator["Row"]:
        column = functools.cache(functools.partial(getattr, self))
        return (Row(column, n) for n in range(len(self)))

    def _summary(self) -> dict[str, str]:
        rows = {"splits": f"{len(self)} of {self.cell.n_antennas} antennas"}
        if len(self):
            rows["sum SE"] = f"{np.min(self.sum_se):.2f} to {np.max(self.sum_se):.2f} b/s/Hz"
            rows["sum MSE"] = f"{np.min(self.sum_mse):.4f} to {np.max(self.sum_mse):.4f}"
        return rows


class Row:
    """One split of a batch. A measure is computed for the whole batch, when it is first read."""

    __slots__ = ("_column", "_n")

    def __init__(self, column: Callable[[str], Any], n: int) -> None:
        self._column, self._n = column, n

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        values = self._column(name)
        if not isinstance(values, np.ndarray):
            return values
        return values[self._n].copy() if values.ndim > 1 else values[self._n]  # a cost may sort it


Measure = Callable[[Any], Batch]
"""A function that scores (N, M) splits of one cell."""


def measuring(cell: Cell) -> Measure:
    """Score splits of this cell one by one. `fdkit` has a compiled form of this."""

    def measure(splits: Any) -> Batch:
        return Batch.of(cell, splits, [metrics.measure(cell, x.astype(float)) for x in splits])

    return measure
