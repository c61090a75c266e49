"""The measures of many splits of one cell."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdlib import metrics
from fdlib.cell import Cell
from fdlib.checks import Complex, Real
from fdlib.costs.beams import Beams, with_beams
from fdlib.metrics import Metrics
from fdlib.solution import unknown_measure


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Metrics):
    """N splits `x`, shape (N, M), of one `cell`, with a leading axis on each of the `Metrics`.

    So `sum_se` has shape (N,), and `user_se` (N, I + J). A loop over it gives one split at a time.
    If each split has beams of its own, `precoders()` gives those, and `cell` has no precoder.
    """

    x: Any
    cell: Cell
    precoders: Callable[[], Complex] | None = None

    def __post_init__(self) -> None:
        for array in self.x, self.mse_ul, self.mse_dl, self.rx_input_dbm:
            np.asarray(array).flags.writeable = False  # a cost must not change what it scores
        if self.precoders:
            object.__setattr__(self, "cell", _WithoutBeams(self.cell))

    @classmethod
    def of(cls, cell: Cell, splits: Any, scores: Sequence[Any], precoders: Any = None) -> "Batch":
        """Stack the `Metrics` of each split."""
        n = len(splits)
        return cls(
            mse_ul=np.reshape([one.mse_ul for one in scores], (n, cell.n_ul)),
            mse_dl=np.reshape([one.mse_dl for one in scores], (n, cell.n_dl)),
            rx_input_dbm=np.array([one.rx_input_dbm for one in scores]),  # type: ignore[arg-type]
            max_se=scores[0].max_se if n else None,
            x=np.array(splits),
            cell=cell,
            precoders=precoders,
        )

    @property
    def n_rx(self) -> Any:
        """(N,) the number of antennas that receive."""
        return self.x.sum(axis=-1)

    @property
    def precoder(self) -> Complex:
        """(N, M, J) the beams as they are sent, with zeros on the receiving antennas."""
        if self.precoders:
            return self.precoders()
        return (1 - self.x)[..., None] * self.cell.precoder

    @property
    def dl_power(self) -> Real:
        """(N, J) the watts that each beam sends."""
        return np.sum(abs(self.precoder) ** 2, axis=-2)

    @property
    def ul_power(self) -> Real:
        """(N, I) the watts that each uplink user sends."""
        return np.tile(self.cell.ul_power, (len(self), 1))

    def __getattr__(self, name: str) -> Any:
        raise unknown_measure(name)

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


class _WithoutBeams:
    """The cell of a batch whose splits have beams of their own."""

    def __init__(self, cell: Cell) -> None:
        self.whole = cell

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "whole":
            raise AttributeError(name)
        if name in ("precoder", "impaired", "estimate"):
            raise ValueError(
                "With beams=, each split of a batch has its own precoder. Read s.precoder, of "
                "shape (N, M, J), or leave out fdlib.vectorized."
            )
        return getattr(self.whole, name)


class Row:
    """One split of a batch. A measure is computed for the whole batch, when it is first read."""

    __slots__ = ("_column", "_n")

    def __init__(self, column: Callable[[str], Any], n: int) -> None:
        self._column, self._n = column, n

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "cell" and self._column("precoders"):
            return self._column("cell").whole.impaired(precoder=self.precoder)
        values = self._column(name)
        if not isinstance(values, np.ndarray):
            return values
        return values[self._n].copy() if values.ndim > 1 else values[self._n]  # a cost may sort it


Measure = Callable[[Any], Batch]
"""A function that scores (N, M) splits of one cell."""


def measuring(cell: Cell, beams: Beams | None = None) -> Measure:
    """Score splits of this cell one by one. `fdkit` has a compiled form of this."""

    def measure(splits: Any) -> Batch:
        cells = [cell if beams is None else with_beams(cell, x, beams) for x in splits]
        scores = [
            metrics.measure(one, x.astype(float)) for one, x in zip(cells, splits, strict=True)
        ]
        precoders = functools.partial(np.array, [one.precoder for one in cells])
        return Batch.of(cell, splits, scores, None if beams is None else precoders)

    return measure
