"""The named arrays in a NumPy, MATLAB, Octave or HDF5 file. Nothing is ever unpickled."""

import contextlib
import itertools
import os
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files import stored
from fdkit.files.access import MAX_FILE_BYTES, FileError, check_bytes
from fdkit.files.impedances import stated
from fdkit.files.labels import SECOND_PARTS, find_pairs, join_parts, role_of
from fdkit.files.matlab import matlab_variables
from fdkit.files.octave import octave_variables
from fdkit.files.stored import TEXT, Request, Variable, gather, holds_numbers, in_memory
from fdkit.support.notices import warn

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


def choose_variable(path: Path, request: Request) -> stored.Table:
    """The variable that is named, or else the only matrix. An S may have its z0 beside it."""
    found, name = list_variables(path), request.name
    found = found if name in found else _with_parts_joined(found)
    if name is None:
        best = max(map(_rank, found, found.values()))
        matches = [key for key, variable in found.items() if _rank(key, variable) == best]
    else:
        inside = rf"(^|\.){re.escape(name)}($|[{{(.])"
        matches = [k for k in found if k == name] or [k for k in found if k.endswith(f".{name}")]
        matches = matches or [k for k in found if re.search(inside, k)]
    if len(matches) != 1:
        problem = "it holds several variables" if matches else f"it has no variable {name!r}"
        listed = _listed(found, [*dict.fromkeys(matches + list(found))])
        example = f"`name={[*matches, *found][0]!r}`"
        raise FileError(f"{problem}. Choose one, as in {example}, from: {listed}.")
    (chosen,) = matches
    if found[chosen].doubt and not request.as_is:
        warn(found[chosen].doubt)
    if name is None and not request.as_is:
        if others := [k for k, v in found.items() if k != chosen and _rank(k, v)[0]]:
            warn(f"Reading {chosen}; the file also holds {_listed(found, others)}.")
        elif not _rank(chosen, found[chosen])[0] or role_of(chosen)[0] in SECOND_PARTS:
            warn(f"Reading {chosen}, which seems to be only a number, or one of two parts.")
    beside = [v for k, v in found.items() if re.search(r"(?i)(^|\.)(z_?(0|ref)|impedance)$", k)]
    is_s = beside and re.search(r"(?i)(^|\.)s(_|par|$)", chosen)
    text = " ".join(map(str, beside[0].read().ravel() + 0j)) if is_s else ""
    ohms = stated(text, max(found[chosen].shape[1:2], default=1))  # in a stack too
    return stored.Table(found[chosen], reference_ohm=ohms, name=chosen)


def _rank(name: str, variable: Variable) -> tuple[float, bool]:
    """Matrices come first, then vectors, objects and numbers; of each, those outside cells."""
    axes = min(sum(size > 1 for size in variable.shape), 2)
    return 0.5 if variable.unreadable else axes, "{" not in name


def _listed(found: dict[str, Variable], names: list[str]) -> str:
    return ", ".join(found[k].unreadable or f"{k} {found[k].shape}" for k in names[:40])


def _with_parts_joined(found: dict[str, Variable]) -> dict[str, Variable]:
    """H_real and H_imag become one variable, H."""

    def joining(a: Variable, b: Variable, roles: list[str]) -> Variable:
        return a._replace(fetch=lambda s: join_parts(a.fetch(s), b.fetch(s), *roles), is_real=False)

    names, joined = [k for k, v in found.items() if v.is_real][:1000], dict(found)
    for first, second, *roles in find_pairs(names):
        a, b = names[first], names[second]
        if found[a].shape == found[b].shape:
            del joined[a], joined[b]
            name = os.path.commonprefix([a, b]).rstrip("._")  # noqa: RUF071
            name = name if name and name not in joined else f"{a}+{b}"
            joined[name] = joining(found[a], found[b], roles)
    return joined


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
            return stored.join_fields(gather(file, dtype, shape, order, subscript))

    name = member.removesuffix(".npy") if member else path.stem
    with opened() as (_, shape, _, dtype):
        if holds_numbers(dtype):
            yield name, Variable(shape, fetch, dtype.kind in "biuf")
        elif dtype.kind in "OV":
            what = f"{name!r} as records or pickled objects, which are never loaded"
            yield name, Variable((), fetch, unreadable=what)
