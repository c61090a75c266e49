"""RLX-PROX at speed: `fdlib.paper.rlx_prox` itself, with kernels for the parts that take time."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.compiled import accelerator, engine
from fdkit.solvers.any_cost import weighted
from fdkit.support import loaded
from fdlib import paper
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs.cost import Objective
from fdlib.paper import algorithm, discrete, progress
from fdlib.solution import Solution


def rlx_prox(cell: Cell, *, objective: Objective = "mse", **choices: Any) -> Solution:
    """`fdlib.paper.rlx_prox`, in which all that you have not edited or replaced runs compiled.

    With another `objective` than "mse", it is `fdlib.costs.rlx_prox`.
    """
    if objective != "mse":
        return weighted.rlx_prox(cell, objective, choices)
    parts, run = engine.compiled_steps(), algorithm.rlx_prox
    takes_kernels = "kernels" in (getattr(run, "__kwdefaults__", None) or {})  # a patch may not
    if "step" in parts and takes_kernels and load():
        compiled = _Compiled(parts)
        choices["kernels"] = algorithm.Kernels(
            stepper=compiled.stepper, follow=compiled.follow, rounding_rule=compiled.rounding_rule
        )
    return run(cell, **choices)


def _take_the_papers_help() -> None:
    """Give `rlx_prox` the paper's options, from its file if a patch in memory hides them."""
    papers = algorithm.rlx_prox
    if getattr(papers, "__module__", None) != algorithm.__name__:
        papers = loaded.run_afresh(algorithm, loaded.source_of(algorithm))["rlx_prox"]
    signature = inspect.signature(papers)
    offered = [one for one in signature.parameters.values() if one.name != "kernels"]
    offered.append(inspect.signature(rlx_prox).parameters["objective"])
    offered.sort(key=lambda one: one.kind)  # an edit may have ended them with **options
    vars(rlx_prox)["__signature__"] = signature.replace(parameters=offered)
    rlx_prox.__doc__ = f"{rlx_prox.__doc__}\n\n{inspect.getdoc(papers)}"


_take_the_papers_help()


def load() -> bool:
    """Have the kernels of the paper's own descent ready. False means that they cannot run here."""
    return accelerator.load("rlx-prox", _warm_up, has_plain_version=True)


def load_step() -> bool:
    """The same for the `step` of any other descent."""
    return accelerator.load("rlx-prox's step", _warm_up_step, has_plain_version=True)


def _warm_up(tiny: Cell) -> None:
    space, x = kernels.rlx_prox.make_relaxation(tiny), np.full(2, 0.5)
    kernels.rlx_prox.into_the_box(x)
    kernels.rlx_prox.iterate(space, x, 1.0, 1.0, 1.0, 1, np.empty((0, 3)))
    kernels.splits.least_of(kernels.splits.make_splits(tiny, False), np.eye(2))


def _warm_up_step(tiny: Cell) -> None:
    _Stepper(tiny, 1.0, kernels.rlx_prox.make_relaxation(tiny))(_in_the_box([0.5, 0.5], 2))


class _Compiled:
    """The `Kernels` of one solve. Each stands in only for our own function, as we wrote it."""

    def __init__(self, parts: set[str]) -> None:
        self._parts = parts
        self._cell: Cell | None = None
        self._rankings: dict[bytes, tuple[Real, Real]] = {}  # for `cuts`, at each descent's end

    def stepper(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> Any:
        if functions != engine.step_functions():
            return algorithm.Stepper(cell, alpha, *functions)  # type: ignore[arg-type]
        if cell is not self._cell:
            paper.options.check_paper_model(cell)
            self._cell, self._rankings = cell, {}
            self._space = kernels.rlx_prox.make_relaxation(cell)
        return _Stepper(cell, float(alpha), self._space)

    def follow(
        self,
        descend: progress.Descent,
        step: progress.Stepping,
        start: Real,
        epsilon: float,
        rho: float,
        cap: int,
        trace: bool,
    ) -> progress.End:
        is_the_papers = descend is algorithm.descend and "descent" in self._parts and 0 < rho <= 1
        if isinstance(step, _Stepper) and not (is_the_papers or load_step()):
            step = step.plain()
        if not isinstance(step, _Stepper):
            return progress.follow(descend, step, start, epsilon, rho, cap, trace)
        if is_the_papers:
            end, gradient = step.descend(start, epsilon, rho, cap, trace)
            ranked = end.x
        else:
            end = progress.follow(descend, step, start, epsilon, rho, cap, trace, _in_the_box)
            gradient, ranked = step.last_gradient, discrete.snapped(end.x)
        if step.cell is self._cell:
            self._rankings.setdefault(end.x.tobytes(), (ranked, gradient))
        return end

    def rounding_rule(self, rounding: Any) -> Callable[[Cell, Real], Any]:
        rule = discrete.rounding_rule(rounding)
        is_ours = rule is discrete.round_threshold and "rounding" in self._parts
        return self._round_threshold if is_ours else rule

    def _round_threshold(self, cell: Cell, relaxed: Real) -> Real:
        ranking = self._rankings.get(np.asarray(relaxed).tobytes())
        if ranking is None or cell is not self._cell:
            return discrete.round_threshold(cell, relaxed)
        cuts = discrete.cuts(*ranking)
        return cuts[kernels.splits.least_of(kernels.splits.make_splits(cell, False), cuts)]


class _Stepper:
    """`algorithm.Stepper`, compiled. Its x must come from `_in_the_box`."""

    def __init__(self, cell: Cell, alpha: float, space: Any) -> None:
        self.cell, self.alpha, self._space = cell, alpha, space
        self._shape, self._swing = (2, cell.n_antennas), 0.0

    def __call__(self, x: Real) -> progress.Step:
        found = np.empty(self._shape)
        if x.shape != self._shape[1:]:  # the kernel checks no bounds
            raise ValueError(f"x must have one entry for each of {self._shape[1]} antennas.")
        status, sum_mse, self._swing = _step_kernel()(
            self._space, x, self.alpha, self._swing, found
        )
        if status or not math.isfinite(sum_mse):
            raise ValueError(weighted.QP_FAILED)
        return progress.Step(found[0], sum_mse, found[1])

    def sum_mse(self, x: Real) -> float:
        _, sum_mse, self.last_gradient = self(x)
        return sum_mse

    def plain(self) -> algorithm.Stepper:
        """The same in NumPy."""
        return algorithm.Stepper(self.cell, self.alpha, *engine.step_functions())

    def descend(
        self, start: Real, epsilon: float, rho: float, cap: int, trace: bool
    ) -> tuple[progress.End, Real]:
        """The paper's whole descent in one kernel, and the gradient at its end."""
        kernel, cap = kernels.rlx_prox, max(int(cap), 0)
        x = _in_the_box(start, self.cell.n_antennas)
        path = np.empty((cap + 1 if trace else 0, len(x) + 1))
        numbers = self.alpha, float(rho), float(epsilon), cap
        status, n, sum_mse = _descent_kernel()(self._space, x, *numbers, path)
        if status == kernel.QP_FAILED or not math.isfinite(sum_mse):
            raise ValueError(weighted.QP_FAILED)
        end = progress.End(x, sum_mse, n, status == kernel.CAPPED, path[: n + 1].copy())
        return end, self._space.slopes.slope[: len(x)].copy()


@functools.cache
def _descent_kernel() -> Callable[..., tuple[int, int, float]]:
    space = kernels.rlx_prox.make_relaxation(accelerator.TINY)
    example = space, np.empty(2), 1.0, 1.0, 1.0, 1, np.empty((0, 3))
    return kernels.jit.for_these_types(kernels.rlx_prox.iterate, *example)


@functools.cache
def _step_kernel() -> Callable[..., tuple[int, float, float]]:
    space = kernels.rlx_prox.make_relaxation(accelerator.TINY)
    example = space, np.empty(2), 1.0, 0.0, np.empty((2, 2))
    return kernels.jit.for_these_types(kernels.rlx_prox.step, *example)


def _in_the_box(x: Any, size: int) -> Real:
    """`progress.in_the_box`, whose NumPy calls would take as long as the step."""
    if type(x) is np.ndarray and x.dtype == float and x.shape == (size,):
        point = x.copy()
        if kernels.rlx_prox.into_the_box(point):
            return point
    return progress.in_the_box(x, size)


def trace_table(paths: list[Real]) -> Any:
    """A DataFrame of the starts' paths, whose rows hold an iterate and then its sum MSE."""
    import pandas as pd

    tables = []
    for start, path in enumerate(paths):
        x = path[:, :-1]
        step = np.linalg.norm(np.diff(x, axis=0, prepend=np.nan), axis=1)
        columns = {"start": start, "iteration": range(len(x)), "sum_mse": path[:, -1], "step": step}
        tables.append(pd.DataFrame(columns | {f"x{m}": entry for m, entry in enumerate(x.T)}))
    return pd.concat(tables, ignore_index=True)
