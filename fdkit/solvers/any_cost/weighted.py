"""`fdlib.costs.weighted`, with kernels for the halves of its step and for its scores."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator, engine
from fdkit.solvers import many
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import weighted
from fdlib.costs.cost import Cost, Objective

QP_FAILED = (
    "RLX-PROX met a QP that is not positive definite to working precision: raise alpha, or check "
    "the cell's units."
)


def rlx_prox(cell: Cell, objective: Objective, options: dict[str, Any]) -> Any:
    """`fdlib.costs.rlx_prox`, in which all that you have not edited or replaced runs compiled."""
    is_compiled = "weighted" in engine.compiled_steps() and load()
    return (_Weighted if is_compiled else weighted.Weighted)(cell, objective).solve(**options)


def load() -> bool:
    """Have the kernels ready. False means that they cannot run here."""
    return accelerator.load("rlx-prox for a cost", lambda _: _kernels(), has_plain_version=True)


@functools.cache
def _kernels() -> tuple[Callable[..., Any], Callable[..., Any]]:
    space = kernels.rlx_prox.make_relaxation(accelerator.TINY)
    x, found, fixed = np.empty(2), np.empty((2, 2)), kernels.jit.for_these_types
    listen = fixed(kernels.weighted.listen, space, x, found, x)
    return listen, fixed(kernels.weighted.step, space, True, x, x, 1.0, 0.0, found)


class _Weighted(weighted.Weighted):
    def __init__(self, cell: Cell, objective: Objective) -> None:
        super().__init__(cell, objective)
        self.measure = many.measuring(self.cell)
        self._space = kernels.rlx_prox.make_relaxation(self.cell)

    def stepper(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> weighted.Stepper:
        if cell is self.cell and functions == engine.step_functions():
            return _Stepper(self.cost, cell, float(alpha), self._space)
        return super().stepper(cell, alpha, *functions)


class _Stepper(weighted.Stepper):
    def __init__(self, cost: Cost, cell: Cell, alpha: float, space: Any) -> None:
        super().__init__(cost, cell, alpha, *engine.step_functions())
        self._space, self._swing = space, 0.0

    def listen(self, x: Real) -> tuple[Real, float]:
        m, report = self.cell.n_antennas, np.empty(self.cell.n_ul + self.cell.n_dl + 1)
        self._found = np.empty((2, m))
        point = np.array(x, dtype=float).reshape(m)  # the kernel checks no bounds
        self._leaks = _kernels()[0](self._space, point, self._found, report)
        return report[:-1], many.in_dbm(report[-1], self.cell)

    def aim(self, x: Real, weights: Real, slope: Real) -> tuple[Real, Real]:
        status, self._swing = _kernels()[1](
            self._space, self._leaks, weights, slope, self.alpha, self._swing, self._found
        )
        if status or not np.isfinite(self._found).all():
            raise ValueError(QP_FAILED)
        return self._found[0], self._found[1]
