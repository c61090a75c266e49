"""Solving for someone who is watching: the plain core stands in while another process compiles."""

import functools
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from fdlib import paper
from fdlib.cell import Cell
from fdlib.solvers import METHODS, accelerator, solve
from fdlib.solvers.solution import Solution

_PLAIN: dict[str, Any] = {"rlx-prox": paper.rlx_prox, "exhaustive": paper.exhaustive}
_PLAIN_UP_TO = 12  # antennas
_COMPILE = """
import fdlib
for method in fdlib.solvers.METHODS:
    fdlib.solve(fdlib.solvers.accelerator.TINY, method)
    print(flush=True)
"""


class _WouldCompile(BaseException):
    """Not an Exception, so that nothing on the way takes it for a failure to compile."""


def solve_now(
    cell: Cell, method: str, tell: Callable[[str], Any], seed: int, **options: Any
) -> Solution:
    """`solve`, without its first wait where the plain core will do. `tell` gets the progress."""
    has_twin, count = method in _PLAIN and cell.n_antennas <= _PLAIN_UP_TO, 0

    def on_compile() -> None:
        nonlocal count
        if has_twin:
            raise _WouldCompile
        tell(f"Compiling {method}, once, for 10 to 30 s: {(count := count + 1)} functions done.")

    try:
        with accelerator.watching(on_compile):
            return solve(cell, method, seed=seed, **options)
    except _WouldCompile:
        seeded = {"seed": seed} if method == "rlx-prox" else {}
        solution = _PLAIN[method](cell, **seeded, **options)
        _background().listeners[:] = [tell]
        _background().report()
        return solution
    finally:
        if count:
            tell("")


class _Background:
    """A process that fills the kernels' cache on disk, and a thread that follows it."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[str], Any]] = []
        self._done, self._is_running = 0, True
        threading.Thread(target=self._follow, daemon=True).start()

    def report(self) -> None:
        text = f"Compiling in the background, once: {self._done} of {len(METHODS)} methods ready."
        for tell in self.listeners:
            tell(f"{text} The plain core stands in." if self._is_running else "")

    def _follow(self) -> None:
        command, env = [sys.executable, "-c", _COMPILE], os.environ | {"FDLIB_PROGRESS": "off"}
        with subprocess.Popen(
            command, env=env, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            for _ in process.stdout or ():
                self._done += 1
                self.report()
        self._is_running = False
        self.report()


_background = functools.cache(_Background)
