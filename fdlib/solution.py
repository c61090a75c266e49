"""The result that every method returns."""

import difflib
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fdlib import checks, metrics
from fdlib.cell import Cell
from fdlib.checks import Complex, Ints, Real
from fdlib.metrics import Metrics
from fdlib.summaries import listed


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Metrics):
    """A split, with all the attributes of the `Metrics` that `evaluate(cell, x)` gives.

    Attributes:
        x: (M,) the split, with 1 where an antenna receives and 0 where it transmits.
        cell: the cell given, or a copy with the precoder and powers that the method designed.
        method: the method's name.
        iterations: the work done over all starts, in the method's own steps.
        capped_starts: how many of RLX-PROX's starts were still moving at `max_iterations`.
        relaxed: (M,) the numbers between 0 and 1 that RLX-PROX rounded to get x.
        trace: with `trace=True`, a table of the method's steps.
        bound: exhaustive search's proof that no split has a lower sum MSE or cost, or a higher
            sum SE.
        optimal: whether that search ran to its end, which proves that x is the optimum.
        examined: how many whole or partial splits that search had to look at.
    """

    x: Ints
    cell: Cell
    method: str
    iterations: int = 0
    capped_starts: int = 0
    relaxed: Real | None = None
    trace: Any = None
    bound: float | None = None
    optimal: bool = False
    examined: int = 0

    @classmethod
    def of(cls, cell: Cell, x: ArrayLike, method: str, **details: Any) -> Self:
        """Make a `Solution` by scoring the split `x` of zeros and ones."""
        split = checks.assignment("x", x, cell.n_antennas, binary=True)
        scores = vars(metrics.measure(cell, split))
        return cls(x=split.astype(np.int64), cell=cell, method=method, **scores, **details)

    def scored_on(self, truth: Cell) -> Self:
        """Score a solution that was made for estimated channels on the true ones."""
        if truth.known is None:
            return self
        cell = replace(truth, precoder=self.cell.precoder, ul_power=self.cell.ul_power)
        scores = vars(metrics.measure(cell, self.x.astype(float)))
        return replace(self, cell=cell, bound=None, optimal=False, **scores)

    @property
    def n_rx(self) -> int:
        """The number of antennas that receive."""
        return int(self.x.sum())

    @property
    def precoder(self) -> Complex:
        """(M, J) the beams as they are sent, with zeros on the receiving antennas."""
        return (1 - self.x)[:, None] * self.cell.precoder

    @property
    def dl_power(self) -> Real:
        """(J,) the watts that each beam sends."""
        return np.sum(abs(self.precoder) ** 2, axis=0)

    @property
    def ul_power(self) -> Real:
        """(I,) the watts that each uplink user sends."""
        return self.cell.ul_power

    def __getattr__(self, name: str) -> Any:
        raise unknown_measure(name)

    def _summary(self) -> dict[str, str]:
        capped = f" ({self.capped_starts} starts hit the cap)" if self.capped_starts else ""
        unproven = self.bound is not None and not self.optimal
        stopped = f" (out of time; no split is better than {self.bound:.4f})" if unproven else ""
        is_impaired = self.cell.cancels_digitally or self.cell.rx_limit is not None
        level = {"strongest input": f"{self.rx_input_dbm:.1f} dBm"}
        head = {
            "method": self.method + capped + stopped,
            "receiving (from 0)": listed(np.flatnonzero(self.x)),
            "transmitting": listed(np.flatnonzero(1 - self.x)),
        }
        return head | super()._summary() | (level if is_impaired and self.n_rx else {})


def unknown_measure(name: str) -> AttributeError:
    """The error for a slip in a cost, which suggests the nearest name."""
    names = """x cell n_rx sum_se se_ul se_dl user_se sum_mse mse_ul mse_dl jain n_served
        rx_input_dbm precoder dl_power ul_power""".split()  # noqa: SIM905
    nearest = difflib.get_close_matches(name.lower().replace("rate", "se"), names, 1, 0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return AttributeError(f"A split has no {name!r}.{hint} It has {', '.join(names)}.")


def is_by_rate(objective: str) -> bool:
    """Check an `objective` option."""
    return checks.choice("objective", objective, ("mse", "rate")) == "rate"
