"""Where a result can be expected again, so that a difference means that something has changed."""

import contextlib
import contextvars
import dataclasses
import enum
import functools
import math
import numbers
import os
import platform
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from fdlib.cell import Cell
from fdlib.solution import Solution


class Repeats(enum.IntEnum):
    """From the firmest result to the least firm."""

    ANYWHERE = 0  # up to rounding error
    ON_THIS_PROCESSOR = 1  # unsettled starts and designed beams magnify rounding errors
    NOWHERE = 2  # a time limit stopped a search


_noted: contextvars.ContextVar[set[Repeats] | None] = contextvars.ContextVar("noted", default=None)


@contextlib.contextmanager
def noting() -> Iterator[set[Repeats]]:
    """Yields a set, which takes a `note` of every solve, also one inside a user's function."""
    noted = {Repeats.ANYWHERE}
    reset = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(reset)


def note(solution: Solution, given: Cell) -> None:
    """Record how firm a solution for the `given` cell is."""
    if (noted := _noted.get()) is None:
        return
    if solution.bound is not None and not solution.optimal:
        noted.add(Repeats.NOWHERE)
    if solution.capped_starts or not np.array_equal(solution.cell.precoder, given.precoder):
        noted.add(Repeats.ON_THIS_PROCESSOR)


@functools.cache
def processor() -> int:
    """A number that is the same on machines whose arithmetic rounds alike."""
    instructions = np.show_config(mode="dicts").get("SIMD Extensions")
    libraries = sorted({one.get("architecture") or "" for one in threadpool_info()} - {""})
    target = os.environ.get("NUMBA_CPU_NAME")
    system = platform.system(), platform.machine()
    return zlib.crc32(repr((system, instructions, libraries, target)).encode())


def checksum(cell: Cell) -> float:
    """A number that a change to any field moves, and rounding errors only in its last digits."""
    levels = [_level(getattr(cell, field.name)) for field in dataclasses.fields(cell)]
    return float(np.linspace(1, 2, len(levels)) @ levels)


def _level(value: Any) -> float:
    if isinstance(value, Cell):
        return checksum(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        value = np.arange(1.0, value.size + 1) @ abs(value.ravel())
    return math.log(abs(float(value)) + 1e-300) if isinstance(value, numbers.Real) else -1e3
