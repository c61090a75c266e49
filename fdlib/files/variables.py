"""The named numeric arrays in a NumPy or MATLAB file. Nothing is ever unpickled."""

import struct
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fdlib.files.access import MAX_BINARY_BYTES, FileError, check_bytes, check_entries
from fdlib.files.octave import read_octave_text

SUFFIXES = (".mat", ".npy", ".npz")
_NUMERIC = "biufc"
_MAT_HEADER_BYTES = 128
_MAT_COMPRESSED = 15


class Variable(NamedTuple):
    """An array's shape, known before it is read."""

    shape: tuple[int, ...]
    fetch: Callable[[], Any]

    def read(self) -> Any:
        """The array, if it is within the size limit."""
        check_entries(self.shape)
        return self.fetch()


def list_variables(path: Path) -> dict[str, Variable]:
    """Every numeric array in the file. A struct's fields are named `struct.field`."""
    suffix = path.suffix.lower()
    if suffix == ".npy":
        with path.open("rb") as file:
            shape = _numeric_shape(file)
        found = {} if shape is None else {path.stem: Variable(shape, lambda: _load(path))}
    elif suffix == ".npz":
        found = _npz_variables(path)
    else:
        found = _mat_variables(path)
    if not found:
        raise FileError("it holds no numeric array (text and pickled objects are never loaded).")
    return found


def _load(path: Path, member: str | None = None) -> Any:
    with path.open("rb") as file:
        content = np.load(file, allow_pickle=False)
        return content if member is None else content[member]


def _numeric_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = header(file)
    return shape if dtype.kind in _NUMERIC else None


def _npz_variables(path: Path) -> dict[str, Variable]:
    def variable(name: str, shape: tuple[int, ...]) -> Variable:
        return Variable(shape, lambda: _load(path, name))

    found = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as file:
                if name.endswith(".npy") and (shape := _numeric_shape(file)) is not None:
                    found[name.removesuffix(".npy")] = variable(name, shape)
    return found


def _mat_variables(path: Path) -> dict[str, Variable]:
    import h5py
    import scipy.io

    with path.open("rb") as file:
        header = file.read(_MAT_HEADER_BYTES)
    if header.startswith((b"# Created by Octave", b"# name:")):
        return _flatten(read_octave_text(path))
    if header.startswith(b"MATLAB 7.3") or h5py.is_hdf5(path):
        with h5py.File(path, "r") as root:
            return _hdf5_variables(path, root)
    if header[-2:] in (b"IM", b"MI"):
        _check_v5_size(path, "<" if header[-2:] == b"IM" else ">")
    with path.open("rb") as file:
        return _flatten(scipy.io.loadmat(file))


def _check_v5_size(path: Path, order: str) -> None:
    """Add up the sizes that the variables declare, since scipy unpacks all of them at once."""
    unpacked, position, size = 0, _MAT_HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        while position < size:
            file.seek(position)
            kind, length = struct.unpack(order + "II", file.read(8))
            position += 8 + length
            if kind == _MAT_COMPRESSED:
                tag = zlib.decompressobj().decompress(file.read(4096), 8)
                length = struct.unpack(order + "II", tag)[1]
            unpacked += length
            check_bytes(unpacked, MAX_BINARY_BYTES)
    if position > size:
        raise FileError("it is cut off in the middle of a variable.")


def _flatten(values: dict[str, Any], prefix: str = "") -> dict[str, Variable]:
    def variable(array: Any) -> Variable:
        return Variable(array.shape, getattr(array, "toarray", lambda: array))  # sparse or dense

    found = {}
    for name, value in values.items():
        if name.startswith("__") or not hasattr(value, "dtype"):
            continue
        if value.dtype.kind in _NUMERIC:
            found[prefix + name] = variable(value)
        elif value.dtype.names:
            for n, record in enumerate(value.ravel(order="F"), start=1):
                owner = name if value.size == 1 else f"{name}({n})"
                fields = {field: record[field] for field in value.dtype.names}
                found |= _flatten(fields, f"{prefix}{owner}.")
    return found


def _hdf5_variables(path: Path, root: Any) -> dict[str, Variable]:
    """MATLAB v7.3 stores axes in reverse order, and complex numbers as (real, imag) records."""
    import h5py

    found = {}

    def fetch(location: str) -> Any:
        with h5py.File(path, "r") as file:
            array = np.asarray(file[location]).T
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def visit(location: str, item: Any) -> None:
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise FileError("it is in Octave's own HDF5 layout. Save it with `save -v7`.")
        is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
        is_opaque = "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.parent.attrs
        if location.startswith("#") or not isinstance(item, h5py.Dataset) or is_text or is_opaque:
            return
        name = location.replace("/", ".")
        if item.attrs.get("MATLAB_empty"):
            found[name] = Variable((0, 0), lambda: np.empty((0, 0)))
        elif item.dtype.kind in _NUMERIC or item.dtype.names == ("real", "imag"):
            found[name] = Variable(item.shape[::-1], lambda: fetch(location))

    root.visititems(visit)
    return found
