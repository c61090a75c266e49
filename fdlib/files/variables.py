"""The named arrays in a NumPy, MATLAB, Octave or HDF5 file. Nothing is ever unpickled."""

import contextlib
import itertools
import math
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdlib.files.access import MAX_FILE_BYTES, FileError, check_bytes
from fdlib.files.labels import SECOND_PARTS, find_pairs, join_parts, role_of
from fdlib.files.matlab import matlab_variables
from fdlib.files.octave import octave_variables
from fdlib.files.stored import TEXT, Variable, gather, holds_numbers, in_memory, join_fields

SUFFIXES = (".mat", ".npy", ".npz", ".h5", ".hdf5")
MAX_VARIABLES = 100_000
_OPENINGS = (b"\x93NUMPY", b"MATLAB 5", b"MATLAB 7", b"\x89HDF", b"# Created by Octave")


def holds_variables(path: Path) -> bool:
    """By its first bytes, or else by its name."""
    with path.open("rb") as file:
        return file.read(32).startswith(_OPENINGS) or path.suffix.lower() in SUFFIXES


def list_variables(path: Path) -> dict[str, Variable]:
    """Every array and object in the file, under names such as `s.H`, `c{2}` and `s(2).H`."""
    return _arrays_and_texts(path)[0]


def _arrays_and_texts(path: Path) -> tuple[dict[str, Variable], list[str]]:
    walked = dict(itertools.islice(_walk(path), MAX_VARIABLES + 1))
    found = {name: variable for name, variable in walked.items() if variable is not TEXT}
    if len(walked) > MAX_VARIABLES:
        raise FileError(
            f"its arrays are past the limit of {MAX_VARIABLES:,}. Save fewer in a file."
        )
    if not found:
        raise FileError("it holds no numeric array (text and pickled objects are never loaded).")
    return found, [name for name in walked if name not in found]


def choose_variable(path: Path, name: str | None) -> Variable:
    """The variable of that name, or else the only one that could be meant."""
    found, texts = _arrays_and_texts(path)
    if name in found:
        return found[name]
    found = _with_parts_joined(found)
    if name is None:
        matrices = [k for k, v in found.items() if sum(n > 1 for n in v.shape) > 1 or v.unreadable]
        in_cells = [
            k for k, v in found.items() if re.search("[{(]", k) and max(v.shape, default=0) > 1
        ]
        matches = list(dict.fromkeys(matrices + in_cells)) or list(found)
        if texts and all(math.prod(v.shape) == 1 and not v.unreadable for v in found.values()):
            raise FileError(f"it holds no matrix, only single numbers and text such as {texts[0]}.")
        is_half = found[matches[0]].is_real and role_of(matches[0])[0] in SECOND_PARTS
        if len(matches) == 1 and is_half and path.suffix.lower() != ".npy":
            raise FileError(f"{matches[0]} is named as one of two parts, but has no partner.")
    else:
        inside = rf"(^|\.){re.escape(name)}($|[{{(.])"
        matches = [k for k in found if k == name] or [k for k in found if k.endswith(f".{name}")]
        matches = matches or [k for k in found if re.search(inside, k)]
    if len(matches) == 1:
        return found[matches[0]]
    listing = ", ".join(
        f"{k} {found[k].shape if not found[k].unreadable else '(an object)'}"
        for k in [*dict.fromkeys(matches + list(found))][:40]
    )
    objects = [found[k].unreadable for k in matches if found[k].unreadable]
    problem = "it holds several variables" if matches else f"it has no variable {name!r}"
    if objects:  # an example would steer the user to another variable than the one that they want
        raise FileError(
            f"it holds {objects[0]}. Save its numbers as a plain array, or pick another "
            f"with `name` from: {listing}."
        )
    example = (matches or list(found))[0]
    raise FileError(f"{problem}. Choose one, as in `name={example!r}`, from: {listing}.")


def _with_parts_joined(found: dict[str, Variable]) -> dict[str, Variable]:
    """H_real and H_imag become one variable, H."""
    names, joined = [k for k, v in found.items() if v.is_real][:1000], dict(found)
    for first, second, *roles in find_pairs(names):
        a, b = found[names[first]], found[names[second]]
        if a.shape == b.shape:
            del joined[names[first]], joined[names[second]]
            shared = [
                x
                for x, _ in itertools.takewhile(
                    lambda p: p[0] == p[1], zip(names[first], names[second], strict=False)
                )
            ]
            name = "".join(shared).rstrip("._")
            name = name if name and name not in joined else f"{names[first]}+{names[second]}"
            fetch = lambda s, a=a, b=b, roles=roles: join_parts(a.fetch(s), b.fetch(s), *roles)  # noqa: E731
            joined[name] = Variable(a.shape, fetch)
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
                yield from _numpy(path, member) if member.endswith(".npy") else ()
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
        from fdlib.files.hdf5 import hdf5_variables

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
            return join_fields(gather(file, dtype, shape, "F" if is_by_columns else "C", subscript))

    name = member.removesuffix(".npy") if member else path.stem
    with opened() as (_, shape, _, dtype):
        if holds_numbers(dtype):
            yield name, Variable(shape, fetch, dtype.kind in "biuf")
        elif dtype.kind in "OV":
            what = f"{name!r} as records or pickled objects, which are never loaded"
            yield name, Variable((), fetch, unreadable=what)
