"""What every solver returns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks
from fdlib.cell import Cell
from fdlib.checks import Ints, Real
from fdlib.display import listed
from fdlib.metrics import Metrics, evaluate


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Metrics):
    """A split and its metrics, which are always `evaluate(cell, x)`.

    Attributes:
        x: (M,) 1 receives, 0 transmits.
        cell: the cell given, or a copy with the precoder and powers that the method designed.
        method: the method's name.
        iterations: the work done over all starts, in the method's own steps.
        capped_starts: RLX-PROX starts that hit `max_iterations`.
        relaxed: (M,) the point that RLX-PROX rounded.
        trace: with `trace=True`, a table of the method's steps.
    """

    x: Ints
    cell: Cell
    method: str
    iterations: int = 0
    capped_starts: int = 0
    relaxed: Real | None = None
    trace: Any = None

    @classmethod
    def of(cls, cell: Cell, x: ArrayLike, method: str, **details: Any) -> Self:
        """Evaluate the binary split `x`."""
        split = checks.assignment("x", x, cell.n_antennas, binary=True)
        metrics = evaluate(cell, split)
        return cls(metrics.mse_ul, metrics.mse_dl, split.astype(np.int64), cell, method, **details)

    @property
    def n_rx(self) -> int:
        """How many antennas receive."""
        return int(self.x.sum())

    def _summary(self) -> dict[str, str]:
        capped = f" ({self.capped_starts} starts hit the cap)" if self.capped_starts else ""
        return {
            "method": self.method + capped,
            "receiving (from 0)": listed(np.flatnonzero(self.x)),
            "transmitting": listed(np.flatnonzero(1 - self.x)),
        } | super()._summary()


def is_by_rate(objective: str) -> bool:
    """Check an `objective` option."""
    return checks.choice("objective", objective, ("mse", "rate")) == "rate"
