"""`make bench`: print the measurements behind docs/speed.md. Name sections to run only those."""

import os
import platform
import sys

import numba
import numpy as np
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits

import fdkit
import fdlib
from fdlib.checks import choice
from tests.benchmarks import board, costs, packages, quality, speed, sweeps

SECTIONS = [
    speed.rlx_prox,
    speed.box_qps,
    speed.box_qps_compiled,
    speed.discrete,
    speed.exhaustive_by_size,
    speed.large_solves,
    speed.explorer,
    speed.wiring,
    speed.large_file,
    speed.drawing,
    costs.many_splits,
    costs.many_splits_with_beams,
    costs.joint_by_a_cost,
    costs.joint_least_rate,
    costs.exhaustive_by_a_cost,
    costs.search_on_a_model,
    costs.memory_by_a_cost,
    board.board_and_data,
    board.rival_constants,
    sweeps.scaling,
    sweeps.checks,
    sweeps.recheck,
    sweeps.packages_on_the_path,
    sweeps.plain_core,
    sweeps.own_descent,
    packages.edited,
    packages.importing,
    quality.iterates,
    quality.search_by_rate,
    quality.joint_gains,
    quality.joint_against_all_splits,
    quality.wiring_against_all,
]


def main(names):
    sections = {section.__name__: section for section in SECTIONS}
    chosen = [sections[choice("benchmark", name, sections)] for name in names] or SECTIONS
    print(
        f"{platform.machine()} ({get_host_cpu_name()}), Python {platform.python_version()}, "
        f"NumPy {np.__version__}, numba {numba.__version__}"
    )
    for method in ("rlx-prox", "search", "exhaustive", "joint"):
        fdkit.solve(fdlib.Scenario().draw(), method)
    for section in chosen:
        print(f"\n## {section.__name__}\n\n{section.__doc__}\n")
        for n, row in enumerate(section()):
            header = [row, ["---"] * len(row)] if n == 0 else []
            for cells in [*header, row.values()]:
                print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    os.environ["FDLIB_PROGRESS"] = "off"
    with threadpool_limits(1):
        main(sys.argv[1:])
