"""RLX-PROX for any cost. It runs the paper's own `rlx_prox`, with three parts replaced:

- each step goes down the cost's `tangent`, which is a weighted sum MSE plus a slope in x, and is
  shortened once it has overshot;
- the rounding chooses its threshold by the cost;
- the starts are ranked by the cost of their splits.

With the sum MSE as the cost, the first two are the paper's again.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fdlib import checks, metrics
from fdlib.cell import Cell, check_cell
from fdlib.checks import Real
from fdlib.costs.batch import measuring
from fdlib.costs.cost import Cost, Objective, Question
from fdlib.costs.tangent import tangent
from fdlib.paper import algorithm, box, descent, discrete, mmse, progress, terms
from fdlib.paper.progress import Step
from fdlib.solution import Solution

_LEAST_MSE = 1e-15  # the paper's form of an MSE is a difference, which may round to 0


class Halves(Protocol):
    """The two halves of a step, between which the cost gives its slopes."""

    def listen(self, x: Real) -> tuple[Real, float]: ...

    def aim(self, x: Real, weights: Real, slope: Real) -> tuple[Real, Real]: ...


class PlainHalves:
    """Those halves, from the paper's three functions. `fdkit` has compiled ones."""

    def __init__(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> None:
        self.cell, self.alpha = cell, alpha
        chosen: Any = functions or (mmse.receivers, terms.relaxed_qp, box.box_qp)
        self.receivers, self.relaxed_qp, self.box_qp = chosen
        self.target: Real | None = None

    def listen(self, x: Real) -> tuple[Real, float]:
        """Find the filters at x. Returns the I + J MSEs, and the strongest input in dBm."""
        self.filters = self.receivers(self.cell, x)
        errors = np.concatenate([self.filters.mse_ul, self.filters.mse_dl])
        return errors, metrics.measure(self.cell, x).rx_input_dbm

    def aim(self, x: Real, weights: Real, slope: Real) -> tuple[Real, Real]:
        """With those filters, find x̂ and the gradient of Σ w_k·E_k + gᵀx."""
        Q, c = self.qp(x, weights, slope)
        self.target = self.box_qp(Q, c, x if self.target is None else self.target)
        return self.target, Q @ x - c

    def qp(self, x: Real, weights: Real, slope: Real) -> tuple[Real, Real]:
        """The paper's own Q, and the c that makes Q·x − c that gradient.

        A weighted Q would be so stiff that x hardly moves, since a rate gives the weight 1/E to a
        user whose E may be 1e-6.
        """
        Q, _ = self.relaxed_qp(self.cell, self.filters, x, self.alpha)
        return Q, Q @ x - self.weighted_gradient(x, weights) - slope

    def weighted_gradient(self, x: Real, weights: Real) -> Real:
        """(M,) the gradient of Σ w_k·E_k, from the paper's QP.

        Scaling user k's filter by √w_k gives the weight w_k to the terms that hold that filter
        twice. The user's wanted signal holds it once, and so still lacks w_k − √w_k.
        """
        cell, R, r, root = self.cell, self.filters.R, self.filters.r, np.sqrt(weights)
        scaled = self.filters._replace(R=R * root[: cell.n_ul], r=r * root[cell.n_ul :])
        Q, c = self.relaxed_qp(cell, scaled, x, self.alpha)
        wanted_ul = (R.conj() * cell.h_ul * np.sqrt(cell.ul_power)).real  # grows with x
        wanted_dl = ((r * cell.h_dl).conj() * cell.precoder).real  # grows with 1 − x
        return Q @ x - c - 2 * np.hstack([wanted_ul, -wanted_dl]) @ (weights - root)


class CostStep:
    """The `step` of one start, as in `paper.stepper`, but its `sum_mse` holds the cost."""

    def __init__(self, cost: Cost, cell: Cell, halves: Halves) -> None:
        self.cost, self.cell, self.halves = cost, cell, halves
        self.is_damped, self.reach, self.last_cost = False, 1.0, np.inf

    def __call__(self, x: Real) -> Step:
        cost, weights, slope, unit = self.scaled_tangent(x)
        target, gradient = self.halves.aim(x, weights, slope)
        if self.is_damped and (np.ptp(weights) or slope.any()):
            target = self.shortened(x, target, cost)
        return Step(target=target, sum_mse=cost, gradient=unit * gradient)

    def shortened(self, x: Real, target: Real, cost: float) -> Real:
        """Each rise of the cost halves all later steps, or else x could swing to and fro for ever.

        The QP has the curvature of the sum MSE, which may be less than that of another cost.
        """
        if cost > self.last_cost:
            self.reach /= 2
        self.last_cost = cost
        return x + self.reach * (target - x)

    def scaled_tangent(self, x: Real) -> tuple[float, Real, Real, float]:
        """The cost at x, then w and g divided by a unit, and that unit.

        The unit makes the tangent as large as the sum MSE, so that α and ε keep their meaning.
        """
        errors, rx_input_dbm = self.halves.listen(x)
        errors = np.maximum(errors, _LEAST_MSE)
        cost, weights, slope = tangent(self.cost, self.cell, x, errors, rx_input_dbm)
        unit = (weights @ errors + abs(slope).sum()) / errors.sum()
        return cost, weights / unit, slope / unit, unit

    def sum_mse(self, x: Real) -> float:
        """The cost where a descent has ended."""
        return self(x).sum_mse


class Weighted:
    """RLX-PROX for the channels that a method sees, and a cost.

    Args:
        ranks: a function of (N, M) splits, by whose values the rounding and the starts are chosen.
        halves: makes the `Halves` of a start, from the arguments that `PlainHalves` takes.
    """

    def __init__(
        self, cell: Cell, cost: Cost, ranks: Callable[[Any], Any], halves: Callable[..., Halves]
    ) -> None:
        self.cell, self.cost, self.ranks, self.halves = cell, cost, ranks, halves

    def solve(self, **options: Any) -> Solution:
        """With the options of `paper.rlx_prox`."""
        checks.integer("The number of users", self.cell.n_ul + self.cell.n_dl, 1)
        parts = algorithm.Kernels(self.stepper, self.follow, self.rounding_rule)
        solution = algorithm.rlx_prox(self.cell, kernels=parts, **options)
        if solution.trace is None:
            return solution
        columns = {"cost" if k == "sum_mse" else k: v for k, v in solution.trace.items()}
        return dataclasses.replace(solution, trace=type(solution.trace)(columns))

    def stepper(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> CostStep:
        return CostStep(self.cost, cell, self.halves(cell, alpha, *functions))

    def follow(
        self, descend: progress.Descent, step: Any, start: Real, *others: Any
    ) -> progress.End:
        """Run one start, and rank it by its split. A start that is a split competes itself."""
        step.is_damped = descend is descent.descend  # another descent chooses its own steps
        end = progress.follow(descend, step, start, *others)
        points = [end.x, start] if np.isin(start, (0, 1)).all() else [end.x]
        splits = [self.to_split(self.cell, point) for point in points]
        ranks = self.ranks([checks.assignment("x", x, len(start), binary=True) for x in splits])
        return end._replace(x=points[ranks.argmin()], sum_mse=ranks.min())

    def rounding_rule(self, rounding: Any) -> Callable[[Cell, Real], Any]:
        rule = discrete.rounding_rule(rounding)
        self.to_split = self.best_cut if rule is discrete.round_threshold else rule
        return self.to_split

    def best_cut(self, cell: Cell, relaxed: Real) -> Real:
        """The paper's threshold rounding, with the cost in place of the sum MSE."""
        candidates = discrete.cuts(relaxed, self.stepper(cell, 1.0)(relaxed).gradient)
        return candidates[self.ranks(candidates).argmin()]


def rlx_prox(cell: Cell, seed: int = 0, *, objective: Objective, **options: Any) -> Solution:
    """RLX-PROX for the cost `objective`, in plain NumPy. The options are `paper.rlx_prox`'s.

    The cost is also called for x between 0 and 1, and should be smooth there.
    """
    check_cell(cell)
    seen, question = cell.estimate(), Question(objective)

    def ranks(splits: Any) -> Real:
        return question.ranks(measuring(seen)(np.array(splits, dtype=int)))

    solution = Weighted(seen, question.cost, ranks, PlainHalves).solve(seed=seed, **options)
    return question.allowed(solution).scored_on(cell)
