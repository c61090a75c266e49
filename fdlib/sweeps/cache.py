"""Finished drops on disk.

An entry is a folder named by a digest of all that its results depend on. Each run appends one
checksummed line for each drop to a file of its own there. So a killed run loses only the drops in
flight, runs need no lock, and a torn or damaged line is merely missing.
"""

import base64
import contextlib
import hashlib
import importlib.metadata
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fdlib.solvers import accelerator
from fdlib.support.checks import Real
from fdlib.support.version import SWEEP_DIGEST
from fdlib.sweeps.fingerprint import Fingerprint
from fdlib.sweeps.methods import Method
from fdlib.sweeps.sources import Point


class Entry:
    """The results of one method at one point of a sweep, for one seed.

    A list of cells has `digests` of each, so that a change to one leaves the others' results.
    """

    def __init__(self, cache: Path, key: str, digests: Mapping[int, str | None]) -> None:
        self._key, self._digests = key, digests
        self._folder = cache / key[:32]
        self._journal = self._folder / f"{uuid.uuid4().hex}.drops"

    def _line(self, record: Real) -> bytes:
        content, key = record.tobytes(), f"{self._key} {self._digests.get(int(record[0]))}"
        checksum = hashlib.blake2b(key.encode() + content, digest_size=16).digest()
        return base64.b64encode(content + checksum)

    def read(self) -> Iterator[tuple[int, Real]]:
        """The drop and row of each sound record."""
        for path in self._folder.glob("*.drops"):
            with contextlib.suppress(OSError), path.open("rb") as file:
                for line in map(bytes.strip, file):
                    with contextlib.suppress(ValueError, IndexError, OverflowError):
                        record = np.frombuffer(base64.b64decode(line)[:-16], dtype="<f8")
                        if line == self._line(record):
                            yield int(record[0]), record[1:]

    def append(self, drop: int, row: Real) -> None:
        """Keep the result of one drop."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._journal.open("ab") as file:
            file.write(self._line(np.array([drop, *row], dtype="<f8")) + b"\n")


def open_entries(
    cache: Path,
    points: Mapping[int, tuple[Point, Fingerprint]],
    methods: Mapping[int, tuple[Method, Fingerprint]],
    seed: int,
) -> dict[tuple[int, int], Entry]:
    """An entry for each numbered point and method, unless a change to one could go unseen."""
    cache = cache.expanduser()
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError as error:
        raise ValueError(f"The cache {cache} is not a writable folder: {error.strerror}.") from None
    named = [(f"Method {method.label!r}", found) for method, found in methods.values()]
    for name, found in dict(named + [("This sweep", f) for _, f in points.values()]).items():
        if found.digest is None:
            message = f"{name} is not cached: a change to it could go unseen ({found.problem})."
            warnings.warn(message, stacklevel=3)
    engine = "plain" if accelerator.obstacle() else importlib.metadata.version("numba")
    entries = {}
    for p, (point, where) in points.items():
        cells = point.source if isinstance(point.source, Mapping) else {}
        digests = {drop: Fingerprint(cell).digest for drop, cell in cells.items()}
        for m, (_, how) in methods.items():
            if where.digest and how.digest and all(digests.values()):
                parts = SWEEP_DIGEST, np.__version__, engine, where.digest, how.digest, seed
                entries[p, m] = Entry(cache, str(Fingerprint(parts).digest), digests)
    return entries
