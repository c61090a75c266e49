"""What a method minimises: one of our words, or a function of the user's."""

import functools
import numbers
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from fdlib import checks
from fdlib.checks import Real
from fdlib.costs.batch import Batch
from fdlib.solution import Solution
from fdlib.summaries import listed, name_of

Objective = str | Callable[[Any], Any]
"""A word of `WORDS`, or a function of a split's measures. Lower is better, and inf is forbidden."""


class NoAllowedSplitError(ValueError):
    """No split that a method tried is allowed. `solution` is the one that came nearest."""

    def __init__(self, message: str, solution: Solution) -> None:
        super().__init__(message)
        self.solution = solution

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.solution)


class vectorized:
    """Mark a function that takes a `Batch` of N splits and returns N numbers, which is quicker.

    The marked function still scores a single `Solution`, as a batch of one. On the method of a
    model, it says that x may have the shape (N, size).

    >>> least_rate = fdlib.vectorized(lambda s: -s.user_se.min(axis=-1))
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise ValueError(f"vectorized marks a function, got {function!r}.")
        functools.update_wrapper(self, function, updated=())
        self.function = function

    def __call__(self, scored: Any, *others: Any, **options: Any) -> Any:
        if isinstance(scored, Batch) or (not hasattr(scored, "x") and np.ndim(scored) == 2):
            return self.function(scored, *others, **options)
        return self.function(_as_a_batch(scored), *others, **options)[0]

    def __get__(self, model: Any, owner: Any = None) -> "vectorized":
        return self if model is None else vectorized(types.MethodType(self.function, model))


def _as_a_batch(scored: Any) -> Any:
    """A `Batch` of one split of a cell, or the (1, size) array of one choice for a model."""
    if hasattr(scored, "cell"):
        return Batch.of(scored.cell, [scored.x], [scored])
    return np.array([getattr(scored, "x", scored)])


WORDS = {
    "mse": vectorized(lambda s: s.sum_mse),
    "rate": vectorized(lambda s: -s.sum_se),
    "fair": vectorized(lambda s: -np.log(s.user_se + 1e-6).sum(axis=-1)),
}


class Quantity:
    """A function of a split's measures, called in a way that checks what it returns.

    It takes a `Batch`, or for a model of the user's an (N, size) array of choices.
    """

    KIND = "measure"
    # Where lower is better, a test that is True if all is well would mislead.
    TAKES_TESTS = True

    def __init__(self, function: Callable[[Any], Any], name: str) -> None:
        self.function, self.name = function, name

    def __call__(self, batch: Any) -> Real:
        """(N,) its value for each split."""
        if not isinstance(self.function, vectorized):
            return np.array([self._of_one(split) for split in batch], dtype=float)
        values = np.asarray(self.function(batch))
        if values.shape != (len(batch),) or not self._is_number(values[0]):
            raise ValueError(
                f"The {self.KIND} {self.name} is marked as vectorized, so it must return one "
                f"number for each split, shape ({len(batch)},). It returned shape {values.shape} "
                f"of {values.dtype}, for the splits from {_shown(batch, 0)} on."
            )
        return values.astype(float)

    def of(self, solution: Solution) -> float:
        """Its value for one solution."""
        return float(self(_as_a_batch(solution))[0])

    def _of_one(self, split: Any) -> Any:
        try:
            value = self.function(split)
        except Exception as error:
            error.add_note(f"The {self.KIND} {self.name} raised this for {_shown(split)}.")
            raise
        if not (isinstance(value, float) or self._is_number(value)):
            raise self._refusal(value, _shown(split))
        return value

    def _is_number(self, value: Any) -> bool:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        return (
            self.TAKES_TESTS
            if isinstance(value, bool | np.bool_)
            else isinstance(value, numbers.Real)
        )

    def _refusal(self, value: Any, split: str) -> ValueError:
        return ValueError(
            f"The {self.KIND} {self.name} must return one number, but it returned {value!r} for "
            f"{split}."
        )


class Cost(Quantity):
    """The quantity that an `objective` names. It is a finite number, or inf if not allowed."""

    KIND, TAKES_TESTS = "cost", False

    def __init__(self, objective: Objective) -> None:
        if callable(objective):
            super().__init__(objective, name_of(objective))
        else:
            super().__init__(WORDS[checks.choice("objective", objective, WORDS)], repr(objective))

    def __call__(self, batch: Any) -> Real:
        costs = super().__call__(batch)
        if not costs.min() > -np.inf:  # NaN fails this too
            n = np.argmin(costs > -np.inf)
            raise self._refusal(costs[n].item(), _shown(batch, n))
        return costs


class Violation(Quantity):
    """How far a split is from keeping the constraints. It is 0 if it keeps them."""

    KIND, TAKES_TESTS = "violation", False

    def __init__(self, function: Callable[[Any], Any]) -> None:
        if not callable(function):
            raise ValueError(f"violation must be a function like a cost, got {function!r}.")
        super().__init__(function, name_of(function))

    def __call__(self, batch: Any) -> Real:
        values = super().__call__(batch)
        if not values.min() >= 0:  # NaN fails this too
            n = np.argmin(values >= 0)
            raise ValueError(
                f"The violation {self.name} must be 0 or more, but it is {values[n]} for "
                f"{_shown(batch, n)}. Return 0 for an allowed split, as max(0, ...) does."
            )
        return values

    def _refusal(self, value: Any, split: str) -> ValueError:
        advice = "Return how far the split is from allowed, as max(0, ...) does."
        return ValueError(f"{super()._refusal(value, split)} {advice}")


class Question:
    """What a method lowers: first the violation, if there is one, and then the cost."""

    def __init__(self, objective: Objective, violation: Callable[[Any], Any] | None = None) -> None:
        self.cost = Cost(objective)
        self.violation = None if violation is None else Violation(violation)

    def ranks(self, batch: Any) -> Any:
        """(N,) values of which the least is the best. Without a violation they are the costs.

        With one they are violation + j·cost, since NumPy orders complex numbers by their real
        parts first.
        """
        if self.violation is None:
            return self.cost(batch)
        ranks = np.minimum(self.violation(batch), np.finfo(float).max).astype(complex)
        ranks.imag = self.cost(batch)
        return ranks

    def rank_of(self, solution: Solution) -> Any:
        """That of one solution."""
        return self.ranks(_as_a_batch(solution))[0]

    def allowed(self, solution: Solution) -> Solution:
        """The solution, unless it has a violation or an infinite cost."""
        if self.violation and (least := self.violation.of(solution)) > 0:
            rule = f"has a violation {self.violation.name} of 0, and the least is {least:.4g}"
        elif self.cost.of(solution) == np.inf:
            rule = f"the cost {self.cost.name} allows"
        else:
            return solution
        tried = "it tried them all" if solution.optimal else "one that it did not try may be"
        raise NoAllowedSplitError(
            f"{solution.method!r} found no split that {rule}; {tried}.", solution
        )


def _shown(scored: Any, n: Any = ...) -> str:
    x = getattr(scored, "x", scored)[n]
    entries = listed(x, "g", limit=64)
    if (x % 1 == 0).all():
        return f"the split [{entries}]"
    return f"the relaxed split [{entries}], since RLX-PROX also scores x between 0 and 1"
