"""Finished drops on disk.

An entry is a folder named by a digest of all that its results depend on. Each run appends one
checksummed line for each drop to a file of its own there. So a killed run loses only the drops in
flight, runs need no lock, and a torn or damaged line is merely missing. An entry whose rows have
proved stale goes on in a new subfolder, and the old rows are left where they are.
"""

import base64
import contextlib
import hashlib
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fdkit.support.fingerprint import Fingerprint
from fdkit.support.notices import warn
from fdkit.support.writing import writable
from fdkit.sweeps.job import Job
from fdlib.checks import Real


class Entry:
    """The results of one method at one point of a sweep, for one seed.

    A list of cells has `digests` of each, so that a change to one leaves the others' results.
    """

    def __init__(self, cache: Path, key: str, digests: Mapping[int, str]) -> None:
        self._key, self._digests = key, digests
        self._home, self._journal = cache / key[:32], f"{uuid.uuid4().hex}.drops"
        self._folder = max(self._home.glob("anew-[0-9]*-*"), default=self._home)

    def start_anew(self) -> None:
        """Set the stored rows aside, for this run and for all later ones."""
        numbers = (path.name.split("-")[1] for path in self._home.glob("anew-[0-9]*-*"))
        self._folder = self._home / f"anew-{int(max(numbers, default=0)) + 1:06}-{uuid.uuid4().hex}"
        self._folder.mkdir(parents=True)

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
        with (self._folder / self._journal).open("ab") as file:
            file.write(self._line(np.array([drop, *row], dtype="<f8")) + b"\n")


class Cache:
    """The entries of a job. What has no folder, or could change unseen, has none."""

    def __init__(self, folder: str | os.PathLike[str] | None, job: Job) -> None:
        self._job = job
        self._entries: dict[str, Entry] = {}
        self._folder = None if folder is None else writable(folder)
        self._digests: dict[int, str] = {}
        self._is_readable = not job.workers.kit.held.problem
        if self._folder:
            self._read_the_job()

    def _read_the_job(self) -> None:
        """Digest a list's cells, and warn of all that cannot be read."""
        held = self._job.workers.kit.held, *self._job.where, *self._job.how
        problems = {one.name: one.problem for one in held if one.problem}
        for drop, cell in self._job.cells.items():
            found = Fingerprint(cell)
            self._digests[drop] = found.digest
            if found.problem:
                problems["this sweep"], self._is_readable = found.problem, False
        for name, problem in problems.items():
            warn(f"A change to {name} could go unseen ({problem}), so its rows are not cached.")

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """If a write fails, as on a full disk, the sweep goes on without the cache."""
        try:
            yield
        except OSError as error:
            warn(
                f"The cache {self._folder} cannot be written ({error.strerror}). The sweep goes on "
                "and returns all its rows, but keeps no more of them there."
            )
            self._folder = None

    def entry(self, p: int, m: int, engine: str) -> Entry | None:
        """That of point p and method m, as this engine computes them."""
        job, where, how = self._job, self._job.where[p], self._job.how[m]
        is_sound = self._is_readable and not (where.problem or how.problem or job.workers.has_drawn)
        if not (self._folder and is_sound):
            return None
        key = f"{job.workers.kit.digest} {engine} {where.digest} {how.digest} {job.seed}"
        if key not in self._entries:
            digest = hashlib.sha256(key.encode()).hexdigest()
            self._entries[key] = Entry(self._folder, digest, self._digests)
        return self._entries[key]
