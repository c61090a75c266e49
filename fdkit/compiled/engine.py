"""Which code runs a method: the compiled kernels, or its plain twin in `fdlib.paper`.

The twin runs if the kernels cannot, if the user asks for it, or if it has been edited.
"""

import contextlib
import contextvars
import functools
import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from fdlib.cell import Cell
from fdlib.paper import algorithm, discrete
from fdlib.solution import Solution
from fdlib.solvers import accelerator, edits

_SCORES = ("signals.", "metrics.measure", "metrics.Metrics")
_EQUATIONS = (*_SCORES, "paper.mmse.")
_ENUMERATION = "paper.discrete.exhaustive"
_MIRRORS = {"rlx-prox": (*_SCORES, "paper."), "exhaustive": (*_SCORES, _ENUMERATION)}
COMPILED = ("rlx-prox", "exhaustive", "search", "joint", "half-duplex")
_SLOWER = (  # as docs/benchmarks.md measures it
    "Plain RLX-PROX takes about 100 times as long, and plain EXH over 10 s a drop at 16 antennas. "
    "For fewer drops: sweep(..., drops=20), fdlib figures --drops 20, or make paper DROPS=20."
)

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


def edited(method: str) -> list[str]:
    """The edited definitions that this method's kernels stand for."""
    if method not in _MIRRORS:
        return []
    names = [name for name in edits.edited_names() if name.startswith(_MIRRORS[method])]
    return sorted(name for name in names if (method, name) != ("rlx-prox", _ENUMERATION))


def is_compiled(method: str) -> bool:
    """Whether the kernels run this method on a small cell."""
    is_plain = method in _MIRRORS and (requested() == "plain" or bool(edited(method)))
    return method in COMPILED and not is_plain


def note(ran: str, chosen: str) -> None:
    """Keep the engine that computed a drop, and say if it is not the one that the sweep chose."""
    _ran.add(ran)
    if ran != chosen and not accelerator.has_failed():
        _say_once("A worker cannot compile fdlib's kernels, so it runs the plain NumPy core.")


def record() -> dict[str, Any]:
    """What has run the paper's methods in this process and its workers."""
    names = sorted({*edited("rlx-prox"), *edited("exhaustive")})
    is_plain = names or accelerator.obstacle() or "plain" in {requested(), *_ran}
    return {"core": "plain" if is_plain else "compiled", "edited": names}


def announce(as_plain: bool = False) -> None:
    """Stop at an edit that is not loaded, and say once if the plain twins take over."""
    if _followed.get():
        return
    if methods := [method for method in _MIRRORS if edited(method)]:
        names = sorted({name for method in methods for name in edited(method)})
        text = f"fdlib runs your edit of {', '.join(names)}, so {' and '.join(map(repr, methods))} "
        text += f"will use the plain NumPy code. {_SLOWER}"
        if any(name.startswith("paper.mmse.") for name in names):
            text += " paper/mmse.py steers RLX-PROX alone: every score comes from signals.py."
        _say_once(text)
    elif accelerator.has_failed():
        accelerator.give_notice()
    elif as_plain or requested() == "plain":
        _say_once(f"fdlib runs the paper's methods in plain NumPy, as asked. {_SLOWER}")


def plain_twin(method: str, cell: Cell, options: dict[str, Any]) -> Callable[..., Solution] | None:
    """The function of a cell and options to run in place of the kernels, if any."""
    announce()
    is_wanted = method in _MIRRORS and not is_compiled(method)
    if is_wanted and method == "rlx-prox":
        return algorithm.rlx_prox
    can_enumerate = cell.n_antennas <= discrete.MAX_ENUMERATED and not options.get("time_limit_s")
    if is_wanted and method == "exhaustive" and can_enumerate:
        _warn_of_old_equations(method, ("paper.mmse.",))
        return _enumerate
    if method in COMPILED and method != "rlx-prox":
        _warn_of_old_equations(method, (*_EQUATIONS, *_MIRRORS.get(method, ())))
    return None


def _enumerate(cell: Cell, **options: Any) -> Solution:
    kept = {name: value for name, value in options.items() if name in ("objective", "n_rx")}
    return discrete.exhaustive(cell, **kept)


def _warn_of_old_equations(method: str, unseen: tuple[str, ...]) -> None:
    if _followed.get():
        return
    if names := sorted(name for name in edits.edited_names() if name.startswith(unseen)):
        _say_once(
            f"{method!r} has no plain twin that follows your edit of {', '.join(names)} on this "
            "cell, so it still optimises the old equations."
        )


@functools.cache
def _say_once(message: str) -> None:
    warnings.warn(message, EditWarning, stacklevel=5)
