"""RLX-PROX's step in compiled code: alone, in two halves for a cost, or as a whole descent."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator
from fdkit.solvers import many
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.paper import progress

_QP_FAILED = (
    "RLX-PROX met a QP that is not positive definite to working precision: raise alpha, or check "
    "the cell's units."
)


class CompiledStep:
    """The `paper.stepper.Stepper` of one start, and its `costs.weighted.PlainHalves`.

    `space` is from `kernels.rlx_prox.make_relaxation`, and x must come from `in_the_box`.
    """

    def __init__(self, cell: Cell, alpha: float, space: Any) -> None:
        self.cell, self.alpha, self._space = cell, float(alpha), space
        self._shape, self._swing = (2, cell.n_antennas), 0.0

    def __call__(self, x: Real) -> progress.Step:
        found = np.empty(self._shape)
        if x.shape != self._shape[1:]:  # the kernel checks no bounds
            raise ValueError(f"x must have one entry for each of {self._shape[1]} antennas.")
        kernel = _step_kernel()
        status, sum_mse, self._swing = kernel(self._space, x, self.alpha, self._swing, found)
        if status or not math.isfinite(sum_mse):
            raise ValueError(_QP_FAILED)
        return progress.Step(found[0], sum_mse, found[1])

    def sum_mse(self, x: Real) -> float:
        """Where a descent has ended. It keeps the `gradient` there."""
        _, sum_mse, self.gradient = self(x)
        return sum_mse

    def descend(
        self, start: Real, epsilon: float, rho: float, cap: int, trace: bool
    ) -> progress.End:
        """The paper's whole descent in one kernel. It keeps the `gradient` at its end."""
        kernel, cap = kernels.rlx_prox, max(int(cap), 0)
        x = in_the_box(start, self.cell.n_antennas)
        path = np.empty((cap + 1 if trace else 0, len(x) + 1))
        numbers = self.alpha, float(rho), float(epsilon), cap
        status, n, sum_mse = _descent_kernel()(self._space, x, *numbers, path)
        if status == kernel.QP_FAILED or not math.isfinite(sum_mse):
            raise ValueError(_QP_FAILED)
        self.gradient = self._space.slopes.slope[: len(x)].copy()
        return progress.End(x, sum_mse, n, status == kernel.CAPPED, path[: n + 1].copy())

    def listen(self, x: Real) -> tuple[Real, float]:
        """Find the filters at x. Returns the I + J MSEs, and the strongest input in dBm."""
        report, self._found = np.empty(self.cell.n_ul + self.cell.n_dl + 1), np.empty(self._shape)
        point = np.array(x, dtype=float).reshape(self._shape[1])  # the kernel checks no bounds
        self._leaks = _half_kernels()[0](self._space, point, self._found, report)
        return report[:-1], many.in_dbm(report[-1], self.cell)

    def aim(self, x: Real, weights: Real, slope: Real) -> tuple[Real, Real]:
        """With those filters, find x̂ and the gradient of Σ w_k·E_k + gᵀx."""
        status, self._swing = _half_kernels()[1](
            self._space, self._leaks, weights, slope, self.alpha, self._swing, self._found
        )
        if status or not np.isfinite(self._found).all():
            raise ValueError(_QP_FAILED)
        return self._found[0], self._found[1]


def in_the_box(x: Any, size: int) -> Real:
    """`progress.in_the_box`, whose NumPy calls would take as long as the step."""
    if type(x) is np.ndarray and x.dtype == float and x.shape == (size,):
        point = x.copy()
        if kernels.rlx_prox.into_the_box(point):
            return point
    return progress.in_the_box(x, size)


def load() -> bool:
    """Have the kernels of the paper's own descent ready. False means that they cannot run here."""

    def warm_up(tiny: Cell) -> None:
        CompiledStep(tiny, 1.0, _tiny_space()).descend(np.full(2, 0.5), 1.0, 1.0, 1, trace=False)
        kernels.splits.least_of(kernels.splits.make_splits(tiny, False), np.eye(2))

    return accelerator.load("rlx-prox", warm_up, has_plain_version=True)


def load_step() -> bool:
    """The same for the `step` of any other descent."""
    return accelerator.load("rlx-prox's step", lambda _: _step_kernel(), has_plain_version=True)


def load_halves() -> bool:
    """The same for `listen` and `aim`."""
    return accelerator.load("rlx-prox for a cost", lambda _: _half_kernels(), True)


def _tiny_space() -> Any:
    return kernels.rlx_prox.make_relaxation(accelerator.TINY)


@functools.cache
def _descent_kernel() -> Callable[..., tuple[int, int, float]]:
    example = _tiny_space(), np.empty(2), 1.0, 1.0, 1.0, 1, np.empty((0, 3))
    return kernels.jit.for_these_types(kernels.rlx_prox.iterate, *example)


@functools.cache
def _step_kernel() -> Callable[..., tuple[int, float, float]]:
    example = _tiny_space(), np.empty(2), 1.0, 0.0, np.empty((2, 2))
    return kernels.jit.for_these_types(kernels.rlx_prox.step, *example)


@functools.cache
def _half_kernels() -> tuple[Callable[..., Any], Callable[..., Any]]:
    space, x, found = _tiny_space(), np.empty(2), np.empty((2, 2))
    fixed = kernels.jit.for_these_types
    listen = fixed(kernels.weighted.listen, space, x, found, x)
    return listen, fixed(kernels.weighted.step, space, True, x, x, 1.0, 0.0, found)
