"""Finished work on disk.

A journal is a folder named by a digest of all that its results depend on. Each run appends one
checksummed line for each drop to a file of its own there. So a killed run loses only the drops in
flight, runs need no lock, and a torn or damaged line is merely missing.
"""

import base64
import contextlib
import hashlib
import io
import pickle
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_DATA = {"_frombuffer", "_reconstruct", "scalar", "ndarray", "dtype", "complex"}


class Journal:
    """The records that were stored under a `key`. A record is made of numbers, text and arrays."""

    def __init__(self, cache: Path, key: str) -> None:
        self._key = hashlib.sha256(key.encode()).digest()
        self._folder, self._name = cache / self._key.hex()[:32], f"{uuid.uuid4().hex}.drops"

    def _line(self, content: bytes) -> bytes:
        checksum = hashlib.blake2b(content, key=self._key, digest_size=16).digest()
        return base64.b64encode(content + checksum)

    def read(self) -> Iterator[Any]:
        """Each sound record."""
        for path in self._folder.glob("*.drops"):
            with contextlib.suppress(OSError), path.open("rb") as file:
                for line in map(bytes.strip, file):
                    with contextlib.suppress(ValueError):
                        if line == self._line(content := base64.b64decode(line)[:-16]):
                            yield _OnlyData(io.BytesIO(content)).load()

    def append(self, record: Any) -> None:
        """Keep one more."""
        content = pickle.dumps(record, protocol=5)
        _OnlyData(io.BytesIO(content)).load()
        self._folder.mkdir(parents=True, exist_ok=True)
        with (self._folder / self._name).open("ab") as file:
            file.write(self._line(content) + b"\n")


class _OnlyData(pickle.Unpickler):
    """So that no file in a cache can run code."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] not in ("numpy", "builtins") or name not in _DATA:
            raise ValueError(
                f"A cache keeps numbers, text, lists, dicts and arrays, but no {name}. Return "
                "those, or pass no cache."
            )
        return super().find_class(module, name)
