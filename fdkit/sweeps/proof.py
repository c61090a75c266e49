"""A worker proves that it holds what the caller fingerprinted, before it computes anything.

Functions and classes travel by name, so a worker runs its own copy of their modules, and of fdlib.
"""

import functools
import importlib
import importlib.metadata
import importlib.util
import os
import uuid
from typing import Any

import numpy as np

from fdkit.support import generators, seeding
from fdkit.support.fingerprint import Fingerprint
from fdkit.support.loaded import refuse_unloaded
from fdkit.support.version import KERNEL_DIGEST, core_modules, source_digest

_PROCESS = uuid.uuid4().hex
_proven: dict[str, list[Any]] = {}  # by token, the generators that this process's copy reaches
_last_core: list[Any] = []  # its modules and their fingerprint, which takes some milliseconds


class UnprovenError(Exception):
    """Workers cannot do some work as the caller would. The message says why, and what helps."""


class Claim:
    """That `value` has the same `evidence` wherever it runs."""

    def __init__(self, name: str, value: Any) -> None:
        self.name, self.value = name, value
        found, self.evidence = self._examine()
        self.digest, self.modules, self.problem = found.digest, found.own_modules, found.problem
        self._generators = found.generators
        self._libraries = list(found.libraries)
        self._sender, self._token = (_PROCESS, os.getpid()), uuid.uuid4().hex
        refuse_unloaded(self.modules)

    def _examine(self) -> tuple[Fingerprint, str]:
        """What a notebook defines travels by value, and then only its libraries can differ."""
        found = Fingerprint(self.value)
        return found, found.digest if found.own_modules else repr(sorted(found.libraries.items()))

    def is_at_home(self) -> bool:
        """Whether this is the process that made the claim."""
        return self._sender == (_PROCESS, os.getpid())

    def verify(self) -> None:
        """Raise UnprovenError unless it holds in this process. Once is enough."""
        if self.is_at_home() or self._token in _proven:
            return
        found, evidence = self._examine()
        if evidence != self.evidence:
            place = f" (in {', '.join(sorted(self.modules))})" if self.modules else ""
            raise UnprovenError(
                f"A worker does not hold the same code and data as this process for {self.name}"
                f"{place}. Workers read the source files. To use every core, put each change in "
                "its file and reload it, and give a seed to what a file draws at random."
            )
        _proven[self._token] = found.generators

    def generators(self) -> list[Any]:
        """Its own that the value can reach here, whether it came by value or by name."""
        return self._generators + _proven.get(self._token, [])

    def subject(self) -> seeding.Subject:
        """The value, as something that might draw from a library's global generator."""
        return seeding.Subject(self._token, generators.global_ones(self._libraries))


class CoreClaim(Claim):
    """That fdlib and the solvers are the same in memory, and so are the kernels and their tools."""

    def __init__(self) -> None:
        refuse_unloaded(names := core_modules())
        if source_digest("fdkit/kernels") != KERNEL_DIGEST:
            raise ValueError("fdkit/kernels has changed since Python loaded it. Restart Python.")
        super().__init__("fdlib", names)

    def _examine(self) -> tuple[Fingerprint, str]:
        modules = tuple(map(importlib.import_module, filter(importlib.util.find_spec, self.value)))
        if not (_last_core and _last_core[0] == modules and _last_core[1].is_current()):
            _last_core[:] = modules, Fingerprint(modules, opens=self.value)
        found = _last_core[1]
        return found, f"{found.digest} {KERNEL_DIGEST} {np.__version__} {_numba_version()}"


@functools.cache
def _numba_version() -> str:
    return "".join(found.version for found in importlib.metadata.distributions(name="numba"))
