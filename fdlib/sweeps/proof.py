"""A worker proves that it holds what the caller fingerprinted, before it computes a row.

Functions and classes travel by name, so a worker runs its own copy of their modules, and of fdlib.
"""

import contextlib
import functools
import importlib
import importlib.metadata
import os
import sys
import uuid
from typing import Any, NamedTuple

import numpy as np

from fdlib.support.fingerprint import Fingerprint
from fdlib.support.version import KERNEL_DIGEST, PACKAGE, part_of, source_digest

_PROCESS = uuid.uuid4().hex
_KERNEL_FILES = [str(path) for path in (PACKAGE / "kernels").glob("*.py")]
_proven: set[str] = set()
_last_core: list[Fingerprint] = []


class UnprovenError(Exception):
    """A worker's copy of some code is not the caller's."""


class Claim(NamedTuple):
    """That `value`, or fdlib itself if it is None, has this `evidence` where it runs."""

    name: str
    value: Any
    evidence: str
    modules: frozenset[str]
    sender: tuple[str, int]
    token: str

    @classmethod
    def about(cls, name: str, value: Any, found: Fingerprint) -> "Claim":
        """The claim that goes with a value and its fingerprint."""
        evidence = core_digest() if value is None else _evidence(found)
        modules = frozenset(found.own_modules)
        return cls(name, value, evidence, modules, (_PROCESS, os.getpid()), uuid.uuid4().hex)

    def is_at_home(self) -> bool:
        """Whether this is the process that made the claim."""
        return self.sender == (_PROCESS, os.getpid())

    def verify(self) -> None:
        """Raise UnprovenError unless it holds in this process. Once in a sweep is enough."""
        if self.is_at_home() or self.token in _proven:
            return
        if self.value is None:
            for module in self.modules:  # files that the user has added to fdlib
                with contextlib.suppress(ImportError):
                    importlib.import_module(module)
        found = core_digest() if self.value is None else _evidence(Fingerprint(self.value))
        if found != self.evidence:
            modules = f" (in {', '.join(sorted(self.modules))})" if self.modules else ""
            raise UnprovenError(self.name + modules)
        _proven.add(self.token)


def _evidence(found: Fingerprint) -> str:
    """What a notebook defines travels by value, and then only its libraries can differ."""
    return found.digest if found.own_modules else repr(sorted(found.libraries.items()))


def core_fingerprint() -> Fingerprint:
    """Of fdlib's model and solvers as they stand in memory, with any patch."""
    if not (_last_core and _last_core[0].is_current()):
        core = {name for name in list(sys.modules) if part_of(name) == "core"}
        _last_core[:] = [Fingerprint(sys.modules["fdlib"], opens=core)]
    return _last_core[0]


def core_digest() -> str:
    """That, the kernels, and the versions of NumPy and numba."""
    ages = tuple(os.stat(path).st_mtime_ns for path in _KERNEL_FILES)
    if _kernel_digest_at(ages) != KERNEL_DIGEST:
        raise ValueError("fdlib/kernels has changed since Python loaded fdlib. Restart Python.")
    return f"{core_fingerprint().digest} {KERNEL_DIGEST} {np.__version__} {_numba_version()}"


@functools.cache
def _kernel_digest_at(ages: tuple[int, ...]) -> str:
    return source_digest("kernels")


@functools.cache
def _numba_version() -> str:
    try:
        return importlib.metadata.version("numba")
    except importlib.metadata.PackageNotFoundError:
        return ""
