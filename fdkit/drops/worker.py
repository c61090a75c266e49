"""The unit of parallel work: one drop at one point, for the methods that still need it."""

import dataclasses
import functools
import linecache
import sys
import time
import traceback
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from fdkit.compiled import accelerator
from fdkit.drops.methods import Method
from fdkit.drops.sources import Point
from fdkit.support import repeats, seeding
from fdkit.support.libraries import is_own
from fdlib.cell import CHANNELS, Cell, ceiling
from fdlib.channels import streams
from fdlib.checks import Real
from fdlib.metrics import saturates
from fdlib.solution import Solution

MEASURES = ("sum_se", "se_ul", "se_dl", "sum_mse", "jain")
COUNTS = ("n_rx", "n_served", "iterations", "capped_starts", "solver_seed")
EXTRAS = ("rx_input_dbm", "bound", "saturates", "changed_cell", "n_antennas")
ORIGIN = ("cell_checksum", "processor", "repeats")  # for the cache, which checks a row by them
FIELDS = MEASURES + COUNTS + EXTRAS + ORIGIN
"""A row holds these, then the method's `columns`, then the split, then each user's rate."""

_thread_pools = functools.cache(ThreadpoolController)


class SweepError(ValueError, RuntimeError):
    """A method or a worker failed in a sweep. The message names the method, point and drop."""

    place: tuple[str, int] | None = None

    def with_the_line(self) -> "SweepError":
        """A copy that quotes the user's own line. Only the caller has a notebook's source."""
        if not self.place:
            return SweepError(*self.args)
        line = linecache.getline(*self.place).strip()
        return SweepError(
            f"{self}\nIt arose in {self.place[0]}, line {self.place[1]}. {line}".strip()
        )


def one_blas_thread() -> Any:
    """A context in which workers do not fight for cores, and sums keep their order."""
    return _thread_pools().limit(limits=1)


def run_drop(report: Any, point: Point, methods: dict[int, Method], seed: int, drop: int) -> Any:
    """Each method's `report`, which in a sweep is its `row`."""
    solver_seed = streams.solver_seed(seed, drop)
    rows, step = {}, "Making the cell"
    try:
        cell = point.cell(seed, drop)
        for index, method in methods.items():
            step = f"Method {method.label!r}"
            rows[index] = report(cell, method, solver_seed)
    except Exception as error:
        failure = SweepError(
            f"{step} failed on drop {drop} with seed {seed}"
            f"{f' at {point.values}' if point.values else ''}: {type(error).__name__}: {error}\n"
            f"Its cell is {point.recipe(seed, drop)}, and its solver seed is {solver_seed}."
        )
        failure.place = _own_place(error)
        raise failure from error
    return rows


def _own_place(error: Exception) -> tuple[str, int] | None:
    """The file and line of the user's own code that is nearest to the error."""
    frames = traceback.walk_tb(error.__traceback__)
    own = [(f.f_code.co_filename, n) for f, n in frames if is_own(f.f_globals.get("__name__", ""))]
    return own[-1] if own else None


def row(cell: Cell, method: Method, solver_seed: int) -> Real:
    """The method's result on the cell, as `FIELDS` says."""
    seen = cell.estimate()
    if cell.rx_limit is not None:  # the sweep warns once, not for every solve
        seen = seen.impaired(rx_limit=None)
    with repeats.noting() as noted:
        solution, seconds = _timed(method, seen, solver_seed)
        repeats.note(solution, seen)
    solution = solution.scored_on(cell)
    is_as_given = cell.known is not None or all(
        np.array_equal(getattr(solution.cell, name), getattr(seen, name))
        for name in (*CHANNELS, "noise_bs", "noise_ue", "kappa", "beta", "digital_residue")
    )
    if ceiling(cell) is not None:  # it belongs to the radio, whatever cell a method has built
        solution = dataclasses.replace(solution, max_se=ceiling(cell))
    others = {
        "solver_seed": solver_seed,
        "bound": np.nan if solution.bound is None else solution.bound,
        "saturates": saturates(cell, solution.rx_input_dbm),
        "changed_cell": not is_as_given,
        "n_antennas": len(solution.x),
        "cell_checksum": repeats.checksum(cell),
        "processor": repeats.processor(),
        "repeats": max(noted),
    }
    head = [others[name] if name in others else getattr(solution, name) for name in FIELDS]
    own = seeding.call(method.name, method.columns.values, solution, seconds)
    return np.array([*head, *own, *solution.x, *solution.user_se], dtype=float)


def _timed(method: Method, cell: Cell, solver_seed: int) -> tuple[Solution, float]:
    """A solve that had to load modules or kernels is timed again, so that no row pays for that."""
    loaded = len(sys.modules), accelerator.count_loaded()
    started = time.perf_counter()
    solution = method(cell, solver_seed)
    if method.columns.is_timed and loaded != (len(sys.modules), accelerator.count_loaded()):
        started = time.perf_counter()
        method(cell, solver_seed)
    return solution, time.perf_counter() - started
