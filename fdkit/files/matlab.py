"""MATLAB's v5 to v7 files. SciPy loads a variable whole; this can read just one slice."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.files.access import MAX_FILE_BYTES, MAX_TEXT_BYTES, FileError, check_bytes
from fdkit.files.stored import TEXT, Variable, gather, opaque, sparse

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4",
          7: "f4", 9: "f8", 12: "i8", 13: "u8"}  # fmt: skip
_COMPRESSED = 15
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMERIC = range(6, 16)


class _Stream:
    """One top-level variable's bytes from `start` of the file, unpacked if need be."""

    def __init__(self, path: Path, order: str, start: int, is_packed: bool) -> None:
        self.origin, self.order, self.position = (path, order, start, is_packed), order, 0
        self._path, self._offset = path, start
        self._unpacker = zlib.decompressobj() if is_packed else None

    def _raw(self, size: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._offset)
            self._offset += size
            return file.read(size)

    def read(self, size: int) -> bytes:
        check_bytes(size, 4 * MAX_TEXT_BYTES)
        content = b"" if self._unpacker else self._raw(size)
        while self._unpacker and len(content) < size and not self._unpacker.eof:
            if not (packed := self._unpacker.unconsumed_tail or self._raw(2**16)):
                break
            content += self._unpacker.decompress(packed, size - len(content))
        if len(content) < size:
            raise FileError("it is cut off in the middle of a variable.")
        self.position += size
        return content

    def skip_to(self, position: int) -> "_Stream":
        while self.position < position:
            self.read(min(position - self.position, 2**20))
        return self

    def tag(self) -> tuple[int, int, int]:
        """The next element's type and size, and where the one after it starts."""
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        if kind >> 16:  # a small element shares its eight bytes with its tag
            return kind & 0xFFFF, kind >> 16, self.position + 4
        (size,) = struct.unpack(self.order + "I", self.read(4))
        return kind, size, self.position + size + -size % 8

    def element(self, shape: tuple[int, ...] = (), subscript: Any = None) -> Any:
        """The next element as a vector, or the part `subscript` of it as an array of `shape`."""
        kind, size, end = self.tag()
        dtype = np.dtype(self.order + _TYPES.get(kind, "u1"))
        if shape and (kind not in _TYPES or size != math.prod(shape) * dtype.itemsize):
            raise FileError("it is damaged: a variable's size does not fit its shape.")
        if shape:
            array = gather(self, dtype, shape, "F", subscript)
        else:
            array = np.frombuffer(self.read(size), dtype)
        self.skip_to(end)
        return array

    def text(self) -> str:
        return self.element().tobytes().decode("utf-8", "replace")

    def verify(self) -> None:
        """Unpack the rest, since zlib's checksum comes last."""
        while self._unpacker and not self._unpacker.eof:
            if not (packed := self._unpacker.unconsumed_tail or self._raw(2**16)):
                raise FileError("it is cut off in the middle of a variable.")
            self._unpacker.decompress(packed, 2**20)


def matlab_variables(path: Path, order: str) -> Iterator[tuple[str, Variable]]:
    """Each array and object in a file of this byte order, by its MATLAB expression."""
    start = 128
    while start < path.stat().st_size:
        kind, size, _ = _Stream(path, order, start, False).tag()
        is_packed = kind == _COMPRESSED
        yield from _walk(_Stream(path, order, start + 8 if is_packed else start, is_packed), None)
        start += 8 + size
    if start > path.stat().st_size:
        raise FileError("it is cut off in the middle of a variable.")


def _walk(stream: _Stream, name: str | None) -> Iterator[tuple[str, Variable]]:
    _, size, end = stream.tag()
    check_bytes(size, MAX_FILE_BYTES // 2 - 1)  # the format's own limit
    if not size:
        return
    flags, is_top = int(stream.element()[0]), name is None
    kind = flags & 0xFF
    shape = () if kind == _OPAQUE else tuple(stream.element().tolist())
    own_name, count = stream.text(), math.prod(shape)
    name = own_name if name is None else name
    if kind == _OPAQUE:
        stream.text()  # the type system; the class follows
    if kind in (_OPAQUE, _OBJECT):
        yield from opaque(name, stream.text()).items()
    elif kind == _CHAR:
        yield name, TEXT
    elif kind == _CELL:
        for n in range(1, count + 1):
            yield from _walk(stream, f"{name}{{{n}}}")
    elif kind == _STRUCT:
        width, packed = int(stream.element()[0]), stream.element().tobytes()
        starts = range(0, len(packed), width or 1)
        fields = [packed[k : k + width].split(b"\0")[0].decode() for k in starts]
        for n in range(1, count + 1 if fields else 0):
            for field in fields:
                yield from _walk(stream, f"{name}({n}).{field}" if count > 1 else f"{name}.{field}")
    elif name and (kind in _NUMERIC or kind == _SPARSE):  # objects keep their data under no name
        yield name, _array(stream, shape, flags)
    if not is_top:
        stream.skip_to(end)


def _array(stream: _Stream, shape: tuple[int, ...], flags: int) -> Variable:
    origin, position = stream.origin, stream.position
    is_sparse, is_logical, is_complex = flags & 0xFF == _SPARSE, flags & 0x200, flags & 0x800

    def values(again: _Stream, *part: Any) -> Any:
        array = again.element(*part)
        array = array + 1j * again.element(*part) if is_complex else array
        again.verify()
        return array

    def dense(subscript: Any) -> Any:
        return values(_Stream(*origin).skip_to(position), shape, subscript)

    def columns() -> tuple[Any, Any, Any]:
        again = _Stream(*origin).skip_to(position)
        rows, starts = again.element(), again.element()
        return np.ones(len(rows)) if is_logical else values(again), rows, starts

    return sparse(shape, columns) if is_sparse else Variable(shape, dense, not is_complex)
