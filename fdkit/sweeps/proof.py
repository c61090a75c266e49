"""A worker proves that it holds what the caller fingerprinted, before it computes anything.

Functions and classes travel by name, so a worker runs its own copy of their modules, and of fdlib.
"""

import contextlib
import functools
import importlib
import importlib.metadata
import os
import sys
import uuid
from typing import Any

import numpy as np

from fdlib.support import generators
from fdlib.support.fingerprint import Fingerprint
from fdlib.support.loaded import refuse_unloaded
from fdlib.support.version import KERNEL_DIGEST, part_of, source_digest

_PROCESS = uuid.uuid4().hex
_proven: dict[str, list[Any]] = {}  # by token, the generators that this process's copy reaches
_last_core: list[Fingerprint] = []


class UnprovenError(Exception):
    """Workers cannot do some work as the caller would. The message says why, and what helps."""


class Claim:
    """That `value`, or fdlib itself if it is None, has the same `evidence` wherever it runs."""

    def __init__(self, name: str, value: Any, found: Fingerprint | None = None) -> None:
        found = found or Fingerprint(value)
        self.name, self.value, self.digest = name, value, found.digest
        self.modules, self.problem = found.own_modules, found.problem
        self.evidence = core_digest() if value is None else _evidence(found)
        self.seeds_globally, self._generators = found.seeds_globally, found.generators
        self._libraries = list(found.libraries) if found.has_functions else None
        self._sender, self._token = (_PROCESS, os.getpid()), uuid.uuid4().hex
        refuse_unloaded(self.modules)

    @classmethod
    def about_fdlib(cls) -> "Claim":
        """Its evidence stands for all of fdlib that can change a result."""
        refuse_unloaded(_core_modules())
        return cls("fdlib", None, core_fingerprint())

    def is_at_home(self) -> bool:
        """Whether this is the process that made the claim."""
        return self._sender == (_PROCESS, os.getpid())

    def verify(self) -> None:
        """Raise UnprovenError unless it holds in this process. Once is enough."""
        if self.is_at_home() or self._token in _proven:
            return
        for module in self.modules if self.value is None else ():  # files added to fdlib
            with contextlib.suppress(ImportError):
                importlib.import_module(module)
        found = Fingerprint(self.value)
        if (core_digest() if self.value is None else _evidence(found)) != self.evidence:
            place = f" (in {', '.join(sorted(self.modules))})" if self.modules else ""
            raise UnprovenError(
                f"A worker does not hold the same code and data as this process for {self.name}"
                f"{place}. Workers read the source files. To use every core, put each change in "
                "its file and reload it, and give a seed to what a file draws at random."
            )
        _proven[self._token] = found.generators

    def generators(self, with_global: bool) -> list[Any]:
        """Those that the value can reach here, whether it came by value or by name."""
        found = self._generators + _proven.get(self._token, [])
        if with_global and self._libraries is not None:
            found += generators.global_ones(self._libraries)
        return found


def _evidence(found: Fingerprint) -> str:
    """What a notebook defines travels by value, and then only its libraries can differ."""
    return found.digest if found.own_modules else repr(sorted(found.libraries.items()))


def _core_modules() -> set[str]:
    return {name for name in list(sys.modules) if part_of(name) == "core"}


def core_fingerprint() -> Fingerprint:
    """Of fdlib's model and solvers as they stand in memory, with any patch."""
    if not (_last_core and _last_core[0].is_current()):
        _last_core[:] = [Fingerprint(sys.modules["fdlib"], opens=_core_modules())]
    return _last_core[0]


def core_digest() -> str:
    """That, the kernels, and the versions of NumPy and numba."""
    if source_digest("kernels") != KERNEL_DIGEST:
        raise ValueError("fdlib/kernels has changed since Python loaded fdlib. Restart Python.")
    return f"{core_fingerprint().digest} {KERNEL_DIGEST} {np.__version__} {_numba_version()}"


@functools.cache
def _numba_version() -> str:
    try:
        return importlib.metadata.version("numba")
    except importlib.metadata.PackageNotFoundError:
        return ""


refuse_unloaded(_core_modules())  # from here on they are watched
