"""The door to the kernels: can they run here, and are they compiled?

The answer to the first picks the path, compiled or plain. What is cached changes only the wait.
"""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fdkit.support.notices import progress_bar, warn
from fdlib.cell import Cell

_ONES = np.ones((2, 1), dtype=complex)
TINY = Cell(_ONES, _ONES, _ONES @ _ONES.T, _ONES[:1], _ONES, np.ones(1), 1.0, 1.0, 0.0, 0.0)
"""A cell on which a method calls all its kernels and is done at once."""

_problems: dict[str, str] = {}  # by method, once tried; empty where the kernels run
_seconds: list[float] = []


class PlainCoreWarning(UserWarning):
    """The kernels cannot run here, so the plain core stands in."""


@functools.cache
def obstacle() -> str:
    """Why no kernel can run here, or nothing. Imports numba."""
    if os.environ.get("NUMBA_DISABLE_JIT", "").strip() not in ("", "0"):
        return "NUMBA_DISABLE_JIT is set"
    try:
        import numba

        import fdkit.kernels.lanes  # noqa: F401
    except Exception as error:  # a broken installation may raise anything
        return f"numba cannot be loaded ({_cause(error)})"
    return "numba's compiler is switched off" if vars(numba.config)["DISABLE_JIT"] else ""


def has_failed() -> bool:
    """Whether some method has already found that its kernels cannot run."""
    return any(_problems.values())


def seconds_loading() -> float:
    """How long this process has spent on compiling and loading kernels."""
    return sum(_seconds)


def load(method: str, warm_up: Callable[[Cell], Any], has_plain_version: bool = False) -> bool:
    """Have the kernels that `warm_up` calls ready. False means: use the plain version."""
    if method not in _problems:
        # Once one kernel has failed to compile, the others are not worth the wait.
        started = time.perf_counter()
        known = obstacle() or next(filter(None, _problems.values()), "")
        _problems[method] = known or _compile(method, warm_up)
        _seconds.append(time.perf_counter() - started)
    if (problem := _problems[method]) and not has_plain_version:
        raise ValueError(
            f"{method!r} needs numba's compiler, but {problem}. The methods that design no "
            "beams run without it."
        )
    if problem:
        give_notice()
    return not problem


@contextlib.contextmanager
def watching(on_compile: Callable[[], Any]) -> Iterator[None]:
    """Call back whenever numba starts on a function that it has not found on disk."""
    from numba.core import event

    class Watcher(event.Listener):
        def on_start(self, _: Any) -> None:
            on_compile()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Watcher()):
        yield


def _compile(method: str, warm_up: Callable[[Cell], Any]) -> str:
    with contextlib.ExitStack() as stack:
        title = f"Compiling {method} (first use only, 10 to 30 s)"
        bar = functools.cache(
            lambda: stack.enter_context(progress_bar(True, desc=title, unit=" functions"))
        )
        try:
            stack.enter_context(watching(lambda: bar().update()))
            warm_up(TINY)
        except Exception as error:  # the kernels use numba's internals, which a release may change
            return f"this numba cannot compile fdlib's kernels ({_cause(error)})"
    return ""


@functools.cache  # once is enough
def give_notice() -> None:
    """Say why the plain core stands in."""
    problem = next(filter(None, _problems.values()))
    warn(f"fdlib runs on its slower plain NumPy core, because {problem}.", PlainCoreWarning)


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
