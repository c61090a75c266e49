"""This checkout against release 1.0.0, in turns, so that a busy moment favours neither."""

import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.speed import duration
from tests.cells import ROOT
from tests.lab import explorer_page

RELEASE = "468d094"
_CLOCK = """
import sys, time, fdlib
for line in sys.stdin:
    started = time.perf_counter()
    exec(line)
    print(time.perf_counter() - started, flush=True)
"""
# From a key press on a slider to the frame after the new numbers and picture have arrived.
_REDRAW = """async (key) => {
    const widget = document.querySelector('.widget-vbox');
    const status = () => widget.textContent.match(/sum SE [\\d.]+/)?.[0];
    const sliders = [...widget.querySelectorAll('.widget-slider')];
    const slider = sliders.find(s => s.textContent.includes('SI level'));
    const before = status(), started = performance.now();
    slider.querySelector('.noUi-handle').dispatchEvent(new KeyboardEvent('keydown', {key}));
    do { await new Promise(requestAnimationFrame); } while ([before, undefined].includes(status()));
    await new Promise(requestAnimationFrame);
    return (performance.now() - started) / 1000;
}"""


@contextlib.contextmanager
def _clocks(roots):
    """For each checkout, a function that times a statement there, with nothing compiled yet."""
    with contextlib.ExitStack() as stack:

        def start(root):
            env = os.environ | {
                "NUMBA_CACHE_DIR": stack.enter_context(tempfile.TemporaryDirectory()),
                "OPENBLAS_NUM_THREADS": "1",
            }
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            process = stack.enter_context(
                subprocess.Popen([sys.executable, "-c", _CLOCK], cwd=root, env=env, **pipes)
            )

            def clock(statement):
                print(statement, file=process.stdin, flush=True)
                return float(process.stdout.readline())

            return clock

        yield [start(root) for root in roots]


def _row(work, before, now):
    return {
        "Work": work,
        "1.0.0": duration(before),
        "Now": duration(now),
        "Ratio": f"{before / now:.2f}×",
    }


def _solve(m, method, drop=0):
    return f"fdlib.solve(fdlib.Scenario(n_antennas={m}).draw(0, {drop}), {method!r})"


def _in_browser(root):
    with tempfile.TemporaryDirectory() as folder, explorer_page(Path(folder), root) as page:
        page.locator(".widget-vbox").first.scroll_into_view_if_needed()
        page.get_by_text("Compiling in the background").wait_for(state="hidden")
        return np.median([page.evaluate(_REDRAW, key) for key in ["ArrowRight", "ArrowLeft"] * 8])


def against_release():
    """Cold times are the least of two runs; solves the mean over drops of the least of five."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tempfile.TemporaryDirectory() as old:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        roots, both = (Path(old), ROOT), f"{_solve(8, 'rlx-prox')}; {_solve(8, 'exhaustive')}"
        with _clocks(roots) as clocks:
            first = [clock(both) for clock in clocks]
        with _clocks(roots) as clocks:
            yield _row(
                "Compile rlx-prox and exhaustive",
                *np.minimum(first, [clock(both) for clock in clocks]),
            )
            yield _row("Then compile joint, once", *(clock(_solve(8, "joint")) for clock in clocks))
            for method, m, drops in (
                ("rlx-prox", 8, 10),
                ("rlx-prox", 128, 4),
                ("exhaustive", 32, 10),
            ):
                times = [
                    [[clock(_solve(m, method, k)) for clock in clocks] for _ in range(5)]
                    for k in range(drops)
                ]
                yield _row(f"{method}, M = {m}", *np.min(times, axis=1).mean(axis=0))
        yield _row("Explorer redraw in Chromium, M = 8, median", *map(_in_browser, roots))
