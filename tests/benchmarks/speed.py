"""Speed against the peers. Each function yields table rows, and fails if the answers differ."""

import contextlib
import itertools
import subprocess
import sys
import tempfile
import time

import numba
import numpy as np
import psutil

import fdkit
import fdlib
from fdkit.explorer import Explorer
from fdkit.kernels.dense_qp import solve_dense
from fdkit.solvers import METHODS
from tests import reference
from tests.benchmarks import peers


def timed(work, *arguments, repeats=1, **options):
    """The least time in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work(*arguments, **options)
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def versus(work, peer, theirs, ours):
    ratio = theirs / ours
    return {
        "Work": work,
        "Peer": peer,
        "Peer's time": duration(theirs),
        "fdlib's time": duration(ours),
        "Ratio": f"{ratio:,.{0 if ratio >= 20 else 1}f}×",
    }


def draw(m, drop=0, **fields):
    return fdlib.Scenario(n_antennas=m, **fields).draw(0, drop)


def _cvxpy_steps(cell, x, count):
    for _ in range(count):
        x = x + 0.9 * (peers.cvxpy_box(*reference.rlx_prox_qp(cell, x)) - x)
    return x


def rlx_prox():
    """One whole RLX-PROX solve. CVXPY's time is for 100 iterations a cell, scaled to all."""
    for m, drops in ((8, 10), (128, 1)):
        ours = recipe = batched = 0.0
        for drop in range(drops):
            cell, starts = draw(m, drop), np.random.default_rng(drop).random((20, m))
            seconds, solution = timed(fdkit.solve, cell, starts=starts, repeats=3)
            ours += seconds / drops
            seconds, relaxed = timed(peers.batched_rlx_prox, cell, starts)
            np.testing.assert_allclose(solution.relaxed, relaxed, atol=1e-6)
            batched += seconds / drops
            _cvxpy_steps(cell, starts[0], 1)
            seconds, x = timed(_cvxpy_steps, cell, starts[0], 100)
            same = fdkit.solve(cell, starts=starts[0], epsilon=0, max_iterations=100).relaxed
            np.testing.assert_allclose(same, x, atol=1e-2)  # CVXPY's default accuracy, 100 times
            recipe += seconds / 100 * solution.iterations / drops
        yield versus(f"M = {m}", "NumPy + CVXPY", recipe, ours)
        yield versus(f"M = {m}", "batched NumPy + DAQP", batched, ours)


def _warm_box():
    last = None

    def solve(Q, c):
        nonlocal last
        last = fdkit.solve_box_qp(Q, c, last).x
        return last

    return solve


def _qps_of_one_start(m):
    cell = draw(m)
    path = fdkit.solve(cell, n_starts=1, trace=True).trace.filter(regex=r"^x\d").to_numpy()
    return [reference.rlx_prox_qp(cell, x) for x in path]


def box_qps():
    """`solve_box_qp`, warm-started and with all its checks, on the QPs of one RLX-PROX start."""
    for m in (8, 32, 128):
        problems = _qps_of_one_start(m)
        solvers = {
            "fdlib": _warm_box(),
            "DAQP": peers.Daqp(m, warm=False),
            "DAQP, warm-started": peers.Daqp(m, warm=True),
            "SciPy BVLS": peers.bvls_box,
        }
        seconds, answers = dict.fromkeys(solvers, np.inf), {}
        for name in list(solvers) * 5:  # in turns, so that a busy moment favours none
            total, answers[name] = timed(list, itertools.starmap(solvers[name], problems))
            seconds[name] = min(seconds[name], total / len(problems))
            np.testing.assert_allclose(answers[name], answers["fdlib"], atol=1e-7)
        for peer in list(solvers)[1:]:
            yield versus(f"M = {m}", peer, seconds[peer], seconds["fdlib"])


@numba.njit
def _compiled_loop(hessians, linears, x):
    for n in range(len(linears)):
        solve_dense(hessians[n], linears[n], x)


def box_qps_compiled():
    """The same QPs without Python's call overhead: a compiled loop, and DAQP's own clock."""
    for m in (8, 32, 128):
        problems, x = _qps_of_one_start(m), np.full(m, 0.5)
        hessians, linears = map(np.array, zip(*problems, strict=True))
        ours = timed(_compiled_loop, hessians, linears, x, repeats=6)[0]
        peer, theirs = peers.Daqp(m, warm=False), np.inf
        for _ in range(5):
            peer.seconds = 0.0
            *_, last = itertools.starmap(peer.clocked, problems)
            theirs = min(theirs, peer.seconds)
        np.testing.assert_allclose(x, last, atol=1e-7)
        yield versus(f"M = {m}", "DAQP", theirs / len(problems), ours / len(problems))


def discrete():
    """Exhaustive search against enumeration, and tabu search against RLX-PROX."""
    ours, solution = timed(fdkit.solve, draw(20), "exhaustive", n_jobs=1, repeats=3)
    theirs, x = timed(peers.batched_enumeration, draw(20))
    np.testing.assert_array_equal(solution.x, x)
    yield versus("exhaustive, M = 20", "batched NumPy", theirs, ours)
    cells = [draw(128, drop) for drop in range(10)]
    ours, theirs = (
        np.mean([timed(fdkit.solve, cell, method)[0] for cell in cells])
        for method in ("search", "rlx-prox")
    )
    yield versus("search, M = 128", "fdlib's RLX-PROX", theirs, ours)


def large_solves():
    """Mean time of one solve, on one core unless it says two."""
    for name, m, drops, method, options in (
        ("exhaustive by rate, two cores", 32, 20, "exhaustive", {"objective": "rate"}),
        ("search by MSE", 512, 3, "search", {}),
        ("search by rate", 512, 3, "search", {"objective": "rate"}),
        ("joint by rate", 8, 20, "joint", {}),
        ("joint by MSE", 8, 20, "joint", {"objective": "mse"}),
        ("joint by rate", 64, 5, "joint", {}),
    ):
        seconds = [timed(fdkit.solve, draw(m, k), method, **options)[0] for k in range(drops)]
        yield {"Method": name, "M": m, "Time": duration(np.mean(seconds))}


def explorer():
    """The explorer's time to solve and redraw, the median over nine seeds."""
    shown = Explorer()
    for m in (8, 16):
        shown.controls["n_antennas"].value, row = m, {"M": m}
        for method in METHODS:
            shown.controls["method"].value = method
            seconds = [timed(setattr, shown.controls["seed"], "value", k)[0] for k in range(1, 10)]
            row[method] = duration(np.median(seconds))
        yield row


def exhaustive_by_size():
    """Exhaustive search by MSE against RLX-PROX, on one core each."""
    for m, drops in ((16, 21), (24, 21), (28, 21), (32, 21), (40, 21), (48, 21), (56, 11), (64, 7)):
        cells = [draw(m, drop) for drop in range(drops)]
        ours = [timed(fdkit.solve, cell, "exhaustive", n_jobs=1)[0] for cell in cells]
        theirs = np.median([timed(fdkit.solve, cell)[0] for cell in cells])
        yield {
            "M": m,
            "Drops": drops,
            "Median": duration(np.median(ours)),
            "Slowest": duration(max(ours)),
            "Median over RLX-PROX's": f"{np.median(ours) / theirs:.2f}×",
        }


def whole_process(*command):
    """A command's seconds, and the peak of its processes' memory together, shared pages once."""
    peak, started = 0, time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            time.sleep(0.25)
    assert process.returncode == 0
    return time.perf_counter() - started, f"{peak / 1e6:,.0f} MB"


def wiring():
    """`fdlib wire --panel`, with its changes and break-evens, on two cores."""
    for shape in ("4x4", "8x10"):
        seconds, memory = whole_process(sys.executable, "-m", "fdlib", "wire", "--panel", shape)
        yield {"Panel": shape, "Time": duration(seconds), "Memory": memory}


def large_file():
    """One frequency of a Touchstone file of 64 ports by 1,001 frequencies, in a new process."""
    rest = ("0.123456789 -0.123456789 " * 4 + "\n") * 1023
    with tempfile.TemporaryDirectory() as folder:
        with open(path := f"{folder}/a.s64p", "w") as file:
            file.write("# MHz S RI R 50\n")
            file.writelines(f"{n} 0.1 0 0 0 0 0 0 0\n{rest}" for n in range(1, 1002))
        program = f"import fdkit, fdlib; fdkit.read_matrix({path!r}, frequency_hz=5e8)"
        seconds, memory = whole_process(sys.executable, "-c", program)
    yield {"Time": duration(seconds), "Memory": memory}


def drawing():
    """One drop of 128 antennas."""
    shaped = {"array": fdlib.arrays.line, "user_k_db": 10, "angular_spread_deg": 10}
    scenarios = fdlib.Scenario(n_antennas=128), fdlib.Scenario(n_antennas=128, **shaped)
    plain, ours = np.min([[timed(s.draw)[0] for s in scenarios] for _ in range(200)], axis=0)
    yield {
        "Plain": duration(plain),
        "With an array": duration(ours),
        "Ratio": f"{ours / plain:.2f}×",
    }
