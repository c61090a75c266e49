"""One step of the paper's Algorithm 1. The comments give its line numbers."""

from collections.abc import Callable
from dataclasses import dataclass

from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import mmse
from fdlib.paper.progress import Step


@dataclass
class Stepper:
    """The `step` of one start: at any x in [0, 1]^M, it finds the filters and solves the QP."""

    cell: Cell
    alpha: float
    receivers: Callable[..., mmse.Receivers]
    relaxed_qp: Callable[..., tuple[Real, Real]]
    box_qp: Callable[..., Real]
    target: Real | None = None  # the last x̂, at which the next QP begins its search

    def __call__(self, x: Real) -> Step:
        filters = self.receivers(self.cell, x)  # 7
        Q, c = self.relaxed_qp(self.cell, filters, x, self.alpha)
        self.target = self.box_qp(Q, c, x if self.target is None else self.target)  # 8
        return Step(target=self.target, sum_mse=filters.sum_mse, gradient=Q @ x - c)

    def sum_mse(self, x: Real) -> float:
        """The sum MSE where a descent has ended."""
        return self.receivers(self.cell, x).sum_mse  # 11
