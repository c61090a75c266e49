"""`make refresh`: run notebooks at their default size, and save them with their outputs."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat

from fdkit.cli.execution import execute, own_kernel
from fdkit.cli.notebooks import bundled_notebooks
from fdkit.cli.source import Notebook
from fdkit.support.writing import write_atomically

KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


def refresh(path):
    with tempfile.TemporaryDirectory() as folder:
        notebook = execute(Notebook.read(path), {}, Path(folder))
    # papermill's metadata holds paths and times, which belong to one machine and one run.
    study = {"fdlib": notebook.metadata.fdlib} if "fdlib" in notebook.metadata else {}
    notebook.metadata = study | {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        for counted in (cell, *(out for out in cell.outputs if "execution_count" in out)):
            counted.execution_count = count
    write_atomically(path, nbformat.writes(nbformat.from_dict(notebook)).encode() + b"\n")


if __name__ == "__main__":
    os.environ.pop("FDLIB_PROGRESS", None)
    with own_kernel("off", keeps_pictures=True):
        for path in map(Path, sys.argv[1:] or bundled_notebooks()):
            print(path.name, flush=True)
            refresh(path)
