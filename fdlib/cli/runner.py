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

from fdlib.cli.parameters import plan
from fdlib.files.access import write_atomically
from fdlib.version import SOURCE_DIGEST, __version__

RECORD = "run.json"
_KERNEL = "fdlib-runner"
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "matplotlib", "joblib", "papermill")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="where the figures go")
    add("--quick", action="store_true", help="a few drops and small arrays, in about a minute")
    add("--drops", type=int, help="Monte Carlo drops (the paper has 600)")
    add("--seed", type=int, help="default 0")
    add("--jobs", type=int, help="workers (default: every core)")
    add("--cache", type=Path, metavar="DIR", help="keep finished drops, so that a run can resume")
    add("--only", nargs="+", default=[], metavar="NOTEBOOK", help="by number or name")
    add("-p", "--parameter", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"),
        help="set a notebook parameter, such as -p antennas '[8, 16]'")  # fmt: skip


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
        for notebook, values in runs.items():
            print(notebook.stem, flush=True)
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


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """Run a notebook in `folder`, inside `own_kernel`, and return it with its outputs."""
    import papermill

    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            str(notebook),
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
    own = {"fdlib": __version__, "source": SOURCE_DIGEST[:12], "python": platform.python_version()}
    return own | {name: importlib.metadata.version(name) for name in _PACKAGES}
