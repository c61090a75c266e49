"""Finished drops on disk.

An entry is a folder named by a digest of all that its results depend on. Each run appends
fixed-size, checksummed records to a file of its own there. So a killed run loses only the
drops in flight, runs need no lock, and a torn or damaged record is merely missing.
"""

import hashlib
import uuid
from pathlib import Path

import numpy as np

from fdlib.checks import Real

_CHECKSUM_BYTES = 16


class Entry:
    """The results of one method at one point of a sweep, for one seed."""

    def __init__(self, cache: Path, key: str) -> None:
        self._key = key.encode()
        self._folder = cache / key[:32]
        self._journal = self._folder / f"{uuid.uuid4().hex}.drops"

    def _checksum(self, record: bytes) -> bytes:
        return hashlib.blake2b(record, digest_size=_CHECKSUM_BYTES, key=self._key).digest()

    def read_into(self, rows: Real) -> None:
        """Fill row k of `rows` for each sound record of drop k."""
        size = 8 * (1 + rows.shape[1])
        for path in self._folder.glob("*.drops"):
            try:
                content = path.read_bytes()
            except OSError:
                continue
            for start in range(0, len(content), size + _CHECKSUM_BYTES):
                record, end = content[start : start + size], start + size + _CHECKSUM_BYTES
                if content[start + size : end] == self._checksum(record):
                    values = np.frombuffer(record, dtype="<f8")
                    if values[0] < len(rows):
                        rows[int(values[0])] = values[1:]

    def append(self, drop: int, row: Real) -> None:
        """Keep the result of one drop."""
        record = np.array([drop, *row], dtype="<f8").tobytes()
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._journal.open("ab") as file:
            file.write(record + self._checksum(record))
