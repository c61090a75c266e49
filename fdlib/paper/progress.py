"""Run a descent, and keep count of its steps. None of it is the paper."""

import importlib.util
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from fdlib.checks import Real

NEGLIGIBLE = 1e-30
"""Entries of x decay geometrically. Below this they become 0, since denormal numbers are slow."""
SLACK = 1e-9
"""How far rounding errors may carry x outside the box."""


class Step(NamedTuple):
    """What `step(x)` finds: the paper's x̂ as `target` (M,), `sum_mse`, and its `gradient` (M,)."""

    target: Real
    sum_mse: float
    gradient: Real


class Stepping(Protocol):
    """`stepper.Stepper`, or a compiled stand-in for it."""

    def __call__(self, x: Real) -> Step: ...

    def sum_mse(self, x: Real) -> float: ...


Descent = Callable[[Callable[[Real], Step], Real, float, float, int], Real]
"""descend(step, x, epsilon, rho, cap), which returns its last x."""


class End(NamedTuple):
    """Where the descent from one start ended."""

    x: Real  # (M,)
    sum_mse: float
    iterations: int
    is_capped: bool
    path: Real  # with `trace`, a row for each call of `step` and for the end: x, then its sum MSE


def follow(
    descend: Descent,
    step: Stepping,
    start: Real,
    epsilon: float,
    rho: float,
    cap: int,
    trace: bool,
    clean: Callable[[Any, int], Real] | None = None,
) -> End:
    """Run `descend` from one start. `clean` may be a quicker form of `in_the_box`."""
    if not callable(descend):
        raise ValueError(f"descend must be a function like fdlib.paper.descend, got {descend!r}.")
    clean, size = clean or in_the_box, len(start)
    calls, move, path = 0, np.zeros(size), []

    def counted(x: Real) -> Step:
        nonlocal calls, move
        point = clean(x, size)
        found = step(point)
        calls += 1
        if calls >= cap:
            move = rho * (found.target - point)
        if trace:
            path.append(np.append(point, found.sum_mse))
        return found

    returned = descend(counted, np.array(start), epsilon, rho, cap)
    if returned is None:
        raise ValueError("Your descent returned None. It must return its last x.")
    x = in_the_box(returned, size)
    sum_mse = step.sum_mse(x)
    # By the paper's own rule at the last step, since a descent may return any point that it likes.
    is_capped = bool(np.linalg.norm(move) > epsilon)
    return End(x, sum_mse, calls, is_capped, np.array([*path, np.append(x, sum_mse)]))


def in_the_box(x: Any, size: int) -> Real:
    """A clean copy of a descent's point, shape (size,)."""
    try:
        point = np.array(x, dtype=float)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != (size,):
        raise ValueError(f"A descent's x must be {size} numbers, one for each antenna, got {x!r}.")
    if not -SLACK <= point.min() <= point.max() <= 1 + SLACK:
        raise ValueError(
            f"A descent's x must lie between 0 and 1, but it runs from {point.min():.3g} to "
            f"{point.max():.3g}. Keep it there with np.clip(x, 0, 1)."
        )
    point[point < NEGLIGIBLE] = 0
    return np.minimum(point, 1)


def work_done(ends: list[End], trace: bool) -> dict[str, Any]:
    """The fields of a `Solution` that describe all the descents."""
    return {
        "iterations": sum(end.iterations for end in ends),
        "capped_starts": sum(end.is_capped for end in ends),
        "trace": _trace_table([end.path for end in ends]) if trace else None,
    }


def _trace_table(paths: list[Real]) -> Any:
    """A pandas table of the starts' paths, or a dict of its columns where pandas is missing."""
    rows = np.vstack(paths)
    moves = [np.diff(path[:, :-1], axis=0, prepend=np.nan) for path in paths]
    columns = {
        "start": np.repeat(np.arange(len(paths)), list(map(len, paths))),
        "iteration": np.concatenate([np.arange(len(path)) for path in paths]),
        "sum_mse": rows[:, -1],
        "step": np.linalg.norm(np.vstack(moves), axis=1),
    }
    columns |= {f"x{m}": entry for m, entry in enumerate(rows[:, :-1].T)}
    if not importlib.util.find_spec("pandas"):
        return columns
    return importlib.import_module("pandas").DataFrame(columns)
