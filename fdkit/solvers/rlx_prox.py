"""RLX-PROX at speed: `fdlib.paper.rlx_prox` itself, with kernels for the parts that take time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fdkit import kernels
from fdkit.solvers import steps
from fdkit.solvers.problem import Problem
from fdkit.solvers.steps import CompiledStep
from fdlib import metrics, paper
from fdlib.cell import Cell
from fdlib.checks import Real
from fdlib.costs import weighted
from fdlib.paper import algorithm, descent, discrete, progress
from fdlib.solution import Solution


def rlx_prox(problem: Problem, **options: Any) -> Solution:
    """`fdlib.paper.rlx_prox`, in which all that you have not edited or replaced runs compiled.

    Its options are that function's. For another objective than "mse", it is `fdlib.costs.rlx_prox`.
    """
    problem.require_a_cell("'rlx-prox'")
    check_steering(problem)
    compiled = _Compiled(problem)
    if problem.objective != "mse" or problem.is_own_question:
        cost, unused = problem.question.cost, {"paper/stepper.py"}
        if options.get("rounding", "threshold") == "threshold":
            unused.add("paper/discrete.py")
        problem.engine.refuse_edits(unused, "RLX-PROX for a cost", "fdlib/costs/weighted.py")
        found = weighted.Weighted(problem.cell, cost, problem.ranks, compiled.halves).solve(
            **options
        )
    else:
        takes_kernels = "kernels" in (getattr(algorithm.rlx_prox, "__kwdefaults__", None) or {})
        if takes_kernels and problem.engine.compiles("step") and steps.load():  # a patch may not
            parts = compiled.stepper, compiled.follow, compiled.rounding
            options["kernels"] = algorithm.Kernels(*parts)
        found = algorithm.rlx_prox(problem.cell, **options)
    if problem.beams is None:
        return found
    work = {name: vars(found)[name] for name in ("iterations", "capped_starts", "relaxed", "trace")}
    return problem.solution(found.x, found.method, **work)


def check_steering(problem: Problem) -> None:
    """Refuse an edit of the model that changes the MSEs, but not those that the steps follow."""
    files = problem.engine.edits_of("model")
    if not files or "paper/mmse.py" in problem.engine.edited:
        return
    cell = problem.cell.impaired(csi_error=0.0)  # the paper's steps know nothing of that
    for x in np.array([np.arange(problem.size) % 2, np.full(problem.size, 0.5)]):
        scored, steered = metrics.measure(cell, x), paper.mmse.receivers(cell, x)
        if not np.allclose(_mses(scored), _mses(steered), rtol=1e-4, atol=1e-9):
            raise ValueError(
                f"Your edit of {' and '.join(files)} changes the MSEs, but the steps of RLX-PROX "
                "and of 'penalty' follow paper/mmse.py and paper/terms.py. Edit those to match, or "
                "use 'exhaustive' or 'search'."
            )


def _mses(scores: Any) -> Real:
    """Each user's too, since a strong user's MSE is lost in the sum and yet decides its rate."""
    return np.hstack([scores.mse_ul, scores.mse_dl, scores.sum_mse])


class _Compiled:
    """The compiled parts of one solve. Each stands in only for our own function, as we wrote it."""

    def __init__(self, problem: Problem) -> None:
        self._engine = problem.engine
        self._cell: Cell | None = None
        self._gradients: dict[bytes, Real] = {}  # at each descent's end, for the rounding

    def stepper(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> Any:
        if not _are_ours(functions):
            return paper.stepper.Stepper(cell, alpha, *functions)  # type: ignore[arg-type]
        if cell is not self._cell:
            paper.options.check_paper_model(cell)
            self._cell, self._gradients = cell, {}
            self._space = kernels.rlx_prox.make_relaxation(cell)
        return CompiledStep(cell, alpha, self._space)

    def halves(self, cell: Cell, alpha: float, *functions: Callable[..., Any]) -> weighted.Halves:
        is_ours = self._engine.compiles("step for a cost") and _are_ours(functions)
        if is_ours and steps.load_halves():
            return self.stepper(cell, alpha)
        return weighted.PlainHalves(cell, alpha, *functions)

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
        if not isinstance(step, CompiledStep):
            return progress.follow(descend, step, start, epsilon, rho, cap, trace)
        if descend is descent.descend and self._engine.compiles("descent") and 0 < rho <= 1:
            end = step.descend(start, epsilon, rho, cap, trace)
        else:
            steps.load_step()
            end = progress.follow(descend, step, start, epsilon, rho, cap, trace, steps.in_the_box)
        if step.cell is self._cell:
            self._gradients.setdefault(end.x.tobytes(), step.gradient)
        return end

    def rounding(self, rounding: Any) -> Callable[[Cell, Real], Any]:
        rule = discrete.rounding_rule(rounding)
        is_ours = rule is discrete.round_threshold and self._engine.compiles("rounding")
        return self._best_cut if is_ours else rule

    def _best_cut(self, cell: Cell, relaxed: Real) -> Real:
        gradient = self._gradients.get(np.asarray(relaxed).tobytes())
        if gradient is None or cell is not self._cell:
            return discrete.round_threshold(cell, relaxed)
        cuts = discrete.cuts(relaxed, gradient)
        return cuts[kernels.splits.least_of(kernels.splits.make_splits(cell, False), cuts)]


def _are_ours(functions: tuple[Callable[..., Any], ...]) -> bool:
    return functions in ((), (paper.mmse.receivers, paper.terms.relaxed_qp, paper.box.box_qp))
