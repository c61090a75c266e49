"""`fdlib figures`: run the notebooks through papermill and collect their figures."""

import argparse
import contextlib
import importlib.metadata
import json
import logging
import os
import platform
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fdlib.cli.parameters import FULL_SCALE, plan
from fdlib.files.access import write_atomically
from fdlib.solvers import accelerator
from fdlib.support.version import FIGURE_DIGEST, __version__

RECORD = "run.json"
_KERNEL = "fdlib-runner"
# Rough seconds on two cores, only to guess the time left.
_START_S = 10.0
_FULL_S = {"03": 12, "04": 80, "05": 340, "06": 40, "07": 70, "10": 70, "11": 25, "12": 130}
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "joblib", "papermill")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="where the figures go")
    add("--quick", action="store_true", help="a few drops and small arrays, in a few minutes")
    add("--drops", type=int, help="Monte Carlo drops (the paper has 600)")
    add("--seed", type=int, help="default 0")
    add("--jobs", type=int, help="workers (default: every core)")
    add("--cache", type=Path, metavar="DIR", help="keep finished drops, so that a run can resume")
    add(
        "--only", nargs="+", default=[], metavar="NOTEBOOK", help="by number or name, or as figure3"
    )
    add("-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"),
        help="set a Scenario field or a notebook parameter: -p antennas '[8, 16]'")  # fmt: skip


def run(options: argparse.Namespace) -> None:
    """Build in a scratch folder; the output folder changes only once every notebook has run."""
    runs, out = plan(options), options.out
    record = _read_record(out)
    if options.quick and any(not entry.get("quick") for entry in record.values()):
        raise ValueError(
            f"{out} holds a full run, which a quick one must not replace. Change --out."
        )
    for folder in filter(None, (out, options.cache)):
        _check_writable(folder)
    with tempfile.TemporaryDirectory(prefix="fdlib-") as scratch, own_kernel("text"):
        staged, cache = Path(scratch, "figures"), options.cache or Path(scratch, "cache")
        places = {"out_dir": str(staged), "cache": str(cache.resolve())}
        for notebook, values in _announced(runs, options.quick):
            started = time.perf_counter()
            passed = {name: places.get(name, value) for name, value in values.items()}
            execute(notebook, passed, Path(scratch))
            record[notebook.stem] = {
                "quick": options.quick,
                "parameters": {k: v for k, v in values.items() if k not in places},
                "seconds": round(time.perf_counter() - started, 1),
                "versions": _versions(),
            }
        for file in sorted(staged.iterdir()):
            write_atomically(out / file.name, file.read_bytes())
    content = {"format_version": 1, "notebooks": dict(sorted(record.items()))}
    write_atomically(out / RECORD, json.dumps(content, indent=1).encode() + b"\n")
    print(f"The figures are in {out}")


def _announced(runs: dict[Path, dict[str, Any]], is_quick: bool) -> Iterator[Any]:
    """The runs, each after a line with its number and a guess at the time left."""
    shares = [_START_S] * len(runs)
    for n, (notebook, values) in enumerate(() if is_quick else runs.items()):
        scale = values.get("drops", 1) / FULL_SCALE[notebook.stem].get(
            "drops", values.get("drops", 1)
        )
        shares[n] += _FULL_S.get(notebook.stem[:2], 0) * scale
    started = time.monotonic()
    for n, run in enumerate(runs.items()):
        pace = (time.monotonic() - started + 60) / (
            sum(shares[:n]) + 60
        )  # trusts the guess at first
        left = pace * sum(shares[n:])
        wait = f"{left / 60:.0f} min" if left > 90 else f"{left:.0f} s"
        print(f"[{n + 1}/{len(runs)}] {run[0].stem}, about {wait} left in all", flush=True)
        yield run


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """Run a notebook in `folder`, inside `own_kernel`, and return it with its outputs."""
    import nbformat
    import papermill

    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            nbformat.read(notebook, 4),  # papermill would read braces in a path as a template
            None,
            parameters,
            kernel_name=_KERNEL,
            cwd=folder,
            progress_bar=False,
            log_output=True,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        raise ValueError(f"{notebook.stem} failed: {error.ename}: {error.evalue}") from error
    except RuntimeError as error:  # the kernel died
        raise ValueError(f"{notebook.stem} failed: {error}") from error


@contextlib.contextmanager
def own_kernel(progress: str) -> Iterator[None]:
    """Offer this very Python as a kernel, so that no `python3` kernel of the user's wins."""
    with tempfile.TemporaryDirectory(prefix="fdlib-") as folder:
        spec = {
            "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}",
                     "--log-level=ERROR"],
            "display_name": "Python 3",
            "language": "python",
            "env": {"FDLIB_PROGRESS": os.environ.get("FDLIB_PROGRESS", progress)},
        }  # fmt: skip
        write_atomically(Path(folder, "kernels", _KERNEL, "kernel.json"), json.dumps(spec).encode())
        before = os.environ.get("JUPYTER_PATH", "")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, (folder, before)))
        try:
            yield
        finally:
            os.environ["JUPYTER_PATH"] = before


def _read_record(out: Path) -> dict[str, Any]:
    if not (out / RECORD).exists():
        return {}
    try:
        return dict(json.loads((out / RECORD).read_text(encoding="utf-8-sig"))["notebooks"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{out / RECORD} is not a record of fdlib's. Move it away.") from None


def _check_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"Cannot write to {folder}: {existing} is not a writable folder.")


def _versions() -> dict[str, str]:
    found = {
        "fdlib": __version__,
        "source": FIGURE_DIGEST[:12],
        "python": platform.python_version(),
    }
    for name in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found | {"core": "plain" if accelerator.obstacle() else "compiled"}
