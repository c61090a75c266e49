"""HDF5: MATLAB v7.3, which stores axes in reverse order, and plain files, which do not."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fdkit.files.access import FileError
from fdkit.files.parts import join_fields
from fdkit.files.stored import Variable, holds_numbers, in_memory, opaque, sparse

_TRANSPOSE = "Pass `as_is=True` for the axes that h5py shows, and transpose the matrix"
_HOW = "with .T, or with --transpose in fdlib split"
_AXES = (
    f"this .mat is plain HDF5, so its axes may be stored either way round. {_TRANSPOSE} if it is "
    f"meant as MATLAB shows it, {_HOW}."
)
_QUADRIGA = (
    "it looks like a file of QuaDRiGa's, which stores its axes in reverse, as transmit × receive. "
    f"{_TRANSPOSE} {_HOW}."
)


def hdf5_variables(path: Path, has_matlab_header: bool) -> Iterator[tuple[str, Variable]]:
    """Each array and object, by its MATLAB expression. A group's members are `group.member`."""

    def fetch(location: Any, subscript: Any = ()) -> Any:
        with h5py.File(path, "r") as file:
            return join_fields(np.asarray(file[location][subscript]))

    def fetch_reversed(location: Any, subscript: Any) -> Any:
        return fetch(location, subscript[::-1]).T

    def walk(item: Any, name: str) -> Iterator[tuple[str, Variable]]:
        kind = item.attrs.get("MATLAB_class", b"")
        kind, where = kind.decode() if isinstance(kind, bytes) else kind, item.ref
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise FileError("it is in Octave's own HDF5 layout. Save it with save -v7.")
        if "MATLAB_object_decode" in item.attrs or kind in ("char", "function_handle"):
            yield from opaque(name, kind).items()
        elif "MATLAB_sparse" in item.attrs:
            parts = [item[key].ref if key in item else None for key in ("data", "ir", "jc")]
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            yield name, sparse(shape, lambda: tuple(fetch(p) if p else np.empty(0) for p in parts))
        elif isinstance(item, h5py.Group):
            for key in item:  # a link may lead to another file, or round in a circle
                link, full = item.get(key, getlink=True), f"{name}.{key}".lstrip(".")
                if key[0] != "#" and isinstance(link, h5py.HardLink):
                    yield from member(item[key], name, key)
                elif isinstance(link, h5py.ExternalLink):
                    what = f"{full!r} only as a link to the file {link.filename!r}"
                    yield full, Variable((), fetch, unreadable=what)
        elif not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        elif item.attrs.get("MATLAB_empty"):
            yield name, in_memory(np.empty((0, 0)))
        elif h5py.check_ref_dtype(item.dtype):
            for n, reference in enumerate(item[()].ravel(), start=1):
                yield from walk(root[reference], f"{name}{{{n}}}")
        elif holds_numbers(item.dtype):
            flip, is_real = -1 if has_matlab_header or kind else 1, item.dtype.kind in "biuf"
            read = functools.partial(fetch_reversed if flip < 0 else fetch, where)
            is_doubtful = flip > 0 and path.suffix.lower() == ".mat"
            doubt = _AXES if is_doubtful else ""
            if flip > 0 and _is_from_quadriga(item):
                doubt = _QUADRIGA
            yield name, Variable(item.shape[::flip], read, is_real, doubt=doubt)
        else:
            yield from opaque(name, "record" if item.dtype.names else "char").items()

    def member(item: Any, owner: str, key: str) -> Iterator[tuple[str, Variable]]:
        is_references = isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype)
        if is_references and "MATLAB_class" not in item.attrs:  # one field of a struct array
            for n, reference in enumerate(item[()].ravel(), start=1):
                element = f"{owner}({n})" if item.size > 1 else owner
                yield from walk(root[reference], f"{element}.{key}")
        else:
            yield from walk(item, f"{owner}.{key}" if owner else key)

    with h5py.File(path, "r") as root:
        yield from walk(root, "")


def _is_from_quadriga(dataset: Any) -> bool:
    """By its table of channels, or by the names that it gives to a channel's arrays."""
    beside = ("coeff_re", "coeff_im", "delay")
    return "ChannelDims" in dataset.file or all(name in dataset.parent for name in beside)
