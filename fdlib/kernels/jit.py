"""How kernels are compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from fdlib.version import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_DIGEST = source_digest(Path(__file__).parent)[:12]
# Kernels allocate nothing, so reference counting (_nrt) is off: at M = 8 it would cost more
# than the arithmetic. Infinities keep their meaning, which full fastmath would not allow.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract", "nsz"}, "nogil": True}


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first call and keep the machine code on disk.

    numba watches only the function's own file, and kernels call across files. Its cache is
    named after the function, so a digest of every kernel in the name rules out stale code.
    """
    function.__qualname__ += f"_{_DIGEST}"
    options = _OPTIONS | {"no_cfunc_wrapper": True} | options
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(**options)(function)


def allocating_kernel(function: Function) -> Function:
    """A kernel that makes its own scratch arrays."""
    return kernel(function, _nrt=True)


def helper(function: Function) -> Function:
    """A small function that is compiled into the kernels that call it."""
    return numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)
