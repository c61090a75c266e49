"""Which code runs a method: the compiled kernels, or its plain version in `fdlib.paper`.

The plain one runs if the kernels cannot, if the user asks for it, or if it has been edited.
"""

import contextlib
import contextvars
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any

from fdkit.compiled import accelerator, edits
from fdkit.compiled.mirrors import MIRRORS, MODEL
from fdkit.support.notices import warn
from fdlib import paper
from fdlib.cell import Cell
from fdlib.paper import discrete
from fdlib.solution import Solution

_COMPILED = ("rlx-prox", "exhaustive", "search", "joint", "half-duplex")
_SLOWER = (  # as docs/speed.md measures it
    "Plain RLX-PROX takes about 100 times as long, and plain EXH over 10 s a drop at 16 antennas. "
    "For fewer drops: pass drops=20 to sweep, --drops 20 to the command, or DROPS=20 to make."
)

_NEVER_CALLED = {  # by any method as we wrote it, so an edit would go unnoticed
    "metrics.evaluate": "their scores come from metrics.measure",
    "paper.terms.biquadratic": "RLX-PROX needs only biquadratic_gradient",
    "paper.box.kkt_residual": "it only checks a result",
}

_followed: contextvars.ContextVar[str | None] = contextvars.ContextVar("engine", default=None)
_ran: set[str] = set()


class EditWarning(UserWarning):
    """The paper's code is edited, or the plain core was asked for."""


@contextlib.contextmanager
def following(engine: str) -> Iterator[None]:
    """Use the engine that a sweep has chosen and announced, with no further word."""
    token = _followed.set(engine)
    try:
        yield
    finally:
        _followed.reset(token)


def requested() -> str:
    """The engine: "plain" if that was asked for or must stand in, and else "compiled"."""
    asked = "plain" if os.environ.get("FDLIB_PLAIN", "") not in ("", "0") else "compiled"
    return "plain" if accelerator.has_failed() else _followed.get() or asked


def _steps(names: set[str]) -> set[str]:
    """The keys of `MIRRORS` whose kernels may run in spite of these edits."""
    if requested() == "plain":
        return set()
    return {step for step, mirror in MIRRORS.items() if not mirror.is_outdated_by(names)}


def compiled_steps() -> set[str]:
    """Which keys of `MIRRORS` the kernels are to run now."""
    return _steps(announce())


def is_compiled(method: str) -> bool:
    """Whether the kernels run this method on a small cell."""
    step = "step" if method == "rlx-prox" else method
    return step in _steps(edits.edited_names()) if step in MIRRORS else method in _COMPILED


def is_our_model() -> bool:
    """Whether splits are scored as we wrote it. Only then does a kernel's bound prove anything."""
    return not any(name.startswith(MODEL) for name in edits.edited_names())


def kernels_know(objective: object) -> bool:
    """Those of EXH and of the search know the sum MSE and the sum rate."""
    return isinstance(objective, str) and objective in ("mse", "rate")


def step_functions() -> tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]:
    """The three that make up the paper's step, looked up now so that a patch is seen."""
    return paper.mmse.receivers, paper.terms.relaxed_qp, paper.box.box_qp


def note(ran: str, chosen: str) -> None:
    """Keep the engine that computed a drop, and say if it is not the one that the sweep chose."""
    _ran.add(ran)
    if ran != chosen and not accelerator.has_failed():
        _say_once("A worker cannot compile fdlib's kernels, so it runs the plain NumPy core.")


def record() -> dict[str, Any]:
    """What has run the paper's methods in this process and its workers."""
    are_compiled = is_compiled("rlx-prox") and is_compiled("exhaustive")
    is_plain = not are_compiled or accelerator.obstacle() or "plain" in _ran
    return {"core": "plain" if is_plain else "compiled", "edited": edits.every_edit()}


def announce(as_plain: bool = False) -> set[str]:
    """The edited definitions. Says once where they run, or that the plain core was asked for."""
    if _followed.get():
        return edits.edited_names()
    if names := edits.edited_anywhere():
        _say_once(" ".join([*_where_edits_run(names), *_where_edits_do_not(names)]))
    elif accelerator.has_failed():
        accelerator.give_notice()
    elif as_plain or requested() == "plain":
        _say_once(f"fdlib runs the paper's methods in plain NumPy, as asked. {_SLOWER}")
    return names


def _where_edits_run(names: set[str]) -> Iterator[str]:
    gone = edits.missing_modules()
    running = {name for name in names if "." in name and name not in _NEVER_CALLED}
    if running := {name for name in running if name.rpartition(".")[0] not in gone}:
        yield f"fdlib runs your edit of {', '.join(sorted(running))}."
    if gone:
        yield f"fdlib no longer imports {', '.join(gone)}, so it runs what you have put there."
    methods, steps = {"step": "'rlx-prox'", "exhaustive": "'exhaustive'"}, _steps(names)
    if plain := [method for step, method in methods.items() if step not in steps]:
        yield f"So {' and '.join(plain)} will use the plain NumPy code. {_SLOWER}"
    if "paper.algorithm.descend" in names:
        yield "To compare your descent with the paper's, pass it as descend= instead."


def _where_edits_do_not(names: set[str]) -> Iterator[str]:
    if any(name.startswith("paper.mmse.") for name in names):
        yield "paper/mmse.py steers RLX-PROX alone: every score comes from signals.py."
    if any(name.startswith(("signals.", "metrics.measure")) for name in names):
        yield (
            "The edit reaches every score, but not RLX-PROX's steps, which follow paper/, nor "
            "the choices of the methods that have no plain version."
        )
    for name in sorted(names):
        if name in _NEVER_CALLED:
            yield f"Your edit of {name} does not reach our methods, since {_NEVER_CALLED[name]}."
        elif "." not in name:
            yield f"Your edit of fdlib.{name} does not reach our methods: edit its own module."
        elif holders := edits.holding_the_old(name):
            yield (
                f"Your edit of {name} does not reach {', '.join(holders)}, which imported ours "
                "before it. Make the edit in the file, and restart Python."
            )


def plain_version(
    method: str, cell: Cell, options: dict[str, Any]
) -> Callable[..., Solution] | None:
    """The function of a cell and options to run in place of the whole method, if any."""
    if method == "rlx-prox" or (
        method in ("exhaustive", "search") and not kernels_know(options.get("objective", "mse"))
    ):  # these run fdlib's code, and ask for `compiled_steps`
        return None
    names, plain_one = announce(), None
    unseen = MIRRORS["exhaustive"].starts if method == "exhaustive" else MODEL
    can_enumerate = cell.n_antennas <= discrete.MAX_ENUMERATED and not options.get("time_limit_s")
    if method == "exhaustive" and can_enumerate and method not in _steps(names):
        plain_one, unseen = _enumerate, ()
    missed = sorted(name for name in names if name.startswith((*unseen, "paper.mmse.")))
    if missed and method in _COMPILED and not _followed.get():
        _say_once(
            f"{method!r} has no plain version that follows your edit of {', '.join(missed)} on "
            "this cell, so it still optimises the old equations, and proves nothing for yours."
        )
    return plain_one


def _enumerate(cell: Cell, **options: Any) -> Solution:
    kept = {name: value for name, value in options.items() if name in ("objective", "n_rx")}
    return discrete.exhaustive(cell, **kept)


@functools.cache
def _say_once(message: str) -> None:
    warn(message, EditWarning)
