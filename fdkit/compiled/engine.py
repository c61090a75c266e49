"""Whether a part of the work runs in the compiled kernels, or in `fdlib`'s plain NumPy.

A kernel runs only while the files that it mirrors are ours. Else the plain code runs, and a method
that has none refuses.
"""

import contextlib
import contextvars
import functools
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from fdkit.compiled import accelerator, edits
from fdkit.support.notices import warn

_MODEL = {"signals.py", "metrics.py", "costs/batch.py", "costs/cost.py"}
_STEP = {f"paper/{name}.py" for name in ("mmse", "terms", "box", "stepper", "progress", "options")}
MIRRORS = {
    "model": _MODEL,
    "beams": _MODEL | {"costs/beams.py"},
    "design": _MODEL | {"costs/designing.py"},
    "step": _STEP,
    "descent": _STEP | {"paper/descent.py"},
    "rounding": _MODEL | {"paper/discrete.py"},
    "step for a cost": _MODEL | _STEP | {"costs/weighted.py"},
    "exhaustive": _MODEL | {"paper/enumeration.py"},
}
"""For each part that has kernels, the files in `fdlib` that they mirror."""
MIRRORED_FILES = set().union(*MIRRORS.values())

_SLOWER = (  # as docs/speed.md measures it
    "Plain RLX-PROX takes about 100 times as long, and plain EXH over 10 s a drop at 16 antennas. "
    "For fewer drops: pass drops=20 to sweep, --drops 20 to the command, or DROPS=20 to make."
)

_settled: contextvars.ContextVar[bool | None] = contextvars.ContextVar("is_plain", default=None)


class EditWarning(UserWarning):
    """The paper's code is edited, or the plain core was asked for."""


class Engine(NamedTuple):
    """The `edited` files of `fdlib`, and whether plain code was asked for or must stand in."""

    edited: set[str]
    is_plain: bool

    def edits_of(self, part: str) -> list[str]:
        """The edited files that the kernels of a part mirror."""
        return sorted(self.edited & MIRRORS[part])

    def compiles(self, part: str) -> bool:
        """Whether kernels are to run a part that has plain code too."""
        return not (self.is_plain or self.edits_of(part))

    def refuse_edits(self, files: set[str], method: str, home: str) -> None:
        """For a method that does not run these files, but has its own version in `home`."""
        if missed := sorted(self.edited & files):
            raise ValueError(
                f"{method} cannot follow your edit of {' and '.join(missed)}, since it has its own "
                f"version of that part, in {home}. Make the change there, and undo this one."
            )

    def require_our_design(self, method: str) -> None:
        """Refuse to run a method that exists only as kernels after an edit to what they mirror."""
        if files := self.edits_of("design"):
            raise ValueError(
                f"{method} cannot follow your edit of {' and '.join(files)}, since it exists only "
                "as compiled code. 'exhaustive', 'search' and the rivals follow an edited model."
            )


def current(as_plain: bool = False) -> Engine:
    """The engine now. Outside `settled`, says once if it is not the usual one."""
    if (is_plain := _settled.get()) is not None:
        return Engine(edits.edited(MIRRORED_FILES), is_plain or accelerator.has_failed())
    is_asked = as_plain or os.environ.get("FDLIB_PLAIN", "") not in ("", "0")
    watched = edits.CODE_FILES | MIRRORED_FILES  # a mirrored file may be gone from the record
    engine = Engine(edits.edited(watched), is_asked or accelerator.has_failed())
    if engine.edited:
        is_slow = engine.edits_of("step") or engine.edits_of("exhaustive")
        slower = f" The parts that it changes run in plain NumPy. {_SLOWER}" if is_slow else ""
        _say_once(f"fdlib runs your edit of {', '.join(sorted(engine.edited))}.{slower}")
    elif accelerator.has_failed():
        accelerator.give_notice()
    elif is_asked:
        _say_once(f"fdlib runs the paper's methods in plain NumPy, as asked. {_SLOWER}")
    return engine


@contextlib.contextmanager
def settled(is_plain: bool) -> Iterator[None]:
    """Keep to the choice that a caller has made and announced, with no further word."""
    token = _settled.set(is_plain)
    try:
        yield
    finally:
        _settled.reset(token)


def record() -> dict[str, Any]:
    """What runs the paper's methods in this process."""
    engine = current()
    is_compiled = engine.compiles("step") and engine.compiles("exhaustive")
    core = "compiled" if is_compiled and not accelerator.obstacle() else "plain"
    return {"core": core, "edited": edits.every_edit()}


@functools.cache
def _say_once(message: str) -> None:
    warn(message, EditWarning)
