"""The code and data that a call holds: the user's `Held` values, and the `Kit` itself."""

import functools
import importlib.metadata
import sys
import uuid
from typing import Any

import numpy as np

from fdkit.compiled import edits
from fdkit.support import generators, patched, version
from fdkit.support.fingerprint import Fingerprint
from fdkit.support.loaded import refuse_unloaded, source_of


class Held(Fingerprint):
    """A method or a source of cells, under the name that messages give it."""

    def __init__(self, name: str, value: Any) -> None:
        super().__init__(value)
        self.name, self.token = name, uuid.uuid4().hex
        refuse_unloaded(self.own_modules)


class Kit:
    """The part of the kit that computes rows, as this process holds it.

    Attributes:
        files: its `files_digest`.
        patches: the names of what has been replaced in memory, and `held` is their values.
        is_edited: whether the user has changed it, in a file or in memory.
    """

    def __init__(self) -> None:
        self.files, self.patches, values = files_digest(), [], []
        modules = [sys.modules[name] for name in version.core_modules()]
        for module in modules:
            for name in sorted(patched.patched_names(module, source_of(module))):
                self.patches.append(f"{module.__name__}.{name}")
                values.append(patched.with_members(vars(module).get(name)))
        self.held = Held("fdlib", (self.patches, values))
        self.is_edited = bool(self.patches or edits.edited_anywhere() or edits.added_modules())

    @property
    def digest(self) -> str:
        """Of the files and the patches."""
        return f"{self.files} {self.held.digest}"


def files_digest() -> str:
    """Of the kit's files, NumPy and numba. Stops at an edit that is not loaded."""
    refuse_unloaded(version.core_modules())
    if version.source_digest("fdkit/kernels") != version.KERNEL_DIGEST:
        raise ValueError("fdkit/kernels has changed since Python loaded it. Restart Python.")
    return f"{version.core_digest()} {version.KERNEL_DIGEST} {np.__version__} {_numba_version()}"


def generators_in_the_kit() -> list[Any]:
    """Those that an edit has put at the top of a file."""
    values = (
        value for name in version.core_modules() for value in vars(sys.modules[name]).values()
    )
    return [value for value in values if generators.is_generator(value)]


@functools.cache
def _numba_version() -> str:
    return "".join(found.version for found in importlib.metadata.distributions(name="numba"))
