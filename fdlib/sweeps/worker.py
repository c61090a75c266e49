"""The unit of parallel work: one drop at one point, for the methods that still need it."""

import functools
from typing import Any

from threadpoolctl import ThreadpoolController

from fdlib.scenario import Scenario, Stream, random_stream
from fdlib.sweeps.methods import Method
from fdlib.version import SOURCE_DIGEST

MEASURES = ("sum_se", "se_ul", "se_dl", "sum_mse", "jain")
COUNTS = ("n_rx", "n_served", "iterations", "capped_starts", "solver_seed")

_thread_pools = functools.cache(ThreadpoolController)


class SweepError(ValueError, RuntimeError):
    """A method failed in a sweep. The message names the method, point, drop and seed."""


def run_drop(
    scenario: Scenario,
    point: dict[str, Any],
    methods: dict[int, Method],
    seed: int,
    drop: int,
    library: str,
) -> dict[int, list[float]]:
    """Each method's MEASURES and COUNTS. `library` is the digest of the caller's fdlib."""
    if library != SOURCE_DIGEST:
        raise SweepError(
            "A worker runs different fdlib source than this process. Restart Python after "
            "editing fdlib, and install the same version on every worker."
        )
    solver_seed = int(random_stream(seed, drop, Stream.SOLVER).integers(2**31))
    rows = {}
    # One BLAS thread: workers do not fight for cores, and sums keep their order.
    with _thread_pools().limit(limits=1):
        cell = scenario.draw(seed, drop)
        for index, method in methods.items():
            try:
                solution = method(cell, solver_seed)
            except Exception as error:
                raise SweepError(
                    f"Method {method.label!r} failed on drop {drop} with seed {seed}"
                    f"{f' at {point}' if point else ''}: {type(error).__name__}: {error}\n"
                    f"Its cell is scenario.draw(seed={seed}, drop={drop}) at that point, and its "
                    f"solver seed is {solver_seed}."
                ) from error
            values = [getattr(solution, name) for name in (*MEASURES, *COUNTS[:-1])]
            rows[index] = [*values, solver_seed]
    return rows
