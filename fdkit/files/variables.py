"""The named arrays in a NumPy, MATLAB, Octave or HDF5 file. Nothing is ever unpickled."""

import contextlib
import itertools
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files.access import MAX_FILE_BYTES, FileError, check_bytes
from fdkit.files.matlab import matlab_variables
from fdkit.files.octave import octave_variables
from fdkit.files.parts import join_fields
from fdkit.files.stored import TEXT, Variable, gather, holds_numbers, in_memory

SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5")
MAX_VARIABLES = 100_000
_OPENINGS = (b"\x93NUMPY", b"MATLAB 5", b"MATLAB 7", b"\x89HDF", b"# Created by Octave")


def holds_variables(path: Path) -> bool:
    """By its first bytes, or else by its name."""
    with path.open("rb") as file:
        return file.read(32).startswith(_OPENINGS) or path.suffix.lower() in SUFFIXES


def list_variables(path: Path) -> dict[str, Variable]:
    """Every array and object in the file, under names such as `s.H`, `c{2}` and `s(2).H`."""
    walked = dict(itertools.islice(_walk(path), MAX_VARIABLES + 1))
    if len(walked) > MAX_VARIABLES:
        raise FileError(f"its arrays are past the limit of {MAX_VARIABLES:,}. Save fewer.")
    if not (found := {name: variable for name, variable in walked.items() if variable is not TEXT}):
        raise FileError("it holds no numeric array (text and pickled objects are never loaded).")
    return found


def _walk(path: Path) -> Iterator[tuple[str, Variable]]:
    with path.open("rb") as file:
        head = file.read(128)
    if head.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
        yield from _numpy(path, None)
    elif head.startswith(b"PK") or path.suffix.lower() == ".npz":
        with zipfile.ZipFile(path) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), MAX_FILE_BYTES)
            if {"format.npy", "data.npy", "shape.npy"} < set(archive.namelist()):
                raise FileError("it is a SciPy sparse matrix. Save its .toarray() with numpy.save.")
            for member in archive.namelist():
                if member.endswith(".npy"):
                    yield from _numpy(path, member)
    elif head.startswith((b"# Created by Octave", b"# name:")):
        yield from octave_variables(path)
    elif head[126:] in (b"IM", b"MI") and b"\x02" not in head[124:126] and b"\x89HDF" not in head:
        yield from matlab_variables(path, "<" if head[126:] == b"IM" else ">")
    elif b"\0" in head[:4] and path.suffix.lower() == ".mat":  # version 4
        import scipy.io

        for name, value in scipy.io.loadmat(path, appendmat=False).items():
            if value.dtype.kind in "biufc":
                yield name, in_memory(value.toarray() if hasattr(value, "toarray") else value)
    else:
        from fdkit.files.hdf5 import hdf5_variables

        yield from hdf5_variables(path, head.startswith(b"MATLAB"))


def _numpy(path: Path, member: str | None) -> Iterator[tuple[str, Variable]]:
    @contextlib.contextmanager
    def opened() -> Iterator[Any]:
        with zipfile.ZipFile(path).open(member) if member else path.open("rb") as file:
            npy = np.lib.format
            is_first_version = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            yield file, *header(file)

    def fetch(subscript: Any) -> Any:
        with opened() as (file, shape, is_by_columns, dtype):
            order = "F" if is_by_columns else "C"
            return join_fields(gather(file, dtype, shape, order, subscript))

    name = member.removesuffix(".npy") if member else path.stem
    with opened() as (_, shape, _, dtype):
        if holds_numbers(dtype):
            yield name, Variable(shape, fetch, dtype.kind in "biuf")
        elif dtype.kind in "OV":
            what = f"{name!r} as records or pickled objects, which are never loaded"
            yield name, Variable((), fetch, unreadable=what)
