"""Run one notebook through papermill, in a kernel of this very Python."""

import contextlib
import functools
import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fdkit.support.writing import write_atomically

_KERNEL = "fdlib-runner"
_REPORT = """import IPython.display, fdkit.compiled.engine, fdkit.support.libraries
IPython.display.JSON(
    {"engine": fdkit.compiled.engine.record(), "modules": fdkit.support.libraries.own_files()}
)"""
# The pictures must not depend on the user's matplotlibrc. A first figure loads Jupyter's settings.
_OUR_LOOK = "import matplotlib.pyplot as _plt; _plt.close(_plt.figure()); _plt.rcdefaults()"
# A kernel that shuts down kills its children first. On Windows that includes joblib's tracker of
# resources, and joblib's own tidying then prints tracebacks. Left alone, joblib stops them all.
_SPARE_THE_WORKERS = "get_ipython().kernel._process_children = list"
_INLINE = "module://matplotlib_inline.backend_inline"


def execute(notebook: Path, parameters: dict[str, Any], folder: Path) -> Any:
    """Run a notebook in `folder`, inside `own_kernel`, and return it with its outputs.

    Its metadata has what only its kernel can know: the "engine" that ran the paper's methods, and
    the files of the user's own "modules".
    """
    import nbformat
    import papermill
    from papermill.translators import PythonTranslator, papermill_translators

    # papermill's own way to write a value turns a tuple into text.
    as_is = type("AsIs", (PythonTranslator,), {"translate": staticmethod(repr)})
    papermill_translators.register(_KERNEL, as_is)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    content = nbformat.reads(notebook.read_text(encoding="utf-8-sig"), 4)
    content.cells.append(nbformat.v4.new_code_cell(_REPORT))
    output = {"progress_bar": False, "log_output": True, "stderr_file": sys.stderr}
    run = functools.partial(papermill.execute_notebook, kernel_name=_KERNEL, cwd=folder, **output)
    try:
        done = run(content, None, parameters)  # it would read braces in a path as a template
    except papermill.PapermillExecutionError as error:
        raise ValueError(f"{notebook.stem} failed: {error.ename}: {error.evalue}") from error
    except RuntimeError as error:  # the kernel died
        raise ValueError(f"{notebook.stem} failed: {error}") from error
    done.metadata.update(done.cells.pop().outputs[-1].data["application/json"])
    return done


@contextlib.contextmanager
def own_kernel(progress: str, **environment: str) -> Iterator[None]:
    """Offer this very Python as a kernel, so that no `python3` kernel of the user's wins."""
    with tempfile.TemporaryDirectory(prefix="fdlib-") as folder:
        first_lines = [_OUR_LOOK, _SPARE_THE_WORKERS]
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
