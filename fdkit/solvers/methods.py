"""`solve`, and a record of each method that it knows."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from fdkit.compiled import accelerator
from fdkit.solvers import (
    design,
    exhaustive,
    half_duplex,
    joint,
    many,
    rivals,
    rlx_prox,
    search,
    split,
    steps,
)
from fdkit.solvers.models import problem_of
from fdkit.support.tracebacks import showing_own_code
from fdlib import checks
from fdlib.paper import algorithm
from fdlib.solution import Solution


class Method(NamedTuple):
    """All that the kit knows of a method.

    Attributes:
        run: a function of a `Problem` and keyword options, which returns its `solution`.
        objective: the default one, or None if the method takes none.
        load: compiles its kernels.
        part: the key of `engine.MIRRORS` that says whether they run, if it has plain code too.
        designs_beams: whether it also chooses the beams and powers.
        passes_on: gives the function to which `run` passes its options, if they are not its own.
    """

    run: Callable[..., Solution]
    objective: str | None = "mse"
    load: Callable[[], Any] | None = None
    part: str | None = None
    designs_beams: bool = False
    passes_on: Callable[[], Callable[..., Any]] | None = None

    @property
    def options(self) -> dict[str, Any]:
        """Its keyword options and their defaults."""
        own = _keywords(self.passes_on() if self.passes_on else self.run)
        question = {"objective": self.objective, "violation": None} if self.objective else {}
        return own | question | ({} if self.designs_beams else {"beams": None})


RIVALS = {
    rival.__name__.replace("_", "-"): Method(inspect.unwrap(rival))
    for rival in (rivals.blind, rivals.random, rivals.greedy, rivals.cross_entropy, rivals.penalty)
}
METHODS = {
    "split": Method(split.split, objective=None),
    "rlx-prox": Method(
        rlx_prox.rlx_prox, load=steps.load, part="step", passes_on=lambda: algorithm.rlx_prox
    ),
    "exhaustive": Method(exhaustive.exhaustive, load=exhaustive.load, part="exhaustive"),
    "search": Method(search.search, load=search.load),
    "joint": Method(joint.joint, "rate", design.load, designs_beams=True),
    "half-duplex": Method(half_duplex.half_duplex, "rate", design.load, designs_beams=True),
    **RIVALS,
}


@functools.cache
def _keywords(function: Callable[..., Any]) -> dict[str, Any]:
    _, *parameters = inspect.signature(function).parameters.values()
    if any(one.kind is one.VAR_KEYWORD for one in parameters):  # a patch that passes options on
        return _PAPERS_OPTIONS | {p.name: p.default for p in parameters if p.default is not p.empty}
    return {one.name: one.default for one in parameters if one.name != "kernels"}


_PAPERS_OPTIONS: dict[str, Any] = {}
_PAPERS_OPTIONS |= _keywords(algorithm.rlx_prox)


def method_named(name: str, options: Iterable[str] = ()) -> Method:
    """Refuses an unknown method or option."""
    method = METHODS[checks.choice("method", name, METHODS)]
    for option in options:
        if option == "beams" and method.designs_beams:
            raise ValueError(f"{name!r} designs its own beams, so it takes no beams=.")
        checks.choice(f"{name} option", option, method.options)
    return method


@showing_own_code
def solve(cell: Any, method: str = "rlx-prox", *, seed: int = 0, **options: Any) -> Solution:
    """Choose which antennas of `cell` receive.

    If the cell has `known` channels, the method sees only those, and is scored on the true ones.
    An edit to `fdlib` reaches the method, or the method refuses.

    Args:
        cell: a `Cell`, or a model of your own. That is any object with a `size` and a method
            `cost(x)`, and perhaps `violation(x)` and `n_modes`. Its solution has `x`, `cost` and
            `violation`. "exhaustive", "search", "greedy", "random" and "cross-entropy" solve it.
        method: "split", "rlx-prox" and "exhaustive" are the paper's. "search" is a fast discrete
            search. "joint" and "half-duplex" also design the beamformers and powers. "blind",
            "random", "greedy", "cross-entropy" and "penalty" are the `fdkit.rivals`.
        seed: the source of all the method's randomness.
        options: the method's own, which `help(fdkit.solvers.search)` and the like list. All but
            "split" also take an `objective`. That is "mse" for the least sum MSE, "rate" for the
            most sum rate, "fair" for the most Σ ln SE, or your own cost, as in
            `lambda s: -(s.se_ul + 4 * s.se_dl)`. A cost gets `x`, `cell` and a `Solution`'s
            measures. Lower is better, and inf forbids x. They also take a `violation`, which gets
            the same and returns 0 if x is allowed, or else how far it is from that. They lower the
            violation first. All that design no beams take `beams`, which is "mrt", "rzf", or a
            function of the cell and x that returns a precoder. Each split then gets its own beams.

    Raises:
        NoAllowedSplitError: if no split that the method tried is allowed.
    """
    chosen = method_named(method, options)
    question = {name: options.pop(name, None) for name in ("objective", "beams", "violation")}
    problem = problem_of(cell, chosen.objective or "mse", **question)
    seed = checks.integer("seed", seed)
    seeded = {"seed": seed} if "seed" in chosen.options else {}
    return problem.answer(chosen.run(problem, **seeded, **options))


def compile_all() -> None:
    """Compile every kernel now, so that no later first use has to wait."""
    if not accelerator.obstacle():
        others = steps.load_step, many.load, many.load_beams, steps.load_halves
        for load in (*(method.load for method in METHODS.values() if method.load), *others):
            load()
