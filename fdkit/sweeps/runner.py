"""Do some steps on every drop at every point, with workers, progress, errors and the cache.

The cache has three rules:

1. Work in which the user has no part is keyed by its arguments and the kit's files. Only such work
   uses the folder in FDLIB_CACHE, where the call names no cache.
2. Cells that the user made are drawn again and count by their values, and the user's reports are
   made again.
3. The user's own computing is done again on each point's first drop, and its result is part of
   the key. So a change that no hash can see, as in a data file, leads to other entries.
"""

import functools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdkit.compiled import engine
from fdkit.drops.errors import SweepError
from fdkit.drops.sources import Point
from fdkit.drops.steps import Done, Step, Stored, do_drop
from fdkit.support.fingerprint import Fingerprint
from fdkit.support.notices import progress_bar, warn
from fdkit.support.writing import PathLike, writable
from fdkit.sweeps.cache import Journal
from fdkit.sweeps.workers import Workers
from fdlib.scenario import Scenario

DEFAULT_CACHE = "FDLIB_CACHE"
"""The environment variable that names a cache for the kit's own work."""


def run_drops(
    points: list[Point],
    steps: list[list[Step]],
    *,
    drops: int,
    seed: int,
    n_jobs: int,
    cache: PathLike | None,
    progress: bool | str,
    load_kernels: Callable[[], None] = lambda: None,
) -> Iterator[tuple[int, int, list[Done]]]:
    """Each point's number and drop, with what its `steps` have done there.

    They come in any order, and a later result for the same drop replaces an earlier one.
    `load_kernels` is called first, unless the cache holds every value.
    """
    with progress_bar(progress, total=len(points) * drops, unit="drop") as bar:
        try:
            yield from _Run(points, steps, drops, seed, n_jobs, cache, bar).results(load_kernels)
        except SweepError as error:  # a worker's traceback is nearly all joblib's
            is_local = error.__cause__ is not None and error.__cause__.__traceback__ is not None
            raise error.with_the_line() from (error.__cause__ if is_local else None)


class _Entry:
    """The part of the cache for one step at one point."""

    def __init__(self, folder: Path, point: Point, step: Step, is_own_kit: bool) -> None:
        source = Fingerprint(point.source) if isinstance(point.source, Scenario) else None
        compute, report = Fingerprint(step.compute), Fingerprint((step.report, step.check))
        self.is_ours = source is not None and not (source.is_own or is_own_kit)
        self.is_computed_by_user = compute.is_own or is_own_kit
        self.holds_values = self.is_ours and not report.is_own
        where = source if source and self.is_ours else Fingerprint(point.values)
        self._key = [where.digest, compute.digest, self.holds_values and report.digest]
        self._folder = folder
        self.records: dict[int, dict[str, Any]] = {}

    def open(self, *more: Any) -> None:
        """Read the journal whose key also has these parts."""
        self._journal = Journal(self._folder, repr([*self._key, *more]))
        for drop, digest, record in self._journal.read():
            self.records.setdefault(drop, {})[digest] = record

    def stored(self, drop: int) -> Stored:
        return Stored(self.holds_values, self.records.get(drop, {}))

    def keep(self, drop: int, digest: str, record: Any) -> None:
        known = self.records.get(drop, {}).get(digest)
        if not known or known[2] != record[2]:  # a first drop is computed in every run
            self._journal.append((drop, digest, record))


class _Run:
    def __init__(
        self,
        points: list[Point],
        steps: list[list[Step]],
        drops: int,
        seed: int,
        n_jobs: int,
        cache: PathLike | None,
        bar: Any,
    ) -> None:
        self.points, self.steps, self.drops, self.seed = points, steps, drops, seed
        self.is_asked, self.can_write, self.bar = cache is not None, True, bar
        folder = cache if self.is_asked else os.environ.get(DEFAULT_CACHE) or None
        self.folder = None if folder is None else writable(folder)
        shared = [point.without_items() for point in points]  # a list's items go with their tasks
        self.work = functools.partial(_do_task, shared, steps, seed)
        code = shared, steps, points[0].code_of_items()
        self.workers = Workers(n_jobs, code, bar, is_cached=self.is_asked, compared=_values)
        self.entries: dict[int, list[_Entry | None]] = {}

    def results(self, load_kernels: Callable[[], None]) -> Iterator[tuple[int, int, list[Done]]]:
        every_point, drops = range(len(self.points)), range(self.drops)
        if not (self.is_asked and self.workers.is_own):
            self._make_entries(every_point)
            if not all(self._is_stored(p, drop) for p in every_point for drop in drops):
                load_kernels()
                if (found := engine.current()) != self.workers.engine:  # they do not compile here
                    self.workers.engine = found
                    self._make_entries(every_point)
            yield from self._done(every_point, drops)
            return
        load_kernels()
        self.workers.engine = engine.current()
        for p in every_point:
            self._make_entries([p])
            first = self.workers.here(self.work, self._task(p, 0))
            self.workers.engine = engine.current()  # the user's code may find that none compile
            self._open(p, first)
            self.bar.update()
            yield self._kept(p, 0, first)
            yield from self._done([p], drops[1:])
            del self.entries[p]

    def _make_entries(self, points: Iterable[int]) -> None:
        for p in points:
            self.entries[p] = [self._entry(self.points[p], step) for step in self.steps[p]]
            self._open(p)

    def _entry(self, point: Point, step: Step) -> _Entry | None:
        if not (self.folder and self.workers.is_pure):
            return None
        entry = _Entry(self.folder, point, step, bool(self.workers.engine.edited))
        return entry if self.is_asked or (entry.is_ours and not entry.is_computed_by_user) else None

    def _open(self, p: int, first: list[Done] | None = None) -> None:
        """Open the kit's own entries, or with the `first` drop those that the user computes."""
        for m, entry in enumerate(self.entries[p]):
            if entry and entry.is_computed_by_user == (first is not None):
                _, (result, _, check) = (first and first[m].new) or ("", (None, 0, ""))
                witness = Fingerprint((result, check), by_identity=False).digest
                entry.open(self.workers.kit, self.workers.engine.is_plain, self.seed, witness)

    def _task(self, p: int, drop: int) -> tuple[Any, ...]:
        entries = self.entries[p] if self.workers.is_pure else [None] * len(self.steps[p])
        return p, drop, self.points[p].item(drop), [one and one.stored(drop) for one in entries]

    def _done(self, points: Any, drops: range) -> Iterator[tuple[int, int, list[Done]]]:
        places = np.array(np.meshgrid(points, drops, indexing="ij"), dtype=int).reshape(2, -1).T
        if self.folder and not self.workers.is_own:
            is_stored = np.array([self._is_stored(p, drop) for p, drop in places.tolist()])
            for p, drop in places[is_stored].tolist():
                yield p, drop, self.work(*self._task(p, drop))
            self.bar.update(int(is_stored.sum()))
            places = places[~is_stored]
        # Each point's first drop goes first, so that a point that a method refuses stops the run.
        order = np.argsort(places[:, 1], kind="stable")
        for n, done in self.workers.run(
            self.work, lambda n: self._task(*places[n].tolist()), order
        ):
            yield self._kept(int(places[n, 0]), int(places[n, 1]), done)

    def _is_stored(self, p: int, drop: int) -> bool:
        return all(one and one.holds_values and drop in one.records for one in self.entries[p])

    def _kept(self, p: int, drop: int, done: list[Done]) -> tuple[int, int, list[Done]]:
        """If a write fails, as on a full disk, the work goes on without the cache."""
        try:
            for entry, one in zip(self.entries[p], done, strict=True):
                if entry and one.new and self.workers.is_pure and self.can_write:
                    entry.keep(drop, *one.new)
        except OSError as error:
            self.can_write = False
            warn(
                f"The cache {self.folder} cannot be written ({error.strerror}). The work goes on "
                "and returns all its rows, but keeps no more of them there."
            )
        return p, drop, done


def _do_task(
    points: list[Point], steps: list[list[Step]], seed: int, p: int, drop: int, item: Any, kept: Any
) -> list[Done]:
    return do_drop(points[p].with_item(drop, item), steps[p], seed, drop, kept)


def _values(done: list[Done]) -> list[Any]:
    return [one.value for one in done]
