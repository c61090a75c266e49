"""What a worker does: unpack the call's work once, and then do its tasks."""

import functools
import importlib.metadata
import sys
import threading
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from fdkit.compiled import engine
from fdkit.drops.errors import HasStateError, NotSharedError
from fdkit.support import generators, libraries, version
from fdkit.support.fingerprint import Fingerprint
from fdkit.sweeps.packing import unpack

_thread_pools = functools.cache(ThreadpoolController)


def one_blas_thread() -> Any:
    """A context in which workers do not fight for cores, and sums keep their order."""
    return _thread_pools().limit(limits=1)


def kit_version() -> str:
    """Of the kit's files, and of Python, NumPy and numba."""
    return f"{version.kit_digest()} {sys.version_info[:2]} {np.__version__} {_numba_version()}"


@functools.cache
def _numba_version() -> str:
    return "".join(found.version for found in importlib.metadata.distributions(name="numba"))


class State:
    """All that the user's `code` and the `edited` modules hold now."""

    def __init__(self, code: Any, edited: list[str]) -> None:
        self._code, self._edited = code, edited
        self.fingerprint = self._fingerprint()

    def _fingerprint(self) -> Fingerprint:
        spaces = [vars(sys.modules[name]) for name in self._edited]
        held = [{k: v for k, v in one.items() if not k.startswith("__")} for one in spaces]
        return Fingerprint((self._code, held))

    def has_changed(self) -> bool:
        return self._fingerprint().digest != self.fingerprint.digest


class Work(NamedTuple):
    """All that the tasks of one call share.

    Attributes:
        code, edited: as for `State`. `code` is None if the user has no part in the work.
        kit, libraries: what travels by name, and so must have the same version in the worker.
        modules: the user's modules that the function may import.
    """

    function: Callable[..., Any]
    is_plain: bool
    code: Any
    edited: list[str]
    kit: str
    libraries: dict[str, str]
    modules: dict[str, ModuleType]


_unpacked: dict[str, tuple[Work, State | None]] = {}  # the latest, by its token


def do_tasks(packed: Any, token: str, tasks: bytes) -> tuple[list[Any], list[Warning]]:
    """Each numbered task's number and result, and the warnings that they gave."""
    if (found := _unpacked.get(token)) is None:
        work = _checked(unpack(packed))
        _unpacked.clear()
        found = _unpacked[token] = (
            work,
            None if work.code is None else State(work.code, work.edited),
        )
    work, state = found
    before = generators.states() if state else {}
    if threading.current_thread() is not threading.main_thread():
        before.pop("random", None)  # on Dask, whose own thread draws from it at any time
    recording = warnings.catch_warnings(record=True)
    with recording as caught, one_blas_thread(), engine.settled(work.is_plain):
        results = [(n, work.function(*arguments)) for n, arguments in unpack(tasks)]
    if state and (generators.have_drawn(before) or state.has_changed()):
        raise HasStateError
    return results, [one.message for one in caught if isinstance(one.message, Warning)]


def _checked(work: Work) -> Work:
    differing = [] if kit_version() == work.kit else ["fdlib"]
    for name, wanted in work.libraries.items():
        if name in sys.modules and libraries.installed_version(name) != wanted:
            differing.append(name)
    if differing:
        raise NotSharedError(f"A worker has another version of {', '.join(differing)}.")
    sys.modules.update(work.modules)
    return work
