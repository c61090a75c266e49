"""Run one notebook through papermill, in a kernel of this very Python."""

import contextlib
import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fdkit.cli.source import Code, Notebook
from fdkit.support.writing import write_atomically

_KERNEL = "fdlib-runner"
_REPORT = "__import__('fdkit.cli.report').cli.report.write({!r}, {!r}, globals())"
# papermill takes sys.exit(0) for a success, and skips the later cells.
_ON_EXIT = """get_ipython().events.register(
    "post_run_cell", lambda ran: isinstance(ran.error_in_exec, SystemExit) and {}
)"""
# The pictures must not depend on the user's matplotlibrc. A first figure loads Jupyter's settings.
_OUR_LOOK = "import matplotlib.pyplot as _plt; _plt.close(_plt.figure()); _plt.rcdefaults()"
# A kernel that shuts down kills its children first. On Windows that includes joblib's tracker of
# resources, and joblib's own tidying then prints tracebacks. Left alone, joblib stops them all.
_SPARE_THE_WORKERS = "get_ipython().kernel._process_children = list"
# A command keeps only the saved files, so drawing each picture for the notebook too is wasted.
_TEXT_ONLY = "get_ipython().display_formatter.active_types = ['text/plain']"
_INLINE = "module://matplotlib_inline.backend_inline"


def execute(notebook: Notebook, values: dict[str, Any], folder: Path) -> Any:
    """Run a notebook in `folder`, inside `own_kernel`, and return it with its outputs.

    Its metadata has what only its kernel can know: the "engine" that ran the paper's methods, the
    files of the user's own "modules", and the parameters that its code has "replaced".
    """
    import nbformat
    import papermill

    logging.getLogger("papermill").setLevel(logging.ERROR)
    content = nbformat.reads(notebook.with_values(values), 4)
    known = {k: v for k, v in (notebook.defaults | values).items() if not isinstance(v, Code)}
    output = {"progress_bar": False, "log_output": True, "stderr_file": sys.stderr}
    with tempfile.TemporaryDirectory(prefix="fdlib-") as scratch:
        report = Path(scratch, "report.json")
        reporting = _REPORT.format(str(report), known)
        first, last = map(nbformat.v4.new_code_cell, (_ON_EXIT.format(reporting), reporting))
        content.cells = [first, *content.cells, last]
        try:  # papermill would read braces in a path as a template, so it gets the content
            done = papermill.execute_notebook(
                content, None, kernel_name=_KERNEL, cwd=folder, **output
            )
        except papermill.PapermillExecutionError as error:
            raise ValueError(f"{notebook.stem} failed: {error.ename}: {error.evalue}") from error
        except RuntimeError as error:  # the kernel died
            raise ValueError(f"{notebook.stem} failed: {error}") from error
        done.metadata.update(json.loads(report.read_bytes()))
    done.cells = done.cells[1:-1]
    return done


@contextlib.contextmanager
def own_kernel(progress: str, *, keeps_pictures: bool, **environment: str) -> Iterator[None]:
    """Offer this very Python as a kernel, so that no `python3` kernel of the user's wins."""
    with tempfile.TemporaryDirectory(prefix="fdlib-") as folder:
        first_lines = [_OUR_LOOK, _SPARE_THE_WORKERS, *([] if keeps_pictures else [_TEXT_ONLY])]
        progress = os.environ.get("FDLIB_PROGRESS", progress)
        # Jupyter interrupts a kernel as it shuts it down, which a busy one would log as an error.
        spec = {
            "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}",
                     "--log-level=CRITICAL", f"--IPKernelApp.exec_lines={first_lines}"],
            "display_name": "Python 3",
            "language": "python",
            "env": {"FDLIB_PROGRESS": progress, "MPLBACKEND": _INLINE, **environment},
        }  # fmt: skip
        write_atomically(Path(folder, "kernels", _KERNEL, "kernel.json"), json.dumps(spec).encode())
        before = os.environ.get("JUPYTER_PATH", "")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, (folder, before)))
        try:
            yield
        finally:
            os.environ["JUPYTER_PATH"] = before
